#pragma once

#include <hamlet/engine/axis_lines.hpp>
#include <hamlet/engine/threads.hpp>
#include <hamlet/engine/whole_lines.hpp>

#include <algorithm>

namespace hamlet::detail {

/// The ghost values past both ends of every line along one axis, in layers like the grid's.
/// A periodic axis has none, unless it is cut between ranks.
template <Floating S>
class LineGhosts {
    using P = PackOf<S>;

public:
    LineGhosts(const AxisLines<S>& lines, bool used, std::size_t threads)
        : count_(used && (lines.is_cut() || !lines.kernel.periodic) ? lines.count : 0),
          threads_(threads), values_(2 * ghost_count * count_),
          share_size_(count_ == 0 ? 0 : Column<P>::storage(lines.nodes)),
          scratch_(threads * share_size_) {}

    /// Ghost `g` of each line, counted outwards from 0.
    [[nodiscard]] const S* layer(std::size_t end, std::size_t g) const {
        return values_.data() + (end * ghost_count + g) * count_;
    }

    /// Those of an axis that is cut are left to `BlockSweeps`.
    void fill(const S* phi, const AxisLines<S>& lines, const auto& derivative, double scale) {
        const Bundling bundles(lines);
        parallel_for(count_ == 0 || lines.is_cut() ? 0 : bundles.size(), threads_,
                     [&](std::size_t item, std::size_t share) {
                         fill_bundle(phi, lines, derivative, scale, bundles[item], share);
                     });
    }

    /// Takes the ghosts of a bundle that holds `scale` times φ.
    void keep(Column<P> phi, std::size_t nodes, LineGroup group, double scale) {
        for (std::size_t k = 0; k < 2 * ghost_count; ++k) {
            const auto g = static_cast<std::ptrdiff_t>(k % ghost_count);
            put(&values_[k * count_ + group.first],
                as<P>(1 / scale) * (k < ghost_count ? phi[-1 - g] : phi.from(nodes)[g]),
                group.count);
        }
    }

private:
    void fill_bundle(const S* phi, const AxisLines<S>& lines, const auto& derivative, double scale,
                     LineGroup group, std::size_t share) {
        // The middle of a long line, which neither end reads, is left out.
        const std::size_t nodes = lines.kernel.nodes;
        const std::size_t length = std::min(nodes, 2 * lines.kernel.fit[0].reach());
        const Bundle<P> bundle{Column<P>(&scratch_[share * share_size_]),
                               {},
                               nullptr,
                               static_cast<std::ptrdiff_t>(length)};
        const auto take = [&](std::size_t from, std::size_t taken, Column<P> column) {
            const S* source = phi + lines.start(group.first) + from * lines.stride;
            if (lines.stride == 1) {
                gather_rows(source, row_starts<P>(group.count, nodes), taken, scale, column);
                return;
            }
            for (std::size_t node = 0; node < taken; ++node) {
                column.from(node).set(0, as<P>(scale) *
                                             load(source + node * lines.stride, group.count));
            }
        };
        take(0, length / 2, bundle.phi);
        take(nodes - (length - length / 2), length - length / 2, bundle.phi.from(length / 2));
        const WholeLines<false, P> continued(
            bundle, lines.kernel, derivative,
            [&](std::size_t end) { return lines.states(end, group, scale); });
        keep(bundle.phi, length, group, scale);
    }

    std::size_t count_;
    std::size_t threads_;
    BufferOf<S> values_;
    std::size_t share_size_;
    BufferOf<S> scratch_;
};

} // namespace hamlet::detail
