#pragma once

#include <hamlet/numeric/control_flow.hpp>
#include <hamlet/numeric/interval_math.hpp>
#include <hamlet/scheme/parts.hpp>

#include <algorithm>
#include <cmath>

// The filter σ multiplies the higher terms of a derivative. It is open (σ = 1) where φ is smooth.
// It is shut (σ = 0) at a kink, which leaves the first-order kernel with its positive weights.
// σ = μ(2θ²) is from [CSY], equations (3.24) and (3.25). docs/method.md gives the reason for each
// departure from those.
namespace hamlet::detail {

/// Rounds a factor to a multiple of 1/256. Under a wide kernel, a factor that followed φ smoothly
/// would amplify rounding errors many times in each step. The `offset` is added before rounding
/// down, so that the simple fractions that symmetric data gives do not lie between two levels.
template <Real T>
HAMLET_INLINE T quantised(const T& factor, double offset = 0.43) {
    constexpr double levels = 256;
    return math::floor(math::fma(factor, as<T>(levels), as<T>(offset))) * as<T>(1 / levels);
}

/// μ(z) = 1.5 B(2 - 2 min(z, 1)), with B the centred cubic B-spline, written out for packs.
template <Real T>
HAMLET_INLINE T spline_ramp(const T& z) {
    const T u = T(2.0) * math::min(z, T(1.0));
    return T(0.25) * math::power<3>(u) - math::power<3>(math::max(u - T(1.0), T(0.0)));
}

/// The arguments at which a ramp is 0 (`closed`) and 1 (`open`).
struct Ramp {
    double closed;
    double open;
};

/// Goes linearly from 0 at `ramp.closed` to 1 at `ramp.open`, and is constant beyond them.
template <Real T>
HAMLET_INLINE T linear_ramp(const T& z, const Ramp ramp) {
    return math::clamp((z - as<T>(ramp.closed)) * as<T>(1 / (ramp.open - ramp.closed)), T(0.0),
                       T(1.0));
}

/// The least and the greatest of term(0) to term(N - 1).
template <std::size_t N, std::size_t First = 0>
HAMLET_INLINE auto extent(const auto& term) {
    if constexpr (N == 1) {
        return as_interval(term(Index<First>{}));
    } else {
        return hull(extent<N / 2, First>(term), extent<N - N / 2, First + N / 2>(term));
    }
}

/// The range of |D¹| + |D²| at the node over its four three-point stencils.
template <class S, Real T = typename S::Values>
HAMLET_INLINE Interval<T> derivative_sizes(const S& stencil) {
    return extent<4>([&](auto k) HAMLET_INLINE_LAMBDA {
        return math::abs(stencil.parabola_slope(k)) + math::abs(stencil.second[k]);
    });
}

/// The size of the differences that the filter ignores. Shutting it changes φ by about φ″ / α² in a
/// step, which it would then take for a kink, and stay shut. The slack is that change for a wave
/// that spans the axis, whose length is `widths` / α.
template <Real R>
R filter_slack(const R& half_range, double widths) {
    constexpr double of_longest_wave = 100; // That wave's factor (2π)², with room to spare.
    constexpr double most = 0.01;           // A greater fraction of φ's range would hide kinks.
    return half_range * as<R>(std::min(of_longest_wave / (widths * widths), most));
}

/// The fraction of `filter_slack` to allow. It is 0 if φ has a real kink or jump, where undershoots
/// would add up. `jump` is the greatest |p⁺ - p⁻|, and `slopes` is the range of the slopes.
inline double smoothness(double jump, const interval& slopes) {
    // On a smooth φ, |p⁺ - p⁻| is below this fraction of the slopes' range.
    constexpr double resolved = 0.1;
    return jump > 0 ? std::clamp(2 - jump / (resolved * width(slopes)), 0.0, 1.0) : 0;
}

/// The ν below which a kernel is wide: just under the 2 of `kernel<2>()` at the default step.
inline constexpr double wide_nu = 1.9;

/// The fraction of `filter_slack` that is allowed even beside kinks, if the limiters bound the
/// undershoots. Without it, the filter would leave noise on the flat parts of φ under a wide
/// kernel. Like the filter's strength, it falls as ν does.
inline double least_slack(double nu) {
    constexpr Ramp fades{0.1, 0.3};
    return nu < wide_nu ? std::clamp((nu - fades.closed) / (fades.open - fades.closed), 0.0, 1.0)
                        : 0;
}

/// The tests for kinks at one cell.
template <Real T>
class Kinks {
public:
    HAMLET_INLINE explicit Kinks(const CellOf<T>& cell)
        : convex_(cell.convex()), per_nu_(cell.per_nu), nu_(math::min(T(1.0), cell.nu)),
          slack_(as<T>(cell.slack)), floor_(as<T>(noise * cell.half_range + cell.slack)),
          tolerance_(as<T>(safe_change * cell.inflection_spacing) * cell.width +
                     as<T>(noise * cell.half_range)),
          guard_threshold_(as<T>(0.99 * (1 / high_order_ramp.open - 1)) * tolerance_) {}

