#pragma once

#include <hamlet/engine/grid_derivatives.hpp>
#include <hamlet/scheme/operators/diffusion.hpp>

namespace hamlet::detail {

/// Fits the kernels to a step: α = β / (c Δt) for each slope, and α² = β / (b Δt) for each second
/// derivative. The derivatives in H share the limit on β equally.
class KernelRule {
public:
    KernelRule(const SchemeParameters& scheme, const DerivativePlan& plan)
        : plan_(plan), is_classical_(scheme.is_classical) {
        const auto terms = static_cast<double>(
            std::max<std::size_t>(1, plan.slopes.count() + plan.second_derivatives.count()));
        slope_beta_ = scheme.beta / terms;
        if (plan.second_derivatives.any()) {
            second_beta_ = diffusion_margin * diffusion_limit(scheme.stages) / terms;
        }
    }

    /// Returns the rates up to which the step is then stable. Where c or b is tiny, α stops at a
    /// kernel narrower than a cell, which allows more than is `assumed`.
    [[nodiscard]] Rates fit(std::span<AxisLines> slopes, std::span<AxisLines> seconds, double step,
                            const Rates& assumed) const {
        Rates allowed;
        for (std::size_t axis = 0; axis < slopes.size(); ++axis) {
            const double cell = slopes[axis].kernel.axis().spacing;
            allowed.speed[axis] =
                std::max(assumed.speed[axis], slope_beta_ * cell / (largest_slope_nu * step));
            if (plan_.slopes[axis]) {
                slopes[axis].kernel.prepare(is_classical_
                                                ? classical_nu / cell
                                                : slope_beta_ / (allowed.speed[axis] * step));
            }
            if (plan_.second_derivatives[axis]) {
                const double least = second_beta_ * math::power<2>(cell / largest_second_nu) / step;
                allowed.diffusivity[axis] = std::max(assumed.diffusivity[axis], least);
                seconds[axis].kernel.prepare(
                    std::sqrt(second_beta_ / (allowed.diffusivity[axis] * step)));
            }
        }
        return allowed;
    }

private:
    /// A classical scheme has a kernel only to set the width of its fits at the boundary. This is
    /// the ν of `kernel<3>()` at the default step.
    static constexpr double classical_nu = 2.4;
    /// The kernel is then so narrow that a narrower one would change nothing.
    static constexpr double largest_slope_nu = 1e3;
    /// The quadrature's error in φ_xx grows with ν, and outweighs the series's from about here.
    static constexpr double largest_second_nu = 4;

    DerivativePlan plan_;
    bool is_classical_;
    double slope_beta_;
    double second_beta_ = 0;
};

} // namespace hamlet::detail
