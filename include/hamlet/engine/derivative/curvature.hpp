#pragma once

#include <hamlet/engine/parallel/padded_block.hpp>
#include <hamlet/engine/parts.hpp>
#include <hamlet/grid/neighbours.hpp>

#include <algorithm>
#include <array>
#include <vector>

namespace hamlet::detail {

/// κ = (Δφ - n·∇²φ n) / |∇φ| at every node of a tensor grid, by central differences, and no more
/// than that of a ball one cell in radius. On a face without Neumann data, the second derivatives
/// across it are zero: any that came from inside would feed back, and grow without bound.
template <Packed P, std::size_t D>
class CentralCurvature final : public CurvatureField<P> {
    using S = Element<P>;
    using Indices = std::array<std::size_t, D>;
    static constexpr std::size_t last = D - 1;

public:
    HAMLET_SELDOM CentralCurvature(const Mesh& mesh, std::span<const AxisLines> lines,
                                   std::size_t threads)
        : mesh_(mesh), lines_(lines), threads_(threads), padded_(mesh, threads),
          values_(mesh.size()) {
        for (std::size_t axis = 0; axis < D; ++axis) {
            const Axis& along = padded_.axes()[axis];
            Rule& rule = rules_[axis];
            const auto stride = static_cast<std::ptrdiff_t>(stride_of(padded_.axes(), axis));
            for (std::ptrdiff_t node = 0; node < std::ssize(along.nodes()); ++node) {
                Neighbours near = nodes_from(along, node - 1, 3);
                auto& offset = rule.offset.emplace_back();
                for (std::size_t k = 0; k < 3; ++k) {
                    offset[k] = (static_cast<std::ptrdiff_t>(near.index[k]) - node) * stride;
                }
                for (std::size_t k = 0; k < 4; ++k) {
                    rule.weight[k].push_back(
                        as<S>(near.weigh(near.at[1], 1 + k / 2).weight[k % 2 * 2]));
                }
            }
            const Axis& whole = mesh.whole_axes()[axis];
            for (std::ptrdiff_t cell = 0; cell < std::ssize(whole.nodes()); ++cell) {
                most_ = std::max(most_, static_cast<double>(last) / width_of(whole, cell));
            }
        }
    }

    const S* compute(const S* phi) override {
        const S* padded = padded_.fill(phi);
        const std::size_t length = mesh_.axes()[last].size();
        const std::size_t final_index = padded_.axes()[last].size() - 1;
        parallel_for(mesh_.size() / length, threads_, [&](std::size_t row, std::size_t /*thread*/) {
            Indices index = point_at<D>(mesh_.axes(), row * length).index;
            const S* from = padded + padded_.move_in(index);
            for (std::size_t done = 0, count = 0; done < length;
                 done += count, index[last] += count) {
                const bool at_end = index[last] == 0 || index[last] == final_index;
                count = at_end ? 1 : std::min({P::size, final_index - index[last], length - done});
                const std::size_t node = row * length + done;
                put(&values_[node], at(from + done, node, index, count), count);
            }
        });
        return values_.data();
    }

private:
    struct Rule {
        std::vector<std::array<std::ptrdiff_t, 3>> offset; ///< From each node to its stencil.
        /// On the outer nodes less the middle one: for the first derivative, then for the second.
        std::array<std::vector<S>, 4> weight;
    };

    /// At `count` nodes from `node` on. `phi` points to the first in the padded block, where it has
    /// this `index`.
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
        std::array<P, D> second;
        std::array<bool, D> open{};
        P steepest(0.0);
        P trace(0.0);
        for (std::size_t axis = 0; axis < D; ++axis) {
            slope[axis] = derive(axis, 1, moved);
            second[axis] = derive(axis, 2, moved);
            const Rule& rule = rules_[axis];
            const std::size_t end = index[axis] == 0 ? 0 : 1;
            const Axis& along = padded_.axes()[axis];
            const bool on_face = !along.is_periodic() && index[axis] == end * (along.size() - 1);
            if (on_face && along.ends()[end].kind != Boundary::Kind::neumann) {
                open[axis] = true;
                second[axis] = P(0.0);
            } else if (on_face) {
                const LineGroup group{lines_[axis].layout.line_of(node), count};
                slope[axis] = pack_of<P>([&](std::size_t lane) {
                    return lines_[axis].ends[end].data[group(lane)].neumann;
                });
                const P reach = as<P>(inward_at(end) * width_from_end(along, end, 0));
                second[axis] =
                    P(2.0) *
                    ((moved(rule.offset[index[axis]][1]) - moved(0)) / reach - slope[axis]) / reach;
            }
            steepest = xsimd::max(steepest, xsimd::abs(slope[axis]));
            trace += second[axis];
        }
        P squares(0.0);
        P along_normal(0.0);
        Interval<P> tangential = nothing<P>();
        const P per_steepest = P(1.0) / steepest;
        for (std::size_t i = 0; i < D; ++i) {
            slope[i] *= per_steepest;
            squares += slope[i] * slope[i];
            along_normal += slope[i] * slope[i] * second[i];
            for (std::size_t j = 0; j < i; ++j) {
                if (open[i] || open[j]) {
                    continue;
                }
                const P mixed = derive(i, 1, [&](std::ptrdiff_t along) HAMLET_INLINE_LAMBDA {
                    return derive(j, 1, [&](std::ptrdiff_t across) HAMLET_INLINE_LAMBDA {
                        return moved(along + across);
                    });
                });
                along_normal += P(2.0) * slope[i] * slope[j] * mixed;
            }
            tangential = hull(tangential, as_interval(trace - second[i]));
        }
        // Where φ is level, κ is as great as can be if every normal gives it one sign, and else 0.
        const P most = as<P>(most_);
        const P level =
            most * math::sign(xsimd::max(tangential.lo, xsimd::min(tangential.hi, P(0.0))));
        const P kappa = (trace - along_normal / squares) * per_steepest / xsimd::sqrt(squares);
        return xsimd::max(-most, xsimd::min(most, math::number_or(kappa, level)));
    }

    const Mesh& mesh_;
    std::span<const AxisLines> lines_;
    std::size_t threads_;
    PaddedBlock<P> padded_;
    BufferOf<S> values_;
    std::array<Rule, D> rules_{};
    double most_ = 0;
};

template <Packed P, std::size_t D>
Owned<CurvatureField<P>> make_curvature(const Mesh& mesh, std::span<const AxisLines> lines,
                                        std::size_t threads) {
    return Owned<CurvatureField<P>>(new CentralCurvature<P, D>(mesh, lines, threads));
}

} // namespace hamlet::detail
