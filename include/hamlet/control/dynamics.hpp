#pragma once

#include <hamlet/control/system.hpp>

#include <tuple>

// `dynamics` and its parts, which turn a user's formulas into a `Dynamics`.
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

template <class Rate>
struct Discount {
    Rate held;
};

template <class Sigma>
struct Noise {
    Sigma held; ///< A tuple of the arguments of `noise`.
};

/// The `held` member of the first part that is a `Kind`, or `fallback` if there is no such part.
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

} // namespace detail

/// The set from which the control is chosen.
template <detail::InputSet Set>
detail::Control<Set> control(const Set& set) {
    return {set};
}

/// A single control that is chosen from this range, whose ends may be infinite.
inline auto control(const interval& range) {
    return control(sets::box(range));
}

/// A single control that is chosen between two bounds, which may depend on the state and on t.
template <detail::Operand Low, detail::Operand High>
auto control(const Low& low, const High& high) {
    return control(sets::box(vec(low), vec(high)));
}

/// The set from which the disturbance is chosen, against the control's aim.
template <detail::InputSet Set>
detail::Disturbance<Set> disturbance(const Set& set) {
    return {set};
}

/// A single disturbance that is chosen from this range.
inline auto disturbance(const interval& range) {
    return disturbance(sets::box(range));
}

/// A single disturbance that is chosen between two bounds, which may depend on the state and on t.
template <detail::Operand Low, detail::Operand High>
auto disturbance(const Low& low, const High& high) {
    return disturbance(sets::box(vec(low), vec(high)));
}

/// The cost for each unit of time along a path. It is a number, an expression, or a callable of the
/// same inputs as the dynamics.
template <std::copy_constructible F>
detail::RunningCost<F> running_cost(F cost) {
    return {std::move(cost)};
}

/// Costs that come a time s later count exp(-rate s) times as much.
inline detail::Discount<detail::Number> discount(double rate) {
    if (!(rate >= 0) || !std::isfinite(rate)) {
        detail::fail("discount(", rate, ") needs a finite rate of 0 or more");
    }
    return {detail::number(rate)};
}

/// The σ of dx = f dt + σ dW. Each part is a number, an expression, a `vec`, or a callable of the
/// same inputs as the dynamics. One part gives each state a noise of its own, of that strength.
/// Several are the columns of σ, each a `vec` that one Wiener process drives.
template <std::copy_constructible First, std::copy_constructible... More>
detail::Noise<std::tuple<First, More...>> noise(First strength, More... columns) {
    return {{std::move(strength), std::move(columns)...}};
}

namespace detail {

/// A system that does nothing. It is returned after a failed static_assert, to avoid more errors.
template <std::size_t D = 1>
auto idle_system() {
    const auto terms = vec_of<D + 1>([](auto /*k*/) { return Zero{}; });
    return Dynamics<std::remove_const_t<decltype(terms)>, Nobody, Nobody>(terms, {}, {});
}

template <class F, std::size_t Inputs>
concept TakesInputs = Expression<F> || Arithmetic<F> || requires(const F& f) {
    with_inputs(f, std::make_index_sequence<Inputs>{});
};

template <class Tuple, std::size_t Inputs>
inline constexpr bool all_take_inputs = false;

template <class... F, std::size_t Inputs>
inline constexpr bool all_take_inputs<std::tuple<F...>, Inputs> = (TakesInputs<F, Inputs> && ...);

/// `f` as an expression. If it is a callable, it is applied to these inputs.
template <class F, class... Inputs>
auto formula_in(const F& f, [[maybe_unused]] Inputs... inputs) {
    if constexpr (Expression<F> || Arithmetic<F>) {
        return as_expression(f);
    } else {
        return as_expression(f(inputs...));
    }
}

template <std::size_t States, Expression Sigma>
constexpr bool fits_states() {
    if constexpr (Vector<Sigma>) {
        return length_of<Sigma>() == States;
    } else {
        return Scalar<Sigma>;
    }
}

/// The strength of a noise in one state.
template <std::size_t K, Expression Sigma>
auto strength_in(const Sigma& sigma) {
    if constexpr (Vector<Sigma>) {
        return component_of<K>(sigma);
    } else {
        return sigma;
    }
}

/// ½ tr(σσᵀ ∇²φ), which is Itô's term.
template <std::size_t States, Expression... Sigma>
auto ito_term(const Sigma&... sigma) {
    constexpr bool fits = (fits_states<States, Sigma>() && ...);
    static_assert(fits, "hamlet: a vec in noise(...) needs one component for each state");
    if constexpr (!fits || sizeof...(Sigma) == 0) {
        return Zero{};
    } else {
        return sum_over<States * States>([&](auto n) {
            constexpr std::size_t i = n / States;
            constexpr std::size_t j = n % States;
            if constexpr (i == j) {
                return (0.5 * (pow<2>(strength_in<i>(sigma)) + ...)) * hessian_entry<i, i>();
            } else if constexpr (i < j && sizeof...(Sigma) > 1) {
                return ((strength_in<i>(sigma) * strength_in<j>(sigma)) + ...) *
                       hessian_entry<i, j>();
            } else {
                return Zero{};
            }
        });
    }
}

/// What the dynamics add to H besides f · ∇φ.
template <class Cost, class Sigma, class Rate = Zero>
struct Costs {
    Cost running;
    Sigma noise;
    Rate discount{};
};

template <class Cost, class Sigma, class Rate>
Costs(Cost, Sigma, Rate) -> Costs<Cost, Sigma, Rate>;

template <class F, class Cost, class Sigma, class Rate, class... Inputs>
auto terms_in(const F& f, const Costs<Cost, Sigma, Rate>& cost, Inputs... inputs) {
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
            return component_of<k>(rates);
        } else {
            return formula_in(cost.running, inputs...) - cost.discount * Phi{} +
                   std::apply(
                       [&](const auto&... sigma) {
                           return ito_term<states>(formula_in(sigma, inputs...)...);
                       },
                       cost.noise);
        }
    });
}

