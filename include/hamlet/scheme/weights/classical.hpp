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
    static constexpr std::array<double, 5> linear{0, 0, 1, 0, 0};

    template <Packed P>
    HAMLET_INLINE P operator()(const auto& stencil, const CellOf<P>& /*cell*/) const {
        return stencil.first[2];
    }
};

/// The two parabolas that hold the cell, or the three cubics, in the shares that `Choice` gives.
template <class Choice>
struct Blended : Choice {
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

/// An ε in proportion to the largest square of a stencil's differences, so units do not matter.
template <Packed P>
HAMLET_INLINE P epsilon_of(const P& share, const auto& stencil) {
    const auto size = [&](auto k) HAMLET_INLINE_LAMBDA { return xsimd::abs(stencil.first[k]); };
    const P steepest = extent<5>(size).hi;
    constexpr double floor = is_single<P> ? 4e-12 : 1e-46; // Its fourth power must not underflow.
    return xsimd::fma(share * steepest, steepest, as<P>(floor));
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

    /// What the rule and its mirror image need of a cell among equal ones.
    template <Packed P>
    struct Shared {
        Blend<P> roughness;       ///< ε + β_r
        std::array<P, 2> fourths; ///< The fourth differences, behind and ahead.
        std::array<P, 2> middle;  ///< The slopes of the middle cubic at the high and the low end.
    };

    template <Packed P>
    HAMLET_INLINE static Shared<P> shared(const Stencil<P>& stencil) {
        using xsimd::fma;
        const auto& s = stencil.second;
        return {roughness_of(stencil, epsilon_of(as<P>(weno_epsilon), stencil)),
                {stencil.third(1) - stencil.third(0), stencil.third(2) - stencil.third(1)},
                {fma(as<P>(1.0 / 3), fma(P(0.5), s[1], s[2]), stencil.first[2]),
                 fma(as<P>(-1.0 / 3), fma(P(0.5), s[2], s[1]), stencil.first[2])}};
    }

    /// Each of the two is its middle cubic, and fourth differences towards the outer ones.
    template <Packed P>
    HAMLET_INLINE static std::array<P, 2> both(const Shared<P>& cell) {
        using xsimd::fma;
        const auto [f0, f1, f2] = inverse_squares(cell.roughness);
        const P behind = f0 * cell.fourths[0];
        const P ahead = f2 * cell.fourths[1];
        const P central = P(6.0) * f1;
        const P up = fma(P(1.5), ahead, behind) / fma(P(3.0), f2, central + f0);
        const P down = fma(P(1.5), behind, ahead) / fma(P(3.0), f0, central + f2);
        return {fma(as<P>(-1.0 / 3), up, cell.middle[0]),
                fma(as<P>(1.0 / 3), down, cell.middle[1])};
    }

    /// The same among unequal cells. `back` is the spacing as the mirror image sees it.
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
            return sum / fma(d0, f0, fma(d2, f2, (P(1.0) - d0 - d2) * factors[1]));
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
