#pragma once

#include <hamlet/solver/solve_error.hpp>
#include <hamlet/steady/sources.hpp>
#include <hamlet/steady/star.hpp>

namespace hamlet::detail {

/// F with its slopes reflected so that the first axis points along `way`.
class Turned final : public SteadyEquation {
public:
    Turned(const SteadyEquation& f, const Slopes& way)
        : f_(f), normal_(shifted(unit_vector<most_steady_axes>(0), -1 / length(way), way)) {}

    [[nodiscard]] Tangent tangent(const SteadyPoint& at) const override {
        SteadyPoint turned = at;
        turned.slope = reflected(at.slope);
        const Tangent found = f_.tangent(turned);
        return {found.value, found.by_phi, reflected(found.velocity), at.slope};
    }

    [[nodiscard]] ByHessian by_hessian(const SteadyPoint& /*at*/) const override { return {}; }

private:
    [[nodiscard]] Slopes reflected(const Slopes& v) const {
        const double square = inner(normal_, normal_);
        return square < 1e-16 ? v : shifted(v, -2 * inner(normal_, v) / square, normal_);
    }

    const SteadyEquation& f_;
    Slopes normal_;
};

/// A stationary problem on one grid, as sweeping and policy iteration both take it. Its unknown
/// is the problem's `sign` times φ.
struct Discretisation {
    Terrain terrain;
    Owned<SteadyEquation> f;
    bool is_convex;
    GodunovSearch godunov;
    std::vector<double> values; ///< Those of the sources, and elsewhere infinite at first.
    std::vector<double> lower;  ///< Empty if there is no bound.
    std::vector<double> upper; ///< The bound, and all data that holds unless φ is less without it.

    Discretisation(const SteadyProblem& problem, std::span<const Axis> axes, MakeEquation make,
                   const Bends& bends)
        : terrain(problem, axes),
          f(problem.sign > 0 ? make(axes) : Owned<SteadyEquation>(new Negated(make(axes)))),
          is_convex(problem.sign > 0 ? !bends.down : !bends.up),
          godunov(*f, axes.size(), is_convex), values(terrain.size(), infinity),
          upper(terrain.size(), infinity) {
        const Sources sources(terrain, problem.sources,
                              [&](std::size_t node) -> double& { return values[node]; });
        const std::size_t above = problem.sign > 0 ? 1 : 0;
        if (problem.bounds[above]) {
            take_bound(problem.bounds[above], upper);
        }
        if (problem.bounds[1 - above]) {
            lower.assign(terrain.size(), -infinity);
            take_bound(problem.bounds[1 - above], lower);
        }
        for (const Foot& foot : sources.feet()) {
            take_foot(foot);
        }
        for (std::size_t way = 0; way < terrain.ways(); ++way) {
            take_end(way);
        }
    }

    /// A point at a node, whose other parts are zero.
    [[nodiscard]] SteadyPoint point(const Indices& index) const {
        SteadyPoint at{};
        move_to(at, terrain, index);
        return at;
    }

    /// The least that φ diffuses across a face, whatever the controls are.
    [[nodiscard]] double least_diffusivity(SteadyPoint at, std::size_t axis) const {
        double least = infinity;
        for (const double size : {1e-6, -1.0, 1.0, 1e6, 1e12}) {
            at.second[axis] = size;
            least = std::min(least, diffusivity(at, axis));
        }
        return least;
    }

    /// Throws with the last iterate.
    [[noreturn]] void give_up(std::string_view why, std::size_t node, double residual,
                              std::size_t iterations) const {
        throw solve_error(
            error(concatenate(terrain.problem().call, " did not converge in ", iterations,
                              " iterations: the residual is ",
                              rounded(terrain.problem().sign * residual), " at ",
                              terrain.name(terrain.place(terrain.indices(node))), "; ", why)),
            terrain.problem().solution(values, iterations, {}));
    }

private:
    [[nodiscard]] double diffusivity(const SteadyPoint& at, std::size_t axis) const {
        const ByHessian by = f->by_hessian(at);
        return -by.second[axis] - by.curvature;
    }

