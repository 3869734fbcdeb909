#include "support/test.hpp"

#include <hamlet/control.hpp>

#include <random>

// A shape is a set: not the function that describes it, nor that function's values at the nodes.

namespace {

using doctest::Approx;
using shapes::ball, shapes::box, shapes::complement, shapes::intersection_of, shapes::union_of;

const auto walker = dynamics([](auto a, auto b) { return vec(a, b); }, control(sets::ball<2>(1)));
const auto growing = phi_t + by_normal_speed(1);

auto unit_square(int cells) {
    return grid(uniform(0, 1, cells), uniform(0, 1, cells));
}

auto brick(double left, double bottom, double right, double top) {
    return box(vec(left, bottom), vec(right, top));
}

auto disk(double a, double b, double radius) {
    return ball(vec(a, b), radius);
}

bool warns(const Solution& u, const char* words) {
    return to_string(u.report()).find(words) != std::string::npos;
}

/// Numbers that lie on the lines of a grid of 40 cells in every other draw.
struct Draw {
    int number;
    std::mt19937 random{static_cast<unsigned>(number)};

    double operator()(double low, double high) {
        const double own = std::uniform_real_distribution(low, high)(random);
        return number % 2 == 0 ? std::round(40 * own) / 40 : own;
    }
};

} // namespace

TEST_CASE("a wall that stands on the edge of the grid has no gap") {
    const Solution times =
        arrival_time(1, disk(0.1, 0.1, 0), unit_square(80), 10, obstacle(brick(0.4, 0, 0.6, 0.8)));
    CHECK(std::abs(times(0.9, 0.1) - 2 * std::hypot(0.3, 0.7) - 0.2) < 0.04);
    CHECK(arrival_time(1, disk(0.1, 0.1, 0), unit_square(40), 9,
                       obstacle(brick(0.51, 0, 0.51, 1)))(0.9, 0.1) == 9);
}

TEST_CASE("no front passes between drawn shapes that touch, at any scale") {
    for (int number = 0; number < 16; ++number) {
        CAPTURE(number);
        Draw draw{number};
        const double left = draw(0.35, 0.45);
        const double right = left + (number % 4 == 3 ? 0.004 : draw(0.05, 0.2));
        const double joint = draw(0.3, 0.7);
        const double scale = std::pow(1e3, number % 5 - 2);
        // The second box meets the first along a side, or at a corner alone.
        const double shift = number % 8 < 4 ? 0 : right - left;
        const auto below = obstacle(scale * brick(left, 0, right, joint));
        const auto above = obstacle(brick(left + shift, joint, right + shift, 1));
        const auto start = disk(0.15, 0.5, 0.1);
        CHECK(arrival_time(1, start, unit_square(40), 9, below, above)(0.95, joint) == 9);
        const Solution tube = backward_tube(walker, start, unit_square(40), 2, weno5(), below,
                                            above, print_warnings(false));
        CHECK(tube(0.25, 0.1) < 0);
        CHECK(std::ranges::min(slice_at(tube, 0, 0.95).values()) > 0);
        const auto pair = union_of(disk(0.5, 0, joint), disk(0.5, 1, 1 - joint));
        CHECK(arrival_time(1, disk(0, joint, 0), unit_square(40), 9, obstacle(pair),
                           print_warnings(false))(1, joint) == 9);
    }
}

TEST_CASE("a set is the same however it is put together") {
    for (int number = 0; number < 8; ++number) {
        CAPTURE(number);
        Draw draw{number};
        const double joint = draw(0.4, 0.6);
        const double overlap = number % 4 == 3 ? 0.005 : 0;
        const auto whole = brick(0.25, 0.2, 0.75, 0.8);
        const auto joined =
            union_of(brick(0.25, 0.2, 0.75, joint + overlap), brick(0.25, joint, 0.75, 0.8));
        const auto cut =
            intersection_of(brick(0.25, 0.2, 0.75, 0.95), complement(brick(0.25, 0.8, 0.75, 0.95)));
        const auto run = [](double speed, const Solution& start) {
            return area(
                solve(phi_t + by_normal_speed(speed), start, unit_square(40), 0.1, weno5()));
        };
        const Solution expected = sample(whole, unit_square(40));
        for (const Solution& u : {sample(joined, unit_square(40)), sample(cut, unit_square(40))}) {
            // Each corner may be cut by a cell.
            CHECK(std::abs(perimeter(u) - 2.2) < 4 * 0.025);
            CHECK(std::abs(reinitialise(u)(0.5, joint) - expected(0.5, joint)) < 0.025 / 2);
            CHECK(std::abs(run(-1, u) - run(-1, expected)) < 0.002);
            CHECK(std::abs(run(1, u) - run(1, expected)) < 0.004);
        }
        const auto start = disk(0.5, 0.25, 0);
        CHECK(arrival_time(1, start, embedded(unit_square(40), joined), 9)(0.5, 0.75) ==
              Approx(0.5));
        CHECK(arrival_time(1, start, unit_square(40), 9, obstacle(complement(joined)))(0.5, 0.75) ==
              Approx(0.5));
    }
    const auto apart = union_of(disk(0.3, 0.3, 0.2), disk(0.5, 0.5, 0.2));
    CHECK(largest_difference(sample(apart, unit_square(40)),
                             sample(min(hypot(x - 0.3, y - 0.3), hypot(x - 0.5, y - 0.5)) - 0.2,
                                    unit_square(40))) < 1e-15);
}

