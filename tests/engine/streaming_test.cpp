// Holds the paths that store no slopes, and those that cut a line up, to the plain back end.

#include "memory.hpp"

#include "support/test.hpp"

namespace {

/// NaN unless both are NaN just outside the domain.
double apart(const Solution& a, const Solution& b) {
    const auto filled = [](const Solution& u) {
        std::vector<double> values(u.values().begin(), u.values().end());
        for (std::size_t node = 0; u.is_embedded() && node < values.size(); ++node) {
            values[node] = u.holds(node) ? values[node] : (std::isnan(values[node]) ? 0 : NAN);
        }
        return values;
    };
    return largest_difference(filled(a), filled(b));
}

void check_against_general(const auto& equation, const auto& data, const auto& domain,
                           const auto& method) {
    double narrowest = 1;
    for (const Axis& axis : domain.box().axes()) {
        narrowest = std::min(narrowest, detail::mean_spacing(axis));
    }
    const double end = 3 * narrowest;
    // The thinnest parts of the embedded domains are meant to be too small for the grid.
    const auto run = [&](const auto& option) {
        return solve(equation, data, domain, end, method, option,
                     print_warnings(!detail::Mesh(domain).is_embedded()));
    };
    const Solution streamed = run(threads(1));
    CHECK(streamed.steps() > 3);
    CHECK(apart(streamed, run(backend(plain))) < 1e-11);
    CHECK(apart(streamed, run(threads(3))) == 0);
}

/// Bounded, with a crowd of narrow cells at each end.
Axis slivered() {
    std::vector<double> positions;
    for (int k = 0; k <= 90; ++k) {
        positions.push_back(k <= 20 ? -1 + 1e-4 * k
                                    : (k < 70 ? (k - 45) / 25.0 : 1 - 1e-4 * (90 - k)));
    }
    return nodes(positions);
}

const auto wavy = phi_t + sin(p + q) + x * q / 3;
const auto kinked = abs(sin(pi * x)) - cos(pi * y) * sin(pi * x + 1);

} // namespace

TEST_CASE("in 2D a solve peaks at three values a node with weno5(), and at four with the kernel") {
    const auto domain = square(2047);
    const auto values = [&](const auto& method) {
        return bench::peak_bytes([&] { solve(wavy, x * y, domain, 1e-6, method, threads(1)); }) /
               static_cast<double>(sizeof(double) * domain.size());
    };
    CHECK(values(weno5()) < 3.3);
    CHECK(values(kernel<3>()) < 4.3);
}

TEST_CASE("rows of every length, with both kinds of ends") {
    for (const auto& [across, along] : {std::pair{4, 4}, {21, 7}, {5, 1100}, {70, 17}}) {

        const auto first = uniform(-1, 1, across);
        const auto last = uniform(-1, 1, along);
        for (const auto& domain :
             {grid(first, last), grid(first.periodic(), last), grid(first, last.periodic())}) {
            check_against_general(wavy, kinked, domain, weno5());
            check_against_general(wavy, kinked, domain, kernel<3>());
        }
    }
}

TEST_CASE("graded axes stream too, with boundary data, and store no slope") {
    const Axis first = geometric(-1, 1, 21, 5).ends(dirichlet(kinked), neumann(x));
    for (const auto& domain :
         {grid(first, geometric(-1, 1, 530, 0.5)), grid(first, uniform(-1, 1, 13).periodic()),
          grid(geometric(-1, 1, 9, 2).periodic(), first)}) {
        check_against_general(wavy, kinked, domain, weno5());
        check_against_general(wavy, kinked, domain, weno3());
    }
    const Axis side = geometric(-1, 1, 2047, 10).dirichlet(kinked);
    // Speeds that vary with the place would add the fields of the safeguard at walls.
    const auto run = [&] {
        solve(phi_t + sin(p + q), kinked, grid(side, side), 1e-6, weno5(), threads(1));
    };
    CHECK(bench::peak_bytes(run) / (sizeof(double) * 2048 * 2048) < 4);
}

TEST_CASE("embedded domains stream, with segments of every length, on faces and across seams") {
    const Axis open = uniform(-1, 1, 47);
    const Axis given = uniform(-1, 1, 90).ends(dirichlet(kinked), neumann(x));
    // Two horns that thin out to nothing, and a hole that is wider than a pack.
    const auto moon = max(x * x + y * y - 1.1, 0.7 - pow<2>(x - 0.25) - pow<2>(y + 0.1));
    for (const auto& box : {grid(open, given), grid(given, open.periodic()),
                            grid(open.periodic(), Axis(uniform(-1, 1, 90).periodic()))}) {
        check_against_general(wavy, kinked, embedded(box, moon), weno5());
        check_against_general(wavy, kinked, embedded(box, -moon).dirichlet(kinked), weno5());
        check_against_general(wavy, kinked, embedded(box, 0.1 - x * x - y * y), weno3());
    }
    const auto flat = embedded(grid(open, open), moon);
    check_against_general(phi_t + p * p / 2, kinked, flat, weno5().with(ssp_rk_10_4));
    check_against_general(phi_t + p, abs(x), embedded(line(3000), sin(200 * x * x)), weno5());
    const auto shell = abs(x * x + y * y + z * z - 0.6) - 0.3;
    check_against_general(wavy + z * r, kinked * cos(z),
                          embedded(grid(uniform(-1, 1, 24), uniform(-1, 1, 26), open), shell),
                          weno5());

    const auto disk = embedded(square(2047), x * x + y * y - 0.9);
    const auto run = [&] { solve(phi_t + sin(p + q), kinked, disk, 1e-6, weno5(), threads(1)); };
    CHECK(bench::peak_bytes(run) / (sizeof(double) * 2048 * 2048) < 4);
}

