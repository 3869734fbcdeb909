#pragma once

#include <hamlet/engine/spatial_operator.hpp>
#include <hamlet/grid/sample.hpp>
#include <hamlet/solver/time/failures.hpp>
#include <hamlet/solver/time/history.hpp>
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

    double survey(double remaining);
    void measure_initial_speeds();
    void try_until_it_stands(double target);
    Outcome attempt(double step);
    Stage<S> run_stage(std::size_t number, Stage<S> stage);

    Mesh mesh_;
    Settings settings_;
    Dependence dependence_;
    Registers<S> registers_;
    SpatialOperator<P> space_;
    StepControl control_;
    StepHistory history_;
    double time_;
    std::size_t steps_ = 0;
    std::size_t stages_ = 0;
    interval range_;            ///< Of φ.
    StageReport met_{};         ///< By the last stage,
    double stage_time_ = 0;     ///< which was at this time,
    StageReport first_stage_{}; ///< and by the first of the last step.
};

template <Packed P>
void TimeIntegrator<P>::step_towards(double target) {
    mesh_.ranks().together([&] { try_until_it_stands(target); });
}

template <Packed P>
void TimeIntegrator<P>::try_until_it_stands(double target) {
    const double remaining = std::abs(target - time_);
    const double shortest = control_.shortest_step(time_);
    double wanted = survey(remaining);
    for (double longest = infinity;;
         wanted = std::min(longest, control_.step_from(time_, remaining))) {
        // Rounding in the sum of the steps must not leave a sliver of a step at the end.
        const bool lands = remaining <= wanted * (1 + 1e-6);
        const double step = lands ? remaining : wanted;
        mesh_.ranks().require_same("the length of a step", step);
        if (!lands && (step <= shortest || history_.has_collapsed())) {
            fail_as_collapsed<S>(mesh_, values(), step, time_, settings_.end);
        }
        const Outcome outcome = attempt(step);
        if (outcome == Outcome::accepted) {
            history_.add(step, control_.step(), remaining, steps_++ == 0);
            time_ = lands ? target : time_ + settings_.direction() * step;
            return;
        }
        if (outcome == Outcome::not_finite) {
            // A shorter step may keep φ where H is defined.
            longest = step / 4;
            if (settings_.fixed_step || longest <= shortest) {
                fail_as_not_finite(mesh_, registers_.output(), met_, stage_time_);
            }
        }
    }
}

template <Packed P>
auto TimeIntegrator<P>::attempt(double step) -> Outcome {
    const Rates allowed = space_.begin_step(values().data(), time_, step, step, control_.assumed());
    const auto time_at = [&](const StageTime& at) {
        return time_ + settings_.direction() * at.first * step;
    };
    const Stages method = registers_.stages();
    // Euler's method never looks at the state that it reaches, so it cannot see speeds grow. A
    // stage of no length does, for as long as they have not settled.
    const bool looks_ahead = method.size() == 1 && !history_.is_settled();
    StageReport whole_step;
    whole_step.clear(mesh_.dimension());
    StageTime before;
    for (std::size_t k = 0; k < method.size() + (looks_ahead ? 1 : 0); ++k) {
        const RungeKuttaStage rule = k < method.size() ? method[k] : RungeKuttaStage{1, 0};
        const StageTime after =
            k + 1 < method.size() ? before.after(rule) : StageTime::whole_step();
        run_stage(k, {{},
                      {},
                      {},
                      k == 0 ? range_ : met_.output,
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
        if (!control_.admits(met_, allowed, step)) {
            return Outcome::too_long;
        }
        check_well_posed(met_, dependence_, mesh_.dimension(), settings_, stage_time_, step);
        registers_.keep(rule.keep);
        whole_step.merge(met_, mesh_.dimension(), std::identity());
        if (k == 0) {
            first_stage_ = met_;
        }
        before = after;
    }
    if (control_.refuses_blind_step()) {
        return Outcome::too_long;
    }
    control_.accept(whole_step, step);
    range_ = met_.output;
    registers_.accept();
    return Outcome::accepted;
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
    if (steps_ == 0) {
        measure_initial_speeds();
    }
    const double step = control_.step_from(time_, remaining);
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
        fail_as_not_finite(mesh_, registers_.output(), met_, time_);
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
      registers_(initial_values(problem), problem.scheme.parameters.stages, plan.works_in_place()),
      space_(mesh_, problem.scheme, problem.equation(mesh_), dependence_, plan,
             settings_.direction(), settings_.threads),
      control_(mesh_, settings_, dependence_, problem.scheme.parameters.most_cfl,
               space_.equation().frequencies),
      time_(settings_.start), range_(space_.constrain(values(), time_)) {}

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
    history_.transfer(archive);
    const auto axes = std::span(first_stage_.axis).first(mesh_.dimension());
    for (auto& along : axes) {
        archive("first_stage", along.slope);
    }
    for (auto& along : axes) {
        archive("first_stage", along.jump);
    }
    control_.transfer(archive);
    space_.transfer(archive);
}

} // namespace hamlet::detail
