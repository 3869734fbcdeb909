#pragma once

#include <hamlet/operator/backend.hpp>

#include <bitset>
#include <optional>

namespace hamlet::detail {

/// Bounds how far a smooth φ may overshoot its nodal values between the nodes.
template <Real T>
class SubcellBounds {
    using S = Element<T>;
    using At = NodePlace<T>;

public:
    HAMLET_SELDOM explicit SubcellBounds(NodeLoops<T>& loops)
        : loops_(loops), scales_(loops.mesh().dimension()) {
        for (std::size_t axis = 0; axis < scales_.size(); ++axis) {
            const Axis& along = loops.mesh().whole_axes()[axis];
            for (std::ptrdiff_t k = 0;
                 k < std::ssize(loops.mesh().axes()[axis].nodes()) && !along.is_uniform(); ++k) {
                const auto width = [&](std::ptrdiff_t cell) {
                    return width_of(along, loops.offset(axis) + k + cell - 2);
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

    /// The overshoot that is allowed. A parabola passes its nearest node by at most an eighth of
    /// its second difference. The default is twice that, for mixed terms and for the scheme's
    /// error.
    struct Allowance {
        bool is_tight = false; ///< Whether to allow only the parabola's own overshoot.
        /// An allowance that is granted in every step could accumulate. If this is set, the
        /// allowance is scaled by this factor along each axis, and withheld beside a kink along any
        /// axis.
        std::optional<PerAxis<double>> each_step{};
    };

    /// Sets `low` and `high`, unless they are null, to the least and the greatest that φ may be
    /// around each node.
    void bracket(const S* phi, S* low, S* high, const Allowance& allowance) {
        const bool tight = allowance.is_tight;
        const double penalty = allowance.each_step ? 0.25 : 0;
        for (std::size_t axis = 0; axis < scales_.size(); ++axis) {
            const S* lows = axis == 0 ? phi : low;
            const S* highs = axis == 0 ? phi : high;
            const double fraction =
                allowance.each_step ? 0.25 * (*allowance.each_step)[axis] : 0.25;
            const bool is_last = axis + 1 == scales_.size();
            loops_.each(phi, axis, [&](const At& at, const FivePoints<T>& v) HAMLET_INLINE_LAMBDA {
                const Differences near = differences(axis, at, v);
                const std::array<T, 3>& second = near.second;
                // Where the three second differences disagree in sign, φ has a kink, not a smooth
                // extremum.
                const T own = math::number_or(second[1], math::number_or(second[0], second[2]));
                const Interval<T> second_range =
                    hull(between(math::number_or(second[0], own), math::number_or(second[2], own)),
                         as_interval(own));
                const auto overshoot = [&](const T& second_difference) HAMLET_INLINE_LAMBDA {
                    const T most =
                        tight ? math::min(T(0.125) * second_difference,
                                          math::number_or(T(0.5) * near.slope * near.slope /
                                                              second_difference,
                                                          T(0.0)))
                              : as<T>(fraction) * second_difference;
                    return math::select(second_difference > T(0.0), most, T(0.0)) -
                           as<T>(penalty) * math::number_or(width(second_range), T(0.0));
                };
                if (low != nullptr) {
                    const T found = at[lows] - overshoot(second_range.lo);
                    at.set(low, is_last ? math::min(found, v[2]) : found);
                }
                if (high != nullptr) {
                    const T found = at[highs] + overshoot(-second_range.hi);
                    at.set(high, is_last ? math::max(found, v[2]) : found);
                }
            });
        }
    }

    /// The largest undivided second difference along some `axes`, on all ranks.
    double roughness(const S* phi, const std::bitset<most_axes>& axes) {
        for (std::size_t axis = 0; axis < scales_.size(); ++axis) {
            if (axes[axis]) {
                loops_.each(phi, axis,
                            [&](const At& at, const FivePoints<T>& v) HAMLET_INLINE_LAMBDA {
                                loops_.note(at, math::abs(differences(axis, at, v).second[1]));
                            });
            }
        }
        return loops_.mesh().ranks().greatest(std::max(0.0, loops_.take_range().hi));
    }

private:
    /// Undivided differences, in units of the node's wider cell.
    struct Differences {
        T slope;
        std::array<T, 3> second;
    };

    [[nodiscard]] HAMLET_INLINE Differences differences(std::size_t axis, const At& at,
                                                        const FivePoints<T>& v) const {
        const auto& scale = scales_[axis];
        const bool is_graded = !scale[0].empty();
        std::array<T, 4> first;
        std::array<T, 3> second;
        unroll<4>([&](auto k) HAMLET_INLINE_LAMBDA {
            first[k] = is_graded ? at.along(scale[k]) * (v[k + 1] - v[k]) : v[k + 1] - v[k];
        });
        unroll<3>([&](auto k) HAMLET_INLINE_LAMBDA {
            second[k] = is_graded ? at.along(scale[k + 4]) * (first[k + 1] - first[k])
                                  : first[k + 1] - first[k];
        });
        return {T(0.5) * (first[1] + first[2]), second};
    }

    NodeLoops<T>& loops_;
    /// For each node of a graded axis: the factors of four first differences and three second ones.
    std::vector<std::array<std::vector<S>, 7>> scales_;
};

} // namespace hamlet::detail
