// Times reachable tubes that skip the boxes at rest, beside the same that skip none.

#include "seconds.hpp"

#include <hamlet/control.hpp>

#include <cstdio>

using namespace hamlet;
using namespace hamlet::symbols;

namespace {

void compare(const char* name, const auto& run) {
    // The library knows nothing of a user's flux, and so skips nothing with one.
    const auto same_flux = [](const auto& h) HAMLET_INLINE_LAMBDA { return llf(h); };
    double skipping = HUGE_VAL;
    double whole = HUGE_VAL;
    for (int round = 0; round < 3; ++round) {
        skipping = std::min(skipping, bench::seconds_of([&] { run(weno5()); }));
        whole = std::min(whole, bench::seconds_of([&] { run(weno5().with(same_flux)); }));
    }
    std::printf("| %s | %.2f |\n", name, skipping / whole);
}

} // namespace

int main() {
    const auto plane = grid(uniform(-3, 3, 399), uniform(-3, 3, 399));
    const auto mass = dynamics([](auto push) { return vec(y, push); }, control({-1, 1}));
    const auto disk = shapes::ball(vec(0, 0), 0.2);
    const auto space =
        grid(uniform(-6, 6, 99), uniform(-6, 6, 99), uniform(0, 2 * pi, 40).periodic());
    const auto car =
        dynamics([](auto turn) { return vec(cos(z), sin(z), turn); }, control({-1, 1}));
    std::puts("| Tube | Time over the whole grid's |\n|---|---|");
    compare("A mass that keeps away from a disk",
            [&](const auto& method) { backward_tube(mass.avoiding(), disk, plane, 1.5, method); });
    compare("The same as min(0, H)", [&](const auto& method) {
        solve(phi_t + min(0, mass.avoiding().hamiltonian()), disk, plane, -1.5, method);
    });
    compare("A mass that makes for it",
            [&](const auto& method) { backward_tube(mass, disk, plane, 1.5, method); });
    compare("A car that keeps away from it",
            [&](const auto& method) { backward_tube(car.avoiding(), disk, space, 2, method); });
}
