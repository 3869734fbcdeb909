#include "support/test.hpp"

#include <hamlet/control.hpp>

#include <random>

namespace {

using doctest::Approx;
using Pair = std::array<double, 2>;

const auto drifter = dynamics([](auto a, auto b) { return vec(a, b); }, control(sets::ball<2>(1)));

} // namespace

TEST_CASE("optimal takes many states, keeps to constraints, and refuses what is not finite") {
    const Solution value = sample(3 * x + 4 * y, square(10));
    const std::vector<Pair> states{{0, 0}, {2, 0}, {0.5, 0.5}};
    CHECK_ERROR(drifter.optimal(states, value), "the grid covers");
    const auto all = drifter.optimal(states, value, OffGrid::nan);
    CHECK(all[2].control[1] == Approx(-0.8));
    CHECK(std::isnan(all[1].control[0]));
    CHECK(drifter.optimal(states, value, OffGrid::nearest)[1].control[0] == Approx(-0.6));
    CHECK_ERROR(drifter.optimal({NAN, 0}, value, OffGrid::nan), "a state must be finite");
    CHECK_ERROR(drifter.optimal({0, 0}, Pair{INFINITY, 0}), "the gradient must be finite");
    CHECK_ERROR(drifter.optimal({0, 0}, value.with_values(std::vector<double>(121, NAN))),
                "not finite");

    const auto round = embedded(square(40), shapes::ball(vec(0, 0), 0.9)).state_constraint();
    const Solution sloping = solve(phi_t + drifter.hamiltonian(), 3 * x + 4 * y, round, -1e-9);
    const auto along = drifter.optimal({-0.9, 0}, sloping).control;
    CHECK(std::abs(along[0]) < 1e-6);
    CHECK(along[1] == Approx(-1));
}

TEST_CASE("a filter gives the nearest safe control") {
    // With the room 0.1 and the period 0.1, the value may fall at the rate 0.5.
    const Solution value = sample(0.6 * x + 0.8 * y, square(10));
    const Pair state{0.12, 0.16};
    const auto shield = safety_filter(drifter.avoiding(), value, 0.1, 0.1);
    CHECK(!shield(state, {0.3, -0.5}).is_changed);
    const auto turned = shield(state, {0, -1});
    CHECK((turned.is_safe && turned.is_changed && turned.value == Approx(0.2)));
    CHECK(largest_difference(turned.control, Pair{0.18, -0.76}) < 1e-7);
    // This one meets the rim of the ball too.
    const double side = std::sqrt(0.75);
    CHECK(largest_difference(shield(state, {1, -3}).control,
                             Pair{-0.3 + 0.8 * side, -0.4 - 0.6 * side}) < 1e-6);
    CHECK(largest_difference(shield({0, 0}, {0, -1}).control, Pair{0.6, 0.8}) < 1e-12);
    CHECK(!shield({0, 0}, {0, -1}).is_safe);
    CHECK(!shield({3, 0}, {0, 0}, OffGrid::nearest).is_safe);
    CHECK(std::isnan(
        shield(std::vector{Pair{3, 0}}, std::vector{Pair{}}, OffGrid::nan)[0].control[0]));
    CHECK(safety_filter(drifter.avoiding(), value, 0.1).margin() == Approx(0.2));
    CHECK_ERROR(shield(state, {NAN, 0}), "the wanted control must be finite");
    CHECK_ERROR(safety_filter(drifter, value, 0), "a finite period above 0");

    const auto heading = [](auto angle) { return vec(cos(angle), sin(angle)); };
    const auto boat =
        safety_filter(dynamics(heading, control({-4, 4})).avoiding(), value, 0.1, 0.1);
    CHECK(boat(state, {-2}).control[0] == Approx(std::atan2(0.8, 0.6) - 2 * pi / 3));
    const auto gears = dynamics(heading, control(sets::finite(-2, -1, 1))).avoiding();
    CHECK(safety_filter(gears, value, 0.1, 0.1)(state, {-1.8}).control[0] == -1);
}

