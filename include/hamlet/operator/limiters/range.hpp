#pragma once

#include <hamlet/operator/parts.hpp>

namespace hamlet::detail {

/// The faces beyond which φ may be lower than in the domain, and those beyond which it may be
/// higher. A face has bit 2 axis + end of each mask.
struct ExposedFaces {
    std::uint32_t lower = 0;
    std::uint32_t higher = 0;

    /// Marks all faces if any is marked. Where the gradient can rotate, values from beyond one face
    /// can come in through any.
    [[nodiscard]] ExposedFaces on_all_faces() const {
        return {lower == 0 ? 0 : ~0U, higher == 0 ? 0 : ~0U};
    }
};

/// Enforces the maximum principle on the whole domain. While nothing comes in through the boundary,
/// φ stays between two constants that move at the rates -H(0). A step that stays between them costs
/// nothing.
template <Real T>
class RangeLimiter final : public Limiter<Element<T>> {
    using S = Element<T>;

public:
    explicit RangeLimiter(OperatorParts<T>& parts)
        : parts_(parts), loops_(parts.loops),
          unlimited_(parts.equation.constraint ? parts.mesh.size() : 0) {}

    [[nodiscard]] Safeguard kind() const override { return Safeguard::range; }

    /// The faces beyond which the initial φ falls or rises. Boundary data is not counted.
    [[nodiscard]] ExposedFaces exposed_faces() const { return exposed_faces_; }

    void begin_step(const S* phi, double time, const StageReport& /*recent*/, S* spare) override {
        was_pending_ = std::exchange(is_pending_, false);
        if (!std::exchange(has_begun_, true)) {
            take_bounds(phi, time, spare);
        }
    }

    double apply(TakenStep<S>& step) override {
        const interval range = step.range;
        interval allowed = bounds_at(step.end);
        if (range.lo >= allowed.lo && range.hi <= allowed.hi) {
            return 0;
        }
        // If H(0) varies, so do the values beyond the boundary, whatever the initial φ was there.
        const auto is_exposed = [&](std::uint32_t faces, double bound) {
            return faces != 0 || parts_.mesh.has_boundary_data() || width(rest_at(bound)) != 0;
        };
        const bool falls =
            range.lo < allowed.lo && !is_at_floor_ && is_exposed(exposed_faces_.lower, bounds_.lo);
        const bool climbs = range.hi > allowed.hi && is_exposed(exposed_faces_.higher, bounds_.hi);
        if ((falls || climbs) && parts_.mesh.ranks().any(parts_.boundary->lets_waves_in())) {
            bounds_ = {falls ? lowered() : bounds_.lo, climbs ? infinity : bounds_.hi};
            allowed = bounds_at(step.end);
        } else if ((falls || climbs) && has_ends() && !was_pending_) {
            // Waves may have begun to come in during this step, which only the next step will
            // detect.
            is_pending_ = true;
            return 0;
        }
        loops_.each([&](const NodePlace<T>& at) {
            const T value = at[step.after];
            if (!unlimited_.empty()) {
                at.set(unlimited_.data(), value);
            }
            at.set(step.after,
                   math::lowered_to(math::raised_to(value, as<T>(allowed.lo)), as<T>(allowed.hi)));
        });
        if (parts_.equation.constraint) {
            // A constraint may take φ further, and then moves the bounds and undoes the cut.
            const double change = parts_.settle(step, unlimited_.data());
            bounds_ = hull(allowed, step.range);
            since_ = step.end;
            return change;
        }
        const auto cut = [&](double value) {
            return std::clamp<double>(value, as<S>(allowed.lo), as<S>(allowed.hi));
        };
        step.range = {cut(range.lo), cut(range.hi)};
        return std::max({0.0, allowed.lo - range.lo, range.hi - allowed.hi});
    }

