#pragma once

#include <hamlet/steady/grid_graph.hpp>

#include <vector>

// Coarser grids, whose nodes are among those of the finer one.
namespace hamlet::detail {

/// Axes with half as many cells, or a quarter in one dimension. An axis that is too short is left
/// as it is, and the result is empty if all are.
inline std::vector<Axis> coarser(std::span<const Axis> axes) {
    constexpr std::size_t fewest_cells = 8;
    const std::size_t step = axes.size() == 1 ? 4 : 2;
    std::vector<Axis> found;
    for (const Axis& axis : axes) {
        std::vector<double> kept;
        const std::size_t cells =
            axis.cells() >= step * fewest_cells ? axis.cells() / step : axis.cells();
        for (std::size_t k = 0; k <= cells; ++k) {
            kept.push_back(axis.edges()[k * axis.cells() / cells]);
        }
        const Axis thinned = nodes(std::move(kept));
        found.push_back(axis.is_periodic() ? thinned.periodic()
                                           : thinned.ends(axis.ends()[0], axis.ends()[1]));
    }
    return node_count(found) < node_count(axes) ? found : std::vector<Axis>{};
}

/// Interpolates `values` to other axes over the same ranges. Beside a value that is not finite, a
/// node takes the nearest finite one at the corners of its cell.
inline std::vector<double> resampled(std::span<const double> values, std::span<const Axis> from,
                                     std::span<const Axis> to) {
    std::vector<double> found(node_count(to));
    Mesh(to).each_node([&](std::size_t node, const AnyPoint& at) {
        found[node] = interpolate(from, values, at.position).value;
        if (!std::isfinite(found[node])) {
            double most = 0;
            for (const CellCorner& corner : corners_around(from, at.position)) {
                if (corner.weight > most && std::isfinite(values[corner.node])) {
                    most = corner.weight;
                    found[node] = values[corner.node];
                }
            }
        }
    });
    return found;
}

} // namespace hamlet::detail
