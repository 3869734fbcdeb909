#pragma once

#include <hamlet/solver/solve_error.hpp>
#include <hamlet/steady/node_stencil.hpp>
#include <hamlet/steady/sources.hpp>

namespace hamlet::detail {

/// F with its slopes under the Householder reflection that takes the first axis to the direction of
/// `towards`.
class Reflected final : public SteadyEquation {
public:
    Reflected(const SteadyEquation& f, const Slopes& towards)
        : f_(f), normal_(shifted(unit_vector<most_steady_axes>(0), -1 / length(towards), towards)) {
    }

    [[nodiscard]] Tangent tangent(const SteadyPoint& at) const override {
        SteadyPoint image = at;
        image.slope = reflected(at.slope);
        const Tangent found = f_.tangent(image);
        return {found.value, found.by_phi, reflected(found.velocity), at.slope};
    }

    [[nodiscard]] ByHessian by_hessian(const SteadyPoint& /*at*/) const override { return {}; }

    [[nodiscard]] Slopes reflected(const Slopes& v) const {
        const double square = inner(normal_, normal_);
        return square < 1e-16 ? v : shifted(v, -2 * inner(normal_, v) / square, normal_);
    }

private:
    const SteadyEquation& f_;
    Slopes normal_;
};

struct StraightPath {
    double cost;
    Slopes slope; ///< The gradient of the cost by the end of the path.
};

/// The cost of going by `offset` with F frozen at a point: the greatest p · offset for which F ≤ 0.
/// That is the Hopf-Lax formula. Newton's method starts from `guess`, if that is positive.
inline StraightPath straight_path(const SteadyEquation& f, bool is_convex, const GridGraph& graph,
                                  SteadyPoint at, const Slopes& offset, double guess = 0) {
    using Kind = NodeStencil::Neighbour::Kind;
    const Reflected reflected(f, offset);
    GodunovSearch search(reflected, graph.dimension(), is_convex);
    NodeStencil stencil{graph.dimension(), {}};
    stencil.neighbours.fill({Kind::blocked, 0, length(offset), infinity});
    stencil.neighbours[0] = {Kind::cut, 0, length(offset), 0};
    const double cost = local_solution(search, at, stencil, guess > 0 ? guess : length(offset),
                                       infinity, 0, 1e-11 * std::max(guess, 0.0));
    return {cost, reflected.reflected(at.slope)};
}

/// The equation for the problem's `sign` times φ.
inline Owned<SteadyEquation> oriented(const SteadyProblem& problem, Owned<SteadyEquation> f) {
    return problem.sign > 0 ? std::move(f) : Owned<SteadyEquation>(new Negated(std::move(f)));
}

/// A stationary problem on one grid, as sweeping and policy iteration both take it. Its unknown
/// is the problem's `sign` times φ.
struct Discretisation {
    MarkedGrid grid;
    Owned<SteadyEquation> f;
    bool is_convex;
    GodunovSearch godunov;
    std::vector<double> values; ///< The sources' values, and elsewhere infinite at first.
    std::vector<double> lower;  ///< The lower bound at each node, or empty if there is none.
    /// The upper bound at each node. It includes data that holds only where no path does better,
    /// such as the cost of leaving at a Dirichlet end.
    std::vector<double> upper;
    std::vector<RoundSource> round_sources;

    Discretisation(const SteadyProblem& problem, std::span<const Axis> axes, MakeEquation make,
                   const Convexity& convexity)
        : grid(problem, axes), f(oriented(problem, make(axes))),
          is_convex(problem.sign > 0 ? !convexity.bends_down : !convexity.bends_up),
          godunov(*f, axes.size(), is_convex), values(grid.size(), infinity),
          upper(grid.size(), infinity) {
        const Sources sources(grid, problem.sources,
                              [&](std::size_t node) -> double& { return values[node]; });
        round_sources.assign(sources.round_sources().begin(), sources.round_sources().end());
        const std::size_t above = problem.sign > 0 ? 1 : 0;
        if (problem.bounds[above]) {
            take_bound(problem.bounds[above], upper);
        }
        if (problem.bounds[1 - above]) {
            lower.assign(grid.size(), -infinity);
            take_bound(problem.bounds[1 - above], lower);
        }
        for (const NearestPoint& nearest : sources.nearest_points()) {
            bound_near_source(nearest);
        }
        for (std::size_t direction = 0; direction < grid.directions(); ++direction) {
            take_end(direction);
        }
    }

    /// A point at a node, whose other parts are zero.
    [[nodiscard]] SteadyPoint point(const Indices& index) const {
        SteadyPoint at{};
        move_to(at, grid, index);
        return at;
    }

