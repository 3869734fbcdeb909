// Reinitialisation of a level set function on an annulus, which keeps a distance function as it is.
//
//     φ_t + sign(φ₀) (|∇φ| − 1) = 0

#include "support/example.hpp"

int main() {
    const auto distance = norm(vec(x, y)) - 0.5;
    const auto annulus =
        embedded(grid(uniform(-1, 1, 60), uniform(-1, 1, 60)), max(-distance, distance - 0.5));
    const auto run = [&](auto initial, const auto& domain) {
        return solve(phi_t + sign(distance) * (norm(grad(phi)) - 1), initial, domain, 1);
    };
    const Solution u = run(distance, annulus);

    Checks check;
    check("with no boundary data", u, sample(distance, annulus), 0.001);
    check("held on the boundary", run(distance, annulus.dirichlet(distance)),
          sample(distance, annulus), 1e-5);
    check("held, from a distorted start",
          run(distance * (2 + sin(3 * x)), annulus.dirichlet(distance)), sample(distance, annulus),
          1e-5);
    save({mesh(u), surface(u)}, "paper_14_annulus.png");
    return check.status();
}
