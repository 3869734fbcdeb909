#pragma once

#include <hamlet/grid/solution.hpp>
#include <hamlet/numeric/monitor.hpp>
#include <hamlet/operator/spatial_operator.hpp>
#include <hamlet/time/error_control.hpp>
#include <hamlet/time/failures.hpp>
#include <hamlet/time/history.hpp>
#include <hamlet/time/registers.hpp>
#include <hamlet/time/step_control.hpp>

namespace hamlet::detail {

/// Whether a step may need substeps: for error control, for stiff terms, or because it is fixed and
/// the operator may limit it later.
inline bool has_substeps(const Settings& settings, const OperatorTraits& space) {
    return settings.tolerance || space.is_stiff || (settings.fixed_step && space.may_limit_step);
}

/// Advances φ_t = -Ĥ(φ) by a Runge-Kutta method. It holds the state of a solve, and retries each
/// step until it is accepted. A step that fails leaves the state as it was. Start at `attempt`.
template <Floating S>
class TimeIntegrator final : public Interface {
public:
    TimeIntegrator(const Mesh& mesh, const Settings& settings, const Dependence& h, Stages method,
                   BufferOf<S> initial, Owned<SpatialOperator<S>> space);
    ~TimeIntegrator() override;

    [[nodiscard]] const Mesh& mesh() const { return mesh_; }
    [[nodiscard]] const Settings& settings() const { return settings_; }
    [[nodiscard]] SpatialOperator<S>& spatial_operator() const { return *space_; }
    /// φ, which a device must first copy to the processor.
    [[nodiscard]] std::span<S> values() { return fetched(registers_.phi()); }
    [[nodiscard]] std::span<const S> values() const { return fetched(registers_.phi()); }
    [[nodiscard]] double time() const { return time_; }
    [[nodiscard]] std::size_t steps() const { return steps_; }
    [[nodiscard]] std::size_t stages() const { return stages_; }

    /// The range of φ.
    [[nodiscard]] const interval& range() const { return range_; }

    /// The step that would be taken if no time had to be landed on.
    [[nodiscard]] double usual_step() const {
        const double proposed = control_.controls_error() ? errors_.proposal() : infinity;
        return std::min({control_.step(), proposed, settings_.span()});
    }

    /// The state of `until_steady`, which a checkpoint must keep.
    [[nodiscard]] Calm& calm() { return calm_; }

    [[nodiscard]] Warnings& warnings() { return warnings_; }

    /// The report of the run so far.
    [[nodiscard]] Report report() const;

    /// A copy of the present state.
    [[nodiscard]] Solution solution() const;

    /// Frees the arrays that only further steps would need, and copies the present state.
    [[nodiscard]] Solution release_workspace();

    /// Returns `target` as a time to step towards. It throws unless the time lies between the
    /// present and the final time, and is the same on every rank.
    [[nodiscard]] double checked_target(std::string_view call, double target) const;

    /// Takes one step towards `target`, and lands on it exactly if it is in reach.
    void step_towards(double target);

    /// The state, the length and the rate with which the first step would start.
    struct FirstStep {
        StageState<S> state;
        double step;
        double wanted_step; ///< Its length, were it not cut short at the final time.
        Solution rate;
        StageReport measured; ///< What the operator was told of the state.
        Rates assumed;
    };

    /// Prepares the operator for the first step, and takes the rate, without advancing.
    FirstStep prepare_first_step();

    /// Goes on from the counts and the warnings of the run that this one replaces.
    void succeed(const TimeIntegrator& earlier) {
        steps_ = first_step_ = earlier.steps_;
        redone_steps_ = earlier.redone_steps_;
        stages_ = earlier.stages_;
        tally_ = earlier.tally_;
        warnings_.add_missing(earlier.warnings_);
    }

    /// Stores or restores all the state that one step leaves to the next, except φ.
    void transfer(Archive& archive);

private:
    enum class Outcome { accepted, too_long, not_finite };

    [[nodiscard]] S* phi() { return registers_.phi().data(); }

    template <class Value>
    [[nodiscard]] std::span<Value> fetched(std::span<Value> field) const {
        space_->fetch(field.data());
        return field;
    }

    void try_until_accepted(double target);
    double survey(double remaining);
    void measure_initial_speeds();
    [[nodiscard]] double next_step(double remaining) const;
    [[nodiscard]] double longest_stable_step() const;
    [[nodiscard]] bool splits_fixed_steps() const;
    Outcome take_whole(double step);
    Outcome take_doubled(double step);
    Outcome take_in_substeps(double step);
    Outcome attempt(double time, double step, const interval& range);
    Outcome check_stage(const Rates& allowed, double step);
    bool is_well_posed(double step);
    void apply_limiters(double time, double step);
    void accept(double step, double end);

