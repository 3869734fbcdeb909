#pragma once

#include <hamlet/grid/solution.hpp>

#include <functional>
#include <optional>
#include <vector>

namespace hamlet::detail {

inline constexpr std::size_t most_steady_axes = 6;

template <std::size_t D, Scalar E>
PlaceValue place_value(const E& e) {
    return [whole = expand<D>(e)](const Place& at) {
        Point<double, D> point{};
        std::copy_n(at.begin(), D, point.position.begin());
        return evaluate(whole, point);
    };
}

/// All of a stationary problem but its equation.
struct SteadyProblem {
    Mesh mesh;
    std::string_view call;        ///< The user's, for messages.
    std::vector<Shape> obstacles{};
    std::vector<Source> sources{};
    std::array<PlaceValue, 2> bounds{}; ///< The lower and the upper one, if they are given.
    bool is_time = false;               ///< Whether φ is a least time,
    double horizon = infinity;          ///< which is not wanted beyond this.
    bool is_downhill = false; ///< Whether paths lead down it to the data all the same.
    bool is_first_order = false;        ///< Whether to stop at the monotone scheme.
    double tolerance = 1e-10;           ///< The share of φ's range by which it may still change.

    /// The solvers take φ to be least where it is given, and infinite in a wall. If it is the other
    /// way round this is -1, and they solve for -φ.
    double sign = 1;

    /// Throws unless φ is given somewhere, as it must be if the equation holds only its derivatives.
    void require_level() const {
        if (sources.empty() && !bounds[0] && !bounds[1] && !mesh.has(Boundary::Kind::dirichlet)) {
            fail("nothing fixes the level of phi, since any constant could be added to a solution; "
                 "give a source(...), Dirichlet data, or a discount");
        }
    }

    /// The result, from values of `sign` times φ that are infinite where nothing reaches.
    [[nodiscard]] Solution solution(std::vector<double> values, std::size_t iterations, std::span<const Source> from) const {
        const bool is_embedded = mesh.is_embedded();
        for (std::size_t node = 0; node < values.size(); ++node) {
            values[node] = !is_embedded || mesh.holds(node)
                               ? sign * std::min(values[node], horizon) + 0.0
                               : std::numeric_limits<double>::quiet_NaN();
        }
        Passage passage{is_time || (is_downhill && sign > 0) ? Passage::Meaning::time : Passage::Meaning::steady, obstacles,
                        horizon, {from.begin(), from.end()}};
        if (is_embedded) {
            passage.walls.push_back(*mesh.geometry()->outside());
        }
        return {mesh.with(std::move(passage)), std::move(values), 0, iterations};
    }
};

} // namespace hamlet::detail
