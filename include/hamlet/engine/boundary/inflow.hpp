#pragma once

#include <hamlet/engine/boundary/surroundings.hpp>
#include <hamlet/engine/threads.hpp>
#include <hamlet/scheme/point_hamiltonian.hpp>

#include <algorithm>
#include <cmath>
#include <optional>

// Outflow ends through which waves come in.
//
// No data says what comes in, so an end keeps the slope that it had when waves began to enter: a
// Neumann condition, which is well posed. Extrapolation is not; it lets corners twist without
// bound. The slope may still move as far as ∂H/∂x and ∂H/∂φ drive it, so a plane stays exact.
namespace hamlet::detail {

/// Widens the admissible slopes by what `force` can do to them in a step.
inline void allow_drift(LineEnd& state, double force, double step) {
    if (const double change = -1.5 * step * force; std::isfinite(change)) {
        state.admissible = state.admissible + between(0.0, change);
    }
}

/// A wave that comes in by under two cells while the fastest crosses the grid only grazes it.
inline double grazing_speed(double fastest, const AxisKernel& kernel) {
    return 2 * fastest / static_cast<double>(kernel.nodes);
}

/// Decides, at the start of a step, whether waves come in at the end of a whole line, and which
/// slopes they may bring.
template <Domain G>
struct InflowSurvey {
    static constexpr std::size_t dimension = G::dimension;
    static constexpr bool is_curved = G::layout == Layout::curvilinear;
    using State = Point<double, dimension>;

    const PointHamiltonian<dimension>& h;
    const G& domain;
    Surroundings<G>& around;
    const Element<G>* phi;
    double time;
    double step;
    std::size_t axis;
    double fastest; ///< The largest speed along the axis.
    LinesOn<G>& lines;

    /// Surveys the outflow ends of all the lines.
    void operator()(std::size_t threads) const {
        const Axis& whole = whole_axis(domain, axis);
        std::array<bool, 2> open{};
        for (std::size_t end = 0; end < 2 && !whole.is_periodic(); ++end) {
            if (!whole.ends()[end].data) {
                around.fetch_inward(phi, axis, end, depth_at(end));
                around.fetch_inward(phi, axis, end, depth_at(end) + 1);
                open[end] = lines.has_end(end);
            }
        }
        parallel_for(open[0] || open[1] ? divide_up(lines.count, batch) : 0, threads,
                     [&](std::size_t item, std::size_t /*share*/) {
                         for (std::size_t end = 0; end < 2; ++end) {
                             if (open[end]) {
                                 visit(end, item * batch);
                             }
                         }
                     });
    }

private:
    static constexpr std::size_t batch = Pack::size;

    /// It looks at the cell that lies so many in from an end.
    [[nodiscard]] std::size_t depth_at(std::size_t end) const {
        return std::min(1 + lines.kernel.nodes_within(end, 1), lines.kernel.nodes - 2);
    }

    /// Surveys one end of a `batch` of lines, from number `first` on.
    void visit(std::size_t end, std::size_t first) const {
        const std::size_t count = std::min(batch, lines.count - first);
        const std::size_t depth = depth_at(end);
        std::array<std::size_t, batch> nodes{};
        std::array<State, batch> states;
        std::array<Partials<dimension>, batch> here;
        for (std::size_t k = 0; k < count; ++k) {
            nodes[k] = lines.end_node(end, first + k);
            states[k] = around.state(domain, phi, nodes[k]);
            states[k].time = time;
        }
        h.partials({states.data(), count}, {here.data(), count}, is_curved ? no_axis : axis);

        // An end is released when a shock arrives from a kernel's width further in, by the
        // Rankine-Hugoniot speed. It is held again only once the waves on both sides come in.
        const double grazing = grazing_speed(fastest, lines.kernel);
        const auto comes_in = [&](std::size_t k, const Partials<dimension>& waves) {
            if constexpr (is_curved) {
                return fastest_along(waves, shifted({}, inward_at(end),
                                                    metric(domain, nodes[k], axis))) > grazing;
            } else {
                return (end == 0 ? waves.speeds[axis].hi : -waves.speeds[axis].lo) > grazing;
            }
        };
        std::array<double, batch> jumps{};
        std::array<bool, batch> enters{};
        std::array<bool, batch> has_shock{};
        for (std::size_t k = 0; k < count; ++k) {
            const double slope = along(nodes[k], axis, states[k].slope);
            admit(lines.ends[end][first + k], nodes[k], states[k], slope, here[k]);
            enters[k] = comes_in(k, here[k]);
            jumps[k] = deeper_slope(end, nodes[k], depth) - slope;
            has_shock[k] = std::abs(jumps[k]) > 1e-6 * std::abs(slope);
            if constexpr (is_curved) {
                states[k].slope =
                    shifted(states[k].slope, jumps[k], metric(domain, nodes[k], axis));
            } else {
                states[k].slope[axis] += jumps[k];
            }
        }
        std::array<Partials<dimension>, batch> deeper;
        if (std::ranges::count(enters, true) > 0) {
            h.partials({states.data(), count}, {deeper.data(), count}, is_curved ? no_axis : axis);
        }
        for (std::size_t k = 0; k < count; ++k) {
            // One that stands still must not leave or stay by a rounding error.
            const auto shock_leaves = [&] {
                return has_shock[k] &&
                       inward_at(end) * (deeper[k].value - here[k].value) / jumps[k] <
                           -1e-6 * fastest;
            };
            bool& entering = lines.ends[end][first + k].entering;
            entering = enters[k] && (entering ? !shock_leaves() : comes_in(k, deeper[k]));
        }
    }

