#pragma once

#include <hamlet/numeric/math.hpp>

#include <array>
#include <cmath>

namespace hamlet::detail {

/// The upwind slope along each axis of a node, as a linear function a τ - b of its unknown τ.
template <std::size_t D>
struct UpwindTerms {
    std::array<double, D> a{}; ///< Not negative, and 0 for an axis that has no term.
    std::array<double, D> b{};

    /// The τ for which Σ max(0, a τ - b)² = s², or infinity if there is no term.
    [[nodiscard]] HAMLET_INLINE double solve(double s) const {
        const double tau = with_all(s);
        bool is_upwind = true;
        unroll<D>([&](auto k) HAMLET_INLINE_LAMBDA { is_upwind &= a[k] * tau >= b[k]; });
        return is_upwind ? tau : without_last(s);
    }

private:
    /// By Lagrange's identity the discriminant needs no difference of large numbers.
    [[nodiscard]] HAMLET_INLINE double with_all(double s) const {
        double squares = 0;
        double products = 0;
        double spread = 0;
        unroll<D>([&](auto k) HAMLET_INLINE_LAMBDA {
            squares += a[k] * a[k];
            products += a[k] * b[k];
            unroll<k>([&](auto j) HAMLET_INLINE_LAMBDA {
                spread += math::power<2>(a[j] * b[k] - a[k] * b[j]);
            });
        });
        const double discriminant = s * s * squares - spread;
        return discriminant >= 0 ? (products + std::sqrt(discriminant)) * (1 / squares) : -infinity;
    }

    /// Drops the term that is the last to turn positive.
    [[nodiscard, gnu::noinline]] double without_last(double s) const {
        std::size_t last = D;
        std::size_t count = 0;
        for (std::size_t k = 0; k < D; ++k) {
            if (a[k] > 0) {
                ++count;
                last = last == D || b[k] * a[last] > b[last] * a[k] ? k : last;
            }
        }
        if (count <= 1) {
            return count == 0 ? infinity : (b[last] + s) / a[last];
        }
        UpwindTerms rest = *this;
        rest.a[last] = rest.b[last] = 0;
        return rest.solve(s);
    }
};

/// The slope towards a node as own φ₀ - next φ₁ + far φ₂, from the nodes on one side of it.
struct OneSided {
    double own;
    double next;
    double far;

    static OneSided first_order(double cell) { return {1 / cell, 1 / cell, 0}; }

    static OneSided second_order(double cell, double beyond) {
        const double span = cell + beyond;
        return {1 / cell + 1 / span, span / (cell * beyond), cell / (span * beyond)};
    }
};

} // namespace hamlet::detail
