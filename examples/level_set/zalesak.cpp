// Zalesak's slotted disk makes one turn on 100² cells.
//
//     φ_t + (1/2 − y) φ_x + (x − 1/2) φ_y = 0

#include "support/example.hpp"

#include <hamlet/level_set.hpp>

int main() {
    using namespace shapes;
    const auto disk = intersection_of(ball(vec(0.5, 0.75), 0.15),
                                      complement(box(vec(0.475, 0), vec(0.525, 0.85))));
    const auto square = grid(uniform(0, 1, 100), uniform(0, 1, 100));
    const Solution u =
        solve(phi_t + by_velocity(vec(0.5 - y, x - 0.5)), disk, square, 2 * pi, weno5());

    const auto near = grid(uniform(0.3, 0.7, 200), uniform(0.55, 0.95, 200));
    save(zero_level({{sample(disk, near), "Exact"}, {sample(u, near), "After a turn"}},
                    "Zalesak's disk"),
         "zalesak.png");
    // The slot runs 0.1 above the centre, and down to the rim.
    const double slot = 0.05 * 0.1 + 0.025 * std::sqrt(0.15 * 0.15 - 0.025 * 0.025) +
                        0.15 * 0.15 * std::asin(0.025 / 0.15);
    Checks check;
    check("Change of area, as a share", std::abs(area(u) / (pi * 0.15 * 0.15 - slot) - 1), 0.02);
    return check.status();
}
