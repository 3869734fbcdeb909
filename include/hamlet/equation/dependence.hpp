#pragma once

#include <hamlet/equation/diffusivity.hpp>
#include <hamlet/expression/homogeneity.hpp>

#include <bitset>

namespace hamlet::detail {

using AxisSet = std::bitset<most_axes>;

/// What H depends on. It is all that the operator knows of an equation's type.
struct Dependence {
    AxisSet coordinates;
    AxisSet slopes;
    AxisSet second_derivatives; ///< It includes the axes of mixed derivatives.
    std::bitset<pairs_among(most_axes)> mixed;
    bool phi = false;
    bool time = false;
    bool curvature = false;
    bool is_linear = false; ///< Whether H is linear in the slopes.
    /// Whether H is quadratic in the slopes, and so convex or concave along every line.
    bool is_quadratic = false;
    bool speeds_vary = false; ///< Whether the wave speeds depend on the coordinates.
    /// Whether the speed along some axis depends on φ or on that axis's own coordinate.
    bool may_have_walls = false;
    /// Whether it does so only through switches that are homogeneous in the slopes, as in a game.
    bool only_switches_vary = false;
    bool speeds_use_phi = false;     ///< Whether they depend on φ itself.
    bool diffusivity_varies = false; ///< Whether it depends on the coordinates or the solution.
    bool diffusion_is_nonlinear = false;
    bool is_constrained = false; ///< Whether φ has a bound.
    /// Whether the problem has the form of a reachable tube: it is of first order and without t,
    /// and H is cut off at a constant or φ is bounded.
    bool is_tube = false;

    [[nodiscard]] bool is_second_order() const { return second_derivatives.any() || curvature; }
};

/// What the derivative of H by `V` depends on.
template <Variable V, Scalar H>
inline constexpr Leaves leaves_of_partial = Partial<V, H>::leaves;

template <Scalar H, std::size_t... Axes>
constexpr Leaves leaves_of_speeds(std::index_sequence<Axes...> /*axes*/) {
    return (leaves_of_partial<Slope<Axes>, H> | ...);
}

/// Whether the speeds depend on the coordinates.
template <Scalar H, std::size_t D>
inline constexpr bool speeds_vary = (leaves_of_speeds<H>(std::make_index_sequence<D>{}) &
                                     leaf::coordinates) != 0;

/// Whether the speeds depend on φ itself.
template <Scalar H, std::size_t D>
inline constexpr bool speeds_use_phi = (leaves_of_speeds<H>(std::make_index_sequence<D>{}) &
                                        leaf::value) != 0;

/// Whether `e` reads a leaf of the `Set` outside its switches that are homogeneous in the slopes.
template <Leaves Set, Expression E>
bool reads_outside_switches([[maybe_unused]] const E& e) {
    if constexpr (!depends_on<E>(Set) || SlopeFree<E>) {
        return depends_on<E>(Set);
    } else if constexpr (Condition<E> || NodeOf<E, Sign>) {
        return homogeneity(e) != 0;
    } else {
        return hana::unpack(e.operands, [](const auto&... parts) {
            return (reads_outside_switches<Set>(parts) || ...);
        });
    }
}

template <std::size_t Axis>
inline constexpr Leaves wall_leaves = leaf::coordinate(Axis) | leaf::value;

/// `Dependence::only_switches_vary`, which the type of H does not show.
template <std::size_t D, Scalar H>
HAMLET_SELDOM bool only_switches_vary([[maybe_unused]] const H& h) {
    bool varies = false;
    unroll<D>([&](auto axis) {
        if constexpr ((leaves_of_partial<Slope<axis>, H> & wall_leaves<axis>) != 0) {
            varies = varies || reads_outside_switches<wall_leaves<axis>>(wave_speed<axis>(h));
        }
    });
    return !varies;
}

/// Whether H is the minimum or the maximum of a constant and another expression.
template <Scalar H>
constexpr bool is_cut_off() {
    if constexpr (NodeOf<H, Min, Max>) {
        return Constant<OperandType<0, H>> || Constant<OperandType<1, H>>;
    } else if constexpr (NodeOf<H, Multiply>) {
        return is_cut_off<OperandType<1, H>>();
    } else {
        return false;
    }
}

/// What H depends on. `Bounds` is an expression that contains all the bounds on φ, or `Zero` if
/// there are none.
template <Scalar H, std::size_t D, Scalar Bounds = Zero>
Dependence dependence_of() {
    Dependence h;
    Leaves diffusion = 0;
    unroll<D>([&](auto axis) {
        h.coordinates[axis] = depends_on<H>(leaf::coordinate(axis));
        h.slopes[axis] = depends_on<H>(leaf::slope(axis));
        h.second_derivatives[axis] = depends_on<H>(leaf::second_derivative(axis));
        diffusion |= leaves_of_partial<SecondDerivative<axis>, H>;
        h.may_have_walls |= (leaves_of_partial<Slope<axis>, H> & wall_leaves<axis>) != 0;
    });
    each_mixed<H, D>([&](auto i, auto j) {
        h.mixed[pair_of(i, j)] = true;
        diffusion |= leaves_of_partial<MixedDerivative<i, j>, H>;
    });
    h.phi = depends_on<H>(leaf::value);
    h.time = depends_on<H>(leaf::time);
    h.curvature = depends_on<H>(leaf::curvature);
    h.is_linear = (leaves_of_speeds<H>(std::make_index_sequence<D>{}) & leaf::slopes) == 0;
    h.is_quadratic = Quadratic<H>;
    h.speeds_vary = speeds_vary<H, D>;
    h.speeds_use_phi = speeds_use_phi<H, D>;
    h.diffusivity_varies = (diffusion & (leaf::coordinates | leaf::solution)) != 0;
    h.diffusion_is_nonlinear = (diffusion & leaf::solution) != 0;
    h.is_constrained = !std::same_as<Bounds, Zero>;
    h.is_tube = (is_cut_off<H>() || h.is_constrained) && !h.is_second_order() && !h.time &&
                !depends_on<Bounds>(leaf::time);
    return h;
}

} // namespace hamlet::detail
