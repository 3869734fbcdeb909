#pragma once

#include <hamlet/engine/lines/axis_kernel.hpp>
#include <hamlet/engine/lines/layout.hpp>
#include <hamlet/engine/metric/mapped_axis.hpp>
#include <hamlet/scheme/analysis/parameters.hpp>

#include <vector>

namespace hamlet::detail {

/// What is known of waves that come in at one end of one line. Until their direction is known, the
/// line is continued straight.
struct Inflow {
    bool entering = true;
    interval admissible = everything<double>(); ///< The slopes that may come in.
};

/// The same for the lines that `line_in(lane)` names.
template <Packed P>
struct InflowLanes {
    HAMLET_INLINE InflowLanes(const std::vector<Inflow>& inflow, const auto& line_in) {
        std::array<const Inflow*, P::size> each;
        unroll<P::size>([&](auto lane)
                            HAMLET_INLINE_LAMBDA { each[lane] = &inflow[line_in(lane)]; });
        static constexpr std::array<Element<P>, 2> as_number{0, 1}; // It spares a branch.
        entering = pack_of<P>([&](std::size_t k) {
                       return as_number[std::size_t{each[k]->entering}];
                   }) > P(0.0);
        admissible = {pack_of<P>([&](std::size_t k) { return each[k]->admissible.lo; }),
                      pack_of<P>([&](std::size_t k) { return each[k]->admissible.hi; })};
    }

    Mask<P> entering;
    Interval<P> admissible;
};

/// What the boundary says of one end of one line in the present stage.
struct EndData {
    enum class Known : std::uint8_t { nothing, slope, all };

    Known known = Known::nothing;
    std::array<double, 3> derivative{}; ///< Of φ at the end node, inwards.
    double departure = 0;               ///< As in an `EndState`.
    double linear_slope = 0;            ///< That of the linear part which was taken out of φ.
    Reflection<double> reflection{};    ///< For a second derivative.
    /// Whether the slopes from the left and from the right at the end node are set to `derivative`.
    std::array<bool, 2> imposes{};
    std::size_t clustered = 0; ///< As in a `BoundaryPoint`.
};

/// One end of all the lines along an axis. The boundary conditions write it, and the sweeps read
/// it.
struct LineEnds {
    bool is_open = false;       ///< Whether it is an outflow end of a grid that is not embedded.
    double width = 0;           ///< Of the cell there.
    std::size_t clustered = 0;  ///< As in a `BoundaryPoint`.
    std::vector<Inflow> inflow; ///< For each line, or empty if no line ends here.
    std::vector<EndData> data;  ///< Likewise, or empty if the boundary has nothing to say.
};

/// The lines along one axis, for the first or for the second derivative.
struct AxisLines {
    LineLayout layout;
    AxisKernel kernel;
    std::array<LineEnds, 2> ends{};
    std::vector<double> jacobian{}; ///< dx/dξ at each node, if the kernel works on a uniform ξ.
};

/// A segment of a periodic line may run into the next turn, and its stencils into one more each
/// way. The margins of a block can lie across the seam.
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

/// One end of one line in the kernel's units, for φ times `scale`.
inline EndState<double> end_state(const AxisLines& lines, std::size_t end, std::size_t line,
                                  double scale) {
    const LineEnds& ends = lines.ends[end];
    const AxisStencils& axis = lines.kernel.axis();
    const Inflow inflow = ends.inflow.empty() ? Inflow{} : ends.inflow[line];
    const EndData given = ends.data.empty() ? EndData{} : ends.data[line];
    double stretch = 1;    // dx/dξ
    double stretching = 0; // Its derivative inwards.
    if (!lines.jacobian.empty()) {
        stretch = end == 0 ? lines.jacobian.front() : lines.jacobian.back();
        stretching = (lines.jacobian[end == 0 ? 1 : axis.nodes - 2] - stretch) / axis.spacing;
    }
    const auto [first, second, third] = given.derivative;
    const double alpha = lines.kernel.alpha();
    const double unit = stretch / alpha;
    return {inflow.entering,
            inward_at(end) * scale * stretch * axis.depth[end][1] *
                (inflow.admissible + as_interval(-given.linear_slope)),
            given.known != EndData::Known::nothing,
            given.known == EndData::Known::all,
            {scale * unit * first,
             scale * unit * (unit * second + stretching / stretch * first / alpha),
             scale * math::power<3>(unit) * third},
            scale * given.departure,
            given.reflection};
}

template <Packed P>
[[gnu::noinline]] EndState<P> each_end_state(const AxisLines& lines, std::size_t end,
                                             const auto& line_in, double scale) {
    std::array<EndState<double>, P::size> each;
    for (std::size_t lane = 0; lane < P::size; ++lane) {
        each[lane] = end_state(lines, end, line_in(lane), scale);
    }
    return in_lanes<P>(each);
}

/// The same for the lines that `line_in(lane)` names, one a lane.
template <Packed P>
HAMLET_INLINE EndState<P> end_states(const AxisLines& lines, std::size_t end, const auto& line_in,
                                     double scale) {
    const LineEnds& ends = lines.ends[end];
    if (!ends.data.empty() || !lines.jacobian.empty() || ends.inflow.empty()) {
        return each_end_state<P>(lines, end, line_in, scale);
    }
    // At a plain outflow end, most of a state is zero.
    const InflowLanes<P> inflow(ends.inflow, line_in);
    const P factor = as<P>(inward_at(end) * scale * lines.kernel.axis().depth[end][1]);
    const P zero(0.0);
    return {inflow.entering,
            between(factor * inflow.admissible.lo, factor * inflow.admissible.hi),
            Mask<P>(false),
            Mask<P>(false),
            {zero, zero, zero},
            zero,
            {}};
}

} // namespace hamlet::detail
