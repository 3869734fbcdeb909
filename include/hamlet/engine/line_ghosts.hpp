#pragma once

#include <hamlet/engine/axis_lines.hpp>
#include <hamlet/engine/threads.hpp>
#include <hamlet/engine/whole_lines.hpp>

#include <algorithm>

namespace hamlet::detail {

/// The ghost values past both ends of every line along one bounded axis, in layers like the grid's.
template <Floating S>
class LineGhosts {
    using P = PackOf<S>;

public:
    LineGhosts(const AxisLines<S>& lines, std::size_t threads)
        : count_(lines.ends[0].size()), threads_(threads), values_(2 * ghost_count * count_),
          share_size_(count_ == 0 ? 0 : Column<P>::storage(lines.kernel.nodes)),
          scratch_(threads * share_size_) {}

    /// Ghost `g` of each line, counted outwards from 0.
    [[nodiscard]] const S* layer(std::size_t end, std::size_t g) const {
        return values_.data() + (end * ghost_count + g) * count_;
    }

    void fill(const S* phi, const AxisLines<S>& lines, const auto& derivative, double scale) {
        // Lines that lie side by side are loaded as they are, and the last axis's are transposed.
        const std::size_t run = lines.stride == 1 ? count_ : lines.stride;
        const std::size_t bundles = divide_up(run, P::size);
        parallel_for(count_ == 0 ? 0 : count_ / run * bundles, threads_,
                     [&](std::size_t item, std::size_t share) {
                         const std::size_t offset = item % bundles * P::size;
                         fill_bundle(phi, lines, derivative, scale, item / bundles * run + offset,
                                     std::min(P::size, run - offset), share);
                     });
    }

private:
    void fill_bundle(const S* phi, const AxisLines<S>& lines, const auto& derivative, double scale,
                     std::size_t first, std::size_t count, std::size_t share) {
        // The middle of a long line, which neither end reads, is left out.
        const std::size_t nodes = lines.kernel.nodes;
        const std::size_t length = std::min(nodes, 2 * lines.kernel.fit[0].reach());
        const Bundle<P> bundle{Column<P>(&scratch_[share * share_size_]),
                               {},
                               nullptr,
                               static_cast<std::ptrdiff_t>(length)};
        const auto line_in = [&](std::size_t lane) { return first + std::min(lane, count - 1); };
        const auto take = [&](std::size_t from, std::size_t taken, Column<P> column) {
            const S* source = phi + lines.start(first) + from * lines.stride;
            if (lines.stride == 1) {
                RowStarts<P> rows{};
                for (std::size_t lane = 0; lane < P::size; ++lane) {
                    rows[lane] = (line_in(lane) - first) * nodes;
                }
                gather_rows(source, rows, taken, scale, column);
                return;
            }
            for (std::size_t node = 0; node < taken; ++node) {
                column.from(node).set(0, as<P>(scale) * load(source + node * lines.stride, count));
            }
        };
        take(0, length / 2, bundle.phi);
        take(nodes - (length - length / 2), length - length / 2, bundle.phi.from(length / 2));
        const WholeLines<false, P> continued(
            bundle, lines.kernel, derivative,
            [&](std::size_t end) { return lines.states(end, line_in, scale); });
        for (std::size_t k = 0; k < 2 * ghost_count; ++k) {
            const auto g = static_cast<std::ptrdiff_t>(k % ghost_count);
            put(&values_[k * count_ + first],
                as<P>(1 / scale) * bundle.phi[k < ghost_count ? -1 - g : bundle.length + g], count);
        }
    }

    std::size_t count_;
    std::size_t threads_;
    BufferOf<S> values_;
    std::size_t share_size_;
    BufferOf<S> scratch_;
};

} // namespace hamlet::detail
