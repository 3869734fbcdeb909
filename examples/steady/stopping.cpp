// Leland's optimal default. A firm earns x and pays the coupon 0.04, and its owners may walk away.
//
//     min(0.02 V - (x - 0.04) - 0.005 x² V″, V) = 0

#include "support/example.hpp"

#include <hamlet/steady.hpp>

int main() {
    const auto earnings = grid(geometric(0, 2, 1000, 200));
    const Solution equity =
        steady(min(0.02 * phi - (x - 0.04) - 0.005 * x * x * dxx(phi), phi), 0, earnings);

    const double power = 0.5 - std::sqrt(4.25);
    const double edge = 0.04 * power / (power - 1);
    const auto for_ever = 50 * (x - 0.04);
    const auto exact = where(x < edge, 0, for_ever + 50 * (0.04 - edge) * pow(x / edge, power));
    const auto near = grid(uniform(0, 0.08, 400));
    save(curves({{sample(equity, near), "With the right to default"},
                 {sample(for_ever, near), "Without it"}},
                "Equity"),
         "stopping.png");
    const auto values = equity.values();
    const auto last = static_cast<std::size_t>(
        std::ranges::count_if(values, [](double v) { return v < 1e-12; }) - 1);
    Checks check;
    check("Against the closed form", sample(equity, near), sample(exact, near), 1e-4);
    check("Where the firm defaults, against a cell", std::abs(equity.nodes(0)[last] - edge),
          1.8e-4);
    check.that("It takes under 30 iterations", equity.steps() < 30);
    return check.status();
}
