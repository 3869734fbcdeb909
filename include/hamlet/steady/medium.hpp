#pragma once

#include <hamlet/equation/eikonal_form.hpp>
#include <hamlet/steady/terrain.hpp>

#include <functional>

// The slowness s of an eikonal equation |∇φ| = s.
namespace hamlet::detail {

/// A slowness with its type forgotten. It is infinite where the speed is zero, negative where that
/// is negative, and NaN where it is not finite.
struct Medium {
    PlaceValue slowness;
    /// The same along a row, from its first node and its last coordinates.
    std::function<void(const Place&, std::span<const double>, double*)> along_row;
    std::function<void()> require_fields;
    bool can_jump; ///< Whether it has branches, which the nodes alone would misplace.
};

template <Expression E>
inline constexpr bool has_branch = false;

template <class Op, Expression... Es>
inline constexpr bool has_branch<Node<Op, Es...>> = NodeOf<Node<Op, Es...>, Where, Sign> ||
                                                    (has_branch<Es> || ...);

/// The medium of F = 0. It gives `problem` its sign, and the places of zero speed as an obstacle.
template <std::size_t D, Scalar F>
Medium medium_of(const F& f, SteadyProblem& problem) {
    const auto a = Differentiate<Phi>::of(with_norm<D>(f, Phi{}));
    const auto cost = -with_norm<D>(f, Zero{});
    const Mesh& mesh = problem.mesh;
    double sum = 0;
    for (std::size_t k = 0; k < 64; ++k) {
        const std::size_t node = spread_node(mesh.axes(), k);
        sum += mesh.holds(node) ? math::number_or(math::sign(evaluate(cost, mesh.point(node))), 0.0)
                                : 0;
    }
    const double sign = problem.sign = sum < 0 ? -1 : 1;
    const auto slowness = [=](const Point<double, D>& at) {
        const double speed = sign * evaluate(a, at);
        const double ratio = sign * evaluate(cost, at) / std::abs(speed);
        const double size = eikonal_power<F, D>() == 1 ? std::abs(ratio) : std::sqrt(std::abs(ratio));
        return std::abs(speed) < infinity ? (speed < 0 || ratio < 0 ? -size : size) : std::nan("");
    };
    const auto point = [](const Place& at) {
        Point<double, D> found{};
        std::copy_n(at.begin(), D, found.position.begin());
        return found;
    };
    // Between its nodes, data has nothing more to show.
    if constexpr (!has_lookup<F> || has_branch<F>) {
        problem.obstacles.push_back(
            Shape::of<D>(where(abs(a / cost) <= 0, -1, 1), mesh.axes(), false));
    }
    return {[=](const Place& at) { return slowness(point(at)); },
            [=](const Place& first, std::span<const double> last, double* row) {
                Point<double, D> at = point(first);
                for (const double coordinate : last) {
                    at.position[D - 1] = coordinate;
                    *row++ = slowness(at);
                }
            },
            [f, mesh] { require_fields(f, mesh); }, has_branch<F>};
}

/// The mean slowness along a straight way, by the midpoint rule. `stops` counts where it is not
/// finite.
inline double mean_slowness(const Medium& medium, const Terrain& terrain, const Place& from,
                            const Place& to, double stops) {
    constexpr int samples = 16;
    double sum = 0;
    for (int k = 0; k < samples; ++k) {
        Place at = part_way(from, to, (k + 0.5) / samples);
        for (std::size_t axis = 0; axis < terrain.dimension(); ++axis) {
            const Axis& along = terrain.axes()[axis];
            at[axis] = along.is_periodic() ? position_within(along, axis, at[axis])
                                           : std::clamp(at[axis], along.low(), along.high());
        }
        const double own = medium.slowness(at);
        sum += own >= 0 && own < infinity ? own : stops;
    }
    return sum / samples;
}

/// The slowness at each node. Beside a jump it is the mean over the node's share of the line across
/// that, which puts the jump in its true place.
HAMLET_ONCE_HOT Buffer slowness_on(const Terrain& terrain, const Medium& medium);

#if HAMLET_DEFINITIONS
inline void average_jumps(const Terrain& terrain, const Medium& medium, Buffer& slowness) {
    constexpr double least_jump = 0.01;
    std::vector<std::pair<std::size_t, double>> means;
    for (std::size_t node = 0; node < terrain.size(); ++node) {
        const Indices index = terrain.indices(node);
        double greatest = least_jump * slowness[node];
        std::size_t across = no_axis;
        for (std::size_t way = 0; way < terrain.ways(); ++way) {
            if (!terrain.is_shut(node, way)) {
                const double jump =
                    std::abs(slowness[terrain.next(way, node, index[way / 2])] - slowness[node]);
                if (jump > greatest && jump < infinity) {
                    greatest = jump;
                    across = way / 2;
                }
            }
        }
        if (across != no_axis) {
            std::array<Place, 2> ends{};
            for (std::size_t side = 0; side < 2; ++side) {
                const std::size_t way = 2 * across + side;
                ends[side] = part_way(terrain.place(index), terrain.end_of(way, index),
                                      terrain.is_shut(node, way) ? 0 : 0.5);
            }
            means.emplace_back(node,
                               mean_slowness(medium, terrain, ends[0], ends[1], slowness[node]));
        }
    }
    for (const auto& [node, mean] : means) {
        slowness[node] = mean;
    }
}

Buffer slowness_on(const Terrain& terrain, const Medium& medium) {
    Buffer slowness(terrain.size());
    const std::span<const double> row = terrain.axes().back().nodes();
    for (std::size_t first = 0; first < terrain.size(); first += row.size()) {
        medium.along_row(terrain.place(terrain.indices(first)), row, &slowness[first]);
        for (std::size_t node = first; node < first + row.size(); ++node) {
            if (terrain.is_wall(node)) {
                slowness[node] = infinity;
            } else if (!(slowness[node] >= 0) || std::signbit(slowness[node])) {
                medium.require_fields();
                fail(terrain.problem().call, " needs a finite speed of 0 or more, but it is ",
                     std::isnan(slowness[node]) ? "NaN or infinite" : rounded(1 / slowness[node]),
                     " at ", terrain.name(terrain.place(terrain.indices(node))));
            }
        }
    }
    if (medium.can_jump) {
        average_jumps(terrain, medium, slowness);
    }
    return slowness;
}
#endif

} // namespace hamlet::detail
