#include "support/meshes.hpp"
#include "support/test.hpp"

namespace {

const auto advection = phi_t + p + q / 2;
const auto wave = sin(2 * (x - t) + 1.5 * (y - t / 2));
const auto radius = norm(vec(x, y));

/// `domain(cells)` gets the wave as its data.
void check_advection(double order, double most, const std::function<Embedded<2>(int)>& domain) {
    check_convergence(40, order, most, [&](int cells, auto step) {
        return error_from(advection, wave, domain(cells).dirichlet(wave), 1, step);
    });
}

} // namespace

TEST_CASE("about third order on smooth shapes, with holes and with corners") {
    check_advection(2.7, 1e-4, [](int n) { return embedded(square(n), radius - 0.9); });
    check_advection(2.7, 1e-4,
                    [](int n) { return embedded(square(n), max(radius - 1, 0.4 - radius)); });
    check_advection(2.7, 1e-4, [](int n) { return embedded(square(n), abs(x) + abs(y) - 0.8); });
    check_advection(2.5, 1e-4, [](int n) {
        return embedded(square(n), pow<2>((x + y) / 1.2) + pow<2>((x - y) / 0.2) - 1);
    });
    check_advection(2.7, 1e-4, [](int n) {
        const Axis side = uniform(-1, 1, n).dirichlet(wave);
        return embedded(grid(side, side), max(radius - 1.2, 0.4 - radius));
    });
}

TEST_CASE("slivers and nodes on the boundary neither shrink the step nor cost accuracy") {
    for (const double sliver : {1e-9, 0.0, -1e-9}) {
        CAPTURE(sliver);
        const auto disk = [&](int n) { return embedded(square(n), radius - 0.5 - sliver * 2 / n); };
        check_advection(2.5, 1e-4, disk);
        check_advection(2.7, 1e-4, [&](int n) {
            return embedded(square(n), max(abs(x), abs(y)) - 0.75 - sliver * 2 / n);
        });
        CHECK(solve(advection, wave, disk(40).dirichlet(wave), 1).steps() == 60);
    }
}

TEST_CASE("segments of one or two nodes keep second order") {
    check_advection(1.9, 2e-3,
                    [](int n) { return embedded(square(n), max(abs(x) - 0.8, abs(y) - 0.7 / n)); });
    check_advection(1.9, 2e-3, [](int n) {
        return embedded(square(n), max(abs(x) - 0.8, abs(y - 1.0 / n) - 1.3 / n));
    });
    CHECK(error_from(advection, wave, embedded(square(80), radius - 0.01).dirichlet(wave), 1) <
          2e-3);
}

TEST_CASE("nonlinear equations, and data from a callable") {
    const auto front = sin(radius - t);
    const auto called = [](double a, double b, double time) {
        return std::sin(std::hypot(a, b) - time);
    };
    check_convergence(40, 2.7, 3e-5, [&](int cells, auto step) {
        return error_from(
            phi_t + norm(grad(phi)), front,
            embedded(square(cells), max(radius - 0.95, 0.3 - radius)).dirichlet(called), 1, step);
    });
    const auto u = 2 * x + y + sin(2 * x - y - 2 * t) / 4;
    const auto burgers =
        phi_t + (p * p + q * q) / 2 ==
        derivative(u, t) + (pow<2>(derivative(u, x)) + pow<2>(derivative(u, y))) / 2;
    check_convergence(40, 2.5, 3e-5, [&](int cells, auto step) {
        return error_from(burgers, u, embedded(square(cells), radius - 0.9).dirichlet(u), 0.5,
                          step);
    });
    check_convergence(40, 2.7, 3e-5, [&](int cells, auto step) {
        const auto outside = embedded(square(cells), 0.3 - radius).dirichlet(0);
        const Solution distance = solve(phi_t + norm(grad(phi)) == 1, 0, outside, 2, step);
        return std::abs(distance(0.5, 0.25) - std::hypot(0.5, 0.25) + 0.3);
    });
}

TEST_CASE("waves that leave, or run along the boundary, need no data") {
    check_convergence(40, 2.8, 1e-6, [](int cells, auto step) {
        return error_from(phi_t + x * p + y * q, sin((2 * x + y) * exp(-t)),
                          embedded(square(cells), radius - 0.9), 1, step);
    });
    const auto turning = sin(2 * (x * cos(t) + y * sin(t)));
    const auto rotate = [&](int cells, auto step, double end = 1) {
        return error_from(phi_t - y * p + x * q, turning, embedded(square(cells), radius - 0.9),
                          end, step);
    };
    check_convergence(40, 2.2, 5e-5, rotate);
    CHECK(rotate(60, cfl(0.5), 4 * pi) < 2e-3);
    for (const double courant : {2.5, 3.0, 4.0, 10.0, 50.0}) {
        CAPTURE(courant);
        const auto disk = embedded(square(60), radius - 0.9 - 1e-9);
        CHECK(error_from(phi_t - y * p + x * q, turning + sin(1e4 * x * y + 1e3 * x * x) / 50, disk,
                         8 * courant, cfl(courant), print_warnings(false)) < 1.5);
    }
}

TEST_CASE("periodic and nonuniform axes") {
    const auto repeating = sin(pi * (x - t)) + cos(pi * (y - t / 2));
    const auto across_seam = 0.3 - min(norm(vec(x + 0.9, y)), norm(vec(x - 1.1, y)));
    check_convergence(40, 2.3, 5e-4, [&](int cells, auto step) {
        return error_from(advection, repeating,
                          embedded(torus(cells), across_seam).dirichlet(repeating), 1, step);
    });
    const auto graded = [&](int cells) {
        const auto box =
            grid(geometric(-1, 1, cells, 9).periodic(), perturbed(-1, 1, cells).periodic());
        return error_from(advection, repeating,
                          embedded(box, 0.4 - norm(vec(x + 0.55, y))).dirichlet(repeating), 1,
                          time_step(0.5 / cells));
    };
    CHECK(graded(80) < 1e-4);
    CHECK(order_from(40, graded) > 2.7);
}

TEST_CASE("a ball with a cavity") {
    const auto u = sin(2 * (x - t) + (y - t / 2) - (z + t / 4));
    const auto distance = norm(vec(x, y, z));
    check_convergence(16, 2.5, 2e-3, [&](int cells, auto step) {
        const auto side = uniform(-1, 1, cells);
        const auto shell = embedded(grid(side, side, side), max(distance - 0.95, 0.3 - distance));
        return error_from(phi_t + p + q / 2 - r / 4, u, shell.dirichlet(u), 0.4, step);
    });
}

TEST_CASE("a solution is NaN outside, and can be read up to the boundary") {
    const auto disk = embedded(square(40), radius - 0.9);
    const Solution u = solve(advection, wave, disk.dirichlet(wave), 0.2);
    CHECK(std::isnan(u.values()[0]));
    CHECK(std::isnan(u(0.8, 0.8)));
    CHECK(u(0.54, -0.72) == doctest::Approx(std::sin(0.68 - 1.23)).epsilon(1e-3));
    CHECK(solve(advection, u, disk.dirichlet(wave), 0.4)(0, 0) ==
          doctest::Approx(std::sin(-1.1)).epsilon(1e-3));
    CHECK_ERROR(solve(advection, u, square(40), 0.4), "initial data is NaN at x = -1, y = -1");
}

TEST_CASE("a bad shape is named") {
    CHECK_ERROR(embedded(square(10), radius + 1), "empty");
    CHECK_ERROR(embedded(square(10), sqrt(x) - 1), "NaN at x = -1");
}
