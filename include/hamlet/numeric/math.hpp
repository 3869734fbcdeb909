#pragma once

#include <hamlet/numeric/number.hpp>

#include <cmath>
#include <concepts>
#include <limits>
#include <numbers>

namespace hamlet::detail {

inline constexpr double infinity = std::numeric_limits<double>::infinity();

/// One spelling of each function, for every `Real` and for intervals.
namespace math {

// Each of these calls the standard library for a float or a double, and the function in the
// number's own namespace otherwise.
#define HAMLET_UNARY(name)                                                                         \
    template <Real T>                                                                              \
    HAMLET_INLINE T name(const T& a) {                                                             \
        using std::name;                                                                           \
        return name(a);                                                                            \
    }
HAMLET_UNARY(abs)
HAMLET_UNARY(acos)
HAMLET_UNARY(asin)
HAMLET_UNARY(atan)
HAMLET_UNARY(cos)
HAMLET_UNARY(cosh)
HAMLET_UNARY(erf)
HAMLET_UNARY(exp)
HAMLET_UNARY(floor)
HAMLET_UNARY(log)
HAMLET_UNARY(sin)
HAMLET_UNARY(sinh)
HAMLET_UNARY(sqrt)
HAMLET_UNARY(tan)
HAMLET_UNARY(tanh)
#undef HAMLET_UNARY

template <Real T>
HAMLET_INLINE T copysign(const T& size, const T& sign) {
    using std::copysign;
    return copysign(size, sign);
}

/// `yes` where the mask holds, and `no` elsewhere.
template <Real T>
HAMLET_INLINE T select(const Mask<T>& mask, const T& yes, const T& no) {
    if constexpr (Packed<T> || OnDevice<T>) {
        return NumberTraits<T>::select(mask, yes, no);
    } else {
        return mask ? yes : no;
    }
}

/// The result of `min` and `max` is not defined for NaN. `lesser` and `greater` propagate it.
template <Real T>
HAMLET_INLINE T min(const T& a, const T& b) {
    if constexpr (Packed<T> || OnDevice<T>) {
        using std::min;
        return min(a, b);
    } else {
        return a > b ? b : a;
    }
}

template <Real T>
HAMLET_INLINE T max(const T& a, const T& b) {
    if constexpr (Packed<T> || OnDevice<T>) {
        using std::max;
        return max(a, b);
    } else {
        return a < b ? b : a;
    }
}

/// `value`, or the `bound` where that is greater. A bound that is NaN is ignored, and a value that
/// is NaN stays so. On a pack's register, compilers make this one instruction.
template <Real T>
HAMLET_INLINE T raised_to(const T& value, const T& bound) {
    if constexpr (Packed<T>) {
        return T(bound.data > value.data ? bound.data : value.data);
    } else {
        return select(bound > value, bound, value);
    }
}

template <Real T>
HAMLET_INLINE T lowered_to(const T& value, const T& bound) {
    if constexpr (Packed<T>) {
        return T(bound.data < value.data ? bound.data : value.data);
    } else {
        return select(bound < value, bound, value);
    }
}

template <Real T>
HAMLET_INLINE T clamp(const T& value, const T& low, const T& high) {
    return min(high, max(value, low));
}

/// a b + c, as one instruction where packs have it.
template <Real T>
HAMLET_INLINE T fma(const T& a, const T& b, const T& c) {
    if constexpr (Packed<T>) {
        using std::fma;
        return fma(a, b, c);
    } else {
        return a * b + c;
    }
}

/// `value` where the mask holds, and 0 elsewhere.
template <Real T>
HAMLET_INLINE T masked(const Mask<T>& mask, const T& value) {
    if constexpr (Packed<T>) {
        return NumberTraits<T>::masked(mask, value);
    } else {
        return select(mask, value, T(0.0));
    }
}

/// Whether a mask holds in every lane.
template <class M>
HAMLET_INLINE bool all(const M& mask) {
    if constexpr (std::same_as<M, bool>) {
        return mask;
    } else {
        return NumberTraits<typename M::batch_type>::all(mask);
    }
}

/// Whether a mask holds in some lane.
template <class M>
HAMLET_INLINE bool any(const M& mask) {
    if constexpr (std::same_as<M, bool>) {
        return mask;
    } else {
        return NumberTraits<typename M::batch_type>::any(mask);
    }
}

/// The negation of a mask. On a pack's mask, `!` would work lane by lane.
template <class M>
HAMLET_INLINE M opposite(const M& mask) {
    if constexpr (std::same_as<M, bool>) {
        return !mask;
    } else {
        return ~mask;
    }
}

/// It negates `==`, because with AVX, xsimd 8's `!=` is false for NaN.
template <Real T>
HAMLET_INLINE Mask<T> isnan(const T& value) {
    return opposite(value == value); // NOLINT(misc-redundant-expression)
}

/// `value`, or `fallback` where it is NaN.
template <Real T>
HAMLET_INLINE T number_or(const T& value, const T& fallback) {
    return select(value == value, value, fallback); // NOLINT(misc-redundant-expression)
}

template <Real T>
HAMLET_INLINE T number_or_zero(const T& value) {
    return masked(value == value, value); // NOLINT(misc-redundant-expression)
}

/// -1, 0 or 1. NaN stays NaN.
template <Real T>
HAMLET_INLINE T sign(const T& a) {
    return select(a > T(0.0), T(1.0), select(a < T(0.0), T(-1.0), a));
}

/// The angle of (x, y) in (-π, π], and 0 at the origin. Unlike `std::atan2` it ignores the sign of
/// a zero, which an enclosure cannot see.
template <Real T>
HAMLET_INLINE T atan2(const T& y, const T& x) {
    using std::numbers::pi;
    const T zero(0.0);
    const Mask<T> is_steep = abs(x) < abs(y);
    const T across = select(is_steep, zero - x, y);
    const T along = select(is_steep, y, x);
    const T nearest_axis = select(is_steep, as<T>(pi / 2), masked(x < zero, as<T>(pi)));
    return atan(across / select(along == zero, T(1.0), along)) +
           select(y < zero, zero - nearest_axis, nearest_axis);
}

/// The lesser operand, or NaN if either is: an undefined value must not vanish from a result.
template <Real T>
HAMLET_INLINE T lesser(const T& a, const T& b) {
    return select(a < b, a, select(b <= a, b, a + b));
}

template <Real T>
HAMLET_INLINE T greater(const T& a, const T& b) {
    return select(a > b, a, select(b >= a, b, a + b));
}

template <int N, Real T>
HAMLET_INLINE T power(const T& base) {
    if constexpr (N < 0) {
        return T(1.0) / power<-N>(base);
    } else if constexpr (N == 0) {
        return T(1.0);
    } else if constexpr (N == 1) {
        return base;
    } else if constexpr (N % 2 == 0) {
        return power<N / 2>(base * base);
    } else {
        return base * power<N - 1>(base);
    }
}

/// 2ⁿ, for a whole n.
template <Real T>
T two_to(const T& n) {
    if constexpr (OnDevice<T>) {
        return NumberTraits<T>::two_to(n);
    } else {
        return std::ldexp(T(1.0), static_cast<int>(n));
    }
}

/// The n for which 2ⁿ ≤ |a| < 2ⁿ⁺¹.
template <Real T>
T exponent_of(const T& a) {
    if constexpr (OnDevice<T>) {
        return NumberTraits<T>::exponent_of(a);
    } else {
        return static_cast<T>(std::ilogb(a));
    }
}

inline bool is_whole(double exponent) {
    return std::abs(exponent) < 0x1p53 && exponent == std::trunc(exponent);
}

/// Whole exponents take any base; others give NaN below zero.
template <Real T>
T power(T base, double exponent) {
    if (is_whole(exponent)) {
        T result(1.0);
        for (auto n = static_cast<unsigned long long>(std::abs(exponent)); n > 0; n /= 2) {
            result = n % 2 == 1 ? result * base : result;
            base = base * base;
        }
        return exponent < 0 ? T(1.0) / result : result;
    }
    if (is_whole(2 * exponent)) {
        return power(sqrt(base), 2 * exponent);
    }
    if constexpr (Floating<T>) {
        return as<T>(std::pow(base, exponent));
    } else {
        return exp(as<T>(exponent) * log(base));
    }
}

} // namespace math

/// `value`, or 0 if it is not finite, as the derivative of sqrt(phi) is at 0.
template <Real T>
HAMLET_INLINE T finite_or_zero(const T& value) {
    return math::select(math::abs(value) < T(infinity), value, T(0.0));
}

} // namespace hamlet::detail
