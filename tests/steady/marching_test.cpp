#include "support/paths.hpp"
#include "support/test.hpp"

#include <hamlet/steady.hpp>

namespace {

auto spot(double a, double b) {
    return shapes::ball(vec(a, b), 0);
}

const auto eikonal = norm(grad(phi)) - 1;

/// From a point at this depth, at the speed 1 + y.
auto in_gradient(const auto& squares, double depth) {
    const auto w = squares / (2 * (1 + y) * (1 + depth));
    return log(1 + w + sqrt(w * (2 + w)));
}

} // namespace

TEST_CASE("from a point anywhere, a uniform medium gives the distance") {
    const auto check = [](const Grid<2>& domain, double a, double b) {
        CAPTURE(a);
        CAPTURE(b);
        const double size = domain.axes()[0].high() - domain.axes()[0].low();
        CHECK(largest_difference(arrival_time(1, spot(a, b), domain, 1e9),
                                 sample(spot(a, b), domain)) < 1e-7 * size);
    };
    check(grid(uniform(0, 1, 40), uniform(0, 1, 40)), 0, 0);
    check(grid(uniform(-1, 1, 80), uniform(0, 1, 40)), 0, 0);
    check(square(40), 0.3, -0.7);
    check(square(40), 0.0137, 0.4711);
    check(square(40), 0.025, 0.025);
    check(square(40), 1, 0.333);
    check(grid(uniform(-50, 50, 10), uniform(0, 5, 20)), 3, 1.1);
    check(grid(geometric(-1, 1, 40, 9), geometric(-1, 1, 30, 0.2)), 0.1, 0.2);
    check(grid(uniform(5e6, 5e6 + 900, 30), uniform(0, 900, 30)), 5e6 + 417, 333);
    check(grid(uniform(0, 1e-6, 30), uniform(0, 1e-6, 30)), 4.1e-7, 3.3e-7);
    const auto small = shapes::ball(vec(0.11, 0.02), 0.01);
    CHECK(largest_difference(arrival_time(1, small, square(40), 9),
                             sample(hypot(x - 0.11, y - 0.02) - 0.01, square(40))) < 1e-7);
    const auto slant = abs(0.6 * x + 0.8 * y - 0.013);
    CHECK(largest_difference(arrival_time(1, abs(x - 0.013), square(40), 9),
                             sample(abs(x - 0.013), square(40))) < 1e-7);
    CHECK(arrival_time(1, slant, square(40), 9)(0.5, 0.5) == doctest::Approx(0.687));
    CHECK(arrival_time(1, x - 0.3, square(40), 9)(0.29, 0) == 0);
    CHECK(arrival_time(1, pow<2>(x - 0.01) + y * y, square(40), 9, weno5())(1, 0) ==
          doctest::Approx(0.99));
}

TEST_CASE("in a smooth medium the order is two, on a node or off it") {
    for (const double depth : {0.0, 0.0411, 0.8}) {
        CAPTURE(depth);
        const double a = depth / 3;
        const auto error = [&](const Axis& across, const Axis& down) {
            return largest_difference(
                arrival_time(1 + y, spot(a, depth), grid(across, down), 9),
                sample(in_gradient(pow<2>(spot(a, depth)), depth), grid(across, down)));
        };
        const auto even = [&](int cells) {
            return error(uniform(-1, 1, cells), uniform(0, 2, cells));
        };
        const auto graded = [&](int cells) {
            return error(geometric(-1, 1, cells, 3), geometric(0, 2, cells, 3));
        };
        CHECK(std::log2(even(100) / even(400)) / 2 > 1.9);
        CHECK(std::log2(graded(100) / graded(400)) / 2 > 1.9);
        // That is eikonalfm's error, from the origin.
        CHECK(even(400) < 1.35e-5);
        const auto solid = [&](int cells) {
            const auto cube =
                grid(uniform(-1, 1, cells), uniform(0, 2, cells), uniform(-1, 1, cells));
            const auto point = shapes::ball(vec(a, depth, -a), 0);
            return largest_difference(arrival_time(1 + y, point, cube, 9),
                                      sample(in_gradient(pow<2>(point), depth), cube));
        };
        CHECK(std::log2(solid(20) / solid(80)) / 2 > 1.8);
    }
    const auto first = [](int cells) {
        const auto plane = grid(uniform(-1, 1, cells), uniform(0, 2, cells));
        return largest_difference(arrival_time(1 + y, spot(0, 0), plane, 9, upwind()),
                                  sample(in_gradient(x * x + y * y, 0), plane));
    };
    CHECK(order_from(100, first) == doctest::Approx(1).epsilon(0.1));
}

