#pragma once

#include <hamlet/grid/sample.hpp>
#include <hamlet/level_set/closest_points.hpp>
#include <hamlet/level_set/on_contour.hpp>

#include <algorithm>
#include <cmath>
#include <vector>

namespace hamlet {

/// The signed distance to the zero level set of `u`, cut off at ±`band`. No node changes its sign.
inline Solution reinitialise(const Solution& u, double band = detail::infinity) {
    if (!(band > 0)) {
        detail::fail("reinitialise(u, band) needs a band above 0, but got ", band);
    }
    const detail::ClosestPoints closest(u, band, "reinitialise()");
    std::vector<double> values(u.values().begin(), u.values().end());
    for (std::size_t node = 0; node < values.size(); ++node) {
        const double distance = std::min(closest.distance(node), band);
        if (std::isinf(distance) && !std::isnan(values[node])) {
            detail::fail("the part of the domain around ", detail::place_of(u.position(node)),
                         " has no zero level set to be distant from; give reinitialise() a band");
        }
        values[node] = detail::math::sign(values[node]) * distance;
    }
    // The interpolant of the exact distance misses the zero set by O(h⁴), always to the same side.
    // Subtracting that error keeps it from adding up over many calls. A large error comes from a
    // corner of the set, and is not subtracted.
    const double cell = closest.cell();
    const Solution exact = u.with_values(values);
    for (std::size_t node = 0; node < values.size(); ++node) {
        if (std::abs(values[node]) < std::min(band, 4 * cell)) {
            const double miss =
                exact.at(std::span<const double>(closest.point(node)).first(u.axes().size()));
            const bool is_slight =
                std::abs(miss) < 0.01 * cell && (values[node] - miss) * values[node] > 0;
            values[node] -= is_slight ? miss : 0;
        }
    }
    return u.with_values(std::move(values));
}

namespace detail {

inline Solution extended(FunctionRef<double(std::span<const double>)> value, const Solution& u) {
    const ClosestPoints closest(u, infinity, "extend()");
    std::vector<double> values(u.values().begin(), u.values().end());
    for (std::size_t node = 0; node < values.size(); ++node) {
        if (!std::isnan(values[node])) {
            std::array<double, 3> at = closest.point(node);
            for (std::size_t axis = 0; axis < u.axes().size(); ++axis) {
                at[axis] = position_within(u.axes()[axis], axis, at[axis]);
            }
            values[node] = value(std::span(at).first(u.axes().size()));
        }
    }
    return u.with_values(std::move(values));
}

} // namespace detail

/// What `quantity` is at the nearest point of the zero level set of `u`, so that it is constant
/// along the normals. It is a `Solution`, an expression, or a callable of the coordinates.
template <std::copy_constructible Quantity>
Solution extend(const Quantity& quantity, const Solution& u) {
    return detail::extended(detail::function_beside(u, quantity, "the quantity to extend"), u);
}

/// The extension of one value for each point of `zero_contour(u)`, in their order.
inline Solution extend(const std::vector<double>& at_points, const Solution& u) {
    const detail::ContourValues values(u, at_points);
    return detail::extended(values, u);
}

} // namespace hamlet
