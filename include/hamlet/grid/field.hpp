#pragma once

#include <hamlet/grid/solution.hpp>

#include <algorithm>
#include <cmath>
#include <memory>

// Data on a grid as a coefficient.
namespace hamlet {
namespace detail {

/// The interpolant of a solution, as a function that an expression can look up.
class FieldData final : public DifferencedSampler {
public:
    /// If it `runs_along` further axes, it takes the first of any number of coordinates.
    HAMLET_ONCE_HOT explicit FieldData(Solution u, bool runs_along = false);

    [[nodiscard]] interval range() const override { return range_; }
    [[nodiscard]] HAMLET_ONCE_HOT interval range_over(std::span<const interval> box) const override;

    [[nodiscard]] const double*
    at_nodes(std::span<const std::span<const double>> nodes) const override {
        return !u_.geometry() &&
                       std::ranges::equal(nodes, u_.axes(), std::ranges::equal, {}, &Axis::nodes)
                   ? u_.values().data()
                   : nullptr;
    }

    [[nodiscard]] bool may_lack_values() const override { return true; }
    HAMLET_ONCE_HOT void require(std::span<const double> position) const override;

private:
    /// Successive nodes of an axis, which may wrap round.
    struct NodeRun {
        std::size_t first;
        std::size_t count;
    };

    /// A range of values at nodes, widened by the fraction that a smooth extremum between them may
    /// add. Values of one sign keep it, so that a speed is never negative.
    static interval with_overshoot(const interval& own, double fraction) {
        const double extra = fraction * width(own);
        return {own.lo >= 0 ? std::max(own.lo - extra, 0.0) : own.lo - extra,
                own.hi <= 0 ? std::min(own.hi + extra, 0.0) : own.hi + extra};
    }

    [[nodiscard]] interval range_among(std::span<const NodeRun> runs, std::size_t axis,
                                       std::size_t offset) const {
        const std::size_t size = u_.shape()[axis];
        interval found = nothing<double>();
        for (std::size_t k = 0; k < runs[axis].count; ++k) {
            const std::size_t node = offset * size + (runs[axis].first + k) % size;
            found = axis + 1 == u_.axes().size()
                        ? range_of_numbers(u_.values().subspan(node, 1), found)
                        : hull(found, range_among(runs, axis + 1, node));
        }
        return found;
    }

    template <class T>
    [[nodiscard]] std::span<const T> own_part(std::span<const T> all) const {
        return runs_along_ ? all.first(std::min(all.size(), u_.axes().size())) : all;
    }

    [[nodiscard]] bool is_covered(std::span<const double> position) const {
        return u_.is_curvilinear() || std::ranges::equal(u_.axes(), position, covers);
    }

    [[nodiscard]] double step(std::span<const double> /*position*/,
                              std::size_t axis) const override {
        return steps_[std::min(axis, steps_.size() - 1)];
    }

    [[nodiscard]] HAMLET_ONCE_HOT double value(std::span<const double> position) const override;