TEST_CASE("the scale of a shape's function changes no set") {
    const auto hole = pow<2>(x - 0.5) + y * y - 0.04;
    const auto run = [&](double of_start, double of_hole, const auto&... options) {
        return area(solve(growing, of_start * disk(-0.3, 0, 0.2), square(100), 0.9,
                          obstacle(of_hole * hole), options...));
    };
    const double exact = 3.045; // By the lengths of the shortest paths round the hole.
    CHECK(std::abs(run(1, 1) - exact) < 0.02);
    CHECK(std::abs(run(1, 1e-6, narrow_band()) - exact) < 0.02);
    CHECK(run(1, 1e-9) == Approx(run(1, 1)).epsilon(1e-6));
    CHECK(run(1e4, 1e9) == Approx(run(1, 1)).epsilon(1e-6));
    const auto mixed = union_of(1e-8 * disk(0.4, 0, 0.31), 1e5 * disk(-0.5, 0.1, 0.33));
    CHECK(area(sample(mixed, square(60))) ==
          Approx(pi * (0.31 * 0.31 + 0.33 * 0.33)).epsilon(0.004));
}

TEST_CASE("shapes wrap across periodic seams wherever they are used") {
    const auto run = [](const auto& shape, double at) {
        const auto there = shape(at, 0.3);
        const auto far = disk(at + 1, 0, 0.3);
        return std::array{
            area(solve(growing, union_of(there), torus(40), 0.2, weno5())),
            area(backward_tube(walker, there, torus(40), 0.2, weno5())),
            area(solve(growing, far, torus(40), 0.9, weno5(), obstacle(there))),
            area(solve(growing, far, torus(40), 0.9, weno5(), obstacle(-(-there)), at_most(2)))};
    };
    const auto check = [&](const auto& shape) {
        CHECK(largest_difference(run(shape, 0.9), run(shape, -0.1)) < 1e-3);
    };
    check([](double at, double radius) { return disk(at, 0.05, radius); });
    check([](double at, double radius) { return pow<2>(x - at) + y * y - radius * radius; });
    CHECK(sample(ball(vec(t, 0), 0.3), torus(40), 7)(-1, 0) == Approx(-0.3));
    CHECK(std::isnan(sample(1, embedded(torus(40), complement(disk(1, 0, 0.3))))(-0.9, 0)));
    CHECK(sample(x * x - 0.25, ring(8)).values()[0] == 0.75);
}

TEST_CASE("a feature that is too small for the grid is kept, or reported") {
    const auto grow = [](const auto& shape) {
        return solve(growing, shape, square(40), 0.1, weno5(), print_warnings(false));
    };
    CHECK(warns(grow(disk(0, 0, 0.01)), "a part of a shape near x = 0, y = 0 is too small"));
    CHECK(warns(grow(disk(0.02, 0.03, 0.001)), "a part of a shape"));
    CHECK(warns(grow(disk(1, 1, 0.001)), "a part of a shape"));
    CHECK(warns(grow(union_of(disk(0, 0, 0.4), disk(0.52, 0.03, 0.005))), "a part of a shape"));
    CHECK(warns(grow(complement(disk(0.02, 0.03, 0.01))), "a gap in a shape"));
    for (int number = 0; number < 10; ++number) {
        Draw draw{number};
        CHECK(grow(disk(draw(-1, 1), draw(-1, 1), draw(0.15, 0.9))).report().warnings.empty());
    }
    const auto glider = dynamics([](auto u) { return vec(1, u); }, control({-0.1, 0.1})).avoiding();
    CHECK(warns(backward_tube(glider, brick(0.07, -9, 0.17, 9), square(8), 1, weno5(),
                              print_warnings(false)),
                "too small"));
    const auto door = union_of(brick(0, -1, 0.1, 0.01), brick(0, 0.03, 0.1, 1));
    CHECK(warns(
        arrival_time(1, disk(-0.5, 0, 0), square(40), 9, obstacle(door), print_warnings(false)),
        "a gap between walls"));
    const auto slit = union_of(brick(0.02, -1, 0.021, 0.01), brick(0.02, 0.03, 0.021, 1));
    CHECK(warns(
        arrival_time(1, disk(-0.5, 0, 0), square(40), 9, obstacle(slit), print_warnings(false)),
        "a gap between walls"));
    CHECK(warns(solve(growing, x, embedded(square(40), complement(disk(0.02, 0.03, 0.01))), 0.1,
                      print_warnings(false)),
                "a hole or a wall"));
    // The default scheme reaches along whole lines, and still does not cross a wall between nodes.
    const Solution tube = backward_tube(walker, disk(-0.5, 0, 0.2), square(40), 2,
                                        obstacle(abs(x + 0.3 * y - 0.012) - 1e-4));
    CHECK(std::ranges::min(slice_at(tube, 0, 0.5).values()) > 0);
}