TEST_CASE("edges, layers, corridors and seams") {
    CHECK(arrival_time(1 - y / 2, spot(0, 0), grid(uniform(-1, 1, 80), uniform(0, 1, 40)),
                       5)(1, 0) == doctest::Approx(1));
    const auto flat = grid(uniform(-50, 50, 10), uniform(0, 5, 20));
    // With the jump a tenth of a cell out of place, the error would be 0.008.
    CHECK(std::abs(arrival_time(where(y < 2, 2, 6), spot(0, 0), flat, 50)(0, 3) - 7.0 / 6) < 0.008);
    for (const int cells : {200, 201}) {
        CHECK(arrival_time(where(x < 0.5, 1, 0.04), x, grid(uniform(0, 1, cells)), 20)(1) ==
              doctest::Approx(13));
    }
    const auto hall = grid(uniform(0, 1, 50), uniform(-0.5, 0.5, 50));
    const auto corridor = where(abs(y) < 0.03, 1, 0);
    CHECK(arrival_time(corridor, x - 0.2, hall, 5)(0.8, 0) == doctest::Approx(0.6));
    const Solution mapped = arrival_time(field(sample(corridor, hall)), x - 0.2, hall, 5);
    CHECK(mapped(0.8, 0) == doctest::Approx(0.6));
    CHECK(mapped(0.81, 0.025) == doctest::Approx(0.61));
    CHECK(mapped(0.8, 0.1) == 5);
    const auto cells = grid(uniform(-5, 5, 10));
    CHECK(arrival_time(1, shapes::complement(x + 0.499), cells, 50)(-5) == doctest::Approx(4.501));
    CHECK(arrival_time(1, x + 0.499, cells, 50)(5) == doctest::Approx(5.499));
    const auto tube = grid(uniform(-1, 1, 40).periodic(), uniform(-1, 1, 40));
    for (const double radius : {0.0, 0.2}) {
        const Solution round = arrival_time(1, shapes::ball(vec(0.98, 0), radius), tube, 9);
        CHECK(round(-0.5, 0) == doctest::Approx(0.52 - radius));
        CHECK(round(0.4, 0) == doctest::Approx(0.58 - radius));
    }
    CHECK(arrival_time(1, x + 0.5, tube, 9)(0, 0) == doctest::Approx(0.5));
}

TEST_CASE("no wall is crossed, however thin") {
    const auto slit = abs(x + 0.3 * y - 0.0123) - 1e-9;
    const auto check = [](const Solution& times) {
        CHECK(times(0.6, 0) == 9);
        CHECK(times(0.0124, 0) == 9);
        CHECK(std::abs(times(0.012, 0) - 0.612) < 0.005);
    };
    check(arrival_time(1, spot(-0.6, 0), square(40), 9, obstacle(slit)));
    check(arrival_time(where(slit < 0, 0, 1), spot(-0.6, 0), square(40), 9));
    check(arrival_time(1, spot(-0.6, 0), embedded(square(40), -slit), 9));
    CHECK(arrival_time(1, spot(0.005, 0.01), square(40), 9, obstacle(slit))(0.05, 0) == 9);
    CHECK(arrival_time(field(sample(abs(x), square(40))), spot(-0.6, 0), square(40), 99)(0.6, 0) ==
          99);
    const Solution marked = steady(eikonal, 0, square(40), source(spot(-0.6, 0)), obstacle(slit));
    CHECK(marked(0.6, 0) == HUGE_VAL);
    const Solution bare = marked.with_values({marked.values().begin(), marked.values().end()});
    CHECK(bare(-0.02, 0) == doctest::Approx(0.58));
    CHECK(bare(0.04, 0) == HUGE_VAL);
    CHECK(marked.values().back() == HUGE_VAL);
}

