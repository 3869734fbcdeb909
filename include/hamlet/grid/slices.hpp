#pragma once

#include <hamlet/grid/solution.hpp>

// Solutions with one axis fewer.
namespace hamlet {
namespace detail {

/// A solution on the other axes, which keep their nodes and periods but no data. `make` gets the
/// first node of each line along `axis`, with its position.
inline Solution without_axis(std::string_view call, const Solution& u, std::size_t axis,
                             FunctionRef<double(std::size_t, Place)> make) {
    if (u.whole_for(call).is_curvilinear() || u.axes().size() < 2 || axis >= u.axes().size()) {
        fail(call,
             " needs a tensor or an embedded grid with two axes or more, and one of them by its "
             "number from 0; it got axis ",
             axis, " of ", u.axes().size());
    }
    std::vector<Axis> others;
    for (const Axis& own : u.axes()) {
        others.push_back(own.is_periodic() ? own : own.outflow());
    }
    others.erase(others.begin() + static_cast<std::ptrdiff_t>(axis));
    const std::size_t stride = stride_of(u.axes(), axis);
    std::vector<double> values(node_count(others));
    for (std::size_t line = 0; line < values.size(); ++line) {
        const std::size_t first = line / stride * stride * u.shape()[axis] + line % stride;
        values[line] = make(first, point_at<most_axes>(u.axes(), first).position);
    }
    return {Mesh(others), std::move(values), u.time(), u.steps()};
}

inline Solution extreme_over(std::string_view call, const Solution& u, std::size_t axis,
                             double sense) {
    return without_axis(call, u, axis, [&](std::size_t first, const Place& /*at*/) {
        const std::size_t stride = stride_of(u.axes(), axis);
        double most = std::nan("");
        for (std::size_t k = 0; k < u.shape()[axis]; ++k) {
            most = std::fmax(most, sense * u.values()[first + k * stride]);
        }
        return sense * most;
    });
}

} // namespace detail

/// φ where one axis has this coordinate, which may lie between nodes. The later axes move down by
/// one.
inline Solution slice_at(const Solution& u, std::size_t axis, double coordinate) {
    return detail::without_axis("slice_at()", u, axis,
                                [&](std::size_t /*first*/, detail::Place at) {
                                    at[axis] = coordinate;
                                    return u.at(std::span(at).first(u.axes().size()));
                                });
}

/// The least φ at the nodes along one axis. It is negative where the set has a point on that line,
/// so it is the set's projection. Nodes outside an embedded domain do not count.
inline Solution min_over(const Solution& u, std::size_t axis) {
    return detail::extreme_over("min_over()", u, axis, -1);
}

/// The greatest φ at the nodes along one axis. It is negative where the set has the whole line.
inline Solution max_over(const Solution& u, std::size_t axis) {
    return detail::extreme_over("max_over()", u, axis, 1);
}

} // namespace hamlet
