#pragma once

#include <array>
#include <cmath>
#include <functional>
#include <vector>

using Path = std::vector<std::array<double, 2>>;

/// Calls `visit(x, y, length)` at the middles of short pieces of a path.
inline void walk(const Path& path, const std::function<void(double, double, double)>& visit) {
    constexpr int pieces = 20;
    for (std::size_t k = 1; k < path.size(); ++k) {
        const auto [a, b] = path[k - 1];
        const auto [c, d] = path[k];
        for (int j = 0; j < pieces; ++j) {
            visit(std::lerp(a, c, (j + 0.5) / pieces), std::lerp(b, d, (j + 0.5) / pieces),
                  std::hypot(c - a, d - b) / pieces);
        }
    }
}

inline double time_along(const Path& path, const std::function<double(double, double)>& speed) {
    double sum = 0;
    walk(path, [&](double a, double b, double length) { sum += length / speed(a, b); });
    return sum;
}

inline double least_along(const Path& path, const std::function<double(double, double)>& shape) {
    double least = HUGE_VAL;
    walk(path,
         [&](double a, double b, double /*length*/) { least = std::fmin(least, shape(a, b)); });
    return least;
}
