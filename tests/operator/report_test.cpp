#include "support/test.hpp"

#include <sstream>

namespace {

const auto box = where(abs(x - 0.013) < 0.4, 1, 0);

/// The central flux, which a student might try first.
const auto central = [](const auto& h) { return h({(h.left[0] + h.right[0]) / 2}); };

} // namespace

TEST_CASE("a report names what ran, and is empty where nothing did") {
    const Solution u = solve(phi_t + p, sin(pi * x), ring(50), 0.2, weno3(), time_step(0.01));
    std::ostringstream printed;
    printed << u.report();
    CHECK(printed.str() == "Scheme: WENO3; local Lax-Friedrichs; SSP-RK(3,3)\n"
                           "Back end: simd\n"
                           "Steps: 20 taken, 0 redone\n"
                           "No safeguard acted\n");
    CHECK(u.report().count("range") == 0);
    CHECK_ERROR(u.report().count("rang"), "they are range, barriers");
    CHECK(sample(x, line(9)).report().scheme.empty());
    CHECK(u.with_values(std::vector<double>(50)).report().scheme.empty());
}

TEST_CASE("it counts the steps that were redone") {
    auto run = stepper(phi_t + t * t * p, sin(pi * x), ring(50), 2, cfl(2));
    run.advance_to(2);
    const Report report = run.report();
    CHECK(report.steps == run.steps());
    CHECK(report.redone_steps > 0);
    // One stage finds the first speeds. A step that is redone has run from one to three.
    CHECK(run.stages() - 1 - 3 * report.steps >= report.redone_steps);
    CHECK(run.stages() - 1 - 3 * report.steps <= 3 * report.redone_steps);
}

TEST_CASE("it gives the most that a limiter cut, which is what the bare scheme overshoots by") {
    const auto one_step = [](const auto& method) {
        return solve(phi_t + p, box, ring(90), 0.01, method, time_step(0.01));
    };
    const auto method = eno2().with(central);
    const Solution held = one_step(method);
    const Solution bare = one_step(method.bare());
    REQUIRE(held.report().interventions.size() == 1);
    CHECK(held.report().count("range") == 1);
    CHECK(held.report().interventions[0].largest_change ==
          doctest::Approx(largest_difference(held, bare)));
    CHECK(largest_difference(held, bare) > 0.01);
    CHECK(bare.report().interventions.empty());
}

TEST_CASE("a cut that a bound undoes is no intervention") {
    CHECK(solve(phi_t + p, 0, ring(50), 1, at_least(t)).report().interventions.empty());
}

TEST_CASE("it counts the fixed steps that are taken in parts, and a bare scheme takes them whole") {
    const auto run = [](const auto& method) {
        return stepper(phi_t == dxx(phi), sin(pi * x), ring(50), 0.1, method, time_step(0.01));
    };
    auto guarded = run(weno5());
    auto bare = run(weno5().bare());
    guarded.advance_to(0.1);
    bare.advance_to(0.1);
    // A part is at most a quarter of the time so far.
    CHECK(guarded.report().count("split_step") == 4);
    CHECK(bare.report().interventions.empty());
    CHECK(bare.stages() == 1 + 3 * 10);
}

TEST_CASE("a bare scheme gives a wrong flux its wrong answer") {
    // The central flux on first differences, with Euler's method, multiplies a wave of θ radians a
    // cell by 1 - iν sin θ in each step.
    const Solution u = solve(phi_t + p, sin(10 * pi * x), ring(40), 1,
                             upwind().with(central).bare(), time_step(0.025));
    const std::complex<double> gain = std::pow(std::complex(1.0, -0.5), 40);
    CHECK(std::abs(gain) > 80);
    CHECK(error_of<1>(u, [&](double at) { return (gain * std::polar(1.0, 10 * pi * at)).imag(); }) <
          1e-10);
    CHECK_ERROR(solve(phi_t + p, x, ring(40), 1, upwind().bare(), cfl(2)), "limit of stability");
}

TEST_CASE("a bare scheme has no guard at kinks") {
    // sin p is not convex. Unguarded, ENO takes each side's slope of a kink on a node exactly, and
    // the nodes beside it have no dissipation.
    const auto rate = [](const auto& method) {
        return rate_of(phi_t + sin(p), 5 * abs(x) + 3 * x * x, line(20), method);
    };
    CHECK(rate(eno2().bare())(0.1) == doctest::Approx(-std::sin(5.6)).epsilon(1e-12));
    CHECK(rate(eno2().bare()).report().count("kink_guard") == 0);
    CHECK(std::abs(rate(eno2())(0.1) + std::sin(5.6)) > 0.01);
    CHECK(rate(eno2()).report().count("kink_guard") == 1);
}

TEST_CASE("explain says beforehand where WENO5 will stand in, and the report says that it did") {
    const auto viscous = phi_t + p * p / 2 == dxx(phi) / 10;
    const auto says = [](const std::string& page, const char* words) {
        return page.find(words) != std::string::npos;
    };
    const auto run = [&](const auto& method) {
        return solve(viscous, sin(pi * x), ring(50), 0.1, method).report();
    };
    CHECK(says(explain(viscous), "WENO5 stands in"));
    CHECK(run(kernel<3>()).count("stand_in") == run(kernel<3>()).steps);
    CHECK(run(kernel<3>()).scheme.starts_with("WENO5"));
    for (const auto& method : {kernel<3>().bare(), kernel<3>().d0_series()}) {
        CHECK(!says(explain(viscous, method), "WENO5 stands in"));
        CHECK(run(method).count("stand_in") == 0);
        CHECK(run(method).scheme.starts_with("kernel of order 3"));
    }
    CHECK(says(explain(phi_t + p * p), "(friction)"));
    CHECK(!says(explain(phi_t + p * p, kernel<3>().bare()), "WENO5"));
    CHECK(!says(explain(phi_t + p * p, kernel<3>().bare()), "(friction)"));
}

TEST_CASE("a band reports its stand-in, and refuses a bare kernel") {
    const auto run = [](const auto& method) {
        return solve(phi_t + norm(grad(phi)), x, square(20), 0.1, narrow_band(), method);
    };
    CHECK(run(kernel<3>()).report().count("stand_in") > 0);
    CHECK_ERROR(run(kernel<3>().bare()), "bare() kernel");
}
