#pragma once

#include <hamlet/engine/grid_derivatives.hpp>
#include <hamlet/engine/traversal/line_ghosts.hpp>

#include <optional>

namespace hamlet::detail {

/// Applies a classical rule in one pass, and visits each row while its slopes are in
/// cache. No slope is stored for the whole grid.
///
/// It goes through the grid box by box, and works by cells: a cell gives the slope from the right
/// at its low node and that from the left at its high one. The latter waits in a layer of the
/// present box until its row comes.
template <Packed P>
class DifferenceTraversal final : public Traversal<P> {
    using S = Element<P>;

public:
    HAMLET_SELDOM DifferenceTraversal(GridDerivatives<P>& derivatives,
                                      MakeSweeps<P, CutSweeps<P>> cut_sweeps)
        : derivatives_(derivatives), rule_(derivatives.slope_rule()),
          last_(derivatives.mesh().dimension() - 1) {
        const std::size_t threads = derivatives.threads();
        std::size_t layer = 1;
        for (std::size_t axis = last_ + 1; axis-- > 0;) {
            Along& along = along_[axis];
            along.lines = &derivatives.slope_lines()[axis];
            along.scaling = &derivatives.scaling(axis);
            along.used = derivatives.plan().slopes[axis];
            const LineLayout& layout = along.lines->layout;
            const std::size_t most = axis == last_ ? longest_row
                                     : axis == 0   ? deepest
                                                   : std::max(thinnest, largest_layer / layer);
            along.boxes = divide_up(layout.nodes, most);
            if (axis == 0 && last_ > 0 && threads > 1) {
                const std::size_t wanted = std::min(divide_up(boxes_a_thread * threads, boxes_),
                                                    divide_up(layout.nodes, shallowest));
                along.boxes = std::min(layout.nodes, round_up(std::max(along.boxes, wanted),
                                                              boxes_ < threads ? threads : 1));
            }
            boxes_ *= along.boxes;
            const std::size_t extent = divide_up(layout.nodes, along.boxes);
            row_size_ = axis == last_ ? round_up(extent + 2 * ghost_count + 1, P::size) : row_size_;
            along.layer = axis == last_ ? row_size_ : layer;
            along.place = per_thread_;
            per_thread_ += 2 * along.layer + row_size_;
            layer = axis == last_ ? row_size_ : layer * extent;
            if (along.used && (layout.is_cut() || !layout.periodic)) {
                along.ghosts = Owned<LineGhosts<P>>(new LineGhosts<P>(
                    *along.lines, rule_,
                    layout.is_cut() ? cut_sweeps(derivatives.mesh(), *along.lines, rule_, threads)
                                    : Owned<CutSweeps<P>>(),
                    threads));
            }
        }
        per_thread_ = round_up(per_thread_ + P::size, cache_line);
        storage_.resize(threads * per_thread_);
        if (along_[last_].used && along_[last_].lines->kernel.axis().graded) {
            for (std::vector<GradedCell<P>>& cells : row_cells_) {
                cells.resize(along_[last_].boxes * (row_size_ / P::size));
            }
        }
    }

    void visit_rows(const S* phi, const RowSink<P>& sink) override {
        for (Along& along : std::span(along_).first(last_ + 1)) {
            if (along.ghosts) {
                along.ghosts->fill(phi, along.scaling->scale);
            }
        }
        if (!row_cells_[0].empty() && along_[last_].lines->kernel.alpha() != row_cells_alpha_) {
            put_cells_in_lanes();
        }
        parallel_for(boxes_, derivatives_.threads(), [&](std::size_t box, std::size_t thread) {
            visit_box(phi, box, sink, thread);
        });
    }

private:
    /// Seven layers of φ across the first axis then stay in the second-level cache.
    static constexpr std::size_t largest_layer = 8192;
    /// But a box has one more layer of cells than of nodes, which costs more than the cache saves.
    static constexpr std::size_t thinnest = 4;
    static constexpr std::size_t longest_row = 512;
    /// Threads need several boxes each, but every box costs one layer of cells more.
    static constexpr std::size_t deepest = 256;
    static constexpr std::size_t shallowest = 8;
    static constexpr std::size_t boxes_a_thread = 8;

