#pragma once

#include <hamlet/engine/boundary/halo.hpp>
#include <hamlet/engine/derivative/inflections.hpp>
#include <hamlet/engine/grid_update.hpp>
#include <hamlet/engine/kernel_widths.hpp>
#include <hamlet/engine/limits/limits.hpp>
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

    /// Applies the constraints, if there are any, and returns the range of the values on all ranks.
    interval constrain(std::span<S> values, double time);

    [[nodiscard]] const EquationHandle<P>& equation() const { return equation_; }
    [[nodiscard]] GridDerivatives<P>& derivatives() { return derivatives_; }

    [[nodiscard]] std::span<const BoundaryPoint> boundary_points() const {
        return boundary_->points();
    }
    [[nodiscard]] Limits<P>& limits() { return limits_; }
    [[nodiscard]] Packs<P>& packs() { return packs_; }
    [[nodiscard]] Subcells<P>& subcells() { return subcells_; }

    /// Null unless only a narrow band is advanced.
    [[nodiscard]] Band<P>* band() const { return band_; }

    /// Makes φ, which has this `range`, the distance to its zero level within the band. The
    /// `others` are the stepper's arrays.
    void begin_band(S* phi, std::span<S* const> others, const interval& range, bool is_distance);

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
        limits_.transfer(archive);
    }

private:
    void close_ends(const Stage<S>& stage);
    void differentiate(const Stage<S>& stage);
    void complete_for_band(StageReport& report) const;
    Owned<Traversal<P>> make_traversal();
    Owned<SpeedField<P>> make_speed_field(const Dependence& h);

    const Mesh& mesh_;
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
    Band<P>* band_ = nullptr;          ///< The traversal, if it is one.
    Owned<Traversal<P>> traversal_;
    StoredTraversal<P> stored_traversal_; ///< For the steps in which the width is local.
    // Each of these three is null unless the problem needs it.
    Owned<SpeedField<P>> speeds_;
    Owned<SecondOrderTerms<P>> second_order_;
    Owned<LocalWidths<P>> local_widths_;
    Limits<P> limits_;
    bool has_second_derivatives_;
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

    // A band has done the rest on its own rows.
    if (band_ != nullptr) {
        complete_for_band(report);
        return report;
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

/// Adds what holds of any distance, even once its front has vanished, and the explicit limit for
/// curvature.
template <Packed P>
void SpatialOperator<P>::complete_for_band(StageReport& report) const {
    report.output = {-band_->half_width(), band_->half_width()};
    double least = infinity;
    for (std::size_t axis = 0; axis < mesh_.dimension(); ++axis) {
        report.axis[axis].slope = hull(report.axis[axis].slope, interval{-1, 1});
        const double along =
            2 * report.stiffness.hi / math::power<2>(mean_spacing(mesh_.axes()[axis]));
        report.diffusion_rate += along;
        least = std::min(least, along);
    }
    report.diffusion_rate -= least; // Nothing diffuses along the normal.
}

template <Packed P>
HAMLET_SELDOM void SpatialOperator<P>::begin_band(S* phi, std::span<S* const> others,
                                                  const interval& range, bool is_distance) {
    if (!is_distance) {
        static_cast<void>(kernel_rule_.fit(derivatives_.slope_lines(), {}, 1, {}, true));
        derivatives_.scale_alike(half_range_of<S>(range));
    }
    band_->begin(phi, others, is_distance);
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
    : mesh_(mesh), scheme_(scheme), equation_(std::move(equation)),
      derivatives_(mesh, scheme_, plan, threads), kernel_rule_(mesh, scheme_.parameters, plan),
      inflections_(mesh, h), update_(derivatives_, h, direction), packs_(mesh, threads),
      subcells_(packs_),
      halo_(mesh.partition() ? scheme_.parts.block_halo(mesh) : Owned<Halo<P>>(new Halo<P>)),
      boundary_(scheme_.parts.boundary({mesh, *equation_.hamiltonian, derivatives_.slope_lines(),
                                        derivatives_.second_lines(), plan.slopes, plan.diffusing,
                                        *halo_, threads})),
      linear_part_(mesh.is_curved() ? scheme_.parts.linear_part(mesh, threads)
                                    : Owned<LinearPart<P>>()),
      traversal_(make_traversal()), stored_traversal_(derivatives_), speeds_(make_speed_field(h)),
      limits_({packs_, subcells_, update_, equation_, *boundary_, derivatives_.slope_lines(),
               plan.slopes},
              scheme_, h, speeds_ ? &*speeds_ : nullptr),
      has_second_derivatives_(h.second_derivatives.any()) {
    if (band_ != nullptr) {
        update_.connect({.curvature = band_->curvature()}, {});
    } else if (plan.is_damped()) {
        second_order_ = scheme_.parts.second_order({packs_, h, plan.slopes, plan.diffusing,
                                                    boundary_->points(), scheme_.parameters.stages,
                                                    static_cast<bool>(equation_.constraint)});
        update_.connect(second_order_->fields(), second_order_->linearisation());
    } else if (plan.by_series) {
        update_.connect(derivatives_.second_fields(), {});
    } else if (plan.may_widen) {
        local_widths_ = scheme_.parts.local_widths(derivatives_, packs_);
    }
}

template <Packed P>
HAMLET_SELDOM Owned<SpeedField<P>> SpatialOperator<P>::make_speed_field(const Dependence& h) {
    if (!scheme_.parameters.is_limited || h.is_second_order() ||
        !(h.speeds_vary || derivatives_.plan().may_widen)) {
        return {};
    }
    return Owned<SpeedField<P>>(
        new SpeedField<P>(derivatives_, update_, *equation_.update, packs_, h));
}

template <Packed P>
HAMLET_SELDOM SpatialOperator<P>::~SpatialOperator() = default;

template <Packed P>
Owned<Traversal<P>> SpatialOperator<P>::make_traversal() {
    RowConstraint<P>* constraint = equation_.constraint ? &*equation_.constraint : nullptr;
    switch (derivatives_.plan().streaming) {
    case Streaming::none: return Owned<Traversal<P>>(new StoredTraversal<P>(derivatives_));
    case Streaming::band: {
        Owned<Band<P>> band = scheme_.parts.band({derivatives_, constraint});
        band_ = &*band;
        return band;
    }
    case Streaming::all_axes:
        return scheme_.parts.differences(derivatives_, scheme_.parts.cut_sweeps, constraint);
    default: return Owned<Traversal<P>>(new StreamedTraversal<P>(derivatives_));
    }
}

template <Packed P>
void SpatialOperator<P>::survey(const S* phi, double time, double step, const StageReport& recent,
                                const Rates& assumed) {
    limits_.survey(recent);
    PerAxis<interval>& slopes = update_.bounds().slope;
    for (std::size_t axis = 0; axis < mesh_.dimension(); ++axis) {
        slopes[axis] = recent.axis[axis].slope;
        smoothness_[axis] = smoothness(recent.axis[axis].jump, slopes[axis]);
    }
    inflections_.update(*equation_.update, phi, time, slopes);
    if (band_ == nullptr) {
        boundary_->survey(phi, time, step, assumed);
    }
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
    if (band_ != nullptr) {
        band_->set_step(step);
    }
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
interval SpatialOperator<P>::constrain(std::span<S> values, double time) {
    return equation_.constraint ? update_.constrain(*equation_.constraint, values.data(), time)
                                : mesh_.ranks().hull(range_of_numbers(values));
}

} // namespace hamlet::detail
