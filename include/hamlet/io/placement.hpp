#pragma once

#include <hamlet/grid/solution.hpp>
#include <hamlet/io/array.hpp>
#include <hamlet/io/input.hpp>

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <vector>

namespace hamlet::detail {

/// Puts the numbers of a file on the nodes of a domain.
class Placement {
public:
    /// `blank` stands for the domain.
    Placement(const Array& array, const Solution& blank, std::string_view file)
        : array_(array), blank_(blank), axes_(blank.axes()), file_(file) {}

    [[nodiscard]] std::vector<double> values() const {
        std::vector<std::size_t> shape = array_.shape;
        std::erase(shape, 1);
        if (fits(shape)) {
            return from_block(shape);
        }
        if (shape.size() == 2 && shape[1] == axes_.size() + 1) {
            return from_rows();
        }
        std::reverse(shape.begin(), shape.end());
        const char* flat =
            "give the grid on which it was sampled, since solve and field interpolate";
        if (shape.size() == 1 && shape[0] == blank_.values().size()) {
            flat = "if that list is in C order, use Solution(domain, load(path).values)";
        }
        refuse_to_load(file_, "it holds ", shape_text(array_.shape), " values, but the grid has ",
                       shape_text(blank_.shape()), " nodes; ",
                       fits(shape) ? "transpose it, so that its first index runs along x" : flat);
    }

private:
    /// A periodic axis may come with its last node.
    [[nodiscard]] bool fits(std::span<const std::size_t> shape) const {
        return std::equal(shape.begin(), shape.end(), axes_.begin(), axes_.end(),
                          [](std::size_t size, const Axis& axis) {
                              return size == axis.size() || size == axis.edges().size();
                          });
    }

    [[nodiscard]] std::vector<double> from_block(std::span<const std::size_t> shape) const {
        std::vector<double> values(blank_.values().size());
        for (std::size_t node = 0; node < values.size(); ++node) {
            std::size_t place = 0;
            for (std::size_t axis = axes_.size(), rest = node, stride = 1; axis-- > 0;
                 stride *= shape[axis]) {
                place += rest % axes_[axis].size() * stride;
                rest /= axes_[axis].size();
            }
            values[node] = array_.values[place];
        }
        return values;
    }

    /// The columns of the coordinates, and last that of the values. A header may give another
    /// order.
    [[nodiscard]] std::vector<std::size_t> column_order() const {
        std::vector<std::size_t> order;
        for (std::size_t k = 0; k <= axes_.size(); ++k) {
            order.push_back(k);
        }
        for (std::size_t axis = 0; axis < axes_.size(); ++axis) {
            for (std::size_t k = axis; k < array_.names.size(); ++k) {
                const std::string name = lower_case(array_.names[order[k]]);
                if (name.substr(0, name.find_first_of(" ([_")) == axis_label(axis)) {
                    std::swap(order[axis], order[k]);
                    break;
                }
            }
        }
        return order;
    }

    /// The edge within a fiftieth of a cell, which allows for rounded digits.
    static std::optional<std::size_t> edge_at(const Axis& axis, double position) {
        const std::span<const double> edges = axis.edges();
        const auto above = std::upper_bound(edges.begin() + 1, edges.end() - 1, position);
        const double part = (position - above[-1]) / (above[0] - above[-1]);
        const auto index = static_cast<std::size_t>(above - edges.begin()) - (part < 0.5 ? 1 : 0);
        return std::min(std::abs(part), std::abs(part - 1)) < 0.02 ? std::optional(index)
                                                                   : std::nullopt;
    }

    /// None for the image of a node on a periodic axis. Rows on a curvilinear grid are in C order.
    [[nodiscard]] std::optional<std::size_t> node_of(std::size_t row,
                                                     std::span<const double> at) const {
        const std::size_t count = blank_.values().size();
        std::size_t node = 0;
        bool is_image = false;
        bool found = true;
        if (blank_.is_curvilinear()) {
            node = std::min(row, count - 1);
            const std::vector<double> own = blank_.position(node);
            const std::vector<double> next = blank_.position(node > 0 ? node - 1 : 1);
            found = distance_between(own, at) <= 0.02 * distance_between(own, next);
        }
        for (std::size_t axis = 0; axis < axes_.size() && !blank_.is_curvilinear(); ++axis) {
            const std::optional<std::size_t> edge = edge_at(axes_[axis], at[axis]);
            found = found && edge;
            is_image = is_image || edge == axes_[axis].size();
            node = node * axes_[axis].size() + edge.value_or(0);
        }
        if (!found) {
            refuse_to_load(file_, "row ", row + 1, " of its numbers lies at ", place_of(at),
                           ", where the grid has no node; give the grid on which it was sampled, "
                           "since solve and field interpolate");
        }
        return is_image ? std::nullopt : std::optional(node);
    }

    [[nodiscard]] std::vector<double> from_rows() const {
        const std::vector<std::size_t> order = column_order();
        std::vector<double> values(blank_.values().size());
        std::vector<char> given(values.size());
        std::vector<double> cells(order.size());
        for (std::size_t row = 0; row < array_.values.size() / order.size(); ++row) {
            for (std::size_t k = 0; k < order.size(); ++k) {
                cells[k] = array_.values[row * order.size() + order[k]];
            }
            if (const auto node = node_of(row, std::span(cells).first(axes_.size()))) {
                if (std::exchange(given[*node], '\1') != 0) {
                    refuse_to_load(file_, "it has two rows for the node at ",
                                   place_of(blank_.position(*node)));
                }
                values[*node] = cells.back();
            }
        }
        for (std::size_t node = 0; node < values.size(); ++node) {
            if (given[node] == 0 && blank_.holds(node)) {
                refuse_to_load(file_, "it has no row for the node at ",
                               place_of(blank_.position(node)));
            }
        }
        return values;
    }

    const Array& array_;
    const Solution& blank_;
    std::span<const Axis> axes_;
    std::string_view file_;
};

} // namespace hamlet::detail
