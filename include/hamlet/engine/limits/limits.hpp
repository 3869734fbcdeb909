#pragma once

#include <hamlet/engine/limits/range_limit.hpp>
#include <hamlet/engine/speed_field.hpp>

namespace hamlet::detail {

/// Holds the result of each step to the maximum principle, and decides when its local form is worth
/// its cost.
template <Packed P>
class Limits {
    using S = Element<P>;

public:
    /// `speeds` is null unless H is of first order and its speeds may vary with the place.
    HAMLET_SELDOM Limits(const LimitContext<P>& context, const CompiledScheme<P>& scheme,
                         const Dependence& h, SpeedField<P>* speeds)
        : context_(context), range_(context, h.phi), speeds_(speeds),
          is_on_(scheme.parameters.is_limited), is_linear_(h.is_linear),
          is_second_order_(h.is_second_order()) {
        // Only a front, which a linear H has not, spreads an undershoot beside a constraint or
        // diffusion.
        const bool can_leak = is_second_order_
                                  ? h.speeds_vary && !h.is_linear && !scheme.parameters.d0_series
                                  : h.speeds_vary || (context.equation.constraint && !h.is_linear);
        if (is_on_ && can_leak) {
            reach_ = scheme.parts.reach_limit(context);
        }
    }

    /// Before each step, with the report of a recent stage.
    void survey(const StageReport& recent) {
        constexpr double least_kink = 0.01; // Of the steepest slope.
        has_kinks_ = std::ranges::any_of(
            std::span(recent.axis).first(context_.lines.size()),
            [](const auto& along) { return along.jump > least_kink * magnitude(along.slope); });
        range_.next_step();
    }

    /// Takes the bounds from the state before the first step. It may write over the `spare` field.
    void begin(const S* phi, double time, S* spare) {
        if (is_on_) {
            range_.begin(phi, time, spare);
        }
    }

    /// For a step whose result has this `range`. Returns its range afterwards.
    interval apply(const TakenStep<S>& step, interval range) {
        const auto& constraint = context_.equation.constraint;
        if (reach_ && limit_reach(step, context_.equation.at_rest(range))) {
            range = constraint ? context_.update.constrain(*constraint, step.after, step.end)
                               : context_.packs.range_of(step.after);
        }
        return is_on_ ? range_.apply(step, range) : range;
    }

    void transfer(Archive& archive) { range_.transfer(archive); }

private:
    /// A wall does harm only once φ has a kink, which a long step can make before it is reported.
    bool finds_walls(const TakenStep<S>& step) {
        const GlobalBounds& bounds = context_.update.bounds();
        double cfl = 0;
        for (const AxisLines& lines : context_.lines) {
            cfl += bounds.speed[lines.layout.axis] * step.length / lines.kernel.axis().spacing;
        }
        if (speeds_ == nullptr || (!has_kinks_ && cfl <= 1)) {
            return false;
        }
        speeds_->update(step.before, step.time, step.end, bounds.slope);
        return speeds_->has_walls();
    }

    /// Says whether there was cause to. `rest` is H's range where φ is flat.
    bool limit_reach(const TakenStep<S>& step, const interval& rest) {
        const bool has_walls = finds_walls(step);
        const bool may_sink =
            !is_linear_ && magnitude(rest) == 0 &&
            (is_second_order_ ? has_kinks_ : static_cast<bool>(context_.equation.constraint));
        if (!has_walls && !may_sink) {
            return false;
        }
        // A flow turns the slopes. At a wall in a front's way, trusting that would let noise in,
        // and the front would keep all the room that smooth extrema get.
        const bool stops_front = has_walls && !is_linear_;
        const bool turns =
            (speeds_ != nullptr && !stops_front) || context_.packs.mesh().is_curved();
        const Exposure exposure = range_.exposure();
        reach_->apply(step, has_walls ? speeds_ : nullptr, rest,
                      turns ? exposure.on_all_faces() : exposure, stops_front && has_kinks_);
        return true;
    }

    LimitContext<P> context_;
    RangeLimit<P> range_;
    Owned<ReachLimit<P>> reach_; ///< Null unless the problem can need it.
    SpeedField<P>* speeds_;
    bool is_on_;
    bool is_linear_;
    bool is_second_order_;
    bool has_kinks_ = false;
};

} // namespace hamlet::detail
