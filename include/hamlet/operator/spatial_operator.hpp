#pragma once

#include <hamlet/equation/handle.hpp>
#include <hamlet/grid/mesh.hpp>
#include <hamlet/grid/warnings.hpp>
#include <hamlet/operator/safeguards.hpp>

#include <span>

// The method of lines turns φ_t + H = 0 into one ordinary differential equation for each node,
// φ_t = -Ĥ(φ). This is all that a stepper sees of that equation.

namespace hamlet::detail {

/// A step that has been taken, for the limiters.
template <Floating S>
struct TakenStep {
    const S* before;
    S* after;
    interval range; ///< The range of the values `after`.
    double time;    ///< The time at the start of the step.
    double end;     ///< The time at the end of the step.
    double length;
    double diffusion_rate; ///< The value that the last stage reported.
};

/// Corrects the result of a step where it breaks the comparison principle.
template <Floating S>
class Limiter : public Interface {
public:
    [[nodiscard]] virtual Safeguard kind() const = 0;

    /// Looks at the initial data. It may write over the `spare` field.
    virtual void start(const S* /*phi*/, double /*time*/, S* /*spare*/) {}

    /// Looks at the state from which a step starts. `recent` is from the first stage of the step
    /// before. It may write over the `spare` field.
    virtual void begin_step(const S* phi, double time, const StageReport& recent, S* spare) = 0;

    /// Corrects the values after a step, and their range. Returns the largest change on any rank.
    virtual double apply(TakenStep<S>& step) = 0;
};

/// A bound on the step that the operator sets, besides its scheme's own limit of stability.
struct StepLimit {
    double cfl = infinity;
    /// Whether diffusion is explicit, so that the step must satisfy Δt · diffusion_rate ≤ 1.
    bool bounds_diffusion = false;
    /// Whether a fixed step that is too long is shortened. Otherwise it is taken in parts.
    bool shortens_fixed_step = false;
    /// One over the farthest that a wave may go in a step, along each axis.
    PerAxis<double> per_travel{};
    double length = infinity; ///< The longest step, whatever the speeds.
};

/// What a stepper must know of an operator beforehand.
struct OperatorTraits {
    double most_cfl; ///< The scheme's limit of stability, which may be infinite.
    bool is_stiff;   ///< Whether it has diffusion that is stable at any step, however inaccurate.
    bool is_damped;  ///< Whether a stage damps the rate, so that no speed makes it unstable.
    bool is_fourth_order; ///< Whether second derivatives are of fourth order at every node.
    bool works_in_place;  ///< Whether a stage may write over its input.
    bool is_bare;         ///< Whether the scheme is to run exactly as written.
    bool may_limit_step;  ///< Whether a `StepLimit` can arise in mid-run.
    /// Whether all the stages of a step may be started before the first report is taken. Their
    /// states need then no range.
    bool runs_ahead;
};

/// The right-hand side of φ_t = -Ĥ(φ) on a mesh. It allocates its fields when it is made.
///
/// A step calls `survey` once. It then runs `prepare`, the stages and the `limiters`, and repeats
/// them for as long as Δt is rejected. Last it calls `accept`.
template <Floating S>
class SpatialOperator : public Interface {
public:
    [[nodiscard]] virtual const OperatorTraits& traits() const = 0;
    [[nodiscard]] virtual const EquationHandle& equation() const = 0;
    /// Names the scheme as it runs, and the back end.
    [[nodiscard]] virtual Report blank_report() const = 0;

    /// Makes initial data a state to step from, and returns its range. The stepper's `other` arrays
    /// may be written too.
    virtual interval start(S* phi, double time, std::span<S* const> others) = 0;
    /// Makes values from a checkpoint a state to step from, and returns its range.
    virtual interval resume(S* phi, const interval& range, std::span<S* const> others) = 0;

    /// Finds the wave speeds of a state before any step is known. A kernel takes the width that
    /// this CFL number gives it where all speeds are equal. Boundary data is read over `data_step`.
    /// `scratch` may be overwritten, and holds the rate if that is not finite.
    virtual StageReport measure(const StageState<S>& state, double cfl, double data_step,
                                S* scratch) = 0;

    /// Finds what does not depend on Δt, from the state at the start of a step: where waves come
    /// in, and whether H is convex. `recent` is the report of a stage on a recent state.
    virtual void survey(const S* phi, double time, double step, const StageReport& recent,
                        const Rates& assumed) = 0;

    /// Fixes all that a step from `phi` assumes: the kernels' widths, the boundary data and what
    /// each end does with it. Returns the rates up to which the step is stable, and notes which
    /// safeguards shape it.
    virtual Rates prepare(const S* phi, double time, double step, const Rates& assumed,
                          Tally& tally) = 0;

    /// Writes φ_t = -Ĥ(φ) under the assumptions of the last `prepare`, and changes none of them. A
    /// node that is held to Dirichlet data gets the rate of the data.
    virtual StageReport rate(const StageState<S>& state, S* rate) = 0;

    /// One Runge-Kutta stage: `combine` of the rate, and then the Dirichlet values and the bounds
    /// on φ. A back end may fuse those passes.
    virtual void stage(const Stage<S>& stage) = 0;
    /// The report of the oldest stage whose report has not been taken.
    virtual StageReport take_report() = 0;

    /// Brings the processor's copy of a field up to date, if a device has changed it.
    virtual void fetch(const S* field) = 0;
    /// Sets `kept` to a `base` plus a `factor` times the change from φ to the `output` of a stage.
    virtual void keep(S* kept, const S* base, double factor, const S* output, const S* phi) = 0;

    /// The limiters that follow the last stage of a step, in the order in which they apply.
    [[nodiscard]] virtual std::span<Limiter<S>* const> limiters() const = 0;

    /// Records an accepted step. `explicit_step` is the Δt that has a CFL number of 1.
    virtual void accept(const TakenStep<S>& step, const StageReport& first_stage,
                        double explicit_step, std::span<S* const> others, Warnings& warnings) = 0;

    [[nodiscard]] virtual StepLimit step_limit() const = 0;
    /// Whether φ oscillates about a steady state, and no safeguard has cured that.
    [[nodiscard]] virtual bool oscillates() const = 0;

    /// The largest difference between two fields, over all ranks.
    [[nodiscard]] virtual double distance(const S* a, const S* b) = 0;
    /// The largest undivided second difference of φ, over all ranks.
    [[nodiscard]] virtual double roughness(const S* phi) = 0;
    /// How far boundary data moved φ in the last step that was prepared, over all ranks.
    [[nodiscard]] virtual double change_of_data() = 0;

    /// Stores or restores all that one step leaves to the next.
    virtual void transfer(Archive& archive) = 0;
};

} // namespace hamlet::detail
