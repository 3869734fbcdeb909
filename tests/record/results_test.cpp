#include "record/problems.hpp"

using namespace recorded;

TEST_CASE("tensor grids give the recorded results") {
    solve_on_tensor_grids(check_recorded);
}

TEST_CASE("so does every scheme") {
    const auto check = [](const std::string& name, const auto& method) {
        check_recorded(name + "/ring", solve(burgers, hump, ring(90), 0.05, method, cfl(0.4)));
        check_recorded(name + "/mixed", solve(waves, kinked, tensor_grids(kinked).at("mixed"), 0.02,
                                              method, cfl(0.4)));
    };
    check("kernel1", kernel<1>());
    check("kernel2", kernel<2>());
    check("earlier", earlier_scheme());
    check("paper", paper_scheme());
    check("sines", kernel<3>().tension({0, 0.5}));
    check("ten_stages", kernel<3>().with(ssp_rk_10_4));
    check("upwind", upwind());
    check("eno2", eno2());
    check("eno3", eno3());
    check("weno3", weno3());
    check("glf", weno5().with(glf));
    check("axis_llf", weno5().with(axis_llf));
    check_recorded("godunov", solve(burgers, hump, ring(90), 0.05, weno5().with(godunov)));
}

TEST_CASE("so do lines that are short, split, or cut into windows") {
    for (const int cells : {11, 300, 7000}) {
        for (const int courant : {1, 200}) {
            const std::string name = std::to_string(cells) + "_" + std::to_string(courant);
            const double end = std::min(0.1, 3.0 * courant / cells);
            for (const auto& [kind, domain] :
                 {std::pair{"line_", line(cells)}, {"ring_", ring(cells)}}) {
                check_recorded(kind + name,
                               solve(burgers, sin(pi * x) / 2, domain, end, cfl(courant)));
                check_recorded(
                    "viscous_" + (kind + name),
                    solve(burgers == dxx(phi) / 20, sin(pi * x) / 2, domain, end, cfl(courant)));
            }
        }
    }
    const auto strip = uniform(-1, 1, 1500);
    check_recorded("windows_across", solve(waves, kinked, grid(strip, uniform(-1, 1, 6)), 0.002));
    check_recorded("windows_along",
                   solve(waves, kinked, grid(uniform(-1, 1, 6), strip.periodic()), 0.002));
}

TEST_CASE("so do embedded and curvilinear grids") {
    const auto wall = kinked * cos(t);
    const auto side = uniform(-1, 1, 31).dirichlet(wall);
    const auto holed = embedded(grid(side, jagged(29).periodic()), 0.2 - x * x - y * y);
    const auto sheared = curvilinear(grid(side, geometric(-1, 1, 28, 2)), vec(x + y * y / 4, y));
    const auto check = [&](const std::string& name, double tolerance, const auto&... options) {
        const auto run = [&](const std::string& kind, const auto& data, const auto& domain) {
            check_recorded(name + "/" + kind, solve(waves, data, domain, 0.04, options...),
                           tolerance);
        };
        run("open_disk", kinked, disk());
        run("disk", kinked, disk().dirichlet(wall));
        run("holed", kinked, holed.dirichlet(wall));
        run("polar", kinked, polar());
        run("sheared", kinked, sheared);
        run("nearly_plane", x - 2 * y + gentle / 5, polar());
    };
    check("kernel3", in_doubles, cfl(0.5));
    check("weno5", in_doubles, weno5());
    check("kernel3_float", in_floats, cfl(0.5), precision<float>);
    check_recorded("diffusion/disk", solve(viscous, gentle, disk().dirichlet(gentle), 0.04));
    check_recorded("diffusion/open_disk", solve(viscous, gentle, disk(), 0.04));
}

TEST_CASE("so does data that is out of reach") {
    const auto walled = grid(uniform(0, 1, 60).dirichlet(9));
    check_recorded("wall/smooth", solve(burgers, x, walled, 0.2));
    // These two were recorded from a search for a minimum, which is good to the root of the
    // rounding.
    constexpr double at_a_minimum = 1e-6;
    check_recorded("wall/kinked", solve(phi_t + abs(p), x, walled, 0.2), at_a_minimum);
    check_recorded("wall/level", solve(phi_t + max(p, 0), x, walled, 0.2), at_a_minimum);
}