    /// The part of a gradient along a grid line.
    [[nodiscard]] double along(std::size_t node, std::size_t line_axis,
                               const Coordinates<dimension>& gradient) const {
        if constexpr (is_curved) {
            const Coordinates<dimension> way = tangent(domain, node, line_axis);
            double sum = 0;
            for (std::size_t k = 0; k < dimension; ++k) {
                sum += way[k] == 0 ? 0 : way[k] * gradient[k];
            }
            return sum;
        } else {
            return gradient[line_axis];
        }
    }

    /// Sets the slopes that may come in.
    void admit(LineEnd& state, std::size_t node, const State& at, double slope,
               const Partials<dimension>& partials) const {
        if (!state.entering || !(width(state.admissible) < infinity)) {
            double margin = 0;
            for (std::size_t k = 0; k < dimension; ++k) {
                margin = std::max(margin, 0.05 * std::abs(along(node, k, at.slope)));
            }
            state.admissible = {slope - margin, slope + margin};
        }
        allow_drift(state, along(node, axis, partials.force), step);
    }

    /// Over the cell that lies `depth` cells in from an end node.
    [[nodiscard]] double deeper_slope(std::size_t end, std::size_t end_node,
                                      std::size_t depth) const {
        if constexpr (is_curved) {
            const std::size_t node =
                end == 0 ? end_node + depth * lines.stride : end_node - (depth + 1) * lines.stride;
            return along(end_node, axis, local_state(domain, phi, node).slope);
        } else {
            const auto value = [&](std::size_t j) {
                return around.inward(phi, lines, axis, end, end_node, j);
            };
            return inward_at(end) * (value(depth + 1) - value(depth)) /
                   width_from_end(whole_axis(domain, axis), end,
                                  static_cast<std::ptrdiff_t>(depth));
        }
    }
};

/// Where waves come in with an admissible slope, both nodes of the end cell take that slope. It
/// then changes only as the equation makes it, and the kernel's tails from downstream, which would
/// tilt all that enters later, cannot reach it. `low` is φ at the lower of those nodes.
template <Floating S>
HAMLET_INLINE std::optional<S> held_slope(const S* low, const AxisLines<S>& lines, std::size_t end,
                                          std::size_t line) {
    const LineEnd& state = lines.ends[end][line];
    if (!state.entering) {
        return {};
    }
    const double slope = (low[lines.stride] - low[0]) / lines.end_width[end];
    const double whole = slope + (lines.data[end].empty() ? 0 : lines.data[end][line].plane_slope);
    return whole >= state.admissible.lo && whole <= state.admissible.hi
               ? std::optional(as<S>(slope))
               : std::nullopt;
}

/// Does that for nodes `first` to `first + count` of one line, whose φ and slopes start at these
/// places. An end cell is wholly in that stretch or out of it.
template <Floating S>
void hold_inflow(const S* phi, const Axis& axis, const AxisLines<S>& lines, std::size_t line,
                 std::size_t first, std::size_t count, S* left, S* right) {
    for (std::size_t end = 0; end < 2 && !axis.is_periodic(); ++end) {
        if (axis.ends()[end].data ||
            lines.offset + first + end * count != end * lines.kernel.nodes) {
            continue;
        }
        const std::size_t low = end * (count - 2) * lines.stride;
        if (const auto slope = held_slope(phi + low, lines, end, line)) {
            left[low] = left[low + lines.stride] = right[low] = right[low + lines.stride] = *slope;
        }
    }
}

} // namespace hamlet::detail
