#pragma once

#include <hamlet/control/player.hpp>
#include <hamlet/grid/solution.hpp>

#include <array>
#include <tuple>

namespace hamlet {
namespace detail {

template <class Set>
struct Control {
    Set held;
};

template <class Set>
struct Disturbance {
    Set held;
};

template <class F>
struct RunningCost {
    F held;
};

/// What the first of the parts that is a `Kind` holds, or else `fallback`.
template <template <class> class Kind>
auto part_among(const auto& fallback) {
    return fallback;
}

template <class T, template <class> class Kind>
inline constexpr bool is_a = false;

template <class T, template <class> class Kind>
inline constexpr bool is_a<Kind<T>, Kind> = true;

template <template <class> class Kind, class First>
auto part_among([[maybe_unused]] const auto& fallback, [[maybe_unused]] const First& first,
                [[maybe_unused]] const auto&... rest) {
    if constexpr (is_a<First, Kind>) {
        return first.held;
    } else {
        return part_among<Kind>(fallback, rest...);
    }
}

template <class F, std::size_t... K>
    requires std::invocable<const F&, Slope<K>...>
auto with_inputs(const F& f, std::index_sequence<K...> /*inputs*/) {
    return f(Slope<K>{}...);
}

template <std::size_t D>
Coordinates<D> gradient_at(const Solution& u, const Coordinates<D>& state) {
    return std::apply([&](auto... at) { return u.gradient(at...); }, state);
}

} // namespace detail

/// A controlled system, which `dynamics` makes. The control minimises the value if `Sense` is 1,
/// and maximises it if that is -1. The disturbance does the opposite, and knows the control.
template <detail::Vector Terms, class Controls, class Disturbances, int Sense = 1>
class Dynamics {
    using Leader = detail::Player<Controls, 0, Sense>;
    using Follower = detail::Player<Disturbances, Controls::size, -Sense>;

public:
    static constexpr std::size_t dimension = Terms::arity - 1; ///< The number of states.
    using State = std::array<double, dimension>;               ///< A value of each.

    /// What the two players do at one moment.
    struct Inputs {
        std::array<double, Controls::size> control;         ///< A point of the control's set.
        std::array<double, Disturbances::size> disturbance; ///< A point of the disturbance's set.
    };

    /// Not part of the interface: `dynamics` makes one.
    Dynamics(const Terms& terms, const Controls& controls, const Disturbances& disturbances)
        : terms_(terms), leader_{controls}, follower_{disturbances} {}

    /// The same system with the aims swapped: the control keeps away from the target.
    [[nodiscard]] Dynamics<Terms, Controls, Disturbances, -Sense> avoiding() const {
        return {terms_, leader_.set, follower_.set};
    }

    /// The best of f · ∇φ + cost, for solving φ_t + H = 0 backward in time.
    [[nodiscard]] auto hamiltonian() const { return leader_.value(terms_, answer()); }

    /// For solving it forward, where φ is the least cost of having come to a state.
    [[nodiscard]] auto forward_hamiltonian() const {
        const auto terms = detail::vec_of<dimension + 1>([&](auto k) {
            return detail::Integer<(k < dimension ? 1 : -1)>{} * detail::operand<k>(terms_);
        });
        return Dynamics<std::remove_const_t<decltype(terms)>, Controls, Disturbances, -Sense>(
                   terms, leader_.set, follower_.set)
            .hamiltonian();
    }

    /// The inputs that attain `hamiltonian()` for this gradient of the value.
    [[nodiscard]] Inputs optimal(const State& state, const State& gradient, double time = 0) const {
        const detail::Point<double, dimension> at{state, time, 0, gradient, {}};
        const auto control = leader_.choice(terms_, answer(), at);
        return {control, follower_.choice(Leader::with(terms_, control), pay, at)};
    }

    /// The same from a value function, at its time.
    template <std::same_as<Solution> Value>
    [[nodiscard]] Inputs optimal(const State& state, const Value& value) const {
        return optimal(state, detail::gradient_at(value, state), value.time());
    }

    /// f
    [[nodiscard]] State velocity(const State& state, const Inputs& inputs, double time = 0) const {
        const auto f = detail::expand<dimension>(
            Follower::with(Leader::with(terms_, inputs.control), inputs.disturbance));
        const detail::Point<double, dimension> at{state, time, 0, {}, {}};
        State found{};
        detail::unroll<dimension>(
            [&](auto k) { found[k] = detail::evaluate(detail::operand<k>(f), at); });
        return found;
    }

private:
    static constexpr auto pay = [](const auto& terms) { return detail::payoff(terms); };

    [[nodiscard]] auto answer() const {
        return [this](const auto& terms) { return follower_.value(terms, pay); };
    }