    /// Whether the greatest `third` difference is small beside the central |D¹| + |D²|.
    [[nodiscard]] HAMLET_INLINE Mask<T> smooth_lanes(const T& third, const T& size) const {
        return third <= as<T>(surely_smooth) * (size + floor_);
    }

    /// The lanes in which the third differences are so small that each factor of σ is exactly 1, as
    /// they are nearly everywhere. `others` are the stencils of the node's other side, if they have
    /// the same central differences.
    [[nodiscard]] HAMLET_INLINE Mask<T> open_lanes(const auto& stencil,
                                                   const auto&... others) const {
        using math::abs;
        T third = extent<3>([&](auto k) HAMLET_INLINE_LAMBDA { return abs(stencil.third(k)); }).hi;
        ((third = math::max(third, abs(others.third(0)))), ...);
        const Mask<T> smooth =
            smooth_lanes(third, abs(stencil.parabola_slope(2)) + abs(stencil.second[2]));
        if (convex_) {
            return smooth;
        }
        T second = curvatures(stencil).hi;
        ((second = math::max(second, abs(others.second[0]))), ...);
        return smooth && second <= as<T>(surely_smooth_nonconvex) * nu_ * nu_ * tolerance_;
    }

    /// A sharper test that σ is 1 on both sides, for equal cells and a convex H. If no third
    /// difference exceeds T, the four stencils' |D¹| + |D²| lie within 4T and 1.5T of the central
    /// one. So every ramp is open once that and the slack come to 10.73 T.
    [[nodiscard]] HAMLET_INLINE bool is_nearly_cubic(const Stencil<T>& left,
                                                     const Stencil<T>& right) const {
        const Interval<T> third = math::abs(extent<4>(
            [&](auto k) HAMLET_INLINE_LAMBDA { return k < 3 ? left.third(k) : right.third(0); }));
        const T size = math::abs(left.parabola_slope(2)) + math::abs(left.second[2]) + floor_;
        return convex_ && math::all(T(11.0) * third.hi <=
                                    math::fma(as<T>(third_difference_weight), third.lo, size));
    }

    /// σ, from the derivatives D¹ and D² at the node on its four three-point stencils.
    HAMLET_INLINE T operator()(const auto& stencil) const {
        // On very unequal cells, the shortcut and the full test can differ. The shortcut wins in
        // each lane, so that no lane's result depends on another's.
        return unless_rare(open_lanes(stencil), T(1.0),
                           [&]() HAMLET_INLINE_LAMBDA { return full_test(stencil); });
    }

