#pragma once

#include <hamlet/grid/mesh.hpp>
#include <hamlet/grid/reached.hpp>
#include <hamlet/grid/report.hpp>

#include <array>
#include <concepts>
#include <numeric>
#include <optional>
#include <span>
#include <utility>
#include <vector>

namespace hamlet {

/// φ on a grid at one time. From a distributed solve, it has just this rank's block.
class Solution {
public:
    /// From one value for each node of `domain`, in C order.
    template <Domain G>
    Solution(const G& domain, std::vector<double> values, double time = 0, std::size_t steps = 0)
        : Solution(detail::Mesh(domain), std::move(values), time, steps) {}

    /// Not part of the interface.
    HAMLET_SELDOM Solution(const detail::Mesh& mesh, std::vector<double> values, double time,
                           std::size_t steps, Report report = {})
        : axes_(mesh.axes().begin(), mesh.axes().end()), geometry_(mesh.geometry()),
          surface_(mesh.surface()), partition_(mesh.partition()), passage_(mesh.passage()),
          values_(std::move(values)), time_(time), steps_(steps), report_(std::move(report)) {
        check_size(mesh.size());
        for (const Axis& axis : axes_) {
            shape_.push_back(axis.size());
        }
    }

    /// Not part of the interface: what `gather` makes of a block. `whole` may be empty.
    Solution(const detail::Partition& cut, const Solution& block, std::vector<double> whole)
        : axes_(cut.axes().begin(), cut.axes().end()), values_(std::move(whole)),
          time_(block.time_), steps_(block.steps_), report_(block.report_) {
        for (const Axis& axis : axes_) {
            shape_.push_back(values_.empty() ? 0 : axis.size());
        }
    }

    HAMLET_ONCE Solution(const Solution& other);                ///< It copies the values.
    HAMLET_ONCE Solution(Solution&& other) noexcept;            ///< The values stay where they are.
    HAMLET_ONCE Solution& operator=(const Solution& other);     ///< It copies the values.
    HAMLET_ONCE Solution& operator=(Solution&& other) noexcept; ///< The values stay where they are.
    HAMLET_ONCE ~Solution();

    /// Other values on the same domain, at the same time.
    [[nodiscard]] Solution with_values(std::vector<double> values) const {
        Solution other = *this;
        other.values_ = std::move(values);
        other.passage_.reset();
        other.report_ = {};
        other.errors_.reset();
        other.check_size(values_.size());
        return other;
    }

    /// Not part of the interface: the same values, at another time.
    [[nodiscard]] Solution at_time(double time) const {
        Solution other = *this;
        other.time_ = time;
        return other;
    }

    /// Not part of the interface: other values from the same run, with a meaning of their own.
    [[nodiscard]] Solution with_meaning(std::vector<double> values, detail::Passage meaning) const {
        Solution other = with_values(std::move(values));
        other.report_ = report_;
        other.passage_ = std::make_shared<const detail::Passage>(std::move(meaning));
        return other;
    }

    /// One value a node, in C order: the last axis runs fastest. NaN outside an embedded domain.
    [[nodiscard]] std::span<const double> values() const { return values_; }

    /// The number of stored nodes along each axis.
    [[nodiscard]] const std::vector<std::size_t>& shape() const { return shape_; }

    /// The axes of its grid, or of this rank's block.
    [[nodiscard]] std::span<const Axis> axes() const { return axes_; }

    /// The positions of the stored nodes on one axis.
    [[nodiscard]] std::span<const double> nodes(std::size_t axis) const {
        if (axis >= axes_.size()) {
            detail::fail("nodes(", axis,
                         ") names no axis: they count from 0, and the solution has ", axes_.size());
        }
        return axes_[axis].nodes();
    }

