// Ramsey's optimal growth. Capital k must stay between 5 and 50, and consumption c brings the
// utility 2√c. The best c is 1/V′².
//
//     0.1 V = max over c of (2√c + (2√k - 0.1 k - c) V′)

#include "support/example.hpp"

#include <hamlet/steady.hpp>

int main() {
    const auto ramsey = 0.1 * phi == 1 / dx(phi) + (2 * sqrt(x) - 0.1 * x) * dx(phi);
    const auto capital = grid(uniform(5, 50, 450).state_constraint());
    const Solution value = steady(ramsey, 0, capital);
    // Left free, capital tends to 25. A floor of 30 binds: there the economy consumes its output.
    const Solution held = steady(ramsey, 0, grid(uniform(30, 50, 200).state_constraint()));

    const auto consumption = [](const Solution& v) {
        return sample([&](double k) { return 1 / pow<2>(v.gradient(k)[0]); }, grid(v.axes()[0]));
    };
    save({curves({{value, "k from 5"}, {held, "k from 30"}}, "Value"),
          curves({{consumption(value), "k from 5"},
                  {consumption(held), "k from 30"},
                  {sample(2 * sqrt(x) - 0.1 * x, capital), "Output"}},
                 "Consumption")},
         "growth.png");
    Checks check;
    check("Against the closed form", value, sample((2 * sqrt(x) + 20) / std::sqrt(0.3), capital),
          1e-3);
    check("At the floor", std::abs(held(30) - 20 * std::sqrt(2 * std::sqrt(30) - 3)), 1e-6);
    return check.status();
}
