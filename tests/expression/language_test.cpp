#include "support/test.hpp"

#include <boost/math/differentiation/autodiff.hpp>

#include <random>

namespace {

double value_of(const auto& e, double slope_x, double slope_y = 0) {
    return detail::evaluate(
        detail::expand<2>(e),
        detail::Point<double, 2>{{0.3, -0.7}, 0.9, 1.1, {slope_x, slope_y}, {}});
}

/// `formula` is called with Hamlet's symbols and with Boost's dual numbers.
void check_against_autodiff(const auto& formula) {
    using boost::math::differentiation::make_fvar;
    const auto e = formula(p, q);
    INFO(to_string(e));
    std::mt19937 random(7);
    std::uniform_real_distribution<double> slope(-1.4, 1.4);
    for (int trial = 0; trial < 50; ++trial) {
        const double a = slope(random);
        const double b = slope(random);
        const auto by_p = formula(make_fvar<double, 2>(a), 0 * make_fvar<double, 2>(a) + b);
        const auto by_q = formula(0 * make_fvar<double, 2>(b) + a, make_fvar<double, 2>(b));
        const auto close = [](double expected) { return doctest::Approx(expected).epsilon(1e-10); };
        CHECK(value_of(e, a, b) == close(by_p.derivative(0)));
        CHECK(value_of(derivative(e, p), a, b) == close(by_p.derivative(1)));
        CHECK(value_of(derivative(e, q), a, b) == close(by_q.derivative(1)));
        CHECK(value_of(derivative(derivative(e, p), p), a, b) == close(by_p.derivative(2)));
    }
}

template <class A, class B>
constexpr bool one_type(A /*a*/, B /*b*/) {
    return std::is_same_v<A, B>;
}

} // namespace

TEST_CASE("derivatives agree with Boost's automatic differentiation") {
    check_against_autodiff([](auto a, auto b) { return (a * a - 1) * (b * a - 4) / 4 - b; });
    check_against_autodiff([](auto a, auto b) { return sin(a + b) * cos(2 * a) + tan(b * a / 3); });
    check_against_autodiff([](auto a, auto b) { return exp(a * b) / (2 + a) - log(3 + a - b); });
    check_against_autodiff([](auto a, auto b) { return tanh(a - b) + atan(a * b) + abs(a) * b; });
    check_against_autodiff([](auto a, auto b) { return sinh(a * b) + cosh(a - b) * erf(a + b); });
    check_against_autodiff([](auto a, auto b) { return asin(a * b / 2) * acos((a - b) / 3); });
    check_against_autodiff([](auto a, auto b) { return atan2(a + b, a * b - 0.1); });
    check_against_autodiff(
        [](auto a, auto b) { return sqrt(a * a + 2 * b * b) + pow(a + 2, 1.7); });
    check_against_autodiff(
        [](auto a, auto b) { return pow(2 + a, b) + pow(3.0, a) + 1 / (b - 2); });
}

TEST_CASE("branches have the derivative of the side that holds") {
    CHECK(value_of(derivative(min(p * p, 3 * p), p), 1) == 2);
    CHECK(value_of(derivative(min(p * p, 3 * p), p), 4) == 3);
    CHECK(value_of(derivative(max(p * p, 3 * p), p), 4) == 8);
    CHECK(value_of(derivative(where(p >= 1 && q < 0, pow<3>(p), -p), p), 2, -1) == 12);
    CHECK(value_of(derivative(where(p > 3 || q <= -2, pow<3>(p), -p), p), 2, -1) == -1);
    CHECK(value_of(derivative(pow<-2>(p) + sign(p), p), 2) == -0.25);
    CHECK(value_of(where(p > 0, sqrt(p), 0), -1) == 0);
    CHECK(value_of(where(1 < 2, p, q), 3, 4) == 3);
    CHECK(std::isnan(value_of(max(sqrt(p), 1), -1)));
}

