#pragma once

#include <hamlet/engine/rows.hpp>
#include <hamlet/engine/stage.hpp>
#include <hamlet/scheme/flux.hpp>

#include <array>

namespace hamlet::detail {

/// The one pass that knows the equation: from the derivatives to the stage's output.
template <Scalar H, NumericalHamiltonian F, std::size_t D, Layout L, Floating S>
struct Update {
    using P = PackOf<S>;

    H h;
    F flux;
    LocalSpeeds<H, D> speeds;

    Stage<S> stage;
    Overview<D> overview;
    std::array<const S*, D> position{};  ///< At each node of the axis,
    std::array<const S*, D> per_width{}; ///< and likewise.
    const S* curvature = nullptr;        ///< At each node of the grid.

    void run(const Row<S, D>& shared_row, Extremes<P, D>& so_far) const {
        // The stores below cannot alias local copies, which so stay in registers.
        const Row<S, D> row = shared_row;
        const Stage<S> now = stage;
        Running running{so_far.speed, so_far.output, so_far.fault};
        Box<P, D> box;
        box.centre.index = row.index;
        box.centre.position.fill(P(0.0));
        for (std::size_t done = 0; done < row.count;
             done += P::size, box.centre.index[D - 1] += P::size) {
            unroll<D>([&](auto axis) HAMLET_INLINE_LAMBDA {
                if constexpr (depends_on<H>(leaf::coordinate(axis))) {
                    box.centre.position[axis] = look_up(position, axis, box, row.count - done);
                }
            });
            advance(box, row, now, done, running, so_far);
        }
        so_far.speed = running.speed;
        so_far.output = running.output;
        so_far.fault = running.fault;
    }

private:
    /// The extremes that every stage of every equation reports.
    struct Running {
        std::array<P, D> speed;
        Interval<P> output;
        P fault;
    };

    HAMLET_INLINE static P look_up(const std::array<const S*, D>& tables, std::size_t axis,
                                   const Box<P, D>& box, std::size_t count) {
        const S* entry = tables[axis] + box.centre.index[axis];
        return axis == D - 1 ? load(entry, count) : P(*entry);
    }

    /// The loop is too long for the core to reach its next loads from memory in time.
    HAMLET_INLINE static void prefetch_streams(const Row<S, D>& row, const Stage<S>& now,
                                               std::size_t done) {
        constexpr std::size_t ahead = 16 * cache_line / sizeof(S);
        prefetch(now.base + row.first + done, ahead);
        unroll<D - 1>([&](auto axis) HAMLET_INLINE_LAMBDA {
            if constexpr (depends_on<H>(leaf::slope(axis))) {
                prefetch(row.left[axis] + done, ahead);
                prefetch(row.right[axis] + done, ahead);
            }
        });
    }

    /// Spare lanes repeat the last node, except in tables, which go on outside an embedded domain.
    HAMLET_INLINE static P valid(const P& values, std::size_t count) {
        if (L != Layout::embedded || count >= P::size) [[likely]] {
            return values;
        }
        return load(unpack(values).data(), count);
    }

    HAMLET_INLINE void advance(Box<P, D>& box, const Row<S, D>& row, const Stage<S>& now,
                               std::size_t done, Running& running, Extremes<P, D>& met) const {
        const std::size_t count = row.count - done;
        const std::size_t node = row.first + done;
        const P phi = load(now.input + node, count);
        prefetch_streams(row, now, done);
        box.centre.time = as<P>(now.time);
        box.centre.phi = phi;
        if constexpr (depends_on<H>(leaf::curvature)) {
            box.centre.curvature = load(curvature + node, count);
        }
        std::array<P, D> left;
        std::array<P, D> right;
        unroll<D>([&](auto axis) HAMLET_INLINE_LAMBDA {
            constexpr bool used = depends_on<H>(leaf::slope(axis) | leaf::curvature);
            left[axis] = used ? load(row.left[axis] + done, count) : P(0.0);
            right[axis] = used ? load(row.right[axis] + done, count) : P(0.0);
            box.set(axis, between(left[axis], right[axis]));
            box.centre.slope[axis] = P(0.5) * (left[axis] + right[axis]); // The same, but sooner.
            if constexpr (depends_on<H>(leaf::bend(axis))) {
                box.centre.bend[axis] = load(row.bend[axis] + done, count);
            }
        });
        std::array<P, D> speed = speeds(box);
        const P rate = flux(Sides<H, D, P>(left, right, h, box, overview, speed));
        const P base = load(now.base + node, count);
        const P output =
            valid(base + (as<P>(now.carry) * (phi - base) - as<P>(now.step) * rate), count);
        put(now.output + node, output, count);
        running.output = hull(running.output, as_interval(output));
        running.fault += P(0.0) * output;
        if (now.surveys) {
            unroll<D>([&](auto axis) HAMLET_INLINE_LAMBDA {
                met.slope[axis] = hull(met.slope[axis], box.slope[axis]);
                met.jump[axis] = math::max(met.jump[axis], width(box.slope[axis]));
            });
        }
        note_rates(box, speed, count, running, met);
    }

    HAMLET_INLINE void note_rates(const Box<P, D>& box, const std::array<P, D>& speed,
                                  std::size_t count, Running& running, Extremes<P, D>& met) const {
        // A point with no derivative, as sqrt(phi) has at 0, sets no limit.
        const auto widen = [&](Interval<P>& range, const auto& derivative,
                               double sense) HAMLET_INLINE_LAMBDA {
            const P rate = valid(as<P>(sense) * evaluate(derivative, box.centre), count);
            range = hull(range,
                         as_interval(math::select(xsimd::abs(rate) < P(infinity), rate, P(0.0))));
        };

        if constexpr (depends_on<H>(leaf::curvature)) {
            met.stiffness = hull(met.stiffness,
                                 as_interval(as<P>(overview.direction) * stiffness(h, box.centre)));
        }
        if constexpr (depends_on<H>(leaf::value)) {
            widen(met.damping, Differentiate<Phi>::of(h), overview.direction);
        }
        unroll<D>([&](auto axis) HAMLET_INLINE_LAMBDA {
            const P fastest = valid(speed[axis], count);
            running.speed[axis] = math::max(running.speed[axis], fastest);
            if constexpr (L != Layout::uniform && depends_on<H>(leaf::slope(axis))) {
                met.crossing[axis] =
                    math::max(met.crossing[axis], fastest * look_up(per_width, axis, box, count));
            }
            if constexpr (depends_on<H>(leaf::bend(axis))) {
                widen(met.diffusivity[axis], Differentiate<Bend<axis>>::of(h), -overview.direction);
            }
        });
    }
};

} // namespace hamlet::detail
