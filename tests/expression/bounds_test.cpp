#include "support/test.hpp"

#include <rapidcheck.h>

namespace {

using Box = std::array<interval, 2>;
using Values = std::function<double(const detail::Point<double, 2>&)>;

/// Ends are multiples of 1/4 half of the time, so that kinks and cone tips land on them.
interval random_interval() {
    const auto end = [] {
        const int steps = *rc::gen::arbitrary<bool>() ? 12 : 2999;
        return 3.0 * *rc::gen::resize(100, rc::gen::inRange(-steps, steps + 1)) / steps;
    };
    const double first = end();
    const double second = end();
    RC_PRE(first != second);
    return detail::between(first, second);
}

/// max |∂H/∂p_axis| by central differences of H itself, on a lattice that crowds around zero.
double sampled_speed(const Values& h, const Box& box, std::size_t axis) {
    std::array<std::vector<double>, 2> lattice;
    constexpr double step = 1e-8;
    for (std::size_t k = 0; k < 2; ++k) {
        const double low = box[k].lo + 2 * step;
        const double high = box[k].hi - 2 * step;
        for (int i = 0; i <= 60; ++i) {
            lattice[k].push_back(low + (high - low) * i / 60);
        }
        for (int i = -8; i <= 8; ++i) {
            lattice[k].push_back(std::clamp(1e-5 * i * i * i + step, low, high));
        }
    }
    double largest = 0;
    for (const double a : lattice[0]) {
        for (const double b : lattice[1]) {
            detail::Point<double, 2> below{{}, 0, 0, {a, b}, {}};
            auto above = below;
            below.slope[axis] -= step;
            above.slope[axis] += step;
            largest = std::max(largest, std::abs(h(above) - h(below)) / (2 * step));
        }
    }
    return largest;
}

struct Speeds {
    std::array<double, 2> bounds;
    std::array<detail::Pack, 2> local;
};

/// The most that a bound may be, given the box, the axis and the true speed.
using Ceiling = std::function<double(const Box&, std::size_t, double)>;

/// On random boxes no bound is too small, and none from `speed_bounds` is above its ceiling.
void check_speeds(const std::string& name, const Values& h,
                  const std::function<Speeds(const Box&)>& speeds, const Ceiling& ceiling) {
    CHECK(rc::check(name, [&] {
        const Box box{random_interval(), random_interval()};
        RC_LOG() << box[0].lo << " " << box[0].hi << ", " << box[1].lo << " " << box[1].hi << "\n";
        const Speeds found = speeds(box);
        for (std::size_t k = 0; k < 2; ++k) {
            const double truth = sampled_speed(h, box, k);
            const double noise = 1e-5 * (1 + truth);
            RC_ASSERT(found.bounds[k] >= truth - noise);
            RC_ASSERT(found.bounds[k] <= ceiling(box, k, truth) + noise);
            RC_ASSERT(detail::unpack(found.local[k])[0] >= truth - noise);
        }
    }));
}

void check_bounds(const auto& formula, const Ceiling& ceiling) {
    const auto h = detail::expand<2>(formula);
    const auto speeds = [&](const Box& box) {
        detail::Box<detail::Pack, 2> packed{};
        for (std::size_t k = 0; k < 2; ++k) {
            packed.set(k, {box[k].lo, box[k].hi});
        }
        return Speeds{speed_bounds(phi_t + formula, box),
                      detail::LocalSpeeds<std::decay_t<decltype(h)>, 2>(h, {})(packed)};
    };
    const auto values = [&](const detail::Point<double, 2>& at) { return evaluate(h, at); };
    check_speeds(to_string(h), values, speeds, ceiling);
}

void check_bounds(const auto& formula, double slack = 1.25) {
    check_bounds(formula, [=](const Box&, std::size_t, double truth) { return slack * truth; });
}

constexpr interval unit{-1, 1};

} // namespace

TEST_CASE("polynomials") {
    check_bounds(pow<2>(p + q + 1) / 2);
    check_bounds((p * p - 1) * (p * p - 4) / 4 + p * p * q - pow<5>(q) / 5);
    check_bounds(pow(p - q, 3) - pow<7>(p / 2 + q / 3) * pow<6>(q / 2));
}

