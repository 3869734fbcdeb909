#pragma once

#include <hamlet/grid/solution.hpp>
#include <hamlet/numeric/monitor.hpp>
#include <hamlet/numeric/roots.hpp>

#include <algorithm>
#include <cmath>
#include <optional>
#include <queue>
#include <vector>

namespace hamlet::detail {

/// For each node, the offset to the closest point at which the interpolant is zero. Such
/// points give distances of high order [Chopp], [Saye]. The first points are where grid lines cross
/// the zero set. They are passed from node to node in order of distance, much as in [Tsai], and
/// each node slides the point that it receives along the set to its own closest point.
class ClosestPoints {
public:
    using Place = Coordinates<3>;

    /// Nodes much further than `reach` from the zero set may get no point, and an infinite
    /// distance.
    ClosestPoints(const Solution& u, double reach, std::string_view call)
        : u_(finite_for(u, call)), axes_(u.axes()) {
        if (axes_.size() > 3 || u.is_curvilinear()) {
            fail(call, " needs a tensor or an embedded grid with at most 3 axes");
        }
        need_doubles(call, u.values().size(), 6);
        offsets_.assign(u.values().size(), {infinity, 0, 0});
        settled_.assign(offsets_.size(), false);
        for (const Axis& axis : axes_) {
            cell_ = std::min(cell_, mean_spacing(axis));
        }
        for (std::size_t node = 0; node < offsets_.size(); ++node) {
            seed(node);
        }
        if (queue_.empty()) {
            fail(call, " needs a zero level set, but phi has one sign at every node");
        }
        while (!queue_.empty() && -queue_.top().first <= reach + 2 * cell_) {
            const std::size_t node = queue_.top().second;
            queue_.pop();
            if (!settled_[node]) {
                stop_if_asked();
                settled_[node] = true;
                slide(node);
                hand_on(node);
            }
        }
    }

    [[nodiscard]] double cell() const { return cell_; }
    [[nodiscard]] double distance(std::size_t node) const { return length(offsets_[node]); }
    [[nodiscard]] Place point(std::size_t node) const {
        return shifted(place_at(node), 1, offsets_[node]);
    }

private:
    struct Local {
        double value;
        Place gradient;
    };

    struct Step {
        std::size_t node;
        double distance;
    };

    [[nodiscard]] Place place_at(std::size_t node) const {
        Place at{};
        for (std::size_t axis = axes_.size(); axis-- > 0; node /= axes_[axis].size()) {
            at[axis] = axes_[axis].nodes()[node % axes_[axis].size()];
        }
        return at;
    }

    /// The next node up or down an axis, if the domain has one.
    [[nodiscard]] std::optional<Step> step(std::size_t node, std::size_t axis, bool up) const {
        const Axis& along = axes_[axis];
        const std::size_t stride = stride_of(axes_, axis);
        const std::size_t index = node / stride % along.size();
        const std::size_t next = (index + (up ? 1 : along.size() - 1)) % along.size();
        const std::size_t there = node - index * stride + next * stride;
        if ((!along.is_periodic() && (next > index) != up) || std::isnan(u_.values()[there])) {
            return {};
        }
        return Step{there, (up ? 1 : -1) *
                               width_of(along, static_cast<std::ptrdiff_t>(up ? index : next))};
    }

    /// The interpolant and its gradient at a point. The value is NaN off the grid, and where
    /// the cubic needs a node outside an embedded domain.
    [[nodiscard]] Local local(const Place& at) const {
        if (!std::ranges::equal(axes_, std::span(at).first(axes_.size()), covers)) {
            return {std::nan(""), {}};
        }
        const Interpolated found = interpolate(axes_, u_.values(), at, true);
        return {found.has_gaps ? std::nan("") : found.value,
                {found.gradient[0], found.gradient[1], found.gradient[2]}};
    }

    void offer(std::size_t node, const Place& offset) {
        if (!settled_[node] && length(offset) < distance(node)) {
            offsets_[node] = offset;
            queue_.emplace(-length(offset), node);
        }
    }

    void seed(std::size_t node) {
        const double own = u_.values()[node];
        if (own == 0) {
            offer(node, {});
        }
        for (std::size_t axis = 0; axis < axes_.size() && std::abs(own) > 0; ++axis) {
            const auto next = step(node, axis, true);
            if (!next || (u_.values()[next->node] < 0) == (own < 0)) {
                continue;
            }
            const Place edge = shifted({}, next->distance, unit_vector<3>(axis));
            const auto is_across = [&](double part) {
                const double value =
                    math::number_or(local(shifted(place_at(node), part, edge)).value,
                                    std::lerp(own, u_.values()[next->node], part));
                return (value < 0) != (own < 0);
            };
            const interval part = bisect(is_across, {0, 1}, 1e-12);
            offer(node, shifted({}, midpoint(part), edge));
            offer(next->node, shifted({}, midpoint(part) - 1, edge));
        }
    }

    /// Moves the point `from` + `offset` on to the zero set, by the Newton steps
    /// x ← x - φ ∇φ / |∇φ|². Returns the unit normal there, or nothing if they do not converge.
    std::optional<Place> project(const Place& from, Place& offset) const {
        for (int round = 0; round < 8; ++round) {
            const auto [value, gradient] = local(shifted(from, 1, offset));
            const double size = length(gradient);
            if (!(std::abs(value) < 2 * cell_ * size)) {
                break;
            }
            offset = shifted(offset, -value / size / size, gradient);
            if (std::abs(value) < 1e-5 * cell_ * size) {
                return shifted({}, 1 / size, gradient);
            }
        }
        return {};
    }

    /// Moves a node's point along the zero set until its offset is normal to the set. This is
    /// projected gradient descent on the distance, with step lengths from the secant rule.
    void slide(std::size_t node) {
        const Place from = place_at(node);
        Place& offset = offsets_[node];
        Place trial = offset;
        std::optional<Place> normal = project(from, trial);
        double rate = 1;
        for (int round = 0; normal && round < 12; ++round) {
            const Place tangential = shifted(offset, -inner(offset, *normal), *normal);
            if (rate * length(tangential) < 1e-4 * cell_) {
                break;
            }
            rate = std::min(rate, 2 * cell_ / length(tangential));
            trial = shifted(offset, -rate, tangential);
            if (const auto turned = project(from, trial);
                turned && length(trial) < length(offset)) {
                const double left =
                    inner(shifted(trial, -inner(trial, *turned), *turned), tangential) /
                    inner(tangential, tangential);
                rate /= std::max(1 - left, 0.25);
                offset = trial;
                normal = turned;
            } else {
                rate /= 3;
            }
        }
    }

    /// Offers a node's closest point to all the nodes of the cells around it.
    void hand_on(std::size_t node, std::size_t axis = 0, const std::optional<Place>& moved = {}) {
        const Place offset = moved.value_or(offsets_[node]);
        if (axis == axes_.size()) {
            offer(node, offset);
            return;
        }
        hand_on(node, axis + 1, offset);
        for (const bool up : {false, true}) {
            if (const auto next = step(node, axis, up)) {
                hand_on(next->node, axis + 1,
                        shifted(offset, -next->distance, unit_vector<3>(axis)));
            }
        }
    }

    const Solution& u_;
    std::span<const Axis> axes_;
    double cell_ = infinity;
    std::vector<Place> offsets_;
    std::vector<bool> settled_;
    std::priority_queue<std::pair<double, std::size_t>> queue_;
};

} // namespace hamlet::detail
