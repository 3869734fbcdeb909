#pragma once

#include <hamlet/expression/polynomial.hpp>

#include <bitset>

namespace hamlet::detail {

using AxisSet = std::bitset<most_axes>;

/// What H depends on. It is all that the engine knows of an equation's type.
struct Dependence {
    AxisSet coordinates;
    AxisSet slopes;
    AxisSet second_derivatives;
    AxisSet nonlinear_diffusion; ///< The axes whose diffusivity depends on the solution.
    bool phi;
    bool curvature;
    bool is_quadratic; ///< In the slopes, and so convex or concave along every line.
};

template <Scalar H, std::size_t... Axes>
constexpr Dependence dependence_of(std::index_sequence<Axes...> /*axes*/) {
    return {((depends_on<H>(leaf::coordinate(Axes)) ? 1U << Axes : 0) | ...),
            ((depends_on<H>(leaf::slope(Axes)) ? 1U << Axes : 0) | ...),
            ((depends_on<H>(leaf::second_derivative(Axes)) ? 1U << Axes : 0) | ...),
            ((depends_on<decltype(Differentiate<SecondDerivative<Axes>>::of(std::declval<H>()))>(
                  leaf::solution)
                  ? 1U << Axes
                  : 0) |
             ...),
            depends_on<H>(leaf::value),
            depends_on<H>(leaf::curvature),
            Quadratic<H>};
}

} // namespace hamlet::detail
