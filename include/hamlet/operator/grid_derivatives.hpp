#pragma once

#include <hamlet/numeric/threads.hpp>
#include <hamlet/operator/backend.hpp>
#include <hamlet/operator/boundary/end_slopes.hpp>
#include <hamlet/operator/rows.hpp>

namespace hamlet::detail {

/// The derivatives of φ along each axis: their lines, their sweeps, and their values where those
/// are stored.
template <Real T>
class GridDerivatives {
    using S = Element<T>;

public:
    /// The mesh must outlive this object.
    HAMLET_SELDOM GridDerivatives(const Mesh& mesh, const CompiledScheme<T>& scheme,
                                  const OperatorPlan& plan, const Schedule<T>& schedule,
                                  std::size_t threads, Workers<T> workers)
        : mesh_(mesh), scheme_(scheme), plan_(plan), schedule_(schedule), threads_(threads),
          workers_(std::move(workers)), rows_(mesh) {
        const std::size_t axes = mesh.dimension();
        const SchemeParameters& parameters = scheme.parameters;
        lines_.reserve(2 * axes);
        for (std::size_t k = 0; k < (plan.by_series ? 2 : 1) * axes; ++k) {
            lines_.push_back(scheme.lines(mesh, k % axes, parameters.quadrature,
                                          k < axes && parameters.mapped,
                                          k < axes && plan.slopes[k]));
        }
        for (std::size_t axis = 0; axis < axes; ++axis) {
            if (schedule.swept[axis]) {
                slope_sweeps_[axis] = make_sweeps(slope_lines()[axis], scheme_.slope);
            }
            if (schedule.buffered[axis]) {
                slopes_[axis] = {new_field(), new_field()};
            }
            if (plan.by_series && plan.diffusing[axis]) {
                second_sweeps_[axis] = make_sweeps(second_lines()[axis], scheme_.second_derivative);
                second_fields_.along[axis] = second_[axis] = new_field();
            }
        }
    }
    GridDerivatives(const GridDerivatives&) = delete;
    GridDerivatives& operator=(const GridDerivatives&) = delete;
    HAMLET_SELDOM ~GridDerivatives() = default;

    [[nodiscard]] const Mesh& mesh() const { return mesh_; }
    [[nodiscard]] const OperatorPlan& plan() const { return plan_; }
    [[nodiscard]] const Schedule<T>& schedule() const { return schedule_; }
    [[nodiscard]] const CompiledScheme<T>& scheme() const { return scheme_; }
    [[nodiscard]] const Derivative<T>& slope_rule() const { return scheme_.slope; }
    [[nodiscard]] std::size_t threads() const { return threads_; }
    [[nodiscard]] const Workers<T>& workers() const { return workers_; }
    [[nodiscard]] const Rows& rows() const { return rows_; }

    [[nodiscard]] std::span<AxisLines> slope_lines() {
        return std::span(lines_).first(mesh_.dimension());
    }
    /// The lines for second derivatives. There are none without the D_0 series.
    [[nodiscard]] std::span<AxisLines> second_lines() {
        return std::span(lines_).subspan(mesh_.dimension());
    }

    /// p⁻ and p⁺ along each axis, or null where they are not stored.
    [[nodiscard]] const PerAxis<std::array<S*, 2>>& slopes() const { return slopes_; }
    /// The results of the D_0 series.
    [[nodiscard]] const SecondDerivatives<S>& second_fields() const { return second_fields_; }
    /// How the present state is scaled along an axis.
    [[nodiscard]] ScalingFor<T>& scaling(std::size_t axis) { return scalings_[axis]; }

    void set_scaling(std::size_t axis, const ScalingRule& rule) {
        if constexpr (OnDevice<T>) {
            scalings_[axis] = rule;
        } else {
            scalings_[axis] = rule.for_range<S>(rule.range);
        }
    }

    /// The `scaling` as a formula sees it.
    [[nodiscard]] ScalingOf<LaneWide<T>> present_scaling(std::size_t axis) const {
        if constexpr (OnDevice<T>) {
            return workers_->scaling(scalings_[axis]);
        } else {
            return scalings_[axis];
        }
    }

    /// Gives every axis the scaling for a convex H and this range of φ.
    HAMLET_SELDOM void scale_all_axes(const interval& range) {
        for (const AxisLines& lines : slope_lines()) {
            set_scaling(lines.layout.axis, {.range = range, .span = lines.kernel.axis().span});
        }
    }

    [[nodiscard]] Owned<Sweeps<T>> make_sweeps(const AxisLines& lines,
                                               const Derivative<T>& rule) const {
        return scheme_.sweeps(mesh_, lines, rule, workers_);
    }

    /// Stores p⁻ and p⁺ along an axis, for the whole grid.
    [[gnu::noinline]] void store_slopes(const S* phi, std::size_t axis) {
        slope_sweeps_[axis]->store(phi, scalings_[axis], slopes_[axis]);
        divide_by_jacobian(lines_[axis], slopes_[axis]);
        impose_ends(phi, axis);
    }

