#pragma once

#include <hamlet/grid/solution.hpp>

#include <optional>
#include <ranges>

// What feedback reads from a value function at a state.
namespace hamlet {

/// What becomes of a state at which a value function has no finite value.
enum class OffGrid {
    refuse, ///< It is an error.
    nan,    ///< Its results are NaN.
    nearest ///< The nearest state on the grid serves, and the results are NaN if that has none.
};

namespace detail {

template <class R, class T>
concept RangeOf = std::ranges::sized_range<R> && std::same_as<std::ranges::range_value_t<R>, T>;

template <class Array>
Array not_numbers() {
    Array all{};
    all.fill(std::nan(""));
    return all;
}

inline void require_finite(std::string_view what, std::span<const double> numbers) {
    for (const double number : numbers) {
        if (!std::isfinite(number)) {
            fail(what, " must be finite, but it holds ", number);
        }
    }
}

inline void require_axes(const Solution& value, std::size_t states) {
    if (value.axes().size() != states) {
        fail("the dynamics have ", states, " components, but the value function has ",
             value.axes().size(), " axes");
    }
}

/// Moves a position on to the bounded axes of a tensor grid, if that is what `off_grid` asks for.
inline void bring_on_grid(const Solution& u, std::span<double> position, OffGrid off_grid) {
    for (std::size_t k = 0; off_grid == OffGrid::nearest && k < u.axes().size(); ++k) {
        if (const Axis& axis = u.axes()[k]; !axis.is_periodic() && !u.is_curvilinear()) {
            position[k] = std::clamp(position[k], axis.low(), axis.high());
        }
    }
}

/// The unit normals, pointing out of the domain, of the state constraints and the walls that a
/// state lies on, or also of those that it has `crossed`.
inline std::vector<Place> constraints_at(const Solution& value, std::span<const double> state,
                                         bool crossed = false) {
    constexpr double nearness = 1e-9; // In cells.
    std::vector<Place> normals;
    const std::span<const Axis> axes = value.axes();
    for (std::size_t k = 0; k < axes.size() && !value.is_curvilinear(); ++k) {
        const bool is_low = state[k] - axes[k].low() < axes[k].high() - state[k];
        const double gap = is_low ? state[k] - axes[k].low() : axes[k].high() - state[k];
        if (axes[k].ends()[is_low ? 0 : 1].kind == Boundary::Kind::state_constraint &&
            gap <= nearness * width_from_end(axes[k], is_low ? 0 : 1, 0)) {
            normals.push_back(shifted({}, is_low ? -1 : 1, unit_vector<most_axes>(k)));
        }
    }
    for (const Shape& wall : value.passage().walls) {
        const Place at = place_from(state);
        const Place reach = shifted({}, 1e4, wall.blur());
        if (wall.least(shifted(at, -1, reach), shifted(at, 1, reach)) > 0 ||
            (value.is_embedded() && wall.is_copy_of(*value.geometry()->outside()) &&
             gives_phi(value.mesh().surface().kind))) {
            continue;
        }
        const Place slope = wall.gradient(at, shifted({}, 100, reach));
        if (length(slope) > 0 &&
            (crossed ? wall(at) : std::abs(wall(at))) <= length(slope) * length(reach)) {
            normals.push_back(shifted({}, -1 / length(slope), slope));
        }
    }
    return normals;
}

/// A state with the value and its gradient there, at the value's time.
template <std::size_t D>
std::optional<Point<double, D>> read_value(const Solution& value, Coordinates<D> state,
                                           OffGrid off_grid) {
    require_finite("a state", state);
    require_axes(value, D);
    bring_on_grid(value, state, off_grid);
    const std::optional<Interpolated> found = off_grid == OffGrid::refuse
                                                  ? value.interpolated(state, true)
                                                  : value.interpolated_if_covered(state, true);
    Point<double, D> at{state, value.time(), found ? found->value : std::nan(""), {}, {}};
    if (found) {
        std::copy_n(found->gradient.begin(), D, at.slope.begin());
    }
    if (std::isfinite(at.phi + inner(at.slope, at.slope))) {
        return at;
    }
    if (off_grid == OffGrid::refuse) {
        fail("there is no best input at ", place_of(state),
             ", where the value or its gradient is not ",
             "finite; the state is outside the domain, in a wall, or cannot reach the target");
    }
    return {};
}

} // namespace detail
} // namespace hamlet
