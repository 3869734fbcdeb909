#pragma once

#include "tuned_lines.hpp"

#include <algorithm>
#include <span>

// kernel<3>() on a periodic cube, tuned by hand: lines in lanes, long lines in overlapping windows,
// and the last axis fused with the flux. It keeps no more account than the range of φ.
namespace hand {

/// In steps that swap ever larger blocks.
template <std::size_t Block = 1>
HAND_INLINE void transpose(std::array<V, V::size>& rows) {
    if constexpr (Block < V::size) {
        each<V::size / 2>([&](auto pair) HAND_LAMBDA {
            constexpr std::size_t row = pair / Block * 2 * Block + pair % Block;
            const V::register_type a = rows[row];
            const V::register_type b = rows[row + Block];
            [&]<std::size_t... K>(std::index_sequence<K...>) HAND_LAMBDA {
                constexpr std::size_t jump = V::size - Block;
                rows[row] = __builtin_shufflevector(a, b, K + K / Block % 2 * jump...);
                rows[row + Block] =
                    __builtin_shufflevector(a, b, K + Block + K / Block % 2 * jump...);
            }
            (std::make_index_sequence<V::size>{});
        });
        transpose<2 * Block>(rows);
    }
}

template <std::size_t D, class Flux>
class Tuned {
public:
    Tuned(Cube cube, double nu, Flux flux, std::span<const double> initial)
        : n_(cube.side), kept_(window_for(n_)), margin_(kept_ < n_ ? margin : 0),
          length_(kept_ + 2 * margin_), pitch_((D == 1 ? kept_ : n_) + 8),
          lines_(length_, nu, cube.spacing), flux_(std::move(flux)),
          phi_(initial.begin(), initial.end()), work_(phi_), spare_(D == 1 ? phi_.size() : 0),
          rows_(static_cast<std::size_t>(2 * width * pitch_)),
          columns_(static_cast<std::size_t>(3 * bundles * (length_ + 6))) {
        slopes_.fill(phi_);
        const auto [low, high] = std::ranges::minmax(phi_);
        half_range_ = (high - low) / 2;
    }

    [[nodiscard]] std::span<const double> values() const { return phi_; }

    void step(double dt) {
        double* second = D == 1 ? spare_.data() : work_.data();
        stage(phi_.data(), work_.data(), keeps[0], dt);
        stage(work_.data(), second, keeps[1], dt);
        stage(second, phi_.data(), keeps[2], dt);
    }

private:
    static constexpr Size tile = 16;
    static constexpr Size bundles = tile / width;
    static constexpr Size margin = 32; ///< Enough for ν from 2 up.

    static Size window_for(Size side) {
        Size kept = side <= 1024 ? side : 800;
        while (side % (D == 1 ? kept * width : kept) != 0) {
            kept -= 8;
        }
        return kept;
    }

    V* column(Size bundle, Size which) {
        return columns_.data() + (3 * bundle + which) * (length_ + 6) + 3;
    }

    [[nodiscard]] Size wrapped(Size node) const {
        return node < 0 ? node + n_ : (node >= n_ ? node - n_ : node);
    }

    void stage(const double* in, double* out, double keep, double dt) {
        Size stride = power<D - 1>(n_);
        for (std::size_t axis = 0; axis + 1 < D; ++axis, stride /= n_) {
            for (Size block = 0; block < power<D>(n_); block += stride * n_) {
                for (Size start = 0; start < n_; start += kept_) {
                    for (Size line = block; line < block + stride; line += tile) {
                        across(
                            in + line, stride, start, std::min(tile, block + stride - line) / width,
                            slopes_[2 * axis].data() + line, slopes_[2 * axis + 1].data() + line);
                    }
                }
            }
        }
        std::array range{V(HUGE_VAL), V(-HUGE_VAL)};
        const Size row_length = D == 1 ? kept_ : n_;
        for (Size row = 0; row < power<D>(n_) / row_length; row += width) {
            for (Size start = 0; start < row_length; start += kept_) {
                along(in, row, start);
            }
            for (Size lane = 0; lane < width; ++lane) {
                advance(in, out, row + lane, row_length, rows_.data() + 2 * lane * pitch_, keep, dt,
                        range);
            }
        }
        std::array<double, V::size> ends{};
        range[0].store_unaligned(ends.data());
        const double low = std::ranges::min(ends);
        range[1].store_unaligned(ends.data());
        half_range_ = (std::ranges::max(ends) - low) / 2;
    }

