#include "support/test.hpp"

#include <boost/math/special_functions/cardinal_b_spline.hpp>

#include <random>

using namespace hamlet::operators;
using Complex = std::complex<double>;

namespace {

template <class Op>
constexpr std::size_t sweeps_in(const Op& /*expression*/) {
    return detail::plan_of<Op, 1>.sweeps();
}

double beta_of(const auto& method) {
    return detail::parameters_of(method).beta;
}

detail::Quadrature<double> quadrature(double nu, Complex tension) {
    return detail::QuadratureSource(detail::ExponentialQuadrature::of(tension)).even(nu);
}

} // namespace

TEST_CASE("the presets are operator expressions") {
    constexpr auto first = weno(D_R);
    constexpr auto from_left = alpha * (first + sigma * (D_R + D_R * D_R - D_0 * D_R) * first);
    constexpr auto mine = scheme(from_left, llf, ssp_rk<3>);
    static_assert(std::is_same_v<decltype(mine), const decltype(kernel<3>())>);
    static_assert(sweeps_in(kernel<1>().from_left) == 1);
    static_assert(sweeps_in(kernel<2>().from_left) == 2);
    static_assert(sweeps_in(from_left) == 4);

    constexpr auto factored = alpha * (1 + sigma * (1 + D_R - D_0) * D_R) * first;
    constexpr auto halves = (1 + sigma * (1 + (D_R - D_L) / 2) * D_R) * first * alpha;
    static_assert(sweeps_in(factored) == 4 && sweeps_in(halves) == 4);
    const auto run = [](auto method) {
        return solve(phi_t + p * p, sin(pi * x), line(50), 0.3, method);
    };
    CHECK(largest_difference(run(mine), run(scheme(halves, llf, ssp_rk<3>))) < 1e-12);

    // D_0 and σ inside a chain take passes of their own. Linear operators commute on a ring.
    const auto smooth = [](auto op) {
        return solve(phi_t + p, sin(pi * x), ring(50), 0.3, scheme(alpha * op, llf, ssp_rk<3>));
    };
    const auto series = D_R + D_R * D_R + D_R * D_R * D_R;
    CHECK(largest_difference(smooth(series - D_0 * D_R * D_R),
                             smooth(series - D_R * sigma * D_0 * D_R)) < 1e-12);
}

TEST_CASE("order and stability follow from the expression") {
    CHECK(space_order_of(kernel<1>()) == 1);
    CHECK(space_order_of(kernel<2>()) == 2);
    CHECK(space_order_of(kernel<3>()) == 4); // The D_0 term stands in for D_R⁴.
    CHECK(max_beta(kernel<1>()) == doctest::Approx(2).epsilon(1e-6));
    CHECK(max_beta(kernel<2>()) == doctest::Approx(1).epsilon(1e-6));
    CHECK(max_beta(kernel<3>()) == doctest::Approx(1.2432).epsilon(5e-5));
    CHECK(beta_of(kernel<1>()) == 2);
    CHECK(beta_of(kernel<2>()) == 1);
    CHECK(beta_of(kernel<3>()) == 1.2);
    CHECK(beta_of(kernel<3>().beta(0.7)) == 0.7);

    const auto without_centre = scheme(alpha * (D_R + D_R * D_R + D_R * D_R * D_R), llf, ssp_rk<3>);
    CHECK(max_beta(without_centre) == 0);
    CHECK_ERROR(beta_of(without_centre), "not unconditionally stable");
    CHECK_ERROR(beta_of(kernel<3>().beta(1.3)), "at most 1.243");
    CHECK_ERROR(beta_of(kernel<3>().beta(0)), "above 0");
    CHECK_ERROR(detail::parameters_of(scheme(2 * alpha * D_R, llf, ssp_rk<1>)), "first derivative");
}

TEST_CASE("the linear weights match those of an independent model") {
    const auto check = [](double tension, const std::array<double, 3>& expected) {
        CHECK(largest_difference(quadrature(2.4, tension).linear_weights, expected) < 1e-6);
    };
    check(0, {0.162002, 0.631176, 0.206822});
    check(1, {0.157038, 0.639119, 0.203843});
}

