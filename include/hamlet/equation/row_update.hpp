#pragma once

#include <hamlet/equation/handle.hpp>
#include <hamlet/equation/tables.hpp>

namespace hamlet::detail {

/// The `RowUpdate` for one H and one numerical Hamiltonian. H is in the grid's coordinates, with
/// its fixed parts in `tables`. It, its speed bounds and the flux are inlined into one loop.
template <Scalar H, NumericalHamiltonian F, Packed P, std::size_t D>
class RowUpdateOf final : public RowUpdate<P> {
    using S = Element<P>;
    /// Putting a number for t folds the parts of H that depend on t alone.
    using AtTime = decltype(substitute<Time>(std::declval<H>(), Number{}));

public:
    RowUpdateOf(Tables<P>&& tables, const H& h, const F& flux)
        : tables_(std::move(tables)), h_at_any_time_(h), h_(substitute<Time>(h, Number{})),
          flux_(flux), speeds_(h_, {}) {}

    void begin_stage(const StageInputs<S>& inputs) override {
        h_ = substitute<Time>(h_at_any_time_, number(inputs.stage.time));
        speeds_ = {h_, inputs.bounds.speed};
    }

    [[nodiscard]] double value(const AnyPoint& at) const override {
        return evaluate(h_at_any_time_, at);
    }

    void advance(const StageInputs<S>& inputs, const Row<S>& shared,
                 Extremes<P>& met) const override {
        // The stores below cannot alias local copies, which so stay in registers.
        Locals row{inputs.stage, shared.first, shared.count, {}, {}, met.output, met.fault};
        Box<P, D> box;
        unroll<D>([&](auto axis) HAMLET_INLINE_LAMBDA {
            row.axis[axis] = shared.axis[axis];
            row.speed[axis] = met.axis[axis].speed;
            box.centre.index[axis] = shared.axis[axis].index;
            box.centre.position[axis] = P(0.0);
        });
        for (std::size_t done = 0; done < row.count;
             done += P::size, box.centre.index[D - 1] += P::size) {
            advance_pack(inputs, row, done, box, met);
        }
        unroll<D>([&](auto axis) HAMLET_INLINE_LAMBDA { met.axis[axis].speed = row.speed[axis]; });
        met.output = row.output;
        met.fault = row.fault;
    }

private:
    /// A row, and the extremes that every stage of every equation reports.
    struct Locals {
        Stage<S> stage;
        std::size_t first;
        std::size_t count;
        std::array<typename Row<S>::Along, D> axis;
        std::array<P, D> speed;
        Interval<P> output;
        P fault;
    };

    /// From a table with an entry for each node of one axis.
    HAMLET_INLINE static P look_up(const PerAxis<const S*>& tables, std::size_t axis,
                                   const Box<P, D>& box, std::size_t count) {
        const S* entry = tables[axis] + box.centre.index[axis];
        return axis == D - 1 ? load(entry, count) : P(*entry);
    }

    /// The loop is too long for the core to reach its next loads from memory in time.
    HAMLET_INLINE static void prefetch_streams(const Locals& row, std::size_t done) {
        constexpr std::size_t ahead = 16 * cache_line / sizeof(S);
        prefetch(row.stage.base + row.first + done, ahead);
        unroll<D - 1>([&](auto axis) HAMLET_INLINE_LAMBDA {
            if constexpr (depends_on<H>(leaf::slope(axis))) {
                prefetch(row.axis[axis].left + done, ahead);
                prefetch(row.axis[axis].right + done, ahead);
            }
        });
    }

    /// Spare lanes repeat the last node, except in tables, which go on outside an embedded domain.
    HAMLET_INLINE static P valid(const StageInputs<S>& inputs, const P& values, std::size_t count) {
        if (!has_table<H> || count >= P::size || !inputs.is_embedded) [[likely]] {
            return values;
        }
        return load(unpack(values).data(), count);
    }

