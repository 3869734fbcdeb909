#pragma once

#include <hamlet/equation/diffusivity.hpp>
#include <hamlet/expression/extremum.hpp>

// Recognises a(x) |∇φ|^k + b(x), for k = 1 or 2, and so picks a stationary equation's method. The
// gradient may be that of orthogonal coordinates, with the components p_k / h_k(x).
namespace hamlet::detail {

/// Whether `E` is a sum of the squares of different slopes.
template <Expression E>
constexpr bool is_sum_of_squares() {
    if constexpr (NodeOf<E, Add>) {
        using A = OperandType<0, E>;
        using B = OperandType<1, E>;
        return independent<A, B> && is_sum_of_squares<A>() && is_sum_of_squares<B>();
    } else if constexpr (NodeOf<E, Power<2>>) {
        return !Compound<OperandType<0, E>> && depends_on<E>(leaf::slopes);
    } else {
        return false;
    }
}

/// Whether `E` is a product of smooth functions of one coordinate each.
template <Expression E>
constexpr bool is_separable() {
    if constexpr (!depends_only_on<E>(leaf::coordinates) || has_lookup<E> ||
                  has_operation<Where, E> || has_operation<Sign, E> || has_operation<Min, E> ||
                  has_operation<Max, E>) {
        return false;
    } else if constexpr (std::popcount(E::leaves & leaf::coordinates) <= 1) {
        return true;
    } else if constexpr (NodeOf<E, Multiply, Divide>) {
        return is_separable<OperandType<0, E>>() && is_separable<OperandType<1, E>>();
    } else if constexpr (AnyPower<E> || NodeOf<E, Sqrt>) {
        return is_separable<OperandType<0, E>>();
    } else {
        return false;
    }
}

/// 1 if `E` is a slope times a separable weight, 2 if it is a sum of the squares of such with
/// different slopes, and otherwise 0.
template <Expression E>
constexpr int weighted_degree() {
    if constexpr (!Compound<E>) {
        return depends_on<E>(leaf::slopes) ? 1 : 0;
    } else if constexpr (NodeOf<E, Multiply>) {
        return is_separable<OperandType<0, E>>() ? weighted_degree<OperandType<1, E>>() : 0;
    } else if constexpr (NodeOf<E, Power<2>>) {
        return weighted_degree<OperandType<0, E>>() == 1 ? 2 : 0;
    } else if constexpr (NodeOf<E, Add>) {
        using A = OperandType<0, E>;
        using B = OperandType<1, E>;
        return independent<A, B> && weighted_degree<A>() == 2 && weighted_degree<B>() == 2 ? 2 : 0;
    } else {
        return 0;
    }
}

/// Whether `E` is Σ (p_k / h_k)².
template <Expression E>
constexpr bool is_squared_length() {
    return is_sum_of_squares<E>() || (NodeOf<E, Add> && weighted_degree<E>() == 2);
}

/// The k for which `E` is |∇φ|^k in D dimensions, or 0.
template <Expression E, std::size_t D>
constexpr int power_of_norm() {
    if constexpr (slopes_in<E> != D) {
        return 0;
    } else if constexpr (is_squared_length<E>()) {
        return 2;
    } else if constexpr (NodeOf<E, Sqrt>) {
        return is_squared_length<OperandType<0, E>>() ? 1 : 0;
    } else if constexpr (NodeOf<E, Abs>) {
        return Compound<OperandType<0, E>> ? 0 : 1;
    } else if constexpr (NodeOf<E, Power<2>>) {
        return power_of_norm<OperandType<0, E>, D>() == 1 ? 2 : 0;
    } else {
        return 0;
    }
}

/// The k for which `E` is a |∇φ|^k + b, or 0.
template <Expression E, std::size_t D>
constexpr int eikonal_power() {
    if constexpr (power_of_norm<E, D>() > 0) {
        return power_of_norm<E, D>();
    } else if constexpr (NodeOf<E, Add, Multiply, Divide>) {
        if constexpr (SlopeFree<OperandType<1, E>>) {
            return eikonal_power<OperandType<0, E>, D>();
        } else if constexpr (SlopeFree<OperandType<0, E>> && !NodeOf<E, Divide>) {
            return eikonal_power<OperandType<1, E>, D>();
        } else {
            return 0;
        }
    } else {
        return 0;
    }
}

/// An eikonal form `e`, with `length` in place of |∇φ|^k.
template <std::size_t D, Expression E>
auto with_norm(const E& e, const Scalar auto& length) {
    if constexpr (SlopeFree<E>) {
        return e;
    } else if constexpr (power_of_norm<E, D>() > 0) {
        return length;
    } else {
        return map_operands(e, [&](const auto& part) { return with_norm<D>(part, length); });
    }
}

/// The squared length of the gradient in an eikonal form.
template <Scalar E>
constexpr auto squares_in(const E& e) {
    if constexpr (is_squared_length<E>() || !Compound<E>) {
        return e;
    } else {
        return squares_in(operand<(SlopeFree<OperandType<0, E>> ? 1 : 0)>(e));
    }
}

/// Whether F is an eikonal form whose gradient has scale factors.
template <Scalar F, std::size_t D>
constexpr bool has_metric() {
    if constexpr (D > 1 && eikonal_power<F, D>() > 0) {
        return !is_sum_of_squares<decltype(squares_in(std::declval<F>()))>();
    } else {
        return false;
    }
}

enum class SteadyMethod { marching, sweeping, policy_iteration };

/// The method for F = 0, with F written out for D axes. `IsBounded` is true with `at_least` or
/// `at_most`.
template <Scalar F, std::size_t D, bool IsBounded = false>
inline constexpr SteadyMethod steady_method = depends_on<F>(leaf::value | second_order_leaves)
                                                  ? SteadyMethod::policy_iteration
                                                  : (D <= 3 && !IsBounded &&
                                                             eikonal_power<F, D>() > 0
                                                         ? SteadyMethod::marching
                                                         : SteadyMethod::sweeping);

} // namespace hamlet::detail
