#pragma once

#include <hamlet/engine/band/narrow_band.hpp>
#include <hamlet/engine/boundary/data_conditions.hpp>
#include <hamlet/engine/derivative/compile.hpp>
#include <hamlet/engine/derivative/local_widths.hpp>
#include <hamlet/engine/diffusion/damped_rate.hpp>
#include <hamlet/engine/limits/reach_limit.hpp>
#include <hamlet/engine/metric/linear_part.hpp>
#include <hamlet/engine/traversal/line_sweeps.hpp>
#include <hamlet/engine/traversal/row_differences.hpp>
#include <hamlet/engine/traversal/segment_differences.hpp>
#include <hamlet/engine/traversal/segment_sweeps.hpp>
#include <hamlet/engine/traversal/single_line_sweeps.hpp>
#include <hamlet/scheme/weights/classical.hpp>

// Picks the parts of the engine from the types of a problem.
namespace hamlet::detail {

// `<hamlet/mpi.hpp>` defines these.
template <Packed P>
Owned<CutSweeps<P>> make_block_sweeps(const Mesh& mesh, const AxisLines& lines,
                                      const Derivative<P>& derivative, std::size_t threads);
template <Packed P>
Owned<Halo<P>> make_block_halo(const Mesh& mesh);

/// What the types of a problem say of the parts that it can need.
struct Needs {
    std::size_t axes;
    Layout layout;
    bool second_order;
    bool speeds_vary;
    bool constraints;
    bool ranks;
    bool band = false;

    [[nodiscard]] constexpr Grading grading() const {
        if (layout == Layout::uniform) {
            return Grading::none;
        }
        return axes == 1 && layout != Layout::embedded ? Grading::on_one_line
                                                       : Grading::along_lines;
    }
};

template <Packed P, Needs N, bool IsClassical>
constexpr Parts<P> parts_for() {
    Parts<P> parts;
    if constexpr (N.layout == Layout::embedded) {
        parts.sweeps = make_segment_sweeps<P>;
    } else if constexpr (N.axes == 1) {
        parts.sweeps = make_single_line_sweeps<P>;
    } else {
        parts.sweeps = make_line_sweeps<P>;
    }
    if constexpr (N.layout == Layout::uniform) {
        parts.lines = lines_along<false>;
        parts.boundary = make_open_ends<P, N.axes>;
    } else {
        parts.lines = lines_along<true>;
        parts.boundary = make_data_conditions<P, N.axes>;
    }
    if constexpr (N.layout == Layout::curvilinear) {
        parts.linear_part = make_linear_part<P, N.axes>;
    } else if constexpr (N.layout == Layout::embedded && (IsClassical || N.second_order)) {
        parts.differences = make_segment_differences<P>;
    } else if constexpr (IsClassical || N.second_order) {
        parts.differences = make_difference_traversal<P>;
    }
    if constexpr (N.second_order) {
        parts.second_order = make_damped_rate<P>;
    }
    if constexpr (N.speeds_vary || (N.constraints && !N.second_order)) {
        parts.reach_limit = make_reach_limit<P>;
    }
    if constexpr (!N.second_order && !IsClassical &&
                  (N.speeds_vary || N.layout == Layout::curvilinear)) {
        parts.local_widths = make_local_widths<P>;
    }
    if constexpr (N.ranks) {
        parts.cut_sweeps = make_block_sweeps<P>;
        parts.block_halo = make_block_halo<P>;
    }
    return parts;
}

/// A band needs no sweeps, and closes its own ends.
template <Packed P, Needs N, bool IsClassical>
    requires(N.band)
constexpr Parts<P> parts_for() {
    Parts<P> parts;
    parts.lines = lines_along<false>;
    if constexpr (N.axes <= 3) {
        parts.boundary = make_open_ends<P, N.axes>;
        parts.band = make_narrow_band<P, N.axes>;
    }
    return parts;
}

/// Checks a scheme, and forgets its type.
template <Packed P, Needs N, AnyScheme S>
HAMLET_SELDOM CompiledScheme<P> compile_scheme(const S& method) {
    CompiledScheme<P> scheme{parameters_of(method),
                             compile_derivative<P, N.grading()>(passes_of(method)),
                             {},
                             {},
                             parts_for<P, N, S::is_classical>()};
    scheme.narrow_slope = scheme.slope;
    scheme.parameters.is_limited = scheme.parameters.is_limited && !N.band;
    if (scheme.parameters.narrows_to_weno()) {
        scheme.narrow_slope = compile_derivative<P, N.grading()>(passes_of(weno5()));
        // Sweeps that have room for one can then run the other.
        scheme.narrow_slope.fields = scheme.slope.fields;
    }
    if (N.second_order && !S::is_classical && !scheme.parameters.d0_series) {
        scheme.slope = scheme.narrow_slope;
        scheme.parameters.is_classical = scheme.slope.is_classical;
    }
    if constexpr (N.second_order) {
        scheme.second_derivative = compile_derivative<P, N.grading()>(
            DiffusionPasses(diffusion_terms(scheme.parameters.stages)));
    }
    return scheme;
}

} // namespace hamlet::detail
