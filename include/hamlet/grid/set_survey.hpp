#pragma once

#include <hamlet/grid/set_distance.hpp>
#include <hamlet/grid/small_features.hpp>

namespace hamlet::detail {

/// How well the values of a shape's function at the nodes describe its set, and values that do.
class SetSurvey {
public:
    using Index = SetLattice::Index;

    SetSurvey(const SetLattice& lattice, const SetUse& use) : lattice_(lattice), use_(use) {
        if (lattice.axes().empty()) {
            return;
        }
        look_at_surface();
        if (!edges_.empty() && !is_partial_) {
            look_for_false_zeros();
        }
    }

    /// The typical size of the function's gradient at the surface. It is 0 if no surface crosses
    /// the grid, and 1 for a function that the distance must replace.
    [[nodiscard]] double slope() const { return slope_; }

    /// The median size of that gradient, whatever the function is like.
    [[nodiscard]] double median_slope() const { return median_slope_; }

    /// Whether the function is 0, or nearly so, where the set has no surface.
    [[nodiscard]] bool has_false_zeros() const { return has_seam_ || has_sliver_; }

    /// Whether some of the set comes in across a periodic seam, of which its function knows
    /// nothing.
    [[nodiscard]] bool sticks_out() const { return sticks_out_; }

    /// A place where the set is too thin for the grid, and one where a gap in it is.
    [[nodiscard]] std::optional<Place> thin_part() const {
        return thin_.empty() ? std::nullopt : std::optional(thin_[0].second);
    }
    [[nodiscard]] const std::optional<Place>& lost_gap() const { return gap_; }

    /// Whether `values` differ from the function's own.
    [[nodiscard]] bool needs_repair() const {
        return is_replaced_ || has_false_zeros() || (use_.is_obstacle && !thin_.empty());
    }

    /// Values at the nodes that are negative in the set and have the `slope` at its surface. An
    /// obstacle's thin parts are thickened until they cover nodes.
    [[nodiscard]] std::vector<double> values() const {
        const double scale = slope_ > 0 ? slope_ : 1;
        const bool is_measured = is_replaced_ || has_false_zeros();
        std::vector<double> found =
            is_measured ? distances_from(lattice_, edges_) : std::vector<double>(lattice_.size());
        for (std::size_t node = 0; node < found.size(); ++node) {
            const Index index = lattice_.index_of(node);
            const double own = lattice_.level(index);
            const double size = scale * found[node];
            if (is_measured && lattice_.is_inside(index) == true) {
                const double least = scale * length(lattice_.shape().blur());
                found[node] = -std::max(size, least);
                found[node] =
                    is_replaced_ ? found[node] : (has_seam_ ? std::min(own, found[node]) : own);
            } else {
                found[node] = is_replaced_ ? size : (has_sliver_ ? std::max(own, size) : own);
            }
        }
        if (use_.is_obstacle) {
            thicken(found, scale);
        }
        return found;
    }

private:
    /// Finds the crossed edges, the slopes on them, and the features that are too small.
    void look_at_surface() {
        // A smooth function of many axes has a vast surface, a sample of which tells enough.
        constexpr std::size_t sample = 1000;
        const bool takes_sample = !use_.is_composite && !use_.is_obstacle;
        const Shape plain = lattice_.shape().unwrapped();
        const SetSide inner_side(lattice_, true);
        const SetSide outer_side(lattice_, false);
        std::vector<double> slopes;
        lattice_.each_near({0, 0}, [&](const Index& index) {
            const bool is_inside = lattice_.is_inside(index) == true;
            for (std::size_t k = 0; k < lattice_.axes().size(); ++k) {
                if (lattice_.is_inside(SetLattice::moved(index, k, 1)) == !is_inside) {
                    edges_.push_back({lattice_.node(index).value_or(0), k});
                    slopes.push_back(slope_on(index, k));
                }
            }
            const Place at = lattice_.place(index);
            sticks_out_ =
                sticks_out_ || (plain(at, lattice_.time()) < 0) != (lattice_.level(index) < 0);
            if (const auto lost = inner_side.is_thin(index) ? at : inner_side.lost_point(index)) {
                thin_.emplace_back(index, *lost);
            }
            gap_ = gap_ ? gap_ : outer_side.lost_point(index);
            is_partial_ = takes_sample && lattice_.axes().size() > 3 && edges_.size() > sample &&
                          !sticks_out_ && edges_.size() < 2 * sample &&
                          std::ranges::max(slopes) < 2 * std::ranges::min(slopes);
            return !is_partial_;
        });
        if (slopes.empty()) {
            slope_ = median_slope_ = thin_.empty() ? 0 : slope_on(thin_[0].first, 0);
            return;
        }
        std::ranges::sort(slopes);
        median_slope_ = slopes[slopes.size() / 2];
        median_slope_ = std::abs(median_slope_ - 1) < 1e-6 ? 1 : median_slope_;
        // An obstacle is a bound on φ, so only a distance will do. Other data keeps its values,
        // unless its slopes are so unequal that the zero level would be misplaced between nodes.
        is_replaced_ = !(slopes.back() < (use_.is_obstacle ? 1.001 : 100) * slopes.front());
        slope_ = is_replaced_ ? 1 : median_slope_;
    }

