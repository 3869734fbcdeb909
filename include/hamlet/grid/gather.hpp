#pragma once

#include <hamlet/grid/solution.hpp>

#include <algorithm>
#include <span>
#include <vector>

namespace hamlet {
namespace detail {

/// Copies the values of a rank's block to their places in the `whole` grid.
inline void place_block(const Partition& cut, std::size_t rank, std::span<const double> block,
                        std::span<double> whole) {
    const std::span<const Axis> axes = cut.axes();
    const std::size_t row = cut.size_of(rank, axes.size() - 1);
    for (std::size_t node = 0; node < block.size(); node += row) {
        std::ranges::copy(block.subspan(node, row), &whole[cut.whole_node_of(rank, node)]);
    }
}

} // namespace detail

/// The whole of a distributed solution on rank 0. Every rank calls it, and the others get a
/// solution with no values, which `save` passes over. Any other solution is returned as it is.
inline Solution gather(const Solution& u) {
    if (!u.is_distributed()) {
        return u;
    }
    const detail::Partition& cut = *u.partition();
    detail::Ranks& ranks = cut.ranks();
    std::vector<double> whole;
    std::vector<double> block;
    const double largest = ranks.greatest(static_cast<double>(u.values().size()));
    ranks.together([&] {
        if (ranks.rank() == 0) {
            const auto nodes = static_cast<double>(detail::node_count(cut.axes()));
            detail::need_memory("gather() on a grid", nodes, "nodes",
                                sizeof(double) * (1 + largest / nodes));
            whole.resize(static_cast<std::size_t>(nodes));
            block.reserve(static_cast<std::size_t>(largest));
        }
        block.assign(u.values().begin(), u.values().end());
    });
    const auto message = [&](std::size_t peer) {
        return std::array{detail::Ranks::Message{peer, std::as_writable_bytes(std::span(block))}};
    };
    if (ranks.rank() > 0) {
        ranks.exchange(message(0), {});
    }
    for (std::size_t rank = 0; rank < cut.blocks() && ranks.rank() == 0; ++rank) {
        std::size_t size = 1;
        for (std::size_t axis = 0; axis < cut.axes().size(); ++axis) {
            size *= cut.size_of(rank, axis);
        }
        block.resize(size);
        if (rank > 0) {
            ranks.exchange({}, message(rank));
        }
        detail::place_block(cut, rank, block, whole);
    }
    return {cut, u, std::move(whole)};
}

} // namespace hamlet
