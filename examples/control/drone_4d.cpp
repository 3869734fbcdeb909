// A drone in a plane must be within 0.5 of the origin after a second, whatever the gusts do.
//
//     x″ = u + d,  |u| ≤ 1,  |d| ≤ 0.4

#include "support/example.hpp"

#include <hamlet/control.hpp>

int main() {
    const auto motion = [](auto a, auto b, auto c, auto e) {
        return vec(z, coordinate<3>, a + c, b + e);
    };
    const auto drone = dynamics(motion, control(sets::ball<2>(1)), disturbance(sets::ball<2>(0.4)));
    const auto side = uniform(-2, 2, 20);
    const Solution value = backward_set(drone, shapes::ball(vec(0, 0), 0.5),
                                        grid(side, side, side, side), 1, weno5(), cfl(1));

    save({contours(slice(value, z == 0.6, coordinate<3> == 0), "The miss"),
          contours(slice(value, y == 0, coordinate<3> == 0), "The miss")},
         "drone_4d.png");
    // It coasts to x + v, and a net thrust of 0.6 moves that by 0.3.
    const auto exact = max(norm(vec(x + z, y + coordinate<3>)) - 0.3, 0) - 0.5;
    const auto inner = uniform(-0.6, 0.6, 6);
    const Solution expected = sample(exact, grid(inner, inner, inner, inner));
    const Solution found = sample(value, grid(inner, inner, inner, inner));
    double largest = 0;
    for (std::size_t node = 0; node < found.values().size(); ++node) {
        const double error = std::abs(found.values()[node] - expected.values()[node]);
        largest = expected.values()[node] > -0.1 ? std::max(largest, error) : largest;
    }
    Checks check;
    check("Error around and outside the set's edge", largest, 0.03);
    return check.status();
}
