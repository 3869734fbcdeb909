#pragma once

#include <hamlet/engine/stage.hpp>
#include <hamlet/grid/grid.hpp>
#include <hamlet/solver/options.hpp>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <numbers>
#include <string>
#include <utility>

namespace hamlet::detail {

/// The speed or the diffusivity that steps assume along one axis, from those that stages have met.
class Forecast {
public:
    /// The forecast rounded up to a ladder of values 1% apart, which starts at the first speed met.
    /// A constant speed is thus exact, and rounding errors in a speed do not move the steps.
    [[nodiscard]] double assumed() const {
        constexpr double rungs_per_octave = 64;
        if (forecast_ == 0) {
            return 0;
        }
        const double rung = std::ceil(rungs_per_octave * std::log2(forecast_ / first_) - 1e-8);
        return first_ * std::exp2(rung / rungs_per_octave);
    }

    void raise_to(double speed) {
        first_ = forecast_ == 0 ? speed : first_;
        forecast_ = std::max(forecast_, speed);
    }

    /// After an accepted step: expects a rise to go on, and follows a fall by the factor `fade`.
    void follow(double speed, double fade) {
        const double rise =
            last_ > 0 && speed > last_ * (1 + 1e-11) ? std::min(speed - last_, speed / 4) : 0;
        forecast_ *= fade;
        raise_to(speed + 2 * rise);
        last_ = speed;
    }

    void exchange(auto& record) { record("forecasts", first_, forecast_, last_); }

private:
    double first_ = 0;
    double forecast_ = 0;
    double last_ = 0;
};

/// Chooses Δt and the speeds that a step assumes.
template <std::size_t D>
class StepControl {
public:
    /// `leaves` are those of H. `most_cfl` is a classical scheme's limit.
    HAMLET_SELDOM StepControl(const Domain auto& domain, const Settings& settings, Leaves leaves,
                              double most_cfl)
        : settings_(settings), most_cfl_(most_cfl),
          can_wake_((leaves & leaf::value) != 0 ||
                    (((leaves & leaf::coordinates) != 0 || has_boundary_data(domain)) &&
                     leaf::differentiated(leaves) != 0)),
          has_waves_((leaves & leaf::slopes) != 0),
          has_curvature_((leaves & leaf::curvature) != 0) {
        for (std::size_t axis = 0; axis < D; ++axis) {
            const Axis& along = domain.box().axes()[axis];
            graded_[axis] = !along.is_uniform();
            mean_spacing_[axis] = spacing_[axis] = mean_spacing(along);
            for (std::ptrdiff_t cell = 0; cell < std::ssize(along.nodes()); ++cell) {
                spacing_[axis] = std::min(spacing_[axis], width_of(along, cell));
            }
            cells_ = std::max(cells_, static_cast<double>(along.cells()));
            per_stiffness_ += 2 / (0.9 * spacing_[axis] * spacing_[axis]);
        }
        narrowest_ = spacing_;
        // Second derivatives take their share of the stepper's region of stability.
        const double slopes = std::popcount(leaves & leaf::slopes);
        most_cfl_ = has_waves_ ? most_cfl * slopes / (slopes + std::popcount(leaves & leaf::bends))
                               : infinity;
        if (!settings.fixed_step && settings.cfl > most_cfl_ * (1 + 1e-6)) {
            refuse(concatenate("cfl(", settings.cfl, ") is"));
        }
        resolution_ =
            has_waves_ ? std::clamp(cells_ / (2 * std::numbers::pi), 2.0, finest) : finest;
    }

    [[nodiscard, gnu::noinline]] Rates<D> assumed() const {
        Rates<D> rates;
        for (std::size_t axis = 0; axis < D; ++axis) {
            rates.speed[axis] = speeds_[axis].assumed();
            rates.diffusivity[axis] = diffusivities_[axis].assumed();
        }
        return rates;
    }

    /// The step that waves, diffusion and ∂H/∂φ allow. It is infinite if there can be none of them.
    [[nodiscard]] double step() const {
        return settings_.fixed_step.value_or(cautious_ && is_blind() ? settings_.span() / 16
                                                                     : free_step());
    }

