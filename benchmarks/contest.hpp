#pragma once

#include <benchmark/benchmark.h>

#include <algorithm>
#include <chrono>
#include <functional>
#include <limits>
#include <string>
#include <utility>
#include <vector>

// A benchmark in which several programs take turns, so that other load falls on all of them alike.
namespace bench {

using Clock = std::chrono::steady_clock;

/// Does some work, and returns how much: usually nodes times stages.
using Turn = std::function<double()>;

struct Entrant {
    std::string name;
    Turn turn;
};

using Entrants = std::vector<Entrant>;

/// A turn is one call of `run`.
Turn whole_runs(auto run) {
    return [=] {
        benchmark::DoNotOptimize(run());
        return 1.0;
    };
}

/// It returns a value so that it can be called as the program starts.
inline bool add(const std::string& name, const std::function<void(benchmark::State&)>& body,
                int rounds = 1, int repetitions = 1) {
    // NOLINTNEXTLINE(clang-analyzer-cplusplus.NewDeleteLeaks): the registry owns it.
    benchmark::RegisterBenchmark(name.c_str(), body)
        ->Iterations(rounds)
        ->Repetitions(repetitions)
        ->Unit(benchmark::kMillisecond);
    return true;
}

/// Adds a benchmark with a counter for each entrant: the nanoseconds per unit of work of its
/// fastest turn, since other load can only slow one down. Each repetition has a fresh `field`.
inline bool contest(const std::string& name, int rounds, int repetitions,
                    std::function<Entrants()> field) {
    const auto body = [field = std::move(field)](benchmark::State& state) {
        const Entrants entrants = field();
        std::vector<double> best(entrants.size(), std::numeric_limits<double>::infinity());
        while (state.KeepRunning()) {
            for (std::size_t k = 0; k < entrants.size(); ++k) {
                // Short turns are repeated, which brings an entrant's data back into cache.
                const Clock::time_point until = Clock::now() + std::chrono::milliseconds(50);
                for (int turns = 0; turns < 3 && Clock::now() < until; ++turns) {
                    const Clock::time_point start = Clock::now();
                    const double work = entrants[k].turn();
                    const std::chrono::duration<double, std::nano> elapsed = Clock::now() - start;
                    best[k] = std::min(best[k], elapsed.count() / work);
                }
            }
        }
        for (std::size_t k = 0; k < entrants.size(); ++k) {
            state.counters[entrants[k].name] = best[k];
        }
    };
    return add(name, body, rounds, repetitions);
}

} // namespace bench