template <class F, class Cost, class Controls, class Disturbances, std::size_t... K>
auto make_dynamics(const F& f, const Cost& cost, const Controls& controls,
                   const Disturbances& disturbances, std::index_sequence<K...> /*inputs*/) {
    using Bare = decltype(terms_in(f, Costs{cost.running, cost.noise, Zero{}},
                                   (static_cast<void>(K), Number{})...));
    using Terms = decltype(terms_in(f, cost, Slope<K>{}...));
    constexpr std::size_t states = Terms::arity - 1;
    using Quiet = decltype(terms_in(f, Costs{cost.running, std::tuple<>{}, Zero{}},
                                    (static_cast<void>(K), Number{})...));
    constexpr bool is_plain =
        !depends_on<Quiet>(leaf::solution) &&
        !depends_on<Bare>(leaf::solution & ~(leaf::second_derivatives | leaf::mixed));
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
        "hamlet: there is no closed form for the best input, and no search: over a box, use no "
        "where, sign or atan2 of it, and keep the control out of the disturbance's terms. Over a "
        "ball, the dynamics must be affine in it, and the running cost may add a constant times "
        "its square. Otherwise list its values with sets::finite(...)");
    if constexpr (is_plain && fits && solvable) {
        return Dynamics<Terms, Controls, Disturbances>(terms_in(f, cost, Slope<K>{}...), controls,
                                                       disturbances);
    } else {
        return idle_system<states>();
    }
}

} // namespace detail

/// The system x′ = f. `f` takes an `auto` for each control and then for each disturbance, and
/// returns a `vec` in them, the coordinates and t. The parts are `control`, `disturbance`,
/// `running_cost`, `discount` and `noise`.
template <class F, class... Parts>
auto dynamics(const F& f, const Parts&... parts) {
    using namespace detail;
    const auto controls = part_among<Control>(Nobody{}, parts...);
    const auto disturbances = part_among<Disturbance>(Nobody{}, parts...);
    const auto cost = part_among<RunningCost>(Zero{}, parts...);
    const auto sigma = part_among<Noise>(std::tuple<>{}, parts...);
    constexpr std::size_t inputs = decltype(controls)::size + decltype(disturbances)::size;
    constexpr bool known = std::size_t{(is_a<Parts, Control> || ...)} +
                               std::size_t{(is_a<Parts, Disturbance> || ...)} +
                               std::size_t{(is_a<Parts, RunningCost> || ...)} +
                               std::size_t{(is_a<Parts, Noise> || ...)} +
                               std::size_t{(is_a<Parts, Discount> || ...)} ==
                           sizeof...(Parts);
    constexpr bool callable =
        !known ||
        (TakesInputs<F, inputs> && TakesInputs<std::remove_const_t<decltype(cost)>, inputs> &&
         all_take_inputs<std::remove_const_t<decltype(sigma)>, inputs>);
    static_assert(known, "hamlet: dynamics(f, ...) takes control(set), disturbance(set) and "
                         "running_cost(g), and noise(sigma) and discount(rate), each at most once");
    static_assert(callable,
                  "hamlet: the dynamics and the running cost must take one `auto` for "
                  "each control, and then one for each disturbance, and so must the noise");
    if constexpr (known && callable) {
        return make_dynamics(f, Costs{cost, sigma, part_among<Discount>(Zero{}, parts...)},
                             controls, disturbances, std::make_index_sequence<inputs>{});
    } else {
        return idle_system();
    }
}

} // namespace hamlet
