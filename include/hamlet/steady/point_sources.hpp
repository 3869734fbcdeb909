#pragma once

#include <hamlet/steady/discretisation.hpp>

namespace hamlet::detail {

/// Makes sweeping of second order from a point source, for any convex F. There φ - φ₀ is a cone,
/// whose differences are of first order however narrow the cells. So it is written as T₀ τ, where
/// T₀ is the cone for F frozen at the source, and differences are taken of τ, as in
/// [Treister-Haber].
class PointSources {
public:
    PointSources(const Discretisation& on, MakeEquation make) : grid_(on.grid) {
        for (const RoundSource& source : on.round_sources) {
            const double cell = narrowest_cell(grid_.axes()[0]);
            const SteadyProblem& problem = grid_.problem();
            if (source.radius < 1e-6 * cell && on.is_convex && grid_.dimension() > 1 &&
                !problem.is_first_order && !problem.bounds[0] && !problem.bounds[1]) {
                add(on, make, source);
            }
        }
        if (apexes_.empty()) {
            return;
        }
        need_doubles(grid_.problem().call, grid_.size(), 3 + grid_.dimension());
        labels_.assign(grid_.size(), none);
        cones_.resize(grid_.size());
        slopes_.resize(grid_.size() * grid_.dimension());
        Slopes guess{};
        for (std::size_t node = 0; node < grid_.size(); ++node) {
            if (grid_.is_free(node)) {
                stop_if_asked();
                take_cone(node, guess);
            }
        }
    }

    [[nodiscard]] bool empty() const { return apexes_.empty(); }

    /// Gives each node near a source the cost of the straight path, unless the `values` of the
    /// monotone scheme show that another front comes much sooner.
    void fix_near_nodes(Discretisation& on) const {
        for (const auto& [node, start, cost] : near_) {
            if (on.values[node] > start + cost / most_contrast && on.values[node] < infinity) {
                on.values[node] =
                    on.grid.is_given(node) ? std::min(on.values[node], start + cost) : start + cost;
                on.grid.give(node);
            }
        }
    }

    /// Finds τ from the `values`. Those at or above `ceiling` are not reached.
    void take_factors(std::span<const double> values, double ceiling) {
        factors_.assign(labels_.size(), infinity);
        for (std::size_t node = 0; node < labels_.size(); ++node) {
            if (labels_[node] != none && values[node] < ceiling) {
                factors_[node] = (values[node] - apexes_[labels_[node]].value) / cones_[node];
            }
        }
    }

    /// Whether a node's stencil has one cone, and no boundary data.
    [[nodiscard]] bool serves(std::size_t node, const Indices& index) const {
        bool is_so = !empty() && labels_[node] != none && factors_[node] < infinity;
        for (std::size_t direction = 0; direction < grid_.directions() && is_so; ++direction) {
            std::size_t at = node;
            std::size_t along = index[direction / 2];
            for (int step = 0; step < 2 && is_so; ++step) {
                if (grid_.is_blocked(at, direction)) {
                    is_so = !grid_.has_cuts(at) && !grid_.has_neumann_data();
                    break;
                }
                at = grid_.next(direction, at, along);
                along = grid_.next_index(direction, along);
                is_so = labels_[at] == labels_[node];
            }
        }
        return is_so;
    }

    /// Gives a node the τ for which F(τ ∇T₀) = 0, by Newton's method. In a uniform medium it is 1.
    void fit_cone(const SteadyEquation& f, SteadyPoint at, std::size_t node) {
        Slopes slope{};
        std::copy_n(&slopes_[node * grid_.dimension()], grid_.dimension(), slope.begin());
        for (int step = 0; step < 3; ++step) {
            at.slope = shifted({}, factors_[node], slope);
            const Tangent t = f.tangent(at);
            factors_[node] -= finite_or_zero(t.value / inner(t.velocity, slope));
        }
    }

    /// p⁻ and p⁺ of second order, as τ ∇T₀ + T₀ ∇τ. If it `is_cone`, τ is taken as constant.
    [[nodiscard]] std::array<Slopes, 2> slopes(std::size_t node, const Indices& index,
                                               bool is_cone) const {
        const NodeStencil stencil = stencil_at(grid_, node, index, factors_, infinity);
        auto sides = stencil.slopes(factors_[node]);
        const auto more =
            slope_corrections(grid_, stencil, index, factors_[node], factors_, infinity);
        for (std::size_t direction = 0; direction < grid_.directions(); ++direction) {
            double& own = sides[direction % 2][direction / 2];
            own = is_cone && std::isfinite(own) ? 0 : own + more[direction % 2][direction / 2];
            own = factors_[node] * slopes_[node * grid_.dimension() + direction / 2] +
                  cones_[node] * own;
        }
        return sides;
    }

    /// p⁻ and p⁺ of first order, of the cone times the node's τ.
    [[nodiscard]] std::array<Slopes, 2> slopes_of_cone(std::size_t node,
                                                       const Indices& index) const {
        auto sides = stencil_at(grid_, node, index, cones_, infinity).slopes(cones_[node]);
        for (std::size_t direction = 0; direction < grid_.directions(); ++direction) {
            sides[direction % 2][direction / 2] *= factors_[node];
        }
        return sides;
    }

private:
    static constexpr std::uint32_t none = std::numeric_limits<std::uint32_t>::max();

