// A P wave through the Earth's mantle, and PcP, its reflection from the core. The speeds are those
// of the model iasp91, by Kennett and Engdahl (1991).
//
//     c(r)² (T_r² + T_θ² / r²) = 1

#include "support/example.hpp"

#include <hamlet/steady.hpp>

int main() {
    constexpr double surface = 6371;
    constexpr double core = 3482;
    constexpr double degree = pi / 180;
    const auto s = x / surface;
    const auto lower = where(x < 3631, 14.4947 - 1.47089 * s,
                             where(x < 5611, 25.1486 + s * (-41.1538 + s * (51.9932 - 26.6083 * s)),
                                   25.96984 - 16.93412 * s));
    const auto upper =
        where(x < 5961, 29.38896 - 21.40656 * s,
              where(x < 6161, 30.78765 - 23.25415 * s,
                    where(x < 6251, 25.41389 - 17.69722 * s, 8.78541 - 0.74953 * s)));
    const auto speed = where(x < 5711, lower, where(x < 6336, upper, where(x < 6351, 6.5, 5.8)));

    const auto mantle = grid(uniform(core, surface, 1000), uniform(0, 90 * degree, 900));
    const auto eikonal = speed * norm(polar_grad(phi)) == 1;
    const Solution direct = steady(eikonal, 0, mantle, source(shapes::ball(vec(surface, 0), 0)));
    // The core is a source, which starts where and when the direct wave arrives.
    const Solution reflected = steady(eikonal, 0, mantle, source(x - core, field(direct)));

    const auto in_plane = [](const std::vector<std::array<double, 2>>& points) {
        Track track;
        for (const auto [radius, angle] : points) {
            track.points.push_back({radius * std::sin(angle), radius * std::cos(angle)});
        }
        return track;
    };
    std::vector<Track> paths;
    for (const double angle : {20, 40, 60, 80}) {
        paths.push_back(in_plane(ray(direct, surface, angle * degree).points));
    }
    auto bounce = ray(reflected, surface, 60 * degree).points;
    const auto [radius, angle] = bounce.back();
    std::ranges::copy(ray(direct, radius, angle).points, std::back_inserter(bounce));
    paths.push_back(in_plane(bounce));
    const auto section =
        curvilinear(grid(uniform(core, surface, 100), uniform(0, 90 * degree, 180)),
                    vec(x * sin(y), x * cos(y)));
    const auto on_section = [&](const Solution& times) {
        const Solution coarse = sample(times, section.box());
        return Solution(section, {coarse.values().begin(), coarse.values().end()});
    };
    const auto frame = grid(uniform(0, surface, 100), uniform(0, surface, 100));
    save(
        {contours(on_section(direct), "P (s)"),
         zero_level({{sample(abs(hypot(x, y) - (surface + core) / 2) - (surface - core) / 2, frame),
                      "The mantle"}},
                    "Rays of P, and of PcP at 60°", paths)},
        "earth.png");

    // The times are those of ObsPy's TauP. A jump in the crust that is half a cell out of place, on
    // the way down and on the way up, changes them by a tenth of a second.
    Checks check;
    check("P at 60°", std::abs(direct(surface, 60 * degree) - 608.28), 0.1);
    check("PcP at 60°", std::abs(reflected(surface, 60 * degree) - 654.20), 0.1);
    check("The reflection lies half-way (degrees)", std::abs(angle / degree - 30), 0.2);
    return check.status();
}