    void take_bound(const PlaceValue& bound, std::vector<double>& at_nodes) const {
        for (std::size_t node = 0; node < terrain.size(); ++node) {
            if (!terrain.is_wall(node)) {
                const Place here = terrain.place(terrain.indices(node));
                at_nodes[node] = terrain.problem().sign * bound(here);
                if (std::isnan(at_nodes[node])) {
                    fail("a constraint is NaN at ", terrain.name(here), "; it must have a value");
                }
            }
        }
    }

    /// A straight path from the foot, with F as it is at the node, bounds φ there. That is the
    /// Hopf-Lax formula. Where there is no such path, a source that covers no node takes the
    /// nearest.
    void take_foot(const Foot& foot) {
        const Indices index = terrain.indices(foot.node);
        const Place here = terrain.place(index);
        Slopes way{};
        bool is_nearest = foot.is_alone;
        Star star{terrain.dimension(), {}};
        for (std::size_t k = 0; k < terrain.dimension(); ++k) {
            way[k] = here[k] - foot.place[k];
            const double cell = terrain.length(2 * k + (way[k] < 0 ? 1 : 0), index[k]);
            is_nearest = is_nearest && std::abs(way[k]) <= 0.500001 * cell;
            star.rays[2 * k] = star.rays[2 * k + 1] = {Star::Ray::Kind::shut, 0, cell, infinity};
        }
        double bound = infinity;
        if (length(way) > 1e-9 * star.rays[0].length && !f->dependence.is_second_order() &&
            !terrain.has_arms(foot.node)) {
            const Turned turned(*f, way);
            GodunovSearch search(turned, terrain.dimension(), is_convex);
            SteadyPoint at = point(index);
            at.phi = foot.value;
            star.rays[0] = {Star::Ray::Kind::arm, 0, length(way), foot.value};
            bound = local_solution(search, at, star, foot.value + length(way), infinity, 0, 0);
        }
        if (std::isfinite(bound)) {
            upper[foot.node] = std::min(upper[foot.node], bound);
        } else if (is_nearest) {
            values[foot.node] = foot.value;
            terrain.give(foot.node);
        }
    }

    /// Dirichlet data holds where φ diffuses across the face. Otherwise it is the cost of leaving,
    /// if some path can.
    void take_end(std::size_t way) {
        const std::size_t axis = way / 2;
        const Boundary& end = terrain.axes()[axis].ends()[way % 2];
        if (end.kind != Boundary::Kind::dirichlet) {
            return;
        }
        terrain.each_on_face(way, [&](std::size_t node, const Indices& index) {
            if (!terrain.is_free(node)) {
                return;
            }
            SteadyPoint at = point(index);
            const double datum = at.phi = terrain.datum(end, terrain.place(index));
            bool diffuses = false;
            bool leaves = false;
            for (const double size : {0.0, -1.0, 1e-6, 1e-3, 1.0, 1e3, 1e6, 1e12}) {
                at.slope[axis] = -GridGraph::sense(way) * size;
                const Tangent t = f->tangent(at);
                leaves =
                    leaves || std::isnan(t.value) || GridGraph::sense(way) * t.velocity[axis] < 0;
                for (const double bend : {-size, size}) {
                    at.second[axis] = bend;
                    diffuses =
                        diffuses || (f->dependence.is_second_order() && diffusivity(at, axis) > 0);
                }
            }
            if (diffuses) {
                values[node] = datum;
                terrain.give(node);
            } else if (leaves) {
                upper[node] = std::min(upper[node], datum);
            }
        });
    }
};

/// Looks at how F bends, and gives a problem its sign from that. Where F is concave, the controls
/// make φ greatest, and a wall is worth -∞.
inline Bends orient(SteadyProblem& problem, MakeEquation make) {
    const Bends bends(*make(problem.mesh.axes()), problem.mesh);
    problem.sign = bends.down && !bends.up && !problem.is_time ? -1 : 1;
    return bends;
}

} // namespace hamlet::detail
