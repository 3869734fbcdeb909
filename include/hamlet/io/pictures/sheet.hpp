#pragma once

#include <hamlet/grid/solution.hpp>
#include <hamlet/io/pictures/panel.hpp>
#include <hamlet/numeric/roots.hpp>

#include <algorithm>
#include <array>
#include <string>
#include <vector>

namespace hamlet {
namespace detail {

/// A solution on a line or a plane of its grid: along the first two axes that are not fixed, and
/// through the middle of the rest. An embedded domain is cut where it holds the most nodes.
class Sheet {
public:
    struct Fixed {
        std::size_t axis;
        double at;
    };

    HAMLET_SELDOM Sheet(const Solution& u, std::span<const Fixed> fixed = {})
        : geometry_(u.whole_for("a picture").geometry()), passage_(u.passage()), time_(u.time()),
          at_(u.shape().size(), infinity),
          axes_(fixed.size() + 1 < at_.size() ? 2 : 1, u.axes()[0]) {
        for (const auto& [axis, at] : fixed) {
            if (axis >= at_.size() || at_[axis] != infinity || fixed.size() >= at_.size()) {
                fail("slice() cannot fix ", coordinate_name(axis), ": the solution has ",
                     at_.size(), " axes, each may be fixed once, and one must stay free");
            }
            at_[axis] = position_within(u.axes()[axis], axis, at);
        }
        for (std::size_t axis = 0, shown = 0; axis < at_.size(); ++axis) {
            if (at_[axis] == infinity && shown < 2) {
                along_[shown] = axis;
                axes_[shown++] = u.axes()[axis];
                continue;
            }
            at_[axis] = at_[axis] == infinity ? central(u, axis) : at_[axis];
            caption_ += concatenate(", ", axis_label(axis), " = ", rounded(at_[axis]));
        }
        free_ = at_.size() - fixed.size();
        if (is_embedded() || passage_.is_stationary()) {
            whole_axes_.assign(u.axes().begin(), u.axes().end());
            whole_.assign(u.values().begin(), u.values().end());
        }
        take_values(u);
    }

    /// Throws unless it has this many free axes.
    HAMLET_SELDOM void require(std::string_view call, std::size_t fewest, std::size_t most) const {
        if (free_ < fewest || free_ > most) {
            fail(call, " needs a solution with ", fewest, fewest == most ? "" : " or more",
                 most == 1 ? " axis" : " axes", ", but it has ", free_);
        }
    }

    [[nodiscard]] bool is_curved() const { return geometry_ && geometry_->is_curved(); }
    [[nodiscard]] bool is_embedded() const { return geometry_ && !is_curved(); }

    /// The cell edges of the first (0) or the second (1) axis shown. A line has a single edge in
    /// the second direction.
    [[nodiscard]] std::span<const double> edges(std::size_t k) const {
        return k < axes_.size() ? axes_[k].edges() : axes_[0].edges().first(1);
    }
    [[nodiscard]] const interval& extent(std::size_t k) const { return extent_[k]; }
    [[nodiscard]] std::span<const double> values() const { return values_; }

    /// The value where the edges number i and j cross.
    [[nodiscard]] double at_node(std::size_t i, std::size_t j) const {
        const std::size_t across = values_.size() / axes_[0].size();
        return values_[i % axes_[0].size() * across + j % across];
    }

    /// The position and the value where the edges number i and j cross. A node just outside an
    /// embedded domain moves onto its boundary, which gives a surface a smooth edge.
    [[nodiscard]] std::array<double, 3> corner(std::size_t i, std::size_t j) const {
        constexpr std::array<std::array<int, 2>, 8> neighbours{
            {{1, 0}, {-1, 0}, {0, 1}, {0, -1}, {1, 1}, {1, -1}, {-1, 1}, {-1, -1}}};
        const auto [across, up] = position(edges(0)[i], edges(1)[j]);
        for (const auto& [right, above] : neighbours) {
            const std::size_t m = i + static_cast<std::size_t>(right);
            const std::size_t n = j + static_cast<std::size_t>(above);
            if (is_embedded() && std::isnan(at_node(i, j)) && m < edges(0).size() &&
                n < edges(1).size() && !std::isnan(at_node(m, n))) {
                const auto towards = [&, from = std::array{across, up}](double part) {
                    return point(std::lerp(from[0], edges(0)[m], part),
                                 std::lerp(from[1], edges(1)[n], part));
                };
                const auto is_inside = [&](double part) { return geometry_->holds(towards(part)); };
                constexpr double under_a_pixel = 1e-3; // A fraction of a cell.
                const std::vector<double> at = towards(bisect(is_inside, {0, 1}, under_a_pixel).hi);
                return {at[along_[0]], at[along_[1]], value(at[along_[0]], at[along_[1]])};
            }
        }
        return {across, up, at_node(i, j)};
    }

    /// The physical place of a point with these grid coordinates. A line keeps its own coordinate,
    /// unless it is the whole grid.
    [[nodiscard, gnu::noinline]] std::array<double, 2> position(double first, double second) const {
        if (!is_curved() || (axes_.size() == 1 && at_.size() > 1)) {
            return {first, second};
        }
        const std::vector<double> at = point(first, second);
        return {geometry_->image(at, along_[0]), geometry_->image(at, along_[1])};
    }

