#pragma once

#include <hamlet/grid/field.hpp>
#include <hamlet/level_set/distance.hpp>

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

namespace hamlet {
namespace detail {

/// The signed distance to where `u` crosses `level`. If no level is given, `u` must hold only 0 and
/// one positive value, and the level is half-way between them.
HAMLET_STEADY_ONCE Solution distance_from_mask(const Solution& u, std::optional<double> level);

#if HAMLET_STEADY_DEFINITIONS
Solution distance_from_mask(const Solution& u, std::optional<double> level) {
    std::vector<double> values(finite_for(u, "mask()").values().begin(), u.values().end());
    if (u.is_curvilinear() || !std::isfinite(level.value_or(0))) {
        fail("mask() needs a tensor or an embedded grid, and a finite level");
    }
    const interval range = range_of_numbers(values);
    for (std::size_t node = 0; node < values.size(); ++node) {
        if (!level && (values[node] < 0 || (values[node] > 0 && values[node] < range.hi))) {
            fail("mask(u) needs only 0 outside and one value above 0 inside, but u is ",
                 values[node], " at ", place_of(u.position(node)), " and reaches ", range.hi,
                 "; give the level above which it is inside, as in mask(u, ", midpoint(range), ")");
        }
    }
    const double edge = level.value_or(range.hi / 2);
    double across = 0;
    for (const Axis& axis : u.axes()) {
        across += axis.high() - axis.low();
    }
    const bool has_edge = range.lo <= edge && edge < range.hi;
    for (double& value : values) {
        // A node at the level is outside, and must not hide the edge of a flat region there.
        const double depth = value == edge ? 1e-9 * width(range) : edge - value;
        value = has_edge || std::isnan(value) ? depth : (value > edge ? -across : across);
    }
    const Solution signs = u.with_values(std::move(values));
    return has_edge && u.axes().size() <= 3 ? reinitialise(signs, across) : signs;
}
#endif

/// The set where nodal values are negative. It runs along any further axes of a grid.
inline auto set_of_values(Solution values) {
    return as_set(
        node(Lookup{{}, std::make_shared<FieldData>(std::move(values), true)}, Position{}));
}

} // namespace detail

namespace shapes {

/// The shape where a 0/1 mask is 1, or a picture in black and white is white. Its edge runs between
/// the nodes. On a grid with more axes than the mask has, it runs along the others.
inline auto mask(const Solution& u) {
    return detail::set_of_values(detail::distance_from_mask(u, std::nullopt));
}

/// The shape where `u`, which may be any data, is above `level`.
inline auto mask(const Solution& u, double level) {
    return detail::set_of_values(detail::distance_from_mask(u, level));
}

/// The shape where `u` is NaN. As an obstacle it makes missing data a wall.
inline auto missing(const Solution& u) {
    std::vector<double> marks;
    for (const double value : u.values()) {
        marks.push_back(std::isnan(value) ? 1 : 0);
    }
    return mask(u.with_values(std::move(marks)));
}

} // namespace shapes
} // namespace hamlet
