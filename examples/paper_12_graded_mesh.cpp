// The two-dimensional Riemann problem on cells that grow sevenfold from the middle outwards.
//
//     φ_t + sin(φ_x + φ_y) = 0

#include "support/example.hpp"

int main() {
    const Axis half = geometric(0, 1, 30, 7);
    std::vector<double> positions(half.nodes().begin(), half.nodes().end());
    for (const double position : half.nodes().subspan(1)) {
        positions.insert(positions.begin(), -position);
    }
    const auto square = grid(nodes(positions), nodes(positions));
    const auto run = [&](auto method) {
        return solve(phi_t + sin(dx(phi) + dy(phi)), pi * (abs(y) - abs(x)), square, 1, method);
    };
    const Solution u = run(kernel<3>());

    const auto nearest = [&](const Solution& to) {
        return sample(
            [&](double a, double b) { return exact::within_hopf_bounds(to(a, b), a, b, 1); },
            square);
    };
    const Solution mapped = run(kernel<3>().mapped());
    Checks check;
    check("on the nodes", u, nearest(u), 0.07);
    check("with the paper's mapping", mapped, nearest(mapped), 0.12);
    save({mesh(u), surface(u), contours(u)}, "paper_12_graded_mesh.png");
    return check.status();
}
