#pragma once

#include <hamlet/operator/diffusion/sharpening.hpp>
#include <hamlet/operator/inflections.hpp>
#include <hamlet/operator/kernel_widths.hpp>
#include <hamlet/operator/limiters/circling.hpp>
#include <hamlet/operator/limiters/range.hpp>
#include <hamlet/operator/parts.hpp>
#include <hamlet/operator/tremor.hpp>
#include <hamlet/scheme/operators/damping.hpp>
#include <hamlet/scheme/weights/filter.hpp>

#include <algorithm>
#include <vector>

namespace hamlet::detail {

/// The `SpatialOperator` of a scheme on a mesh, on the back end whose numbers are T. Start at
/// `evaluate`, which is the rate, and at `stage`.
template <Real T>
class GridOperator final : public SpatialOperator<Element<T>> {
    using S = Element<T>;

public:
    /// `add_parts` makes the boundary conditions, and the parts that only some problems need.
    GridOperator(const OperatorProblem<T>& problem, CompiledEquation<T> equation,
                 void (*add_parts)(OperatorParts<T>&));
    ~GridOperator() override;

    [[nodiscard]] const OperatorTraits& traits() const override { return traits_; }
    [[nodiscard]] const EquationHandle& equation() const override { return parts_.equation; }
    [[nodiscard]] Report blank_report() const override;
    [[nodiscard]] OperatorParts<T>& parts() { return parts_; }

    interval start(S* phi, double time, std::span<S* const> others) override;
    interval resume(S* phi, const interval& range, std::span<S* const> others) override;
    StageReport measure(const StageState<S>& state, double cfl, double data_step,
                        S* scratch) override;
    void survey(const S* phi, double time, double step, const StageReport& recent,
                const Rates& assumed) override;
    Rates prepare(const S* phi, double time, double step, const Rates& assumed,
                  Tally& tally) override;
    StageReport rate(const StageState<S>& state, S* rate) override;
    void stage(const Stage<S>& stage) override;
    StageReport take_report() override;
    void fetch(const S* field) override { parts_.loops.fetch(field); }
    void keep(S* kept, const S* base, double factor, const S* output, const S* phi) override;
    void accept(const TakenStep<S>& step, const StageReport& first_stage, double explicit_step,
                std::span<S* const> others, Warnings& warnings) override;

    [[nodiscard]] std::span<Limiter<S>* const> limiters() const override {
        return std::span(limiters_).first(limiter_count_);
    }
    [[nodiscard]] StepLimit step_limit() const override;
    [[nodiscard]] bool oscillates() const override { return tremor_.persists(); }
    [[nodiscard]] double distance(const S* a, const S* b) override;
    [[nodiscard]] double roughness(const S* phi) override;
    [[nodiscard]] double change_of_data() override;
    void transfer(Archive& archive) override;

    struct RateAtData {
        double value;
        double by_phi; ///< Its derivative by φ at the node.
    };

    [[nodiscard]] RateAtData rate_at_data(const BoundaryPoint& point, const StageState<S>& state);

    /// Whether the kernel has a local width along some axis, in the step that was last prepared.
    [[nodiscard]] bool has_local_widths() const { return widened_.any(); }

    /// What the last evaluation swept: φ, less any linear part.
    [[nodiscard]] const S* swept() const { return swept_; }

private:
    StageReport evaluate(const StageState<S>& state, S* output, const Stage<S>* fused);
    StageReport whole_stage(const Stage<S>& stage);
    StageReport damped_rate(const StageState<S>& state, S* rate);
    void combine_all(const Stage<S>& stage, StageReport& report);
    void close_ends(const StageState<S>& state);
    void differentiate(const StageState<S>& state);
    void assume(const S* phi, double time, double step, const Rates& allowed);
    interval begin_band(S* phi, const interval& range, std::span<S* const> others,
                        bool is_distance);

    OperatorParts<T> parts_;
    OperatorTraits traits_;
    KernelWidthRule widths_;
    Inflections<T> inflections_;
    Tremor tremor_;
    Circling<T> circling_;
    Owned<Traversal<T>> traversal_; ///< Null if every slope is stored.
    BufferOf<S> rate_;              ///< Empty if the back end fuses each stage.
    std::array<Limiter<S>*, 4> limiters_{};
    std::size_t limiter_count_ = 0;
    double robin_cfl_ = infinity;

    // What the present step assumes, besides the kernels and the ends of the lines.
    double step_ = 0;
    AxisSet widened_;              ///< The axes whose kernel has a local width.
    PerAxis<double> smoothness_{}; ///< The result of `smoothness` for each axis.

