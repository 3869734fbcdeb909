// The README's program with four more equations, to time what each costs the compiler.

#include <hamlet/hamlet.hpp>
using namespace hamlet;
using namespace hamlet::symbols;

int main() {
    const auto run = [](const auto& h) {
        return solve(phi_t + h, pi * (abs(y) - abs(x)),
                     grid(uniform(-1, 1, 80), uniform(-1, 1, 80)), 1.0);
    };
    run(pow<2>(dx(phi) + dy(phi) + 1) / 2);
    run(norm(grad(phi)));
    run(dx(phi) * dy(phi));
    run(x * dy(phi) - y * dx(phi));
    save(run(sin(dx(phi) + dy(phi))), "riemann.png");
}
