#pragma once

#include <hamlet/engine/boundary/site_fits.hpp>
#include <hamlet/engine/boundary/surroundings.hpp>
#include <hamlet/scheme/point_hamiltonian.hpp>

namespace hamlet::detail {

/// What is known at the boundary during a step.
template <Domain G>
struct RimState {
    static constexpr std::size_t dimension = G::dimension;
    static constexpr bool is_embedded = G::layout == Layout::embedded;

    G domain;
    PointHamiltonian<dimension> h;
    std::span<LinesOn<G>> slopes;
    std::span<LinesOn<G>> bends;
    Sites<G> sites;
    /// Only an embedded domain has these. `EndFit` completes whole lines.
    std::conditional_t<is_embedded, SiteFits<dimension>, Absent> fits{sites.all().size()};
    bool has_data = has_boundary_data(whole_of(domain));
    Surroundings<G> around{domain, has_data};
    double step = 0;
    Rates<dimension> allowed{};

    /// φ at the site as the nodes have it. H is taken a hair inside, since it may jump on the
    /// boundary as sign(shape) does.
    [[nodiscard]] Point<double, dimension> state_at(std::size_t k, const Frame<dimension>& frame,
                                                    const Element<G>* phi, double time) const {
        const Site& site = sites.all()[k];
        Point<double, dimension> at{};
        if constexpr (is_embedded) {
            at.slope = fitted(k, phi).gradient;
            at.phi = phi[site.node] - site.gap * inward_at(site.end) * at.slope[site.axis];
        } else {
            at = around.state(domain, phi, site.node);
        }
        at.position = shifted(frame.position, 1e-10 * cell_at(site), frame.normal);
        at.time = time;
        return at;
    }

    [[nodiscard]] double cell_at(const Site& site) const {
        return slopes[site.axis].kernel.spacing / length(metric(domain, site.node, site.axis));
    }

    /// The largest speed that could cross the boundary here.
    [[nodiscard]] double typical_speed(const Site& site) const {
        return site.on_face
                   ? allowed.speed[site.axis] / length(metric(domain, site.node, site.axis))
                   : std::ranges::max(allowed.speed);
    }

    /// Slower waves than this say too little about the derivatives across the boundary.
    [[nodiscard]] double least_speed(const Site& site) const { return 0.2 * typical_speed(site); }

    [[nodiscard]] Fitted<dimension> fitted(std::size_t k, const Element<G>* phi) const {
        if constexpr (is_embedded) {
            const Site& site = sites.all()[k];
            return fits(k, site, phi, reach(site.axis));
        } else {
            return {};
        }
    }

    [[nodiscard]] KernelWidths reach(std::size_t axis) const {
        const auto of = [&](std::span<const LinesOn<G>> lines) {
            return !lines.empty() && lines[axis].kernel.alpha > 0 ? 1 / lines[axis].kernel.alpha
                                                                  : 0;
        };
        return {of(slopes), of(bends)};
    }
};

} // namespace hamlet::detail