TEST_CASE(
    "a ray goes round an obstacle within 2% of the least time, even from the ridge behind it") {
    const auto disk = shapes::ball(vec(0, 0), 1);
    const Solution times = arrival_time(
        1, spot(-2, 0), grid(uniform(-3, 3, 150), uniform(-2, 2, 100)), 50, obstacle(disk));
    CHECK(times(2, 0) == doctest::Approx(2 * std::sqrt(3) + pi / 3).epsilon(0.02));
    for (const auto [a, b] : Path{{2, 0}, {1.01, 0}, {1.5, 0.4}, {3, -2}, {0.3, 0.96}}) {
        const double far = std::hypot(a, b);
        const double arc = 2 * pi / 3 - std::abs(std::atan2(b, a)) - std::acos(1 / far);
        const double least =
            arc > 0 ? std::sqrt(3) + arc + std::sqrt(far * far - 1) : std::hypot(a + 2, b);
        const auto way = ray(times, a, b);
        CHECK(way.arrived);
        CHECK(std::hypot(way.points.back()[0] + 2, way.points.back()[1]) < 1e-6);
        CHECK(time_along(way.path(), [](double, double) { return 1; }) < 1.02 * least);
        CHECK(least_along(way.path(), [](double c, double d) { return std::hypot(c, d); }) >= 1);
    }
    CHECK(!ray(times, 0.2, 0.1).arrived);
    CHECK_ERROR(ray(times, 4, 0), "the grid covers");
    const Solution edge =
        arrival_time(1 - y / 2, spot(0, 0), grid(uniform(-1, 1, 80), uniform(0, 1, 40)), 5);
    CHECK(time_along(ray(edge, 1, 0).path(), [](double, double d) { return 1 - d / 2; }) < 1.02);
}

TEST_CASE("data on the ends and on embedded boundaries, and several sources") {
    const auto walls = uniform(-1, 1, 40).dirichlet(0);
    const Solution roof = steady(eikonal, 0, grid(walls, walls));
    CHECK(roof(0.5, 0.1) == doctest::Approx(0.5));
    CHECK(ray(roof, 0.5, 0.1).points.back()[0] == 1);
    CHECK(steady(1 == p * p + q * q, 0, grid(walls, walls))(0.5, 0.1) == doctest::Approx(-0.5));
    // The higher data is out of reach.
    CHECK(steady(abs(p) - 1, 0, grid(uniform(0, 1, 10).dirichlet(0, 5)))(1) == doctest::Approx(1));
    const auto plane = 0.6 * x + 0.8 * y;
    const auto inlet = grid(uniform(0, 1, 20).neumann(0.6), uniform(0, 1, 20).dirichlet(plane));
    CHECK(largest_difference(steady(eikonal, 0, inlet), sample(plane, inlet)) < 1e-12);
    const auto error = [](int cells) {
        const auto far = spot(-2, 0.3);
        const auto disk = embedded(square(cells), x * x + y * y - 0.8).dirichlet(far);
        return difference_inside(steady(eikonal, 0, disk), sample(far, disk));
    };
    CHECK(std::log2(error(40) / error(160)) / 2 > 1.8);
    const Solution both =
        steady(eikonal, 0, square(80), source(spot(-0.51, 0)), source(spot(0.5, 0.21), 0.3));
    // Where the fronts meet, the error is a part of a cell.
    CHECK(largest_difference(both, sample(min(spot(-0.51, 0), spot(0.5, 0.21) + 0.3), square(80))) <
          0.0125);
    CHECK(both(0.9, 0.51) == doctest::Approx(0.8));
    CHECK(both(-0.81, 0.4) == doctest::Approx(0.5));
}

