#pragma once

#include <hamlet/solver/observe/watch.hpp>

#include <cmath>
#include <vector>

namespace hamlet::detail {

/// The time that a run takes to make each node negative, or `horizon` if it never does.
/// `run_with(option)` solves the problem with one more option.
Solution crossing_times(std::string_view call, double horizon, const auto& run_with) {
    std::vector<double> times;
    std::vector<double> before;
    double start = 0;
    double last = 0;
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
    Passage passage{Passage::Meaning::time, end.passage().walls, horizon, 0};
    passage.moving_walls = end.passage().moving_walls;
    return end.with_meaning(std::move(times), std::move(passage));
}

/// Whether an option looks at a run's steps.
template <class Option>
concept StepObserver = std::derived_from<Option, Watcher> &&
    (count_of<Option, ShowProgress, Steady> == 0);

} // namespace hamlet::detail
