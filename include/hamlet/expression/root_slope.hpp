#pragma once

#include <hamlet/expression/enclose.hpp>
#include <hamlet/numeric/control_flow.hpp>

#include <cmath>

// Bounds the slope of S^r where S can vanish, as under a norm. The chain rule's r S^(r-1) S′ is
// 0/0 there, and plain interval arithmetic makes it infinite.
namespace hamlet::detail {

// The next two functions are called for every axis and every term of a sum. They are kept out of
// line because inlining them makes compilation slow.
template <Scalar E, Real T, std::size_t D>
[[gnu::noinline]] Interval<T> enclose_part(const E& e, const Box<T, D>& box) {
    return enclose(e, box);
}

template <std::size_t Axis>
[[gnu::noinline]] auto quadratic_root_range(const auto& terms, const auto& radius) {
    return quadratic_root_slope<Axis>(terms, radius).range();
}

/// ∂(S^r)/∂p_Axis over a box, for 0 < r < 1, from the structure of S.
template <std::size_t Axis, Real T, std::size_t D>
struct RootOfSum {
    const Box<T, D>& box;
    double r;

    template <Scalar S>
    [[nodiscard]] Interval<T> slope(const S& s) const {
        if constexpr (!depends_on<S>(leaf::slope(Axis))) {
            return as_interval(T(0.0));
        } else {
            Interval<T> best = intersect(everything<T>(), by_structure(s));
            if constexpr (Quadratic<S>) {
                // S^r = (√S)^(2r)
                const auto root = quadratic_root_range<Axis>(taylor(s, box.centre), box.radius);
                const auto rest = math::power(math::sqrt(enclose_part(s, box)), 2 * r - 1);
                best = intersect(best, as<T>(2 * r) * (rest * root));
            }
            return best;
        }
    }

private:
    template <Scalar S>
    [[nodiscard]] Interval<T> by_structure(const S& s) const {
        if constexpr (NodeOf<S, Add>) {
            return of_sum(operand<0>(s), operand<1>(s));
        } else if constexpr (NodeOf<S, Multiply>) {
            return of_product(operand<0>(s), operand<1>(s));
        } else if constexpr (AnyPower<S>) {
            return of_power(operand<0>(s), s.op.exponent);
        } else {
            return of_power(s, 1);
        }
    }

    /// (|v|^(m r))′ = m r |v|^(m r - 1) sign(v) v′
    [[nodiscard]] Interval<T> of_power(const Scalar auto& v, double m) const {
        const double excess = std::abs(m * r - 1) < 1e-14 ? 0 : m * r - 1;
        const Interval<T> range = enclose_part(v, box);
        return as<T>(m * r) * (math::power(math::abs(range), excess) *
                               (math::sign(range) * enclose_part(wave_speed<Axis>(v), box)));
    }

    template <Scalar A, Scalar B>
    [[nodiscard]] Interval<T> of_product(const A& a, const B& b) const {
        if (same(a, b)) {
            return of_power(a, 2);
        }
        const Interval<T> left = enclose_part(a, box);
        const Interval<T> right = enclose_part(b, box);
        return if_nonnegative(left, right,
                              math::power(left, r) * slope(b) + math::power(right, r) * slope(a));
    }

    /// ((A + B)^r)′ = (A^r)′ (A / (A + B))^(1-r) + (B^r)′ (B / (A + B))^(1-r). By Hölder's
    /// inequality its size is at most the 1/r-norm of the two slopes.
    [[nodiscard]] Interval<T> of_sum(const Scalar auto& a, const Scalar auto& b) const {
        const Interval<T> left = enclose_part(a, box);
        const Interval<T> right = enclose_part(b, box);
        const Interval<T> from_a = slope(a);
        const Interval<T> from_b = slope(b);
        const T limit = math::power(
            math::power(magnitude(from_a), 1 / r) + math::power(magnitude(from_b), 1 / r), r);
        const Interval<T> sum = from_a * weight(left, right) + from_b * weight(right, left);
        return if_nonnegative(left, right, intersect(sum, {-limit, limit}));
    }

    /// The range of (A / (A + B))^(1-r), for A in `part` and B in `other`.
    [[nodiscard]] Interval<T> weight(const Interval<T>& part, const Interval<T>& other) const {
        const Interval<T> ratio{math::number_or(part.lo / (part.lo + other.hi), T(0.0)),
                                math::number_or(part.hi / (part.hi + other.lo), T(1.0))};
        return math::power(ratio, 1 - r);
    }

