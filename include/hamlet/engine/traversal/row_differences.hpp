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
/// present box until its row comes. Short rows are taken several at a time, as a sheet: across the
/// other axes, its cells fill the lanes without regard to where a row ends.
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
            boxes_ *= along.boxes = boxes_along(axis, layer);
            const std::size_t extent = divide_up(layout.nodes, along.boxes);
            along.layer = layer;
            layer *= extent;
            if (axis == last_) {
                row_size_ = round_up(extent + 2 * ghost_count + 1, P::size);
                const bool is_even = std::ranges::all_of(
                    derivatives.mesh().whole_axes().last(std::min<std::size_t>(2, last_ + 1)),
                    &Axis::is_uniform);
                sheet_rows_ = is_even && last_ > 0 && along.boxes == 1
                                  ? std::max<std::size_t>(1, largest_sheet / extent)
                                  : 1;
            }
            // Along a sheet's own axes, the slopes need no layer.
            along.part = round_up(
                axis + 1 < last_ ? along.layer + P::size : (sheet_rows_ + 1) * row_size_, P::size);
            along.place = per_thread_;
            per_thread_ += 3 * along.part;
            if (along.used && (layout.is_cut() || !layout.periodic)) {
                along.ghosts = Owned<LineGhosts<P>>(new LineGhosts<P>(
                    *along.lines,
                    layout.is_cut() ? cut_sweeps(derivatives.mesh(), *along.lines, rule_, threads)
                                    : Owned<CutSweeps<P>>(),
                    threads));
            }
        }
        padded_at_ = per_thread_;
        per_thread_ = round_up(per_thread_ + (sheet_rows_ + 2 * ghost_count) * row_size_ + P::size,
                               cache_line);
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
    /// The slopes of so many nodes stay in the first-level cache.
    static constexpr std::size_t largest_sheet = 2048 / sizeof(S);
    /// Threads need several boxes each, but every box costs one layer of cells more.
    static constexpr std::size_t deepest = 256;
    static constexpr std::size_t shallowest = 8;
    static constexpr std::size_t boxes_a_thread = 8;

    struct Along {
        const AxisLines* lines;
        const Scaling* scaling;
        bool used;
        std::size_t boxes;
        std::size_t layer; ///< The nodes in a box's layer across the axis.
        std::size_t place; ///< Where a thread's storage has the axis's slopes,
        std::size_t part;  ///< in three parts: from the right, and from the left twice.
        Owned<LineGhosts<P>> ghosts;
    };

    /// Rows that follow each other along the last axis but one. If there are several, they are
    /// whole.
    struct Sheet {
        Row<S> row; ///< The first.
        std::size_t rows;
    };

    /// For boxes whose `layer` across the axis has so many nodes.
    [[nodiscard]] std::size_t boxes_along(std::size_t axis, std::size_t layer) const {
        const std::size_t nodes = along_[axis].lines->layout.nodes;
        const std::size_t threads = derivatives_.threads();
        const std::size_t boxes =
            divide_up(nodes, axis == last_ ? longest_row
                             : axis == 0   ? deepest
                                           : std::max(thinnest, largest_layer / layer));
        if (axis > 0 || last_ == 0 || threads == 1) {
            return boxes;
        }
        const std::size_t wanted =
            std::min(divide_up(boxes_a_thread * threads, boxes_), divide_up(nodes, shallowest));
        return std::min(nodes, round_up(std::max(boxes, wanted), boxes_ < threads ? threads : 1));
    }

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
        Sheet sheet{{}, 1};
        Row<S>& row = sheet.row;
        const std::size_t first_cells = box % along_[last_].boxes * (row_size_ / P::size);
        for (std::size_t axis = last_ + 1; axis-- > 0; box /= along_[axis].boxes) {
            const Along& along = along_[axis];
            const LineLayout& layout = along.lines->layout;
            row.axis[axis].index = low[axis] = box % along.boxes * layout.nodes / along.boxes;
            high[axis] = (box % along.boxes + 1) * layout.nodes / along.boxes;
            row.first += low[axis] * layout.stride;
        }
        row.count = high[last_] - low[last_];
        if (last_ == 0) {
            along_rows(phi, sheet, first_cells, own);
            sink(row, thread);
            return;
        }
        const std::size_t down = last_ - 1;
        const std::size_t step = along_[down].lines->layout.stride;
        for (std::size_t turn = 0;; ++turn) {
            const std::size_t rest = high[down] - row.axis[down].index;
            sheet.rows = divide_up(rest, divide_up(rest, sheet_rows_));
            if (along_[last_].used) {
                along_rows(phi, sheet, first_cells, own);
            }
            std::size_t in_layer = (row.axis[down].index - low[down]) * row.count;
            for (std::size_t axis = down; axis-- > 0;) {
                const std::size_t depth = row.axis[axis].index - low[axis];
                if (along_[axis].used) {
                    across_sheet(phi, axis, depth == 0, sheet, own, in_layer);
                }
                in_layer += depth * along_[axis].layer;
            }
            const S* second_left =
                along_[down].used
                    ? down_sheet(phi, row.axis[down].index == low[down], turn, sheet, own)
                    : nullptr;
            for (std::size_t k = 0; k < sheet.rows;
                 ++k, ++row.axis[down].index, row.first += step) {
                if (k > 0) {
                    move_on(row, k == 1 ? second_left : nullptr);
                }
                sink(row, thread);
            }
            for (std::size_t axis = down; row.axis[axis].index == high[axis]; --axis) {
                if (axis == 0) {
                    return;
                }
                row.axis[axis].index = low[axis];
                row.first += along_[axis - 1].lines->layout.stride -
                             (high[axis] - low[axis]) * along_[axis].lines->layout.stride;
                ++row.axis[axis - 1].index;
            }
        }
    }

    /// Points to the slopes of the next row of a sheet.
    void move_on(Row<S>& row, const S* second_left) const {
        for (std::size_t axis = 0; axis <= last_; ++axis) {
            const std::size_t pitch =
                !along_[axis].used ? 0 : (axis == last_ ? row_size_ : row.count);
            row.axis[axis].left += pitch;
            row.axis[axis].right += pitch;
        }
        if (second_left != nullptr) {
            row.axis[last_ - 1].left = second_left;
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

    /// The stencil of the cell that lies `cell` cells above the row's nodes.
    [[nodiscard]] std::array<const S*, 6> around(const S* phi, const Row<S>& row, std::size_t axis,
                                                 std::ptrdiff_t cell) const {
        std::array<const S*, 6> nodes{};
        for (std::size_t k = 0; k < 6; ++k) {
            nodes[k] = moved(phi, row, axis, cell - 2 + static_cast<std::ptrdiff_t>(k));
        }
        return nodes;
    }

    /// For cells across the rows. On a graded axis, all of them end at this `node`.
    void differentiate(const Along& along, const CellRows<S>& cells, std::size_t node) const {
        const AxisKernel& kernel = along.lines->kernel;
        if (kernel.axis().graded) {
            rule_.across_graded(rule_.scheme.get(), cells, cell_below(*along.lines, 0, node),
                                cell_below(*along.lines, 1, node), kernel.alpha(), *along.scaling);
        } else {
            rule_.on_cells(rule_.scheme.get(), cells, kernel, *along.scaling);
        }
    }

    /// Imposes what the boundary prescribes on `count` nodes, which lie `offset` further along an
    /// axis than the row's.
    void impose(const S* phi, const Row<S>& row, std::size_t axis, std::size_t offset,
                std::size_t count, std::array<S*, 2> slopes) const {
        const AxisLines& lines = *along_[axis].lines;
        const std::size_t index = row.axis[axis].index + offset;
        for (std::size_t end = 0; end < 2; ++end) {
            const std::size_t depth = end == 0 ? index : lines.layout.nodes - 1 - index;
            if (depth < 2 && !lines.ends[end].inflow.empty()) {
                const std::size_t node = row.first + offset * lines.layout.stride;
                impose_layer_slopes<S>(phi + lines.layout.inward(1 - end, node, depth), lines, end,
                                       depth, {line_of(row, axis), count}, slopes);
            }
        }
    }

    /// Along an axis that crosses the sheet.
    void across_sheet(const S* phi, std::size_t axis, bool opens_box, Sheet& sheet, S* own,
                      std::size_t in_layer) const {
        const Along& along = along_[axis];
        Row<S>& row = sheet.row;
        const std::size_t index = row.axis[axis].index;
        const std::size_t count = sheet.rows * row.count;
        S* right = own + along.place;
        S* left = right + (1 + index % 2) * along.part + in_layer;
        S* next_left = right + (2 - index % 2) * along.part + in_layer;
        if (opens_box) {
            differentiate(along, {around(phi, row, axis, -1), right, left, count}, index);
        }
        differentiate(along, {around(phi, row, axis, 0), right, next_left, count}, index + 1);
        impose(phi, row, axis, 0, count, {left, right});
        row.axis[axis].left = left;
        row.axis[axis].right = right;
    }

    /// From row to row of the sheet. The first row's slope from the left ends the sheet before, in
    /// the other of two parts that take turns. It returns that of the second row.
    const S* down_sheet(const S* phi, bool opens_box, std::size_t turn, Sheet& sheet,
                        S* own) const {
        const std::size_t axis = last_ - 1;
        const Along& along = along_[axis];
        Row<S>& row = sheet.row;
        const std::size_t index = row.axis[axis].index;
        S* right = own + along.place;
        // The last row of a part is always in the same place.
        const auto last_row = [&](std::size_t which) {
            return right + (1 + which % 2) * along.part + (sheet_rows_ - 1) * row.count;
        };
        S* first_left = last_row(turn + 1);
        S* left = last_row(turn) - (sheet.rows - 1) * row.count;
        if (opens_box) {
            differentiate(along, {around(phi, row, axis, -1), right, first_left, row.count}, index);
        }
        std::array<const S*, 6> nodes = around(phi, row, axis, 0);
        if (sheet.rows > 1 && (index < 2 || index + sheet.rows + 3 > along.lines->layout.nodes)) {
            S* padded = own + padded_at_;
            for (std::size_t k = 0; k < sheet.rows + 5; ++k) {
                copy_packs(moved(phi, row, axis, static_cast<std::ptrdiff_t>(k) - 2), row.count,
                           padded + k * row.count);
            }
            for (std::size_t k = 0; k < 6; ++k) {
                nodes[k] = padded + k * row.count;
            }
        }
        differentiate(along, {nodes, right, left, sheet.rows * row.count}, index + 1);
        for (std::size_t k = 0; k < sheet.rows && along.ghosts; ++k) {
            impose(phi, row, axis, k, row.count,
                   {k == 0 ? first_left : left + (k - 1) * row.count, right + k * row.count});
        }
        row.axis[axis].left = first_left;
        row.axis[axis].right = right;
        return left;
    }

    /// It may write up to a pack past the end.
    HAMLET_INLINE static void copy_packs(const S* from, std::size_t count, S* to) {
        for (std::size_t k = 0; k < count; k += P::size) {
            put(to + k, load(from + k));
        }
    }

    /// Along the last axis.
    void along_rows(const S* phi, Sheet& sheet, std::size_t first_cells, S* own) const {
        const Along& along = along_[last_];
        Row<S>& row = sheet.row;
        S* padded = own + along.place;
        S* right = padded + along.part; // It starts a node early.
        S* left = right + along.part;
        const std::size_t nodes = along.lines->layout.nodes;
        for (std::size_t k = 0; k < sheet.rows; ++k) {
            copy_packs(phi + row.first + k * nodes, row.count, padded + k * row_size_ + ghosts);
        }
        const auto count = static_cast<std::ptrdiff_t>(row.count);
        for (std::ptrdiff_t g = 0; g < 2 * ghosts; ++g) {
            const std::ptrdiff_t offset = g < ghosts ? g - ghosts : count + g - ghosts;
            const S* from = moved(phi, row, last_, offset);
            // The rows of a sheet are whole, so each of them ends at ghosts or wraps round.
            const std::size_t pitch = along.ghosts ? 1 : nodes;
            for (std::size_t k = 0; k < sheet.rows; ++k) {
                (padded + k * row_size_)[ghosts + offset] = from[k * pitch];
            }
        }
        const CellRows<S> cells{
            {padded, padded + 1, padded + 2, padded + 3, padded + 4, padded + 5},
            right,
            left,
            row.count + 1,
            sheet.rows,
            row_size_,
            row_size_};
        if (row_cells_[0].empty()) {
            rule_.on_cells(rule_.scheme.get(), cells, along.lines->kernel, *along.scaling);
        } else {
            rule_.along_graded(rule_.scheme.get(), cells, &row_cells_[0][first_cells],
                               &row_cells_[1][first_cells], row_cells_alpha_, *along.scaling);
        }
        const std::size_t line = along.ghosts ? line_of(row, last_) : 0;
        for (std::size_t k = 0; k < sheet.rows && along.ghosts; ++k) {
            impose_row_slopes<S>(phi + row.first + k * nodes, *along.lines, line + k,
                                 row.axis[last_].index, row.count,
                                 {left + k * row_size_, right + k * row_size_ + 1});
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
    std::size_t sheet_rows_ = 1; ///< At most.
    std::size_t padded_at_ = 0;  ///< Where a thread's storage has room for a sheet with its ghosts.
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