    /// σ, without the shortcut.
    [[nodiscard]] HAMLET_INLINE T full_test(const auto& stencil) const {
        using math::abs;
        const auto& d = stencil.first;
        const auto& s = stencil.second;
        const Interval<T> third =
            extent<3>([&](auto k) HAMLET_INLINE_LAMBDA { return stencil.third(k); });

        // Where all three third differences agree, φ is a smooth cubic, however flat.
        const T slack = floor_ + as<T>(third_difference_weight) * math::abs(third).lo;
        const auto slope = [&](auto k)
                               HAMLET_INLINE_LAMBDA { return abs(stencil.parabola_slope(k)); };
        const Interval<T> curvature = curvatures(stencil);
        const T base = curvature.lo + slack + extent<4>(slope).hi;
        const T theta = convex_ ? base / (base + width(curvature))
                                : nonconvex_theta(curvature, math::max(T(1.0), per_nu_));
        const T kink = spline_ramp(T(2.0) * theta * theta);

        const Interval<T> both = derivative_sizes(stencil);
        const T cliff = linear_ramp((both.lo + slack) / (both.hi + slack), cliff_ramp);

        const Interval<T> signs = extent<4>([&](auto k) HAMLET_INLINE_LAMBDA { return s[k]; });
        const T steepest = extent<5>([&](auto k) HAMLET_INLINE_LAMBDA { return abs(d[k]); }).hi;
        const T jump = linear_ramp(math::min(signs.hi, -signs.lo) / (steepest + slack), jump_ramp);

        const T strength =
            convex_ ? nu_ : math::max(nu_, math::min(nu_ + nu_, as<T>(nonconvex_strength)));
        const T sigma = (T(1.0) - math::min(T(1.0), nu_ + nu_) * (T(1.0) - jump)) *
                        (T(1.0) - strength * (T(1.0) - math::min(kink, cliff)));
        return math::select(is_wide(), quantised(sigma), sigma);
    }

    /// The lanes whose second differences are all so small that `high_order_weight` is 1. Its θ is
    /// at least tolerance / (tolerance + their greatest).
    [[nodiscard]] HAMLET_INLINE Mask<T> below_guard(const auto& stencil) const {
        return curvatures(stencil).hi <= guard_threshold_;
    }

    /// The weight of the high-order rule against the first-order one, for a non-convex H. It is 0
    /// at a sharp kink, and 1 where φ is smooth or its second differences are small.
    [[nodiscard]] HAMLET_INLINE T high_order_weight(const auto& stencil) const {
        return linear_ramp(nonconvex_theta(curvatures(stencil), T(1.0)), high_order_ramp);
    }

    /// Whether `limit` leaves the `higher` terms unchanged, whatever the stencil.
    [[nodiscard]] HAMLET_INLINE static bool spares(const T& first, const T& higher) {
        return math::all(spared_lanes(first, higher));
    }

    /// Limits the `higher` terms of φ_x / α. They may change the `first` term by a factor between ½
    /// and 2, and by more only as far as all three local cubics agree.
    [[nodiscard]] HAMLET_INLINE T limit(const auto& stencil, const T& first,
                                        const T& higher) const {
        return unless_rare(spared_lanes(first, higher), higher,
                           [&]() HAMLET_INLINE_LAMBDA { return cut_back(stencil, first, higher); });
    }

private:
    HAMLET_INLINE static Mask<T> spared_lanes(const T& first, const T& higher) {
        return math::abs(higher + higher) <= math::abs(first);
    }

    [[nodiscard]] HAMLET_INLINE T cut_back(const auto& stencil, const T& first,
                                           const T& higher) const {
        const Interval<T> local = extent<3>(
            [&](auto k) HAMLET_INLINE_LAMBDA { return per_nu_ * stencil.cubic_slope(k) - first; });
        const Interval<T> free = between(first, T(-0.5) * first) + Interval<T>{-slack_, slack_};
        const T cut = math::min(math::max(higher, free.lo + math::min(local.hi, T(0.0))),
                                free.hi + math::max(local.lo, T(0.0)));
        const Mask<T> rounds = is_wide() && cut != higher;
        return math::any(rounds)
                   ? math::select(rounds, higher * quantised(cut / higher, limiter_offset), cut)
                   : cut;
    }

    /// Features of φ below this fraction of its range may be rounding errors.
    static constexpr double noise = is_single<T> ? 4e-6 : 1e-10;

    /// Third differences below this fraction of |D¹| + |D²| leave every factor of σ at exactly 1,
    /// so the full test can be skipped. The scalar reference of the tests does without the
    /// shortcut.
    static constexpr double surely_smooth = 0.06;
    /// With a non-convex H, the shortcut also needs the second differences to be below this
    /// fraction of ν² times the tolerance.
    static constexpr double surely_smooth_nonconvex = 0.4;

    /// This multiple of the third difference that all three cubics agree on is added to the
    /// numerator and the denominator of each ratio. It outweighs the first and second differences
    /// at a flat inflection, such as that of x³.
    static constexpr double third_difference_weight = 10;

