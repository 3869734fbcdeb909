#pragma once

#include <hamlet/engine/traversal/packs.hpp>

#include <bitset>
#include <optional>

namespace hamlet::detail {

/// How far a smooth φ may pass its values at the nodes, in between them.
template <Packed P>
class Subcells {
    using S = Element<P>;
    using At = PackPlace<P>;

public:
    HAMLET_SELDOM explicit Subcells(Packs<P>& packs)
        : packs_(packs), scales_(packs.mesh().dimension()) {
        for (std::size_t axis = 0; axis < scales_.size(); ++axis) {
            const Axis& along = packs.mesh().whole_axes()[axis];
            for (std::ptrdiff_t k = 0;
                 k < std::ssize(packs.mesh().axes()[axis].nodes()) && !along.is_uniform(); ++k) {
                const auto width = [&](std::ptrdiff_t cell) {
                    return width_of(along, packs.offset(axis) + k + cell - 2);
                };
                const double wider = std::max(width(1), width(2));
                for (std::ptrdiff_t cell = 0; cell < 7; ++cell) {
                    scales_[axis][static_cast<std::size_t>(cell)].push_back(
                        as<S>(cell < 4 ? wider / width(cell)
                                       : 2 * wider / (width(cell - 4) + width(cell - 3))));
                }
            }
        }
    }

    /// How much is allowed. A parabola passes its nearest node by at most an eighth of its second
    /// difference, and twice that leaves room for mixed terms and for the scheme's error.
    struct Allowance {
        bool is_tight = false; ///< Only as far as the parabola does pass.
        /// What is allowed anew in each step could add up. It is then cut to this share along each
        /// axis, and withheld beside a kink along any.
        std::optional<PerAxis<double>> each_step{};
    };

    /// Sets `low` and `high`, unless they are null, to the least and the greatest that φ may be
    /// around each node.
    void bracket(const S* phi, S* low, S* high, const Allowance& allowance) {
        const bool tight = allowance.is_tight;
        const P penalty = as<P>(allowance.each_step ? 0.25 : 0);
        for (std::size_t axis = 0; axis < scales_.size(); ++axis) {
            const S* lows = axis == 0 ? phi : low;
            const S* highs = axis == 0 ? phi : high;
            const P share = as<P>(allowance.each_step ? 0.25 * (*allowance.each_step)[axis] : 0.25);
            const bool is_last = axis + 1 == scales_.size();
            packs_.each(phi, axis, [&](const At& at, const FivePoints<P>& v) HAMLET_INLINE_LAMBDA {
                const Differences near = differences(axis, at, v);
                const std::array<P, 3>& second = near.second;
                // Where the three disagree in sign, φ has a kink and no smooth extremum.
                const P own = math::number_or(second[1], math::number_or(second[0], second[2]));
                const Interval<P> bends =
                    hull(between(math::number_or(second[0], own), math::number_or(second[2], own)),
                         as_interval(own));
                const auto passes = [&](const P& bend) HAMLET_INLINE_LAMBDA {
                    const P most =
                        tight ? xsimd::min(P(0.125) * bend,
                                           math::number_or(P(0.5) * near.slope * near.slope / bend,
                                                           P(0.0)))
                              : share * bend;
                    return xsimd::select(bend > P(0.0), most, P(0.0)) -
                           penalty * math::number_or(width(bends), P(0.0));
                };
                if (low != nullptr) {
                    const P found = at[lows] - passes(bends.lo);
                    at.set(low, is_last ? xsimd::min(found, v[2]) : found);
                }
                if (high != nullptr) {
                    const P found = at[highs] + passes(-bends.hi);
                    at.set(high, is_last ? xsimd::max(found, v[2]) : found);
                }
            });
        }
    }

    /// The largest undivided second difference along some `axes`, on all ranks.
    double roughness(const S* phi, const std::bitset<most_axes>& axes) {
        for (std::size_t axis = 0; axis < scales_.size(); ++axis) {
            if (axes[axis]) {
                packs_.each(phi, axis,
                            [&](const At& at, const FivePoints<P>& v) HAMLET_INLINE_LAMBDA {
                                packs_.note(at, xsimd::abs(differences(axis, at, v).second[1]));
                            });
            }
        }
        return packs_.mesh().ranks().greatest(std::max(0.0, packs_.take_range().hi));
    }

private:
    /// Undivided, in widths of the node's wider cell.
    struct Differences {
        P slope;
        std::array<P, 3> second;
    };

    [[nodiscard]] HAMLET_INLINE Differences differences(std::size_t axis, const At& at,
                                                        const FivePoints<P>& v) const {
        const auto& scale = scales_[axis];
        const bool is_graded = !scale[0].empty();
        std::array<P, 4> first;
        std::array<P, 3> second;
        unroll<4>([&](auto k) HAMLET_INLINE_LAMBDA {
            first[k] = is_graded ? at.along(scale[k]) * (v[k + 1] - v[k]) : v[k + 1] - v[k];
        });
        unroll<3>([&](auto k) HAMLET_INLINE_LAMBDA {
            second[k] = is_graded ? at.along(scale[k + 4]) * (first[k + 1] - first[k])
                                  : first[k + 1] - first[k];
        });
        return {P(0.5) * (first[1] + first[2]), second};
    }

    Packs<P>& packs_;
    /// For each node of a graded axis: the factors of four first differences and three second ones.
    std::vector<std::array<std::vector<S>, 7>> scales_;
};

} // namespace hamlet::detail
