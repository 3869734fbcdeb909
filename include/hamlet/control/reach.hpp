#pragma once

#include <hamlet/control/dynamics.hpp>
#include <hamlet/expression/symbols.hpp>
#include <hamlet/solver/observe/watch.hpp>
#include <hamlet/solver/solve.hpp>

#include <cmath>
#include <vector>

// Reachability. Every set is where a function is negative. A run starts at t = 0, or at its
// `start_time`, and lasts for `horizon`. All of solve's options apply.
namespace hamlet {
namespace detail {

template <int Direction, AnyDynamics System, class Target, Domain G, class... Options>
Solution reach(const System& system, const Target& target, const G& domain, double horizon,
               const Options&... options) {
    constexpr bool fits = System::dimension == G::dimension;
    static_assert(fits, "hamlet: the dynamics need one component for each axis of the grid");
    if (!(horizon >= 0)) {
        fail("the horizon is a length of time, so it cannot be ", horizon,
             "; the function's name gives the direction");
    }
    const double end =
        settings_from(start_of_data(target), 0, options...).start + Direction * horizon;
    if constexpr (!fits) {
        return Refused{}.solution();
    } else if constexpr (Direction < 0) {
        return solve(symbols::phi_t + system.hamiltonian(), target, domain, end, options...);
    } else {
        return solve(symbols::phi_t + system.forward_hamiltonian(), target, domain, end,
                     options...);
    }
}

} // namespace detail

/// The option that keeps every path out of a shape, which may move.
auto obstacle(const detail::Scalar auto& shape) {
    return at_least(-shape);
}

/// The states from which the system ends in `target` when the horizon is up. With a running cost,
/// it is the value function for the final cost `target`, which may be any initial data.
template <AnyDynamics System, class Target, Domain G, class... Options>
Solution backward_set(const System& system, const Target& target, const G& domain, double horizon,
                      const Options&... options) {
    return detail::reach<-1>(system, target, domain, horizon, options...);
}

/// The states from which it is in `target`, which may move, at some time before then.
template <AnyDynamics System, detail::Scalar Target, Domain G, class... Options>
Solution backward_tube(const System& system, const Target& target, const G& domain, double horizon,
                       const Options&... options) {
    return backward_set(system, target, domain, horizon, at_most(target), options...);
}

/// The states in which it can be when the horizon is up, having started in `origin`.
template <AnyDynamics System, class Origin, Domain G, class... Options>
Solution forward_set(const System& system, const Origin& origin, const G& domain, double horizon,
                     const Options&... options) {
    return detail::reach<1>(system, origin, domain, horizon, options...);
}

/// The same, having started at any time. If nothing depends on t, these are all that it can visit.
template <AnyDynamics System, detail::Scalar Origin, Domain G, class... Options>
Solution forward_tube(const System& system, const Origin& origin, const G& domain, double horizon,
                      const Options&... options) {
    return forward_set(system, origin, domain, horizon, at_most(origin), options...);
}

/// How long a backward tube takes to cover each node. Nodes that it never covers hold `horizon`.
template <AnyDynamics System, detail::Scalar Target, Domain G, class... Options>
Solution time_to_reach(const System& system, const Target& target, const G& domain, double horizon,
                       const Options&... options) {
    const double start = detail::settings_from(0, 0, options...).start;
    std::vector<double> times;
    std::vector<double> before;
    double last = 0;
    const auto note = [&](const auto& run) {
        const auto values = run.values();
        const double now = start - run.time();
        if (times.empty()) {
            if (run.steps() > 0) {
                detail::fail("time_to_reach() cannot resume, since a checkpoint does not hold the "
                             "times so far");
            }
            detail::need_doubles("time_to_reach()", values.size(), 2);
            times.assign(values.size(), horizon);
            before.assign(values.size(), 1);
        }
        for (std::size_t node = 0; node < values.size(); ++node) {
            if (before[node] > 0) {
                const double value = values[node];
                times[node] = value > 0
                                  ? horizon
                                  : last + (now - last) * before[node] / (before[node] - value);
                before[node] = value;
            }
        }
        last = now;
    };
    const Solution tube = backward_tube(system, target, domain, horizon, observe(note), options...);
    return tube.with_values(std::move(times));
}

} // namespace hamlet
