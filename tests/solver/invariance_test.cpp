// What must not change an answer: the spelling of the equation, and the units of φ.

#include "support/test.hpp"

namespace {

void check_alike(const auto& initial, const auto& domain, const auto& first,
                 const auto&... others) {
    const Solution expected = solve(first, initial, domain, 0.3);
    const auto check = [&](const auto& other) {
        INFO(to_string(other));
        CHECK(largest_difference(solve(other, initial, domain, 0.3), expected) < 1e-10);
    };
    (check(others), ...);
}

} // namespace

TEST_CASE("polynomials") {
    check_alike(-cos(pi * x), ring(60), phi_t + pow<2>(p + 1) / 2, 2 * phi_t + (p + 1) * (p + 1),
                -0.5 - p == p * p / 2 + phi_t, (phi_t + 0.5 * pow(1 + p, 2)) / 3 == 0);
    check_alike(-2 * abs(x), line(61), phi_t + (p * p - 1) * (p * p - 4) / 4,
                phi_t + pow<4>(p) / 4 - 1.25 * p * p + 1);
}

TEST_CASE("kinks") {
    check_alike(sin(pi * x), ring(61), phi_t + abs(p), phi_t + max(p, -p),
                phi_t + where(p < 0, -p, p), phi_t + norm(grad(phi)));
}

TEST_CASE("norms") {
    const auto initial = sin(pi * x + 0.3) * cos(pi * y + 0.1);
    check_alike(initial, torus(24), phi_t + norm(grad(phi)), phi_t + sqrt(pow(p, 2) + pow(q, 2)),
                phi_t + pow(dot(grad(phi), grad(phi)), 0.5), phi_t + norm(vec(2 * q, 2 * p)) / 2);
}

TEST_CASE("the units and the origin of phi") {
    const auto run = [](double unit, double origin) {
        const auto slope = p / unit;
        const auto u = solve(phi_t + unit * (sin(3 * slope) + slope * slope / 4),
                             origin - 2 * unit * abs(x), line(101), 0.2);
        std::vector<double> plain;
        for (const double value : u.values()) {
            plain.push_back((value - origin) / unit);
        }
        return plain;
    };
    for (const double unit : {1e-100, 1e-9, 3.7, 1e12, 1e100}) {
        CHECK(largest_difference(run(unit, 0), run(1, 0)) < 1e-10);
    }
    CHECK(largest_difference(run(1, 1000), run(1, 0)) < 1e-9);
}

TEST_CASE("no rounding error decides where H turns, whether a shock leaves, or how far to filter") {
    // H is 0 along p + q = 0, and on both sides of each kink.
    const auto moved_by_rounding = [](double courant, double end) {
        const auto run = [&](double size) {
            return solve(phi_t + sin(p + q), size * pi * (abs(y) - abs(x)), square(80), end,
                         cfl(courant));
        };
        return largest_difference(run(1), run(1 + 4e-16));
    };
    CHECK(moved_by_rounding(0.5, 0.2) < 1e-12);
    CHECK(moved_by_rounding(1, 1) < 1e-10);
    CHECK(moved_by_rounding(10, 1) < 1e-10);
    CHECK(moved_by_rounding(50, 0.6) < 1e-6);
}
