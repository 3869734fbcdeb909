#pragma once

#include <hamlet/engine/first_derivative.hpp>
#include <hamlet/engine/line_sweeps.hpp>
#include <hamlet/grid/solution.hpp>
#include <hamlet/solver/options.hpp>

namespace hamlet {
namespace detail {

/// σ alone. A scheme also limits its filtered terms, which would make no sense in every operator.
struct BareKinkFilter {
    HAMLET_INLINE Pack operator()(const auto& stencil, const CellInfo& cell) const {
        return kink_filter(stencil, cell);
    }
};

inline AxisLines<> lines_for(const Solution& u, double alpha, std::size_t axis) {
    const std::size_t nodes = u.whole_for("apply()").nodes(axis).size();
    const Axis& along = u.axes()[axis];
    if (along.cells() < fewest_cells) {
        fail("apply() needs at least ", fewest_cells, " cells, but ", axis_name(axis), " has ",
             along.cells());
    }
    const std::size_t size = u.values().size();
    AxisLines<> lines{
        {along, {}}, stride_of(u.axes(), axis), size / nodes, {Buffer(size), Buffer(size)}};
    lines.ends.fill(std::vector(lines.count, LineEnd{false}));
    lines.kernel.prepare<true>(positive("apply() with alpha", alpha));
    return lines;
}

inline Conditioning conditioning_for(const Solution& u) {
    for (std::size_t node = 0; node < u.values().size(); ++node) {
        if (!std::isfinite(u.values()[node])) {
            fail("apply() needs a value at every node, but there is none at ",
                 place_of(u.position(node)), "; on an embedded domain, use inspect()");
        }
    }
    return conditioning_for(half_of(range_of_numbers(u.values())));
}

} // namespace detail

/// An operator expression applied to `u` along one axis, with `alpha` as the kernel's decay rate.
/// Past a bounded end, `u` is continued as where waves leave.
template <detail::KernelOperator Op>
Solution apply(const Op& op, const Solution& u, double alpha, std::size_t axis = 0) {
    using Derivative = detail::FirstDerivative<Op, detail::ScaledWeights, detail::BareKinkFilter>;
    detail::AxisLines<> lines = detail::lines_for(u, alpha, axis);
    detail::LineSweeps<Derivative, true, false> sweeps({mixture_of(op, alpha), {}, {}}, u.axes(),
                                                       1);
    sweeps(u.values().data(), axis, lines, detail::conditioning_for(u));
    return u.with_values({lines.output[0].begin(), lines.output[0].end()});
}

} // namespace hamlet
