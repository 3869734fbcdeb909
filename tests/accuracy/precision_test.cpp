// precision<float>: the answer of doubles, to within the rounding of floats.

#include "support/exact.hpp"
#include "support/test.hpp"

namespace {

const auto burgers = phi_t + pow<2>(p + 1) / 2;
const auto burgers_2d = phi_t + pow<2>(p + q + 1) / 2;
const auto wave = -cos(pi * (x + y));

/// The largest difference between the two precisions, over the nodes of the domain.
double rounding_in(const auto& equation, const auto& data, const auto& domain, double end,
                   const auto&... options) {
    const Solution single = solve(equation, data, domain, end, options..., precision<float>);
    const Solution full = solve(equation, data, domain, end, options..., precision<double>);
    CHECK(single.steps() > 5);
    double largest = 0;
    for (std::size_t node = 0; node < full.values().size(); ++node) {
        if (!std::isnan(full.values()[node]) || !std::isnan(single.values()[node])) {
            largest = detail::math::greater(largest,
                                            std::abs(single.values()[node] - full.values()[node]));
        }
    }
    CHECK(largest > 0);
    return largest;
}

} // namespace

TEST_CASE("the error follows the scheme's order until it meets the rounding") {
    const auto check = [](const auto& method) {
        const auto error = [&](int cells) {
            return error_of<1>(
                solve(burgers, -cos(pi * x), ring(cells), 0.05, method, precision<float>),
                [](double s) { return exact::burgers(s, 0.05); });
        };
        CHECK(order_from(20, error) > 2.8);
        CHECK(error(640) < 3e-6);
        // Each of these 2,100 steps can round the same way as the last.
        CHECK(error(10'000) < 2100 * std::numeric_limits<float>::epsilon());
    };
    check(kernel<3>());
    check(weno5());
}

TEST_CASE("flat data, kinks, and units from 1e-15 to 1e15") {
    const auto hat = max(0, 1 - 3 * abs(x));
    for (const double unit : {1.0, 1e-15, 1e15}) {
        CAPTURE(unit);
        const auto equation = phi_t + pow<2>(p / unit + 1) * unit / 2;
        CHECK(rounding_in(equation, unit * hat, line(200), 0.2) < 1e-4 * unit);
        CHECK(rounding_in(equation, unit * hat, line(200), 0.2, weno5()) < 1e-4 * unit);
    }
    const Solution level = solve(burgers, 3, line(50), 1, weno5(), precision<float>);
    CHECK(error_of<1>(level, [](double) { return 2.5; }) < 1e-5);
}

TEST_CASE("every kind of domain") {
    const auto side = geometric(-1, 1, 45, 3).ends(dirichlet(wave - t), {});
    CHECK(rounding_in(burgers_2d, wave, square(45), 0.02) < 1e-5);
    CHECK(rounding_in(burgers_2d, wave, square(45), 0.02, weno5()) < 1e-5);
    CHECK(rounding_in(burgers - dxx(phi) / 50, -cos(pi * x),
                      grid(geometric(-1, 1, 300, 30).periodic()), 0.1, time_step(0.005)) < 1e-5);
    const auto drift = phi_t + p + sin(x * y) * q;
    CHECK(rounding_in(drift, wave, embedded(grid(side, side), x * x + y * y - 0.8).dirichlet(wave),
                      0.1) < 1e-4);
    CHECK(rounding_in(drift, wave, curvilinear(grid(side, side), vec(x + y * y / 4, y)), 0.1,
                      weno5()) < 1e-4);
}

TEST_CASE("a stepper holds floats, and data that they cannot hold is refused") {
    auto run = stepper(burgers, x, line(8), 1, precision<float>);
    static_assert(std::same_as<decltype(run.values()), std::span<const float>>);
    CHECK(run.values()[1] == -0.75F);
    CHECK_ERROR(solve(burgers, 1e39 * x, line(8), 1, precision<float>), "more than a float holds");
}
