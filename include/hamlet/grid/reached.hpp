#pragma once

#include <hamlet/grid/interpolate.hpp>
#include <hamlet/grid/passage.hpp>
#include <hamlet/numeric/function_ref.hpp>

#include <optional>
#include <vector>

namespace hamlet::detail {

/// A corner of the cell around a point, with its weight in multilinear interpolation.
struct CellCorner {
    std::size_t node;
    Place place; ///< On a periodic axis, the image that is nearest to the point.
    double weight;
};

/// The corners that have a weight. With `count` 4 it gives all the nodes of the cubic's stencil.
HAMLET_ONCE_HOT std::vector<CellCorner> corners_around(std::span<const Axis> axes, const Place& at,
                                                       std::ptrdiff_t count = 2);

/// Interpolates a stationary solution, which jumps across walls and at the edge of the reached set.
/// Near a jump it uses only nodes that are reached and in sight, which means that no wall lies
/// between them and the point.
class ReachedValues {
public:
    using Corner = CellCorner;

    ReachedValues(std::span<const Axis> axes, std::span<const double> values,
                  const Passage& passage)
        : axes_(axes), values_(values), passage_(passage) {}

    [[nodiscard]] std::span<const Axis> axes() const { return axes_; }
    [[nodiscard]] const Passage& passage() const { return passage_; }
    [[nodiscard]] double value(const Corner& corner) const { return values_[corner.node]; }

    [[nodiscard]] bool covers(const Place& at) const {
        return std::ranges::equal(axes_, std::span(at).first(axes_.size()), detail::covers);
    }

    /// The weighted mean of the tangent planes at the `corners`.
    HAMLET_ONCE_HOT Interpolated operator()(const Place& at) const;

    /// Whether `test` holds for any value in the stencil of the cubic interpolant at a point.
    [[nodiscard]] HAMLET_ONCE_HOT bool any_around(const Place& at,
                                                  FunctionRef<bool(double)> test) const;

    /// Whether the interpolant that was `found` at a point holds: its stencil has only reached
    /// nodes, and spans no wall.
    [[nodiscard]] bool is_open(const Place& at, const Interpolated& found) const {
        return is_reached(found) && is_far_from_walls(at);
    }

    [[nodiscard]] bool is_reached(const Interpolated& found) const {
        return !found.has_gaps && passage_.is_reached(found.greatest);
    }

    [[nodiscard]] HAMLET_ONCE_HOT bool is_far_from_walls(const Place& at) const;

    /// The corners that are reached and in sight, with weights that sum to 1. There are none in a
    /// wall, or where the unreached corners in sight outweigh the reached ones.
    [[nodiscard]] HAMLET_ONCE_HOT std::vector<Corner> corners(const Place& at) const;

    /// The next node down (side 0) or up (1) an axis, if it is reached and in sight.
    [[nodiscard]] HAMLET_ONCE_HOT std::optional<Corner> beside(const Corner& from, std::size_t axis,
                                                               std::size_t side) const;

