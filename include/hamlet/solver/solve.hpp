#pragma once

#include <hamlet/solver/progress_bar.hpp>
#include <hamlet/solver/stepper.hpp>

#include <memory>
#include <utility>

namespace hamlet {

/// A failure of `solve` once it is under way.
class solve_error : public error {
public:
    solve_error(const error& cause, Solution last)
        : error(cause), last_(std::make_shared<const Solution>(std::move(last))) {}

    /// The state after the last step that succeeded.
    [[nodiscard]] const Solution& last_good() const { return *last_; }

private:
    std::shared_ptr<const Solution> last_;
};

namespace detail {

template <class Option>
auto watcher_of([[maybe_unused]] const Option& given) {
    if constexpr (std::derived_from<Option, Watcher>) {
        return given;
    } else {
        return Watcher{};
    }
}

template <class Stepper, std::derived_from<Watcher>... Watchers>
HAMLET_SELDOM Solution drive(Stepper&& run, bool with_bar, Watchers... watchers) {
    (watchers.restore(run), ...);
    const auto& domain = run.internals().domain();
    const double end = run.internals().settings().end;
    ProgressBar bar(with_bar && is_first_rank(domain), run.time(), end);
    const auto loop = [&] {
        for (;;) {
            bool goes_on = !run.done();
            ((goes_on = watchers.look(run) && goes_on), ...);
            (watchers.keep(run, !goes_on), ...);
            if (!goes_on) {
                break;
            }
            double target = end;
            ((target = watchers.stop_before(target)), ...);
            run.step_towards(target);
            bar.show(run.time());
        }
    };
    try {
        sharing_failure(domain, loop);
    } catch (const error& cause) {
        throw solve_error(cause, std::forward<Stepper>(run).solution());
    }
    return std::forward<Stepper>(run).solution();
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
        return detail::drive(
            detail::make_stepper(equation, initial, domain, final_time, options...),
            detail::option<detail::ShowProgress>(options...).value_or(true),
            detail::watcher_of(options)...);
    } else {
        return detail::Refused{}.solution();
    }
}

} // namespace hamlet