    /// The physical coordinates of the node that has this place in `values()`.
    [[nodiscard]] std::vector<double> position(std::size_t node) const {
        if (node >= values_.size()) {
            detail::fail("position(", node,
                         ") names no node: they count from 0, and the solution has ",
                         values_.size());
        }
        std::vector<double> at(axes_.size());
        for (std::size_t axis = at.size(); axis-- > 0; node /= shape_[axis]) {
            at[axis] = axes_[axis].nodes()[node % shape_[axis]];
        }
        std::vector<double> image = at;
        for (std::size_t axis = 0; geometry_ && axis < at.size(); ++axis) {
            image[axis] = geometry_->image(at, axis);
        }
        return image;
    }

    /// Whether its grid is mapped.
    [[nodiscard]] bool is_curvilinear() const { return geometry_ && geometry_->is_curved(); }

    /// Whether its domain is cut to a shape.
    [[nodiscard]] bool is_embedded() const { return geometry_ && !geometry_->is_curved(); }

    /// Whether it is one rank's block of a solution.
    [[nodiscard]] bool is_distributed() const { return partition_ != nullptr; }

    /// Whether a node belongs to the domain, as all do unless it is embedded.
    [[nodiscard]] bool holds(std::size_t node) const {
        return !is_embedded() || geometry_->holds(position(node));
    }

    /// Null on a tensor grid. It is not part of the interface.
    [[nodiscard]] const std::shared_ptr<const detail::Geometry>& geometry() const {
        return geometry_;
    }

    /// The domain of a whole solution. It is not part of the interface.
    [[nodiscard]] detail::Mesh mesh() const { return {axes_, geometry_, surface_}; }

    /// Null unless it is distributed. It is not part of the interface.
    [[nodiscard]] const std::shared_ptr<const detail::Partition>& partition() const {
        return partition_;
    }

    /// What it remembers of its problem. It is not part of the interface.
    [[nodiscard]] const detail::Passage& passage() const {
        static const detail::Passage nothing;
        return passage_ ? *passage_ : nothing;
    }

    /// Throws unless it has the whole grid, which `call` needs. It is not part of the interface.
    [[nodiscard]] const Solution& whole_for(std::string_view call) const {
        if (is_distributed() || values_.empty()) {
            detail::fail(call, " needs a whole solution, and this rank has ",
                         is_distributed() ? "only its block" : "no values",
                         "; call gather(u) on every rank, and use the result on rank 0");
        }
        return *this;
    }

    /// The time at which φ has these values.
    [[nodiscard]] double time() const { return time_; }

    /// The number of accepted steps that led here from the initial data.
    [[nodiscard]] std::size_t steps() const { return steps_; }

    /// What ran to make it: the scheme, the back end, the steps, and each safeguard that acted.
    [[nodiscard]] const Report& report() const { return report_; }

    /// The estimated error at each node. It throws unless the solve had `estimate_error()`.
    [[nodiscard]] const Solution& error() const& {
        if (!has_errors()) {
            detail::fail("this solution has no estimate of its error; solve with the option "
                         "estimate_error");
        }
        return *errors_;
    }

    /// The same, from a solution that is about to go.
    [[nodiscard]] Solution error() && { return std::as_const(*this).error(); }

    /// Not part of the interface.
    [[nodiscard]] bool has_errors() const { return errors_ != nullptr; }

    /// Not part of the interface.
    void set_errors(std::vector<double> errors, std::span<const std::string> warnings) {
        errors_ = errors.empty() ? nullptr
                                 : std::make_shared<const Solution>(with_values(std::move(errors)));
        report_.warnings.insert(report_.warnings.end(), warnings.begin(), warnings.end());
    }

    /// φ at a physical position. The interpolant is cubic where φ is smooth, and stays between the
    /// neighbouring values at a jump. Periodic axes wrap. Beside a wall of a stationary solution,
    /// only the nodes on this side count.
    template <std::convertible_to<double>... Coordinates>
    [[nodiscard]] double operator()(Coordinates... coordinates) const {
        const std::array<double, sizeof...(Coordinates)> position{
            static_cast<double>(coordinates)...};
        return interpolated(position, false).value;
    }

    /// φ at a position whose number of axes is known only at run time.
    [[nodiscard]] double at(std::span<const double> position) const {
        return interpolated(position, false).value;
    }

