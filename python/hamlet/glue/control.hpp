#pragma once

#include <glue/call.hpp>
#include <hamlet/control/trajectory.hpp>

// Optimal inputs and trajectories, as results.
namespace hamlet::detail::python {

template <class Inputs>
    requires requires(Inputs inputs) {
        inputs.control, inputs.disturbance;
    }
void give(const Call& call, const Inputs& inputs) {
    give(call, inputs.control);
    give(call, inputs.disturbance);
}

/// Whether it arrived, and then the times, states, controls and disturbances of all moments.
template <AnyDynamics System>
void give(const Call& call, const Trajectory<System>& run) {
    std::array<std::vector<double>, 4> columns;
    for (const auto& moment : run.moments) {
        columns[0].push_back(moment.time);
        std::ranges::copy(moment.state, std::back_inserter(columns[1]));
        std::ranges::copy(moment.inputs.control, std::back_inserter(columns[2]));
        std::ranges::copy(moment.inputs.disturbance, std::back_inserter(columns[3]));
    }
    give(call, run.arrived ? 1.0 : 0.0);
    for (const std::vector<double>& column : columns) {
        give(call, column);
    }
}

} // namespace hamlet::detail::python
