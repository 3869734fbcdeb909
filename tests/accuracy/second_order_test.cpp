// Steady states, mixed derivatives and curvature, on every kind of grid.

#include "support/test.hpp"

namespace {

auto annulus(int cells, const auto& data) {
    return curvilinear(
        grid(geometric(0.5, 1, cells, 2).dirichlet(data), uniform(0, 2 * pi, 4 * cells).periodic()),
        vec(x * cos(y) + 0.1, x * sin(y)));
}

} // namespace

TEST_CASE("a steady state depends neither on the step nor on the length of the run") {
    const auto rod = grid(uniform(0, 1, 50).dirichlet(0));
    const auto heat = phi_t == dxx(phi) + pi * pi * sin(pi * x);
    const Solution settled = solve(heat, 0, rod, 1e6);
    CHECK(std::abs(settled(0.5) - 1) < 1e-3);
    CHECK(settled.steps() <= 180);
    for (const double end : {10.0, 1e3, 1e12}) {
        CHECK(largest_difference(solve(heat, 0, rod, end), settled) < 1e-9);
    }
    CHECK(largest_difference(solve(heat, 0, rod, 1e6, time_step(1e4)), settled) < 1e-9);
    CHECK(std::abs(solve(heat, 0, rod, 1e6, until_steady())(0.5) - 1) < 1e-3);

    // With waves: φ′ = φ″ / 10 + 1.
    const auto layer = x - (exp(10 * x) - 1) / (std::exp(10.0) - 1);
    const auto carried = phi_t + p == dxx(phi) / 10 + 1;
    const Solution downstream = solve(carried, 0, rod, 1e6);
    CHECK(largest_difference(downstream, sample(layer, rod)) < 1e-3);
    CHECK(downstream.steps() < 1000);
    CHECK(largest_difference(solve(carried, 0, rod, 1e6, time_step(1e4)), downstream) < 1e-9);

    // A long step alone would leave rough data where it is, since two axes damp its rate.
    const auto plate = grid(uniform(0, 1, 30).dirichlet(0), uniform(0, 1, 30).dirichlet(0));
    const auto rough = sign(sin(23 * x) * sin(31 * y));
    const auto poisson = phi_t + p / 2 + q == laplacian(phi) + 10;
    CHECK(largest_difference(solve(poisson, rough, plate, 1e4, time_step(1e3)),
                             solve(poisson, 0, plate, 1e4)) < 1e-5);
}

