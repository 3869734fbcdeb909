// A sphere grows from 40 to 50 cells in radius, in 200³ cells: in a band, and on the whole grid.
// The times are of whole solves, on all threads.

#include "seconds.hpp"

#include <hamlet/level_set.hpp>

#include <cstdio>
#include <optional>

using namespace hamlet;
using namespace hamlet::symbols;

int main() {
    const auto side = uniform(-1, 1, 200);
    const auto timed = [&](const char* name, const auto&... options) {
        std::optional<Solution> u;
        const double seconds = bench::seconds_of([&] {
            u = solve(phi_t + by_normal_speed(1), shapes::ball(vec(0, 0, 0), 0.4),
                      grid(side, side, side), 0.1, progress(false), options...);
        });
        std::printf("%s: %.2f s, and the volume errs by %.3f%%.\n", name, seconds,
                    100 * (volume(*u) / (pi / 6) - 1));
        return seconds;
    };
    const double before = timed("narrow_band()", narrow_band());
    const double by_weno = timed("weno5()", weno5());
    const double by_kernel = timed("kernel<3>()", kernel<3>());
    const double banded = (before + timed("narrow_band()", narrow_band())) / 2;
    std::printf("The band takes %.3f of the time of weno5(), and %.3f of that of kernel<3>().\n",
                banded / by_weno, banded / by_kernel);
}
