#pragma once

#include <hamlet/solver/time/integrator.hpp>

#include <cstdlib>

namespace hamlet::detail {

/// The same on every rank.
inline std::size_t threads_for(const Mesh& mesh, std::size_t requested) {
    const std::size_t count =
        mesh.ranks().threads(thread_count(requested, mesh.size()),
                             requested > 0 || std::getenv("OMP_NUM_THREADS") != nullptr);
    return static_cast<std::size_t>(-mesh.ranks().greatest(-static_cast<double>(count)));
}

/// The memory that a run will take, leaving out tables and what lies along the boundary.
template <Packed P>
double bytes_for(const Problem<P>& problem, const DerivativePlan& plan) {
    using S = Element<P>;
    const Mesh& mesh = problem.mesh;
    const std::size_t axes = mesh.dimension();
    const Dependence& h = problem.dependence;
    const std::size_t damped =
        plan.is_damped()
            ? 6 + 3 * plan.diffusing.count() + plan.slopes.count() +
                  (h.curvature || mesh.is_curved() ? pairs_among(axes) + 3 : h.mixed.count())
            : 0;
    const std::size_t fields =
        Registers<S>::count(problem.scheme.parameters.stages, plan.works_in_place(),
                            problem.settings.tolerance || h.is_second_order()) +
        2 * plan.stored(axes).count() + (plan.by_series ? plan.diffusing.count() : damped) +
        (mesh.is_curved() ? axes * axes + 1 : 0) +
        (mesh.is_curved() && plan.is_damped() ? axes * (axes + pairs_among(axes + 1)) : 0) +
        (plan.band_has_curvature ? 1 : 0) + (plan.may_rest ? axes : 0) +
        (h.speeds_vary && !h.is_second_order() && plan.band_cells == 0 ? plan.slopes.count() + 4
                                                                       : 0);
    std::size_t bytes = mesh.size() * fields * sizeof(S);
    for (const Axis& axis : mesh.whole_axes()) {
        bytes += axis.is_uniform()
                     ? 0
                     : axis.size() * (sizeof(BothSides) +
                                      2 * (sizeof(StencilNodes) + sizeof(GradedCell<double>) +
                                           sizeof(LinearCell<double>)));
    }
    return static_cast<double>(bytes);
}

/// Checks that a problem is sound, the same on all ranks and small enough, and makes its
/// integrator.
template <Packed P>
Owned<TimeIntegrator<P>> set_up(Problem<P>&& problem) {
    const Mesh& mesh = problem.mesh;
    Settings& settings = problem.settings;
    const SchemeParameters& scheme = problem.scheme.parameters;
    if (!std::isfinite(settings.end - settings.start)) {
        fail("the start and final times must be finite, but they are ", settings.start, " and ",
             settings.end);
    }
    Ranks& ranks = mesh.ranks();
    ranks.require_same("the start time", settings.start);
    ranks.require_same("the final time", settings.end);
    ranks.require_same("the CFL number", settings.cfl());
    ranks.require_same("the tolerance", settings.tolerance.value_or(0));
    ranks.require_same("the scheme's beta", scheme.beta);
    ranks.require_same("the scheme's stages", static_cast<double>(scheme.stages.size()));
    settings.threads = threads_for(mesh, settings.threads);

    const auto plan =
        settings.band_cells
            ? DerivativePlan::of_band(mesh, problem.dependence, *settings.band_cells)
            : DerivativePlan::of(mesh, problem.dependence, scheme, settings.stores_slopes,
                                 settings.cfl() > 3 || settings.fixed_step || settings.tolerance);
    // A band's curvature needs no control of the error.
    problem.dependence.curvature = problem.dependence.curvature && !settings.band_cells;
    const auto nodes = static_cast<double>(mesh.size());
    const double bytes = bytes_for(problem, plan);
    const char* subject = mesh.partition() ? "a solve on a rank's block" : "a solve on a grid";
    need_memory(subject, nodes, "nodes", bytes / nodes, ranks.on_host());
    try {
        return Owned<TimeIntegrator<P>>(new TimeIntegrator<P>(std::move(problem), plan));
    } catch (const std::bad_alloc&) {
        refuse_size(bytes, subject, nodes, "nodes", ranks.on_host());
    }
}

} // namespace hamlet::detail
