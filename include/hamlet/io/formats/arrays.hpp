#pragma once

#include <hamlet/grid/solution.hpp>
#include <hamlet/io/words.hpp>

#include <span>
#include <string>
#include <vector>

namespace hamlet::detail {

/// Calls `visit(name, shape, values)` for each array by which `.npz` and `.h5` describe a solution.
/// The shapes are those of the whole grid.
void for_each_array(const Solution& u, const auto& visit) {
    using Shape = std::span<const std::size_t>;
    using Values = std::span<const double>;
    const double time = u.time();
    std::vector<std::size_t> shape;
    for (const Axis& axis : whole_axes(u)) {
        shape.push_back(axis.size());
    }
    visit(std::string("phi"), Shape(shape), u.values());
    visit(std::string("t"), Shape(), Values(&time, 1));
    for (std::size_t axis = 0; axis < u.shape().size(); ++axis) {
        const Axis& along = whole_axes(u)[axis];
        visit(axis_label(axis), Shape(&shape[axis], 1), along.nodes());
        if (along.is_periodic()) {
            visit(axis_label(axis) + "_end", Shape(), along.edges().last(1));
        }
        if (u.is_curvilinear()) {
            std::vector<double> image(u.values().size());
            for (std::size_t node = 0; node < image.size(); ++node) {
                image[node] = u.position(node)[axis];
            }
            visit(image_label(axis), Shape(shape), Values(image));
        }
    }
}

} // namespace hamlet::detail
