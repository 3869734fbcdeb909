#pragma once

#include <hamlet/expression/root_slope.hpp>
#include <hamlet/numeric/error.hpp>

#include <bit>

// Godunov's Hamiltonian takes, for each slope in turn, the minimum of H from p⁻ up to p⁺, or its
// maximum from p⁻ down to p⁺. If H = F(f_1(p_1), ..., f_D(p_D)) and F is monotone in each argument,
// the extremum can be taken of each f_i separately.
namespace hamlet::detail {

template <Expression E>
inline constexpr int slopes_in = std::popcount(E::leaves& leaf::slopes);

template <class E>
concept Scaled = NodeOf<E, Multiply> &&
    (SlopeFree<OperandType<0, E>> || SlopeFree<OperandType<1, E>>);

/// Whether `E` is a sum of terms with at most one slope each.
template <Scalar E>
constexpr bool is_separable() {
    if constexpr (slopes_in<E> <= 1) {
        return true;
    } else if constexpr (NodeOf<E, Add> || Scaled<E>) {
        return is_separable<OperandType<0, E>>() && is_separable<OperandType<1, E>>();
    } else if constexpr (NodeOf<E, Divide>) {
        return SlopeFree<OperandType<1, E>> && is_separable<OperandType<0, E>>();
    } else {
        return false;
    }
}

/// Those terms of a separable `e` whose slopes are `Set`.
template <Leaves Set, Scalar E>
HAMLET_INLINE auto terms_with(const E& e) {
    if constexpr (NodeOf<E, Add>) {
        return terms_with<Set>(operand<0>(e)) + terms_with<Set>(operand<1>(e));
    } else if constexpr (slopes_in<E> <= 1) {
        if constexpr ((E::leaves & leaf::slopes) == Set) {
            return e;
        } else {
            return Zero{};
        }
    } else if constexpr (SlopeFree<OperandType<0, E>>) {
        return operand<0>(e) * terms_with<Set>(operand<1>(e));
    } else {
        return build(e.op, terms_with<Set>(operand<0>(e)), operand<1>(e));
    }
}

/// Whether the form of `E` shows that it is F(f_1(p_1), ..., f_D(p_D)) with a monotone F.
template <Scalar E>
constexpr bool has_godunov_form() {
    if constexpr (is_separable<E>()) {
        return true;
    } else if constexpr (MonotoneFunction<E> || NodeOf<E, AtZeroGradient>) {
        return has_godunov_form<OperandType<0, E>>();
    } else if constexpr (AnyPower<E>) {
        return is_nonnegative<OperandType<0, E>>() && has_godunov_form<OperandType<0, E>>();
    } else if constexpr (NodeOf<E, Add, Min, Max> || Scaled<E>) {
        using A = OperandType<0, E>;
        using B = OperandType<1, E>;
        return independent<A, B> && has_godunov_form<A>() && has_godunov_form<B>();
    } else if constexpr (NodeOf<E, Divide>) {
        return SlopeFree<OperandType<1, E>> && has_godunov_form<OperandType<0, E>>();
    } else if constexpr (NodeOf<E, Where>) {
        return SlopeFree<OperandType<0, E>> && has_godunov_form<OperandType<1, E>>() &&
               has_godunov_form<OperandType<2, E>>();
    } else {
        return false;
    }
}

/// The range of a function of one slope, from the ends of pieces on which it is monotone. `budget`
/// limits the number of bisections.
template <Scalar E, std::size_t D>
interval range_by_pieces(const E& e, Box<double, D> box, int depth, int& budget) {
    constexpr std::size_t axis = axis_in(E::leaves & leaf::slopes);
    const interval piece = box.slope[axis];
    const interval slope = enclose(wave_speed<axis>(e), box);
    if (slope.lo >= 0 || slope.hi <= 0 || depth == 0 || --budget < 0) {
        box.centre.slope[axis] = piece.lo;
        const double low = evaluate(e, box.centre);
        box.centre.slope[axis] = piece.hi;
        return between(low, evaluate(e, box.centre));
    }
    box.set(axis, {piece.lo, midpoint(piece)});
    const interval lower = range_by_pieces(e, box, depth - 1, budget);
    box.set(axis, {midpoint(piece), piece.hi});
    return hull(lower, range_by_pieces(e, box, depth - 1, budget));
}

template <Scalar E, Real T, std::size_t D>
[[gnu::noinline, gnu::cold]] Interval<T> range_in_each_lane(const E e, const Box<T, D> box) {
    std::array<interval, lanes_in<T>> ranges{};
    for (std::size_t lane = 0; lane < lanes_in<T>; ++lane) {
        int budget = 1000; // Enough for a function with a dozen turning points.
        ranges[lane] = range_by_pieces(e, lane_of(box, lane), 40, budget);
    }
    return {from_lanes<T>([&](std::size_t lane) { return ranges[lane].lo; }),
            from_lanes<T>([&](std::size_t lane) { return ranges[lane].hi; })};
}

/// The exact range of a function of one slope.
template <Scalar E, Real T, std::size_t D>
HAMLET_INLINE Interval<T> exact_range(const E& e, const Box<T, D>& box) {
    if constexpr (enclosed_exactly<E>) {
        return enclose(e, box);
    } else if constexpr (OnDevice<T>) {
        fail("on a device, godunov needs each term of H to be a cubic or to use its slope once; "
             "use llf");
    } else {
        constexpr std::size_t axis = axis_in(E::leaves & leaf::slopes);
        const Interval<T> slope = enclose(wave_speed<axis>(e), box);
        if (!math::all(slope.lo >= T(0.0) || slope.hi <= T(0.0))) [[unlikely]] {
            return range_in_each_lane(e, box);
        }
        Point<T, D> at = box.centre;
        at.slope[axis] = box.slope[axis].lo;
        const T low = evaluate(e, at);
        at.slope[axis] = box.slope[axis].hi;
        return between(low, evaluate(e, at));
    }
}

/// Godunov's value for an expression, and the one with minima and maxima exchanged.
template <Real T>
struct Extrema {
    T direct;
    T opposite;

