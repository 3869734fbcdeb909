#pragma once

#include <hamlet/solver/observe/watch.hpp>

#include <cmath>
#include <vector>

namespace hamlet::detail {

/// The time that a run takes to make each node negative, or `horizon` if it never does.
/// `run_with(option)` solves the problem with one more option. If it `needs_seed`, the data must be
/// negative somewhere.
Solution crossing_times(std::string_view call, double horizon, const auto& run_with,
                        bool needs_seed = true) {
    std::vector<double> times;
    std::vector<double> before;
    double start = 0;
    double last = 0;
    double least = infinity;
    const auto note = [&](const auto& run) {
        const auto values = run.values();
        if (times.empty()) {
            if (run.steps() > 0) {
                fail(call, " cannot resume, since a checkpoint does not hold the times so far");
            }
            need_doubles(call, values.size(), 2);
            times.assign(values.size(), horizon);
            before.assign(values.size(), 1);
            start = run.time();
            for (const double value : values) {
                least = std::fmin(least, value);
            }
        }
        const double now = std::abs(run.time() - start);
        for (std::size_t node = 0; node < values.size(); ++node) {
            if (before[node] > 0) {
                const double value = values[node];
                times[node] = value > 0
                                  ? horizon
                                  : last + (now - last) * before[node] / (before[node] - value);
                before[node] = value;
            }
        }
        last = now;
    };
    const Solution end = run_with(observe(note));
    if (needs_seed && !(end.mesh().ranks().greatest(-least) > 0)) {
        fail(call,
             " follows a front in time, so it must start from a set that has a node inside it "
             "and outside the obstacles; in place of a point, take a ball three cells wide");
    }
    Passage passage{Passage::Meaning::time, end.passage().walls, horizon, 0};
    passage.moving_walls = end.passage().moving_walls;
    return end.with_meaning(std::move(times), std::move(passage));
}

/// Whether an option looks at a run's steps.
template <class Option>
concept StepObserver = std::derived_from<Option, Watcher> &&
    (count_of<Option, ShowProgress, Steady> == 0);

} // namespace hamlet::detail
