#pragma once

#include <hamlet/operator/lines/axis_kernel.hpp>
#include <hamlet/operator/lines/layout.hpp>
#include <hamlet/operator/metric/mapped_axis.hpp>
#include <hamlet/scheme/analysis/parameters.hpp>

#include <vector>

namespace hamlet::detail {

/// What is known of waves that come in at one end of one line. Until their direction is known, the
/// line is continued straight.
template <Real V>
struct InflowOf {
    Mask<V> entering = Mask<V>(true);
    Interval<V> admissible = everything<V>(); ///< The slopes that may come in.
};

using Inflow = InflowOf<double>;

/// What the boundary says of one end of one line in the present stage.
struct EndData {
    enum class Known : std::uint8_t { nothing, slope, all };

    Known known = Known::nothing;
    std::array<double, 3> derivative{}; ///< The inward derivatives of φ at the end node.
    double departure = 0;               ///< As in an `EndState`.
    /// The slope of the linear part that was subtracted from φ.
    double linear_slope = 0;
    Reflection<double> reflection{}; ///< For a second derivative.
    /// Whether the slopes from the left and from the right at the end node are set to `derivative`.
    std::array<bool, 2> imposes{};
    std::size_t clustered = 0; ///< As in a `BoundaryPoint`.
};

/// One end of all the lines along an axis. The boundary conditions write it, and the sweeps read
/// it.
struct LineEnds {
    bool is_open = false;       ///< Whether it is an outflow end of a grid that is not embedded.
    double width = 0;           ///< The width of the end cell.
    std::size_t clustered = 0;  ///< As in a `BoundaryPoint`.
    std::vector<Inflow> inflow; ///< For each line, or empty if no line ends here.
    std::vector<EndData> data;  ///< For each line, or empty if the boundary prescribes nothing.
};

/// The lines along one axis, for the first or for the second derivative.
struct AxisLines {
    LineLayout layout;
    AxisKernel kernel;
    std::array<LineEnds, 2> ends{};
    std::vector<double> jacobian{}; ///< dx/dξ at each node, if the kernel works on a uniform ξ.
};

/// The number of periods for which a line needs cells. A segment of a periodic line may run into
/// the next period, and its stencils into one more each way. The margins of a rank's block can
/// cross the periodic seam.
inline std::size_t turns_along(const LineLayout& layout) {
    return !layout.periodic ? 1 : (layout.is_embedded ? 4 : (layout.is_cut() ? 3 : 1));
}

/// Sets up the lines along one axis, with the state for waves that come in if they `carry_waves`.
template <bool CanBeGraded>
HAMLET_SELDOM AxisLines lines_along(const Mesh& mesh, std::size_t axis,
                                    const QuadratureSource& quadrature, bool mapped,
                                    bool carry_waves) {
    const Axis& along = mesh.whole_axes()[axis];
    if (along.cells() < fewest_cells) {
        fail(axis_name(axis), " has ", along.cells(),
             " cells, too few for the scheme's stencil; it needs at least ", fewest_cells);
    }
    mapped = CanBeGraded && mapped && !along.is_uniform();
    if (mapped && mesh.is_embedded()) {
        fail("a mapped() scheme cannot cut the nonuniform ", axis_name(axis),
             " into segments; use a uniform axis, or a scheme that is not mapped()");
    }
    const LineLayout layout = LineLayout::of(mesh, axis);
    AxisLines lines{layout, {CanBeGraded && mapped ? uniform_image(along) : along, quadrature}};
    if constexpr (CanBeGraded) {
        if (mapped) {
            lines.jacobian = jacobian_of(along, axis);
        } else if (!along.is_uniform()) {
            lines.kernel.grade(turns_along(layout));
        }
    }
    for (std::size_t end = 0; end < 2 && carry_waves; ++end) {
        lines.ends[end].is_open =
            layout.has_end(end) && !along.ends()[end].data && !layout.is_embedded;
        lines.ends[end].width = width_from_end(along, end, 0);
        if constexpr (CanBeGraded) {
            lines.ends[end].clustered = lines.kernel.axis().line.at_end(end).index[1] - 1;
        }
        lines.ends[end].inflow.resize(layout.has_end(end) ? layout.count : 0);
    }
    return lines;
}

/// Brings an `EndState` from the units of φ and x to those of the kernel, for φ times `scale`. On
/// entry, its `rises` are the admissible slopes. `inward` is 1 or -1.
template <Real R>
EndState<R> in_kernel_units(EndState<R> state, const AxisLines& lines, std::size_t end,
                            const R& inward, const R& scale) {
    const AxisStencils& axis = lines.kernel.axis();
    double stretch = 1;    // dx/dξ
    double stretching = 0; // Its derivative inwards.
    if (!lines.jacobian.empty()) {
        stretch = end == 0 ? lines.jacobian.front() : lines.jacobian.back();
        stretching = (lines.jacobian[end == 0 ? 1 : axis.nodes - 2] - stretch) / axis.spacing;
    }
    const auto [first, second, third] = state.derivative;
    const R alpha = as<R>(lines.kernel.alpha());
    const R unit = as<R>(stretch) / alpha;
    state.rises = inward * scale * as<R>(stretch) * as<R>(axis.depth[end][1]) * state.rises;
    state.derivative = {scale * unit * first,
                        scale * unit *
                            (unit * second + as<R>(stretching / stretch) * first / alpha),
                        scale * math::power<3>(unit) * third};
    state.departure = scale * state.departure;
    return state;
}

/// One end of one line in the kernel's units, for φ times `scale`.
inline EndState<double> end_state(const AxisLines& lines, std::size_t end, std::size_t line,
                                  double scale) {
    const LineEnds& ends = lines.ends[end];
    const Inflow inflow = ends.inflow.empty() ? Inflow{} : ends.inflow[line];
    const EndData given = ends.data.empty() ? EndData{} : ends.data[line];
    return in_kernel_units<double>(
        {inflow.entering, inflow.admissible + as_interval(-given.linear_slope),
         given.known != EndData::Known::nothing, given.known == EndData::Known::all,
         given.derivative, given.departure, given.reflection},
        lines, end, inward_at(end), scale);
}

/// The `end_state` of the lines that `line_in(lane)` names, one in each lane of a T.
template <Real T>
[[gnu::noinline]] EndState<T> end_states(const AxisLines& lines, std::size_t end,
                                         const auto& line_in, double scale) {
    std::array<EndState<double>, lanes_in<T>> states;
    for (std::size_t lane = 0; lane < states.size(); ++lane) {
        states[lane] = end_state(lines, end, line_in(lane), scale);
    }
    using One = const EndState<double>&;
    const auto all = [&](const auto& part) {
        return from_lanes<T>([&](std::size_t lane) { return part(states[lane]); });
    };
    EndState<T> packed{
        all([](One s) { return s.entering; }) > T(0.0),
        {all([](One s) { return s.rises.lo; }), all([](One s) { return s.rises.hi; })},
        all([](One s) { return s.knows_slope; }) > T(0.0),
        all([](One s) { return s.knows_all; }) > T(0.0),
        {},
        all([](One s) { return s.departure; }),
        {all([](One s) { return s.reflection.factor; }),
         all([](One s) { return s.reflection.pull; })}};
    for (std::size_t m = 0; m < 3; ++m) {
        packed.derivative[m] = all([m](One s) { return s.derivative[m]; });
        packed.reflection.datum[m] = all([m](One s) { return s.reflection.datum[m]; });
    }
    return packed;
}

} // namespace hamlet::detail
