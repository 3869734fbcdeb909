#pragma once

#include <hamlet/scheme/weights/weno.hpp>

// The classical WENO derivative of fifth order, as its formula has it.
// backend/simd/passes/weno5.hpp rearranges it to take both sides of a cell at once.
namespace hamlet::detail {

/// The least ε for a φ of unit range. Its fourth power must not underflow.
template <Real T>
inline constexpr double least_epsilon = is_single<T> ? 4e-12 : 1e-46;

/// An ε in proportion to the largest square of a stencil's differences, so units do not matter.
template <Real T>
HAMLET_INLINE T epsilon_of(const T& fraction, const auto& stencil,
                           const T& least = as<T>(least_epsilon<T>)) {
    const auto size = [&](auto k) HAMLET_INLINE_LAMBDA { return math::abs(stencil.first[k]); };
    const T steepest = extent<5>(size).hi;
    return named("epsilon", math::fma(fraction * steepest, steepest, least));
}

/// WENO5 for Hamilton-Jacobi equations: Jiang and Peng (2000). On equal cells, the linear weights
/// of the three cubics are 0.1, 0.6 and 0.3.
struct Weno5 {
    static constexpr std::string_view name = "WENO5";
    static constexpr int degree = 3;
    static constexpr std::array<double, 5> linear{2.0 / 60, -13.0 / 60, 47.0 / 60, 27.0 / 60,
                                                  -3.0 / 60};

    template <Real T>
    HAMLET_INLINE static Blend<T> weights(const auto& stencil, const CellOf<T>& /*cell*/) {
        const Blend<T> factors =
            jiang_shu_weights(stencil, epsilon_of(as<T>(weno_epsilon), stencil));
        const T first = stencil.linear_weight(1);
        const T last = stencil.linear_weight(2);
        return normalised<T>(
            {first * factors[0], (T(1.0) - first - last) * factors[1], last * factors[2]});
    }
};

} // namespace hamlet::detail
