#pragma once

#include <hamlet/solver/stepper.hpp>
#include <hamlet/steady/policy_iteration.hpp>
#include <hamlet/steady/set_up.hpp>

#ifndef HAMLET_COMPILED_ALL
#include <hamlet/steady/eigen_solver.hpp>
#endif

namespace hamlet {
namespace detail {

template <class T>
concept SteadyOption = is_source<T> || is_source_list<T> || AnyBound<T> || AnyScheme<T> ||
    (count_of<T, Tolerance, Threads, ShowProgress, PrintWarnings, Precision<double>> == 1);

/// Whether the arguments make a stationary problem. If not, a static_assert names the first fault.
template <EquationLike E, class Data, Domain G, class... Options>
constexpr bool check_steady() {
    using R = decltype(residual(std::declval<E>()));
    constexpr bool is_still = !depends_on<R>(leaf::rate | leaf::time) && !options_move<Options...>;
    constexpr bool has_phi = !is_still || depends_on<R>(leaf::solution);
    constexpr bool is_local = !is_distributed<Options...> && !asks_for_device<Options...>;
    constexpr bool known = !is_local || (SteadyOption<Options> && ...);
    constexpr bool fits = G::layout != Layout::curvilinear && G::dimension <= most_steady_axes;
    static_assert(is_still,
                  "hamlet: a stationary problem cannot use phi_t or t; leave them out, or "
                  "use solve");
    static_assert(has_phi, "hamlet: the equation has no phi in it");
    static_assert(!is_distributed<Options...>,
                  "hamlet: steady cannot take distributed(...); run it in one process");
    static_assert(!asks_for_device<Options...>,
                  "hamlet: steady does not run on a GPU; leave backend(...) out, or use solve with "
                  "until_steady()");
    static_assert(known, "hamlet: an option of steady must be source(...), obstacle(...), "
                         "at_least(...), at_most(...), tolerance(...), a scheme or threads(...)");
    static_assert(fits,
                  "hamlet: steady needs a tensor or an embedded grid with at most 6 axes; for "
                  "a sphere, write spherical_grad(phi) on a tensor grid");
    static_assert(vectors_fit<G::dimension, R>, "hamlet: a vec(...) that meets grad(phi) needs one "
                                                "component for each axis of the grid");
    if constexpr (is_still && has_phi && is_local && known && fits &&
                  vectors_fit<G::dimension, R>) {
        if constexpr (check_axes<R, G::dimension>()) {
            return check_data<std::decay_t<Data>, G::dimension>();
        }
    }
    return false;
}

template <Domain G, class... Options>
SteadyProblem steady_problem(std::string_view call, const G& domain, const Options&... options) {
    SteadyProblem problem = time_problem(call, domain, infinity, options...);
    problem.is_time = false;
    problem.tolerance = settings_from(0, 0, options...).tolerance.value_or(problem.tolerance);
    take_sources<G::dimension>(problem, options...);
    take_bounds<G::dimension>(problem, options...);
    if (problem.mesh.has_changing_data()) {
        fail(call, " needs boundary data that does not depend on t");
    }
    return problem;
}

template <EquationLike E, class Data, Domain G, class... Options>
Solution solve_steady(std::string_view call, const E& equation, [[maybe_unused]] Data& guess,
                      const G& domain, const Options&... options) {
    if constexpr (check_steady<E, Data, G, Options...>()) {
        constexpr std::size_t axes = G::dimension;
        SteadyProblem problem = steady_problem(call, domain, options...);
        const auto f = stationary_form<axes>(residual(equation), problem.mesh);
        using F = std::remove_const_t<decltype(f)>;
        if constexpr (steady_method<F, axes> != SteadyMethod::policy_iteration) {
            return solve_undiscounted<axes, (PlainBound<Options> || ...)>(f, std::move(problem));
        } else {
            if constexpr (!depends_on<F>(leaf::value)) {
                problem.require_level();
            }
            need_doubles(call, problem.mesh.size(), 1);
            std::vector<double> start(problem.mesh.size());
            const auto value = node_values<axes>(guess, problem.mesh);
            problem.mesh.each_node([&](std::size_t node, const AnyPoint& at) {
                start[node] = problem.mesh.holds(node) ? value(node, at) : 0;
            });
            return iterate_policy(problem, equation_maker<axes>(f, problem), std::move(start),
                                  solve_with_eigen<double>);
        }
    } else {
        return Refused{}.solution();
    }
}

} // namespace detail

/// The viscosity solution of F = lhs - rhs = 0: the state at which φ_t + F = 0 would settle. A node
/// that nothing reaches is infinite. `guess` is any initial data, and `steps()` of the result
/// counts the iterations.
template <detail::EquationLike E, class Data, Domain G, class... Options>
Solution steady(const E& equation, Data&& guess, const G& domain, const Options&... options) {
    return detail::solve_steady("steady()", equation, guess, domain, options...);
}

} // namespace hamlet
