#pragma once

#include <hamlet/grid/boundary.hpp>
#include <hamlet/scheme/time/stage_time.hpp>

#include <cstdint>

namespace hamlet::detail {

/// A point where a grid line meets the boundary.
struct BoundaryPoint {
    /// What the boundary does there during a step. Checkpoints store these numbers.
    enum class Condition : std::uint8_t {
        outflow = 0,             ///< Nothing: waves leave.
        inflow_without_data = 1, ///< Waves come in, and bring the derivatives that φ had.
        state_constraint =
            2,         ///< The data is out of reach, and φ takes the slope that comes closest.
        dirichlet = 3, ///< φ takes the data's value.
        /// φ takes the data's value, and the derivatives that follow from the equation.
        inverse_lax_wendroff = 4,
        neumann = 5 ///< φ takes the data's slope.
    };

    std::size_t axis;
    std::size_t end;
    std::size_t line;
    std::size_t node; ///< The line's end node.
    double gap;       ///< The distance from the end node to the boundary.
    const Formula* data;
    Boundary::Kind kind;
    bool on_face; ///< Whether it is at an end of the axis, not on an embedded boundary.
    /// The number of nodes that are far closer to the end node than a cell nearby is wide.
    std::size_t clustered = 0;

    double exchange = 0; ///< As in `Boundary`, for a slope by the axis's coordinate.

    Condition condition = Condition::outflow;
    bool viscous = false; ///< Whether φ diffuses across the boundary.
    bool lets_in = false; ///< Whether anything comes in, however slowly.
    /// Whether the end holds its slope, and no wave leaves along the line itself.
    bool is_upwind = false;
    double grazing = 0; ///< The speed of waves that run along an embedded boundary.
    StepParabola datum{};
    /// The inward slope, for a state constraint or inverse Lax-Wendroff.
    double normal_slope = 0;
    std::array<double, 2> held{}; ///< The second and third derivatives, for inflow without data.

    /// The value or the slope that the data gives in a stage, whose state is `phi`.
    [[nodiscard]] double given(const StageTime& stage, const Floating auto* phi) const {
        return datum.at(stage) - exchange * phi[node];
    }

    /// Whether waves run along the boundary here, and no data fixes φ.
    [[nodiscard]] bool is_grazed() const { return grazing > 0 && !takes_value(); }

    [[nodiscard]] bool is_inlet() const { return data != nullptr && lets_in; }

    [[nodiscard]] bool takes_value() const {
        return condition == Condition::dirichlet || condition == Condition::inverse_lax_wendroff;
    }
};

} // namespace hamlet::detail
