#pragma once

#include <hamlet/engine/assemble.hpp>
#include <hamlet/equation/compile.hpp>
#include <hamlet/solver/options/band_checks.hpp>
#include <hamlet/solver/options/checks.hpp>
#include <hamlet/solver/time/set_up.hpp>

#include <span>

namespace hamlet {

/// A solve that the caller drives. `stepper(...)` makes one. Its template arguments are not part of
/// the interface.
template <detail::Scalar H, detail::Packed P, Domain G>
class Stepper {
public:
    /// Not part of the interface.
    explicit Stepper(detail::Owned<detail::TimeIntegrator<P>> run) : run_(std::move(run)) {}

    /// Whether the final time is reached.
    [[nodiscard]] bool done() const { return time() == run_->settings().end; }

    /// Takes one step, unless `done()`. It allocates nothing. If it throws, the state is unchanged.
    void step() {
        if (!done()) {
            run_->step_towards(run_->settings().end);
        }
    }

    /// The same, but it does not pass `target`, which lies between `time()` and the final time.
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

    /// The time of the present state.
    [[nodiscard]] double time() const { return run_->time(); }

    /// The number of accepted steps.
    [[nodiscard]] std::size_t steps() const { return run_->steps(); }

    /// The number of times that Ĥ was evaluated over the grid, in steps that were redone too.
    [[nodiscard]] std::size_t stages() const { return run_->stages(); }

    /// The present values, in C order, without a copy. The view lasts until the next step.
    [[nodiscard]] std::span<const detail::Element<P>> values() const { return run_->values(); }

    /// A copy of the present state.
    [[nodiscard]] Solution solution() const& { return run_->solution(); }

    /// The same from a stepper that is done with. Its work arrays are freed before the copy is
    /// made.
    [[nodiscard]] Solution solution() && { return run_->retire(); }

    /// Not part of the interface.
    [[nodiscard]] detail::TimeIntegrator<P>& internals() const { return *run_; }

private:
    /// Its parts point at each other, so it stays where it is when the stepper is moved.
    detail::Owned<detail::TimeIntegrator<P>> run_;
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

/// The whole domain, or this rank's block of it.
template <Domain G, class... Options>
HAMLET_SELDOM Mesh mesh_for(const G& domain, [[maybe_unused]] const Options&... options) {
    Mesh mesh(domain);
    Passage::Meaning meaning{};
    std::array<Shape, (0 + ... + (is_obstacle<Options> ? 1 : 0))> walls;
    [[maybe_unused]] Shape* wall = walls.data();
    [[maybe_unused]] const auto take = [&]<class Option>([[maybe_unused]] const Option& given) {
        if constexpr (std::same_as<Option, Distributed>) {
            mesh = given.block_of(domain.box().axes());
        } else if constexpr (std::same_as<Option, Remember>) {
            meaning = given.meaning;
        } else if constexpr (is_obstacle<Option>) {
            if constexpr (check_axes<decltype(given.value), G::dimension>()) {
                *wall++ = Shape::of<G::dimension>(-given.value, domain.box().axes(), false);
            }
        }
    };
    (take(options), ...);
    return mesh.with_walls(meaning, walls);
}

template <class... Options>
using PackFor = PackOf<std::conditional_t<asks_for_single<Options...>, float, double>>;

template <Scalar H, Domain G, class... Options>
inline constexpr Needs needs_of{G::dimension,
                                G::layout,
                                depends_on<H>(second_order_leaves) && !is_banded<Options...>,
                                speeds_vary<H, G::dimension>,
                                (AnyBound<Options> || ...),
                                is_distributed<Options...>,
                                is_banded<Options...>};

/// A kernel reaches along whole lines, so in a band WENO5 stands in for it, at explicit steps.
template <class... Options>
auto scheme_to_run([[maybe_unused]] Settings& settings, const Options&... options) {
    auto method = scheme_among(options...);
    if constexpr (is_banded<Options...> && !decltype(method)::is_classical) {
        settings.given_cfl = std::min(settings.cfl(), 1.0);
        return weno5().with(method.flux);
    } else {
        return method;
    }
}

/// Forgets the types of a problem, and sets it up.
template <class E, class Data, Domain G, class... Options>
HAMLET_SELDOM auto make_stepper(const E& equation, Data& initial, const G& domain,
                                double final_time, const Options&... options) {
    constexpr std::size_t axes = G::dimension;
    constexpr bool is_curved = G::layout == Layout::curvilinear;
    using H = decltype(hamiltonian_of<axes>(equation));
    using P = PackFor<Options...>;
    using Bounds =
        std::conditional_t<(AnyBound<Options> || ...),
                           decltype(min(tightest<false>(options...), tightest<true>(options...))),
                           Zero>;
    Settings settings = settings_from(start_of_data(initial), final_time, options...);
    const auto method = scheme_to_run(settings, options...);
    const auto compile = [&](const Mesh& mesh) {
        EquationHandle<P> handle = compile_equation<P, axes, is_curved>(
            hamiltonian_of<axes>(equation), method.flux, mesh, settings.start, settings.end);
        if constexpr ((AnyBound<Options> || ...)) {
            const auto lower = tightest<false>(options...);
            const auto upper = tightest<true>(options...);
            if constexpr (check_axes<Bounds, axes>()) {
                constrain<axes, is_curved>(handle, lower, upper, mesh, settings.start,
                                           settings.end);
            }
        }
        return handle;
    };
    const Mesh mesh = mesh_for(domain, options...);
    if constexpr (is_banded<Options...>) {
        check_geometric(hamiltonian_of<axes>(equation));
        check_band(mesh, settings, depends_on<Bounds>(leaf::time));
    }
    Owned<TimeIntegrator<P>> run;
    mesh.ranks().together([&] {
        run = set_up<P>({mesh, settings, compile_scheme<P, needs_of<H, G, Options...>>(method),
                         dependence_of<H, axes, Bounds>(), compile,
                         node_values<axes>(initial, mesh)});
    });
    return Stepper<H, P, G>(std::move(run));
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
        return detail::make_stepper(equation, initial, domain, final_time, options...);
    } else {
        return detail::Refused{};
    }
}

} // namespace hamlet
