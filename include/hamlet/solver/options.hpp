#pragma once

#include <hamlet/numeric/error.hpp>
#include <hamlet/scheme/scheme.hpp>

#include <boost/hana/find_if.hpp>
#include <boost/hana/optional.hpp>
#include <boost/hana/tuple.hpp>

#include <cmath>
#include <concepts>
#include <optional>
#include <utility>

namespace hamlet {
namespace detail {

struct Cfl {
    double value;
};

struct TimeStep {
    double value;
};

struct StartTime {
    double value;
};

struct Threads {
    std::size_t value;
};

template <class S>
struct Precision {};

/// Only `<hamlet/mpi.hpp>` defines it.
class Distributed;

template <bool IsUpper, Scalar E>
struct Bound {
    E value;
};

template <bool IsUpper, class T>
inline constexpr bool is_bound = false;

template <bool IsUpper, Scalar E>
inline constexpr bool is_bound<IsUpper, Bound<IsUpper, E>> = true;

template <class T>
concept AnyBound = is_bound<true, T> || is_bound<false, T>;

template <bool IsUpper, Operand A>
auto bound_by(const A& given) {
    using E = decltype(as_expression(given));
    constexpr bool known = !depends_on<E>(leaf::solution);
    static_assert(known, "hamlet: a constraint may use the coordinates and t alone");
    if constexpr (known) {
        return Bound<IsUpper, E>{as_expression(given)};
    } else {
        return Bound<IsUpper, Zero>{};
    }
}

/// The tightest of the upper or the lower bounds among the options, as one expression.
template <bool IsUpper>
constexpr auto tightest() {
    return number(IsUpper ? infinity : -infinity);
}

template <bool IsUpper, class First, class... Rest>
auto tightest([[maybe_unused]] const First& first, const Rest&... rest) {
    auto others = tightest<IsUpper>(rest...);
    if constexpr (!is_bound<IsUpper, First>) {
        return others;
    } else if constexpr (IsUpper) {
        return min(first.value, others);
    } else {
        return max(first.value, others);
    }
}

/// The base of the options that act between the steps of `solve`, which calls these in this order.
struct Watcher {
    /// Before all else, it may replace the state.
    static void restore(const auto& /*run*/) {}
    /// At the start and after each step. False stops the run.
    static bool look(const auto& /*run*/) { return true; }
    /// Once all have looked.
    static void keep(const auto& /*run*/, bool /*last*/) {}
    /// The time on which a step must land before `target`, or else that.
    static double stop_before(double target) { return target; }
};

struct ShowProgress : Watcher {
    bool value;
};

inline double positive(std::string_view name, double value) {
    if (!(value > 0) || !std::isfinite(value)) {
        fail(name, "(", value, ") needs a finite number above 0");
    }
    return value;
}

template <class Wanted, class... Options>
inline constexpr int count_of = (0 + ... + (std::same_as<Wanted, Options> ? 1 : 0));

template <class... Options>
inline constexpr bool asks_for_single = count_of<Precision<float>, Options...> > 0;

template <class... Options>
inline constexpr bool is_distributed = count_of<Distributed, Options...> > 0;

template <class T>
concept AnyOption = AnyScheme<T> || AnyBound<T> || std::derived_from<T, Watcher> ||
    (count_of<T, Cfl, TimeStep, Threads, StartTime, Precision<float>, Precision<double>,
              Distributed> == 1);

/// Whether these can be the options of one run. It stops the compiler, at one fault, if not.
template <class... Options>
constexpr bool check_options() {
    constexpr std::array counts{(0 + ... + (AnyScheme<Options> ? 1 : 0)),
                                count_of<Cfl, Options...>,
                                count_of<TimeStep, Options...>,
                                count_of<Threads, Options...>,
                                count_of<StartTime, Options...>,
                                count_of<Cfl, Options...> + count_of<TimeStep, Options...>,
                                count_of<Precision<float>, Options...> +
                                    count_of<Precision<double>, Options...>,
                                count_of<ShowProgress, Options...>,
                                count_of<Distributed, Options...>,
                                (AnyOption<Options> && ...) ? 0 : 2};
    constexpr auto first =
        std::find_if(counts.begin(), counts.end(), [](int count) { return count > 1; }) -
        counts.begin();
    static_assert(first != 0, "hamlet: a scheme is given twice; each option may appear once");
    static_assert(first != 1, "hamlet: cfl(...) is given twice; each option may appear once");
    static_assert(first != 2, "hamlet: time_step(...) is given twice; each option may appear once");
    static_assert(first != 3, "hamlet: threads(...) is given twice; each option may appear once");
    static_assert(first != 4,
                  "hamlet: start_time(...) is given twice; each option may appear once");
    static_assert(first != 5, "hamlet: cfl(...) and time_step(...) both set the step; give one");
    static_assert(first != 6, "hamlet: precision<...> is given twice; each option may appear once");
    static_assert(first != 7, "hamlet: progress(...) is given twice; it may appear once");
    static_assert(first != 8, "hamlet: distributed(...) is given twice; it may appear once");
    static_assert(
        first != 9,
        "hamlet: an option must be a scheme, cfl(...), time_step(...), threads(...), "
        "start_time(...), precision<...>, at_least(...), at_most(...), observe(...), "
        "snapshots(...), progress(...), checkpoint(...), resume(...) or distributed(...)");
    return first == std::ssize(counts);
}

template <class Wanted, class... Options>
auto option(const Options&... options) {
    const auto is_wanted = []<class T>(const T&) { return hana::bool_c<std::same_as<T, Wanted>>; };
    const auto found = hana::find_if(hana::make_tuple(options...), is_wanted);
    return hana::maybe(
        std::optional<decltype(Wanted::value)>{},
        [](const auto& given) { return std::optional(given.value); }, found);
}

template <class... Options>
constexpr auto scheme_among(const Options&... options) {
    const auto picks_scheme = []<class T>(const T&) { return hana::bool_c<AnyScheme<T>>; };
    return hana::find_if(hana::make_tuple(options...), picks_scheme).value_or(kernel<3>());
}

/// The options that are plain numbers, with their defaults filled in.
struct Settings {
    double start;
    double end;
    double cfl;
    std::optional<double> fixed_step;
    std::size_t threads; ///< 0 lets the engine choose.

