// Holds each fast path to the plain scalar reference.

#include "support/reference.hpp"
#include "support/test.hpp"

#include <random>

namespace {

/// Waves, a kink and a little noise, so that WENO and the filter both have work.
template <std::size_t D>
reference::Values rough_data(const Grid<D>& domain) {
    std::mt19937 random(3);
    std::uniform_real_distribution<double> noise(-1e-3, 1e-3);
    reference::Values values(domain.size());
    for (std::size_t node = 0; node < values.size(); ++node) {
        double phase = 0.3;
        for (const double position : detail::point_at(domain, node).position) {
            phase += pi * position;
        }
        values[node] = std::abs(std::sin(phase)) + std::cos(phase) + noise(random);
    }
    return values;
}

template <int Order, std::size_t D>
void check_slopes(const Grid<D>& domain, double nu) {
    const reference::Values data = rough_data(domain);

    using Derivative = detail::FirstDerivativeOf<decltype(kernel<Order>())>;
    detail::LineSweeps<Derivative, false, D == 1> slopes(
        detail::first_derivative_of(kernel<Order>()), domain.axes(), 2);
    for (std::size_t axis = 0; axis < D; ++axis) {
        const Axis& along = domain.axes()[axis];
        const std::size_t n = along.size();
        INFO("order ", Order, ", axis ", axis, " of ", D, ", ", n, " nodes, nu ", nu, ", periodic ",
             along.is_periodic());
        detail::AxisLines<> lines{{along, {}},
                                  detail::stride_of(domain.axes(), axis),
                                  data.size() / n,
                                  {detail::Buffer(data.size()), detail::Buffer(data.size())}};
        for (std::size_t number = 0; number < lines.count; ++number) {
            lines.ends[0].push_back({(number + n) % 2 == 0});
            lines.ends[1].push_back({(number + n) % 3 == 0});
        }
        lines.kernel.prepare<false>(nu / lines.kernel.spacing);
        reference::Line plain(n, detail::mean_spacing(along), along.is_periodic(), nu, Order);
        plain.slack = n % 2 == 0 ? 1e-3 : 0;
        slopes(data.data(), axis, lines, {0.5, 0.5, INFINITY, plain.slack / 2});
        double largest = 0;
        for (std::size_t number = 0; number < lines.count; ++number) {
            const auto line_of = [&](const auto& field) {
                reference::Values values(n);
                for (std::size_t i = 0; i < n; ++i) {
                    values[i] = field[lines.start(number) + i * lines.stride];
                }
                return values;
            };
            reference::Values minus(n);
            reference::Values plus(n);
            plain.differentiate(line_of(data), 1,
                                {lines.ends[0][number].entering, lines.ends[1][number].entering},
                                minus, plus);
            largest = std::max({largest, largest_difference(minus, line_of(lines.output[0])),
                                largest_difference(plus, line_of(lines.output[1]))});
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
    reference::Values values = rough_data(domain);
    reference::Values work = values;
    reference::Solver<2> plain({line_for(domain.axes()[0]), line_for(domain.axes()[1])}, values);
    detail::Engine engine(detail::expand<2>(h), detail::method_of(kernel<3>()), domain, 1, 2);
    engine.prepare(step, {{speed, speed}, {}});
    for (int count = 0; count < 4; ++count) {
        plain.step(step, flux);
        for (const RungeKuttaStage& stage : ssp_rk<3>.stages) {
            const auto [low, high] = std::minmax_element(work.begin(), work.end());
            engine.run({values.data(),
                        work.data(),
                        work.data(),
                        {*low, *high},
                        0,
                        stage.length * step,
                        stage.carry});
        }
        values = work;
    }
    CHECK(largest_difference(values, plain.phi) < 1e-11);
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

TEST_CASE("whole steps") {
    check_steps(pow<2>(p + q + 1) / 2, reference::burgers, 12);
    check_steps(sin(p + q), reference::sine, 5);
    check_steps(norm(grad(phi)), reference::eikonal, 5);
}
