// How closely can a mass follow a planner that may reverse at once? The least, over all states, of
// the greatest error that the planner can force is the bound by which to widen the planner's
// obstacles.
//
//     x′ = y - b,  y′ = u,  |u| ≤ 1,  |b| ≤ 0.5

#include "support/example.hpp"

#include <hamlet/control.hpp>

int main() {
    const auto relative = dynamics([](auto u, auto b) { return vec(y - b, u); }, control({-1, 1}),
                                   disturbance({-0.5, 0.5}));
    const auto states = grid(uniform(-1, 1, 160), uniform(-1.5, 1.5, 160));
    // Holding the value at or above the error makes it the greatest error along the way.
    const auto miss = abs(x);
    const Solution worst = backward_set(relative, miss, states, 4, at_least(miss), weno5());
    const double bound = std::ranges::min(worst.values());
    save(contours(worst, "The greatest error to come"), "tracking_bound.png");

    // To turn from b to -b the mass takes the time 2b, and falls behind by 2b², from -b² to b². The
    // value has kinks, so its error is of first order, and two cells are allowed.
    std::printf("The bound is %.3f.\n", bound);
    Checks check;
    check("Its error", std::abs(bound - 0.25), 2 * 2.0 / 160);
    return check.status();
}
