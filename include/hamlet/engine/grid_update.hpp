#pragma once

#include <hamlet/engine/grid_derivatives.hpp>

#include <vector>

namespace hamlet::detail {

/// Runs an equation's row kernels over a grid, and gathers the extremes that threads and ranks
/// meet.
template <Packed P>
class GridUpdate {
    using S = Element<P>;

public:
    HAMLET_SELDOM GridUpdate(GridDerivatives<P>& derivatives, const Dependence& h, double direction)
        : derivatives_(derivatives), mesh_(derivatives.mesh()), met_(derivatives.threads()) {
        inputs_.bounds.direction = direction;
        inputs_.bounds.slope.fill(nothing<double>());
        inputs_.is_graded = !std::ranges::all_of(mesh_.whole_axes(), &Axis::is_uniform);
        inputs_.is_embedded = mesh_.is_embedded();
        for (std::size_t axis = 0; axis < mesh_.dimension(); ++axis) {
            const std::span<const double> nodes = mesh_.axes()[axis].nodes();
            if (h.coordinates[axis] || mesh_.is_curved()) {
                S* position = tables_.emplace_back(nodes.size()).data();
                std::ranges::transform(nodes, position, [](double x) { return as<S>(x); });
                inputs_.position[axis] = position;
            }
            const AxisLines& lines = derivatives.slope_lines()[axis];
            if (inputs_.is_graded) {
                inputs_.per_width[axis] = per_width(mesh_.whole_axes()[axis], lines);
            }
            if (!lines.jacobian.empty()) {
                inputs_.bounds.jacobian[axis] = &lines.jacobian[lines.layout.offset];
            }
        }
    }

    [[nodiscard]] GlobalBounds& bounds() { return inputs_.bounds; }

    /// Where every stage reads its second derivatives, and leaves its linearisation.
    void connect(const SecondDerivatives<S>& second, const Linearisation<S>& linearised) {
        inputs_.second = second;
        inputs_.linearised = linearised;
    }

    /// A stage of an H of first order that also leaves its speeds in these fields.
    void probe(RowUpdate<P>& update, Traversal<P>& traversal, const Stage<S>& stage,
               const PerAxis<S*>& speeds) {
        inputs_.linearised.speed = speeds;
        inputs_.wants_speeds = true;
        // Beside so great a speed no bound counts as loose, and so none is subdivided.
        const PerAxis<double> typical = inputs_.bounds.speed;
        inputs_.bounds.speed.fill(1e30);
        advance(update, traversal, stage, stage.input);
        inputs_.bounds.speed = typical;
        inputs_.wants_speeds = false;
    }

    /// Writes the stage's output at the rows of a traversal. It reports on this process alone.
    StageReport advance(RowUpdate<P>& update, Traversal<P>& traversal, const Stage<S>& stage,
                        const S* swept) {
        inputs_.stage = stage;
        update.begin_stage(inputs_);
        clear();
        traversal.visit_rows(swept, {update, inputs_, met_.data()});
        StageReport report = merged();
        // On a mapped axis, the kernel is fitted to the speed in its uniform coordinate.
        for (const AxisLines& lines : derivatives_.slope_lines()) {
            if (auto& along = report.axis[lines.layout.axis]; !lines.jacobian.empty()) {
                along.speed = along.crossing * lines.kernel.axis().spacing;
            }
        }
        return report;
    }

    /// Holds `values` within their bounds at some time, and returns their range on all ranks.
    interval constrain(RowConstraint<P>& constraint, S* values, double time) {
        constraint.set_time(time);
        clear();
        parallel_for(derivatives_.rows().size(), met_.size(),
                     [&](std::size_t item, std::size_t thread) {
                         Row<S> row;
                         derivatives_.rows().find(item, row);
                         constraint.apply(values, row, met_[thread]);
                     });
        const StageReport report = merged();
        for (std::size_t node = 0; report.fault != 0 && node < mesh_.size(); ++node) {
            if (!std::isfinite(values[node]) && mesh_.holds(node)) {
                fail("a constraint makes phi ", values[node], " at ", mesh_.place(node),
                     ", t = ", rounded(time), "; it must be defined at every node");
            }
        }
        return mesh_.ranks().hull(report.output);
    }

    /// Merges the reports of all ranks, in one reduction.
    void merge_on_ranks(StageReport& report) const {
        if (!mesh_.partition()) {
            return;
        }
        std::array<double, 7 * most_axes + 8> greatest{};
        const auto each = [&](const auto& visit) {
            double* next = greatest.data();
            const auto range = [&](interval& ends) {
                visit(ends.lo, *next++, -1);
                visit(ends.hi, *next++, 1);
            };
            for (auto& along : std::span(report.axis).first(mesh_.dimension())) {
                for (double* part : {&along.speed, &along.crossing, &along.jump}) {
                    visit(*part, *next++, 1);
                }
                range(along.slope);
                range(along.diffusivity);
            }
            for (interval* ends : {&report.damping, &report.output, &report.stiffness}) {
                range(*ends);
            }
            visit(report.diffusion_rate, *next++, 1);
        };
        each([](double& own, double& shared, double sign) { shared = sign * own; });
        greatest.back() = report.fault == 0 ? 0 : 1;
        mesh_.ranks().maximise(greatest);
        each([](double& own, double& shared, double sign) { own = sign * shared; });
        report.fault = greatest.back() == 0 ? 0 : std::nan("");
    }

private:
    /// One over the width that the CFL number counts at each node: that of its narrower cell.
    const S* per_width(const Axis& axis, const AxisLines& lines) {
        BufferOf<S>& factors = tables_.emplace_back(lines.layout.nodes);
        for (std::size_t node = 0; node < factors.size(); ++node) {
            const std::size_t index = lines.layout.offset + node;
            const auto cell = static_cast<std::ptrdiff_t>(index);
            factors[node] =
                as<S>(1 / (lines.jacobian.empty()
                               ? std::min(width_of(axis, cell - 1), width_of(axis, cell))
                               : lines.jacobian[index] * mean_spacing(axis)));
        }
        return factors.data();
    }

    void clear() {
        for (Extremes<P>& met : met_) {
            met.clear(mesh_.dimension());
        }
    }

    [[nodiscard]] StageReport merged() const { return report_of<P>(met_, mesh_.dimension()); }

    GridDerivatives<P>& derivatives_;
    const Mesh& mesh_;
    StageInputs<S> inputs_{};
    std::vector<BufferOf<S>> tables_;
    std::vector<Extremes<P>> met_; ///< By each thread.
};

} // namespace hamlet::detail
