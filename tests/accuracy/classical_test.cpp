// The classical schemes, and the order of every preset.

#include "support/meshes.hpp"
#include "support/test.hpp"

namespace {

const auto wave = sin(pi * (x - t));

void for_each_classical(const auto& visit) {
    std::apply([&](auto... methods) { (visit(methods), ...); },
               std::tuple(upwind(), eno2(), eno3(), weno3(), weno5()));
}

double advection_order(const std::function<Axis(int)>& axis, const auto&... options) {
    return order_from(160, [&](int cells) {
        return error_from(phi_t + p, wave, grid(axis(cells)), 1, options...);
    });
}

void check_order(const auto& method, int declared, double courant) {
    INFO(explain(phi_t + p, method));
    CHECK(order_of(method) == declared);
    const auto even = [](int cells) { return uniform(-1, 1, cells).periodic(); };
    CHECK(std::abs(advection_order(even, method, cfl(courant)) - declared) < 0.15);
}

/// Jiang and Peng's derivative from the left, as the textbooks have it.
double textbook_weno5(const std::array<double, 5>& v) {
    const auto square = [](double a) { return a * a; };
    const std::array rough{
        13.0 / 12 * square(v[0] - 2 * v[1] + v[2]) + square(v[0] - 4 * v[1] + 3 * v[2]) / 4,
        13.0 / 12 * square(v[1] - 2 * v[2] + v[3]) + square(v[1] - v[3]) / 4,
        13.0 / 12 * square(v[2] - 2 * v[3] + v[4]) + square(3 * v[2] - 4 * v[3] + v[4]) / 4};
    const double epsilon = 1e-6 * square(std::ranges::max(v, {}, square));
    const std::array a{0.1 / square(rough[0] + epsilon), 0.6 / square(rough[1] + epsilon),
                       0.3 / square(rough[2] + epsilon)};
    return (a[0] * (2 * v[0] - 7 * v[1] + 11 * v[2]) + a[1] * (5 * v[2] - v[1] + 2 * v[3]) +
            a[2] * (2 * v[2] + 5 * v[3] - v[4])) /
           (6 * (a[0] + a[1] + a[2]));
}

} // namespace

TEST_CASE("every scheme has its declared order") {
    check_order(upwind(), 1, 0.5);
    check_order(eno2(), 2, 0.5);
    check_order(eno3(), 3, 0.5);
    check_order(weno3(), 3, 0.5);
    check_order(weno5(), 3, 1);
    check_order(weno5().with(ssp_rk_4_3), 3, 1.5);
    check_order(weno5().with(ssp_rk_10_4), 4, 3);
    check_order(kernel<1>().beta(1), 1, 1);
    check_order(kernel<2>(), 2, 1);
    check_order(kernel<3>(), 3, 0.8);
    check_order(kernel<3>().with(ssp_rk_10_4), 4, 6);
}

TEST_CASE("each derivative has its order on rough axes, and up to four at every kind of end") {
    for_each_classical([](auto preset) {
        const auto method = preset.with(ssp_rk_10_4);
        const int order = space_order_of(method);
        INFO(preset.from_left.name);
        for (const bool rough : {false, true}) {
            const auto axis = [&](int cells) {
                return rough ? perturbed(-1, 1, cells) : uniform(-1, 1, cells);
            };
            CHECK(advection_order([&](int n) { return axis(n).periodic(); }, method) >
                  order - 0.15);
            for (const Boundary& in : {dirichlet(wave), neumann(derivative(wave, x))}) {
                CHECK(advection_order([&](int n) { return axis(n).ends(in, outflow()); }, method) >
                      std::min(order, 4) - 0.15);
            }
        }
    });
}

TEST_CASE("weno5 is the textbook's, on both sides") {
    const Solution u = sample(abs(x) + sin(40 * x * x) / 20, ring(101));
    const AxisFields found = inspect(phi_t + p, u, ring(101), 1, weno5()).axes[0];
    const auto slope = [&](std::size_t cell) {
        return (u.values()[(cell + 1) % 101] - u.values()[cell % 101]) * 101 / 2;
    };
    for (std::size_t i = 101; i < 202; ++i) {
        CHECK(std::abs(found.left.slope.values()[i - 101] -
                       textbook_weno5({slope(i - 3), slope(i - 2), slope(i - 1), slope(i),
                                       slope(i + 1)})) < 1e-12);
        CHECK(std::abs(found.right.slope.values()[i - 101] -
                       textbook_weno5({slope(i + 2), slope(i + 1), slope(i), slope(i - 1),
                                       slope(i - 2)})) < 1e-12);
    }
}

TEST_CASE("rough data stays bounded at the limit, and a longer step is refused") {
    for_each_classical([](auto method) {
        INFO(method.from_left.name);
        const double limit = max_cfl(method);
        const auto height = [&](const Axis& axis, const auto& scheme, auto step) {
            return error_of<1>(solve(phi_t + p, sin(pi * x) + 0.3 * sin(1e4 * x * x), grid(axis),
                                     30, scheme, step),
                               [](double) { return 0; });
        };
        const Axis even = uniform(-1, 1, 100);
        CHECK(height(even.periodic(), method, cfl(limit)) < 1.5);
        CHECK(height(even.dirichlet(wave), method, cfl(limit)) < 1.5);
        CHECK_ERROR(height(even, method, cfl(1.01 * limit)), "use the kernel scheme");
        CHECK_ERROR(height(geometric(-1, 1, 100, 9), method, time_step(0.02)),
                    "use the kernel scheme");
    });
    const auto speeding = phi_t + (1 + t) * p;
    CHECK_ERROR(solve(speeding, sin(pi * x), ring(100), 1, weno5(), time_step(0.02)),
                "at t = 0.44");
    CHECK(error_from(phi_t + p, wave, ring(100), 0.1, weno5().allow_unstable(), cfl(2)) < 1e-3);
}

TEST_CASE("weno5 on embedded and curvilinear grids, and with diffusion") {
    const auto oblique = sin(2 * (x - t) + 1.5 * (y - t / 2));
    const auto on_disk = [&](int cells, double end = 0.7) {
        const auto disk = embedded(square(cells), x * x + y * y - 0.25 - 1e-11).dirichlet(oblique);
        return error_from(phi_t + p + q / 2, oblique, disk, end, weno5());
    };
    CHECK(order_from(80, on_disk) > 2.8);
    CHECK(on_disk(40, 20) < 1e-3);

    const auto polar =
        grid(uniform(0.5, 1, 32).dirichlet(oblique), uniform(0, 2 * pi, 192).periodic());
    CHECK(error_from(phi_t + p + q / 2, oblique, curvilinear(polar, vec(x * cos(y), x * sin(y))),
                     0.3, weno5().with(godunov)) < 2e-6);

    const auto viscous = phi_t + p == dxx(phi) / 10;
    const auto fading = exp(-pi * pi * t / 10) * wave;
    CHECK(error_from(viscous, fading, ring(1000), 1, weno5()) < 1e-6);
    CHECK_ERROR(solve(viscous, fading, ring(1000), 1, weno5().d0_series(), cfl(1)), "0.717");
    CHECK(error_from(viscous, fading, ring(1000), 1, weno5(), cfl(1)) < 1e-6);
}
