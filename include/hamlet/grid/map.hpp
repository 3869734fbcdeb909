#pragma once

#include <hamlet/grid/interpolate.hpp>
#include <hamlet/numeric/linear_system.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <vector>

namespace hamlet::detail {

/// A map X(ξ) from a grid to physical space, and its derivatives, at the nodes.
template <std::size_t D>
class Map final : public Geometry {
public:
    using Fields = std::array<std::vector<double>, D>;

    /// `periods[j]` is the shift of X over one period of axis j. If the `tangents` are not given,
    /// they are taken by fourth-order differences.
    Map(const Grid<D>& box, Fields positions, const Matrix<D>& periods,
        std::optional<std::array<Fields, D>> tangents)
        : box_(box), positions_(std::move(positions)), repeating_(positions_), periods_(periods) {
        for (std::size_t node = 0; node < box.size(); ++node) {
            const Coordinates<D> at = point_at(box, node).position;
            for (std::size_t i = 0; i < D; ++i) {
                repeating_[i][node] -= drift(at, i, no_axis);
            }
        }
        for (std::size_t i = 0; i < D; ++i) {
            extents_[i] = range_of_numbers(positions_[i]);
        }
        for (std::size_t k = 0; k < D * D; ++k) {
            const std::size_t j = k / D;
            const std::size_t i = k % D;
            tangents_[j][i] = tangents ? std::move((*tangents)[j][i]) : differentiate(i, j);
            metric_[j][i].resize(box.size());
        }
        invert();
    }

    [[nodiscard]] const Grid<D>& box() const { return box_; }
    [[nodiscard]] const Fields& positions() const { return positions_; }
    [[nodiscard]] const Matrix<D>& periods() const { return periods_; }

    /// ∂X/∂ξ_j and ∇ξ_j at every node.
    [[nodiscard]] const Fields& tangents(std::size_t j) const { return tangents_[j]; }
    [[nodiscard]] const Fields& metric(std::size_t j) const { return metric_[j]; }

    [[nodiscard]] Coordinates<D> position(std::size_t node) const { return at(positions_, node); }

    static Coordinates<D> at(const Fields& fields, std::size_t node) {
        Coordinates<D> vector{};
        for (std::size_t i = 0; i < D; ++i) {
            vector[i] = fields[i][node];
        }
        return vector;
    }

    /// ∂²X/∂ξ_j∂ξ_k.
    [[nodiscard]] Coordinates<D> second_derivative(std::size_t node, std::size_t j,
                                                   std::size_t k) const {
        Coordinates<D> vector{};
        for (std::size_t i = 0; i < D; ++i) {
            vector[i] = difference(tangents_[j][i], node, k);
        }
        return vector;
    }

    [[nodiscard]] double metric_at(std::size_t node, std::size_t a, std::size_t i) const override {
        return metric_[a][i][node];
    }

    [[nodiscard]] double christoffel(std::size_t node, std::size_t a, std::size_t b,
                                     std::size_t c) const override {
        return inner(at(metric_[c], node), second_derivative(node, a, b));
    }

    [[nodiscard]] interval extent(std::size_t axis) const override { return extents_[axis]; }

    void map_node(std::size_t node, std::span<double> place) const override {
        std::ranges::copy(position(node), place.begin());
    }

    [[nodiscard]] bool is_curved() const override { return true; }
    [[nodiscard]] bool holds(std::span<const double> /*at*/) const override { return true; }

    [[nodiscard]] double image(std::span<const double> at, std::size_t axis) const override {
        return interpolated(at, axis, no_axis);
    }

    /// The map and smooth values share one interpolant, which keeps a linear φ exact.
    [[nodiscard]] Interpolated interpolate(std::span<const double> values,
                                           std::span<const double> position,
                                           bool wants_gradient) const override {
        const Place at = preimage(position);
        Interpolated found = detail::interpolate(box_.axes(), values, at, wants_gradient);
        if (wants_gradient) {
            const Place slopes = std::exchange(found.gradient, {});
            for (std::size_t j = 0; const Place& across : metric_between(at)) {
                found.gradient = shifted(found.gradient, slopes[j++], across);
            }
        }
        return found;
    }

    [[nodiscard]] std::vector<Place> metric_between(const Place& at) const override {
        Matrix<D> tangents{};
        for (std::size_t k = 0; k < D * D; ++k) {
            tangents[k / D][k % D] = interpolated(at, k % D, k / D);
        }
        std::vector<Place> rows;
        for (std::size_t j = 0; j < D; ++j) {
            rows.push_back(place_from(solve_linear(tangents, unit_vector<D>(j))));
        }
        return rows;
    }

private:
    /// The part of X_i that grows along periodic axes, or its derivative.
    [[nodiscard]] double drift(std::span<const double> at, std::size_t i, std::size_t along) const {
        double sum = 0;
        for (std::size_t j = 0; j < D; ++j) {
            const Axis& axis = box_.axes()[j];
            const double reach = along == no_axis ? at[j] - axis.low() : (along == j ? 1 : 0);
            sum += periods_[j][i] * reach / (axis.high() - axis.low());
        }
        return sum;
    }

