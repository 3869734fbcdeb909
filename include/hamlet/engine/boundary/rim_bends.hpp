#pragma once

#include <hamlet/engine/boundary/rim_slopes.hpp>
#include <hamlet/scheme/diffusion.hpp>

// The mirrors at which the sweeps for a second derivative start.
namespace hamlet::detail {

/// φ_xx at Dirichlet data. The part along the normal comes from the equation, by Newton's
/// method.
template <Domain G, std::size_t D = G::dimension>
double bend_at(const RimState<G>& rim, std::size_t k, const Site& site, const StageOn<G>& stage) {
    const Frame<D> frame = rim.sites.frame(rim.domain, k);
    Point<double, D> at = rim.state_at(k, frame, stage.input, stage.time);
    at.phi = site.datum.at(stage.before);
    at.bend = rim.fitted(k, stage.input).bends;
    for (std::size_t axis = 0; axis < D; ++axis) {
        const auto& [from_left, from_right] = rim.slopes[axis].output;
        if (site.on_face && axis != site.axis) {
            at.slope[axis] = rim.sites.along(k)[axis][0].at(stage.before);
            at.bend[axis] = rim.sites.along(k)[axis][1].at(stage.before);
        } else if (!from_left.empty()) {
            at.slope[axis] = (from_left[site.node] + from_right[site.node]) / 2;
        }
    }
    const double guess = at.bend[site.axis];
    at.slope[site.axis] -= inward_at(site.end) * site.gap * guess;
    Partials<D> partials{};
    for (int step = 0; step < 2; ++step) {
        partials = rim.h.partials(at);
        const double change = (site.datum.change(stage.before) / rim.step + rim.h(at)) /
                              diffusivity_along(partials, frame.normal);
        for (std::size_t axis = 0; axis < D && std::isfinite(change); ++axis) {
            at.bend[axis] += change * frame.normal[axis] * frame.normal[axis];
        }
    }
    // Where waves outweigh diffusion, the equation magnifies errors in the slopes, and a fit is
    // better.
    const double peclet = length(partials.velocity) * rim.reach(site.axis).bend /
                          diffusivity_along(partials, frame.normal);
    return site.on_face || std::isnan(peclet)
               ? at.bend[site.axis]
               : std::lerp(guess, at.bend[site.axis], 1 / (1 + math::power<4>(peclet)));
}

/// The node of a line that is a kernel's width from one end.
inline std::size_t bend_depth(const AxisKernel& kernel, std::size_t end, std::size_t nodes) {
    return std::min(kernel.nodes_within(end, 1), nodes - 1);
}

/// φ_xxx inwards at Neumann data, from the derivative of the equation. The φ_xx in that comes
/// from a node a kernel's width away. Where waves outweigh diffusion over that width, the
/// equation says little of φ_xxx, and it fades.
template <Domain G, std::size_t D = G::dimension>
double third_on_face(const RimState<G>& rim, std::size_t k, const Site& site,
                     const StageOn<G>& stage, double slope) {
    const LinesOn<G>& lines = rim.bends[site.axis];
    std::size_t nodes = lines.kernel.nodes;
    if constexpr (RimState<G>::is_embedded) {
        nodes = rim.domain.geometry()->segments(site.axis)[site.line].length;
    }
    const std::size_t steps = bend_depth(lines.kernel, site.end, nodes);
    const double depth = lines.kernel.depth[site.end][steps];
    const double rise =
        rim.around.inward(stage.input, lines, site.axis, site.end, site.node, steps) -
        stage.input[site.node];
    const double bend = steps == 0 ? 0 : 2 * (rise - slope * depth) / (depth * depth);
    const auto [drive, speed, diffusivity] = slope_equation(rim, k, site, stage, bend);
    const double peclet = inward_at(site.end) * speed * depth / diffusivity;
    const double third = inward_at(site.end) * (drive + speed * bend) / diffusivity;
    const double faded = third / (1 + peclet / 3 + math::power<4>(peclet));
    return std::isfinite(faded) ? faded : 0;
}

template <Domain G, std::size_t D = G::dimension>
Mirror<double> mirror(const RimState<G>& rim, std::size_t k, const Site& site,
                      const StageOn<G>& stage, const EndData& data) {
    const double alpha = rim.bends[site.axis].kernel.alpha;
    if (site.role == Site::Role::sloped) {
        const double slope = data.derivative[0];
        return Mirror<double>::even(slope / alpha, third_on_face(rim, k, site, stage, slope) /
                                                       math::power<3>(alpha));
    }
    if (!site.viscous || !takes_value(site)) {
        return {};
    }
    const double bend =
        site.role == Site::Role::inverted ? data.derivative[1] : bend_at(rim, k, site, stage);
    // Two mirrors with nothing between them would be one too many.
    const double gap = site.on_face ? 0 : std::max(alpha * site.gap, 1e-8);
    return Mirror<double>::odd(site.datum.at(stage.before), bend / (alpha * alpha), gap);
}

} // namespace hamlet::detail
