#include "hunt/draw.hpp"
#include "support/paths.hpp"

#include <hamlet/steady.hpp>

#include <numeric>
#include <queue>

namespace {

using hunt::Draw;
using hunt::unless_within;

/// A medium with a current and two round walls on [-1, 1]², in plain doubles.
struct Map {
    explicit Map(Draw& draw, bool flows)
        : ripple(draw.maybe("ripple", 0.1, 0.6)), wave(draw.real(1, 5)),
          layer(draw.maybe("layer", 0.5, 4)), depth(draw.real(-0.5, 0.5)),
          current(flows ? draw.noted("current", draw.real(-0.25, 0.25)) : 0),
          wraps(draw.noted("wraps", draw.below(4) == 0)) {
        for (auto& wall : walls) {
            wall = {draw.real(-0.5, 0.5), draw.real(-0.5, 0.5), draw.maybe("wall", 0.1, 0.3)};
        }
        do {
            start = {draw.coin() ? draw.real(-1, 1) : -1, draw.below(3) > 0 ? draw.real(-1, 1) : 1};
            radius = draw.coin() ? 0 : draw.real(0, 0.2);
        } while (clearance(start[0], start[1]) < radius + 0.1);
        draw.notes << ", from " << start[0] << " " << start[1] << ", radius " << radius;
    }

    [[nodiscard]] double speed(double a, double b) const {
        return (1 + ripple * std::sin(pi * a) * std::cos(wave * b)) * (b < depth ? 1 + layer : 1);
    }

    [[nodiscard]] double clearance(double a, double b) const {
        double least = HUGE_VAL;
        for (const auto& [c, d, size] : walls) {
            least =
                std::min(least, std::hypot((wraps ? std::remainder(a, 2) : a) - c, b - d) - size);
        }
        return least;
    }

    /// The time that a straight move takes, or infinity through a wall.
    [[nodiscard]] double time(double a, double b, double across, double up) const {
        constexpr int pieces = 6;
        double sum = 0;
        for (int k = 0; k < pieces; ++k) {
            const double c = a + across * (k + 0.5) / pieces;
            const double d = b + up * (k + 0.5) / pieces;
            const double spare = pow<2>(speed(c, d)) - current * current;
            const double along = current * across;
            sum += clearance(c, d) < 0
                       ? HUGE_VAL
                       : (std::sqrt(along * along + spare * (across * across + up * up)) - along) /
                             spare;
        }
        return sum / pieces;
    }