    Mesh mesh_;
    Settings settings_;
    Dependence dependence_;
    Owned<SpatialOperator<S>> space_;
    Registers<S> registers_;
    StepControl control_;
    ErrorControl errors_;
    StepHistory history_;
    Calm calm_;
    Warnings warnings_;
    bool is_restored_ = false; ///< Whether φ has been replaced since the last step.

    double time_;
    interval range_; ///< The range of φ.
    std::size_t steps_ = 0;
    std::size_t first_step_ = 0; ///< The steps that earlier runs took.
    std::size_t redone_steps_ = 0;
    std::size_t stages_ = 0;
    Tally tally_;      ///< The interventions in all accepted steps.
    Tally step_tally_; ///< The interventions in the step that is being tried.

    StageReport last_stage_{};
    double stage_time_ = 0;     ///< The time of the last stage.
    StageReport first_stage_{}; ///< The first stage of the last step that was tried.
    StageReport whole_step_{};  ///< The extremes over all stages of the present step.
};

/// One SSP Runge-Kutta step in the form of Shu and Osher (1988), from a φ with this `range`. It
/// leaves the result as the registers' output.
template <Floating S>
auto TimeIntegrator<S>::attempt(double time, double step, const interval& range) -> Outcome {
    const Rates allowed = space_->prepare(phi(), time, step, control_.assumed(), step_tally_);
    const auto time_at = [&](const StageTime& at) {
        return time + settings_.direction() * at.first * step;
    };
    const Stages method = registers_.stages();
    // Euler's method never evaluates H at the state that it reaches, so it would miss a growth in
    // the wave speeds. Until the steps have settled, an extra stage of zero length checks that
    // state.
    const bool looks_ahead = method.size() == 1 && !history_.is_settled();
    const std::size_t count = method.size() + (looks_ahead ? 1 : 0);
    const auto rule_of = [&](std::size_t k) {
        return k < method.size() ? method[k] : RungeKuttaStage{1, 0};
    };
    const auto after = [&](const StageTime& before, std::size_t k) {
        return k + 1 < method.size() ? before.after(method[k]) : StageTime::whole_step();
    };
    const auto start_stage = [&](std::size_t k, const StageTime& before, const interval& known) {
        const auto [input, base, output] = registers_.for_stage(k);
        space_->stage({.input = {input, k == 0 ? range : known, time_at(before), before, k == 0},
                       .weights = {rule_of(k).carry, rule_of(k).length * step},
                       .base = base,
                       .output = output,
                       .output_in_step = after(before, k),
                       .output_time = time_at(after(before, k))});
        registers_.keep(rule_of(k).keep, *space_);
    };
    const bool runs_ahead = space_->traits().runs_ahead;
    const auto queue = [&](std::size_t stages) {
        StageTime at;
        for (std::size_t k = 0; runs_ahead && k < stages; at = after(at, k++)) {
            start_stage(k, at, nothing<double>());
        }
    };
    queue(count);
    StageTime before;
    for (std::size_t k = 0; k < count; before = after(before, k++)) {
        stage_time_ = time_at(before);
        if (!runs_ahead) {
            start_stage(k, before, last_stage_.output);
        }
        last_stage_ = space_->take_report();
        ++stages_;
        if (const Outcome outcome = check_stage(allowed, step); outcome != Outcome::accepted) {
            if (outcome == Outcome::not_finite && runs_ahead) {
                // The later stages have spread the fault, and its message needs its place.
                space_->prepare(phi(), time, step, control_.assumed(), step_tally_);
                queue(k + 1);
            }
            return outcome;
        }
        whole_step_.merge(last_stage_, mesh_.dimension(), std::identity());
        if (k == 0) {
            first_stage_ = last_stage_;
        }
    }
    apply_limiters(time, step);
    return Outcome::accepted;
}

/// Checks that the last stage is finite, and within the speeds and limits that its step assumed.
template <Floating S>
auto TimeIntegrator<S>::check_stage(const Rates& allowed, double step) -> Outcome {
    if (last_stage_.fault != 0) {
        return Outcome::not_finite;
    }
    control_.check_fixed_step(last_stage_, step, stage_time_);
    if (!control_.admits(last_stage_, allowed, step) || !is_well_posed(step)) {
        return Outcome::too_long;
    }
    // Explicit diffusion needs Δt · diffusion_rate ≤ 1. A step that was far too long overstates the
    // rate, so the value that is kept is capped.
    if (step * last_stage_.diffusion_rate > 1 && space_->step_limit().bounds_diffusion) {
        constexpr double rate_cap = 16;
        first_stage_.diffusion_rate = std::min(last_stage_.diffusion_rate, rate_cap / step);
        return Outcome::too_long;
    }
    return Outcome::accepted;
}

template <Floating S>
void TimeIntegrator<S>::apply_limiters(double time, double step) {
    TakenStep<S> taken{phi(),
                       registers_.output().data(),
                       last_stage_.output,
                       time,
                       time + settings_.direction() * step,
                       step,
                       last_stage_.diffusion_rate};
    for (Limiter<S>* limiter : space_->limiters()) {
        // A limiter also trims rounding errors from level parts of φ, which is not worth reporting.
        constexpr double rounding = 64 * std::numeric_limits<S>::epsilon();
        if (const double change = limiter->apply(taken);
            change > rounding * magnitude(taken.range)) {
            step_tally_.note(limiter->kind(), change);
        }
    }
    last_stage_.output = taken.range;
}

template <Floating S>
void TimeIntegrator<S>::step_towards(double target) {
    stop_if_asked(std::abs(time_ - settings_.start) / settings_.span());
    mesh_.ranks().together([&] { try_until_accepted(target); });
}

template <Floating S>
void TimeIntegrator<S>::try_until_accepted(double target) {
    if (std::exchange(is_restored_, false)) {
        range_ = space_->resume(phi(), range_, registers_.outputs());
    }
    const double remaining = std::abs(target - time_);
    const double shortest = control_.shortest_step(time_);
    double wanted = survey(remaining);
    for (Limiter<S>* limiter : space_->limiters()) {
        limiter->begin_step(phi(), time_, first_stage_, registers_.output().data());
    }
    for (double longest = infinity;; wanted = std::min(longest, next_step(remaining))) {
        const bool lands = StepControl::lands(wanted, remaining);
        const double step = lands ? remaining : wanted;
        mesh_.ranks().require_same("the length of a step", step);
        if (!lands && (step <= shortest || history_.has_collapsed(control_.controls_error()))) {
            fail_as_collapsed<S>(mesh_, values(), step, time_, settings_.end);
        }
        const Outcome outcome = take_whole(step);
        if (outcome == Outcome::accepted) {
            accept(step, lands ? target : time_ + settings_.direction() * step);
            history_.add(step, control_.step(), remaining, steps_++ == first_step_);
            return;
        }
        ++redone_steps_;
        if (outcome == Outcome::not_finite) {
            // A shorter step may keep φ where H is defined.
            longest = step / 4;
            errors_.shorten_to(longest);
            if (settings_.fixed_step || longest <= shortest) {
                fail_as_not_finite<S>(mesh_, fetched(registers_.output()), last_stage_,
                                      stage_time_);
            }
        }
    }
}

/// Tries a step, with any substeps. It leaves the result as the output, and φ as it was.
template <Floating S>
auto TimeIntegrator<S>::take_whole(double step) -> Outcome {
    whole_step_.clear(mesh_.dimension());
    step_tally_ = {};
    try {
        const Outcome outcome = control_.controls_error() ? take_doubled(step)
                                : splits_fixed_steps()    ? take_in_substeps(step)
                                                          : attempt(time_, step, range_);
        registers_.rewind();
        return outcome == Outcome::accepted && control_.rejects_probing_step() ? Outcome::too_long
                                                                               : outcome;
    } catch (...) {
        registers_.rewind();
        throw;
    }
}

/// Estimates the error by step doubling: it takes the step once whole and once in two halves. The
/// result of the halves is kept, without Richardson extrapolation.
template <Floating S>
auto TimeIntegrator<S>::take_doubled(double step) -> Outcome {
    Outcome outcome = attempt(time_, step, range_);
    if (outcome == Outcome::accepted) {
        registers_.set_aside();
        step_tally_ = {};
        outcome = attempt(time_, step / 2, range_);
    }
    if (outcome == Outcome::accepted) {
        registers_.take_substep();
        outcome = attempt(time_ + settings_.direction() * step / 2, step / 2, last_stage_.output);
        registers_.rewind();
    }
    if (outcome != Outcome::accepted) {
        return outcome;
    }
    const S* result = registers_.output().data();
    const DoubledStep doubled{
        step,
        space_->distance(result, registers_.trial().data()),
        space_->distance(result, phi()),
        last_stage_.output,
        settings_.tolerance ? 0 : space_->roughness(result),
        control_.step_floor(whole_step_, std::min(control_.frequency_in(time_, step), 1 / step)),
        space_->change_of_data()};
    return errors_.admits(doubled) ? Outcome::accepted : Outcome::too_long;
}

/// Takes a fixed step in as many substeps as it needs. A mode that is short along two axes is
/// damped by the factors of both, so it would hardly decay in a long step. A run with a damped rate
/// therefore begins with substeps that grow from the explicit step, and each mode meets some that
/// remove it.
template <Floating S>
auto TimeIntegrator<S>::take_in_substeps(double step) -> Outcome {
    constexpr double growth = 0.25; // A fraction of the elapsed time.
    interval range = range_;
    for (double done = 0;;) {
        const double elapsed = std::abs(time_ - settings_.start) + done;
        const double growing = std::max(growth * elapsed, 1 / first_stage_.diffusion_rate);
        const double longest =
            std::min(space_->traits().is_bare ? infinity : growing, longest_stable_step());
        const double parts = std::ceil((step - done) / std::max(longest, 1e-12 * step) - 1e-6);
        const double length = (step - done) / std::max(parts, 1.0);
        const Outcome outcome = attempt(time_ + settings_.direction() * done, length, range);
        if (outcome != Outcome::accepted || parts <= 1) {
            return outcome;
        }
        step_tally_.note(Safeguard::split_step);
        registers_.take_substep();
        range = last_stage_.output;
        done += length;
    }
}

/// Whether the equation was well-posed in the last stage. A step that is too long can make φ such
/// that H looks ill-posed, so this throws only once a shorter one would not help.
template <Floating S>
bool TimeIntegrator<S>::is_well_posed(double step) {
    try {
        check_well_posed(last_stage_, dependence_, mesh_.dimension(), settings_, stage_time_,
                         space_->traits().is_damped ? 0 : step);
        return true;
    } catch (const error&) {
        if (!control_.controls_error() || step <= control_.step_floor(first_stage_) / 16) {
            throw;
        }
        errors_.shorten_to(step / 2);
        return false;
    }
}

template <Floating S>
void TimeIntegrator<S>::accept(double step, double end) {
    control_.accept(whole_step_, step);
    tally_.add(step_tally_);
    range_ = last_stage_.output;
    registers_.accept();
    space_->accept(
        {registers_.output().data(), phi(), range_, time_, end, step, last_stage_.diffusion_rate},
        first_stage_, control_.explicit_step(1), registers_.outputs(), warnings_);
    time_ = end;
}

template <Floating S>
bool TimeIntegrator<S>::splits_fixed_steps() const {
    return settings_.fixed_step && !space_->step_limit().shortens_fixed_step;
}

/// The longest step that the operator's `StepLimit` allows.
template <Floating S>
double TimeIntegrator<S>::longest_stable_step() const {
    const StepLimit limit = space_->step_limit();
    double for_waves =
        std::min(limit.length, limit.cfl < infinity ? control_.explicit_step(limit.cfl) : infinity);
    for (std::size_t axis = 0; axis < mesh_.dimension(); ++axis) {
        if (limit.per_travel[axis] > 0) {
            for_waves =
                std::min(for_waves, 1 / (limit.per_travel[axis] * control_.assumed().speed[axis]));
        }
    }
    constexpr double margin = 1.25; // The rate may grow within the step.
    return limit.bounds_diffusion ? 1 / (1 / for_waves + margin * first_stage_.diffusion_rate)
                                  : for_waves;
}

template <Floating S>
double TimeIntegrator<S>::next_step(double remaining) const {
    const double proposed = control_.controls_error() ? errors_.proposal() : infinity;
    return control_.step_from(time_, remaining,
                              splits_fixed_steps() ? infinity
                                                   : std::min(proposed, longest_stable_step()));
}

/// Lets the operator survey the present state, and returns the expected step.
template <Floating S>
double TimeIntegrator<S>::survey(double remaining) {
    if (steps_ == first_step_ || (control_.controls_error() && errors_.proposal() == 0)) {
        measure_initial_speeds();
        errors_.begin(control_.step_floor(last_stage_));
    }
    space_->survey(phi(), time_, std::min(remaining, next_step(remaining)), first_stage_,
                   control_.assumed());
    return next_step(remaining); // The survey may have changed the operator's limit.
}

template <Floating S>
HAMLET_SELDOM void TimeIntegrator<S>::measure_initial_speeds() {
    constexpr double sampling_fraction =
        1e-3; // The data's rate is measured over this fraction of the run.
    stage_time_ = time_;
    last_stage_ = space_->measure({phi(), range_, time_}, settings_.cfl(),
                                  sampling_fraction * settings_.span(), registers_.output().data());
    ++stages_;
    if (last_stage_.fault != 0) {
        fail_as_not_finite<S>(mesh_, fetched(registers_.output()), last_stage_, time_);
    }
    check_well_posed(last_stage_, dependence_, mesh_.dimension(), settings_, time_, 0);
    control_.begin(last_stage_);
    first_stage_ = last_stage_;
}

template <Floating S>
HAMLET_SELDOM auto TimeIntegrator<S>::prepare_first_step() -> FirstStep {
    const double wanted = survey(settings_.span());
    const double step = std::min(settings_.span(), wanted);
    space_->prepare(phi(), time_, step, control_.assumed(), tally_);
    const StageState<S> state{values().data(), range_, time_};
    const std::span<S> rate = registers_.output();
    last_stage_ = space_->rate(state, rate.data());
    if (last_stage_.fault != 0) {
        fail_as_not_finite<S>(mesh_, rate, last_stage_, time_);
    }
    // The operator's rate is by the time that has passed, which grows in a backward run too.
    for (S& value : rate) {
        value *= as<S>(settings_.direction());
    }
    return {state,        step,
            wanted,       {mesh_, {rate.begin(), rate.end()}, time_, 0, report()},
            first_stage_, control_.assumed()};
}

template <Floating S>
HAMLET_SELDOM TimeIntegrator<S>::TimeIntegrator(const Mesh& mesh, const Settings& settings,
                                                const Dependence& h, Stages method,
                                                BufferOf<S> initial,
                                                Owned<SpatialOperator<S>> space)
    : mesh_(mesh), settings_(settings), dependence_(h), space_(std::move(space)),
      registers_(std::move(initial), method, space_->traits().works_in_place,
                 has_substeps(settings, space_->traits()), mesh.is_embedded()),
      control_(mesh, settings, h, space_->traits(), space_->equation().frequencies),
      errors_(settings, ErrorModel::of<S>(mesh, h, method, space_->traits())),
      time_(settings.start), range_(space_->start(phi(), time_, registers_.outputs())) {}

template <Floating S>
HAMLET_SELDOM TimeIntegrator<S>::~TimeIntegrator() = default;

template <Floating S>
HAMLET_SELDOM Report TimeIntegrator<S>::report() const {
    Report report = space_->blank_report();
    report.steps = steps_;
    report.redone_steps = redone_steps_;
    tally_.write_to(report);
    warnings_.write_to(report);
    return report;
}

template <Floating S>
Solution TimeIntegrator<S>::solution() const {
    return {mesh_, copy_in_doubles(values()), time_, steps_, report()};
}

template <Floating S>
HAMLET_SELDOM Solution TimeIntegrator<S>::release_workspace() {
    registers_.release_workspace();
    return solution();
}

template <Floating S>
double TimeIntegrator<S>::checked_target(std::string_view call, double target) const {
    const double stop = settings_.snapped(target);
    const interval ahead = between(time_, settings_.end);
    mesh_.ranks().together([&] {
        if (!(stop >= ahead.lo && stop <= ahead.hi)) {
            fail(call, "(", target, ") needs a time from the present, ", time_,
                 ", to the final time, ", settings_.end);
        }
        mesh_.ranks().require_same("the time to step towards", stop);
    });
    return stop;
}

template <Floating S>
HAMLET_SELDOM void TimeIntegrator<S>::transfer(Archive& archive) {
    archive("run", time_, steps_, stages_, range_);
    is_restored_ = is_restored_ || archive.is_restoring();
    history_.transfer(archive);
    const auto axes = std::span(first_stage_.axis).first(mesh_.dimension());
    for (auto& along : axes) {
        archive("first_stage", along.slope);
    }
    for (auto& along : axes) {
        archive("first_stage", along.jump);
    }
    if (archive.version() >= 2) {
        archive("first_stage", first_stage_.diffusion_rate);
    }
    if (archive.version() >= 3) {
        archive("damping", first_stage_.damping);
        archive("report", redone_steps_);
        tally_.transfer(archive);
        archive("calm", calm_.tolerance, calm_.duration);
        warnings_.transfer(archive);
    } else if (archive.is_restoring()) {
        first_stage_.damping = {};
        redone_steps_ = 0;
        tally_ = {};
    }
    control_.transfer(archive);
    errors_.transfer(archive);
    space_->transfer(archive);
}

} // namespace hamlet::detail
