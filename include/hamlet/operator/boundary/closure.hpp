#pragma once

#include <hamlet/numeric/interval.hpp>
#include <hamlet/numeric/linear_system.hpp>
#include <hamlet/scheme/operators/diffusion.hpp>
#include <hamlet/scheme/operators/plan.hpp>
#include <hamlet/scheme/quadrature/cell.hpp>
#include <hamlet/scheme/quadrature/line_nodes.hpp>
#include <hamlet/scheme/weights/filter.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <vector>

// At a bounded end, φ is continued by a polynomial. A sweep that starts there takes the value that
// its chain of operators has on that polynomial, which is the modified partial sum of [CSY],
// section 2.4.2.
namespace hamlet::detail {

/// The positions of one ghost node and the five nodes before it, as the factors that
/// `Continuation::extrapolate` needs.
struct GhostRule {
    std::array<std::ptrdiff_t, 6> offset; ///< Inwards from the ghost.
    double width;
    double span; ///< The width of the ghost's cell plus that of the next.
    std::array<double, 4> per_width;
    std::array<double, 3> per_span;
    std::array<double, 2> lever;
};

using GhostRules = std::array<GhostRule, ghost_count>;

/// The rules for ghost cells whose widths mirror those of the cells between these nodes.
inline GhostRules mirrored_ghosts(const EndNodes& nodes) {
    const auto& depth = nodes.depth;
    GhostRules rules{};
    for (std::size_t g = 1; g <= ghost_count; ++g) {
        const auto x = [&](std::size_t k) { return k < g ? -depth[g - k] : depth[k - g]; };
        const auto centre = [&](std::size_t k) { return x(k) + x(k + 1) + x(k + 2); };
        GhostRule& rule = rules[g - 1] = {{}, x(1) - x(0), x(2) - x(0), {}, {}, {}};
        for (std::size_t k = 1; k <= 5; ++k) {
            rule.offset[k] = static_cast<std::ptrdiff_t>(k < g ? k : g + nodes.index[k - g]);
        }
        for (std::size_t k = 1; k <= 4; ++k) {
            rule.per_width[k - 1] = 1 / (x(k + 1) - x(k));
        }
        for (std::size_t k = 1; k <= 3; ++k) {
            rule.per_span[k - 1] = 1 / (x(k + 2) - x(k));
        }
        for (std::size_t k = 1; k <= 2; ++k) {
            rule.lever[k - 1] = (centre(k) - centre(0)) / (centre(k + 1) - centre(k));
        }
    }
    return rules;
}

/// The polynomial that continues φ past one end of a line.
template <Real T>
struct Continuation {
    std::array<T, 3> derivative{}; ///< φ⁽ᵐ⁾ / αᵐ for m = 1, 2, 3, along the inward direction.
    Mask<T> straight = T(1.0) < T(0.0); ///< Whether the polynomial, and so every ghost, is a line.
    /// Whether data fixes the slope alone. That anchors the ghosts, so they can be of higher order.
    Mask<T> is_anchored = T(1.0) < T(0.0);
    T excess = T(0.0); ///< The part of D_R φ due to the end node's departure from the polynomial.

    /// The start value of a sweep at this end, from the value of its source and the series of both.
    /// The part of the source that the polynomial does not explain passes through unchanged, as
    /// short waves do in the interior. Without it, the D_0 term would not damp a spike on the end
    /// node.
    [[nodiscard]] T start(int direction, const Series& sweep, const Series& source,
                          const T& source_value) const {
        const auto on_polynomial = [&](const Series& series) {
            return as<T>(direction * series[1]) * derivative[0] + as<T>(series[2]) * derivative[1] +
                   as<T>(direction * series[3]) * derivative[2];
        };
        const bool of_phi = source[0] != 0;
        return on_polynomial(sweep) + (of_phi ? excess : source_value - on_polynomial(source));
    }

