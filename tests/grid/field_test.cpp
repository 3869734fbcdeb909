#include "support/test.hpp"

TEST_CASE("a field acts as the formula that it was sampled from") {
    const auto speed = 1 + sin(x + 2 * y) / 3;
    const auto run = [](const auto& c) {
        return solve(phi_t + c * p + q, sin(x + y), square(30), 0.3);
    };
    const Solution exact = run(speed);
    // At an open end, the slope of the coefficient counts too, and that is interpolated.
    CHECK(largest_difference(run(field(sample(speed, square(30)))), exact) < 1e-4);
    const auto around = [](const auto& c) {
        return solve(phi_t + c * p + q, sin(pi * (x + y)), torus(30), 0.3);
    };
    CHECK(largest_difference(around(field(sample(speed, torus(30)))), around(speed)) < 1e-12);
    const auto other = grid(geometric(-1.5, 1, 70, 3), uniform(-1, 2, 90));
    CHECK(largest_difference(run(field(sample(speed, other))), exact) < 1e-4);
    CHECK_ERROR(run(field(sample(speed, grid(uniform(-1, 0.9, 9), uniform(-1, 1, 9))))),
                "covers [-1, 0.9] by [-1, 1]");
    CHECK_ERROR(run(field(sample(x, line(9)))), "as in field(u, x)");
    CHECK_ERROR(run(field(sample(x, embedded(square(9), x - 0.5)))), "no data at x = 0.533333");
}

TEST_CASE("a field may change with time, and be data or a shape") {
    const auto c = field(sample(2 * x, grid(nodes({-1, -0.2, 0.1, 0.7, 1}))));
    CHECK(error_from(phi_t + c * t * p, x * exp(-t * t), line(40), 0.5) < 1e-5);
    const Solution ramp = sample(3 * x, line(5));
    const Solution both = sample(field(ramp, y) * field(ramp, x / 2), square(7));
    CHECK(largest_difference(both, sample(4.5 * x * y, square(7))) < 1e-14);
    const auto disk = embedded(square(10), field(sample(x * x + y * y - 0.5, square(13))));
    CHECK(std::ranges::count_if(sample(1, disk).values(), [](double v) { return v == 1; }) == 37);
    CHECK(to_string(2 * c * p) == "2 * field(...) * dx(phi)");
    CHECK(largest_difference(sample(derivative(c * x, x), line(8)), sample(4 * x, line(8))) < 1e-9);
    CHECK_ERROR(field(ramp, x, y), "one argument for each");
    CHECK_ERROR(sample(field(Solution(line(1), {0, NAN})), line(1)), "nan at x = 1");
    CHECK_ERROR(field(Solution(line(1), {0, INFINITY})), "inf at x = 1");
}

TEST_CASE("a wall in a field gets no negative speed on a finer grid") {
    const Solution fine = sample(field(sample(where(abs(x) < 0.3, 0, 1), line(10))), line(137));
    CHECK(std::ranges::min(fine.values()) == 0);
    CHECK(std::ranges::max(fine.values()) == 1);
}

TEST_CASE("HDF5 files name their component in a program that lacks it") {
    CHECK_ERROR(save(sample(x, line(4)), "u.h5"), "include <hamlet/hdf5.hpp>");
}
