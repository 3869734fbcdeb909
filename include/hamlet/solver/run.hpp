#pragma once

#include <hamlet/engine/engine.hpp>
#include <hamlet/grid/sample.hpp>
#include <hamlet/solver/limits.hpp>
#include <hamlet/solver/step_control.hpp>
#include <hamlet/solver/time_scale.hpp>

#include <algorithm>
#include <cmath>
#include <span>
#include <string>
#include <vector>

namespace hamlet::detail {

/// The state of a solve, and the loop that tries a step until it stands. A step that fails leaves
/// the state as it was.
template <Scalar H, AnyMethod M, Domain G>
class Run {
    static constexpr std::size_t dimension = G::dimension;
    using S = Element<G>;

public:
    template <class Data>
    Run(const H& h, Data& initial, const G& domain, const M& method, const Settings& settings,
        Limits<G> limits)
        : settings_(settings), limits_(std::move(limits)), plan_(method.recipe.stages),
          engine_(h, method, domain, settings.direction(), settings.threads),
          control_(whole_of(domain), settings, H::leaves, method.recipe.most_cfl),
          time_scale_(h, whole_of(domain), settings.start, settings.end), phi_(domain.box().size()),
          time_(settings.start) {
        sample_into(phi_, initial, domain, time_);
        range_ = limits_.constrain ? limits_.constrain(phi_.data(), time_, engine_.threads())
                                   : hull_on_ranks(domain, range_of_numbers(phi_));
        work_ = phi_; // Nodes outside the domain stay NaN in both.
        if (keeps(plan_)) {
            kept_ = phi_;
        }
        spare_.resize(Engine<H, M, G>::works_in_place ? 0 : phi_.size());
        check_ranks(domain);
    }

    Run(const Run&) = delete;
    Run& operator=(const Run&) = delete;

    [[nodiscard]] const Settings& settings() const { return settings_; }
    [[nodiscard]] const H& hamiltonian() const { return time_scale_.hamiltonian(); }
    [[nodiscard]] const G& domain() const { return engine_.domain(); }
    [[nodiscard]] std::span<const S> values() const { return phi_; }
    [[nodiscard]] double time() const { return time_; }
    [[nodiscard]] std::size_t steps() const { return steps_; }
    [[nodiscard]] std::size_t stages() const { return stages_; }

    /// Passes all that one step leaves to the next, but φ, through `record(name, values...)`, which
    /// stores or restores it. The names and the order are the format of a checkpoint.
    void exchange(auto& record) {
        record("run", time_, steps_, stages_, range_, last_step_, settled_, longest_step_,
               crawled_);
        record("first_stage", first_stage_.slope, first_stage_.jump);
        control_.exchange(record);
        engine_.exchange(record);
    }

    void overwrite(std::span<const double> values) {
        std::ranges::transform(values, phi_.begin(), [](double value) { return as<S>(value); });
    }

    /// The memory that a run will take.
    static double bytes_on(const G& domain, const M& method) {
        const std::size_t fields =
            (Engine<H, M, G>::works_in_place ? 2U : 3U) + (keeps(method.recipe.stages) ? 1U : 0U);
        return Engine<H, M, G>::bytes_on(domain) +
               static_cast<double>(domain.box().size() * fields * sizeof(S));
    }

    /// Frees what only further steps would need.
    void retire() {
        for (BufferOf<S>* values : {&work_, &spare_, &kept_}) {
            *values = BufferOf<S>();
        }
    }

    /// Takes one step towards `target`, and lands on it exactly if it is in reach.
    void step_towards(double target) {
        sharing_failure(domain(), [&] { try_until_it_stands(target); });
    }

    /// Runs the first stage of the first step without advancing, and returns it with the engine.
    auto rehearse() {
        const double step = survey(settings_.span());
        engine_.prepare(step, control_.assumed());
        engine_.begin_step(phi_.data(), time_, step);
        const Stage<S> stage{phi_.data(), phi_.data(), work_.data(), range_, time_, step, 1};
        engine_.run(stage);
        return std::pair<Stage<S>, Engine<H, M, G>&>(stage, engine_);
    }

private:
    enum class Outcome { accepted, too_long, not_finite };

    /// Looks at the present state, and returns the step that it expects.
    double survey(double remaining) {
        if (steps_ == 0) {
            measure_initial_speeds();
        }
        const double step = std::min(remaining, next_step(remaining));
        engine_.survey(phi_.data(), time_, step, first_stage_, control_.assumed().speed);
        return step;
    }

