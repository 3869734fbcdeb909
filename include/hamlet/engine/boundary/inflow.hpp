#pragma once

#include <hamlet/engine/boundary/halo.hpp>
#include <hamlet/engine/parallel/threads.hpp>
#include <hamlet/engine/parts.hpp>

// Outflow ends through which waves come in.
//
// No data says what comes in, so an end keeps the slope that it had when waves began to enter: a
// Neumann condition, which is well posed. Extrapolation is not; it lets corners twist without
// bound. The slope may still move as far as ∂H/∂x and ∂H/∂φ drive it, so a plane stays exact.
namespace hamlet::detail {

/// Widens the admissible slopes by what `force` can do to them in a step.
inline void allow_drift(Inflow& inflow, double force, double step) {
    constexpr double margin = 1.5; // The force may grow within the step.
    if (const double change = -margin * step * force; std::isfinite(change)) {
        inflow.admissible = inflow.admissible + between(0.0, change);
    }
}

/// One end of a line, on a tensor grid or an embedded one.
template <std::size_t D>
struct OpenEnd {
    Coordinates<D> inward; ///< The gradient of a coordinate that grows from the boundary.
    double fastest;        ///< No wave is faster along that.
    std::size_t nodes;     ///< Across the grid.

    /// A wave that comes in by under two cells while the fastest crosses the grid only grazes it.
    [[nodiscard]] bool admits(const Partials<D>& waves) const {
        return fastest_along(waves, inward) > 2 * fastest / static_cast<double>(nodes);
    }

    /// Whether one comes in at all, by more than a rounding error.
    [[nodiscard]] bool seeps(const Partials<D>& waves) const {
        return !(fastest_along(waves, inward) <= 1e-9 * fastest);
    }

    /// Whether an end that `admits` the waves `here` holds its slope. A kernel's width further in,
    /// the inward `slope` is greater by `jump`, and the waves are `deeper`. A held end is released
    /// when a shock arrives from there, by the Rankine-Hugoniot speed. It is held again only once
    /// the waves on both sides come in.
    [[nodiscard]] bool holds(bool was_held, const Partials<D>& here, const Partials<D>& deeper,
                             double slope, double jump) const {
        // A shock that stands still must not leave or stay by a rounding error.
        constexpr double noise = 1e-6;
        const bool shock_leaves = std::abs(jump) > noise * std::abs(slope) &&
                                  (deeper.value - here.value) / jump < -noise * fastest;
        return was_held ? !shock_leaves : admits(deeper);
    }
};

/// The conditions of a grid that has no boundary data: it finds where waves come in at its open
/// ends, and which slopes they may bring.
template <Packed P, std::size_t D>
class OpenEnds : public BoundaryConditions<P> {
    using S = Element<P>;
    using State = Point<double, D>;

public:
    explicit OpenEnds(const BoundaryContext<P>& context)
        : context_(context), mesh_(context.mesh),
          h_(static_cast<const PointHamiltonian<D>&>(context.hamiltonian)) {}

    void survey(const S* phi, double time, double step, const Rates& assumed) override {
        if (mesh_.is_embedded()) {
            return;
        }
        seeps_ = false;
        context_.halo.fetch_beside(phi);
        for (std::size_t axis = 0; axis < D; ++axis) {
            const Axis& whole = mesh_.whole_axes()[axis];
            if (!context_.slopes[axis] || whole.is_periodic()) {
                continue;
            }
            AxisLines& lines = context_.slope_lines[axis];
            for (std::size_t end = 0; end < 2; ++end) {
                for (std::size_t k = 0; k < 2 && !whole.ends()[end].data; ++k) {
                    context_.halo.fetch_inward(phi, axis, end, deeper_cell(lines, end) + k);
                }
            }
            const bool is_open = lines.ends[0].is_open || lines.ends[1].is_open;
            parallel_for(is_open ? divide_up(lines.layout.count, batch) : 0, context_.threads,
                         [&](std::size_t item, std::size_t /*thread*/) {
                             const LineGroup group{
                                 item * batch, std::min(batch, lines.layout.count - item * batch)};
                             for (std::size_t end = 0; end < 2; ++end) {
                                 if (lines.ends[end].is_open) {
                                     survey_lines(phi, time, step, assumed.speed[axis], lines, end,
                                                  group);
                                 }
                             }
                         });
        }
    }

    [[nodiscard]] bool lets_waves_in() const override { return seeps_; }

protected:
    BoundaryContext<P> context_;
    MeshOf<D> mesh_;
    const PointHamiltonian<D>& h_;

private:
    static constexpr std::size_t batch = PointHamiltonian<D>::batch;

