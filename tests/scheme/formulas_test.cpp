// The parts of a scheme, written as expressions.

#include "backend/problems.hpp"
#include "schemes/formulas.hpp"

using namespace compared;
using doctest::Approx;
using formulas::v;
using stencil::at, stencil::H, stencil::p_minus, stencil::p_plus, stencil::speed;

namespace {

constexpr auto width = stencil::h;
const auto third_order = (2 * at<1> + 3 * at<0> - 6 * at<-1> + at<-2>) / (6 * width);
const auto lax_friedrichs = H((p_minus + p_plus) / 2) - dot(speed, p_plus - p_minus) / 2;

/// The upwind rule of ninth order, on ten nodes.
const auto ninth_order = (4 * v<-4> - 41 * v<-3> + 199 * v<-2> - 641 * v<-1> + 1879 * v<0> +
                          1375 * v<1> - 305 * v<2> + 55 * v<3> - 5 * v<4>) /
                         2520;

template <int Levels>
auto deeply_named(const auto& e) {
    if constexpr (Levels == 0) {
        return e;
    } else {
        return deeply_named<Levels - 1>(tanh(e) + e / (2 + e * e));
    }
}

} // namespace

TEST_CASE("WENO5 and Lax-Friedrichs as formulas equal the presets") {
    const auto own = scheme(formulas::weno_5(), lax_friedrichs, ssp_rk<3>);
    for (const Grid<2>& domain :
         {tensor_grids(kinked).at("walls"), tensor_grids(kinked).at("robin")}) {
        CHECK(largest_difference(solve(waves, kinked, domain, 0.1, own),
                                 solve(waves, kinked, domain, 0.1, weno5())) < in_doubles);
    }
    CHECK(max_cfl(own) == Approx(max_cfl(weno5())));
    CHECK(space_order_of(own) == 5);
}

TEST_CASE("the analysis gives the textbooks' orders and limits") {
    // The limits with SSP-RK(3,3) and RK4 are those of Baldauf (2008).
    const auto rk4 =
        runge_kutta({{0.5}, {0, 0.5}, {0, 0, 1}}, {1.0 / 6, 1.0 / 3, 1.0 / 3, 1.0 / 6});
    CHECK(space_order_of(scheme(third_order, llf, rk4)) == 3);
    CHECK(max_cfl(scheme(third_order, llf, ssp_rk<3>)) == Approx(1.626).epsilon(1e-3));
    CHECK(max_cfl(scheme(third_order, llf, rk4)) == Approx(1.745).epsilon(1e-3));
    CHECK(space_order_of(scheme(ninth_order, llf, rk4)) == 9);

    // A tie may be spelled either way. The stricter branch is Beam and Warming's, with the limit
    // 1/2.
    const auto [ahead, behind] = std::pair(v<1> - v<0>, v<0> - v<-1>);
    const auto by = [](const auto& bend) { return scheme(v<0> + bend / 2, llf, ssp_rk<2>); };
    CHECK(max_cfl(by(where(abs(ahead) < abs(behind), ahead, behind))) == Approx(0.5));
    CHECK(max_cfl(by(where(abs(ahead) <= abs(behind), ahead, behind))) == Approx(0.5));
    CHECK(space_order_of(by(max(min(ahead, behind), min(max(ahead, behind), 0)))) == 2);
    CHECK(space_order_of(by(behind / (1 + pow<2>(behind) / (pow<2>(v<0>) + 1e-6)))) == 2);
    for (const double epsilon :
         {1e-6, 1e-12, 1e-30}) { // Van Albada's limiter is Fromm's rule where smooth.
        const auto albada =
            by(ahead * behind * (ahead + behind) / (ahead * ahead + behind * behind + epsilon));
        CHECK(space_order_of(albada) == 2);
        CHECK(max_cfl(albada) == Approx(1));
    }
    CHECK(max_cfl(upwind().with(where(component<0>(p_minus - p_plus) <= 0,
                                      min(H(p_minus), H(p_plus)), max(H(p_minus), H(p_plus))))) ==
          Approx(1));

    // Twice the dissipation halves the limit. With none, it is that of central differences, √3.
    const auto mean = H((p_minus + p_plus) / 2);
    CHECK(max_cfl(upwind().with(mean - dot(speed, p_plus - p_minus))) == Approx(0.5));
    CHECK(max_cfl(upwind().with(mean)) == 0);
    CHECK(max_cfl(upwind().with(mean).with(ssp_rk<3>)) == Approx(std::sqrt(3.0)).epsilon(1e-4));
}

