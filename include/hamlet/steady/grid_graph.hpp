#pragma once

#include <hamlet/steady/problem.hpp>

#include <array>
#include <vector>

namespace hamlet::detail {

using Indices = std::array<std::size_t, most_steady_axes>;

/// 1/n² for n cells along the longest axis: roughly the error of a second-order scheme, relative to
/// the range of φ.
inline double second_order_error(std::span<const Axis> axes) {
    return 1 /
           math::power<2>(static_cast<double>(std::ranges::max(axes, {}, &Axis::cells).cells()));
}

/// The nodes of a tensor grid, and the edges that join neighbours. An edge is named by a node and a
/// direction: 2k leads down axis k, and 2k + 1 leads up it. So `direction / 2` is the axis, and
/// `direction ^ 1` is the opposite direction.
class GridGraph {
public:
    explicit GridGraph(std::span<const Axis> axes)
        : axes_(axes.begin(), axes.end()), size_(node_count(axes)) {
        for (std::size_t axis = 0; axis < axes.size(); ++axis) {
            extent_[axis] = axes[axis].size();
            stride_[axis] = stride_of(axes, axis);
            for (std::ptrdiff_t cell = -1; cell < std::ssize(axes[axis].nodes()); ++cell) {
                widths_[axis].push_back(width_of(axes[axis], cell));
            }
        }
    }

    [[nodiscard]] std::span<const Axis> axes() const { return axes_; }
    [[nodiscard]] std::size_t dimension() const { return axes_.size(); }
    [[nodiscard]] std::size_t directions() const { return 2 * axes_.size(); }
    [[nodiscard]] std::size_t size() const { return size_; }
    [[nodiscard]] std::size_t extent(std::size_t axis) const { return extent_[axis]; }
    [[nodiscard]] std::size_t stride(std::size_t axis) const { return stride_[axis]; }

    /// -1 for a direction down an axis, and 1 for a direction up it.
    static double sense(std::size_t direction) { return direction % 2 == 0 ? -1 : 1; }

    [[nodiscard]] Indices indices(std::size_t node) const {
        Indices index{};
        for (std::size_t axis = dimension(); axis-- > 1;) {
            const std::size_t rest = quotient(node, extent_[axis]);
            index[axis] = node - rest * extent_[axis];
            node = rest;
        }
        index[0] = node;
        return index;
    }

    [[nodiscard]] std::size_t node(const Indices& index) const {
        std::size_t sum = 0;
        for (std::size_t axis = 0; axis < dimension(); ++axis) {
            sum += index[axis] * stride_[axis];
        }
        return sum;
    }

    [[nodiscard]] Place place(const Indices& index) const {
        Place at{};
        for (std::size_t axis = 0; axis < dimension(); ++axis) {
            at[axis] = axes_[axis].nodes()[index[axis]];
        }
        return at;
    }

    [[nodiscard]] std::string name(const Place& at) const {
        return place_of(std::span(at).first(dimension()));
    }

    /// The length of the edge that leaves a node in a direction. `index` is the node's, on that
    /// axis.
    [[nodiscard]] double length(std::size_t direction, std::size_t index) const {
        return widths_[direction / 2][index + direction % 2];
    }

    /// The position of the far end of an edge. It is not wrapped on a periodic axis.
    [[nodiscard]] Place end_of(std::size_t direction, const Indices& index) const {
        Place at = place(index);
        const std::size_t axis = direction / 2;
        at[axis] = is_last(direction, index[axis])
                       ? at[axis] + sense(direction) * length(direction, index[axis])
                       : axes_[axis].nodes()[next_index(direction, index[axis])];
        return at;
    }

    /// Whether an edge leads past the last stored node, off the grid or across a periodic seam.
    [[nodiscard]] bool is_last(std::size_t direction, std::size_t index) const {
        return index == (direction % 2 == 0 ? 0 : extent_[direction / 2] - 1);
    }

    [[nodiscard]] bool leaves_grid(std::size_t direction, std::size_t index) const {
        return is_last(direction, index) && !axes_[direction / 2].is_periodic();
    }

    /// The index of the neighbour in a direction. It wraps round at the ends of the axis.
    [[nodiscard]] std::size_t next_index(std::size_t direction, std::size_t index) const {
        return is_last(direction, index) ? extent_[direction / 2] - 1 - index
                                         : index + 2 * (direction % 2) - 1;
    }

    /// The number of the neighbour in a direction. It wraps round at the ends of the axis.
    [[nodiscard]] std::size_t next(std::size_t direction, std::size_t node,
                                   std::size_t index) const {
        return node + (next_index(direction, index) - index) * stride_[direction / 2];
    }

    /// Calls `visit(node)` for each node that has this index on an axis.
    void each_in_layer(std::size_t axis, std::size_t index, const auto& visit) const {
        const std::size_t stride = stride_[axis];
        for (std::size_t first = index * stride; first < size_; first += extent_[axis] * stride) {
            for (std::size_t at = first; at < first + stride; ++at) {
                visit(at);
            }
        }
    }

    /// Calls `visit` for each node of the cells around a node.
    void each_adjacent(std::size_t node, FunctionRef<void(std::size_t)> visit,
                       std::size_t axis = 0) const {
        if (axis == dimension()) {
            visit(node);
            return;
        }
        each_adjacent(node, visit, axis + 1);
        const std::size_t index = node / stride_[axis] % extent_[axis];
        for (const std::size_t direction : {2 * axis, 2 * axis + 1}) {
            if (!leaves_grid(direction, index)) {
                each_adjacent(next(direction, node, index), visit, axis + 1);
            }
        }
    }

    /// Calls `visit(node, indices)` for each node at one end of an axis.
    void each_on_face(std::size_t direction,
                      FunctionRef<void(std::size_t, const Indices&)> visit) const {
        each_in_layer(direction / 2, direction % 2 * (extent_[direction / 2] - 1),
                      [&](std::size_t at) { visit(at, indices(at)); });
    }

    /// Calls `visit(node, indices)` for each node that may be within a cell of a shape. Blocks of
    /// nodes are halved until interval bounds on the shape rule them out.
    void each_near(const Shape& shape, FunctionRef<void(std::size_t, const Indices&)> visit) const {
        search(shape, {}, indices(size_ - 1), visit);
    }

private:
    void search(const Shape& shape, const Indices& first, const Indices& last,
                FunctionRef<void(std::size_t, const Indices&)> visit) const {
        Place low = place(first);
        Place high = place(last);
        std::size_t longest = 0;
        for (std::size_t axis = 0; axis < dimension(); ++axis) {
            low[axis] = end_of(2 * axis, first)[axis];
            high[axis] = end_of(2 * axis + 1, last)[axis];
            longest = last[axis] - first[axis] > last[longest] - first[longest] ? axis : longest;
        }
        if (shape.least(low, high) > 0) {
            return;
        }
        if (first == last) {
            visit(node(first), first);
            return;
        }
        Indices middle = last;
        middle[longest] = (first[longest] + last[longest]) / 2;
        search(shape, first, middle, visit);
        Indices after = first;
        after[longest] = middle[longest] + 1;
        search(shape, after, last, visit);
    }

    std::vector<Axis> axes_;
    std::size_t size_;
    Indices extent_{};
    Indices stride_{};
    /// The widths of the cells on each axis, starting with the cell below node 0.
    std::array<std::vector<double>, most_steady_axes> widths_;
};

} // namespace hamlet::detail
