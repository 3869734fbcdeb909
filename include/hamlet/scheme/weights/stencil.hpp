#pragma once

#include <hamlet/numeric/math.hpp>

#include <array>

namespace hamlet::detail {

/// The undivided differences of nodes i - 3 to i + 2, counted in the direction of a sweep, and the
/// undivided derivatives at node i that follow from them when the cells are equal.
template <Real T>
struct Stencil {
    using Values = T;

    std::array<T, 5> first;
    std::array<T, 4> second; ///< Centred on nodes i - 2 to i + 1.

    std::array<T, 3> thirds;

    /// Shifts the stencil by one node, given the first difference that enters it.
    HAMLET_INLINE void push(const T& difference) {
        const T newest = difference - first[4];
        thirds = {thirds[1], thirds[2], newest - second[3]};
        second = {second[1], second[2], second[3], newest};
        first = {first[1], first[2], first[3], first[4], difference};
    }

    /// The stencil of -φ on the same nodes, counted the other way. The compiler then finds the
    /// terms that a rule and its mirror image have in common.
    [[nodiscard]] HAMLET_INLINE Stencil mirrored() const {
        return {{first[4], first[3], first[2], first[1], first[0]},
                {negated(second[3]), negated(second[2]), negated(second[1]), negated(second[0])},
                {thirds[2], thirds[1], thirds[0]}};
    }

    /// The first derivative of the parabola through the three nodes from number k on.
    [[nodiscard]] HAMLET_INLINE T parabola_slope(std::size_t k) const {
        return math::fma(as<T>(2.5 - static_cast<double>(k)), second[k], first[k]);
    }

    /// The third, second and first derivatives of the cubic through the four nodes from number r
    /// on.
    [[nodiscard]] HAMLET_INLINE T third(std::size_t r) const { return thirds[r]; }
    [[nodiscard]] HAMLET_INLINE T cubic_bend(std::size_t r) const {
        return r == 0 ? second[1] + third(0) : second[2];
    }
    [[nodiscard]] HAMLET_INLINE T cubic_slope(std::size_t r) const {
        constexpr std::array lever{11.0 / 6, 1.0 / 3, -1.0 / 6};
        return math::fma(as<T>(lever[r]), third(r), parabola_slope(r));
    }

    /// The second derivative of cubic r in the middle of the cell.
    [[nodiscard]] HAMLET_INLINE T second_at_midpoint(std::size_t r) const {
        return math::fma(T(-0.5), third(r), cubic_bend(r));
    }

