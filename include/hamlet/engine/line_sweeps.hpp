#pragma once

#include <hamlet/engine/axis_lines.hpp>
#include <hamlet/engine/split_line.hpp>
#include <hamlet/engine/whole_lines.hpp>
#include <hamlet/engine/windows.hpp>
#include <hamlet/grid/grid.hpp>

#include <algorithm>
#include <optional>
#include <span>

namespace hamlet::detail {

/// Applies a derivative along the lines of a tensor grid. One copy of it serves every axis and
/// equation, and every dimension above one.
template <class Derivative, bool MayBeGraded, bool OneAxis, Floating S = double>
class LineSweeps {
    using P = PackOf<S>;
    static constexpr std::size_t lanes = P::size;

public:
    LineSweeps(const Derivative& derivative, std::span<const Axis> axes, std::size_t threads)
        : derivative_(derivative), threads_(threads) {
        if constexpr (OneAxis) {
            if (axes[0].size() >= SplitLine<MayBeGraded, P>::shortest) {
                split_.emplace(axes[0], fields, threads);
            }
        }
        std::size_t longest = 0;
        for (const Axis& axis : axes) {
            longest = std::max(longest, axis.size());
        }
        longest = split_ ? Windows::longest : longest;
        share_size_ =
            tile_bundles * Bundle<P>::own_size(longest) + Bundle<P>::scratch_size(longest, fields);
        storage_.resize(threads * share_size_);
    }

    /// Fills the output of `lines`.
    void operator()(const S* phi, std::size_t axis, AxisLines<S>& lines, const Conditioning& state);

    /// Differentiates a pack's worth of lines along the last axis, from line `first` on. The k-th
    /// goes to `k * pitch` in the `targets`.
    void rows(const S* phi, const AxisLines<S>& lines, const Conditioning& state, std::size_t first,
              std::array<S*, 2> targets, std::size_t pitch, std::size_t share);

    /// Differentiates the only line of a grid with a window in each lane, unless it is short or its
    /// kernel wide. `take(first, count, slopes, share)` gets what each window keeps.
    bool in_windows(const S* phi, const AxisLines<S>& lines, const Conditioning& state,
                    const auto& take) {
        const Windows windows(lines.kernel, Derivative::depth, lanes);
        const std::size_t length = windows.length();
        parallel_for(windows.size() / lanes, threads_, [&](std::size_t item, std::size_t share) {
            RowStarts<P> origins{};
            RowStarts<P> places{};
            for (std::size_t lane = 0; lane < lanes; ++lane) {
                origins[lane] = windows[item * lanes + lane].origin;
                places[lane] = lane * length;
            }
            const Bundle<P> columns = bundle(share, 0, length);
            gather(phi, {}, origins, lines.kernel.nodes, state.scale, columns);
            differentiate(columns, lines, state, 0, 1);
            // Each result is transposed into the column before it, which has served by then.
            std::array<S*, 2> results{&columns.phi.at(-ghosts, 0),
                                      &columns.output[0].at(-ghosts, 0)};
            for (std::size_t k = 0; k < outputs; ++k) {
                scatter_rows(columns.output[k], places, length, results[k]);
            }
            for (std::size_t lane = 0; lane < lanes; ++lane) {
                const auto [origin, first, count] = windows[item * lanes + lane];
                take((origin + first) % lines.kernel.nodes, count,
                     std::array{results[0] + places[lane] + first,
                                results[1] + places[lane] + first},
                     share);
            }
        });
        return windows.size() > 1;
    }

private:
    static constexpr std::size_t fields = Derivative::fields;
    static constexpr std::size_t outputs = Derivative::outputs;

    /// Strided lines are moved in tiles, so that each cache line and page is visited seldom.
    static constexpr std::size_t tile_lines = 2 * cache_line / sizeof(S);
    static constexpr std::size_t tile_bundles = OneAxis ? 1 : tile_lines / lanes;

    Bundle<P> bundle(std::size_t share, std::size_t number, std::size_t length) {
        S* base = &storage_[share * share_size_];
        const std::size_t own = Bundle<P>::own_size(length);
        return Bundle<P>::at(base + number * own, base + tile_bundles * own, length);
    }

    /// Differentiates a loaded bundle of `count` lines from line `first` on.
    [[gnu::noinline]] void differentiate(const Bundle<P>& loaded, const AxisLines<S>& lines,
                                         const Conditioning& state, std::size_t first,
                                         std::size_t count) const {
        const auto state_at = [&](std::size_t end) {
            return lines.states(end, LineGroup{first, count}, state.scale);
        };
        const WholeLines<MayBeGraded, P> whole(loaded, lines.kernel, derivative_, state_at);
        derivative_(whole, lines.kernel, state);
    }

    /// Transposes into each lane the window of a contiguous line that starts at `starts`.
    static void gather(const S* phi, const RowStarts<P>& starts, RowStarts<P> origins,
                       std::size_t nodes, double scale, const Bundle<P>& columns) {
        const auto length = static_cast<std::size_t>(columns.length);
        for (std::size_t done = 0, run = 0; done < length; done += run) {
            run = std::min(length - done, nodes - std::ranges::max(origins));
            RowStarts<P> from{};
            for (std::size_t lane = 0; lane < lanes; ++lane) {
                from[lane] = starts[lane] + origins[lane];
                origins[lane] = origins[lane] + run == nodes ? 0 : origins[lane] + run;
            }
            gather_rows(phi, from, run, scale, columns.phi.from(done));
        }
    }

