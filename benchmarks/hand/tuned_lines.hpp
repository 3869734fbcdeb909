#pragma once

#include "simd.hpp"
#include "support/reference.hpp"

#include <cmath>

// kernel<3>() on a bundle of periodic lines, one a lane, for a fixed ν and a convex H.
namespace hand {

class TunedLines {
public:
    TunedLines(Size longest, double nu, double spacing)
        : nu_(nu), alpha_(nu / spacing), decay_(std::exp(-nu)), pitch_(longest + 6),
          storage_(static_cast<std::size_t>(8 * pitch_)), open_(static_cast<std::size_t>(longest)),
          whole_(on_differences<5>(-3)), parts_{on_differences<3>(-3), on_differences<3>(-2),
                                                on_differences<3>(-1)} {
        ideal_ = {whole_[0] / parts_[0][0], 0, whole_[4] / parts_[2][2]};
        ideal_[1] = 1 - ideal_[0] - ideal_[2];
        for (std::size_t k = 0; k < 9; ++k) {
            parts_[k / 3][k % 3] *= ideal_[k / 3];
        }
        for (double depth = 0; depth <= 40; depth += nu) {
            tail_.push_back(std::exp(-depth));
        }
    }

    /// `phi` has room for three more nodes at each end.
    void operator()(V* phi, Size n, double half_range, V* minus, V* plus) {
        n_ = n;
        pad(phi);
        integrate(phi, half_range);
        V sum(0.0);
        for (V *first = field(4), *at = first + n - 1; at >= first; --at) {
            *at = sum = *at + decay_ * sum;
        }
        finish<1>(phi, field(0), half_range, minus);
        finish<-1>(phi, field(4), half_range, plus);
    }

private:
    template <std::size_t N>
    [[nodiscard]] std::array<double, N> on_differences(int first) const {
        const reference::Values on_values = reference::lagrange_weights(nu_, first, N + 1);
        std::array<double, N> weights{};
        double sum = 0;
        for (std::size_t k = 0; k < N; ++k) {
            const int node = first + static_cast<int>(k);
            weights[k] = sum += on_values[k] + (node == -1 ? decay_ : 0) - (node == 0 ? 1 : 0);
        }
        return weights;
    }

    V* field(Size number) { return storage_.data() + number * pitch_ + 3; }

    void pad(V* v) const {
        for (Size g = 1; g <= 3; ++g) {
            v[-g] = v[n_ - g];
            v[n_ - 1 + g] = v[g - 1];
        }
    }

