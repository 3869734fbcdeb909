// Air3D: from inside the tube, the pursuer can come within 5 however the evader turns.
//
//     x′ = 5 cos z − 5 + u y,  y′ = 5 sin z − u x,  z′ = v − u,  |u| ≤ 1,  |v| ≤ 1

#include "support/example.hpp"

#include <hamlet/control.hpp>

int main() {
    const auto relative = [](auto u, auto v) {
        return vec(5 * cos(z) - 5 + u * y, 5 * sin(z) - u * x, v - u);
    };
    const auto game = dynamics(relative, control({-1, 1}), disturbance({-1, 1})).avoiding();
    const auto space =
        grid(uniform(-6, 20, 50), uniform(-10, 10, 39), uniform(0, 2 * pi, 50).periodic());
    const Solution tube =
        backward_tube(game, shapes::ball(vec(0, 0), 5), space, 2.8, weno5(), cfl(1.3));

    save({surface(zero_contour(tube), "The tube"),
          zero_level({{slice(tube, z == pi), "Head on"}, {slice(tube, z == pi / 2), "Crossing"}},
                     "Two headings")},
         "aircraft.png");
    // Mirroring y and the heading gives the same game.
    Checks check;
    check("Asymmetry", std::abs(tube(9, 3, 2) - tube(9, -3, -2)), 1e-3);
    check.that("Head on from 15 away is lost", tube(15, 0, pi) < 0);
    check.that("On a parallel course, the distance is kept", std::abs(tube(8, 0, 0) - 3) < 0.15);
    return check.status();
}