    /// Gives the stored slopes what the boundary prescribes.
    [[gnu::noinline]] void impose_ends(const S* phi, std::size_t axis) {
        const AxisLines& lines = lines_[axis];
        const std::array<S*, 2> sides = slopes_[axis];
        if constexpr (OnDevice<T>) {
            impose_ends_on_device(*workers_, lines, phi, sides);
        } else {
            constexpr std::size_t worth_threads = 256;
            const bool has_ends = !lines.ends[0].inflow.empty() || !lines.ends[1].inflow.empty();
            parallel_for(has_ends ? lines.layout.count : 0,
                         lines.layout.count < worth_threads ? 1 : threads_,
                         [&](std::size_t line, std::size_t /*thread*/) {
                             for (std::size_t end = 0; end < 2; ++end) {
                                 if (!lines.ends[end].inflow.empty()) {
                                     const std::size_t node = lines.layout.end_node(end, line);
                                     impose_end_slopes<S>(phi + node, lines.layout.stride, lines,
                                                          end, line, lines.layout.nodes,
                                                          {sides[0] + node, sides[1] + node});
                                 }
                             }
                         });
        }
    }

    /// `Sweeps::stream` along the last axis.
    bool stream_slopes(const S* phi, typename Sweeps<T>::Take take) {
        const std::size_t last = mesh_.dimension() - 1;
        return slope_sweeps_[last]->stream(phi, scalings_[last], take);
    }

    /// Runs the D_0 series along each axis that needs it.
    void store_second_derivatives(const S* phi) {
        for (std::size_t axis = 0; axis < mesh_.dimension(); ++axis) {
            if (second_sweeps_[axis]) {
                second_sweeps_[axis]->store(phi, unscaled(), {second_[axis], second_[axis]});
            }
        }
    }

    /// Points a row, whose position is already set, to the stored slopes.
    void point_to_stored(Row<S>& row) const {
        const auto from_first = [&](const S* field) {
            return field == nullptr ? nullptr : field + row.first;
        };
        for (std::size_t axis = 0, axes = mesh_.dimension(); axis < axes; ++axis) {
            row.axis[axis].left = from_first(slopes_[axis][0]);
            row.axis[axis].right = from_first(slopes_[axis][1]);
        }
    }

    /// Visits every row of the domain, once all slopes are stored.
    [[gnu::noinline]] void visit_stored_rows(const RowSink<T>& sink) const {
        if constexpr (OnDevice<T>) {
            sink([&](std::size_t axis) {
                return std::array{read<T>(slopes_[axis][0]), read<T>(slopes_[axis][1])};
            });
        } else {
            parallel_for(rows_.size(), threads_, [&](std::size_t item, std::size_t thread) {
                Row<S> row;
                rows_.find(item, row);
                point_to_stored(row);
                sink(row, thread);
            });
        }
    }

    HAMLET_SELDOM void transfer(Archive& archive, bool has_second_derivatives) {
        for (AxisLines& lines : slope_lines()) {
            transfer(archive, lines.kernel);
            for (std::size_t end = 0; end < 2; ++end) {
                const std::string name = concatenate("ends_", lines.layout.axis, "_", end);
                for (Inflow& inflow : lines.ends[end].inflow) {
                    archive(name, inflow.entering, inflow.admissible);
                }
            }
        }
        // The format has room for the D_0 series with any scheme, since the scheme may change.
        for (std::size_t axis = 0; axis < mesh_.dimension() && has_second_derivatives; ++axis) {
            if (plan_.by_series) {
                transfer(archive, second_lines()[axis].kernel);
            } else {
                archive("kernels", 0.0);
            }
        }
    }

private:
    static void transfer(Archive& archive, AxisKernel& kernel) {
        double alpha = kernel.alpha();
        archive("kernels", alpha);
        if (alpha != kernel.alpha() && alpha > 0) {
            kernel.set_alpha(alpha);
        }
    }

    static ScalingFor<T> unscaled() {
        if constexpr (OnDevice<T>) {
            return {};
        } else {
            return {1, 1, infinity};
        }
    }

    S* new_field() { return fields_.emplace_back(mesh_.size()).data(); }

    /// φ_x = φ_ξ / x_ξ on a mapped axis: [CSY], section 3.1.
    void divide_by_jacobian(const AxisLines& lines, std::array<S*, 2> sides) const {
        const LineLayout& layout = lines.layout;
        parallel_for(
            lines.jacobian.empty() ? 0 : mesh_.size() / layout.stride, threads_,
            [&](std::size_t layer, std::size_t /*thread*/) {
                const S factor = as<S>(1 / lines.jacobian[layout.offset + layer % layout.nodes]);
                for (S* side : sides) {
                    for (S& slope : std::span(side + layer * layout.stride, layout.stride)) {
                        slope *= factor;
                    }
                }
            });
    }

    const Mesh& mesh_;
    CompiledScheme<T> scheme_;
    OperatorPlan plan_;
    Schedule<T> schedule_;
    std::size_t threads_;
    Workers<T> workers_;
    Rows rows_;

    std::vector<AxisLines> lines_; ///< For each slope, and then for each second derivative.
    PerAxis<Owned<Sweeps<T>>> slope_sweeps_;
    PerAxis<Owned<Sweeps<T>>> second_sweeps_;
    std::vector<BufferOf<S>> fields_;
    PerAxis<std::array<S*, 2>> slopes_{};
    PerAxis<S*> second_{};
    SecondDerivatives<S> second_fields_;
    PerAxis<ScalingFor<T>> scalings_{};
};

} // namespace hamlet::detail
