// A surface over a disk that moves along its normal, at t = 0, 0.6 and 1.2.
//
//     φ_t − √(|∇φ|² + 1) = 0

#include "support/example.hpp"

int main() {
    const auto disk =
        embedded(grid(uniform(-1, 1, 60), uniform(-1, 1, 60)), x * x + y * y - 1).dirichlet(1 + t);
    const auto start = [&](double courant) {
        return stepper(phi_t - sqrt(dot(grad(phi), grad(phi)) + 1), sin(pi / 2 * (x * x + y * y)),
                       disk, 1.2, cfl(courant));
    };

    // The Hopf-Lax formula, along a radius.
    const auto hopf_lax = [](double r, double time) {
        const auto depth = [&](double from) {
            return -std::sin(pi / 2 * from * from) -
                   std::sqrt(std::max(0.0, time * time - (r - from) * (r - from)));
        };
        return -exact::minimum(depth, std::max(0.0, r - time), std::min(1.0, r + time));
    };
    Checks check;
    const auto show = [&](const char* name, auto run, double limit) {
        std::vector<Solution> snapshots{run.solution()};
        for (const double time : {0.6, 1.2}) {
            run.advance_to(time);
            snapshots.push_back(run.solution());
            check(
                name + std::string(time < 1 ? ", t = 0.6" : ", t = 1.2"), snapshots.back(),
                sample([&](double a, double b) { return hopf_lax(std::hypot(a, b), time); }, disk),
                limit);
        }
        return surface(snapshots, name);
    };
    save(
        {mesh(sample(0, disk)), show("CFL 0.5", start(0.5), 0.025), show("CFL 2", start(2), 0.035)},
        "paper_13_disk.png");
    return check.status();
}