    /// Lines along any other axis than the last lie side by side in memory already.
    void strided(const S* phi, AxisLines<S>& lines, const Conditioning& state, std::size_t first,
                 std::size_t count, const Window window, std::size_t length, std::size_t share) {
        std::array<Bundle<P>, tile_bundles> tile{};
        for (std::size_t b = 0; b < tile_bundles; ++b) {
            tile[b] = bundle(share, b, length);
        }
        const std::size_t start = lines.start(first);
        const std::size_t stride = lines.stride;
        const std::size_t turn = lines.kernel.nodes * stride;
        // Hardware prefetchers do not follow strides of a page or more.
        const std::size_t ahead = 16 * stride;
        const auto for_each_pack = [&](std::size_t from, std::size_t nodes,
                                       const auto& move) HAMLET_INLINE_LAMBDA {
            std::size_t offset = (window.origin + from) * stride % turn;
            for (std::size_t node = from; node < from + nodes; ++node) {
                unroll<tile_bundles>([&](auto b) HAMLET_INLINE_LAMBDA {
                    if (b * lanes < count) {
                        move(tile[b], static_cast<std::ptrdiff_t>(node), start + offset + b * lanes,
                             count - b * lanes);
                    }
                });
                offset = offset + stride == turn ? 0 : offset + stride;
            }
        };
        const P scale = as<P>(state.scale);
        for_each_pack(0, length,
                      [=](const Bundle<P>& columns, std::ptrdiff_t node, std::size_t offset,
                          std::size_t left) HAMLET_INLINE_LAMBDA {
                          prefetch(phi + offset, ahead);
                          columns.phi.set(node, scale * load(phi + offset, left));
                      });
        for (std::size_t line = 0; line < count; line += lanes) {
            differentiate(tile[line / lanes], lines, state, first + line,
                          std::min(lanes, count - line));
        }
        const std::array targets{lines.output[0].data(), lines.output[1].data()};
        for_each_pack(window.first, window.count,
                      [=](const Bundle<P>& columns, std::ptrdiff_t node, std::size_t offset,
                          std::size_t left) HAMLET_INLINE_LAMBDA {
                          unroll<outputs>([&](auto k) HAMLET_INLINE_LAMBDA {
                              prefetch(targets[k] + offset, ahead);
                              put(targets[k] + offset, columns.output[k][node], left);
                          });
                      });
    }

    Derivative derivative_;
    std::size_t threads_;
    std::size_t share_size_ = 0;
    BufferOf<S> storage_;
    std::optional<SplitLine<MayBeGraded, P>> split_;
};

template <class Derivative, bool MayBeGraded, bool OneAxis, Floating S>
void LineSweeps<Derivative, MayBeGraded, OneAxis, S>::rows(const S* phi, const AxisLines<S>& lines,
                                                           const Conditioning& state,
                                                           std::size_t first,
                                                           std::array<S*, 2> targets,
                                                           std::size_t pitch, std::size_t share) {
    const std::size_t nodes = lines.kernel.nodes;
    const std::size_t count = std::min(lanes, lines.count - first);
    const RowStarts<P> starts = row_starts<P>(count, nodes);
    const RowStarts<P> places = row_starts<P>(count, pitch);
    const Windows windows(lines.kernel, Derivative::depth, OneAxis ? lanes : 1);
    const Bundle<P> columns = bundle(share, 0, windows.length());
    for (std::size_t w = 0, done = 0; w < windows.size(); ++w) {
        const Window window = windows[w];
        RowStarts<P> origins{};
        origins.fill(window.origin);
        gather(phi + first * nodes, starts, origins, nodes, state.scale, columns);
        differentiate(columns, lines, state, first, count);
        for (std::size_t k = 0; k < outputs; ++k) {
            scatter_rows(columns.output[k].from(window.first), places, window.count,
                         targets[k] + done);
        }
        done += window.count;
    }
}

template <class Derivative, bool MayBeGraded, bool OneAxis, Floating S>
void LineSweeps<Derivative, MayBeGraded, OneAxis, S>::operator()(const S* phi, std::size_t /*axis*/,
                                                                 AxisLines<S>& lines,
                                                                 const Conditioning& state) {
    if constexpr (OneAxis) {
        const auto keep = [&](std::size_t first, std::size_t count, std::array<S*, 2> slopes,
                              std::size_t /*share*/) {
            for (std::size_t k = 0; k < outputs; ++k) {
                std::copy_n(slopes[k], count, &lines.output[k][first]);
            }
        };
        if (in_windows(phi, lines, state, keep)) {
            return;
        }
        if (split_) {
            split_->load(phi, lines, derivative_, state.scale);
            derivative_(*split_, lines.kernel, state);
            for (std::size_t k = 0; k < outputs; ++k) {
                split_->store(k, lines.output[k].data());
            }
            return;
        }
    }
    if (OneAxis || lines.stride == 1) {
        parallel_for(divide_up(lines.count, lanes), threads_,
                     [&](std::size_t item, std::size_t share) {
                         const std::size_t start = item * lanes * lines.kernel.nodes;
                         rows(phi, lines, state, item * lanes,
                              {&lines.output[0][start], &lines.output[outputs - 1][start]},
                              lines.kernel.nodes, share);
                     });
    } else if constexpr (!OneAxis) {
        const Windows windows(lines.kernel, Derivative::depth, 1);
        const std::size_t tiles = divide_up(lines.stride, tile_lines);
        parallel_for(lines.count / lines.stride * windows.size() * tiles, threads_,
                     [&](std::size_t item, std::size_t share) {
                         const std::size_t offset = item % tiles * tile_lines;
                         const std::size_t rest = item / tiles;
                         strided(phi, lines, state, rest / windows.size() * lines.stride + offset,
                                 std::min(tile_lines, lines.stride - offset),
                                 windows[rest % windows.size()], windows.length(), share);
                     });
    }
}

} // namespace hamlet::detail
