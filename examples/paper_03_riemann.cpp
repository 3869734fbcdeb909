// A Riemann problem with a non-convex Hamiltonian and Dirichlet ends.
//
//     φ_t + (φ_x² − 1) (φ_x² − 4) / 4 = 0

#include "support/example.hpp"

int main() {
    const auto h = [](auto p) { return (p * p - 1) * (p * p - 4) / 4; };
    const auto line = grid(uniform(-1, 1, 80).dirichlet(-2));
    const auto run = [&](auto... options) {
        return solve(phi_t + h(dx(phi)), -2 * abs(x), line, 1, options...);
    };
    const Solution now = run();
    const Solution earlier = run(earlier_scheme());

    const auto hopf = [&](double s) { return exact::riemann(h, 2, -2, s, 1); };
    Checks check;
    check("against Hopf's formula", now, sample(hopf, line), 0.055);
    check("earlier scheme", earlier, sample(hopf, line), 0.055);
    save(with_slopes(sample(hopf, grid(uniform(-1, 1, 1600)), 1), now, earlier),
         "paper_03_riemann.png");
    return check.status();
}