    HAMLET_SELDOM void transfer(Archive& archive) {
        if (archive.version() >= 2) {
            archive("bounds", has_begun_, bounds_, since_, is_pending_, exposed_faces_.lower,
                    exposed_faces_.higher);
        } else if (archive.is_restoring()) {
            has_begun_ = false;
        }
        if (archive.version() >= 3) {
            archive("floor", is_at_floor_);
        }
    }

private:
    /// The lower bound, once lower values come in. Those are a guess, and under unstable dynamics
    /// they grow exponentially, until their discretisation error swamps the zero level. Where each
    /// level moves by itself, cutting off the deep ones changes no other. So a tube keeps to its
    /// target's least value, as every path on the grid does. If that is near 0, its floor lies a
    /// quarter of the target's range lower.
    double lowered() {
        is_at_floor_ = parts_.plan.levels_are_independent && !parts_.mesh.has_values_or_slopes();
        return is_at_floor_ ? std::min(bounds_.lo, -width(bounds_) / 4) : -infinity;
    }
    /// Takes the bounds from the first state. It writes over the `spare` field.
    HAMLET_SELDOM void take_bounds(const S* phi, double time, S* spare) {
        // A reachable tube must not pass its target's least value, even by an error of the scheme.
        const bool tight = static_cast<bool>(parts_.equation.constraint);
        parts_.subcells.bracket(phi, spare, nullptr, {tight});
        bounds_.lo = loops_.range_of(spare).lo;
        parts_.subcells.bracket(phi, nullptr, spare, {tight});
        bounds_.hi = loops_.range_of(spare).hi;
        since_ = time;
        const double noise = 100 * std::numeric_limits<S>::epsilon() * magnitude(bounds_);
        exposed_faces_ = {};
        loops_.fetch(phi);
        for (const AxisLines& lines : parts_.derivatives.slope_lines()) {
            std::array rises{as_interval(0.0), as_interval(0.0)};
            lines.layout.each_end([&](std::size_t end, std::size_t line, std::size_t node) {
                const double rise = phi[node] - phi[lines.layout.from_end(end, line)];
                rises[end] = hull(rises[end], as_interval(rise));
                // An embedded domain goes on for up to a cell past its last node.
                bounds_ = hull(
                    bounds_, as_interval(phi[node] + (lines.layout.is_embedded ? 1.5 * rise : 0)));
            });
            for (std::size_t end = 0; end < 2; ++end) {
                const interval all = loops_.mesh().ranks().hull(rises[end]);
                exposed_faces_.lower |= (all.lo < -noise ? 1U : 0U)
                                        << (2 * lines.layout.axis + end);
                exposed_faces_.higher |= (all.hi > noise ? 1U : 0U)
                                         << (2 * lines.layout.axis + end);
            }
        }
    }

    [[nodiscard]] bool has_ends() const {
        return loops_.mesh().is_embedded() ||
               !std::ranges::all_of(loops_.mesh().whole_axes(), &Axis::is_periodic);
    }

    [[nodiscard]] interval rest_at(double value) const {
        return std::isfinite(value) ? parts_.equation.range_at_zero_slope(as_interval(value))
                                    : everything<double>();
    }

    /// If H depends on φ, a bound holds only if H pushes φ back from it.
    [[nodiscard]] interval bounds_at(double time) const {
        const auto drift = [&](double outward) {
            if (parts_.h.phi) {
                return outward <= 0 ? 0 : infinity;
            }
            return math::number_or(outward * std::abs(time - since_), infinity);
        };
        const interval drifts{drift(rest_at(bounds_.lo).hi), drift(-rest_at(bounds_.hi).lo)};
        const interval moved{bounds_.lo - drifts.lo, bounds_.hi + drifts.hi};
        return {math::number_or(moved.lo, -infinity), math::number_or(moved.hi, infinity)};
    }

    OperatorParts<T>& parts_;
    NodeLoops<T>& loops_;
    BufferOf<S> unlimited_; ///< φ before it is cut back. It is empty without a constraint.
    bool has_begun_ = false;
    bool is_pending_ = false;  ///< Whether this step passed the bounds and was not cut back.
    bool was_pending_ = false; ///< The previous step's `is_pending_`.
    bool is_at_floor_ = false; ///< Whether the lower bound holds whatever comes in.
    interval bounds_{};
    double since_ = 0; ///< The time at which `bounds_` holds.
    ExposedFaces exposed_faces_;
};

} // namespace hamlet::detail
