// Discounted problems on 200² cells, by policy iteration and by marching in time, on one thread. A
// march ends when 10⁻⁴ of its change is left, which is about the error of the grid.

#include "seconds.hpp"

#include <hamlet/steady.hpp>

#include <cstdio>

using namespace hamlet;
using namespace hamlet::symbols;

namespace {

using bench::seconds_of;

void contest(const char* name, double rate, const auto& hamiltonian, const auto& domain) {
    const auto equation = rate * phi + hamiltonian;
    const Solution value = steady(equation, 0, domain);
    double ours = HUGE_VAL;
    for (int round = 0; round < 3; ++round) {
        ours = std::min(ours, seconds_of([&] { static_cast<void>(steady(equation, 0, domain)); }));
    }
    double marched = 0;
    const double theirs = seconds_of([&] {
        marched = solve(phi_t + equation, 0, domain, std::log(1e4) / rate, weno5(), cfl(1),
                        threads(1))(0.2, 0.1);
    });
    std::printf("%s, rate %g: %.5f in %.3f s and %zu iterations. Marching gives %.5f, and takes "
                "%.0f times as long.\n",
                name, rate, value(0.2, 0.1), ours, value.steps(), marched, theirs / ours);
}

} // namespace

int main() {
    const auto round = uniform(-1, 1, 200).periodic();
    const auto cost = 2 + sin(pi * x) * cos(pi * y);
    for (const double rate : {0.2, 1.0}) {
        contest("A quadratic cost", rate, dot(grad(phi), grad(phi)) / 2 - cost, grid(round, round));
        contest("A boat in a current", rate, norm(grad(phi)) + 0.5 * sin(pi * y) * dx(phi) - cost,
                grid(round, round));
    }
}
