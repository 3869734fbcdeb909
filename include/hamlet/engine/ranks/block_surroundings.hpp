#pragma once

#include <hamlet/engine/boundary/surroundings.hpp>
#include <hamlet/engine/ranks/mailbox.hpp>

#include <algorithm>
#include <array>

namespace hamlet::detail {

/// Keeps the layers of other blocks that the ends of this one's lines look at.
template <Domain G>
    requires AnyBlock<G>
struct Surroundings<G> {
    using S = Element<G>;
    static constexpr std::size_t dimension = G::dimension;

    Surroundings(const G& domain, bool used)
        : partition_(domain.partition()), size_(domain.box().size()),
          mail_(domain.ranks(), 2, used ? 2 * largest_layer() : 0) {
        const std::span<const Axis> axes = partition_->axes();
        const auto bounded = std::ranges::count(axes, false, &Axis::is_periodic);
        for (std::size_t axis = 0; axis < dimension && used; ++axis) {
            strides_[axis] = stride_of(domain.box().axes(), axis);
            const bool has_ends = !axes[axis].is_periodic();
            for (std::size_t side = 0; side < 2 && partition_->count(axis) > 1; ++side) {
                if (partition_->neighbour(axis, side, false)) {
                    beside_[axis][side].resize(bounded > (has_ends ? 1 : 0) ? layer_size(axis) : 0);
                } else {
                    deep_[axis][side].resize(has_ends ? 2 * layer_size(axis) : 0);
                }
            }
        }
    }

    /// `local_state` does not look across the seam of a periodic axis, and so neither does this.
    void fetch_beside(const S* phi) {
        for (std::size_t axis = 0; axis < dimension; ++axis) {
            for (std::size_t side = 0; side < 2; ++side) {
                if (BufferOf<S>& layer = beside_[axis][side]; !layer.empty()) {
                    const std::size_t peer = *partition_->neighbour(axis, side, false);
                    send_layer(phi, axis, side * (partition_->size(axis) - 1), peer);
                    mail_.expect(peer, layer.data(), layer.size());
                }
            }
            mail_.deliver();
        }
    }

    void fetch_inward(const S* phi, std::size_t axis, std::size_t end, std::size_t depth) {
        const std::size_t nodes = partition_->axes()[axis].size();
        const std::size_t asker = end * (partition_->count(axis) - 1);
        const std::size_t index = end == 0 ? depth : nodes - 1 - depth;
        const std::size_t holder = partition_->holder(axis, index);
        if (holder != asker && partition_->place(axis) == holder) {
            send_layer(phi, axis, index - partition_->first(axis),
                       partition_->rank_at(axis, asker));
        } else if (holder != asker && partition_->place(axis) == asker) {
            mail_.expect(partition_->rank_at(axis, holder),
                         &deep_[axis][end][depth % 2 * layer_size(axis)], layer_size(axis));
        }
        mail_.deliver();
    }

    [[nodiscard]] Point<double, dimension> state(const G& domain, const S* phi,
                                                 std::size_t node) const {
        Point<double, dimension> at = local_state(domain, phi, node);
        for (std::size_t axis = 0; axis < dimension; ++axis) {
            const std::size_t side = at.index[axis] == 0 ? 0 : 1;
            const BufferOf<S>& layer = beside_[axis][side];
            if (!layer.empty() && at.index[axis] == side * (partition_->size(axis) - 1)) {
                const auto nodes = partition_->axes()[axis].nodes();
                const std::size_t index = partition_->first(axis) + at.index[axis];
                const S outer = layer[line_of(axis, node)];
                at.slope[axis] = side == 0 ? phi[node + strides_[axis]] - outer
                                           : outer - phi[node - strides_[axis]];
                at.slope[axis] /= nodes[index + 1] - nodes[index - 1];
            }
        }
        return at;
    }

    [[nodiscard]] S inward(const S* phi, const AxisLines<S>& lines, std::size_t axis,
                           std::size_t end, std::size_t node, std::size_t depth) const {
        return depth < lines.nodes
                   ? phi[end == 0 ? node + depth * lines.stride : node - depth * lines.stride]
                   : deep_[axis][end][depth % 2 * lines.count + line_of(axis, node)];
    }

private:
    [[nodiscard]] std::size_t layer_size(std::size_t axis) const {
        return size_ / partition_->size(axis);
    }

    [[nodiscard]] std::size_t largest_layer() const {
        std::size_t largest = 0;
        for (std::size_t axis = 0; axis < dimension; ++axis) {
            largest = std::max(largest, partition_->count(axis) > 1 ? layer_size(axis) : 0);
        }
        return largest;
    }

    [[nodiscard]] std::size_t line_of(std::size_t axis, std::size_t node) const {
        const std::size_t stride = strides_[axis];
        return node / (stride * partition_->size(axis)) * stride + node % stride;
    }

    void send_layer(const S* phi, std::size_t axis, std::size_t index, std::size_t peer) {
        const Layers layers{strides_[axis], partition_->size(axis), size_};
        layers.take(phi, index, mail_.send(peer, layers.size()));
    }

    std::shared_ptr<const Partition> partition_;
    std::size_t size_;
    Mailbox<S> mail_;
    std::array<std::size_t, dimension> strides_{};
    std::array<std::array<BufferOf<S>, 2>, dimension> beside_; ///< The layer past each side,
    std::array<std::array<BufferOf<S>, 2>, dimension> deep_;   ///< and two in from each end.
};

} // namespace hamlet::detail
