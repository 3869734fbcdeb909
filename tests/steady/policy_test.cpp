#include "support/test.hpp"

#include <hamlet/steady.hpp>

namespace {

double error_of_steady(const auto& equation, const auto& exact, const auto& domain,
                       const auto&... options) {
    return difference_inside(steady(equation, 0, domain, options...), sample(exact, domain));
}

} // namespace

TEST_CASE("growth, with data and under state constraints, in under 30 iterations") {
    const auto growth = 0.05 * phi == -log(p) - 1 + 0.03 * x * p;
    const auto exact = 20 * (log(0.05 * x) - 0.4);
    const auto wealth = [&](int cells) {
        return grid(uniform(0.5, 5, cells).ends(dirichlet(exact), outflow()));
    };
    CHECK(steady(growth, 0, wealth(1000)).steps() < 30);
    CHECK(steady(growth, -1 * x, wealth(1000))(5) ==
          doctest::Approx(20 * (std::log(0.25) - 0.4)).epsilon(1e-4));
    CHECK(order_from(1000, [&](int cells) {
              return error_of_steady(growth, exact, wealth(cells));
          }) > 1.9);
    // Merton's problem, with consumption.
    const auto merton = 2 * sqrt(x / 0.21);
    const auto range = grid(uniform(0.5, 5, 400).dirichlet(merton));
    const auto investing = 0.2 * phi == 1 / p + 0.03 * x * p - 0.08 * p * p / dxx(phi);
    CHECK(largest_difference(steady(investing, merton + 0.01 * (x - 0.5) * (5 - x), range),
                             sample(merton, range)) < 1e-3);
    CHECK_ERROR(steady(investing, 0, range), "start from a guess at which it has");
    // The utility is 2 √c and the output 2 √k - 0.1 k. The best c is 0.3 k, and k tends to 25.
    const auto ramsey = 0.1 * phi == 1 / p + (2 * sqrt(x) - 0.1 * x) * p;
    const auto capital = grid(uniform(5, 50, 1000).state_constraint());
    const Solution value = steady(ramsey, 0, capital);
    CHECK(value.steps() < 30);
    CHECK(largest_difference(value, sample((2 * sqrt(x) + 20) / std::sqrt(0.3), capital)) < 1e-4);
}

TEST_CASE("a state constraint binds, in steady and in solve") {
    // ẋ = u at the cost u²/2 - x: paths run to x = 1 and stay. With s the time that is left,
    // u = 1 - exp(-s) and 1 - x = s - u.
    const auto equation = phi + p * p / 2 + x;
    const auto exact = [](double at) {
        double s = 1;
        for (int k = 0; k < 200; ++k) {
            s -= (s - 1 + std::exp(-s) - (1 - at)) / (1 - std::exp(-s) + 1e-30);
        }
        return -at - pow<2>(1 - std::exp(-s)) / 2;
    };
    // The solution has a term in (1 - x)^(3/2), so the error is about h^(3/2).
    const auto closed = grid(uniform(-1, 1, 200).state_constraint());
    CHECK(error_of<1>(steady(equation, 0, closed), exact) < 1e-3);
    CHECK(error_of<1>(solve(phi_t + equation, 0, closed, 15), exact) < 1e-3);
    CHECK(error_of<1>(solve(phi_t + equation, 0, closed, 15, weno5()), exact) < 1e-3);
    const auto minus = [&](double at) { return -exact(at); };
    CHECK(error_of<1>(solve(phi_t + phi - p * p / 2 - x, 0, closed, 15), minus) < 1e-3);
    CHECK(error_of<1>(solve(phi_t - equation, 0, closed, -15), exact) < 1e-3);
    // The way to the lowest ground in a disk ends at its edge.
    const auto disk = embedded(square(60), x * x + y * y - 0.64).state_constraint();
    const double cell = 2.0 / 60;
    CHECK(std::abs(solve(phi_t + norm(grad(phi)), x, disk, 3)(0.3, 0.3) + 0.8) < cell);
    CHECK(std::abs(steady(phi + norm(grad(phi)) - x, 0, disk)(0, 0) - (std::exp(-0.8) - 1)) < cell);
    CHECK_ERROR(solve(phi_t + p, x, closed, 1),
                "no control keeps paths from crossing the state constraint at x = -1");
    CHECK_ERROR(steady(phi + p, x, closed), "no control keeps paths from crossing");
    CHECK_ERROR(solve(phi_t + p * p - dxx(phi), x, closed, 1), "noise crosses");
    CHECK_ERROR(steady(phi + p * p - dxx(phi), x, closed), "noise crosses");
}

