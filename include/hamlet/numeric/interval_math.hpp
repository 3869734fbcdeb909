#pragma once

#include <hamlet/numeric/interval.hpp>

#include <numbers>

// The range of each function over an interval. Parts outside a function's domain are left out.
namespace hamlet::detail::math {

template <Real T>
HAMLET_INLINE Interval<T> nonnegative_part(const Interval<T>& a) {
    return {max(a.lo, T(0.0)), max(a.hi, T(0.0))};
}

template <Real T>
HAMLET_INLINE Interval<T> abs(const Interval<T>& a) {
    return {max(T(0.0), max(a.lo, negated(a.hi))), max(negated(a.lo), a.hi)};
}

/// `sign` serves as the derivative of |a|, so the sign of exactly zero is the range [-1, 1]. An
/// undefined range has that sign too.
template <Real T>
HAMLET_INLINE Interval<T> sign(const Interval<T>& a) {
    const T zero(0.0);
    return {select(a.lo >= zero && a.hi > zero, masked(a.lo > zero, T(1.0)), T(-1.0)),
            select(a.hi <= zero && a.lo < zero, masked(a.hi < zero, T(-1.0)), T(1.0))};
}

template <Real T>
HAMLET_INLINE Interval<T> lesser(const Interval<T>& a, const Interval<T>& b) {
    return {min(a.lo, b.lo), min(a.hi, b.hi)};
}

template <Real T>
HAMLET_INLINE Interval<T> greater(const Interval<T>& a, const Interval<T>& b) {
    return {max(a.lo, b.lo), max(a.hi, b.hi)};
}

template <int N, Real T>
HAMLET_INLINE Interval<T> power(const Interval<T>& a) {
    if constexpr (N < 0) {
        return reciprocal(power<-N>(a));
    } else {
        const Interval<T> base = N % 2 == 0 ? abs(a) : a;
        return {power<N>(base.lo), power<N>(base.hi)};
    }
}

template <Real T>
Interval<T> power(const Interval<T>& a, double exponent) {
    if (exponent < 0) {
        return reciprocal(power(a, -exponent));
    }
    Interval<T> base = nonnegative_part(a);
    if (is_whole(exponent)) {
        base = is_whole(exponent / 2) ? abs(a) : a;
    }
    return {power(base.lo, exponent), power(base.hi, exponent)};
}

template <Real T>
HAMLET_INLINE Interval<T> sqrt(const Interval<T>& a) {
    const Interval<T> domain = nonnegative_part(a);
    return {sqrt(domain.lo), sqrt(domain.hi)};
}

template <Real T>
HAMLET_INLINE Interval<T> log(const Interval<T>& a) {
    const Interval<T> domain = nonnegative_part(a);
    return {log(domain.lo), log(domain.hi)};
}

template <Real T>
HAMLET_INLINE Interval<T> exp(const Interval<T>& a) {
    return {exp(a.lo), exp(a.hi)};
}

template <Real T>
HAMLET_INLINE Interval<T> tanh(const Interval<T>& a) {
    return {tanh(a.lo), tanh(a.hi)};
}

template <Real T>
HAMLET_INLINE Interval<T> atan(const Interval<T>& a) {
    return {atan(a.lo), atan(a.hi)};
}

template <Real T>
HAMLET_INLINE Interval<T> erf(const Interval<T>& a) {
    return {erf(a.lo), erf(a.hi)};
}

template <Real T>
HAMLET_INLINE Interval<T> sinh(const Interval<T>& a) {
    return {sinh(a.lo), sinh(a.hi)};
}

template <Real T>
HAMLET_INLINE Interval<T> cosh(const Interval<T>& a) {
    const Interval<T> size = abs(a);
    return {cosh(size.lo), cosh(size.hi)};
}

template <Real T>
HAMLET_INLINE Interval<T> asin(const Interval<T>& a) {
    return {asin(clamp(a.lo, T(-1.0), T(1.0))), asin(clamp(a.hi, T(-1.0), T(1.0)))};
}

template <Real T>
HAMLET_INLINE Interval<T> acos(const Interval<T>& a) {
    return {acos(clamp(a.hi, T(-1.0), T(1.0))), acos(clamp(a.lo, T(-1.0), T(1.0)))};
}

/// The angle is monotone along each edge of a box, so its extremes lie at corners, unless the box
/// crosses the jump on the negative x axis. A corner at (∞, ∞) has no angle.
template <Real T>
Interval<T> atan2(const Interval<T>& y, const Interval<T>& x) {
    const T zero(0.0);
    const T pi = as<T>(std::numbers::pi);
    // Unqualified, a pack would find xsimd's function, which tells -0 from 0.
    const Interval<T> below = {math::atan2(y.lo, x.lo), math::atan2(y.lo, x.hi)};
    const Interval<T> above = {math::atan2(y.hi, x.lo), math::atan2(y.hi, x.hi)};
    const Mask<T> is_any = isnan(below.lo + below.hi + above.lo + above.hi) ||
                           (x.lo < zero && y.lo < zero && y.hi >= zero);
    return select(is_any, Interval<T>{zero - pi, pi},
                  hull(between(below.lo, below.hi), between(above.lo, above.hi)));
}

/// Whether `a` holds `phase` + k `period` for some whole k.
template <Real T>
HAMLET_INLINE Mask<T> reaches(const Interval<T>& a, double phase, double period) {
    const T per_period = as<T>(1 / period);
    return floor((a.hi - as<T>(phase)) * per_period) >= (a.lo - as<T>(phase)) * per_period;
}

/// The range of a unit sine wave that peaks at `crest`, given its values at the ends of `a`.
template <Real T>
HAMLET_INLINE Interval<T> wave(const Interval<T>& a, const Interval<T>& ends, double crest) {
    using std::numbers::pi;
    return {select(reaches(a, crest + pi, 2 * pi), T(-1.0), ends.lo),
            select(reaches(a, crest, 2 * pi), T(1.0), ends.hi)};
}

template <Real T>
HAMLET_INLINE Interval<T> sin(const Interval<T>& a) {
    return wave(a, between(sin(a.lo), sin(a.hi)), std::numbers::pi / 2);
}

template <Real T>
HAMLET_INLINE Interval<T> cos(const Interval<T>& a) {
    return wave(a, between(cos(a.lo), cos(a.hi)), 0);
}

template <Real T>
HAMLET_INLINE Interval<T> tan(const Interval<T>& a) {
    using std::numbers::pi;
    return select(reaches(a, pi / 2, pi), everything<T>(), between(tan(a.lo), tan(a.hi)));
}

} // namespace hamlet::detail::math
