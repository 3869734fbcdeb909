// A robot's quickest way through a map. Its walls are thinner than a cell.
//
//     x′ = u,  |u| ≤ 1

#include "support/example.hpp"

#include <hamlet/control.hpp>

int main() {
    const auto robot =
        dynamics([](auto a, auto b) { return vec(a, b); }, control(sets::ball<2>(1)));
    const auto walls = shapes::union_of(
        shapes::box(vec(3, -1), vec(3.02, 5)), shapes::box(vec(6, 2), vec(6.02, 8)),
        shapes::box(vec(6, 2), vec(8.5, 2.02)), shapes::ball(vec(1.5, 5.5), 0.7));
    const auto dock = shapes::ball(vec(7, 5.5), 0.2);
    const auto floor = grid(uniform(0, 10, 200), uniform(0, 7, 140));
    const Solution time = time_to_reach(robot, dock, floor, 20, obstacle(walls));
    const auto drive = trajectory(robot, time, {1, 1}, 20, dock);

    save({contours(time, "Time to the dock, up to 20"),
          zero_level({{sample(walls - 0.08, floor), "Walls"}, {sample(dock, floor), "Dock"}},
                     "The way there", {{drive.path(), "Path"}})},
         "robot.png");
    // A taut string touches five corners.
    const double least =
        std::hypot(2, 4) + 0.02 + std::hypot(2.98, 3) + 2.52 + std::hypot(1.5, 3.48) - 0.2;
    Checks check;
    check("The least time, as a share", std::abs(time(1, 1) / least - 1), 0.02);
    check.that("The robot arrives", drive.arrived);
    check("Its delay, as a share", std::abs(drive.moments.back().time / least - 1), 0.02);
    return check.status();
}