    /// The least diffusivity along an axis, whatever the controls are. It samples second
    /// derivatives of both signs and many sizes.
    [[nodiscard]] double least_diffusivity(SteadyPoint at, std::size_t axis) const {
        double least = infinity;
        for (const double size : {1e-6, -1.0, 1.0, 1e6, 1e12}) {
            at.second[axis] = size;
            least = std::min(least, diffusivity(at, axis));
        }
        return least;
    }

    /// Throws a `solve_error` that holds the last iterate.
    [[noreturn]] void give_up(std::string_view why, std::size_t node, double residual,
                              std::size_t iterations) const {
        throw solve_error(error(concatenate(grid.problem().call, " did not converge in ",
                                            iterations, " iterations: the residual is ",
                                            rounded(grid.problem().sign * residual), " at ",
                                            grid.name(grid.place(grid.indices(node))), "; ", why)),
                          grid.problem().solution(values, iterations, {}));
    }

private:
    [[nodiscard]] double diffusivity(const SteadyPoint& at, std::size_t axis) const {
        const ByHessian by = f->by_hessian(at);
        return -by.second[axis] - by.curvature;
    }

    void take_bound(const PlaceValue& bound, std::vector<double>& at_nodes) const {
        for (std::size_t node = 0; node < grid.size(); ++node) {
            if (!grid.is_wall(node)) {
                const Place here = grid.place(grid.indices(node));
                at_nodes[node] = grid.problem().sign * bound(here);
                if (std::isnan(at_nodes[node])) {
                    fail("a constraint is NaN at ", grid.name(here), "; it must have a value");
                }
            }
        }
    }

    /// Bounds φ at a node by the cost of a straight path from the nearest point of a source, with F
    /// frozen at the node. If there is no such path and the grid does not resolve the source, the
    /// nearest node takes the source's value.
    void bound_near_source(const NearestPoint& from) {
        const Indices index = grid.indices(from.node);
        const Place here = grid.place(index);
        Slopes offset{};
        bool is_nearest_node = from.is_subgrid;
        for (std::size_t k = 0; k < grid.dimension(); ++k) {
            offset[k] = here[k] - from.place[k];
            const double cell = grid.length(2 * k + (offset[k] < 0 ? 1 : 0), index[k]);
            is_nearest_node = is_nearest_node && std::abs(offset[k]) <= 0.500001 * cell;
        }
        double bound = infinity;
        if (length(offset) > 1e-9 * grid.length(0, index[0]) && !f->dependence.is_second_order() &&
            !grid.has_cuts(from.node)) {
            SteadyPoint at = point(index);
            at.phi = from.value;
            bound = from.value + straight_path(*f, is_convex, grid, at, offset).cost;
        }
        if (std::isfinite(bound)) {
            upper[from.node] = std::min(upper[from.node], bound);
        } else if (is_nearest_node) {
            values[from.node] = from.value;
            grid.give(from.node);
        }
    }

    /// Applies the Dirichlet data at one end of an axis. It fixes φ where there is diffusion across
    /// the face. Elsewhere it is the cost of leaving, and so an upper bound, if some path can
    /// leave.
    void take_end(std::size_t direction) {
        const std::size_t axis = direction / 2;
        const Boundary& end = grid.axes()[axis].ends()[direction % 2];
        if (end.kind != Boundary::Kind::dirichlet) {
            return;
        }
        grid.each_on_face(direction, [&](std::size_t node, const Indices& index) {
            if (!grid.is_free(node)) {
                return;
            }
            SteadyPoint at = point(index);
            const double datum = at.phi = grid.datum(end, grid.place(index));
            bool diffuses = false;
            bool leaves = false;
            for (const double size : {0.0, -1.0, 1e-6, 1e-3, 1.0, 1e3, 1e6, 1e12}) {
                at.slope[axis] = -GridGraph::sense(direction) * size;
                const Tangent t = f->tangent(at);
                leaves = leaves || std::isnan(t.value) ||
                         GridGraph::sense(direction) * t.velocity[axis] < 0;
                for (const double second : {-size, size}) {
                    at.second[axis] = second;
                    diffuses =
                        diffuses || (f->dependence.is_second_order() && diffusivity(at, axis) > 0);
                }
            }
            if (diffuses) {
                values[node] = datum;
                grid.give(node);
            } else if (leaves) {
                upper[node] = std::min(upper[node], datum);
            }
        });
    }
};

/// Finds the convexity of F, and sets the problem's sign from it. Where F is concave, the controls
/// maximise φ and a wall has the value -∞, so the solvers work on -φ.
inline Convexity orient(SteadyProblem& problem, MakeEquation make) {
    const Convexity convexity(*make(problem.mesh.axes()), problem.mesh);
    problem.sign = convexity.bends_down && !convexity.bends_up && !problem.is_time ? -1 : 1;
    return convexity;
}

} // namespace hamlet::detail