    /// The size of the gradient near the zero of the chord along an edge. The point is moved off
    /// the grid's lines, on which kinks often lie. It is 0 if the function jumps along the edge.
    [[nodiscard]] double slope_on(const Index& index, std::size_t axis) const {
        const Index next = SetLattice::moved(index, axis, 1);
        const double own = lattice_.level(index);
        const double part = finite_or_zero(own / (own - lattice_.level(next)));
        const Place cell = lattice_.cell(index);
        Place at =
            part_way(lattice_.place(index), lattice_.place(next), std::clamp(part, 0.0, 1.0));
        for (std::size_t k = 0; k < lattice_.axes().size(); ++k) {
            const std::size_t number = lattice_.number(k);
            const double inward =
                at[number] < lattice_.axes()[k].high() - cell[number] / 2 ? 1 : -1;
            at[number] += inward * 0.01 * std::sqrt(static_cast<double>(k) + 0.3) * cell[number];
        }
        const double size =
            length(lattice_.shape().gradient(at, shifted({}, 1e-6, cell), lattice_.time()));
        const double chord = std::abs(lattice_.level(next) - own) / cell[lattice_.number(axis)];
        return chord < 100 * size ? finite_or_zero(size) : 0;
    }

    /// Where two parts touch, or barely overlap, the function of their union has a ridge at 0. So
    /// has one that ends on the edge of the grid. A cut along a shared edge leaves such a valley.
    void look_for_false_zeros() {
        double cell = 0;
        for (const Axis& axis : lattice_.axes()) {
            cell = std::max(cell, widest_cell(axis));
        }
        const double reach = use_.is_composite ? slope_ * cell : 0;
        lattice_.each_near({-reach, use_.may_have_slivers ? reach : 0}, [&](const Index& index) {
            const bool is_inside = lattice_.is_inside(index) == true;
            bool& is_found = is_inside ? has_seam_ : has_sliver_;
            if (!is_found && (is_inside || use_.may_have_slivers)) {
                is_found = is_false_zero(index, is_inside);
            }
            return true;
        });
    }

    [[nodiscard]] bool is_false_zero(const Index& index, bool is_inside) const {
        const double sense = is_inside ? -1 : 1;
        const double own = sense * lattice_.level(index);
        double rise = 0;
        bool heads_for_zero = false;
        bool is_on_edge = false;
        for (std::size_t k = 0; k < 2 * lattice_.axes().size(); ++k) {
            const std::ptrdiff_t way = k % 2 == 0 ? -1 : 1;
            const Index before = SetLattice::moved(index, k / 2, -way);
            const bool goes_on = lattice_.node(SetLattice::moved(index, k / 2, way)).has_value();
            const double fall = sense * lattice_.level(before) - own;
            rise = std::max(rise, std::abs(fall));
            heads_for_zero = heads_for_zero || (goes_on && fall > own);
            is_on_edge = is_on_edge || !goes_on;
        }
        const bool is_zero = own <= 1e-6 * rise;
        const auto is_solid = [&] {
            return lattice_.shape().is_solid(lattice_.place(index), lattice_.time());
        };
        // A node that is very near a true surface also has a value near 0, but of the right sign.
        const bool is_buried = is_inside ? own <= 1e-12 * rise && (use_.is_obstacle || !is_on_edge)
                                         : own <= 1e-12 * rise && !is_solid();
        return is_buried || ((is_zero || heads_for_zero) &&
                             !lattice_.any_around(index, -2, 2, [&](const Index& at) {
                                 return lattice_.is_inside(at) == !is_inside;
                             }));
    }

    /// Near each thin part, every edge that meets the set gets an end that is half a cell deep.
    void thicken(std::vector<double>& values, double scale) const {
        const auto deepen = [&](const Index& index) {
            double cell = infinity;
            for (std::size_t k = 0; k < lattice_.axes().size(); ++k) {
                cell = std::min(cell, lattice_.cell(index)[lattice_.number(k)]);
            }
            if (const auto node = lattice_.node(index)) {
                values[*node] = std::min(values[*node], -scale * cell / 2);
            }
        };
        std::vector<bool> is_done(values.size());
        const auto cover_edges = [&](const Index& index) {
            const auto node = lattice_.node(index);
            if (!node || is_done[*node]) {
                return false;
            }
            is_done[*node] = true;
            if (lattice_.is_inside(index) == true) {
                deepen(index);
                return false;
            }
            const double time = lattice_.time();
            for (std::size_t k = 0; k < lattice_.axes().size(); ++k) {
                const Index next = SetLattice::moved(index, k, 1);
                if (lattice_.is_inside(next) == false &&
                    !is_clear({&lattice_.shape(), 1}, lattice_.place(index), lattice_.place(next),
                              time, time)) {
                    deepen(lattice_.level(index) <= lattice_.level(next) ? index : next);
                }
            }
            return false;
        };
        for (const auto& [index, point] : thin_) {
            lattice_.any_around(index, -3, 3, cover_edges);
            Index nearest = index;
            for (std::size_t k = 0; k < lattice_.axes().size(); ++k) {
                const std::size_t own = lattice_.number(k);
                nearest[k] +=
                    point[own] - lattice_.place(index)[own] > lattice_.cell(index)[own] / 2 ? 1 : 0;
            }
            deepen(nearest);
        }
    }

    const SetLattice& lattice_;
    SetUse use_;
    std::vector<CrossedEdge> edges_;
    std::vector<std::pair<Index, Place>> thin_;
    std::optional<Place> gap_;
    double slope_ = 0;
    double median_slope_ = 0;
    bool is_partial_ = false;
    bool is_replaced_ = false;
    bool has_seam_ = false;
    bool has_sliver_ = false;
    bool sticks_out_ = false;
};

} // namespace hamlet::detail