TEST_CASE("the quadrature is exact on its exponentials") {
    for (const double nu : {1e-9, 0.01, 0.6, 2.4, 30.0, 1e3}) {
        for (const Complex lambda :
             {Complex(1e-3), Complex(0.25), Complex(1), Complex(1.01), Complex(-4), Complex(2.4),
              Complex(12), Complex(0, 0.5), Complex(0, 1.3)}) {
            CAPTURE(nu);
            CAPTURE(lambda);
            const detail::Quadrature rule = quadrature(nu, lambda);
            const Complex expected = lambda * (1.0 - std::exp(-nu - lambda)) / (nu + lambda);
            const auto rise = [&](std::size_t j) {
                return std::exp(lambda * (static_cast<double>(j) - 3)) * (std::exp(lambda) - 1.0);
            };
            Complex whole = 0;
            std::array<double, 5> blend{};
            for (std::size_t k = 0; k < 3; ++k) {
                Complex part = 0;
                for (std::size_t j = 0; j < 3; ++j) {
                    part += rule.parts[k][j] * rise(k + j);
                    blend[k + j] += rule.linear_weights[k] * rule.parts[k][j];
                }
                CHECK(std::abs(part / expected - 1.0) < 1e-10);
            }
            for (std::size_t j = 0; j < 5; ++j) {
                whole += rule.whole[j] * rise(j);
            }
            CHECK(std::abs(whole / expected - 1.0) < 1e-10);
            // The linear weights are quotients of the outermost weights, which are as small as
            // e^-|λ|.
            CHECK(largest_difference(blend, rule.whole) <
                  std::max(1e-12, 1e-15 * std::exp(std::abs(lambda.real()))));
        }
    }
}

TEST_CASE("the weights are continuous through zero tension") {
    const auto plain = quadrature(2.4, 0).whole;
    for (const Complex lambda : {Complex(1e-7), Complex(0, 1e-7), Complex(1e-200)}) {
        CHECK(largest_difference(quadrature(2.4, lambda).whole, plain) < 1e-14);
    }
}

TEST_CASE("a tension that matches the data removes the quadrature's error") {
    const auto error = [](Complex tension) {
        const auto u =
            solve(phi_t + p, sin(pi * x), ring(40), 0.5, cfl(0.01), kernel<3>().tension(tension));
        return error_of<1>(u, [](double s) { return -std::cos(pi * s); });
    };
    // The quadrature is then exact, and what remains is the filter's limit at the crests.
    CHECK(error({0, pi / 20}) < error(0) / 10);
    CHECK(error(1) > error(0));
    CHECK(error(30) < 1);
    CHECK_ERROR(error({1, 1}), "real or imaginary");
    CHECK_ERROR(error(NAN), "real or imaginary");
    CHECK_ERROR(error({0, pi}), "smaller tension");
}

TEST_CASE("the linear rule stands in for WENO only where they differ by rounding errors") {
    using detail::Pack;
    std::mt19937 random(1);
    const auto draw = [&](double decades) {
        return std::normal_distribution<>()(random) *
               std::pow(10, -std::uniform_real_distribution<>(0, decades)(random));
    };
    for (const double nu : {0.01, 0.3, 2.4, 50.0}) {
        const auto rule = quadrature(nu, 0);
        const auto cell = detail::make_cell(rule, 1, nu);
        const auto info = detail::info_of<Pack>(cell, detail::scaling_for(1.0));
        const detail::ScaledWeights::LinearTest<Pack> is_linear(
            1, detail::QuadratureSource().outer_stencil_bound(rule));
        int linear = 0;
        double worst = 0;
        for (int trial = 0; trial < 20'000; ++trial) {
            const std::array cubic{draw(4) / 10, draw(6) / 100, draw(9) / 1000};
            const double roughness = draw(10) / 1000;
            const auto rise = [&](double k) {
                return Pack(cubic[0] + k * (cubic[1] + k * cubic[2]) + roughness * draw(1));
            };
            const auto left = detail::stencil_of<Pack>(
                [&](std::size_t k) { return rise(static_cast<double>(k)); });
            auto next = left;
            next.push(rise(5));
            if (!is_linear(left, next.mirrored())) {
                continue;
            }
            ++linear;
            for (const auto& side : {left, next.mirrored()}) {
                const Pack weno =
                    detail::WenoIntegral<detail::ScaledWeights>().sharp(cell.rule, side, info);
                worst = std::max(worst, std::abs(detail::lane_of(
                                            weno - detail::weighted<0>(rule.whole, side), 0)));
            }
        }
        CAPTURE(nu);
        CHECK((linear > 2000 && linear < 18'000));
        CHECK(worst < 1e-14 * rule.monotone);
    }
}

TEST_CASE("the filter's ramp is the cubic B-spline") {
    for (int k = 0; k <= 40; ++k) {
        const double at = k / 20.0;
        const double expected = 1.5 * boost::math::cardinal_b_spline<3>(2 - 2 * std::min(at, 1.0));
        CHECK(detail::unpack(detail::spline_ramp(Pack(at)))[0] ==
              doctest::Approx(expected).epsilon(1e-14));
    }
}
