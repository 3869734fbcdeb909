#pragma once

#include <hamlet/engine/spatial_operator.hpp>
#include <hamlet/grid/sample.hpp>
#include <hamlet/numeric/monitor.hpp>
#include <hamlet/scheme/operators/damping.hpp>
#include <hamlet/solver/time/error_control.hpp>
#include <hamlet/solver/time/failures.hpp>
#include <hamlet/solver/time/history.hpp>
#include <hamlet/solver/time/narrowing.hpp>
#include <hamlet/solver/time/registers.hpp>
#include <hamlet/solver/time/step_control.hpp>

namespace hamlet::detail {

/// A problem with its types forgotten. The equation and the data are made on demand, once it is
/// known that there is room for them.
template <Packed P>
struct Problem {
    const Mesh& mesh;
    Settings settings;
    CompiledScheme<P> scheme;
    Dependence dependence;
    FunctionRef<EquationHandle<P>(const Mesh&)> equation;
    NodeValue initial;
};

/// Whether a step may be made of several, for its error, for terms of second order, or since it is
/// fixed and the kernel may narrow.
template <Packed P>
bool has_substeps(const Problem<P>& problem) {
    return problem.settings.tolerance || problem.dependence.is_second_order() ||
           (problem.settings.fixed_step && problem.scheme.parameters.narrows_to_weno());
}

/// The state of a solve, and the loop that tries a step until it stands. A step that fails leaves
/// the state as it was.
template <Packed P>
class TimeIntegrator final : public Interface {
    using S = Element<P>;

public:
    TimeIntegrator(Problem<P>&& problem, const DerivativePlan& plan);
    ~TimeIntegrator() override;

    [[nodiscard]] const Mesh& mesh() const { return mesh_; }
    [[nodiscard]] const Settings& settings() const { return settings_; }
    [[nodiscard]] SpatialOperator<P>& spatial_operator() { return space_; }
    [[nodiscard]] const AnyHamiltonian& hamiltonian() const {
        return *space_.equation().hamiltonian;
    }
    [[nodiscard]] std::span<S> values() { return registers_.phi(); }
    [[nodiscard]] std::span<const S> values() const { return registers_.phi(); }
    [[nodiscard]] double time() const { return time_; }
    [[nodiscard]] std::size_t steps() const { return steps_; }
    [[nodiscard]] std::size_t stages() const { return stages_; }

    /// Whether φ trembles about a steady state, and nothing has cured that.
    [[nodiscard]] bool trembles() const { return narrowing_.has_given_up(); }

    /// A copy of the present state.
    [[nodiscard]] Solution solution() const;

    /// The same, once the arrays that only further steps would need are freed.
    [[nodiscard]] Solution retire();

    /// `target` as a time to step towards. It throws unless that lies ahead, on every rank alike.
    [[nodiscard]] double checked_target(std::string_view call, double target) const;

    /// Takes one step towards `target`, and lands on it exactly if it is in reach.
    void step_towards(double target);

    /// Runs the first stage of the first step without advancing, and returns it.
    Stage<S> rehearse();

    /// All that one step leaves to the next, but φ.
    void transfer(Archive& archive);

private:
    enum class Outcome { accepted, too_long, not_finite };

    void begin_band(bool is_restored);
    double survey(double remaining);
    [[nodiscard]] double explicit_limit() const;
    [[nodiscard]] double next_step(double remaining) const;
    void measure_initial_speeds();
    void try_until_it_stands(double target);
    Outcome take_whole(double step);
    Outcome take_doubled(double step);
    Outcome take_in_substeps(double step);
    Outcome attempt(double time, double step, const interval& range);
    bool is_well_posed(double step);
    void accept(double step);
    Stage<S> run_stage(std::size_t number, Stage<S> stage);

