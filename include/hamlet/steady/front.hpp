#pragma once

#include <hamlet/equation/diffusivity.hpp>
#include <hamlet/steady/metric.hpp>
#include <hamlet/steady/sources.hpp>

#include <vector>

// The factored eikonal equation [Treister-Haber], as [eikonalfm] has it. About a round source
// T = T₀ + r τ, with r the distance from its centre. Fast marching takes its differences of τ,
// which is smooth there although T is not.
namespace hamlet::detail {

/// What fast marching keeps for a node.
struct FrontNode {
    double time;   ///< T, which is infinite until the node is accepted.
    double factor; ///< The slowness before the node is accepted, and τ afterwards.
};

/// The two upwind points in one direction from a node.
struct UpwindSide {
    static constexpr std::size_t on_cut = std::numeric_limits<std::size_t>::max();

    std::size_t direction;
    std::array<double, 2> times; ///< At the next node or cut, and at the one beyond.
    std::array<double, 2> lengths;
    std::size_t node;
    std::array<std::size_t, 2> indices{on_cut, on_cut}; ///< Those of the two, on their axis.
};

HAMLET_INLINE UpwindSide upwind_of(const MarkedGrid& grid, std::span<const FrontNode> nodes,
                                   std::size_t node, const Indices& at, std::size_t direction) {
    const std::size_t index = at[direction / 2];
    if (grid.is_blocked(node, direction)) {
        const CutEdge* cut = grid.cut(node, direction);
        return cut != nullptr
                   ? UpwindSide{direction, {cut->value, infinity}, {cut->length, 1}, node}
                   : UpwindSide{direction, {infinity, infinity}, {1, 1}, node};
    }
    const std::size_t next = grid.next(direction, node, index);
    const std::size_t there = grid.next_index(direction, index);
    UpwindSide found{direction,
                     {nodes[next].time, infinity},
                     {grid.length(direction, index), grid.length(direction, there)},
                     next,
                     {there, UpwindSide::on_cut}};
    // A cut much nearer than a cell would magnify the errors in its data.
    constexpr double least_fraction = 0.1;
    if (!grid.is_blocked(next, direction)) {
        found.times[1] = nodes[grid.next(direction, next, there)].time;
        found.indices[1] = grid.next_index(direction, there);
    } else if (const CutEdge* cut = grid.cut(next, direction);
               cut != nullptr && cut->length > least_fraction * found.lengths[1]) {
        found.times[1] = cut->value;
        found.lengths[1] = cut->length;
    }
    return found;
}

/// The cone r that is factored out of T. If none `exists`, r is 1 and τ is T itself.
template <std::size_t D>
struct Cone {
    bool exists = false;
    Coordinates<D> centre{};
    double start = 0;              ///< T₀
    double centre_factor = 0;      ///< τ at the centre, which is s.
    Coordinates<D> log_gradient{}; ///< ∇τ / τ at the centre, which is half of ∇s / s.
    MetricDistance<D> distance{};  ///< r, if there is a metric.

    /// The greatest τ/s at which factoring is used. Above it the front has come from a much slower
    /// medium, so T is nearly flat and τ is not smooth.
    static constexpr double most_factor = 8;

    Cone() = default;

    /// In a `metric`, which may be null, a ball of the coordinates is not round, and only a point
    /// has a cone.
    Cone(const RoundSource& source, const MarkedGrid& grid, const Metric* metric)
        : exists(D > 1 &&
                 (metric == nullptr || source.radius < 1e-6 * narrowest_cell(grid.axes()[D - 1]))) {
        const auto slowness = [&](const Place& at) {
            return mean_slowness(grid.problem().slowness, grid.axes(), at, at, 0);
        };
        // A ball acts as a point source whose front left the centre earlier, by radius × s.
        const Place rim = shifted(source.centre, source.radius, unit_vector<most_axes>(0));
        centre_factor = slowness(rim);
        start = exists ? source.value - source.radius * centre_factor : 0;
        for (std::size_t axis = 0; axis < D && exists; ++axis) {
            const Axis& along = grid.axes()[axis];
            centre[axis] = source.centre[axis];
            std::array ends{source.centre, source.centre};
            ends[0][axis] = std::max(along.low(), centre[axis] - narrowest_cell(along));
            ends[1][axis] = std::min(along.high(), centre[axis] + narrowest_cell(along));
            log_gradient[axis] = finite_or_zero(std::log(slowness(ends[1]) / slowness(ends[0])) /
                                                (2 * (ends[1][axis] - ends[0][axis])));
            if (metric != nullptr) {
                log_gradient[axis] =
                    finite_or_zero(log_gradient[axis] / metric->scale_at(axis, source.centre));
            }
        }
        if (exists && metric != nullptr) {
            distance = {*metric, grid.axes(), source.centre};
        }
    }

    /// A node's coordinate minus the centre's. On a periodic axis the nearest image counts.
    [[nodiscard]] double offset(const GridGraph& graph, std::size_t axis, std::size_t index) const {
        const Axis& along = graph.axes()[axis];
        return exists ? offset_on(along, along.nodes()[index], centre[axis]) : 0;
    }

    /// A node that is earlier than both its neighbours on an axis has no upwind difference there.
    /// Yet within a cell of the centre's coordinate, T has the slope (τ/r) |offset + r² ∂τ/τ| along
    /// it, and to leave that out would cost half an order. This returns the second factor, or 0 if
    /// it is a cell or more. `squares` is r².
    template <Real T>
    [[nodiscard]] HAMLET_INLINE T transverse_offset(std::size_t axis, const T& offset,
                                                    const T& squares, const T& cell) const {
        const T away = math::abs(offset + T(log_gradient[axis]) * squares);
        return math::select(away < T(0.999) * cell, away, T(0.0));
    }

    /// τ = (T - T₀) / r. Within the distance `tip` of the centre, it is the limit as r tends to 0.
    template <Real T>
    [[nodiscard]] HAMLET_INLINE T factor(const T& time, const T& r, double tip) const {
        return math::select(r > T(exists ? tip : 0), (time - T(start)) / r, T(centre_factor));
    }
};

} // namespace hamlet::detail
