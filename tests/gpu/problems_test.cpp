// A device against the plain back end, for the safeguards, games and up to seven axes.

#include "gpu/device.hpp"

#include <hamlet/control.hpp>

using namespace on_device;

TEST_CASE("each safeguard acts as it does on the processor") {
    const auto front = phi_t + where(abs(y) < 0.05, 0, 1 + 4 * x * x) * norm(grad(phi));
    const auto cone = norm(vec(x - 0.11, y + 0.53));
    const auto walled = grid(uniform(-1, 1, 30).dirichlet(cone - t), uniform(-1, 1, 30));
    CHECK(check_solve("barriers", front, cone, walled, 0.3, weno5()).count("barriers") > 0);
    CHECK(check_solve("local_widths", front, cone, cylinder(), 0.5, cfl(4)).count("local_widths") >
          0);
    CHECK(check_solve("range", phi_t + p, where(abs(x - 0.013) < 0.4, 1, 0), ring(90), 0.3, cfl(2))
              .count("range") > 0);
    const auto side = uniform(-1, 1, 12).dirichlet(0);
    CHECK(check_solve("friction", phi_t + norm(grad(phi)) == 1, 0, grid(side, side), 15, cfl(1))
              .count("friction") > 0);
}

TEST_CASE("the rarer functions agree") {
    const auto h = sinh(p) + cosh(q) * erf(p) + asin(p / 4) * acos(q / 4) + atan2(p, 4 + q);
    check_solve("functions", phi_t + h, sin(pi * x) * cos(pi * y) / 4, cylinder(), 0.1, weno5());
}

TEST_CASE("tubes agree, with an obstacle and with snapshots") {
    const auto relative = [](auto u, auto v) {
        return vec(5 * cos(z) - 5 + u * y, 5 * sin(z) - u * x, v - u);
    };
    const auto game = dynamics(relative, control({-1, 1}), disturbance({-1, 1})).avoiding();
    const auto space =
        grid(uniform(-6, 20, 16), uniform(-10, 10, 15), uniform(0, 2 * pi, 14).periodic());
    std::vector<std::vector<Solution>> frames;
    const Report report = check_run("air3d", [&](const auto& where) {
        return backward_tube(game, shapes::ball(vec(0, 0), 5), space, 1.5, weno5(),
                             at_least(1 - norm(vec(x - 10, y - 3))),
                             snapshots(3, frames.emplace_back()), where);
    });
    CHECK(report.count("one_way") > 0);
    REQUIRE(frames[0].size() == 4);
    for (std::size_t k = 0; k < 4; ++k) {
        CHECK(largest_difference(frames[0][k], frames[1][k]) < in_doubles);
    }
    check_solve("moving bound", burgers, hump, ring(90), 0.2, at_least(t * x - 0.5), weno5());
}

TEST_CASE("four axes agree, and WENO5 spills no register there") {
    const Axis side = uniform(-1, 1, 7);
    const auto pursuit = phi_t + norm(vec(p, q)) - 0.7 * norm(vec(r, d<3>(phi)));
    const auto gap = norm(vec(x - z, y - coordinate<3> + 0.1)) - 0.2;
    Watched::get().counts = {};
    check_solve("doubles", pursuit, gap, grid(side, side, side, side), 0.2, weno5());
    check_solve("floats", pursuit, gap, grid(side, side, side, side), 0.2, weno5(),
                precision<float>);
    CHECK(Watched::get().counts.compiled > 0);
    CHECK(Watched::get().counts.spilling == 0);
}

TEST_CASE("seven axes agree") {
    const Axis turn = uniform(-1, 1, 4).periodic();
    const auto space =
        grid(turn, turn, uniform(-1, 1, 5), turn, turn, turn, geometric(-1, 1, 5, 2));
    const auto sum = x + y + z + coordinate<3> + coordinate<4> + coordinate<5> + coordinate<6>;
    check_solve("seven", phi_t + dot(grad(phi), grad(phi)) / 2, sin(pi * sum + 0.2) / 4, space, 0.1,
                weno5());
}
