#include "support/test.hpp"

#include <hamlet/level_set.hpp>

namespace {

const auto flow = phi_t + by_curvature();

} // namespace

TEST_CASE("curvature flow is of second order, on graded axes and with data too") {
    // Each level set is a circle with R² = R₀² - 2t, about a centre that is off the grid.
    const auto exact = sqrt(pow<2>(x + 2) + pow<2>(y + 2) + 2 * t);
    const auto with_values = [&](int cells) {
        return error_from(flow, exact,
                          grid(geometric(-1, 1, cells, 2).dirichlet(exact),
                               uniform(-1, 1, cells).dirichlet(exact)),
                          0.3);
    };
    const auto with_slopes = [&](int cells) {
        return error_from(flow, exact,
                          grid(uniform(-1, 1, cells).neumann(derivative(exact, x)),
                               uniform(-1, 1, cells).neumann(derivative(exact, y))),
                          0.3);
    };
    CHECK(order_from(16, with_values) > 1.8);
    CHECK(order_from(16, with_slopes) > 1.8);
}

TEST_CASE("flat fronts stay, and curvature sets its own step") {
    const auto slab = abs(x) - 0.1;
    CHECK(error_from(flow, slab, square(20), 0.1) < 1e-12);
    CHECK(error_from(flow, x + 2 * y, square(20), 0.1) < 1e-12);
    CHECK(error_from(flow, 1, square(20), 0.1) == 0);
    const auto circle = shapes::ball(vec(0, 0), 0.5);
    CHECK(solve(flow, circle, square(40), 0.08, cfl(50))(0.3, 0) ==
          doctest::Approx(0).epsilon(4e-3));
    CHECK(solve(flow, circle, square(40), 0.08, time_step(0.01))(0.3, 0) ==
          doctest::Approx(0).epsilon(4e-3));
    CHECK_ERROR(solve(flow, circle, square(40), -0.08), "ill-posed");
    // At the speed 1 - κ / 2, a circle of radius 1/2 is at rest.
    const auto balance = phi_t + by_normal_speed(1 - curvature(phi) / 2);
    CHECK(std::abs(solve(balance, circle, square(40), 0.3, weno5())(0.3, 0.4)) < 2e-3);
    CHECK(to_string(flow) == "phi_t - curvature(phi) * norm(grad(phi))");
}

TEST_CASE("rough data under curvature stays within its range") {
    const Solution start = sample(sin(40 * x * y + 9 * x) * cos(31 * y), square(30));
    const auto walled = uniform(-1, 1, 30).neumann(0);
    for (const Solution& u :
         {solve(flow, start, square(30), 1), solve(flow, start, torus(30), 1, cfl(20)),
          solve(flow, start, grid(walled, walled), 1)}) {
        CAPTURE(u.steps());
        CHECK(std::ranges::min(u.values()) > -1.1);
        CHECK(std::ranges::max(u.values()) < 1.1);
    }
}

TEST_CASE("constraints hold at every stage, on every kind of domain") {
    const auto check = [](const auto& domain) {
        const Solution u = solve(phi_t + 1, 0.2, domain, 1, at_least(x * t - 0.5), at_least(y - 1),
                                 at_most(0), time_step(0.1));
        const Solution exact = sample(max(max(x - 0.5, y - 1), -1), domain);
        for (std::size_t node = 0; node < u.values().size(); ++node) {
            CHECK((!u.holds(node) || std::abs(u.values()[node] - exact.values()[node]) < 0.05));
        }
    };
    check(square(13));
    check(embedded(square(13), x * x + y * y - 0.7));
    check(curvilinear(square(13), vec(x / 2 + y / 4, y)));
    CHECK_ERROR(solve(phi_t + 1, 0, square(13), 1, at_most(sqrt(x + 0.5))),
                "a constraint makes phi");
}

TEST_CASE("a constraint that moves sets a step, even where no wave does") {
    const Solution highest = solve(phi_t, -2, line(50), 4, at_least(sin(3 * t + x)));
    CHECK(largest_difference(highest, sample(1, line(50))) < 2e-3);
}

TEST_CASE("a run stops when it is steady") {
    const Solution u = solve(phi_t + phi - x, 0, line(8), 100, until_steady(1e-6));
    CHECK(u.time() == doctest::Approx(std::log(1e6)).epsilon(0.05));
    CHECK(largest_difference(u, sample(x, line(8))) < 1e-6);
}
