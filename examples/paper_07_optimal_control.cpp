// The cost of an optimal control problem, and the control, which is sign(φ_y).
//
//     φ_t + φ_x sin y + (sin x + sign φ_y) φ_y − sin²y / 2 − 1 + cos x = 0

#include "support/example.hpp"
#include "support/monotone.hpp"

int main() {
    const auto torus = [](int cells) {
        return grid(uniform(-pi, pi, cells).periodic(), uniform(-pi, pi, cells).periodic());
    };
    const auto run = [&](double courant) {
        return solve(phi_t + sin(y) * dx(phi) + (sin(x) + sign(dy(phi))) * dy(phi) -
                         pow<2>(sin(y)) / 2 - 1 + cos(x),
                     0, torus(60), 1, cfl(courant));
    };
    const Solution careful = run(0.5);
    const Solution bold = run(2);
    const auto control = [&](const Solution& u) {
        return sample(
            [&](double a, double b) {
                return std::copysign(1, u(a, b + pi / 30) - u(a, b - pi / 30));
            },
            torus(300));
    };

    const Solution expected =
        sample(Solution(torus(600), monotone::optimal_control(600)), torus(60));
    Checks check;
    check("CFL 0.5", careful, expected, 0.03);
    check("CFL 2", bold, expected, 0.04);
    save({surface(careful, "CFL 0.5"), contours(control(careful), "Its control"),
          surface(bold, "CFL 2"), contours(control(bold), "Its control")},
         "paper_07_optimal_control.png", 2);
    return check.status();
}
