// travel_times SPEEDS TIMES CELL NODES...: first arrivals from the first corner of a grid with so
// many nodes a side. It prints the seconds of its fastest call, and the doubles a node that it
// used.

#include "memory.hpp"
#include "seconds.hpp"

#include <hamlet/level_set.hpp>

#include <cstdio>
#include <optional>
#include <string>

using namespace hamlet;

namespace {

void time_on(const auto& domain, const auto& corner, const char* input, const char* output) {
    const Solution speeds = load(input, domain);
    const auto call = [&](const auto& speed) {
        return arrival_time(speed, shapes::ball(corner, 0), domain, 1e9, threads(1));
    };
    const auto nodes = static_cast<double>(domain.size());
    const auto given = field(speeds);
    const double bytes = bench::peak_bytes([&] { static_cast<void>(call(given)); });
    double best = HUGE_VAL;
    for (int round = 0; round < (nodes < 1e6 ? 15 : 3); ++round) {
        std::optional<Solution> times;
        best = std::min(best, bench::seconds_of([&] { times = call(field(speeds)); }));
        if (round == 0) {
            save(*times, output);
        }
    }
    std::printf("%g %g\n", best, bytes / nodes / sizeof(double));
}

} // namespace

int main(int count, char** arguments) {
    const auto axis = [&](int k) {
        const int cells = std::stoi(arguments[4 + k]) - 1;
        return uniform(0, cells * std::stod(arguments[3]), cells);
    };
    if (count == 6) {
        time_on(grid(axis(0), axis(1)), vec(0, 0), arguments[1], arguments[2]);
    } else if (count == 7) {
        time_on(grid(axis(0), axis(1), axis(2)), vec(0, 0, 0), arguments[1], arguments[2]);
    } else {
        return 2;
    }
}
