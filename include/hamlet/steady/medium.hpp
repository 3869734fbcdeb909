#pragma once

#include <hamlet/equation/eikonal_form.hpp>
#include <hamlet/equation/tables.hpp>
#include <hamlet/steady/marked_grid.hpp>
#include <hamlet/steady/metric.hpp>

#include <functional>

// The slowness s of an eikonal equation |∇φ| = s.
namespace hamlet::detail {

/// The slowness s = 1 / speed, type-erased. It is infinite where the speed is zero, negative where
/// the speed is negative, and NaN where the speed is not finite.
struct Medium {
    /// Writes the slowness along one row of the grid, given the number of the row's first node.
    std::function<void(std::size_t, double*)> along_row;
    std::function<void()> require_fields;
    /// Whether the formula has `where`, `sign` or `atan2`, and so may jump between nodes.
    bool can_jump;
    std::optional<Metric> metric{}; ///< Empty in Cartesian coordinates.
};

template <Expression E>
inline constexpr bool has_branch =
    has_operation<Where, E> || has_operation<Sign, E> || has_operation<Atan2, E>;

/// The metric of an eikonal form in Σ (p_k / h_k)², if its scale factors make one.
template <std::size_t D, Scalar F>
std::optional<Metric> metric_of(const F& f, std::span<const Axis> axes) {
    std::array<PlaceValue, D> weights;
    unroll<D>([&](auto k) {
        using By = Differentiate<Slope<k>>;
        weights[k] = place_value<D>(By::of(By::of(squares_in(f))) / 2);
    });
    return Metric::on(
        axes, [weights](std::size_t k, const Place& at) { return 1 / std::sqrt(weights[k](at)); });
}

/// `e` with each field of the coordinates read straight from its data. `is_stored` turns false if
/// some data is not at the mesh's own nodes, and the result is then of no use.
template <std::size_t D, Expression E>
auto read_at_nodes(const E& e, [[maybe_unused]] const Mesh& mesh,
                   [[maybe_unused]] bool& is_stored) {
    if constexpr (std::same_as<E, decltype(at_coordinates({}, std::make_index_sequence<D>{}))>) {
        std::array<std::span<const double>, D> nodes;
        Table<leaf::coordinate(D) - 1, D> table{};
        for (std::size_t axis = 0; axis < D; ++axis) {
            nodes[axis] = mesh.axes()[axis].nodes();
            table.stride[axis] = stride_of(mesh.axes(), axis);
        }
        table.entries = e.op.data->at_nodes(nodes);
        is_stored = is_stored && table.entries != nullptr && e.op.orders == Orders{};
        return table;
    } else if constexpr (has_lookup<E> && !NodeOf<E, Lookup>) {
        return map_operands(
            e, [&](const auto& part) { return read_at_nodes<D>(part, mesh, is_stored); });
    } else {
        return e;
    }
}

/// The medium of an eikonal equation F = 0. It also sets the sign and the slowness of `problem`,
/// and adds the set where the speed is zero as an obstacle.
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
    const auto slowness = [sign](const auto& speed_is, const auto& cost_is,
                                 const Point<double, D>& at) {
        const double speed = sign * evaluate(speed_is, at);
        const double ratio = sign * evaluate(cost_is, at) / std::abs(speed);
        const double size =
            eikonal_power<F, D>() == 1 ? std::abs(ratio) : std::sqrt(std::abs(ratio));
        return std::abs(speed) < infinity ? (speed < 0 || ratio < 0 ? -size : size) : std::nan("");
    };
    const auto rows_of = [=](const auto& speed_is,
                             const auto& cost_is) -> decltype(Medium::along_row) {
        return [=](std::size_t first, double* row) {
            Point<double, D> at = point_at<D>(mesh.axes(), first);
            for (const double coordinate : mesh.axes().back().nodes()) {
                at.position[D - 1] = coordinate;
                *row++ = slowness(speed_is, cost_is, at);
                ++at.index[D - 1];
            }
        };
    };
    bool is_stored = true;
    const auto rows =
        rows_of(read_at_nodes<D>(a, mesh, is_stored), read_at_nodes<D>(cost, mesh, is_stored));
    // A speed from data, with no branch, is a wall only where it is zero at a node.
    if constexpr (!has_lookup<F> || has_branch<F>) {
        problem.walls.push_back(Shape::of<D>(where(abs(a / cost) <= 0, -1, 1), mesh.axes(), false));
    }
    problem.slowness = [=](const Place& place) {
        Point<double, D> at{};
        std::copy_n(place.begin(), D, at.position.begin());
        return slowness(a, cost, at);
    };
    return {is_stored ? rows : rows_of(a, cost),
            [f, mesh, walls = problem.walls] { require_fields(f, mesh, walls); }, has_branch<F>};
}

/// The slowness at each node. Beside a jump it is the mean over half a cell to each side of the
/// node, along the axis that crosses the jump. That puts the jump in its true place.
HAMLET_STEADY_ONCE_HOT Buffer slowness_on(const MarkedGrid& grid, const Medium& medium);

#if HAMLET_STEADY_DEFINITIONS
inline void average_jumps(const MarkedGrid& grid, Buffer& slowness) {
    constexpr double least_jump = 0.01;
    std::vector<std::pair<std::size_t, double>> means;
    for (std::size_t node = 0; node < grid.size(); ++node) {
        const Indices index = grid.indices(node);
        double greatest = least_jump * slowness[node];
        std::size_t across = no_axis;
        for (std::size_t direction = 0; direction < grid.directions(); ++direction) {
            if (!grid.is_blocked(node, direction)) {
                const double jump = std::abs(
                    slowness[grid.next(direction, node, index[direction / 2])] - slowness[node]);
                if (jump > greatest && jump < infinity) {
                    greatest = jump;
                    across = direction / 2;
                }
            }
        }
        if (across != no_axis) {
            std::array<Place, 2> ends{};
            for (std::size_t side = 0; side < 2; ++side) {
                const std::size_t direction = 2 * across + side;
                ends[side] = part_way(grid.place(index), grid.end_of(direction, index),
                                      grid.is_blocked(node, direction) ? 0 : 0.5);
            }
            means.emplace_back(node, mean_slowness(grid.problem().slowness, grid.axes(), ends[0],
                                                   ends[1], slowness[node]));
        }
    }
    for (const auto& [node, mean] : means) {
        slowness[node] = mean;
    }
}

Buffer slowness_on(const MarkedGrid& grid, const Medium& medium) {
    Buffer slowness(grid.size());
    const std::span<const double> row = grid.axes().back().nodes();
    for (std::size_t first = 0; first < grid.size(); first += row.size()) {
        medium.along_row(first, &slowness[first]);
    }
    grid.each_marked([&](std::size_t node) {
        if (grid.is_wall(node)) {
            slowness[node] = infinity;
        }
    });
    // As unsigned integers, the bits of NaN and of negative numbers exceed those of infinity.
    const auto wrong = std::find_if(slowness.begin(), slowness.end(), [](double own) {
        return std::bit_cast<std::uint64_t>(own) > std::bit_cast<std::uint64_t>(infinity);
    });
    if (wrong != slowness.end()) {
        medium.require_fields();
        fail(grid.problem().call, " needs a finite speed of 0 or more, but it is ",
             std::isnan(*wrong) ? "NaN or infinite" : rounded(1 / *wrong), " at ",
             grid.name(
                 grid.place(grid.indices(static_cast<std::size_t>(wrong - slowness.begin())))));
    }
    if (medium.can_jump) {
        average_jumps(grid, slowness);
    }
    return slowness;
}
#endif

} // namespace hamlet::detail
