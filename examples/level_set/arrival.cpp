// Arrival times round an obstacle, and into a medium 25 times as slow.
//
//     c |∇T| = 1

#include "support/example.hpp"

#include <hamlet/level_set.hpp>

int main() {
    const auto plane = grid(uniform(-3, 3, 150), uniform(-2, 2, 100));
    const auto speed = where(shapes::ball(vec(0, 0), 1) < 0, 0, 1);
    const Solution round = arrival_time(speed, shapes::ball(vec(-2, 0), 0.2), plane, 6, weno5());
    const Solution slow =
        arrival_time(where(x < 0.5, 1, 0.04), x, grid(uniform(0, 1, 201)), 20, weno5());

    save({contours(round, "Arrival time, up to 6"), curves({{slow}}, "Arrival time")},
         "arrival.png");
    Checks check;
    // The obstacle is a staircase on the grid, so allow three cells.
    check("Behind the obstacle", std::abs(round(2, 0) + 0.2 - 2 * std::sqrt(3) - pi / 3), 0.12);
    check("In the open", std::abs(round(-2, 1.6) - 1.4), 0.01);
    check("Through the slow medium", std::abs(slow(1) - 13), 0.13);
    return check.status();
}
