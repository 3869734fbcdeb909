#pragma once

#include <hamlet/steady/front.hpp>
#include <hamlet/steady/upwind_terms.hpp>

namespace hamlet::detail {

/// Fast marching's update of one node from those that are final, beside any wall, arm or end.
template <std::size_t D>
class NodeUpdate {
public:
    NodeUpdate(const Terrain& terrain, std::span<const FrontNode> nodes, std::size_t node)
        : terrain_(terrain), nodes_(nodes), node_(node), index_(terrain.indices(node)),
          slowness_(nodes[node].factor) {
        unroll<2 * D>([&](auto way) HAMLET_INLINE_LAMBDA {
            ways_[way] = upwind(way);
            first_ = ways_[way].times[0] < ways_[first_].times[0] ? way : first_;
        });
    }

    /// The earliest neighbour, or the node itself if that is an arm or there is none.
    [[nodiscard]] std::size_t parent() const {
        return ways_[first_].times[0] < infinity ? ways_[first_].node : node_;
    }

    /// Infinite if nothing is upwind. Along each axis it takes the earlier side, or tries both if
    /// their lengths differ, as beside an arm.
    [[nodiscard]] double time(const Cone<D>& cone) const {
        std::size_t earlier = 0;
        std::size_t open = 0;
        for (std::size_t axis = 0; axis < D; ++axis) {
            const Upwind& below = ways_[2 * axis];
            const Upwind& above = ways_[2 * axis + 1];
            earlier |= static_cast<std::size_t>(above.times[0] < below.times[0]) << axis;
            open |= static_cast<std::size_t>(std::max(above.times[0], below.times[0]) < infinity &&
                                             above.lengths[0] != below.lengths[0])
                    << axis;
        }
        double least = infinity;
        for (std::size_t turned = 0; turned <= open; ++turned) {
            least =
                (turned & ~open) == 0 ? std::min(least, time_from(earlier ^ turned, cone)) : least;
        }
        return least;
    }

private:
    /// `sides` has a bit for each axis.
    [[nodiscard]] double time_from(std::size_t sides, const Cone<D>& cone) const {
        const double earliest = ways_[first_].times[0];
        if (earliest == infinity) {
            return infinity;
        }
        Coordinates<D> offset{};
        for (std::size_t axis = 0; axis < D; ++axis) {
            offset[axis] = cone.offset(terrain_, axis, index_[axis]);
        }
        if (const double r = length(offset); r > 0) {
            const double tau = factor(sides, cone, offset, r);
            if (cone.start + r * tau > earliest && tau <= Cone<D>::most_factor * slowness_) {
                return cone.start + r * tau;
            }
        }
        return factor(sides, {}, {}, 1);
    }

    /// What lies one way from the node.
    struct Upwind {
        std::size_t way;
        std::array<double, 2> times; ///< At the next node or arm, and at the one beyond.
        std::array<double, 2> lengths;
        std::size_t node;
    };

    [[nodiscard]] HAMLET_INLINE Upwind upwind(std::size_t way) const {
        const std::size_t index = index_[way / 2];
        if (terrain_.is_shut(node_, way)) {
            const Arm* arm = terrain_.arm(node_, way);
            return arm != nullptr ? Upwind{way, {arm->value, infinity}, {arm->length, 1}, node_}
                                  : Upwind{way, {infinity, infinity}, {1, 1}, node_};
        }
        const std::size_t next = terrain_.next(way, node_, index);
        const std::size_t there = terrain_.next_index(way, index);
        Upwind found{way,
                     {nodes_[next].time, infinity},
                     {terrain_.length(way, index), terrain_.length(way, there)},
                     next};
        // A much shorter arm would magnify the errors in its data.
        constexpr double least_share = 0.1;
        if (!terrain_.is_shut(next, way)) {
            found.times[1] = nodes_[terrain_.next(way, next, there)].time;
        } else if (const Arm* arm = terrain_.arm(next, way);
                   arm != nullptr && arm->length > least_share * found.lengths[1]) {
            found.times[1] = arm->value;
            found.lengths[1] = arm->length;
        }
        return found;
    }

    [[nodiscard]] double factor(std::size_t sides, const Cone<D>& cone,
                                const Coordinates<D>& offset, double r) const {
        UpwindTerms<D> terms;
        for (std::size_t axis = 0; axis < D; ++axis) {
            const Upwind& from = ways_[2 * axis + (sides >> axis & 1U)];
            const double cell =
                terrain_.length(2 * axis + (offset[axis] < 0 ? 1 : 0), index_[axis]);
            if (from.times[0] == infinity) {
                // No front comes out of a wall.
                const std::size_t side = offset[axis] + cone.bend[axis] * r * r < 0 ? 1 : 0;
                const bool is_open = !terrain_.is_shut(node_, 2 * axis + side);
                terms.a[axis] = is_open ? cone.astride(axis, offset[axis], r * r, cell) / r : 0;
                continue;
            }
            const bool is_wide =
                from.times[1] <= from.times[0] && !terrain_.problem().is_first_order;
            const auto rule = OneSided<double>::graded(from.lengths[0], from.lengths[1], is_wide);
            const double sense = GridGraph::sense(from.way);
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
        for (std::size_t way = 0; way < 2 * D && terrain_.has_slopes(); ++way) {
            if (const double slope = slope_inwards(way); slope > 0) {
                UpwindTerms<D> others = terms;
                others.a[way / 2] = others.b[way / 2] = 0;
                tau = std::min(tau, others.solve(std::sqrt(slowness_ * slowness_ - slope * slope)));
            }
        }
        return tau;
    }

    /// That which Neumann data gives T, or 0 if the way meets none.
    [[nodiscard]] double slope_inwards(std::size_t way) const {
        const Boundary& end = terrain_.axes()[way / 2].ends()[way % 2];
        if (end.kind != Boundary::Kind::neumann || !terrain_.is_last(way, index_[way / 2])) {
            return 0;
        }
        const Place here = terrain_.place(index_);
        const double slope = -GridGraph::sense(way) * terrain_.datum(end, here);
        if (slope >= slowness_ && slope > 0) {
            fail("the Neumann data at ", terrain_.name(here), " brings in the slope ",
                 rounded(slope), ", but the equation keeps it under ", rounded(slowness_));
        }
        return slope;
    }

    const Terrain& terrain_;
    std::span<const FrontNode> nodes_;
    std::size_t node_;
    Indices index_;
    double slowness_;
    std::array<Upwind, 2 * D> ways_{};
    std::size_t first_ = 0; ///< The earliest of them.
};

} // namespace hamlet::detail
