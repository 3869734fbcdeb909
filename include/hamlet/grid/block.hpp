#pragma once

#include <hamlet/grid/grid.hpp>
#include <hamlet/grid/partition.hpp>

#include <memory>
#include <optional>

// One rank's part of a grid as a domain, and what the solver asks of the other parts. On any other
// domain these functions do nothing.
namespace hamlet::detail {

template <Domain G>
class Block {
public:
    static constexpr std::size_t dimension = G::dimension;
    static constexpr Layout layout = G::layout;

    Block(G whole, std::shared_ptr<const Partition> partition)
        : whole_(std::move(whole)), partition_(std::move(partition)),
          box_(own_axes(std::make_index_sequence<dimension>{})) {}

    /// It says where the nodes are and how they are stored. Ends and cells are those of `whole`.
    [[nodiscard]] const Grid<dimension>& box() const { return box_; }
    [[nodiscard]] const G& whole() const { return whole_; }
    [[nodiscard]] const std::shared_ptr<const Partition>& partition() const { return partition_; }
    [[nodiscard]] Ranks& ranks() const { return partition_->ranks(); }

private:
    template <std::size_t... Axes>
    [[nodiscard]] std::array<Axis, dimension> own_axes(std::index_sequence<Axes...> /*all*/) const {
        return {partition_->own_axis(Axes)...};
    }

    G whole_;
    std::shared_ptr<const Partition> partition_;
    Grid<dimension> box_;
};

template <class G>
concept AnyBlock = requires(const G& domain) {
    domain.whole();
};

template <Domain G>
const auto& whole_of(const G& domain) {
    if constexpr (AnyBlock<G>) {
        return domain.whole();
    } else {
        return domain;
    }
}

template <Domain G>
const Axis& whole_axis(const G& domain, std::size_t axis) {
    return whole_of(domain).box().axes()[axis];
}

/// Null unless it is a block.
template <Domain G>
std::shared_ptr<const Partition> partition_of([[maybe_unused]] const G& domain) {
    if constexpr (AnyBlock<G>) {
        return domain.partition();
    } else {
        return nullptr;
    }
}

template <Domain G>
std::size_t whole_node([[maybe_unused]] const G& domain, std::size_t node) {
    if constexpr (AnyBlock<G>) {
        return domain.partition()->whole_node_of(domain.ranks().rank(), node);
    } else {
        return node;
    }
}

template <Domain G>
std::optional<std::size_t> own_node([[maybe_unused]] const G& domain, std::size_t node) {
    if constexpr (AnyBlock<G>) {
        return domain.partition()->own_node(node);
    } else {
        return node;
    }
}

template <Domain G>
bool is_first_rank([[maybe_unused]] const G& domain) {
    if constexpr (AnyBlock<G>) {
        return domain.ranks().rank() == 0;
    } else {
        return true;
    }
}

template <Domain G>
void check_ranks([[maybe_unused]] const G& domain) {
    if constexpr (AnyBlock<G>) {
        domain.ranks().check();
    }
}

template <Domain G>
double greatest_on_ranks([[maybe_unused]] const G& domain, double value) {
    if constexpr (AnyBlock<G>) {
        return domain.ranks().greatest(value);
    } else {
        return value;
    }
}

template <Domain G>
bool on_any_rank(const G& domain, bool holds_here) {
    return greatest_on_ranks(domain, holds_here ? 1 : 0) > 0;
}

template <Domain G>
interval hull_on_ranks([[maybe_unused]] const G& domain, interval range) {
    std::array ends{-range.lo, range.hi};
    if constexpr (AnyBlock<G>) {
        domain.ranks().maximise(ends);
    }
    return {-ends[0], ends[1]};
}

/// Ranks that differ in `what` would wait for each other for ever.
template <Domain G>
void require_same(const G& domain, std::string_view what, double value) {
    if constexpr (AnyBlock<G>) {
        if (const auto [least, most] = hull_on_ranks(domain, as_interval(value)); least != most) {
            fail("the ranks differ in ", what, ", which is from ", least, " to ", most,
                 "; each must state the same problem, with the same options");
        }
    }
}

/// What `work` returns. If it throws on any rank, it does on all, once they come to a reduction.
template <Domain G>
HAMLET_INLINE decltype(auto) sharing_failure([[maybe_unused]] const G& domain,
                                             const std::invocable auto& work) {
    if constexpr (AnyBlock<G>) {
        try {
            return work();
        } catch (...) {
            domain.ranks().share_failure();
            throw;
        }
    } else {
        return work();
    }
}

} // namespace hamlet::detail
