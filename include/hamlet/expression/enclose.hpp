#pragma once

#include <hamlet/expression/polynomial.hpp>
#include <hamlet/numeric/quadratic_root.hpp>

#include <bit>

namespace hamlet::detail {

/// A range for each slope. All other leaves keep their value at `centre`.
template <Real T, std::size_t D>
struct Box {
    Point<T, D> centre;
    std::array<Interval<T>, D> slope;
    std::array<T, D> radius;

    HAMLET_INLINE void set(std::size_t axis, const Interval<T>& range) {
        slope[axis] = range;
        centre.slope[axis] = midpoint(range);
        radius[axis] = T(0.5) * width(range);
    }
};

template <Real T, std::size_t D>
Box<double, D> lane_of(const Box<T, D>& all, std::size_t lane) {
    Box<double, D> one{
        {{}, lane_of(all.centre.time, lane), lane_of(all.centre.phi, lane), {}, all.centre.index},
        {},
        {}};
    one.centre.index[D - 1] += lane;
    one.centre.curvature = lane_of(all.centre.curvature, lane);
    std::ranges::transform(all.centre.mixed, one.centre.mixed.begin(),
                           [=](const T& entry) { return lane_of(entry, lane); });
    for (std::size_t axis = 0; axis < D; ++axis) {
        one.centre.position[axis] = lane_of(all.centre.position[axis], lane);
        one.centre.second[axis] = lane_of(all.centre.second[axis], lane);
        one.set(axis, lane_of(all.slope[axis], lane));
    }
    return one;
}

/// The box of one node, in every lane of a P.
template <Packed P, std::size_t D>
Box<P, D> in_every_lane(const Box<Element<P>, D>& one) {
    Box<P, D> all{{{}, one.centre.time, one.centre.phi, {}, one.centre.index}, {}, {}};
    all.centre.curvature = one.centre.curvature;
    std::copy(one.centre.mixed.begin(), one.centre.mixed.end(), all.centre.mixed.begin());
    for (std::size_t axis = 0; axis < D; ++axis) {
        all.centre.position[axis] = one.centre.position[axis];
        all.centre.second[axis] = one.centre.second[axis];
        all.set(axis, {one.slope[axis].lo, one.slope[axis].hi});
    }
    return all;
}

/// Whether no slope occurs in more than one of the expressions.
template <Expression... Es>
inline constexpr bool independent = (std::popcount(Es::leaves & leaf::slopes) +
                                     ...) == std::popcount((Es::leaves | ...) & leaf::slopes);

/// Whether each slope occurs at most once. Plain interval arithmetic is then exact.
template <Expression E>
inline constexpr bool single_use = true;

template <class Op, Expression... Es>
inline constexpr bool single_use<Node<Op, Es...>> = independent<Es...> && (single_use<Es> && ...);

template <std::size_t K, bool IsClosed, Expression... Es>
inline constexpr bool single_use<Node<Minimum<K, IsClosed>, Es...>> = false;

/// Whether `enclose` gives the exact range, so that subdividing the box would gain nothing.
template <Expression E>
inline constexpr bool enclosed_exactly = true;

template <class Op, Expression... Es>
inline constexpr bool
    enclosed_exactly<Node<Op, Es...>> = terms_of<Node<Op, Es...>>.separable_cubic() ||
                                        (independent<Es...> && (enclosed_exactly<Es> && ...));

template <std::size_t Axis, Scalar Formula, Quadratic Q>
inline constexpr bool
    enclosed_exactly<Node<RootSlope<Axis>, Formula, Node<Sqrt, Q>>> = terms_of<Q>.separable_cubic();

/// An expression at the best input is bounded from the corners of the box.
template <std::size_t K, bool IsClosed, Expression... Es>
inline constexpr bool enclosed_exactly<Node<Minimum<K, IsClosed>, Es...>> = sizeof...(Es) == 4;

/// Whether the slopes only choose among values that are free of them, as in ∂|a p + b q|/∂p.
template <Expression E>
inline constexpr bool piecewise_constant = SlopeFree<E>;

template <class Op, Expression... Es>
inline constexpr bool piecewise_constant<Node<Op, Es...>> = Op::kind == Kind::condition ||
                                                            std::same_as<Op, Sign> ||
                                                            (piecewise_constant<Es> && ...);

/// Whether the form of `E` proves that it is never negative.
template <Scalar E>
constexpr bool is_nonnegative() {
    if constexpr (NodeOf<E, Add>) {
        return is_nonnegative<OperandType<0, E>>() && is_nonnegative<OperandType<1, E>>();
    } else {
        return NodeOf<E, Sqrt, Abs, Exp, Cosh> || exponent_in<E> % 2 == 0;
    }
}

/// Whether the form of `E` shows that its range over a box is finite. That holds for a slope, for
/// the sign of a polynomial in the slopes, and for a multiple of either.
template <Expression E>
constexpr bool has_finite_range() {
    if constexpr (NodeOf<E, Sign>) {
        return Polynomial<OperandType<0, E>>;
    } else if constexpr (NodeOf<E, Multiply>) {
        return SlopeFree<OperandType<0, E>> && has_finite_range<OperandType<1, E>>();
    } else {
        return !Compound<E>;
    }
}

template <bool Expand = true, Expression E, Real T, std::size_t D>
HAMLET_INLINE auto enclose(const E& e, const Box<T, D>& box);

template <bool Expand, Compound E, Real T, std::size_t D, std::size_t... I>
HAMLET_INLINE auto enclose_node(const E& e, const Box<T, D>& box,
                                std::index_sequence<I...> /*operands*/) {
    if constexpr (NodeOf<E, Multiply>) {
        if constexpr (std::same_as<OperandType<0, E>, Integer<-1>>) {
            return -enclose<Expand>(operand<1>(e), box);
        } else if constexpr (SlopeFree<OperandType<0, E>> &&
                             has_finite_range<OperandType<1, E>>()) {
            // The range is finite, so the product needs no guard against 0 · ∞.
            const T factor = evaluate(operand<0>(e), box.centre);
            const Interval<T> range = enclose<Expand>(operand<1>(e), box);
            return between(factor * range.lo, factor * range.hi);
        } else if constexpr (SlopeFree<OperandType<0, E>>) {
            return evaluate(operand<0>(e), box.centre) * enclose<Expand>(operand<1>(e), box);
        } else {
            const Interval<T> left = enclose<Expand>(operand<0>(e), box);
            return same(operand<0>(e), operand<1>(e)) ? math::power<2>(left)
                                                      : left * enclose<Expand>(operand<1>(e), box);
        }
    } else {
        return e.op.apply(enclose<Expand>(operand<I>(e), box)...);
    }
}

/// An `Interval` that holds every value of `e` over the box, or a `Maybe` for a condition.
/// With `Expand`, polynomials that repeat a slope are bounded through their Taylor coefficients,
/// and a `Minimum` through its concavity in the slopes. That does not hold for other leaves that
/// have been renamed to slopes.
template <bool Expand, Expression E, Real T, std::size_t D>
HAMLET_INLINE auto enclose(const E& e, const Box<T, D>& box) {
    if constexpr (SlopeFree<E> && Scalar<E>) {
        return as_interval(evaluate(e, box.centre));
    } else if constexpr (!Compound<E>) {
        // The ends are copied one by one. g++ would copy a whole Interval half a pack at a time,
        // which stalls the loads that follow.
        return Interval<T>{box.slope[axis_of<E>].lo, box.slope[axis_of<E>].hi};
    } else if constexpr (MinimumNode<E> && !Expand) {
        if constexpr (E::arity == 3 && free_inputs<OperandType<0, E>> == 0) {
            return enclose<false>(operand<0>(e), box);
        } else {
            return everything<T>();
        }
    } else if constexpr (MinimumNode<E>) {
        return enclose_minimum(e, box);
    } else if constexpr (MarkedRoot<E>) {
        return enclose_root_slope(e, box);
    } else if constexpr (!Expand || !Polynomial<E> || single_use<E>) {
        return enclose_node<Expand>(e, box, std::make_index_sequence<E::arity>{});
    } else if constexpr (terms_of<E>.separable_cubic()) {
        return range_of(taylor(e, box.centre), box.radius);
    } else if constexpr (Quadratic<E>) {
        return intersect(enclose<false>(e, box),
                         quadratic_range(taylor(e, box.centre), box.radius));
    } else {
        return intersect(enclose<false>(e, box), range_of(taylor(e, box.centre), box.radius));
    }
}

} // namespace hamlet::detail
