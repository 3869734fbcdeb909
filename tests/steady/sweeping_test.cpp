#include "support/test.hpp"

#include <hamlet/steady.hpp>

namespace {

/// The time from the origin at unit speed, in a current `w` along x.
auto drifting(double w) {
    return (sqrt(x * x + (1 - w * w) * y * y) - w * x) / (1 - w * w);
}

} // namespace

TEST_CASE("a current and a tilted metric are of second order where they are smooth") {
    const auto error = [](const auto& equation, const auto& exact, const auto& domain) {
        return difference_inside(steady(equation, 0, domain, source(exact - 0.3, 0.3)),
                                 sample(max(exact, 0.3), domain));
    };
    const auto boat = norm(grad(phi)) + 0.5 * p - 1;
    const auto tilted = sqrt(2 * p * p + 2 * p * q + q * q) - 1;
    const auto ellipse = sqrt(x * x - 2 * x * y + 2 * y * y);
    const auto graded = [](int cells) {
        return grid(geometric(-1, 1, cells, 3), uniform(-1, 1, cells));
    };
    const auto disk = [](int cells) { return embedded(square(cells), x * x + y * y - 0.9); };
    CHECK(std::log2(error(boat, drifting(0.5), square(40)) /
                    error(boat, drifting(0.5), square(160))) /
              2 >
          1.7);
    CHECK(std::log2(error(tilted, ellipse, graded(40)) / error(tilted, ellipse, graded(160))) / 2 >
          1.7);
    CHECK(std::log2(error(boat, drifting(0.5), disk(40)) / error(boat, drifting(0.5), disk(160))) /
              2 >
          1.7);
    // From a point, on a node or not, the error is under a cell.
    for (const double shift : {0.0, 0.013}) {
        const auto moved =
            grid(uniform(shift - 1, shift + 1, 100), uniform(-1 - shift, 1 - shift, 100));
        CHECK(largest_difference(steady(tilted, 0, moved, source(norm(vec(x, y)))),
                                 sample(ellipse, moved)) < 0.02);
    }
}

TEST_CASE("what a strong current keeps out of reach is marked") {
    const Solution u = steady(norm(grad(phi)) + 2 * p - 1, 0, square(100),
                              source(shapes::ball(vec(-0.5, 0), 0.1)));
    CHECK(u(0.8, 0) == doctest::Approx(0.4).epsilon(0.01));
    // By 0.4733 the disk has drifted by twice that, and has grown by as much.
    const double time = (2 * 1.2 + 0.1 - std::sqrt(pow<2>(2.5) - 3 * (1.44 + 0.16 - 0.01))) / 3;
    CHECK(std::abs(u(0.7, 0.4) - time) < 0.01);
    CHECK(u(-0.8, 0) == HUGE_VAL);
    CHECK(u(0, 0.8) == HUGE_VAL);
}

TEST_CASE("periodic axes, four dimensions and other units") {
    const auto lopsided = abs(p) + 0.5 * p - 1;
    const Solution round = steady(lopsided, 0, ring(100), source(abs(x - 0.91)));
    CHECK(round(-0.5) == doctest::Approx(0.59 / 1.5));
    CHECK(round(0.8) == doctest::Approx(0.22));
    const auto side = uniform(-1, 1, 12);
    const auto space = grid(side, side, side, side);
    const auto ball = shapes::ball(vec(0, 0, 0, 0), 0.4);
    // The error of second order is about h² / 4r.
    CHECK(largest_difference(arrival_time(1, ball, space, 9), sample(max(ball, 0), space)) < 0.035);
    for (const double unit : {1e-6, 1e6}) {
        const auto axis = uniform(-unit, unit, 40);
        const Solution u = steady((norm(grad(phi)) + 0.5 * p) / unit - 1, 0, grid(axis, axis),
                                  source(drifting(0.5) - 0.3 * unit));
        CHECK(u(0.5 * unit, unit) / unit / unit ==
              doctest::Approx((1 - 0.25) / 0.75 - 0.3).epsilon(2e-3));
    }
}

