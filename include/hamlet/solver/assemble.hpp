#pragma once

#include <hamlet/backend/plain/loops.hpp>
#include <hamlet/backend/plain/row_update.hpp>
#include <hamlet/backend/plain/sweeps.hpp>
#include <hamlet/backend/simd/line_loops.hpp>
#include <hamlet/backend/simd/node_loops.hpp>
#include <hamlet/backend/simd/passes/compile.hpp>
#include <hamlet/backend/simd/row_update.hpp>
#include <hamlet/backend/simd/schedule.hpp>
#include <hamlet/backend/simd/traversal/line_sweeps.hpp>
#include <hamlet/backend/simd/traversal/row_differences.hpp>
#include <hamlet/backend/simd/traversal/segment_differences.hpp>
#include <hamlet/backend/simd/traversal/segment_sweeps.hpp>
#include <hamlet/backend/simd/traversal/single_line_sweeps.hpp>
#include <hamlet/operator/band/narrow_band.hpp>
#include <hamlet/operator/boundary/data_conditions.hpp>
#include <hamlet/operator/boundary/monotone_ends.hpp>
#include <hamlet/operator/diffusion/damped_rate.hpp>
#include <hamlet/operator/doubts.hpp>
#include <hamlet/operator/limiters/barriers.hpp>
#include <hamlet/operator/limiters/one_way.hpp>
#include <hamlet/operator/local_widths.hpp>
#include <hamlet/operator/metric/linear_part.hpp>

// Picks the parts of the operator and of its back end from the types of a problem. A header-only
// program compiles no others.

namespace hamlet::detail {

// `<hamlet/mpi.hpp>` defines `make_block_sweeps` and `make_block_halo`.
template <Packed P>
Owned<Sweeps<P>> make_block_sweeps(const Mesh& mesh, const AxisLines& lines,
                                   const Derivative<P>& derivative, std::size_t threads);
template <Packed P>
Owned<Halo<Element<P>>> make_block_halo(const Mesh& mesh);

// `<hamlet/gpu.hpp>` defines these.
template <OnDevice T>
struct DeviceParts;

/// What the types of a problem say of the parts that it can need.
struct Needs {
    std::size_t axes;
    Layout layout;
    bool is_classical;
    bool is_wide;
    bool is_monotone;
    bool second_order;
    bool speeds_vary;
    bool speeds_use_phi;
    bool constraints;
    bool ranks;
    bool band;

    [[nodiscard]] constexpr Needs without_wide() const {
        Needs other = *this;
        other.is_wide = false;
        return other;
    }

