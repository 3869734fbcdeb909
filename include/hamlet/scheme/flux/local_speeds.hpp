#pragma once

#include <hamlet/expression/subdivide.hpp>

#include <array>

namespace hamlet::detail {

/// Subdivides the boxes of the lanes whose `doubt` is not negative.
template <Scalar E, Packed P, std::size_t D>
[[gnu::noinline, gnu::cold]] P tighten(const E speed, const Box<P, D> box, P bound, P doubt) {
    constexpr std::size_t most_pieces = 32; // It runs at every node of a kink.
    auto bounds = unpack(bound);
    for (std::size_t lane = 0; lane < P::size; ++lane) {
        if (!(unpack(doubt)[lane] < 0)) {
            bounds[lane] =
                as<Element<P>>(largest_magnitude<most_pieces>(speed, lane_of(box, lane)));
        }
    }
    return load(bounds.data());
}

/// A bound on |speed| over each lane's box. Where φ is smooth the box is tiny and one enclosure is
/// tight. At a kink it can be loose by as much as it is wide, so if that matters beside the
/// `typical` speed, and the enclosure is not known to be exact, the box is subdivided. A
/// choice among fixed speeds gets their hull: smaller boxes would straddle its switch too.
template <Scalar E, Packed P, std::size_t D>
HAMLET_INLINE P local_speed(const E& speed, const Box<P, D>& box, double typical) {
    if constexpr (SlopeFree<E>) {
        return xsimd::abs(evaluate(speed, box.centre));
    } else if constexpr (enclosed_exactly<E> || piecewise_constant<E>) {
        return magnitude_over(speed, box);
    } else {
        constexpr double loose = 0.1; // So much more dissipation is cheaper than subdividing.
        const Interval<P> range = enclose(speed, box);
        const P bound = magnitude(range);
        const P doubt = width(range) - as<P>(loose) * xsimd::max(bound, as<P>(typical));
        if (xsimd::all(doubt < P(0.0))) [[likely]] {
            return bound;
        }
        return tighten(speed, box, bound, doubt);
    }
}

/// The bounds for every axis. Axes whose ∂H/∂p is one expression, as in sin(p + q), share a bound.
template <Scalar H, std::size_t D>
class LocalSpeeds {
public:
    LocalSpeeds(const H& h, const PerAxis<double>& typical) : speeds_(derive(h, axes)) {
        unroll<D>([&](auto axis) { typical_[axis] = typical[axis]; });
        unroll<D - 1>([&](auto axis) {
            repeats_[axis + 1] = same(hana::at_c<axis + 1>(speeds_), hana::at_c<axis>(speeds_));
        });
    }

    template <Packed P>
    HAMLET_INLINE std::array<P, D> operator()(const Box<P, D>& box) const {
        std::array<P, D> bounds;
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
    static auto derive(const H& h, std::index_sequence<Axes...> /*axes*/) {
        return hana::make_basic_tuple(wave_speed<Axes>(h)...);
    }

    decltype(derive(std::declval<H>(), axes)) speeds_;
    std::array<double, D> typical_{};
    std::array<bool, D> repeats_{};
};

template <Scalar H, std::size_t... Axes>
constexpr bool has_fixed_speeds(std::index_sequence<Axes...> /*axes*/) {
    return (piecewise_constant<decltype(wave_speed<Axes>(std::declval<H>()))> && ...);
}

/// The lesser or the greater of two Hamiltonians that only choose among fixed speeds, as in a
/// reachable tube. Which of them can hold is found once for all axes.
template <Scalar H, std::size_t D>
    requires(NodeOf<H, Min, Max>&& has_fixed_speeds<H>(std::make_index_sequence<D>{}))
class LocalSpeeds<H, D> {
public:
    LocalSpeeds(const H& h, const PerAxis<double>& typical)
        : h_(h), first_(operand<0>(h), typical), second_(operand<1>(h), typical) {}

    template <Packed P>
    HAMLET_INLINE std::array<P, D> operator()(const Box<P, D>& box) const {
        const Interval<P> a = enclose(operand<0>(h_), box);
        const Interval<P> b = enclose(operand<1>(h_), box);
        const Maybe<P> is_first = NodeOf<H, Min> ? a < b : b < a;
        std::array<P, D> bounds = first_(box);
        const std::array<P, D> others = second_(box);
        unroll<D>([&](auto axis) HAMLET_INLINE_LAMBDA {
            const P first = math::masked(is_first.can_hold, bounds[axis]);
            const P second = math::masked(is_first.can_fail, others[axis]);
            bounds[axis] = SlopeFree<OperandType<0, H>>
                               ? second
                               : (SlopeFree<OperandType<1, H>> ? first : xsimd::max(first, second));
        });
        return bounds;
    }

private:
    H h_;
    LocalSpeeds<OperandType<0, H>, D> first_;
    LocalSpeeds<OperandType<1, H>, D> second_;
};

} // namespace hamlet::detail