TEST_CASE("any symbol can be differentiated by") {
    const auto e = x * y * t * pow<2>(phi) + 3 * phi_t;
    CHECK(value_of(derivative(e, x), 0) == doctest::Approx(-0.7 * 0.9 * 1.21));
    CHECK(value_of(derivative(e, t), 0) == doctest::Approx(-0.21 * 1.21));
    CHECK(value_of(derivative(e, phi), 0) == doctest::Approx(-0.21 * 0.9 * 2.2));
    CHECK(value_of(derivative(e, phi_t), 0) == 3);
}

TEST_CASE("vectors take their length from the grid") {
    const auto g = grad(phi);
    CHECK(value_of(norm(g), 3, 4) == 5);
    CHECK(value_of(dot(vec(x, 2), g / norm(g)), 3, 4) == doctest::Approx(8.9 / 5));
    CHECK(value_of(norm(2 * g - vec(3, 4)), 3, 4) == 5);
    CHECK(value_of(norm(vec(1, 2, 2)) * p, 2) == 6);
    CHECK(value_of(derivative(norm(g), q), 3, 4) == doctest::Approx(0.8));
    CHECK(value_of(derivative(dot(g + vec(q, 1), p * g), p), 3, 4) == doctest::Approx(71));
}

TEST_CASE("nodes simplify as they are built") {
    static_assert(one_type(p / 2, 0.5 * p) && one_type(p * 2, 0.5 * p));
    static_assert(one_type(p * p, pow<2>(p)) && one_type(pow<2>(p) * p, pow<3>(p)));
    static_assert(one_type(2 * p * (x * p), 2 * x * pow<2>(p)));
    static_assert(one_type(-(-p), p) && one_type(sign(p) * p, abs(p)));
    static_assert(one_type(derivative(sin(x) * q, p), detail::Zero{}));
    static_assert(one_type(derivative(p + q, p), detail::One{}));
    CHECK(to_string(p / 2) == "0.5 * dx(phi)");
    CHECK(to_string(2 * (3 * x) + x) == "7 * x");
    CHECK(value_of(1 / p, 2) == 0.5);
    CHECK(value_of(0.1 * p, 1) == 0.1);
}

TEST_CASE("an expression outlives its operands") {
    const auto make = [](double speed) {
        const auto part = speed * p;
        return part + pow(part, 2);
    };
    const auto slow = make(1);
    const auto fast = make(3);
    CHECK(value_of(slow, 2) == 6);
    CHECK(value_of(fast, 2) == 42);
}

TEST_CASE("the functions stand beside the standard ones") {
    using std::abs, std::max, std::pow, std::sin;
    CHECK(value_of(max(2 * p, 3 * p) + sin(0.0) + abs(-1) + pow(2.0, 3), 1) == 12);
}

TEST_CASE("printing gives C++ and LaTeX") {
    CHECK(to_string(phi_t + sin(p + q)) == "phi_t + sin(dx(phi) + dy(phi))");
    CHECK(to_string(phi_t == -pi * (abs(y) - z)) == "phi_t == -pi * (abs(y) - z)");
    CHECK(to_string(x - (y - t) - 2 * phi) == "x - (y - t) - 2 * phi");
    CHECK(to_string(p / (q * r) * (-x + 1)) == "(-x + 1) * dx(phi) / (dy(phi) * dz(phi))");
    CHECK(to_string(where(x < 0 && t > 1, d<3>(phi), coordinate<4>)) ==
          "where(x < 0 && 1 < t, d<3>(phi), coordinate<4>)");
    CHECK(to_string(derivative(norm(grad(phi)), p)) == "dx(phi) / norm(grad(phi))");
    CHECK(to_latex(phi_t + pow<2>(p + 1) / sqrt(phi) == 1e-7) ==
          R"(\phi_{t} + \frac{\left(\phi_{x} + 1\right)^{2}}{\sqrt{\phi}} = 1 \times 10^{-7})");
    CHECK(to_latex(dot(vec(x, 1), grad(phi)) - atan(abs(t))) ==
          R"(\left(x, 1\right) \cdot \nabla\phi - \arctan\left(\left|t\right|\right))");
}
