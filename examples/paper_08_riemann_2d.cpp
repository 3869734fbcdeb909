// A Riemann problem in two dimensions, with a non-convex Hamiltonian and outflow ends.
//
//     φ_t + sin(φ_x + φ_y) = 0

#include "support/example.hpp"

int main() {
    const auto square = grid(uniform(-1, 1, 80), uniform(-1, 1, 80));
    const auto run = [&](auto... options) {
        return solve(phi_t + sin(dx(phi) + dy(phi)), pi * (abs(y) - abs(x)), square, 1, options...);
    };

    Checks check;
    std::vector<Panel> panels;
    const auto show = [&](const char* name, const Solution& u, double limit) {
        const auto nearest = [&](double a, double b) {
            return exact::within_hopf_bounds(u(a, b), a, b, 1);
        };
        check(name, u, sample(nearest, square), limit);
        panels.insert(panels.end(), {surface(u, name), contours(u, name)});
    };
    show("CFL 0.5", run(), 0.1);
    show("CFL 2", run(cfl(2)), 0.18);
    show("Earlier scheme, CFL 2", run(cfl(2), earlier_scheme()), 0.3);
    save(panels, "paper_08_riemann_2d.png", 2);
    return check.status();
}
