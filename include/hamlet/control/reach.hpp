#pragma once

#include <hamlet/control/dynamics.hpp>
#include <hamlet/expression/symbols.hpp>
#include <hamlet/solver/observe/crossing_times.hpp>
#include <hamlet/solver/solve.hpp>
#include <hamlet/steady/set_up.hpp>

// Reachable sets as sublevel sets of a viscosity solution [MBT]. Every set is where a function is
// negative. A run starts at t = 0, or at its `start_time`, and lasts for `horizon`. All of solve's
// options apply.
namespace hamlet {
namespace detail {

inline void check_horizon(double horizon) {
    if (!(horizon >= 0)) {
        fail("the horizon is a length of time, so it cannot be ", horizon,
             "; the function's name gives the direction");
    }
}

/// Whether the system has no cost, noise or discount, and nothing in the problem depends on t. The
/// tube then only grows, and one stationary least time describes it.
template <class System, Scalar Target, class... Options>
inline constexpr bool is_autonomous_tube =
    is_autonomous_without_cost<System> && !depends_on<Target>(leaf::time | leaf::solution) &&
    !options_move<Options...>;

/// The least time T to the target, which solves H(x, ∇T) = -1, where H is the optimal f · ∇T.
template <AnyDynamics System, Scalar Target, Domain G, class... Options>
Solution least_time(const System& system, const Target& target, const G& domain, double horizon,
                    const std::function<Solution()>& by_tube, const Options&... options) {
    constexpr std::size_t axes = G::dimension;
    check_horizon(horizon);
    static_cast<void>(check_options<Options...>());
    SteadyProblem problem = time_problem("time_to_reach()", domain, horizon, options...);
    if (problem.mesh.has_values_or_slopes()) {
        return by_tube(); // Boundary data applies to the tube's function, not to a time.
    }
    system.require_inputs(problem.mesh);
    // For a tube, `at_most` adds to the target, and `at_least` adds an obstacle.
    problem.sources = {source_on<axes>(problem.mesh, min(target, tightest<true>(options...)))};
    if constexpr (((PlainBound<Options> && is_bound<false, Options>) || ...)) {
        problem.obstacles.push_back(shape_on<axes>(-tightest<false>(options...), problem.mesh));
    }
    // The least time jumps if the system cannot move in every direction. A tube's function is
    // continuous, so it places the jump more sharply than sweeps do. But only sweeps are sure to
    // respect every wall and periodic seam.
    if (problem.obstacles.empty() && !problem.sources[0].shape.may_wrap() &&
        !problem.mesh.has_boundary_data() && !problem.mesh.is_embedded()) {
        problem.solve_by_tube = by_tube;
    }
    const auto f = expand<axes>(-system.hamiltonian() - One{});
    if constexpr (has_minimising_player<System>) {
        return solve_undiscounted<axes, false>(f, std::move(problem));
    } else {
        // No player minimises, so as an eikonal equation F would have a negative speed.
        return sweep(problem, equation_maker<axes>(f, problem.mesh));
    }
}

template <int Direction, AnyDynamics System, class Target, Domain G, class... Options>
Solution reach(const System& system, const Target& target, const G& domain, double horizon,
               const Options&... options) {
    check_horizon(horizon);
    const double end =
        settings_from(start_of_data(target), 0, options...).start + Direction * horizon;
    if constexpr (!check_fit<System, G>()) {
        return Refused{}.solution();
    } else if constexpr (system.require_inputs(Mesh(domain)); Direction < 0) {
        return solve(symbols::phi_t + system.hamiltonian(), target, domain, end, options...);
    } else {
        return solve(symbols::phi_t + system.forward_hamiltonian(), target, domain, end,
                     options...);
    }
}

} // namespace detail

/// The states from which the system ends in `target` when the horizon is up. With a running cost,
/// it is the value function for the final cost `target`, which may be any initial data.
template <AnyDynamics System, class Target, Domain G, class... Options>
Solution backward_set(const System& system, const Target& target, const G& domain, double horizon,
                      const Options&... options) {
    return detail::reach<-1>(system, target, domain, horizon, options...);
}

/// The states from which the system is in `target`, which may move, at some time within the
/// horizon. The value is kept at or below `target`, as in the variational inequality of [FCTS].
template <AnyDynamics System, detail::Scalar Target, Domain G, class... Options>
Solution backward_tube(const System& system, const Target& target, const G& domain, double horizon,
                       const Options&... options) {
    using Meaning = detail::Passage::Meaning;
    constexpr bool is_autonomous = detail::is_autonomous_tube<System, Target, Options...>;
    constexpr bool is_quickest = is_autonomous && detail::control_minimises<System>;
    return backward_set(
        system, target, domain, horizon, at_most(target),
        detail::ValueMeaning{is_quickest ? Meaning::tube : Meaning::evolving, is_autonomous},
        options...);
}

/// The states in which the system can be when the horizon is up, having started in `origin`.
template <AnyDynamics System, class Origin, Domain G, class... Options>
Solution forward_set(const System& system, const Origin& origin, const G& domain, double horizon,
                     const Options&... options) {
    return detail::reach<1>(system, origin, domain, horizon, options...);
}

/// The states in which the system can be when the horizon is up, having started in `origin` at any
/// time. If nothing depends on t, these are all the states that it can visit.
template <AnyDynamics System, detail::Scalar Origin, Domain G, class... Options>
Solution forward_tube(const System& system, const Origin& origin, const G& domain, double horizon,
                      const Options&... options) {
    const detail::ValueMeaning meaning{detail::Passage::Meaning::evolving,
                                       detail::is_autonomous_tube<System, Origin, Options...>};
    return forward_set(system, origin, domain, horizon, at_most(origin), meaning, options...);
}

/// The least time in which the system can be sure to enter `target`, or `horizon` where that is
/// not enough. If nothing depends on t, it solves the stationary equation, and otherwise it notes
/// when a backward tube covers each node.
template <AnyDynamics System, detail::Scalar Target, Domain G, class... Options>
Solution time_to_reach(const System& system, const Target& target, const G& domain, double horizon,
                       const Options&... options) {
    using namespace detail;
    constexpr bool is_stationary =
        is_autonomous_tube<System, Target, Options...> && !(StepObserver<Options> || ...) &&
        !is_distributed<Options...> && G::layout != Layout::curvilinear &&
        G::dimension <= most_steady_axes && System::dimension == G::dimension;
    constexpr bool is_refused = is_stationary && asks_for_device<Options...>;
    static_assert(!is_refused, "hamlet: this time_to_reach is a stationary problem, which does not "
                               "run on a GPU; leave backend(...) out, or use backward_tube");
    if constexpr (is_refused) {
        return Refused{}.solution();
    } else {
        const auto by_tube = [&] {
            return crossing_times("time_to_reach()", horizon, [&](const auto& note) {
                return backward_tube(system, target, domain, horizon, note, options...);
            });
        };
        if constexpr (is_stationary) {
            return least_time(system, target, domain, horizon, by_tube, options...);
        } else {
            return by_tube();
        }
    }
}

} // namespace hamlet
