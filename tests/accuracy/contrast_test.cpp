// Speeds that differ widely or vanish, and long horizons.

#include "support/test.hpp"

namespace {

/// It has none of the safeguards, and so one α for the whole grid.
constexpr auto one_width = kernel<3>().allow_unstable();

auto circle(int cells) {
    return grid(uniform(0, 2 * pi, cells).periodic());
}

double least(const Solution& u) {
    return detail::range_of_numbers(u.values()).lo;
}

} // namespace

TEST_CASE("a pulse makes a lap through speeds from 1 to 100") {
    const auto advection = phi_t + (1 + 49.5 * (1 + cos(x))) * p;
    const auto pulse = exp(-200 * pow<2>(x - pi));
    CHECK(error_from(advection, pulse, circle(2000), pi / 5, time_step(pi / 2500)) < 9.3e-5);
    const Solution late = solve(advection, pulse, circle(500), 20 * pi, time_step(pi / 100));
    CHECK(largest_difference(late, sample(0.5, circle(500))) <= 0.5);
}

TEST_CASE("a kink in a slow region is not smeared by a fast one") {
    const auto cone = [](auto reach) { return min(max(abs(x - pi) - reach, 0), 1.5) - 0.2; };
    const Solution u = solve(phi_t + where(abs(x - pi) < 2, 1, 100) * abs(p), cone(0), circle(2000),
                             0.5, time_step(0.002));
    const auto slow = grid(uniform(pi - 1.4, pi + 1.4, 891));
    CHECK(largest_difference(sample(u, slow), sample(cone(0.5), slow)) < 3.3e-3);
}

TEST_CASE("a local width gains over tenfold in 2D") {
    const auto bump = [](auto a, auto b) { return exp(-60 * (pow<2>(x - a) + pow<2>(y - b))); };
    const auto gain = [](const auto& equation, const auto& exact, const auto& domain, double end,
                         double step) {
        return error_from(equation, exact, domain, end, time_step(step), one_width) /
               error_from(equation, exact, domain, end, time_step(step));
    };
    const auto polar = curvilinear(grid(uniform(0.02, 1.5, 74), uniform(0, 2 * pi, 256).periodic()),
                                   vec(x * cos(y), x * sin(y)));
    CHECK(gain(phi_t + q, bump(0.9, t - 0.15), polar, 0.3, 0.01) > 10);
    CHECK(gain(phi_t + where(x > 0.8, 100, 1) * (p + q), bump(t - 0.3, t - 0.3), torus(100), 0.3,
               0.005) > 10);
}

TEST_CASE("a local width converges at third order") {
    const auto u = sin(pi * (x - t)) * cos(pi * y);
    const auto speed = 1.1 + sin(pi * x) * cos(pi * y);
    const auto equation =
        phi_t + speed * (p + q) == derivative(u, t) + speed * (derivative(u, x) + derivative(u, y));
    CHECK(order_from(160, [&](int cells) {
              return error_from(equation, u, torus(cells), 0.2, cfl(6));
          }) > 2.7);
}

TEST_CASE("a layer of zero speed stops a front, with every preset") {
    const auto layer = phi_t + where(y > 0.2875 && y < 0.3125, 0, 1) * norm(grad(phi));
    const auto column = grid(uniform(0, 1, 4), uniform(-0.2, 0.8, 40));
    const auto check = [&](auto method, double courant = 0.5) {
        // φ beyond the layer comes down to the layer's own value, to within a cell and no further.
        const double beyond = solve(layer, y, column, 50, method, cfl(courant))(0.5, 0.7);
        CHECK(beyond > 0.3 - 1e-3);
        CHECK(beyond < 0.3 + 0.025);
    };
    std::apply([&](auto... methods) { (check(methods), ...); },
               std::tuple(kernel<1>(), kernel<2>(), kernel<3>(), upwind(), eno2(), eno3(), weno3(),
                          weno5()));
    check(kernel<3>(), 4);
    check(kernel<3>(), 30);
}

TEST_CASE("it goes round by a gap in the layer") {
    const auto wall = abs(y) < 0.01 && x < 0.7;
    const Solution u = solve(phi_t + where(wall, 0, 1) * norm(grad(phi)),
                             norm(vec(x + 0.5, y + 0.5)) - 0.2, square(60), 2);
    // The way to (-0.5, 0.5) by the gap is 2.6 long, so only the wall's own values have come there.
    CHECK(u(-0.5, 0.5) == doctest::Approx(0.3).epsilon(0.03));
    CHECK(u(0.8, 0.3) < 0);
}

TEST_CASE("a tube keeps to its target's least value, and a plateau does not sink") {
    const auto front = phi_t + norm(grad(phi));
    const auto bowl = pow<2>(x - 0.6) + y * y - 0.15;
    for (const int cells : {20, 21}) {
        for (const double courant : {0.5, 2.0}) {
            CHECK(least(solve(front, bowl, square(cells), 50, cfl(courant), at_most(bowl))) >=
                  -0.15 - 1e-12);
            // A parabola may pass its nodes by a quarter of its second differences.
            CHECK(least(solve(front, bowl, square(cells), 50, cfl(courant))) >= -0.15 - 0.02);
        }
    }
}

