#pragma once

#include <hamlet/numeric/threads.hpp>
#include <hamlet/operator/boundary/conditions.hpp>
#include <hamlet/operator/boundary/end_lanes.hpp>

// Outflow ends through which waves come in.
//
// No data says what comes in, so an end keeps the slope that it had when waves began to enter: a
// Neumann condition, which is well posed. Extrapolation is not; it lets corners twist without
// bound. The slope may still move as far as ∂H/∂x and ∂H/∂φ drive it, so a plane stays exact.
namespace hamlet::detail {

/// Widens the admissible slopes by what `force` can do to them in a step.
template <Real V>
void allow_drift(InflowOf<V>& inflow, const V& force, double step) {
    constexpr double margin = 1.5; // The force may grow within the step.
    inflow.admissible =
        inflow.admissible + between(V(0.0), finite_or_zero(as<V>(-margin * step) * force));
}

/// H and the inward wave speed at one end of a line.
template <Real V>
struct WavesOf {
    V value; ///< H
    V speed; ///< The greatest wave speed along the inward coordinate.
};

using Waves = WavesOf<double>;

template <std::size_t D>
Waves waves_along(const Partials<D>& partials, const Coordinates<D>& inward) {
    return {partials.value, fastest_along(partials, inward)};
}

/// The tests for inflow at one end of a line, on a tensor grid or an embedded one.
struct OpenEnd {
    double fastest;    ///< A bound on the wave speeds.
    std::size_t nodes; ///< The number of nodes across the grid.

    /// Whether the waves count as inflow. One that comes in by under two cells while the fastest
    /// crosses the grid only grazes the boundary.
    template <Real V = double>
    [[nodiscard]] Mask<V> admits(const WavesOf<V>& waves) const {
        return waves.speed > as<V>(2 * fastest / static_cast<double>(nodes));
    }

    /// Whether the inward wave speed is positive at all, beyond rounding error.
    template <Real V>
    [[nodiscard]] Mask<V> lets_in(const WavesOf<V>& waves) const {
        return math::opposite(waves.speed <= as<V>(1e-9 * fastest));
    }

    /// Whether a kink between the inward `slope` and the slope 0, at which H is `level`, would move
    /// inward by more than rounding. Constants then bound φ no longer, although its own waves may
    /// leave or stand still.
    template <Real V>
    [[nodiscard]] Mask<V> outruns_level(const WavesOf<V>& waves, const V& slope,
                                        const V& level) const {
        const V rise = waves.value - level;
        return lets_in<V>({waves.value, math::select(slope == V(0.0), V(0.0), rise / slope)}) &&
               math::opposite(math::abs(rise) <=
                              as<V>(is_single<V> ? 1e-6 : 1e-14) * math::abs(level));
    }

    /// Whether an end that `admits` the waves `here` holds its slope. A kernel's width further in,
    /// the inward `slope` is greater by `jump`, and the waves are `deeper`. A held end is released
    /// when a shock arrives from there, by the Rankine-Hugoniot speed. It is held again only once
    /// the waves on both sides come in.
    template <Real V>
    [[nodiscard]] Mask<V> holds(const Mask<V>& was_held, const WavesOf<V>& here,
                                const WavesOf<V>& deeper, const V& slope, const V& jump) const {
        // A shock that stands still must not leave or stay by a rounding error.
        constexpr double noise = is_single<V> ? 1e-3 : 1e-6;
        const Mask<V> shock_leaves = math::abs(jump) > as<V>(noise) * math::abs(slope) &&
                                     (deeper.value - here.value) / jump < as<V>(-noise * fastest);
        return (was_held && math::opposite(shock_leaves)) ||
               (math::opposite(was_held) && admits(deeper));
    }
};

/// The index, counted from one end, of the cell that lies a kernel's width inside.
inline std::size_t deeper_cell(const AxisLines& lines, std::size_t end) {
    return std::min(1 + lines.kernel.nodes_in_width(end), lines.layout.whole_nodes - 2);
}

/// Updates the `inflow` at an open end, for a `step` that starts from the state in `ends`. `only`
/// is the line's axis, or `no_axis` on a curvilinear grid. Returns where anything comes in,
/// unless that `is_known` already. It overwrites the slopes in `ends`.
template <Real V, std::size_t D>
Mask<V> survey_open_end(const LaneHamiltonian<D, V>& h, const OpenEnd& open, EndLanes<V, D>& ends,
                        std::size_t only, const V& inward, double step, bool is_known,
                        InflowOf<V>& inflow) {
    typename LaneHamiltonian<D, V>::InLanes partials;
    // A term whose factor is zero is skipped, since it may be NaN.
    const auto sum = [&](const std::array<V, D>& factors, const auto& term) {
        V total(0.0);
        for (std::size_t k = only == no_axis ? 0 : only; k < std::min(only + 1, D); ++k) {
            total += math::select(factors[k] == V(0.0), V(0.0), term(k, factors[k]));
        }
        return total;
    };
    const auto find_waves = [&] {
        h.differentiate(ends.box, only, partials);
        return WavesOf<V>{partials.value, sum(ends.metric, [&](std::size_t k, const V& factor) {
                              return (inward * factor * partials.speeds[k]).hi;
                          })};
    };
    const WavesOf<V> here = find_waves();

    // Until waves begin to come in, the admissible slopes are centred on the present one, with a
    // fraction of the gradient to allow for the scheme's error.
    const V tolerance = as<V>(0.05) * ends.steepest;
    inflow.admissible =
        math::select(inflow.entering && width(inflow.admissible) < V(infinity), inflow.admissible,
                     Interval<V>{ends.slope - tolerance, ends.slope + tolerance});
    allow_drift(inflow,
                sum(ends.tangent,
                    [&](std::size_t k, const V& factor) { return factor * partials.force[k]; }),
                step);

    const std::array<V, D> gradient = ends.box.centre.slope;
    const auto waves_after = [&](const V& change) {
        for (std::size_t k = 0; k < D; ++k) {
            ends.box.set(k, as_interval(math::fma(change, ends.metric[k], gradient[k])));
        }
        return find_waves();
    };
    Mask<V> lets_in = open.lets_in(here);
    if (!is_known && !math::all(lets_in)) {
        lets_in = lets_in ||
                  open.outruns_level(here, inward * ends.slope, waves_after(-ends.slope).value);
    }
    const V jump = ends.deeper_slope - ends.slope;
    const WavesOf<V> deeper = math::any(open.admits(here)) ? waves_after(jump) : here;
    inflow.entering = open.admits(here) &&
                      open.holds<V>(inflow.entering, here, deeper, ends.slope, inward * jump);
    return lets_in;
}

/// The conditions of a grid that has no boundary data: it finds where waves come in at its open
/// ends, and which slopes they may bring.
template <Real T, std::size_t D>
class OpenEnds : public BoundaryConditions<Element<T>> {
    using S = Element<T>;
    using V = InDoubles<T>;

public:
    explicit OpenEnds(const BoundaryContext<Element<T>>& context)
        : context_(context), mesh_(context.mesh),
          h_(static_cast<const LaneHamiltonian<D, V>&>(context.hamiltonian)) {}