TEST_CASE("equations that are linear, quadratic, concave or neither convex nor concave") {
    const auto both = grid(uniform(0, 1, 200).dirichlet(0, 7));
    CHECK(largest_difference(steady(p - cos(5 * x), 0, both), sample(sin(5 * x) / 5, both)) < 2e-4);
    const auto ends = grid(uniform(-1, 1, 200).dirichlet(0));
    // The slopes are 1 and -2, and they meet at x = 1/3.
    const auto roof = min(x + 1, 2 - 2 * x);
    CHECK(largest_difference(steady(p * p + p - 2, 0, ends), sample(roof, ends)) < 1e-8);
    CHECK(largest_difference(steady(2 + p - p * p, 0, ends), sample(-roof, ends)) < 1e-8);
    const auto wavy = (p * p - 1) * (p * p - 4) - 10 - 5 * x;
    // With w = √(49 + 20x) the slope is ±√((5 + w) / 2), and this is its integral.
    const auto rise = [](double at) {
        const double half = (5 + std::sqrt(49 + 20 * at)) / 2;
        return 0.16 * std::pow(half, 2.5) - 2 * std::pow(half, 1.5) / 3;
    };
    const auto exact = [&](double at) { return std::min(rise(at) - rise(-1), rise(1) - rise(at)); };
    CHECK(error_of<1>(steady(wavy, 0, ends), exact) < 1e-4);
    const Solution stopped =
        steady(norm(grad(phi)) - 1, 0, square(40), at_most(4 * (x * x + y * y)));
    CHECK(stopped(0.6, 0.8) == doctest::Approx(1 - 1.0 / 16).epsilon(5e-3));
}

TEST_CASE("a car that turns takes Dubins' times") {
    const auto car =
        dynamics([](auto turn) { return vec(cos(z), sin(z), turn); }, control({-2, 2}));
    const auto space =
        grid(uniform(-2, 2, 40), uniform(-2, 2, 40), uniform(-pi, pi, 32).periodic());
    const auto goal = shapes::ball(vec(0, 0), 0.3);
    const Solution time = steady(-car.hamiltonian() - 1, 0, space, source(goal));
    // It turns left until it faces the centre, and then goes straight.
    const auto exact = [](double b) {
        return (pi - std::acos(0.5 / (-b - 0.5))) / 2 + std::sqrt(b * b + b) - 0.3;
    };
    CHECK(std::abs(time(-1.5, 0, 0) - 1.2) < 0.05);
    CHECK(std::abs(time(0, -1.5, 0) - exact(-1.5)) < 0.1);
    CHECK(time(1.9, 0, 0) == HUGE_VAL);
    const auto drive = trajectory(car, time, {0, -1.5, 0}, 6, goal);
    CHECK(drive.arrived);
    CHECK(drive.moments.back().time < 1.02 * exact(-1.5));
}

TEST_CASE("an equation without a solution hands over its last iterate") {
    const auto ends = grid(uniform(-1, 1, 20).dirichlet(0));
    try {
        static_cast<void>(steady(p * p + p + 1, 0, ends));
        FAIL("it has no solution");
    } catch (const solve_error& failure) {
        CHECK(std::string(failure.what()).find("did not converge") != std::string::npos);
        CHECK(std::string(failure.what()).find("at x = ") != std::string::npos);
        CHECK(failure.last_good().values().size() == 21);
    }
    const auto disk = source(x * x + y * y - 0.04);
    CHECK_ERROR(steady(norm(grad(phi)) + 0.1 * p - x, 0, square(20), disk), "falls for ever");
    // Where the speed is negative, F is below 0 at every slope.
    CHECK(steady(x * norm(grad(phi)) + 0.1 * p - 1, 0, square(20), disk)(-0.5, 0) == HUGE_VAL);
    CHECK_ERROR(steady(p - 1, 0, grid(uniform(0, 1, 9).ends(outflow(), dirichlet(0)))),
                "nothing fixes the level");
    CHECK_ERROR(steady(abs(p) + p / 2 - sqrt(x), 0, ends), "has no value there");
}