TEST_CASE("trigonometric and other smooth functions") {
    check_bounds(sin(p + q));
    check_bounds(sin(3 * p) * cos(2 * q) + cos(p * q) + tan(p / 2.5));
    check_bounds(exp(-p * p - q * q) + tanh(p * q) + atan(p - q) + log(4 + q));
    check_bounds(sinh(p) * erf(q) + cosh(p - q) + asin(p / 4) * acos(q / 4) + atan2(p, 4 + q));
}

TEST_CASE("rational functions") {
    check_bounds(4 * p * p / (4 * p * p + (1 - p) * (1 - p)) + q / (4 + p));
    check_bounds(p * q / (0.1 + dot(grad(phi), grad(phi))));
}

TEST_CASE("norms, however they are spelled") {
    check_bounds(norm(grad(phi)));
    check_bounds(sqrt(p * p + q * q + 1) - p / 2);
    check_bounds(norm(vec(2 * p, 0.3 * q)) + q);
    check_bounds(sqrt(3 * p * p - 2 * p * q + q * q));
    check_bounds(pow((p - 1) * (p - 1) + 4 * q * q + 4 * q + 1, 0.5));
    check_bounds(sqrt(pow(p, 2) + 5 * pow(q, 2)));
    check_bounds(pow(pow<4>(p) + 2 * pow<4>(q), 0.25));
    check_bounds(pow<3>(norm(grad(phi))) - pow(norm(grad(phi)), 1.5));
    check_bounds(norm(vec(sin(p), max(q, 0))));
    check_bounds(norm(vec(2 * p, q)) - norm(grad(phi)));
}

TEST_CASE("kinks") {
    check_bounds(abs(p) + (0.5 + sign(q)) * q, 3.01);
    check_bounds(min(abs(p - 1), max(p * q, 0)) + where(abs(q) < 1, q * q / 2, abs(q) - 0.5),
                 // The true speed can be 0 where a branch is only just not taken. But no bound may
                 // pass that of the steepest branch of each term.
                 [](const Box& box, std::size_t axis, double /*truth*/) {
                     const double of_q = std::max(1.0, magnitude(box[1]));
                     return axis == 0 ? of_q : magnitude(box[0]) + of_q;
                 });
}

TEST_CASE("bounds that sampling the corners would miss") {
    CHECK(speed_bounds(phi_t + norm(grad(phi)), std::array{unit, unit})[0] == doctest::Approx(1));
    CHECK(speed_bounds(phi_t + sin(p), std::array{unit})[0] == doctest::Approx(1));
    CHECK(speed_bounds(2 * phi_t == exp(-1e6 * p * p), std::array{unit})[0] ==
          doctest::Approx(428.9).epsilon(0.02));
}

TEST_CASE("bounds are finite where the gradient vanishes") {
    constexpr std::array<interval, 3> origin{};
    CHECK(speed_bounds(phi_t + norm(grad(phi)), origin)[2] == doctest::Approx(1));
    CHECK(speed_bounds(phi_t + sqrt(pow(p, 2) + pow(3 * q, 2)), origin)[1] == doctest::Approx(3));
    CHECK(speed_bounds(phi_t + sign(p) * p, origin)[0] == doctest::Approx(1));
    CHECK(speed_bounds(phi_t + p * p / norm(grad(phi)), std::array{unit, unit})[0] ==
          doctest::Approx(1.0887).epsilon(0.03));
    const auto rotated = sqrt(p * p + q * q + r * r + 1.8 * (p * q + q * r + p * r));
    CHECK(speed_bounds(phi_t + rotated, std::array{unit, unit, unit})[1] == doctest::Approx(1));
    CHECK(speed_bounds(phi_t + norm(grad(phi)),
                       std::array{unit, unit, unit, unit, unit, unit})[5] == doctest::Approx(1));
}

TEST_CASE("poles and bad boxes") {
    CHECK(std::isinf(speed_bounds(phi_t + sqrt(abs(p)), std::array{unit})[0]));
    CHECK(std::isinf(speed_bounds(phi_t + 1 / p, std::array{unit})[0]));
    CHECK(speed_bounds(phi_t + 3 * p, std::array{unit, unit}) == std::array{3.0, 0.0});
    CHECK_ERROR(speed_bounds(phi_t + p, std::array{interval{1, 0}}), "axis 0 is {1, 0}");
    CHECK_ERROR(speed_bounds(phi_t + p, std::array{interval{0, NAN}}), "finite intervals");
}
