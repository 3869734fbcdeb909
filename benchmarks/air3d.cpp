// air3d FILE OTHER: solves Air3D's reachable tube in floats, saves it, and prints the fastest of
// three solves in seconds, and the number of steps. OTHER gets the tube that follows from the
// dynamics.

#include "seconds.hpp"

#include <hamlet/control.hpp>

#include <cstdio>
#include <optional>

using namespace hamlet;
using namespace hamlet::symbols;

int main(int argc, char** argv) {
    if (argc != 3) {
        static_cast<void>(std::fputs("usage: air3d FILE.npy OTHER.npy\n", stderr));
        return 2;
    }
    const auto h = dx(phi) * (5 * cos(z) - 5) + 5 * dy(phi) * sin(z) +
                   abs(y * dx(phi) - x * dy(phi) - dz(phi)) - abs(dz(phi));
    const auto space =
        grid(uniform(-6, 20, 50), uniform(-10, 10, 39), uniform(0, 2 * pi, 50).periodic());
    double best = HUGE_VAL;
    std::size_t steps = 0;
    for (int round = 0; round < 3; ++round) {
        std::optional<Solution> tube;
        best = std::min(best, bench::seconds_of([&] {
                            tube = solve(phi_t + min(0, h), sqrt(x * x + y * y) - 5, space, -2.8,
                                         weno5(), cfl(0.75), precision<float>);
                        }));
        steps = tube->steps();
        save(*tube, argv[1]);
    }
    const auto relative = [](auto u, auto v) {
        return vec(5 * cos(z) - 5 + u * y, 5 * sin(z) - u * x, v - u);
    };
    const auto game = dynamics(relative, control({-1, 1}), disturbance({-1, 1})).avoiding();
    save(backward_tube(game, shapes::ball(vec(0, 0), 5), space, 2.8, weno5(), cfl(0.75),
                       precision<float>),
         argv[2]);
    std::printf("%g %zu\n", best, steps);
}
