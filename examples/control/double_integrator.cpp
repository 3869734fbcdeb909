// The least time in which a bounded force brings a mass near rest at the origin.
//
//     x′ = y,  y′ = u,  |u| ≤ 1

#include "support/example.hpp"

#include <hamlet/control.hpp>

int main() {
    const auto mass = dynamics([](auto u) { return vec(y, u); }, control({-1, 1}));
    const auto plane = grid(uniform(-2, 2, 200), uniform(-2, 2, 200));
    const Solution time =
        time_to_reach(mass, shapes::ball(vec(0, 0), 0.2), plane, 3, weno5(), cfl(1));
    const auto run = trajectory(mass, time, {0.8, 0.5}, 3, shapes::ball(vec(0, 0), 0.2));

    save({contours(time, "The least time, up to 3"),
          zero_level({{sample(field(time) - 1, plane), "Time 1"},
                      {sample(field(time) - 2, plane), "Time 2"}},
                     "A path", {{run.path(), "Optimal"}})},
         "double_integrator.png");
    // One arc at full force and one at the opposite lead to each point on the target's rim.
    const auto exact = [](double a, double b) {
        double least = std::hypot(a, b) <= 0.2 ? 0 : 3;
        for (int k = 0; k < 4000; ++k) {
            const double goal = 0.2 * std::cos(k * pi / 2000);
            const double speed = 0.2 * std::sin(k * pi / 2000);
            for (const double s : {-1.0, 1.0}) {
                const double size = std::sqrt(s * (goal - a) + (b * b + speed * speed) / 2);
                for (const double peak : {size, -size}) {
                    least = peak >= s * b && peak >= s * speed
                                ? std::min(least, 2 * peak - s * (b + speed))
                                : least;
                }
            }
        }
        return least;
    };
    const auto inner = grid(uniform(-0.8, 0.8, 20), uniform(-0.8, 0.8, 20));
    const Solution expected = sample(exact, inner);
    const Solution found = sample(time, inner);
    std::vector<double> errors;
    for (std::size_t node = 0; node < found.values().size(); ++node) {
        errors.push_back(std::abs(found.values()[node] - expected.values()[node]));
    }
    std::ranges::sort(errors);
    Checks check;
    check("Median error", errors[errors.size() / 2], 5e-3);
    check("Error that 95% of the points are within", errors[errors.size() * 95 / 100], 0.05);
    check.that("The path arrives", run.arrived);
    check("Its time, less the least", std::abs(run.moments.back().time - exact(0.8, 0.5)), 0.05);

    // The least time to the origin itself has a formula. From its level 1, the rest of it must
    // follow.
    const auto formula =
        where(x > -y * abs(y) / 2, y + sqrt(4 * x + 2 * y * y), -y + sqrt(2 * y * y - 4 * x));
    const Solution rest = time_to_reach(mass, formula - 1, plane, 2, weno5(), cfl(1));
    const auto clear = embedded(inner, 0.1 - abs(x + y * abs(y) / 2));
    check("Against the formula, clear of its cusp", sample(rest, clear),
          sample(max(formula - 1, 0), clear), 0.05);
    return check.status();
}
