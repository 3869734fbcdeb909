#pragma once

#include <hamlet/expression/node.hpp>

#include <numbers>

namespace hamlet {

namespace symbols {

template <std::size_t I>
inline constexpr detail::Coordinate<I> coordinate{};

inline constexpr detail::Coordinate<0> x{};
inline constexpr detail::Coordinate<1> y{};
inline constexpr detail::Coordinate<2> z{};
inline constexpr detail::Time t{};
inline constexpr detail::Phi phi{};
inline constexpr detail::PhiT phi_t{};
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

constexpr auto dx(const detail::Expression auto& unknown) {
    return d<0>(unknown);
}

constexpr auto dy(const detail::Expression auto& unknown) {
    return d<1>(unknown);
}

constexpr auto dz(const detail::Expression auto& unknown) {
    return d<2>(unknown);
}

/// ∇φ, with one component for each axis of the grid.
template <detail::Expression E>
constexpr detail::Gradient grad(const E& /*phi*/) {
    static_assert(std::same_as<E, detail::Phi>, "hamlet: grad takes phi itself");
    return {};
}

namespace detail {

template <class Result, Expression E>
constexpr Result second_derivative_of(const E& /*phi*/) {
    static_assert(std::same_as<E, Phi>,
                  "hamlet: dxx, dyy, dzz, laplacian and curvature take phi itself");
    return {};
}

} // namespace detail

constexpr auto dxx(const detail::Expression auto& unknown) {
    return detail::second_derivative_of<detail::Bend<0>>(unknown);
}

constexpr auto dyy(const detail::Expression auto& unknown) {
    return detail::second_derivative_of<detail::Bend<1>>(unknown);
}

constexpr auto dzz(const detail::Expression auto& unknown) {
    return detail::second_derivative_of<detail::Bend<2>>(unknown);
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
