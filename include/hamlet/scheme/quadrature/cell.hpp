#pragma once

#include <hamlet/numeric/interval.hpp>
#include <hamlet/scheme/quadrature/rules.hpp>
#include <hamlet/scheme/weights/stencil.hpp>
#include <hamlet/simd/pack.hpp>

#include <algorithm>
#include <bit>
#include <cmath>
#include <concepts>
#include <cstdint>

// What a sweep must know of the cell by which it arrives at a node.
namespace hamlet::detail {

/// A kernel weight below e^-40 is lost in rounding.
inline constexpr double kernel_reach = 40;

/// e^{-distance}, but never so small that products of it turn subnormal.
inline double decay_over(double distance) {
    return std::exp(-std::min(distance, 2 * kernel_reach));
}

/// What the nonlinear parts of a scheme know about the present φ.
template <Real R>
struct ScalingOf {
    R scale;      ///< A power of two that brings φ's range near 1, so that WENO cannot overflow.
    R half_range; ///< Half the range of the scaled φ.
    /// The distance in the scaled slope between inflections of H. It is infinite if H is convex or
    /// concave.
    R inflection_spacing;
    /// The size of the differences that the filter itself can cause on a smooth φ.
    R slack = 0;
    double span = 1;      ///< The length of the axis.
    bool is_bare = false; ///< Whether the scheme runs without its safeguards.

    /// The scaling of φ in its own units.
    [[nodiscard]] ScalingOf undone() const {
        const R factor = 1 / scale;
        return {1, factor * half_range, factor * inflection_spacing, factor * slack, span, is_bare};
    }

    /// Whether high-order rules revert to first order at kinks.
    [[nodiscard]] bool guards_kinks() const { return !convex() && !is_bare; }

    /// Whether H is convex or concave. Comparing bits as integers leaves the floating-point units
    /// to the vector code.
    [[nodiscard]] bool convex() const {
        if constexpr (OnDevice<R>) {
            return math::all(inflection_spacing == R(infinity));
        } else {
            return std::bit_cast<std::int64_t>(inflection_spacing) ==
                   std::bit_cast<std::int64_t>(infinity);
        }
    }
};

using Scaling = ScalingOf<double>;

/// What a filter, WENO's weights or a difference is told of the cell that ends at its node.
template <Real T>
struct CellOf : ScalingOf<LaneWide<T>> {
    T width;
    T nu; ///< α times the width.
    T per_nu;
};

using CellInfo = CellOf<Pack>;

/// The constants of one cell. `W` is a pack if the lanes are at different places on the axis.
template <Real W>
struct Cell {
    W decay;            ///< e^{-ν}
    Quadrature<W> rule; ///< Each substencil's weights are multiplied by its linear weight.
    W width;
    W nu; ///< α times the width.
    W per_nu;
};

template <Real T, Real W>
HAMLET_INLINE CellOf<T> info_of(const Cell<W>& cell, const ScalingOf<LaneWide<T>>& state) {
    return {state, as<T>(cell.width), as<T>(cell.nu), as<T>(cell.per_nu)};
}

/// The scaling of values that differ from the middle of their range by up to `half_range`.
template <Real R>
ScalingOf<R> scaling_for(const R& half_range) {
    const R scale = math::two_to(-math::exponent_of(half_range));
    return {scale, scale * half_range, infinity};
}

/// Half the width of a range, but never so small that rounding errors would count as the features
/// of φ, or that its reciprocal would overflow.
template <Floating S = double, Real R = double>
R half_range_of(const Interval<R>& range) {
    constexpr double rounding = is_single<S> ? 1e-5 : 1e-14; // About a hundred ulps.
    constexpr double least = is_single<S> ? 1e-25 : 1e-250;
    return math::max(math::max(range.hi / 2 - range.lo / 2, rounding * magnitude(range)), R(least));
}

inline Cell<double> make_cell(Quadrature<double> rule, double width, double nu) {
    for (std::size_t k = 0; k < 9; ++k) {
        rule.parts[k / 3][k % 3] *= rule.linear_weights[k / 3];
    }
    return {decay_over(nu), rule, width, nu, 1 / nu};
}

} // namespace hamlet::detail
