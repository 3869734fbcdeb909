#pragma once

#include <hamlet/operator/boundary/classify.hpp>
#include <hamlet/operator/boundary/end_slopes.hpp>
#include <hamlet/operator/boundary/reflections.hpp>

#include <vector>

namespace hamlet::detail {

/// The conditions of a domain with boundary data or with a geometry. Each point of the boundary is
/// classified once a step, and closed once a stage.
template <Real T, std::size_t D>
class DataConditions final : public OpenEnds<T, D> {
    using S = Element<T>;
    static constexpr bool can_be_embedded = D <= most_embedded_axes;

public:
    HAMLET_SELDOM explicit DataConditions(const BoundaryContext<S>& context)
        : OpenEnds<T, D>(context),
          points_(this->mesh_, context.slope_lines, context.slopes | context.diffusing,
                  !context.second_lines.empty()),
          step_{this->context_, this->mesh_, this->h_, points_},
          has_data_(context.mesh.has_boundary_data()),
          fits_(context.mesh.is_embedded() ? points_.all().size() : 0),
          fitted_(context.mesh.is_embedded() ? points_.all().size() : 0) {
        for (const BoundaryPoint& point : points_.all()) {
            const std::size_t count = context.slope_lines[point.axis].layout.count;
            ends_at(point).inflow.resize(count);
            ends_at(point).data.resize(count);
            if (!context.second_lines.empty() && context.diffusing[point.axis]) {
                context.second_lines[point.axis].ends[point.end].data.resize(count);
            }
        }
    }

    void prepare(const S* phi, double time, double step, const Rates& allowed) override {
        step_.length = step;
        step_.allowed = allowed;
        fetch_halo(phi);
        const double signed_step = this->h_.direction() * step;
        points_.sample({time, time + signed_step / 2, time + signed_step});
        this->mesh_.ranks().check();
        prepare_fits();
        each_point([&](std::size_t k, BoundaryPoint& point) {
            if (!fitted_.empty() || point.data != nullptr) {
                fit(k, phi);
                classify(state(k, phi, time, {}), point, ends_at(point).inflow[point.line]);
            }
        });
        classified_ = phi;
        if (this->mesh_.has(Boundary::Kind::state_constraint)) {
            this->mesh_.ranks().together([&] { check_constraints(time); });
        }
    }

    double close_slopes(const StageState<S>& stage, const PerAxis<double>& linear_part) override {
        fetch_halo(stage.phi);
        Coordinates<D> gradient{};
        std::copy_n(linear_part.begin(), D, gradient.begin());
        const bool is_fitted = std::exchange(classified_, nullptr) == stage.phi;
        each_point([&](std::size_t k, const BoundaryPoint& point) {
            if (!is_fitted) {
                fit(k, stage.phi);
            }
            ends_at(point).data[point.line] =
                end_data(state(k, stage.phi, stage.time, stage.in_step), gradient);
        });
        double largest = 0;
        for (const AxisLines& lines : this->context_.slope_lines) {
            const double cell = lines.kernel.axis().spacing;
            const double weight = lines.kernel.departure_weight();
            for (const LineEnds& ends : lines.ends) {
                for (const EndData& data : ends.data) {
                    largest = std::max({largest, weight * std::abs(data.departure),
                                        cell * std::abs(data.derivative[0]),
                                        cell * cell * std::abs(data.derivative[1])});
                }
            }
        }
        return has_data_ ? this->mesh_.ranks().greatest(largest) : largest;
    }

    void close_second_derivatives(const StageState<S>& stage,
                                  const PerAxis<std::array<S*, 2>>& slopes) override {
        const std::span<AxisLines> lines = this->context_.second_lines;
        for (std::size_t axis = 0; axis < D; ++axis) {
            const Axis& whole = this->mesh_.whole_axes()[axis];
            for (std::size_t end = 0; end < 2 && this->context_.diffusing[axis]; ++end) {
                if (whole.ends()[end].kind == Boundary::Kind::neumann) {
                    this->context_.halo.fetch_inward(
                        stage.phi, axis, end, node_at_width(lines[axis].kernel, end, whole.size()));
                }
            }
        }
        each_point([&](std::size_t k, const BoundaryPoint& point) {
            if (auto& all = lines[point.axis].ends[point.end].data; !all.empty()) {
                EndData& data = all[point.line] = ends_at(point).data[point.line];
                data.reflection =
                    reflection(state(k, stage.phi, stage.time, stage.in_step), data, slopes);
            }
        });
    }

