// Reinitialisation keeps a coarse circle in place over 800 calls, and the curvature of an ellipse.
//
//     |∇φ| = 1

#include "support/example.hpp"

#include <hamlet/level_set.hpp>

int main() {
    Solution circle = sample(x * x + y * y - 16, grid(uniform(-5, 5, 16), uniform(-5, 5, 16)));
    for (int call = 0; call < 800; ++call) {
        circle = reinitialise(circle);
    }
    const auto square = grid(uniform(-1, 1, 100), uniform(-1, 1, 100));
    const Solution ellipse = reinitialise(sample(pow<2>(x / 0.8) + pow<2>(y / 0.4) - 1, square));

    // For a distance, one short step of curvature flow shows the curvature.
    const Solution moved = solve(phi_t + by_curvature(), ellipse, square, 1e-7);
    const Solution kappa =
        extend([&](double a, double b) { return (moved(a, b) - ellipse(a, b)) / 1e-7; }, ellipse);
    save({zero_level(circle, "After 800 calls"), contours(ellipse, "The distance"),
          contours(kappa, "The curvature, extended")},
         "reinitialise.png");
    Checks check;
    check("Change of the circle's area, as a share", std::abs(area(circle) / (16 * pi) - 1), 0.02);
    check("The least curvature, less 0.625", std::abs(std::ranges::min(kappa.values()) - 0.625),
          0.02);
    check("The greatest, less 5", std::abs(std::ranges::max(kappa.values()) - 5), 0.1);
    return check.status();
}
