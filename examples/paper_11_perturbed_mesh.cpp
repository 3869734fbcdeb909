// Smooth Burgers' equation on a mesh whose nodes are moved at random.
//
//     φ_t + (φ_x + φ_y + 1)² / 2 = 0

#include "support/example.hpp"
#include "support/meshes.hpp"

int main() {
    const auto plane = [](int cells) {
        return grid(perturbed(-2, 2, cells, 1).periodic(), perturbed(-2, 2, cells, 2).periodic());
    };
    const double end = 0.5 / (pi * pi);
    const auto run = [&](int cells, double courant) {
        return solve(phi_t + pow<2>(dx(phi) + dy(phi) + 1) / 2, -cos(pi * (x + y) / 2),
                     plane(cells), end, cfl(courant));
    };
    const Solution u = run(40, 0.5);

    // The limits are the paper's errors on a uniform mesh, which are far below its perturbed ones.
    const auto hopf_lax = [&](double a, double b) { return exact::burgers((a + b) / 2, end); };
    Checks check;
    check("40 cells, CFL 0.5", u, sample(hopf_lax, plane(40)), 5.11e-5);
    check("80 cells, CFL 0.5", run(80, 0.5), sample(hopf_lax, plane(80)), 4.29e-6);
    check("80 cells, CFL 1", run(80, 1), sample(hopf_lax, plane(80)), 6.16e-5);
    check("80 cells, CFL 2", run(80, 2), sample(hopf_lax, plane(80)), 9.15e-4);
    save({mesh(u), surface(u)}, "paper_11_perturbed_mesh.png");
    return check.status();
}
