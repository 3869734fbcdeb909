#pragma once

#include <hamlet/numeric/pack.hpp>

#include <cmath>
#include <concepts>
#include <limits>

namespace hamlet::detail {

inline constexpr double infinity = std::numeric_limits<double>::infinity();

/// The result of comparing two `T`.
template <Real T>
using Mask = decltype(std::declval<T>() < std::declval<T>());

/// One spelling of each function for doubles, packs and intervals.
namespace math {

using xsimd::abs, xsimd::atan, xsimd::cos, xsimd::exp, xsimd::floor, xsimd::log, xsimd::max,
    xsimd::min, xsimd::sin, xsimd::sqrt, xsimd::tan, xsimd::tanh;

HAMLET_INLINE double select(bool mask, double yes, double no) {
    return mask ? yes : no;
}

template <Floating S>
HAMLET_INLINE PackOf<S> select(const xsimd::batch_bool<S, Instructions>& mask, const PackOf<S>& yes,
                               const PackOf<S>& no) {
    return xsimd::select(mask, yes, no);
}

/// `value` where the mask holds, and 0 elsewhere. g++ would make two operations of that `select`.
template <Real T>
HAMLET_INLINE T masked(const Mask<T>& mask, const T& value) {
#if defined(__SSE2__) && !defined(__AVX512F__)
    if constexpr (Packed<T>) {
        return value & T(mask.data);
    }
#endif
    return select(mask, value, T(0.0));
}

HAMLET_INLINE bool all(bool mask) {
    return mask;
}

template <Floating S>
HAMLET_INLINE bool all(const xsimd::batch_bool<S, Instructions>& mask) {
    return xsimd::all(mask);
}

HAMLET_INLINE bool opposite(bool mask) {
    return !mask;
}

/// xsimd 8 takes a register apart for `!`.
template <Floating S>
HAMLET_INLINE auto opposite(const xsimd::batch_bool<S, Instructions>& mask) {
    return ~mask;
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
    if constexpr (std::same_as<T, double>) {
        return std::pow(base, exponent);
    } else {
        return exp(as<T>(exponent) * log(base));
    }
}

} // namespace math

/// `value`, or 0 at a point with no derivative, such as sqrt(phi) has at 0.
template <Real T>
HAMLET_INLINE T finite_or_zero(const T& value) {
    return math::select(math::abs(value) < T(infinity), value, T(0.0));
}

} // namespace hamlet::detail