    [[nodiscard, gnu::noinline]] double value(double first, double second) const {
        if (whole_.empty()) {
            return interpolate(axes_, values_, std::array{first, second}).value;
        }
        return or_gap(
            interpolate(whole_axes_, geometry_.get(), whole_, passage_, point(first, second), false)
                .value);
    }

    /// Whether all the sheets in a plot have the same time, and whether they are the same slice.
    struct Caption {
        bool timed;
        bool placed;
    };

    [[nodiscard]] Caption shared_with(const Sheet& other, Caption so_far) const {
        return {so_far.timed && time_ == other.time_, so_far.placed && caption_ == other.caption_};
    }

    /// The title and the label below. An empty title stands for one that gives the time.
    HAMLET_SELDOM [[nodiscard]] std::string heading(std::string_view title, Caption caption) const {
        const std::string usual = caption.timed ? concatenate("φ at t = ", rounded(time_)) : "φ";
        return concatenate("set title ",
                           gnuplot_string(concatenate(title.empty() ? usual : title,
                                                      caption.placed ? caption_ : "")),
                           "\nset xlabel '", axis_label(along_[0]), "'\n");
    }

    /// gnuplot's commands for the title, both labels and the ranges. A view from above has true
    /// proportions unless those are extreme.
    HAMLET_SELDOM [[nodiscard]] std::string frame(std::string_view title, bool from_above,
                                                  Caption caption = {true, true}) const {
        const double aspect = width(extent_[0]) / width(extent_[1]);
        return concatenate(
            heading(title, caption), set_range("x", extent_[0]), set_range("y", extent_[1]),
            "set ylabel '", axis_label(along_[1]), "' norotate\n",
            from_above && std::max(aspect, 1 / aspect) <= 4 ? "set size ratio -1\n" : "");
    }

private:
    HAMLET_SELDOM static double central(const Solution& u, std::size_t axis) {
        std::vector<std::size_t> held(u.shape()[axis]);
        const std::size_t stride = stride_of(u.axes(), axis);
        for (std::size_t node = 0; u.is_embedded() && node < u.values().size(); ++node) {
            held[node / stride % held.size()] += std::isnan(u.values()[node]) ? 0U : 1U;
        }
        std::size_t best = u.axes()[axis].cells() / 2;
        for (std::size_t k = 0; k < held.size(); ++k) {
            best = held[k] > held[best] ? k : best;
        }
        return u.nodes(axis)[best];
    }

    /// Turns the infinite value of an unreached node into NaN, which is left blank.
    static double or_gap(double value) { return std::isinf(value) ? std::nan("") : value; }

    HAMLET_SELDOM void take_values(const Solution& u) {
        for (std::size_t i = 0; i < edges(0).size(); ++i) {
            for (std::size_t j = 0; j < edges(1).size(); ++j) {
                const auto [across, up] = position(edges(0)[i], edges(1)[j]);
                extent_ = {hull(extent_[0], as_interval(across)),
                           hull(extent_[1], as_interval(up))};
                if (i < axes_[0].size() && j < axes_.back().size()) {
                    const std::vector<double> at = point(edges(0)[i], edges(1)[j]);
                    const auto between = [&] {
                        return !whole_.empty() ? u.at(at)
                                               : interpolate(u.axes(), u.values(), at).value;
                    };
                    values_.push_back(at_.size() == axes_.size() ? u.values()[values_.size()]
                                                                 : between());
                    if (passage_.is_stationary()) {
                        values_.back() = or_gap(values_.back());
                    } else if (!std::isfinite(values_.back()) &&
                               (!is_embedded() || geometry_->holds(at))) {
                        fail("cannot draw a solution that is not finite at ", place_of(at),
                             "; save it as .npy to look at its values");
                    }
                }
            }
        }
        if (!(width(range_of_numbers(values_)) >= 0)) {
            fail("the slice misses the embedded domain: no node of it is inside", caption_);
        }
    }

    [[nodiscard, gnu::noinline]] std::vector<double> point(double first, double second) const {
        std::vector<double> at = at_;
        at[along_[axes_.size() - 1]] = second;
        at[along_[0]] = first;
        return at;
    }

    std::shared_ptr<const Geometry> geometry_;
    Passage passage_;
    std::vector<Axis> whole_axes_;
    double time_;
    std::vector<double> at_; ///< Grid coordinates; those of the axes shown are not used.
    std::array<std::size_t, 2> along_{};
    std::vector<Axis> axes_;
    std::size_t free_ = 0;
    std::vector<double> values_;
    std::vector<double> whole_; ///< All values of an embedded domain, whose interpolant needs them.
    std::string caption_;
    std::array<interval, 2> extent_{nothing<double>(), nothing<double>()};
};

} // namespace detail

/// Part of a solution to draw in its place, such as `slice(u, y == 0.5)`.
template <std::size_t... Axes>
detail::Sheet slice(const Solution& u,
                    const detail::Equation<detail::Coordinate<Axes>, detail::Number>&... fixed) {
    const std::array<detail::Sheet::Fixed, sizeof...(Axes)> list{{{Axes, fixed.right.value}...}};
    return {u, list};
}

} // namespace hamlet
