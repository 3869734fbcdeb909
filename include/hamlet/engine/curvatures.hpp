#pragma once

#include <hamlet/engine/rows.hpp>
#include <hamlet/engine/threads.hpp>
#include <hamlet/grid/neighbours.hpp>

#include <algorithm>
#include <array>
#include <vector>

namespace hamlet::detail {

/// κ = (Δφ - n·∇²φ n) / |∇φ| at every node of a tensor grid, by central differences, and no more
/// than that of a ball one cell in radius. On a face without Neumann data, the second derivatives
/// across it are zero: any that came from inside would feed back, and grow without bound.
template <std::size_t D, Floating S>
class Curvatures {
    using P = PackOf<S>;
    using Indices = std::array<std::size_t, D>;
    static constexpr std::size_t last = D - 1;

public:
    Curvatures(const Grid<D>& box, std::size_t threads) : Curvatures(box, box, threads) {}

    /// For a `box` that is part of a `whole`.
    HAMLET_SELDOM Curvatures(const Grid<D>& box, const Grid<D>& whole, std::size_t threads)
        : box_(box), threads_(threads), values_(box.size()) {
        for (std::size_t axis = 0; axis < D; ++axis) {
            const Axis& along = box.axes()[axis];
            Rule& rule = rules_[axis];
            rule.stride = stride_of(box.axes(), axis);
            for (std::size_t node = 0; node < along.size(); ++node) {
                const auto own = static_cast<std::ptrdiff_t>(node);
                Neighbours near = nodes_from(along, own - 1, 3);
                rule.offset.emplace_back();
                for (std::size_t k = 0; k < 3; ++k) {
                    rule.offset[node][k] = (static_cast<std::ptrdiff_t>(near.index[k]) - own) *
                                           static_cast<std::ptrdiff_t>(rule.stride);
                }
                for (std::size_t k = 0; k < 4; ++k) {
                    rule.weight[k].push_back(
                        as<S>(near.weigh(near.at[1], 1 + k / 2).weight[k % 2 * 2]));
                }
            }
            for (std::ptrdiff_t cell = 0; cell < std::ssize(whole.axes()[axis].nodes()); ++cell) {
                most_ =
                    std::max(most_, static_cast<double>(last) / width_of(whole.axes()[axis], cell));
            }
            for (std::size_t end = 0; end < 2; ++end) {
                const bool is_given = along.ends()[end].kind == Boundary::Kind::neumann;
                rule.given[end].resize(is_given ? box.size() / along.size() : 0);
            }
        }
    }

    const S* operator()(const S* phi, double time) {
        read_slopes(time);
        const std::size_t length = box_.axes()[last].size();
        parallel_for(box_.size() / length, threads_, [&](std::size_t row, std::size_t /*share*/) {
            Indices index = point_at(box_, row * length).index;
            for (std::size_t count = 0; index[last] < length; index[last] += count) {
                const bool at_end = index[last] == 0 || index[last] == length - 1;
                count = at_end ? 1 : std::min(P::size, length - 1 - index[last]);
                const std::size_t node = row * length + index[last];
                put(&values_[node], at(phi + node, node, index, count), count);
            }
        });
        return values_.data();
    }

private:
    struct Rule {
        std::size_t stride;
        std::vector<std::array<std::ptrdiff_t, 3>> offset; ///< From each node to its stencil.
        /// On the outer nodes less the middle one: for the first derivative, then for the second.
        std::array<std::vector<S>, 4> weight;
        std::array<std::vector<S>, 2> given; ///< Neumann data, for each line.
    };

    void read_slopes(double time) {
        for (std::size_t k = 0; k < 2 * D; ++k) {
            const Axis& along = box_.axes()[k / 2];
            const std::size_t stride = rules_[k / 2].stride;
            std::vector<S>& slopes = rules_[k / 2].given[k % 2];
            for (std::size_t line = 0; line < slopes.size(); ++line) {
                const std::size_t node = line + (line / stride + k % 2) * along.cells() * stride;
                slopes[line] =
                    as<S>((*along.ends()[k % 2].data)(point_at(box_, node).position, time));
            }
        }
    }

