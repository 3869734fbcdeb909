// Geometric optics, until the rays have crossed.
//
//     φ_t + √(|∇φ|² + 1) = 0

#include "support/example.hpp"

int main() {
    const auto torus = grid(uniform(0, 1, 60).periodic(), uniform(0, 1, 60).periodic());
    const auto run = [&](double courant) {
        return solve(phi_t + sqrt(dot(grad(phi), grad(phi)) + 1),
                     (cos(2 * pi * x) - 1) * (cos(2 * pi * y) - 1) / 4 - 1, torus, 0.6,
                     cfl(courant));
    };
    const Solution careful = run(0.5);
    const Solution bold = run(2);

    const Solution hopf_lax =
        sample([](double a, double b) { return exact::optics(a, b, 0.6); }, torus);
    Checks check;
    check("CFL 0.5", careful, hopf_lax, 0.007);
    check("CFL 2", bold, hopf_lax, 0.007);
    save({surface(careful, "CFL 0.5"), contours(careful, "CFL 0.5"), surface(bold, "CFL 2"),
          contours(bold, "CFL 2")},
         "paper_09_optics.png", 2);
    return check.status();
}