TEST_CASE("a mask runs along further axes, and missing data can be a wall") {
    const Solution marks = sample(where(hypot(x, y) < 0.5, 1, 0), square(40));
    const auto space = grid(uniform(-1, 1, 40), uniform(-1, 1, 40), uniform(0, 2, 4));
    CHECK(volume(sample(shapes::mask(marks), space)) == Approx(2 * pi * 0.25).epsilon(0.02));
    const Solution speed = sample(1, square(40)).with_values([] {
        const Solution wall = sample(brick(-0.11, -2, 0.11, 0.51), square(40));
        std::vector<double> values;
        for (const double level : wall.values()) {
            values.push_back(level < 0 ? NAN : 2);
        }
        return values;
    }());
    const auto start = disk(-0.5, 0, 0);
    CHECK_ERROR(arrival_time(field(speed), start, square(40), 9), "obstacle(shapes::missing(u))");
    for (const int cells : {40, 93}) {
        const Solution times =
            arrival_time(field(speed), start, square(cells), 9, obstacle(shapes::missing(speed)));
        CHECK(std::abs(2 * times(0.5, 0) - 2 * std::hypot(0.375, 0.525) - 0.25) < 2 * 0.05);
    }
}

TEST_CASE("a union of hundreds of shapes is the least of their functions") {
    Draw draw{1};
    std::vector<decltype(disk(0, 0, 1))> disks;
    std::vector<std::array<double, 2>> centres;
    for (int k = 0; k < 400; ++k) {
        const auto [a, b] = centres.emplace_back(std::array{
            -0.95 + 0.1 * (k % 20) + draw(-0.01, 0.01), -0.95 + 0.1 * std::floor(k / 20.0)});
        disks.push_back(disk(a + 0.04, b, 0.025));
    }
    CHECK(error_of<2>(sample(union_of(disks), torus(200)), [&](double a, double b) {
              double least = HUGE_VAL;
              for (const auto [c, d] : centres) {
                  least = std::min(
                      least, std::hypot(std::remainder(a - c - 0.04, 2), std::remainder(b - d, 2)));
              }
              return least - 0.025;
          }) < 1e-14);
    const Solution times =
        arrival_time(1, disk(-1, 0, 0), square(200), 9, obstacle(union_of(disks)));
    CHECK(times(1, 0) == Approx(2));
    CHECK(times(centres[7][0] + 0.04, centres[7][1]) == 9);
    CHECK(sample(intersection_of(std::vector{disk(0, 0, 0.9), disk(0.5, 0, 0.9)}),
                 square(20))(-1, 0) == Approx(0.6));
    CHECK_ERROR(union_of(std::vector<decltype(disk(0, 0, 1))>{}), "its list is empty");
}

TEST_CASE("a very long box keeps its thickness") {
    CHECK(sample(abs(shapes::box(vec(-1e9, 0), vec(1e9, 0.3))), square(8))(0, -0.5) == Approx(0.5));
    CHECK(sample(abs(shapes::box(vec(-1e9, 0), vec(1e9, 0))), square(8))(0, -0.5) == Approx(0.5));
}

TEST_CASE("a slit between two walls is reported, whatever their thickness") {
    for (const double thickness : {0.07, 0.1, 0.2, 0.3, 1.0}) {
        for (const auto& [low, high] : {std::array{0.005, 0.045}, {0.02, 0.03}, {0.001, 0.049}}) {
            const auto below = obstacle(shapes::box(vec(-0.3, -1), vec(thickness - 0.3, low)));
            const auto above = obstacle(shapes::box(vec(-0.3, high), vec(thickness - 0.3, 1)));
            const auto seed = disk(-0.7, 0, 0.2);
            CHECK(warns(arrival_time(1, seed, square(40), 9, below, above, print_warnings(false)),
                        "a gap between walls"));
            CHECK(warns(solve(growing, seed, square(40), 0.01, weno5(), below, above,
                              print_warnings(false)),
                        "a gap in an obstacle"));
        }
    }
    CHECK_ERROR(shapes::box(vec(0, -INFINITY), vec(1, 0)), "must be finite");
}