TEST_CASE("optimal stopping: Leland's default, and the perpetual put") {
    const auto flow = 0.02 * phi - (x - 0.04) - 0.005 * x * x * dxx(phi);
    const double power = 0.5 - std::sqrt(4.25);
    const double edge = 0.04 * power / (power - 1);
    CHECK(edge == doctest::Approx(0.024384).epsilon(1e-6));
    const auto equity =
        where(x < edge, 0, 50 * (x - 0.04) + 50 * (0.04 - edge) * pow(x / edge, power));
    const auto assets = grid(uniform(0, 1, 1000).ends(outflow(), dirichlet(equity)));
    for (const Solution& u :
         {steady(min(flow, phi), 0, assets), steady(flow, x, assets, at_least(0)),
          steady(min(1e4 * flow, phi), 0, assets), steady(min(flow, 1e4 * phi), 0, assets)}) {
        CHECK(u.steps() < 30);
        CHECK(std::abs(u.values()[24]) < 1e-12);
        CHECK(u.values()[25] > 1e-4);
        // The free boundary is within half a cell, which costs φ″ h² / 8.
        CHECK(largest_difference(u, sample(equity, assets)) < 6.6e-4);
    }
    const auto spots = grid(uniform(0, 2000, 2000));
    const Solution put = steady(0.05 * phi == 0.05 * x * p + 0.02 * x * x * dxx(phi), 0, spots,
                                at_least(max(100 - x, 0)));
    CHECK(put(100) == doctest::Approx(200 / 7.0 * std::pow(5 / 7.0, 2.5)).epsilon(1e-3));
}

TEST_CASE("terms of second order are of second order, on every kind of grid") {
    const auto exact = sin(pi * x) * cos(y) + y;
    const auto of = [&](const auto& value, const auto& u_x, const auto& u_y, const auto& u_xx,
                        const auto& u_xy, const auto& u_yy) {
        return value + 0.3 * u_x * u_x - u_y - (1.5 + y) * u_xx - 0.5 * u_xy - u_yy;
    };
    const auto e_x = derivative(exact, x);
    const auto e_y = derivative(exact, y);
    const auto equation =
        of(phi, p, q, dxx(phi), dxy(phi), dyy(phi)) ==
        of(exact, e_x, e_y, derivative(e_x, x), derivative(e_x, y), derivative(e_y, y));
    const auto order = [&](const auto& domain) {
        return std::log2(error_of_steady(equation, exact, domain(20)) /
                         error_of_steady(equation, exact, domain(80))) /
               2;
    };
    CHECK(order([&](int cells) {
              return grid(uniform(-1, 1, cells).periodic(),
                          geometric(-1, 1, cells, 3).dirichlet(exact));
          }) > 1.8);
    CHECK(order([&](int cells) {
              return grid(uniform(-1, 1, cells).neumann(e_x),
                          uniform(-1, 1, cells).dirichlet(exact));
          }) > 1.8);
    CHECK(order([&](int cells) {
              return embedded(square(cells), x * x + y * y - 0.8).dirichlet(exact);
          }) > 1.8);
    const auto side = uniform(-1, 1, 10).dirichlet(x * y + z * z);
    CHECK(error_of_steady(laplacian(phi) * -1 + 2, x * y + z * z, grid(side, side, side, side)) <
          1e-8);
    // When curvature flow from a circle comes to each point.
    const auto disk = embedded(square(40), x * x + y * y - 0.8).dirichlet(0);
    const Solution shrinking = steady(by_curvature() - 1, 1 - x * x - y * y, disk);
    CHECK(difference_inside(shrinking, sample(0.4 - (x * x + y * y) / 2, disk)) < 0.0025);
}

