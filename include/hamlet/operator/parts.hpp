#pragma once

#include <hamlet/operator/boundary/conditions.hpp>
#include <hamlet/operator/grid_update.hpp>
#include <hamlet/operator/limiters/subcells.hpp>
#include <hamlet/operator/spatial_operator.hpp>

// The parts of which a `GridOperator` is made. Those that only some problems need are behind
// interfaces, so that a header-only program compiles no others.

namespace hamlet::detail {

/// Advances only the nodes near the zero level, and keeps φ a distance there.
template <Floating S>
class Band : public Interface {
public:
    /// Finds the band, and makes φ the distance unless it `is_distance`. The stepper's `other`
    /// arrays get the same values.
    virtual void begin(S* phi, std::span<S* const> others, bool is_distance) = 0;
    /// Moves the band with the front, after a step is accepted.
    virtual void follow(const S* phi, std::span<S* const> others) = 0;
    virtual void prepare(double step) = 0;
    /// Writes -Ĥ on the band.
    virtual StageReport rate(const StageState<S>& state, S* rate) = 0;
    /// A whole stage on the band, with its constraints.
    virtual StageReport stage(const Stage<S>& stage) = 0;
    [[nodiscard]] virtual StepLimit step_limit() const = 0;
    /// The range of φ: the half-width, with either sign.
    [[nodiscard]] virtual interval range() const = 0;
};

/// A linear function that is taken out of φ before it is swept, and differentiated exactly.
template <Floating S>
class LinearPart : public Interface {
public:
    /// Fits the function, and returns what is left of φ.
    virtual const S* take_from(const S* phi, PerAxis<double>& gradient) = 0;
    /// Adds the function's slope along an axis to both one-sided slopes of the remainder.
    virtual void restore(std::size_t axis, std::array<S*, 2> slopes) const = 0;
};

/// The second derivatives by central differences, and the damping that keeps them stable.
template <Floating S>
class SecondOrderTerms : public Interface {
public:
    /// Leaves the second derivatives where the update reads them.
    virtual void differentiate(const StageState<S>& state) = 0;
    /// Replaces the rate F of that state by T F, as `RateDamping` describes, for a step of this
    /// length. Returns the rate at which diffusion would limit an explicit step.
    virtual double damp(const StageState<S>& state, double step, S* rate) = 0;
};

/// Makes the kernel as wide at each node as the speed there needs.
template <Floating S>
class LocalWidths : public Interface {
public:
    /// Returns the axes that get local widths in this step. `allowed` holds the wave speeds for
    /// which their kernels are stable, and `share` is the fraction of β that they get.
    virtual AxisSet prepare(const S* phi, double time, double step, const PerAxis<double>& allowed,
                            double share) = 0;
    /// Stores p⁻ and p⁺ along an axis that `prepare` returned.
    virtual void store_slopes(const S* phi, std::size_t axis) = 0;
};

/// Watches the accepted steps for reasons to doubt the result.
template <Floating S>
class Doubts : public Interface {
public:
    /// `explicit_step` is the length that has a CFL number of 1.
    virtual void watch(const TakenStep<S>& step, const StageReport& first_stage,
                       double explicit_step, Warnings& warnings) = 0;
};

/// The sums that `Doubts` keeps from step to step.
struct Evidence {
    double total = 0;     ///< The measure of the doubt so far.
    double watched = 0;   ///< The time that it covers.
    double unwatched = 0; ///< The time that has passed since.
    double widest = 0;    ///< The widest range that φ has had.
    /// For each face, the rate at which it dropped diffusion in the first step.
    std::array<double, 2 * most_axes> at_first{};
};

/// The bound on φ on which a run began, if any.
struct StartingBound {
    double side = 0;        ///< 1 for the upper bound, -1 for the lower, and 0 for neither.
    double fingerprint = 0; ///< Of the values on it.

