#pragma once

#include <hamlet/grid/grid.hpp>
#include <hamlet/grid/neighbours.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <span>

namespace hamlet::detail {

inline bool lies_between_ends(const Axis& axis, double position) {
    const double slack = 1e-12 * (axis.high() - axis.low()) + 1e-15 * std::abs(position);
    return position >= axis.low() - slack && position <= axis.high() + slack;
}

inline bool covers(const Axis& axis, double position) {
    return std::isfinite(position) && (axis.is_periodic() || lies_between_ends(axis, position));
}

/// `position` wrapped into a periodic axis, or checked against a bounded one.
inline double position_within(const Axis& axis, std::size_t number, double position) {
    if (!covers(axis, position)) {
        fail("cannot interpolate at ", coordinate_name(number), " = ", position,
             ": the grid covers [", axis.low(), ", ", axis.high(), "] on that axis");
    }
    if (!lies_between_ends(axis, position)) {
        const double length = axis.high() - axis.low();
        position -= length * std::floor((position - axis.low()) / length);
    }
    return std::clamp(position, axis.low(), axis.high());
}

inline double weighted_sum(std::span<const Axis> axes, std::span<const Neighbours> near,
                           std::span<const double> values, std::size_t offset) {
    if (axes.empty()) {
        return values[offset];
    }
    return near[0].sum([&](std::size_t index) {
        return weighted_sum(axes.subspan(1), near.subspan(1), values,
                            offset * axes[0].size() + index);
    });
}

/// The tensor cubic interpolant at `position`, or its derivative along the axis `along`.
inline double interpolate(std::span<const Axis> axes, std::span<const double> values,
                          std::span<const double> position, std::size_t along = no_axis) {
    std::array<Neighbours, most_axes> near;
    for (std::size_t k = 0; k < axes.size(); ++k) {
        const double within = position_within(axes[k], k, position[k]);
        near[k] = nodes_around(axes[k], within).weigh(within, k == along ? 1 : 0);
    }
    return weighted_sum(axes, near, values, 0);
}

} // namespace hamlet::detail
