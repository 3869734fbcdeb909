// Prints the values of the README's program, for Python's to be compared with.

#include <hamlet/hamlet.hpp>

#include <cstdio>

using namespace hamlet;
using namespace hamlet::symbols;

int main() {
    const Solution u = solve(phi_t + sin(dx(phi) + dy(phi)), pi * (abs(y) - abs(x)),
                             grid(uniform(-1, 1, 80), uniform(-1, 1, 80)), 1.0);
    for (const double value : u.values()) {
        std::printf("%.17g\n", value);
    }
}
