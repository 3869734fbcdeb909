#include "support/paths.hpp"
#include "support/test.hpp"

#include <hamlet/control.hpp>

namespace {

const auto walker = dynamics([](auto a, auto b) { return vec(a, b); }, control(sets::ball<2>(1)));
const auto goal = shapes::ball(vec(0.6, 0), 0.15);

auto block(double half_width, double half_height) {
    return obstacle(shapes::box(vec(-half_width, -half_height), vec(half_width, half_height)));
}

void check_arrival(const auto& run, double least, double half_width, double half_height) {
    CHECK(run.arrived);
    CHECK(run.moments.back().time - run.moments.front().time < 1.02 * least);
    CHECK(least_along(run.path(), [&](double a, double b) {
              return std::max(std::abs(a) - half_width, std::abs(b) - half_height);
          }) >= 0);
}

/// From the left of the block of 0.1 by 0.6, over its nearer end.
double round_the_block(double a, double b) {
    return std::hypot(a + 0.1, 0.6 - std::abs(b)) + 0.2 + std::hypot(0.5, 0.6) - 0.15;
}

} // namespace

TEST_CASE("a path goes round an obstacle within 2% of the least time, from every start") {
    const Solution time = time_to_reach(walker, goal, square(80), 10, block(0.1, 0.6));
    std::vector<Solution> frames;
    backward_tube(walker, goal, square(80), 3, block(0.1, 0.6), snapshots(40, frames));
    CHECK(time(-0.6, 0.1) == doctest::Approx(round_the_block(-0.6, 0.1)).epsilon(0.005));
    for (const double a : {-1.0, -0.6, -0.101}) {
        for (const double b : {-0.5, -0.3, 0.0, 0.1, 0.59}) {
            CAPTURE(a);
            CAPTURE(b);
            check_arrival(trajectory(walker, time, {a, b}, 10, goal), round_the_block(a, b), 0.1,
                          0.6);
            check_arrival(trajectory(walker, frames, {a, b}, goal), round_the_block(a, b), 0.1,
                          0.6);
        }
    }
}

TEST_CASE("a long horizon does not flatten the way") {
    std::vector<Solution> frames;
    backward_tube(walker, goal, square(60), 10, snapshots(40, frames));
    check_arrival(trajectory(walker, frames, {-0.6, 0.1}, goal), 1.054, 0, 0);
}

TEST_CASE("a path that cannot arrive says so, and keeps out") {
    for (const double half_width : {0.015, 1e-6}) {
        const auto shifted = grid(uniform(-1.01, 0.99, 80), uniform(-1, 1, 80));
        const Solution time = time_to_reach(walker, goal, shifted, 10, block(half_width, 2));
        CHECK(time(-0.6, 0.1) == 10);
        CHECK(!trajectory(walker, time, {-0.6, 0.1}, 10, goal).arrived);
        std::vector<Solution> frames;
        backward_tube(walker, goal, shifted, 2, block(half_width, 2), snapshots(10, frames));
        const auto run = trajectory(walker, frames, {-0.6, 0.1}, goal);
        CHECK(!run.arrived);
        CHECK(least_along(run.path(), [](double a, double) { return -a; }) >= half_width);
    }
}

TEST_CASE("a system that keeps away never arrives, and a path does not turn to another goal") {
    const Solution never = time_to_reach(walker.avoiding(), goal, square(20), 2);
    CHECK(never(-0.5, 0) == 2);
    CHECK(never.values()[16 * 21 + 10] == 0);
    const Solution time = time_to_reach(walker, goal, square(20), 5);
    CHECK(!trajectory(walker, time, {-0.6, 0}, 2, shapes::ball(vec(-0.5, 0.3), 0.15)).arrived);
}

TEST_CASE("a path runs along the edge of the grid, and can end at a point") {
    const auto wader =
        dynamics([](auto a, auto b) { return vec(a, b) * (1 - y / 2); }, control(sets::ball<2>(1)));
    const auto origin = shapes::ball(vec(0, 0), 0);
    const Solution time =
        time_to_reach(wader, origin, grid(uniform(-1, 1, 80), uniform(0, 1, 40)), 5);
    for (const double b : {0.0, 0.02}) {
        const auto run = trajectory(wader, time, {1, b}, 5, origin);
        CHECK(run.arrived);
        CHECK(run.moments.back().time == doctest::Approx(1).epsilon(0.01));
    }
}
