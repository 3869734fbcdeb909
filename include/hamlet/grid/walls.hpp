#pragma once

#include <hamlet/grid/shape.hpp>

// Where a path may go among shapes that it must keep out of.
namespace hamlet::detail {

/// The point from which a path leaves `at`. That is `at` itself if no wall is solid there. On a
/// surface it is a point a few blurs away, on the grid and outside every wall. There is none inside
/// a wall, where two walls meet, or where one meets the edge of the grid.
HAMLET_ONCE_HOT std::optional<Place> free_point(std::span<const Shape> walls, const Place& at,
                                                double time = 0);

/// Whether a path can go straight from `a` at the time `start` to `b` at the time `end`.
HAMLET_ONCE_HOT bool is_clear(std::span<const Shape> walls, const Place& a, const Place& b,
                              double start = 0, double end = 0);

#if HAMLET_DEFINITIONS
std::optional<Place> free_point(std::span<const Shape> walls, const Place& at, double time) {
    const auto is_free = [&](const Place& point) {
        return std::ranges::none_of(walls,
                                    [&](const Shape& wall) { return wall.is_solid(point, time); });
    };
    if (is_free(at)) {
        return at;
    }
    Place reach{};
    for (const Shape& wall : walls) {
        if (wall.range(at, at, {time, time}).hi < 0) {
            return {};
        }
        std::ranges::transform(reach, wall.blur(), reach.begin(),
                               [](double own, double blur) { return std::max(own, 4 * blur); });
    }
    std::optional<Place> first;
    Place outward{};
    any_corner({}, reach, [&](const Place& move) {
        if (const Place trial = walls[0].clamped(shifted(at, 1, move)); is_free(trial)) {
            first = first.value_or(trial);
            outward = shifted(outward, 1, move);
        }
        return false;
    });
    // At a convex corner, only a move away from all its faces is in sight of the points on each.
    for (std::size_t k = 0; k < reach.size(); ++k) {
        outward[k] = std::abs(outward[k]) > reach[k] / 2 ? std::copysign(reach[k], outward[k]) : 0;
    }
    const Place best = walls[0].clamped(shifted(at, 1, outward));
    return first && is_free(best) ? best : first;
}

bool is_clear(std::span<const Shape> walls, const Place& a, const Place& b, double start,
              double end) {
    if (std::ranges::all_of(walls, [&](const Shape& wall) {
            return wall.range(a, b, between(start, end)).lo >= 0;
        })) {
        return true;
    }
    const auto from = free_point(walls, a, start);
    const auto to = from ? free_point(walls, b, end) : std::nullopt;
    if (!from || !to) {
        return false;
    }
    const auto hit = [&](const Place& move) {
        std::optional<double> part;
        for (const Shape& wall : walls) {
            part = part ? part
                        : wall.meets(wall.clamped(shifted(*from, 1, move)),
                                     wall.clamped(shifted(*to, 1, move)), start, end);
        }
        return part;
    };
    const auto part = hit({});
    if (!part) {
        return true;
    }
    // A path that only grazes a surface is clear once it is moved off that.
    const Place at = part_way(*from, *to, *part);
    const auto beside = free_point(walls, at, std::lerp(start, end, *part));
    return beside && !hit(shifted(*beside, -1, at));
}
#endif

} // namespace hamlet::detail
