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
inline void allow_drift(Inflow& inflow, double force, double step) {
    constexpr double margin = 1.5; // The force may grow within the step.
    if (const double change = -margin * step * force; std::isfinite(change)) {
        inflow.admissible = inflow.admissible + between(0.0, change);
    }
}

/// H and the inward wave speed at one end of a line.
struct Waves {
    double value; ///< H
    double speed; ///< The greatest wave speed along the inward coordinate.
};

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
    [[nodiscard]] bool admits(const Waves& waves) const {
        return waves.speed > 2 * fastest / static_cast<double>(nodes);
    }

    /// Whether the inward wave speed is positive at all, beyond rounding error.
    [[nodiscard]] bool lets_in(const Waves& waves) const {
        return !(waves.speed <= 1e-9 * fastest);
    }

    /// Whether a kink between the inward `slope` and the slope 0, at which H is `level`, would move
    /// inward by more than rounding. Constants then bound φ no longer, although its own waves may
    /// leave or stand still.
    [[nodiscard]] bool outruns_level(const Waves& waves, double slope, double level) const {
        return lets_in({waves.value, slope == 0 ? 0 : (waves.value - level) / slope}) &&
               !(std::abs(waves.value - level) <= 1e-14 * std::abs(level));
    }

    /// Whether an end that `admits` the waves `here` holds its slope. A kernel's width further in,
    /// the inward `slope` is greater by `jump`, and the waves are `deeper`. A held end is released
    /// when a shock arrives from there, by the Rankine-Hugoniot speed. It is held again only once
    /// the waves on both sides come in.
    [[nodiscard]] bool holds(bool was_held, const Waves& here, const Waves& deeper, double slope,
                             double jump) const {
        // A shock that stands still must not leave or stay by a rounding error.
        constexpr double noise = 1e-6;
        const bool shock_leaves = std::abs(jump) > noise * std::abs(slope) &&
                                  (deeper.value - here.value) / jump < -noise * fastest;
        return was_held ? !shock_leaves : admits(deeper);
    }
};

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
    using InLanes = typename LaneHamiltonian<D, V>::InLanes;

    /// The index, counted from one end, of the cell that lies a kernel's width inside.
    static std::size_t deeper_cell(const AxisLines& lines, std::size_t end) {
        return std::min(1 + lines.kernel.nodes_in_width(end), lines.layout.whole_nodes - 2);
    }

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

    /// Updates the `inflows` of a group of lines. It may overwrite the slopes in `ends` with the
    /// deeper ones.
    void survey_lanes(EndLanes<V, D>& ends, std::size_t axis, std::size_t end, double step,
                      const OpenEnd& open, std::span<Inflow> inflows) {
        const std::size_t only = mesh_.map() != nullptr ? no_axis : axis;
        InLanes partials;
        // A term whose factor is zero is skipped, since it may be NaN.
        const auto sum = [&](const std::array<V, D>& factors, const auto& term) {
            V total(0.0);
            for (std::size_t k = only == no_axis ? 0 : only; k < std::min(only + 1, D); ++k) {
                total += math::select(factors[k] == V(0.0), V(0.0), term(k, factors[k]));
            }
            return total;
        };
        const auto find_waves = [&] {
            h_.differentiate(ends.box, only, partials);
            return std::array{partials.value, sum(ends.metric, [&](std::size_t k, const V& factor) {
                                  return (as<V>(inward_at(end)) * factor * partials.speeds[k]).hi;
                              })};
        };
        const auto in_lane = [](const std::array<V, 2>& waves, std::size_t lane) {
            return Waves{lane_of(waves[0], lane), lane_of(waves[1], lane)};
        };
        const auto here = find_waves();
        const V force = sum(ends.tangent, [&](std::size_t k, const V& factor) {
            return factor * partials.force[k];
        });
        bool enters = false;
        for (std::size_t k = 0; k < inflows.size(); ++k) {
            admit(inflows[k], lane_of(ends.slope, k), lane_of(ends.steepest, k));
            allow_drift(inflows[k], lane_of(force, k), step);
            enters |= open.admits(in_lane(here, k));
            if (!lets_in_.load(std::memory_order_relaxed) && open.lets_in(in_lane(here, k))) {
                lets_in_ = true;
            }
        }
        const std::array<V, D> gradient = ends.box.centre.slope;
        const auto waves_after = [&](const V& change) {
            for (std::size_t k = 0; k < D; ++k) {
                ends.box.set(k, as_interval(math::fma(change, ends.metric[k], gradient[k])));
            }
            return find_waves();
        };
        if (!lets_in_.load(std::memory_order_relaxed)) {
            const V level = waves_after(-ends.slope)[0];
            for (std::size_t k = 0; k < inflows.size(); ++k) {
                if (open.outruns_level(in_lane(here, k), inward_at(end) * lane_of(ends.slope, k),
                                       lane_of(level, k))) {
                    lets_in_ = true;
                }
            }
        }
        const V jump = ends.deeper_slope - ends.slope;
        const auto deeper = enters ? waves_after(jump) : here;
        for (std::size_t k = 0; k < inflows.size(); ++k) {
            inflows[k].entering =
                open.admits(in_lane(here, k)) &&
                open.holds(inflows[k].entering, in_lane(here, k), in_lane(deeper, k),
                           lane_of(ends.slope, k), inward_at(end) * lane_of(jump, k));
        }
    }

    /// Centres the admissible slopes on the present slope, until waves begin to come in.
    static void admit(Inflow& inflow, double slope, double steepest) {
        // A fraction of the gradient, to allow for the scheme's error.
        constexpr double tolerance = 0.05;
        if (!inflow.entering || !(width(inflow.admissible) < infinity)) {
            inflow.admissible = {slope - tolerance * steepest, slope + tolerance * steepest};
        }
    }

    std::atomic<bool> lets_in_ = false;
};

template <Real T, std::size_t D>
Owned<BoundaryConditions<Element<T>>> make_open_ends(const BoundaryContext<Element<T>>& context) {
    return Owned<BoundaryConditions<Element<T>>>(new OpenEnds<T, D>(context));
}

} // namespace hamlet::detail
