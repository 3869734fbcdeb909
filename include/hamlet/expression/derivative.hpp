#pragma once

#include <hamlet/expression/minimum.hpp>
#include <hamlet/expression/parameter.hpp>
#include <hamlet/expression/unknowns.hpp>

#include <bit>

namespace hamlet {
namespace detail {

/// A leaf that one can differentiate by.
template <class V>
concept Variable = Scalar<V> && !Compound<V> && !Constant<V> &&
                   (std::has_single_bit(V::leaves) || depends_on<V>(leaf::mixed));

template <Variable V>
inline constexpr bool is_slope = depends_on<V>(leaf::slopes);

template <Variable V>
inline constexpr bool is_second_derivative = depends_on<V>(leaf::second_derivatives) &&
                                             !depends_on<V>(leaf::mixed);

/// The axis of a coordinate, a slope or a second derivative.
template <Variable V>
inline constexpr std::size_t axis_of = axis_in(V::leaves);

/// Marks the derivative of a root or real power by a slope. Its operands are the chain rule's
/// formula and the power itself. The formula is 0/0 where a norm vanishes; the mark lets `enclose`
/// bound it from the power's structure.
template <std::size_t Axis>
struct RootSlope : Operation<> {
    static constexpr std::size_t axis = Axis;
};

template <class E>
concept MarkedRoot = Compound<E> && NodeOf<E, RootSlope<E::operation::axis>>;

/// Differentiation by `V`. Kinks and jumps have the derivative that holds on either side.
template <Variable V, bool MarkRoots = false>
struct Differentiate {
    template <Scalar E>
    static constexpr auto of(const E& e) {
        if constexpr (OtherUnknownLeaf<V>) {
            // The rules are written for φ, so the unknown takes φ's place while they are applied.
            return exchange_unknowns<V::unknown>(
                Differentiate<typename V::Quantity>::of(exchange_unknowns<V::unknown>(e)));
        } else if constexpr (lacks<E>()) {
            return Zero{};
        } else if constexpr (!Compound<E> && depends_on<E>(leaf::mixed)) {
            return Integer < std::same_as<E, V> ? 1 : 0 > {};
        } else if constexpr (!depends_on<E>(
                                 V::leaves | (is_slope<V> ? leaf::gradient : 0) |
                                 (is_second_derivative<V> ? leaf::laplacian : 0) |
                                 (depends_on<V>(leaf::coordinates) ? leaf::position : 0))) {
            return Zero{};
        } else if constexpr (std::same_as<E, SeededParameter>) {
            return number(e.is_seeded ? 1 : 0);
        } else if constexpr (!Compound<E>) {
            return One{};
        } else if constexpr (MinimumNode<E>) {
            return of_minimum(e);
        } else if constexpr (std::same_as<E, Node<Lookup, Position>>) {
            return E{e.op.by(axis_of<V>), e.operands};
        } else if constexpr (NodeOf<E, Lookup>) {
            return sum_over<E::arity>([&](auto i) {
                return E{e.op.by(i), e.operands} * of(operand<i>(e));
            });
        } else {
            auto formula = hana::unpack(
                e.operands, [&](const auto&... operands) { return rule(e.op, operands...); });
            if constexpr (MarkRoots && NodeOf<E, Sqrt, RealPower>) {
                return node(RootSlope<axis_of<V>>{}, formula, e);
            } else if constexpr (std::same_as<V, Seed> && !NodeOf<E, Add> &&
                                 !Constant<decltype(formula)>) {
                // The derivative of another parameter is 0 only at run time. The chain rule would
                // turn that into NaN wherever it meets an infinite factor, as under a root of 0.
                return where(has_seed(e), formula, Zero{});
            } else {
                return formula;
            }
        }
    }

private:
    /// Mixed derivatives share their bits, and so do inputs, so only their types tell them apart.
    template <Scalar E>
    static constexpr bool lacks() {
        if constexpr (depends_on<V>(leaf::inputs)) {
            return !reads_input<V::input, E>;
        } else if constexpr (depends_on<V>(leaf::mixed)) {
            return !occurs_in<V, E>;
        } else {
            return false;
        }
    }

    /// The best input u follows an end of its interval if it lies there. Elsewhere g_u = 0 for the
    /// objective g, so u moves at the rate -g_uV / g_uu, and the least value feels nothing of that.
    /// The latter is the envelope theorem.
    template <MinimumNode E>
    static constexpr auto of_minimum(const E& e) {
        using U = InputVariable<E::operation::input>;
        using ByU = Differentiate<U>;
        using ByV = Differentiate<V>;
        const auto& value = result_operand(e);
        const auto by_u = ByU::of(value);
        const auto inside = [&] {
            if constexpr (E::arity == 4) {
                const auto g_u = ByU::of(operand<0>(e));
                return where(Zero{} < ByU::of(g_u), -by_u * ByV::of(g_u) / ByU::of(g_u), Zero{});
            } else {
                return Zero{};
            }
        }();
        return at_best_input(
            e, ByV::of(value) +
                   where(U{} <= operand<1>(e), by_u * ByV::of(operand<1>(e)),
                         where(operand<2>(e) <= U{}, by_u * ByV::of(operand<2>(e)), inside)));
    }

    static constexpr auto rule(Add /*op*/, const auto& a, const auto& b) { return of(a) + of(b); }

    static constexpr auto rule(Multiply /*op*/, const auto& a, const auto& b) {
        return of(a) * b + a * of(b);
    }