    Solution u_;
    bool runs_along_;
    bool has_missing_ = false;
    interval range_{};
    std::vector<double> steps_;
};

#if HAMLET_DEFINITIONS
FieldData::FieldData(Solution u, bool runs_along) : u_(std::move(u)), runs_along_(runs_along) {
    const std::span<const double> values = u_.whole_for("field()").values();
    const interval own = range_of_numbers(values);
    if (!std::isfinite(width(own))) {
        finite_for(u_, "field()");
    }
    range_ = with_overshoot(own, 0.125);
    has_missing_ = std::ranges::any_of(values, [](double one) { return std::isnan(one); });
    for (const Axis& axis : u_.axes()) {
        steps_.push_back(1e-3 * mean_spacing(axis));
    }
    if (u_.is_curvilinear()) {
        const double far = distance_between(u_.position(0), u_.position(values.size() / 2));
        std::ranges::fill(steps_, 1e-5 * far);
    }
}

interval FieldData::range_over(std::span<const interval> box) const {
    constexpr std::size_t most_nodes = 1024; // Beyond this, halving the box is faster.
    std::array<NodeRun, most_axes> runs{};
    std::size_t count = 1;
    for (std::size_t k = 0; k < own_part(box).size(); ++k) {
        const Axis& axis = u_.axes()[k];
        if (u_.geometry() || !(width(box[k]) < axis.high() - axis.low())) {
            return range_;
        }
        const auto cell = [&](double at) {
            return cell_of(axis, axis.is_periodic() ? position_within(axis, k, at)
                                                    : std::clamp(at, axis.low(), axis.high()));
        };
        const std::size_t first = cell(box[k].lo);
        const std::size_t more = (cell(box[k].hi) + axis.cells() - first) % axis.cells();
        const Neighbours low = nodes_from(axis, static_cast<std::ptrdiff_t>(first) - 1, 4);
        runs[k] = {low.index[0], low.count + more};
        if (!axis.is_periodic()) {
            runs[k].count = std::min(runs[k].count, axis.size() - runs[k].first);
        }
        // A box that begins and ends in one cell may have gone all the way round.
        if ((count *= runs[k].count) > most_nodes ||
            (more == 0 && width(box[k]) > width_of(axis, static_cast<std::ptrdiff_t>(first)))) {
            return range_;
        }
    }
    return intersect(range_, with_overshoot(range_among(runs, 0, 0), 0.5));
}

void FieldData::require(std::span<const double> position) const {
    position = own_part(position);
    if (position.size() != u_.axes().size()) {
        fail("field() got data with ", u_.axes().size(), " axes, but ", position.size(),
             " coordinates; name one for each axis of the data, as in field(u, x)");
    }
    if (u_.geometry() ? std::isnan(value(position)) : !is_covered(position)) {
        std::string covered = u_.geometry() ? "only its own domain" : "";
        for (std::size_t k = 0; k < position.size() && !u_.geometry(); ++k) {
            covered += concatenate(k > 0 ? " by [" : "[", u_.axes()[k].low(), ", ",
                                   u_.axes()[k].high(), "]");
        }
        fail("field() has no data at ", place_of(position), ": it covers ", covered,
             ", and must cover the whole domain");
    }
    if (has_missing_ && std::isnan(value(position))) {
        fail("field() needs finite values, but one is nan at ", place_of(position),
             "; fill in what is missing, or in a stationary problem make it a wall with "
             "obstacle(shapes::missing(u))");
    }
}

double FieldData::value(std::span<const double> position) const {
    position = own_part(position);
    if (!is_covered(position)) {
        return std::nan("");
    }
    double found = 0;
    if (u_.geometry()) {
        try {
            found = u_.at(position);
        } catch (const error&) {
            return std::nan("");
        }
    } else if (found = interpolate(u_.axes(), u_.values(), position).value; std::isnan(found)) {
        // The wall of missing data lies about half-way to the next node, and values reach past it.
        std::array<double, 2> sums{};
        for (const CellCorner& corner : corners_around(u_.axes(), place_from(position))) {
            if (const double own = u_.values()[corner.node]; !std::isnan(own)) {
                sums = {sums[0] + corner.weight * own, sums[1] + corner.weight};
            }
        }
        found = sums[1] > 0.2 ? sums[0] / sums[1] : found;
    }
    return std::clamp(found, range_.lo, range_.hi);
}
#endif

} // namespace detail

/// `u` as a coefficient, interpolated at the coordinates or at these functions of them.
template <detail::Operand... Arguments>
auto field(Solution u, const Arguments&... at) {
    static_assert((detail::depends_only_on<decltype(detail::as_expression(at))>(
                       detail::leaf::coordinates | detail::leaf::position) &&
                   ...),
                  "hamlet: the arguments of field(u, ...) may use the coordinates alone");
    if (sizeof...(at) > 0 && sizeof...(at) != u.axes().size()) {
        detail::fail("field(u, ...) needs one argument for each of the ", u.axes().size(),
                     " axes of u, but got ", sizeof...(at));
    }
    const detail::Lookup op{{}, std::make_shared<detail::FieldData>(std::move(u))};
    if constexpr (sizeof...(at) == 0) {
        return detail::node(op, detail::Position{});
    } else {
        return detail::node(op, detail::as_expression(at)...);
    }
}

} // namespace hamlet