    /// Both sides' WENO integrals, which share their differences and two of three indicators.
    [[gnu::noinline]] void integrate(const V* __restrict phi, double half_range) {
        V* __restrict left = field(0);
        V* __restrict right = field(4);
        unsigned char* __restrict open = open_.data();
        const V epsilon(1e-6 * half_range * half_range);
        const V floor(1e-10 * half_range);
        const V sharpness(std::min(1.0, nu_ * nu_));
        const auto parts = parts_;
        const auto ideal = ideal_;
        const V decay(decay_);
        const auto favours = [&](const V& b0, const V& b1, const V& b2) HAND_LAMBDA {
            const V tau = abs(b0 - b2);
            const V common = 2.0 * (epsilon + tau) * (epsilon + tau);
            const auto own = [&](const V& b) {
                return (b + epsilon) * (b * sharpness * b + common) + tau * common;
            };
            return std::array{(b1 + epsilon) * (b2 + epsilon) * own(b0),
                              (b0 + epsilon) * (b2 + epsilon) * own(b1),
                              (b0 + epsilon) * (b1 + epsilon) * own(b2)};
        };
        const auto blend = [&](const std::array<V, 3>& f, const std::array<V, 5>& d) HAND_LAMBDA {
            const auto part = [&](std::size_t r) {
                return parts[r][0] * d[r] + parts[r][1] * d[r + 1] + parts[r][2] * d[r + 2];
            };
            return (f[0] * part(0) + f[1] * part(1) + f[2] * part(2)) /
                   (ideal[0] * f[0] + ideal[1] * f[1] + ideal[2] * f[2]);
        };
        V d0 = phi[-2] - phi[-3];
        V d1 = phi[-1] - phi[-2];
        V d2 = phi[0] - phi[-1];
        V d3 = phi[1] - phi[0];
        V d4 = phi[2] - phi[1];
        const V s1 = d2 - d1;
        V s2 = d3 - d2;
        V s3 = d4 - d3;
        V t0 = s1 - (d1 - d0);
        V t1 = s2 - s1;
        V t2 = s3 - s2;
        V sum(0.0);
        Size i = 0;
        const auto move_on = [&](const V& kl, const V& kr, const V& d5, const V& s4, const V& t3)
                                 HAND_LAMBDA {
                                     left[i] = sum = kl + decay * sum;
                                     right[i] = -kr;
                                     d0 = d1, d1 = d2, d2 = d3, d3 = d4, d4 = d5;
                                     s2 = s3, s3 = s4;
                                     t0 = t1, t1 = t2, t2 = t3;
                                 };
        // It returns the greatest third difference.
        const auto mark = [&](const V& t3) HAND_LAMBDA {
            const V most = max(max(abs(t0), abs(t1)), max(abs(t2), abs(t3)));
            const V size = abs(d2 + 0.5 * s2) + abs(s2) + floor;
            const auto agreed = [&]() HAND_LAMBDA {
                return max(V(0.0),
                           max(min(min(t0, t1), min(t2, t3)), -max(max(t0, t1), max(t2, t3))));
            };
            open[i] =
                all(most <= 0.06 * size) || all(11.0 * most <= size + 10.0 * agreed()) ? 1 : 0;
            return most;
        };
        const auto w = whole_;
        const V negligible(1e-14 * half_range * std::pow(1e-6 * half_range * half_range, 2) *
                           (1 - decay_) / (4 * nu_ * (std::abs(w[0]) + std::abs(w[4]))));

        for (const Size n = n_; i < n;) {
            // The linear rule serves while the weights would change only rounding errors.
            for (; i < n; ++i) {
                const V d5 = phi[i + 3] - phi[i + 2];
                const V s4 = d5 - d4;
                const V t3 = s4 - s3;
                const V size = 3.0 * mark(t3) + abs(s2);
                const V product = size * max(max(abs(t1 - t0), abs(t2 - t1)), abs(t3 - t2));
                if (!all(product * product * size < negligible)) {
                    break;
                }
                move_on(w[0] * d0 + w[1] * d1 + w[2] * d2 + w[3] * d3 + w[4] * d4,
                        w[0] * d5 + w[1] * d4 + w[2] * d3 + w[3] * d2 + w[4] * d1, d5, s4, t3);
            }
            for (const Size past = std::min(n, i + 32); i < past; ++i) {
                const V d5 = phi[i + 3] - phi[i + 2];
                const V s4 = d5 - d4;
                const V t3 = s4 - s3;
                const V bend = s2 - t1 + t0;
                const V b1 = s2 * s2 + t1 * t1;
                const V b2 = s2 * s2 + t2 * t2;
                const auto fl = favours(bend * bend + t0 * t0, b1, b2);
                const auto fr = favours((s3 - t3) * (s3 - t3) + t3 * t3, b2, b1);
                mark(t3);
                move_on(blend(fl, {d0, d1, d2, d3, d4}), blend(fr, {d5, d4, d3, d2, d1}), d5, s4,
                        t3);
            }
        }
    }

    /// Adds what comes round the line to a sweep that began at zero.
    template <int Way>
    void close(V* field) const {
        V* start = Way > 0 ? field : field + n_ - 1;
        const V amount =
            start[Way * (n_ - 1)] * (-decay_ / std::expm1(-nu_ * static_cast<double>(n_)));
        const double* tail = tail_.data();
        for (Size i = 0, reach = std::min(n_, std::ssize(tail_)); i < reach; ++i) {
            start[Way * i] += amount * tail[i];
        }
        pad(field);
    }

    template <int Way>
    [[gnu::noinline]] void sweep(const V* __restrict in, V* __restrict field) const {
        const Size start = Way > 0 ? 0 : n_ - 1;
        const auto w = whole_;
        const V decay(decay_);
        const auto rise = [&](Size i) { return in[start + Way * i] - in[start + Way * (i - 1)]; };
        V d0 = rise(-2);
        V d1 = rise(-1);
        V d2 = rise(0);
        V d3 = rise(1);
        V sum(0.0);
#pragma GCC unroll 4
        for (Size i = 0, n = n_; i < n; ++i) {
            const V d4 = rise(i + 2);
            field[start + Way * i] = sum =
                xsimd::fma(decay, sum, w[0] * d0 + w[1] * d1 + w[2] * d2 + w[3] * d3 + w[4] * d4);
            d0 = d1, d1 = d2, d2 = d3, d3 = d4;
        }
        close<Way>(field);
    }