    /// The first step with no speed in sight is tried at full length, to learn the speeds to come.
    /// Its stages could all miss one that comes and goes, so it is refused even if they find none.
    bool refuses_blind_step() {
        return !settings_.fixed_step && is_blind() && !std::exchange(cautious_, true);
    }

    [[nodiscard]] double wave_step(const std::array<double, D>& speeds) const {
        double crossings = 0;
        for (std::size_t axis = 0; axis < D; ++axis) {
            crossings += speeds[axis] / spacing_[axis];
        }
        return settings_.cfl / crossings;
    }

    /// The step for a change at this frequency that is no wave. It gets as many steps a radian as
    /// the longest wave on the grid does, so the error falls with h. Past eight radians a run the
    /// steps stay as they are, until stability needs more.
    [[nodiscard]] double step_for(double frequency) const {
        const double accurate = resolution_ * std::min(frequency, 8 / settings_.span());
        return std::min(settings_.cfl / std::max(accurate, 2 * frequency), 1 / frequency);
    }

    void check_fixed_step(const StageReport<D>& met, double step, double time) const {
        if (settings_.fixed_step && outruns_curvature(met, step)) {
            fail("time_step(", *settings_.fixed_step,
                 ") is too long for curvature(phi), which is explicit: at t = ", rounded(time),
                 " the limit is ", rounded(curvature_step(crossings(met), met.stiffness.hi)),
                 "; leave the step to cfl(...)");
        }
        if (settings_.fixed_step && is_unstable(met, step)) {
            refuse(concatenate("time_step(", *settings_.fixed_step, ") has the CFL number ",
                               rounded(step * crossings(met)), " at t = ", rounded(time),
                               ", which is"));
        }
    }

    /// Takes in what a stage met, and says whether the step it belongs to still stands.
    bool admits(const StageReport<D>& met, const Rates<D>& allowed, double step) {
        const double reaction = magnitude(met.damping);
        bool stands = settings_.fixed_step || step <= 2 * step_for(reaction);
        // A step that was far too long overstates rates and speeds, so neither is believed in full.
        reaction_ = std::max(reaction_, std::min(reaction, 16 / step));
        for (std::size_t axis = 0; axis < D; ++axis) {
            const double crossing = mean_spacing_[axis] * cells_ / step;
            const auto check = [&](Forecast& forecast, double rate, double limit,
                                   double plausible) {
                if (rate > limit * (1 + 1e-9)) {
                    forecast.raise_to(std::min(rate, std::max(cells_ * limit, plausible)));
                    stands = false;
                }
            };
            check(speeds_[axis], met.speed[axis], allowed.speed[axis], crossing);
            check(diffusivities_[axis], met.diffusivity[axis].hi, allowed.diffusivity[axis],
                  crossing * crossing * step);
        }
        // On a graded axis, waves can reach narrower cells without getting faster.
        if (stands && (is_unstable(met, step) || outruns_curvature(met, step))) {
            begin(met);
            return false;
        }
        return stands;
    }

    /// Starts from the speeds of the initial data.
    void begin(const StageReport<D>& met) {
        reaction_ = magnitude(met.damping);
        for (std::size_t axis = 0; axis < D; ++axis) {
            speeds_[axis].raise_to(met.speed[axis]);
            diffusivities_[axis].raise_to(met.diffusivity[axis].hi);
        }
        stiffness_.raise_to(met.stiffness.hi);
        note_spacing(met);
    }

    /// Assumed speeds fall no faster than the longest wave turns. Speeds that start at zero thus
    /// get steps in proportion to h, and speeds that flicker at a kink cause few repeats.
    void accept(const StageReport<D>& met, double step) {
        const double courant = settings_.cfl * step / wave_step(assumed().speed);
        const double fade = std::exp(-2 * std::numbers::pi * courant / cells_);
        reaction_ = magnitude(met.damping);
        for (std::size_t axis = 0; axis < D; ++axis) {
            speeds_[axis].follow(met.speed[axis], fade);
            diffusivities_[axis].follow(met.diffusivity[axis].hi, std::min(fade, 0.99));
        }
        stiffness_.follow(met.stiffness.hi, 0.99);
        note_spacing(met);
    }