    /// How many cells in from an end the one lies that is a kernel's width away.
    static std::size_t deeper_cell(const AxisLines& lines, std::size_t end) {
        return std::min(1 + lines.kernel.nodes_in_width(end), lines.layout.whole_nodes - 2);
    }

    /// Surveys one end of up to a `batch` of lines, along which no wave is faster than `fastest`.
    void survey_lines(const S* phi, double time, double step, double fastest, AxisLines& lines,
                      std::size_t end, LineGroup group) {
        const std::size_t axis = lines.layout.axis;
        const std::size_t only = mesh_.map() != nullptr ? no_axis : axis;
        const std::size_t depth = deeper_cell(lines, end);
        std::array<std::size_t, batch> nodes{};
        std::array<State, batch> states;
        std::array<Partials<D>, batch> here;
        for (std::size_t k = 0; k < group.count; ++k) {
            nodes[k] = lines.layout.end_node(end, group.first + k);
            states[k] = context_.halo.state(mesh_, phi, nodes[k]);
            states[k].time = time;
        }
        h_.partials({states.data(), group.count}, {here.data(), group.count}, only);

        const auto open_end = [&](std::size_t k) {
            return OpenEnd<D>{shifted({}, inward_at(end), mesh_.metric(nodes[k], axis)), fastest,
                              lines.layout.whole_nodes};
        };
        std::array<double, batch> slopes{};
        std::array<double, batch> jumps{};
        std::array<bool, batch> enters{};
        for (std::size_t k = 0; k < group.count; ++k) {
            const double slope = slopes[k] = along(nodes[k], axis, states[k].slope);
            admit(lines.ends[end].inflow[group.first + k], nodes[k], states[k], slope);
            allow_drift(lines.ends[end].inflow[group.first + k],
                        along(nodes[k], axis, here[k].force), step);
            enters[k] = open_end(k).admits(here[k]);
            if (!seeps_.load(std::memory_order_relaxed) && open_end(k).seeps(here[k])) {
                seeps_ = true;
            }
            jumps[k] = deeper_slope(phi, lines.layout, end, nodes[k], depth) - slope;
            states[k].slope = shifted(states[k].slope, jumps[k], mesh_.metric(nodes[k], axis));
        }
        std::array<Partials<D>, batch> deeper;
        if (std::ranges::count(enters, true) > 0) {
            h_.partials({states.data(), group.count}, {deeper.data(), group.count}, only);
        }
        for (std::size_t k = 0; k < group.count; ++k) {
            bool& entering = lines.ends[end].inflow[group.first + k].entering;
            entering = enters[k] && open_end(k).holds(entering, here[k], deeper[k], slopes[k],
                                                      inward_at(end) * jumps[k]);
        }
    }

    /// The part of a gradient along a grid line. The gradient's other parts need not be set.
    [[nodiscard]] double along(std::size_t node, std::size_t axis,
                               const Coordinates<D>& gradient) const {
        if (mesh_.map() == nullptr) {
            return gradient[axis];
        }
        const Coordinates<D> way = mesh_.tangent(node, axis);
        double sum = 0;
        for (std::size_t k = 0; k < D; ++k) {
            sum += way[k] == 0 ? 0 : way[k] * gradient[k];
        }
        return sum;
    }

    /// Until waves come in, the slopes that they may bring follow the present one.
    void admit(Inflow& inflow, std::size_t node, const State& at, double slope) const {
        constexpr double tolerance = 0.05; // Of the gradient, for the error of the scheme.
        if (!inflow.entering || !(width(inflow.admissible) < infinity)) {
            double margin = 0;
            for (std::size_t k = 0; k < D; ++k) {
                margin = std::max(margin, tolerance * std::abs(along(node, k, at.slope)));
            }
            inflow.admissible = {slope - margin, slope + margin};
        }
    }

    /// Over the cell that lies `depth` cells in from an end node.
    [[nodiscard]] double deeper_slope(const S* phi, const LineLayout& lines, std::size_t end,
                                      std::size_t end_node, std::size_t depth) const {
        if (mesh_.map() != nullptr) {
            const std::size_t node = lines.inward(end, end_node, depth + end);
            return along(end_node, lines.axis, local_state(mesh_, phi, node).slope);
        }
        const auto value = [&](std::size_t j) {
            return context_.halo.inward(phi, lines, end, end_node, j);
        };
        return inward_at(end) * static_cast<double>(value(depth + 1) - value(depth)) /
               width_from_end(mesh_.whole_axes()[lines.axis], end,
                              static_cast<std::ptrdiff_t>(depth));
    }

    std::atomic<bool> seeps_ = false;
};

template <Packed P, std::size_t D>
Owned<BoundaryConditions<P>> make_open_ends(const BoundaryContext<P>& context) {
    return Owned<BoundaryConditions<P>>(new OpenEnds<P, D>(context));
}

} // namespace hamlet::detail