    /// A run that resumes with other data or other bounds knows nothing of where φ is going.
    void transfer(Archive& archive) {
        StartingBound stored = archive.version() >= 3 ? *this : StartingBound{};
        if (archive.version() >= 3) {
            archive("starting_bound", stored.side, stored.fingerprint);
        }
        *this = stored.side == side && stored.fingerprint == fingerprint ? stored : StartingBound{};
    }
};

template <Real T>
class SpeedField;
template <Real T>
class RangeLimiter;

/// What an operator is made from.
template <Real T>
struct OperatorProblem {
    const Mesh& mesh;
    const Dependence& h;
    const OperatorPlan& plan;
    const CompiledScheme<T>& scheme;
    const Schedule<T>& schedule;
    double direction; ///< 1 if time runs forward and -1 if it runs backward.
    std::size_t threads;
    Workers<T> workers;
};

/// The parts of an operator. They point at each other, so they can be neither copied nor moved.
template <Real T>
struct OperatorParts {
    using S = Element<T>;

    HAMLET_SELDOM OperatorParts(const OperatorProblem<T>& problem, CompiledEquation<T> compiled)
        : mesh(problem.mesh), h(problem.h), plan(problem.plan), equation(std::move(compiled)),
          derivatives(mesh, problem.scheme, plan, problem.schedule, problem.threads,
                      problem.workers),
          update(derivatives, equation, h, problem.direction), loops(mesh, problem.workers),
          subcells(loops) {}

    OperatorParts(const OperatorParts&) = delete;
    OperatorParts& operator=(const OperatorParts&) = delete;
    HAMLET_SELDOM ~OperatorParts() = default;

    /// Holds a field within the bounds on φ, if there are any, and returns its range on all ranks.
    [[gnu::noinline]] interval constrained_range(S* values, double time) {
        return equation.constraint ? update.constrain(values, time) : loops.range_of(values);
    }

    /// The largest difference between two fields, on any rank.
    [[gnu::noinline]] double distance(const S* a, const S* b) {
        loops.each([&](const NodePlace<T>& at) { loops.note(at, at[a] - at[b]); });
        return magnitude(mesh.ranks().hull(loops.take_range()));
    }

    /// Holds a step that has been limited within the bounds on φ, and sets its range. Returns how
    /// far it then lies from the `unlimited` one.
    double settle(TakenStep<S>& step, const S* unlimited) {
        if constexpr (OnDevice<T>) {
            // In this order, the device is waited for once.
            if (equation.constraint) {
                update.hold(step.after, step.end);
            }
            loops.each(
                [&](const NodePlace<T>& at) { loops.note(at, at[step.after] - at[unlimited]); });
            step.range = loops.range_of(step.after);
            return magnitude(loops.take_range());
        } else {
            step.range = constrained_range(step.after, step.end);
            return distance(step.after, unlimited);
        }
    }

    /// The context for the boundary conditions. `halo` must be set first.
    [[nodiscard]] BoundaryContext<S> boundary_context() {
        return {mesh,
                *equation.hamiltonian,
                derivatives.slope_lines(),
                derivatives.second_lines(),
                plan.slopes,
                plan.diffusing,
                *halo,
                derivatives.threads(),
                derivatives.scheme().parameters.is_monotone};
    }

    Mesh mesh;
    Dependence h;
    OperatorPlan plan;
    CompiledEquation<T> equation;
    GridDerivatives<T> derivatives;
    GridUpdate<T> update;
    NodeLoops<T> loops;
    SubcellBounds<T> subcells;
    Owned<Halo<S>> halo;
    Owned<BoundaryConditions<S>> boundary;
    Owned<RangeLimiter<T>> range_limiter;
    Evidence evidence;
    StartingBound starting_bound;

    // Each of these is null unless the problem needs it.
    Owned<LinearPart<S>> linear_part;
    Owned<Band<S>> band;
    Owned<SecondOrderTerms<S>> second_order;
    Owned<SpeedField<T>> speeds;
    Owned<LocalWidths<S>> local_widths;
    Owned<Limiter<S>> barriers;
    Owned<Limiter<S>> one_way;
    Owned<Doubts<S>> doubts;
};

} // namespace hamlet::detail