TEST_CASE("one long line") {
    for (const auto& domain : {line(5000), ring(5000), line(13001)}) {
        check_against_general(phi_t + p * p / 2, abs(sin(pi * x)), domain, weno5());
        check_against_general(phi_t + p * p / 2, abs(sin(pi * x)), domain, kernel<3>());
    }
}

TEST_CASE("three axes, in several boxes along each, with a rule that has no shared form") {
    const auto domain =
        grid(uniform(-1, 1, 16), uniform(-1, 1, 33).periodic(), uniform(-1, 1, 515));
    check_against_general(phi_t + p * q + r, kinked * cos(z), domain, weno3());
}

TEST_CASE("short rows, which are taken in sheets, with each kind of end across them") {
    const Axis open = uniform(-1, 1, 58);
    for (const Axis& middle : {open, open.periodic(), open.dirichlet(kinked)}) {
        const auto domain = grid(uniform(-1, 1, 9), middle, Axis(uniform(-1, 1, 10)));
        check_against_general(wavy + z * r, kinked * cos(z), domain, weno5());
    }
}

TEST_CASE("WENO5 gives the same in units that need its scale and in those that do not") {
    const auto run = [](double unit, auto digits) {
        const Solution u = solve(phi_t + p - q, unit * kinked, square(30), 0.2, weno5(), digits);
        std::vector<double> values(u.values().begin(), u.values().end());
        std::ranges::transform(values, values.begin(), [=](double v) { return v / unit; });
        return values;
    };
    for (const int power : {-200, -29, 29, 200}) {
        CHECK(largest_difference(run(std::ldexp(1, power), precision<double>),
                                 run(1, precision<double>)) < 1e-14);
    }
    for (const int power : {-40, -8, 7, 40}) {
        CHECK(largest_difference(run(std::ldexp(1, power), precision<float>),
                                 run(1, precision<float>)) < 1e-6);
    }
}

TEST_CASE("the same on graded axes") {
    const auto domain = grid(geometric(-1, 1, 30, 0.5), geometric(-1, 1, 30, 3));
    const auto run = [&](double unit) {
        const Solution u = solve(phi_t + p - q, unit * kinked, domain, 0.2, weno5());
        std::vector<double> values(u.values().begin(), u.values().end());
        std::ranges::transform(values, values.begin(), [=](double v) { return v / unit; });
        return values;
    };
    // Those that need it take the rule as its formula has it, which rounds differently.
    for (const int power : {-200, -29, 29, 200}) {
        CHECK(largest_difference(run(std::ldexp(1, power)), run(1)) < 1e-11);
    }
}

TEST_CASE("floats hold the weights of a checkerboard on the most unequal cells that stream") {
    std::vector<double> positions{0};
    for (int cell = 0; cell < 20; ++cell) {
        positions.push_back(positions.back() + (cell % 3 == 2 ? 1 : 0.25));
    }
    const auto domain = grid(nodes(positions), uniform(0, 1, 4).periodic());
    std::vector<double> values;
    for (std::size_t node = 0; node < domain.size(); ++node) {
        values.push_back(node / 4 % 2 == 0 ? 511 : -511); // The most that needs no scale.
    }
    const auto run = [&](auto digits) {
        return solve(phi_t + p, Solution(domain, values), domain, 0.1, weno5(), digits);
    };
    // Some hundred roundings of a float.
    CHECK(largest_difference(run(precision<float>), run(precision<double>)) < 2e-5 * 511);
}

TEST_CASE("stencils that pass over nodes reach across the segments of a line") {
    for (const Axis& axis : {geometric(-1, 1, 700, 1e3).periodic(),
                             geometric(-1, 1, 4200, 1e-2).periodic(), slivered()}) {
        const auto run = [&](const auto& domain) {
            return solve(phi_t + p, sin(pi * x), domain, 0.1, time_step(0.01));
        };
        const Solution split = run(grid(axis));
        const Solution whole = run(grid(axis, uniform(0, 1, 4).periodic()));
        CHECK(error_of<1>(split, [&](double s) { return whole(s, 0); }) < 1e-10);
    }
}