    struct Along {
        const AxisLines* lines;
        const Scaling* scaling;
        bool used;
        std::size_t boxes;
        std::size_t layer; ///< The size of a box's layer across the axis,
        std::size_t place; ///< and where the axis's slopes are in a thread's storage.
        Owned<LineGhosts<P>> ghosts;
    };

    HAMLET_SELDOM void put_cells_in_lanes() {
        const AxisLines& lines = *along_[last_].lines;
        const std::size_t packs = row_size_ / P::size;
        for (std::size_t end = 0; end < 2; ++end) {
            for (std::size_t k = 0; k < row_cells_[end].size(); ++k) {
                const std::size_t first =
                    k / packs * lines.layout.nodes / along_[last_].boxes + k % packs * P::size;
                row_cells_[end][k] = in_lanes<P>([&](std::size_t lane) {
                    return *cell_below(lines, end, std::min(first + lane, lines.layout.nodes));
                });
            }
        }
        row_cells_alpha_ = lines.kernel.alpha();
    }

    /// The graded cell that ends at a node, as the pass from one end sees it.
    static const GradedCell<double>* cell_below(const AxisLines& lines, std::size_t end,
                                                std::size_t node) {
        return lines.kernel.graded_cells(end, lines.layout.offset + node).at_first_node - end;
    }

    void visit_box(const S* phi, std::size_t box, const RowSink<P>& sink, std::size_t thread) {
        S* own = &storage_[thread * per_thread_];
        PerAxis<std::size_t> low{};
        PerAxis<std::size_t> high{};
        Row<S> row{};
        const std::size_t first_cells = box % along_[last_].boxes * (row_size_ / P::size);
        for (std::size_t axis = last_ + 1; axis-- > 0; box /= along_[axis].boxes) {
            const Along& along = along_[axis];
            const LineLayout& layout = along.lines->layout;
            row.axis[axis].index = low[axis] = box % along.boxes * layout.nodes / along.boxes;
            high[axis] = (box % along.boxes + 1) * layout.nodes / along.boxes;
            row.first += low[axis] * layout.stride;
        }
        row.count = high[last_] - low[last_];
        for (;;) {
            if (along_[last_].used) {
                along_row(phi, row, first_cells, own + along_[last_].place);
            }
            for (std::size_t axis = last_, in_layer = 0; axis-- > 0;) {
                const std::size_t depth = row.axis[axis].index - low[axis];
                if (along_[axis].used) {
                    across_row(phi, axis, depth == 0, row, own + along_[axis].place, in_layer);
                }
                in_layer += depth * along_[axis].layer;
            }
            sink(row, thread);
            std::size_t axis = last_;
            for (; axis > 0 && ++row.axis[axis - 1].index == high[axis - 1]; --axis) {
                row.axis[axis - 1].index = low[axis - 1];
                row.first -=
                    (high[axis - 1] - 1 - low[axis - 1]) * along_[axis - 1].lines->layout.stride;
            }
            if (axis == 0) {
                return;
            }
            row.first += along_[axis - 1].lines->layout.stride;
        }
    }

    /// The line along `axis` through the row's first node.
    [[nodiscard]] std::size_t line_of(const Row<S>& row, std::size_t axis) const {
        std::size_t line = 0;
        for (std::size_t other = 0; other <= last_; ++other) {
            line = other == axis ? line
                                 : line * along_[other].lines->layout.nodes + row.axis[other].index;
        }
        return line;
    }

    /// φ from the row's first node on, moved by `offset` nodes along an axis.
    [[nodiscard]] HAMLET_INLINE const S* moved(const S* phi, const Row<S>& row, std::size_t axis,
                                               std::ptrdiff_t offset) const {
        const Along& along = along_[axis];
        const auto nodes = static_cast<std::ptrdiff_t>(along.lines->layout.nodes);
        const std::ptrdiff_t to = static_cast<std::ptrdiff_t>(row.axis[axis].index) + offset;
        if (to < 0 || to >= nodes) [[unlikely]] {
            if (along.ghosts) {
                const auto g = static_cast<std::size_t>(to < 0 ? -1 - to : to - nodes);
                return along.ghosts->layer(to < 0 ? 0 : 1, g) + line_of(row, axis);
            }
            offset += to < 0 ? nodes : -nodes;
        }
        return phi + row.first + offset * static_cast<std::ptrdiff_t>(along.lines->layout.stride);
    }