TEST_CASE("a warm start goes on with a tube") {
    const auto goal = shapes::ball(vec(0, 0), 0.2);
    const Solution first = backward_tube(drifter, goal, square(60), 0.3, weno5());
    const Solution more = backward_tube(drifter, goal, square(60), 0.3, weno5(), warm_start(first));
    CHECK(more.time() == Approx(-0.6));
    CHECK(std::abs(more(0.8, 0)) < 2e-3);
}

TEST_CASE("the earliest arrival waits for a moving obstacle") {
    // The wall retreats at half the walker's speed, from 0.2 at t = 0.
    const auto wall = obstacle(0.2 + t / 2 - x);
    const auto run = [&](double departure) {
        return earliest_arrival(drifter, shapes::ball(vec(0, 0), 0.1), square(100), 2, weno5(),
                                wall, start_time(departure));
    };
    CHECK(run(0)(0.8, 0) == Approx(1.2).epsilon(0.01));
    CHECK(run(0.3)(0.8, 0) == Approx(0.9).epsilon(0.01));
    CHECK(run(1)(0.8, 0) == Approx(0.7).epsilon(0.01));
}

TEST_CASE("a path keeps out of a moving obstacle, and one that fails hands over what it has") {
    const auto goal = shapes::ball(vec(2, 0), 0.3);
    const auto plane = grid(uniform(-3, 3, 100), uniform(-3, 3, 100));
    const Solution times = time_to_reach(drifter, goal, plane, 5, weno5(),
                                         obstacle(shapes::ball(vec(0, t - 2), 1)), start_time(5));
    const auto way = trajectory(drifter, times, {-2, 0}, 6, goal);
    CHECK(way.arrived);
    for (const auto& [time, state, inputs] : way.moments) {
        CHECK(std::hypot(state[0], state[1] + 2 - time) >= 1);
    }
    try {
        static_cast<void>(trajectory(drifter, sample(x, square(10)), {0, 0}, 5));
        FAIL("it left the grid");
    } catch (const trajectory_error<std::remove_const_t<decltype(drifter)>>& failure) {
        CHECK(failure.last_good().moments.back().state[0] == Approx(-1).epsilon(0.03));
    }
}

TEST_CASE("an obstacle far from a path does not change its time") {
    const auto car = dynamics([](auto w) { return vec(cos(z), sin(z), w); }, control({-1, 1}));
    const auto yard = grid(uniform(-4, 4, 32), uniform(-4, 4, 32), uniform(-pi, pi, 32).periodic());
    const auto run = [&](const auto&... options) {
        return time_to_reach(car, shapes::ball(vec(0, 0), 0.5), yard, 6, weno5(), options...)(0, -1,
                                                                                              0);
    };
    CHECK(std::abs(run(obstacle(shapes::ball(vec(3.6, 3.6), 0.1))) - run()) < 0.01);
}

TEST_CASE("a filter crosses no state constraint or obstacle within its period") {
    const auto side = uniform(-1, 1, 20).state_constraint();
    const auto shield =
        safety_filter(drifter.avoiding(), sample(x + 0.5, grid(side, side)), 0.1, 0.1);
    CHECK(!shield({0.9, 0}, {0.6, 0.5}).is_changed);
    for (const double place : {0.97, 1.0}) {
        CHECK(largest_difference(shield({place, 0}, {0.6, 0.5}).control, Pair{0, 0.5}) < 1e-6);
        CHECK(largest_difference(shield({place, place}, {0.6, 0.5}).control, Pair{}) < 1e-6);
    }
    const auto round = embedded(square(40), shapes::ball(vec(0, 0), 0.9)).state_constraint();
    const Solution walled = solve(phi_t + drifter.hamiltonian(), x - 5, round, -1e-9);
    const auto along = safety_filter(drifter, walled, 0.1, 0.1)({0, 0.87}, {-0.5, 0.6}).control;
    CHECK(std::hypot(0.1 * along[0], 0.87 + 0.1 * along[1]) <= 0.9);
    CHECK(along[0] < -0.4);
}

