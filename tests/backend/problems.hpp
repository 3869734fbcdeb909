#pragma once

// The problems on which the back ends are compared. Between them they take every path through the
// operator.

#include "support/test.hpp"

#include <map>

namespace compared {

/// What the manual promises across back ends, builds and numbers of ranks.
inline constexpr double in_doubles = 1e-10;
/// Some hundred roundings of a float.
inline constexpr double in_floats = 2e-5;

/// Holds a solution to the plain back end's, with its steps and the safeguards that shaped them.
/// The limiters' counts are left out, since a rounding error can decide whether a cut is counted.
inline void check_same(const Solution& u, const Solution& expected, double tolerance = in_doubles,
                       const std::string& name = "simd") {
    CHECK(expected.report().backend == "plain");
    CHECK(u.report().backend == name);
    CHECK(u.steps() > 0);
    CHECK(u.steps() == expected.steps());
    CHECK(u.report().redone_steps == expected.report().redone_steps);
    for (const char* safeguard :
         {"local_widths", "kink_guard", "friction", "stable_fits", "stand_in", "split_step"}) {
        CHECK(u.report().count(safeguard) == expected.report().count(safeguard));
    }
    CHECK(difference_inside(u, expected) < tolerance);
}

/// `run` takes more options.
void check_against_plain(const std::string& name, const auto& run, double tolerance = in_doubles) {
    INFO(name);
    check_same(run(), run(backend(plain)), tolerance);
}

/// Calls `check(name, scheme)` for the schemes on which every back end is compared.
void each_common_scheme(const auto& check) {
    check("kernel1", kernel<1>());
    check("kernel2", kernel<2>());
    check("earlier", earlier_scheme());
    check("paper", paper_scheme());
    check("sines", kernel<3>().tension({0, 0.5}));
    check("ten_stages", kernel<3>().with(ssp_rk_10_4));
    check("eno2", eno2());
    check("eno3", eno3());
    check("weno3", weno3());
    check("glf", weno5().with(glf));
    check("axis_llf", weno5().with(axis_llf));
}

inline const auto burgers = phi_t + pow<2>(p + 1) / 2;
/// Its H is not convex, its speeds change, and its waves come in through open ends.
inline const auto waves = phi_t + sin(p + q) + x * p - y * q + phi / 4;
inline const auto viscous = phi_t + p * q == laplacian(phi) / 3;
inline const auto flow = phi_t == curvature(phi) * norm(grad(phi));

inline const auto hump = sin(pi * x + 0.3) / 2 - abs(sin(pi * (x - 0.13) / 2)) / 3;
inline const auto kinked = sin(pi * x + 0.3) * cos(pi * y) / 2 - abs(sin(pi * (y - 0.13) / 2));
inline const auto gentle = sin(pi * x + 0.2) * cos(pi * y) / 10;

/// Widths that jump by factors of up to 12, so that stencils pass over nodes.
inline Axis jagged(int cells) {
    std::vector<double> edges{0};
    for (int cell = 0; cell < cells; ++cell) {
        edges.push_back(edges.back() + std::pow(12.0, (cell * 37 % 101) / 100.0));
    }
    for (double& edge : edges) {
        edge = 2 * edge / edges.back() - 1;
    }
    return nodes(edges);
}

/// Tensor grids with every kind of end and of spacing. Dirichlet data begins as `start`.
std::map<std::string, Grid<2>> tensor_grids(const auto& start) {
    const auto wall = start * cos(t);
    const auto callable = [u = sample(start, square(50))](double a, double b, double time) {
        return u(a, b) + time / 5;
    };
    const Axis even = uniform(-1, 1, 42);
    const Axis graded = geometric(-1, 1, 46, 4);
    return {{"walls", grid(even.dirichlet(wall), uniform(-1, 1, 37).neumann(0.03 * x * t))},
            {"mixed", grid(even.ends(neumann(0.2 * cos(y + t)), outflow()),
                           graded.ends(outflow(), dirichlet(callable)))},
            {"graded", grid(geometric(-1, 1, 41, 2).periodic(), graded)},
            {"robin",
             grid(even.ends(robin(2, -1, wall), robin(1, 2, 0)), uniform(-1, 1, 37).periodic())},
            {"jagged", grid(jagged(43).ends(dirichlet(wall), outflow()), jagged(45).periodic())}};
}

inline auto cylinder() {
    return grid(uniform(-1, 1, 41).periodic(), uniform(-1, 1, 38));
}

inline auto disk() {
    return embedded(square(33), x * x + y * y - 0.8);
}

inline auto polar() {
    return curvilinear(grid(uniform(0.5, 1, 12).ends(neumann(x * t), outflow()),
                            uniform(0, 2 * pi, 50).periodic()),
                       vec(x * cos(y), x * sin(y)));
}

/// Calls `check(name, run, tolerance)` for the problems that can also run on ranks. `run` takes
/// more options.
void on_tensor_grids(const auto& check) {
    const auto twelve = observe([](const auto& run) { return run.steps() < 12; });
    const auto on_each = [&](const std::string& name, double tolerance, const auto&... options) {
        auto domains = tensor_grids(kinked);
        domains.emplace("cylinder", cylinder());
        for (const auto& entry : domains) {
            check(
                name + "/" + entry.first,
                [&](const auto&... more) {
                    return solve(waves, kinked, entry.second, 1, twelve, options..., more...);
                },
                tolerance);
        }
    };
    on_each("kernel3", in_doubles, cfl(0.5));
    on_each("kernel3_long", in_doubles, cfl(6));
    on_each("weno5", in_doubles, weno5());
    on_each("kernel3_float", in_floats, cfl(0.5), precision<float>);
    on_each("weno5_float", in_floats, weno5(), precision<float>);

    for (const auto& entry : tensor_grids(gentle)) {
        for (const int courant : {1, 40}) {
            check(
                "diffusion_" + std::to_string(courant) + "/" + entry.first,
                [&](const auto&... more) {
                    return solve(viscous, gentle, entry.second, courant / 100.0, cfl(courant),
                                 print_warnings(false), more...);
                },
                in_doubles);
        }
    }
    const auto blob = pow<2>(x - 0.1) + 2 * pow<2>(y + x / 3) + sin(pi * x) / 5;
    for (const auto& entry : tensor_grids(blob)) {
        check(
            "curvature/" + entry.first,
            [&](const auto&... more) {
                return solve(flow, blob, entry.second, 1, weno5(), twelve, more...);
            },
            in_doubles);
    }
    for (const auto& entry :
         std::map<std::string, Axis>{{"ring", uniform(-1, 1, 203).periodic()},
                                     {"graded", geometric(-1, 1, 150, 30)},
                                     {"jagged", jagged(203).dirichlet(hump - t)}}) {
        check(
            "kernel3_line/" + entry.first,
            [&](const auto&... more) {
                return solve(burgers, hump, grid(entry.second), 1, twelve, cfl(3), more...);
            },
            in_doubles);
    }
    const auto box = grid(uniform(-1, 1, 23).periodic(), uniform(-1, 1, 21), uniform(-1, 1, 18));
    check(
        "kernel3/box",
        [&](const auto&... more) {
            return solve(waves + z * r, kinked * cos(z), box, 1, twelve, at_least(t * x - 1),
                         more...);
        },
        in_doubles);
}

/// Calls `visit(name, stepper)` for the runs whose checkpoints are stored in tests/io.
void start_stored_runs(const auto& visit, const auto&... more) {
    const auto side = uniform(-1, 1, 12).ends(dirichlet(kinked * cos(t)), outflow());
    const auto other = geometric(-1, 1, 11, 2).ends(outflow(), neumann(x * t));
    visit("boundary_data", stepper(waves, kinked, grid(side, other), 0.4, cfl(1), more...));
    visit("diffusion", stepper(viscous, kinked, grid(side, other), 0.4, cfl(1), more...));
    visit("curvature", stepper(flow, kinked, grid(side, other), 0.04, weno5(), more...));
    const auto holed = embedded(grid(side.dirichlet(gentle), side.neumann(x)), 0.2 - x * x - y * y);
    visit("embedded_diffusion", stepper(viscous, gentle, holed.dirichlet(gentle), 0.4, more...));
    visit("curvilinear",
          stepper(waves, kinked, curvilinear(grid(side, other), vec(x + y * y / 4, y)), 0.4,
                  more...));
    visit("uniform", stepper(waves, kinked, square(12), 0.4, more...));
}

} // namespace compared
