#pragma once

#include <hamlet/scheme/scheme.hpp>

#include <numbers>

// The classical explicit derivatives. Each blends the slopes of the parabolas or the cubics that a
// stencil holds, on the physical nodes. On equal cells they are the ENO and WENO rules of Osher and
// Fedkiw, as [hj_reachability] has them, but for the departures in docs/schemes.md.
namespace hamlet {
namespace detail {

struct Upwind {
    static constexpr std::string_view name = "first-order upwind";
    static constexpr bool can_rest = true;
    static constexpr std::array<double, 5> linear{0, 0, 1, 0, 0};

    template <Packed P>
    HAMLET_INLINE P operator()(const auto& stencil, const CellOf<P>& /*cell*/) const {
        return stencil.first[2];
    }
};

/// The two parabolas that hold the cell, or the three cubics, in the shares that `Choice` gives.
template <class Choice>
struct Blended : Choice {
    static constexpr bool can_rest = true;

    template <Packed P>
    HAMLET_INLINE P operator()(const auto& stencil, const CellOf<P>& cell) const {
        const Blend<P> share = Choice::weights(stencil, cell);
        if constexpr (Choice::degree == 2) {
            return share[0] * stencil.parabola_slope(1) + share[1] * stencil.parabola_slope(2);
        } else {
            return share[0] * stencil.cubic_slope(0) + share[1] * stencil.cubic_slope(1) +
                   share[2] * stencil.cubic_slope(2);
        }
    }
};

template <Packed P>
HAMLET_INLINE P indicator_of(const Mask<P>& holds) {
    return xsimd::select(holds, P(1.0), P(0.0));
}

/// Of two candidates, ENO takes the one whose next difference is smaller.
template <Packed P>
HAMLET_INLINE Mask<P> is_smoother(const P& a, const P& b) {
    return xsimd::abs(a) < xsimd::abs(b);
}

/// Either parabola can be taken over a whole stretch. The upwind one has the shorter limit.
struct Eno2 {
    static constexpr std::string_view name = "ENO2";
    static constexpr int degree = 2;
    static constexpr std::array<double, 5> linear{0, -0.5, 1.5, 0, 0};

    template <Packed P>
    HAMLET_INLINE static Blend<P> weights(const auto& stencil, const CellOf<P>& /*cell*/) {
        const P back = indicator_of<P>(is_smoother(stencil.second[1], stencil.second[2]));
        return {back, P(1.0) - back, P(0.0)};
    }
};

inline constexpr std::array<double, 5> middle_cubic{0, -1.0 / 6, 5.0 / 6, 1.0 / 3, 0};

/// It is biased: it leaves the middle cubic only for one that is twice as smooth. The outer
/// cubics are linearly unstable, and a free choice lets their noise spread and stall convergence.
struct Eno3 {
    static constexpr std::string_view name = "ENO3";
    static constexpr double margin = 0.62; ///< Rough data blows up from about 0.75.
    static constexpr int degree = 3;
    static constexpr std::array<double, 5> linear = middle_cubic;

    template <Packed P>
    HAMLET_INLINE static Blend<P> weights(const auto& stencil, const CellOf<P>& /*cell*/) {
        const Mask<P> back = is_smoother(stencil.second[1], stencil.second[2]);
        const P half = P(0.5) * stencil.third(1);
        const P first = indicator_of<P>(back && is_smoother(stencil.third(0), half));
        const P last = indicator_of<P>(!back && is_smoother(stencil.third(2), half));
        return {first, P(1.0) - first - last, last};
    }
};

/// The least ε for a φ of unit range. Its fourth power must not underflow.
template <Packed P>
inline constexpr double least_epsilon = is_single<P> ? 4e-12 : 1e-46;

/// An ε in proportion to the largest square of a stencil's differences, so units do not matter.
template <Packed P>
HAMLET_INLINE P epsilon_of(const P& share, const auto& stencil,
                           const P& least = as<P>(least_epsilon<P>)) {
    const auto size = [&](auto k) HAMLET_INLINE_LAMBDA { return xsimd::abs(stencil.first[k]); };
    const P steepest = extent<5>(size).hi;
    return xsimd::fma(share * steepest, steepest, least);
}

/// With a fixed ε it would fall to second order at inflections. Here ε is the indicator of a wave
/// that spans the axis.
struct Weno3 {
    static constexpr std::string_view name = "WENO3";
    static constexpr double margin = 0.8; ///< Rough data blows up from about 0.95.
    static constexpr int degree = 2;
    static constexpr std::array<double, 5> linear = middle_cubic;

