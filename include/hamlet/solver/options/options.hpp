#pragma once

#include <hamlet/grid/passage.hpp>
#include <hamlet/numeric/error.hpp>
#include <hamlet/scheme/scheme.hpp>
#include <hamlet/time/settings.hpp>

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

struct Tolerance {
    double value;
};

struct BandWidth {
    double value;
};

struct StartTime {
    double value;
};

struct BackwardInTime {};

/// The factors by which a solve for an estimate of the error has wider cells and longer steps.
struct Coarsening {
    double cells;
    double step;
};

struct PrintWarnings {
    bool value;
};

struct Threads {
    std::size_t value;
};

template <class S>
struct Precision {};

/// The name of a back end.
template <bool IsPlain>
struct BackendName {};

template <bool IsPlain>
struct Backend {};

/// A back end on a device. `<hamlet/gpu.hpp>` makes them.
struct DeviceBackend {
    Driver& (*open)();
};

/// Only `<hamlet/mpi.hpp>` defines it.
class Distributed;

template <bool IsUpper, Scalar E>
struct Bound {
    E value;
};

/// A lower bound on φ that represents a wall. The wall is where the bound is positive.
template <Scalar E>
struct Obstacle : Bound<false, E> {};

template <class T>
inline constexpr bool is_obstacle = false;

template <Scalar E>
inline constexpr bool is_obstacle<Obstacle<E>> = true;

/// Records in a run's solutions what their values mean.
struct ValueMeaning {
    Passage::Meaning meaning;
    bool levels_are_independent = false; ///< As in `Settings`.
};

template <bool IsUpper, class T>
inline constexpr bool is_bound = !IsUpper && is_obstacle<T>;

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

/// The base of the options that act between the steps of `solve`, which calls its functions in the
/// order below.
struct Watcher {
    /// Called once before the first step. It may replace the state.
    static void restore(const auto& /*run*/) {}
    /// Called at the start and after each step. Returning false stops the run.
    static bool look(const auto& /*run*/) { return true; }
    /// Called after every option's `look`, to save the state.
    static void keep(const auto& /*run*/, bool /*last*/) {}
    /// An earlier time than `target` on which a step must land, or else `target`.
    static double stop_before(double target) { return target; }
};

struct ShowProgress : Watcher {
    bool value;
};

struct EstimateError : Watcher {};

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
using PrecisionOf = std::conditional_t<asks_for_single<Options...>, float, double>;
template <class... Options>
inline constexpr bool asks_for_plain = count_of<Backend<true>, Options...> > 0;
template <class... Options>
inline constexpr bool asks_for_device = count_of<DeviceBackend, Options...> > 0;
template <class... Options>
inline constexpr bool is_distributed = count_of<Distributed, Options...> > 0;

template <class... Options>
inline constexpr bool is_banded = count_of<BandWidth, Options...> > 0;

template <class T>
concept AnyOption = AnyScheme<T> || AnyBound<T> || std::derived_from<T, Watcher> ||
    (count_of<T, Cfl, TimeStep, Tolerance, BandWidth, Threads, StartTime, Precision<float>,
              Precision<double>, Backend<true>, Backend<false>, DeviceBackend, Distributed,
              ValueMeaning, BackwardInTime, PrintWarnings> == 1);