    [[nodiscard]] P at(const S* phi, std::size_t node, const Indices& index,
                       std::size_t count) const {
        // The derivative of this order along an axis, of what `value(offset)` gives.
        const auto derive = [&](std::size_t axis, std::size_t order,
                                const auto& value) HAMLET_INLINE_LAMBDA {
            const auto weight = [&](std::size_t k) HAMLET_INLINE_LAMBDA {
                const S* entry = &rules_[axis].weight[2 * order - 2 + k][index[axis]];
                return axis == last ? load(entry, count) : P(*entry);
            };
            const auto& offset = rules_[axis].offset[index[axis]];
            const P middle = value(offset[1]);
            return weight(0) * (value(offset[0]) - middle) +
                   weight(1) * (value(offset[2]) - middle);
        };
        const auto moved = [&](std::ptrdiff_t offset)
                               HAMLET_INLINE_LAMBDA { return load(phi + offset, count); };
        std::array<P, D> slope;
        std::array<P, D> bend;
        std::array<bool, D> open{};
        P steepest(0.0);
        P trace(0.0);
        for (std::size_t axis = 0; axis < D; ++axis) {
            slope[axis] = derive(axis, 1, moved);
            bend[axis] = derive(axis, 2, moved);
            const Rule& rule = rules_[axis];
            const std::size_t end = index[axis] == 0 ? 0 : 1;
            const bool on_face =
                !box_.axes()[axis].is_periodic() && index[axis] == end * (rule.offset.size() - 1);
            if (on_face && rule.given[end].empty()) {
                open[axis] = true;
                bend[axis] = P(0.0);
            } else if (on_face) {
                const std::size_t line =
                    node / (rule.stride * rule.offset.size()) * rule.stride + node % rule.stride;
                const P reach =
                    as<P>((end == 0 ? 1 : -1) * width_from_end(box_.axes()[axis], end, 0));
                slope[axis] = load(&rule.given[end][line], count);
                bend[axis] =
                    P(2.0) *
                    ((moved(rule.offset[index[axis]][1]) - moved(0)) / reach - slope[axis]) / reach;
            }
            steepest = xsimd::max(steepest, xsimd::abs(slope[axis]));
            trace += bend[axis];
        }
        P squares(0.0);
        P normal_bend(0.0);
        Interval<P> tangential = nothing<P>();
        const P per_steepest = P(1.0) / steepest;
        for (std::size_t i = 0; i < D; ++i) {
            slope[i] *= per_steepest;
            squares += slope[i] * slope[i];
            normal_bend += slope[i] * slope[i] * bend[i];
            for (std::size_t j = 0; j < i; ++j) {
                if (open[i] || open[j]) {
                    continue;
                }
                const P mixed = derive(i, 1, [&](std::ptrdiff_t along) HAMLET_INLINE_LAMBDA {
                    return derive(j, 1, [&](std::ptrdiff_t across) HAMLET_INLINE_LAMBDA {
                        return moved(along + across);
                    });
                });
                normal_bend += P(2.0) * slope[i] * slope[j] * mixed;
            }
            tangential = hull(tangential, as_interval(trace - bend[i]));
        }
        // Where φ is level, κ is as great as can be if every normal gives it one sign, and else 0.
        const P most = as<P>(most_);
        const P level =
            most * math::sign(xsimd::max(tangential.lo, xsimd::min(tangential.hi, P(0.0))));
        const P kappa = (trace - normal_bend / squares) * per_steepest / xsimd::sqrt(squares);
        return xsimd::max(-most, xsimd::min(most, math::number_or(kappa, level)));
    }

    Grid<D> box_;
    std::size_t threads_;
    BufferOf<S> values_;
    std::array<Rule, D> rules_{};
    double most_ = 0;
};

} // namespace hamlet::detail
