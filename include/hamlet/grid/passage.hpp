#pragma once

#include <hamlet/grid/shape.hpp>

#include <algorithm>
#include <functional>
#include <vector>

namespace hamlet::detail {

/// A function of the position, with its type forgotten.
using PlaceValue = std::function<double(const Place&)>;

/// φ has this value wherever the shape is 0 or less.
struct Source {
    Shape shape;
    PlaceValue value;
};

/// What a value function remembers of its problem: enough for interpolation and paths to keep out
/// of its walls.
struct Passage {
    enum class Meaning {
        evolving, ///< Any solution of `solve`.
        tube,     ///< A tube into which the control steers, where nothing depends on t.
        steady,   ///< Any solution of `steady`.
        time      ///< The least time to or from a source.
    };

    Meaning meaning = Meaning::evolving;
    std::vector<Shape> walls{};
    double unreached = infinity; ///< What a node holds that nothing reaches.
    double least = -infinity;    ///< No value is lower.
    std::vector<Source> sources{};
    PlaceValue slowness{}; ///< If the equation is an eikonal one.

    [[nodiscard]] bool is_stationary() const { return meaning >= Meaning::steady; }

    [[nodiscard]] bool is_reached(double value) const {
        return std::isfinite(value) && (value < unreached || unreached == -infinity);
    }

    /// Whether the straight way from `a` to `b` meets no wall.
    [[nodiscard]] bool is_clear(const Place& a, const Place& b, double time = 0) const {
        return std::ranges::none_of(
            walls, [&](const Shape& wall) { return wall.meets(a, b, time).has_value(); });
    }
};

} // namespace hamlet::detail
