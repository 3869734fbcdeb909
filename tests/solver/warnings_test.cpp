// Steadiness, switches in time, and the reasons to doubt a result.

#include "support/test.hpp"

#include <hamlet/steady.hpp>

namespace {

const auto quiet = print_warnings(false);
const auto cone = phi_t + norm(grad(phi));

bool warns(const Solution& u, std::string_view words) {
    const std::vector<std::string>& warnings = u.report().warnings;
    return warnings.size() == 1 && warnings[0].find(words) != std::string::npos &&
           to_string(u.report()).ends_with("Warning: " + warnings[0] + "\n");
}

} // namespace

TEST_CASE("a switch at or beside the final time or a snapshot") {
    for (const int cells : {100, 200, 400, 500, 800}) {
        for (const double when : {1.0, 1 - 1e-15, 1 + 1e-15, 1 - 1e-9, 0.3, 0.1 * 3}) {
            CAPTURE(cells);
            CAPTURE(when);
            std::vector<Solution> frames;
            const Solution u = solve(phi_t + p == where(t < when, 0.1, 0), 0, ring(cells), 1,
                                     snapshots({0.3}, frames));
            CHECK(std::abs(u(0) - when / 10) < 1e-8);
        }
    }
}

TEST_CASE("steps that a term in t sets add up to the final time") {
    for (const double end : {0.9, 1.3, 1.9}) {
        const Solution u = solve(phi_t + p == sin(10 * t), 0, ring(256), end);
        CHECK(std::abs(u(0) - (1 - std::cos(10 * end)) / 10) < 1e-6);
    }
}

TEST_CASE("steps that grow with their tolerance do not outrun steadiness") {
    CHECK(solve(phi_t == dxx(phi), x, grid(uniform(-1, 1, 20).dirichlet(x)), 1000, until_steady())
              .time() < 1);
}

TEST_CASE("one tiny step is no sign of steadiness") {
    std::vector<Solution> frames;
    const Solution u = solve(cone, 1 + norm(vec(x, y)), square(50), 6, until_steady(),
                             snapshots({1e-17, 0.3, 0.1 * 3}, frames));
    // The least value reaches the corner at t = √2.
    CHECK(u.time() > std::numbers::sqrt2);
    CHECK(u.time() < 6);
    CHECK(u.report().warnings.empty());
}

TEST_CASE("until_steady says when it has reached the horizon, or rounding hides the rate") {
    CHECK(warns(solve(cone, norm(vec(x, y)), square(20), 0.5, until_steady(), quiet),
                "reached the final time, 0.5"));
    CHECK(warns(solve(cone, 300 + 0.002 * norm(vec(x, y)), square(100), 6, until_steady(),
                      precision<float>, quiet),
                "rounding hides"));
}

TEST_CASE("diffusion that an open end drops") {
    const auto heat = [](double end) {
        return solve(phi_t == dxx(phi), x * x, line(50), end, quiet);
    };
    CHECK(warns(heat(1), "the open end x = "));
    CHECK(heat(1e-3).report().warnings.empty());
    // The ends stay at ±1, where e^{-t} sin x would decay.
    CHECK(warns(solve(phi_t == dxx(phi), sin(x), grid(uniform(-pi / 2, pi / 2, 40)), 3, quiet),
                "the open end x = "));
}

TEST_CASE("a jump in phi itself") {
    const auto burgers = [](double end) {
        return solve(phi_t + phi * p, (1 - tanh(10 * x + 5)) / 2, line(256), end, quiet);
    };
    // Characteristics first cross at t = 0.2, at x = -0.4.
    CHECK(burgers(0.15).report().warnings.empty());
    CHECK(warns(burgers(1.5), "a jump forms in phi near x = -0."));
    // Logistic growth multiplies slopes as much, but this φ has none.
    CHECK(solve(phi_t + phi * p == phi * (1 - phi), 1e-3, ring(50), 5).report().warnings.empty());
}

TEST_CASE("a stationary equation with two sheets") {
    const auto quartic = 1.4 * p * p + q * q - 0.4 * p * p * q * q == 1;
    CHECK(warns(steady(quartic, 0, square(8), source(norm(vec(x, y))), quiet), "wrong sheet"));
}
