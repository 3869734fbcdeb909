#pragma once

#include <hamlet/grid/axis.hpp>
#include <hamlet/scheme/cell.hpp>
#include <hamlet/scheme/closure.hpp>
#include <hamlet/scheme/quadrature_source.hpp>

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

namespace hamlet::detail {

/// The end of a line at which a pass in this direction begins: 0 is low and 1 is high.
constexpr std::size_t start_of(int direction) {
    return direction > 0 ? 0 : 1;
}

/// Everything about the kernel that the lines along one axis share, for the current α. What comes
/// in pairs is for the passes that begin at the low end and at the high end.
class AxisKernel {
public:
    /// A segment of a periodic line can run past its end, and then needs cells for several `turns`.
    template <bool MayBeGraded = true>
    HAMLET_SELDOM AxisKernel(const Axis& axis, QuadratureSource quadrature, std::size_t turns = 1,
                             std::bool_constant<MayBeGraded> /*kind*/ = {})
        : line(axis), nodes(axis.size()), periodic(axis.is_periodic()), graded(!axis.is_uniform()),
          spacing(mean_spacing(axis)), extent(3 * spacing), depth{Depths(axis, 0), Depths(axis, 1)},
          quadrature_(std::move(quadrature)) {
        for (std::size_t end = 0; end < 2; ++end) {
            tail[end].reserve(nodes);
            if (!periodic) {
                ghost_rules[end] = mirrored_ghosts(line.at_end(end));
                fit[end] = EndFit(nodes, line.at_end(end));
                abrupt = abrupt || line.at_end(end).index[4] > 4;
            }
            if constexpr (MayBeGraded) {
                if (graded) {
                    pick_nodes(end, turns * nodes);
                }
            }
        }
    }

    /// Sets α, without allocating. Only a kernel that `MayBeGraded` compiles the code for that.
    template <bool MayBeGraded>
    void prepare(double new_alpha) {
        if (std::abs(new_alpha - alpha) <= 1e-14 * alpha) {
            return;
        }
        if (!graded) {
            const double nu = new_alpha * spacing;
            even = {make_cell(quadrature_.even(nu), spacing, nu)};
        } else if constexpr (MayBeGraded) {
            alpha = 0; // A quadrature can be refused half way.
            prepare_cells(new_alpha);
        }
        alpha = new_alpha;
        all_turns = -1 / std::expm1(-alpha * span());
        across = decay_between(0, nodes - 1);
        for (std::size_t end = 0; end < 2; ++end) {
            tail[end].clear();
            for (std::size_t j = 0; j < nodes && alpha * depth[end][j] <= kernel_reach; ++j) {
                tail[end].push_back(std::exp(-alpha * depth[end][j]));
            }
            if (!periodic) {
                fit[end].prepare(alpha, depth[end]);
            }
        }
    }

    [[nodiscard]] double span() const { return line.axis().high() - line.axis().low(); }

    /// The cells of a graded axis, from node `first` on. They reach one node past each end.
    template <int Direction>
    [[nodiscard]] GradedCells<double> cells(std::size_t first, std::ptrdiff_t length = 0,
                                            bool closed = false) const {
        const std::size_t end = start_of(Direction);
        return {&cells_[end][first + 1], abrupt ? &picks_[end][first + 1] : nullptr, length,
                closed};
    }

    /// e^{-ν} for the cell by which a pass arrives at a node.
    template <int Direction>
    [[nodiscard]] double decay_into(std::size_t node) const {
        return graded ? cells<Direction>(node)[0].decay : even.only.decay;
    }

    /// The number of nodes within `widths` / α of one end, its own included.
    [[nodiscard]] std::size_t nodes_within(std::size_t end, double widths) const {
        return depth[end].within(widths / alpha);
    }

    /// From one node up to another. On a periodic axis they may lie in later turns.
    [[nodiscard]] double decay_between(std::size_t from, std::size_t to) const {
        const auto place = [&](std::size_t node) {
            const std::size_t turns = node / nodes;
            return depth[0][node % nodes] + static_cast<double>(turns) * span();
        };
        return decay_over(alpha * (place(to) - place(from)));
    }

    LineNodes line;
    std::size_t nodes;
    bool periodic;
    bool graded;
    double spacing;            ///< The mean width of a cell.
    double extent;             ///< No stencil reaches further from its node.
    bool abrupt = false;       ///< Whether any stencil passes over a node,
    std::size_t overreach = 0; ///< and by how many it can pass the ghosts.
    std::array<Depths, 2> depth;
    std::array<GhostRules, 2> ghost_rules{};

    double alpha = 0;
    double all_turns = 0; ///< 1 / (1 - e^{-αL}), the sum over a periodic line's images.
    double across = 0;    ///< The decay from the first node to the last.
    EvenCells even{};
    std::array<std::vector<double>, 2> tail; ///< e^{-α depth}, as far as it matters.
    std::array<EndFit, 2> fit;

private:
    void pick_nodes(std::size_t end, std::size_t count) {
        for (std::ptrdiff_t node = -1; std::cmp_less_equal(node, count); ++node) {
            const Pick& pick = picks_[end].emplace_back(line.pick(node, end == 0 ? 1 : -1));
            cells_[end].push_back({{}, spacing_of(pick.x)});
            abrupt = abrupt || pick.skips;
            extent = std::max(extent, pick.width * std::max(-pick.x[0], pick.x[5]));
            const std::ptrdiff_t reach =
                std::max(std::abs(pick.offset[0]), std::abs(pick.offset[5]));
            overreach = std::max(overreach, static_cast<std::size_t>(reach - ghosts));
        }
    }

    void prepare_cells(double new_alpha) {
        for (std::size_t end = 0; end < 2; ++end) {
            for (std::size_t k = 0; k < cells_[end].size(); ++k) {
                const Pick& pick = picks_[end][k];
                const double nu = new_alpha * pick.width;
                cells_[end][k].cell =
                    k >= nodes && periodic
                        ? cells_[end][k - nodes].cell
                        : make_cell(quadrature_.graded(nu, pick.x), pick.width, nu);
            }
        }
    }

    QuadratureSource quadrature_;
    std::array<std::vector<Pick>, 2> picks_;
    std::array<std::vector<GradedCell<double>>, 2> cells_;
};

} // namespace hamlet::detail