TEST_CASE("a switch can make a wall, unless it is homogeneous in the slopes") {
    const auto is_level = [](const auto& h) {
        return detail::only_switches_vary<2>(detail::expand<2>(h));
    };
    CHECK(is_level(min(0, abs(y * p - x * q))));
    CHECK(!is_level(min(1, abs(y * p - x * q))));
    CHECK(!is_level(where(x < 0, p, q)));
    CHECK(!is_level(x * abs(p)));
}

TEST_CASE("until_steady ends a run with the default scheme") {
    for (const int cells : {40, 41}) {
        for (const double courant : {0.5, 2.0, 8.0}) {
            const auto disk = embedded(square(cells), x * x + y * y - 0.81).dirichlet(0);
            const Solution u =
                solve(phi_t + norm(grad(phi)) == 1, 0, disk, 100, cfl(courant), until_steady(1e-6));
            CHECK(u.time() < 100);
            CHECK(u(0.5, 0) == doctest::Approx(0.4).epsilon(0.01));
            CHECK(solve(phi_t + p * p == 1 + x * x / 2 - 0.3 * x, 0,
                        grid(uniform(-1, 1, cells).dirichlet(0)), 100, time_step(courant / cells),
                        until_steady(1e-6))
                      .time() < 100);
        }
    }
}

TEST_CASE("a monotone scheme comes to rest in a cut domain, with no safeguard") {
    for (const int cells : {20, 31, 40}) {
        const auto box = grid(geometric(-1, 1, cells, 3), uniform(-1, 1, cells + 3));
        const Solution u = solve(phi_t + norm(grad(phi)) + phi == 1 + sin(3 * x + 2 * y) / 2, 0,
                                 embedded(box, x * x + y * y - 0.8).dirichlet(0), 100, upwind(),
                                 until_steady(1e-6));
        // Waves need under 1 to reach the centre, and a factor of e⁻¹⁴ is under 10⁻⁶.
        CHECK(u.time() < 15);
        CHECK(u.report().count("kink_guard") == 0);
    }
}

TEST_CASE("thin rings turn twenty times, and a longer run is warned of") {
    const auto turning = sin(2 * (x * cos(t) + y * sin(t))) + x * x + y * y;
    const auto spin = phi_t - y * p + x * q;
    const auto square_radius = x * x + y * y;
    const auto thin = embedded(square(44), max(square_radius - 0.83, 0.45 - square_radius));
    CHECK(error_from(spin, turning, thin, 40 * pi, cfl(4)) < 0.05);
    CHECK(error_from(spin, turning, thin, 40 * pi, weno5()) < 0.05);
    const auto side = uniform(-1.1, 1.1, 32);
    const auto coarse = embedded(grid(side, side), max(square_radius - 1, 0.49 - square_radius));
    CHECK(error_from(spin, turning, coarse, 4 * pi, cfl(0.5)) < 0.05);
    const Solution u = solve(spin, turning, thin, 80 * pi, cfl(4), print_warnings(false));
    CHECK(u.report().scheme.starts_with("kernel"));
    REQUIRE(u.report().warnings.size() == 1);
    CHECK(u.report().warnings[0].find("if they circle") != std::string::npos);
}

TEST_CASE("a disk turns twenty times, and keeps what is at its rim") {
    const auto turning = sin(2 * (x * cos(t) + y * sin(t))) + x * x + y * y;
    const auto disk = embedded(square(40), x * x + y * y - 0.8);
    CHECK(error_from(phi_t - y * p + x * q, turning, disk, 40 * pi, cfl(4)) < 0.05);
    CHECK(error_from(phi_t - y * p + x * q, turning, disk, 40 * pi, time_step(0.1)) < 0.05);
}

TEST_CASE("the control of the paper's example 7 has no speckles") {
    const auto cost = phi_t + sin(y) * p + (sin(x) + sign(q)) * q - pow<2>(sin(y)) / 2 - 1 + cos(x);
    for (const std::size_t cells : {60U, 61U, 80U}) {
        const auto side = uniform(-pi, pi, cells).periodic();
        const Solution u = solve(cost, 0, grid(side, side), 1, cfl(2));
        const auto rises = [&](std::size_t row, std::size_t k) {
            return u.values()[row * cells + (k + 2) % cells] > u.values()[row * cells + k % cells];
        };
        // The source has two peaks and two troughs along y, and so has φ.
        std::size_t switches = 0;
        for (std::size_t k = 0; k < cells * cells; ++k) {
            switches += rises(k / cells, k) != rises(k / cells, k + 1) ? 1U : 0U;
        }
        CHECK(switches == 4 * cells);
    }
}
