#pragma once

#include <hamlet/engine/lines/axis_lines.hpp>

#include <optional>

// The one place in which slopes are changed after they are swept.
namespace hamlet::detail {

/// Where waves come in at an open end with an admissible slope, both nodes of the end cell take
/// that slope. It then changes only as the equation makes it, and the kernel's tails from
/// downstream, which would tilt all that enters later, cannot reach it. `at_end` is φ at the end
/// node.
template <Floating S>
HAMLET_INLINE std::optional<S> held_slope(const S* at_end, const AxisLines& lines, std::size_t end,
                                          std::size_t line) {
    const LineEnds& ends = lines.ends[end];
    if (!ends.is_open || !ends.inflow[line].entering) {
        return {};
    }
    const S* low = at_end - end * lines.layout.stride;
    const double slope = (low[lines.layout.stride] - low[0]) / ends.width;
    const double whole = slope + (ends.data.empty() ? 0 : ends.data[line].linear_slope);
    const interval& admissible = ends.inflow[line].admissible;
    return whole >= admissible.lo && whole <= admissible.hi ? std::optional(as<S>(slope))
                                                            : std::nullopt;
}

/// Moves the `clustered` nodes beside an end node along with it, which is about to be set to
/// `value`. Left behind, they would be drawn after it faster than a step can follow.
template <Floating S>
void move_cluster(S* at_end, const AxisLines& lines, std::size_t end, std::size_t clustered,
                  double value) {
    const std::span<const double> shares = lines.kernel.tail(end);
    const std::ptrdiff_t step = inward_at(end) * static_cast<std::ptrdiff_t>(lines.layout.stride);
    for (std::size_t j = 1; j <= clustered && j < shares.size(); ++j) {
        at_end[static_cast<std::ptrdiff_t>(j) * step] += as<S>(shares[j] * (value - *at_end));
    }
}

/// Replaces what the sweeps found at one end of a line by what the boundary prescribes there. `phi`
/// and the two `slopes` point to the end node, and hold `count` nodes from there.
template <Floating S>
HAMLET_INLINE void impose_end_slopes(const S* phi, const AxisLines& lines, std::size_t end,
                                     std::size_t line, std::size_t count,
                                     std::array<S*, 2> slopes) {
    const LineEnds& ends = lines.ends[end];
    if (const auto held = held_slope(phi, lines, end, line)) {
        const std::ptrdiff_t next =
            inward_at(end) * static_cast<std::ptrdiff_t>(lines.layout.stride);
        // Clustered nodes take it too: left out, they would part from the end faster than a step
        // can follow.
        const std::size_t last = std::max<std::size_t>(1, std::min(ends.clustered, count / 2));
        for (std::ptrdiff_t j = 0; j <= static_cast<std::ptrdiff_t>(last); ++j) {
            slopes[0][j * next] = slopes[1][j * next] = *held;
        }
    }
    for (std::size_t side = 0; side < 2 && !ends.data.empty(); ++side) {
        if (const EndData& data = ends.data[line]; data.imposes[side]) {
            const double slope = inward_at(end) * data.derivative[0];
            move_cluster(slopes[side], lines, end, data.clustered, slope);
            *slopes[side] = as<S>(slope);
        }
    }
}

/// The same for the ends within `count` nodes of a row along the last axis, from its node `first`
/// on. `phi` and the `slopes` point to that node. An end cell must lie wholly within them or
/// outside.
template <Floating S>
void impose_row_slopes(const S* phi, const AxisLines& lines, std::size_t line, std::size_t first,
                       std::size_t count, std::array<S*, 2> slopes) {
    for (std::size_t end = 0; end < 2; ++end) {
        if (!lines.ends[end].inflow.empty() && first + end * count == end * lines.layout.nodes) {
            const std::size_t node = end * (count - 1);
            impose_end_slopes<S>(phi + node, lines, end, line, count,
                                 {slopes[0] + node, slopes[1] + node});
        }
    }
}

/// The same among equal cells, for one node of each of a `group` of lines that lie side by side:
/// that which is `depth` nodes in from an end. `phi` points to the first line's end node.
template <Floating S>
void impose_layer_slopes(const S* phi, const AxisLines& lines, std::size_t end, std::size_t depth,
                         LineGroup group, std::array<S*, 2> slopes) {
    using P = PackOf<S>;
    const LineEnds& ends = lines.ends[end];
    const S* low = phi - end * lines.layout.stride;
    // As `held_slope` has it, on a grid without a map.
    for (std::size_t k = 0; k < group.count && ends.is_open; k += P::size) {
        const LineGroup lanes{group.first + k, std::min(P::size, group.count - k)};
        const InflowLanes<P> inflow(ends.inflow, lanes);
        const P slope = (load(low + lines.layout.stride + k) - load(low + k)) / as<P>(ends.width);
        const Mask<P> is_held =
            inflow.entering && slope >= inflow.admissible.lo && slope <= inflow.admissible.hi;
        for (S* side : slopes) {
            put(side + k, xsimd::select(is_held, slope, load(side + k)), lanes.count);
        }
    }
    for (std::size_t k = 0; k < group.count && depth == 0 && !ends.data.empty(); ++k) {
        for (std::size_t side = 0; side < 2; ++side) {
            if (const EndData& given = ends.data[group.first + k]; given.imposes[side]) {
                slopes[side][k] = as<S>(inward_at(end) * given.derivative[0]);
            }
        }
    }
}

} // namespace hamlet::detail