TEST_CASE("a tableau has its order, and gives the step of its Taylor polynomial") {
    const auto order = [](const auto& stepper) { return time_order_of(weno5().with(stepper)); };
    const auto rk4 = runge_kutta({{0, 0, 0, 0}, {0.5, 0, 0, 0}, {0, 0.5, 0, 0}, {0, 0, 1, 0}},
                                 {1.0 / 6, 1.0 / 3, 1.0 / 3, 1.0 / 6});
    CHECK(order(rk4) == 4);
    CHECK(order(runge_kutta({}, {1})) == 1);
    CHECK(order(runge_kutta({{0.5}}, {0, 1})) == 2);
    CHECK(order(runge_kutta({{0.5}, {-1, 2}}, {1.0 / 6, 2.0 / 3, 1.0 / 6})) == 3);
    CHECK(solve(phi_t + phi, 1, ring(8), 0.5, time_step(0.5), weno5().with(rk4).bare())(0) ==
          Approx(1 - 0.5 + 0.125 - 0.125 / 6 + 0.0625 / 24).epsilon(1e-13));
    CHECK_ERROR(runge_kutta({{0.5}}, {1}), "needs an explicit method");
    CHECK_ERROR(runge_kutta({{1}}, {1, 2, 3}), "3 weights and 1 rows");
    CHECK_ERROR(runge_kutta({{1.0 / 3}, {-1.0 / 3, 1}, {1, -1, 1}}, {0.125, 0.375, 0.375, 0.125}),
                "cannot store stage 4");
}

TEST_CASE("a wide formula is exact for a cubic up to the ends, and agrees across back ends") {
    const auto wide = scheme(ninth_order, llf, ssp_rk<3>);
    const auto cubic = pow<3>(x - t + 3);
    const auto rod = grid(uniform(-1, 1, 40).ends(dirichlet(cubic), outflow()));
    CHECK(largest_difference(rate_of(phi_t + p, cubic, rod, wide, time_step(1e-3)),
                             sample(-3 * pow<2>(x + 3), rod)) < 1e-8);
    const auto check = [&](const std::string& name, const auto& equation, const auto& domain,
                           const auto& method) {
        check_against_plain(name, [&](const auto&... more) {
            return solve(equation, gentle, domain, 0.05, method, print_warnings(false), more...);
        });
    };
    const auto seventh = scheme(formulas::weno_7(), formulas::roe_with_fix(), ssp_rk<3>);
    check("walls", waves, tensor_grids(gentle).at("walls"), seventh);
    check("mapped", waves, tensor_grids(gentle).at("graded"), seventh.mapped());
    check("disk", waves, disk(), seventh);
    check("diffusion", viscous, cylinder(), seventh);
    CHECK_ERROR(solve(phi_t + p, x, grid(geometric(-1, 1, 40, 2)), 1, wide), "needs equal cells");
}

TEST_CASE("a formula on unequal cells is exact for a line") {
    const auto rod = grid(jagged(50));
    CHECK(largest_difference(rate_of(phi_t + p, 3 * x, rod, scheme(third_order, llf, ssp_rk<3>)),
                             sample(-3, rod)) < 1e-11);
}

