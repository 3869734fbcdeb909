#include "support/paths.hpp"
#include "support/test.hpp"

#include <hamlet/steady.hpp>

namespace {

using doctest::Approx;

auto point_source(double a, double b, double value = 0) {
    return source(shapes::ball(vec(a, b), 0), value);
}

/// The greatest distance of a path from the line through the origin and a point.
double stray_from(const Path& path, double a, double b) {
    return -least_along(
        path, [&](double c, double d) { return -std::abs(c * b - d * a) / std::hypot(a, b); });
}

const auto tilted = sqrt(2 * p * p + 1.6 * p * q + q * q);

} // namespace

TEST_CASE("in a uniform medium a ray is straight, whatever H is") {
    const auto current = norm(grad(phi)) + 0.5 * p == 1;
    const Solution times = steady(current, 0, square(100), point_source(0, 0));
    const Path starts{{0, 0.9}, {-0.8, 0.3}, {0.7, -1}};
    const Solution bare = times.with_values({times.values().begin(), times.values().end()});
    for (const auto& all :
         {rays(times, starts), rays(current, bare, starts),
          rays(steady(tilted == 1, 0, square(100), point_source(0, 0)), starts),
          rays(steady(1 == tilted, 0, square(100), point_source(0, 0)), starts)}) {
        for (std::size_t k = 0; k < starts.size(); ++k) {
            CHECK(all[k].arrived);
            CHECK(stray_from(all[k].path(), starts[k][0], starts[k][1]) < 0.01); // Half a cell.
            CHECK(std::hypot(all[k].points.back()[0], all[k].points.back()[1]) < 0.01);
        }
    }
}

TEST_CASE("a ray in a linear gradient is a circle, on any grid") {
    const auto stray = [](const Solution& times) {
        const auto way = ray(times, 0.8, 0.2);
        CHECK(way.arrived);
        return -least_along(way.path(), [](double a, double b) {
            return -std::abs(std::hypot(a, b + 1) - std::hypot(0.8, 1.2));
        });
    };
    const auto graded = grid(geometric(-1, 1, 100, 3), geometric(0, 1, 50, 4));
    CHECK(stray(arrival_time(1 + y, shapes::ball(vec(-0.8, 0.2), 0), graded, 9)) < 0.005);
    const auto sheared =
        curvilinear(grid(uniform(-1.3, 1.3, 100), uniform(0, 1, 50)), vec(x + 0.3 * y, y));
    // A run in time needs a source with an interior, in which the ray ends.
    CHECK(stray(arrival_time(1 + y, shapes::ball(vec(-0.8, 0.2), 0.05), sheared, 1.6)) < 0.026);
}

TEST_CASE("rays start from the rim of an embedded domain") {
    const Solution times = arrival_time(1, shapes::ball(vec(0.2, 0.1), 0),
                                        embedded(square(60), shapes::ball(vec(0, 0), 0.9)), 10);
    for (int k = 0; k < 60; ++k) {
        const auto way = ray(times, 0.9 * std::cos(k * pi / 30), 0.9 * std::sin(k * pi / 30));
        CHECK(way.arrived);
        CHECK(std::hypot(way.points.back()[0] - 0.2, way.points.back()[1] - 0.1) < 1e-6);
    }
}

TEST_CASE("each node knows which source reached it") {
    const Path places{{-0.1, 0.05}, {-0.02, 0.28}, {0.6, -0.6}, {-0.7, -0.71}};
    const std::array delays{0.0, 0.0, 0.3, 5.0};
    std::vector<decltype(point_source(0, 0))> sources;
    for (std::size_t k = 0; k < 3; ++k) {
        sources.push_back(point_source(places[k][0], places[k][1], delays[k]));
    }
    const Solution labels = first_source(steady(norm(grad(phi)) == 1, 0, square(100), sources,
                                                obstacle(shapes::box(vec(0.9, 0.9), vec(2, 2)))));
    CHECK(labels.values().back() == -1);
    // A wrong label must lie where two times agree to within half a cell.
    double most = 0;
    for (std::size_t node = 0; node < labels.values().size(); ++node) {
        const auto at = labels.position(node);
        const auto time = [&](std::size_t k) {
            return delays.at(k) + std::hypot(at[0] - places[k][0], at[1] - places[k][1]);
        };
        if (std::min(at[0], at[1]) < 0.89) {
            REQUIRE(labels.values()[node] >= 0);
            most = std::max(most, time(static_cast<std::size_t>(labels.values()[node])) -
                                      std::min({time(0), time(1), time(2)}));
        }
    }
    CHECK(most < 0.01);
    CHECK_ERROR(first_source(sample(x, square(4))), "source(...)");
}

