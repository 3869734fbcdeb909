#pragma once

#include <hamlet/numeric/interval.hpp>
#include <hamlet/numeric/math.hpp>

namespace hamlet::detail {

template <Packed P>
struct LevelCurvature {
    P value;
    P per_gradient; ///< How fast that changes with the second derivatives along a level set.
};

/// κ = (Δφ - n·∇²φ n) / |∇φ|, from `first(i)` and `second(i, j)` with j ≤ i, and at `most` so
/// great.
template <Packed P>
HAMLET_INLINE LevelCurvature<P> level_curvature(std::size_t axes, const auto& first,
                                                const auto& second, double most) {
    P steepest(0.0);
    P trace(0.0);
    for (std::size_t i = 0; i < axes; ++i) {
        steepest = xsimd::max(steepest, xsimd::abs(first(i)));
        trace += second(i, i);
    }
    const P per_steepest = P(1.0) / steepest;
    P squares(0.0);
    P along_normal(0.0);
    Interval<P> tangential = nothing<P>();
    for (std::size_t i = 0; i < axes; ++i) {
        const P slope = first(i) * per_steepest;
        squares += slope * slope;
        along_normal += slope * slope * second(i, i);
        for (std::size_t j = 0; j < i; ++j) {
            along_normal += P(2.0) * slope * (first(j) * per_steepest) * second(i, j);
        }
        tangential = hull(tangential, as_interval(trace - second(i, i)));
    }
    // Where φ is level, κ is as great as can be if every normal gives it one sign, and else 0.
    const P level = xsimd::max(tangential.lo, xsimd::min(tangential.hi, P(0.0)));
    const P bend = math::number_or(trace - along_normal / squares, level);
    const P length = math::number_or(steepest * xsimd::sqrt(squares), P(0.0));
    const P inverse = finite_or_zero(P(1.0) / xsimd::max(length, xsimd::abs(bend) / as<P>(most)));
    return {bend * inverse, inverse};
}

} // namespace hamlet::detail
