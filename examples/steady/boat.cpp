// Zermelo's problem: a boat of unit speed makes for a buoy, in a current that grows across the
// river.
//
//     x′ = -0.8 y + u,  y′ = v,  u² + v² ≤ 1

#include "support/example.hpp"

#include <hamlet/steady.hpp>

int main() {
    const auto boat =
        dynamics([](auto u, auto v) { return vec(u - 0.8 * y, v); }, control(sets::ball<2>(1)));
    const auto buoy = shapes::ball(vec(0, 0), 0.1);
    const auto river = grid(uniform(-2, 2, 160), uniform(-1, 1, 80));
    const Solution time = steady(norm(grad(phi)) + 0.8 * y * dx(phi) == 1, 0, river, source(buoy));

    // Back from the buoy's rim, the costate (p, q) has p′ = 0 and q′ = -0.8 p. That gives exact
    // times.
    std::vector<Track> courses;
    double error = 0;
    double delay = 0;
    for (const double angle : {-2.7, -1.6, -0.6, 0.44, 1.54, 2.54}) {
        const double p = std::cos(angle);
        double q = std::sin(angle);
        std::array at{0.1 * p, 0.1 * q};
        constexpr double step = 1e-5;
        double lasts = 0;
        for (; lasts < 1.4 && std::abs(at[1]) < 0.85; lasts += step, q -= 0.8 * p * step) {
            const double size = std::hypot(p, q);
            at = {at[0] + step * (p / size + 0.8 * at[1]), at[1] + step * q / size};
        }
        const auto sail = trajectory(boat, time, at, 5, buoy);
        courses.push_back({sail.path()});
        error = std::max(error, std::abs(time(at[0], at[1]) - lasts));
        delay = std::max(delay, std::abs(sail.moments.back().time / lasts - 1));
    }
    save({contours(time, "Time to the buoy"),
          zero_level({{sample(buoy, river), "Buoy"}}, "Quickest courses", courses)},
         "boat.png");
    Checks check;
    check("Error in the time, against h² over the radius", error, 6.25e-3);
    check("The boat's delay, as a share", delay, 0.02);
    return check.status();
}
