#pragma once

#include <hamlet/equation/handle.hpp>
#include <hamlet/grid/sample.hpp>
#include <hamlet/grid/skipped_places.hpp>
#include <hamlet/solver/options/options.hpp>

// The bounds on φ that the options of a run make, once their shapes are placed on its grid.
namespace hamlet::detail {

/// The union of the obstacles that move, or of those that do not. It is `One` if there are none.
template <bool Moves>
constexpr auto joined_obstacles() {
    return One{};
}

template <bool Moves, class First, class... Rest>
auto joined_obstacles([[maybe_unused]] const First& first, const Rest&... rest) {
    auto others = joined_obstacles<Moves>(rest...);
    if constexpr (!is_obstacle<First>) {
        return others;
    } else if constexpr (depends_on<decltype(first.value)>(leaf::time) != Moves) {
        return others;
    } else if constexpr (std::same_as<decltype(others), One>) {
        return as_set(-first.value);
    } else {
        return min(as_set(-first.value), others);
    }
}

/// The size of the gradient of initial data where it changes sign along a row, as a power of 2 so
/// that it does not depend on how ranks divide the grid. It is 0 if the sign never changes.
HAMLET_SELDOM inline double slope_at_zero(NodeValue data, const Mesh& mesh, double time) {
    double most = 0;
    double before = 0;
    Place last{};
    mesh.each_node([&](std::size_t node, AnyPoint& at) {
        at.time = time;
        const double own = mesh.holds(node) ? data(node, at) : std::nan("");
        if (at.index[mesh.dimension() - 1] > 0 && own * before <= 0) {
            most = std::max(most, std::abs(own - before) / distance_between(at.position, last));
        }
        before = own;
        last = at.position;
    });
    most = mesh.ranks().greatest(finite_or_zero(most));
    return most > 0 ? std::exp2(std::round(std::log2(most))) : 0;
}

/// Places the shapes among the options of a run on D axes, and notes what the grid misses of them.
template <std::size_t D>
struct PlacedBounds {
    const Mesh& mesh;
    const Settings& settings;
    Warnings& warnings;
    std::vector<Frequency>& frequencies; ///< Gains one for the obstacles that move.

    /// The option without an obstacle, and with a shape that stands still as its placed function.
    template <class Option>
    [[nodiscard]] auto plain([[maybe_unused]] const Option& given) const {
        if constexpr (!AnyBound<Option> || is_obstacle<Option>) {
            return Watcher{};
        } else if constexpr (!is_set<decltype(given.value)>()) {
            return given;
        } else {
            using E = decltype(given.value);
            [[maybe_unused]] const PlacedSet own = placed(given.value, false);
            if constexpr (depends_on<E>(leaf::time)) {
                return given;
            } else {
                return bound_by<is_bound<true, Option>>(level_of<D, E>(own));
            }
        }
    }

    /// The lower bound that keeps φ positive in an obstacle. It has the `slope` that φ starts with,
    /// so that the zero level lies between nodes where the obstacle's surface does.
    template <Scalar E>
    [[nodiscard]] auto keeping_out([[maybe_unused]] const E& shape,
                                   [[maybe_unused]] double slope) const {
        if constexpr (std::same_as<E, One>) {
            return Watcher{};
        } else if constexpr (!is_set<E>()) {
            return bound_by<false>(-shape);
        } else if constexpr (const PlacedSet own = placed(shape, true); depends_on<E>(leaf::time)) {
            const std::vector<Axis> axes = mesh.physical_axes();
            frequencies.emplace_back(SkippedPlaces(Shape::of<D>(expand_on<D>(shape, mesh), axes),
                                                   axes, own.slope > 0 ? own.slope : 1));
            return bound_by<false>(-(own.slope > 0 ? slope / own.slope : 1) * shape);
        } else {
            return bound_by<false>(-slope * level_of<D, E>(own));
        }
    }

private:
    template <Scalar E>
    [[nodiscard]] PlacedSet placed(const E& shape, bool is_wall) const {
        PlacedSet own = place_set<D>(shape, mesh, is_wall, settings.start, settings.end);
        if (!own.warning.empty()) {
            warnings.add(is_wall ? Doubt::obstacle : Doubt::shape, own.warning);
        }
        return own;
    }
};

/// The size of the gradient of the initial data at its zero level, or 1 if it has none.
template <std::size_t D, class Data>
double initial_slope(Data& initial, [[maybe_unused]] const PlacedSet& placed, const Mesh& mesh,
                     double time) {
    double slope = placed.slope;
    if constexpr (!Scalar<std::remove_const_t<Data>>) {
        slope = slope_at_zero(node_values<D>(initial, mesh), mesh, time);
    } else if constexpr (!SetData<std::remove_const_t<Data>> &&
                         depends_on<std::remove_const_t<Data>>(leaf::coordinates |
                                                               leaf::position)) {
        slope = place_set<D>(initial, mesh, false, time, time).median_slope;
    }
    return slope > 0 ? slope : 1;
}

} // namespace hamlet::detail
