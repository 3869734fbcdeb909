// Burgers' equation, while it is smooth and after a kink has formed.
//
//     φ_t + (φ_x + 1)² / 2 = 0

#include "support/example.hpp"

int main() {
    const auto line = grid(uniform(-1, 1, 40).periodic());
    const auto run = [&](double end, auto... options) {
        return solve(phi_t + pow<2>(dx(phi) + 1) / 2, -cos(pi * x), line, end, options...);
    };
    const double early = 0.5 / (pi * pi);
    const double late = 3.5 / (pi * pi);
    const Solution now = run(late);
    const Solution earlier = run(late, earlier_scheme());

    const auto hopf_lax = [](double end, const auto& on) {
        return sample([=](double s) { return exact::burgers(s, end); }, on, end);
    };
    Checks check;
    check("smooth", run(early), hopf_lax(early, line), 4.7e-5);
    check("with a kink", now, hopf_lax(late, line), 0.02);
    check("with a kink, earlier scheme", earlier, hopf_lax(late, line), 0.025);
    save(with_slopes(hopf_lax(late, grid(uniform(-1, 1, 1000))), now, earlier),
         "paper_02_burgers.png");
    return check.status();
}
