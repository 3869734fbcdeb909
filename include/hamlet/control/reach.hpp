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

/// The value that a tube starts from in place of its target.
struct WarmStart {
    Solution value;
};

template <class Option>
decltype(auto) unless_warm_start([[maybe_unused]] const Option& given) {
    if constexpr (std::same_as<Option, WarmStart>) {
        return Watcher{};
    } else {
        return given;
    }
}

/// The value of the first `WarmStart` among the options, or else the target.
const auto& first_value(const auto& target) {
    return target;
}

template <class Target, class First, class... Rest>
const auto& first_value([[maybe_unused]] const Target& target, [[maybe_unused]] const First& first,
                        [[maybe_unused]] const Rest&... rest) {
    if constexpr (std::same_as<First, WarmStart>) {
        return first.value;
    } else {
        return first_value(target, rest...);
    }
}

/// A target as a set, unless its values are a cost.
template <class System, Scalar Target>
auto target_of(const Target& target) {
    if constexpr (is_without_cost<System>) {
        return as_set(target);
    } else {
        return target;
    }
}

/// Gives times that a tube made the velocity of their rays, and the `sources` at which those end.
template <std::size_t D, Scalar H>
Solution with_rays(const Solution& times, const H& h, std::vector<Source> sources = {}) {
    Passage passage = times.passage();
    passage.sources = std::move(sources);
    passage.velocity = velocity_of_times<D>(h, times.mesh().periods());
    return times.with_meaning({times.values().begin(), times.values().end()}, std::move(passage));
}

/// The least time T to the target, which solves H(x, ∇T) = -1, where H is the optimal f · ∇T.
template <AnyDynamics System, Scalar Target, Domain G, class... Options>
Solution least_time(const System& system, const Target& target, const G& domain, double horizon,
                    const std::function<Solution()>& by_tube, const Options&... options) {
    constexpr std::size_t axes = G::dimension;
    check_horizon(horizon);
    static_cast<void>(check_options<Options...>());
    SteadyProblem problem = time_problem("time_to_reach()", domain, horizon, options...);
    if (problem.mesh.has_values_or_slopes()) {
        // Boundary data applies to the tube's function, not to a time.
        return with_rays<axes>(by_tube(), -system.hamiltonian());
    }
    system.require_inputs(problem.mesh);
    // For a tube, `at_most` adds to the target, and `at_least` adds an obstacle.
    problem.sources = {source_on<axes>(problem.mesh, min(target, tightest<true>(options...)))};
    if constexpr (((PlainBound<Options> && is_bound<false, Options>) || ...)) {
        problem.walls.push_back(shape_on<axes>(-tightest<false>(options...), problem.mesh));
    }
    // The least time jumps if the system cannot move in every direction. A tube's function is
    // continuous, so it places the jump more sharply than sweeps do. But only sweeps keep paths in
    // an embedded domain, or hold them to a state constraint exactly.
    if (!problem.mesh.has_boundary_data() && !problem.mesh.is_embedded()) {
        problem.solve_by_tube = [&, sources = problem.sources] {
            return with_rays<axes>(by_tube(), -system.hamiltonian(), sources);
        };
    }
    const auto f =
        with_periods(expand<axes>(-system.hamiltonian() - One{}), problem.mesh.periods());
    if constexpr (has_minimising_player<System>) {
        return solve_undiscounted<axes, false>(f, std::move(problem));
    } else {
        // No player minimises, so as an eikonal equation F would have a negative speed.
        return sweep(problem, equation_maker<axes>(f, problem));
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

/// An option of `backward_tube` and `forward_tube`: the run goes on from this value, and from its
/// time, in place of the target. The result holds the tube of its own horizon, and also the states
/// that end in the value's set. So after a change to the problem it errs towards too large a set.
inline detail::WarmStart warm_start(Solution value) {
    return {std::move(value)};
}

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
    constexpr bool is_quickest = is_autonomous && detail::control_minimises<System> &&
                                 detail::count_of<detail::WarmStart, Options...> == 0;
    const auto set = detail::target_of<System>(target);
    return backward_set(
        system, detail::first_value(set, options...), domain, horizon, at_most(set),
        detail::ValueMeaning{is_quickest ? Meaning::tube : Meaning::evolving, is_autonomous},
        detail::unless_warm_start(options)...);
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
    const auto set = detail::target_of<System>(origin);
    return forward_set(system, detail::first_value(set, options...), domain, horizon, at_most(set),
                       meaning, detail::unless_warm_start(options)...);
}

/// How long after its departure from `origin` the system can first be at each state, or `horizon`
/// if it cannot. It departs at t = 0, or at the `start_time`. The dynamics and obstacles may move.
template <AnyDynamics System, detail::Scalar Origin, Domain G, class... Options>
Solution earliest_arrival(const System& system, const Origin& origin, const G& domain,
                          double horizon, const Options&... options) {
    using namespace detail;
    const Solution times = crossing_times("earliest_arrival()", horizon, [&](const auto& note) {
        return forward_set(system, as_set(origin), domain, horizon, note, options...);
    });
    if constexpr (System::dimension == G::dimension) {
        return with_rays<G::dimension>(times, system.forward_hamiltonian());
    } else {
        return Refused{}.solution();
    }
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
    static_assert(count_of<WarmStart, Options...> == 0,
                  "hamlet: warm_start(...) is an option of backward_tube and forward_tube alone");
    if constexpr (is_refused || count_of < WarmStart, Options... >> 0) {
        return Refused{}.solution();
    } else {
        const auto by_tube = [&] {
            return crossing_times(
                "time_to_reach()", horizon,
                [&](const auto& note) {
                    return backward_tube(system, target, domain, horizon, note, options...);
                },
                !depends_on<Target>(leaf::time) && !options_move<Options...>);
        };
        if constexpr (is_stationary) {
            return least_time(system, target, domain, horizon, by_tube, options...);
        } else if constexpr (System::dimension == G::dimension) {
            return with_rays<G::dimension>(by_tube(), -system.hamiltonian());
        } else {
            return by_tube();
        }
    }
}

} // namespace hamlet
