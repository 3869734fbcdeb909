#include "support/files.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <chrono>
#include <thread>

using namespace std::chrono_literals;

namespace {

const auto advection = phi_t + p;

/// A run of at least this `length`, with `target` as standard error.
template <class... Options>
void run_into(int target, std::chrono::milliseconds length, const Options&... options) {
    const int usual = dup(STDERR_FILENO);
    dup2(target, STDERR_FILENO);
    solve(advection, x, line(8), 1, time_step(0.1),
          observe([=](const auto& /*run*/) { std::this_thread::sleep_for(length / 10); }),
          options...);
    dup2(usual, STDERR_FILENO);
    close(usual);
}

} // namespace

TEST_CASE("snapshots land on their times, in either direction") {
    for (const double sense : {1.0, -1.0}) {
        std::vector<Solution> frames;
        solve(advection, sin(pi * x), ring(80), 0.3 * sense,
              snapshots({sense * 0.1 * 3, 0.0, 0.123 * sense, 0.123 * sense}, frames));
        REQUIRE(frames.size() == 3);
        CHECK(frames[1].time() == 0.123 * sense);
        for (const Solution& u : frames) {
            CHECK(largest_difference(u, sample(sin(pi * (x - t)), ring(80), u.time())) < 1e-4);
        }
    }
    std::vector<double> times;
    const auto note = [&](const Solution& u) { times.push_back(u.time()); };
    solve(advection, x, line(8), 2, start_time(1), snapshots(4, note));
    CHECK(times == std::vector{1.0, 1.25, 1.5, 1.75, 2.0});
    CHECK_ERROR(solve(advection, x, line(8), 1, snapshots({1.5}, note)), "outside the run");
    CHECK_ERROR(solve(advection, x, line(8), 1, snapshots({NAN}, note)), "outside the run");
    CHECK_ERROR(snapshots(0, note), "from 1 to");
    CHECK_ERROR(snapshots(4, "run.gif"), "all its frames");
}

TEST_CASE("an observer sees every step, and can stop the run") {
    std::size_t calls = 0;
    const Solution stopped = solve(advection, x, line(8), 1, time_step(0.1),
                                   observe([&](const auto& run) { CHECK(run.steps() == calls++); }),
                                   observe([](const Solution& now) { return now(0) > -0.25; }));
    CHECK(stopped.steps() == 3);
    CHECK(stopped.time() == doctest::Approx(0.3));
    CHECK(calls == 4);
}

TEST_CASE("the bar shows on a terminal after a second, and never in a log") {
    const InFolder folder("bar");
    setenv("TERM", "xterm", 1);
    const int terminal = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK);
    REQUIRE((terminal >= 0 && grantpt(terminal) == 0 && unlockpt(terminal) == 0));
    const int screen = open(ptsname(terminal), O_WRONLY | O_NOCTTY);
    const auto shown = [&] {
        std::this_thread::sleep_for(100ms);
        std::string words(4000, '\0');
        words.resize(static_cast<std::size_t>(
            std::max<ssize_t>(0, read(terminal, words.data(), words.size()))));
        return words;
    };
    run_into(screen, 0ms);
    run_into(screen, 1300ms, progress(false));
    CHECK(shown().empty());
    run_into(screen, 1300ms);
    const std::string bar = shown();
    CHECK(bar.find("% [####") != std::string::npos);
    CHECK(bar.find(" left, t = ") != std::string::npos);
    CHECK(bar.ends_with("\r\x1b[K"));
    run_into(open("log", O_WRONLY | O_CREAT, 0600), 1300ms);
    CHECK(contents("log").empty());
}

TEST_CASE("a failed solve hands over its last good state") {
    try {
        solve(phi_t - phi * phi, 1, line(8), 2);
        FAIL("1 / (1 - t) blows up");
    } catch (const solve_error& failure) {
        CHECK(failure.last_good().time() == doctest::Approx(1).epsilon(1e-3));
        CHECK(failure.last_good()(0) > 1e6);
        CHECK(std::isfinite(failure.last_good()(0)));
    }
}

TEST_CASE("a run that would never end is an error") {
    CHECK_ERROR(solve(advection, x, line(8), 1, time_step(1e-12)), "has collapsed");
    CHECK_ERROR(solve(phi_t + where(t < 0.5, 1, 1e9) * p, 0, ring(8), 1), "has collapsed");
}

TEST_CASE("what memory cannot hold is refused with its size") {
    const auto side = uniform(0, 1, 1'000'000).periodic();
    CHECK_ERROR(solve(advection, 0, grid(side, side), 1), "needs 32000000000000 bytes");
    CHECK_ERROR(sample(0, grid(side, side)), "needs 8000000000000 bytes");
    CHECK_ERROR(embedded(grid(side, side, uniform(0, 1, 99)), x - 0.5),
                "needs 100000000000000 bytes");
    CHECK_ERROR(curvilinear(grid(side, side), vec(x, y)), "bytes");
    CHECK_ERROR(grid(side, side, side, side), "needs 8e+24 bytes");
    CHECK_ERROR(uniform(0, 1, 1'000'000'000'000'000), "needs 8000000000000000 bytes");
}
