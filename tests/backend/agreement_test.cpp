// The plain back end is the specification. This holds the SIMD one to it.

#include "backend/problems.hpp"

#include <hamlet/control.hpp>

using namespace compared;

namespace {

/// Takes what `solve` does.
void check_solve(const std::string& name, const auto&... arguments) {
    check_against_plain(name, [&](const auto&... more) { return solve(arguments..., more...); });
}

auto stop_after(std::size_t steps) {
    return observe([=](const auto& run) { return run.steps() < steps; });
}

} // namespace

TEST_CASE("the back ends agree on tensor grids") {
    on_tensor_grids([](const std::string& name, const auto& run, double tolerance) {
        check_against_plain(name, run, tolerance);
    });
}

TEST_CASE("they agree for every scheme") {
    const auto check = [](const std::string& name, const auto& method) {
        check_solve(name + "/ring", burgers, hump, ring(90), 0.05, method, cfl(0.4));
        check_solve(name + "/mixed", waves, kinked, tensor_grids(kinked).at("mixed"), 0.02, method,
                    cfl(0.4));
    };
    each_common_scheme(check);
    check("bare_kernel", kernel<3>().bare());
    check("upwind", upwind());
    check("bare_weno5", weno5().bare());
    check_solve("godunov", burgers, hump, ring(90), 0.05, weno5().with(godunov));
}

TEST_CASE("they agree with parts of a user's own, which take only packs") {
    const auto filter = [](const auto& stencil, const CellInfo& cell) -> Pack {
        return 1 / (1 + abs(stencil.third(1)) / cell.width);
    };
    const auto weights = [](const auto& stencil, const CellInfo&) {
        return std::array<Pack, 3>{1 / (1 + abs(stencil.third(0))), Pack(1.0),
                                   1 / (1 + abs(stencil.third(2)))};
    };
    const auto flux = [](const auto& h) -> Pack {
        std::array<Pack, 1> speeds = h.local_speeds();
        speeds[0] = max(speeds[0], Pack(0.5));
        return h.lax_friedrichs(speeds);
    };
    check_solve("own", burgers, hump, ring(90), 0.05,
                kernel<3>().with(filter).with(weights).with(flux));
}

TEST_CASE("they agree on lines that are short, split, or cut into windows") {
    for (const int cells : {11, 300, 7000}) {
        for (const int courant : {1, 200}) {
            const std::string name = std::to_string(cells) + "_" + std::to_string(courant);
            const double end = std::min(0.1, 3.0 * courant / cells);
            for (const auto& domain : {line(cells), ring(cells)}) {
                check_solve(name, burgers, sin(pi * x) / 2, domain, end, cfl(courant));
                check_solve("viscous_" + name, burgers == dxx(phi) / 20, sin(pi * x) / 2, domain,
                            end, cfl(courant));
            }
        }
    }
    const auto strip = uniform(-1, 1, 1500);
    check_solve("windows_across", waves, kinked, grid(strip, uniform(-1, 1, 6)), 0.002);
    check_solve("windows_along", waves, kinked, grid(uniform(-1, 1, 6), strip.periodic()), 0.002);
}

TEST_CASE("they agree on embedded and curvilinear grids") {
    const auto wall = kinked * cos(t);
    const auto side = uniform(-1, 1, 31).dirichlet(wall);
    const auto holed = embedded(grid(side, jagged(29).periodic()), 0.2 - x * x - y * y);
    const auto sheared = curvilinear(grid(side, geometric(-1, 1, 28, 2)), vec(x + y * y / 4, y));
    const auto check = [&](const std::string& name, double tolerance, const auto&... options) {
        const auto on = [&](const std::string& kind, const auto& data, const auto& domain) {
            check_against_plain(
                name + "/" + kind,
                [&](const auto&... more) {
                    return solve(waves, data, domain, 0.04, options..., more...);
                },
                tolerance);
        };
        on("open_disk", kinked, disk());
        on("disk", kinked, disk().dirichlet(wall));
        on("holed", kinked, holed.dirichlet(wall));
        on("polar", kinked, polar());
        on("sheared", kinked, sheared);
        on("nearly_plane", x - 2 * y + gentle / 5, polar());
    };
    check("kernel3", in_doubles, cfl(0.5));
    check("weno5", in_doubles, weno5());
    check("kernel3_float", in_floats, cfl(0.5), precision<float>);
    check_solve("diffusion/disk", viscous, gentle, disk().dirichlet(gentle), 0.04);
    check_solve("diffusion/open_disk", viscous, gentle, disk(), 0.04);
    check_solve("diffusion/polar", viscous, gentle, polar(), 0.04);
}