TEST_CASE("a value over an infinite horizon is Riccati's") {
    const auto effort = running_cost([](auto u) { return x * x + u * u; });
    const auto system = dynamics([](auto u) { return u; }, control({-5, 5}), effort, discount(0.5));
    const double gain = (std::sqrt(4.25) - 0.5) / 2;
    const Solution value = infinite_horizon(system, line(200));
    CHECK(largest_difference(value, sample(gain * x * x, line(200))) < 1e-4);
    CHECK(largest_difference(backward_set(system, 0, line(200), 12), value) < 1e-4);
    CHECK(trajectory(system, value, {0.8}, 1).moments.back().state[0] ==
          doctest::Approx(0.8 * std::exp(-gain)).epsilon(2e-3));
    const auto shaken =
        dynamics([](auto u) { return u; }, control({-5, 5}), effort, discount(0.5), noise(0.2));
    CHECK(infinite_horizon(shaken, line(200))(0) == doctest::Approx(0.08 * gain).epsilon(1e-4));
    CHECK_ERROR(discount(-1), "finite rate of 0 or more");
    // No control acts at the outflow ends, where a straight φ goes on.
    CHECK(error_of_steady(0.1 * phi == x + 0.04 * x * p, x / 0.06, grid(uniform(1, 5, 50))) < 1e-8);
}

TEST_CASE("bounds on inputs may depend on the state") {
    const auto slide = [](auto u) { return u; };
    const auto ramp = grid(uniform(0, 1, 200));
    const auto slowing = dynamics(slide, control(-1 - x, x));
    CHECK(largest_difference(time_to_reach(slowing, x, ramp, 5), sample(log(1 + x), ramp)) <
          2.5e-5);
    CHECK(slowing.optimal({0.5}, {1.0}).control[0] == -1.5);
    CHECK(slowing.optimal({0.5}, {-1.0}).control[0] == 0.5);
    const auto costly =
        dynamics(slide, control(-x, x), running_cost([](auto u) { return u * u / 2; }));
    CHECK(costly.optimal({0.5}, {0.2}).control[0] == doctest::Approx(-0.2));
    CHECK(detail::evaluate(detail::expand<1>(costly.hamiltonian()),
                           detail::Point<double, 1>{{0.5}, 0, 0, {2}, {}}) ==
          doctest::Approx(-0.875));
    const auto wading =
        dynamics([](auto a, auto b) { return vec(a, b); }, control(sets::ball<2>(2 + y)));
    CHECK(time_to_reach(wading, y + 1, square(40), 5)(0, 1) ==
          doctest::Approx(std::log(3)).epsilon(2.5e-3));
    CHECK_ERROR(time_to_reach(slowing, x, line(20), 5), "not empty, but is not so at x = -1");
    CHECK_ERROR(backward_set(slowing, x, line(20), 5), "not empty");
}

TEST_CASE("what does not settle is an error, with its residual and its last iterate") {
    const auto ends = grid(uniform(0, 1, 50).dirichlet(0));
    // Bratu's problem has a solution only up to 3.51, and the lower one is stable.
    CHECK(steady(-dxx(phi) - exp(phi), 0, ends)(0.5) == doctest::Approx(0.140539).epsilon(1e-4));
    try {
        static_cast<void>(steady(-dxx(phi) - 4 * exp(phi), 0, ends));
        FAIL("it has no solution");
    } catch (const solve_error& failure) {
        CHECK(std::string(failure.what()).find("the residual is") != std::string::npos);
        CHECK(failure.last_good().values().size() == 51);
    }
    CHECK_ERROR(steady(dxx(phi) + 1, 0, ends), "did not converge");
    CHECK_ERROR(steady(-phi + x, 0, line(20)), "check its sign");
    // Newton's method alone runs away from here.
    CHECK(error_of_steady(atan(phi - 5) - 1e-3 * dxx(phi), 5, line(20)) < 1e-9);
    CHECK_ERROR(steady(-dxx(phi) - 1, 0, ring(20)), "nothing fixes the level");
    CHECK_ERROR(steady(0 * phi - dxx(phi), 0, ring(20)), "nothing fixes the level");
    CHECK_ERROR(steady(phi - x, sqrt(x), line(20)), "the guess is NaN");
    CHECK_ERROR(steady(phi - p, 0, grid(uniform(0, 1, 9).dirichlet(t))), "does not depend on t");
}
