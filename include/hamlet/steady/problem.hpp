#pragma once

#include <hamlet/grid/solution.hpp>
#include <hamlet/grid/warnings.hpp>
#include <hamlet/numeric/monitor.hpp>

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

/// The mean of a slowness along a segment, by the composite midpoint rule. A sample that is
/// negative or not finite is replaced by `stops`.
inline double mean_slowness(const PlaceValue& slowness, std::span<const Axis> axes,
                            const Place& from, const Place& to, double stops, int samples = 16) {
    double sum = 0;
    for (int k = 0; k < samples; ++k) {
        Place at = part_way(from, to, (k + 0.5) / samples);
        for (std::size_t axis = 0; axis < axes.size(); ++axis) {
            const Axis& along = axes[axis];
            at[axis] = along.is_periodic() ? position_within(along, axis, at[axis])
                                           : std::clamp(at[axis], along.low(), along.high());
        }
        const double own = slowness(at);
        sum += own >= 0 && own < infinity ? own : stops;
    }
    return sum / samples;
}

/// All of a stationary problem but its equation.
struct SteadyProblem {
    Mesh mesh;
    std::string_view call;      ///< The function that the user called, for messages.
    std::vector<Shape> walls{}; ///< The obstacles, and the outside of an embedded domain.
    std::vector<Source> sources{};
    std::array<PlaceValue, 2> bounds{}; ///< The lower and the upper one, if they are given.
    bool is_time = false;               ///< Whether φ is a least time.
    double horizon = infinity;          ///< Times beyond this are not needed.

    /// Whether optimal paths descend φ to where it is given, as they do if it is a time.
    bool descends_to_data = false;

    bool is_by_policy_iteration = false;
    bool is_first_order = false; ///< Whether to stop at the monotone scheme.
    double tolerance = 1e-10;    ///< Iteration stops at changes under this fraction of φ's range.

    PlaceValue slowness{};     ///< Empty unless the equation is an eikonal one.
    Characteristic velocity{}; ///< Empty if it is the gradient.

    /// Finds the least time from a backward tube, which places a jump in φ more sharply than sweeps
    /// do. It is empty where a tube cannot be used.
    std::function<Solution()> solve_by_tube{};

    /// The solvers take φ to be least where it is given, and infinite in a wall. If it is the other
    /// way round this is -1, and they solve for -φ.
    double sign = 1;
    Report report{}; ///< It holds only warnings.
    bool prints_warnings = true;

    /// Throws unless φ is given somewhere, as it must be if the equation holds only its
    /// derivatives.
    void require_level() const {
        if (sources.empty() && !bounds[0] && !bounds[1] && !mesh.has(Boundary::Kind::dirichlet) &&
            !mesh.has_robin_data()) {
            fail("nothing fixes the level of phi, since any constant could be added to a solution; "
                 "give a source(...), Dirichlet data, or a discount");
        }
    }

    /// The result, from values of `sign` times φ that are infinite where nothing reaches.
    [[nodiscard]] Solution solution(std::vector<double> values, std::size_t iterations,
                                    std::span<const Source> from) const {
        const bool is_embedded = mesh.is_embedded();
        for (double& value : values) {
            value = value < horizon ? value : horizon;
        }
        for (std::size_t node = 0; node < values.size() && (is_embedded || sign < 0); ++node) {
            values[node] = mesh.holds(node) ? sign * values[node] + 0.0
                                            : std::numeric_limits<double>::quiet_NaN();
        }
        if (prints_warnings) {
            print_warnings_of(report);
        }
        return {mesh.with(passage(from)), std::move(values), 0, iterations, report};
    }

    /// What a result with these sources remembers.
    [[nodiscard]] Passage passage(std::span<const Source> from) const {
        return {is_time || (descends_to_data && sign > 0) ? Passage::Meaning::time
                                                          : Passage::Meaning::steady,
                walls,
                sign * horizon,
                is_time ? 0 : -infinity,
                {from.begin(), from.end()},
                slowness,
                velocity};
    }
};

} // namespace hamlet::detail
