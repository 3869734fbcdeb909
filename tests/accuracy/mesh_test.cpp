// Nonuniform axes.

#include "support/exact.hpp"
#include "support/meshes.hpp"
#include "support/test.hpp"

namespace {

const double smooth = 0.5 / (pi * pi);

Solution burgers(const Axis& axis, double end, const auto&... options) {
    return solve(phi_t + pow<2>(p + 1) / 2, -cos(pi * x), grid(axis), end, options...);
}

double error_in(const Solution& u) {
    return error_of<1>(u, [&](double s) { return exact::burgers(s, u.time()); });
}

/// Equal cells, with `count` slivers after every 13th node from number `first` on.
Axis with_slivers(int cells, int first, int count, double share) {
    std::vector<double> positions;
    for (int i = 0; i <= cells; ++i) {
        for (int k = 0; k <= (i % 13 == first && i < cells ? count : 0); ++k) {
            positions.push_back(-1 + 2 * (i + k * share) / cells);
        }
    }
    return nodes(positions);
}

} // namespace

TEST_CASE("third order on nodes moved at random") {
    const auto wave = sin(pi * (x - t));
    for (const unsigned seed : {1U, 2U, 3U}) {
        check_convergence(80, 2.7, 3e-6, [&](int cells, auto step) {
            return error_in(burgers(perturbed(-1, 1, cells, seed).periodic(), smooth, step));
        });
        check_convergence(80, 2.7, 3e-6, [&](int cells, auto step) {
            return error_from(phi_t + p, wave, grid(perturbed(-1, 1, cells, seed).dirichlet(wave)),
                              1, step);
        });
    }
}

TEST_CASE("cells graded 1:1000 do not set the step") {
    for (const double ratio : {1e3, 1e-3}) {
        for (const int steps : {17, 30}) {
            const Solution u =
                burgers(geometric(-1, 1, 320, ratio).periodic(), smooth, time_step(smooth / steps));
            CHECK(u.steps() == steps);
            CHECK(error_in(u) < 1e-5);
        }
        // The kink crosses the seam between the widest cell and the narrowest.
        CHECK(error_in(burgers(geometric(-1, 1, 320, ratio).periodic(), 1, time_step(0.01))) <
              0.015);
    }
}

TEST_CASE("slivers at an end that holds its slope stay with it") {
    // Once the pulse has left, φ is linear, and only rounding errors remain.
    const auto exact = 0.3 * (x - t) + exp(-40 * pow<2>(x - t));
    for (const double share : {1e-2, 1e-4}) {
        for (const int count : {1, 2, 3, 4}) {
            std::vector<double> positions{-1};
            for (int cell = 0; cell < count + 100; ++cell) {
                positions.push_back(positions.back() + (cell < count ? share : 1) / 50);
            }
            INFO(count, " slivers of ", share);
            for (const double step : {0.004, 0.01, 0.1}) {
                CHECK(error_from(phi_t + p, exact, grid(nodes(positions)), 20, time_step(step)) <
                      1e-6);
            }
        }
    }
}

TEST_CASE("slivers cost no accuracy, with or without kinks, inside or at an end") {
    const auto step = time_step(1.5e-3);
    const auto wave = sin(pi * (x - t));
    const Axis even = uniform(-1, 1, 157);
    for (const double share : {0.1, 1e-3, 1e-9}) {
        for (const int count : {1, 4}) {
            CAPTURE(share);
            CAPTURE(count);
            const Axis axis = with_slivers(157, 0, count, share);
            for (const double end : {smooth, 0.9}) {
                CHECK(error_in(burgers(axis.periodic(), end, step)) <
                      2 * error_in(burgers(even.periodic(), end, step)));
            }
            for (const double end : {1, -1}) {
                CHECK(error_from(phi_t + p, wave, grid(axis.dirichlet(wave)), end, step) < 5e-6);
                CHECK(error_from(phi_t + p, wave, grid(axis.neumann(derivative(wave, x))), end,
                                 step) < 5e-6);
            }
        }
    }
}

TEST_CASE("the graded kernels agree with the uniform ones, and lanes with a split line") {
    const Axis even = uniform(-1, 1, 150);
    const Axis listed = nodes({even.nodes().begin(), even.nodes().end()});
    const auto step = time_step(0.005);
    CHECK(largest_difference(burgers(listed, 0.3, step), burgers(even, 0.3, step)) < 1e-9);
    CHECK(largest_difference(burgers(listed.periodic(), 0.3, step),
                             burgers(even.periodic(), 0.3, step)) < 1e-9);

    const Axis rough = perturbed(-1, 1, 150).periodic();
    const auto plane =
        solve(phi_t + pow<2>(p + 1) / 2, -cos(pi * x), grid(rough, uniform(0, 1, 10)), 0.3, step);
    CHECK(error_of<2>(plane, [line = burgers(rough, 0.3, step)](double s, double) {
              return line(s);
          }) < 1e-9);
}

TEST_CASE("the paper's mapping is of third order on a smooth mesh, and refuses a rough one") {
    const auto wavy = [](int cells) {
        std::vector<double> positions;
        for (const Axis even = uniform(-1, 1, cells); const double s : even.nodes()) {
            positions.push_back(s + std::sin(pi * s) / 8);
        }
        return nodes(positions).periodic();
    };
    check_convergence(80, 2.7, 1e-5, [&](int cells, auto step) {
        return error_in(burgers(wavy(cells), smooth, step, kernel<3>().mapped()));
    });
    CHECK(largest_difference(burgers(wavy(40), smooth, kernel<3>().mapped()),
                             burgers(wavy(40), smooth)) > 1e-6);
    CHECK_ERROR(burgers(geometric(-1, 1, 40, 1e3).periodic(), smooth, kernel<3>().mapped()),
                "Jacobian");
}

TEST_CASE("global Lax-Friedrichs on a mapped axis takes its speed in the uniform coordinate") {
    // The speed is dx/dξ, and so is the same in ξ at every node. Global and local speeds then
    // agree, but for the error of the Jacobian's differences, and the margin that a step allows
    // for.
    const double growth = std::log(20.0);
    std::vector<double> positions;
    for (const Axis even = uniform(0, 1, 101); const double s : even.nodes()) {
        positions.push_back(std::exp(growth * s));
    }
    const auto tent = max(0, 1 - abs(log(x) - t - 1) * 2);
    const auto run = [&](const auto& flux) {
        return solve(phi_t + x * p, tent, grid(nodes(positions)), 1,
                     kernel<1>().beta(1).mapped().with(flux));
    };
    const Solution global = run(glf);
    CHECK(largest_difference(global, run(llf)) < 0.01);
    // The scheme is monotone if it dissipates enough, so it makes no new minimum.
    CHECK(std::ranges::min(global.values()) > -1e-3);
}

TEST_CASE("cfl counts the cell where speed over width is greatest") {
    const Axis axis = geometric(0, 1, 50, 10);
    const double narrowest = axis.nodes()[1];
    CHECK((1 - axis.nodes()[49]) / narrowest == doctest::Approx(10));
    CHECK(solve(phi_t + 2 * p, x, grid(axis), 50 * narrowest, cfl(4)).steps() == 25);
}
