#pragma once

#include <hamlet/solver/estimate_error.hpp>
#include <hamlet/solver/observe/progress_bar.hpp>
#include <hamlet/solver/solve_error.hpp>
#include <hamlet/solver/stepper.hpp>

#include <utility>

namespace hamlet {
namespace detail {

template <class Option>
auto watcher_of([[maybe_unused]] const Option& given) {
    if constexpr (std::derived_from<Option, Watcher>) {
        return given;
    } else {
        return Watcher{};
    }
}

/// Steps to the end. At the start and after each step, `next_target()` gives the time that the next
/// step must not pass, or `nullopt` to stop.
template <Floating S>
Solution run_to_end(TimeIntegrator<S>& run, FunctionRef<std::optional<double>()> next_target) {
    Ranks& ranks = run.mesh().ranks();
    ProgressBar bar(run.settings().shows_progress && ranks.rank() == 0 &&
                        Monitored::present() == nullptr,
                    run.time(), run.settings().end);
    try {
        ranks.together([&] {
            while (const std::optional<double> target = next_target()) {
                if (*target != run.time()) {
                    run.step_towards(*target);
                }
                bar.show(run.time());
            }
        });
    } catch (const error& cause) {
        throw solve_error(cause, run.release_workspace());
    }
    if (run.settings().prints_warnings && ranks.rank() == 0) {
        print_warnings_of(run.report());
    }
    return run.release_workspace();
}

template <class Stepper, std::derived_from<Watcher>... Watchers>
HAMLET_INLINE Solution drive(Stepper run, Watchers... watchers) {
    (watchers.restore(run), ...);
    return run_to_end(run.internals(), [&] {
        bool goes_on = !run.done();
        ((goes_on = watchers.look(run) && goes_on), ...);
        (watchers.keep(run, !goes_on), ...);
        double target = run.internals().settings().end;
        ((target = watchers.stop_before(target)), ...);
        return goes_on ? std::optional(target) : std::nullopt;
    });
}

} // namespace detail

/// Solves `equation` from `initial` until `final_time`, which may lie before the start.
///
/// `initial` is an expression in the coordinates and t, a number, a callable with one double an
/// axis, or a `Solution`, whose time is then the start. The options come in any order.
template <detail::EquationLike E, class Data, Domain G, class... Options>
Solution solve(const E& equation, Data&& initial, const G& domain, double final_time,
               const Options&... options) {
    if constexpr (detail::check_problem<E, Data, G, Options...>()) {
        constexpr bool estimates = detail::count_of<detail::EstimateError, Options...> != 0;
        static_assert(
            !estimates || !detail::is_distributed<Options...>,
            "hamlet: estimate_error() runs on one process; leave it or distributed(...) out");
        static_assert(!estimates || !detail::is_banded<Options...>,
                      "hamlet: estimate_error() compares grids, but a band's width is in cells; "
                      "leave it or narrow_band(...) out");
        if constexpr (estimates) {
            detail::check_can_estimate(domain.box().axes());
        }
        Solution u =
            detail::drive(detail::make_stepper(equation, initial, domain, final_time, options...),
                          detail::watcher_of(options)...);
        if constexpr (estimates && !detail::is_distributed<Options...>) {
            return detail::estimate_for(std::move(u), equation, initial, domain, options...);
        } else {
            return u;
        }
    } else {
        return detail::Refused{}.solution();
    }
}

/// An axis is not yet a grid.
template <detail::EquationLike E, class Data, class... Options>
Solution solve(const E& /*equation*/, Data&& /*initial*/, const Axis& /*axis*/,
               double /*final_time*/, const Options&... /*options*/) {
    static_assert(detail::never<E>, "hamlet: an axis is not yet a grid; write grid(uniform(...))");
    return detail::Refused{}.solution();
}

} // namespace hamlet