/// Whether these can be the options of one run. It stops the compiler if not.
template <class... Options>
constexpr bool check_options() {
    constexpr bool known = (AnyOption<Options> && ...);
    constexpr bool one_scheme = (0 + ... + (AnyScheme<Options> ? 1 : 0)) <= 1;
    constexpr bool one_cfl = count_of<Cfl, Options...> <= 1;
    constexpr bool one_step = count_of<TimeStep, Options...> <= 1;
    constexpr bool one_rule = count_of<Cfl, Options...> == 0 || count_of<TimeStep, Options...> == 0;
    constexpr bool one_tolerance = count_of<Tolerance, Options...> <= 1;
    constexpr bool one_control = count_of<Tolerance, Options...> == 0 ||
                                 count_of<Cfl, Options...> + count_of<TimeStep, Options...> == 0;
    constexpr bool one_count = count_of<Threads, Options...> <= 1;
    constexpr bool one_start = count_of<StartTime, Options...> <= 1;
    constexpr bool one_precision =
        count_of<Precision<float>, Options...> + count_of<Precision<double>, Options...> <= 1;
    constexpr bool one_bar = count_of<ShowProgress, Options...> <= 1;
    constexpr bool one_group = count_of<Distributed, Options...> <= 1;
    constexpr bool one_band = count_of<BandWidth, Options...> <= 1;
    constexpr bool one_backend = count_of<Backend<true>, Options...> +
                                     count_of<Backend<false>, Options...> +
                                     count_of<DeviceBackend, Options...> <=
                                 1;
    constexpr bool has_ranks = !asks_for_plain<Options...> || !is_distributed<Options...>;
    static_assert(one_backend, "hamlet: backend(...) is given twice; it may appear once");
    static_assert(has_ranks,
                  "hamlet: backend(plain) runs on one process; leave it or distributed(...) out");
    static_assert(
        known, "hamlet: an option must be a scheme, cfl(...), time_step(...), tolerance(...), "
               "narrow_band(...), threads(...), backend(...), "
               "start_time(...), precision<...>, at_least(...), at_most(...), observe(...), "
               "snapshots(...), progress(...), checkpoint(...), resume(...) or distributed(...)");
    static_assert(one_scheme, "hamlet: a scheme is given twice; each option may appear once");
    static_assert(one_cfl, "hamlet: cfl(...) is given twice; each option may appear once");
    static_assert(one_step, "hamlet: time_step(...) is given twice; each option may appear once");
    static_assert(one_rule, "hamlet: cfl(...) and time_step(...) both set the step; give one");
    static_assert(one_tolerance,
                  "hamlet: tolerance(...) is given twice; each option may appear once");
    static_assert(
        one_control,
        "hamlet: tolerance(...) sets the step, as cfl(...) and time_step(...) do; give one");
    static_assert(one_count, "hamlet: threads(...) is given twice; each option may appear once");
    static_assert(one_start, "hamlet: start_time(...) is given twice; each option may appear once");
    static_assert(one_precision,
                  "hamlet: precision<...> is given twice; each option may appear once");
    static_assert(one_bar, "hamlet: progress(...) is given twice; it may appear once");
    static_assert(one_group, "hamlet: distributed(...) is given twice; it may appear once");
    static_assert(one_band, "hamlet: narrow_band(...) is given twice; it may appear once");
    return known && one_backend && has_ranks && one_band && one_scheme && one_cfl && one_step &&
           one_rule && one_tolerance && one_control && one_count && one_start && one_precision &&
           one_bar && one_group;
}

constexpr auto scheme_among() {
    return kernel<3>();
}

template <class First, class... Rest>
constexpr auto scheme_among([[maybe_unused]] const First& first,
                            [[maybe_unused]] const Rest&... rest) {
    if constexpr (AnyScheme<First>) {
        return first;
    } else {
        return scheme_among(rest...);
    }
}

