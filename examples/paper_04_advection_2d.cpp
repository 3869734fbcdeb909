// Advection in two dimensions, of a wave and of a pyramid with a flat top.
//
//     φ_t + φ_x + φ_y + 1 = 0

#include "support/example.hpp"

int main() {
    const auto run = [](auto initial, const auto& domain, double end, auto... options) {
        return solve(phi_t + dx(phi) + dy(phi) + 1, initial, domain, end, options...);
    };
    const auto wide = grid(uniform(-2, 2, 80).periodic(), uniform(-2, 2, 80).periodic());
    const auto unit = grid(uniform(0, 1, 100).periodic(), uniform(0, 1, 100).periodic());
    const auto wave = -cos(pi * (x + y) / 2);
    const auto pyramid = max(0, min(2, 3 - 10 * max(abs(x - 0.5), abs(y - 0.5))));
    const Solution now = run(pyramid, unit, 1);
    const Solution earlier = run(pyramid, unit, 1, earlier_scheme());

    Checks check;
    check("wave", run(wave, wide, 2), sample(wave - 2, wide), 1.9e-5);
    check("pyramid", now, sample(pyramid - 1, unit), 0.2);
    check("pyramid, earlier scheme", earlier, sample(pyramid - 1, unit), 0.45);
    save({surface(earlier, "Earlier scheme"), surface(now, "kernel<3>")},
         "paper_04_advection_2d.png");
    return check.status();
}
