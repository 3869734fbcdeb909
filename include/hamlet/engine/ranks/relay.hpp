#pragma once

#include <hamlet/grid/partition.hpp>
#include <hamlet/scheme/axis_kernel.hpp>

#include <array>
#include <span>
#include <vector>

namespace hamlet::detail {

/// How far the kernel carries between the blocks along one axis. What comes in pairs is for the
/// passes that begin at the low end and at the high end.
///
/// A sweep from zero over one block leaves a carry c at its last node. The recurrence is linear, so
/// a later block lacks just Σ c e^{-α distance} over the blocks before it, as one decaying tail.
class Relay {
public:
    struct Link {
        std::size_t place;
        double decay; ///< From that block's last node to this one's first.
    };

    Relay(const Partition& partition, std::size_t axis) : partition_(&partition), axis_(axis) {
        for (std::size_t end = 0; end < 2; ++end) {
            sources[end].reserve(partition.count(axis));
            targets[end].reserve(partition.count(axis));
            tail[end].reserve(partition.size(axis));
        }
    }

    /// It does not allocate.
    void prepare(const AxisKernel& kernel) {
        if (std::exchange(alpha_, kernel.alpha) == kernel.alpha) {
            return;
        }
        const std::size_t own = partition_->place(axis_);
        for (std::size_t end = 0; end < 2; ++end) {
            sources[end].clear();
            targets[end].clear();
            for (std::size_t other = 0; other < partition_->count(axis_); ++other) {
                if (const double gap = reach(kernel, end, other, own); gap <= kernel_reach) {
                    sources[end].push_back(
                        {other, (kernel.periodic ? kernel.all_turns : 1) * std::exp(-gap)});
                }
                if (reach(kernel, end, own, other) <= kernel_reach) {
                    targets[end].push_back(other);
                }
            }
            tail[end].clear();
            for (std::size_t j = 0; j < partition_->size(axis_); ++j) {
                const std::size_t entry = edge(own, end);
                const double depth = between(kernel, entry, end == 0 ? entry + j : entry - j);
                if (depth > kernel_reach) {
                    break;
                }
                tail[end].push_back(std::exp(-depth));
            }
            through[end] = tail[end].size() == partition_->size(axis_) ? tail[end].back() : 0;
        }
    }

    /// The decay from an end of a bounded line to a block, or 0 if that is out of its reach.
    [[nodiscard]] double from_end(const AxisKernel& kernel, std::size_t end,
                                  std::size_t place) const {
        const double depth = between(kernel, end * (kernel.nodes - 1), edge(place, end));
        return depth <= kernel_reach ? std::exp(-depth) : 0;
    }

    /// On a periodic line a block can be its own source, after a turn.
    std::array<std::vector<Link>, 2> sources;
    std::array<std::vector<std::size_t>, 2> targets;
    std::array<std::vector<double>, 2> tail; ///< From this block's first node on,
    std::array<double, 2> through{};         ///< and at its last.

private:
    /// The lowest (0) or the highest (1) node of a block.
    [[nodiscard]] std::size_t edge(std::size_t place, std::size_t end) const {
        return partition_->start(axis_, place + end) - end;
    }

    static double between(const AxisKernel& kernel, std::size_t a, std::size_t b) {
        return kernel.alpha * std::abs(kernel.depth[0][a] - kernel.depth[0][b]);
    }

    /// α times the way of a pass from one block to another. It is infinite if there is none.
    [[nodiscard]] double reach(const AxisKernel& kernel, std::size_t end, std::size_t from,
                               std::size_t to) const {
        const double direct = between(kernel, edge(from, 1 - end), edge(to, end));
        if (end == 0 ? from < to : from > to) {
            return direct;
        }
        return kernel.periodic ? kernel.alpha * kernel.span() - direct : infinity;
    }

    const Partition* partition_;
    std::size_t axis_;
    double alpha_ = 0;
};

} // namespace hamlet::detail
