#pragma once

#include <hamlet/operator/boundary/inflow.hpp>
#include <hamlet/operator/boundary/riemann.hpp>
#include <hamlet/operator/boundary/state.hpp>

#include <optional>

// Decides what the boundary does at each of its points during a step.
namespace hamlet::detail {

/// The gradient at a node that lies a kernel's width inside an embedded boundary, along its
/// `normal`. If the domain is too thin for that, the gradient comes from a nearer node, or there is
/// none.
template <Floating S, std::size_t D>
std::optional<Coordinates<D>> deeper_gradient(const BoundaryState<S, D>& here,
                                              const Coordinates<D>& normal) {
    constexpr double least_cells = 2; // Then a central difference stays inside.
    const MeshOf<D>& mesh = here.step.mesh;
    const auto start = mesh.grid_point(here.point.node).index;
    for (const double fraction : {1.0, 0.25, 0.0}) {
        std::array<Neighbours, D> near;
        std::size_t centre = 0;
        for (std::size_t axis = 0; axis < D; ++axis) {
            const Axis& along = mesh.axes()[axis];
            const auto index = static_cast<std::ptrdiff_t>(start[axis]);
            const double cells = std::min(here.step.widths(axis).slope / width_of(along, index),
                                          static_cast<double>(along.cells()) / 2);
            near[axis] = nodes_from(
                along, index - 1 + std::lround(normal[axis] * (least_cells + fraction * cells)), 3);
            centre = centre * along.size() + near[axis].index[1];
        }
        Coordinates<D> gradient{};
        for (std::size_t axis = 0; axis < D; ++axis) {
            const std::size_t stride = stride_of(mesh.axes(), axis);
            gradient[axis] = near[axis].weigh(near[axis].at[1], 1).sum([&](std::size_t k) {
                const std::size_t node = centre - near[axis].index[1] * stride + k * stride;
                return mesh.holds(node) ? static_cast<double>(here.phi[node]) : std::nan("");
            });
        }
        if (!std::isnan(length(gradient))) {
            return gradient;
        }
    }
    return std::nullopt;
}

/// The slopes that a segment's first two cells allow at its end node: that of the end cell, give or
/// take its difference from the next. A segment with fewer cells allows any.
template <Floating S, std::size_t D>
interval slopes_of_end_cells(const BoundaryState<S, D>& here) {
    const BoundaryPoint& point = here.point;
    const LineLayout& layout = here.lines().layout;
    if (layout.length(point.line) < 3) {
        return everything<double>();
    }
    const int inward = inward_at(point.end);
    const auto index =
        static_cast<std::ptrdiff_t>(here.step.mesh.grid_point(point.node).index[point.axis]);
    const auto slope = [&](std::size_t cell) {
        const double rise = here.phi[layout.from_end(point.end, point.line, cell + 1)] -
                            here.phi[layout.from_end(point.end, point.line, cell)];
        const auto above = index + inward * static_cast<std::ptrdiff_t>(cell) + (inward - 1) / 2;
        return inward * rise / width_of(here.step.mesh.axes()[point.axis], above);
    };
    return between(slope(1), 2 * slope(0) - slope(1));
}

/// Classifies an end without data on an embedded grid. Where waves come in, the second and third
/// derivatives are frozen along with the slope.
template <Floating S, std::size_t D>
void classify_outflow(const BoundaryState<S, D>& here, const NormalSection<D>& section,
                      const Partials<D>& partials, BoundaryPoint& point, Inflow& inflow) {
    using Condition = BoundaryPoint::Condition;
    const bool was_held = point.condition == Condition::inflow_without_data;
    const interval near = slopes_of_end_cells(here);
    if (!was_held) {
        // The fit is as wide as the kernel, and may span a kink that the end cells do not.
        const double fitted = here.fit.gradient[point.axis];
        const double slope = std::clamp(fitted, near.lo, near.hi);
        inflow.admissible = as_interval(slope);
        point.held = {};
        if (std::abs(slope - fitted) <= width(near)) {
            point.held = {here.fit.inwards[1], here.fit.inwards[2]};
        }
    }
    allow_drift(inflow, partials.force[point.axis], here.step.length);
    const OpenEnd end{here.typical_speed(), here.lines().layout.whole_nodes};
    const Waves waves = waves_along(partials, section.direction);
    point.condition = end.admits(waves) ? Condition::inflow_without_data : Condition::outflow;
    point.is_upwind = false;
    if (point.condition == Condition::outflow) {
        return;
    }
    const double slope = inner(section.direction, section.inside.slope);
    const auto behind = deeper_gradient(here, section.direction).value_or(section.inside.slope);
    const double jump = inner(section.direction, behind) - slope;
    const Point<double, D> deeper = section.state(jump);
    if (!end.holds(was_held, waves, waves_along(section.h.partials(deeper), section.direction),
                   slope, jump)) {
        // A polynomial through the shock would blow up while waves still come in. So the end takes
        // the state that the shock leaves behind it.
        inflow.admissible = as_interval(behind[point.axis]);
        point.held = {};
    }
    // If no wave leaves along the line, at the held slope or at the end cell's, then Godunov's
    // flux reads the held slope alone. The kernel's tails from downstream must not reach it.
    const auto leaves_at = [&](double along_line) {
        Point<double, D> at = section.inside;
        at.slope[point.axis] = along_line;
        const Partials<D> there = section.h.partials(at);
        return end.admits({there.value, -inward_at(point.end) * there.velocity[point.axis]});
    };
    point.is_upwind = width(near) < infinity && !leaves_at(midpoint(inflow.admissible)) &&
                      !leaves_at(midpoint(near));
}

/// Classifies a point with Dirichlet data and no diffusion across the boundary. `speed` is the
/// greatest inward wave speed.
template <Floating S, std::size_t D>
void classify_inviscid(const BoundaryState<S, D>& here, const NormalSection<D>& section,
                       double speed, BoundaryPoint& point) {
    using Condition = BoundaryPoint::Condition;
    const double step = here.step.length;
    const Point<double, D>& at = section.inside;
    constexpr double least_courant = 1e-3; // It gives the search a scale where nothing moves yet.
    const double typical = std::max(here.typical_speed(), least_courant * here.cell() / step);
    // On an embedded boundary φ is extrapolated, and may be off by a cell's worth. If that had to
    // be made good in one step, the data would seem out of reach, and the point's role would
    // chatter.
    const double relaxation = point.on_face ? step : std::max(step, 2 * here.cell() / typical);
    const double now = point.datum.samples[0];
    const SlopeSearch search = find_normal_slope(
        section, (at.phi - now) / relaxation + (now - point.datum.samples[2]) / step, typical);
    point.normal_slope = inner(section.direction, at.slope) + search.change;
    if (search.attained) {
        const bool inverts = std::max(search.speed, speed) >= here.least_speed();
        point.condition = inverts ? Condition::inverse_lax_wendroff : Condition::dirichlet;
    } else if (search.change == 0) {
        point.condition = Condition::outflow;
    } else {
        // The rates are known only to first order, so a small shortfall may be a discretisation
        // error. Their relative error is about the change in phase of the longest wave over a cell
        // or a step. A shortfall of over a tenth always counts as real.
        constexpr double phase_of_axis = 8;
        constexpr double most_relative_error = 0.1;
        const double resolution =
            std::max(here.cell(), here.typical_speed() * step) /
            (here.cell() * static_cast<double>(here.lines().layout.whole_nodes));
        const double rate_error = std::min(most_relative_error, phase_of_axis * resolution) *
                                  here.typical_speed() * length(at.slope);
        // A monotone scheme's rate must not jump, so every shortfall counts.
        const bool falls_short = here.step.context.is_monotone || search.shortfall > rate_error;
        point.condition = falls_short ? Condition::state_constraint : Condition::dirichlet;
    }
}

/// Sets the condition of the boundary `point` that `here` describes, and the `inflow` of its line.
template <Floating S, std::size_t D>
void classify(const BoundaryState<S, D>& here, BoundaryPoint& point, Inflow& inflow) {
    using Condition = BoundaryPoint::Condition;
    const Frame<D> frame = here.frame();
    const NormalSection<D> section{here.step.h, here.inside(frame), frame.normal};
    const Partials<D> partials = here.step.h.partials(section.inside);
    const double diffusivity = diffusivity_along(partials, frame.normal);
    // A diffusivity that is NaN where φ is flat, as in Merton's problem, counts as positive.
    point.viscous = !(diffusivity <= 0);
    if (point.kind == Boundary::Kind::dirichlet && !point.viscous &&
        here.step.context.diffusing.any()) {
        // A degenerate diffusivity, as in a porous medium, may vanish inside but not at the data's
        // value.
        Point<double, D> outside = section.inside;
        outside.phi = point.datum.samples[2];
        point.viscous = diffusivity_along(here.step.h.partials(outside), frame.normal) > 0;
    }
    const OpenEnd open{here.typical_speed(), 1};
    const Waves waves = waves_along(partials, frame.normal);
    const double slope = inner(frame.normal, section.inside.slope);
    point.lets_in = open.lets_in(waves) || open.outruns_level(waves, slope, section(-slope));
    constexpr double grazing_angle = 0.1;
    const double speed_along = length(partials.velocity);
    point.grazing = !point.on_face && std::abs(inner(partials.velocity, frame.normal)) <
                                          grazing_angle * speed_along
                        ? speed_along
                        : 0;
    if (point.kind == Boundary::Kind::outflow) {
        classify_outflow(here, section, partials, point, inflow);
        return;
    }
    if (point.kind == Boundary::Kind::neumann) {
        const double change = (point.datum.samples[1] - point.exchange * section.inside.phi -
                               inner(here.tangent(), section.inside.slope)) /
                              inner(here.tangent(), frame.normal);
        point.condition =
            point.viscous || sends_waves(section, change) ? Condition::neumann : Condition::outflow;
    } else if (point.kind == Boundary::Kind::state_constraint) {
        // An incoming characteristic is an optimal path that would leave the domain.
        const bool binds = slowest_along(partials, frame.normal) > 0;
        point.condition = binds ? Condition::state_constraint : Condition::outflow;
        point.normal_slope =
            inner(frame.normal, section.inside.slope) + (binds ? sonic_change(section) : 0);
    } else if (point.viscous) {
        // Above this Péclet number over the kernel's width, the derivatives are nearly inviscid.
        constexpr double inviscid_peclet = 2;
        const double speed = inner(partials.velocity, frame.normal);
        const bool inverts =
            speed >= here.least_speed() &&
            speed * here.step.widths(point.axis).slope > inviscid_peclet * diffusivity;
        point.condition = inverts ? Condition::inverse_lax_wendroff : Condition::dirichlet;
        point.normal_slope = inner(frame.normal, section.inside.slope);
    } else {
        classify_inviscid(here, section, fastest_along(partials, frame.normal), point);
    }
    inflow.entering = point.condition == Condition::state_constraint;
    if (point.condition == Condition::neumann) {
        point.lets_in = point.exchange != 0 || point.datum.samples != std::array{0.0, 0.0, 0.0};
    } else if (point.kind == Boundary::Kind::state_constraint) {
        point.lets_in = point.condition != Condition::outflow;
    } else if (point.condition != Condition::outflow) {
        point.lets_in = true;
    }
}

} // namespace hamlet::detail
