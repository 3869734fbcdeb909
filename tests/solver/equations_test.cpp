// H may depend on everything: each kind of dependence against an exact solution.

#include "support/test.hpp"

TEST_CASE("H depends on x") {
    const auto error = [](int cells) {
        const auto u = solve(phi_t + x * p, sin(2 * x), line(cells), 0.5);
        return error_of<1>(u, [](double s) { return std::sin(2 * s * std::exp(-0.5)); });
    };
    CHECK(error(80) < 2e-6);
    CHECK(order_from(80, error) > 2.8);
}

TEST_CASE("H depends on t, and has no speed at the start, the middle or the end") {
    const auto error = [](int cells) {
        const auto u = solve(phi_t + (1 - cos(4 * pi * t)) * p, sin(pi * x), ring(cells), 1);
        return error_of<1>(u, [](double s) { return -std::sin(pi * s); });
    };
    CHECK(error(80) < 2e-5);
    CHECK(order_from(80, error) > 2.8);
}

TEST_CASE("H depends on x and t together") {
    const auto error = [](int cells) {
        const auto wave = pi * cos(pi * (x - t));
        const auto u = solve(phi_t + p * p / 2 == wave * wave / 2 - wave, sin(pi * (x - t)),
                             ring(cells), 0.35, start_time(0.25));
        return error_of<1>(u, [](double s) { return std::sin(pi * (s - 0.35)); });
    };
    CHECK(order_from(160, error) > 2.8);
}

TEST_CASE("H depends on phi") {
    const auto error = [](int cells, double rate) {
        const auto u = solve(phi_t + p + rate * phi, sin(pi * x), ring(cells), 0.5);
        return error_of<1>(u, [&](double s) { return -std::exp(-rate / 2) * std::cos(pi * s); });
    };
    CHECK(order_from(160, [&](int cells) { return error(cells, 1); }) > 2.8);
    CHECK(error(40, 1000) < 1e-12);
    const auto stiff = phi_t + p + 1000.0 * phi;
    CHECK(std::abs(solve(stiff, sin(pi * x), ring(40), 0.5, time_step(0.01))(0.5)) < 1e-12);
    CHECK_ERROR(solve(stiff, sin(pi * x), ring(40), 0.5, time_step(0.01), weno5()), "below 0.002");
}

TEST_CASE("equations with no waves are resolved in time") {
    CHECK(solve(phi_t == phi * (1 - phi), 0.5, line(4), 3)(0) ==
          doctest::Approx(1 / (1 + std::exp(-3))).epsilon(1e-6));
    CHECK(solve(phi_t == 1 - pow<9>(phi), 0, line(4), 1000)(0) == doctest::Approx(1));
    CHECK(solve(phi_t == cos(phi), 0, line(4), 2 * pi)(0) ==
          doctest::Approx(std::atan(std::sinh(2 * pi))).epsilon(1e-4));
    CHECK(solve(phi_t == cos(200 * t), 0, line(4), 1)(0) ==
          doctest::Approx(std::sin(200) / 200).epsilon(1e-7));
    CHECK(solve(phi_t == exp(-1e4 * pow<2>(t - 0.3)), 0, line(4), 1)(0) ==
          doctest::Approx(std::sqrt(pi) / 100).epsilon(1e-7));
    CHECK(solve(phi_t == where(t < 0.3, 1, sqrt(t)), 0, line(4), 1)(0) ==
          doctest::Approx(0.3 + (1 - std::pow(0.3, 1.5)) / 1.5).epsilon(1e-7));
}

TEST_CASE("speeds that are zero at first and grow") {
    const auto error = [](int cells, auto method) {
        const auto u = solve(phi_t + p * p / 2 == x * x / 2, 0, line(cells), 1, method);
        return error_of<1>(u, [](double s) { return s * s * std::tanh(1) / 2; });
    };
    CHECK(error(80, kernel<3>()) < 1e-6);
    CHECK(order_from(80, [&](int cells) { return error(cells, kernel<3>()); }) > 2.7);
    CHECK(error(80, kernel<1>()) < 1e-2);

    // φ = sin t - xt has no speed at t = 0, π and 2π.
    CHECK(std::abs(solve(phi_t + x == cos(p), 0, line(40), 2 * pi)(0)) < 1e-4);
}

TEST_CASE("a fixed step is redone with a wider kernel when speeds grow") {
    auto run = stepper(phi_t + p * p / 2 == x * x / 2, 0, line(400), 1, time_step(0.05));
    run.advance_to(1);
    CHECK(run.steps() == 20);
    CHECK(run.stages() > 3 * run.steps() + 1);
    CHECK(error_of<1>(run.solution(), [](double s) { return s * s * std::tanh(1) / 2; }) < 1e-4);
}

TEST_CASE("every dimension from 1 to 6") {
    const auto check = []<std::size_t... Axes>(std::index_sequence<Axes...> /*axes*/) {
        constexpr std::size_t dimension = sizeof...(Axes);
        const auto domain = grid(uniform(-1, 1, 5 + Axes % 2)...);
        const auto bowl = (pow<2>(coordinate<Axes>) + ...) / 2;
        const auto u = solve(phi_t + dot(grad(phi), grad(phi)) / 2, bowl, domain, 0.2);
        CHECK(error_of<dimension>(u, [](auto... s) { return ((s * s) + ...) / 2.4; }) < 1e-3);
    };
    check(std::make_index_sequence<1>{});
    check(std::make_index_sequence<2>{});
    check(std::make_index_sequence<3>{});
    check(std::make_index_sequence<4>{});
    check(std::make_index_sequence<5>{});
    check(std::make_index_sequence<6>{});
}

TEST_CASE("a solve on 16 axes compiles, and its size is refused") {
    const auto domain = []<std::size_t... Axes>(std::index_sequence<Axes...> /*axes*/) {
        return grid((static_cast<void>(Axes), uniform(-1, 1, 8))...);
    };
    CHECK_ERROR(solve(phi_t + dx(phi) + d<15>(phi), coordinate<15>,
                      domain(std::make_index_sequence<16>{}), 0.1, upwind()),
                "bytes");
}
