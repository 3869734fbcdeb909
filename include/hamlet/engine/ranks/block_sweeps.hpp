#pragma once

#include <hamlet/engine/line_ghosts.hpp>
#include <hamlet/engine/ranks/block_lines.hpp>

#include <algorithm>
#include <optional>
#include <span>
#include <vector>

namespace hamlet::detail {

/// Applies a derivative along the axes that are cut between ranks, a batch of lines at a time.
template <class Derivative, bool MayBeGraded, Floating S>
class BlockSweeps {
    using P = PackOf<S>;
    using Batch = BlockLines<MayBeGraded, P>;
    static constexpr std::size_t lanes = P::size;
    static constexpr std::size_t outputs = Derivative::outputs;

public:
    /// `lines` must stay where they are.
    BlockSweeps(const Derivative& derivative, const std::shared_ptr<const Partition>& partition,
                std::span<AxisLines<S>> lines, std::size_t threads)
        : derivative_(derivative), lines_(lines), threads_(threads), batches_(lines.size()) {
        for (std::size_t axis = 0; axis < lines.size(); ++axis) {
            if (lines[axis].is_cut()) {
                batches_[axis].emplace(*partition, axis, lines[axis], Bundling(lines[axis]).size(),
                                       Derivative::fields, threads);
            }
        }
    }

    /// Fills the output of an axis.
    void operator()(const S* phi, std::size_t axis, const Conditioning& state) {
        AxisLines<S>& lines = lines_[axis];
        run(phi, axis, state, [&](const Tile& tile, std::size_t /*share*/) {
            for (std::size_t k = 0; k < outputs; ++k) {
                store(tile, lines, k);
            }
        });
    }

    /// Along the last axis, calls `take(line, copy, share)` for the bundle from each `line` on.
    /// `copy(targets, pitch)` puts its k-th line at `k * pitch` in the targets.
    void rows(const S* phi, const Conditioning& state, const auto& take) {
        const std::size_t last = lines_.size() - 1;
        run(phi, last, state, [&](const Tile& tile, std::size_t share) {
            for (std::size_t k = 0; k < tile.size; ++k) {
                const auto copy = [&](std::array<S*, 2> targets, std::size_t pitch) {
                    for (std::size_t side = 0; side < outputs; ++side) {
                        scatter_rows(batches_[last]->output(tile.slot + k, side),
                                     row_starts<P>(tile.lines[k].count, pitch), lines_[last].nodes,
                                     targets[side]);
                    }
                };
                take(tile.lines[k].first, copy, share);
            }
        });
    }

    /// Fills the ghosts of an axis, and differentiates nothing.
    void fill(LineGhosts<S>& found, const S* phi, std::size_t axis, double scale) {
        Batch& batch = *batches_[axis];
        each_batch(
            phi, axis, scale, {batch.needed_at(0), batch.needed_at(1)}, [] {},
            [&](const Tile& tile, std::size_t /*share*/) {
                for (std::size_t k = 0; k < tile.size; ++k) {
                    found.keep(batch.phi(tile.slot + k), lines_[axis].nodes, tile.lines[k], scale);
                }
            });
    }

private:
    /// Strided lines are moved in tiles, so that each cache line and page is visited seldom.
    static constexpr std::size_t tile_bundles = 4 * cache_line / sizeof(P);

    /// Bundles that follow each other in a batch, from its `slot` on.
    struct Tile {
        Batch& batch;
        std::size_t slot;
        std::size_t size;
        std::array<LineGroup, tile_bundles> lines{};
        std::array<std::size_t, tile_bundles> starts{};
    };

    void run(const S* phi, std::size_t axis, const Conditioning& state, const auto& take) {
        each_batch(
            phi, axis, state.scale, {lines_[axis].nodes, 0}, [&] { differentiate(axis, state); },
            take);
    }

    [[gnu::noinline]] void differentiate(std::size_t axis, const Conditioning& state) {
        derivative_(*batches_[axis], lines_[axis].kernel, state);
    }

