#pragma once

#include <hamlet/numeric/interval_math.hpp>
#include <hamlet/scheme/parts.hpp>

#include <algorithm>
#include <cmath>

// The filter fades the higher terms of a derivative out where φ is not smooth, which leaves the
// first-order kernel with its positive weights. Its σ = μ(2θ²) is from [CSY], section 3.2.
// docs/method.md gives the reason for each departure from that.
namespace hamlet::detail {

/// μ(z) = 1.5 B(2 - 2 min(z, 1)), with B the centred cubic B-spline, written out for packs.
template <Packed P>
HAMLET_INLINE P spline_ramp(const P& z) {
    const P u = P(2.0) * xsimd::min(z, P(1.0));
    return P(0.25) * math::power<3>(u) - math::power<3>(xsimd::max(u - P(1.0), P(0.0)));
}

/// Where a factor is 0, and where it is 1.
struct Ramp {
    double closed;
    double open;
};

/// Linear between the two, and constant beyond.
template <Packed P>
HAMLET_INLINE P linear_ramp(const P& z, const Ramp ramp) {
    return xsimd::clip((z - as<P>(ramp.closed)) * as<P>(1 / (ramp.open - ramp.closed)), P(0.0),
                       P(1.0));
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
template <class S, Packed P = typename S::Values>
HAMLET_INLINE Interval<P> derivative_sizes(const S& stencil) {
    return extent<4>([&](auto k) HAMLET_INLINE_LAMBDA {
        return xsimd::abs(stencil.parabola_slope(k)) + xsimd::abs(stencil.second[k]);
    });
}

/// Shutting the filter changes φ by about φ″ / α² in a step, which it would then take for a kink
/// and stay shut. So it overlooks that much for a wave that spans the axis, whose length is
/// `widths` times 1 / α.
inline double filter_slack(double half_range, double widths) {
    constexpr double of_longest_wave = 100; // Its (2π)², with room to spare.
    constexpr double most = 0.01;           // Beyond this share of φ's range, it would hide kinks.
    return half_range * std::min(of_longest_wave / (widths * widths), most);
}

/// The share of that slack to allow: none beside a real kink or jump, where undershoots would add
/// up. `jump` is the largest difference between the two sides of any of the `slopes`.
inline double smoothness(double jump, const interval& slopes) {
    constexpr double resolved = 0.1; // On a smooth φ the sides differ by less of the slopes' range.
    return jump > 0 ? std::clamp(2 - jump / (resolved * width(slopes)), 0.0, 1.0) : 0;
}

/// The ν below which a kernel is wide: just under the 2 of `kernel<2>()` at the default step.
inline constexpr double wide_nu = 1.9;

/// The share of the slack that holds even beside kinks, if the limits bound the undershoots. Under
/// a wide kernel the filter would otherwise speckle the flat parts of φ. It fades as the filter
/// does.
inline double least_slack(double nu) {
    constexpr Ramp fades{0.1, 0.3};
    return nu < wide_nu ? std::clamp((nu - fades.closed) / (fades.open - fades.closed), 0.0, 1.0)
                        : 0;
}

/// The tests for kinks at one cell.
template <Packed P>
class Kinks {
public:
    HAMLET_INLINE explicit Kinks(const CellOf<P>& cell)
        : convex_(cell.convex()), per_nu_(cell.per_nu), nu_(xsimd::min(P(1.0), cell.nu)),
          slack_(as<P>(cell.slack)), floor_(as<P>(noise * cell.half_range + cell.slack)),
          tolerance_(as<P>(safe_change * cell.inflection_spacing) * cell.width +
                     as<P>(noise * cell.half_range)),
          gentle_(as<P>(0.99 * (1 / trust_ramp.open - 1)) * tolerance_) {}

    /// Whether the greatest `third` difference is small beside the central |D¹| + |D²|.
    [[nodiscard]] HAMLET_INLINE Mask<P> smooth_lanes(const P& third, const P& size) const {
        return third <= as<P>(surely_smooth) * (size + floor_);
    }

    /// Nearly everywhere the third differences are so small that each factor of σ is exactly 1.
    /// `others` are the stencils of the node's other side, if they have its central differences.
    [[nodiscard]] HAMLET_INLINE Mask<P> open_lanes(const auto& stencil,
                                                   const auto&... others) const {
        using xsimd::abs;
        P third = extent<3>([&](auto k) HAMLET_INLINE_LAMBDA { return abs(stencil.third(k)); }).hi;
        ((third = xsimd::max(third, abs(others.third(0)))), ...);
        const Mask<P> smooth =
            smooth_lanes(third, abs(stencil.parabola_slope(2)) + abs(stencil.second[2]));
        if (convex_) {
            return smooth;
        }
        P second = curvatures(stencil).hi;
        ((second = xsimd::max(second, abs(others.second[0]))), ...);
        return smooth && second <= as<P>(surely_gentle) * nu_ * nu_ * tolerance_;
    }

    /// A sharper test that σ is 1 on both sides, for equal cells and a convex H. If no third
    /// difference exceeds T, the four stencils' |D¹| + |D²| lie within 4T and 1.5T of the central
    /// one. So every ramp is open once that and the slack come to 10.73 T.
    [[nodiscard]] HAMLET_INLINE bool is_nearly_cubic(const Stencil<P>& left,
                                                     const Stencil<P>& right) const {
        const Interval<P> third = math::abs(extent<4>(
            [&](auto k) HAMLET_INLINE_LAMBDA { return k < 3 ? left.third(k) : right.third(0); }));
        const P size = xsimd::abs(left.parabola_slope(2)) + xsimd::abs(left.second[2]) + floor_;
        return convex_ &&
               xsimd::all(P(11.0) * third.hi <= xsimd::fma(as<P>(cubic_credit), third.lo, size));
    }

    /// σ, from the derivatives D¹ and D² at the node on its four three-point stencils.
    HAMLET_INLINE P operator()(const auto& stencil) const {
        using xsimd::abs;
        const Mask<P> open = open_lanes(stencil);
        if (xsimd::all(open)) [[likely]] {
            return P(1.0);
        }
        const auto& d = stencil.first;
        const auto& s = stencil.second;
        const Interval<P> third =
            extent<3>([&](auto k) HAMLET_INLINE_LAMBDA { return stencil.third(k); });

        // Where all three third differences agree, φ is a smooth cubic, however flat.
        const P slack = floor_ + as<P>(cubic_credit) * math::abs(third).lo;
        const auto slope = [&](auto k)
                               HAMLET_INLINE_LAMBDA { return abs(stencil.parabola_slope(k)); };
        const Interval<P> curvature = curvatures(stencil);
        const P base = curvature.lo + slack + extent<4>(slope).hi;
        const P theta = convex_ ? base / (base + width(curvature))
                                : nonconvex_theta(curvature, xsimd::max(P(1.0), per_nu_));
        const P kink = spline_ramp(P(2.0) * theta * theta);

        const Interval<P> both = derivative_sizes(stencil);
        const P cliff = linear_ramp((both.lo + slack) / (both.hi + slack), cliff_ramp);

        const Interval<P> signs = extent<4>([&](auto k) HAMLET_INLINE_LAMBDA { return s[k]; });
        const P steepest = extent<5>([&](auto k) HAMLET_INLINE_LAMBDA { return abs(d[k]); }).hi;
        const P jump = linear_ramp(xsimd::min(signs.hi, -signs.lo) / (steepest + slack), jump_ramp);

        const P strength =
            convex_ ? nu_ : xsimd::max(nu_, xsimd::min(nu_ + nu_, as<P>(nonconvex_strength)));
        const P sigma = jump * (P(1.0) - strength * (P(1.0) - xsimd::min(kink, cliff)));
        // Among very unequal cells the two tests can differ, and no lane may depend on another.
        return xsimd::select(open, P(1.0),
                             xsimd::select(is_wide(), quantised(sigma, sigma_offset), sigma));
    }

    /// Whether the second differences are all so small that `trust` is 1. Its θ is at least
    /// tolerance / (tolerance + their greatest).
    [[nodiscard]] HAMLET_INLINE bool is_gentle(const auto& stencil) const {
        return xsimd::all(curvatures(stencil).hi <= gentle_);
    }

    /// How far a high-order quadrature can be trusted with a non-convex H: 0 at a kink, and 1 where
    /// φ is smooth or gentle.
    [[nodiscard]] HAMLET_INLINE P trust(const auto& stencil) const {
        return linear_ramp(nonconvex_theta(curvatures(stencil), P(1.0)), trust_ramp);
    }

    /// Whether `limit` has nothing to do, whatever the stencil.
    [[nodiscard]] HAMLET_INLINE static bool spares(const P& first, const P& higher) {
        return xsimd::all(xsimd::abs(higher + higher) <= xsimd::abs(first));
    }

    /// Cuts back the `higher` terms of φx / α where they would turn its `first` term into anything
    /// outside half to twice itself, further than all three local cubics agree with.
    [[nodiscard]] HAMLET_INLINE P limit(const auto& stencil, const P& first,
                                        const P& higher) const {
        if (spares(first, higher)) [[likely]] {
            return higher;
        }
        const Interval<P> local = extent<3>(
            [&](auto k) HAMLET_INLINE_LAMBDA { return per_nu_ * stencil.cubic_slope(k) - first; });
        const Interval<P> free = between(first, P(-0.5) * first) + Interval<P>{-slack_, slack_};
        const P cut = xsimd::min(xsimd::max(higher, free.lo + xsimd::min(local.hi, P(0.0))),
                                 free.hi + xsimd::max(local.lo, P(0.0)));
        const Mask<P> rounds = is_wide() && cut != higher;
        return xsimd::any(rounds)
                   ? xsimd::select(rounds, higher * quantised(cut / higher, limiter_offset), cut)
                   : cut;
    }

private:
    /// Features of φ below this share of its range may be rounding errors.
    static constexpr double noise = is_single<P> ? 4e-6 : 1e-10;

    /// Third differences below this share of |D¹| + |D²| leave every factor of σ at exactly 1, so
    /// the full test can be skipped. The scalar reference of the tests does without the shortcut.
    static constexpr double surely_smooth = 0.06;
    /// The same for a non-convex H, as a share of ν² times its tolerance.
    static constexpr double surely_gentle = 0.4;

    /// The third difference that all three cubics agree on is added to both sides of each ratio,
    /// this many times. That outweighs the first and second differences at a flat inflection, as of
    /// x³.
    static constexpr double cubic_credit = 10;

    /// In the paper's θ, which is about 1 on a smooth φ and falls to 0 at the foot of a jump.
    static constexpr Ramp cliff_ramp{0.4, 0.55};
    /// In the lesser of the second differences of each sign, over the steepest first difference.
    /// That is 1 at a jump in φ, and 0 at a kink.
    static constexpr Ramp jump_ramp{2.0 / 3, 1.0 / 3};

    /// With a non-convex H, the slope may change by this share of the way between two inflections
    /// in one cell. That is too little to step over one.
    static constexpr double safe_change = 0.1;
    /// Second differences that agree with each other may be this many times as large.
    static constexpr double even_allowance = 2.5;
    /// In `nonconvex_theta`. It lies below the filter's ramp, so only sharp kinks lose WENO.
    static constexpr Ramp trust_ramp{0.15, 0.35};
    /// With a non-convex H the filter fades as 2ν in place of ν, once that is below this. A weaker
    /// one lets wrong weak solutions stand at long steps.
    static constexpr double nonconvex_strength = 0.6;

    /// Under a wide kernel, a factor that follows φ smoothly feeds its rounding errors back many
    /// times over in each step. One that is rounded to so many levels does not see them.
    static constexpr double levels = 256;

    /// Added before rounding down, to keep the simple fractions of symmetric data off the jumps.
    /// The limiter's is small, since rounding up would undo its bound.
    static constexpr double sigma_offset = 0.43;
    static constexpr double limiter_offset = 0.01;

    [[nodiscard]] HAMLET_INLINE Mask<P> is_wide() const { return per_nu_ > as<P>(1 / wide_nu); }

    HAMLET_INLINE static P quantised(const P& factor, double offset) {
        return xsimd::floor(xsimd::fma(factor, as<P>(levels), as<P>(offset))) * as<P>(1 / levels);
    }

    HAMLET_INLINE static Interval<P> curvatures(const auto& stencil) {
        return extent<4>([&](auto k)
                             HAMLET_INLINE_LAMBDA { return xsimd::abs(stencil.second[k]); });
    }

    /// θ for a non-convex H, where a kink is any change of slope that could step over a turn of H′,
    /// however steep φ is and however evenly the change is spread over the `cells` of the kernel's
    /// width.
    [[nodiscard]] HAMLET_INLINE P nonconvex_theta(const Interval<P>& curvature,
                                                  const P& cells) const {
        const P smooth = xsimd::min(curvature.lo, tolerance_) + tolerance_ / cells;
        const P rough =
            xsimd::max(width(curvature), curvature.hi - as<P>(even_allowance) * tolerance_);
        return smooth / (smooth + cells * rough);
    }

    bool convex_;
    P per_nu_;
    P nu_; ///< At most 1.
    P slack_;
    P floor_;
    P tolerance_;
    P gentle_; ///< For `is_gentle`.
};

/// The default.
struct KinkFilter {
    static constexpr std::string_view name = "shut at kinks and jumps";

    template <Packed P>
    HAMLET_INLINE P operator()(const auto& stencil, const CellOf<P>& cell) const {
        return Kinks(cell)(stencil);
    }

    /// Whether σ is 1 on both sides of a node, in every lane.
    template <Packed P>
    HAMLET_INLINE static bool is_open(const Stencil<P>& left, const Stencil<P>& right,
                                      const CellOf<P>& cell) {
        const Kinks kinks(cell);
        return xsimd::all(kinks.open_lanes(left, right)) || kinks.is_nearly_cubic(left, right);
    }

    /// The same on one side, among unequal cells.
    template <Packed P>
    HAMLET_INLINE static bool is_open(const auto& stencil, const CellOf<P>& cell) {
        return xsimd::all(Kinks(cell).open_lanes(stencil));
    }

    template <Packed P>
    HAMLET_INLINE static bool spares(const P& first, const P& higher) {
        return Kinks<P>::spares(first, higher);
    }

    template <Packed P>
    HAMLET_INLINE static P limit(const auto& stencil, const CellOf<P>& cell, const P& first,
                                 const P& higher) {
        return Kinks(cell).limit(stencil, first, higher);
    }
};

struct NoFilter {
    static constexpr std::string_view name = "none";

    template <Packed P>
    HAMLET_INLINE P operator()(const auto& /*stencil*/, const CellOf<P>& /*cell*/) const {
        return P(1.0);
    }
};

} // namespace hamlet::detail

namespace hamlet {

/// The default `Filter`, which shuts at kinks and jumps.
inline constexpr detail::KinkFilter kink_filter{};
/// The `Filter` with σ = 1.
inline constexpr detail::NoFilter no_filter{};

} // namespace hamlet
