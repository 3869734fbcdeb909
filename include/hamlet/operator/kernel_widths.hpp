#pragma once

#include <hamlet/equation/stage.hpp>
#include <hamlet/operator/lines/axis_lines.hpp>
#include <hamlet/operator/plan.hpp>
#include <hamlet/scheme/operators/diffusion.hpp>

namespace hamlet::detail {

/// The α of a kernel that does not depend on the step. A finite-difference scheme uses it only for
/// the width of its fits at the boundary, which is that of `kernel<3>()` at the default step.
inline double narrow_alpha(const Axis& axis, const SchemeParameters& scheme) {
    constexpr double classical_nu = 2.4;
    if (scheme.is_classical || scheme.tends_to_weno5()) {
        return classical_nu / mean_spacing(axis);
    }
    return 2 * scheme.beta / (scheme.mapped ? mean_spacing(axis) : narrowest_cell(axis));
}

/// Fits the kernels to a step: α = β / (c Δt) for each slope, and α² = β / (b Δt) for each D_0
/// series, as in [CSY], sections 2.1 and 3.4. Those derivatives share the limit on β equally.
class KernelWidthRule {
public:
    HAMLET_SELDOM KernelWidthRule(const Mesh& mesh, const SchemeParameters& scheme,
                                  const OperatorPlan& plan)
        : plan_(plan), is_fixed_(scheme.is_classical || plan.is_damped()),
          allows_for_decay_(!scheme.is_bare && !is_fixed_) {
        const auto terms = static_cast<double>(std::max<std::size_t>(
            1, plan.slopes.count() + (plan.by_series ? plan.diffusing.count() : 0)));
        slope_beta_ = scheme.beta / terms;
        if (plan.by_series) {
            second_beta_ = diffusion_margin * diffusion_limit(scheme.stages) / terms;
        }
        for (std::size_t axis = 0; axis < mesh.dimension(); ++axis) {
            const Axis& along = mesh.whole_axes()[axis];
            fixed_alpha_[axis] = narrow_alpha(along, scheme);
            at_rest_.speed[axis] = negligible_speed * mean_spacing(along);
            crossings_at_rest_ += at_rest_.speed[axis] / narrowest_cell(along);
        }
    }

    /// A term that makes φ decay at the rate ∂H/∂φ uses part of the stepper's region of stability.
    /// The kernels get the rest.
    void allow_for_decay(double rate) { decay_ = allows_for_decay_ ? std::max(0.0, rate) : 0; }

    /// The fraction of β that is left in a step. Each stepper is stable on the real axis down to
    /// -2, and a small rate of decay fits into the slack of the default β.
    [[nodiscard]] double share(double step) const {
        return std::clamp(1.03 - decay_ * step / 2, 0.5, 1.0);
    }

    /// The step up to which half of β is left.
    [[nodiscard]] double longest_step() const { return 1 / decay_; }

    /// Sets each α, and returns the speeds and diffusivities up to which the step is then stable.
    /// Where c or b is tiny, α is capped at a kernel narrower than a cell, which allows more than
    /// is `assumed`.
    [[nodiscard]] Rates fit(std::span<AxisLines> slopes, std::span<AxisLines> seconds, double step,
                            const Rates& assumed) const {
        Rates allowed;
        for (std::size_t axis = 0; axis < slopes.size(); ++axis) {
            const double cell = slopes[axis].kernel.axis().spacing;
            // The boundary conditions divide by fractions of the allowed speed, so it must not be
            // zero.
            const double least_speed = plan_.is_damped()
                                           ? negligible_speed
                                           : slope_beta_ * cell / (largest_slope_nu * step);
            allowed.speed[axis] = std::max(assumed.speed[axis], least_speed);
            if (plan_.slopes[axis]) {
                slopes[axis].kernel.prepare(is_fixed_ ? fixed_alpha_[axis]
                                                      : share(step) * slope_beta_ /
                                                            (allowed.speed[axis] * step));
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

    /// Fits the kernels before any speed is known. Each gets the width that this CFL number gives
    /// it when waves cross the cells of every axis at the same rate. The speeds returned are
    /// negligible.
    HAMLET_SELDOM Rates fit_to_cfl(std::span<AxisLines> slopes, std::span<AxisLines> seconds,
                                   double cfl) const {
        return fit(slopes, seconds, cfl / crossings_at_rest_, at_rest_);
    }

    /// How far the fastest wave goes in a step whose kernel has this `width`, 1 / α.
    [[nodiscard]] double travel(double width) const { return slope_beta_ * width; }

private:
    static constexpr double negligible_speed = 1e-100;
    /// At this ν = αh the kernel is so narrow that a narrower one would change nothing.
    static constexpr double largest_slope_nu = 1e3;
    /// The quadrature's error in φ_xx grows with ν, and outweighs the series's from about here.
    static constexpr double largest_second_nu = 4;

    OperatorPlan plan_;
    bool is_fixed_; ///< Whether α is the same for every step.
    bool allows_for_decay_;
    double decay_ = 0;
    double slope_beta_;
    double second_beta_ = 0;
    PerAxis<double> fixed_alpha_{};
    Rates at_rest_;
    double crossings_at_rest_ = 0;
};

} // namespace hamlet::detail