    /// The ramp in the θ of [CSY], equation (3.24), which is about 1 on a smooth φ and falls to 0
    /// at the foot of a jump.
    static constexpr Ramp cliff_ramp{0.4, 0.55};
    /// The ramp in min(max D², -min D²) divided by the steepest first difference. That ratio is 1
    /// at a jump in φ, and 0 at a kink.
    static constexpr Ramp jump_ramp{2.0 / 3, 1.0 / 3};

    /// With a non-convex H, the slope may change in one cell by this fraction of the distance
    /// between two inflections of H. That is too little to step over one.
    static constexpr double safe_change = 0.1;
    /// Second differences that agree with each other may be this many times the tolerance.
    static constexpr double even_allowance = 2.5;
    /// The ramp of `high_order_weight` in `nonconvex_theta`. It lies below the filter's ramp, so
    /// only sharp kinks lose WENO.
    static constexpr Ramp high_order_ramp{0.15, 0.35};
    /// With a non-convex H, the filter's strength is 2ν in place of ν, up to this value. A weaker
    /// filter lets wrong weak solutions persist at long steps.
    static constexpr double nonconvex_strength = 0.6;

    /// The limiter's offset in `quantised` is small, since rounding up would break its bound.
    static constexpr double limiter_offset = 0.01;

    [[nodiscard]] HAMLET_INLINE Mask<T> is_wide() const { return per_nu_ > as<T>(1 / wide_nu); }

    HAMLET_INLINE static Interval<T> curvatures(const auto& stencil) {
        return extent<4>([&](auto k) HAMLET_INLINE_LAMBDA { return math::abs(stencil.second[k]); });
    }

    /// θ for a non-convex H, where a kink is any change of slope that could step over a turn of H′,
    /// however steep φ is and however evenly the change is spread over the `cells` of the kernel's
    /// width.
    [[nodiscard]] HAMLET_INLINE T nonconvex_theta(const Interval<T>& curvature,
                                                  const T& cells) const {
        const T smooth = math::min(curvature.lo, tolerance_) + tolerance_ / cells;
        const T rough =
            math::max(width(curvature), curvature.hi - as<T>(even_allowance) * tolerance_);
        return smooth / (smooth + cells * rough);
    }

    bool convex_;
    T per_nu_;
    T nu_; ///< min(1, ν)
    T slack_;
    T floor_;
    T tolerance_;
    T guard_threshold_; ///< The threshold of `below_guard`.
};

/// The default filter.
struct KinkFilter {
    static constexpr std::string_view name = "shut at kinks and jumps";

    template <Real T>
    HAMLET_INLINE T operator()(const auto& stencil, const CellOf<T>& cell) const {
        return Kinks(cell)(stencil);
    }

    /// Whether σ is 1 on both sides of a node, in every lane.
    template <Real T>
    HAMLET_INLINE static bool is_open(const Stencil<T>& left, const Stencil<T>& right,
                                      const CellOf<T>& cell) {
        const Kinks kinks(cell);
        return math::all(kinks.open_lanes(left, right)) || kinks.is_nearly_cubic(left, right);
    }

    /// Whether σ is 1 on one side of a node, in every lane. The cells may be unequal.
    template <Real T>
    HAMLET_INLINE static bool is_open(const auto& stencil, const CellOf<T>& cell) {
        return math::all(Kinks(cell).open_lanes(stencil));
    }

    template <Real T>
    HAMLET_INLINE static bool spares(const T& first, const T& higher) {
        return Kinks<T>::spares(first, higher);
    }

    template <Real T>
    HAMLET_INLINE static T limit(const auto& stencil, const CellOf<T>& cell, const T& first,
                                 const T& higher) {
        return Kinks(cell).limit(stencil, first, higher);
    }
};

struct NoFilter {
    static constexpr std::string_view name = "none";

    template <Real T>
    HAMLET_INLINE T operator()(const auto& /*stencil*/, const CellOf<T>& /*cell*/) const {
        return T(1.0);
    }
};

} // namespace hamlet::detail

namespace hamlet {

/// The default `Filter`, which shuts at kinks and jumps.
inline constexpr detail::KinkFilter kink_filter{};
/// The `Filter` with σ = 1.
inline constexpr detail::NoFilter no_filter{};

} // namespace hamlet