    double ripple, wave, layer, depth, current;
    bool wraps;
    std::array<std::array<double, 3>, 2> walls{};
    std::array<double, 2> start{};
    double radius = 0;
};

constexpr int judge_cells = 80;

double judge_node(int k) {
    return 2.0 * k / judge_cells - 1;
}

/// Dijkstra's method with moves of up to four cells, whose directions miss the best by under 1%.
std::vector<double> dijkstra(const Map& map) {
    constexpr int side = judge_cells + 1;
    const auto number = [](int i, int j) {
        return static_cast<std::size_t>(i) * side + static_cast<std::size_t>(j);
    };
    std::vector<double> times(number(side, 0), HUGE_VAL);
    std::priority_queue<std::tuple<double, int, int>> open;
    const auto offer = [&](double time, int i, int j) {
        if (time < times[number(i, j)]) {
            times[number(i, j)] = time;
            open.emplace(-time, i, j);
        }
    };
    for (int k = 0; k < side * side; ++k) {
        const double away = judge_node(k / side) - map.start[0];
        const double a = map.wraps ? std::remainder(away, 2) : away;
        const double b = judge_node(k % side) - map.start[1];
        if (const double far = std::hypot(a, b); far < map.radius + 0.08) {
            const double part = far > map.radius ? map.radius / far : 1;
            offer(map.time(map.start[0] + part * a, map.start[1] + part * b, (1 - part) * a,
                           (1 - part) * b),
                  k / side, k % side);
        }
    }
    while (!open.empty()) {
        const auto [key, i, j] = open.top();
        open.pop();
        for (int k = 0; k < 81 && -key == times[number(i, j)]; ++k) {
            const int right = k / 9 - 4;
            const int up = k % 9 - 4;
            const int m = map.wraps ? (i + right + judge_cells) % judge_cells : i + right;
            if (std::gcd(right, up) == 1 && std::min(m, j + up) >= 0 &&
                std::max(m, j + up) < side && times[number(m, j + up)] > -key) {
                offer(map.time(judge_node(i), judge_node(j), 2.0 * right / judge_cells,
                               2.0 * up / judge_cells) -
                          key,
                      m, j + up);
            }
        }
    }
    return times;
}

std::string judge_times(Draw& draw, bool flows) {
    const Map map(draw, flows);
    const double unit = draw.unit("length");
    const double pace = draw.unit("speed");
    const int spacing = draw.noted("spacing", draw.below(3));
    const int rows = draw.noted("rows", draw.coin() ? 80 : 240);
    const Axis across = hunt::axis_of(spacing, unit, 80);
    const auto box =
        grid(map.wraps ? across.periodic() : across, hunt::axis_of(spacing, unit, rows));
    const auto speed = pace * (1 + map.ripple * sin(pi * x / unit) * cos(map.wave * y / unit)) *
                       where(y < map.depth * unit, 1 + map.layer, 1);
    const auto disk = [&](double a, double b, double size) {
        return shapes::ball(vec(a * unit, b * unit), size * unit);
    };
    const auto walls = min(std::apply(disk, map.walls[0]), std::apply(disk, map.walls[1]));
    const auto origin = disk(map.start[0], map.start[1], map.radius);
    const Solution times = flows ? steady(speed * norm(grad(phi)) + pace * map.current * p - 1, 0,
                                          box, source(origin), obstacle(walls))
                           : draw.noted("embedded", draw.coin())
                               ? arrival_time(speed, origin, embedded(box, -walls), 1e30)
                               : arrival_time(speed, origin, box, 1e30, obstacle(walls));
    const std::vector<double> judged = dijkstra(map);
    // A wall, a jump or an unfactored point may each be a cell out of place, at the least speed.
    const double cell =
        (spacing == 0 ? 1 : 1.9) * 2 / 80 / (1 - map.ripple - std::abs(map.current));
    double excess = 0;
    double lateness = 0;
    std::string fault;
    for (std::size_t k = 0; k < judged.size(); k += 7) {
        const double a = judge_node(static_cast<int>(k) / (judge_cells + 1));
        const double b = judge_node(static_cast<int>(k) % (judge_cells + 1));
        if (judged[k] == HUGE_VAL || map.clearance(a, b) < 0.06) {
            continue;
        }
        const double found = times(a * unit, b * unit) * pace / unit;
        excess =
            detail::math::greater(excess, (std::abs(found - judged[k]) - 0.01 * judged[k]) / cell);
        if (!flows && k % 91 == 0) {
            const auto way = ray(times, a * unit, b * unit);
            const auto speed_at = [&](double c, double d) {
                return unit * map.speed(c / unit, d / unit);
            };
            lateness =
                std::max(lateness, (time_along(way.path(), speed_at) - 1.02 * judged[k]) / cell);
            if (!way.arrived || least_along(way.path(), [&](double c, double d) {
                                    return map.clearance(c / unit, d / unit);
                                }) < -1e-9) {
                fault = "a ray is lost, or in a wall. ";
            }
        }
    }
    return fault + unless_within("the error in cells", excess, 2) +
           unless_within("a ray's delay in cells", lateness, 1);
}

/// ẋ = drift + u with |u| ≤ most, at the cost effort u² + height, which may stop for `fee` and be
/// shaken.
struct Plant {
    explicit Plant(Draw& draw)
        : rate(draw.noted("rate", draw.real(0.5, 3))), most(draw.real(0.6, 2)),
          drift(draw.maybe("drift", -0.5, 0.5)), effort(draw.maybe("effort", 0.1, 1)),
          wave(draw.noted("wave", 1 + draw.below(3))), shift(draw.real(0, 6)),
          fee(draw.coin() ? draw.noted("fee", draw.real(0, 0.5)) : 9),
          wraps(draw.noted("wraps", draw.coin())),
          shake(wraps ? draw.maybe("noise", 0.05, 0.2) : 0) {}

