#pragma once

#include <hamlet/expression/symbols.hpp>
#include <hamlet/expression/vector.hpp>

// The terms that move a front, to be added to phi_t.
namespace hamlet {

/// Carried along by a velocity field.
constexpr auto by_velocity(const detail::Vector auto& velocity) {
    return dot(velocity, grad(symbols::phi));
}

/// Outwards along its normal, at a speed that may depend on `curvature(phi)`.
constexpr auto by_normal_speed(const detail::Operand auto& speed) {
    return speed * norm(grad(symbols::phi));
}

/// Inwards, at `rate` times its curvature.
template <detail::Operand Rate = detail::One>
constexpr auto by_curvature(const Rate& rate = {}) {
    return by_normal_speed(-(rate * curvature(symbols::phi)));
}

} // namespace hamlet
