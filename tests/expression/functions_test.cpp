// Values and enclosures of the functions, and solves that use them.

#include "support/test.hpp"

#include <random>

namespace {

using detail::Pack;
using Reference = double (*)(double, double);

/// `e` of two slopes has the values of `reference`, as a double and in a pack, and its enclosure
/// over a random box holds those at the corners and within. Ends are often exactly 0 or ±1.
void check_function(const auto& e, Reference reference) {
    INFO(to_string(e));
    std::mt19937 random(11);
    std::uniform_real_distribution<double> unit(0, 1);
    const auto draw = [&] {
        const double value = 5 * unit(random) - 2.5;
        return unit(random) < 0.3 ? std::round(value) + 0.0 : value;
    };
    for (int trial = 0; trial < 300; ++trial) {
        const std::array ends{draw(), draw(), draw(), draw()};
        detail::Box<double, 2> box{};
        box.set(0, detail::between(ends[0], ends[1]));
        box.set(1, detail::between(ends[2], ends[3]));
        const auto lanes = detail::enclose(e, detail::in_every_lane<Pack>(box));
        const interval range =
            intersect(detail::enclose(e, box),
                      interval{detail::unpack(lanes.lo)[0], detail::unpack(lanes.hi)[0]});
        for (const double along : {0.0, unit(random), 1.0}) {
            for (const double up : {0.0, unit(random), 1.0}) {
                const double a = std::lerp(ends[0], ends[1], along);
                const double b = std::lerp(ends[2], ends[3], up);
                const double expected = reference(a, b);
                const double one = evaluate(e, detail::Point<double, 2>{{}, 0, 0, {a, b}, {}});
                const double packed =
                    detail::unpack(evaluate(e, detail::Point<Pack, 2>{{}, 0, 0, {a, b}, {}}))[0];
                if (std::isnan(expected)) {
                    CHECK((std::isnan(one) && std::isnan(packed)));
                    continue;
                }
                CHECK(one == doctest::Approx(expected).epsilon(1e-14));
                CHECK(packed == doctest::Approx(expected).epsilon(1e-14));
                CHECK((range.lo - 1e-14 <= expected && expected <= range.hi + 1e-14));
            }
        }
    }
}

} // namespace

TEST_CASE("functions have the standard library's values, within their enclosures") {
    check_function(sinh(p), [](double a, double) { return std::sinh(a); });
    check_function(cosh(p), [](double a, double) { return std::cosh(a); });
    check_function(asin(p), [](double a, double) { return std::asin(a); });
    check_function(acos(p), [](double a, double) { return std::acos(a); });
    check_function(erf(p), [](double a, double) { return std::erf(a); });
    check_function(atan2(p, q), [](double a, double b) { return std::atan2(a, b); });
    check_function(atan2(-p, -1), [](double a, double) { return std::atan2(0.0 - a, -1); });
    check_function(hypot(p, q, 2), [](double a, double b) { return std::hypot(a, b, 2.0); });
    check_function(clamp(p, -1, 0.5), [](double a, double) { return std::clamp(a, -1.0, 0.5); });
    CHECK_ERROR(clamp(p, 1, -1), "needs low <= high, but they are 1 and -1");
}

TEST_CASE("the functions print, and stand beside the standard ones") {
    using std::atan2, std::clamp, std::hypot;
    CHECK(to_string(clamp(x * 2, x * 1, x * 3)) == "min(max(2 * x, x), 3 * x)");
    CHECK(to_string(atan2(y, x) + hypot(3, 4) * clamp(2, 0, 1)) == "atan2(y, x) + 5");
    CHECK(to_latex(acos(x) + erf(y)) ==
          R"(\arccos\left(x\right) + \operatorname{erf}\left(y\right))");
}

TEST_CASE("a plane moves at the rate that H gives its slope") {
    const auto square = grid(uniform(-1, 1, 12), uniform(-1, 1, 12));
    const auto check_rate = [&](const auto& h, double rate) {
        const auto exact = -0.3 * x + 0.4 * y - rate * t;
        CHECK(error_from(phi_t + h, exact, square, 0.2, weno5()) < 1e-12);
    };
    check_rate(sinh(p) + cosh(q) + asin(p) * acos(q) + erf(q),
               std::sinh(-0.3) + std::cosh(0.4) + std::asin(-0.3) * std::acos(0.4) + std::erf(0.4));
    // The rows give (-0.2, 0.9), which the transpose would not.
    const auto a = matrix(vec(2, 1), vec(1, 3));
    check_rate(dot(vec(1, 2), -matrix(vec(2, 1), vec(-3, 0)) / 2 * grad(phi)) +
                   0.5 * dot(grad(phi), a * grad(phi)),
               -(-0.2 + 2 * 0.9) / 2 + 0.5 * (0.06 + 0.36));
}

TEST_CASE("a speed in the angle of the normal equals the same speed in its components") {
    // cos 4θ = 1 - 8 cos²θ sin²θ. The bounds on H′ of the two differ by 2% at most, so the
    // solutions differ by a small part of the discretisation error, which is below a cell.
    const auto square = grid(uniform(-1, 1, 40), uniform(-1, 1, 40));
    const auto size = norm(grad(phi));
    const auto start = max(hypot(x, y), 0.2) - 0.4;
    const auto by_angle = phi_t + (1 + cos(4 * atan2(q, p)) / 20) * size;
    const auto by_parts = phi_t + (1 + (1 - 8 * pow<2>(p * q) / pow<4>(size)) / 20) * size;
    CHECK(largest_difference(solve(by_angle, start, square, 0.3, print_warnings(false)),
                             solve(by_parts, start, square, 0.3, print_warnings(false))) < 0.005);
}

TEST_CASE("Godunov's flux takes a falling function as it takes a rising one") {
    const auto on_a_line = [&](const auto& h) {
        return solve(phi_t + h, abs(sin(x)) / 4, grid(uniform(0, 2 * pi, 40).periodic()), 0.5,
                     weno5().with(godunov));
    };
    CHECK(largest_difference(on_a_line(acos(p * p)), on_a_line(pi / 2 - asin(p * p))) < 1e-12);

    const auto ring = uniform(0, 2 * pi, 24).periodic();
    const auto run = [&](const auto& h) {
        return solve(phi_t + h, abs(sin(x) * cos(y)) / 4, grid(ring, ring), 0.5,
                     weno5().with(godunov));
    };
    const auto size = p * p + q * q;
    CHECK(largest_difference(run(acos(size)), run(pi / 2 - asin(size))) < 1e-12);
}
