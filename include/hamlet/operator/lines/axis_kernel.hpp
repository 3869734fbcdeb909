#pragma once

#include <hamlet/grid/axis.hpp>
#include <hamlet/operator/boundary/closure.hpp>
#include <hamlet/operator/lines/carry_scan.hpp>
#include <hamlet/operator/lines/cells.hpp>

#include <vector>

namespace hamlet::detail {

/// The end of a line at which a pass in this direction begins: 0 is low and 1 is high.
constexpr std::size_t start_of(int direction) {
    return direction > 0 ? 0 : 1;
}

/// 1 at the low end (0) of a line and -1 at its high end (1).
constexpr int inward_at(std::size_t end) {
    return end == 0 ? 1 : -1;
}

/// The nodes and stencils along one axis, which do not depend on α. Each pair is for the passes
/// that begin at the low end and at the high end.
struct AxisStencils {
    HAMLET_SELDOM explicit AxisStencils(const Axis& axis)
        : line(axis), nodes(axis.size()), periodic(axis.is_periodic()), graded(!axis.is_uniform()),
          spacing(mean_spacing(axis)), span(axis.high() - axis.low()),
          extent(ghosts * spacing), depth{Depths(axis, 0), Depths(axis, 1)} {
        for (std::size_t end = 0; end < 2; ++end) {
            if (!periodic) {
                ghost_rules[end] = mirrored_ghosts(line.at_end(end));
            }
        }
    }

    /// Picks a stencil for each node of a graded axis. A segment of a periodic line can run past
    /// its end, and then needs cells for several periods, or `turns`.
    HAMLET_SELDOM void grade(std::size_t turns) {
        abrupt = line.skips_nodes();
        for (std::size_t end = 0; end < 2; ++end) {
            stencils[end].resize(turns * nodes + 2);
            for (std::ptrdiff_t node = -1; StencilNodes & stencil : stencils[end]) {
                stencil = line.stencil(node++, inward_at(end));
                extent = std::max(extent, stencil.width * std::max(-stencil.x[0], stencil.x[5]));
                const std::ptrdiff_t reach =
                    std::max(std::abs(stencil.offset[0]), std::abs(stencil.offset[5]));
                overreach = std::max(overreach, static_cast<std::size_t>(reach - ghosts));
            }
        }
    }

    LineNodes line;
    std::size_t nodes;
    bool periodic;
    bool graded;
    double spacing;            ///< The mean width of a cell.
    double span;               ///< The length of the axis.
    double extent;             ///< No stencil reaches further from its node.
    bool abrupt = false;       ///< Whether any stencil skips a node.
    std::size_t overreach = 0; ///< How many nodes a stencil can reach past the ghosts.
    std::array<Depths, 2> depth;
    std::array<GhostRules, 2> ghost_rules{};
    /// The stencils of a graded axis, for each node and for one past each end.
    std::array<std::vector<StencilNodes>, 2> stencils;
};

/// The kernel e^{-α|x|} along one axis, as all the lines there share it.
class AxisKernel {
public:
    /// On a graded axis, `grade` must follow.
    HAMLET_SELDOM AxisKernel(const Axis& axis, QuadratureSource quadrature)
        : axis_(axis), quadrature_(std::move(quadrature)) {
        for (std::size_t end = 0; end < 2; ++end) {
            tail_[end].reserve(axis_.nodes);
            if (!axis_.periodic) {
                fit_[end] = EndFit(axis_.nodes, axis_.line.at_end(end));
            }
        }
    }

    /// Gives each cell a rule of its own. A program on uniform grids compiles none of this.
    HAMLET_SELDOM void grade(std::size_t turns) {
        axis_.grade(turns);
        prepare_cells_ = &AxisKernel::prepare_graded;
        for (std::size_t end = 0; end < 2; ++end) {
            cells_[end].resize(axis_.stencils[end].size());
            linear_cells_[end].resize(cells_[end].size());
            for (std::size_t k = 0; k < cells_[end].size(); ++k) {
                cells_[end][k].spacing = spacing_of(axis_.stencils[end][k].x);
            }
        }
        both_sides_.resize(cells_[0].size());
    }

    /// Sets α, without allocating. A change as small as a rounding error is ignored.
    void prepare(double alpha) {
        if (std::abs(alpha - alpha_) > 1e-14 * alpha_) {
            set_alpha(alpha);
        }
    }

    [[gnu::noinline]] void set_alpha(double alpha) {
        alpha_ = 0; // α stays unset if a quadrature throws.
        (this->*prepare_cells_)(alpha);
        alpha_ = alpha;
        image_sum_ = -1 / std::expm1(-alpha * axis_.span);
        for (std::size_t end = 0; end < 2; ++end) {
            const Depths& depth = axis_.depth[end];
            whole_line_[end] = {decay_between(0, axis_.nodes - 1),
                                axis_.periodic ? decay_into(end, end * (axis_.nodes - 1)) : 1};
            tail_[end].resize(depth.within(kernel_reach / alpha));
            for (std::size_t j = 0; j < tail_[end].size(); ++j) {
                tail_[end][j] = std::exp(-alpha * depth[j]);
            }
            if (!axis_.periodic) {
                fit_[end].prepare(alpha, depth);
            }
        }
    }

