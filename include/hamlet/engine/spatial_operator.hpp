#pragma once

#include <hamlet/engine/boundary/halo.hpp>
#include <hamlet/engine/derivative/inflections.hpp>
#include <hamlet/engine/grid_update.hpp>
#include <hamlet/engine/kernel_widths.hpp>
#include <hamlet/engine/limits/range_limit.hpp>
#include <hamlet/engine/speed_field.hpp>
#include <hamlet/engine/traversal/swept_rows.hpp>
#include <hamlet/scheme/weights/filter.hpp>

namespace hamlet::detail {

/// Runs Runge-Kutta stages of a scheme for φ_t + H = 0 on a mesh. It knows H only through its
/// handle. All its memory is allocated when it is made.
template <Packed P>
class SpatialOperator {
    using S = Element<P>;

public:
    /// The mesh must stay where it is. `direction` is 1 if time runs forward and -1 if it runs
    /// backward.
    SpatialOperator(const Mesh& mesh, const CompiledScheme<P>& scheme, EquationHandle<P> equation,
                    const Dependence& h, const DerivativePlan& plan, double direction,
                    std::size_t threads);
    SpatialOperator(const SpatialOperator&) = delete;
    SpatialOperator& operator=(const SpatialOperator&) = delete;
    ~SpatialOperator();

    /// Looks at the state from which a step starts. `recent` is from a stage on a recent state.
    void survey(const S* phi, double time, double step, const StageReport& recent,
                const Rates& assumed);

    /// Fits the kernels and reads the boundary data for a step from `phi`. Returns the rates up to
    /// which it is stable. The data is read over `data_step`. A step that `is_explicit` takes the
    /// narrow kernel.
    Rates begin_step(const S* phi, double time, double step, double data_step, const Rates& assumed,
                     bool is_explicit = false);

    /// Treats kinks as if H turned after this share of the range of the slopes, or sooner.
    void guard_kinks(double share) { kink_share_ = share; }

    /// One stage.
    StageReport run(const Stage<S>& stage);

    /// Takes the bounds of the maximum principle from the state before the first step. It may write
    /// over the `spare` field.
    void begin_limits(const S* phi, double time, S* spare);

    /// Holds the result of a step, which has this `range`, to that principle. Returns its range
    /// then.
    interval limit(const TakenStep<S>& step, interval range);

    /// Applies the constraints, if there are any, and returns the range of the values on all ranks.
    interval constrain(std::span<S> values, double time);

    [[nodiscard]] const EquationHandle<P>& equation() const { return equation_; }
    [[nodiscard]] GridDerivatives<P>& derivatives() { return derivatives_; }

    [[nodiscard]] std::span<const BoundaryPoint> boundary_points() const {
        return boundary_->points();
    }
    [[nodiscard]] Packs<P>& packs() { return packs_; }
    [[nodiscard]] Subcells<P>& subcells() { return subcells_; }

    /// What the last stage swept.
    [[nodiscard]] const S* swept() const { return swept_; }

    /// Takes the last stage again with another update, if its derivatives were stored.
    void update_with(RowUpdate<P>& other, const Stage<S>& stage) {
        update_.advance(other, *traversal_, stage, swept_);
    }

    void transfer(Archive& archive) {
        inflections_.transfer(archive);
        derivatives_.transfer(archive, has_second_derivatives_);
        boundary_->transfer(archive);
        range_limit_.transfer(archive);
    }

private:
    void close_ends(const Stage<S>& stage);
    void differentiate(const Stage<S>& stage);
    Owned<Traversal<P>> make_traversal();
    void add_optional_parts(const Dependence& h);
    LimitContext<P> limit_context();
    bool limit_reach(const TakenStep<S>& step, const interval& rest);

