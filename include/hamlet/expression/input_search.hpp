#pragma once

#include <hamlet/expression/root_slope.hpp>
#include <hamlet/numeric/minimise.hpp>

#include <bit>

// The value of a `Minimum` at a point, and its range over a box of slopes.
namespace hamlet::detail {

inline constexpr int not_polynomial = 1000;

/// The degree of `E` as a polynomial in some leaves. `Reads::in<E>` says whether it has any of
/// them.
template <class Reads, Expression E>
constexpr int degree_in() {
    if constexpr (!Reads::template in<E> || !Compound<E>) {
        return Reads::template in<E> ? 1 : 0;
    } else if constexpr (WholePower<E>) {
        return exponent_in<E> > 0 ? exponent_in<E> * degree_in<Reads, OperandType<0, E>>()
                                  : not_polynomial;
    } else if constexpr (NodeOf<E, Add, Multiply, Divide>) {
        constexpr int left = degree_in<Reads, OperandType<0, E>>();
        constexpr int right = degree_in<Reads, OperandType<1, E>>();
        return NodeOf<E, Add> ? std::max(left, right)
                              : left + (NodeOf<E, Divide> && right > 0 ? not_polynomial : right);
    } else if constexpr (NodeOf<E, Where>) {
        return Reads::template in<OperandType<0, E>>
                   ? not_polynomial
                   : std::max(degree_in<Reads, OperandType<1, E>>(),
                              degree_in<Reads, OperandType<2, E>>());
    } else {
        return not_polynomial;
    }
}

template <Leaves Set>
struct ReadsLeaves {
    template <Expression E>
    static constexpr bool in = depends_on<E>(Set);
};

template <std::size_t K>
struct ReadsInput {
    template <Expression E>
    static constexpr bool in = reads_input<K, E>;
};

/// Whether input K occurs once in `E`, under functions that are monotone between their poles.
template <std::size_t K, Expression E>
constexpr bool is_monotone_in() {
    if constexpr (!Compound<E>) {
        return true;
    } else if constexpr (NodeOf<E, Add, Multiply>) {
        constexpr bool is_first = reads_input<K, OperandType<0, E>>;
        return is_first != reads_input<K, OperandType<1, E>> &&
               is_monotone_in<K, OperandType<(is_first ? 0 : 1), E>>();
    } else if constexpr (NodeOf<E, Tan, Atan, Tanh, Exp, Sinh, Erf>) {
        return is_monotone_in<K, OperandType<0, E>>();
    } else {
        return false;
    }
}

/// `e` at a point, with this value for input K.
template <std::size_t K, Real T, std::size_t D>
HAMLET_INLINE T with_input(const Scalar auto& e, PointWithInputs<T, D>& at, const T& input) {
    at.input[K] = input;
    return evaluate(e, at);
}

template <std::size_t K, Scalar G, Real T, std::size_t D>
[[gnu::noinline]] T search_for_input(const G& objective, const Interval<T>& range, double reach,
                                     PointWithInputs<T, D> at) {
    const auto slope = Differentiate<InputVariable<K>>::of(objective);
    return minimiser<is_monotone_in<K, G>()>(
        [&](const T& u) { return with_input<K>(objective, at, u); },
        [&](const T& u) { return with_input<K>(slope, at, u); }, range, reach);
}

/// The input K in a range at which the objective is least, or NaN if the range is empty.
template <std::size_t K, Scalar G, Real T, std::size_t D>
HAMLET_INLINE T best_input(const G& objective, const Interval<T>& range, double reach,
                           PointWithInputs<T, D>& at) {
    T best;
    if constexpr (degree_in<ReadsInput<K>, G>() <= 2) {
        using By = Differentiate<InputVariable<K>>;
        const auto slope = By::of(objective);
        const T anchor = anchor_of(range);
        best =
            least_of_parabola(T(0.5) * with_input<K>(By::of(slope), at, anchor),
                              with_input<K>(slope, at, anchor), anchor, within_reach(range, reach));
    } else {
        best = search_for_input<K>(objective, range, reach, at);
    }
    return math::select(range.lo <= range.hi, best, as<T>(std::nan("")));
}

/// The value of a `Minimum`, at a point that is left with the best input.
template <MinimumNode E, Real T, std::size_t D>
HAMLET_INLINE T minimise_at(const E& e, PointWithInputs<T, D>& at) {
    constexpr std::size_t k = E::operation::input;
    const Interval<T> range{evaluate(operand<1>(e), at), evaluate(operand<2>(e), at)};
    return with_input<k>(result_operand(e), at,
                         best_input<k>(operand<0>(e), range, e.op.reach, at));
}

template <MinimumNode E, Real T, std::size_t D>
HAMLET_INLINE T evaluate_minimum(const E& e, const Point<T, D>& at) {
    PointWithInputs<T, D> inner = scope_of<E>(at);
    return minimise_at(e, inner);
}

/// The range over a box of an expression at the best input, such as a velocity.
///
/// With one slope p in the objective, the minimum is concave in p. Its derivative is then monotone,
/// and the two ends give its exact range. With more, the slopes at which the objective rises at a
/// given input form a half-space. So if it has one minimum, the best input is least and greatest at
/// corners of the box, and the inputs between those are sampled. An angle's best value may pass
/// through the ends of its interval instead, which the box's centre shows.
template <MinimumNode E, Real T, std::size_t D>
    requires(E::arity == 4)
Interval<T> enclose_minimum(const E& e, const Box<T, D>& box) {
    constexpr std::size_t k = E::operation::input;
    constexpr Leaves slopes = (E::leaves & leaf::slopes) >> most_axes;
    PointWithInputs<T, D> at{box.centre};
    Interval<T> values = nothing<T>();
    Interval<T> inputs = nothing<T>();
    const auto widen = [&](const T& value) {
        values = {math::lesser(values.lo, value), math::greater(values.hi, value)};
    };
    for (Leaves corner = 0; corner <= slopes; ++corner) {
        if ((corner & ~slopes) == 0) {
            for (std::size_t axis = 0; axis < D; ++axis) {
                at.slope[axis] =
                    (corner >> axis & 1U) != 0 ? box.slope[axis].hi : box.slope[axis].lo;
            }
            widen(minimise_at(e, at));
            inputs = hull(inputs, as_interval(at.input[k]));
        }
    }
    if constexpr (std::popcount(slopes) > 1 && !is_monotone_in<k, OperandType<3, E>>()) {
        constexpr int cells = 8;
        at.slope = box.centre.slope;
        widen(minimise_at(e, at));
        inputs = hull(inputs, as_interval(at.input[k]));
        for (int cell = 1; cell < cells; ++cell) {
            widen(with_input<k>(operand<3>(e), at,
                                inputs.lo + as<T>(cell / double{cells}) * width(inputs)));
        }
    }
    return math::select(values.lo <= values.hi, values, everything<T>());
}

/// The range of the minimum itself, by the mean value theorem.
template <MinimumNode E, Real T, std::size_t D>
    requires(E::arity == 3)
Interval<T> enclose_minimum(const E& e, const Box<T, D>& box) {
    Interval<T> range = as_interval(evaluate(e, box.centre));
    unroll<D>([&](auto axis) {
        range = range + enclose(wave_speed<axis>(e), box) *
                            Interval<T>{negated(box.radius[axis]), box.radius[axis]};
    });
    return range;
}

} // namespace hamlet::detail