    void try_until_it_stands(double target) {
        const double remaining = std::abs(target - time_);
        survey(remaining);
        for (double longest = infinity;;) {
            const double wanted = std::min(longest, next_step(remaining));
            // Rounding in the sum of the steps must not leave a sliver of a step at the end.
            const bool lands = remaining <= wanted * (1 + 1e-6);
            const double step = lands ? remaining : wanted;
            require_same(domain(), "the length of a step", step);
            if (!lands && (step <= shortest_step() || crawled_ >= patience)) {
                fail_for_collapse(step);
            }
            const Outcome outcome = attempt(step);
            if (outcome == Outcome::accepted) {
                time_ = lands ? target : time_ + settings_.direction() * step;
                ++steps_;
                longest_step_ = std::max(longest_step_, step);
                crawled_ = crawls(step, remaining) ? crawled_ + 1 : 0;
                return;
            }
            if (outcome == Outcome::not_finite) {
                // A shorter step may keep φ where H is defined.
                longest = step / 4;
                if (settings_.fixed_step || longest <= shortest_step()) {
                    fail_for_fault();
                }
            }
        }
    }

    [[nodiscard]] double shortest_step() const {
        return std::max(1e-13 * settings_.span(), 1e-15 * std::abs(time_));
    }

    /// Whether the target is out of reach at this pace. So many steps in a row are a collapse.
    [[nodiscard]] bool crawls(double step, double remaining) const {
        return remaining > step * (step < 1e-3 * longest_step_ ? 1e8 : 1e10);
    }
    static constexpr std::size_t patience = 1000;

    /// Runs a stage into `work_`, and says whether its output is finite.
    [[gnu::noinline]] bool run(const S* base, const S* input, const interval& range, double step,
                               double carry, const Progress& before, const Progress& after) {
        stage_time_ = time_ + settings_.direction() * before.first * tried_step_;
        if (!spare_.empty() && input == work_.data()) {
            std::swap(work_, spare_);
        }
        met_ = engine_.run({base, input, work_.data(), range, stage_time_, step, carry, before,
                            after, input == phi_.data()});
        ++stages_;
        return met_.fault == 0;
    }

    /// A stage of no length, with the kernel that equal speeds would give.
    void measure_initial_speeds() {
        Rates<dimension> nominal;
        for (std::size_t axis = 0; axis < dimension; ++axis) {
            nominal.speed[axis] = 1e-100 * mean_spacing(whole_axis(domain(), axis));
        }
        engine_.prepare(control_.wave_step(nominal.speed), nominal);
        engine_.begin_step(phi_.data(), time_, 1e-3 * settings_.span());
        if (!run(phi_.data(), phi_.data(), range_, 0, 1, {}, {})) {
            fail_for_fault();
        }
        check_diffusion();
        control_.begin(met_);
        first_stage_ = met_;
    }

    [[nodiscard]] double next_step(double remaining) const {
        double step = control_.step();
        if (depends_on<H>(leaf::time) || limits_.frequency) {
            // A jump in t is narrowed down to a step this short, and then crossed.
            const double sliver = std::max(1e-8 * settings_.span(), 16 * shortest_step());
            while (!settings_.fixed_step && step > sliver) {
                const double window = std::min(step, remaining);
                const double until = time_ + settings_.direction() * window;
                const double allowed = control_.step_for(
                    std::max(time_scale_.frequency(time_, until),
                             limits_.frequency ? limits_.frequency(time_, until) : 0));
                if (window <= allowed) {
                    break;
                }
                step = std::max(allowed, window / 2);
            }
        }
        return step;
    }

    Outcome attempt(double step) {
        const Rates<dimension> allowed = engine_.prepare(step, control_.assumed());
        engine_.begin_step(phi_.data(), time_, step);
        tried_step_ = step;
        auto whole_step = StageReport<dimension>::none();
        Progress progress;
        // Euler's method never looks at the state that it reaches, so it cannot see speeds grow. A
        // stage of no length does, for as long as they have not settled.
        const std::size_t count = plan_.size();
        const bool look_ahead = count == 1 && !settled_;
        std::copy_n(phi_.begin(), kept_.size(), kept_.begin());
        for (std::size_t k = 0; k < count + (look_ahead ? 1 : 0); ++k) {
            const RungeKuttaStage stage = k < count ? plan_[k] : RungeKuttaStage{1, 0};
            const Progress next = k + 1 < count ? progress.after(stage) : Progress::whole_step();
            const BufferOf<S>& base =
                k == count ? work_ : (k + 1 == count && !kept_.empty() ? kept_ : phi_);
            if (!run(base.data(), k == 0 ? phi_.data() : work_.data(),
                     k == 0 ? range_ : met_.output, stage.length * step, stage.carry, progress,
                     next)) {
                return Outcome::not_finite;
            }
            control_.check_fixed_step(met_, step, stage_time_);
            if (!control_.admits(met_, allowed, step)) {
                return Outcome::too_long;
            }
            if (limits_.constrain) {
                met_.output = limits_.constrain(work_.data(),
                                                time_ + settings_.direction() * next.first * step,
                                                engine_.threads());
            }
            keep(stage.keep);
            if (step * met_.damping.hi > 2 && settings_.fixed_step) {
                fail("time_step(", *settings_.fixed_step,
                     ") is unstable at t = ", rounded(stage_time_),
                     ", where the terms in phi damp it at the rate ", rounded(met_.damping.hi),
                     "; use a step below ", rounded(2 / met_.damping.hi), ", or cfl(...)");
            }
            check_diffusion();
            whole_step.merge(met_);
            first_stage_ = k == 0 ? met_ : first_stage_;
            progress = next;
        }
        if (control_.refuses_blind_step()) {
            return Outcome::too_long;
        }
        control_.accept(whole_step, step);
        settled_ = steps_ > 0 && step <= 1.1 * last_step_ && control_.step() >= 0.95 * step;
        last_step_ = step;
        range_ = met_.output;
        std::swap(phi_, work_);
        return Outcome::accepted;
    }