    /// The gradient at a node, by central differences or from the lower neighbour on each axis.
    [[nodiscard]] HAMLET_ONCE_HOT Place gradient(const Corner& corner, bool downhill) const;

private:
    std::span<const Axis> axes_;
    std::span<const double> values_;
    const Passage& passage_;
};

/// The interpolant of a solution on any kind of domain. `geometry` may be null.
HAMLET_ONCE_HOT Interpolated interpolate(std::span<const Axis> axes, const Geometry* geometry,
                                         std::span<const double> values, const Passage& passage,
                                         std::span<const double> position, bool wants_gradient);

#if HAMLET_DEFINITIONS
std::vector<CellCorner> corners_around(std::span<const Axis> axes, const Place& at,
                                       std::ptrdiff_t count) {
    std::vector<CellCorner> all;
    all.reserve(std::size_t{1} << axes.size());
    all.push_back({0, {}, 1});
    for (std::size_t k = 0; k < axes.size(); ++k) {
        const double within = position_within(axes[k], k, at[k]);
        const auto cell = static_cast<std::ptrdiff_t>(cell_of(axes[k], within));
        const Neighbours near = nodes_from(axes[k], cell + 1 - count / 2, count).weigh(within, 0);
        const std::size_t before = all.size();
        all.resize(before * near.count);
        for (std::size_t slot = all.size(); slot-- > 0;) {
            const std::size_t side = slot % near.count;
            CellCorner& corner = all[slot] = all[slot / near.count];
            corner.node = corner.node * axes[k].size() + near.index[side];
            corner.place[k] = near.at[side] + (at[k] - within);
            corner.weight *= count == 2 ? near.weight[side] : 1;
        }
    }
    std::erase_if(all, [](const CellCorner& corner) { return !(corner.weight > 0); });
    return all;
}

Interpolated interpolate(std::span<const Axis> axes, const Geometry* geometry,
                         std::span<const double> values, const Passage& passage,
                         std::span<const double> position, bool wants_gradient) {
    Interpolated found = geometry != nullptr
                             ? geometry->interpolate(values, position, wants_gradient)
                             : interpolate(axes, values, position, wants_gradient);
    if (geometry != nullptr ? !passage.is_stationary() || geometry->is_curved()
                            : !passage.is_stationary() && !found.has_gaps) {
        return found;
    }
    const Place at = place_from(position);
    const ReachedValues reached(axes, values, passage);
    const auto is_off_domain = [&] {
        return geometry != nullptr && !free_point({geometry->outside(), 1}, at);
    };
    // A solution from a file has no record of its walls, but its unreached nodes are still
    // infinite.
    if (passage.is_stationary()
            ? !reached.is_open(at, found) && !is_off_domain()
            : reached.any_around(at, [](double value) { return std::isinf(value); })) {
        found = reached(at);
    }
    found.value = std::max(found.value, passage.least);
    return found;
}

Interpolated ReachedValues::operator()(const Place& at) const {
    const std::vector<Corner> seen = corners(at);
    Interpolated found{.is_limited = true};
    for (const Corner& corner : seen) {
        const Place slope = gradient(corner, false);
        found.value +=
            corner.weight * (value(corner) + inner(slope, shifted(at, -1, corner.place)));
        found.gradient = shifted(found.gradient, corner.weight, slope);
    }
    if (seen.empty() || !passage_.is_reached(found.value)) {
        found.value = passage_.unreached;
    }
    return found;
}

bool ReachedValues::any_around(const Place& at, FunctionRef<bool(double)> test) const {
    PerAxis<std::array<std::size_t, 4>> indices;
    for (std::size_t k = 0; k < axes_.size(); ++k) {
        const std::size_t cell = cell_of(axes_[k], position_within(axes_[k], k, at[k]));
        const Neighbours near = nodes_from(axes_[k], static_cast<std::ptrdiff_t>(cell) - 1, 4);
        for (std::size_t n = 0; n < 4; ++n) {
            indices[k][n] = near.index[std::min(n, near.count - 1)];
        }
    }
    for (std::size_t code = 0; code < std::size_t{1} << 2 * axes_.size(); ++code) {
        std::size_t node = 0;
        for (std::size_t k = 0; k < axes_.size(); ++k) {
            node = node * axes_[k].size() + indices[k][code >> 2 * k & 3U];
        }
        if (test(values_[node])) {
            return true;
        }
    }
    return false;
}

bool ReachedValues::is_far_from_walls(const Place& at) const {
    if (passage_.walls.empty()) {
        return true;
    }
    std::array<Place, 2> box{};
    for (std::size_t k = 0; k < axes_.size(); ++k) {
        const std::size_t cell = cell_of(axes_[k], position_within(axes_[k], k, at[k]));
        const Neighbours near = nodes_from(axes_[k], static_cast<std::ptrdiff_t>(cell) - 1, 4);
        box[0][k] = near.at[0];
        box[1][k] = near.at[near.count - 1];
    }
    return std::ranges::none_of(passage_.walls,
                                [&](const Shape& wall) { return wall.least(box[0], box[1]) < 0; });
}

std::vector<ReachedValues::Corner> ReachedValues::corners(const Place& at) const {
    const auto is_hidden = [&](const Corner& corner) {
        return std::isnan(value(corner)) || !is_clear(passage_.walls, corner.place, at);
    };
    std::vector<Corner> all = corners_around(axes_, at);
    std::erase_if(all, is_hidden);
    if (all.empty() && free_point(passage_.walls, at)) {
        // A domain may reach into a cell without covering a corner. The nearest node then serves.
        all = corners_around(axes_, at, 4);
        std::ranges::sort(
            all, {}, [&](const Corner& corner) { return length(shifted(corner.place, -1, at)); });
        const auto seen = std::ranges::find_if_not(all, is_hidden);
        all = seen == all.end() ? std::vector<Corner>{} : std::vector{*seen};
    }
    std::array<double, 2> weights{};
    for (const Corner& corner : all) {
        weights[passage_.is_reached(value(corner)) ? 1 : 0] += corner.weight;
    }
    std::erase_if(all, [&](const Corner& corner) {
        return weights[0] > weights[1] || !passage_.is_reached(value(corner));
    });
    for (Corner& corner : all) {
        corner.weight /= weights[1];
    }
    return all;
}

std::optional<ReachedValues::Corner> ReachedValues::beside(const Corner& from, std::size_t axis,
                                                           std::size_t side) const {
    const Axis& along = axes_[axis];
    const std::size_t stride = stride_of(axes_, axis);
    const std::size_t index = from.node / stride % along.size();
    const std::size_t next = (index + (side == 1 ? 1 : along.size() - 1)) % along.size();
    Corner there{from.node - index * stride + next * stride, from.place, 1};
    there.place[axis] += (side == 1 ? 1 : -1) *
                         width_of(along, static_cast<std::ptrdiff_t>(side == 1 ? index : next));
    const bool exists = along.is_periodic() || (next > index) == (side == 1);
    return exists && passage_.is_reached(value(there)) &&
                   is_clear(passage_.walls, from.place, there.place)
               ? std::optional(there)
               : std::nullopt;
}

Place ReachedValues::gradient(const Corner& corner, bool downhill) const {
    Place slope{};
    for (std::size_t k = 0; k < axes_.size(); ++k) {
        Corner low = beside(corner, k, 0).value_or(corner);
        Corner high = beside(corner, k, 1).value_or(corner);
        if (downhill) {
            (value(low) <= value(high) ? high : low) = corner;
            if (std::max(value(low), value(high)) > value(corner)) {
                continue;
            }
        }
        if (!downhill && low.node != corner.node && high.node != corner.node) {
            // Beside a jump, a central difference would carry a part of it into this cell.
            const double below = (value(corner) - value(low)) / (corner.place[k] - low.place[k]);
            const double above = (value(high) - value(corner)) / (high.place[k] - corner.place[k]);
            const double most = 2 * std::min(std::abs(below), std::abs(above));
            slope[k] = std::clamp((value(high) - value(low)) / (high.place[k] - low.place[k]),
                                  -most, most);
        } else if (high.place[k] != low.place[k]) {
            slope[k] = (value(high) - value(low)) / (high.place[k] - low.place[k]);
        }
    }
    return slope;
}
#endif

} // namespace hamlet::detail
