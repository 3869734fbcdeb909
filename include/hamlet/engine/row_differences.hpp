#pragma once

#include <hamlet/engine/boundary/inflow.hpp>
#include <hamlet/engine/line_ghosts.hpp>
#include <hamlet/engine/rows.hpp>

#include <algorithm>
#include <array>
#include <span>
#include <vector>

namespace hamlet::detail {

/// Applies a classical rule on a uniform grid in one pass, and hands each row on while its slopes
/// are in cache. No slope is stored for the whole grid.
///
/// It works by cells: a cell gives the slope from the right at its low node and that from the left
/// at its high one. The latter waits in a layer of the present box until its row comes.
template <class Derivative, std::size_t D, Floating S>
class RowDifferences {
    using P = PackOf<S>;
    using Indices = std::array<std::size_t, D>;
    static constexpr std::size_t last = D - 1;

public:
    /// Axes that are not `used` are not differentiated.
    RowDifferences(const Derivative& derivative, std::span<const AxisLines<S>> lines, Leaves used,
                   std::size_t threads)
        : derivative_(derivative), lines_(lines), used_(used), threads_(threads) {
        std::size_t layer = 1;
        for (std::size_t axis = D; axis-- > 0;) {
            const std::size_t nodes = lines[axis].nodes;
            const std::size_t most = axis == last ? longest_row
                                     : axis == 0  ? deepest
                                                  : std::max<std::size_t>(1, largest_layer / layer);
            boxes_[axis] = divide_up(nodes, most);
            if (axis == 0 && D > 1 && threads > 1) {
                // Threads need several boxes each, but every box costs a layer of cells more.
                const std::size_t wanted =
                    std::min(divide_up(8 * threads, items_), divide_up(nodes, 8));
                boxes_[0] = std::min(
                    nodes, round_up(std::max(boxes_[0], wanted), items_ < threads ? threads : 1));
            }
            items_ *= boxes_[axis];
            const std::size_t extent = divide_up(nodes, boxes_[axis]);
            row_size_ = axis == last ? round_up(extent + 2 * ghost_count + 1, P::size) : row_size_;
            layer_[axis] = axis == last ? row_size_ : layer;
            place_[axis] = share_size_;
            share_size_ += 2 * layer_[axis] + row_size_;
            layer = axis == last ? row_size_ : layer * extent;
        }
        share_size_ = round_up(share_size_ + P::size, cache_line);
        storage_.resize(threads * share_size_);
        for (std::size_t axis = 0; axis < D; ++axis) {
            ghosts_.emplace_back(lines[axis], (used & leaf::slope(axis)) != 0, threads);
        }
    }

    [[nodiscard]] LineGhosts<S>& ghosts_along(std::size_t axis) { return ghosts_[axis]; }

    void operator()(const S* phi, const std::array<Conditioning, D>& states,
                    const RowSink<S, D>& sink) {
        for (std::size_t axis = 0; axis < D; ++axis) {
            ghosts_[axis].fill(phi, lines_[axis], derivative_, states[axis].scale);
        }
        parallel_for(items_, threads_, [&](std::size_t item, std::size_t share) {
            Indices low{};
            Indices high{};
            for (std::size_t axis = D; axis-- > 0; item /= boxes_[axis]) {
                const std::size_t box = item % boxes_[axis];
                low[axis] = box * lines_[axis].nodes / boxes_[axis];
                high[axis] = (box + 1) * lines_[axis].nodes / boxes_[axis];
            }
            run_box(phi, states, low, high, sink, share);
        });
    }

private:
    /// Seven layers of φ across the first axis then stay in the second-level cache.
    static constexpr std::size_t largest_layer = 8192;
    static constexpr std::size_t longest_row = 512;
    static constexpr std::size_t deepest = 256;

    void run_box(const S* phi, const std::array<Conditioning, D>& states, const Indices& low,
                 const Indices& high, const RowSink<S, D>& sink, std::size_t share) {
        S* own = &storage_[share * share_size_];
        Row<S, D> row{0, high[last] - low[last], low};
        do {
            row.first = 0;
            for (std::size_t axis = 0; axis < D; ++axis) {
                row.first += row.index[axis] * lines_[axis].stride;
            }
            for (std::size_t axis = D, in_layer = 0; axis-- > 0;) {
                if ((used_ & leaf::slope(axis)) != 0 && axis == last) {
                    along(phi, states[last], row, own + place_[last]);
                } else if ((used_ & leaf::slope(axis)) != 0) {
                    across(phi, states[axis], axis, row.index[axis] == low[axis], row,
                           own + place_[axis], in_layer);
                }
                in_layer += (row.index[axis] - low[axis]) * layer_[axis];
            }
            sink(row, share);
        } while (next_row(row.index, low, high));
    }

