#pragma once

#include <hamlet/expression/functions.hpp>

#include <numbers>

namespace hamlet {

/// The variables from which equations are written.
namespace symbols {

/// The coordinate along axis `I`, counted from 0.
template <std::size_t I>
inline constexpr detail::Coordinate<I> coordinate{};

inline constexpr detail::Coordinate<0> x{}; ///< The first coordinate.
inline constexpr detail::Coordinate<1> y{}; ///< The second coordinate.
inline constexpr detail::Coordinate<2> z{}; ///< The third coordinate.
inline constexpr detail::Time t{};          ///< Time.
inline constexpr detail::Phi phi{};         ///< The unknown, φ.
inline constexpr detail::PhiT phi_t{};      ///< ∂φ/∂t
using std::numbers::pi;

} // namespace symbols

/// ∂φ/∂x_I.
template <std::size_t I, detail::Expression E>
constexpr detail::Slope<I> d(const E& /*phi*/) {
    static_assert(
        std::same_as<E, detail::Phi>,
        "hamlet: dx, dy, dz and d<I> take phi itself; use derivative(e, x) for a formula");
    return {};
}

/// ∂φ/∂x
constexpr auto dx(const detail::Expression auto& unknown) {
    return d<0>(unknown);
}

/// ∂φ/∂y
constexpr auto dy(const detail::Expression auto& unknown) {
    return d<1>(unknown);
}

/// ∂φ/∂z
constexpr auto dz(const detail::Expression auto& unknown) {
    return d<2>(unknown);
}

/// ∇φ, with one component for each axis of the grid.
template <detail::Expression E>
constexpr detail::Gradient grad(const E& /*phi*/) {
    static_assert(std::same_as<E, detail::Phi>, "hamlet: grad takes phi itself");
    return {};
}

/// ∇φ in spherical coordinates, on a grid whose axes are the radius, the colatitude and the
/// longitude. The angles are in radians.
constexpr auto spherical_grad(const detail::Expression auto& unknown) {
    using namespace detail;
    const auto slopes = grad(unknown);
    return vec(component_of<0>(slopes), component_of<1>(slopes) / Coordinate<0>{},
               component_of<2>(slopes) / (Coordinate<0>{} * sin(Coordinate<1>{})));
}

/// ∇φ in polar coordinates, on a grid whose axes are the radius and the angle in radians.
constexpr auto polar_grad(const detail::Expression auto& unknown) {
    using namespace detail;
    const auto slopes = grad(unknown);
    return vec(component_of<0>(slopes), component_of<1>(slopes) / Coordinate<0>{});
}

/// ∇φ / |∇φ|, the unit normal of the level sets. A term that has it must vanish with the gradient,
/// as a speed times `norm(grad(phi))` does, or H has no value where φ is flat.
constexpr auto normal(const detail::Expression auto& unknown) {
    return grad(unknown) / norm(grad(unknown));
}

namespace detail {

template <class Result, Expression E>
constexpr Result second_derivative_of(const E& /*phi*/) {
    static_assert(std::same_as<E, Phi>,
                  "hamlet: dxx, dyy, dzz, laplacian and curvature take phi itself, as dxy does");
    return {};
}

} // namespace detail

/// ∂²φ/∂x²
constexpr auto dxx(const detail::Expression auto& unknown) {
    return detail::second_derivative_of<detail::SecondDerivative<0>>(unknown);
}

/// ∂²φ/∂y²
constexpr auto dyy(const detail::Expression auto& unknown) {
    return detail::second_derivative_of<detail::SecondDerivative<1>>(unknown);
}

/// ∂²φ/∂z²
constexpr auto dzz(const detail::Expression auto& unknown) {
    return detail::second_derivative_of<detail::SecondDerivative<2>>(unknown);
}

/// ∂²φ/∂x_I∂x_J
template <std::size_t I, std::size_t J>
constexpr auto d(const detail::Expression auto& unknown) {
    constexpr std::size_t last = detail::most_axes - 1;
    static_assert(I <= last && J <= last, "hamlet: d<I, J>(phi) needs axis numbers from 0 to 15");
    return detail::second_derivative_of<
        decltype(detail::hessian_entry<std::min(I, last), std::min(J, last)>())>(unknown);
}

/// ∂²φ/∂x∂y
constexpr auto dxy(const detail::Expression auto& unknown) {
    return d<0, 1>(unknown);
}

/// ∂²φ/∂x∂z
constexpr auto dxz(const detail::Expression auto& unknown) {
    return d<0, 2>(unknown);
}

/// ∂²φ/∂y∂z
constexpr auto dyz(const detail::Expression auto& unknown) {
    return d<1, 2>(unknown);
}

/// The sum of the second derivatives along every axis of the grid.
constexpr auto laplacian(const detail::Expression auto& unknown) {
    return detail::second_derivative_of<detail::Laplacian>(unknown);
}

/// div(∇φ / |∇φ|): the sum of the principal curvatures of the level set through a point.
constexpr auto curvature(const detail::Expression auto& unknown) {
    return detail::second_derivative_of<detail::Curvature>(unknown);
}

} // namespace hamlet
