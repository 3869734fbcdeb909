#pragma once

#include "traffic.hpp"

#include <hamlet/mpi.hpp>

#include <cmath>
#include <vector>

namespace bench {

/// The time of a stage on many ranks with one core each, from what two ranks did on a periodic cube
/// that was cut once. It counts nothing for noise or for a shared network or memory bus.
struct ScalingModel {
    static constexpr double latency = 2e-6;  ///< Seconds a message.
    static constexpr double bandwidth = 1e9; ///< Bytes a second, for each rank.

    double node_seconds; ///< In one process.
    double cut_seconds;  ///< What a cut axis adds to that.
    double side;         ///< Of the cube.
    Traffic stage;

    struct Forecast {
        std::vector<std::size_t> counts;
        Traffic stage;
        double efficiency;
    };

    /// Bytes go with the lines that are cut. Messages go with the nodes, since a batch of lines has
    /// a fixed size.
    [[nodiscard]] Forecast on(const std::vector<hamlet::Axis>& axes, std::size_t ranks) const {
        Forecast found{hamlet::detail::Decomposition(axes, ranks).counts(), {}, 0};
        double whole = 1;
        double nodes = 1;
        const auto length = [&](std::size_t axis) {
            return static_cast<double>(
                hamlet::detail::divide_up(axes[axis].size(), found.counts[axis]));
        };
        for (std::size_t axis = 0; axis < axes.size(); ++axis) {
            whole *= static_cast<double>(axes[axis].size());
            nodes *= length(axis);
        }
        double seconds = nodes * node_seconds;
        for (std::size_t axis = 0; axis < axes.size(); ++axis) {
            if (found.counts[axis] > 1) {
                found.stage.messages += stage.messages * nodes / (side * side * side / 2);
                found.stage.bytes += stage.bytes * nodes / length(axis) / (side * side);
                seconds += nodes * cut_seconds * side / 2 / length(axis);
            }
        }
        const double hops = stage.reductions * std::ceil(std::log2(ranks));
        seconds += (found.stage.messages + hops) * latency + found.stage.bytes / bandwidth;
        found.efficiency = whole * node_seconds / (static_cast<double>(ranks) * seconds);
        return found;
    }
};

} // namespace bench
