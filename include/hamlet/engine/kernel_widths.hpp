#pragma once

#include <hamlet/engine/grid_derivatives.hpp>
#include <hamlet/scheme/operators/diffusion.hpp>

namespace hamlet::detail {

/// The α of a kernel that no step changes. Differences have one only to set the width of their fits
/// at the boundary, which is that of `kernel<3>()` at the default step.
inline double narrow_alpha(const Axis& axis, const SchemeParameters& scheme) {
    constexpr double classical_nu = 2.4;
    if (scheme.is_classical || scheme.narrows_to_weno()) {
        return classical_nu / mean_spacing(axis);
    }
    return 2 * scheme.beta / (scheme.mapped ? mean_spacing(axis) : narrowest_cell(axis));
}

/// Fits the kernels to a step: α = β / (c Δt) for each slope, and α² = β / (b Δt) for each D_0
/// series. Those derivatives share the limit on β equally.
class KernelRule {
public:
    KernelRule(const Mesh& mesh, const SchemeParameters& scheme, const DerivativePlan& plan)
        : plan_(plan), is_classical_(scheme.is_classical) {
        const auto terms = static_cast<double>(std::max<std::size_t>(
            1, plan.slopes.count() + (plan.by_series ? plan.diffusing.count() : 0)));
        slope_beta_ = scheme.beta / terms;
        if (plan.by_series) {
            second_beta_ = diffusion_margin * diffusion_limit(scheme.stages) / terms;
        }
        for (std::size_t axis = 0; axis < mesh.dimension(); ++axis) {
            fixed_alpha_[axis] = narrow_alpha(mesh.whole_axes()[axis], scheme);
        }
    }

    /// Returns the rates up to which the step is then stable. Where c or b is tiny, α stops at a
    /// kernel narrower than a cell, which allows more than is `assumed`. A `narrow` kernel needs an
    /// explicit step or a damped rate.
    [[nodiscard]] Rates fit(std::span<AxisLines> slopes, std::span<AxisLines> seconds, double step,
                            const Rates& assumed, bool narrow) const {
        Rates allowed;
        for (std::size_t axis = 0; axis < slopes.size(); ++axis) {
            const double cell = slopes[axis].kernel.axis().spacing;
            // The boundary divides by speeds that are a share of this, so it is never zero.
            const double unseen =
                plan_.is_damped() ? 1e-100 : slope_beta_ * cell / (largest_slope_nu * step);
            allowed.speed[axis] = std::max(assumed.speed[axis], unseen);
            if (plan_.slopes[axis]) {
                slopes[axis].kernel.prepare(is_classical_ || narrow
                                                ? fixed_alpha_[axis]
                                                : slope_beta_ / (allowed.speed[axis] * step));
            }
            if (plan_.by_series && plan_.diffusing[axis]) {
                const double least = second_beta_ * math::power<2>(cell / largest_second_nu) / step;
                allowed.diffusivity[axis] = std::max(assumed.diffusivity[axis], least);
                seconds[axis].kernel.prepare(
                    std::sqrt(second_beta_ / (allowed.diffusivity[axis] * step)));
            }
        }
        return allowed;
    }

private:
    /// The kernel is then so narrow that a narrower one would change nothing.
    static constexpr double largest_slope_nu = 1e3;
    /// The quadrature's error in φ_xx grows with ν, and outweighs the series's from about here.
    static constexpr double largest_second_nu = 4;

    DerivativePlan plan_;
    bool is_classical_;
    double slope_beta_;
    double second_beta_ = 0;
    PerAxis<double> fixed_alpha_{};
};

} // namespace hamlet::detail