    void survey(const S* phi, double time, double step, const Rates& assumed) override {
        if (mesh_.is_embedded()) {
            return;
        }
        lets_in_ = false;
        context_.halo.fetch_beside(phi);
        for (std::size_t axis = 0; axis < D; ++axis) {
            const Axis& whole = mesh_.whole_axes()[axis];
            if (!context_.slopes[axis] || whole.is_periodic()) {
                continue;
            }
            AxisLines& lines = context_.slope_lines[axis];
            for (std::size_t end = 0; end < 2; ++end) {
                for (std::size_t k = 0; k < 2 && !whole.ends()[end].data; ++k) {
                    context_.halo.fetch_inward(phi, axis, end, deeper_cell(lines, end) + k);
                }
            }
            if (lines.ends[0].is_open || lines.ends[1].is_open) {
                survey_axis(phi, time, step, {assumed.speed[axis], lines.layout.whole_nodes},
                            lines);
            }
        }
    }

    [[nodiscard]] bool lets_waves_in() const override { return lets_in_; }

protected:
    BoundaryContext<Element<T>> context_;
    MeshOf<D> mesh_;
    const LaneHamiltonian<D, V>& h_;

private:
    void survey_axis(const S* phi, double time, double step, const OpenEnd& open,
                     AxisLines& lines) {
        const LineLayout& layout = lines.layout;
        const std::size_t row =
            D == 1 ? 1 : mesh_.axes()[EndReader<T, D>::lane_axis(layout.axis)].size();
        const std::array<EndReader<T, D>, 2> readers{
            {{mesh_, context_.halo, layout, 0, deeper_cell(lines, 0)},
             {mesh_, context_.halo, layout, 1, deeper_cell(lines, 1)}}};
        const LineGroups groups(layout.count, row, lanes_in<V>);
        parallel_for(
            groups.size(), context_.threads, [&](std::size_t item, std::size_t /*thread*/) {
                const LineGroup group = groups[item];
                EndLanes<V, D> ends;
                ends.box.centre.time = V(time);
                for (std::size_t end = 0; end < 2; ++end) {
                    if (lines.ends[end].is_open) {
                        readers[end].read(phi, group, ends);
                        survey_lanes(
                            ends, layout.axis, end, step, open,
                            std::span(lines.ends[end].inflow).subspan(group.first, group.count));
                    }
                }
            });
    }

    /// Updates the `inflows` of a group of lines.
    void survey_lanes(EndLanes<V, D>& ends, std::size_t axis, std::size_t end, double step,
                      const OpenEnd& open, std::span<Inflow> inflows) {
        const auto all = [&](const auto& part) {
            return from_lanes<V>([&](std::size_t lane) {
                return part(inflows[LineGroup{0, inflows.size()}(lane)]);
            });
        };
        InflowOf<V> inflow{all([](const Inflow& one) { return one.entering; }) > V(0.0),
                           {all([](const Inflow& one) { return one.admissible.lo; }),
                            all([](const Inflow& one) { return one.admissible.hi; })}};
        const bool is_known = lets_in_.load(std::memory_order_relaxed);
        const Mask<V> lets_in =
            survey_open_end(h_, open, ends, mesh_.map() != nullptr ? no_axis : axis,
                            as<V>(inward_at(end)), step, is_known, inflow);
        if (!is_known && math::any(lets_in)) {
            lets_in_ = true;
        }
        const V entering = math::masked(inflow.entering, V(1.0));
        for (std::size_t k = 0; k < inflows.size(); ++k) {
            inflows[k] = {lane_of(entering, k) != 0, lane_of(inflow.admissible, k)};
        }
    }

    std::atomic<bool> lets_in_ = false;
};

template <Real T, std::size_t D>
Owned<BoundaryConditions<Element<T>>> make_open_ends(const BoundaryContext<Element<T>>& context) {
    return Owned<BoundaryConditions<Element<T>>>(new OpenEnds<T, D>(context));
}

} // namespace hamlet::detail
