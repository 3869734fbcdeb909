// Equations that are singular where their solutions are not.

#include "support/test.hpp"

#include <hamlet/control.hpp>
#include <hamlet/level_set.hpp>
#include <hamlet/steady.hpp>

TEST_CASE("a speed that depends on the normal, where the gradient vanishes too") {
    // The front keeps its normal along each axis, where its speed is 1 and 1.2.
    const auto front = phi_t + by_normal_speed(1 + 0.2 * pow<2>(dot(normal(phi), vec(0, 1))));
    const auto disk = shapes::ball(vec(0, 0), 0.3);
    for (const Solution& u : {solve(front, disk, square(100), 0.4),
                              solve(front, min(disk, 0.2), square(100), 0.4, weno5()),
                              solve(front, disk, square(100), 0.4, narrow_band())}) {
        CHECK(std::abs(u(0.7, 0)) < 2e-3);
        CHECK(std::abs(u(0, 0.78)) < 2e-3);
        // No speed is over 1.3 along an axis, and a bound may be twice too high.
        CHECK(u.steps() < 2 * 0.4 * (2 * 1.3 / 0.02) / 0.5);
    }
}

TEST_CASE("such a term may stand in a branch, and Godunov's rule sees through it") {
    const auto term = p * p * p / (p * p + q * q);
    CHECK(rate_of(phi_t + where(x < 0, term, 1) / (1 + t), 0, square(8), weno5())(-0.5, 0) == 0);
    const auto h = sqrt(p * p / (1 + p * p) + q * q);
    CHECK(rate_of(phi_t + h, x, square(8), upwind().with(godunov))(0, 0) ==
          doctest::Approx(-std::sqrt(0.5)));
}

TEST_CASE("it may be of high degree, or stand inside a function") {
    const auto size = p * p + q * q;
    const auto sixfold = sqrt(size) * (1 + 0.02 * pow<2>(p * p * p - 3 * p * q * q) / pow<3>(size));
    for (const double slope : {0.0, 1e-60, 1e-20}) {
        CHECK(std::abs(rate_of(phi_t + sixfold, slope * x, square(8), weno5())(0, 0)) <=
              1.03 * slope);
    }
    CHECK(rate_of(phi_t + tanh(p * p * p / size), 0, square(8), weno5())(0, 0) == 0);
}

TEST_CASE("0/0 has no value in a term that does not vanish with the gradient") {
    CHECK_ERROR(solve(phi_t + sin(p) / p, 0, ring(20), 1), "not finite");
}

TEST_CASE("a borrowing limit that binds") {
    // At the limit the drift stops, which it does at the slope 1, where the rate is -1.
    const auto wealth = grid(uniform(0, 10, 100).state_constraint());
    CHECK(std::abs(solve(phi_t == p - 2 * sqrt(p), -4 / (x + 5), wealth, 20)(0) + 20.8) < 0.05);
}

TEST_CASE("growth from no capital, where the slope is infinite") {
    // The value is 2 (√x + 10) / √0.3, as putting it into the equation shows.
    const auto capital = grid(uniform(0, 50, 400).state_constraint());
    const Solution u = steady(0.1 * phi == 1 / p + (2 * sqrt(x) - 0.1 * x) * p, 0, capital);
    CHECK(std::abs(u(25) - 30 / std::sqrt(0.3)) < 0.01);
}

TEST_CASE("Newton's method stays on the guess's side of a pole") {
    const auto exact = 2 / std::sqrt(0.13) * sqrt(x);
    const Solution u = steady(0.1 * phi == 1 / p + 0.03 * x * p - 0.02 * p * p / dxx(phi), exact,
                              grid(uniform(0, 10, 400).dirichlet(exact)));
    CHECK(std::abs(u(1) - 2 / std::sqrt(0.13)) < 0.03);
}

TEST_CASE("controlled noise at a fixed step: a passport option") {
    const auto trader = dynamics([](auto held) { return 0.0 * held; }, control({-1, 1}),
                                 noise([](auto held) { return 0.3 * (held - x); }))
                            .avoiding();
    // The closed form at the money is N(d) - 1/2 + d N′(d) + d² N(d), with d = σ √T / 2.
    const double d = 0.15;
    const double normal_cdf = std::erfc(-d / std::numbers::sqrt2) / 2;
    const double exact =
        normal_cdf - 0.5 + d * std::exp(-d * d / 2) / std::sqrt(2 * pi) + d * d * normal_cdf;
    for (const int cells : {800, 3200}) {
        const auto gains = grid(uniform(-4, 4, cells));
        CHECK(std::abs(backward_set(trader, max(x, 0), gains, 1, time_step(0.01))(0) - exact) <
              1e-3);
    }
}