    /// The gradient of the same interpolant.
    template <std::convertible_to<double>... Coordinates>
    [[nodiscard]] std::array<double, sizeof...(Coordinates)>
    gradient(Coordinates... coordinates) const {
        const std::array<double, sizeof...(Coordinates)> position{
            static_cast<double>(coordinates)...};
        return first_of<sizeof...(Coordinates)>(interpolated(position, true).gradient);
    }

    /// The unit normal ∇φ / |∇φ| of the level set through a position, or 0 where φ is flat.
    template <std::convertible_to<double>... Coordinates>
    [[nodiscard]] std::array<double, sizeof...(Coordinates)>
    normal(Coordinates... coordinates) const {
        const auto slopes = gradient(coordinates...);
        const double size = detail::length(slopes);
        return size == 0 ? slopes : detail::shifted({}, 1 / size, slopes);
    }

    /// The second derivatives at a position, of second order in the cells. Entry [i][j] is the one
    /// by the coordinates i and j.
    template <std::convertible_to<double>... Coordinates>
    [[nodiscard]] auto hessian(Coordinates... coordinates) const {
        constexpr std::size_t size = sizeof...(Coordinates);
        const auto rows = hessian_at(std::array{static_cast<double>(coordinates)...});
        std::array<std::array<double, size>, size> found{};
        std::ranges::transform(rows, found.begin(), first_of<size>);
        return found;
    }

    /// div(∇φ / |∇φ|) at a position: the sum of the principal curvatures of the level set there. It
    /// is positive for a ball, and NaN where φ is flat.
    template <std::convertible_to<double>... Coordinates>
    [[nodiscard]] double curvature(Coordinates... coordinates) const {
        return curvature_at(std::array{static_cast<double>(coordinates)...});
    }

    /// The interpolant at a physical position. It is not part of the interface.
    [[nodiscard]] detail::Interpolated interpolated(std::span<const double> position,
                                                    bool wants_gradient) const {
        if (position.size() != whole_for("interpolation").axes_.size()) {
            detail::fail("this solution takes ", axes_.size(),
                         " coordinates, one an axis, but got ", position.size());
        }
        return detail::interpolate(axes_, geometry_.get(), values_, passage(), position,
                                   wants_gradient);
    }

    /// The interpolant, or nothing at a position that the domain does not cover. It is not part of
    /// the interface.
    [[nodiscard]] HAMLET_ONCE_HOT std::optional<detail::Interpolated>
    interpolated_if_covered(std::span<const double> position, bool wants_gradient) const;

    /// The rows of `hessian`. It is not part of the interface.
    [[nodiscard]] HAMLET_ONCE_HOT std::vector<detail::Place>
    hessian_at(std::span<const double> position) const;

    /// As `curvature`. It is not part of the interface.
    [[nodiscard]] HAMLET_ONCE_HOT double curvature_at(std::span<const double> position) const;

private:
    void check_size(std::size_t nodes) const {
        if (values_.size() != nodes) {
            detail::fail("a Solution needs one value for each of the grid's ", nodes,
                         " nodes, but got ", values_.size());
        }
    }

    template <std::size_t N>
    static std::array<double, N> first_of(const detail::Place& all) {
        std::array<double, N> part{};
        std::copy_n(all.begin(), N, part.begin());
        return part;
    }

