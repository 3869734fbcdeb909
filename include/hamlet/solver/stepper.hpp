#pragma once

#include <hamlet/equation/compile.hpp>
#include <hamlet/grid/small_features.hpp>
#include <hamlet/solver/assemble.hpp>
#include <hamlet/solver/bounds.hpp>
#include <hamlet/solver/options/band_checks.hpp>
#include <hamlet/solver/options/checks.hpp>
#include <hamlet/solver/set_up.hpp>

#include <functional>
#include <map>
#include <span>

namespace hamlet {
namespace detail {

/// For the data of some fields, what takes its place.
using NewData = std::map<const Sampler*, std::shared_ptr<const Sampler>>;

/// Sets a problem up again, from a state and with new data in its fields.
template <Floating S>
using Restart = std::function<Owned<TimeIntegrator<S>>(const Solution&, const NewData&)>;

} // namespace detail

/// A solve that the caller drives. `stepper(...)` makes one. Its template arguments are not part of
/// the interface.
template <detail::Scalar H, detail::Floating S, Domain G>
class Stepper {
public:
    /// Not part of the interface.
    explicit Stepper(detail::Owned<detail::TimeIntegrator<S>> run) : run_(std::move(run)) {}

    /// Not part of the interface.
    void restart_by(detail::Restart<S> restart) { restart_ = std::move(restart); }

    /// Whether the final time is reached.
    [[nodiscard]] bool done() const { return time() == run_->settings().end; }

    /// Takes one step, unless `done()`. The SIMD back end allocates nothing for it. If it throws,
    /// the state is unchanged.
    void step() {
        if (!done()) {
            run_->step_towards(run_->settings().end);
        }
    }

    /// Takes one step that does not pass `target`, which lies between `time()` and the final time.
    void step_towards(double target) {
        if (const double stop = run_->checked_target("step_towards", target); stop != time()) {
            run_->step_towards(stop);
        }
    }

    /// Steps until exactly `target`.
    void advance_to(double target) {
        const double stop = run_->checked_target("advance_to", target);
        while (run_->settings().direction() * (stop - time()) > 0) {
            run_->step_towards(stop);
        }
    }

    /// Gives φ other values at the present time, such as those of `reinitialise`. The problem is
    /// set up again, and the counts of steps go on. If it throws, the stepper is unchanged.
    void replace(detail::Phi /*phi*/, const Solution& values) { go_on_from(values, data_); }

    /// Gives new data to a `field(...)` of the equation or of an option. `old` is that expression
    /// as the stepper first got it.
    template <detail::NodeOf<detail::Lookup> Field>
    void replace(const Field& old, Solution data) {
        detail::NewData all = data_;
        all[old.op.data.get()] = std::make_shared<detail::FieldData>(std::move(data));
        go_on_from(solution(), all);
        data_ = std::move(all);
    }

    /// The time of the present state.
    [[nodiscard]] double time() const { return run_->time(); }

    /// The number of accepted steps.
    [[nodiscard]] std::size_t steps() const { return run_->steps(); }

    /// The number of times that Ĥ was evaluated over the grid, in steps that were redone too.
    [[nodiscard]] std::size_t stages() const { return run_->stages(); }

    /// The present values, in C order, without a copy unless they are on a device. The view lasts
    /// until the next step.
    [[nodiscard]] std::span<const S> values() const { return run_->values(); }

    /// The report of the steps so far.
    [[nodiscard]] Report report() const { return run_->report(); }

    /// A copy of the present state.
    [[nodiscard]] Solution solution() const& { return run_->solution(); }

    /// The state of a stepper that is no longer needed. Its work arrays are freed before the copy
    /// is made.
    [[nodiscard]] Solution solution() && { return run_->release_workspace(); }

    /// Not part of the interface.
    [[nodiscard]] detail::TimeIntegrator<S>& internals() const { return *run_; }

private:
    void go_on_from(const Solution& values, const detail::NewData& data) {
        auto next = restart_(values.at_time(time()), data);
        next->succeed(*run_);
        run_ = std::move(next);
    }