TEST_CASE("daily waves in soil keep their depth through a month") {
    const double omega = 2 * pi / 86400;
    const double k = std::sqrt(omega / 2e-6);
    const auto wave = 10 * exp(-k * x) * sin(omega * t - k * x);
    const Solution u = solve(phi_t == 1e-6 * dxx(phi), wave,
                             grid(uniform(0, 2, 200).dirichlet(wave)), 30 * 86400.0);
    CHECK(u(0.1) == doctest::Approx(-3.1031).scale(0).epsilon(1e-3));
    CHECK(u.steps() <= 16'323);
}

TEST_CASE("Barenblatt's solution of the porous medium equation") {
    const auto error = [](int cells) {
        const Solution u = solve(phi_t == 2 * max(phi, 0) * dxx(phi) + 2 * p * p,
                                 max(1 - x * x / 12, 0), grid(uniform(-8, 8, cells)), 3);
        return std::abs(u(0) * std::cbrt(4.0) - 1);
    };
    CHECK(error(200) < 1e-3);
    CHECK(error(800) < error(200) / 3);
}

TEST_CASE("a bell spreads with a correlation of 0.9") {
    const auto a = 0.01 + 2 * t;
    const auto c = 1.8 * t;
    const auto bell = exp(-(a * x * x - 2 * c * x * y + a * y * y) / (2 * (a * a - c * c))) /
                      sqrt(a * a - c * c) / 100;
    const Solution u = solve(phi_t == laplacian(phi) + 1.8 * dxy(phi), bell, square(256), 0.015);
    CHECK(largest_difference(u, sample(bell, square(256), 0.015)) < 1e-3 * u(0, 0));
    CHECK(u.steps() <= 117);
}

TEST_CASE("mixed derivatives are of second order up to every kind of boundary") {
    const auto u = exp(-0.7 * t) * sin(2 * (x - t) + y);
    const auto equation = phi_t + p == (laplacian(phi) + dxy(phi)) / 10;
    const auto order = [&](int cells, const auto& domain) {
        const auto error = [&](int count) { return error_from(equation, u, domain(count), 0.5); };
        return std::log2(error(cells) / error(4 * cells)) / 2;
    };
    CHECK(order(20, [&](int cells) {
              return grid(geometric(-1, 1, cells, 3).ends(dirichlet(u), neumann(derivative(u, x))),
                          uniform(-1, 1, cells).neumann(derivative(u, y)));
          }) > 1.9);
    CHECK(order(20, [&](int cells) {
              return embedded(square(cells), x * x + y * y - 0.25 - 1e-11).dirichlet(u);
          }) > 1.9);
    CHECK(order(10, [&](int cells) { return annulus(cells, u); }) > 1.9);
}

TEST_CASE("mixed derivatives in four dimensions, with a correlation of 1") {
    const auto side = uniform(-1, 1, 12).periodic();
    const auto w = coordinate<3>;
    const auto equation = phi_t == (dyy(phi) + d<3, 3>(phi) + 2 * d<3, 1>(phi)) / (pi * pi);
    // Fourth order leaves about (πh)⁴ / 15 in the mixed term.
    CHECK(error_from(equation, exp(-4 * t) * sin(pi * (y + w)) + cos(pi * (y - w + x)),
                     grid(side, side, side, side), 0.2) < 5e-3);
    CHECK(to_string(d<3, 1>(phi) + dyz(phi) + d<0, 0>(phi)) ==
          "d<1, 3>(phi) + dyz(phi) + dxx(phi)");
}

TEST_CASE("a correlation above 1 is refused, and so is the D_0 series with a mixed term") {
    CHECK_ERROR(solve(phi_t == laplacian(phi) + 2.1 * dxy(phi), x * y, square(10), 1),
                "less what the mixed terms take");
    CHECK_ERROR(
        solve(phi_t == laplacian(phi) + dxy(phi), x * y, square(10), 1, kernel<3>().d0_series()),
        "d0_series() has no mixed derivatives");
}

TEST_CASE("curvature flow takes ten times the explicit step, and runs on cut and curved grids") {
    const auto flow = phi_t == curvature(phi) * norm(grad(phi));
    const Solution u = solve(flow, norm(vec(x, y)) - 0.6, square(100), 0.1);
    CHECK(std::abs(u(0.4, 0)) < 1e-4);
    CHECK(0.1 / static_cast<double>(u.steps()) > 10 * 0.02 * 0.02 / 4);

    const auto circles = sqrt(x * x + y * y + 2 * t + 0.05);
    const auto on_ellipse = [&](int cells) {
        return error_from(flow, circles,
                          embedded(square(cells), x * x + 2 * y * y - 0.7).dirichlet(circles), 0.1);
    };
    CHECK(order_from(40, on_ellipse) > 1.8);
    CHECK(order_from(10, [&](int cells) {
              return error_from(flow, circles, annulus(cells, circles), 0.1, tolerance(1e-6));
          }) > 1.8);
}

TEST_CASE("a pulse in boundary data is not stepped over") {
    // Half of a short pulse's integral over time is in the middle of the rod, in all.
    const auto pulse = exp(-pow<2>((t - 50) / 0.3));
    double integral = 0;
    double before = 0;
    double then = 0;
    solve(phi_t == dxx(phi), 0, grid(uniform(0, 1, 20).dirichlet(pulse, 0)), 100,
          observe([&](const auto& run) {
              integral += (run.time() - then) * (run.values()[10] + before) / 2;
              before = run.values()[10];
              then = run.time();
          }));
    CHECK(integral == doctest::Approx(0.15 * std::sqrt(pi)).scale(0).epsilon(0.01));
}