    Terms terms_;
    Leader leader_;
    Follower follower_;
};

template <class T>
concept AnyDynamics = requires(const T& system) {
    system.avoiding();
    T::dimension;
};

/// The set from which the control is chosen.
template <detail::InputSet Set>
detail::Control<Set> control(const Set& set) {
    return {set};
}

/// The same for one input with this range.
inline auto control(const interval& range) {
    return control(sets::box(range));
}

/// The set from which the disturbance is chosen, against the control's aim.
template <detail::InputSet Set>
detail::Disturbance<Set> disturbance(const Set& set) {
    return {set};
}

/// The same for one input with this range.
inline auto disturbance(const interval& range) {
    return disturbance(sets::box(range));
}

/// A number, an expression, or a callable of the same inputs as the dynamics.
template <std::copy_constructible F>
detail::RunningCost<F> running_cost(F cost) {
    return {std::move(cost)};
}

namespace detail {

/// Stands in after a static_assert.
template <std::size_t D = 1>
auto idle_system() {
    const auto terms = vec_of<D + 1>([](auto /*k*/) { return Zero{}; });
    return Dynamics<std::remove_const_t<decltype(terms)>, Nobody, Nobody>(terms, {}, {});
}

template <class F, std::size_t Inputs>
concept TakesInputs = Expression<F> || Arithmetic<F> || requires(const F& f) {
    with_inputs(f, std::make_index_sequence<Inputs>{});
};

/// The expression that `f` is, or that it makes of these inputs.
template <class F, class... Inputs>
auto formula_in(const F& f, [[maybe_unused]] Inputs... inputs) {
    if constexpr (Expression<F> || Arithmetic<F>) {
        return as_expression(f);
    } else {
        return as_expression(f(inputs...));
    }
}

template <class F, class Cost, class... Inputs>
auto terms_in(const F& f, const Cost& cost, Inputs... inputs) {
    const auto rates = [&] {
        if constexpr (const auto given = formula_in(f, inputs...); Scalar<decltype(given)>) {
            return vec(given);
        } else {
            return given;
        }
    }();
    constexpr std::size_t states = length_of<std::remove_const_t<decltype(rates)>>();
    return vec_of<states + 1>([&](auto k) {
        if constexpr (k < states) {
            return component<k>(rates);
        } else {
            return formula_in(cost, inputs...);
        }
    });
}

template <class F, class Cost, class Controls, class Disturbances, std::size_t... K>
auto make_dynamics(const F& f, const Cost& cost, const Controls& controls,
                   const Disturbances& disturbances, std::index_sequence<K...> /*inputs*/) {
    using Bare = decltype(terms_in(f, cost, (static_cast<void>(K), Number{})...));
    using Terms = decltype(terms_in(f, cost, Slope<K>{}...));
    constexpr std::size_t states = Terms::arity - 1;
    constexpr bool is_plain = !depends_on<Bare>(leaf::solution);
    constexpr bool fits =
        !is_plain || !depends_on<Bare>(leaf::coordinates & ~(leaf::coordinate(states) - 1));
    constexpr bool solvable =
        !is_plain || !fits ||
        (Player<Controls, 0, 1>::template can_choose<Terms>() &&
         Player<Disturbances, Controls::size, 1>::template can_choose<Terms>());
    static_assert(is_plain, "hamlet: dynamics and their cost cannot use phi or its derivatives");
    static_assert(fits, "hamlet: the dynamics use a coordinate for which they have no component");
    static_assert(
        solvable,
        "hamlet: there is no closed form for the best input: over an interval, a box or a ball, "
        "the dynamics must be affine in it, and the running cost may add a constant times its "
        "square; list its values with sets::finite(...)");
    if constexpr (is_plain && fits && solvable) {
        return Dynamics<Terms, Controls, Disturbances>(terms_in(f, cost, Slope<K>{}...), controls,
                                                       disturbances);
    } else {
        return idle_system<states>();
    }
}

} // namespace detail

/// The system x′ = f. `f` takes an `auto` for each control and then for each disturbance, and
/// returns a `vec` in them, the coordinates and t. The parts are `control`, `disturbance` and
/// `running_cost`.
template <class F, class... Parts>
auto dynamics(const F& f, const Parts&... parts) {
    using namespace detail;
    const auto controls = part_among<Control>(Nobody{}, parts...);
    const auto disturbances = part_among<Disturbance>(Nobody{}, parts...);
    const auto cost = part_among<RunningCost>(Zero{}, parts...);
    constexpr std::size_t inputs = decltype(controls)::size + decltype(disturbances)::size;
    constexpr bool known = std::size_t{(is_a<Parts, Control> || ...)} +
                               std::size_t{(is_a<Parts, Disturbance> || ...)} +
                               std::size_t{(is_a<Parts, RunningCost> || ...)} ==
                           sizeof...(Parts);
    constexpr bool callable = !known || (TakesInputs<F, inputs> &&
                                         TakesInputs<std::remove_const_t<decltype(cost)>, inputs>);
    static_assert(known, "hamlet: dynamics(f, ...) takes control(set), disturbance(set) and "
                         "running_cost(g), each at most once");
    static_assert(callable, "hamlet: the dynamics and the running cost must take one `auto` for "
                            "each control, and then one for each disturbance");
    if constexpr (known && callable) {
        return make_dynamics(f, cost, controls, disturbances, std::make_index_sequence<inputs>{});
    } else {
        return idle_system();
    }
}

} // namespace hamlet