    /// The integrator's parts point at each other, so it is on the heap and does not move with the
    /// stepper.
    detail::Owned<detail::TimeIntegrator<S>> run_;
    detail::Restart<S> restart_;
    detail::NewData data_;
};

namespace detail {

template <class Data>
double start_of_data([[maybe_unused]] const Data& initial) {
    if constexpr (std::same_as<Data, Solution>) {
        return initial.time();
    } else {
        return 0;
    }
}

/// The mesh with the walls and the meaning that the options give its solutions.
template <std::size_t D, class... Options>
HAMLET_SELDOM Mesh with_obstacles(const Mesh& mesh, [[maybe_unused]] const Options&... options) {
    Passage::Meaning meaning{};
    std::array<Shape, (0 + ... + (is_obstacle<Options> ? 1 : 0))> walls;
    [[maybe_unused]] Shape* wall = walls.data();
    [[maybe_unused]] const auto take = [&]<class Option>([[maybe_unused]] const Option& given) {
        if constexpr (std::same_as<Option, ValueMeaning>) {
            meaning = given.meaning;
        } else if constexpr (is_obstacle<Option>) {
            if constexpr (check_axes<decltype(given.value), D>()) {
                *wall++ = Shape::of<D>(-given.value, mesh.physical_axes());
            }
        }
    };
    (take(options), ...);
    return mesh.with_walls(meaning, walls);
}

/// The whole domain, or this rank's block of it.
template <Domain G, class... Options>
HAMLET_SELDOM Mesh mesh_for(const G& domain, [[maybe_unused]] const Options&... options) {
    Mesh mesh(domain);
    [[maybe_unused]] const auto take = [&]<class Option>([[maybe_unused]] const Option& given) {
        if constexpr (std::same_as<Option, Distributed>) {
            mesh = given.block_of(domain.box().axes());
        }
    };
    (take(options), ...);
    return with_obstacles<G::dimension>(mesh, options...);
}

template <Floating S>
class Traced;

/// The numbers on which the formulas run. They choose the back end.
template <class... Options>
using NumberOf = std::conditional_t<
    asks_for_plain<Options...>, PrecisionOf<Options...>,
    std::conditional_t<asks_for_device<Options...>, Traced<PrecisionOf<Options...>>,
                       PackOf<PrecisionOf<Options...>>>>;

/// The scheme that runs. A kernel reaches along whole lines, so in a narrow band WENO5 replaces it,
/// at a CFL number of at most 1.
template <class... Options>
auto scheme_to_run([[maybe_unused]] Settings& settings, const Options&... options) {
    auto method = scheme_among(options...);
    if constexpr (is_banded<Options...> && !decltype(method)::is_classical) {
        if (method.tuning.is_bare) {
            fail("narrow_band() cannot run a bare() kernel, which reaches along whole lines; use "
                 "weno5().bare(), or leave narrow_band() out");
        }
        settings.given_cfl = std::min(settings.cfl(), 1.0);
        return weno5().with(method.flux);
    } else {
        return method;
    }
}

/// What a problem with this H, number of axes, layout, scheme and options can need.
template <Scalar H, std::size_t D, Layout L, AnyScheme S, class... Options>
inline constexpr Needs needs_of{.axes = D,
                                .layout = L,
                                .is_classical = S::is_classical,
                                .is_wide = WideDifference<decltype(S::from_left)>,
                                .is_monotone = MonotoneScheme<S>,
                                .second_order =
                                    depends_on<H>(second_order_leaves) && !is_banded<Options...>,
                                .speeds_vary = speeds_vary<H, D>,
                                .speeds_use_phi = speeds_use_phi<H, D>,
                                .constraints = (AnyBound<Options> || ...),
                                .ranks = is_distributed<Options...>,
                                .band = is_banded<Options...>};

/// Erases the types of a problem, and sets it up on the back end whose numbers are T.
template <Real T, std::size_t D, Layout L, class E, class Data, class... Options>
HAMLET_SELDOM Owned<TimeIntegrator<Element<T>>> make_run(const E& equation, Data& initial,
                                                         const Mesh& mesh, double final_time,
                                                         const Options&... options) {
    constexpr bool is_curved = L == Layout::curvilinear;
    constexpr bool has_bounds = (AnyBound<Options> || ...);
    using H = decltype(hamiltonian_of<D>(equation));
    using Bounds = std::conditional_t<
        has_bounds, decltype(min(tightest<false>(options...), tightest<true>(options...))), Zero>;
    Settings settings = settings_from(start_of_data(initial), final_time, options...);
    const auto method = scheme_to_run(settings, options...);
    constexpr Needs needs = needs_of<H, D, L, std::remove_const_t<decltype(method)>, Options...>;
    PlacedSet placed;
    Warnings doubts;
    const auto compile = [&](const Mesh& on) {
        CompiledEquation<T> compiled = compile_equation<T, D, is_curved>(
            with_periods(hamiltonian_of<D>(equation), on.periods()), method.flux, on,
            settings.start, settings.end);
        if constexpr (has_bounds) {
            if constexpr (check_axes<Bounds, D>()) {
                double slope = 1;
                if constexpr ((is_obstacle<Options> || ...)) {
                    slope = initial_slope<D>(initial, placed, mesh, settings.start);
                }
                const PlacedBounds<D> bounds{on, settings, doubts, compiled.frequencies};
                [&](const auto&... all) {
                    constrain<D, is_curved>(compiled, tightest<false>(all...),
                                            tightest<true>(all...), on, settings.start,
                                            settings.end);
                }(bounds.plain(options)...,
                  bounds.keeping_out(joined_obstacles<false>(options...), slope),
                  bounds.keeping_out(joined_obstacles<true>(options...), slope));
            }
        }
        return compiled;
    };
    if constexpr (needs.band) {
        check_geometric(hamiltonian_of<D>(equation));
        check_band(mesh, settings, depends_on<Bounds>(leaf::time));
    }
    Owned<TimeIntegrator<Element<T>>> run;
    mesh.ranks().together([&] {
        CompiledScheme<T> scheme = compile_scheme<T, needs>(method);
        scheme.parameters.is_stand_in =
            needs.is_classical && !decltype(scheme_among(options...))::is_classical;
        Dependence h = dependence_of<H, D, Bounds>();
        h.only_switches_vary = only_switches_vary<D>(hamiltonian_of<D>(equation));
        placed = placed_if_set<D>(initial, mesh, settings.start);
        doubts.add(Doubt::shape, placed.warning);
        if constexpr (L == Layout::embedded) {
            doubts.add(Doubt::domain,
                       lost_feature(*mesh.geometry()->outside(), mesh.axes(), true,
                                    "a hole or a wall in the domain", "waves cross it"));
        }
        run = set_up<T>({mesh, settings, std::move(scheme), h, compile,
                         node_values<D>(initial, mesh, placed), add_parts<T, needs>,
                         Operand<std::remove_const_t<Data>>});
        run->warnings().add_missing(doubts);
    });
    return run;
}

template <class E, class Data, Domain G, class... Options>
auto make_stepper(const E& equation, Data& initial, const G& domain, double final_time,
                  const Options&... options) {
    static_assert(count_of<BackwardInTime, Options...> == 0,
                  "hamlet: backward_in_time is for rate_of; a solve goes backward if its final "
                  "time lies before its start");
    using H = decltype(hamiltonian_of<G::dimension>(equation));
    return Stepper<H, PrecisionOf<Options...>, G>(
        make_run<NumberOf<Options...>, G::dimension, G::layout>(
            equation, initial, mesh_for(domain, options...), final_time, options...));
}

/// The `Restart` of a problem. It keeps copies of the equation and the options.
template <Domain G, Scalar R, class... Options>
Restart<PrecisionOf<Options...>> restart_of(const R& equation, const Mesh& mesh, double final_time,
                                            const Options&... options) {
    return [=](const Solution& state, const NewData& data) {
        NewData unused = data;
        const auto renewed = [&]<class Part>(Part part) {
            const auto renew = [&](Lookup& op) {
                if (const auto found = data.find(op.data.get()); found != data.end()) {
                    unused.erase(found->first);
                    op.data = found->second;
                }
            };
            if constexpr (Expression<Part>) {
                change_operations<Lookup>(part, renew);
            } else if constexpr (AnyBound<Part>) {
                change_operations<Lookup>(part.value, renew);
            }
            return part;
        };
        return [&](const R& own, const Options&... all) {
            if (!unused.empty()) {
                fail("replace() got a field that is in neither the stepper's equation nor its "
                     "options; keep the result of field(u), and give that to both calls");
            }
            return make_run<NumberOf<Options...>, G::dimension, G::layout>(
                own, state, with_obstacles<G::dimension>(mesh, all...), final_time, all...,
                StartTime{state.time()});
        }(renewed(equation), renewed(options)...);
    };
}

/// Stands in for a `Stepper` after a static_assert, so that no second error follows.
struct Refused {
    [[nodiscard]] bool done() const;
    void step();
    void advance_to(double);
    [[nodiscard]] Solution solution() const;
};

} // namespace detail

/// Sets up a solve, and takes no step. It has the arguments of `solve`, but for the options that
/// act between steps.
template <detail::EquationLike E, class Data, Domain G, class... Options>
auto stepper(const E& equation, Data&& initial, const G& domain, double final_time,
             const Options&... options) {
    if constexpr (detail::check_unwatched<E, Data, G, Options...>()) {
        auto run = detail::make_stepper(equation, initial, domain, final_time, options...);
        run.restart_by(detail::restart_of<G>(detail::residual(equation), run.internals().mesh(),
                                             final_time, options...));
        return run;
    } else {
        return detail::Refused{};
    }
}

} // namespace hamlet