    [[nodiscard]] double interpolated(std::span<const double> at, std::size_t i,
                                      std::size_t along) const {
        const Interpolated found =
            detail::interpolate(box_.axes(), repeating_[i], at, along != no_axis, false);
        return (along == no_axis ? found.value : found.gradient[along]) + drift(at, i, along);
    }

    [[nodiscard]] double difference(const std::vector<double>& field, std::size_t node,
                                    std::size_t axis) const {
        const std::size_t stride = stride_of(box_.axes(), axis);
        const std::size_t index = node / stride % box_.axes()[axis].size();
        return differences_at(box_.axes()[axis], index, 5, 1).sum([&](std::size_t k) {
            return field[node - index * stride + k * stride] - field[node];
        });
    }

    [[nodiscard]] std::vector<double> differentiate(std::size_t i, std::size_t j) const {
        std::vector<double> slopes(box_.size(), drift({}, i, j));
        for (std::size_t node = 0; node < slopes.size(); ++node) {
            slopes[node] += difference(repeating_[i], node, j);
        }
        return slopes;
    }

    /// Finds the metric, and refuses a map whose Jacobian vanishes or changes sign.
    void invert() {
        double orientation = 0;
        for (std::size_t node = 0; node < box_.size(); ++node) {
            Matrix<D> tangents{};
            double size = 1;
            for (std::size_t j = 0; j < D; ++j) {
                tangents[j] = at(tangents_[j], node);
                size *= length(tangents[j]);
            }
            const double jacobian = determinant(tangents);
            orientation = node == 0 ? math::sign(jacobian) : orientation;
            if (!std::isfinite(jacobian + inner(position(node), position(node)))) {
                fail("the map or its derivative is not finite at the grid's node ",
                     place_of(point_at(box_, node).position), "; it must be smooth at every node");
            }
            if (!(orientation * jacobian > 1e-10 * size)) {
                fail("the map folds at the grid's node ", place_of(point_at(box_, node).position),
                     ", where its Jacobian is ", rounded(jacobian),
                     "; it must keep one sign, and may not vanish as it does at a pole");
            }
            for (std::size_t j = 0; j < D; ++j) {
                const Coordinates<D> gradient = solve_linear(tangents, unit_vector<D>(j));
                for (std::size_t i = 0; i < D; ++i) {
                    metric_[j][i][node] = gradient[i];
                }
            }
        }
    }

    /// Solves X(ξ) = `position` by Newton's method from a node. The interpolated boundary strays
    /// from the true one, so a point up to a twentieth of a cell outside counts as on the boundary.
    [[nodiscard]] std::optional<Coordinates<D>>
    search_from(std::size_t node, std::span<const double> position) const {
        constexpr int most_steps = 50;
        Coordinates<D> at = point_at(box_, node).position;
        for (int step = 0; step < most_steps; ++step) {
            Matrix<D> jacobian{};
            Coordinates<D> residual{};
            for (std::size_t k = 0; k < D * D; ++k) {
                jacobian[k / D][k % D] = interpolated(at, k / D, k % D);
            }
            for (std::size_t i = 0; i < D; ++i) {
                residual[i] = position[i] - image(at, i);
            }
            const Coordinates<D> move = solve_linear(jacobian, residual);
            double wanted = 0;
            double taken = 0;
            for (std::size_t j = 0; j < D; ++j) {
                const Axis& axis = box_.axes()[j];
                const double limit = (axis.high() - axis.low()) / 8;
                const double free =
                    at[j] + std::clamp(math::number_or(move[j], limit), -limit, limit);
                const double next =
                    axis.is_periodic() ? free : std::clamp(free, axis.low(), axis.high());
                wanted = std::max(wanted, std::abs(free - at[j]) / mean_spacing(axis));
                taken = std::max(taken, std::abs(next - at[j]) / mean_spacing(axis));
                at[j] = next;
            }
            if (taken < 1e-9) {
                return wanted < 0.05 ? std::optional(at) : std::nullopt;
            }
        }
        return std::nullopt;
    }

    /// Newton's method starts from the nearest few of 256 nodes that are spread over the grid.
    [[nodiscard]] Place preimage(std::span<const double> position) const override {
        constexpr std::size_t tries = 8;
        std::array<std::pair<double, std::size_t>, 256> seeds{};
        for (std::size_t k = 0; k < seeds.size(); ++k) {
            seeds[k].second = spread_node(box_.axes(), k);
            for (std::size_t i = 0; i < D; ++i) {
                seeds[k].first += math::power<2>(positions_[i][seeds[k].second] - position[i]);
            }
        }
        if (std::isfinite(seeds[0].first)) {
            std::partial_sort(seeds.begin(), seeds.begin() + tries, seeds.end());
            for (std::size_t k = 0; k < tries; ++k) {
                if (const auto found = search_from(seeds[k].second, position)) {
                    return place_from(*found);
                }
            }
        }
        fail("cannot interpolate at ", place_of(position),
             ": the curvilinear grid does not cover it");
    }

    Grid<D> box_;
    Fields positions_;
    Fields repeating_; ///< X less its drift, which is periodic along periodic axes.
    Matrix<D> periods_;
    std::array<interval, D> extents_{};
    std::array<Fields, D> tangents_;
    std::array<Fields, D> metric_;
};

} // namespace hamlet::detail
