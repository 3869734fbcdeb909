// Stochastic control.

#include "support/test.hpp"

#include <hamlet/control.hpp>

TEST_CASE("a regulator with noise has Riccati's value") {
    // For dx = u dt + σ dW and the cost x² + u², V = x² + σ² τ with τ to go.
    const auto system = dynamics([](auto u) { return u; }, control({-5, 5}), noise(0.5),
                                 running_cost([](auto u) { return x * x + u * u; }));
    const auto value = x * x - 0.25 * t;
    const auto states = grid(uniform(-2, 2, 80).dirichlet(value));
    const Solution u = backward_set(system, value, states, 1);
    CHECK(difference_inside(u, sample(value, states, -1)) < 1e-6);
    CHECK(system.optimal({0.5}, u).control[0] == doctest::Approx(-0.5));
}

TEST_CASE("Merton's investor chooses how much noise to take") {
    // With a share u in the risky asset, V = 2 √x e^{0.095 τ} at u = 4.
    const auto wealth = dynamics([](auto u) { return x * (0.03 + 0.08 * u); }, control({0, 10}),
                                 noise([](auto u) { return 0.2 * u * x; }))
                            .avoiding();
    const auto value = 2 * sqrt(x) * exp(-0.095 * t);
    const auto states = grid(uniform(0.5, 5, 160).dirichlet(value));
    const Solution u = backward_set(wealth, value, states, 1);
    CHECK(difference_inside(u, sample(value, states, -1)) < 1e-3);
    CHECK(wealth.optimal({2}, u).control[0] == doctest::Approx(4).epsilon(1e-2));
}

TEST_CASE("at open ends the investor is warned, and the estimate covers the steep end") {
    const auto wealth = dynamics([](auto u) { return x * (0.03 + 0.04 * u); }, control({0, 10}),
                                 noise([](auto u) { return 0.2 * u * x; }))
                            .avoiding();
    const auto value = 2 * sqrt(x) * exp(-0.035 * t);
    const auto states = grid(uniform(0.05, 5, 200));
    const Solution u =
        backward_set(wealth, value, states, 1, estimate_error(), print_warnings(false));
    const Solution exact = sample(value, states, -1);
    CHECK(u(5) - exact(5) > 1);
    REQUIRE(u.report().warnings.size() == 1);
    CHECK(u.report().warnings[0].starts_with("phi diffuses across the open end x = 5"));
    CHECK(u.error()(0.05) > std::abs(u(0.05) - exact(0.05)));
}

TEST_CASE("the worst of two volatilities is the greater where the value is convex") {
    const auto system =
        dynamics([](auto /*v*/) { return 0 * x; }, disturbance(sets::finite(0.2, 0.4)),
                 noise([](auto v) { return v; }));
    const auto value = x * x - 0.16 * t;
    const auto states = grid(uniform(-1, 1, 20).dirichlet(value));
    const Solution u = backward_set(system, value, states, 1);
    CHECK(difference_inside(u, sample(value, states, -1)) < 1e-9);
    CHECK(system.optimal({0.3}, u).disturbance[0] == 0.4);
}

TEST_CASE("one part gives each state its own noise, and several are the columns of sigma") {
    const auto error = [](const auto& sigma, double variance) {
        const auto wave = exp(variance * pi * pi * t / 2) * sin(pi * (x + y));
        return difference_inside(backward_set(dynamics(vec(0, 0), sigma), wave, torus(32), 1),
                                 sample(wave, torus(32), -1));
    };
    CHECK(error(noise(vec(0.3, 0.4)), 0.25) < 1e-4);
    CHECK(error(noise(vec(0.3, 0.2), vec(0, 0.1)), 0.26) < 1e-4);
}
