#pragma once

#include <hamlet/hamlet.hpp>

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <span>
#include <string>

using namespace hamlet;
using namespace hamlet::symbols;

inline constexpr auto p = dx(phi);
inline constexpr auto q = dy(phi);
inline constexpr auto r = dz(phi);

/// Checks that a statement throws hamlet::error with these words in its message.
#define CHECK_ERROR(statement, words)                                                              \
    CHECK_THROWS_WITH_AS(static_cast<void>(statement), doctest::Contains(words), hamlet::error)

inline double largest_difference(std::span<const double> a, std::span<const double> b) {
    REQUIRE(a.size() == b.size());
    double largest = 0;
    for (std::size_t i = 0; i < a.size(); ++i) {
        largest = detail::math::greater(largest, std::abs(a[i] - b[i]));
    }
    return largest;
}

inline double largest_difference(const Solution& a, const Solution& b) {
    return largest_difference(a.values(), b.values());
}

/// The largest error at the nodes, against a callable of D coordinates.
template <std::size_t D>
double error_of(const Solution& u, const auto& exact) {
    REQUIRE(u.shape().size() == D);
    double largest = 0;
    for (std::size_t node = 0; node < u.values().size(); ++node) {
        std::array<double, D> position{};
        for (std::size_t axis = D, rest = node; axis-- > 0; rest /= u.shape()[axis]) {
            position[axis] = u.nodes(axis)[rest % u.shape()[axis]];
        }
        largest = detail::math::greater(largest,
                                        std::abs(u.values()[node] - std::apply(exact, position)));
    }
    return largest;
}

/// Over the nodes of the domain, outside which both hold NaN.
inline double difference_inside(const Solution& u, const Solution& expected) {
    double largest = 0;
    for (std::size_t node = 0; node < u.values().size(); ++node) {
        if (!std::isnan(expected.values()[node]) || !std::isnan(u.values()[node])) {
            largest = detail::math::greater(largest,
                                            std::abs(u.values()[node] - expected.values()[node]));
        }
    }
    return largest;
}

/// The largest error of a solve that starts from an exact solution.
double error_from(const auto& equation, const auto& exact, const auto& domain, double end,
                  const auto&... options) {
    return difference_inside(solve(equation, exact, domain, end, options...),
                             sample(exact, domain, end));
}

/// Checks `error(cells, cfl(c))` at CFL 0.5 and 2: its size on 4 `cells`, and its order up to
/// there.
inline void check_convergence(int cells, double order, double most,
                              const std::function<double(int, decltype(cfl(1)))>& error) {
    for (const double courant : {0.5, 2.0}) {
        CAPTURE(courant);
        const double fine = error(4 * cells, cfl(courant));
        CHECK(fine < most);
        CHECK(std::log2(error(cells, cfl(courant)) / fine) / 2 > order);
    }
}

/// The order of convergence between `error(cells)` and `error(2 * cells)`.
double order_from(int cells, const auto& error) {
    return std::log2(error(cells) / error(2 * cells));
}

inline auto line(int cells) {
    return grid(uniform(-1, 1, cells));
}

inline auto ring(int cells) {
    return grid(uniform(-1, 1, cells).periodic());
}

inline auto square(int cells) {
    return grid(uniform(-1, 1, cells), uniform(-1, 1, cells));
}

inline auto torus(int cells) {
    return grid(uniform(-1, 1, cells).periodic(), uniform(-1, 1, cells).periodic());
}
