// First arrivals from a shot at the surface, over a fast bed. Beyond some offset the first to come
// is the head wave, which runs along the top of that bed.
//
//     c |∇T| = 1

#include "support/example.hpp"

#include <hamlet/level_set.hpp>

int main() {
    const auto section = grid(uniform(0, 6000, 300), uniform(-3000, 0, 150));
    const auto speed = where(y > -1000, 1500 - 0.5 * y, 4500);
    const auto shot = shapes::ball(vec(0, 0), 0);
    const Solution times = arrival_time(speed, shot, section, 10);

    std::vector<Track> rays;
    bool arrive = true;
    for (const double offset : {1000, 2000, 2800, 4000, 5000, 6000}) {
        const auto way = ray(times, offset, 0);
        rays.push_back({way.path()});
        arrive = arrive && way.arrived;
    }
    save({contours(times, "First arrival (s)"),
          zero_level({{sample(y + 1000, section), "Top of the bed"}}, "Rays", rays)},
         "seismic.png");
    // The delay is twice the integral of √(1/c² - 1/4500²) down to the bed.
    const auto delay = [](double c) {
        const double cosine = std::sqrt(1 - pow<2>(c / 4500));
        return 4 * (cosine - std::atanh(cosine));
    };
    Checks check;
    check("The diving wave at 2 km", std::abs(times(2000, 0) - 4 * std::asinh(1.0 / 3)), 1e-4);
    // The bed may be half a cell out of place, on the way down and on the way up.
    check("The head wave at 6 km", std::abs(times(6000, 0) - 6 / 4.5 - delay(2000) + delay(1500)),
          0.01);
    check.that("Every ray leads back to the shot", arrive);
    return check.status();
}
