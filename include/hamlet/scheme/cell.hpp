#pragma once

#include <hamlet/numeric/interval.hpp>
#include <hamlet/scheme/line_nodes.hpp>
#include <hamlet/scheme/quadrature.hpp>
#include <hamlet/scheme/stencil.hpp>

#include <algorithm>
#include <bit>
#include <cmath>
#include <concepts>
#include <cstdint>

// What a sweep must know of the cell by which it arrives at a node.
namespace hamlet::detail {

/// A kernel weight below e^-40 is lost in rounding.
inline constexpr double kernel_reach = 40;

inline double decay_over(double distance) {
    return std::exp(-std::min(distance, 2 * kernel_reach));
}

/// What the nonlinear parts of a scheme know about the present φ.
struct Conditioning {
    double scale; ///< A power of two that brings φ's range near 1, so that WENO cannot overflow.
    double half_range; ///< Of the scaled φ.
    double turn;      ///< The change in its slope over which H′ turns; infinite if it never does.
    double slack = 0; ///< Roughness that the filter itself could cause on a smooth φ.
    double span = 1;  ///< The length of the axis.

    /// Compared as integers, which keeps the test off the ports that the vectors need.
    [[nodiscard]] bool convex() const {
        return std::bit_cast<std::int64_t>(turn) == std::bit_cast<std::int64_t>(infinity);
    }
};

/// What a filter, WENO's weights or a difference is told of the cell that ends at its node.
template <Packed P>
struct CellOf : Conditioning {
    P width;
    P nu; ///< α times the width.
    P per_nu;
};

using CellInfo = CellOf<Pack>;

/// `T` is a pack where the lanes are at different places on the axis.
template <Real T>
struct Cell {
    Quadrature<T> rule; ///< With each part times its ideal weight.
    T width;
    T nu; ///< α times the width.
    T per_nu;
    T decay; ///< e^{-ν}
};

template <Packed P, Real T>
HAMLET_INLINE CellOf<P> info_of(const Cell<T>& cell, const Conditioning& state) {
    return {state, as<P>(cell.width), as<P>(cell.nu), as<P>(cell.per_nu)};
}

/// For values that differ from the middle of their range by up to `half_range`.
inline Conditioning conditioning_for(double half_range) {
    const double scale = std::ldexp(1.0, -std::ilogb(half_range));
    return {scale, scale * half_range, infinity};
}

/// Never so small that rounding errors would count as the features of φ.
template <Floating S = double>
double half_of(const interval& range) {
    return std::max({range.hi / 2 - range.lo / 2, (is_single<S> ? 1e-5 : 1e-14) * magnitude(range),
                     is_single<S> ? 1e-25 : 1e-250});
}

inline Cell<double> make_cell(Quadrature<double> rule, double width, double nu) {
    for (std::size_t k = 0; k < 9; ++k) {
        rule.parts[k / 3][k % 3] *= rule.ideal[k / 3];
    }
    return {rule, width, nu, 1 / nu, decay_over(nu)};
}

template <Real T>
struct GradedCell {
    Cell<T> cell;
    Spacing<T> spacing;
};

/// The cells `cell(0)`, `cell(1)` and so on, one a lane.
template <Packed P>
GradedCell<P> in_lanes(const std::invocable<std::size_t> auto& cell) {
    constexpr std::size_t size = sizeof(GradedCell<double>) / sizeof(double);
    std::array<std::array<Element<P>, P::size>, size> numbers{};
    for (std::size_t lane = 0; lane < P::size; ++lane) {
        const auto one = std::bit_cast<std::array<double, size>>(cell(lane));
        for (std::size_t k = 0; k < size; ++k) {
            numbers[k][lane] = as<Element<P>>(one[k]);
        }
    }
    return std::bit_cast<GradedCell<P>>(numbers);
}

/// The cells of a line when all are equal.
struct EvenCells {
    Cell<double> only;

    HAMLET_INLINE const Cell<double>& operator[](std::ptrdiff_t /*node*/) const { return only; }
};

template <Real T>
struct Detour;

template <Real T>
struct GradedCells {
    const GradedCell<T>* at_first_node;
    const Pick* picks = nullptr; ///< Null if no stencil passes over a node.
    std::ptrdiff_t length = 0;   ///< Of the lines, to which such a stencil keeps,
    bool closed = false;         ///< unless it can wrap around.
    const Detour<T>* detours =
        nullptr; ///< In place of `picks`, where lanes have cells of their own.

    HAMLET_INLINE const Cell<T>& operator[](std::ptrdiff_t node) const {
        return at_first_node[node].cell;
    }
};

} // namespace hamlet::detail
