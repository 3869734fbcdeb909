#pragma once

#include <hamlet/grid/region.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <span>

namespace hamlet::detail {

/// The exponents of the monomials in D variables up to cubics, by degree.
template <std::size_t D>
inline constexpr auto cubic_terms = [] {
    std::array<std::array<std::size_t, D>, (D + 1) * (D + 2) * (D + 3) / 6> terms{};
    std::size_t count = 0;
    for (std::size_t degree = 0; degree <= 3; ++degree) {
        for (std::size_t code = 0; code < std::size_t{1} << 2 * D; ++code) {
            std::array<std::size_t, D> term{};
            std::size_t sum = 0;
            for (std::size_t axis = 0; axis < D; ++axis) {
                sum += term[axis] = (code >> 2 * axis) & 3U;
            }
            if (sum == degree) {
                terms[count++] = term;
            }
        }
    }
    return terms;
}();

/// The moves of up to four nodes along each axis, shortest first.
template <std::size_t D>
const auto& moves_by_length() {
    static const auto moves = [] {
        constexpr std::ptrdiff_t side = 9;
        std::array<Steps<D>, D == 1 ? side : (D == 2 ? side * side : side * side * side)> all{};
        for (std::size_t k = 0; k < all.size(); ++k) {
            auto rest = static_cast<std::ptrdiff_t>(k);
            for (std::size_t axis = 0; axis < D; ++axis, rest /= side) {
                all[k][axis] = rest % side - side / 2;
            }
        }
        const auto key = [](const Steps<D>& move) {
            return std::pair(std::inner_product(move.begin(), move.end(), move.begin(), 0L), move);
        };
        std::sort(all.begin(), all.end(), [&](auto& a, auto& b) { return key(a) < key(b); });
        return all;
    }();
    return moves;
}

/// A polynomial fitted by weighted least squares to the inside nodes around a point. It allocates
/// nothing.
template <std::size_t D>
class LocalFit {
    static constexpr std::size_t most_terms = cubic_terms<D>.size();

public:
    static constexpr std::size_t most_nodes = D == 1 ? 5 : 3 * most_terms;

    /// The stencil, as each node's index in `moves_by_length`. On uniform axes, it decides the
    /// weights.
    using Pattern = std::array<std::uint16_t, most_nodes>;

    /// Picks the nodes about the point at `offset` from the inside node `anchor`. Those much closer
    /// together than `spacing` are passed over, which widens the fit.
    LocalFit(const Region<D>& region, std::size_t anchor, const Coordinates<D>& offset,
             const Coordinates<D>& spacing = {}) {
        const auto from = point_at(region.box, anchor).index;
        std::array<Offsets, D> offsets{};
        for (std::size_t axis = 0; axis < D; ++axis) {
            offsets[axis] = spaced_offsets(region.box.axes()[axis], from[axis], spacing[axis]);
            for (std::ptrdiff_t k = offsets[axis][3]; k < offsets[axis][5]; ++k) {
                spacing_[axis] +=
                    width_of(region.box.axes()[axis], static_cast<std::ptrdiff_t>(from[axis]) + k) /
                    2;
            }
        }
        const auto& moves = moves_by_length<D>();
        for (std::size_t k = 0; k < moves.size() && count_ < most_nodes; ++k) {
            const Steps<D>& move = moves[k];
            Steps<D> steps{};
            for (std::size_t axis = 0; axis < D; ++axis) {
                steps[axis] = offsets[axis][static_cast<std::size_t>(4 + move[axis])];
            }
            if (const auto node = region.visible_node(from, steps)) {
                double square = 0;
                for (std::size_t axis = 0; axis < D; ++axis) {
                    at_[count_][axis] =
                        region.distance(axis, from[axis], steps[axis]) - offset[axis];
                    unit_[axis] = std::max(unit_[axis], std::abs(at_[count_][axis]));
                    square += static_cast<double>(move[axis] * move[axis]);
                }
                node_weight_[count_] = 1 / math::power<2>(1 + square);
                pattern_[count_] = static_cast<std::uint16_t>(k);
                nodes_[count_++] = *node;
            }
        }
        for (std::size_t axis = 0; axis < D; ++axis) {
            unit_[axis] = unit_[axis] > 0 ? unit_[axis] : 1;
        }
    }

    /// Gives the polynomial the highest degree, up to `most`, that its nodes determine.
    void set_degree(std::size_t most) {
        degree_ = most;
        while (!factorise() && degree_ > 1) {
            --degree_;
        }
    }

    [[nodiscard]] std::span<const std::size_t> nodes() const { return {nodes_.data(), count_}; }

    [[nodiscard]] const Pattern& pattern() const { return pattern_; }
    [[nodiscard]] double spacing(std::size_t axis) const { return spacing_[axis]; }