TEST_CASE("many sources run side by side, each as it would alone") {
    const std::vector shots{spot(0, 0), spot(0.31, 0.2), spot(-1, 1)};
    const auto tables = arrival_times(2 + x * y, shots, square(60), 9, threads(2));
    REQUIRE(tables.size() == 3);
    for (std::size_t k = 0; k < 3; ++k) {
        CHECK(largest_difference(tables[k], arrival_time(2 + x * y, shots[k], square(60), 9)) == 0);
    }
    CHECK_ERROR(arrival_times(1, std::vector{spot(0, 0), spot(3, 0)}, square(9), 9, threads(2)),
                "outside the domain");
}

TEST_CASE("the horizon, onlookers and walls that move") {
    CHECK(arrival_time(1, x, line(40), 0.5)(0.9) == 0.5);
    CHECK(arrival_time(1, x, line(40), 0.5)(0.46) == doctest::Approx(0.46));
    std::vector<Solution> frames;
    CHECK(arrival_time(1, x, line(40), 2, snapshots({0.5}, frames))(0.9) == doctest::Approx(0.9));
    CHECK(frames.at(0)(0.9) == doctest::Approx(0.5));
    CHECK(frames.at(0)(0.2) == doctest::Approx(0.2));
    // The wall retreats at half the front's speed.
    CHECK(arrival_time(1, x, line(200), 2, obstacle(0.2 + t / 2 - x))(0.8) ==
          doctest::Approx(1.2).epsilon(0.01));
    CHECK(arrival_time(1, x, line(40), 2, at_most(0.5))(0.9) == 0.5);
}

TEST_CASE("bad input is named") {
    CHECK_ERROR(arrival_time(x, spot(0.5, 0), square(20), 9),
                "speed of 0 or more, but it is -1 at x = -1");
    CHECK_ERROR(arrival_time(-1, spot(0.5, 0), square(20), 9), "but it is -1");
    CHECK_ERROR(arrival_time(sqrt(x), spot(0.5, 0), square(20), 9), "NaN or infinite");
    CHECK_ERROR(arrival_time(1 / abs(x), spot(0.5, 0), square(20), 9), "NaN or infinite at x = 0");
    CHECK_ERROR(steady(norm(grad(phi)) == 1 / (x - 3), 0, square(20), source(spot(0, 0))),
                "speed of 0 or more");
    CHECK_ERROR(arrival_time(1, spot(1.01, 0), square(20), 9), "outside the domain");
    CHECK_ERROR(arrival_time(1, spot(0, 0), square(20), 9, obstacle(spot(0, 0) - 0.3)),
                "in an obstacle");
    CHECK_ERROR(arrival_time(field(sample(1, square(9))), spot(0, 0),
                             grid(uniform(0, 2, 9), uniform(0, 1, 9)), 9),
                "field() has no data");
    CHECK_ERROR(steady(eikonal, 0, square(20)), "nothing fixes the level");
    CHECK_ERROR(steady(eikonal, 0, square(20), source(spot(0, 0), NAN)),
                "the value of a source is NaN");
}

TEST_CASE("explain names the method, and why") {
    const auto says = [](const std::string& page, const char* words) {
        return page.find(words) != std::string::npos;
    };
    CHECK(says(explain((1 + y) * sqrt(q * q + p * p) == 1),
               "fast marching, since F is an eikonal form"));
    CHECK(says(explain(eikonal + p / 2), "sweeping, since"));
    CHECK(says(explain<4>(eikonal), "more than three axes"));
    CHECK(says(explain(eikonal + phi), "holds phi itself"));
    CHECK(says(explain_latex(dxx(phi) + 1), "terms of second order"));
}
