#pragma once

#include <hamlet/engine/diffusion/axis_damping.hpp>
#include <hamlet/engine/diffusion/hessian.hpp>
#include <hamlet/engine/parts.hpp>

namespace hamlet::detail {

/// The stages of φ_t = T F(φ), which `RateDamping` describes.
template <Packed P>
class DampedRate final : public SecondOrderTerms<P> {
    using S = Element<P>;
    using At = PackPlace<P>;

public:
    HAMLET_SELDOM explicit DampedRate(const SecondOrderContext<P>& context)
        : packs_(context.packs), mesh_(packs_.mesh()), points_(context.points),
          ends_(segment_ends<S>(mesh_, points_)), metric_(packs_),
          hessian_(packs_, context.h, context.diffusing, metric_, points_, ends_),
          rule_(RateDamping::of(context.stages, context.slopes.count())), rate_(new_field()),
          zero_(new_field()), is_constrained_(context.is_constrained) {
        const auto field_if = [&](bool needed) { return needed ? new_field() : nullptr; };
        free_rate_ = field_if(is_constrained_);
        bound_ = field_if(is_constrained_);
        jacobian_.by_curvature = field_if(context.h.curvature);
        jacobian_.damping = field_if(context.h.phi);
        rows_ = {BufferOf<S>(mesh_.size()), BufferOf<S>(mesh_.size()),
                 BufferOf<S>(rule_.is_upwind() ? mesh_.size() : 0),
                 BufferOf<S>(context.h.phi || !ends_.empty() ? mesh_.size() : 0),
                 BufferOf<S>(mesh_.is_embedded() || mesh_.has_boundary_data() ? mesh_.size() : 0)};
        factors_.reserve(mesh_.dimension());
        for (std::size_t axis = 0; axis < mesh_.dimension(); ++axis) {
            jacobian_.diffusivity[axis] = field_if(context.diffusing[axis]);
            jacobian_.speed[axis] = field_if(context.slopes[axis]);
            jacobian_.velocity[axis] =
                field_if(context.slopes[axis] && (rule_.is_upwind() || !ends_.empty()));
            if (context.diffusing[axis] || context.slopes[axis]) {
                const AxisJacobian<S> own{jacobian_.diffusivity[axis], jacobian_.speed[axis],
                                          jacobian_.velocity[axis],
                                          factors_.empty() ? jacobian_.damping : nullptr};
                factor_of_[axis] =
                    &factors_.emplace_back(packs_, axis, sharpening_of(mesh_, context.h, axis),
                                           rule_, own, rows_, points_, ends_);
            }
            coefficients_.insert(
                coefficients_.end(),
                {jacobian_.diffusivity[axis], jacobian_.speed[axis], jacobian_.velocity[axis]});
        }
        coefficients_.push_back(jacobian_.damping);
        std::erase(coefficients_, nullptr);
    }

    [[nodiscard]] const SecondDerivatives<S>& fields() const override { return hessian_.fields(); }
    [[nodiscard]] const Linearisation<S>& linearisation() const override { return jacobian_; }

    Stage<S> differentiate(const Stage<S>& stage) override {
        hessian_.compute(stage.input, stage.before);
        Stage<S> of_rate = stage;
        of_rate.base = zero_;
        of_rate.output = rate_;
        of_rate.step = 1;
        of_rate.carry = 0;
        return of_rate;
    }

    void advance(const Stage<S>& stage, double step, FunctionRef<void(S*)> constrain,
                 StageReport& report) override {
        bound_diffusivities();
        follow_data(step, stage.before);
        if (is_constrained_) {
            hold_at_bounds(stage.input, constrain);
        }
        for (AxisDamping<P>& factor : factors_) {
            // Unlike their sum, the greatest of the axes is the same however the grid is cut.
            report.diffusion_rate =
                std::max(report.diffusion_rate, static_cast<double>(factors_.size()) *
                                                    factor.damp(rate_, step, stage.before));
        }
        const P carry = as<P>(stage.carry);
        const P length = as<P>(stage.step);
        const P worst(std::numeric_limits<S>::infinity());
        packs_.each([&](const At& at) {
            const P rate = is_constrained_ ? at[rate_] + at[free_rate_] : at[rate_];
            const P base = at[stage.base];
            const P output = base + (carry * (at[stage.input] - base) + length * rate);
            at.set(stage.output, output);
            packs_.note(at, xsimd::select(xsimd::isnan(rate), worst, output));
        });
        report.output = packs_.take_range();
        report.fault += 0 * magnitude(report.output);
    }

private:
    S* new_field() { return storage_.emplace_back(mesh_.size()).data(); }

