// A vortex draws a circle out, reverses, and brings it back.
//
//     φ_t + cos(πt / 2) v · ∇φ = 0

#include "support/example.hpp"

#include <hamlet/level_set.hpp>

int main() {
    const auto swirl =
        vec(-pow<2>(sin(pi * x)) * sin(2 * pi * y), pow<2>(sin(pi * y)) * sin(2 * pi * x));
    const auto circle = shapes::ball(vec(0.5, 0.75), 0.15);
    const auto square = grid(uniform(0, 1, 100), uniform(0, 1, 100));
    std::vector<Solution> frames;
    solve(phi_t + by_velocity(cos(pi * t / 2) * swirl), circle, square, 2, weno5(),
          snapshots(2, frames));

    save(frames, "vortex.png");
    Checks check;
    check("Change of area, as a share", std::abs(area(frames[2]) / (pi * 0.15 * 0.15) - 1), 0.01);
    double furthest = 0;
    for (const auto& point : zero_contour(frames[2]).points) {
        furthest = std::max(furthest, std::abs(std::hypot(point[0] - 0.5, point[1] - 0.75) - 0.15));
    }
    check("Distance from the circle", furthest, 0.005);
    check.that("Half way, it is over half as long again",
               perimeter(frames[1]) > 1.5 * perimeter(frames[0]));
    return check.status();
}
