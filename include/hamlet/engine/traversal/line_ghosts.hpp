#pragma once

#include <hamlet/engine/lines/gather.hpp>
#include <hamlet/engine/lines/whole_lines.hpp>
#include <hamlet/engine/parallel/threads.hpp>
#include <hamlet/engine/parts.hpp>

namespace hamlet::detail {

/// The ghost values past both ends of every line along one axis, in layers like the grid's. A
/// periodic axis needs none, unless it is cut between ranks.
template <Packed P>
class LineGhosts final : public Interface {
    using S = Element<P>;

public:
    /// `cut` is null unless the axis is cut.
    HAMLET_SELDOM LineGhosts(const AxisLines& lines, const Derivative<P>& derivative,
                             Owned<CutSweeps<P>> cut, std::size_t threads)
        : lines_(lines), derivative_(derivative), cut_(std::move(cut)), threads_(threads),
          values_(2 * ghost_count * lines.layout.count),
          per_thread_(Column<P>::storage(lines.layout.nodes)),
          scratch_(cut_ ? 0 : threads * per_thread_) {}

    /// Ghost `g` of each line, counted outwards from 0.
    [[nodiscard]] const S* layer(std::size_t end, std::size_t g) const {
        return values_.data() + (end * ghost_count + g) * lines_.layout.count;
    }

    /// They are found for `scale` times φ.
    void fill(const S* phi, double scale) {
        const auto keep = [&](Column<P> column, std::size_t nodes, LineGroup group) {
            for (std::size_t k = 0; k < 2 * ghost_count; ++k) {
                const auto g = static_cast<std::ptrdiff_t>(k % ghost_count);
                put(&values_[k * lines_.layout.count + group.first],
                    as<P>(1 / scale) * (k < ghost_count ? column[-1 - g] : column.from(nodes)[g]),
                    group.count);
            }
        };
        if (cut_) {
            cut_->find_ghosts(phi, scale, keep);
            return;
        }
        const LineLayout& layout = lines_.layout;
        const LineGroups groups(layout, P::size);
        // The middle of a long line, which neither end reads, is left out.
        const std::size_t length = std::min(layout.nodes, 2 * lines_.kernel.fit(0).reach());
        parallel_for(groups.size(), threads_, [&](std::size_t item, std::size_t thread) {
            const LineGroup group = groups[item];
            const Bundle<P> bundle{Column<P>(&scratch_[thread * per_thread_]),
                                   {},
                                   nullptr,
                                   static_cast<std::ptrdiff_t>(length)};
            const auto take = [&](std::size_t node, std::size_t to, std::size_t count) {
                const auto strip = Strip<P>::of(bundle.phi.from(to),
                                                layout.start(group.first) + node * layout.stride,
                                                group.count, layout.nodes);
                gather(phi, Tile<P, 1>{{strip}}, layout.stride, count, scale);
            };
            take(0, 0, length / 2);
            take(layout.nodes - (length - length / 2), length / 2, length - length / 2);
            const WholeLines<P> continued(bundle, lines_, group, derivative_, scale);
            keep(bundle.phi, length, group);
        });
    }

private:
    const AxisLines& lines_;
    const Derivative<P>& derivative_;
    Owned<CutSweeps<P>> cut_;
    std::size_t threads_;
    BufferOf<S> values_;
    std::size_t per_thread_;
    BufferOf<S> scratch_;
};

} // namespace hamlet::detail
