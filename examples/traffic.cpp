// A queue of cars leaves a traffic light. docs/your-problem.md goes through this program.
//
//     φ_t + v φ_x (1 + φ_x / k) = 0

#include "support/example.hpp"

int main() {
    const double speed = 15; // On an empty road, in metres a second.
    const double jam = 0.15; // Cars a metre, in the queue.
    const auto density = -dx(phi);
    const auto equation = phi_t == speed * density * (1 - density / jam);

    const auto queue = jam * max(-x, 0);
    const auto run = [&](int cells) {
        return solve(equation, queue, grid(uniform(-600, 600, cells)), 30);
    };

    const Solution cars = run(400);
    std::printf("%.2f cars have passed the light\n", cars(0));
    save(curves({{sample(queue, grid(cars.axes()[0])), "at first"}, {cars, "after 30 s"}}),
         "traffic.png");

    std::puts(to_string(convergence({200, 400, 800, 1600}, run)).c_str());

    const auto fan = jam * pow<2>(x - speed * t) / (4 * speed * t);
    const auto exact = where(abs(x) < speed * t, fan, queue);
    const Convergence table = convergence({400, 1600}, run, exact);

    // At a kink, a scheme is out by about what φ changes over a cell.
    Checks check;
    check("400 cells", table.rows[0].error, jam * 1200 / 400);
    check("1600 cells", table.rows[1].error, jam * 1200 / 1600);
    return check.status();
}
