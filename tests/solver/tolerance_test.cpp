// Steps that follow their own error.

#include "support/exact.hpp"
#include "support/test.hpp"

namespace {

const auto burgers = phi_t + pow<2>(p + 1) / 2;

} // namespace

TEST_CASE("a tolerance finds the long steps on a graded mesh") {
    const double end = 0.5 / (pi * pi);
    const Solution u = solve(burgers, -cos(pi * x), grid(geometric(-1, 1, 320, 1000).periodic()),
                             end, tolerance(1e-6));
    const auto hopf_lax = [&](double s) {
        return exact::minimum(
            [&](double from) {
                return -std::cos(pi * from) + std::pow(s - from, 2) / (2 * end) - (s - from);
            },
            s - 1, s + 1, 40);
    };
    CHECK(error_of<1>(u, hopf_lax) < 1e-5);
    CHECK(u.steps() < 100);
}

TEST_CASE("a tighter tolerance gives a smaller error, which the steps' own add up to") {
    double last = 1;
    for (const double share : {1e-3, 1e-5, 1e-7, 1e-9}) {
        const Solution u = solve(phi_t + p, sin(pi * x), ring(1000), 1, tolerance(share));
        const double error = largest_difference(u, sample(-sin(pi * x), ring(1000)));
        CHECK(error < last / 10);
        CHECK(error < 2 * share * static_cast<double>(u.steps()));
        last = error;
    }
}

TEST_CASE("a kink does not drive the step under the explicit one") {
    const auto steps = [](const auto&... options) {
        return solve(burgers, -cos(pi * x), ring(320), 1, options...).steps();
    };
    CHECK(steps(tolerance(1e-12)) < 2 * steps());
    CHECK(steps(tolerance(1e-12), weno5()) < 2 * steps());
}

TEST_CASE("a classical scheme keeps to its limit under a loose tolerance") {
    const Solution u = solve(phi_t + p, sin(pi * x), ring(100), 4, tolerance(0.1), weno5());
    CHECK(4.0 / static_cast<double>(u.steps()) <= 0.02 * max_cfl(weno5()));
    CHECK(largest_difference(u, sample(sin(pi * x), ring(100))) < 1e-3);
}

TEST_CASE("the kernel's error in a steady state counts too") {
    // φ′ = cos πx. A kernel that grew with the step would take ever more from the slope.
    const Solution u = solve(phi_t + p + phi == cos(pi * x) + sin(pi * x) / pi, 0, ring(200), 100,
                             tolerance(1e-6));
    CHECK(largest_difference(u, sample(sin(pi * x) / pi, ring(200))) < 1e-4);
}

TEST_CASE("it holds under the explicit step for a source that is faster than the waves") {
    const Solution u = solve(phi_t + p / 100 == cos(20 * t), 0, ring(10), 1, tolerance(1e-9));
    CHECK(std::abs(u(0) - std::sin(20.0) / 20) < 1e-9);
}

TEST_CASE("a step that fails part of the way leaves the state as it was") {
    const auto data = [](double /*place*/, double time) { return time < 0.3 ? 0.0 : std::nan(""); };
    auto run = stepper(phi_t == dxx(phi), cos(pi * x / 2), grid(uniform(-1, 1, 20).dirichlet(data)),
                       1, time_step(0.4));
    const Solution start = run.solution();
    CHECK_ERROR(run.step(), "the boundary data is NaN");
    CHECK(run.time() == 0);
    CHECK(largest_difference(run.solution(), start) == 0);
}

TEST_CASE("a tolerance must be a share") {
    CHECK_ERROR(tolerance(0), "above 0 and below 1");
    CHECK_ERROR(tolerance(2), "above 0 and below 1");
}
