#pragma once

#include <hamlet/equation/dependence.hpp>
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
        : RowUpdate<P>(D, H::leaves), tables_(std::move(tables)), h_at_any_time_(h),
          h_(substitute<Time>(h, Number{})), flux_(flux), speeds_(h_, {}), partials_(h_) {}

    void begin_stage(const StageInputs<S>& inputs) override {
        h_ = substitute<Time>(h_at_any_time_, number(inputs.stage.time));
        speeds_ = {h_, inputs.bounds.speed};
        partials_ = OtherPartials(h_);
    }

    [[nodiscard]] double value(const AnyPoint& at) const override {
        return evaluate(h_at_any_time_, at);
    }

private:
    void advance_packs(const StageInputs<S>& inputs, const Row<S>& shared,
                       const RowValues<S>& values, Extremes<P>& met) const override {
        // The stores below cannot alias local copies, which so stay in registers.
        Locals row{
            h_, speeds_, values,     inputs.stage, shared.first, std::min(shared.count, P::size),
            {}, {},      met.output, met.fault};
        Box<P, D> box;
        unroll<D>([&](auto axis) HAMLET_INLINE_LAMBDA {
            row.axis[axis] = shared.axis[axis];
            row.speed[axis] = met.axis[axis].speed;
            box.centre.index[axis] = shared.axis[axis].index;
            box.centre.position[axis] = P(0.0);
        });
        const std::size_t last = shared.count - row.lanes;
        for (std::size_t done = 0;; done = std::min(done + P::size, last)) {
            box.centre.index[D - 1] = row.axis[D - 1].index + done;
            advance_pack(inputs, row, done, box, met);
            if (done == last) {
                break;
            }
        }
        unroll<D>([&](auto axis) HAMLET_INLINE_LAMBDA { met.axis[axis].speed = row.speed[axis]; });
        met.output = row.output;
        met.fault = row.fault;
    }

    /// The derivatives of H besides the bounds on its speeds.
    struct OtherPartials {
        explicit OtherPartials(const AtTime& h)
            : by_phi(Differentiate<Phi>::of(h)), velocity(h), diffusivity(h) {}

        Partial<Phi, AtTime> by_phi;
        PartialsBy<Slope, AtTime, depends_on<H>(second_order_leaves) ? D : 0> velocity;
        Diffusivity<AtTime, D> diffusivity;
    };

    /// A row, and the extremes that every stage of every equation reports.
    struct Locals {
        AtTime h;
        LocalSpeeds<AtTime, D> speeds;
        RowValues<S> values;
        Stage<S> stage;
        std::size_t first;
        std::size_t lanes; ///< That hold nodes of their own.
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
        prefetch(row.values.base + done, ahead);
        prefetch(row.values.output + done, ahead);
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
        const std::size_t count = row.lanes;
        const std::size_t node = row.first + done;
        const P phi = load(row.values.input + done);
        prefetch_streams(row, done);
        box.centre.time = as<P>(stage.time);
        box.centre.phi = phi;
        load_second_derivatives(inputs.second, node, count, box.centre);
        std::array<P, D> left;
        std::array<P, D> right;
        unroll<D>([&](auto axis) HAMLET_INLINE_LAMBDA {
            if constexpr (depends_on<H>(leaf::coordinate(axis))) {
                box.centre.position[axis] = look_up(inputs.position, axis, box, count);
            }
            constexpr bool used = depends_on<H>(leaf::slope(axis) | leaf::curvature);
            left[axis] = used ? load(row.axis[axis].left + done) : P(0.0);
            right[axis] = used ? load(row.axis[axis].right + done) : P(0.0);
            box.set(axis, between(left[axis], right[axis]));
            // This equals the box's midpoint, but does not wait for the minimum and the maximum.
            box.centre.slope[axis] = P(0.5) * (left[axis] + right[axis]);
        });
        std::array<P, D> speed = row.speeds(box);
        const Sides<AtTime, D, P> sides(left, right, row.h, box, inputs.bounds, speed, count);
        const P rate = flux_(sides);
        if constexpr (depends_on<H>(second_order_leaves)) {
            linearise(inputs, box.centre, sides.dissipation(), node, count);
        } else if constexpr (speeds_vary<H, D>) {
            if (inputs.wants_speeds) [[unlikely]] {
                put_each(inputs.linearised.speed, speed, node, count);
            }
        }
        const P base = load(row.values.base + done);
        const P output = valid(
            inputs, base + (as<P>(stage.carry) * (phi - base) - as<P>(stage.step) * rate), count);
        put(row.values.output + done, output);
        row.output = hull(as_interval(output), row.output);
        row.fault += P(0.0) * output;
        unroll<D>([&](auto axis) HAMLET_INLINE_LAMBDA {
            speed[axis] = valid(inputs, speed[axis], count);
            row.speed[axis] = math::max(speed[axis], row.speed[axis]);
        });
        note_extremes(inputs, stage.surveys, box, speed, count, met);
    }

    HAMLET_INLINE static void load_second_derivatives(const SecondDerivatives<S>& second,
                                                      std::size_t node, std::size_t count,
                                                      Point<P, D>& at) {
        if constexpr (depends_on<H>(leaf::curvature)) {
            at.curvature = load(second.curvature + node, count);
        }
        unroll<D>([&](auto axis) HAMLET_INLINE_LAMBDA {
            if constexpr (depends_on<H>(leaf::second_derivative(axis))) {
                at.second[axis] = load(second.along[axis] + node, count);
            }
        });
        each_mixed<H, D>([&](auto i, auto j) HAMLET_INLINE_LAMBDA {
            at.mixed[pair_of(i, j)] = load(second.mixed[pair_of(i, j)] + node, count);
        });
    }

    HAMLET_INLINE static void put_each(const PerAxis<S*>& fields, const std::array<P, D>& values,
                                       std::size_t node, std::size_t count) {
        unroll<D>([&](auto axis) HAMLET_INLINE_LAMBDA {
            if (fields[axis] != nullptr) {
                put(fields[axis] + node, values[axis], count);
            }
        });
    }

    HAMLET_INLINE void linearise(const StageInputs<S>& inputs, const Point<P, D>& at,
                                 const std::array<P, D>& speed, std::size_t node,
                                 std::size_t count) const {
        const Linearisation<S>& out = inputs.linearised;
        const P direction = as<P>(inputs.bounds.direction);
        const auto partial = [&](const auto& derivative) HAMLET_INLINE_LAMBDA {
            return finite_or_zero(direction * evaluate(derivative, at));
        };
        put_each(out.speed, speed, node, count);
        put_each(out.diffusivity, partials_.diffusivity.bounds(at, direction), node, count);
        unroll<D>([&](auto axis) HAMLET_INLINE_LAMBDA {
            if (out.velocity[axis] != nullptr) {
                put(out.velocity[axis] + node, partial(partials_.velocity[axis]), count);
            }
        });
        if (depends_on<H>(leaf::curvature) && out.by_curvature != nullptr) {
            put(out.by_curvature + node, partials_.diffusivity.of_curvature(at, direction), count);
        }
        if (depends_on<H>(leaf::value) && out.damping != nullptr) {
            put(out.damping + node, partial(partials_.by_phi), count);
        }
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
        const auto widen = [&](Interval<P>& range, const P& rate) HAMLET_INLINE_LAMBDA {
            range = hull(range, as_interval(valid(inputs, rate, count)));
        };
        [[maybe_unused]] const P direction = as<P>(inputs.bounds.direction);
        if constexpr (depends_on<H>(leaf::curvature)) {
            widen(met.stiffness, partials_.diffusivity.stiffness(box.centre, direction));
        }
        if constexpr (depends_on<H>(leaf::value)) {
            widen(met.damping, finite_or_zero(direction * evaluate(partials_.by_phi, box.centre)));
        }
        if constexpr (depends_on<H>(leaf::second_derivatives)) {
            const std::array<P, D> pivots = partials_.diffusivity.pivots(box.centre, direction);
            unroll<D>([&](auto axis) HAMLET_INLINE_LAMBDA {
                widen(met.axis[axis].diffusivity, pivots[axis]);
            });
        }
    }

    Tables<P> tables_;
    H h_at_any_time_;
    AtTime h_;
    F flux_;
    LocalSpeeds<AtTime, D> speeds_;
    OtherPartials partials_;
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
