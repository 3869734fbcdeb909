#pragma once

#include <hamlet/engine/boundary/inflow.hpp>
#include <hamlet/engine/boundary/rim_state.hpp>
#include <hamlet/scheme/boundary_riemann.hpp>

// Decides what the boundary does at each site during a step.
namespace hamlet::detail {

/// What `InflowSurvey` does for whole lines.
template <Domain G, std::size_t D = G::dimension>
void watch_inflow(const RimState<G>& rim, std::size_t k, Site& site, const Element<G>* phi,
                  double speed, double force) {
    LineEnd& state = rim.slopes[site.axis].ends[site.end][site.line];
    if (site.role != Site::Role::frozen) {
        const Fitted<D> fit = rim.fitted(k, phi);
        state.admissible = as_interval(fit.gradient[site.axis]);
        site.frozen = {fit.inwards[1], fit.inwards[2]};
    }
    allow_drift(state, force, rim.step);
    site.role = speed > grazing_speed(rim.typical_speed(site), rim.slopes[site.axis].kernel)
                    ? Site::Role::frozen
                    : Site::Role::free;
}

template <Domain G, std::size_t D = G::dimension>
void assign_role(const RimState<G>& rim, std::size_t k, Site& site, const Element<G>* phi,
                 double time) {
    const Frame<D> frame = rim.sites.frame(rim.domain, k);
    const Point<double, D> at = rim.state_at(k, frame, phi, time);
    const Partials<D> partials = rim.h.partials(at);
    const NormalSection<D> section{rim.h, at, frame.normal};
    site.viscous = diffusivity_along(partials, frame.normal) > 0;
    const double speed = fastest_along(partials, frame.normal);
    if (site.kind == Boundary::Kind::outflow) {
        watch_inflow(rim, k, site, phi, speed, partials.force[site.axis]);
        return;
    }
    if (site.kind == Boundary::Kind::neumann) {
        const Coordinates<D> along = tangent(rim.domain, site.node, site.axis);
        const double change =
            (site.datum.samples[1] - inner(along, at.slope)) / inner(along, frame.normal);
        site.role =
            site.viscous || sends_waves(section, change) ? Site::Role::sloped : Site::Role::free;
    } else if (site.viscous) {
        // Where waves outweigh diffusion over the kernel's width, the derivatives are nearly
        // inviscid.
        const double inflow = inner(partials.velocity, frame.normal);
        const bool inverts =
            inflow >= rim.least_speed(site) &&
            inflow * rim.reach(site.axis).slope > 2 * diffusivity_along(partials, frame.normal);
        site.role = inverts ? Site::Role::inverted : Site::Role::imposed;
        site.normal_slope = inner(frame.normal, at.slope);
    } else {
        const Reach reach =
            reach_rate(section, (at.phi - site.datum.samples[2]) / rim.step,
                       std::max(rim.typical_speed(site), 1e-3 * rim.cell_at(site) / rim.step));
        const bool inverts = std::max(reach.speed, speed) >= rim.least_speed(site);
        site.normal_slope = inner(frame.normal, at.slope) + reach.change;
        if (reach.attained) {
            site.role = inverts ? Site::Role::inverted : Site::Role::imposed;
        } else if (reach.change == 0) {
            site.role = Site::Role::free;
        } else {
            // The rates are known only to first order, so a near miss may be none.
            const double resolution =
                std::max(rim.cell_at(site), rim.typical_speed(site) * rim.step) /
                (rim.cell_at(site) * static_cast<double>(rim.slopes[site.axis].kernel.nodes));
            const double noise =
                std::min(0.1, 8 * resolution) * rim.typical_speed(site) * length(at.slope);
            site.role = reach.shortfall > noise ? Site::Role::barred : Site::Role::imposed;
        }
    }
    rim.slopes[site.axis].ends[site.end][site.line].entering = site.role == Site::Role::barred;
}

} // namespace hamlet::detail
