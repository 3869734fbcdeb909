#pragma once

#include <hamlet/expression/subdivide.hpp>
#include <hamlet/grid/mesh.hpp>

#include <algorithm>
#include <cmath>
#include <vector>

namespace hamlet::detail {

/// A change that does not oscillate is resolved as if it spanned at most this many radians in a
/// run. Faster changes are stiff and soon over, so they shorten the steps only when stability needs
/// it.
inline constexpr double resolved_radians = 8;

/// How fast H changes through its explicit dependence on t. Wave speeds do not show this: sin(t) p
/// has no speed at t = 0, π and 2π, which could be the three stage times of one step.
///
/// It looks at each largest part g(x, t) of H, and takes max |∂g/∂t| in a window of time over
/// max |g| in the whole run. Bounds work on slopes, so x and t are renamed to slopes first.
template <Scalar H, std::size_t D>
class TimeScale {
public:
    TimeScale(H h, const Mesh& mesh, double start, double end)
        : h_(std::move(h)), moving_jump_(resolved_radians / std::abs(end - start)) {
        for (std::size_t axis = 0; axis < D; ++axis) {
            box_.set(axis, mesh.extent(axis));
        }
        box_.set(D, between(start, end));
        for_each_part(h_, [&]<class G>(const G& g) {
            if constexpr (Scalar<G>) {
                sizes_.push_back(largest_magnitude<pieces_once>(renamed(g), box_));
            }
        });
        // A quiet window next to a pulse still needs steps that are short beside the run.
        least_ = std::min((*this)(start, end), moving_jump_);
    }

    /// In radians per unit of time. Infinite if H jumps everywhere at once within the window.
    double operator()(double from, double to) const {
        Box<double, D + 1> window = box_;
        window.set(D, between(from, to));
        double fastest = least_;
        std::size_t part = 0;
        for_each_part(h_, [&]<class G>(const G& g) {
            fastest = std::max(fastest, jumps(g, window));
            if constexpr (Scalar<G>) {
                const double change =
                    largest_magnitude<pieces_a_step>(wave_speed<D>(renamed(g)), window);
                const double ratio = change == 0 ? 0 : change / sizes_[part];
                const bool singular_in_space =
                    depends_on<G>(leaf::coordinates) && !std::isfinite(ratio);
                fastest = std::max(
                    fastest, singular_in_space || std::isinf(sizes_[part]) ? moving_jump_ : ratio);
                ++part;
            }
        });
        return fastest;
    }

private:
    /// The pieces into which a box is subdivided, for a bound that is found once a run, and for one
    /// that is found at every step.
    static constexpr std::size_t pieces_once = 1000;
    static constexpr std::size_t pieces_a_step = 8;

    template <Expression E>
    static void for_each_part(const E& e, const auto& visit) {
        if constexpr (depends_on<E>(leaf::time) && !depends_on<E>(leaf::solution | leaf::inputs) &&
                      !has_minimum<E>) {
            visit(e);
        } else if constexpr (depends_on<E>(leaf::time)) {
            unroll<E::arity>([&](auto i) { for_each_part(operand<i>(e), visit); });
        }
    }

    static auto renamed(const Expression auto& e) {
        return map_leaves<leaf::coordinates | leaf::time>(e, []<class V>(V /*leaf*/) {
            constexpr std::size_t axis = std::same_as<V, Time> ? D : axis_of<V>;
            return Slope<axis>{};
        });
    }

    /// The frequency that the jumps of `where`, `sign` and `atan2` call for, if they can switch
    /// within the window. Derivatives do not show those jumps.
    template <Expression E>
    [[nodiscard]] double jumps(const E& e, const Box<double, D + 1>& window) const {
        bool flips = false;
        double inner = 0;
        if constexpr (Compound<E> && depends_on<E>(leaf::time)) {
            if constexpr (Condition<E>) {
                const auto outcome = enclose(renamed(e), window);
                flips = outcome.can_hold && outcome.can_fail;
            } else if constexpr (NodeOf<E, Sign>) {
                flips = width(enclose(renamed(e), window)) > 0;
            } else if constexpr (NodeOf<E, Atan2>) {
                flips = width(enclose(renamed(e), window)) >= 2 * std::numbers::pi;
            }
            unroll<E::arity>(
                [&](auto i) { inner = std::max(inner, jumps(operand<i>(e), window)); });
        }
        const double own = depends_on<E>(leaf::coordinates) ? moving_jump_ : infinity;
        return std::max(inner, flips ? own : 0);
    }

    H h_;
    /// The frequency that is used for a jump or a pole that moves through the grid, and so cannot
    /// be avoided by any step.
    double moving_jump_;
    double least_ = 0;
    Box<double, D + 1> box_{};
    std::vector<double> sizes_;
};

} // namespace hamlet::detail
