#pragma once

#include <hamlet/expression/polynomial.hpp>

#include <cmath>
#include <limits>

namespace hamlet::detail {

inline constexpr double not_homogeneous = std::numeric_limits<double>::quiet_NaN();

template <Expression E>
inline double homogeneity(const E& e);

template <Expression E>
bool is_zero(const E& e) {
    if constexpr (Constant<E>) {
        return e.value == 0;
    } else {
        return false;
    }
}

/// The degree that two operands have in common. Zero has every degree.
inline double common_homogeneity(const Expression auto& a, const Expression auto& b) {
    const double left = homogeneity(a);
    const double right = homogeneity(b);
    if (is_zero(a)) {
        return right;
    }
    return is_zero(b) || std::abs(left - right) < 1e-12 ? left : not_homogeneous;
}

/// The k for which e(λp) = λ^k e(p) for all λ > 0, or NaN if the structure shows none.
template <Expression E>
double homogeneity(const E& e) {
    if constexpr (SlopeFree<E>) {
        return 0;
    } else if constexpr (!Compound<E>) {
        return 1;
    } else if constexpr (NodeOf<E, Abs, AtZeroGradient> || MarkedRoot<E>) {
        return homogeneity(operand<0>(e));
    } else if constexpr (MinimumNode<E>) {
        // Scaling a homogeneous objective leaves its best input where it is.
        return 0 * homogeneity(operand<0>(e)) + homogeneity(result_operand(e));
    } else if constexpr (NodeOf<E, Sign>) {
        return 0 * homogeneity(operand<0>(e));
    } else if constexpr (AnyPower<E> || NodeOf<E, Sqrt>) {
        return e.op.exponent * homogeneity(operand<0>(e));
    } else if constexpr (NodeOf<E, Multiply>) {
        return homogeneity(operand<0>(e)) + homogeneity(operand<1>(e));
    } else if constexpr (NodeOf<E, Divide>) {
        return homogeneity(operand<0>(e)) - homogeneity(operand<1>(e));
    } else if constexpr (NodeOf<E, Add, Min, Max>) {
        return common_homogeneity(operand<0>(e), operand<1>(e));
    } else if constexpr (Condition<E> || NodeOf<E, Atan2>) {
        return 0 * common_homogeneity(operand<0>(e), operand<1>(e));
    } else if constexpr (NodeOf<E, Where>) {
        return homogeneity(operand<0>(e)) + common_homogeneity(operand<1>(e), operand<2>(e));
    } else {
        return common_homogeneity(One{}, operand<0>(e));
    }
}

} // namespace hamlet::detail