    template <int Way>
    [[gnu::noinline]] void finish(const V* phi, V* first, double half_range, V* __restrict slope) {
        V* second = field(1);
        V* third = field(2);
        V* back = field(3);
        close<Way>(first);
        sweep<Way>(first, second);
        sweep<Way>(second, third);
        sweep<-Way>(second, back);
        const unsigned char* open = open_.data();
        const V factor(Way * alpha_);
        for (Size i = 0, n = n_; i < n; ++i) {
            V higher = second[i] + 0.5 * (third[i] - back[i]);
            if (open[i] == 0 || any(abs(higher + higher) > abs(first[i]))) [[unlikely]] {
                higher = restrain(phi + i, Way, first[i], higher, 1e-10 * half_range, open[i] != 0);
            }
            slope[i] = factor * (first[i] + higher);
        }
    }

    /// The filter and the limiter.
    [[nodiscard, gnu::noinline]] V restrain(const V* phi, Size way, V first, V higher, double floor,
                                            bool is_open) const {
        std::array<V, 5> d;
        std::array<V, 4> s;
        std::array<V, 4> slope;
        std::array<V, 3> t;
        each<5>([&](auto k) { d[k] = phi[way * (Size{k} - 2)] - phi[way * (Size{k} - 3)]; });
        each<4>([&](auto k) { s[k] = d[k + 1] - d[k], slope[k] = d[k] + (2.5 - k) * s[k]; });
        each<3>([&](auto k) { t[k] = s[k + 1] - s[k]; });
        const auto range = []<std::size_t N>(const std::array<V, N>& of, const auto& term) {
            std::array<V, 2> ends{term(of[0], 0), term(of[0], 0)};
            each<N>([&](auto k) {
                ends = {min(ends[0], term(of[k], k)), max(ends[1], term(of[k], k))};
            });
            return ends;
        };
        const auto same = [](const V& v, std::size_t /*k*/) { return v; };
        const auto size = [](const V& v, std::size_t /*k*/) { return abs(v); };
        const V zero(0.0);
        const V one(1.0);
        const auto thirds = range(t, same);
        if (!is_open &&
            any(max(thirds[1], -thirds[0]) > 0.06 * (abs(slope[2]) + abs(s[2]) + floor))) {
            const V give = floor + 10.0 * max(zero, max(thirds[0], -thirds[1]));
            const V base = range(slope, size)[1] + give;
            const V theta = (range(s, size)[0] + base) / (range(s, size)[1] + base);
            const V u = min(4.0 * theta * theta, V(2.0));
            const V over = max(u - 1.0, zero);
            const auto both =
                range(s, [&](const V& v, std::size_t k) { return abs(v) + abs(slope[k]); });
            const V cliff =
                clip(((both[0] + give) / (both[1] + give) - 0.4) * (1 / 0.15), zero, one);
            const V wiggle = min(range(s, same)[1], -range(s, same)[0]);
            const V sigma = clip(2.0 - 3.0 * wiggle / (range(d, size)[1] + give), zero, one) *
                            (1.0 - std::min(1.0, nu_) *
                                       (1.0 - min(0.25 * u * u * u - over * over * over, cliff)));
            higher *= nu_ < 1.9 ? xsimd::floor(256.0 * sigma + 0.43) * (1.0 / 256) : sigma;
        }
        const auto local = range(t, [&](const V& v, std::size_t k) {
            return (slope[k] + std::array{11.0 / 6, 1.0 / 3, -1.0 / 6}[k] * v) * (1 / nu_) - first;
        });
        const V cut = clip(higher, min(first, -0.5 * first) + min(local[1], zero),
                           max(first, -0.5 * first) + max(local[0], zero));
        if (nu_ >= 1.9 || all(cut == higher)) {
            return cut;
        }
        return select(cut == higher, cut,
                      higher * xsimd::floor(256.0 * cut / higher + 0.01) * (1.0 / 256));
    }

    double nu_;
    double alpha_;
    double decay_;
    Size pitch_;
    Size n_ = 0;
    std::vector<V, Pages<V>> storage_;
    std::vector<unsigned char> open_; ///< Whether the filter is 1 on both sides, in every lane.
    std::array<double, 5> whole_;
    std::array<std::array<double, 3>, 3> parts_; ///< Times their linear weights.
    std::array<double, 3> ideal_{};
    std::vector<double> tail_;
};

} // namespace hand
