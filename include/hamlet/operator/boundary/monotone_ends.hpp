#pragma once

#include <hamlet/numeric/minimise.hpp>
#include <hamlet/operator/boundary/inflow.hpp>
#include <hamlet/operator/boundary/riemann.hpp>

// The ends of the first-order scheme on a tensor grid. A continuation of higher order would spoil
// its monotonicity. So each end has one slope outside, and its node takes the solution of the
// Riemann problem between that and the slope of its cell. That is Godunov's flux, which is
// monotone for every H [Osher-Shu].
namespace hamlet::detail {

template <Real T, std::size_t D>
class MonotoneEnds final : public BoundaryConditions<Element<T>> {
    using S = Element<T>;
    using V = InDoubles<T>;
    using Condition = BoundaryPoint::Condition;

public:
    /// `data` samples the boundary's data, and decides where φ takes Dirichlet values.
    MonotoneEnds(const BoundaryContext<S>& context, Owned<BoundaryConditions<S>> data)
        : context_(context), mesh_(context.mesh),
          h_(static_cast<const LaneHamiltonian<D, V>&>(context.hamiltonian)),
          data_(std::move(data)) {
        for (AxisLines& lines : context_.slope_lines) {
            for (std::size_t end = 0; end < 2; ++end) {
                LineEnds& ends = lines.ends[end];
                is_open_[lines.layout.axis][end] =
                    std::exchange(ends.is_open, false) && context_.slopes[lines.layout.axis];
                if (is_open_[lines.layout.axis][end]) {
                    ends.data.resize(ends.inflow.size());
                }
            }
        }
    }

    /// Outside an open end lies the slope that the data had there. If ∂H/∂x or ∂H/∂φ drives that
    /// slope, it follows the cell's for as long as waves leave, and then drifts as they demand.
    void survey(const S* phi, double time, double step, const Rates& /*assumed*/) override {
        each_open_end(phi, time, [&](const End& end, Inflow& inflow, EndData& /*data*/) {
            const Partials<D> partials = h_.partials(end.inside);
            const double force = partials.force[end.axis];
            const bool leaves = (end.inward() * partials.speeds[end.axis]).hi < 0;
            if (!(width(inflow.admissible) < infinity) || (force != 0 && leaves)) {
                inflow.admissible = as_interval(end.slope());
            }
            allow_drift(inflow, force, step);
        });
    }

    void prepare(const S* phi, double time, double step, const Rates& allowed) override {
        data_->prepare(phi, time, step, allowed);
    }

    double close_slopes(const StageState<S>& stage, const PerAxis<double>& /*linear*/) override {
        each_open_end(stage.phi, stage.time, [&](const End& end, Inflow& inflow, EndData& data) {
            const auto [least, most] = inflow.admissible;
            close(end, riemann_slope(end, std::clamp(end.slope(), least, most)), data);
        });
        for (const BoundaryPoint& point : data_->points()) {
            const End end = end_at(stage.phi, stage.time, point.axis, point.end, point.node);
            double slope = end.slope();
            if (point.kind == Boundary::Kind::neumann) {
                slope = riemann_slope(end, point.given(stage.in_step, stage.phi));
            } else if (point.condition != Condition::outflow) {
                slope = inward_at(point.end) * point.normal_slope;
            }
            close(end, slope, context_.slope_lines[point.axis].ends[point.end].data[point.line]);
        }
        return 0;
    }

    interval impose_values(S* phi, const StageTime& in_step) override {
        return data_->impose_values(phi, in_step);
    }

    [[nodiscard]] std::span<const BoundaryPoint> points() const override { return data_->points(); }

    /// Under a monotone scheme, whatever passes the range of φ has come in at an end.
    [[nodiscard]] bool lets_waves_in() const override { return true; }

    void transfer(Archive& archive) override { data_->transfer(archive); }

private:
    /// One end of one line.
    struct End {
        std::size_t axis;
        std::size_t side;
        Point<double, D> inside;

        [[nodiscard]] double slope() const { return inside.slope[axis]; }
        [[nodiscard]] double inward() const { return inward_at(side); }
    };

    [[nodiscard]] End end_at(const S* phi, double time, std::size_t axis, std::size_t side,
                             std::size_t node) const {
        End end{axis, side, context_.halo.state(mesh_, phi, node)};
        end.inside.time = time;
        return end;
    }

    void each_open_end(const S* phi, double time,
                       FunctionRef<void(const End&, Inflow&, EndData&)> visit) {
        constexpr std::size_t worth_threads = 64;
        context_.halo.fetch_beside(phi);
        for (std::size_t face = 0; face < 2 * D; ++face) {
            const LineLayout& layout = context_.slope_lines[face / 2].layout;
            LineEnds& ends = context_.slope_lines[face / 2].ends[face % 2];
            parallel_for(
                is_open_[face / 2][face % 2] ? layout.count : 0,
                layout.count < worth_threads ? 1 : context_.threads,
                [&](std::size_t line, std::size_t /*thread*/) {
                    visit(end_at(phi, time, face / 2, face % 2, layout.end_node(face % 2, line)),
                          ends.inflow[line], ends.data[line]);
                });
        }
    }

    /// The slope at which H is least between p⁻ and p⁺ if p⁻ ≤ p⁺, and otherwise greatest.
    [[nodiscard]] double riemann_slope(const End& end, double outside) const {
        if (outside == end.slope()) {
            return outside;
        }
        const interval slopes = between(outside, end.slope());
        const interval inward = end.inward() * h_.speeds_over(end.inside, end.axis, slopes);
        if (inward.hi <= 0 || inward.lo >= 0) {
            return inward.hi <= 0 ? end.slope() : outside;
        }
        const double sense = end.inward() * (outside < end.slope() ? 1 : -1);
        const auto at = [&](double slope) {
            Point<double, D> state = end.inside;
            state.slope[end.axis] = slope;
            return state;
        };
        return minimiser<false>(
            [&](double slope) { return sense * h_(at(slope)); },
            [&](double slope) { return sense * h_.partials(at(slope)).velocity[end.axis]; }, slopes,
            infinity);
    }

    /// Gives the end node this slope on both sides. If that is its cell's, the inner side has it.
    static void close(const End& end, double slope, EndData& data) {
        data = {EndData::Known::all, {end.inward() * slope, 0, 0}};
        data.imposes[end.side] = true;
        data.imposes[1 - end.side] = slope != end.slope();
    }

    BoundaryContext<S> context_;
    MeshOf<D> mesh_;
    const LaneHamiltonian<D, V>& h_;
    Owned<BoundaryConditions<S>> data_;
    std::array<std::array<bool, 2>, D> is_open_{};
};

} // namespace hamlet::detail
