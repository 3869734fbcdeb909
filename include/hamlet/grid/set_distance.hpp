#pragma once

#include <hamlet/grid/set_lattice.hpp>
#include <hamlet/numeric/roots.hpp>

#include <queue>

// The distance from the surface of a set, found from which points belong to it and from nothing
// else.
namespace hamlet::detail {

/// An edge of the grid, from a node up an axis, that has one end in a set.
struct CrossedEdge {
    std::size_t node;
    std::size_t axis;
};

/// A disk in the tangent plane, which stands for the surface within about half a cell of a point.
struct SurfaceDisk {
    Place centre{};
    Place normal{};
    double radius = 0;

    /// The normal comes from where the surface crosses lines just beside the edge.
    SurfaceDisk(const SetLattice& lattice, const CrossedEdge& edge) {
        const SetLattice::Index index = lattice.index_of(edge.node);
        const Place cell = lattice.cell(index);
        const std::size_t along = lattice.number(edge.axis);
        const bool starts_inside = lattice.is_inside(index) == true;
        const auto crossing = [&](const Place& from, const interval& bracket) {
            const auto is_past = [&](double part) {
                Place at = from;
                at[along] += part * cell[along];
                return lattice.shape().is_solid(at, lattice.time()) != starts_inside;
            };
            return !is_past(bracket.lo) && is_past(bracket.hi)
                       ? midpoint(bisect(is_past, bracket, 1e-10))
                       : std::nan("");
        };
        constexpr double margin = 1e-3; // A node may lie on the surface.
        const Place start = lattice.place(index);
        const double part =
            math::number_or(crossing(start, {-margin, 1 + margin}), starts_inside ? 1.0 : 0.0);
        normal[along] = 1;
        for (std::size_t k = 0; k < lattice.axes().size(); ++k) {
            const std::size_t across = lattice.number(k);
            for (const double way : {-1e-5, 1e-5}) {
                if (across != along && normal[across] == 0) {
                    Place beside = start;
                    beside[across] += way * cell[across];
                    const double rise = crossing(beside, {part - 0.1, part + 0.1}) - part;
                    normal[across] = finite_or_zero(-rise * cell[along] / (way * cell[across]));
                }
            }
            radius = std::hypot(radius, across != along ? cell[across] / 2 : 0);
        }
        normal = shifted({}, 1 / length(normal), normal);
        radius /= normal[along] > 0.7 ? normal[along] : 1;
        centre = start;
        centre[along] += std::clamp(part, 0.0, 1.0) * cell[along];
    }

    [[nodiscard]] double distance(const SetLattice& lattice, const Place& at) const {
        double squares = 0;
        double height = 0;
        for (std::size_t k = 0; k < lattice.axes().size(); ++k) {
            const std::size_t own = lattice.number(k);
            const double offset = offset_on(lattice.axes()[k], at[own], centre[own]);
            squares += offset * offset;
            height += offset * normal[own];
        }
        const double aside = std::sqrt(std::max(squares - height * height, 0.0)) - radius;
        return std::hypot(height, std::max(aside, 0.0));
    }
};

/// The distance of each node from the surface that crosses these edges. It is of second order where
/// the surface is smooth. Nodes hand their nearest disk on to their neighbours, nearest first.
inline std::vector<double> distances_from(const SetLattice& lattice,
                                          std::span<const CrossedEdge> edges) {
    need_doubles("the distance from a shape", lattice.size(), 4);
    std::vector<SurfaceDisk> disks;
    std::vector<double> distances(lattice.size(), infinity);
    std::priority_queue<std::tuple<double, std::size_t, std::size_t>> queue;
    const auto offer = [&](const SetLattice::Index& index, std::size_t disk) {
        if (const auto node = lattice.node(index)) {
            const double distance = disks[disk].distance(lattice, lattice.place(index));
            if (distance < distances[*node]) {
                distances[*node] = distance;
                queue.emplace(-distance, *node, disk);
            }
        }
    };
    for (const CrossedEdge& edge : edges) {
        disks.emplace_back(lattice, edge);
        offer(lattice.index_of(edge.node), disks.size() - 1);
        offer(SetLattice::moved(lattice.index_of(edge.node), edge.axis, 1), disks.size() - 1);
    }
    while (!queue.empty()) {
        const auto [key, node, disk] = queue.top();
        queue.pop();
        stop_if_asked();
        const SetLattice::Index index = lattice.index_of(node);
        for (std::size_t k = 0; k < 2 * lattice.axes().size() && -key == distances[node]; ++k) {
            offer(SetLattice::moved(index, k / 2, k % 2 == 0 ? -1 : 1), disk);
        }
    }
    return distances;
}

} // namespace hamlet::detail
