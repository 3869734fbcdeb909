#pragma once

#include <hamlet/numeric/interval_math.hpp>
#include <hamlet/numeric/taylor.hpp>

// The slope of √Q for a quadratic Q, however it was spelled: any weighted, shifted or rotated norm.
namespace hamlet::detail {

/// Q = weight v² + rest, where v = δ_Axis + ... is linear and `rest` is free of δ_Axis.
template <Real T, class Rest>
struct CompletedSquare {
    T weight;
    Interval<T> v;
    Rest rest;
};

template <std::size_t Axis, Real T, Monomials Terms, std::size_t D>
HAMLET_INLINE auto complete_square(const Taylor<T, Terms>& q, const std::array<T, D>& radius) {
    const T weight = q.template coefficient<monomial(Axis, 2)>();
    const auto linear = cofactor<Axis, 1>(q);
    const auto shift = constant_polynomial(T(0.5) / weight) * linear;
    const auto rest = cofactor<Axis, 0>(q) + constant_polynomial(T(-0.5)) * shift * linear;
    const Interval<T> v = range_of(shift, radius) + Interval<T>{-radius[Axis], radius[Axis]};
    return CompletedSquare<T, decltype(rest)>{weight, v, rest};
}

/// An enclosure of a quadratic that stays at or above zero if the quadratic does so everywhere.
template <std::size_t Axis = 0, Real T, Monomials Terms, std::size_t D>
HAMLET_INLINE Interval<T> quadratic_range(const Taylor<T, Terms>& q,
                                          const std::array<T, D>& radius) {
    if constexpr (Terms.separable_cubic()) {
        return range_of(q, radius);
    } else if constexpr (Terms.degree_in(Axis) == 0) {
        return quadratic_range<Axis + 1>(q, radius);
    } else {
        const auto [weight, v, rest] = complete_square<Axis>(q, radius);
        const auto squares = weight * math::power<2>(v) + quadratic_range<Axis + 1>(rest, radius);
        return intersect(range_of(q, radius),
                         math::select(weight > T(0.0), squares, everything<T>()));
    }
}

/// With Q = weight v² + rest and g = weight v, ∂√Q/∂v = g √(weight / (g² + weight rest)). That is
/// monotone in g and in `rest`, and at most √weight in size.
template <Real T>
class QuadraticRootSlope {
public:
    /// `rest` may fall `noise` below zero and still count as a sum of squares. If it `is_sure` to
    /// be one, a device's kernel needs no code for the other case.
    HAMLET_INLINE QuadraticRootSlope(const T& weight, const Interval<T>& g, const Interval<T>& rest,
                                     const T& noise, bool is_sure = false)
        : weight_(weight),
          g_(g), rest_{weight * math::max(rest.lo, T(0.0)), weight * math::max(rest.hi, T(0.0))},
          proven_(is_sure ? weight > T(0.0) : weight > T(0.0) && rest.lo >= -noise) {}

    /// The lanes in which Q is a sum of squares. In the others, no bound is known.
    [[nodiscard]] HAMLET_INLINE Mask<T> proven() const { return proven_; }

    [[nodiscard]] HAMLET_INLINE Interval<T> range() const {
        return math::select(proven_, Interval<T>{-upper_end(-g_), upper_end(g_)}, everything<T>());
    }

    /// The magnitude of `range` where `proven`, for half the work.
    [[nodiscard]] HAMLET_INLINE T size() const {
        return size_at(math::abs(g_).hi, rest_.lo, math::select(rest_.hi > T(0.0), T(0.0), T(1.0)));
    }

    /// The lanes that are `proven`, and whose box does not lie on the tip of the cone.
    [[nodiscard]] HAMLET_INLINE Mask<T> is_regular() const {
        return proven_ && squared_cosine(math::abs(g_).hi, rest_.lo) >= T(0.0);
    }

    /// The `size` in the lanes where `is_regular` holds.
    [[nodiscard]] HAMLET_INLINE T regular_size() const {
        return math::sqrt(weight_ * squared_cosine(math::abs(g_).hi, rest_.lo));
    }

private:
    HAMLET_INLINE static T squared_cosine(const T& g, const T& rest) {
        return g * g / (g * g + rest);
    }

    /// On the tip of the cone, g² / (g² + rest) is 0/0, and `at_tip` replaces it.
    [[nodiscard]] HAMLET_INLINE T size_at(const T& g, const T& rest, const T& at_tip) const {
        return math::sqrt(weight_ * math::number_or(squared_cosine(g, rest), at_tip));
    }

    [[nodiscard]] HAMLET_INLINE T upper_end(const Interval<T>& g) const {
        const T zero(0.0);
        const T size = size_at(g.hi, math::select(g.hi > zero, rest_.lo, rest_.hi),
                               math::select(g.lo < zero, zero, T(1.0)));
        return math::select(g.hi < zero, -size, size);
    }

    T weight_;
    Interval<T> g_;
    Interval<T> rest_;
    Mask<T> proven_;
};

template <std::size_t Axis, Real T, Monomials Terms, std::size_t D>
HAMLET_INLINE QuadraticRootSlope<T> quadratic_root_slope(const Taylor<T, Terms>& q,
                                                         const std::array<T, D>& radius) {
    const auto square = complete_square<Axis>(q, radius);
    const Interval<T> rest = quadratic_range(square.rest, radius);
    // Completing the square cancels, which can leave a true zero just below zero.
    const T noise = as<T>(is_single<T> ? 1e-5 : 1e-12) *
                    (square.weight * math::power<2>(square.v).hi + math::abs(rest.hi));
    return {square.weight, square.weight * square.v, rest, noise};
}

} // namespace hamlet::detail