    interval impose_values(S* phi, const StageTime& in_step) override {
        interval range = nothing<double>();
        // An end node of one line can be a clustered node of another, so the clusters move first.
        for (const bool with_cluster : {true, false}) {
            for (const BoundaryPoint& point : points_.all()) {
                if (point.on_face && point.takes_value() &&
                    (point.clustered > 0 || !with_cluster)) {
                    S* at_end = phi + point.node;
                    const double value = point.datum.at(in_step);
                    if (with_cluster) {
                        const AxisLines& lines = this->context_.slope_lines[point.axis];
                        move_cluster(at_end, lines.layout.stride, lines, point.end, point.clustered,
                                     value);
                    } else {
                        range = hull(range, as_interval<double>(*at_end = as<S>(value)));
                    }
                }
            }
        }
        return range;
    }

    double penalise_fits(S* phi) override {
        // A residual is gone once a wave has crossed half a cell. A faster rate costs accuracy.
        constexpr double per_cell = 2;
        double largest = 0;
        for (std::size_t k = 0; k < fitted_.size(); ++k) {
            if (const BoundaryPoint& point = points_.all()[k]; point.is_grazed()) {
                const double cells = point.grazing * step_.length /
                                     this->context_.slope_lines[point.axis].kernel.axis().spacing;
                largest =
                    std::max(largest, fits_.penalise(k, phi, std::min(1.0, per_cell * cells)));
            }
        }
        return largest;
    }

    [[nodiscard]] std::span<const BoundaryPoint> points() const override { return points_.all(); }

    [[nodiscard]] bool lets_waves_in() const override {
        return OpenEnds<T, D>::lets_waves_in() ||
               std::ranges::any_of(points_.all(), &BoundaryPoint::lets_in);
    }

    void transfer(Archive& archive) override {
        for (BoundaryPoint& point : points_.all()) {
            archive(concatenate("sites_", point.axis, "_", point.end), point.condition, point.held);
        }
        if (this->mesh_.is_embedded()) {
            fits_.transfer(archive);
        }
    }

private:
    LineEnds& ends_at(const BoundaryPoint& point) {
        return this->context_.slope_lines[point.axis].ends[point.end];
    }

    void check_constraints(double time) const {
        for (const BoundaryPoint& point : points_.all()) {
            if (point.kind == Boundary::Kind::state_constraint &&
                (point.viscous || std::isnan(point.normal_slope))) {
                fail(point.viscous ? "noise crosses" : "no control keeps paths from crossing",
                     " the state constraint at ", this->mesh_.place(point.node),
                     ", t = ", rounded(time),
                     point.viscous ? "; use neumann(0) to reflect it, or Dirichlet data"
                                   : "; give Dirichlet data there, as the cost of leaving");
            }
        }
    }

    void fetch_halo(const S* phi) {
        if (has_data_) {
            this->context_.halo.fetch_beside(phi);
        }
    }

    void prepare_fits() {
        if constexpr (can_be_embedded) {
            std::array<KernelWidths, D> widths{};
            for (std::size_t axis = 0; axis < D; ++axis) {
                widths[axis] = step_.widths(axis);
            }
            if (this->mesh_.is_embedded()) {
                fits_.prepare(this->mesh_.cut(), points_.all(), widths, this->context_.threads);
            }
        }
    }

    void fit([[maybe_unused]] std::size_t k, [[maybe_unused]] const S* phi) {
        if constexpr (can_be_embedded) {
            if (!fitted_.empty()) {
                fitted_[k] = fits_(k, points_.all()[k], phi, step_.widths(points_.all()[k].axis));
            }
        }
    }

    [[nodiscard]] BoundaryState<S, D> state(std::size_t k, const S* phi, double time,
                                            StageTime stage) const {
        static constexpr FittedDerivatives<D> none{};
        return {step_, k, points_.all()[k], phi, time, stage, fitted_.empty() ? none : fitted_[k]};
    }

    void each_point(const auto& visit) {
        constexpr std::size_t worth_threads = 64;
        const std::span<BoundaryPoint> all = points_.all();
        parallel_for(all.size(), all.size() < worth_threads ? 1 : this->context_.threads,
                     [&](std::size_t k, std::size_t /*thread*/) { visit(k, all[k]); });
    }

    BoundaryPoints<D> points_;
    BoundaryStep<S, D> step_;
    bool has_data_;
    EmbeddedFits<std::min(D, most_embedded_axes)> fits_;
    std::vector<FittedDerivatives<D>>
        fitted_; ///< For the last state that was classified or closed.
    /// The classified φ, until the first stage has reused its fits.
    const S* classified_ = nullptr;
};

template <Real T, std::size_t D>
Owned<BoundaryConditions<Element<T>>>
make_data_conditions(const BoundaryContext<Element<T>>& context) {
    if (!context.mesh.geometry() && !context.mesh.has_boundary_data()) {
        return make_open_ends<T, D>(context);
    }
    return Owned<BoundaryConditions<Element<T>>>(new DataConditions<T, D>(context));
}

} // namespace hamlet::detail