    const Mesh& mesh_;
    bool is_linear_;
    CompiledScheme<P> scheme_;
    EquationHandle<P> equation_;
    GridDerivatives<P> derivatives_;
    KernelRule kernel_rule_;
    Inflections<P> inflections_;
    GridUpdate<P> update_;
    Packs<P> packs_;
    Subcells<P> subcells_;
    Owned<Halo<P>> halo_;
    Owned<BoundaryConditions<P>> boundary_;
    Owned<LinearPart<P>> linear_part_; ///< Only a curvilinear grid has one.
    Owned<Traversal<P>> traversal_;
    StoredTraversal<P> stored_traversal_; ///< For the steps in which the width is local.
    RangeLimit<P> range_limit_;
    // Each of these is null unless the problem needs it.
    Owned<SecondOrderTerms<P>> second_order_;
    std::optional<SpeedField<P>> speeds_;
    Owned<LocalWidths<P>> local_widths_;
    Owned<ReachLimit<P>> reach_limit_;
    bool has_second_derivatives_;

    bool has_kinks_ = false;
    bool is_narrow_ = false; ///< Whether the scheme's two slopes are swapped.
    AxisSet widened_;        ///< The axes whose kernel has a local width in the present step.
    double step_ = 0;
    double kink_share_ = infinity;
    PerAxis<double> smoothness_{};
    const S* swept_ = nullptr;
};

template <Packed P>
StageReport SpatialOperator<P>::run(const Stage<S>& stage) {
    // Turn the boundary conditions into a continuation of each line past its ends.
    close_ends(stage);

    // Sweep the derivatives that are stored for the whole grid.
    differentiate(stage);

    // Go through the rows: find the slopes that are not stored, form Ĥ, and write the output.
    Traversal<P>& rows = widened_.any() ? stored_traversal_ : *traversal_;
    StageReport report =
        update_.advance(*equation_.update, rows,
                        second_order_ ? second_order_->differentiate(stage) : stage, swept_);

    // With terms of second order, that gave only the rate. Damp it, and then write the output.
    if (second_order_) {
        second_order_->advance(
            stage, step_,
            [&](S* field) { update_.constrain(*equation_.constraint, field, stage.time); }, report);
    }

    // Impose the Dirichlet values, and then the bounds on φ.
    report.output = hull(report.output, boundary_->pin(stage));
    update_.merge_on_ranks(report);
    if (equation_.constraint && stage.constrained_at && report.fault == 0) {
        report.output =
            update_.constrain(*equation_.constraint, stage.output, *stage.constrained_at);
    }
    return report;
}

template <Packed P>
void SpatialOperator<P>::close_ends(const Stage<S>& stage) {
    if (derivatives_.plan().is_damped() && derivatives_.plan().slopes.none()) {
        swept_ = stage.input;
        return;
    }
    PerAxis<double> gradient{};
    swept_ = linear_part_ ? linear_part_->take_from(stage.input, gradient) : stage.input;
    const double rise = boundary_->close_slopes(stage, gradient);
    // The boundary can make φ vary where it is still flat, and the filter must be scaled for that.
    const Scaling common = scaling_for(std::max(half_range_of<S>(stage.input_range), rise));
    for (const AxisLines& lines : derivatives_.slope_lines()) {
        const std::size_t axis = lines.layout.axis;
        Scaling& scaling = derivatives_.scaling(axis) = common;
        scaling.span = lines.kernel.axis().span;
        const double guarded = kink_share_ * width(update_.bounds().slope[axis]);
        scaling.inflection_spacing =
            scaling.scale * std::min(inflections_.spacing(axis), guarded > 0 ? guarded : infinity);
        const double nu = lines.kernel.alpha() * lines.kernel.axis().spacing;
        const double least =
            scaling.convex() && scheme_.parameters.is_limited ? least_slack(nu) : 0;
        scaling.slack = std::max(least, smoothness_[axis]) *
                        filter_slack(scaling.half_range, lines.kernel.alpha() * scaling.span);
    }
}

template <Packed P>
void SpatialOperator<P>::differentiate(const Stage<S>& stage) {
    const DerivativePlan& plan = derivatives_.plan();
    const AxisSet stored = widened_.any() ? plan.slopes : plan.stored(mesh_.dimension());
    for (std::size_t axis = 0; axis < mesh_.dimension(); ++axis) {
        if (widened_[axis]) {
            local_widths_->store_slopes(swept_, axis);
        } else if (stored[axis]) {
            derivatives_.store_slopes(swept_, axis);
        }
        if (stored[axis] && linear_part_) {
            linear_part_->restore(axis, derivatives_.slopes()[axis]);
        }
    }
    if (plan.by_series) {
        boundary_->close_second_derivatives(stage, derivatives_.slopes());
    }
    for (std::size_t axis = 0; axis < mesh_.dimension(); ++axis) {
        if (plan.by_series && plan.diffusing[axis]) {
            derivatives_.store_second_derivative(swept_, axis);
        }
    }
}

template <Packed P>
HAMLET_SELDOM SpatialOperator<P>::SpatialOperator(const Mesh& mesh, const CompiledScheme<P>& scheme,
                                                  EquationHandle<P> equation, const Dependence& h,
                                                  const DerivativePlan& plan, double direction,
                                                  std::size_t threads)
    : mesh_(mesh), is_linear_(h.is_linear), scheme_(scheme), equation_(std::move(equation)),
      derivatives_(mesh, scheme_, plan, threads), kernel_rule_(mesh, scheme_.parameters, plan),
      inflections_(mesh, h), update_(derivatives_, h, direction), packs_(mesh, threads),
      subcells_(packs_),
      halo_(mesh.partition() ? scheme_.parts.block_halo(mesh) : Owned<Halo<P>>(new Halo<P>)),
      boundary_(scheme_.parts.boundary({mesh, *equation_.hamiltonian, derivatives_.slope_lines(),
                                        derivatives_.second_lines(), plan.slopes, plan.diffusing,
                                        *halo_, threads})),
      linear_part_(mesh.is_curved() ? scheme_.parts.linear_part(mesh, threads)
                                    : Owned<LinearPart<P>>()),
      traversal_(make_traversal()), stored_traversal_(derivatives_),
      range_limit_(limit_context(), h.phi), has_second_derivatives_(h.second_derivatives.any()) {
    add_optional_parts(h);
}

template <Packed P>
LimitContext<P> SpatialOperator<P>::limit_context() {
    return {packs_,
            subcells_,
            update_,
            equation_,
            *boundary_,
            derivatives_.slope_lines(),
            derivatives_.plan().slopes};
}

template <Packed P>
HAMLET_SELDOM void SpatialOperator<P>::add_optional_parts(const Dependence& h) {
    const DerivativePlan& plan = derivatives_.plan();
    const bool is_constrained = static_cast<bool>(equation_.constraint);
    if (plan.is_damped()) {
        second_order_ =
            scheme_.parts.second_order({packs_, h, plan.slopes, plan.diffusing, boundary_->points(),
                                        scheme_.parameters.stages, is_constrained});
        update_.connect(second_order_->fields(), second_order_->linearisation());
        // Only a front spreads an undershoot that a wall has caused.
        if (h.speeds_vary && !h.is_linear && scheme_.parameters.is_limited) {
            reach_limit_ = scheme_.parts.reach_limit(limit_context());
        }
    } else if (plan.by_series) {
        update_.connect(derivatives_.second_fields(), {});
    } else if (plan.slopes.any() && scheme_.parameters.is_limited) {
        if (h.speeds_vary || plan.may_widen) {
            speeds_.emplace(derivatives_, update_, *equation_.update, packs_, h);
        }
        if (plan.may_widen) {
            local_widths_ = scheme_.parts.local_widths(derivatives_, packs_);
        }
        if (h.speeds_vary || (is_constrained && !h.is_linear)) {
            reach_limit_ = scheme_.parts.reach_limit(limit_context());
        }
    }
}

template <Packed P>
HAMLET_SELDOM SpatialOperator<P>::~SpatialOperator() = default;

template <Packed P>
Owned<Traversal<P>> SpatialOperator<P>::make_traversal() {
    switch (derivatives_.plan().streaming) {
    case Streaming::none: return Owned<Traversal<P>>(new StoredTraversal<P>(derivatives_));
    case Streaming::all_axes:
        return scheme_.parts.differences(derivatives_, scheme_.parts.cut_sweeps);
    default: return Owned<Traversal<P>>(new StreamedTraversal<P>(derivatives_));
    }
}

template <Packed P>
void SpatialOperator<P>::survey(const S* phi, double time, double step, const StageReport& recent,
                                const Rates& assumed) {
    constexpr double least_kink = 0.01; // Of the steepest slope.
    has_kinks_ = false;
    range_limit_.next_step();
    PerAxis<interval>& slopes = update_.bounds().slope;
    for (std::size_t axis = 0; axis < mesh_.dimension(); ++axis) {
        slopes[axis] = recent.axis[axis].slope;
        smoothness_[axis] = smoothness(recent.axis[axis].jump, slopes[axis]);
        has_kinks_ = has_kinks_ || recent.axis[axis].jump > least_kink * magnitude(slopes[axis]);
    }
    inflections_.update(*equation_.update, phi, time, slopes);
    boundary_->survey(phi, time, step, assumed);
}

template <Packed P>
Rates SpatialOperator<P>::begin_step(const S* phi, double time, double step, double data_step,
                                     const Rates& assumed, bool is_explicit) {
    const Rates allowed =
        kernel_rule_.fit(derivatives_.slope_lines(), derivatives_.second_lines(), step, assumed,
                         is_explicit || derivatives_.plan().is_damped());
    if (std::exchange(is_narrow_, is_explicit) != is_explicit) {
        std::swap(scheme_.slope, scheme_.narrow_slope);
    }
    update_.bounds().speed = allowed.speed;
    step_ = data_step;
    widened_.reset();
    // A wide kernel's filter is what finds the viscosity solution if H is not convex.
    if (local_widths_ && !is_explicit && inflections_.is_convex() &&
        local_widths_->is_long(step, allowed.speed)) {
        speeds_->update(phi, time, time + update_.bounds().direction * step,
                        update_.bounds().slope);
        widened_ = local_widths_->begin_step(*speeds_, step, allowed.speed);
    }
    boundary_->begin_step(phi, time, data_step, allowed);
    return allowed;
}

template <Packed P>
void SpatialOperator<P>::begin_limits(const S* phi, double time, S* spare) {
    if (scheme_.parameters.is_limited) {
        range_limit_.begin(phi, time, spare);
    }
}

template <Packed P>
interval SpatialOperator<P>::limit(const TakenStep<S>& step, interval range) {
    if (reach_limit_ && limit_reach(step, equation_.at_rest(range))) {
        range = equation_.constraint
                    ? update_.constrain(*equation_.constraint, step.after, step.end)
                    : packs_.range_of(step.after);
    }
    return scheme_.parameters.is_limited ? range_limit_.apply(step, range) : range;
}

/// Says whether there was cause to. `rest` is H's range where φ is flat.
template <Packed P>
bool SpatialOperator<P>::limit_reach(const TakenStep<S>& step, const interval& rest) {
    // A wall does harm only once φ has a kink, which a long step can make before it is reported.
    double cfl = 0;
    for (const AxisLines& lines : derivatives_.slope_lines()) {
        cfl +=
            update_.bounds().speed[lines.layout.axis] * step.length / lines.kernel.axis().spacing;
    }
    const bool looks = speeds_ && (has_kinks_ || cfl > 1);
    if (looks) {
        speeds_->update(step.before, step.time, step.end, update_.bounds().slope);
    }
    const bool has_walls = looks && speeds_->has_walls();
    // Without those, only a front keeps an undershoot: beside a constraint, or a wall that is
    // unseen.
    const bool may_sink = !is_linear_ && magnitude(rest) == 0 &&
                          (second_order_ ? has_kinks_ : static_cast<bool>(equation_.constraint));
    if (!has_walls && !may_sink) {
        return false;
    }
    // A flow turns the slopes. At a wall in a front's way, trusting that would let noise in, and
    // the front would keep all the room that smooth extrema get.
    const bool stops_front = has_walls && !is_linear_;
    const bool turns = (speeds_ && !stops_front) || mesh_.is_curved();
    const Exposure exposure = range_limit_.exposure();
    reach_limit_->apply(step, has_walls ? &*speeds_ : nullptr, rest,
                        turns ? exposure.on_all_faces() : exposure, stops_front && has_kinks_);
    return true;
}

template <Packed P>
interval SpatialOperator<P>::constrain(std::span<S> values, double time) {
    return equation_.constraint ? update_.constrain(*equation_.constraint, values.data(), time)
                                : mesh_.ranks().hull(range_of_numbers(values));
}

} // namespace hamlet::detail
