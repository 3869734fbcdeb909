// A driver heads for a pillar at full throttle, in a gusty wind. A safety filter changes the
// steering and the throttle as little as keeps the car off the pillar, and within its range of
// speeds.
//
//     x′ = v cos θ + d₁,  y′ = v sin θ + d₂,  θ′ = ω,  v′ = a,  |ω|, |a| ≤ 1,  |d| ≤ 0.1

#include "support/example.hpp"

#include <hamlet/control.hpp>

#include <random>

int main() {
    const auto v = coordinate<3>;
    const auto motion = [=](auto turn, auto throttle, auto a, auto b) {
        return vec(v * cos(z) + a, v * sin(z) + b, turn, throttle);
    };
    const auto car = dynamics(motion, control(sets::box(interval{-1, 1}, interval{-1, 1})),
                              disturbance(sets::ball<2>(0.1)))
                         .avoiding();
    const auto pillar = shapes::ball(vec(0, 0), 0.6);
    const auto crash = shapes::union_of(pillar, 0.8 - abs(v - 1));
    const auto side = uniform(-3, 3, 30);
    const auto states = grid(side, side, uniform(-pi, pi, 24).periodic(), uniform(-0.2, 2.2, 12));
    const Solution tube = backward_tube(car, crash, states, 4, weno5(), cfl(1));
    constexpr double period = 0.04;
    const auto shield = safety_filter(car, tube, period);

    std::mt19937 random(1); // NOLINT(cert-msc32-c,cert-msc51-cpp)
    const auto draw = [&](double low, double high) {
        return std::uniform_real_distribution(low, high)(random);
    };
    std::vector<Track> paths;
    int crashes = 0;
    double nearest = HUGE_VAL;
    for (int run = 0; run < 10'000;) {
        std::array state{draw(-3, 3), draw(-3, 3), draw(-pi, pi), draw(0.2, 1.8)};
        if (!shield(state, {0, 0}).is_safe) {
            continue;
        }
        Track path;
        bool has_crashed = false;
        for (int step = 0; step < 150 && std::hypot(state[0], state[1]) < 4.5; ++step) {
            const double away = std::hypot(state[0], state[1]);
            const double bearing =
                std::remainder(std::atan2(-state[1], -state[0]) - state[2], 2 * pi);
            // The wind is the game's best in half of the runs, and blows at the pillar in the
            // others.
            auto inputs = car.optimal(state, tube, OffGrid::nearest);
            if (run % 2 == 0) {
                inputs.disturbance = {-0.1 * state[0] / away, -0.1 * state[1] / away};
            }
            inputs.control = shield(state, {5 * bearing, 1}, OffGrid::nearest).control;
            for (int part = 0; part < 4; ++part) {
                const auto rate = car.velocity(state, inputs);
                std::ranges::transform(state, rate, state.begin(),
                                       [](double own, double by) { return own + period / 4 * by; });
                nearest = std::min(nearest, std::hypot(state[0], state[1]) - 0.6);
                has_crashed = has_crashed || std::hypot(state[0], state[1]) < 0.6 ||
                              std::abs(state[3] - 1) > 0.8;
            }
            path.points.push_back({state[0], state[1]});
        }
        crashes += has_crashed ? 1 : 0;
        if (run++ < 6) {
            paths.push_back(path);
        }
    }

    const Solution east = slice_at(tube, 2, 0);
    save({zero_level({{slice_at(east, 2, 0.5), "v = 0.5"}, {slice_at(east, 2, 1.5), "v = 1.5"}},
                     "The tube, heading east"),
          zero_level({{sample(pillar, grid(side, side)), "The pillar"}}, "Filtered runs", paths)},
         "safety_filter.png");
    std::printf("The margin is %.2f, and the car comes within %.2f of the pillar.\n",
                shield.margin(), nearest);
    Checks check;
    check.that("None of 10,000 runs from safe states crashes", crashes == 0);
    return check.status();
}