TEST_CASE("feedback wraps the shapes in the dynamics as the solver does") {
    const auto gain = shapes::ball(vec(0.95, 0), 0.2);
    const auto system = dynamics([&](auto u) { return vec(u * gain, 0 * y); }, control({-1, 1}));
    const Solution value =
        sample(sin(2 * pi * x), grid(uniform(0, 1, 40).periodic(), uniform(-1, 1, 8)));
    CHECK(system.optimal({0.05, 0}, value).control[0] == 1);
    CHECK(safety_filter(system, value, 0.1)({0.05, 0}, {0}).control[0] == 1);
    CHECK(trajectory(system, value, {0.05, 0}, 0.1).moments.back().state[0] < 0.045);
}

TEST_CASE("a table that was made among moving obstacles has no rays") {
    const Solution times = earliest_arrival(drifter, shapes::ball(vec(-0.7, 0), 0.2), square(20), 2,
                                            weno5(), obstacle(shapes::ball(vec(0, t - 0.5), 0.3)));
    CHECK_ERROR(ray(times, 0.7, 0), "use trajectory()");
}

TEST_CASE("a filter sees a ridge that lies within a period") {
    const auto mass = dynamics([](auto push) { return vec(y, push); }, control({-1, 1})).avoiding();
    const auto exact = 0.8 - max(abs(x), abs(x + y * abs(y) / 2));
    const Solution value = sample(exact, grid(uniform(-1, 1, 100), uniform(-2.5, 2.5, 150)));
    std::mt19937 random(1); // NOLINT(cert-msc32-c,cert-msc51-cpp)
    std::uniform_real_distribution<double> place(-1, 1);
    for (const double period : {0.05, 0.1}) {
        const auto shield = safety_filter(mass, value, period);
        double least = 1;
        for (int k = 0; k < 20'000; ++k) {
            const Pair state{0.8 * place(random), 2 * place(random)};
            if (const auto decision = shield(state, {k % 2 == 0 ? 1.0 : -1.0}); decision.is_safe) {
                const double speed = state[1] + period * decision.control[0];
                const double end = state[0] + period * (state[1] + speed) / 2;
                least =
                    std::min(least, 0.8 - std::max(std::abs(end),
                                                   std::abs(end + speed * std::abs(speed) / 2)));
            }
        }
        CHECK(least > 0);
    }
}

TEST_CASE("a fast wall sweeps a front away, and a point is no origin for one") {
    for (const double speed : {30.0, 100.0, 3000.0}) {
        const auto wall = shapes::box(vec(speed * t - 2, -2), vec(speed * t - 1.7, 2));
        CHECK(earliest_arrival(drifter, shapes::ball(vec(-0.6, 0), 0.15), square(40), 3, weno5(),
                               obstacle(wall), print_warnings(false))(0.6, 0) == 3);
    }
    CHECK_ERROR(earliest_arrival(drifter, shapes::ball(vec(-0.6, 0), 0), square(20), 1, weno5()),
                "in place of a point");
}

TEST_CASE("a filter warns of a tube that is still growing") {
    const auto mass = dynamics([](auto push) { return vec(y, push); }, control({-1, 1})).avoiding();
    const auto plane = grid(uniform(-1, 1, 50), uniform(-2.5, 2.5, 50));
    detail::Monitor monitor; // Under one, warnings are not printed.
    const detail::Monitored quiet(&monitor);
    for (const double horizon : {0.3, 1.0, 5.0}) {
        const Solution tube = backward_tube(mass, 0.8 - abs(x), plane, horizon, weno5());
        // The longest way to stop takes the time 1.8.
        CHECK(safety_filter(mass, tube, 0.02).warnings().empty() == (horizon > 1.8));
    }
}
