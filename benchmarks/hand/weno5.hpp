#pragma once

#include "simd.hpp"

#include <algorithm>
#include <span>

// WENO5 with RK3 as the textbooks write it, in loops that the compiler vectorises.
namespace hand {

/// Osher and Fedkiw's form, from five differences that start upwind.
HAND_INLINE double weno(double v1, double v2, double v3, double v4, double v5) {
    const auto square = [](double a) { return a * a; };
    const auto larger = [](double a, double b) { return a > b ? a : b; };
    const double epsilon =
        1e-6 * larger(larger(larger(v1 * v1, v2 * v2), larger(v3 * v3, v4 * v4)), v5 * v5) + 1e-99;
    const double s1 = 13.0 / 12 * square(v1 - 2 * v2 + v3) + 0.25 * square(v1 - 4 * v2 + 3 * v3);
    const double s2 = 13.0 / 12 * square(v2 - 2 * v3 + v4) + 0.25 * square(v2 - v4);
    const double s3 = 13.0 / 12 * square(v3 - 2 * v4 + v5) + 0.25 * square(3 * v3 - 4 * v4 + v5);
    const double a1 = 0.1 / square(s1 + epsilon);
    const double a2 = 0.6 / square(s2 + epsilon);
    const double a3 = 0.3 / square(s3 + epsilon);
    return (a1 * (2 * v1 - 7 * v2 + 11 * v3) + a2 * (5 * v3 - v2 + 2 * v4) +
            a3 * (2 * v3 + 5 * v4 - v5)) /
           (6 * (a1 + a2 + a3));
}

/// Both slopes of a row, from the seven rows around it. The report checks that it is vectorised.
[[gnu::noinline]] inline void weno_row(const std::array<const double*, 7>& rows, Size count,
                                       double per_h, double* minus, double* plus) {
    const std::array<const double*, 7> u = rows;
#pragma omp simd
    for (Size i = 0; i < count; ++i) {
        const double v1 = u[1][i] - u[0][i];
        const double v2 = u[2][i] - u[1][i];
        const double v3 = u[3][i] - u[2][i];
        const double v4 = u[4][i] - u[3][i];
        const double v5 = u[5][i] - u[4][i];
        const double v6 = u[6][i] - u[5][i];
        minus[i] = per_h * weno(v1, v2, v3, v4, v5);
        plus[i] = per_h * weno(v6, v5, v4, v3, v2);
    }
}

template <std::size_t D, class Flux>
class Weno5 {
public:
    Weno5(Cube cube, Flux flux, std::span<const double> initial)
        : cube_(cube), flux_(std::move(flux)),
          phi_(initial.begin(), initial.end()), work_{phi_, phi_}, slopes_(2 * D * piece),
          padded_(piece + 6) {}

    [[nodiscard]] std::span<const double> values() const { return phi_; }

    void step(double dt) {
        stage(phi_.data(), work_[0].data(), keeps[0], dt);
        stage(work_[0].data(), work_[1].data(), keeps[1], dt);
        stage(work_[1].data(), phi_.data(), keeps[2], dt);
    }

private:
    /// A row is taken in pieces, whose slopes stay in the first-level cache.
    static constexpr Size piece = 512;

    void stage(const double* in, double* out, double keep, double dt) {
        const Size n = cube_.side;
        for (Size row = 0; row < power<D - 1>(n); ++row) {
            for (Size first = 0; first < n; first += piece) {
                const Size count = std::min(piece, n - first);
                differentiate(in, row, first, count);
                for (Size i = 0; i < count; i += width) {
                    std::array<V, D> minus;
                    std::array<V, D> plus;
                    each<D>([&](auto d) HAND_LAMBDA {
                        minus[d] = read<V>(side(d, 0) + i);
                        plus[d] = read<V>(side(d, 1) + i);
                    });
                    const Size node = row * n + first + i;
                    const V euler = read<V>(in + node) - dt * flux_(minus, plus, {row, first + i});
                    (keep * read<V>(phi_.data() + node) + (1 - keep) * euler)
                        .store_unaligned(out + node);
                }
            }
        }
    }

    double* side(std::size_t axis, std::size_t which) {
        return &slopes_[(2 * axis + which) * piece];
    }

    void differentiate(const double* in, Size row, Size first, Size count) {
        const Size n = cube_.side;
        const double* line = in + row * n;
        double* padded = padded_.data();
        std::copy_n(line + first, count, padded + 3);
        for (Size g = 0; g < 3; ++g) {
            padded[g] = line[first == 0 ? n - 3 + g : first - 3 + g];
            padded[count + 3 + g] = line[first + count == n ? g : first + count + g];
        }
        std::array<const double*, 7> around{};
        each<7>([&](auto k) { around[k] = padded + k; });
        weno_row(around, count, 1 / cube_.spacing, side(D - 1, 0), side(D - 1, 1));
        Size stride = n;
        for (std::size_t axis = D - 1; axis-- > 0; stride *= n, row /= n) {
            const Size index = row % n;
            each<7>([&](auto k) {
                const Size to = index + static_cast<Size>(k) - 3;
                around[k] = line + first +
                            ((to < 0    ? to + n
                              : to >= n ? to - n
                                        : to) -
                             index) *
                                stride;
            });
            weno_row(around, count, 1 / cube_.spacing, side(axis, 0), side(axis, 1));
        }
    }

    Cube cube_;
    Flux flux_;
    Array phi_;
    std::array<Array, 2> work_;
    Array slopes_;
    Array padded_;
};

} // namespace hand