    void keep(double share) {
        const S factor = as<S>(share / (1 - plan_.back().carry));
        for (std::size_t node = 0; share != 0 && node < kept_.size(); ++node) {
            kept_[node] += factor * (work_[node] - phi_[node]);
        }
    }

    /// A coefficient that depends on φ, as in the porous medium equation, may dip just below zero.
    void check_diffusion() const {
        if (depends_on<H>(leaf::curvature) && met_.stiffness.lo < -1e-12 * met_.stiffness.hi) {
            fail("the equation moves level sets against their curvature, which is ill-posed: at t "
                 "= ",
                 rounded(stage_time_), " its coefficient is ", rounded(met_.stiffness.lo),
                 "; in phi_t == b * curvature(phi) * norm(grad(phi)), b must not be negative when "
                 "time runs forward");
        }
        unroll<dimension>([&](auto axis) {
            using Coefficient = decltype(Differentiate<Bend<axis>>::of(std::declval<H>()));
            const auto [least, most] = met_.diffusivity[axis];
            if (least < -(depends_on<Coefficient>(leaf::solution) ? 1e-2 : 1e-12) * most) {
                fail("the equation diffuses backward, which is ill-posed: at t = ",
                     rounded(stage_time_), " the diffusivity along ", coordinate_name(axis), " is ",
                     rounded(least), settings_.direction() < 0 ? ", since time runs backward" : "",
                     "; in phi_t == b * dxx(phi), b must not be negative when time runs forward");
            }
        });
    }

    [[nodiscard]] std::string place(std::size_t node) const {
        return place_of(physical_point(domain(), node).position);
    }

    /// Throws the failure of the rank that has the worst `fault`, unless that is this one.
    void leave_to_other_ranks(double fault) const {
        if (fault < greatest_on_ranks(domain(), fault)) {
            check_ranks(domain());
        }
    }

    [[noreturn]] void fail_for_fault() const {
        std::size_t bad = 0;
        while (bad + 1 < work_.size() && (std::isfinite(work_[bad]) || !holds(domain(), bad))) {
            ++bad;
        }
        leave_to_other_ranks(std::isfinite(work_[bad]) ? 0 : 1);
        const bool unbounded =
            std::find(met_.speed.begin(), met_.speed.end(), infinity) != met_.speed.end();
        fail("the solution is not finite at ", place(bad), ", t = ", rounded(stage_time_),
             unbounded ? ": the wave speed dH/dp has no finite bound there; check that H is "
                         "defined, with a finite slope, for the gradients that occur"
                       : "; check that H is defined there, and that the solution does not blow up");
    }

    [[noreturn]] void fail_for_collapse(double step) const {
        const auto by_size = [](double a, double b) {
            return std::isnan(a) || std::abs(a) < std::abs(b);
        };
        const auto peak = std::max_element(phi_.begin(), phi_.end(), by_size);
        leave_to_other_ranks(std::abs(*peak));
        fail("the step has collapsed to ", rounded(step), " at t = ", rounded(time_),
             ", where phi reaches ", rounded(*peak), " at ",
             place(static_cast<std::size_t>(peak - phi_.begin())), "; the rest would take ",
             rounded(std::abs(settings_.end - time_) / step),
             " such steps. If the solution or its speed does not stay finite, stop earlier, and "
             "otherwise allow a longer step");
    }

    Settings settings_;
    Limits<G> limits_;
    std::vector<RungeKuttaStage> plan_;
    Engine<H, M, G> engine_;
    StepControl<dimension> control_;
    TimeScale<H, dimension> time_scale_;
    BufferOf<S> phi_;
    BufferOf<S> work_;
    BufferOf<S> spare_; ///< A stage's input, if the engine cannot write over it.
    BufferOf<S> kept_;  ///< The base of the last stage, if earlier ones have a share in it.
    interval range_ = nothing<double>();
    StageReport<dimension> first_stage_{}; ///< Of the last step.
    StageReport<dimension> met_{};
    double time_;
    double stage_time_ = 0;
    double tried_step_ = 0;
    double last_step_ = 0;
    double longest_step_ = 0;
    std::size_t crawled_ = 0;
    bool settled_ = false;
    std::size_t steps_ = 0;
    std::size_t stages_ = 0;
};

} // namespace hamlet::detail