    Mesh mesh_;
    Settings settings_;
    Dependence dependence_;
    Registers<S> registers_;
    SpatialOperator<P> space_;
    StepControl control_;
    ErrorControl errors_;
    Narrowing narrowing_;
    bool is_limited_by_waves_;
    bool is_restored_ = false; ///< Whether φ has been replaced since the last step.
    StepHistory history_;
    double time_;
    std::size_t steps_ = 0;
    std::size_t stages_ = 0;
    interval range_;            ///< Of φ.
    StageReport met_{};         ///< By the last stage,
    double stage_time_ = 0;     ///< which was at this time,
    StageReport first_stage_{}; ///< by the first of the last step,
    StageReport whole_step_{};  ///< and by all of the present one.
};

template <Packed P>
void TimeIntegrator<P>::step_towards(double target) {
    stop_if_asked(std::abs(time_ - settings_.start) / settings_.span());
    mesh_.ranks().together([&] { try_until_it_stands(target); });
}

template <Packed P>
void TimeIntegrator<P>::try_until_it_stands(double target) {
    if (std::exchange(is_restored_, false) && space_.band() != nullptr) {
        begin_band(true);
    }
    const double remaining = std::abs(target - time_);
    const double shortest = control_.shortest_step(time_);
    double wanted = survey(remaining);
    space_.limits().begin(values().data(), time_, registers_.output().data());
    for (double longest = infinity;; wanted = std::min(longest, next_step(remaining))) {
        // Rounding in the sum of the steps must not leave a sliver of a step at the end.
        const bool lands = remaining <= wanted * (1 + 1e-6);
        const double step = lands ? remaining : wanted;
        mesh_.ranks().require_same("the length of a step", step);
        if (!lands && (step <= shortest || history_.has_collapsed(control_.controls_error()))) {
            fail_as_collapsed<S>(mesh_, values(), step, time_, settings_.end);
        }
        const Outcome outcome = take_whole(step);
        if (outcome == Outcome::accepted) {
            accept(step);
            history_.add(step, control_.step(), remaining, steps_++ == 0);
            time_ = lands ? target : time_ + settings_.direction() * step;
            return;
        }
        if (outcome == Outcome::not_finite) {
            // A shorter step may keep φ where H is defined.
            longest = step / 4;
            errors_.shorten_to(longest);
            if (settings_.fixed_step || longest <= shortest) {
                fail_as_not_finite<S>(mesh_, registers_.output(), met_, stage_time_);
            }
        }
    }
}

/// Leaves the result as the output, and φ as it was.
template <Packed P>
auto TimeIntegrator<P>::take_whole(double step) -> Outcome {
    whole_step_.clear(mesh_.dimension());
    try {
        const Outcome outcome = control_.controls_error() ? take_doubled(step)
                                : settings_.fixed_step && space_.band() == nullptr
                                    ? take_in_substeps(step)
                                    : attempt(time_, step, range_);
        registers_.rewind();
        return outcome == Outcome::accepted && control_.refuses_blind_step() ? Outcome::too_long
                                                                             : outcome;
    } catch (...) {
        registers_.rewind();
        throw;
    }
}

/// Once whole and once in two halves, whose result it keeps.
template <Packed P>
auto TimeIntegrator<P>::take_doubled(double step) -> Outcome {
    Outcome outcome = attempt(time_, step, range_);
    if (outcome == Outcome::accepted) {
        registers_.set_aside();
        outcome = attempt(time_, step / 2, range_);
    }
    if (outcome == Outcome::accepted) {
        registers_.take_substep();
        outcome = attempt(time_ + settings_.direction() * step / 2, step / 2, met_.output);
        registers_.rewind();
    }
    if (outcome != Outcome::accepted) {
        return outcome;
    }
    Packs<P>& packs = space_.packs();
    const S* result = registers_.output().data();
    const auto distance_to = [&](const S* other) {
        packs.each([&](const PackPlace<P>& at) { packs.note(at, at[result] - at[other]); });
        return magnitude(mesh_.ranks().hull(packs.take_range()));
    };
    const DerivativePlan& plan = space_.derivatives().plan();
    const Doubled doubled{
        step,
        distance_to(registers_.trial().data()),
        distance_to(values().data()),
        met_.output,
        settings_.tolerance ? 0 : space_.subcells().roughness(result, plan.diffusing | plan.slopes),
        control_.floor_of(whole_step_, std::min(control_.frequency_in(time_, step), 1 / step)),
        mesh_.ranks().greatest(change_of_data(mesh_, space_.boundary_points()))};
    return errors_.admits(doubled) ? Outcome::accepted : Outcome::too_long;
}

/// A fixed step, in as many parts as it needs. A damped rate holds back a wave that is short along
/// two axes twice over, so that it would stand still in a long step. Such a run begins with parts
/// that grow from the explicit step, among which each wave finds some that remove it.
template <Packed P>
auto TimeIntegrator<P>::take_in_substeps(double step) -> Outcome {
    constexpr double growth = 0.25; // Of the time so far.
    interval range = range_;
    for (double done = 0;;) {
        const double elapsed = std::abs(time_ - settings_.start) + done;
        const double longest =
            std::min(std::max(growth * elapsed, 1 / first_stage_.diffusion_rate), explicit_limit());
        const double parts = std::ceil((step - done) / std::max(longest, 1e-12 * step) - 1e-6);
        const double length = (step - done) / std::max(parts, 1.0);
        const Outcome outcome = attempt(time_ + settings_.direction() * done, length, range);
        if (outcome != Outcome::accepted || parts <= 1) {
            return outcome;
        }
        registers_.take_substep();
        range = met_.output;
        done += length;
    }
}

/// The stages of one Runge-Kutta step, from a φ with this `range`.
template <Packed P>
auto TimeIntegrator<P>::attempt(double time, double step, const interval& range) -> Outcome {
    space_.guard_kinks(narrowing_.kink_share());
    const Rates allowed = space_.begin_step(values().data(), time, step, step, control_.assumed(),
                                            narrowing_.is_on());
    const auto time_at = [&](const StageTime& at) {
        return time + settings_.direction() * at.first * step;
    };
    const Stages method = registers_.stages();
    // Euler's method never looks at the state that it reaches, so it cannot see speeds grow. A
    // stage of no length does, for as long as they have not settled.
    const bool looks_ahead = method.size() == 1 && !history_.is_settled();
    StageTime before;
    for (std::size_t k = 0; k < method.size() + (looks_ahead ? 1 : 0); ++k) {
        const RungeKuttaStage rule = k < method.size() ? method[k] : RungeKuttaStage{1, 0};
        const StageTime after =
            k + 1 < method.size() ? before.after(rule) : StageTime::whole_step();
        run_stage(k, {{},
                      {},
                      {},
                      k == 0 ? range : met_.output,
                      time_at(before),
                      rule.length * step,
                      rule.carry,
                      before,
                      after,
                      k == 0,
                      time_at(after)});
        if (met_.fault != 0) {
            return Outcome::not_finite;
        }
        control_.check_fixed_step(met_, step, stage_time_);
        if (!control_.admits(met_, allowed, step) || !is_well_posed(step)) {
            return Outcome::too_long;
        }
        // Beside waves at their share of the limit, curvature has the rest of Euler's.
        if (space_.band() != nullptr && step * met_.diffusion_rate > 1) {
            first_stage_.diffusion_rate = std::min(met_.diffusion_rate, 16 / step);
            return Outcome::too_long;
        }
        registers_.keep(rule.keep);
        whole_step_.merge(met_, mesh_.dimension(), std::identity());
        if (k == 0) {
            first_stage_ = met_;
        }
        before = after;
    }
    met_.output =
        space_.limits().apply({values().data(), registers_.output().data(), time,
                               time_at(StageTime::whole_step()), step, met_.diffusion_rate},
                              met_.output);
    return Outcome::accepted;
}

/// Of the last stage. A step that is too long can make φ such that H looks ill-posed, so it throws
/// only once a shorter one would not help.
template <Packed P>
bool TimeIntegrator<P>::is_well_posed(double step) {
    const bool is_damped = space_.derivatives().plan().is_damped();
    try {
        check_well_posed(met_, dependence_, mesh_.dimension(), settings_, stage_time_,
                         is_damped ? 0 : step);
        return true;
    } catch (const error&) {
        if (!control_.controls_error() || step <= control_.floor_of(first_stage_) / 16) {
            throw;
        }
        errors_.shorten_to(step / 2);
        return false;
    }
}

template <Packed P>
void TimeIntegrator<P>::accept(double step) {
    control_.accept(whole_step_, step);
    range_ = met_.output;
    registers_.accept();
    if (space_.band() != nullptr) {
        space_.band()->follow(values().data(), registers_.outputs());
    }
    if (narrowing_.is_possible()) {
        double rate = 0;
        for (const auto& along : std::span(first_stage_.axis).first(mesh_.dimension())) {
            rate += along.speed * magnitude(along.slope);
        }
        narrowing_.watch<S>(mesh_, {registers_.output(), values(), step,
                                    control_.explicit_step(narrowing_.cfl()), rate,
                                    space_.boundary_points()});
    }
}

/// The longest Runge-Kutta step, if neither a kernel nor damping keeps the waves stable.
template <Packed P>
double TimeIntegrator<P>::explicit_limit() const {
    if (space_.band() != nullptr) {
        const double cfl = band_share * std::min(control_.most_cfl(), most_band_cfl);
        return 1 / (1 / control_.explicit_step(cfl) + 1.25 * first_stage_.diffusion_rate);
    }
    if (narrowing_.is_on()) {
        return control_.explicit_step(narrowing_.cfl());
    }
    return is_limited_by_waves_ ? control_.explicit_step(Settings::default_cfl) : infinity;
}

template <Packed P>
double TimeIntegrator<P>::next_step(double remaining) const {
    const double proposed = control_.controls_error() ? errors_.proposal() : infinity;
    return control_.step_from(time_, remaining,
                              settings_.fixed_step && space_.band() == nullptr
                                  ? infinity
                                  : std::min(proposed, explicit_limit()));
}

/// Gives a stage its arrays, runs it, and returns it.
template <Packed P>
auto TimeIntegrator<P>::run_stage(std::size_t number, Stage<S> stage) -> Stage<S> {
    registers_.assign(number, stage);
    stage_time_ = stage.time;
    met_ = space_.run(stage);
    ++stages_;
    return stage;
}

/// Looks at the present state, and returns the step that it expects.
template <Packed P>
double TimeIntegrator<P>::survey(double remaining) {
    if (steps_ == 0 || (control_.controls_error() && errors_.proposal() == 0)) {
        measure_initial_speeds();
        errors_.begin(control_.floor_of(met_));
    }
    const double step = next_step(remaining);
    space_.survey(values().data(), time_, std::min(remaining, step), first_stage_,
                  control_.assumed());
    return step;
}

/// Runs a stage of no length, with the kernel that equal speeds would give.
template <Packed P>
HAMLET_SELDOM void TimeIntegrator<P>::measure_initial_speeds() {
    constexpr double next_to_nothing = 1e-100; // So these speeds count for nothing at the boundary.
    constexpr double glimpse = 1e-3; // The share of the run over which data shows its rate.
    Rates nominal;
    for (std::size_t axis = 0; axis < mesh_.dimension(); ++axis) {
        nominal.speed[axis] = next_to_nothing * mean_spacing(mesh_.whole_axes()[axis]);
    }
    space_.begin_step(values().data(), time_, control_.wave_step(nominal.speed),
                      glimpse * settings_.span(), nominal);
    run_stage(0, {{}, {}, {}, range_, time_, 0, 1});
    if (met_.fault != 0) {
        fail_as_not_finite<S>(mesh_, registers_.output(), met_, time_);
    }
    check_well_posed(met_, dependence_, mesh_.dimension(), settings_, time_, 0);
    control_.begin(met_);
    first_stage_ = met_;
}

template <Packed P>
auto TimeIntegrator<P>::rehearse() -> Stage<S> {
    const double step = std::min(settings_.span(), survey(settings_.span()));
    space_.begin_step(values().data(), time_, step, step, control_.assumed());
    return run_stage(0, {{}, {}, {}, range_, time_, step, 1});
}

template <Packed P>
BufferOf<Element<P>> initial_values(const Problem<P>& problem) {
    BufferOf<Element<P>> phi(problem.mesh.size());
    sample_into<Element<P>>(phi, problem.initial, problem.mesh, problem.settings.start);
    return phi;
}

template <Packed P>
HAMLET_SELDOM TimeIntegrator<P>::TimeIntegrator(Problem<P>&& problem, const DerivativePlan& plan)
    : mesh_(problem.mesh), settings_(problem.settings), dependence_(problem.dependence),
      registers_(initial_values(problem), problem.scheme.parameters.stages, plan.works_in_place(),
                 has_substeps(problem)),
      space_(mesh_, problem.scheme, problem.equation(mesh_), dependence_, plan,
             settings_.direction(), settings_.threads),
      control_(mesh_, settings_, dependence_, plan, problem.scheme.parameters.most_cfl,
               space_.equation().frequencies),
      errors_(settings_, ErrorModel::of<S>(mesh_, dependence_, registers_.stages(),
                                           static_cast<bool>(space_.equation().constraint))),
      narrowing_(problem.scheme.parameters, plan,
                 !dependence_.is_linear && space_.equation().frequencies.empty() &&
                     !mesh_.has_changing_data()),
      is_limited_by_waves_(
          plan.is_damped() &&
          RateDamping::of(registers_.stages(), plan.slopes.count()).limits_waves()),
      time_(settings_.start), range_(space_.constrain(values(), time_)) {
    if (space_.band() != nullptr) {
        begin_band(false);
    }
}

/// A checkpoint of a banded run has its distance already, and that must stay as it is to the bit.
template <Packed P>
HAMLET_SELDOM void TimeIntegrator<P>::begin_band(bool is_restored) {
    const interval band{-space_.band()->half_width(), space_.band()->half_width()};
    space_.begin_band(values().data(), registers_.outputs(), range_,
                      is_restored && range_.lo == band.lo && range_.hi == band.hi);
    range_ = band;
}

template <Packed P>
HAMLET_SELDOM TimeIntegrator<P>::~TimeIntegrator() = default;

template <Packed P>
Solution TimeIntegrator<P>::solution() const {
    return {mesh_, {values().begin(), values().end()}, time_, steps_};
}

template <Packed P>
Solution TimeIntegrator<P>::retire() {
    registers_.retire();
    return solution();
}

template <Packed P>
double TimeIntegrator<P>::checked_target(std::string_view call, double target) const {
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

template <Packed P>
void TimeIntegrator<P>::transfer(Archive& archive) {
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
    control_.transfer(archive);
    errors_.transfer(archive);
    narrowing_.transfer(archive);
    space_.transfer(archive);
}

} // namespace hamlet::detail
