#pragma once

#include <hamlet/engine/boundary/rim_state.hpp>
#include <hamlet/scheme/inverse_lax_wendroff.hpp>

// The derivatives with which the sweeps for a first derivative continue each line past a site.
namespace hamlet::detail {

/// With diffusion, a second pass takes the second derivatives in H from the first.
template <Domain G, std::size_t D = G::dimension>
auto invert(const RimState<G>& rim, std::size_t k, const Site& site, Point<double, D> at,
            const Frame<D>& frame, const StageOn<G>& stage) {
    const Jet<D> jet = rim.sites.jet(k, frame, stage, rim.h.direction() * rim.step);
    const auto found = invert_dirichlet(rim.h, at, frame, jet, rim.least_speed(site));
    if (!found || !site.viscous) {
        return found;
    }
    for (std::size_t axis = 0; axis < D; ++axis) {
        at.bend[axis] = found->hessian[axis][axis];
    }
    return invert_dirichlet(rim.h, at, frame, jet, rim.least_speed(site));
}

/// The equation for the slope u along the line, at Neumann data: drive + speed u′ = b u″.
struct SlopeEquation {
    double drive;
    double speed;
    double diffusivity;
};

template <Domain G, std::size_t D = G::dimension>
SlopeEquation slope_equation(const RimState<G>& rim, std::size_t k, const Site& site,
                             const StageOn<G>& stage, double bend) {
    const Frame<D> frame = rim.sites.frame(rim.domain, k);
    const Coordinates<D> along = tangent(rim.domain, site.node, site.axis);
    Point<double, D> at = rim.state_at(k, frame, stage.input, stage.time);
    at.slope = shifted(at.slope, site.datum.at(stage.before) - inner(along, at.slope),
                       metric(rim.domain, site.node, site.axis));
    at.bend[site.axis] = bend;
    const Partials<D> partials = rim.h.partials(at);
    SlopeEquation equation{site.datum.change(stage.before) / rim.step +
                               inner(along, partials.force),
                           0, partials.diffusivity[site.axis]};
    for (std::size_t axis = 0; axis < D; ++axis) {
        const double speed = inner(partials.velocity, metric(rim.domain, site.node, axis));
        const auto& [first, second] = rim.sites.along(k)[axis];
        equation.speed = axis == site.axis ? speed : equation.speed;
        equation.drive += speed * (first.at(stage.before) - inner(frame.turning[axis], at.slope)) -
                          partials.diffusivity[axis] * second.at(stage.before);
    }
    return equation;
}

template <Domain G, std::size_t D = G::dimension>
void take_slope(const RimState<G>& rim, std::size_t k, const Site& site, const StageOn<G>& stage,
                const Coordinates<D>& plane, EndData& data) {
    data.known = std::max(data.known, EndData::Known::slope);
    data.derivative[0] = inward_at(site.end) * (site.datum.at(stage.before) - data.plane_slope);
    if (!site.viscous) {
        const SlopeEquation equation = slope_equation(rim, k, site, stage, 0);
        if (inward_at(site.end) * equation.speed >= 0.1 * rim.allowed.speed[site.axis] &&
            std::isfinite(equation.drive)) {
            data.known = EndData::Known::all;
            data.derivative[1] = -equation.drive / equation.speed -
                                 inner(rim.sites.frame(rim.domain, k).turning[site.axis], plane);
            data.derivative[2] = 0;
        }
    }
}

template <Domain G, std::size_t D = G::dimension>
EndData end_data(const RimState<G>& rim, std::size_t k, const Site& site, const StageOn<G>& stage,
                 const Coordinates<D>& plane) {
    const Coordinates<D> along =
        shifted({}, inward_at(site.end), tangent(rim.domain, site.node, site.axis));
    const Fitted<D> fit = rim.fitted(k, stage.input);
    EndData data{RimState<G>::is_embedded ? EndData::Known::all : EndData::Known::nothing,
                 fit.inwards};
    double departure = site.role == Site::Role::free ? fit.departure : 0;
    data.plane_slope = inward_at(site.end) * inner(along, plane);
    if (site.role == Site::Role::imposed) {
        data.derivative[0] = fit.anchored_slope;
    } else if (site.role == Site::Role::frozen) {
        const interval held =
            inward_at(site.end) * rim.slopes[site.axis].ends[site.end][site.line].admissible;
        data.derivative = {
            std::clamp(inward_at(site.end) * fit.gradient[site.axis], held.lo, held.hi),
            site.frozen[0], site.frozen[1]};
    } else if (site.role == Site::Role::sloped) {
        take_slope(rim, k, site, stage, plane, data);
    } else if (site.role == Site::Role::barred || site.role == Site::Role::inverted) {
        const Frame<D> frame = rim.sites.frame(rim.domain, k);
        Point<double, D> at = rim.state_at(k, frame, stage.input, stage.time);
        at.slope =
            shifted(at.slope, site.normal_slope - inner(frame.normal, at.slope), frame.normal);
        at.phi = site.datum.at(stage.before);
        if (site.role == Site::Role::barred) {
            data.known = EndData::Known::all;
            data.derivative = {inner(along, shifted(at.slope, -1, plane)), 0, 0};
        } else if (const auto found = invert(rim, k, site, at, frame, stage)) {
            const Coordinates<D> rest = shifted(found->gradient, -1, plane);
            const double second =
                inner(along, times(found->hessian, along)) + inner(frame.turning[site.axis], rest);
            data.known = EndData::Known::all;
            data.derivative = {inner(along, rest) + site.gap * second, second, 0};
        }
    }
    if (takes_value(site)) {
        const auto [first, second, third] = data.derivative;
        const double rise = site.gap * (first - site.gap * (second / 2 - site.gap * third / 6));
        departure = stage.input[site.node] - site.datum.at(stage.before) - rise;
    }
    // The end node's departure is spread evenly over a cell, so that it decays no faster than a
    // spike inside does, however small the gap.
    if (const double nu = rim.slopes[site.axis].kernel.alpha * rim.cell_at(site);
        RimState<G>::is_embedded && nu > 0) {
        data.excess = -std::expm1(-nu) / nu * departure;
    }
    return data;
}

} // namespace hamlet::detail
