// Advection of a sine and of a trapezoid, once around a periodic line.
//
//     φ_t + φ_x = 0

#include "support/example.hpp"

int main() {
    const auto line = grid(uniform(0, 1, 80).periodic());
    const auto run = [&](auto initial, auto... options) {
        return solve(phi_t + dx(phi), initial, line, 1, options...);
    };
    const auto sine = sin(2 * pi * x);
    const auto trapezoid = max(0, min(2, 40.0 / 3 * (0.25 - abs(x - 0.5))));
    const Solution now = run(trapezoid);
    const Solution earlier = run(trapezoid, earlier_scheme());

    Checks check;
    check("sine", run(sine), sample(sine, line), 2e-5);
    check("trapezoid", now, sample(trapezoid, line), 0.2);
    check("trapezoid, earlier scheme", earlier, sample(trapezoid, line), 0.25);
    save(with_slopes(sample(trapezoid, grid(uniform(0, 1, 1000)), 1), now, earlier),
         "paper_01_advection.png");
    return check.status();
}
