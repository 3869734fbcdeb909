#include "support/test.hpp"

#include <random>

TEST_CASE("the interpolant has fourth order through extrema and inflections") {
    const auto exact = [](double a, double b) { return std::sin(3 * a + 1) * std::cos(2 * b); };
    const auto error = [&](const Axis& axis, bool as_field) {
        const Solution u = sample(exact, grid(axis, axis));
        const auto fine = grid(uniform(-1, 1, 211), uniform(-1, 1, 199));
        return error_of<2>(as_field ? sample(field(u), fine) : sample(u, fine), exact);
    };
    for (const bool as_field : {false, true}) {
        CHECK(order_from(20, [&](int n) { return error(uniform(-1, 1, n), as_field); }) > 3.7);
    }
    // On graded cells the cubic's own order shows only on finer grids. No limiter adds to its
    // error.
    for (const int cells : {20, 40}) {
        const Axis graded = geometric(-1, 1, cells, 5);
        const Solution u = sample(exact, grid(graded, graded));
        CHECK(error_of<2>(sample(u, square(97)), [&](double a, double b) {
                  return detail::interpolate(u.axes(), u.values(), std::array{a, b}, false, false)
                      .value;
              }) == 0);
    }
}

TEST_CASE("layers on any nodes stay between the values at the ends of each cell") {
    const Solution crust(grid(nodes({0, 20, 20.001, 35, 35.001, 80, 120})),
                         {5.8, 5.8, 6.5, 6.5, 8.04, 8.04, 8.05});
    CHECK(crust(10) == 5.8);
    CHECK(sample(field(crust), grid(uniform(0, 120, 120)))(27) == 6.5);

    std::mt19937 random(1); // NOLINT(cert-msc32-c,cert-msc51-cpp)
    std::uniform_real_distribution<double> unit;
    for (int draw = 0; draw < 200; ++draw) {
        std::vector<double> places{0};
        std::vector<double> values{1};
        for (int k = 1; k < 20; ++k) {
            places.push_back(places.back() + std::pow(10.0, draw % 2 * -6 * unit(random)));
            const bool jumps = k % (2 + draw % 5) == 1;
            values.push_back(jumps ? std::pow(10.0, 9 * unit(random)) - 30 : values.back());
        }
        const Solution u(grid(nodes(places)), values);
        double excess = 0;
        for (std::size_t k = 1; k < places.size(); ++k) {
            const double own = u(std::lerp(places[k - 1], places[k], unit(random)));
            const auto [least, most] = std::minmax(values[k - 1], values[k]);
            excess = std::max(excess, std::max(least - own, own - most) / std::abs(own));
        }
        CHECK(excess < 1e-12);
    }
}

TEST_CASE("a filler or a kink spoils only its own cell") {
    const Solution u = sample(where(x + y < 0.51, 2 * x - y, -9999), square(20));
    CHECK(u(0.17, 0.26) == doctest::Approx(0.08));
    CHECK(u.gradient(0.17, 0.26)[0] == doctest::Approx(2));
    CHECK(sample(abs(x), line(10))(0.1) == doctest::Approx(0.1));
    CHECK(Solution(line(4), {1, 2, 3, NAN, 5})(-0.25) == 2.5);
    const Solution step = sample(where(x < 0.3, 0, 1), embedded(square(30), x * x + y * y - 0.8));
    for (int k = 0; k < 200; ++k) {
        const double own = step(0.89 * std::cos(0.01 * k), 0.89 * std::sin(0.01 * k));
        CHECK(std::abs(own - 0.5) < 0.5 + 1e-9);
    }
}

