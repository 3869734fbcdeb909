#pragma once

#include <hamlet/steady/front.hpp>
#include <hamlet/steady/upwind_terms.hpp>

namespace hamlet::detail {

/// Fast marching's update of one node from its accepted neighbours. It works anywhere, including
/// beside a wall, a cut edge or the end of an axis.
template <std::size_t D>
class NodeUpdate {
public:
    NodeUpdate(const MarkedGrid& grid, std::span<const FrontNode> nodes, std::size_t node)
        : grid_(grid), node_(node), index_(grid.indices(node)), slowness_(nodes[node].factor) {
        unroll<2 * D>([&](auto direction) HAMLET_INLINE_LAMBDA {
            upwind_[direction] = upwind_of(grid, nodes, node, index_, direction);
            first_ = upwind_[direction].times[0] < upwind_[first_].times[0] ? direction : first_;
        });
    }

    /// The earliest neighbour. It is the node itself if the earliest value is on a cut edge, or if
    /// no neighbour is accepted.
    [[nodiscard]] std::size_t parent() const {
        return upwind_[first_].times[0] < infinity ? upwind_[first_].node : node_;
    }

    /// The node's trial time, or infinity if nothing is upwind. Along each axis it uses the earlier
    /// side. If the two edges differ in length, as they do when one is cut, it tries both.
    [[nodiscard]] double time(const Cone<D>& cone) const {
        std::size_t earlier = 0;
        std::size_t open = 0;
        for (std::size_t axis = 0; axis < D; ++axis) {
            const UpwindSide& below = upwind_[2 * axis];
            const UpwindSide& above = upwind_[2 * axis + 1];
            earlier |= static_cast<std::size_t>(above.times[0] < below.times[0]) << axis;
            open |= static_cast<std::size_t>(std::max(above.times[0], below.times[0]) < infinity &&
                                             above.lengths[0] != below.lengths[0])
                    << axis;
        }
        double least = infinity;
        for (std::size_t flipped = 0; flipped <= open; ++flipped) {
            least = (flipped & ~open) == 0 ? std::min(least, time_from(earlier ^ flipped, cone))
                                           : least;
        }
        return least;
    }

private:
    /// The trial time from one side of each axis: the upper side of axis k if bit k of `sides` is
    /// set. It falls back on the unfactored equation where the factored one gives no usable time.
    [[nodiscard]] double time_from(std::size_t sides, const Cone<D>& cone) const {
        const double earliest = upwind_[first_].times[0];
        if (earliest == infinity) {
            return infinity;
        }
        Coordinates<D> offset{};
        for (std::size_t axis = 0; axis < D; ++axis) {
            offset[axis] = cone.offset(grid_, axis, index_[axis]);
        }
        if (const double r = length(offset); r > 0) {
            const double tau = factor(sides, cone, offset, r);
            if (cone.start + r * tau > earliest && tau <= Cone<D>::most_factor * slowness_) {
                return cone.start + r * tau;
            }
        }
        return factor(sides, {}, {}, 1);
    }

    /// Solves |∇(r τ)| = s for τ at the node, with upwind differences of τ [Treister-Haber].
    [[nodiscard]] double factor(std::size_t sides, const Cone<D>& cone,
                                const Coordinates<D>& offset, double r) const {
        UpwindTerms<D> terms;
        for (std::size_t axis = 0; axis < D; ++axis) {
            const UpwindSide& from = upwind_[2 * axis + (sides >> axis & 1U)];
            const double cell = grid_.length(2 * axis + (offset[axis] < 0 ? 1 : 0), index_[axis]);
            if (from.times[0] == infinity) {
                // No front comes out of a wall.
                const std::size_t side = offset[axis] + cone.log_gradient[axis] * r * r < 0 ? 1 : 0;
                const bool is_open = !grid_.is_blocked(node_, 2 * axis + side);
                terms.a[axis] =
                    is_open ? cone.transverse_offset(axis, offset[axis], r * r, cell) / r : 0;
                continue;
            }
            const bool is_wide = from.times[1] <= from.times[0] && !grid_.problem().is_first_order;
            const auto rule = OneSided<double>::graded(from.lengths[0], from.lengths[1], is_wide);
            const double sense = GridGraph::sense(from.direction);
            const auto tau = [&](double time, double away) {
                Coordinates<D> there = offset;
                there[axis] += sense * away;
                return cone.factor(time, cone.exists ? length(there) : 1, 1e-6 * cell);
            };
            if (const double a = rule.own * r - sense * offset[axis] / r; a > 0) {
                const double far =
                    is_wide ? tau(from.times[1], from.lengths[0] + from.lengths[1]) : 0;
                terms.a[axis] = a;
                terms.b[axis] =
                    r * (rule.next * tau(from.times[0], from.lengths[0]) - rule.far * far);
            }
        }
        double tau = UpwindTerms<D>(terms).solve(slowness_);
        for (std::size_t direction = 0; direction < 2 * D && grid_.has_neumann_data();
             ++direction) {
            if (const double slope = slope_inwards(direction); slope > 0) {
                UpwindTerms<D> others = terms;
                others.a[direction / 2] = others.b[direction / 2] = 0;
                tau = std::min(tau, others.solve(std::sqrt(slowness_ * slowness_ - slope * slope)));
            }
        }
        return tau;
    }

    /// The inward slope that Neumann data gives T, or 0 if there is no such data in this direction.
    [[nodiscard]] double slope_inwards(std::size_t direction) const {
        const Boundary& end = grid_.axes()[direction / 2].ends()[direction % 2];
        if (end.kind != Boundary::Kind::neumann ||
            !grid_.is_last(direction, index_[direction / 2])) {
            return 0;
        }
        const Place here = grid_.place(index_);
        const double slope = -GridGraph::sense(direction) * grid_.datum(end, here);
        if (slope >= slowness_ && slope > 0) {
            fail("the Neumann data at ", grid_.name(here), " brings in the slope ", rounded(slope),
                 ", but the equation keeps it under ", rounded(slowness_));
        }
        return slope;
    }

    const MarkedGrid& grid_;
    std::size_t node_;
    Indices index_;
    double slowness_;
    std::array<UpwindSide, 2 * D> upwind_{};
    std::size_t first_ = 0; ///< The direction with the earliest time.
};

} // namespace hamlet::detail