    template <Packed P>
    HAMLET_INLINE static Blend<P> weights(const auto& stencil, const CellOf<P>& cell) {
        const P phase = as<P>(2 * std::numbers::pi / cell.span) * cell.width;
        constexpr double most = 0.1; // On a coarse grid, a larger ε would hide kinks.
        const P epsilon = epsilon_of(xsimd::min(phase * phase, as<P>(most)), stencil);
        const auto rough = [&](std::size_t k) HAMLET_INLINE_LAMBDA {
            return math::power<2>(xsimd::fma(stencil.second[k], stencil.second[k], epsilon));
        };
        const P back = stencil.linear_weight(0);
        return normalised<P>({back * rough(2), (P(1.0) - back) * rough(1), P(0.0)});
    }
};

/// WENO5 and its mirror image among equal cells, in as few operations as their shared terms allow.
template <Packed P>
class EvenWeno5 {
public:
    /// φ needs no scale if its range is within this factor of 1.
    static constexpr double latitude = is_single<P> ? 0x1p8 : 0x1p30;

    /// What the two sides need of a cell.
    struct Shared {
        Blend<P> roughness;       ///< ε + β_r
        std::array<P, 2> fourths; ///< The fourth differences, behind and ahead.
        std::array<P, 2> middle;  ///< Three times the middle cubic's slopes, high end first.
    };

    /// The slopes come out times `factor`. φ has been multiplied by `unit` since it was scaled.
    HAMLET_INLINE EvenWeno5(double factor, double unit)
        : third_(as<P>(factor / 3)), least_(as<P>(least_epsilon<P> * unit * unit)),
          lift_(as<P>(0x1p24 / math::power<4>(unit))) {}

    [[nodiscard]] HAMLET_INLINE Shared shared(const Stencil<P>& stencil) const {
        using xsimd::fma;
        const auto& s = stencil.second;
        const auto& t = stencil.thirds;
        const P epsilon = epsilon_of(as<P>(weno_epsilon), stencil, least_);
        // β = 13/12 t² + (s ± t/2)² = s² + t (4/3 t ± s)
        const P behind = fma(s[1], s[1], epsilon);
        const P k = as<P>(4.0 / 3);
        return {{fma(t[0], fma(k, t[0], s[1]), behind), fma(t[1], fma(k, t[1], s[1]), behind),
                 fma(t[2], xsimd::fms(k, t[2], s[2]), fma(s[2], s[2], epsilon))},
                {t[1] - t[0], t[2] - t[1]},
                {fma(P(3.0), stencil.first[2], fma(P(0.5), s[1], s[2])),
                 xsimd::fms(P(3.0), stencil.first[2], fma(P(0.5), s[2], s[1]))}};
    }

    /// Each of the two is its middle cubic, and fourth differences towards the outer ones.
    [[nodiscard]] HAMLET_INLINE std::array<P, 2> both(const Shared& cell) const {
        using xsimd::fma;
        const auto [f0, f1, f2] = inverse_squares(cell.roughness, lift_);
        const P behind = f0 * cell.fourths[0];
        const P ahead = f2 * cell.fourths[1];
        const P total = fma(P(6.0), f1, f0 + f2);
        return {third_ * (cell.middle[0] - fma(P(1.5), ahead, behind) / fma(P(2.0), f2, total)),
                third_ * (cell.middle[1] + fma(P(1.5), behind, ahead) / fma(P(2.0), f0, total))};
    }

private:
    P third_;
    P least_;
    P lift_;
};

struct Weno5 {
    static constexpr std::string_view name = "WENO5";
    static constexpr int degree = 3;
    static constexpr std::array<double, 5> linear{2.0 / 60, -13.0 / 60, 47.0 / 60, 27.0 / 60,
                                                  -3.0 / 60};