    /// Curvature diffuses along level sets, which may turn any way.
    void bound_diffusivities() {
        if (jacobian_.by_curvature != nullptr) {
            packs_.each([&](const At& at) {
                const P more =
                    xsimd::max(P(0.0), at[jacobian_.by_curvature]) * at[hessian_.per_gradient()];
                for (S* diffusivity : std::span(jacobian_.diffusivity).first(mesh_.dimension())) {
                    at.set(diffusivity, at[diffusivity] + more);
                }
            });
        }
        if (mesh_.is_curved()) {
            metric_.bound_along_grid(jacobian_.diffusivity);
        }
    }

    /// Leaves a node a `share` of its own equation, and gives it the rate of some data for the
    /// rest.
    void follow(std::size_t node, double share, double data_rate) {
        rate_[node] = as<S>(share == 0 ? data_rate : data_rate + share * (rate_[node] - data_rate));
        for (S* coefficient : coefficients_) {
            coefficient[node] *= as<S>(share);
        }
    }

    /// A node on Dirichlet data has the data's rate, which T passes on. One in a narrow gap from it
    /// is so stiff that the factor of another axis would spread its rate. It follows the data in
    /// part, which changes its value by the cube of a cell.
    void follow_data(double step, const StageTime& stage) {
        constexpr double most_stiffer = 2; // Than a node with whole cells.
        S* shares = rows_.lower.data();
        S* rates = rows_.upper.data();
        for (const SegmentEnd<S>& end : ends_) {
            shares[end.point().node] = 1;
        }
        for (const SegmentEnd<S>& end : ends_) {
            const BoundaryPoint& point = end.point();
            const double regular = end.has_value() ? stiffness(point.node) : 0;
            if (regular > 0) {
                const S share = as<S>(most_stiffer * regular /
                                      (regular + factor_of_[point.axis]->stiffness_of_gap(end)));
                if (share > 0 && share < shares[point.node]) {
                    shares[point.node] = share;
                    rates[point.node] = as<S>(point.datum.change(stage) / step);
                }
            }
        }
        for (const SegmentEnd<S>& end : ends_) {
            if (const std::size_t node = end.point().node; shares[node] < 1) {
                follow(node, std::exchange(shares[node], 1), rates[node]);
            }
        }
        for (const BoundaryPoint& point : points_) {
            if (point.on_face && point.takes_value()) {
                follow(point.node, 0, point.datum.change(stage) / step);
            }
        }
    }

    [[nodiscard]] double stiffness(std::size_t node) const {
        double sum = 0;
        for (std::size_t axis = mesh_.dimension(), rest = node; axis-- > 0;
             rest /= mesh_.axes()[axis].size()) {
            if (factor_of_[axis] != nullptr) {
                sum += factor_of_[axis]->stiffness(node, rest % mesh_.axes()[axis].size());
            }
        }
        return sum;
    }

    /// A node that F presses against a bound does not move, so T must not spread its rate. It gets
    /// that back afterwards, for the constraint to cut.
    void hold_at_bounds(const S* phi, FunctionRef<void(S*)> constrain) {
        const P far(std::numeric_limits<S>::max());
        packs_.each(
            [&](const At& at) { at.set(bound_, xsimd::select(at[rate_] < P(0.0), -far, far)); });
        constrain(bound_);
        const P rounding(4 * std::numeric_limits<S>::epsilon());
        packs_.each([&](const At& at) {
            const auto held = xsimd::abs(at[bound_] - at[phi]) <= rounding * xsimd::abs(at[phi]);
            at.set(free_rate_, xsimd::select(held, at[rate_], P(0.0)));
            at.set(rate_, xsimd::select(held, P(0.0), at[rate_]));
            for (S* coefficient : coefficients_) {
                at.set(coefficient, xsimd::select(held, P(0.0), at[coefficient]));
            }
        });
    }

    Packs<P>& packs_;
    const Mesh& mesh_;
    std::span<const BoundaryPoint> points_;
    std::vector<SegmentEnd<S>> ends_;
    MetricFields<P> metric_;
    Hessian<P> hessian_;
    RateDamping rule_;
    std::vector<BufferOf<S>> storage_;
    S* rate_;
    const S* zero_;
    bool is_constrained_;
    S* free_rate_ = nullptr;
    S* bound_ = nullptr;
    Linearisation<S> jacobian_;
    std::vector<S*> coefficients_; ///< All the fields of which J is made.
    DampingRows<S> rows_;
    std::vector<AxisDamping<P>> factors_;
    PerAxis<const AxisDamping<P>*> factor_of_{};
};

template <Packed P>
Owned<SecondOrderTerms<P>> make_damped_rate(const SecondOrderContext<P>& context) {
    return Owned<SecondOrderTerms<P>>(new DampedRate<P>(context));
}

} // namespace hamlet::detail
