// A drone in space, on 9 nodes a side: the least square of its distance from the origin after half
// a second.
//
//     x″ = u,  |u| ≤ 1

#include "support/example.hpp"

#include <hamlet/control.hpp>

#include <sys/resource.h>

int main() {

    const auto drone =
        dynamics([](auto a, auto b,
                    auto c) { return vec(coordinate<3>, coordinate<4>, coordinate<5>, a, b, c); },
                 control(sets::ball<3>(1)));
    const auto side = uniform(-2, 2, 8);
    const Solution value =
        backward_set(drone, x * x + y * y + z * z, grid(side, side, side, side, side, side), 0.5,
                     weno5(), cfl(1.3));

    save(contours(slice(value, y == 0.5, z == 0), "The value"), "drone_6d.png");
    const auto exact = pow<2>(max(
        norm(vec(x, y, z) + 0.5 * vec(coordinate<3>, coordinate<4>, coordinate<5>)) - 0.125, 0));
    const auto inner = uniform(-0.5, 0.5, 2);
    const auto middle = grid(inner, inner, inner, inner, inner, inner);
    Checks check;
    check("Error in the middle of the grid", sample(value, middle), sample(exact, middle), 0.05);
    rusage used{};
    getrusage(RUSAGE_SELF, &used);
    std::printf("%zu nodes and %zu steps took under %ld s of processor time and %ld MiB\n",
                value.values().size(), value.steps(), used.ru_utime.tv_sec + 1,
                used.ru_maxrss / 1024);
    return check.status();
}
