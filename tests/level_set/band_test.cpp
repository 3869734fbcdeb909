// Limits are in cells. A smooth front must be as exact as WENO5 makes a kink-free one, to a
// hundredth of a cell, and a corner may be rounded by one.

#include "support/files.hpp"

#include <hamlet/hdf5.hpp>
#include <hamlet/level_set.hpp>

using namespace hamlet::shapes;

namespace {

const auto small_circle = ball(vec(0.03, 0.01), 0.3);

auto outward(double speed = 1) {
    return phi_t + by_normal_speed(speed);
}

auto carried(double a, double b) {
    return phi_t + by_velocity(vec(a, b));
}

/// The largest error in cells, within so many of the exact front. Further out the sign must be
/// right.
double error_within(double cells, const Solution& u, const Solution& exact) {
    const double cell = u.nodes(0)[1] - u.nodes(0)[0];
    double largest = 0;
    std::size_t wrong = 0;
    for (std::size_t node = 0; node < u.values().size(); ++node) {
        const double distance = exact.values()[node];
        if (std::abs(distance) < cells * cell) {
            largest = std::max(largest, std::abs(u.values()[node] - distance) / cell);
        } else {
            wrong += u.values()[node] * distance > 0 ? 0U : 1U;
        }
    }
    CHECK(wrong == 0);
    return largest;
}

} // namespace

TEST_CASE("a band keeps the distance from any data, and has its half-width outside") {
    const auto domain = square(100);
    const Solution exact = sample(small_circle - 0.5, domain);
    const Solution start = sample(small_circle, domain);
    for (const double scale : {1e-9, 1.0, 1e9}) {
        std::vector<double> values;
        for (const double distance : start.values()) {
            values.push_back(scale * distance * (distance + 0.6));
        }
        const Solution u = solve(outward(), start.with_values(values), domain, 0.5, narrow_band());
        CHECK(error_within(4, u, exact) < 0.01);
        CHECK(u(0, 0) == doctest::Approx(-0.12));
        CHECK(u(1, 1) == doctest::Approx(0.12));
    }
    // A jump says only which cell the front is in.
    const Solution steps = sample(where(small_circle < 0, -1, 1), domain);
    CHECK(error_within(4, solve(outward(), steps, domain, 0.5, narrow_band()), exact) <
          std::sqrt(0.5));
    CHECK(error_within(8, solve(outward(), start, domain, 0.5, narrow_band(10)), exact) < 0.01);
    CHECK(error_within(4, solve(outward(-1), start, domain, -0.5, narrow_band(), cfl(9)), exact) <
          0.01);
    CHECK(solve(outward(), start, domain, 0.5, narrow_band(), time_step(0.005)).steps() == 100);
    CHECK(error_within(4, solve(outward(), start, domain, 0.5, narrow_band(), time_step(0.25)),
                       exact) < 0.01);
    CHECK(error_within(2, solve(outward(), start, domain, 0.5, narrow_band(), upwind()), exact) <
          1);
}

TEST_CASE("a front at rest stays where it is, corners and all") {
    const Solution start = sample(box(vec(-0.41, -0.33), vec(0.5, 0.27)), square(60));
    const Solution first = solve(outward(0), start, square(60), 0, narrow_band());
    CHECK(same_bits(solve(outward(0), start, square(60), 9, narrow_band(), time_step(0.1)).values(),
                    first.values()));
    CHECK(area(first) == doctest::Approx(area(start)).epsilon(2e-3));
}

TEST_CASE("fronts merge, split and vanish") {
    const auto domain = square(100);
    const Solution two =
        sample(union_of(ball(vec(-0.3, 0), 0.2), ball(vec(0.3, 0.1), 0.2)), domain);
    const Solution merged = solve(outward(), two, domain, 0.3, narrow_band());
    CHECK(zero_contour(merged).lines.size() == 1);
    // Two disks of radius r whose centres are d apart.
    const double r = 0.5;
    const double d = std::hypot(0.6, 0.1);
    const double lens = 2 * r * r * std::acos(d / (2 * r)) - d / 2 * std::sqrt(4 * r * r - d * d);
    CHECK(area(merged) == doctest::Approx(2 * pi * r * r - lens).epsilon(2e-3));
    const Solution parted = solve(outward(-1), merged, domain, 0.72, narrow_band());
    CHECK(zero_contour(parted).lines.size() == 2);
    const Solution gone = solve(outward(-1), merged, domain, 100, narrow_band());
    CHECK(std::ranges::min(gone.values()) == std::ranges::max(gone.values()));
    CHECK(gone(0, 0) > 0);
}