    /// The linear weights: of parabola 1 in the middle cubic for k = 0, and of cubics 0 and 2 in
    /// the quintic for k = 1 and 2.
    HAMLET_INLINE static T linear_weight(std::size_t k) {
        return as<T>(std::array{1.0 / 3, 0.1, 0.3}[k]);
    }
};

/// The stencil whose first differences are `rise(0)` to `rise(4)`.
template <Real T>
HAMLET_INLINE Stencil<T> stencil_of(const auto& rise) {
    Stencil<T> stencil;
    unroll<5>([&](auto k) HAMLET_INLINE_LAMBDA { stencil.first[k] = named<T>("rise", rise(k)); });
    const auto& d = stencil.first;
    unroll<4>([&](auto k) HAMLET_INLINE_LAMBDA {
        stencil.second[k] = named<T>("second", d[k + 1] - d[k]);
    });
    const auto& s = stencil.second;
    unroll<3>([&](auto k)
                  HAMLET_INLINE_LAMBDA { stencil.thirds[k] = named<T>("third", s[k + 1] - s[k]); });
    return stencil;
}

/// The edges of the five cells of a stencil, measured from node i in widths of the cell before it.
using StencilPositions = std::array<double, 6>;

inline constexpr StencilPositions even_nodes{-3, -2, -1, 0, 1, 2};

/// The factors of Newton's interpolation formula on unequal cells.
template <Real W>
struct Spacing {
    std::array<W, 5> to_first;
    std::array<W, 4> to_second;
    std::array<W, 3> to_third;
    std::array<W, 4> second_in_slope;
    std::array<W, 3> third_in_slope;
    std::array<W, 3> third_in_second;
    std::array<W, 3> third_in_middle; ///< As `third_in_second`, for the middle of the cell.
    std::array<W, 3> linear_weights;
    /// What an outer cubic adds to the quintic's slope, for each unit by which its third derivative
    /// exceeds the middle one's.
    std::array<W, 2> fourth_in_slope;
};

inline Spacing<double> spacing_of(const StencilPositions& x) {
    Spacing<double> factors{};
    for (std::size_t k = 0; k < 5; ++k) {
        factors.to_first[k] = 1 / (x[k + 1] - x[k]);
    }
    for (std::size_t k = 0; k < 4; ++k) {
        factors.to_second[k] = 2 / (x[k + 2] - x[k]);
        factors.second_in_slope[k] = -(x[k] + x[k + 1]) / 2;
    }
    for (std::size_t r = 0; r < 3; ++r) {
        factors.to_third[r] = 3 / (x[r + 3] - x[r]);
        factors.third_in_slope[r] = (x[r] * x[r + 1] + (x[r] + x[r + 1]) * x[r + 2]) / 6;
        factors.third_in_second[r] = -(x[r] + x[r + 1] + x[r + 2]) / 3;
        factors.third_in_middle[r] = factors.third_in_second[r] - 0.5;
    }
    factors.linear_weights = {x[4] / (x[4] - x[1]), x[4] * x[5] / ((x[4] - x[0]) * (x[5] - x[0])),
                              x[0] * x[1] / ((x[5] - x[0]) * (x[5] - x[1]))};
    factors.fourth_in_slope = {factors.linear_weights[1] * factors.third_in_slope[1],
                               factors.linear_weights[2] * factors.third_in_slope[2]};
    return factors;
}

/// A `Stencil` on unequal cells. It holds divided differences, times powers of the cell's width.
template <Real T, Real W>
struct GradedStencil {
    using Values = T;

    std::array<T, 5> first;
    std::array<T, 4> second;
    const Spacing<W>& factors;

    HAMLET_INLINE GradedStencil(const Stencil<T>& raw, const Spacing<W>& spacing)
        : factors(spacing) {
        unroll<5>([&](auto k) HAMLET_INLINE_LAMBDA {
            // The cell's own width is the unit.
            first[k] = k == 2 ? raw.first[k] : as<T>(factors.to_first[k]) * raw.first[k];
        });
        unroll<4>([&](auto k) HAMLET_INLINE_LAMBDA {
            second[k] = as<T>(factors.to_second[k]) * (first[k + 1] - first[k]);
        });
    }

    [[nodiscard]] HAMLET_INLINE T parabola_slope(std::size_t k) const {
        return math::fma(as<T>(factors.second_in_slope[k]), second[k], first[k]);
    }
    [[nodiscard]] HAMLET_INLINE T third(std::size_t r) const {
        return as<T>(factors.to_third[r]) * (second[r + 1] - second[r]);
    }
    [[nodiscard]] HAMLET_INLINE T cubic_bend(std::size_t r) const {
        return math::fma(as<T>(factors.third_in_second[r]), third(r), second[r]);
    }
    [[nodiscard]] HAMLET_INLINE T cubic_slope(std::size_t r) const {
        return math::fma(as<T>(factors.third_in_slope[r]), third(r), parabola_slope(r));
    }
    [[nodiscard]] HAMLET_INLINE T second_at_midpoint(std::size_t r) const {
        return math::fma(as<T>(factors.third_in_middle[r]), third(r), second[r]);
    }
    [[nodiscard]] HAMLET_INLINE T linear_weight(std::size_t k) const {
        return as<T>(factors.linear_weights[k]);
    }
};

/// The sum of the weighted differences from number `First` on.
template <std::size_t First, Real W, std::size_t N, class S, Real T = typename S::Values>
HAMLET_INLINE T weighted(const std::array<W, N>& weights, const S& stencil) {
    T sum = as<T>(weights[0]) * stencil.first[First];
    unroll<N - 1>([&](auto k) HAMLET_INLINE_LAMBDA {
        sum = math::fma(as<T>(weights[k + 1]), stencil.first[First + k + 1], sum);
    });
    return sum;
}

} // namespace hamlet::detail
