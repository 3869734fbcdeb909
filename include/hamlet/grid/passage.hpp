#pragma once

#include <hamlet/grid/walls.hpp>

#include <algorithm>
#include <functional>
#include <vector>

namespace hamlet::detail {

/// A type-erased function of the position.
using PlaceValue = std::function<double(const Place&)>;

/// A velocity, as a type-erased function of the position, the gradient and φ.
using Characteristic = std::function<Place(const Place& at, const Place& gradient, double phi)>;

/// φ has this value wherever the shape is 0 or less.
struct Source {
    Shape shape;
    PlaceValue value;
};

/// The facts about a problem that are kept with its value function, so that interpolation and
/// optimal paths can keep out of its walls.
struct Passage {
    enum class Meaning {
        evolving, ///< Any solution of `solve`.
        tube,     ///< A tube into which the control steers, where nothing depends on t.
        steady,   ///< Any solution of `steady`.
        time      ///< The least time to or from a source.
    };

    Meaning meaning = Meaning::evolving;
    std::vector<Shape> walls{};  ///< Those that stand still.
    double unreached = infinity; ///< The value at nodes that no path reaches.
    double least = -infinity;    ///< A lower bound on the values.
    std::vector<Source> sources{};
    PlaceValue slowness{}; ///< 1 / speed. It is set only for an eikonal equation.

    /// The velocity along which φ's values travel. If it is empty, they travel along the gradient.
    Characteristic velocity{};
    std::vector<Shape> moving_walls{};

    [[nodiscard]] bool is_stationary() const { return meaning >= Meaning::steady; }

    [[nodiscard]] bool is_reached(double value) const {
        return std::isfinite(value) && (value < unreached || unreached == -infinity);
    }

    /// Whether a path can go straight from `a` at the time `start` to `b` at the time `end`.
    [[nodiscard]] bool lets_through(const Place& a, const Place& b, double start,
                                    double end) const {
        return is_clear(walls, a, b) && is_clear(moving_walls, a, b, start, end);
    }
};

} // namespace hamlet::detail