    [[nodiscard]] HAMLET_INLINE Extrema times(const T& factor) const {
        const Mask<T> keeps = factor >= T(0.0);
        return {factor * math::select(keeps, direct, opposite),
                factor * math::select(keeps, opposite, direct)};
    }
};

/// Godunov's extremum of `e` over the box. `rising` says, for each axis, whether p⁻ ≤ p⁺.
template <Scalar E, Real T, std::size_t D>
HAMLET_INLINE Extrema<T> extrema(const E& e, const Box<T, D>& box,
                                 const std::array<Mask<T>, D>& rising) {
    const auto of = [&](const auto& part)
                        HAMLET_INLINE_LAMBDA { return extrema(part, box, rising); };
    if constexpr (SlopeFree<E>) {
        const T value = evaluate(e, box.centre);
        return {value, value};
    } else if constexpr (slopes_in<E> == 1) {
        const Interval<T> range = exact_range(e, box);
        const Mask<T> least = rising[axis_in(E::leaves & leaf::slopes)];
        return {math::select(least, range.lo, range.hi), math::select(least, range.hi, range.lo)};
    } else if constexpr (is_separable<E>()) {
        Extrema<T> sum = of(terms_with<0>(e));
        unroll<D>([&](auto axis) HAMLET_INLINE_LAMBDA {
            const Extrema<T> term = of(terms_with<leaf::slope(axis)>(e));
            sum = {sum.direct + term.direct, sum.opposite + term.opposite};
        });
        return sum;
    } else if constexpr (NodeOf<E, Multiply>) {
        constexpr std::size_t fixed = SlopeFree<OperandType<0, E>> ? 0 : 1;
        return of(operand<1 - fixed>(e)).times(evaluate(operand<fixed>(e), box.centre));
    } else if constexpr (NodeOf<E, Divide>) {
        return of(operand<0>(e)).times(T(1.0) / evaluate(operand<1>(e), box.centre));
    } else if constexpr (NodeOf<E, Where>) {
        const Mask<T> holds = evaluate(operand<0>(e), box.centre);
        const Extrema<T> yes = of(operand<1>(e));
        const Extrema<T> no = of(operand<2>(e));
        return {math::select(holds, yes.direct, no.direct),
                math::select(holds, yes.opposite, no.opposite)};
    } else if constexpr (NodeOf<E, AtZeroGradient>) {
        return of(operand<0>(e));
    } else if constexpr (E::arity == 1) {
        Extrema<T> inner = of(operand<0>(e));
        // A falling function exchanges the least and the greatest.
        bool falls = NodeOf<E, Acos>;
        if constexpr (AnyPower<E>) {
            falls = e.op.exponent < 0;
        }
        inner = falls ? Extrema<T>{inner.opposite, inner.direct} : inner;
        return {e.op.apply(inner.direct), e.op.apply(inner.opposite)};
    } else {
        const Extrema<T> a = of(operand<0>(e));
        const Extrema<T> b = of(operand<1>(e));
        return {e.op.apply(a.direct, b.direct), e.op.apply(a.opposite, b.opposite)};
    }
}

} // namespace hamlet::detail
