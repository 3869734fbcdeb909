#pragma once

#include <glue/call.hpp>
#include <hamlet/level_set/contour.hpp>
#include <hamlet/steady/ray.hpp>

// Contours and rays, as results.
namespace hamlet::detail::python {

/// The entries of some arrays, one after another.
std::vector<double> flattened(const std::ranges::range auto& arrays) {
    std::vector<double> all;
    for (const auto& array : arrays) {
        for (const auto entry : array) {
            all.push_back(static_cast<double>(entry));
        }
    }
    return all;
}

/// Its points, its triangles, and then each line.
inline void give(const Call& call, const Contour& contour) {
    give(call, flattened(contour.points));
    give(call, flattened(contour.triangles));
    for (const std::vector<std::size_t>& line : contour.lines) {
        give(call, flattened(std::span(&line, 1)));
    }
}

template <std::size_t D>
void give(const Call& call, const Ray<D>& way) {
    give(call, way.arrived ? 1.0 : 0.0);
    give(call, flattened(way.points));
}

} // namespace hamlet::detail::python