    /// The most by which the cost of a way may vary near a source, as a ratio.
    static constexpr double most_contrast = 1.5;

    struct NearNode {
        std::size_t node;
        double start;
        double cost;
    };

    struct Apex {
        Place centre;
        double value;
        Owned<SteadyEquation> f; ///< F on a grid whose first node is the centre.
        SteadyPoint at;
    };

    [[nodiscard]] Slopes offset_from(const Place& centre, const Indices& index) const {
        Slopes offset{};
        for (std::size_t k = 0; k < grid_.dimension(); ++k) {
            offset[k] = offset_on(grid_.axes()[k], grid_.axes()[k].nodes()[index[k]], centre[k]);
        }
        return offset;
    }

    /// Keeps a source if the medium within a few cells is smooth, and lets a path go every way. The
    /// mean of the straight path's costs with F frozen at its two ends is then right to O(h³).
    void add(const Discretisation& on, MakeEquation make, const RoundSource& source) {
        constexpr std::ptrdiff_t reach = 4;
        Apex apex{source.centre, source.value, {}, {}};
        std::vector<Axis> own;
        for (std::size_t k = 0; k < grid_.dimension(); ++k) {
            const Axis& axis = grid_.axes()[k];
            const double at = apex.at.position[k] =
                axis.is_periodic() ? position_within(axis, k, source.centre[k])
                                   : std::clamp(source.centre[k], axis.low(), axis.high());
            own.push_back(nodes({at, at + narrowest_cell(axis)}));
        }
        apex.f = oriented(grid_.problem(), make(own));
        std::vector<NearNode> near;
        for (const CellCorner& corner : nodes_near(source.centre, reach)) {
            const Indices index = grid_.indices(corner.node);
            const Slopes offset = offset_from(source.centre, index);
            if (grid_.is_free(corner.node) && length(offset) > 0 &&
                grid_.is_clear(corner.place, source.centre)) {
                const double first = straight_path(*apex.f, true, grid_, apex.at, offset).cost;
                const double last = straight_path(*on.f, true, grid_, on.point(index), offset).cost;
                if (!(first < most_contrast * last && last < most_contrast * first)) {
                    return;
                }
                near.push_back({corner.node, source.value, (first + last) / 2});
            }
        }
        near_.insert(near_.end(), near.begin(), near.end());
        apexes_.push_back(std::move(apex));
    }

    /// The nodes within `reach` cells of a point along each axis.
    [[nodiscard]] std::vector<CellCorner> nodes_near(const Place& centre,
                                                     std::ptrdiff_t reach) const {
        std::vector<CellCorner> all{{0, {}, 1}};
        for (std::size_t k = 0; k < grid_.dimension(); ++k) {
            const Axis& axis = grid_.axes()[k];
            const double cells = grid_.dimension() > 3 ? 1 : static_cast<double>(reach);
            const double most = (cells + 0.01) * widest_near(axis, k, centre[k]);
            for (const CellCorner& before : std::exchange(all, {})) {
                for (std::size_t index = 0; index < axis.size(); ++index) {
                    const double offset = offset_on(axis, axis.nodes()[index], centre[k]);
                    if (std::abs(offset) <= most) {
                        all.push_back({before.node * axis.size() + index, before.place, 1});
                        all.back().place[k] = centre[k] + offset;
                    }
                }
            }
        }
        return all;
    }

    static double widest_near(const Axis& axis, std::size_t number, double at) {
        const double within = axis.is_periodic() ? position_within(axis, number, at)
                                                 : std::clamp(at, axis.low(), axis.high());
        return width_of(axis, static_cast<std::ptrdiff_t>(cell_of(axis, within)));
    }

    /// Gives a node the cone of the nearest source. Half a period away the cone has a false kink.
    void take_cone(std::size_t node, Slopes& guess) {
        const Indices index = grid_.indices(node);
        const auto apex = std::ranges::min_element(
            apexes_, {}, [&](const Apex& one) { return length(offset_from(one.centre, index)); });
        const Slopes offset = offset_from(apex->centre, index);
        for (std::size_t k = 0; k < grid_.dimension(); ++k) {
            const Axis& axis = grid_.axes()[k];
            if (axis.is_periodic() &&
                std::abs(offset[k]) + widest_cell(axis) > (axis.high() - axis.low()) / 2) {
                return;
            }
        }
        const StraightPath path =
            straight_path(*apex->f, true, grid_, apex->at, offset, inner(guess, offset));
        if (path.cost > 0 && path.cost < infinity) {
            labels_[node] = static_cast<std::uint32_t>(apex - apexes_.begin());
            cones_[node] = path.cost;
            guess = path.slope;
            std::copy_n(guess.begin(), grid_.dimension(), &slopes_[node * grid_.dimension()]);
        }
    }

    const MarkedGrid& grid_;
    std::vector<Apex> apexes_;
    std::vector<NearNode> near_;
    std::vector<std::uint32_t> labels_; ///< The apex of each node's cone.
    std::vector<double> cones_;         ///< T₀
    std::vector<double> slopes_;        ///< ∇T₀, node by node.
    std::vector<double> factors_;       ///< τ
};

} // namespace hamlet::detail
