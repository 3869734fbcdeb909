#pragma once

#include <hamlet/grid/axis.hpp>

#include <algorithm>
#include <array>

namespace hamlet::detail {

/// Successive nodes of one axis, and the weights that their Lagrange polynomial gives them.
struct Neighbours {
    static constexpr std::size_t most = 6;

    std::size_t count = 0;
    std::array<std::size_t, most> index{};
    std::array<double, most> at{}; ///< Positions, which go on past the ends of a periodic axis.
    std::array<double, most> weight{};

    /// Sets the weights for the polynomial, or its first or second derivative, at `position`.
    Neighbours& weigh(double position, std::size_t derivatives) {
        for (std::size_t k = 0; k < count; ++k) {
            std::array<double, 3> basis{1, 0, 0};
            for (std::size_t j = 0; j < count; ++j) {
                if (j != k) {
                    const double gap = at[k] - at[j];
                    const double factor = (position - at[j]) / gap;
                    basis = {basis[0] * factor, basis[1] * factor + basis[0] / gap,
                             basis[2] * factor + 2 * basis[1] / gap};
                }
            }
            weight[k] = basis[derivatives];
        }
        return *this;
    }

    /// The weighted sum of `value(index)`.
    [[nodiscard]] double sum(const auto& value) const {
        double total = 0;
        for (std::size_t k = 0; k < count; ++k) {
            total += weight[k] != 0 ? weight[k] * value(index[k]) : 0;
        }
        return total;
    }
};

/// `count` nodes from number `first` on, moved inwards as far as a bounded axis requires.
inline Neighbours nodes_from(const Axis& axis, std::ptrdiff_t first, std::ptrdiff_t count) {
    const auto size = std::ssize(axis.nodes());
    if (!axis.is_periodic()) {
        count = std::min(count, size);
        first = std::clamp<std::ptrdiff_t>(first, 0, size - count);
    }
    Neighbours near{static_cast<std::size_t>(count)};
    for (std::size_t k = 0; k < near.count; ++k, ++first) {
        const auto turns = first >= 0 && first < size ? 0 : (first + 2 * size) / size - 2;
        near.index[k] = static_cast<std::size_t>(first - turns * size);
        near.at[k] =
            axis.nodes()[near.index[k]] + static_cast<double>(turns) * (axis.high() - axis.low());
    }
    return near;
}

/// The four nodes around a position.
inline Neighbours nodes_around(const Axis& axis, double position) {
    const auto nodes = axis.nodes();
    return nodes_from(
        axis, std::upper_bound(nodes.begin(), nodes.end(), position) - nodes.begin() - 2, 4);
}

/// The `count` nodes around a node, weighted for a derivative there.
inline Neighbours differences_at(const Axis& axis, std::size_t node, std::ptrdiff_t count,
                                 std::size_t derivatives) {
    return nodes_from(axis, static_cast<std::ptrdiff_t>(node) - count / 2, count)
        .weigh(axis.nodes()[node], derivatives);
}

} // namespace hamlet::detail
