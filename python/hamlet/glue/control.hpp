#pragma once

#include <glue/points.hpp>
#include <hamlet/control/safety_filter.hpp>
#include <hamlet/control/trajectory.hpp>

// Optimal inputs and safety filters as functions of rows, and trajectories as results.
namespace hamlet::detail::python {

/// The array of N numbers at a place in a row.
template <class Array>
Array part_of(std::span<const double> row, std::size_t first) {
    Array part{};
    std::ranges::copy(row.subspan(first, part.size()), part.begin());
    return part;
}

void write_inputs(const auto& inputs, std::span<double> out) {
    std::ranges::copy(inputs.disturbance, std::ranges::copy(inputs.control, out.begin()).out);
}

/// A row is a state.
template <AnyDynamics System>
RowFunction optimal_for_value(const System& system) {
    return [system](const Solution* value, std::span<const double> row, OffGrid off_grid,
                    std::span<double> out) {
        write_inputs(system.optimal(part_of<typename System::State>(row, 0), *value, off_grid),
                     out);
    };
}

/// A row is a state, a gradient and a time.
template <AnyDynamics System>
RowFunction optimal_for_gradient(const System& system) {
    return [system](const Solution* /*value*/, std::span<const double> row, OffGrid /*off_grid*/,
                    std::span<double> out) {
        using State = typename System::State;
        write_inputs(system.optimal(part_of<State>(row, 0), part_of<State>(row, System::dimension),
                                    row.back()),
                     out);
    };
}

/// The function of rows that hold a state and a wanted control, and then the margin and any
/// warning.
template <AnyDynamics System>
void give(const Call& call, SafetyFilter<System> filter) {
    using Filter = SafetyFilter<System>;
    const double margin = filter.margin();
    const std::string warning = filter.warnings().empty() ? "" : filter.warnings()[0];
    give(call, RowFunction([filter = std::move(filter)](const Solution* /*value*/,
                                                        std::span<const double> row,
                                                        OffGrid off_grid, std::span<double> out) {
             const auto found =
                 filter(part_of<typename Filter::State>(row, 0),
                        part_of<typename Filter::Control>(row, System::dimension), off_grid);
             std::ranges::copy(
                 std::array{found.value, found.is_safe ? 1.0 : 0.0, found.is_changed ? 1.0 : 0.0},
                 std::ranges::copy(found.control, out.begin()).out);
         }));
    give(call, margin);
    give(call, warning);
}

/// A trajectory, with the message of its failure if it has one.
template <AnyDynamics System>
struct Played {
    Trajectory<System> run;
    std::string failure;
};

template <AnyDynamics System>
Played<System> played(const System& system, const auto&... arguments) {
    try {
        return {trajectory(system, arguments...), ""};
    } catch (const trajectory_error<System>& failure) {
        return {failure.last_good(), failure.what()};
    }
}

/// The failure, whether it arrived, and then the times, states, controls and disturbances of all
/// moments.
template <AnyDynamics System>
void give(const Call& call, const Played<System>& outcome) {
    const Trajectory<System>& run = outcome.run;
    give(call, outcome.failure);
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
