#pragma once

#include <hamlet/expression/cap.hpp>

#include <array>

namespace hamlet::detail {

inline constexpr std::size_t most_speed_pieces =
    32; ///< It is small, since every node of a kink is subdivided.

/// Tightens the bound on a wave speed by subdivision, for a dual number. The bound is the enclosure
/// over one piece, whose ends lie at fixed fractions of the box, and so it has that enclosure's
/// derivative.
template <Scalar E, Real T, std::size_t D>
    requires(!Floating<T> && !Packed<T> && !OnDevice<T>)
T tighten(const E speed, Box<T, D> box, T /*bound*/, T /*excess_width*/) {
    const auto piece = highest_piece<most_speed_pieces>(speed, lane_of(box, 0));
    for (std::size_t axis = 0; axis < D; ++axis) {
        const Interval<T> whole = box.slope[axis];
        const auto at = [&](double slope) {
            const double fraction = (slope - lane_of(whole.lo, 0)) / lane_of(width(whole), 0);
            return whole.lo + as<T>(math::number_or(fraction, 0.5)) * width(whole);
        };
        box.set(axis, {at(piece.range[axis].lo), at(piece.range[axis].hi)});
    }
    const T enclosed = magnitude(enclose(speed, box));
    return lane_of(enclosed, 0) < infinity ? enclosed + as<T>(piece.upper - lane_of(enclosed, 0))
                                           : as<T>(piece.upper);
}

/// Tightens the bound on a wave speed by subdivision, in the lanes where `excess_width` is not
/// negative.
template <Scalar E, Real T, std::size_t D>
[[gnu::noinline, gnu::cold]] T tighten(const E speed, const Box<T, D> box, T bound,
                                       T excess_width) {
    if constexpr (OnDevice<T>) {
        return unless_rare(excess_width < T(0.0), bound,
                           [&] { return largest_magnitude<most_speed_pieces>(speed, box); });
    } else {
        std::array<double, lanes_in<T>> bounds{};
        for (std::size_t lane = 0; lane < lanes_in<T>; ++lane) {
            bounds[lane] = lane_of(excess_width, lane) < 0
                               ? lane_of(bound, lane)
                               : largest_magnitude<most_speed_pieces>(speed, lane_of(box, lane));
        }
        return from_lanes<T>([&](std::size_t lane) { return bounds[lane]; });
    }
}

/// A bound on |speed| over each lane's box of slopes. Where φ is smooth, the box is tiny and one
/// interval enclosure is tight. At a kink, the enclosure can overestimate by its own width. The box
/// is then subdivided, if that width matters beside the `typical` speed and the enclosure is not
/// known to be exact. A piecewise constant speed is never subdivided, since smaller boxes would
/// straddle its jump too.
template <Scalar E, Real T, std::size_t D>
HAMLET_INLINE T local_speed(const E& speed, const Box<T, D>& box, double typical) {
    if constexpr (SlopeFree<E>) {
        return math::abs(evaluate(speed, box.centre));
    } else if constexpr (enclosed_exactly<E> || piecewise_constant<E>) {
        return magnitude_over(speed, box);
    } else {
        // Up to this fraction, extra dissipation is cheaper than subdividing.
        constexpr double loose = 0.1;
        const Interval<T> range = enclose(speed, box);
        const T bound = magnitude(range);
        const T excess_width = width(range) - as<T>(loose) * math::max(bound, as<T>(typical));
        if (math::all(excess_width < T(0.0))) [[likely]] {
            return bound;
        }
        return tighten(speed, box, bound, excess_width);
    }
}

/// Bounds the wave speed along every axis. Axes whose ∂H/∂p is one expression, as in sin(p + q),
/// share a bound.
template <Scalar H, std::size_t D>
class LocalSpeeds {
public:
    LocalSpeeds(const H& h, const PerAxis<double>& typical) : speeds_(derive(h, caps_, axes)) {
        set_typical(typical);
        unroll<D - 1>([&](auto axis) {
            repeats_[axis + 1] = same(hana::at_c<axis + 1>(speeds_), hana::at_c<axis>(speeds_));
        });
    }

    void set_typical(const PerAxis<double>& typical) {
        // Under a cap, an enclosure cannot be loose enough to be worth subdividing.
        const bool is_capped = std::isfinite(caps_.hi);
        unroll<D>([&](auto axis) { typical_[axis] = is_capped ? infinity : typical[axis]; });
    }

    template <Real T>
    HAMLET_INLINE std::array<T, D> operator()(const Box<T, D>& box) const {
        std::array<T, D> bounds;
        unroll<D>([&](auto axis) HAMLET_INLINE_LAMBDA {
            const auto& speed = hana::at_c<axis>(speeds_);
            if constexpr (axis > 0) {
                using Before = std::decay_t<decltype(hana::at_c<axis - 1>(speeds_))>;
                using Own = std::decay_t<decltype(speed)>;
                if (Identical<Own, Before> || (std::same_as<Own, Before> && repeats_[axis])) {
                    bounds[axis] = bounds[axis - 1];
                    return;
                }
            }
            bounds[axis] = local_speed(speed, box, typical_[axis]);
        });
        return bounds;
    }

private:
    static constexpr std::make_index_sequence<D> axes{};

    template <std::size_t... Axes>
    static auto derive(const H& h, interval& caps, std::index_sequence<Axes...> /*axes*/) {
        return hana::make_basic_tuple(with_caps<D>(wave_speed<Axes>(h), caps)...);
    }

    interval caps_ = nothing<double>();
    decltype(derive(std::declval<H>(), caps_, axes)) speeds_;
    std::array<double, D> typical_{};
    std::array<bool, D> repeats_{};
};

template <Scalar H, std::size_t... Axes>
constexpr bool has_fixed_speeds(std::index_sequence<Axes...> /*axes*/) {
    return (piecewise_constant<decltype(wave_speed<Axes>(std::declval<H>()))> && ...);
}

/// The wave speeds of the minimum or maximum of two Hamiltonians whose speeds are piecewise
/// constant, as in a reachable tube. Which of the two can be active is found once for all axes.
template <Scalar H, std::size_t D>
    requires(NodeOf<H, Min, Max>&& has_fixed_speeds<H>(std::make_index_sequence<D>{}))
class LocalSpeeds<H, D> {
public:
    LocalSpeeds(const H& h, const PerAxis<double>& typical)
        : h_(h), first_(operand<0>(h), typical), second_(operand<1>(h), typical) {}

    void set_typical(const PerAxis<double>& typical) {
        first_.set_typical(typical);
        second_.set_typical(typical);
    }

    template <Real T>
    HAMLET_INLINE std::array<T, D> operator()(const Box<T, D>& box) const {
        const Interval<T> a = enclose(operand<0>(h_), box);
        const Interval<T> b = enclose(operand<1>(h_), box);
        const Maybe<T> is_first = NodeOf<H, Min> ? a < b : b < a;
        std::array<T, D> bounds = first_(box);
        const std::array<T, D> others = second_(box);
        unroll<D>([&](auto axis) HAMLET_INLINE_LAMBDA {
            const T first = math::masked(is_first.can_hold, bounds[axis]);
            const T second = math::masked(is_first.can_fail, others[axis]);
            bounds[axis] = SlopeFree<OperandType<0, H>>
                               ? second
                               : (SlopeFree<OperandType<1, H>> ? first : math::max(first, second));
        });
        return bounds;
    }

private:
    H h_;
    LocalSpeeds<OperandType<0, H>, D> first_;
    LocalSpeeds<OperandType<1, H>, D> second_;
};

} // namespace hamlet::detail