    /// The weights of the nodes in the `order`-th derivative along `axis`, at the point.
    [[nodiscard]] std::array<double, most_nodes> weights(std::size_t axis,
                                                         std::size_t order) const {
        std::array<std::size_t, D> wanted{};
        wanted[axis] = order;
        std::array<double, most_nodes> result{};
        for (std::size_t term = 0; term < terms_; ++term) {
            if (cubic_terms<D>[term] == wanted) {
                const double scale = (order == 3 ? 6 : (order == 2 ? 2 : 1)) /
                                     math::power(unit_[axis], static_cast<double>(order));
                for (std::size_t m = term; m < terms_; ++m) {
                    for (std::size_t k = 0; k < count_; ++k) {
                        result[k] +=
                            scale * coefficients_[m][term] * basis_[m][k] * node_weight_[k];
                    }
                }
            }
        }
        return result;
    }

    /// The weighted root mean square of what the polynomial misses of these values at its nodes.
    [[nodiscard]] double misfit(Coordinates<most_nodes> values) const {
        for (std::size_t m = 0; m < terms_; ++m) {
            values = shifted(values, -product(values, basis_[m]), basis_[m]);
        }
        return std::sqrt(product(values, values) /
                         std::accumulate(node_weight_.begin(), node_weight_.end(), 0.0));
    }

private:
    [[nodiscard]] double product(const Coordinates<most_nodes>& a,
                                 const Coordinates<most_nodes>& b) const {
        double sum = 0;
        for (std::size_t k = 0; k < count_; ++k) {
            sum += node_weight_[k] * a[k] * b[k];
        }
        return sum;
    }

    /// The index offsets along one axis of the four nodes below the anchor, the anchor itself, and
    /// the four nodes above it.
    using Offsets = std::array<std::ptrdiff_t, 9>;

    static Offsets spaced_offsets(const Axis& axis, std::size_t from, double spacing) {
        Offsets offsets{};
        for (const std::ptrdiff_t way : {-1, 1}) {
            std::ptrdiff_t steps = 0;
            for (std::ptrdiff_t k = 1; k <= 4; ++k) {
                double distance = 0;
                do {
                    distance += width_of(axis, static_cast<std::ptrdiff_t>(from) + steps -
                                                   (way < 0 ? 1 : 0));
                    steps += way;
                } while (distance < 0.75 * spacing);
                offsets[static_cast<std::size_t>(4 + way * k)] = steps;
            }
        }
        return offsets;
    }

    /// Makes the monomials orthonormal over the nodes, by Gram-Schmidt, and returns whether they
    /// are linearly independent there. Dependent monomials are left out.
    bool factorise() {
        bool complete = true;
        for (terms_ = 0; terms_ < most_terms && degree_of(terms_) <= degree_; ++terms_) {
            auto& column = basis_[terms_];
            auto& coefficients = coefficients_[terms_] = {};
            coefficients[terms_] = 1;
            for (std::size_t k = 0; k < count_; ++k) {
                column[k] = 1;
                for (std::size_t axis = 0; axis < D; ++axis) {
                    for (std::size_t n = 0; n < cubic_terms<D>[terms_][axis]; ++n) {
                        column[k] *= at_[k][axis] / unit_[axis];
                    }
                }
            }
            const double before = product(column, column);
            // The second pass takes out what rounding left of the earlier polynomials in the first.
            for (std::size_t pass = 0; pass < 2; ++pass) {
                for (std::size_t m = 0; m < terms_; ++m) {
                    const double overlap = product(column, basis_[m]);
                    for (std::size_t k = 0; k < most_nodes; ++k) {
                        column[k] -= overlap * basis_[m][k];
                    }
                    coefficients = shifted(coefficients, -overlap, coefficients_[m]);
                }
            }
            // If less than this fraction of a monomial's squared norm is left, rounding errors
            // swamp it.
            constexpr double least_fraction = 1e-5;
            const double after = product(column, column);
            const bool distinct = after > least_fraction * before;
            complete = complete && distinct;
            column = shifted({}, distinct ? 1 / std::sqrt(after) : 0, column);
            coefficients = shifted({}, distinct ? 1 / std::sqrt(after) : 0, coefficients);
        }
        return complete;
    }

    static std::size_t degree_of(std::size_t term) {
        return std::accumulate(cubic_terms<D>[term].begin(), cubic_terms<D>[term].end(), 0UL);
    }

    std::size_t count_ = 0;
    std::size_t degree_ = 0;
    std::size_t terms_ = 0;
    Coordinates<D> spacing_{};
    Coordinates<D> unit_{};
    std::array<std::size_t, most_nodes> nodes_{};
    Pattern pattern_{};
    std::array<Coordinates<D>, most_nodes> at_{};
    std::array<double, most_nodes> node_weight_{};
    /// The values of each orthonormal polynomial at the nodes.
    std::array<Coordinates<most_nodes>, most_terms> basis_{};
    /// The coefficients of the monomials in each orthonormal polynomial.
    std::array<Coordinates<most_terms>, most_terms> coefficients_{};
};

} // namespace hamlet::detail