TEST_CASE("a front leaves, keeps its angle where it comes in, wraps, and is never born at an end") {
    const auto domain = square(100);
    CHECK(error_within(1, solve(outward(), small_circle, domain, 0.95, narrow_band()),
                       sample(small_circle - 0.95, domain)) < 0.01);
    const auto plane = 0.6 * x + 0.8 * y;
    CHECK(error_within(
              1, solve(carried(1, 0.5), sample(plane + 0.7, domain), domain, 1.2, narrow_band()),
              sample(plane - 0.5, domain)) < 0.1);
    CHECK(error_within(1,
                       solve(carried(1, 0.5), sample(ball(vec(-0.6, -0.5), 0.3), domain), domain,
                             1.5, narrow_band()),
                       sample(ball(vec(0.9, 0.25), 0.3), domain)) < 0.1);
    const auto uneven = grid(uniform(-1, 1, 61).periodic(), uniform(-1, 1, 50).periodic());
    const Solution start = sample(small_circle, uneven);
    CHECK(error_within(4, solve(carried(1, -1), start, uneven, 2, narrow_band()), start) < 0.01);
    const auto wall = obstacle(half_space(vec(0.5, 0), vec(-1, 0)));
    const Solution stopped = solve(outward(), small_circle, domain, 0.6, narrow_band(), wall);
    CHECK(stopped(0.46, 0) < 0);
    CHECK(stopped(0.54, 0) > 0);
}

TEST_CASE("curvature shrinks a circle at a wall, and a sphere until it is gone") {
    const auto walled = grid(uniform(-1, 1, 60).neumann(0), uniform(-1, 1, 90));
    const Solution half =
        solve(phi_t + by_curvature(), ball(vec(-1, 0), 0.8), walled, 0.24, narrow_band());
    // Central differences err by about (h / r)² of the 12 cells that it moves.
    CHECK(error_within(1, half, sample(ball(vec(-1, 0), 0.4), walled)) < 12.0 / (12 * 12));
    const auto side = uniform(-1, 1, 32);
    auto run = stepper(phi_t + by_curvature(), ball(vec(0.03, 0, 0.01), 0.6),
                       grid(side, side, side), 0.1, narrow_band());
    run.advance_to(0.05);
    CHECK(run.solution()(0.43, 0, 0.01) == doctest::Approx(0).epsilon(0.1 / 16));
    run.advance_to(0.1);
    CHECK(std::ranges::min(run.values()) > 0);
    CHECK_ERROR(solve(phi_t + by_curvature(), ball(vec(-1, 0), 0.8), walled, -0.1, narrow_band()),
                "ill-posed");
}

TEST_CASE("a sphere has its volume, to the bit on any threads and across a checkpoint") {
    const InFolder folder("band");
    const auto side = uniform(-1, 1, 64);
    const auto sphere = [&](int count) {
        return stepper(outward(), ball(vec(0.03, 0, 0.01), 0.6), grid(side, side, side), 0.3,
                       narrow_band(), threads(count));
    };
    auto whole = sphere(1);
    for (int step = 0; step < 20; ++step) {
        whole.step();
    }
    save_checkpoint(whole, "band.h5");
    whole.advance_to(0.3);
    CHECK(volume(whole.solution()) == doctest::Approx(4 * pi / 3 * 0.729).epsilon(2e-3).scale(0));
    auto threaded = sphere(3);
    threaded.advance_to(0.3);
    CHECK(same_bits(threaded.values(), whole.values()));
    auto resumed = sphere(2);
    load_checkpoint(resumed, "band.h5");
    resumed.advance_to(0.3);
    CHECK(same_bits(resumed.values(), whole.values()));
}

TEST_CASE("what depends on other levels is refused, by name") {
    const auto domain = square(20);
    CHECK_ERROR(solve(phi_t + p * p, x, domain, 1, narrow_band()), "is not of degree 1");
    CHECK_ERROR(solve(phi_t + p - 1, x, domain, 1, narrow_band()), "H = ");
    CHECK_ERROR(solve(phi_t + phi * p, x, domain, 1, narrow_band()), "depends on phi itself");
    CHECK_ERROR(solve(phi_t - dxx(phi), x, domain, 1, narrow_band()), "curvature(phi)");
    for (const Axis& axis : {uniform(-1, 1, 20).dirichlet(x), uniform(-1, 1, 20).neumann(1)}) {
        CHECK_ERROR(solve(outward(), x, grid(axis, axis), 1, narrow_band()),
                    "the boundary data of axis 0");
    }
    CHECK_ERROR(
        solve(outward(), x, grid(geometric(0, 1, 9, 2), geometric(0, 1, 9, 2)), 1, narrow_band()),
        "this grid");
    CHECK_ERROR(solve(outward(), x, domain, 1, narrow_band(), tolerance(0.1)), "tolerance");
    CHECK_ERROR(solve(outward(), x, domain, 1, narrow_band(), at_most(x + t)),
                "a bound that moves");
    CHECK_ERROR(narrow_band(2), "from 4 up");
}
