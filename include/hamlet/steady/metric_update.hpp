#pragma once

#include <hamlet/steady/front.hpp>
#include <hamlet/steady/upwind_terms.hpp>

namespace hamlet::detail {

/// Fast marching's update of one node in a `Metric`: `NodeUpdate`'s, with each edge at its true
/// length. At a pole some edges have none, and join nodes that are one point.
template <std::size_t D>
class MetricUpdate {
public:
    HAMLET_INLINE MetricUpdate(const MarkedGrid& grid, const Metric& metric,
                               std::span<const FrontNode> nodes, std::size_t node)
        : grid_(grid), index_(grid.indices(node)), node_(node), parent_(node),
          slowness_(nodes[node].factor) {
        unroll<D>([&](auto axis)
                      HAMLET_INLINE_LAMBDA { scale_[axis] = metric.scale<D>(axis, index_); });
        unroll<D>([&](auto axis) HAMLET_INLINE_LAMBDA {
            const UpwindSide below = upwind_of(grid, nodes, node, index_, 2 * axis);
            const UpwindSide above = upwind_of(grid, nodes, node, index_, 2 * axis + 1);
            UpwindSide& own = upwind_[axis] = above.times[0] < below.times[0] ? above : below;
            parent_ = own.times[0] < std::min(earliest_, same_point_) ? own.node : parent_;
            if (scale_[axis] == 0) [[unlikely]] {
                same_point_ = std::min(same_point_, std::exchange(own.times[0], infinity));
            }
            earliest_ = std::min(earliest_, own.times[0]);
            if (own.indices[0] != UpwindSide::on_cut &&
                grid.leaves_grid(own.direction, own.indices[0])) [[unlikely]] {
                look_across_pole(metric, nodes, axis);
            }
        });
    }

    [[nodiscard]] std::size_t parent() const { return parent_; }

    [[nodiscard]] HAMLET_INLINE double time(const Cone<D>& cone) const {
        if (earliest_ == infinity) {
            return same_point_;
        }
        if (cone.exists) {
            // On a ring about a pole, a neighbour that is accepted may have the node's own time.
            const double cell = scale_[0] * grid_.length(0, index_[0]);
            if (const double found = factored(cone); found > earliest_ - 0.01 * slowness_ * cell) {
                return std::min(std::max(found, earliest_), same_point_);
            }
        }
        UpwindTerms<D> terms;
        for (std::size_t axis = 0; axis < D; ++axis) {
            if (const UpwindSide& from = upwind_[axis]; from.times[0] < infinity) {
                const auto rule = rule_for(axis);
                terms.a[axis] = rule.own;
                terms.b[axis] =
                    rule.next * from.times[0] - (rule.far > 0 ? rule.far * from.times[1] : 0);
            }
        }
        return std::min(terms.solve(slowness_), same_point_);
    }

private:
    /// If the next node along an axis is a pole, the line goes on straight to the node that is half
    /// a turn from this one. A difference of first order there would cost the wake its order.
    [[gnu::noinline]] void look_across_pole(const Metric& metric, std::span<const FrontNode> nodes,
                                            std::size_t axis) {
        UpwindSide& own = upwind_[axis];
        Indices pole = index_;
        pole[axis] = own.indices[0];
        Indices opposite = index_;
        for (std::size_t k = 0; k < D; ++k) {
            const Axis& turning = grid_.axes()[k];
            if (scale_[k] > 0 && metric.scale<D>(k, pole) == 0) {
                if (!turning.is_periodic() || !turning.is_uniform() || turning.size() % 2 != 0) {
                    return;
                }
                opposite[k] = (index_[k] + turning.size() / 2) % turning.size();
            }
        }
        if (opposite != index_ && !grid_.is_blocked(grid_.node(opposite), own.direction)) {
            own.times[1] = nodes[grid_.node(opposite)].time;
            own.lengths[1] = own.lengths[0];
            across_ = {axis, opposite};
        }
    }

    [[nodiscard]] HAMLET_INLINE OneSided<double> rule_for(std::size_t axis) const {
        const UpwindSide& from = upwind_[axis];
        const bool is_wide = from.times[1] <= from.times[0] && !grid_.problem().is_first_order;
        const double near = scale_[axis] * from.lengths[0];
        return from.lengths[0] == from.lengths[1]
                   ? OneSided<double>::even(1 / near, is_wide)
                   : OneSided<double>::graded(near, scale_[axis] * from.lengths[1], is_wide);
    }

    /// T₀ + r τ, or NaN where factoring is of no use. Each term is multiplied by r.
    [[nodiscard]] HAMLET_INLINE double factored(const Cone<D>& cone) const {
        using Around = typename MetricDistance<D>::Around;
        const Around around(cone.distance, index_);
        const double square = around.square(0, index_[0]);
        const double r = std::sqrt(square);
        UpwindTerms<D> terms;
        unroll<D>([&](auto axis) HAMLET_INLINE_LAMBDA {
            const UpwindSide& from = upwind_[axis];
            const double offset = scale_[axis] > 0 ? around.rise(axis) / scale_[axis] : 0;
            if (from.times[0] == infinity) {
                const std::size_t direction = 2 * axis + (offset < 0 ? 1 : 0);
                const double cell = scale_[axis] * grid_.length(direction, index_[axis]);
                terms.a[axis] = grid_.is_blocked(node_, direction)
                                    ? 0
                                    : cone.transverse_offset(axis, offset, square, cell);
                return;
            }
            const auto rule = rule_for(axis);
            const double sense = GridGraph::sense(from.direction);
            const auto tau = [&](std::size_t k) HAMLET_INLINE_LAMBDA {
                const double away =
                    scale_[axis] * (from.lengths[0] + (k > 0 ? from.lengths[1] : 0));
                double there = from.indices[k] != UpwindSide::on_cut
                                   ? around.square(axis, from.indices[k])
                                   : square + away * (2 * sense * offset + away);
                if (k == 1 && across_.first == axis) [[unlikely]] {
                    // On a curved surface, r has a kink at a pole that grows with the distance. So
                    // away from the source, r² goes on as a parabola.
                    there =
                        r > 3 * away
                            ? 4 * around.square(axis, from.indices[0]) - 3 * square -
                                  2 * sense * offset * away
                            : Around(cone.distance, across_.second).square(0, across_.second[0]);
                }
                // The expansion of r² misses the apex a little, but its time gives it away.
                return from.times[k] == cone.start
                           ? cone.centre_factor
                           : cone.factor(from.times[k], std::sqrt(std::max(there, 0.0)), 1e-6 * r);
            };
            if (const double a = rule.own * square - sense * offset; a > 0) {
                terms.a[axis] = a;
                terms.b[axis] =
                    square * (rule.next * tau(0) - (rule.far > 0 ? rule.far * tau(1) : 0));
            }
        });
        const double tau = terms.solve(slowness_ * r);
        return tau <= Cone<D>::most_factor * slowness_ ? cone.start + r * tau : std::nan("");
    }

    const MarkedGrid& grid_;
    Indices index_;
    std::size_t node_;
    std::size_t parent_;
    double slowness_;
    double earliest_ = infinity;
    double same_point_ = infinity; ///< The least time at the end of an edge of no length.
    Coordinates<D> scale_;
    std::pair<std::size_t, Indices> across_{no_axis, {}}; ///< An axis, and its node beyond a pole.
    std::array<UpwindSide, D> upwind_;                    ///< The earlier side of each axis.
};

} // namespace hamlet::detail