    /// Loads so many `nodes` from each side of the block, does the `work`, and hands each tile on.
    void each_batch(const S* phi, std::size_t axis, double scale, std::array<std::size_t, 2> nodes,
                    const auto& work, const auto& take) {
        const AxisLines<S>& lines = lines_[axis];
        const Bundling bundles(lines);
        Batch& batch = *batches_[axis];
        for (std::size_t done = 0; done < bundles.size(); done += batch.capacity()) {
            const std::size_t count = std::min(batch.capacity(), bundles.size() - done);
            const std::size_t width = std::min(tile_bundles, divide_up(count, threads_));
            const auto each_tile = [&](const auto& visit) {
                parallel_for(
                    divide_up(count, width), threads_, [&](std::size_t item, std::size_t share) {
                        Tile tile{batch, item * width, std::min(width, count - item * width)};
                        for (std::size_t k = 0; k < tile.size; ++k) {
                            tile.lines[k] = bundles[done + tile.slot + k];
                            tile.starts[k] = lines.start(tile.lines[k].first);
                        }
                        visit(tile, share);
                    });
            };
            batch.begin(count);
            each_tile([&](const Tile& tile, std::size_t /*share*/) {
                load_tile(tile, phi, lines, 0, nodes[0], scale);
                load_tile(tile, phi, lines, std::max(nodes[0], lines.nodes - nodes[1]), lines.nodes,
                          scale);
            });
            batch.continue_ends(derivative_, [&](std::size_t b, std::size_t end) {
                return lines.states(end, bundles[done + b], scale);
            });
            work();
            each_tile(take);
        }
    }

    /// Hardware prefetchers do not follow strides of a page or more.
    static constexpr std::size_t nodes_ahead = 8;

    static void load_tile(const Tile& tile, const S* phi, const AxisLines<S>& lines,
                          std::size_t first, std::size_t past, double scale) {
        std::array<Column<P>, tile_bundles> columns;
        for (std::size_t k = 0; k < tile.size; ++k) {
            columns[k] = tile.batch.phi(tile.slot + k);
            if (lines.stride == 1) {
                gather_rows(phi + tile.starts[k] + first,
                            row_starts<P>(tile.lines[k].count, lines.nodes), past - first, scale,
                            columns[k].from(first));
            }
        }
        const std::size_t stride = lines.stride;
        for (std::size_t node = first; node < past && stride > 1; ++node) {
            for (std::size_t k = 0; k < tile.size; ++k) {
                const S* from = phi + tile.starts[k] + node * stride;
                prefetch(from, nodes_ahead * stride);
                columns[k].from(node).set(0, as<P>(scale) * load(from, tile.lines[k].count));
            }
        }
    }

    static void store(const Tile& tile, AxisLines<S>& lines, std::size_t output) {
        S* target = lines.output[output].data();
        std::array<Column<P>, tile_bundles> columns;
        for (std::size_t k = 0; k < tile.size; ++k) {
            columns[k] = tile.batch.output(tile.slot + k, output);
            if (lines.stride == 1) {
                scatter_rows(columns[k], row_starts<P>(tile.lines[k].count, lines.nodes),
                             lines.nodes, target + tile.starts[k]);
            }
        }
        const std::size_t stride = lines.stride;
        for (std::size_t node = 0, past = stride > 1 ? lines.nodes : 0; node < past; ++node) {
            for (std::size_t k = 0; k < tile.size; ++k) {
                S* to = target + tile.starts[k] + node * stride;
                prefetch(to, nodes_ahead * stride);
                put(to, columns[k].from(node)[0], tile.lines[k].count);
            }
        }
    }

    Derivative derivative_;
    std::span<AxisLines<S>> lines_;
    std::size_t threads_;
    std::vector<std::optional<Batch>> batches_; ///< For the axes that are cut.
};

} // namespace hamlet::detail