    void exchange(auto& record) {
        record("step_control", cautious_, reaction_, spacing_);
        for (std::size_t axis = 0; axis < D; ++axis) {
            speeds_[axis].exchange(record);
            diffusivities_[axis].exchange(record);
        }
        if (has_curvature_) {
            stiffness_.exchange(record);
        }
    }

private:
    static constexpr double finest = 32;

    /// The cells that waves cross in a unit of time.
    [[nodiscard]] double crossings(const StageReport<D>& met) const {
        double sum = 0;
        for (std::size_t axis = 0; axis < D; ++axis) {
            sum += graded_[axis] ? met.crossing[axis] : met.speed[axis] / mean_spacing_[axis];
        }
        return sum;
    }

    [[nodiscard]] bool is_unstable(const StageReport<D>& met, double step) const {
        return step * crossings(met) > most_cfl_ * (1 + 1e-5);
    }

    /// Curvature is explicit with every scheme, and shares its limit with the waves.
    [[nodiscard]] double curvature_step(double crossed, double stiffness) const {
        return has_curvature_
                   ? 1 / (crossed / std::min(1.0, most_cfl_) + stiffness * per_stiffness_)
                   : infinity;
    }

    [[nodiscard]] bool outruns_curvature(const StageReport<D>& met, double step) const {
        return step > curvature_step(crossings(met), met.stiffness.hi) * (1 + 1e-5);
    }

    [[noreturn]] void refuse(const std::string& subject) const {
        fail(subject, " above this classical scheme's limit of stability, ", rounded(most_cfl_),
             most_cfl_ > 0 ? "; take a shorter step" : "; take a stepper of higher order",
             ", or use the kernel scheme, kernel<3>(), which is stable at any step");
    }

    /// On a graded axis, the width that turns the largest speed into the largest speed over width.
    void note_spacing(const StageReport<D>& met) {
        for (std::size_t axis = 0; axis < D; ++axis) {
            if (graded_[axis] && met.crossing[axis] > 0) {
                spacing_[axis] = met.speed[axis] / met.crossing[axis];
            }
        }
    }

    /// Diffusion spreads by √(bT) in a run of length T. Taking √(b/T) as its speed gives steps in
    /// proportion to h. Beside waves it sets the step only if it is far faster than they are.
    [[nodiscard]] double diffusion_step(const std::array<double, D>& diffusivity) const {
        double crossings = 0;
        for (std::size_t axis = 0; axis < D; ++axis) {
            crossings += std::sqrt(diffusivity[axis] / settings_.span()) / narrowest_[axis];
        }
        return (has_waves_ ? 4 : 1) * settings_.cfl / crossings;
    }

    [[nodiscard]] double free_step() const {
        const Rates<D> rates = assumed();
        const double for_waves = wave_step(rates.speed);
        return std::min({for_waves, diffusion_step(rates.diffusivity), step_for(reaction_),
                         curvature_step(settings_.cfl / for_waves, stiffness_.assumed())});
    }
    [[nodiscard]] bool is_blind() const {
        return can_wake_ && free_step() > 100 * settings_.span();
    }

    Settings settings_;
    double most_cfl_;
    bool can_wake_; ///< Whether φ can come to have a speed or a rate that it starts without.
    bool has_waves_;
    bool has_curvature_;
    bool cautious_ = false;
    std::array<bool, D> graded_{};
    std::array<double, D> mean_spacing_{};
    std::array<double, D> narrowest_{};
    std::array<double, D> spacing_{};
    double cells_ = 0;
    double resolution_ = 0;
    double per_stiffness_ = 0; ///< 1 / (b Δt) at nine tenths of the explicit limit for b κ |∇φ|.
    Forecast stiffness_;
    std::array<Forecast, D> speeds_{};
    std::array<Forecast, D> diffusivities_{};
    double reaction_ = 0; ///< max |∂H/∂φ|
};

} // namespace hamlet::detail
