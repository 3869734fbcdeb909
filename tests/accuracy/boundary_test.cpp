// Dirichlet and Neumann data on the ends of axes.

#include "support/exact.hpp"
#include "support/test.hpp"

namespace {

const auto wave = sin(pi * (x - t));
const auto wave_2d = sin(2 * (x - t) + 1.5 * (y - t / 2));

Axis side(int cells, const Boundary& low, const Boundary& high) {
    return uniform(-1, 1, cells).ends(low, high);
}

} // namespace

TEST_CASE("advection is of third order up to every kind of end") {
    const Boundary called =
        dirichlet([](double s, double time) { return std::sin(pi * (s - time)); });
    for (const Boundary& in : {dirichlet(wave), neumann(derivative(wave, x)), called}) {
        // Data that waves leave through has no effect, even if it is wrong.
        for (const Boundary& out : {outflow(), dirichlet(7), neumann(7)}) {
            check_convergence(80, 2.8, 2e-5, [&](int cells, auto step) {
                return error_from(phi_t + p, wave, grid(side(cells, in, out)), 1.5, step);
            });
        }
        // Backward in time, the waves come in at the other end.
        CHECK(error_from(phi_t + p, wave, grid(side(160, outflow(), in)), -1.5) < 5e-6);
    }
}

TEST_CASE("a nonlinear equation in x, t and phi is of third order up to its ends") {
    const auto u = 2 * x + sin(3 * x - 2 * t) / 4;
    const auto equation =
        phi_t + p * p / 2 + phi / 3 == derivative(u, t) + pow<2>(derivative(u, x)) / 2 + u / 3;
    for (const Boundary& data : {dirichlet(u), neumann(derivative(u, x))}) {
        check_convergence(80, 2.8, 1e-5, [&](int cells, auto step) {
            return error_from(equation, u, grid(side(cells, data, data)), 1, step);
        });
    }
}

TEST_CASE("third order in two dimensions") {
    const auto u = 2 * x + y + sin(2 * x - y - 2 * t) / 4;
    const auto burgers =
        phi_t + (p * p + q * q) / 2 ==
        derivative(u, t) + (pow<2>(derivative(u, x)) + pow<2>(derivative(u, y))) / 2;
    const auto called = [](double a, double b, double time) {
        return 2 * a + b + std::sin(2 * a - b - 2 * time) / 4;
    };
    for (const Boundary& data : {dirichlet(u), dirichlet(called), neumann(derivative(u, x))}) {
        check_convergence(40, 2.8, 3e-5, [&](int cells, auto step) {
            return error_from(burgers, u,
                              grid(side(cells, data, data), side(cells, dirichlet(u), outflow())),
                              0.5, step);
        });
    }
}

TEST_CASE("long runs at CFL 50 do not grow") {
    const auto slow = sin(x - t);
    for (const Boundary& in : {dirichlet(slow), neumann(derivative(slow, x))}) {
        CHECK(error_from(phi_t + p, slow, grid(side(800, in, outflow())), 500, cfl(50)) < 2e-3);
    }
    // This wave is far too short for the step, and only its size can be asked for.
    const auto square =
        grid(uniform(-1, 1, 160).dirichlet(wave_2d), uniform(-1, 1, 160).dirichlet(wave_2d));
    CHECK(error_from(phi_t + p + q / 2, wave_2d, square, 200, cfl(50)) < 2);
}

TEST_CASE("a long step is stable where phi also decays") {
    const auto slow = sin(x - t / 4);
    const auto rod = grid(uniform(-1, 1, 40).neumann(derivative(slow, x)));
    for (const double decay : {3.0, 5.0, 7.0}) {
        const auto equation = phi_t + p + decay * phi == 0.75 * derivative(slow, x) + decay * slow;
        // It is less than the solution moves in one step.
        CHECK(error_from(equation, slow, rod, 50, time_step(0.25)) < 0.06);
        CHECK(error_from(equation, slow, rod, 50, time_step(0.25), kernel<3>().unfiltered()) <
              0.06);
    }
}