    /// How much a field of the polynomial rises from the end to `out` / α beyond it. `inward` is 1
    /// at the low end and -1 at the high end.
    [[nodiscard]] T rise(const Series& series, int inward, const T& out) const {
        const auto [a1, a2, a3] = derivative;
        const T of_third = -out * a3;
        const T of_second = -out * (a2 + T(0.5) * of_third);
        const T of_first = -out * (a1 - T(0.5) * out * (a2 + as<T>(1.0 / 3) * of_third));
        return as<T>(series[0]) * of_first + as<T>(inward * series[1]) * of_second +
               as<T>(series[2]) * of_third;
    }

    /// A ghost value from the five values before it, v(1) to v(5), at the rule's offsets. Its
    /// second difference is the minmod of two linear extrapolations: from the nearest two second
    /// differences, and from the next two. That is exact for a cubic, and does not make a kink or a
    /// spike at the end look smooth. At an anchored end it is corrected towards the quartic through
    /// all five values, by at most a half.
    [[nodiscard]] HAMLET_INLINE T extrapolate(const GhostRule& rule, const auto& v) const {
        std::array<T, 4> slope;
        unroll<4>([&](auto k) HAMLET_INLINE_LAMBDA {
            slope[k] = as<T>(rule.per_width[k]) * (v(k + 1) - v(k + 2));
        });
        const auto second = [&](std::size_t k) HAMLET_INLINE_LAMBDA {
            return as<T>(rule.per_span[k]) * (slope[k] - slope[k + 1]);
        };
        const auto from = [&](std::size_t k) HAMLET_INLINE_LAMBDA {
            return second(k) + as<T>(rule.lever[k]) * (second(k) - second(k + 1));
        };
        const Interval<T> both = between(from(0), from(1));
        T smaller = math::max(both.lo, math::min(both.hi, T(0.0)));
        if (math::any(is_anchored)) [[unlikely]] {
            const T most = math::select(is_anchored, T(0.5) * math::abs(smaller), T(0.0));
            const T quartic = T(1.5) * from(0) - T(0.5) * from(1);
            smaller += math::clamp(quartic - smaller, -most, most);
        }
        return v(1) + as<T>(rule.width) *
                          (slope[0] + as<T>(rule.span) * math::select(straight, T(0.0), smaller));
    }
};

/// What is known at one end of a line before its values are read.
template <Real T>
struct EndState {
    Mask<T> entering;  ///< Waves come in, and no data says what they bring.
    Interval<T> rises; ///< The differences, inwards across a cell, that may then come in.
    Mask<T> knows_slope;
    Mask<T> knows_all;
    std::array<T, 3> derivative; ///< Those that are known, scaled as in a `Continuation`.
    /// The end value less the polynomial's. It is zero except on a segment.
    T departure;
    Reflection<T> reflection;
};

/// The weight, from 0 to 1, to give a fitted cubic whose last term is `ratio` times the one before.
/// Up to a ratio of 1/4 its terms decay as those of a smooth φ do. From 1/2 on they do not, as at a
/// kink.
template <Real T>
HAMLET_INLINE T trust_in_cubic(const T& ratio) {
    return math::select(ratio < T(0.5), math::min(T(1.0), T(2.0) - T(4.0) * ratio), T(0.0));
}

/// Completes the continuation at one end from the line's own values.
///
/// Where waves leave, it is the cubic through the end value whose residual has zero moments against
/// the kernel. It thus agrees with what the sweeps from the other end find on arrival. One-sided
/// differences would multiply noise by ν⁻ᵐ. If the cubic's terms do not decay, or the last cells
/// are rough, φ is not smooth over the kernel's width, and a line fitted in the same way replaces
/// the cubic.
///
/// Where waves enter and no data says what they bring, extrapolated curvature would grow like t³.
/// The end cell's slope is held.
class EndFit {
public:
    EndFit() = default;
    EndFit(std::size_t nodes, const EndNodes& last)
        : weights_(nodes), rounded_(nodes), last_(last) {}

