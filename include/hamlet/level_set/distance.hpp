#pragma once

#include <hamlet/grid/field.hpp>
#include <hamlet/level_set/closest_points.hpp>
#include <hamlet/level_set/motion.hpp>
#include <hamlet/solver/observe/watch.hpp>
#include <hamlet/solver/solve.hpp>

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
    // The interpolant of the exact distance misses the set by O(h⁴), always to the same side.
    // Taking that away keeps it from adding up over many calls. A large miss is a corner's, and
    // stays.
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

/// What `quantity` is at the nearest point of the zero level set of `u`, so that it is constant
/// along the normals. It is a `Solution`, an expression, or a callable of the coordinates.
template <std::copy_constructible Quantity>
Solution extend(const Quantity& quantity, const Solution& u) {
    const detail::ClosestPoints closest(u, detail::infinity, "extend()");
    const auto value = detail::function_beside(u, quantity, "the quantity to extend");
    std::vector<double> values(u.values().begin(), u.values().end());
    for (std::size_t node = 0; node < values.size(); ++node) {
        if (!std::isnan(values[node])) {
            std::array<double, 3> at = closest.point(node);
            for (std::size_t axis = 0; axis < u.axes().size(); ++axis) {
                at[axis] = detail::position_within(u.axes()[axis], axis, at[axis]);
            }
            values[node] = value(std::span(at).first(u.axes().size()));
        }
    }
    return u.with_values(std::move(values));
}

/// When a front that leaves the shape `source` at this speed comes to each node: the steady state
/// of T_t + speed |∇T| = 1. Nodes that it does not reach in time hold `horizon`. The options are
/// solve's.
template <detail::Operand Speed, detail::Scalar Source, Domain G, class... Options>
Solution arrival_time(const Speed& speed, const Source& source, const G& domain, double horizon,
                      const Options&... options) {
    static_assert(!detail::depends_on<decltype(detail::as_expression(speed))>(detail::leaf::time),
                  "hamlet: arrival_time needs a speed that does not depend on t");
    static_assert(!detail::is_distributed<Options...>,
                  "hamlet: arrival_time cannot take distributed(...), since it starts from "
                  "distances on the whole grid");
    detail::positive("arrival_time with the horizon", horizon);
    const Solution speeds = sample(speed, domain);
    double cell = 0;
    for (const Axis& axis : speeds.axes()) {
        cell = std::max(cell, detail::mean_spacing(axis));
    }
    // Within the source and a cell beyond it, the time is the distance over the speed.
    const Solution distance = reinitialise(sample(source, domain), 4 * cell);
    std::vector<double> start(distance.values().size());
    std::vector<double> ceiling(start.size());
    for (std::size_t node = 0; node < start.size(); ++node) {
        if (speeds.values()[node] < 0) {
            detail::fail("arrival_time needs a speed of 0 or more, but it is ",
                         speeds.values()[node], " at ", detail::place_of(speeds.position(node)));
        }
        const double away = distance.values()[node];
        const double direct =
            away == 0 ? 0 : std::clamp(away / speeds.values()[node], -horizon, horizon);
        start[node] = std::min(direct, 0.0);
        ceiling[node] = away <= cell ? direct : horizon;
    }
    const Solution times =
        solve(symbols::phi_t + by_normal_speed(speed) - 1, distance.with_values(start), domain,
              horizon, at_most(field(distance.with_values(ceiling))),
              at_least(field(distance.with_values(start))), until_steady(1e-3), options...);
    std::ranges::transform(times.values(), start.begin(),
                           [](double time) { return time < 0 ? 0 : time; });
    return times.with_values(std::move(start));
}

} // namespace hamlet