    std::vector<Axis> axes_;
    std::shared_ptr<const detail::Geometry> geometry_;
    Boundary surface_; ///< The condition on an embedded boundary.
    std::shared_ptr<const detail::Partition> partition_;
    std::shared_ptr<const detail::Passage> passage_;
    std::vector<std::size_t> shape_;
    std::vector<double> values_;
    double time_;
    std::size_t steps_;
    Report report_;
    std::shared_ptr<const Solution> errors_; ///< Null unless they were estimated.
};

#if HAMLET_DEFINITIONS
Solution::Solution(const Solution& other) = default;
Solution::Solution(Solution&& other) noexcept = default;
Solution& Solution::operator=(const Solution& other) = default;
Solution& Solution::operator=(Solution&& other) noexcept = default;
Solution::~Solution() = default;

std::optional<detail::Interpolated>
Solution::interpolated_if_covered(std::span<const double> position, bool wants_gradient) const {
    if (position.size() != whole_for("interpolation").axes_.size()) {
        return interpolated(position, wants_gradient); // It throws.
    }
    if (!is_curvilinear() && !std::ranges::equal(axes_, position, detail::covers)) {
        return {};
    }
    try {
        const detail::Interpolated found = interpolated(position, wants_gradient);
        return is_embedded() && std::isnan(found.value) ? std::nullopt : std::optional(found);
    } catch (const hamlet::error&) {
        return {};
    }
}

/// Central differences of the gradient over one cell, across which the cubic's error repeats and so
/// cancels. At the edge of the domain they are one-sided, and of second order too.
std::vector<detail::Place> Solution::hessian_at(std::span<const double> position) const {
    using namespace detail;
    const Place own = interpolated(position, true).gradient;
    const Place at = place_from(position);
    Place cell = cell_around(axes_, is_curvilinear() ? geometry_->preimage(position) : at);
    if (is_curvilinear()) {
        double least = infinity;
        for (std::size_t k = 0;
             const Place& across : geometry_->metric_between(geometry_->preimage(position))) {
            least = std::min(least, cell[k++] / length(across));
        }
        cell.fill(least);
    }
    std::vector<Place> rows(axes_.size());
    for (std::size_t i = 0; i < rows.size(); ++i) {
        const auto slope = [&](double cells) {
            const Place there = shifted(at, cells * cell[i], unit_vector<most_axes>(i));
            const auto found = interpolated_if_covered(std::span(there).first(rows.size()), true);
            return found && passage().is_reached(found->value) &&
                           is_clear(passage().walls, at, there)
                       ? std::optional(found->gradient)
                       : std::nullopt;
        };
        const auto above = slope(0.5);
        const auto below = slope(-0.5);
        const double way = above ? 1 : -1;
        if (above && below) {
            rows[i] = shifted(*above, -1, *below);
        } else if (const auto near = slope(way), far = slope(2 * way); near && far) {
            rows[i] =
                shifted(shifted(shifted({}, -1.5 * way, own), 2 * way, *near), -way / 2, *far);
        } else {
            rows[i].fill(std::nan(""));
        }
        rows[i] = shifted({}, 1 / cell[i], rows[i]);
    }
    for (std::size_t i = 0; i < rows.size(); ++i) {
        for (std::size_t j = 0; j < i; ++j) {
            rows[i][j] = rows[j][i] = std::midpoint(rows[i][j], rows[j][i]);
        }
    }
    return rows;
}

double Solution::curvature_at(std::span<const double> position) const {
    const detail::Place slope = interpolated(position, true).gradient;
    const double size = detail::length(slope);
    double sum = 0;
    for (std::size_t i = 0; const detail::Place& row : hessian_at(position)) {
        sum += row[i] - slope[i] / size * detail::inner(row, slope) / size;
        ++i;
    }
    return sum / size;
}
#endif

namespace detail {

inline std::span<const Axis> whole_axes(const Solution& u) {
    return u.is_distributed() ? u.partition()->axes() : u.axes();
}

/// The physical position of a point of a solution with up to three axes.
inline Coordinates<3> image_of(const Solution& u, const Coordinates<3>& at) {
    Coordinates<3> place = at;
    for (std::size_t axis = 0; u.is_curvilinear() && axis < u.axes().size(); ++axis) {
        place[axis] = u.geometry()->image({at.data(), u.axes().size()}, axis);
    }
    return place;
}

/// Throws unless `call` gets a whole solution that is finite throughout its domain.
inline const Solution& finite_for(const Solution& u, std::string_view call) {
    const std::span<const double> values = u.whole_for(call).values();
    for (std::size_t node = 0; node < values.size(); ++node) {
        if (!std::isfinite(values[node]) && u.holds(node)) {
            fail(call, " needs finite values, but one is ", values[node], " at ",
                 place_of(u.position(node)), "; fill in what is missing");
        }
    }
    return u;
}

} // namespace detail
} // namespace hamlet
