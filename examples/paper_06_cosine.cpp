// A Hamiltonian that is neither convex nor concave.
//
//     φ_t − cos(φ_x + φ_y + 1) = 0

#include "support/example.hpp"
#include "support/monotone.hpp"

int main() {
    const auto plane = grid(uniform(-2, 2, 40).periodic(), uniform(-2, 2, 40).periodic());
    const double end = 1.5 / (pi * pi);
    const auto run = [&](double courant) {
        return solve(phi_t - cos(dx(phi) + dy(phi) + 1), -cos(pi * (x + y) / 2), plane, end,
                     cfl(courant));
    };
    const Solution careful = run(0.5);
    const Solution bold = run(2);

    // φ depends on s = (x + y) / 2 alone.
    constexpr std::size_t fine = 20000;
    const Solution of_s(grid(uniform(-1, 1, fine).periodic()),
                        monotone::on_ring([](double p) { return -std::cos(p + 1); },
                                          [](double s) { return -std::cos(pi * s); }, end, fine));
    const Solution expected = sample([&](double a, double b) { return of_s((a + b) / 2); }, plane);
    Checks check;
    check("CFL 0.5", careful, expected, 0.03);
    check("CFL 2", bold, expected, 0.075);
    save({surface(careful, "CFL 0.5"), surface(bold, "CFL 2")}, "paper_06_cosine.png");
    return check.status();
}