    [[nodiscard]] constexpr Grading grading() const {
        if (layout == Layout::uniform || band) {
            return Grading::none;
        }
        return axes == 1 && layout != Layout::embedded ? Grading::on_one_line
                                                       : Grading::along_lines;
    }
};

/// Gives an operator its boundary conditions, and the parts that its plan asks for.
template <Real T, Needs N>
HAMLET_SELDOM void add_parts(OperatorParts<T>& parts) {
    using S = Element<T>;
    using OnHost = std::conditional_t<OnDevice<T>, S, T>;
    if constexpr (N.ranks) {
        parts.halo = make_block_halo<T>(parts.mesh);
    } else if constexpr (OnDevice<T>) {
        parts.halo = DeviceParts<T>::halo(parts);
    } else {
        parts.halo = Owned<Halo<S>>(new Halo<S>);
    }
    if constexpr (N.layout == Layout::uniform || N.band) {
        parts.boundary = make_open_ends<OnHost, N.axes>(parts.boundary_context());
    } else {
        parts.boundary = make_data_conditions<OnHost, N.axes>(parts.boundary_context());
    }
    if constexpr (N.band) {
        if constexpr (N.axes <= 3) {
            add_narrow_band<T, N.axes>(parts);
        }
        return;
    }
    if constexpr (N.is_monotone && !N.second_order && N.layout != Layout::curvilinear &&
                  N.layout != Layout::embedded) {
        parts.boundary = Owned<BoundaryConditions<S>>(
            new MonotoneEnds<OnHost, N.axes>(parts.boundary_context(), std::move(parts.boundary)));
    }
    if constexpr (OnDevice<T>) {
        DeviceParts<T>::template take_over_ends<N.axes>(parts);
    }
    if constexpr (N.layout == Layout::curvilinear && !N.band) {
        parts.linear_part = make_linear_part<S, N.axes>(parts.mesh, parts.derivatives.threads());
    }
    if constexpr (N.second_order) {
        if (parts.plan.is_damped()) {
            add_damped_rate(parts);
        }
    }
    if constexpr (!N.band && (N.speeds_vary || (N.constraints && !N.second_order))) {
        if (parts.plan.safeguards.barriers) {
            add_barriers(parts);
        }
    }
    if constexpr (N.constraints && !N.band) {
        if (parts.plan.safeguards.one_way && parts.equation.frequencies.empty() &&
            !parts.mesh.has_changing_data()) {
            parts.one_way = Owned<Limiter<S>>(new OneWayLimiter<T>(parts));
        }
    }
    if constexpr (N.second_order || N.speeds_use_phi) {
        add_doubts(parts);
    }
    if constexpr (!N.second_order && !N.is_classical &&
                  (N.speeds_vary || N.layout == Layout::curvilinear)) {
        if (parts.plan.safeguards.local_widths) {
            add_local_widths(parts);
        }
    }
}

template <Real T, Needs N>
Owned<Sweeps<T>> sweeps_for(const Mesh& mesh, const AxisLines& lines,
                            const Derivative<T>& derivative, Workers<T> workers) {
    if constexpr (N.ranks) {
        if (lines.layout.is_cut()) {
            return make_block_sweeps(mesh, lines, derivative, workers);
        }
    }
    if constexpr (N.band) {
        return {}; // A band differentiates its own tiles.
    } else if constexpr (OnDevice<T>) {
        return DeviceParts<T>::sweeps(lines, derivative, *workers);
    } else if constexpr (!Packed<T>) {
        return make_plain_sweeps(mesh, lines, derivative, workers);
    } else if constexpr (N.is_wide) {
        if (derivative.wide) {
            return Owned<Sweeps<T>>(new PlainSweeps<T>(lines, *derivative.wide, workers));
        }
        return sweeps_for<T, N.without_wide()>(mesh, lines, derivative, workers);
    } else if constexpr (N.layout == Layout::embedded) {
        return make_segment_sweeps(mesh, lines, derivative, workers);
    } else if constexpr (N.axes == 1) {
        return make_single_line_sweeps(mesh, lines, derivative, workers);
    } else {
        return make_line_sweeps(mesh, lines, derivative, workers);
    }
}

template <Real T, Needs N>
Schedule<T> schedule_for([[maybe_unused]] const Mesh& mesh,
                         [[maybe_unused]] const OperatorPlan& plan,
                         [[maybe_unused]] const Dependence& h,
                         [[maybe_unused]] const SchemeParameters& scheme) {
    if constexpr (N.band) {
        return {.stored = {}, .works_in_place = false};
    } else if constexpr (OnDevice<T>) {
        return DeviceParts<T>::schedule(mesh, plan, scheme);
    } else if constexpr (!Packed<T>) {
        return {plan.slopes};
    } else if constexpr (N.is_wide) {
        return {.stored = plan.slopes, .fuses = !plan.is_damped()};
    } else if constexpr (N.layout == Layout::curvilinear || !(N.is_classical || N.second_order)) {
        return simd_schedule<T>(mesh, plan, h, scheme, nullptr);
    } else if constexpr (N.layout == Layout::embedded) {
        return simd_schedule<T>(mesh, plan, h, scheme, make_segment_differences<T>);
    } else {
        return simd_schedule<T>(mesh, plan, h, scheme, make_difference_traversal<T>);
    }
}

/// A scheme's slope, for the back end whose numbers are T.
template <Real T, Grading G, AnyScheme S>
Derivative<T> slope_of(const S& method) {
    if constexpr (Packed<T> && WideDifference<decltype(S::from_left)>) {
        const WideRule<decltype(S::from_left), T> rule{method.from_left};
        Derivative<T> derivative{
            .passes = {}, .fields = 1, .depth = 1, .outputs = 2, .is_classical = true};
        derivative.wide =
            std::make_shared<Derivative<Element<T>>>(plain_derivative<Element<T>>(rule));
        return derivative;
    } else if constexpr (Packed<T>) {
        return compile_derivative<T, G>(passes_of(method));
    } else if constexpr (OnDevice<T>) {
        return DeviceParts<T>::derivative(rule_of(method));
    } else {
        return plain_derivative<T>(rule_of(method));
    }
}

/// Checks a scheme, and erases its type.
template <Real T, Needs N, AnyScheme S>
HAMLET_SELDOM CompiledScheme<T> compile_scheme(const S& method) {
    CompiledScheme<T> scheme{parameters_of(method),
                             slope_of<T, N.grading()>(method),
                             {},
                             {},
                             lines_along<N.grading() != Grading::none>,
                             sweeps_for<T, N>,
                             schedule_for<T, N>};
    scheme.narrow_slope =
        scheme.parameters.tends_to_weno5() ? slope_of<T, N.grading()>(weno5()) : scheme.slope;

    [[maybe_unused]] const std::size_t terms = diffusion_terms(scheme.parameters.stages);
    if constexpr (N.second_order && Packed<T>) {
        scheme.second_derivative = compile_derivative<T, N.grading()>(DiffusionPasses(terms));
    } else if constexpr (N.second_order) {
        scheme.second_derivative = plain_derivative<T>(SeriesRule{terms});
    }
    return scheme;
}

} // namespace hamlet::detail
