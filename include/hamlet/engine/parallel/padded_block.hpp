#pragma once

#include <hamlet/engine/parallel/mailbox.hpp>
#include <hamlet/engine/parallel/threads.hpp>
#include <hamlet/grid/mesh.hpp>
#include <hamlet/grid/neighbours.hpp>

#include <vector>

namespace hamlet::detail {

/// A field with one more layer on each side that another rank continues, for stencils that reach
/// across corners. The layers go along one axis after another, and so bring the corners with them.
/// On one process it is the field itself.
template <Packed P>
class PaddedBlock {
    using S = Element<P>;

public:
    HAMLET_SELDOM PaddedBlock(const Mesh& mesh, std::size_t threads)
        : mesh_(mesh), threads_(threads), axes_(padded_axes()),
          copy_(mesh.partition() ? node_count(axes_) : 0),
          mail_(mesh.ranks(), 2,
                4 * copy_.size() / std::ranges::min(axes_, {}, &Axis::size).size()) {}

    [[nodiscard]] std::span<const Axis> axes() const { return axes_; }

    /// Turns the index of a node of the mesh into its index here, and returns its place in storage.
    std::size_t move_in(std::span<std::size_t> index) const {
        std::size_t node = 0;
        for (std::size_t axis = 0; axis < axes_.size(); ++axis) {
            index[axis] += layers(axis, 0);
            node = node * axes_[axis].size() + index[axis];
        }
        return node;
    }

    /// The padded `field`, which lasts until the next call.
    const S* fill(const S* field) {
        if (!mesh_.partition()) {
            return field;
        }
        const std::size_t length = mesh_.axes().back().size();
        parallel_for(mesh_.size() / length, threads_, [&](std::size_t row, std::size_t /*thread*/) {
            auto index = point_at<most_axes>(mesh_.axes(), row * length).index;
            std::copy_n(field + row * length, length, &copy_[move_in(index)]);
        });
        for (std::size_t axis = 0; axis < axes_.size(); ++axis) {
            const Layers cut{stride_of(axes_, axis), axes_[axis].size(), copy_.size()};
            const auto in = mail_.exchange_halo(
                *mesh_.partition(), axis, true, cut.size(), [&](std::size_t side, S* room) {
                    cut.take(copy_.data(), side == 0 ? 1 : cut.count - 2, room);
                });
            for (std::size_t side = 0; side < 2; ++side) {
                if (in[side] != nullptr) {
                    cut.give(in[side], side * (cut.count - 1), copy_.data());
                }
            }
        }
        return copy_.data();
    }

private:
    [[nodiscard]] std::size_t layers(std::size_t axis, std::size_t side) const {
        return mesh_.partition() && mesh_.partition()->neighbour(axis, side, true) ? 1 : 0;
    }

    [[nodiscard]] std::vector<Axis> padded_axes() const {
        std::vector<Axis> axes(mesh_.whole_axes().begin(), mesh_.whole_axes().end());
        for (std::size_t axis = 0; axis < axes.size(); ++axis) {
            const std::size_t more = layers(axis, 0) + layers(axis, 1);
            if (more == 0) {
                continue;
            }
            const Axis& whole = mesh_.whole_axes()[axis];
            std::vector<double> positions(mesh_.axes()[axis].size() + more);
            auto node =
                static_cast<std::ptrdiff_t>(mesh_.partition()->first(axis) - layers(axis, 0));
            for (double& position : positions) {
                position = nodes_from(whole, node++, 1).at[0];
            }
            const auto end = [&](std::size_t side) {
                return layers(axis, side) == 0 ? whole.ends()[side] : outflow();
            };
            axes[axis] = nodes(std::move(positions)).ends(end(0), end(1));
        }
        return axes;
    }

    const Mesh& mesh_;
    std::size_t threads_;
    std::vector<Axis> axes_;
    BufferOf<S> copy_;
    Mailbox<P> mail_;
};

} // namespace hamlet::detail