    template <Packed P>
    HAMLET_INLINE static Blend<P> weights(const auto& stencil, const CellOf<P>& /*cell*/) {
        const Blend<P> factors =
            jiang_shu_weights(stencil, epsilon_of(as<P>(weno_epsilon), stencil));
        const P first = stencil.linear_weight(1);
        const P last = stencil.linear_weight(2);
        return normalised<P>(
            {first * factors[0], (P(1.0) - first - last) * factors[1], last * factors[2]});
    }

    template <Packed P>
    using OnEvenCells = EvenWeno5<P>;

    /// Both sides among unequal cells. `back` is the spacing as the mirror image sees it.
    template <Packed P, Real T>
    HAMLET_INLINE static std::array<P, 2> both(const GradedStencil<P, T>& stencil,
                                               const Spacing<T>& back, const CellOf<P>& /*cell*/) {
        using xsimd::fma;
        const Blend<P> factors =
            jiang_shu_weights(stencil, epsilon_of(as<P>(weno_epsilon), stencil));
        // A cubic differs from the middle one by a multiple of the change in the third derivative.
        const P behind = factors[0] * (stencil.third(0) - stencil.third(1));
        const P ahead = factors[2] * (stencil.third(2) - stencil.third(1));
        const auto outer_share = [&](const Spacing<T>& seen, const P& f0, const P& f2,
                                     const P& first, const P& last) HAMLET_INLINE_LAMBDA {
            const P d0 = as<P>(seen.linear_weights[1]);
            const P d2 = as<P>(seen.linear_weights[2]);
            const P sum = fma(d0 * as<P>(seen.third_in_slope[1]), first,
                              d2 * as<P>(seen.third_in_slope[2]) * last);
            return sum / fma(d0, f0 - factors[1], fma(d2, f2 - factors[1], factors[1]));
        };
        const P mirrored_cubic =
            fma(as<P>(back.third_in_slope[1]), stencil.third(1),
                xsimd::fnma(as<P>(back.second_in_slope[1]), stencil.second[2], stencil.first[3]));
        return {stencil.cubic_slope(1) +
                    outer_share(stencil.factors, factors[0], factors[2], behind, ahead),
                mirrored_cubic + outer_share(back, factors[2], factors[0], ahead, behind)};
    }
};

} // namespace detail

/// The classical derivatives, each a `Difference` for `scheme`.
namespace differences {

inline constexpr detail::Upwind first_order{};            ///< The one-sided difference.
inline constexpr detail::Blended<detail::Eno2> eno_2{};   ///< ENO of second order.
inline constexpr detail::Blended<detail::Eno3> eno_3{};   ///< ENO of third order.
inline constexpr detail::Blended<detail::Weno3> weno_3{}; ///< WENO of third order.
inline constexpr detail::Blended<detail::Weno5> weno_5{}; ///< WENO of fifth order.

} // namespace differences

/// The monotone scheme of first order, with Euler's method.
constexpr auto upwind() {
    return scheme(differences::first_order, llf, ssp_rk<1>);
}

/// ENO of second order, in space and time.
constexpr auto eno2() {
    return scheme(differences::eno_2, llf, ssp_rk<2>);
}

/// ENO of third order, in space and time.
constexpr auto eno3() {
    return scheme(differences::eno_3, llf, ssp_rk<3>);
}

/// WENO of third order, in space and time.
constexpr auto weno3() {
    return scheme(differences::weno_3, llf, ssp_rk<3>);
}

/// WENO of fifth order in space, with third order in time.
constexpr auto weno5() {
    return scheme(differences::weno_5, llf, ssp_rk<3>);
}

} // namespace hamlet
