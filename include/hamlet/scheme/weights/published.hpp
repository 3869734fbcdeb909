#pragma once

#include <hamlet/scheme/scheme.hpp>

#include <algorithm>

// The WENO weights and filters of [CSY] and [CGJ], without Hamlet's corrections.
namespace hamlet {
namespace detail {

/// The papers' ε = 10⁻⁶, converted to the units of the `power`-th power of a difference of the
/// scaled φ. The clamp only keeps products of five such terms within range.
template <Real T>
HAMLET_INLINE T published_epsilon(const CellOf<T>& cell, int power) {
    using W = LaneWide<T>;
    return as<T>(math::clamp<W>(weno_epsilon * cell.scale * (power == 2 ? cell.scale : 1),
                                is_single<T> ? 1e-7 : 1e-50, is_single<T> ? 1e3 : 1e50));
}

struct PaperWeights {
    static constexpr std::string_view name = "the paper's";
    static constexpr bool unguarded = true;

    template <Real T>
    HAMLET_INLINE std::array<T, 3> operator()(const auto& stencil, const CellOf<T>& cell) const {
        return paper_nonlinear_weights(stencil, published_epsilon(cell, 2), T(1.0));
    }
};

/// σ = μ(2θ²), with θ = (min_r (|D¹_r| + |D²_r|) + ε) / (max_r (|D¹_r| + |D²_r|) + ε): [CSY],
/// equations (3.24) and (3.25).
struct PaperFilter {
    static constexpr std::string_view name = "the paper's";

    template <Real T>
    HAMLET_INLINE T operator()(const auto& stencil, const CellOf<T>& cell) const {
        const Interval<T> sizes = derivative_sizes(stencil);
        const T epsilon = published_epsilon(cell, 1);
        const T theta = (sizes.lo + epsilon) / (sizes.hi + epsilon);
        return spline_ramp(T(2.0) * theta * theta);
    }
};

struct EarlierWeights {
    static constexpr std::string_view name = "Jiang and Shu's";
    static constexpr bool unguarded = true;

    template <Real T>
    HAMLET_INLINE std::array<T, 3> operator()(const auto& stencil, const CellOf<T>& cell) const {
        return jiang_shu_weights(stencil, published_epsilon(cell, 2));
    }
};

/// ξ = (1 + τ² / (ε + max(β_0, β_2))²) / (1 + τ² / (ε + min(β_0, β_2))²), with τ = |β_0 - β_2|.
/// σ is the lesser ξ of the two cells at a node.
struct EarlierFilter {
    static constexpr std::string_view name = "that of Christlieb, Guo and Jiang";
    static constexpr bool looks_ahead = true;

    template <Real T>
    HAMLET_INLINE T operator()(const auto& stencil, const CellOf<T>& cell) const {
        const Interval<T> beta =
            between(smoothness_indicator(stencil, 0), smoothness_indicator(stencil, 2));
        const T epsilon = published_epsilon(cell, 2);
        return (T(1.0) + math::power<2>(width(beta) / (epsilon + beta.hi))) /
               (T(1.0) + math::power<2>(width(beta) / (epsilon + beta.lo)));
    }
};

} // namespace detail

inline constexpr detail::PaperWeights paper_weights{};     ///< The weights of `paper_scheme`.
inline constexpr detail::PaperFilter paper_filter{};       ///< The filter of `paper_scheme`.
inline constexpr detail::EarlierWeights earlier_weights{}; ///< The weights of `earlier_scheme`.
inline constexpr detail::EarlierFilter earlier_filter{};   ///< The filter of `earlier_scheme`.

/// The scheme of Christlieb, Sands and Yang, [CSY], as its text has it: λh = 1, ε = 10⁻⁶, its
/// filter, and its mapping of nonuniform axes. It can miss the viscosity solution, and blow up at
/// large steps.
template <int Order = 3>
constexpr auto paper_scheme() {
    return kernel<Order>().with(paper_weights).with(paper_filter).tension(1).mapped();
}

/// The scheme of Christlieb, Guo and Jiang, [CGJ] (arXiv 1802.00536), with which [CSY] compares:
/// polynomial WENO with the weights of Jiang and Shu (1996), and a filter made from the same
/// smoothness indicators.
template <int Order = 3>
constexpr auto earlier_scheme() {
    return kernel<Order>().with(earlier_weights).with(earlier_filter);
}

} // namespace hamlet
