// A car of fixed speed that turns no tighter than a radius of 0.5 drives round an obstacle to a
// goal.
//
//     x′ = cos z,  y′ = sin z,  z′ = u,  |u| ≤ 2

#include "support/example.hpp"

#include <hamlet/control.hpp>

int main() {
    const auto car =
        dynamics([](auto turn) { return vec(cos(z), sin(z), turn); }, control({-2, 2}));
    const auto [goal, wall] =
        std::pair{shapes::ball(vec(1.4, 0), 0.35), shapes::ball(vec(0, 0), 0.6)};
    const auto space =
        grid(uniform(-2, 2, 44), uniform(-2, 2, 44), uniform(-pi, pi, 32).periodic());
    std::vector<Solution> value;
    backward_tube(car, goal, space, 3.2, obstacle(wall), snapshots(32, value), weno5(), cfl(1));

    const auto drive = trajectory(car, value, {-1.4, 0.1, 0}, goal);
    const auto floor = grid(space.axes()[0], space.axes()[1]);
    save(zero_level({{sample(goal, floor), "Goal"},
                     {sample(wall, floor), "Obstacle"},
                     {slice(value.back(), z == 0), "Can arrive, heading east"}},
                    "Dubins car", {{drive.path(), "Its path"}}),
         "dubins.png");
    double nearest = HUGE_VAL;
    double sharpest = 0;
    for (const auto& [time, state, inputs] : drive.moments) {
        nearest = std::min(nearest, std::hypot(state[0], state[1]));
        sharpest = std::max(sharpest, std::abs(inputs.control[0]));
    }
    const auto& end = drive.moments.back().state;
    Checks check;
    check.that("It ends in the goal", std::hypot(end[0] - 1.4, end[1]) <= 0.35);
    check.that("It stays out of the obstacle", nearest > 0.6);
    check.that("It turns within its limit", sharpest <= 2);
    return check.status();
}
