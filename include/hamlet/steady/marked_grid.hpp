#pragma once

#include <hamlet/numeric/roots.hpp>
#include <hamlet/steady/grid_graph.hpp>

#include <cstdint>
#include <unordered_map>
#include <vector>

namespace hamlet::detail {

/// An edge that is cut short by a surface on which φ is given. Differences use the distance to the
/// surface and the value there, as in [Shortley-Weller].
struct CutEdge {
    double length;
    double value;
};

/// A grid marked with its walls and its data: which nodes lie in a wall or have a given value, and
/// which edges are blocked or cut. A wall is an obstacle, or the outside of an embedded domain. A
/// node that is neither in a wall nor given is free.
class MarkedGrid : public GridGraph {
public:
    /// Marks the walls on `axes`, which may be coarser than the problem's own. `Sources` marks the
    /// sources afterwards.
    MarkedGrid(const SteadyProblem& problem, std::span<const Axis> axes)
        : GridGraph(axes), problem_(&problem), marks_(size()),
          has_neumann_data_(problem.mesh.has(Boundary::Kind::neumann)) {
        if (problem.mesh.has_robin_data() && !problem.is_by_policy_iteration) {
            fail(problem.call, " takes robin(...) ends only if the equation has phi or a term of "
                               "second order; use solve with until_steady()");
        }
        for (std::size_t direction = 0; direction < directions(); ++direction) {
            if (!axes[direction / 2].is_periodic()) {
                each_on_face(direction, [&](std::size_t at, const Indices& /*index*/) {
                    block(at, direction);
                });
            }
        }
        // The outside of an embedded domain comes first, so that an obstacle can hide its data.
        const Boundary& surface = problem.mesh.surface();
        const auto is_outside = [&](const Shape& shape) {
            return problem.mesh.is_embedded() &&
                   shape.is_copy_of(*problem.mesh.geometry()->outside());
        };
        for (const bool outside : {true, false}) {
            for (const Shape& shape : problem.walls) {
                if (is_outside(shape) == outside) {
                    add_wall(shape, outside && surface.kind == Boundary::Kind::dirichlet ? &surface
                                                                                         : nullptr);
                }
            }
        }
    }

    [[nodiscard]] const SteadyProblem& problem() const { return *problem_; }

    /// Whether any end has Neumann data.
    [[nodiscard]] bool has_neumann_data() const { return has_neumann_data_; }

    /// Calls `visit(node)` for each node that has a wall or data at it or beside it.
    void each_marked(const auto& visit) const {
        const auto is_marked = [](Marks marks) { return marks != 0; };
        for (auto at = marks_.begin();
             (at = std::find_if(at, marks_.end(), is_marked)) != marks_.end(); ++at) {
            visit(static_cast<std::size_t>(at - marks_.begin()));
        }
    }

    [[nodiscard]] bool is_wall(std::size_t at) const { return (marks_[at] & wall) != 0; }
    [[nodiscard]] bool is_given(std::size_t at) const { return (marks_[at] & given) != 0; }
    [[nodiscard]] bool is_free(std::size_t at) const { return (marks_[at] & (wall | given)) == 0; }
    [[nodiscard]] bool has_cuts(std::size_t at) const { return (marks_[at] & beside_cut) != 0; }

    /// Whether an edge fails to reach a neighbour. A cut edge counts as blocked.
    [[nodiscard]] bool is_blocked(std::size_t at, std::size_t direction) const {
        return (marks_[at] >> direction & 1U) != 0;
    }

    /// The cut on an edge, or null if it has none.
    [[nodiscard]] const CutEdge* cut(std::size_t at, std::size_t direction) const {
        const auto found = has_cuts(at) ? cuts_.find(at * directions() + direction) : cuts_.end();
        return found != cuts_.end() ? &found->second : nullptr;
    }

    /// The boundary condition that a blocked edge meets, or null if it meets an obstacle.
    [[nodiscard]] const Boundary* boundary(std::size_t direction, const Indices& index) const {
        if (leaves_grid(direction, index[direction / 2])) {
            return &axes()[direction / 2].ends()[direction % 2];
        }
        const Mesh& mesh = problem_->mesh;
        return mesh.is_embedded() && (*mesh.geometry()->outside())(end_of(direction, index)) < 0
                   ? &mesh.surface()
                   : nullptr;
    }

    /// The data of a boundary condition at a point, times the problem's sign.
    [[nodiscard]] double datum(const Boundary& end, const Place& at) const {
        const double time = problem_->is_time ? problem_->horizon : 0;
        return checked((*end.data)(std::span(at).first(dimension()), time), "the boundary data",
                       at);
    }

    /// A value of φ times the problem's sign, as the solvers take it. Throws unless it is finite.
    [[nodiscard]] double checked(double value, std::string_view what, const Place& at) const {
        if (!std::isfinite(value)) {
            fail(what, " is ", std::isnan(value) ? "NaN" : text(value), " at ", name(at),
                 "; it must be finite");
        }
        return problem_->sign * value;
    }

