// Burgers' equation in two dimensions, after a kink has formed.
//
//     φ_t + (φ_x + φ_y + 1)² / 2 = 0

#include "support/example.hpp"

int main() {
    const auto plane = grid(uniform(-2, 2, 40).periodic(), uniform(-2, 2, 40).periodic());
    const double end = 1.5 / (pi * pi);
    const auto run = [&](double courant) {
        return solve(phi_t + pow<2>(dx(phi) + dy(phi) + 1) / 2, -cos(pi * (x + y) / 2), plane, end,
                     cfl(courant));
    };
    const Solution careful = run(0.5);
    const Solution bold = run(2);

    const Solution hopf_lax =
        sample([&](double a, double b) { return exact::burgers((a + b) / 2, end); }, plane);
    Checks check;
    check("CFL 0.5", careful, hopf_lax, 0.04);
    check("CFL 2", bold, hopf_lax, 0.06);
    save({surface(careful, "CFL 0.5"), surface(bold, "CFL 2")}, "paper_05_burgers_2d.png");
    return check.status();
}
