#include "support/test.hpp"

#include <hamlet/control.hpp>
#include <hamlet/steady.hpp>

namespace {

constexpr double endless = HUGE_VAL;

double at_slope(const auto& e, double place, double slope) {
    return detail::evaluate(detail::expand<1>(e),
                            detail::Point<double, 1>{{place}, 0, 0, {slope}, {}});
}

auto saver(double aversion) {
    return dynamics([](auto c) { return 1 - c; }, control({0, endless}),
                    running_cost([=](auto c) { return pow(c, 1 - aversion) / (1 - aversion); }))
        .avoiding();
}

} // namespace

TEST_CASE("CRRA utility has its Legendre transform as H, in any units") {
    for (const double aversion : {0.5, 2.0, 5.0}) {
        const auto h = saver(aversion).hamiltonian();
        for (const double c : {1e-8, 1e-3, 0.7, 40.0, 1e9}) {
            CAPTURE(aversion);
            CAPTURE(c);
            const double slope = std::pow(c, -aversion);
            const auto near = [](double value) {
                return doctest::Approx(value).epsilon(1e-9).scale(0);
            };
            CHECK(at_slope(h, 0, slope) == near(slope + aversion / (1 - aversion) * c * slope));
            CHECK(at_slope(derivative(h, p), 0, slope) == near(1 - c));
            CHECK(at_slope(derivative(derivative(h, p), p), 0, slope) ==
                  near(c / aversion / slope));
            CHECK(saver(aversion).optimal({0.0}, {slope}).control[0] == near(c));
        }
    }
    CHECK_ERROR(saver(2).optimal({0.0}, {-1.0}), "there is no best input at x = 0");
}

TEST_CASE("an end of the inputs that moves with the state enters the derivative by that") {
    // With p = 0.01 the best c is 100, so the bound x holds it: H = log x - p x.
    const auto h = dynamics([](auto c) { return -c; }, control(0, x),
                            running_cost([](auto c) { return log(c); }))
                       .avoiding()
                       .hamiltonian();
    CHECK(at_slope(derivative(h, x), 2, 0.01) == doctest::Approx(0.49));
    CHECK(at_slope(derivative(h, x), 200, 0.01) == 0);
    CHECK(to_string(h) == "-min[u0 in 0, x](-(-u0 * dx(phi) + log(u0)))");
}

TEST_CASE("a borrowing limit binds, and the policy keeps to it") {
    // With no assets the saver consumes the income of 1 for 20 years, and is left with -4 / 5.
    const auto assets = grid(uniform(0, 10, 100).state_constraint());
    const Solution value = backward_set(saver(2), -4 / (x + 5), assets, 20);
    CHECK(std::abs(value(0) + 20.8) < 0.05);
    const double c = saver(2).optimal({0.0}, value).control[0];
    CHECK(c <= 1);
    CHECK(c > 0.95);

    // A walker who gains by going left can only stand at the wall.
    const auto walker = dynamics([](auto u) { return u; }, control({-1, 2}));
    CHECK(walker.optimal({0.0}, sample(x, assets)).control[0] == doctest::Approx(0));
    CHECK(walker.optimal({0.5}, sample(x, assets)).control[0] == -1);
}

TEST_CASE("Merton's problem solves from the guess 0") {
    // The investor holds twice the wealth in the stock, and consumes 0.13 of it a year.
    const auto exact = 2 / std::sqrt(0.13) * sqrt(x);
    for (const interval shares : {interval{0, 10}, interval{-endless, endless}}) {
        const auto investor =
            dynamics([](auto share, auto c) { return x * (0.03 + 0.04 * share) - c; },
                     control(sets::box(shares, interval{0, endless})), discount(0.1),
                     running_cost([](auto /*share*/, auto c) { return 2 * sqrt(c); }),
                     noise([](auto share, auto /*c*/) { return 0.2 * share * x; }))
                .avoiding();
        const Solution value =
            infinite_horizon(investor, grid(uniform(0, 10, 400).dirichlet(exact)));
        CHECK(std::abs(value(1) - 2 / std::sqrt(0.13)) < 0.03);
        const auto policy = investor.optimal({4.0}, value).control;
        CHECK(policy[0] == doctest::Approx(2).epsilon(0.02));
        CHECK(policy[1] == doctest::Approx(0.52).epsilon(0.02));
        CHECK(value.report().warnings.empty());
    }
}

TEST_CASE("a growth model reaches its steady state, in any units") {
    // At k = 25 the marginal product 1 / √k - 0.1 is the discount, so c stays at 7.5.
    for (const double unit : {1e-6, 1.0, 1e6}) {
        CAPTURE(unit);
        const auto planner = dynamics([=](auto c) { return 2 * sqrt(unit * x) - 0.1 * x - c; },
                                      control({0, endless}), discount(0.1),
                                      running_cost([=](auto c) { return 2 * sqrt(c / unit); }))
                                 .avoiding();
        const Solution value =
            infinite_horizon(planner, grid(uniform(0, 50 * unit, 400).state_constraint()));
        CHECK(std::abs(value(25 * unit) - 20 * std::sqrt(7.5)) < 0.01);
    }
}