    [[gnu::noinline]] void prepare(double alpha, const Depths& depth) {
        const double cell = last_.depth[4] / 4;
        constexpr double fewest_cells_wide = 2; // The fit must be wider than a captured shock.
        const double rate = std::min(alpha, 1 / (fewest_cells_wide * cell));
        // The unit of length only keeps the system well conditioned.
        const double unit = std::max(rate, 3 / depth.back());
        count_ = depth.within(kernel_reach / rate);
        per_nu_ = 1 / (alpha * depth[1]);
        width_ = alpha / rate;
        smooth_spread_ = alpha * cell < wide_nu ? 0 : 0.5;
        third_scale_ = 2 * alpha * cell;

        Matrix<3> moments{};
        for (std::size_t j = 1; j < count_; ++j) {
            const double x = unit * depth[j];
            const double kernel = std::exp(-rate * depth[j]) * (depth[j] - depth[j - 1]) / cell;
            const std::array taylor{x, x * x / 2, x * x * x / 6};
            weights_[j] = {kernel, kernel * x, kernel * x * x, 0};
            for (std::size_t k = 0; k < 9; ++k) {
                moments[k / 3][k % 3] += weights_[j][k / 3] * taylor[k % 3];
            }
        }
        const double ratio = unit / alpha;
        for (auto& weight : std::span(weights_).first(count_)) {
            const auto cubic = solve_linear(moments, {weight[0], weight[1], weight[2]});
            weight = {cubic[0] * ratio, cubic[1] * ratio * ratio, cubic[2] * math::power<3>(ratio),
                      weight[0] / moments[0][0] * ratio};
        }
        for (std::size_t k = 0; k < 4 * count_; ++k) {
            rounded_[k / 4][k % 4] = as<float>(weights_[k / 4][k % 4]);
        }
        for (std::size_t k = 0; k < 6; ++k) {
            const auto x = std::span(last_.depth).subspan(k / 3, 4);
            double& weight = third_weights_[k / 3][k % 3] = 12 * cell / (alpha * alpha);
            for (std::size_t j = 0; j < 4; ++j) {
                weight /= j == k % 3 + 1 ? 1 : x[k % 3 + 1] - x[j];
            }
        }
    }

    /// The number of nodes that the fit reads.
    [[nodiscard]] std::size_t reach() const { return std::max(count_, last_.index[4] + 1); }

    /// The four weights of each node that `moments` reads, one node after another.
    template <Floating S>
    [[nodiscard]] std::span<const S> weights() const {
        return {weights_in(S{})->data(), 4 * count_};
    }

    /// `value(j)` is φ at the j-th node from the end.
    template <Real T>
    [[nodiscard]] HAMLET_INLINE Continuation<T> operator()(const auto& value,
                                                           const EndState<T>& state) const {
        const T end = value(0);
        const auto rise = [&](std::size_t j) HAMLET_INLINE_LAMBDA { return value(j) - end; };
        const bool is_idle = math::all(state.entering || state.knows_all);
        return with(moments<T>(rise, 1, is_idle ? 0 : count_), value, state);
    }

    /// The contribution of nodes `first` to `past` - 1 to the cubic's three coefficients and the
    /// line's slope. It is linear, so the contributions of several ranges add up.
    template <Real T>
    [[nodiscard]] HAMLET_INLINE std::array<T, 4> moments(const auto& rise, std::size_t first,
                                                         std::size_t past) const {
        using Sums = std::array<T, 4>;
        const auto* weights = weights_in(Element<T>{});
        const auto add = [&](Sums& sums, std::size_t j) HAMLET_INLINE_LAMBDA {
            const T own = rise(j);
            unroll<4>([&](auto m)
                          HAMLET_INLINE_LAMBDA { sums[m] = sums[m] + T(weights[j][m]) * own; });
        };
        // Two accumulators halve the chain of dependent additions.
        Sums fit{T(0.0), T(0.0), T(0.0), T(0.0)};
        Sums others = fit;
        const std::size_t last = std::min(past, count_);
        std::size_t j = first;
        for (; j + 1 < last; j += 2) {
            add(fit, j);
            add(others, j + 1);
        }
        if (j < last) {
            add(fit, j);
        }
        return {fit[0] + others[0], fit[1] + others[1], fit[2] + others[2], fit[3] + others[3]};
    }