    /// Whether no wall lies between two points. The second may be on one's surface.
    [[nodiscard]] bool is_clear(const Place& from, const Place& to) const {
        return detail::is_clear(problem_->walls, from, part_way(from, to, 1 - 1e-6));
    }

    /// The fraction of the segment from `from` to `to` at which `is_in` starts to hold, by
    /// bisection. It must hold at `to`. The result is at least 10⁻⁹, so that slopes stay finite.
    static double fraction_until(FunctionRef<bool(const Place&)> is_in, const Place& from,
                                 const Place& to) {
        const auto is_past = [&](double fraction) { return is_in(part_way(from, to, fraction)); };
        return std::max(bisect(is_past, {0, 1}, 1e-13).hi, least_fraction);
    }

    /// Marks a node as one whose value is given.
    void give(std::size_t at) { marks_[at] |= given; }

    /// Cuts an edge. If it is cut twice, the cut that is nearer to the node is kept.
    void add_cut(std::size_t at, std::size_t direction, const CutEdge& cut) {
        block(at, direction);
        marks_[at] |= beside_cut;
        CutEdge& kept = cuts_.try_emplace(at * directions() + direction, cut).first->second;
        kept = cut.length < kept.length ? cut : kept;
    }

    void block(std::size_t at, std::size_t direction) {
        marks_[at] |= static_cast<Marks>(1U << direction);
    }

private:
    using Marks = std::uint16_t;

    // Bit d of a node's marks is set if its edge in direction d is blocked. These bits follow.
    static constexpr Marks beside_cut = 1U << 2 * most_steady_axes;
    static constexpr Marks given = beside_cut << 1U;
    static constexpr Marks wall = beside_cut << 2U;
    static constexpr double least_fraction = 1e-9;

    /// The point from which paths leave a node, or nothing if it is in a wall. At the seam of a
    /// periodic axis, the node is judged where it is stored, and `at` is an image of that.
    [[nodiscard]] std::optional<Place> standing_point(std::size_t node, const Place& at) const {
        const Place stored = place(indices(node));
        const Mesh& mesh = problem_->mesh;
        if (is_wall(node) ||
            (mesh.is_embedded() && !mesh.geometry()->holds(std::span(stored).first(dimension())))) {
            return {};
        }
        const auto found = free_point(problem_->walls, stored);
        return found ? std::optional(shifted(at, 1, shifted(*found, -1, stored))) : std::nullopt;
    }

    /// Marks the nodes inside a shape, and blocks the edges that meet it. With Dirichlet `data`,
    /// those edges are also cut at the surface.
    void add_wall(const Shape& shape, const Boundary* data) {
        each_near(shape, [&](std::size_t at, const Indices& index) {
            const Place here = place(index);
            const double level = shape(here);
            if (std::isnan(level)) {
                fail("an obstacle's shape is NaN at ", name(here), "; it must be defined there");
            }
            const auto from = standing_point(at, here);
            marks_[at] |= from ? Marks{0} : wall;
            for (std::size_t direction = 0; direction < directions() && from; ++direction) {
                if (leaves_grid(direction, index[direction / 2])) {
                    continue;
                }
                const std::size_t beyond = next(direction, at, index[direction / 2]);
                const Place there = end_of(direction, index);
                const auto to = standing_point(beyond, there);
                const auto inside = !to && shape.is_solid(place(indices(beyond)))
                                        ? std::optional(1.0)
                                        : shape.meets(*from, to.value_or(there));
                if (inside && to && data == nullptr &&
                    detail::is_clear(problem_->walls, *from, *to)) {
                    continue; // The edge only grazes the shape.
                }
                if (inside || !to) {
                    block(at, direction);
                    block(beyond, direction ^ 1U);
                }
                if (!inside) {
                    continue;
                }
                const Place within = part_way(here, there, *inside);
                const auto is_in = [&](const Place& point) { return shape(point) < 0; };
                if (data != nullptr) {
                    const double fraction = *inside * fraction_until(is_in, here, within);
                    add_cut(at, direction,
                            {fraction * length(direction, index[direction / 2]),
                             datum(*data, part_way(here, there, fraction))});
                } else if (const CutEdge* behind = cut(at, direction);
                           behind != nullptr &&
                           shape.meets(here,
                                       part_way(here, there,
                                                behind->length /
                                                    length(direction, index[direction / 2])))) {
                    cuts_.erase(at * directions() + direction);
                }
            }
        });
    }

    const SteadyProblem* problem_;
    BufferOf<Marks> marks_;
    bool has_neumann_data_;
    std::unordered_map<std::size_t, CutEdge> cuts_;
};

} // namespace hamlet::detail