    static Interval<T> if_nonnegative(const Interval<T>& a, const Interval<T>& b,
                                      const Interval<T>& result) {
        return math::select(a.lo >= T(0.0) && b.lo >= T(0.0), result, everything<T>());
    }
};

/// Encloses the derivative of any root or real power. The arguments are passed by value, so that
/// the caller's own copies can stay in registers.
template <MarkedRoot E, Real T, std::size_t D>
[[gnu::noinline]] Interval<T> enclose_any_root_slope(const E e, const Box<T, D> box) {
    const auto& power = operand<1>(e);
    const double r = power.op.exponent;
    const Interval<T> formula = enclose_part(operand<0>(e), box);
    if (!(r > 0 && r < 1)) {
        return formula;
    }
    const Interval<T> structure =
        RootOfSum<E::operation::axis, T, D>{box, r}.slope(operand<0>(power));
    // If S = 0 on the whole box, as at the tip of a cone, the chain rule's 0/0 is enclosed as 0.
    // That is wrong, so the bound from the structure of S is used alone.
    const auto on_tip = enclose_part(operand<0>(power), box).hi <= T(0.0);
    return math::select(on_tip && magnitude(structure) < T(infinity), structure,
                        intersect(structure, formula));
}

/// The derivative of the square root of a quadratic. This is the common case, so it is inlined.
template <class E>
concept QuadraticRoot = MarkedRoot<E> && NodeOf<OperandType<1, E>, Sqrt> &&
    Quadratic<OperandType<0, OperandType<1, E>>>;

/// `e` with zero for each square that holds the slope along `Axis`.
template <std::size_t Axis, Scalar E>
HAMLET_INLINE auto without_square(const E& e) {
    if constexpr (!depends_on<E>(leaf::slope(Axis))) {
        return e;
    } else if constexpr (NodeOf<E, Power<2>>) {
        return Zero{};
    } else {
        return map_operands(e, [](const auto& part) { return without_square<Axis>(part); });
    }
}

template <QuadraticRoot E, Real T, std::size_t D>
HAMLET_INLINE QuadraticRootSlope<T> quadratic_root_slope(const E& e, const Box<T, D>& box) {
    constexpr std::size_t axis = E::operation::axis;
    using Q = OperandType<0, OperandType<1, E>>;
    const Q& q = operand<0>(operand<1>(e));
    if constexpr (single_use<Q> && terms_of<Q>.separable_cubic() &&
                  terms_of<Q>.degree_in(axis) == 2) {
        // The slope occurs in one square only, so there is no need to complete the square.
        const auto g = 0.5 * wave_speed<axis>(q);
        const auto rest = without_square<axis>(q);
        return {evaluate(wave_speed<axis>(g), box.centre), enclose(g, box), enclose(rest, box),
                T(0.0), OnDevice<T> && is_nonnegative<std::remove_const_t<decltype(rest)>>()};
    } else {
        return quadratic_root_slope<axis>(taylor(q, box.centre), box.radius);
    }
}

template <MarkedRoot E, Real T, std::size_t D>
HAMLET_INLINE Interval<T> enclose_root_slope(const E& e, const Box<T, D>& box) {
    if constexpr (QuadraticRoot<E>) {
        const auto slope = quadratic_root_slope(e, box);
        return unless_rare(slope.proven(), slope.range(),
                           [&]() HAMLET_INLINE_LAMBDA { return enclose_any_root_slope(e, box); });
    } else {
        return enclose_any_root_slope(e, box);
    }
}

/// Whether `E` is a function of the slopes times one that is free of them.
template <Scalar E>
inline constexpr bool is_multiple = false;

template <SlopeFree Factor, Scalar E>
inline constexpr bool is_multiple<Node<Multiply, Factor, E>> = !SlopeFree<E>;

/// A wave speed whose range is undefined only where H is undefined, so that it needs no separate
/// test for NaN.
template <class E>
concept FiniteWithH = Polynomial<E> || piecewise_constant<E>;

/// An upper bound on |e| over the box, for a wave speed `e`. It is `magnitude(enclose(e, box))`,
/// but skips the work on signs that cannot affect the result.
template <Scalar E, Real T, std::size_t D>
HAMLET_INLINE T magnitude_over(const E& e, const Box<T, D>& box) {
    if constexpr (QuadraticRoot<E>) {
        const auto slope = quadratic_root_slope(e, box);
        if (math::all(slope.is_regular())) [[likely]] {
            return slope.regular_size();
        }
        return unless_rare(slope.proven(), slope.size(), [&]() HAMLET_INLINE_LAMBDA {
            return magnitude(enclose_any_root_slope(e, box));
        });
    } else if constexpr (is_multiple<E>) {
        const T size =
            math::abs(evaluate(operand<0>(e), box.centre)) * magnitude_over(operand<1>(e), box);
        // As for intervals, zero times infinity is zero.
        return FiniteWithH<E> ? size : math::number_or_zero(size);
    } else if constexpr (FiniteWithH<E>) {
        return math::abs(enclose(e, box)).hi;
    } else {
        return magnitude(enclose(e, box));
    }
}

} // namespace hamlet::detail
