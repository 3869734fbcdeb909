#pragma once

#include <hamlet/grid/field.hpp>
#include <hamlet/level_set/motion.hpp>
#include <hamlet/solver/observe/crossing_times.hpp>
#include <hamlet/solver/solve.hpp>
#include <hamlet/steady/set_up.hpp>

#include <vector>

namespace hamlet {
namespace detail {

template <class Speed, class... Options>
constexpr bool check_arrival() {
    using C = decltype(as_expression(std::declval<Speed>()));
    constexpr bool is_fixed = !depends_on<C>(leaf::time);
    constexpr bool is_given = !depends_on<C>(leaf::solution);
    static_assert(is_fixed, "hamlet: arrival_time needs a speed that does not depend on t");
    static_assert(is_given, "hamlet: arrival_time needs a speed that does not depend on phi");
    static_assert(!is_distributed<Options...>,
                  "hamlet: arrival_time cannot take distributed(...), since its front is followed "
                  "in one process");
    static_assert(!asks_for_device<Options...>,
                  "hamlet: arrival_time does not run on a GPU; leave backend(...) out");
    if constexpr (is_fixed && is_given && !is_distributed<Options...> &&
                  !asks_for_device<Options...>) {
        return check_options<Options...>();
    } else {
        return false;
    }
}

/// One table of arrival times for each of the `sources`.
template <Operand Speed, Scalar Where, Domain G, class... Options>
std::vector<Solution> arrivals(std::string_view call, const Speed& speed,
                               std::span<const Where> sources, const G& domain, double horizon,
                               const Options&... options) {
    constexpr std::size_t axes = G::dimension;
    if constexpr (G::layout == Layout::curvilinear || axes > most_steady_axes) {
        fail(call, " needs a tensor or an embedded grid with at most ", most_steady_axes, " axes");
    } else if constexpr (check_axes<decltype(as_expression(speed)), axes>()) {
        constexpr bool is_bounded = (PlainBound<Options> || ...);
        SteadyProblem problem = time_problem(call, domain, horizon, options...);
        take_bounds<axes>(problem, options...);
        std::vector<std::vector<Source>> lists;
        for (const Where& shape : sources) {
            lists.push_back({source_on<axes>(problem.mesh, shape)});
        }
        const auto f = stationary_form<axes>(by_normal_speed(speed) - One{}, problem.mesh);
        if constexpr (steady_method<std::remove_const_t<decltype(f)>, axes, is_bounded> ==
                      SteadyMethod::marching) {
            const Medium medium = medium_of<axes>(f, problem);
            return march_each<axes>(problem, medium, lists,
                                    settings_from(0, 0, options...).threads);
        } else {
            std::vector<Solution> all;
            for (const std::vector<Source>& list : lists) {
                problem.sources = list;
                all.push_back(solve_undiscounted<axes, is_bounded>(f, problem));
            }
            return all;
        }
    } else {
        return {};
    }
}

} // namespace detail

/// When a front that leaves the shape `source` at this speed comes to each node: the T for which
/// speed |∇T| = 1. Nodes that it does not reach in time hold `horizon`. The options are solve's.
template <detail::Operand Speed, detail::Scalar Source, Domain G, class... Options>
Solution arrival_time(const Speed& speed, const Source& source, const G& domain, double horizon,
                      const Options&... options) {
    using namespace detail;
    positive("arrival_time with the horizon", horizon);
    if constexpr (!check_arrival<Speed, Options...>()) {
        return Refused{}.solution();
    } else if constexpr (options_move<Options...> || G::layout == Layout::curvilinear) {
        return crossing_times("arrival_time()", horizon, [&](const auto& note) {
            return solve(symbols::phi_t + by_normal_speed(speed), as_set(source), domain,
                         settings_from(0, 0, options...).start + horizon, note, options...);
        });
    } else {
        Solution times = std::move(arrivals("arrival_time()", speed, std::span(&source, 1), domain,
                                            horizon, options...)[0]);
        if constexpr ((StepObserver<Options> || ...)) {
            // Observers and snapshots see the front move, as min(T, t).
            const Solution seen = solve(symbols::phi_t - 1, 0, domain, horizon,
                                        at_most(field(times)), watcher_of(options)...);
            return seen.time() == horizon ? times : seen;
        } else {
            return times;
        }
    }
}

/// A table of `arrival_time` for each of many sources. The tables are computed in parallel.
template <detail::Operand Speed, detail::Scalar Source, Domain G, class... Options>
std::vector<Solution> arrival_times(const Speed& speed, const std::vector<Source>& sources,
                                    const G& domain, double horizon, const Options&... options) {
    using namespace detail;
    constexpr bool is_plain = !options_move<Options...> && !(StepObserver<Options> || ...);
    static_assert(is_plain, "hamlet: arrival_times takes no option that moves or acts between "
                            "steps; call arrival_time for each source");
    positive("arrival_times with the horizon", horizon);
    if constexpr (is_plain && check_arrival<Speed, Options...>()) {
        return arrivals("arrival_times()", speed, std::span(sources), domain, horizon, options...);
    } else {
        return {};
    }
}

} // namespace hamlet
