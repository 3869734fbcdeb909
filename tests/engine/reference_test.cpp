// Holds each fast path to the plain scalar reference.

#include "support/fixed_steps.hpp"
#include "support/reference.hpp"
#include "support/test.hpp"

#include <random>

namespace {

/// Waves, a kink and a little noise, so that WENO and the filter both have work.
template <std::size_t D>
reference::Values rough_data(const Grid<D>& domain, double roughness = 1) {
    std::mt19937 random(3);
    std::uniform_real_distribution<double> noise(-1e-3, 1e-3);
    const Solution places = sample(0, domain);
    reference::Values values(domain.size());
    for (std::size_t node = 0; node < values.size(); ++node) {
        double phase = 0.3;
        for (const double position : places.position(node)) {
            phase += pi * position;
        }
        values[node] = std::abs(std::sin(phase)) + std::cos(phase) + roughness * noise(random);
    }
    return values;
}

template <int Order, std::size_t D>
void check_slopes(const Grid<D>& domain, double nu, double roughness = 1) {
    const reference::Values data = rough_data(domain, roughness);

    const detail::Mesh mesh(domain);
    const auto derivative =
        detail::compile_derivative<Pack, detail::Grading::none>(passes_of(kernel<Order>()));
    const auto make_sweeps =
        D == 1 ? detail::make_single_line_sweeps<Pack> : detail::make_line_sweeps<Pack>;
    std::array sides{detail::Buffer(data.size()), detail::Buffer(data.size())};
    for (std::size_t axis = 0; axis < D; ++axis) {
        const Axis& along = domain.axes()[axis];
        const std::size_t n = along.size();
        INFO("order ", Order, ", axis ", axis, " of ", D, ", ", n, " nodes, nu ", nu, ", periodic ",
             along.is_periodic());
        detail::AxisLines lines =
            detail::lines_along<true>(mesh, axis, detail::QuadratureSource(), false, true);
        const detail::LineLayout& layout = lines.layout;
        const auto enters = [=](std::size_t end, std::size_t number) {
            return (number + n) % (2 + end) == 0;
        };
        for (std::size_t end = 0; end < 2; ++end) {
            for (std::size_t number = 0; number < lines.ends[end].inflow.size(); ++number) {
                lines.ends[end].inflow[number].entering = enters(end, number);
            }
        }
        lines.kernel.prepare(nu / detail::mean_spacing(along));
        reference::Line plain(n, detail::mean_spacing(along), along.is_periodic(), nu, Order);
        plain.slack = n % 2 == 0 ? 1e-3 : 0;
        make_sweeps(mesh, lines, derivative, 2)
            ->store(data.data(), {0.5, 0.5, INFINITY, plain.slack / 2},
                    {sides[0].data(), sides[1].data()});
        double largest = 0;
        for (std::size_t number = 0; number < layout.count; ++number) {
            const auto line_of = [&](const auto& field) {
                reference::Values values(n);
                for (std::size_t i = 0; i < n; ++i) {
                    values[i] = field[layout.start(number) + i * layout.stride];
                }
                return values;
            };
            reference::Values minus(n);
            reference::Values plus(n);
            plain.differentiate(line_of(data), 1, {enters(0, number), enters(1, number)}, minus,
                                plus);
            largest = std::max({largest, largest_difference(minus, line_of(sides[0])),
                                largest_difference(plus, line_of(sides[1]))});
        }
        CHECK(largest < 1e-11 * static_cast<double>(n));
    }
}

/// Steps with fixed speeds, through the engine and through the reference.
void check_steps(const auto& h, const auto& flux, double speed) {
    const auto domain = grid(uniform(-1, 1, 37).periodic(), uniform(-1, 1, 22).periodic());
    constexpr double step = 0.002;
    const auto line_for = [&](const Axis& axis) {
        const double spacing = detail::mean_spacing(axis);
        return reference::Line(axis.size(), spacing, true, 0.6 * spacing / (speed * step), 3);
    };
    const reference::Values values = rough_data(domain);
    reference::Solver<2> plain({line_for(domain.axes()[0]), line_for(domain.axes()[1])}, values);
    for (int count = 0; count < 4; ++count) {
        plain.step(step, flux);
    }
    // The reference has no maximum principle, which this option leaves out too.
    CHECK(largest_difference(
              fixed_steps(phi_t + h, kernel<3>().allow_unstable(), domain, values, step, speed, 4),
              plain.phi) < 1e-11);
}

} // namespace

TEST_CASE("one line, whole or split into segments") {
    for (const double nu : {0.004, 0.6, 2.4, 9.0}) {
        for (const int cells : {4, 5, 15, 16, 31, 32, 33, 34, 35, 63, 64, 101, 5003}) {
            check_slopes<3>(line(cells), nu);
            check_slopes<3>(ring(cells), nu);
        }
        check_slopes<1>(line(77), nu);
        check_slopes<2>(line(77), nu);
    }
}

TEST_CASE("bundles of lines, of sizes that do not fill the lanes") {
    for (const double nu : {0.05, 2.4}) {
        check_slopes<3>(grid(uniform(-1, 1, 9), uniform(-1, 1, 64)), nu);
        check_slopes<3>(grid(uniform(-1, 1, 64).periodic(), uniform(-1, 1, 5).periodic()), nu);
        check_slopes<3>(grid(uniform(-1, 1, 6), uniform(-1, 1, 19).periodic(), uniform(-1, 1, 4)),
                        nu);
        check_slopes<2>(square(18), nu);
        check_slopes<1>(torus(18), nu);
    }
}

TEST_CASE("long lines, cut into windows") {
    for (const Axis& axis : {Axis(uniform(-1, 1, 1700)), Axis(uniform(-1, 1, 1027).periodic())}) {
        check_slopes<3>(grid(axis, uniform(-1, 1, 4)), 2.4);
        check_slopes<3>(grid(uniform(-1, 1, 4), axis), 0.9);
    }
}

TEST_CASE("smooth stretches, where the linear rule stands in for WENO") {
    for (const double nu : {0.05, 2.4}) {
        check_slopes<3>(line(5003), nu, 0);
        check_slopes<3>(grid(uniform(-1, 1, 900).periodic(), uniform(-1, 1, 6)), nu, 0);
    }
}

TEST_CASE("whole steps") {
    check_steps(pow<2>(p + q + 1) / 2, reference::burgers, 12);
    check_steps(sin(p + q), reference::sine, 5);
    check_steps(norm(grad(phi)), reference::eikonal, 5);
}
