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

/// The contour with these points, triangles and lines, which end at the entries `ends`.
inline Contour contour_of(std::span<const double> points, std::span<const double> triangles,
                          std::span<const double> lines, std::span<const double> ends,
                          double time) {
    Contour contour{{}, {}, {}, time};
    const auto number = [](double entry) { return static_cast<std::size_t>(entry); };
    for (std::size_t k = 0; k + 2 < points.size(); k += 3) {
        contour.points.push_back({points[k], points[k + 1], points[k + 2]});
    }
    for (std::size_t k = 0; k + 2 < triangles.size(); k += 3) {
        contour.triangles.push_back(
            {number(triangles[k]), number(triangles[k + 1]), number(triangles[k + 2])});
    }
    for (std::size_t first = 0; const double end : ends) {
        std::ranges::transform(lines.subspan(first, number(end) - first),
                               std::back_inserter(contour.lines.emplace_back()), number);
        first = number(end);
    }
    return contour;
}

/// Whether each arrived and where its coordinates end, and then all the coordinates.
inline void give(const Call& call, const std::vector<FlatRay>& all) {
    std::vector<double> facts;
    std::vector<double> coordinates;
    for (const FlatRay& way : all) {
        coordinates.insert(coordinates.end(), way.coordinates.begin(), way.coordinates.end());
        facts.insert(facts.end(),
                     {way.arrived ? 1.0 : 0.0, static_cast<double>(coordinates.size())});
    }
    give(call, facts);
    give(call, coordinates);
}

} // namespace hamlet::detail::python
