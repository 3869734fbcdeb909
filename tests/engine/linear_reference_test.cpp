// Holds the sweeps on unequal cells, and those of second derivatives, to their integrals. These are
// summed cell by cell, with no recurrence and no closure.

#include "support/test.hpp"

#include <boost/math/quadrature/gauss.hpp>

#include <random>

namespace {

using Values = std::vector<double>;

Values noise(std::size_t count) {
    std::mt19937 random(5);
    std::uniform_real_distribution<double> any(-1, 1);
    Values values(count);
    std::ranges::generate(values, [&] { return any(random); });
    return values;
}

/// v - α ∫ e^{-α|x - s|} v(s) ds over the left of x (`side` = 1) or its right (-1), on a periodic
/// axis. On each cell, v is the quintic through the six nearest nodes.
Values plain_kernel(const Axis& axis, const Values& v, double rate, int side) {
    const Solution places = sample(0, grid(axis));
    const auto n = static_cast<int>(v.size());
    const auto wrapped = [&](int i) { return static_cast<std::size_t>((i % n + n) % n); };
    const auto at = [&](int i) {
        return places.nodes(0)[wrapped(i)] + 2 * std::floor(static_cast<double>(i) / n);
    };
    Values cells;
    for (int i = 0; i < n; ++i) {
        const auto integrand = [&](double s) {
            double sum = 0;
            for (int j = -3; j < 3; ++j) {
                double term = v[wrapped(i + side * j)];
                for (int m = -3; m < 3; ++m) {
                    const double other = at(i + side * m);
                    term *= m == j ? 1 : (s - other) / (at(i + side * j) - other);
                }
                sum += term;
            }
            return rate * std::exp(-rate * std::abs(at(i) - s)) * sum;
        };
        cells.push_back(boost::math::quadrature::gauss<double, 20>::integrate(
            integrand, std::min(at(i), at(i - side)), std::max(at(i), at(i - side))));
    }
    Values result = v;
    for (int i = 0; i < n; ++i) {
        for (int j = i; rate * std::abs(at(i) - at(j)) < 40; j -= side) {
            result[wrapped(i)] -= std::exp(-rate * std::abs(at(i) - at(j))) * cells[wrapped(j)];
        }
    }
    return result;
}

Values plain_mean(const Axis& axis, const Values& v, double rate) {
    Values mean = plain_kernel(axis, v, rate, 1);
    std::ranges::transform(mean, plain_kernel(axis, v, rate, -1), mean.begin(),
                           [](double a, double b) { return (a + b) / 2; });
    return mean;
}

/// Equal cells, and ones that vary too gently for a stencil to pass over a node.
std::vector<Axis> rings() {
    return {uniform(-1, 1, 37).periodic(), geometric(-1, 1, 41, 2).periodic(),
            geometric(-1, 1, 150, 3).periodic()};
}

} // namespace

TEST_CASE("the kernels on unequal cells") {
    using namespace operators;
    for (const Axis& axis : rings()) {
        for (const double rate : {0.7, 12.0, 150.0}) {
            INFO(axis.size(), " nodes, alpha ", rate);
            const Values v = noise(axis.size());
            const Solution u = sample(0, grid(axis)).with_values(v);
            const Values expected = plain_mean(axis, plain_kernel(axis, v, rate, 1), rate);
            CHECK(largest_difference(apply(D_0 * D_R, u, rate).values(), expected) < 1e-11);
        }
    }
}

TEST_CASE("the series for second derivatives") {
    const auto derivative =
        detail::compile_derivative<Pack, detail::Grading::on_one_line>(detail::DiffusionPasses(3));
    for (const Axis& axis : rings()) {
        for (const double rate : {0.7, 12.0, 150.0}) {
            INFO(axis.size(), " nodes, alpha ", rate);
            const Values v = noise(axis.size());
            Values expected(v.size());
            Values term = v;
            for (int power = 1; power <= 3; ++power) {
                term = plain_mean(axis, term, rate);
                for (std::size_t i = 0; i < v.size(); ++i) {
                    expected[i] -= rate * rate * term[i];
                }
            }
            const detail::Mesh mesh(grid(axis));
            detail::AxisLines lines =
                detail::lines_along<true>(mesh, 0, detail::QuadratureSource(), false, false);
            lines.kernel.prepare(rate);
            for (const auto make_sweeps :
                 {detail::make_single_line_sweeps<Pack>, detail::make_line_sweeps<Pack>}) {
                const detail::Buffer input(v.begin(), v.end());
                detail::Buffer found(v.size());
                make_sweeps(mesh, lines, derivative, 1)
                    ->store(input.data(), detail::scaling_for(1.0), {found.data(), nullptr});
                CHECK(largest_difference(found, expected) < 1e-11 * rate * rate);
            }
        }
    }
}