    [[nodiscard]] const AxisStencils& axis() const { return axis_; }

    /// The kernel's α, or 0 until it is set.
    [[nodiscard]] double alpha() const { return alpha_; }

    /// 1 / (1 - e^{-αL}), the sum over a periodic line's images.
    [[nodiscard]] double image_sum() const { return image_sum_; }

    /// The line as one piece, for a sweep that begins at this end.
    [[nodiscard]] const LinePiece& whole_line(std::size_t end) const { return whole_line_[end]; }

    /// e^{-α depth} at the nodes from one end on, as far as it matters.
    [[nodiscard]] std::span<const double> tail(std::size_t end) const { return tail_[end]; }

    [[nodiscard]] const EndFit& fit(std::size_t end) const { return fit_[end]; }
    [[nodiscard]] const EvenCells& even_cells() const { return even_; }

    /// The cells for passes from one end, over `length` nodes from node `first` on.
    [[nodiscard]] GradedCells graded_cells(std::size_t end, std::size_t first,
                                           std::ptrdiff_t length = 0, bool closed = false) const {
        return {&cells_[end][first + 1],
                &linear_cells_[end][first + 1],
                &both_sides_[first + 1],
                axis_.abrupt ? &axis_.stencils[end][first + 1] : nullptr,
                length,
                closed};
    }

    /// e^{-ν} for the cell by which a pass from one end arrives at a node.
    [[nodiscard]] double decay_into(std::size_t end, std::size_t node) const {
        return axis_.graded ? cells_[end][node + 1].cell.decay : even_.only.decay;
    }

    /// e^{-α (x_to - x_from)}, for `from` ≤ `to`. On a periodic axis the nodes may lie in later
    /// periods.
    [[nodiscard]] double decay_between(std::size_t from, std::size_t to) const {
        const auto place = [&](std::size_t node) {
            const std::size_t turns = node / axis_.nodes;
            return axis_.depth[0][node % axis_.nodes] + static_cast<double>(turns) * axis_.span;
        };
        return decay_over(alpha_ * (place(to) - place(from)));
    }

    /// (1 - e^{-ν}) / ν, the fraction of an end node's departure from the boundary's polynomial
    /// that a sweep has at that node. The departure is spread evenly over a cell, so that it decays
    /// no faster than a spike in the interior does, however small the gap.
    [[nodiscard]] double departure_weight() const {
        const double nu = alpha_ * axis_.spacing;
        return nu > 0 ? -std::expm1(-nu) / nu : 0;
    }

    /// The number of nodes within 1 / α of one end, its own included.
    [[nodiscard]] std::size_t nodes_in_width(std::size_t end) const {
        return axis_.depth[end].within(1 / alpha_);
    }

private:
    void prepare_even(double alpha) {
        const double nu = alpha * axis_.spacing;
        const Quadrature<double> rule = quadrature_.even(nu);
        even_ = {make_cell(rule, axis_.spacing, nu), quadrature_.outer_stencil_bound(rule)};
    }

    void prepare_graded(double alpha) {
        for (std::size_t end = 0; end < 2; ++end) {
            for (std::size_t k = 0; k < cells_[end].size(); ++k) {
                const StencilNodes& stencil = axis_.stencils[end][k];
                const double nu = alpha * stencil.width;
                cells_[end][k].cell =
                    k >= axis_.nodes && axis_.periodic
                        ? cells_[end][k - axis_.nodes].cell
                        : make_cell(quadrature_.graded(nu, stencil.x), stencil.width, nu);
                GradedCell<double>& own = cells_[end][k];
                std::ranges::transform(own.cell.rule.whole, own.spacing.to_first,
                                       own.linear.on_rises.begin(), std::multiplies());
                own.linear.decay = own.cell.decay;
                linear_cells_[end][k] = own.linear;
            }
        }
        for (std::size_t k = 0; k < both_sides_.size() && !axis_.abrupt; ++k) {
            const auto side = [&](const GradedCell<double>& own) {
                return SmoothnessFactors::Side{
                    own.spacing, own.cell.width / axis_.spacing,
                    quadrature_.outer_stencil_bound(own.cell.rule, own.spacing)};
            };
            both_sides_[k] = SmoothnessFactors::of(side(cells_[0][k]), side(cells_[1][k]));
        }
    }

    AxisStencils axis_;
    QuadratureSource quadrature_;
    void (AxisKernel::*prepare_cells_)(double) = &AxisKernel::prepare_even;
    double alpha_ = 0;
    double image_sum_ = 0;
    std::array<LinePiece, 2> whole_line_{};
    EvenCells even_{};
    std::array<std::vector<GradedCell<double>>, 2> cells_;
    std::array<std::vector<LinearCell<double>>, 2> linear_cells_;
    std::vector<SmoothnessFactors> both_sides_;
    std::array<std::vector<double>, 2> tail_;
    std::array<EndFit, 2> fit_;
};

} // namespace hamlet::detail
