#pragma once

#include <hamlet/engine/curvatures.hpp>
#include <hamlet/engine/ranks/mailbox.hpp>
#include <hamlet/grid/block.hpp>

#include <algorithm>
#include <array>
#include <vector>

namespace hamlet::detail {

/// κ on a rank's block. Mixed derivatives reach across its edges, so it works on a copy with one
/// more layer on each side that is cut. The layers go along one axis after another, and so bring
/// the corners with them.
template <std::size_t D, Floating S>
class BlockCurvatures {
public:
    template <AnyBlock G>
    BlockCurvatures(const G& block, std::size_t threads)
        : partition_(block.partition()), box_(block.box()), threads_(threads),
          padded_(padded_axes(std::make_index_sequence<D>{})), copy_(padded_.size()),
          curvatures_(padded_, block.whole(), threads),
          mail_(block.ranks(), 2, 4 * largest_layer()) {}

    const S* operator()(const S* phi, double time) {
        each_row([&](std::size_t own, std::size_t padded, std::size_t count) {
            std::copy_n(phi + own, count, &copy_[padded]);
        });
        for (std::size_t axis = 0; axis < D; ++axis) {
            fill_layers(axis);
        }
        const S* found = curvatures_(copy_.data(), time);
        partition_->ranks().check(); // Neumann data may have thrown.
        each_row([&](std::size_t own, std::size_t padded, std::size_t count) {
            std::copy_n(found + padded, count, &copy_[own]);
        });
        return copy_.data();
    }

private:
    [[nodiscard]] std::size_t layers(std::size_t axis, std::size_t side) const {
        return partition_->neighbour(axis, side, true) ? 1 : 0;
    }

    [[nodiscard]] Axis padded_axis(std::size_t axis) const {
        const Axis& whole = partition_->axes()[axis];
        if (partition_->count(axis) == 1) {
            return whole;
        }
        std::vector<double> positions;
        const auto first = static_cast<std::ptrdiff_t>(partition_->first(axis) - layers(axis, 0));
        const std::size_t size = layers(axis, 0) + partition_->size(axis) + layers(axis, 1);
        while (positions.size() < size) {
            positions.push_back(nodes_from(whole, first + std::ssize(positions), 1).at[0]);
        }
        const auto end = [&](std::size_t side) {
            return layers(axis, side) == 0 ? whole.ends()[side] : outflow();
        };
        return nodes(std::move(positions)).ends(end(0), end(1));
    }

    template <std::size_t... Axes>
    [[nodiscard]] std::array<Axis, D> padded_axes(std::index_sequence<Axes...> /*all*/) const {
        return {padded_axis(Axes)...};
    }

    [[nodiscard]] std::size_t largest_layer() const {
        return padded_.size() / std::ranges::min(padded_.axes(), {}, &Axis::size).size();
    }

    /// Calls `visit(own, padded, count)` with where each row of the block starts in both.
    void each_row(const auto& visit) const {
        const std::size_t length = box_.axes().back().size();
        parallel_for(box_.size() / length, threads_, [&](std::size_t row, std::size_t /*share*/) {
            auto index = point_at(box_, row * length).index;
            for (std::size_t axis = 0; axis < D; ++axis) {
                index[axis] += layers(axis, 0);
            }
            visit(row * length, node_at(padded_, index), length);
        });
    }

    void fill_layers(std::size_t axis) {
        const Layers cut{stride_of(padded_.axes(), axis), padded_.axes()[axis].size(),
                         copy_.size()};
        for (std::size_t side = 0; side < 2; ++side) {
            if (const auto peer = partition_->neighbour(axis, side, true)) {
                cut.take(copy_.data(), side == 0 ? 1 : cut.count - 2,
                         mail_.send(*peer, cut.size()));
            }
        }
        const auto in = mail_.expect_beside(*partition_, axis, cut.size());
        mail_.deliver();
        for (std::size_t side = 0; side < 2; ++side) {
            if (in[side] != nullptr) {
                cut.give(in[side], side * (cut.count - 1), copy_.data());
            }
        }
    }

    std::shared_ptr<const Partition> partition_;
    Grid<D> box_;
    std::size_t threads_;
    Grid<D> padded_;
    BufferOf<S> copy_; ///< φ with its layers, and then κ without them.
    Curvatures<D, S> curvatures_;
    Mailbox<S> mail_;
};

} // namespace hamlet::detail
