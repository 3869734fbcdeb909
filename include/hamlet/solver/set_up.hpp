#pragma once

#include <hamlet/grid/sample.hpp>
#include <hamlet/operator/grid_operator.hpp>
#include <hamlet/time/integrator.hpp>

#include <cstdlib>

namespace hamlet::detail {

/// A problem with its types erased, for the back end whose numbers are T. The equation and the data
/// are made on demand, once it is known that there is enough memory for them.
template <Real T>
struct Problem {
    const Mesh& mesh;
    Settings settings;
    CompiledScheme<T> scheme;
    Dependence dependence;
    FunctionRef<CompiledEquation<T>(const Mesh&)> equation;
    NodeValue initial;
    void (*add_parts)(OperatorParts<T>&);
    /// An expression, unlike a user's callable, may be evaluated on several threads.
    bool initial_is_expression = false;
};

/// The number of threads, which is the same on every rank.
inline std::size_t threads_for(const Mesh& mesh, std::size_t requested) {
    const std::size_t count =
        mesh.ranks().threads(thread_count(requested, mesh.size()),
                             requested > 0 || std::getenv("OMP_NUM_THREADS") != nullptr);
    return static_cast<std::size_t>(-mesh.ranks().greatest(-static_cast<double>(count)));
}

template <Real T>
Workers<T> workers_for([[maybe_unused]] const Mesh& mesh, const Settings& settings) {
    if constexpr (OnDevice<T>) {
        return std::make_shared<DeviceGrid<Element<T>>>(mesh, settings.open_device());
    } else {
        return settings.threads;
    }
}

/// The memory that a run will take, leaving out tables and what lies along the boundary.
template <Real T>
HAMLET_SELDOM double bytes_for(const OperatorProblem<T>& problem, const Settings& settings) {
    using S = Element<T>;
    const auto& [mesh, h, plan, scheme, schedule, direction, threads, workers] = problem;
    const std::size_t axes = mesh.dimension();
    const std::size_t registers =
        Registers<S>::count(scheme.parameters.stages, schedule.works_in_place,
                            settings.tolerance || plan.diffusing.any());
    const std::size_t slopes = 2 * schedule.stored.count() + (schedule.may_rest ? axes : 0);
    const std::size_t rate = schedule.fuses || plan.is_banded() ? 0 : 1;
    const std::size_t mixed =
        h.curvature || mesh.is_curved() ? pairs_among(axes) + 3 : h.mixed.count();
    const std::size_t second_order =
        plan.is_damped() ? 4 + 3 * plan.diffusing.count() + plan.slopes.count() + mixed
                         : plan.diffusing.count() + (h.curvature ? 1 : 0);
    const std::size_t christoffel = plan.is_damped() ? axes * (axes + pairs_among(axes + 1)) : 0;
    const std::size_t metric = mesh.is_curved() ? axes * axes + 1 + christoffel : 0;
    const std::size_t barriers = plan.safeguards.barriers && h.speeds_vary && !h.is_second_order()
                                     ? plan.slopes.count() + 4
                                     : 0;
    std::size_t fields = registers + slopes + rate + second_order + metric + barriers;
    if constexpr (OnDevice<T>) {
        // A device takes the safeguards' fields only once they act. The processor holds φ twice.
        workers->need_fields(registers + slopes);
        fields = 2;
    }
    std::size_t bytes = mesh.size() * fields * sizeof(S);
    for (const Axis& axis : mesh.whole_axes()) {
        bytes += axis.is_uniform()
                     ? 0
                     : axis.size() * (sizeof(SmoothnessFactors) +
                                      2 * (sizeof(StencilNodes) + sizeof(GradedCell<double>) +
                                           sizeof(LinearCell<double>)));
    }
    return static_cast<double>(bytes);
}

/// Checks that a problem is valid, agrees across ranks and fits in memory, and makes its
/// integrator.
template <Real T>
HAMLET_SELDOM Owned<TimeIntegrator<Element<T>>> set_up(Problem<T>&& problem) {
    using S = Element<T>;
    const Mesh& mesh = problem.mesh;
    Settings& settings = problem.settings;
    SchemeParameters& scheme = problem.scheme.parameters;
    const Dependence& h = problem.dependence;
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
    settings.threads = Packed<T> || OnDevice<T> ? threads_for(mesh, settings.threads) : 1;

    const bool long_steps = settings.cfl() > 3 || settings.fixed_step || settings.tolerance;
    auto plan = OperatorPlan::of(mesh, h, scheme, settings.band_cells.value_or(0), long_steps);
    plan.levels_are_independent = settings.levels_are_independent;
    plan.cell_factor = settings.cell_factor;
    if (plan.safeguards.stand_in) {
        problem.scheme.slope = problem.scheme.narrow_slope;
        scheme.is_classical = scheme.is_stand_in = true;
    }
    const bool needs_equal_cells =
        (scheme.is_wide || (scheme.has_local_tension && !scheme.is_stand_in)) && !scheme.mapped;
    for (std::size_t axis = 0; axis < mesh.dimension() && needs_equal_cells; ++axis) {
        if (plan.slopes[axis] && !mesh.whole_axes()[axis].is_uniform()) {
            fail(scheme.is_wide ? "a difference that reaches past at<-3> or at<2>"
                                : "local_tension()",
                 " needs equal cells, which ", axis_name(axis),
                 " lacks; if its cells vary smoothly, use the scheme's mapped()");
        }
    }
    const Schedule<T> schedule = problem.scheme.schedule(mesh, plan, h, scheme);
    const OperatorProblem<T> space{mesh,
                                   h,
                                   plan,
                                   problem.scheme,
                                   schedule,
                                   settings.direction(),
                                   settings.threads,
                                   workers_for<T>(mesh, settings)};

    const auto nodes = static_cast<double>(mesh.size());
    const double bytes = bytes_for(space, settings);
    const char* subject = mesh.partition() ? "a solve on a rank's block" : "a solve on a grid";
    need_memory(subject, nodes, "nodes", bytes / nodes, ranks.on_host());
    try {
        BufferOf<S> phi(mesh.size());
        const Mesh threaded = mesh.on_threads(settings.threads);
        sample_into<S>(phi, problem.initial, problem.initial_is_expression ? threaded : mesh,
                       settings.start);
        Owned<SpatialOperator<S>> made(
            new GridOperator<T>(space, problem.equation(threaded), problem.add_parts));
        return Owned<TimeIntegrator<S>>(new TimeIntegrator<S>(mesh, settings, h, scheme.stages,
                                                              std::move(phi), std::move(made)));
    } catch (const std::bad_alloc&) {
        refuse_size(bytes, subject, nodes, "nodes", ranks.on_host());
    }
}

} // namespace hamlet::detail
