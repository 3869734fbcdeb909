#pragma once

#include <hamlet/engine/axis_lines.hpp>
#include <hamlet/engine/tabulate.hpp>
#include <hamlet/engine/threads.hpp>
#include <hamlet/grid/frame.hpp>
#include <hamlet/grid/map.hpp>

#include <algorithm>
#include <span>

// What a curvilinear grid adds to a stage.
namespace hamlet::detail {

/// H(X(ξ), Σ_j ∂φ/∂ξ_j ∇ξ_j): the same equation, in the grid's coordinates.
template <Scalar H, std::size_t D, Floating S>
auto in_grid_coordinates(const H& h, const Map<D>& map, Tables<S>& tables) {
    const auto stored = [&](const std::vector<double>& field) {
        return tables.template tabulate<leaf::coordinate(D) - 1>(
            map.box(),
            [&](const Point<double, D>& point) { return field[node_at(map.box(), point.index)]; });
    };
    std::array<Table<leaf::coordinate(D) - 1, D, S>, D> positions{};
    std::array<decltype(positions), D> metric{};
    for (std::size_t i = 0; i < D; ++i) {
        positions[i] =
            depends_on<H>(leaf::coordinate(i)) ? stored(map.positions()[i]) : positions[i];
        for (std::size_t j = 0; j < D && depends_on<H>(leaf::slope(i)); ++j) {
            metric[j][i] = stored(map.metric(j)[i]);
        }
    }
    return map_leaves<leaf::coordinates | leaf::slopes>(h, [&](auto variable) {
        constexpr std::size_t i = axis_of<decltype(variable)>;
        if constexpr (is_slope<decltype(variable)>) {
            return sum_over<D>([&](auto j) { return metric[j][i] * Slope<j>{}; });
        } else {
            return positions[i];
        }
    });
}

/// A linear φ is curved along the grid's lines, so sweeps would leave an error in it. Where a plane
/// explains nearly all of φ, they get only the rest, and the plane is differentiated exactly.
template <std::size_t D, Floating S>
class Plane {
public:
    Plane(std::shared_ptr<const Map<D>> map, std::size_t threads)
        : map_(std::move(map)), rest_(map_->box().size()), threads_(threads) {
        for (std::size_t k = 0; k < samples; ++k) {
            nodes_[k] = spread_node(map_->box(), k);
            centre_ = shifted(centre_, 1.0 / samples, map_->position(nodes_[k]));
        }
        // φ repeats along a periodic axis, so the plane must be level along the map's shift.
        for (Coordinates<D> shift : map_->periods()) {
            shift = level(shift);
            shifts_[shift_count_] = shifted({}, 1 / length(shift), shift);
            shift_count_ += length(shift) > 0 ? 1U : 0U;
        }
        for (const std::size_t node : nodes_) {
            for (std::size_t i = 0; i < D; ++i) {
                moments_[i] = shifted(moments_[i], offset(node)[i], offset(node));
            }
        }
    }

    [[nodiscard]] const Coordinates<D>& gradient() const { return gradient_; }

    /// Fits the plane, and returns what is left of φ.
    const S* take_from(const S* phi) {
        double mean = 0;
        Coordinates<D> products{};
        for (const std::size_t node : nodes_) {
            mean += double{phi[node]} / samples;
            products = shifted(products, phi[node] - phi[nodes_[0]], offset(node));
        }
        gradient_ = level(solve_linear(moments_, products));
        double explained = 0;
        double unexplained = 0;
        for (const std::size_t node : nodes_) {
            explained = std::max(explained, std::abs(inner(gradient_, offset(node))));
            unexplained =
                std::max(unexplained, std::abs(phi[node] - mean - inner(gradient_, offset(node))));
        }
        active_ = unexplained < 0.1 * explained;
        gradient_ = active_
                        ? shifted({}, std::min(1.0, 2 - 20 * unexplained / explained), gradient_)
                        : Coordinates<D>{};
        for_each_node([&](std::size_t node) {
            rest_[node] = as<S>(phi[node] - inner(gradient_, offset(node)));
        });
        return active_ ? rest_.data() : phi;
    }

    /// Adds the plane's slope along an axis to that of the rest.
    void restore(std::size_t axis, AxisLines<S>& lines) const {
        for_each_node([&](std::size_t node) {
            for (BufferOf<S>& side : lines.output) {
                side[node] += as<S>(inner(gradient_, Map<D>::at(map_->tangents(axis), node)));
            }
        });
    }

private:
    static constexpr std::size_t samples = 64;

    void for_each_node(const auto& visit) const {
        parallel_for(active_ ? rest_.size() : 0, threads_,
                     [&](std::size_t node, std::size_t /*share*/) { visit(node); });
    }

    [[nodiscard]] Coordinates<D> offset(std::size_t node) const {
        return shifted(map_->position(node), -1, centre_);
    }

    [[nodiscard]] Coordinates<D> level(Coordinates<D> slope) const {
        for (const Coordinates<D>& shift : std::span(shifts_).first(shift_count_)) {
            slope = shifted(slope, -inner(slope, shift), shift);
        }
        return slope;
    }

    std::shared_ptr<const Map<D>> map_;
    BufferOf<S> rest_;
    std::size_t threads_;
    std::array<std::size_t, samples> nodes_{};
    Coordinates<D> centre_{};
    Matrix<D> moments_{};
    Matrix<D> shifts_{};
    std::size_t shift_count_ = 0;
    Coordinates<D> gradient_{};
    bool active_ = false;
};

} // namespace hamlet::detail