    HAMLET_INLINE void advance_pack(const StageInputs<S>& inputs, Locals& row, std::size_t done,
                                    Box<P, D>& box, Extremes<P>& met) const {
        const Stage<S>& stage = row.stage;
        const std::size_t count = row.count - done;
        const std::size_t node = row.first + done;
        const P phi = load(stage.input + node, count);
        prefetch_streams(row, done);
        box.centre.time = as<P>(stage.time);
        box.centre.phi = phi;
        if constexpr (depends_on<H>(leaf::curvature)) {
            box.centre.curvature = load(inputs.curvature + node, count);
        }
        std::array<P, D> left;
        std::array<P, D> right;
        unroll<D>([&](auto axis) HAMLET_INLINE_LAMBDA {
            if constexpr (depends_on<H>(leaf::coordinate(axis))) {
                box.centre.position[axis] = look_up(inputs.position, axis, box, count);
            }
            constexpr bool used = depends_on<H>(leaf::slope(axis) | leaf::curvature);
            left[axis] = used ? load(row.axis[axis].left + done, count) : P(0.0);
            right[axis] = used ? load(row.axis[axis].right + done, count) : P(0.0);
            box.set(axis, between(left[axis], right[axis]));
            // This equals the box's midpoint, but does not wait for the minimum and the maximum.
            box.centre.slope[axis] = P(0.5) * (left[axis] + right[axis]);
            if constexpr (depends_on<H>(leaf::second_derivative(axis))) {
                box.centre.second[axis] = load(row.axis[axis].second + done, count);
            }
        });
        std::array<P, D> speed = speeds_(box);
        const P rate =
            flux_(Sides<AtTime, D, P>(left, right, h_, box, inputs.bounds, speed, count));
        const P base = load(stage.base + node, count);
        const P output = valid(
            inputs, base + (as<P>(stage.carry) * (phi - base) - as<P>(stage.step) * rate), count);
        put(stage.output + node, output, count);
        row.output = hull(row.output, as_interval(output));
        row.fault += P(0.0) * output;
        unroll<D>([&](auto axis) HAMLET_INLINE_LAMBDA {
            speed[axis] = valid(inputs, speed[axis], count);
            row.speed[axis] = math::max(row.speed[axis], speed[axis]);
        });
        note_extremes(inputs, stage.surveys, box, speed, count, met);
    }

    /// Those that only some stages, grids or equations report.
    HAMLET_INLINE void note_extremes(const StageInputs<S>& inputs, bool surveys,
                                     const Box<P, D>& box, const std::array<P, D>& speed,
                                     std::size_t count, Extremes<P>& met) const {
        if (surveys) {
            unroll<D>([&](auto axis) HAMLET_INLINE_LAMBDA {
                met.axis[axis].slope = hull(met.axis[axis].slope, box.slope[axis]);
                met.axis[axis].jump = math::max(met.axis[axis].jump, width(box.slope[axis]));
            });
        }
        if (inputs.is_graded) [[unlikely]] {
            unroll<D>([&](auto axis) HAMLET_INLINE_LAMBDA {
                const P crossing = speed[axis] * look_up(inputs.per_width, axis, box, count);
                met.axis[axis].crossing = math::max(met.axis[axis].crossing, crossing);
            });
        }
        // A point with no derivative, as sqrt(phi) has at 0, sets no limit.
        const auto widen = [&](Interval<P>& range, const auto& derivative,
                               double sense) HAMLET_INLINE_LAMBDA {
            const P rate = valid(inputs, as<P>(sense) * evaluate(derivative, box.centre), count);
            range = hull(range,
                         as_interval(math::select(xsimd::abs(rate) < P(infinity), rate, P(0.0))));
        };
        const double direction = inputs.bounds.direction;
        if constexpr (depends_on<H>(leaf::curvature)) {
            met.stiffness =
                hull(met.stiffness, as_interval(as<P>(direction) * stiffness(h_, box.centre)));
        }
        if constexpr (depends_on<H>(leaf::value)) {
            widen(met.damping, Differentiate<Phi>::of(h_), direction);
        }
        unroll<D>([&](auto axis) HAMLET_INLINE_LAMBDA {
            if constexpr (depends_on<H>(leaf::second_derivative(axis))) {
                widen(met.axis[axis].diffusivity, Differentiate<SecondDerivative<axis>>::of(h_),
                      -direction);
            }
        });
    }

    Tables<P> tables_;
    H h_at_any_time_;
    AtTime h_;
    F flux_;
    LocalSpeeds<AtTime, D> speeds_;
};

template <Packed P, std::size_t D, bool IsCurved, Scalar H, NumericalHamiltonian F>
Owned<RowUpdate<P>> make_row_update(const H& h, const F& flux, const Mesh& mesh) {
    Tables<P> tables;
    const auto on_grid = [&] {
        if constexpr (IsCurved) {
            return in_grid_coordinates<D>(h, mesh, tables);
        } else {
            return h;
        }
    }();
    auto hoisted = tables.template hoist<D>(on_grid, mesh);
    return Owned<RowUpdate<P>>(
        new RowUpdateOf<decltype(hoisted), F, P, D>(std::move(tables), hoisted, flux));
}

} // namespace hamlet::detail