    void across_row(const S* phi, std::size_t axis, bool opens_box, Row<S>& row, S* own,
                    std::size_t in_layer) const {
        const Along& along = along_[axis];
        const std::size_t index = row.axis[axis].index;
        S* right = own;
        S* left = own + row_size_ + index % 2 * along.layer + in_layer;
        S* next_left = own + row_size_ + (1 - index % 2) * along.layer + in_layer;
        for (std::ptrdiff_t cell = opens_box ? -1 : 0; cell <= 0; ++cell) {
            std::array<const S*, 6> around{};
            for (std::size_t k = 0; k < 6; ++k) {
                around[k] = moved(phi, row, axis, cell - 2 + static_cast<std::ptrdiff_t>(k));
            }
            const AxisKernel& kernel = along.lines->kernel;
            S* high_end = cell < 0 ? left : next_left;
            if (kernel.axis().graded) {
                const std::size_t node = cell < 0 ? index : index + 1;
                rule_.across_graded(rule_.scheme.get(), around, row.count,
                                    cell_below(*along.lines, 0, node),
                                    cell_below(*along.lines, 1, node), kernel.alpha(),
                                    *along.scaling, right, high_end);
            } else {
                rule_.on_cells(rule_.scheme.get(), around, row.count, kernel, *along.scaling, right,
                               high_end);
            }
        }
        for (std::size_t end = 0; end < 2; ++end) {
            const std::size_t depth = end == 0 ? index : along.lines->layout.nodes - 1 - index;
            if (depth < 2 && !along.lines->ends[end].inflow.empty()) {
                const S* at_end = phi + along.lines->layout.inward(1 - end, row.first, depth);
                impose_layer_slopes<S>(at_end, *along.lines, end, depth,
                                       {line_of(row, axis), row.count}, {left, right});
            }
        }
        row.axis[axis].left = left;
        row.axis[axis].right = right;
    }

    void along_row(const S* phi, Row<S>& row, std::size_t first_cells, S* own) const {
        const Along& along = along_[last_];
        S* padded = own;
        S* right = own + row_size_; // It starts a node early.
        S* left = own + 2 * row_size_;
        std::copy_n(phi + row.first, row.count, padded + ghosts);
        for (std::ptrdiff_t g = 0, count = static_cast<std::ptrdiff_t>(row.count); g < ghosts;
             ++g) {
            padded[g] = *moved(phi, row, last_, g - ghosts);
            padded[ghosts + count + g] = *moved(phi, row, last_, count + g);
        }
        const std::array<const S*, 6> around{padded,     padded + 1, padded + 2,
                                             padded + 3, padded + 4, padded + 5};
        if (row_cells_[0].empty()) {
            rule_.on_cells(rule_.scheme.get(), around, row.count + 1, along.lines->kernel,
                           *along.scaling, right, left);
        } else {
            rule_.along_graded(rule_.scheme.get(), around, row.count + 1,
                               &row_cells_[0][first_cells], &row_cells_[1][first_cells],
                               row_cells_alpha_, *along.scaling, right, left);
        }
        if (along.ghosts) {
            impose_row_slopes<S>(phi + row.first, *along.lines, line_of(row, last_),
                                 row.axis[last_].index, row.count, {left, right + 1});
        }
        row.axis[last_].left = left;
        row.axis[last_].right = right + 1;
    }

    GridDerivatives<P>& derivatives_;
    const Derivative<P>& rule_;
    std::size_t last_;
    PerAxis<Along> along_{};
    std::size_t boxes_ = 1;
    std::size_t row_size_ = 0;
    std::size_t per_thread_ = 0;
    BufferOf<S> storage_;
    /// Those of a graded last axis, box by box, for the passes from each end.
    std::array<std::vector<GradedCell<P>>, 2> row_cells_;
    double row_cells_alpha_ = 0;
};

template <Packed P>
Owned<Traversal<P>> make_difference_traversal(GridDerivatives<P>& derivatives,
                                              MakeSweeps<P, CutSweeps<P>> cut_sweeps) {
    return Owned<Traversal<P>>(new DifferenceTraversal<P>(derivatives, cut_sweeps));
}

} // namespace hamlet::detail