TEST_CASE("a fixed step that leaves the kernel no room beside the decay is taken in parts") {
    const auto source = (1.5 + cos(x)) * cos(x) + 4 * sin(x);
    const Solution u = solve(phi_t + (1.5 + cos(x)) * p + 4 * phi == source, 0,
                             grid(uniform(0, 2 * pi, 256).periodic()), 200, time_step(0.49));
    CHECK(u.report().count("split_step") > 0);
    // It is the third power of the kernel's width, 2.5 · 0.245 / (0.54 β), times c / decay.
    CHECK(error_of<1>(u, [](double at) { return std::sin(at); }) < 0.48);
}

TEST_CASE("data makes a flat start move") {
    const auto u = solve(phi_t + abs(p) == 1, 0, grid(uniform(-1, 1, 200).dirichlet(0, 0.5)), 3);
    CHECK(error_of<1>(u, [](double s) { return std::min(1 + s, 1.5 - s); }) < 0.01);
    const auto front =
        solve(phi_t + p * p / 2, 0, grid(uniform(0, 1, 200).dirichlet(-2 * t, 0)), 0.5);
    CHECK(error_of<1>(front, [](double s) { return std::min(0.0, 2 * s - 1); }) < 0.01);
}

TEST_CASE("data that no solution can reach acts as a wall") {
    // The Hopf-Lax formula, over paths that stay in the domain.
    const auto fan = [](double s) { return s < 0.5 ? s * s : s - 0.25; };
    for (const Boundary& wall : {dirichlet(9), neumann(0)}) {
        check_convergence(80, 0.9, 3e-3, [&](int cells, auto step) {
            return error_of<1>(solve(phi_t + p * p / 2, x,
                                     grid(uniform(0, 1, cells).ends(wall, outflow())), 0.5, step),
                               fan);
        });
    }
}

TEST_CASE("a speed that vanishes at the boundary, where H cannot be inverted") {
    const auto u = sin(2 * x * exp(-t) + 1);
    check_convergence(40, 2.5, 1e-5, [&](int cells, auto step) {
        return error_from(phi_t + x * p, u, grid(uniform(0, 1, cells).dirichlet(u)), 1, step);
    });
    // Here the waves turn round, so each end is in turn an inlet and an outlet.
    const auto swaying = sin(2 * (x - sin(t)));
    check_convergence(40, 1.9, 1e-3, [&](int cells, auto step) {
        return error_from(phi_t + cos(t) * p, swaying,
                          grid(uniform(-1, 1, cells).dirichlet(swaying)), 4, step);
    });
}

TEST_CASE("the non-convex Riemann problem converges between Dirichlet ends") {
    const auto h = [](auto slope) { return (slope * slope - 1) * (slope * slope - 4) / 4; };
    check_convergence(101, 0.8, 0.03, [&](int cells, auto step) {
        const auto u =
            solve(phi_t + h(p), -2 * abs(x), grid(uniform(-1, 1, cells).dirichlet(-2)), 1, step);
        return error_of<1>(u, [&](double s) { return exact::riemann(h, 2, -2, s, 1); });
    });
}

TEST_CASE("bad boundary data is named, and a callable may throw") {
    CHECK_ERROR(solve(phi_t + p, 0, grid(uniform(0, 1, 20).dirichlet(sqrt(0.5 - t))), 1),
                "boundary data is NaN at x = 0");
    CHECK_ERROR(grid(uniform(0, 1, 20).dirichlet(y)), "boundary data of axis 0");
    CHECK_ERROR(
        grid(uniform(0, 1, 20).neumann([](double a, double b, double c) { return a + b + c; })),
        "callable of 3 doubles");
    const auto until_half = [](double /*x*/, double time) {
        return time <= 0.5 ? time : throw std::out_of_range("no data");
    };
    auto run = stepper(phi_t + p, -x, grid(uniform(0, 1, 20).dirichlet(until_half)), 1);
    CHECK_THROWS_AS(run.advance_to(1), std::out_of_range);
    CHECK(run.solution()(0.25) == doctest::Approx(run.time() - 0.25));
}