TEST_CASE("they agree on the D_0 series") {
    const auto series = kernel<3>().d0_series();
    for (const auto& entry : tensor_grids(gentle)) {
        if (entry.first != "robin") { // The series refuses it.
            check_solve(entry.first, viscous, gentle, entry.second, 0.02, series, time_step(0.005));
        }
    }
    check_solve("disk", viscous, gentle, disk().dirichlet(gentle), 0.02, series, time_step(0.005));
}

TEST_CASE("they agree where data is out of reach, and at a state constraint") {
    for (const Boundary& end : {dirichlet(9), state_constraint()}) {
        const auto walled = grid(uniform(0, 1, 60).ends(end, end));
        check_solve("smooth", burgers, x, walled, 0.2);
        check_solve("kinked", phi_t + abs(p), x, walled, 0.2);
    }
    check_solve("level", phi_t + max(p, 0), x, grid(uniform(0, 1, 60).dirichlet(9)), 0.2);
}

TEST_CASE("they agree on every safeguard, and on a tolerance") {
    const auto check = [](const char* safeguard, const auto&... arguments) {
        INFO(safeguard);
        const Solution u = solve(arguments...);
        const Solution expected = solve(arguments..., backend(plain));
        check_same(u, expected);
        CHECK(u.report().count(safeguard) > 0);
        CHECK(expected.report().count(safeguard) > 0);
    };
    const auto front = phi_t + where(abs(y) < 0.05, 0, 1 + 4 * x * x) * norm(grad(phi));
    const auto cone = norm(vec(x - 0.11, y + 0.53));
    check("barriers", front, cone, square(30), 0.5, cfl(0.5));
    check("local_widths", front, cone, square(30), 0.5, cfl(4));
    check("range", phi_t + p, where(abs(x - 0.013) < 0.4, 1, 0), ring(90), 0.3, cfl(2));
    check("local_widths", phi_t - y * p + x * q, gentle, disk(), 0.5, cfl(4));
    check("stable_fits", phi_t - y * p + x * q, gentle, disk(), 1.5, cfl(2));
    check("friction", phi_t + norm(grad(phi)) == 1, 0,
          embedded(square(20), x * x + y * y - 0.81).dirichlet(0), 16, cfl(2));
    check_solve("tolerance", burgers, sin(pi * x) / 2, ring(90), 0.1, tolerance(1e-6));
    check_solve("backward", waves, gentle, square(30), -0.1, start_time(0.1));
}

TEST_CASE("they agree on a tube, whose boxes come to rest") {
    const auto tube = phi_t + max(0, abs(p) + q / 2);
    check_solve("tube", tube, norm(vec(x - 0.11, y + 0.03)) - 0.3, square(70), 0.3, weno5(),
                at_least(0.2 - abs(x - 0.53) - abs(y)));
}

TEST_CASE("they agree in a narrow band") {
    const auto box =
        grid(uniform(-1, 1, 41).periodic(), uniform(-1, 1, 53).ends(neumann(0), outflow()));
    check_solve("band", phi_t + by_normal_speed(1 - 0.05 * curvature(phi)),
                norm(vec(x - 0.11, 1.3 * y + 0.03)) - 0.6, box, 1, narrow_band(), stop_after(30),
                at_least(0.1 - abs(x - 0.73) - abs(y)));
}