TEST_CASE("inputs are widened far enough, however large their unit is") {
    const auto value = [](double unit) {
        const auto system =
            dynamics([=](auto u) { return u / unit; }, control({-endless, endless}), discount(1),
                     running_cost([=](auto u) { return x * x + pow<4>(u / unit); }));
        return infinite_horizon(system, line(100))(1);
    };
    for (const double unit : {1e3, 1e6}) {
        CHECK(value(unit) == doctest::Approx(value(1)).epsilon(1e-6));
    }
}

TEST_CASE("a pole at an input that is outside the set does no harm") {
    const auto game = dynamics([](auto u, auto w) { return 1 / (u + w); },
                               control(sets::finite(2, 3)), disturbance({-1, 0.5}));
    // The control plays 3, and the disturbance -1.
    CHECK(backward_set(game, x, line(20), 1)(0) == doctest::Approx(0.5));
}

TEST_CASE("a value that is infinite is refused") {
    // The last crumb of a cake can only be spread over all time, at a utility of log 0.
    const auto eater = [](const interval& bites, const auto& utility) {
        return dynamics([](auto c) { return -c; }, control(bites), running_cost(utility),
                        discount(0.1))
            .avoiding();
    };
    const auto cake = grid(uniform(0, 10, 100));
    CHECK_ERROR(infinite_horizon(eater({0, 5}, [](auto c) { return log(c); }), cake),
                "at x = 0; give Dirichlet data");
    CHECK_ERROR(infinite_horizon(eater({-1, 3}, [](auto c) { return -1 / c; }), cake),
                "infinite for some input");
}

TEST_CASE("inputs that are unbounded, with a quadratic cost, give Riccati's solution") {
    const auto system = [](const interval& inputs) {
        return dynamics([](auto u) { return u; }, control(inputs),
                        running_cost([](auto u) { return (u * u + x * x) / 2; }));
    };
    const Solution value = backward_set(system({-endless, endless}), 0, line(100), 1);
    CHECK(largest_difference(value, sample(std::tanh(1) * x * x / 2, line(100))) < 1e-4);
    // One that can only go left gains nothing where x < 0.
    const Solution leftward = backward_set(system({-endless, 0}), 0, line(100), 1);
    CHECK(leftward(0.5) == doctest::Approx(std::tanh(1) / 8).epsilon(1e-4));
    CHECK(leftward(-0.5) == doctest::Approx(0.125).epsilon(1e-4));
    CHECK_ERROR(system({0, endless}).avoiding().hamiltonian(), "there is no best input");
    CHECK_ERROR(dynamics([](auto u) { return u; }, control({0, endless})).hamiltonian(),
                "it enters linearly");
}

TEST_CASE("a speed's bound holds where the best heading passes through the ends of its interval") {
    const auto walker =
        dynamics([](auto u) { return (2 - cos(u)) * vec(cos(u), sin(u)); }, control({-pi, pi}));
    // Its fastest way is at u = ±π, with the speed 3.
    const auto plane = grid(uniform(-2, 2, 40), uniform(-2, 2, 40));
    const Solution u = backward_set(walker, shapes::ball(vec(0, 0), 0.5), plane, 0.3, weno5());
    CHECK(std::abs(u(1.4, 0)) < 0.02);
}

TEST_CASE("a steering angle gives what its tangent does, and a heading what a disk does") {
    const auto room = grid(uniform(-2, 2, 16), uniform(-2, 2, 16), uniform(-pi, pi, 16).periodic());
    const auto goal = shapes::ball(vec(0, 0), 0.6);
    const auto bicycle = [](double lock) {
        return dynamics([](auto angle) { return vec(cos(z), sin(z), tan(angle) / 0.5); },
                        control({-lock, lock}));
    };
    const auto car = dynamics([](auto turn) { return vec(cos(z), sin(z), turn); },
                              control({-2 * std::tan(0.6), 2 * std::tan(0.6)}));
    // Their dissipation differs only where a slope is exactly 0.
    const auto start = goal + 0.1 * sin(z + 0.1);
    CHECK(largest_difference(backward_set(bicycle(0.6), start, room, 0.5, weno5(), time_step(0.02)),
                             backward_set(car, start, room, 0.5, weno5(), time_step(0.02))) <
          1e-10);
    CHECK_ERROR(backward_set(bicycle(30), goal, room, 1, weno5(), time_step(0.02)),
                "give angles in radians");

    const auto walker =
        dynamics([](auto heading) { return vec(cos(heading), sin(heading)); }, control({-pi, pi}));
    const auto plane = grid(uniform(-2, 2, 40), uniform(-2, 2, 40));
    const Solution reached = backward_set(walker, goal, plane, 0.5, weno5());
    const Solution scalar = backward_set(walker, goal, plane, 0.5, weno5(), backend(plain));
    CHECK(largest_difference(reached, scalar) < 1e-10);
    for (int k = 0; k < 12; ++k) {
        // A hundredth of a cell.
        CHECK(std::abs(reached(1.1 * std::cos(k), 1.1 * std::sin(k))) < 1e-3);
    }
}