    [[gnu::noinline]] void across(const double* in, Size stride, Size start, Size count,
                                  double* minus, double* plus) {
        const Size pitch = length_ + 6;
        V* first = column(0, 0);
        for (Size i = 0, length = length_, origin = start - margin_; i < length; ++i) {
            const double* from = in + wrapped(origin + i) * stride;
            for (Size b = 0; b < count; ++b) {
                __builtin_prefetch(from + b * width + 16 * stride, 0, 2);
                first[3 * b * pitch + i] = V::load_aligned(from + b * width);
            }
        }
        for (Size b = 0; b < count; ++b) {
            lines_(column(b, 0), length_, half_range_, column(b, 1), column(b, 2));
        }
        first += margin_;
        for (Size i = 0, kept = kept_; i < kept; ++i) {
            for (Size b = 0, at = (start + i) * stride; b < count; ++b, at += width) {
                __builtin_prefetch(minus + at + 16 * stride, 0, 2);
                __builtin_prefetch(plus + at + 16 * stride, 0, 2);
                first[(3 * b + 1) * pitch + i].store_aligned(minus + at);
                first[(3 * b + 2) * pitch + i].store_aligned(plus + at);
            }
        }
    }

    /// A single line is read as rows that are each a window.
    [[gnu::noinline]] void along(const double* in, Size row, Size start) {
        std::array<V, V::size> square;
        V* phi = column(0, 0);
        for (Size i = 0; i < length_; i += width) {
            each<V::size>([&](auto k) HAND_LAMBDA {
                const Size lane = row + Size{k};
                square[k] = V::load_aligned(D == 1 ? in + wrapped(lane * kept_ - margin_ + i)
                                                   : in + lane * n_ + wrapped(start - margin_ + i));
            });
            transpose(square);
            each<V::size>([&](auto k) HAND_LAMBDA { phi[i + Size{k}] = square[k]; });
        }
        lines_(phi, length_, half_range_, column(0, 1), column(0, 2));
        for (Size side = 0, pitch = pitch_; side < 2; ++side) {
            const V* slope = column(0, 1 + side) + margin_;
            double* to = rows_.data() + side * pitch + start;
            for (Size i = 0; i < kept_; i += width) {
                each<V::size>([&](auto k) HAND_LAMBDA { square[k] = slope[i + Size{k}]; });
                transpose(square);
                each<V::size>([&](auto k) HAND_LAMBDA {
                    square[k].store_aligned(to + 2 * Size{k} * pitch + i);
                });
            }
        }
    }

    [[gnu::noinline]] void advance(const double* in, double* out, Size row, Size count,
                                   const double* last, double keep, double dt,
                                   std::array<V, 2>& range) const {
        std::array<const double*, 2 * D> slopes{};
        each<2 * D>([&](auto k) HAND_LAMBDA {
            if constexpr (k < 2 * D - 2) {
                slopes[k] = slopes_[k].data() + row * count;
            } else {
                slopes[k] = last + Size{k % 2} * pitch_;
            }
        });
        const double* base = phi_.data();
        auto [low, high] = range;
        for (Size i = 0, node = row * count; i < count; i += width, node += width) {
            std::array<V, D> minus;
            std::array<V, D> plus;
            each<D>([&](auto d) HAND_LAMBDA {
                minus[d] = V::load_aligned(slopes[2 * d] + i);
                plus[d] = V::load_aligned(slopes[2 * d + 1] + i);
            });
            each<2 * D - 2>([&](auto k)
                                HAND_LAMBDA { __builtin_prefetch(slopes[k] + i + 128, 0, 2); });
            __builtin_prefetch(base + node + 128, 0, 2);
            const V euler = V::load_aligned(in + node) - dt * flux_(minus, plus, {row, i});
            const V value = keep * V::load_aligned(base + node) + (1 - keep) * euler;
            value.store_aligned(out + node);
            low = min(low, value);
            high = max(high, value);
        }
        range = {low, high};
    }

    Size n_;
    Size kept_;
    Size margin_;
    Size length_;
    Size pitch_;
    TunedLines lines_;
    Flux flux_;
    Array phi_;
    Array work_;
    Array spare_;
    std::array<Array, 2 * D - 2> slopes_;
    Array rows_;
    std::vector<V, Pages<V>> columns_;
    double half_range_ = 0;
};

} // namespace hand