/// Writes an option into the settings, if it is one of the plain numbers.
template <class Option>
void set_option([[maybe_unused]] Settings& settings, [[maybe_unused]] const Option& given) {
    if constexpr (std::same_as<Option, Cfl>) {
        settings.given_cfl = given.value;
    } else if constexpr (std::same_as<Option, Tolerance>) {
        settings.tolerance = given.value;
    } else if constexpr (std::same_as<Option, BandWidth>) {
        settings.band_cells = given.value;
    } else if constexpr (std::same_as<Option, TimeStep>) {
        settings.fixed_step = given.value;
    } else if constexpr (std::same_as<Option, StartTime>) {
        settings.start = given.value;
    } else if constexpr (std::same_as<Option, Threads>) {
        settings.threads = given.value;
    } else if constexpr (std::same_as<Option, ShowProgress>) {
        settings.shows_progress = given.value;
    } else if constexpr (std::same_as<Option, Coarsening>) {
        settings.step_factor = given.step;
        settings.cell_factor = given.cells;
        if (settings.fixed_step) {
            *settings.fixed_step *= given.step;
        } else if (settings.tolerance) {
            // The error of one step goes as its fourth power.
            settings.tolerance = std::min(0.5, *settings.tolerance * math::power<4>(given.step));
        } else if (given.step != given.cells) {
            settings.given_cfl = settings.cfl() * given.step / given.cells;
        }
    } else if constexpr (std::same_as<Option, DeviceBackend>) {
        settings.open_device = given.open;
    } else if constexpr (std::same_as<Option, PrintWarnings>) {
        settings.prints_warnings = given.value;
    } else if constexpr (std::same_as<Option, ValueMeaning>) {
        settings.levels_are_independent = given.levels_are_independent;
    }
}

template <class... Options>
Settings settings_from(double default_start, double end, const Options&... options) {
    Settings settings{default_start, end};
    (set_option(settings, options), ...);
    return settings;
}

} // namespace detail

/// Sets the CFL number: Δt = number / Σ_d (speed_d / h_d). The default is 0.5. With terms of second
/// order, this Δt is only an upper bound, and the default `tolerance` still holds.
inline detail::Cfl cfl(double number) {
    return {detail::positive("cfl", number)};
}

/// A fixed step. It is a length of time: positive whichever way time runs.
inline detail::TimeStep time_step(double length) {
    return {detail::positive("time_step", length)};
}

/// Chooses each step so that its estimated error stays under the fraction `share` of the range of
/// φ. It is the default where H has terms of second order, with a fraction that follows the grid's
/// own error.
inline detail::Tolerance tolerance(double share) {
    if (!(share > 0 && share < 1)) {
        detail::fail("tolerance(", share,
                     ") needs a share of the range of phi, above 0 and below 1");
    }
    return {share};
}

/// Advances only the nodes within `cells` cells of the zero level set, and keeps φ their signed
/// distance from it. All other nodes hold plus or minus the band's half-width.
inline detail::BandWidth narrow_band(double cells = 6) {
    constexpr double least = 4; // WENO5 reads three nodes past those beside the front.
    if (!(cells >= least) || !std::isfinite(cells)) {
        detail::fail("narrow_band(", cells, ") needs a finite number of cells, from ", least,
                     " up");
    }
    return {cells};
}

/// The time of the initial data. The default is 0, or the time of a `Solution`.
inline detail::StartTime start_time(double time) {
    return {time};
}

/// Makes `rate_of` give the rate for a stepper that goes backward in time, so that Ĥ is upwind for
/// that direction.
inline constexpr detail::BackwardInTime backward_in_time{};

/// After every stage, φ is raised to `g` where it is less. It takes precedence over `at_most`.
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

/// Makes `solve` estimate its error at each node, which the solution's `error()` then gives. That
/// takes up to twice as long as the solve itself on a line, and less with more axes.
inline detail::EstimateError estimate_error() {
    return {};
}

/// Whether a solver prints the `warnings` of its report on standard error. It does by default.
inline detail::PrintWarnings print_warnings(bool printed) {
    return {printed};
}

/// What φ is stored and computed in: `double`, the default, or `float`.
template <detail::Floating S>
inline constexpr detail::Precision<S> precision{};

/// The back end of short scalar loops on one thread, which defines what every other must compute.
inline constexpr detail::BackendName<true> plain{};

/// The back end of vectorised loops on all threads. It is the default.
inline constexpr detail::BackendName<false> simd{};

/// Which loops run the scheme: `plain` or `simd`. `<hamlet/gpu.hpp>` adds `cuda` and `opencl`.
template <bool IsPlain>
constexpr detail::Backend<IsPlain> backend(detail::BackendName<IsPlain> /*name*/) {
    return {};
}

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