TEST_CASE("normals, second derivatives and curvature converge, up to the ends") {
    const auto error = [](int cells) {
        const Solution u = sample(exp(x) * sin(y), square(cells));
        double most = 0;
        for (const double a : {-1.0, -0.37, 0.2, 0.99}) {
            const auto h = u.hessian(a, 0.61);
            most = std::max({most, std::abs(h[0][0] - std::exp(a) * std::sin(0.61)),
                             std::abs(h[0][1] - std::exp(a) * std::cos(0.61)),
                             std::abs(h[1][1] + std::exp(a) * std::sin(0.61))});
        }
        return most;
    };
    CHECK(std::log2(error(20) / error(80)) / 2 > 1.8);
    const auto polar = curvilinear(grid(uniform(0.3, 1, 30), uniform(0, 2 * pi, 120).periodic()),
                                   vec(x * cos(y), x * sin(y)));
    for (const Solution& u : {sample(x * x + y * y, square(40)), sample(x * x + y * y, polar)}) {
        CHECK(u.normal(0.3, -0.4)[1] == doctest::Approx(-0.8).epsilon(1e-3));
        CHECK(u.curvature(0.3, -0.4) == doctest::Approx(2).epsilon(5e-3));
    }
    const auto side = uniform(-1, 1, 40);
    CHECK(sample(norm(vec(x, y, z)), grid(side, side, side)).curvature(0.3, 0.4, 0.02) ==
          doctest::Approx(4).epsilon(0.01));
}

TEST_CASE("slices and projections drop an axis") {
    const auto space =
        grid(uniform(-1, 1, 8), uniform(0, 2, 10).periodic(), uniform(0, 3, 6).dirichlet(z));
    const Solution u = sample(x * x * x + z, space, 2);
    const auto rest = grid(space.axes()[1], uniform(0, 3, 6));
    CHECK(largest_difference(slice_at(u, 0, 0.3), sample(0.027 + y, rest)) < 1e-14);
    CHECK(largest_difference(min_over(u, 0), sample(y - 1, rest)) == 0);
    CHECK(max_over(u, 2)(0.5, 7.1) == doctest::Approx(3.125));
    CHECK(max_over(u, 2).time() == 2);
    CHECK_ERROR(min_over(u, 3), "axis 3 of 3");
    CHECK_ERROR(slice_at(u, 0, 2), "the grid covers");
}

TEST_CASE("sloping layers and fillers on short axes stay between their neighbours") {
    CHECK(Solution(line(4), {-9999, 5, 5.1, 5.2, 9999})(-0.25) == doctest::Approx(5.05));
    CHECK(Solution(line(3), {-9999, 5, 5.1, -9999})(0) == doctest::Approx(5.05));
    std::mt19937 random(2); // NOLINT(cert-msc32-c,cert-msc51-cpp)
    std::uniform_real_distribution<double> unit;
    double excess = 0;
    for (int draw = 0; draw < 2000; ++draw) {
        std::vector<double> places{0};
        std::vector<double> values{6};
        for (int k = 1; k < 4 + draw % 7; ++k) {
            const bool jumps = (k + draw / 7) % 2 == 0;
            places.push_back(places.back() + (jumps ? 0.001 : 10 + 40 * unit(random)));
            values.push_back(values.back() + (jumps ? 2 : 0.1) * (unit(random) - 0.5));
        }
        const Solution u(grid(nodes(places)), values);
        for (std::size_t k = 1; k < places.size(); ++k) {
            if (places[k] - places[k - 1] > 1) {
                const double own = u(std::lerp(places[k - 1], places[k], unit(random)));
                const auto [least, most] = std::minmax(values[k - 1], values[k]);
                excess = std::max({excess, least - own, own - most});
            }
        }
    }
    CHECK(excess < 1e-12);
}

TEST_CASE("rough data of two values stays between them") {
    std::mt19937 random(3); // NOLINT(cert-msc32-c,cert-msc51-cpp)
    std::uniform_real_distribution<double> place(-1, 1);
    const auto side = uniform(-1, 1, 20);
    const auto draw = [&](std::size_t count) {
        std::vector<double> values(count);
        std::ranges::generate(values, [&] { return place(random) < 0 ? -1 : 1; });
        return values;
    };
    const Solution plane(square(40), draw(std::size_t{41} * 41));
    const Solution space(grid(side, side, side), draw(std::size_t{21} * 21 * 21));
    double most = 0;
    for (int k = 0; k < 50'000; ++k) {
        const std::array at{place(random), place(random), place(random)};
        most =
            std::max({most, std::abs(plane(at[0], at[1])), std::abs(space(at[0], at[1], at[2]))});
    }
    CHECK(most < 1 + 1e-12);
}
