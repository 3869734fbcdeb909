// Options and portfolios, with default settings. t is the time to expiry.

#include "support/test.hpp"

namespace {

const auto black_scholes = phi_t == 0.02 * x * x * dxx(phi) + 0.05 * x * p - 0.05 * phi;

auto prices(double top, int cells) {
    return grid(uniform(0, top, cells));
}

/// `run(cells)` must price within 5e-3 in at most so many steps, and do better on twice the cells.
void check_price(double price, std::size_t steps, const std::function<Solution(int)>& run) {
    const Solution u = run(400);
    CHECK(std::abs(u(100) - price) < 5e-3);
    CHECK(u.steps() <= steps);
    CHECK(std::abs(run(800)(100) - price) < std::abs(u(100) - price) / 2);
}

} // namespace

TEST_CASE("a call has Black and Scholes's price, wherever the far end is") {
    const auto call = [](double top, int cells) {
        return solve(black_scholes, max(x - 100, 0), prices(top, cells), 1);
    };
    check_price(10.450584, 153, [&](int cells) { return call(400, cells); });
    const Solution wide = call(1000, 1000);
    CHECK(std::abs(wide(100) - call(400, 400)(100)) < 1e-4);
    CHECK(wide.steps() <= 330);
}

TEST_CASE("an American put has QuantLib's price") {
    const auto payoff = max(100 - x, 0);
    check_price(6.090371, 165, [&](int cells) {
        return solve(black_scholes, payoff, prices(400, cells), 1, at_least(payoff));
    });
}

TEST_CASE("Pooley, Forsyth and Vetzal's butterfly under uncertain volatility") {
    const auto gamma = x * x * dxx(phi) / 2;
    const auto worst = phi_t == min(0.0225 * gamma, 0.0625 * gamma) + 0.1 * x * p - 0.1 * phi;
    const auto butterfly = max(x - 90, 0) - 2 * max(x - 100, 0) + max(x - 110, 0);
    check_price(2.29769, 255,
                [&](int cells) { return solve(worst, butterfly, prices(400, cells), 0.25); });
}

TEST_CASE("Merton's portfolio, whose H divides by the second derivative") {
    const auto value = 2 * sqrt(x) * exp(0.095 * t);
    const auto run = [&](int cells) {
        return solve(phi_t == 0.03 * x * p - 0.08 * p * p / dxx(phi), value,
                     grid(uniform(0.5, 5, cells).dirichlet(value)), 1);
    };
    const auto error = [&](int cells) {
        return difference_inside(run(cells), sample(value, grid(uniform(0.5, 5, cells)), 1));
    };
    CHECK(error(160) < 1e-3);
    CHECK(run(160).steps() <= 69);
    CHECK(order_from(160, error) > 1.9);
}

TEST_CASE("an American put under Heston's model has Ikonen and Toivanen's prices") {
    const auto heston = phi_t == y * x * x * dxx(phi) / 2 + 0.09 * x * y * dxy(phi) +
                                     0.405 * y * dyy(phi) + 0.1 * x * p + 5 * (0.16 - y) * q -
                                     0.1 * phi;
    const auto payoff = max(10 - x, 0);
    const auto error = [&](int cells) {
        const Solution u = solve(heston, payoff, grid(uniform(0, 20, cells), uniform(0, 1, cells)),
                                 0.25, at_least(payoff));
        CHECK(u.steps() <= 1323);
        double largest = 0;
        for (double spot = 8; const double price : {2.0, 1.10763, 0.520038, 0.213681, 0.082046}) {
            largest = std::max(largest, std::abs(u(spot++, 0.0625) - price));
        }
        return largest;
    };
    const double fine = error(200);
    CHECK(fine < 1e-3);
    CHECK(fine < error(100) / 2);
}
