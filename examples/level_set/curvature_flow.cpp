// A circle and a sphere shrink by their curvature, with R² = R₀² − 2t and R₀² − 4t.
//
//     φ_t = κ |∇φ|

#include "support/example.hpp"

#include <hamlet/level_set.hpp>

int main() {
    const auto side = uniform(-1, 1, 32);
    std::vector<Solution> circles;
    solve(phi_t + by_curvature(), shapes::ball(vec(0, 0), 0.8), grid(side, side), 0.24,
          snapshots(3, circles));
    const Solution sphere = solve(phi_t + by_curvature(), shapes::ball(vec(0, 0, 0), 0.8),
                                  grid(side, side, side), 0.07, weno5());

    std::vector<Curve> fronts;
    Checks check;
    for (const Solution& u : circles) {
        fronts.push_back({u, "t = " + std::to_string(u.time()).substr(0, 4)});
        check("Radius of the circle at " + fronts.back().label,
              std::abs(std::sqrt(area(u) / pi) - std::sqrt(0.64 - 2 * u.time())), 3e-3);
    }
    check("Radius of the sphere", std::abs(std::cbrt(volume(sphere) * 0.75 / pi) - 0.6), 3e-3);
    save({zero_level(fronts, "The circle"), surface(zero_contour(sphere))}, "curvature_flow.png");
    return check.status();
}