TEST_CASE("a tilted elliptic medium is of second order from a point") {
    // In the coordinates that make it isotropic, the speed has a constant gradient.
    for (const double a : {0.0, 0.0137}) {
        CAPTURE(a);
        const auto error = [&](int cells) {
            const auto squares =
                (pow<2>(x - a) - 1.6 * (x - a) * (y - a) + 2 * pow<2>(y - a)) / 1.36;
            const auto w = 0.25 * squares / (2 * (1.5 + 0.5 * y) * (1.5 + 0.5 * a));
            const Solution exact = sample(2 * log(1 + w + sqrt(w * (2 + w))), square(cells));
            const Solution found =
                steady((1.5 + 0.5 * y) * tilted == 1, 0, square(cells), point_source(a, a));
            return largest_difference(found, exact);
        };
        CHECK(std::log2(error(40) / error(160)) / 2 > 1.8);
    }
}

TEST_CASE("on a sphere the order is two, across the seam and at the poles") {
    const auto height = x * cos(y);
    const auto eikonal = (2 + 0.5 * height) * norm(spherical_grad(phi)) == 1;
    for (const auto& place : std::vector<std::array<double, 3>>{
             {0.5, 1.0, 0.02}, {0.5, 0.0, 0.0}, {0.45, 0.04, 6.2}, {0, 0, 0}}) {
        const double radius = place[0];
        const double colatitude = place[1];
        const double longitude = place[2];
        CAPTURE(colatitude);
        const auto solution = [&](int cells) {
            const auto globe = grid(uniform(0, 1, cells), uniform(0, pi, 2 * cells),
                                    uniform(0, 2 * pi, 4 * cells).periodic());
            return steady(eikonal, 0, globe,
                          source(shapes::ball(vec(radius, colatitude, longitude), 0)));
        };
        const auto error = [&](int cells) {
            const Solution times = solution(cells);
            double most = 0;
            for (std::size_t node = 0; node < times.values().size(); ++node) {
                const auto at = times.position(node);
                const double cosine =
                    std::cos(at[1]) * std::cos(colatitude) +
                    std::sin(at[1]) * std::sin(colatitude) * std::cos(at[2] - longitude);
                const double squares =
                    std::max(at[0] * at[0] + radius * radius - 2 * at[0] * radius * cosine, 0.0);
                const double speeds =
                    (2 + 0.5 * at[0] * std::cos(at[1])) * (2 + 0.5 * radius * std::cos(colatitude));
                most =
                    detail::math::greater(most, std::abs(times.values()[node] -
                                                         2 * std::acosh(1 + squares / 8 / speeds)));
            }
            return most;
        };
        const std::array errors{error(12), error(48)};
        CHECK(std::log2(errors[0] / errors[1]) / 2 > 1.8);
    }
}

TEST_CASE("a ray on a sphere follows the great circle, over a pole too") {
    const auto surface = grid(uniform(0, pi, 60), uniform(0, 2 * pi, 120).periodic());
    const Solution times = steady(norm(vec(p, q / sin(x))) == 1, 0, surface, point_source(0.5, 0));
    CHECK(times(0.7, pi) == Approx(1.2).epsilon(0.003));
    for (const double longitude : {pi, 3.0, 5.0}) {
        const auto way = ray(times, 0.7, longitude);
        const auto angle = [](const std::array<double, 2>& a, const std::array<double, 2>& b) {
            return std::acos(
                std::min(1.0, std::cos(a[0]) * std::cos(b[0]) +
                                  std::sin(a[0]) * std::sin(b[0]) * std::cos(a[1] - b[1])));
        };
        double length = 0;
        for (std::size_t k = 1; k < way.points.size(); ++k) {
            length += angle(way.points[k - 1], way.points[k]);
        }
        CHECK(way.arrived);
        CHECK(angle(way.points.back(), {0.5, 0}) < 1e-6);
        CHECK(length == Approx(angle({0.7, longitude}, {0.5, 0})).epsilon(0.01));
    }
}

TEST_CASE("times on the surface of a sphere keep second order beyond its far pole") {
    const auto error = [](int cells) {
        const auto globe = grid(uniform(0, pi, cells), uniform(0, 2 * pi, 2 * cells).periodic());
        const Solution times = steady(norm(vec(dx(phi), dy(phi) / sin(x))) == 1, 0, globe,
                                      source(shapes::ball(vec(0.7, 0.1), 0)));
        const Solution exact =
            sample(acos(std::cos(0.7) * cos(x) + std::sin(0.7) * sin(x) * cos(y - 0.1)), globe);
        double most = 0;
        for (std::size_t node = 0; node < exact.values().size(); ++node) {
            const double own = exact.values()[node];
            most = std::max(most, own < 2.8 ? std::abs(times.values()[node] - own) : 0);
        }
        return most;
    };
    CHECK(std::log2(error(40) / error(160)) / 2 > 1.7);
}

TEST_CASE("a front that is too pointed for the grid is reported") {
    const auto along = 0.8 * dx(phi) + 0.6 * dy(phi);
    const auto across = 0.8 * dy(phi) - 0.6 * dx(phi);
    const auto warnings = [&](double ratio) {
        return steady(sqrt(pow<2>(ratio * along) + pow<2>(across)) == 1, 0, square(40),
                      source(shapes::ball(vec(-0.33, 0.12), 0)), print_warnings(false))
            .report()
            .warnings.size();
    };
    CHECK(warnings(3) == 0);
    CHECK(warnings(10) == 1);
}
