#pragma once

#include <hamlet/control/dynamics.hpp>
#include <hamlet/grid/solution.hpp>

#include <algorithm>
#include <cmath>
#include <vector>

namespace hamlet {

/// A path under optimal inputs, from `trajectory`.
template <AnyDynamics System>
struct Trajectory {
    /// One point of it.
    struct Moment {
        double time;                    ///< When it is reached.
        typename System::State state;   ///< Not wrapped on periodic axes.
        typename System::Inputs inputs; ///< Held until the next moment.
    };

    std::vector<Moment> moments; ///< In the order of time.
    bool arrived = false;        ///< Whether it ended by entering the shape `until`.

    /// Two of the coordinates, to draw.
    [[nodiscard]] std::vector<std::array<double, 2>> path(std::size_t across = 0,
                                                          std::size_t up = 1) const {
        if (std::max(across, up) >= System::dimension) {
            detail::fail("path(", across, ", ", up, ") needs two of the ", System::dimension,
                         " axes, which count from 0");
        }
        std::vector<std::array<double, 2>> points;
        for (const Moment& moment : moments) {
            points.push_back({moment.state[across], moment.state[up]});
        }
        return points;
    }
};

namespace detail {

/// The classical Runge-Kutta step, with the inputs held.
template <AnyDynamics System>
auto moved_on(const System& system, const typename Trajectory<System>::Moment& from, double step) {
    typename System::State rate{};
    typename System::State next = from.state;
    for (const auto& [part, weight] : {std::array{0.0, 1.0}, {0.5, 2.0}, {0.5, 2.0}, {1.0, 1.0}}) {
        rate = system.velocity(shifted(from.state, part * step, rate), from.inputs,
                               from.time + part * step);
        next = shifted(next, weight * step / 6, rate);
    }
    return next;
}

/// `gradient(state, time)` is the value's. No step is longer than a fifth of a cell of `grid`.
template <AnyDynamics System, Operand Until>
Trajectory<System> follow(const System& system, const auto& gradient, const Solution& grid,
                          typename System::State state, const interval& times, const Until& until) {
    constexpr std::size_t dimension = System::dimension;
    constexpr bool is_shape = !depends_on<decltype(as_expression(until))>(leaf::solution);
    static_assert(
        is_shape,
        "hamlet: a trajectory ends in a shape, which may use the coordinates and t alone");
    if (grid.whole_for("trajectory()").axes().size() != dimension) {
        fail("the dynamics have ", dimension, " components, but the value function has ",
             grid.axes().size(), " axes");
    }
    Trajectory<System> found;
    for (double time = times.lo;;) {
        typename System::State slope{};
        try {
            slope = gradient(state, time);
        } catch (const error&) {
            slope[0] = std::nan("");
        }
        if (!std::isfinite(inner(slope, slope))) {
            fail("the trajectory is off the grid at t = ", rounded(time), ", ", place_of(state),
                 "; widen the grid, or give a shape in which it ends");
        }
        const auto& now = found.moments.emplace_back(
            typename Trajectory<System>::Moment{time, state, system.optimal(state, slope, time)});
        if constexpr (is_shape && check_axes<decltype(as_expression(until)), dimension>()) {
            found.arrived = evaluate(expand<dimension>(as_expression(until)),
                                     Point<double, dimension>{state, time, 0, {}, {}}) <= 0;
        }
        if (found.arrived || time == times.hi) {
            return found;
        }
        double step = width(times) / 200;
        const auto rate = system.velocity(state, now.inputs, time);
        for (std::size_t axis = 0; axis < dimension; ++axis) {
            step = std::min(step, 0.2 * mean_spacing(grid.axes()[axis]) / std::abs(rate[axis]));
        }
        if (!(step > 1e-7 * width(times)) || time + step == time) {
            fail("the trajectory's step has collapsed at t = ", rounded(time), ", ",
                 place_of(state), "; check that the dynamics are finite there");
        }
        const bool lands = times.hi - time <= 1.001 * step;
        state = moved_on(system, now, lands ? times.hi - time : step);
        time = lands ? times.hi : time + step;
    }
}

} // namespace detail

/// The optimal play through the snapshots of a backward run, from the earliest of their times to
/// the latest, or until it enters the shape `until`.
template <AnyDynamics System, detail::Operand Until = double>
Trajectory<System> trajectory(const System& system, const std::vector<Solution>& frames,
                              const typename System::State& start, const Until& until = 1) {
    std::vector<const Solution*> sorted;
    sorted.reserve(frames.size());
    for (const Solution& frame : frames) {
        sorted.push_back(&frame);
    }
    std::ranges::sort(sorted, {}, &Solution::time);
    if (sorted.empty() || sorted.front()->time() == sorted.back()->time()) {
        detail::fail("a trajectory needs the value function at two times or more; collect them "
                     "with snapshots(count, frames)");
    }
    const auto gradient = [&](const typename System::State& state, double time) {
        const auto after = std::ranges::upper_bound(sorted.begin() + 1, sorted.end() - 1, time, {},
                                                    &Solution::time);
        const Solution& early = *after[-1];
        const Solution& late = *after[0];
        const double part =
            time == early.time() ? 0 : (time - early.time()) / (late.time() - early.time());
        return detail::shifted(detail::shifted({}, 1 - part, detail::gradient_at(early, state)),
                               part, detail::gradient_at(late, state));
    };
    return detail::follow(system, gradient, frames[0], start,
                          {sorted.front()->time(), sorted.back()->time()}, until);
}

/// The same from t = 0, through one value function that does not change, such as a time to reach.
template <AnyDynamics System, detail::Operand Until = double>
Trajectory<System> trajectory(const System& system, const Solution& value,
                              const typename System::State& start, double duration,
                              const Until& until = 1) {
    if (!(duration > 0) || !std::isfinite(duration)) {
        detail::fail("a trajectory needs a finite duration above 0, but got ", duration);
    }
    const auto gradient = [&](const typename System::State& state, double /*time*/) {
        return detail::gradient_at(value, state);
    };
    return detail::follow(system, gradient, value, start, {0, duration}, until);
}

} // namespace hamlet
