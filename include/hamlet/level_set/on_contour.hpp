#pragma once

#include <hamlet/level_set/contour.hpp>

#include <unordered_map>

namespace hamlet::detail {

/// Values at the points of a solution's zero contour, linear along each of its segments or
/// triangles.
class ContourValues {
public:
    ContourValues(const Solution& u, std::span<const double> values)
        : axes_(u.axes()),
          contour_(contour_for(u, std::clamp<std::size_t>(u.axes().size(), 2, 3), "extend()")),
          values_(values) {
        if (values.size() != contour_.points.size()) {
            fail("extend() needs one value for each of the ", contour_.points.size(),
                 " points of zero_contour(u), but got ", values.size());
        }
        if (const auto bad =
                std::ranges::find_if_not(values, [](double one) { return std::isfinite(one); });
            bad != values.end() || values.empty()) {
            fail("extend() needs a contour, with a finite value at each of its points");
        }
        for (const std::vector<std::size_t>& line : contour_.lines) {
            for (std::size_t k = 1; k < line.size(); ++k) {
                contour_.triangles.push_back({line[k - 1], line[k], line[k]});
            }
        }
        for (const Piece& piece : contour_.triangles) {
            Vector3 middle{};
            for (const std::size_t number : piece) {
                middle = shifted(middle, 1.0 / 3, contour_.points[number]);
            }
            const auto corners = corners_around(axes_, place_from(middle));
            for (const CellCorner& corner : corners) {
                beside_[corner.node].push_back(&piece);
            }
        }
    }

    ContourValues(const ContourValues&) = delete;
    ContourValues& operator=(const ContourValues&) = delete;
    ~ContourValues() = default;

    /// The value at the nearest point of the contour. It looks first in the cells around the
    /// nearest node.
    double operator()(std::span<const double> position) const {
        Vector3 at{};
        std::ranges::copy(position, at.begin());
        std::pair<double, double> nearest{infinity, 0};
        const auto node =
            std::ranges::max(corners_around(axes_, place_from(position)), {}, &CellCorner::weight)
                .node;
        if (const auto found = beside_.find(node); found != beside_.end()) {
            for (const Piece* piece : found->second) {
                nearest = std::min(nearest, on_piece(*piece, at));
            }
        } else {
            for (const Piece& piece : contour_.triangles) {
                nearest = std::min(nearest, on_piece(piece, at));
            }
        }
        return nearest.second;
    }

private:
    using Piece = std::array<std::size_t, 3>; ///< A segment repeats its second point.
    using Vector3 = Coordinates<3>;

    /// The squared distance to the nearest point of a piece, and the value there.
    [[nodiscard]] std::pair<double, double> on_piece(const Piece& piece, const Vector3& at) const {
        std::array<Vector3, 3> corners{};
        for (std::size_t n = 0; n < 3; ++n) {
            const Vector3& first = contour_.points[piece[0]];
            for (std::size_t k = 0; k < axes_.size(); ++k) {
                corners[n][k] =
                    offset_on(axes_[k], first[k], at[k]) + contour_.points[piece[n]][k] - first[k];
            }
        }
        const Vector3 normal = normal_of(corners[0], corners[1], corners[2]);
        std::pair<double, double> nearest{infinity, 0};
        Vector3 weights{};
        for (std::size_t n = 0; n < 3; ++n) {
            const std::size_t from = (n + 1) % 3;
            const std::size_t to = (n + 2) % 3;
            weights[n] = inner(normal, cross(corners[from], corners[to])) / inner(normal, normal);
            const Vector3 edge = shifted(corners[to], -1, corners[from]);
            const double part = std::clamp(
                finite_or_zero(-inner(corners[from], edge) / inner(edge, edge)), 0.0, 1.0);
            const Vector3 foot = shifted(corners[from], part, edge);
            nearest = std::min(nearest, {inner(foot, foot), std::lerp(values_[piece[from]],
                                                                      values_[piece[to]], part)});
        }
        if (weights[0] > 0 && weights[1] > 0 && weights[2] > 0) {
            const Vector3 own{values_[piece[0]], values_[piece[1]], values_[piece[2]]};
            return {math::power<2>(inner(normal, corners[0])) / inner(normal, normal),
                    std::clamp(inner(weights, own), std::ranges::min(own), std::ranges::max(own))};
        }
        return nearest;
    }

    std::span<const Axis> axes_;
    Contour contour_;
    std::span<const double> values_;
    std::unordered_map<std::size_t, std::vector<const Piece*>> beside_; ///< By their cells' nodes.
};

} // namespace hamlet::detail