    /// The continuation, given the `moments` of all nodes.
    template <Real T>
    [[nodiscard]] HAMLET_INLINE Continuation<T> with(const std::array<T, 4>& fit, const auto& value,
                                                     const EndState<T>& state) const {
        const Mask<T> entering = state.entering;
        const T end = value(0);
        // The smoothness test compares third derivatives, from the fit and from the last cells,
        // with the fit's second derivative.
        const auto third = [&](std::size_t j) HAMLET_INLINE_LAMBDA {
            const auto term = [&](std::size_t k) HAMLET_INLINE_LAMBDA {
                return as<T>(third_weights_[j][k]) *
                       (value(last_.index[j + k + 1]) - value(last_.index[j]));
            };
            return term(0) + term(1) + term(2);
        };
        const Interval<T> of_cells = between(third(0), third(1));
        const Interval<T> thirds = hull(of_cells, as_interval(as<T>(third_scale_) * fit[2]));
        const Interval<T> sizes = math::abs(of_cells);
        const T beside_second =
            math::max(as<T>(width_) * math::abs(fit[2]), sizes.hi) / math::abs(fit[1]);
        // At an inflection the second derivative vanishes, so the test also passes if the three
        // third derivatives agree.
        const T spread = width(thirds) / math::abs(thirds).hi;
        const T roughness = math::select(spread < beside_second, spread, beside_second);
        T trust = math::select(entering, T(0.0), trust_in_cubic(roughness));
        // Under a wide kernel, the last cells' third differences multiply rounding errors by ν⁻³.
        // A trust that has a few levels does not pass those on.
        trust = math::select(as<T>(smooth_spread_) > T(0.0), trust, quantised(trust));
        // On a coarse grid the fit can fail at an inflection that the last cells resolve. Straight
        // ghosts would then make those rough, and so keep themselves in use.
        const Mask<T> cells_are_smooth =
            width(of_cells) < as<T>(smooth_spread_) * sizes.hi && math::opposite(entering);
        const T held =
            as<T>(per_nu_) * math::max(state.rises.lo, math::min(state.rises.hi, value(1) - end));
        const T line = math::select(entering, held, fit[3]);
        return {
            {math::select(state.knows_slope, state.derivative[0], line + trust * (fit[0] - line)),
             math::select(state.knows_all, state.derivative[1], trust * fit[1]),
             math::select(state.knows_all, state.derivative[2], trust * fit[2])},
            trust == T(0.0) && math::opposite(state.knows_all || cells_are_smooth),
            state.knows_slope && math::opposite(state.knows_all)};
    }

private:
    [[nodiscard]] const auto* weights_in(double /*precision*/) const { return weights_.data(); }
    [[nodiscard]] const auto* weights_in(float /*precision*/) const { return rounded_.data(); }

    BufferOf<std::array<double, 4>> weights_; ///< For the cubic's three terms and the line's.
    BufferOf<std::array<float, 4>> rounded_;
    EndNodes last_{};
    std::size_t count_ = 0;
    /// The weights for 2 h φ‴ / α² on the last cells.
    std::array<std::array<double, 3>, 2> third_weights_{};
    double third_scale_ = 0; ///< Converts the fit's φ‴ / α³ to 2 h φ‴ / α².
    double per_nu_ = 0;
    double width_ = 0; ///< The fit's width, in units of 1/α.
    /// The last cells count as smooth if their third derivatives differ by under this fraction. It
    /// is 0 under a wide kernel, which would multiply the effect of rounding on that choice.
    double smooth_spread_ = 0;
};

} // namespace hamlet::detail
