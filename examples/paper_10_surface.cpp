// A surface that moves along its normal, at t = 0, 0.3, 0.6 and 0.9, with and without the filter.
//
//     φ_t − √(|∇φ|² + 1) = 0

#include "support/example.hpp"

int main() {
    const auto torus = grid(uniform(0, 1, 60).periodic(), uniform(0, 1, 60).periodic());
    const auto start = [&](auto... options) {
        return stepper(phi_t - sqrt(dot(grad(phi), grad(phi)) + 1),
                       1 - (cos(2 * pi * x) - 1) * (cos(2 * pi * y) - 1) / 4, torus, 0.9,
                       options...);
    };

    // -φ solves the problem of geometric optics.
    const Solution hopf_lax =
        sample([](double a, double b) { return -exact::optics(a, b, 0.9); }, torus);
    Checks check;
    const auto show = [&](const char* name, auto run, double limit) {
        std::vector<Solution> snapshots;
        for (const double time : {0.0, 0.3, 0.6, 0.9}) {
            run.advance_to(time);
            snapshots.push_back(run.solution());
        }
        check(name, snapshots.back(), hopf_lax, limit);
        return surface(snapshots, name);
    };
    save({show("CFL 0.5", start(), 0.005), show("CFL 2", start(cfl(2)), 0.005),
          show("CFL 2, no filter", start(cfl(2), kernel<3>().unfiltered()), 0.005)},
         "paper_10_surface.png");
    return check.status();
}