    /// The line along `axis` through the row's first node.
    [[nodiscard]] std::size_t line_of(const Row<S, D>& row, std::size_t axis) const {
        std::size_t line = 0;
        for (std::size_t other = 0; other < D; ++other) {
            line = other == axis ? line : line * lines_[other].nodes + row.index[other];
        }
        return line;
    }

    /// φ from the row's first node on, moved by `offset` nodes along an axis.
    [[nodiscard]] const S* moved(const S* phi, const Row<S, D>& row, std::size_t axis,
                                 std::ptrdiff_t offset) const {
        const AxisLines<S>& lines = lines_[axis];
        const auto nodes = static_cast<std::ptrdiff_t>(lines.nodes);
        const std::ptrdiff_t to = static_cast<std::ptrdiff_t>(row.index[axis]) + offset;
        if (to < 0 || to >= nodes) [[unlikely]] {
            if (!lines.kernel.periodic || lines.is_cut()) {
                const auto g = static_cast<std::size_t>(to < 0 ? -1 - to : to - nodes);
                return ghosts_[axis].layer(to < 0 ? 0 : 1, g) + line_of(row, axis);
            }
            offset += to < 0 ? nodes : -nodes;
        }
        return phi + row.first + offset * static_cast<std::ptrdiff_t>(lines.stride);
    }

    void across(const S* phi, const Conditioning& state, std::size_t axis, bool opens_box,
                Row<S, D>& row, S* own, std::size_t in_layer) const {
        const AxisLines<S>& lines = lines_[axis];
        const std::size_t index = row.index[axis];
        S* right = own;
        S* left = own + row_size_ + index % 2 * layer_[axis] + in_layer;
        S* next_left = own + row_size_ + (1 - index % 2) * layer_[axis] + in_layer;
        for (std::ptrdiff_t cell = opens_box ? -1 : 0; cell <= 0; ++cell) {
            std::array<const S*, 6> around{};
            for (std::size_t k = 0; k < 6; ++k) {
                around[k] = moved(phi, row, axis, cell - 2 + static_cast<std::ptrdiff_t>(k));
            }
            derivative_.on_cells(around, row.count, lines.kernel, state, right,
                                 cell < 0 ? left : next_left);
        }
        if (const std::size_t end = index < 2 && lines.has_end(0) ? 0 : 1;
            end == 0 || (index + 2 >= lines.nodes && lines.has_end(1))) {
            const S* low = phi + row.first - (index - end * (lines.nodes - 2)) * lines.stride;
            for (std::size_t k = 0, line = line_of(row, axis); k < row.count; ++k) {
                if (const auto slope = held_slope(low + k, lines, end, line + k)) {
                    left[k] = right[k] = *slope;
                }
            }
        }
        row.left[axis] = left;
        row.right[axis] = right;
    }

    void along(const S* phi, const Conditioning& state, Row<S, D>& row, S* own) const {
        const AxisLines<S>& lines = lines_[last];
        S* padded = own;
        S* right = own + row_size_; // It starts a node early.
        S* left = own + 2 * row_size_;
        std::copy_n(phi + row.first, row.count, padded + ghosts);
        for (std::ptrdiff_t g = 0, count = static_cast<std::ptrdiff_t>(row.count); g < ghosts;
             ++g) {
            padded[g] = *moved(phi, row, last, g - ghosts);
            padded[ghosts + count + g] = *moved(phi, row, last, count + g);
        }
        derivative_.on_cells(std::array<const S*, 6>{padded, padded + 1, padded + 2, padded + 3,
                                                     padded + 4, padded + 5},
                             row.count + 1, lines.kernel, state, right, left);
        hold_inflow(phi + row.first, lines.kernel.line.axis(), lines, line_of(row, last),
                    row.index[last], row.count, left, right + 1);
        row.left[last] = left;
        row.right[last] = right + 1;
    }

    Derivative derivative_;
    std::span<const AxisLines<S>> lines_;
    Leaves used_;
    std::size_t threads_;
    Indices boxes_{}; ///< How many along each axis.
    Indices layer_{}; ///< The size of a box's layer across each axis,
    Indices place_{}; ///< and where that axis's slopes are in a thread's storage.
    std::size_t items_ = 1;
    std::size_t row_size_ = 0;
    std::size_t share_size_ = 0;
    BufferOf<S> storage_;
    std::vector<LineGhosts<S>> ghosts_;
};

} // namespace hamlet::detail
