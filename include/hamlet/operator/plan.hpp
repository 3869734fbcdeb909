#pragma once

#include <hamlet/grid/mesh.hpp>
#include <hamlet/operator/safeguards.hpp>

namespace hamlet::detail {

/// What the operator must do for a problem, whichever back end runs it.
struct OperatorPlan {
    AxisSet slopes;         ///< The axes along which slopes are taken.
    AxisSet diffusing;      ///< The axes along which second derivatives are taken.
    bool by_series = false; ///< Whether those come from the D_0 series, and not from differences.
    double band_cells = 0;  ///< The half-width of a narrow band, or 0 without one.
    Safeguards safeguards;
    bool levels_are_independent = false; ///< As in `Settings`.
    /// As in `Settings`. A change of slope must be that much greater to count as a kink, so that a
    /// coarser solve for an estimate takes the same rules as the one that it judges.
    double cell_factor = 1;

    /// `long_steps` says whether steps may pass the explicit limit by far.
    HAMLET_SELDOM static OperatorPlan of(const Mesh& mesh, const Dependence& h,
                                         const SchemeParameters& scheme, double band_cells,
                                         bool long_steps) {
        const AxisSet all = (1U << mesh.dimension()) - 1;
        Safeguards safeguards = Safeguards::of(scheme, h, mesh.is_curved(), band_cells > 0);
        safeguards.local_widths = safeguards.local_widths && long_steps;
        if (band_cells > 0) {
            // Reinitialisation needs every slope, and the band computes curvature itself.
            return {all, {}, false, band_cells, safeguards};
        }
        const bool by_series = scheme.d0_series && h.is_second_order();
        if (by_series && (h.mixed.any() || h.curvature || mesh.is_curved())) {
            fail("d0_series() has no mixed derivatives, which dxy(phi), curvature(phi) and a "
                 "curvilinear grid need; leave it out");
        }
        if (by_series && mesh.has_robin_data()) {
            fail("d0_series() does not take robin(...) ends; leave it out");
        }
        // A map mixes the derivatives, and curvature needs all of them.
        return {h.curvature || (mesh.is_curved() && h.slopes.any()) ? all : h.slopes,
                h.curvature || (mesh.is_curved() && h.is_second_order()) ? all
                                                                         : h.second_derivatives,
                by_series, 0, safeguards};
    }

    [[nodiscard]] bool is_banded() const { return band_cells > 0; }
    /// Whether the rate is damped, as `RateDamping` describes.
    [[nodiscard]] bool is_damped() const { return diffusing.any() && !by_series; }
};

} // namespace hamlet::detail