    static constexpr auto rule(Divide /*op*/, const auto& a, const auto& b) {
        if constexpr (std::same_as<decltype(of(b)), Zero>) {
            return of(a) / b;
        } else if constexpr (is_second_derivative<V>) {
            // Far from its source a second derivative is so small that its square underflows.
            return (of(a) - a / b * of(b)) / b;
        } else {
            return (of(a) * b - a * of(b)) / pow<2>(b);
        }
    }

    template <int N>
    static constexpr auto rule(Power<N> /*op*/, const auto& u) {
        return Integer<N>{} * pow<N - 1>(u) * of(u);
    }

    static constexpr auto rule(RealPower op, const auto& u) {
        return op.exponent * pow(u, op.exponent == 0 ? 0 : op.exponent - 1) * of(u);
    }

    template <class Function>
    static constexpr auto rule(Function /*op*/, const auto& u) {
        return Function::slope(u) * of(u);
    }

    static constexpr auto rule(Sqrt /*op*/, const auto& u) { return (0.5 * of(u)) / sqrt(u); }

    static constexpr auto rule(Atan2 /*op*/, const auto& y, const auto& x) {
        return (x * of(y) - y * of(x)) / (pow<2>(x) + pow<2>(y));
    }

    static constexpr auto rule(Min /*op*/, const auto& a, const auto& b) {
        return where(a < b, of(a), of(b));
    }

    static constexpr auto rule(Max /*op*/, const auto& a, const auto& b) {
        return where(b < a, of(a), of(b));
    }

    static constexpr auto rule(Where /*op*/, const auto& condition, const auto& a, const auto& b) {
        return where(condition, of(a), of(b));
    }

    static constexpr auto rule(AtZeroGradient op, const auto& term, const auto& size) {
        if constexpr (is_slope<V> || Constant<decltype(of(term))>) {
            return of(term);
        } else {
            return node(op, of(term), size);
        }
    }

    static constexpr auto rule(Dot /*op*/, const auto& a, const auto& b) {
        return dot_with(a, b) + dot_with(b, a);
    }

    static constexpr auto rule(Norm /*op*/, const auto& v) { return dot_with(v, v) / norm(v); }

    /// u′ · w. The number of components need not be known, since ∂(∇φ)/∂p_i is a unit vector.
    template <Vector U>
    static constexpr auto dot_with(const U& u, const Vector auto& w) {
        if constexpr (NodeOf<U, Vec>) {
            return sum_over<U::arity>(
                [&](auto i) { return of(operand<i>(u)) * component_of<i>(w); });
        } else if constexpr (NodeOf<U, VectorSum>) {
            return dot_with(operand<0>(u), w) + dot_with(operand<1>(u), w);
        } else if constexpr (NodeOf<U, Scale>) {
            return of(operand<0>(u)) * dot(operand<1>(u), w) +
                   operand<0>(u) * dot_with(operand<1>(u), w);
        } else if constexpr (is_slope<V> && std::same_as<U, Gradient>) {
            return component_of<axis_of<V>>(w);
        } else {
            return Zero{};
        }
    }
};

template <Variable V, Scalar E>
using Partial = decltype(Differentiate<V>::of(std::declval<E>()));

template <template <std::size_t> class V, Scalar E, std::size_t... Axes>
auto partials_by(const E& e, std::index_sequence<Axes...> /*axes*/) {
    return hana::make_basic_tuple(Differentiate<V<Axes>>::of(e)...);
}

/// The derivatives of `E` by a leaf along each of D axes. Making one copies much of `E`, so it is
/// done once and not at each node.
template <template <std::size_t> class V, Scalar E, std::size_t D>
class PartialsBy {
public:
    explicit PartialsBy(const E& e) : all_(partials_by<V>(e, std::make_index_sequence<D>{})) {}

    template <std::size_t Axis>
    HAMLET_INLINE const auto& operator[](Index<Axis> /*axis*/) const {
        return hana::at_c<Axis>(all_);
    }

private:
    decltype(partials_by<V>(std::declval<E>(), std::make_index_sequence<D>{})) all_;
};

/// ∂e/∂p for a parameter p. The result has the same type whichever parameter p is.
template <Scalar E>
constexpr auto derivative_by_parameter(const E& e, const Parameter& p) {
    return without_seeds(Differentiate<Seed>::of(with_seed(e, p)));
}

/// ∂e/∂p_Axis, with the derivatives of roots marked by `RootSlope` so that `enclose` can bound
/// them.
template <std::size_t Axis, Scalar E>
constexpr auto wave_speed(const E& e) {
    return Differentiate<Slope<Axis>, true>::of(e);
}

} // namespace detail

/// The partial derivative of `e` by one symbol or slope, with all the others held fixed.
template <detail::Scalar E, detail::Expression V>
constexpr auto derivative(const E& e, [[maybe_unused]] const V& variable) {
    constexpr bool is_parameter = std::same_as<V, detail::Parameter>;
    static_assert(detail::Variable<V> || is_parameter,
                  "hamlet: derivative(e, v) needs v to be a coordinate, t, "
                  "phi, phi_t or a derivative such as dx(phi)");
    if constexpr (detail::Variable<V>) {
        return detail::Differentiate<V>::of(e);
    } else if constexpr (is_parameter) {
        return detail::derivative_by_parameter(e, variable);
    } else {
        return detail::Zero{};
    }
}

} // namespace hamlet
