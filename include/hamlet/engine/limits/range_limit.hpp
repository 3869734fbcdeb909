#pragma once

#include <hamlet/engine/grid_update.hpp>
#include <hamlet/engine/limits/subcells.hpp>

namespace hamlet::detail {

/// What the limits work on. All of it must stay where it is.
template <Packed P>
struct LimitContext {
    Packs<P>& packs;
    Subcells<P>& subcells;
    GridUpdate<P>& update;
    const EquationHandle<P>& equation;
    const BoundaryConditions<P>& boundary;
    std::span<const AxisLines> lines;
    AxisSet slopes;
};

/// The maximum principle for the whole domain: φ stays between two constants that move at the rates
/// which H has where φ is flat, for as long as nothing comes in. It costs nothing in a step that
/// keeps to them.
template <Packed P>
class RangeLimit {
    using S = Element<P>;

public:
    explicit RangeLimit(const LimitContext<P>& context, bool depends_on_phi)
        : context_(context), packs_(context.packs), depends_on_phi_(depends_on_phi) {}

    /// As the first state showed it. Boundary data is not counted.
    [[nodiscard]] Exposure exposure() const { return exposure_; }

    /// Takes the bounds from the first state that it sees. It may write over the `spare` field.
    void begin(const S* phi, double time, S* spare) {
        if (std::exchange(has_begun_, true)) {
            return;
        }
        // A reachable tube must not pass its target's least value, even by an error of the scheme.
        const bool tight = static_cast<bool>(context_.equation.constraint);
        context_.subcells.bracket(phi, spare, nullptr, {tight});
        bounds_.lo = packs_.range_of(spare).lo;
        context_.subcells.bracket(phi, nullptr, spare, {tight});
        bounds_.hi = packs_.range_of(spare).hi;
        since_ = time;
        const double noise = 100 * std::numeric_limits<S>::epsilon() * magnitude(bounds_);
        exposure_ = {};
        for (const AxisLines& lines : context_.lines) {
            std::array rises{as_interval(0.0), as_interval(0.0)};
            lines.layout.each_end([&](std::size_t end, std::size_t line, std::size_t node) {
                const double rise = phi[node] - phi[lines.layout.next_to_end(end, line)];
                rises[end] = hull(rises[end], as_interval(rise));
                // An embedded domain goes on for up to a cell past its last node.
                bounds_ = hull(
                    bounds_, as_interval(phi[node] + (lines.layout.is_embedded ? 1.5 * rise : 0)));
            });
            for (std::size_t end = 0; end < 2; ++end) {
                const interval all = packs_.mesh().ranks().hull(rises[end]);
                exposure_.lower |= (all.lo < -noise ? 1U : 0U) << (2 * lines.layout.axis + end);
                exposure_.higher |= (all.hi > noise ? 1U : 0U) << (2 * lines.layout.axis + end);
            }
        }
    }

    /// Once the boundary has been surveyed anew.
    void next_step() { was_pending_ = std::exchange(is_pending_, false); }

    /// Holds a step's result, which has this `range`, within the bounds. Returns its range then.
    interval apply(const TakenStep<S>& step, interval range) {
        interval allowed = bounds_at(step.end);

        if (range.lo >= allowed.lo && range.hi <= allowed.hi) {
            return range;
        }
        // Where H(0) varies, so does what lies beyond the boundary, whatever φ was there at first.
        const auto is_exposed = [&](std::uint32_t faces, double bound) {
            return faces != 0 || packs_.mesh().has_boundary_data() || width(rest_at(bound)) != 0;
        };
        const bool falls = range.lo < allowed.lo && is_exposed(exposure_.lower, bounds_.lo);
        const bool climbs = range.hi > allowed.hi && is_exposed(exposure_.higher, bounds_.hi);
        if ((falls || climbs) && packs_.mesh().ranks().any(context_.boundary.lets_waves_in())) {
            bounds_ = {falls ? -infinity : bounds_.lo, climbs ? infinity : bounds_.hi};
            allowed = bounds_at(step.end);
        } else if ((falls || climbs) && has_ends() && !was_pending_) {
            // Waves may have begun to come in during the step, which the next will show.
            is_pending_ = true;
            return range;
        }
        const Interval<P> limits{as<P>(allowed.lo), as<P>(allowed.hi)};
        packs_.each([&](const PackPlace<P>& at) {
            const P value = at[step.after];
            at.set(step.after, xsimd::select(value < limits.lo, limits.lo,
                                             xsimd::select(value > limits.hi, limits.hi, value)));
        });
        if (!context_.equation.constraint) {
            return packs_.range_of(step.after);
        }
        // A constraint may take φ further, and then moves the bounds.
        range = context_.update.constrain(*context_.equation.constraint, step.after, step.end);
        bounds_ = hull(allowed, range);
        since_ = step.end;
        return range;
    }

    void transfer(Archive& archive) {
        if (archive.version() >= 2) {
            archive("bounds", has_begun_, bounds_, since_, is_pending_, exposure_.lower,
                    exposure_.higher);
        } else if (archive.is_restoring()) {
            has_begun_ = false;
        }
    }

private:
    [[nodiscard]] bool has_ends() const {
        return packs_.mesh().is_embedded() ||
               !std::ranges::all_of(packs_.mesh().whole_axes(), &Axis::is_periodic);
    }

    [[nodiscard]] interval rest_at(double value) const {
        return std::isfinite(value) ? context_.equation.at_rest(as_interval(value))
                                    : everything<double>();
    }

    /// If H depends on φ, a bound holds only if H pushes φ back from it.
    [[nodiscard]] interval bounds_at(double time) const {
        const auto drift = [&](double outward) {
            if (depends_on_phi_) {
                return outward <= 0 ? 0 : infinity;
            }
            return math::number_or(outward * std::abs(time - since_), infinity);
        };
        const interval drifts{drift(rest_at(bounds_.lo).hi), drift(-rest_at(bounds_.hi).lo)};
        const interval moved{bounds_.lo - drifts.lo, bounds_.hi + drifts.hi};
        return {math::number_or(moved.lo, -infinity), math::number_or(moved.hi, infinity)};
    }

    LimitContext<P> context_;
    Packs<P>& packs_;
    bool depends_on_phi_;
    bool has_begun_ = false;
    bool is_pending_ = false;  ///< Whether this step passed the bounds and was let off,
    bool was_pending_ = false; ///< and whether the last one was.
    interval bounds_{};
    double since_ = 0; ///< The time at which they were so.
    Exposure exposure_;
};

} // namespace hamlet::detail