    double rate, most, drift, effort;
    int wave;
    double shift, fee;
    bool wraps;
    double shake;
};

/// Value iteration on the Markov chain that steps a cell either way, with 41 controls. It is of
/// first order.
std::vector<double> value_iteration(const Plant& plant, std::size_t cells) {
    const double h = 2.0 / static_cast<double>(cells);
    const std::size_t size = plant.wraps ? cells : cells + 1;
    std::vector<double> value(size);
    for (double change = 1; change > 1e-7;) {
        change = 0;
        for (std::size_t k = 0; k < 2 * size; ++k) {
            const std::size_t i = k < size ? k : 2 * size - 1 - k;
            const double at = h * static_cast<double>(i) - 1;
            const double height = std::sin(plant.wave * pi * at + plant.shift);
            const double flow = plant.drift * std::cos(pi * at);
            double best = plant.fee;
            for (int c = -20; c <= 21; ++c) {
                const double u = c == 21 ? -flow : plant.most * c / 20;
                const double up = std::max(flow + u, 0.0) / h + pow<2>(plant.shake / h) / 2;
                const double down = std::max(-flow - u, 0.0) / h + pow<2>(plant.shake / h) / 2;
                if (plant.wraps || ((i > 0 || down == 0) && (i < cells || up == 0))) {
                    best =
                        std::min(best, (plant.effort * u * u + height + up * value[(i + 1) % size] +
                                        down * value[(i + size - 1) % size]) /
                                           (plant.rate + up + down));
                }
            }
            change = std::max(change, std::abs(best - std::exchange(value[i], best)));
        }
    }
    return value;
}

std::string judge_values(Draw& draw) {
    const Plant plant(draw);
    const double unit = draw.unit("length");
    const double price = draw.unit("price");
    const bool gains = draw.noted("maximises", draw.coin());
    const Axis axis = hunt::axis_of(draw.noted("spacing", draw.below(3)), unit, 300);
    const auto system = dynamics(
        [&](auto u) { return unit * (u + plant.drift * cos(pi * x / unit)); },
        control({-plant.most, plant.most}), running_cost([&](auto u) {
            return price * (plant.effort * u * u + sin(plant.wave * pi * x / unit + plant.shift));
        }),
        noise(unit * plant.shake), discount(plant.rate));
    const auto domain = grid(plant.wraps ? axis.periodic() : axis.state_constraint());
    const double sign = gains ? -1 : 1;
    // -φ solves the same equation with every sign turned.
    const auto turned = detail::map_leaves<detail::leaf::solution>(
        detail::expand<1>(system.hamiltonian()), [&](auto leaf) { return sign * leaf; });
    const Solution value = steady(
        -sign * turned, price * draw.maybe("guess", -9, 9) * sin(7 * x / unit), domain,
        at_most(price * (gains ? 1e9 : plant.fee)), at_least(-price * (gains ? plant.fee : 1e9)));
    constexpr std::size_t cells = 200;
    const std::vector<double> judged = value_iteration(plant, cells);
    double error = 0;
    for (std::size_t k = 0; k < judged.size(); ++k) {
        const double at = 2.0 * static_cast<double>(k) / cells - 1;
        error = detail::math::greater(error, std::abs(sign * value(unit * at) / price - judged[k]));
    }
    // The judge may place each cost a cell away, over a time of one over the rate.
    return unless_within("the error", error, plant.wave * pi * 2 / cells / plant.rate) +
           unless_within("the iterations", static_cast<double>(value.steps()), 60);
}

} // namespace

TEST_CASE("arrival times and rays, against Dijkstra's method") {
    hunt::hunt(16, [](Draw& draw) { return judge_times(draw, false); });
}

TEST_CASE("times in a current, against Dijkstra's method") {
    hunt::hunt(6, [](Draw& draw) { return judge_times(draw, true); });
}

TEST_CASE("discounted values, against value iteration") {
    hunt::hunt(20, judge_values);
}