TEST_CASE("the step allows for a dissipation that does not vanish with the speed") {
    const auto mean = H((p_minus + p_plus) / 2);
    const auto floored = upwind().with(mean - dot(max(speed, 1), p_plus - p_minus) / 2);
    // That is a diffusivity of h / 2, which takes 1 - exp(-pi² h t / 2) = 18% from the wave.
    const Solution u = solve(phi_t + 0.1 * p, sin(pi * x), ring(100), 2, floored);
    CHECK(largest_difference(
              u, sample(std::exp(-pi * pi * 0.02) * sin(pi * (x - 0.2)), ring(100))) < 0.005);
    // The steps are those of the speed 1 + d, at the CFL number 0.5.
    const auto steps = [&](const auto& d) {
        return solve(phi_t + p, sin(pi * x), ring(100), 1,
                     weno5().with(mean - d * component<0>(p_plus - p_minus) / 2))
            .steps();
    };
    CHECK(steps(component<0>(speed) + 0.1) == Approx(110).epsilon(0.02));
    CHECK(steps(2) == Approx(300).epsilon(0.02));
    CHECK_ERROR(
        solve(phi_t + p, x, line(20), 1, upwind().with(mean - component<0>(p_plus - p_minus) / 2)),
        "too little dissipation");
}

TEST_CASE("signed speeds follow the direction of time") {
    const auto run = [](const auto& flux, double end) {
        return solve(phi_t + (2 + sin(pi * x)) * p, hump, ring(60), end, upwind().with(flux));
    };
    for (const double end : {0.2, -0.2}) {
        CHECK(largest_difference(run(formulas::roe_with_fix(), end), run(godunov, end)) < 1e-12);
        CHECK(largest_difference(run(formulas::central_upwind(), end), run(godunov, end)) < 1e-10);
    }
}

TEST_CASE("a kernel's filter and weights as formulas equal the same as functions") {
    const auto bend = pow<2>((at<1> - 2 * at<0> + at<-1>) / width);
    const auto bend_of = [](const auto& near, const CellInfo& cell) {
        const Pack second = near.second[2] / cell.width / cell.scale;
        return second * second;
    };
    const auto filter = [&](const auto& near, const CellInfo& cell) {
        return 1.0 / (1.0 + bend_of(near, cell));
    };
    const auto weights = [&](const auto& near, const CellInfo& cell) {
        return std::array{1.0 + bend_of(near, cell), Pack(1.0), Pack(2.0)};
    };
    const auto run = [](const auto& method) { return solve(burgers, hump, ring(60), 0.2, method); };
    const Solution written = run(kernel<2>().with(1 / (1 + bend)).with(vec(1 + bend, 1, 2)));
    CHECK(largest_difference(written, run(kernel<2>().with(filter).with(weights))) < 1e-12);
    CHECK(largest_difference(written, run(kernel<2>())) > 1e-6);
}

TEST_CASE("subexpressions of one type keep their own numbers") {
    const auto bend = v<1> - v<0>;
    const auto limited = [&](double limit) { return bend / sqrt(1 + limit * bend * bend); };
    const auto slope = [](const auto& formula) {
        return rate_of(phi_t + p, hump, ring(60), scheme(formula, llf, ssp_rk<3>).bare(), cfl(0.1));
    };
    const Solution mean = slope(v<0> + (limited(1) + limited(50)) / 4);
    const Solution first = slope(v<0> + limited(1) / 2);
    const Solution second = slope(v<0> + limited(50) / 2);
    for (std::size_t node = 0; node < 60; ++node) {
        CHECK(mean.values()[node] == Approx((first.values()[node] + second.values()[node]) / 2));
    }
    CHECK(largest_difference(first, second) > 0.01);
}

TEST_CASE("a name is printed once, however often it is used") {
    const auto nested = deeply_named<5>(v<1> - v<0>);
    const std::string text = explain(phi_t + p, scheme(v<0> + nested / 100, llf, ssp_rk<3>));
    std::size_t count = 0;
    for (std::size_t place = 0; (place = text.find("tanh", place + 1)) != std::string::npos;) {
        ++count;
    }
    CHECK(count == 5);
}