    [[nodiscard]] double direction() const { return end < start ? -1 : 1; }
    [[nodiscard]] double span() const { return std::abs(end - start); }

    /// A time that was summed up may miss the final one by a rounding error.
    [[nodiscard]] double snapped(double time) const {
        return std::abs(time - end) <= 1e-12 * span() ? end : time;
    }
};

template <class... Options>
Settings settings_from(double default_start, double end, const Options&... options) {
    const double start = option<StartTime>(options...).value_or(default_start);
    if (!std::isfinite(end - start)) {
        fail("the start and final times must be finite, but they are ", start, " and ", end);
    }
    return {start, end, option<Cfl>(options...).value_or(0.5), option<TimeStep>(options...),
            option<Threads>(options...).value_or(0)};
}

} // namespace detail

/// Δt = number / Σ_d (speed_d / h_d). The default is 0.5.
inline detail::Cfl cfl(double number) {
    return {detail::positive("cfl", number)};
}

/// A fixed step. It is a length of time: positive whichever way time runs.
inline detail::TimeStep time_step(double length) {
    return {detail::positive("time_step", length)};
}

/// The time of the initial data. The default is 0, or the time of a `Solution`.
inline detail::StartTime start_time(double time) {
    return {time};
}

/// After every stage, φ is raised to `g` where it is less. This wins over `at_most`.
auto at_least(const detail::Operand auto& g) {
    return detail::bound_by<false>(g);
}

/// After every stage, φ is lowered to `g` where it is greater.
auto at_most(const detail::Operand auto& g) {
    return detail::bound_by<true>(g);
}

/// Whether a solve that lasts over a second shows a bar, if standard error is a terminal. It does
/// by default.
inline detail::ShowProgress progress(bool shown) {
    return {{}, shown};
}

/// What φ is stored and computed in: `double`, the default, or `float`.
template <detail::Floating S>
inline constexpr detail::Precision<S> precision{};

/// The number of OpenMP threads. Results are bitwise the same for every count.
template <std::integral Count>
detail::Threads threads(Count count) {
    constexpr int most = 1024;
    if (std::cmp_less(count, 1) || std::cmp_greater(count, most)) {
        detail::fail("threads(", count, ") needs a count from 1 to ", most);
    }
    return {static_cast<std::size_t>(count)};
}

} // namespace hamlet
