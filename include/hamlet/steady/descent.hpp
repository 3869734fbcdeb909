#pragma once

#include <hamlet/grid/reached.hpp>
#include <hamlet/numeric/function_ref.hpp>

// What rays and trajectories share: the gradient of a table of times, and perturbations of it that
// lead round a wall.
namespace hamlet::detail {

/// Whether the cosine of the angle between two gradients exceeds `cosine`.
inline bool agree(const Place& a, const Place& b, double cosine) {
    return inner(a, b) > cosine * length(a) * length(b);
}

/// Keeps the last few downhill gradients at nodes, which the steps of a path use several times
/// each.
class NodeGradients {
public:
    const Place& operator()(const ReachedValues& times, const ReachedValues::Corner& corner) {
        const auto slot =
            static_cast<std::size_t>(std::ranges::find(nodes_, corner.node + 1) - nodes_.begin());
        if (slot < nodes_.size()) {
            return slopes_[slot];
        }
        next_ = (next_ + 1) % nodes_.size();
        nodes_[next_] = corner.node + 1;
        return slopes_[next_] = times.gradient(corner, true);
    }

private:
    std::array<std::size_t, 16> nodes_{}; ///< Each is one more than a node's number, or 0.
    std::array<Place, 16> slopes_;
    std::size_t next_ = 0;
};

/// The gradient of a table of times at a point with these `corners`, or zero where the table is
/// flat or unreached.
///
/// Two fronts that have passed an obstacle meet in a ridge, and the mean of their gradients would
/// lead straight at the obstacle. So one corner of the cell picks a front, and only the corners
/// whose gradients agree with its own are averaged. It is the corner whose tangent plane is nearest
/// to the interpolated time: the lowest on a ridge, where all the planes are too high, and the
/// highest beside a source, where all are too low.
inline Place descent_gradient(const ReachedValues& times, const Place& at,
                              std::span<const ReachedValues::Corner> corners,
                              NodeGradients& gradients) {
    double mean = 0;
    for (const ReachedValues::Corner& corner : corners) {
        mean += corner.weight * times.value(corner);
    }
    std::vector<std::pair<double, Place>> planes;
    planes.reserve(corners.size());
    Place chosen{};
    double least = infinity;
    for (const ReachedValues::Corner& corner : corners) {
        const Place& slope = planes.emplace_back(corner.weight, gradients(times, corner)).second;
        const double miss =
            std::abs(times.value(corner) + inner(slope, shifted(at, -1, corner.place)) - mean);
        if (miss < least && length(slope) > 0) {
            least = miss;
            chosen = slope;
        }
    }
    Place sum{};
    double total = 0;
    for (const auto& [weight, slope] : planes) {
        if (agree(slope, chosen, 0.9)) {
            sum = shifted(sum, weight, slope);
            total += weight;
        }
    }
    return total > 0 ? shifted({}, 1 / total, sum) : sum;
}

/// Calls `visit` with perturbations of a gradient: each component in turn is set to zero, and then
/// moved up and down by five sizes. A wall adds a multiple of its normal to the costate, and one of
/// these perturbations comes near that.
inline void each_deflection(const Place& slope, const Place& cell, std::size_t axes,
                            FunctionRef<void(const Place&)> visit) {
    double rise = 0;
    for (std::size_t k = 0; k < axes; ++k) {
        rise = std::max(rise, std::abs(slope[k]) * cell[k]);
    }
    for (std::size_t k = 0; k < axes; ++k) {
        const Place unit = unit_vector<most_axes>(k);
        visit(shifted(slope, -slope[k], unit));
        for (const double size : {0.05, 0.15, 0.4, 1.1, 4.0}) {
            for (const double sign : {-1, 1}) {
                visit(shifted(slope, sign * size * (rise > 0 ? rise : 1) / cell[k], unit));
            }
        }
    }
}

} // namespace hamlet::detail