TEST_CASE("explain gives the modified equation, and says whether a flux is monotone") {
    const auto has = [](const std::string& text, const char* words) {
        return text.find(words) != std::string::npos;
    };
    const std::string text = explain(burgers, scheme(third_order, lax_friedrichs, ssp_rk<3>));
    CHECK(has(text, "p- - phi_x = 0.0833333 h^3 d^4 phi / dx^4"));
    CHECK(has(text, "Hhat = H(0.5 * (p_minus + p_plus)) - 0.5 * dot(speed, p_plus - p_minus)"));
    CHECK(has(text, "It is monotone for this H"));
    const auto factors = vec(1 + pow<2>(at<-3> - at<0>), 1.25, 1);
    CHECK(has(explain(burgers, kernel<3>().with(factors).local_tension()), "1.25"));
    CHECK(has(explain(burgers, upwind()), "p- - phi_x = -0.5 h d^2 phi / dx^2"));
    CHECK(has(explain(burgers, upwind().with(H((p_minus + p_plus) / 2))), "It is not monotone"));
    CHECK(has(explain(phi_t + (x - 0.5) * p, upwind().with(H(p_minus))), "It is not monotone"));
    CHECK(has(explain(phi_t + sqrt(x - 3) * p, upwind().with(H(p_minus))), "is not known"));
}

TEST_CASE("an inconsistent part is refused with the reason") {
    const auto with = [](const auto& difference) { return scheme(difference, llf, ssp_rk<3>); };
    CHECK_ERROR(with((at<0> - at<-2>) / width), "it gives 2 for a line of slope 1");
    CHECK_ERROR(with(at<0> - at<-1>), "divide it by h once");
    CHECK_ERROR(with((at<0> - 0.9 * at<-1>) / width), "changes when a constant is added");
    CHECK_ERROR(with(v<0> * v<1> / v<-1>), "no value where phi is constant");
    CHECK_ERROR(with(min(v<0>, v<1>)), "must change sign with phi");
    CHECK_ERROR(solve(phi_t + p, x, line(20), 1, with(v<1>)), "leans downwind");
    CHECK_ERROR(kernel<3>().with(2 + 0 * v<0>), "must lie between 0 and 1");
    CHECK_ERROR(kernel<3>().with(vec(v<0>, 1, 1)), "must not depend on the sign of phi");
    CHECK_ERROR(upwind().with(H(p_minus + p_plus)), "where the two sides agree it must equal H");
    CHECK_ERROR(upwind().with(H(p_minus * speed / speed)), "and the speeds are 0");
    CHECK_ERROR(solve(phi_t + p, x, line(20), 1, upwind().with(H(p_minus))), "downwind side");
    CHECK_ERROR(solve(phi_t + p - q, x, square(8), 1, upwind().with(formulas::central_upwind())),
                "is written for 1 axis");
}

TEST_CASE("a local tension gains on a wave, and is not misled by a kink") {
    // With α h = 24, the series is nearly exact, and the error is the quadrature's. The tension
    // leaves the next terms of Bessel's formula, which are about z / 4 = 4% of it at 16 cells a
    // wave.
    const auto error = [](const auto& method) {
        return largest_difference(rate_of(phi_t + p, sin(4 * pi * x), ring(64), method, cfl(0.05)),
                                  sample(-4 * pi * cos(4 * pi * x), ring(64)));
    };
    CHECK(error(kernel<3>().local_tension()) < 0.1 * error(kernel<3>()));
    CHECK(error(kernel<3>().local_tension().tension(0)) == error(kernel<3>()));
    for (const double kink : {0.0, 0.01, 0.025, 0.04}) {
        const auto corner = [&](const auto& method) {
            return rate_of(phi_t + p, abs(x - kink), line(40), method);
        };
        CHECK(largest_difference(corner(kernel<3>().local_tension()), corner(kernel<3>())) <
              in_doubles);
    }
    check_against_plain("tension", [](const auto&... more) {
        return solve(waves, kinked, cylinder(), 0.1, kernel<3>().local_tension(), more...);
    });
    CHECK_ERROR(solve(phi_t + p, x, grid(jagged(20)), 1, kernel<3>().local_tension()),
                "needs equal cells");
}

TEST_CASE("a flux that branches on a whole pack is refused") {
    const auto branching = [](const auto& sides) {
        return xsimd::any(sides.left[0] > 0.0) ? sides(sides.left) : sides(sides.right);
    };
    CHECK_ERROR(solve(burgers, hump, ring(60), 0.1, upwind().with(branching)), "use select(a > 0");
}