    const S* swept_ = nullptr;
    StageReport report_{}; ///< That of the last stage, unless the stages run ahead.
};

/// Writes -Ĥ(φ) to `output`, or the result of the stage `fused` if that is not null. The report
/// covers this process alone.
template <Real T>
StageReport GridOperator<T>::evaluate(const StageState<S>& state, S* output,
                                      const Stage<S>* fused) {
    close_ends(state);
    if (parts_.band) {
        return parts_.band->rate(state, output);
    }
    differentiate(state);
    return parts_.update.run(state, output, fused, [&](const RowSink<T>& sink) {
        if (traversal_ && widened_.none()) {
            traversal_->visit_rows(swept_, sink);
        } else {
            parts_.derivatives.visit_stored_rows(sink);
        }
    });
}

/// The rate of a node that is held to Dirichlet data g. It is g′, by a difference of third order
/// over the step. A stage of a Runge-Kutta method strays from g by less than g moves in a step, and
/// a node that is further off is brought back within one.
template <Real T>
HAMLET_SELDOM auto GridOperator<T>::rate_at_data(const BoundaryPoint& point,
                                                 const StageState<S>& state) -> RateAtData {
    const AnyPoint at = parts_.mesh.point(point.node);
    const auto data = [&](int thirds) {
        return (*point.data)(std::span(at.position).first(parts_.mesh.dimension()),
                             state.time + parts_.update.bounds().direction * step_ * thirds / 3);
    };
    const double now = data(0);
    const std::array rise{data(1) - now, data(2) - now, data(3) - now};
    const double stray = 2 * (std::abs(rise[0]) + std::abs(rise[2]));
    const double gap = now - state.phi[point.node];
    return {(9 * rise[0] - 4.5 * rise[1] + rise[2] + gap - std::clamp(gap, -stray, stray)) / step_,
            std::abs(gap) >= stray ? -1 / step_ : 0};
}

template <Real T>
StageReport GridOperator<T>::rate(const StageState<S>& state, S* rate) {
    StageReport report = evaluate(state, rate, nullptr);
    fetch(rate);
    for (const BoundaryPoint& point : parts_.boundary->points()) {
        if (point.on_face && point.takes_value()) {
            rate[point.node] = as<S>(rate_at_data(point, state).value);
        }
    }
    parts_.update.merge_on_ranks(report);
    return report;
}

template <Real T>
void GridOperator<T>::stage(const Stage<S>& stage) {
    report_ = traits_.runs_ahead ? evaluate(stage.input, stage.output, &stage) : whole_stage(stage);
}

template <Real T>
StageReport GridOperator<T>::take_report() {
    if constexpr (OnDevice<T>) {
        if (traits_.runs_ahead) {
            return parts_.derivatives.workers()->take_report();
        }
    }
    return report_;
}

template <Real T>
void GridOperator<T>::keep(S* kept, const S* base, double factor, const S* output, const S* phi) {
    parts_.loops.each([&](const NodePlace<T>& at) {
        at.set(kept, at[base] + as<T>(factor) * (at[output] - at[phi]));
    });
}

template <Real T>
StageReport GridOperator<T>::whole_stage(const Stage<S>& stage) {
    if (parts_.band) {
        close_ends(stage.input);
        return parts_.band->stage(stage);
    }
    const bool fuses = rate_.empty();
    StageReport report = fuses ? evaluate(stage.input, stage.output, &stage)
                               : damped_rate(stage.input, rate_.data());
    if (!fuses) {
        combine_all(stage, report);
    }
    report.output =
        hull(report.output, parts_.boundary->impose_values(stage.output, stage.output_in_step));
    parts_.update.merge_on_ranks(report);
    if (parts_.equation.constraint && report.fault == 0) {
        report.output = parts_.update.constrain(stage.output, stage.output_time);
    }
    return report;
}

/// The rate that a stage combines. It is damped if H has terms of second order.
template <Real T>
StageReport GridOperator<T>::damped_rate(const StageState<S>& state, S* rate) {
    StageReport report = evaluate(state, rate, nullptr);
    if (parts_.second_order) {
        report.diffusion_rate = parts_.second_order->damp(state, step_, rate);
    }
    return report;
}

/// Combines a stage from the stored rate, and reports the range of the result.
template <Real T>
void GridOperator<T>::combine_all(const Stage<S>& stage, StageReport& report) {
    NodeLoops<T>& loops = parts_.loops;
    const S* rates = rate_.data();
    loops.each([&](const NodePlace<T>& at) {
        const T rate = at[rates];
        const T output = combine({stage.weights.carry, stage.weights.step}, at[stage.base],
                                 at[stage.input.phi], rate);
        at.set(stage.output, output);
        // φ is NaN outside an embedded domain, so only a NaN in the rate is a fault.
        loops.note(at, math::select(math::isnan(rate), as<T>(infinity), output));
    });
    report.output = loops.take_range();
    report.fault += 0 * magnitude(report.output);
}

/// Continues each line past its ends, and scales φ for WENO and the filter.
template <Real T>
void GridOperator<T>::close_ends(const StageState<S>& state) {
    swept_ = state.phi;
    if (parts_.plan.is_damped() && parts_.plan.slopes.none()) {
        return;
    }
    PerAxis<double> gradient{};
    if (parts_.linear_part) {
        swept_ = parts_.linear_part->take_from(state.phi, gradient);
    }
    const double rise = parts_.boundary->close_slopes(state, gradient);
    const bool is_bare = parts_.derivatives.scheme().parameters.is_bare;
    for (const AxisLines& lines : parts_.derivatives.slope_lines()) {
        const std::size_t axis = lines.layout.axis;
        const double span = lines.kernel.axis().span;
        const double guarded = tremor_.kink_fraction() * width(parts_.update.bounds().slope[axis]);
        const double spacing = parts_.plan.cell_factor * std::min(inflections_.spacing(axis),
                                                                  guarded > 0 ? guarded : infinity);
        const double nu = lines.kernel.alpha() * lines.kernel.axis().spacing;
        const double least =
            spacing == infinity && parts_.plan.safeguards.range ? least_slack(nu) : 0;
        parts_.derivatives.set_scaling(axis, {state.range, rise, span, is_bare, spacing,
                                              std::max(least, smoothness_[axis]),
                                              lines.kernel.alpha() * span});
    }
}

/// Finds the derivatives that are stored for the whole grid.
template <Real T>
void GridOperator<T>::differentiate(const StageState<S>& state) {
    GridDerivatives<T>& derivatives = parts_.derivatives;
    const AxisSet stored = widened_.any() ? parts_.plan.slopes : derivatives.schedule().stored;
    for (std::size_t axis = 0; axis < parts_.mesh.dimension(); ++axis) {
        if (widened_[axis]) {
            parts_.local_widths->store_slopes(swept_, axis);
        } else if (stored[axis]) {
            derivatives.store_slopes(swept_, axis);
        }
        if (stored[axis] && parts_.linear_part) {
            parts_.linear_part->restore(axis, derivatives.slopes()[axis]);
        }
    }
    if (parts_.plan.by_series) {
        parts_.boundary->close_second_derivatives(state, derivatives.slopes());
        derivatives.store_second_derivatives(swept_);
    } else if (parts_.second_order) {
        parts_.second_order->differentiate(state);
    }
}

template <Real T>
void GridOperator<T>::survey(const S* phi, double time, double step, const StageReport& recent,
                             const Rates& assumed) {
    PerAxis<interval>& slopes = parts_.update.bounds().slope;
    for (std::size_t axis = 0; axis < parts_.mesh.dimension(); ++axis) {
        slopes[axis] = recent.axis[axis].slope;
        smoothness_[axis] = smoothness(recent.axis[axis].jump, slopes[axis]);
    }
    inflections_.update(
        *parts_.equation.update, [&](std::size_t node) { return parts_.loops.value(phi, node); },
        time, slopes);
    widths_.allow_for_decay(recent.damping.hi);
    if (!parts_.band) {
        parts_.boundary->survey(phi, time, step, assumed);
    }
}

template <Real T>
Rates GridOperator<T>::prepare(const S* phi, double time, double step, const Rates& assumed,
                               Tally& tally) {
    const Rates allowed = widths_.fit(parts_.derivatives.slope_lines(),
                                      parts_.derivatives.second_lines(), step, assumed);
    assume(phi, time, step, allowed);
    // If H is not convex, only the filter of a single wide kernel selects the viscosity solution.
    if (parts_.local_widths && !circling_.has_begun() && inflections_.is_convex()) {
        widened_ =
            parts_.local_widths->prepare(phi, time, step, allowed.speed, widths_.share(step));
    }
    if (parts_.band) {
        parts_.band->prepare(step);
    }

    const Safeguards& safeguards = parts_.plan.safeguards;
    const auto note_if = [&](bool acts, Safeguard safeguard) {
        if (acts) {
            tally.note(safeguard);
        }
    };
    note_if(safeguards.stand_in, Safeguard::stand_in);
    note_if(tremor_.friction() > 0, Safeguard::friction);
    note_if(widened_.any(), Safeguard::local_widths);
    note_if((safeguards.kink_guard && !inflections_.is_convex()) ||
                tremor_.kink_fraction() < infinity,
            Safeguard::kink_guard);
    return allowed;
}

/// Once the kernels are fitted, fixes the rest of what a step assumes.
template <Real T>
void GridOperator<T>::assume(const S* phi, double time, double step, const Rates& allowed) {
    if constexpr (OnDevice<T>) {
        parts_.derivatives.workers()->forget_reports();
    }
    parts_.update.bounds().friction = tremor_.friction();
    parts_.update.bounds().speed = allowed.speed;
    step_ = step;
    widened_.reset();
    parts_.boundary->prepare(phi, time, step, allowed);
}

template <Real T>
HAMLET_SELDOM StageReport GridOperator<T>::measure(const StageState<S>& state, double cfl,
                                                   double data_step, S* scratch) {
    widths_.allow_for_decay(0);
    const Rates allowed = widths_.fit_to_cfl(parts_.derivatives.slope_lines(),
                                             parts_.derivatives.second_lines(), cfl);
    assume(state.phi, state.time, data_step, allowed);
    StageReport report = damped_rate(state, rate_.empty() ? scratch : rate_.data());
    parts_.update.merge_on_ranks(report);
    if (report.fault != 0) {
        evaluate(state, scratch, nullptr); // Damping would spread the fault along whole lines.
    }
    return report;
}

template <Real T>
void GridOperator<T>::accept(const TakenStep<S>& step, const StageReport& first_stage,
                             double explicit_step, std::span<S* const> others, Warnings& warnings) {
    if (parts_.doubts) {
        parts_.doubts->watch(step, first_stage, explicit_step, warnings);
    }
    if (parts_.band) {
        parts_.band->follow(step.after, others);
    }
    if (parts_.plan.safeguards.tremor && parts_.equation.frequencies.empty() &&
        !parts_.mesh.has_changing_data()) {
        tremor_.watch(parts_.loops, step, first_stage);
    }
    if (parts_.plan.safeguards.stable_fits && parts_.mesh.is_embedded()) {
        circling_.watch(step, warnings);
    }
}

template <Real T>
StepLimit GridOperator<T>::step_limit() const {
    if (parts_.band) {
        return parts_.band->step_limit();
    }
    const bool limits_waves =
        traits_.is_damped && RateDamping::limits_waves(parts_.derivatives.scheme().parameters.order,
                                                       parts_.plan.slopes.count());
    StepLimit limit{std::min(limits_waves ? RateDamping::wave_cfl : infinity, robin_cfl_)};
    const bool circles =
        circling_.has_begun() && !parts_.derivatives.scheme().parameters.is_classical;
    for (std::size_t axis = 0; axis < parts_.mesh.dimension(); ++axis) {
        const double widest =
            circles ? Circling<T>::widest_kernel * narrowest_cell(parts_.mesh.axes()[axis])
                    : tremor_.widest_kernel(width(parts_.mesh.extent(axis)));
        limit.per_travel[axis] = 1 / widths_.travel(widest);
    }
    limit.length = widths_.longest_step();
    return limit;
}

template <Real T>
double GridOperator<T>::distance(const S* a, const S* b) {
    return parts_.distance(a, b);
}

template <Real T>
double GridOperator<T>::roughness(const S* phi) {
    return parts_.subcells.roughness(phi, parts_.plan.diffusing | parts_.plan.slopes);
}

template <Real T>
double GridOperator<T>::change_of_data() {
    double most = 0;
    for (const BoundaryPoint& point : parts_.boundary->points()) {
        const auto [start, middle, end] = point.datum.samples;
        // A change of slope moves φ over the length of the axis.
        const double length =
            point.kind == Boundary::Kind::neumann ? width(parts_.mesh.extent(point.axis)) : 1;
        most = std::max(most, length * std::max(std::abs(middle - start), std::abs(end - start)));
    }
    return parts_.mesh.ranks().greatest(most);
}

template <Real T>
HAMLET_SELDOM interval GridOperator<T>::start(S* phi, double time, std::span<S* const> others) {
    parts_.loops.send(phi);
    const interval range = parts_.constrained_range(phi, time);
    for (Limiter<S>* limiter : limiters()) {
        limiter->start(phi, time, others[0]);
    }
    return parts_.band ? begin_band(phi, range, others, false) : range;
}

/// A checkpoint of a narrow-band run already holds a distance, which must not change in any bit.
template <Real T>
HAMLET_SELDOM interval GridOperator<T>::resume(S* phi, const interval& range,
                                               std::span<S* const> others) {
    parts_.loops.send(phi);
    if (!parts_.band) {
        return range;
    }
    const interval band = parts_.band->range();
    return begin_band(phi, range, others, range.lo == band.lo && range.hi == band.hi);
}

template <Real T>
HAMLET_SELDOM interval GridOperator<T>::begin_band(S* phi, const interval& range,
                                                   std::span<S* const> others, bool is_distance) {
    if (!is_distance) {
        widths_.fit_to_cfl(parts_.derivatives.slope_lines(), {}, 1);
        parts_.derivatives.scale_all_axes(range);
    }
    parts_.band->begin(phi, others, is_distance);
    return parts_.band->range();
}

template <Real T>
HAMLET_SELDOM Report GridOperator<T>::blank_report() const {
    Report report{parts_.derivatives.scheme().parameters.description(),
                  Packed<T> ? "simd" : "plain"};
    if constexpr (OnDevice<T>) {
        report.backend = parts_.derivatives.workers()->facts().backend;
    }
    return report;
}

template <Real T>
HAMLET_SELDOM void GridOperator<T>::transfer(Archive& archive) {
    tremor_.transfer(archive);
    circling_.transfer(archive);
    inflections_.transfer(archive);
    parts_.boundary->fetch_inflow();
    parts_.derivatives.transfer(archive, parts_.h.second_derivatives.any());
    parts_.boundary->transfer(archive);
    parts_.range_limiter->transfer(archive);
    parts_.starting_bound.transfer(archive);
    if (auto& [total, watched, unwatched, widest, at_first] = parts_.evidence;
        archive.version() >= 3) {
        archive("doubts", total, watched, unwatched, widest, at_first);
    }
}

/// The CFL number up to which Robin ends are stable. A wave of speed c that comes in at one changes
/// φ there at the rate c · exchange.
HAMLET_SELDOM inline double robin_cfl(const Mesh& mesh, std::span<const BoundaryPoint> points) {
    PerAxis<double> widest{};
    std::ranges::transform(mesh.whole_axes(), widest.begin(), widest_cell);
    double most = 0;
    for (const BoundaryPoint& point : points) {
        most = std::max(most, std::abs(point.exchange) * widest[point.axis]);
    }
    return 1 / mesh.ranks().greatest(most);
}

/// What a stepper must know of the operator that will be made for a problem.
template <Real T>
OperatorTraits traits_of(const OperatorProblem<T>& problem) {
    return {problem.scheme.parameters.most_cfl,
            problem.plan.diffusing.any(),
            problem.plan.is_damped(),
            is_fourth_order(problem.mesh, problem.h),
            problem.schedule.works_in_place,
            problem.scheme.parameters.is_bare,
            (!problem.scheme.parameters.is_classical && !problem.scheme.parameters.is_bare &&
             (problem.plan.safeguards.tremor || problem.h.phi || problem.mesh.is_embedded())) ||
                problem.mesh.has_robin_data(),
            OnDevice<T> && queues_stages(problem.mesh)};
}

template <Real T>
HAMLET_SELDOM GridOperator<T>::GridOperator(const OperatorProblem<T>& problem,
                                            CompiledEquation<T> equation,
                                            void (*add_parts)(OperatorParts<T>&))
    : parts_(problem, std::move(equation)), traits_(traits_of(problem)),
      widths_(parts_.mesh, problem.scheme.parameters, parts_.plan),
      inflections_(parts_.mesh, parts_.h), tremor_(problem.scheme.parameters), circling_(parts_),
      rate_(problem.schedule.fuses || parts_.plan.is_banded() ? 0 : parts_.mesh.size()) {
    parts_.range_limiter = Owned<RangeLimiter<T>>(new RangeLimiter<T>(parts_));
    add_parts(parts_);
    if (problem.schedule.traversal != nullptr) {
        traversal_ = problem.schedule.traversal(parts_.derivatives, parts_.update.constraint());
    }
    robin_cfl_ = robin_cfl(parts_.mesh, parts_.boundary->points());
    if (parts_.plan.safeguards.stable_fits && parts_.mesh.is_embedded()) {
        limiters_[limiter_count_++] = &circling_;
    }
    if (parts_.barriers) {
        limiters_[limiter_count_++] = &*parts_.barriers;
    }
    if (parts_.plan.safeguards.range) {
        limiters_[limiter_count_++] = &*parts_.range_limiter;
    }
    if (parts_.one_way) {
        limiters_[limiter_count_++] = &*parts_.one_way;
    }
}

template <Real T>
HAMLET_SELDOM GridOperator<T>::~GridOperator() = default;

} // namespace hamlet::detail
