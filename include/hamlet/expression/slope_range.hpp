#pragma once

#include <hamlet/expression/extremum.hpp>
#include <hamlet/expression/homogeneity.hpp>

// The range that an expression takes at one node as the slopes run through all real numbers. It is
// interval arithmetic on unbounded intervals, with exact rules for two forms that repeat a slope.
namespace hamlet::detail {

inline constexpr int no_degree = -1000;

/// The k for which the form of `E` shows that e(λp) = λ^k e(p) for all λ > 0. It is negative if
/// there is none. A number that a slope is compared with counts as 0, which `homogeneity` checks.
template <Expression E>
constexpr int degree_of_form() {
    if constexpr (SlopeFree<E> || !Compound<E>) {
        return SlopeFree<E> ? 0 : 1;
    } else if constexpr (MinimumNode<E>) {
        return E::arity == 3 ? degree_of_form<OperandType<0, E>>() : no_degree;
    } else if constexpr (NodeOf<E, Abs, Sign>) {
        constexpr int inner = degree_of_form<OperandType<0, E>>();
        return NodeOf<E, Sign> ? std::min(inner, 0) : inner;
    } else if constexpr (NodeOf<E, Add, Multiply, Min, Max, Where, Less, LessEqual>) {
        using A = OperandType<E::arity - 2, E>;
        using B = OperandType<E::arity - 1, E>;
        constexpr int a = degree_of_form<A>();
        constexpr int b = degree_of_form<B>();
        constexpr bool has_zero = !NodeOf<E, Add> && (Constant<A> || Constant<B>);
        if (a < 0 || b < 0 || degree_of_form<OperandType<0, E>>() < 0) {
            return no_degree;
        }
        if (NodeOf<E, Multiply>) {
            return a + b;
        }
        return a != b && !has_zero ? no_degree : (Condition<E> ? 0 : std::max(a, b));
    } else {
        return no_degree;
    }
}

/// A function of one slope that may be linear on each side of 0, as a p + b |p| is.
template <class E>
concept Wedge = (slopes_in<E> == 1) && !single_use<E> && !Polynomial<E> &&
                (degree_of_form<E>() == 1);

/// A sum of a p² + b p + c over the slopes.
template <class E>
concept Parabolas =
    Quadratic<E> && !single_use<E> && is_separable<E>() && (terms_of<E>.degree() == 2);

/// Which ends of a range can be finite.
struct FiniteEnds {
    bool low;
    bool high;

    [[nodiscard]] constexpr bool any() const { return low || high; }
};

/// The ends of the range of `E` that its form does not show to be infinite. The sine or cosine of
/// a slope counts as unbounded. Holding Ĥ to ±1 gives smaller errors, but they do not fall steadily
/// with h.
template <Scalar E>
constexpr FiniteEnds finite_ends() {
    if constexpr (SlopeFree<E> || Wedge<E> || Parabolas<E> ||
                  NodeOf<E, Tanh, Atan, Asin, Acos, Erf, Sign>) {
        return {true, true};
    } else if constexpr (NodeOf<E, AtZeroGradient>) {
        return finite_ends<OperandType<0, E>>();
    } else if constexpr (NodeOf<E, Add, Multiply, Divide, Min, Max, Where>) {
        constexpr FiniteEnds a = finite_ends<OperandType<E::arity - 2, E>>();
        constexpr FiniteEnds b = finite_ends<OperandType<E::arity - 1, E>>();
        if constexpr (NodeOf<E, Multiply, Divide>) {
            // The signs of the factors are known only at run time.
            return {a.any() && b.any(), a.any() && b.any()};
        } else {
            return {NodeOf<E, Max, Where> ? a.low || b.low : a.low && b.low,
                    NodeOf<E, Min, Where> ? a.high || b.high : a.high && b.high};
        }
    } else if constexpr (AnyPower<E> || NodeOf<E, Abs, Sqrt, Exp, Cosh, Log>) {
        constexpr FiniteEnds a = finite_ends<OperandType<0, E>>();
        if constexpr (NodeOf<E, Log> || (WholePower<E> && exponent_in<E> % 2 != 0)) {
            return {a.any(), a.any()};
        } else {
            return {true, a.high || exponent_in<E> < 0 || NodeOf<E, RealPower>};
        }
    } else {
        return {false, false};
    }
}

template <Wedge E, Real T, std::size_t D>
HAMLET_INLINE Interval<T> range_of_wedge(const E& e, Point<T, D> at) {
    T& slope = at.slope[axis_in(E::leaves & leaf::slopes)] = T(1.0);
    const T on_the_right = evaluate(e, at);
    slope = T(-1.0);
    const Interval<T> arms = between(evaluate(e, at), on_the_right);
    return {math::select(arms.lo < T(0.0), T(-infinity), T(0.0)),
            math::select(arms.hi > T(0.0), T(infinity), T(0.0))};
}

/// Each a p² + b p has its extremum -b² / 4a at its vertex.
template <Parabolas E, Real T, std::size_t D>
HAMLET_INLINE Interval<T> range_of_parabolas(const E& e, Point<T, D> at) {
    at.slope.fill(T(0.0));
    Interval<T> range = as_interval(evaluate(e, at));
    unroll<D>([&](auto axis) HAMLET_INLINE_LAMBDA {
        if constexpr (depends_on<E>(leaf::slope(axis))) {
            const auto speed = wave_speed<axis>(e);
            const T b = evaluate(speed, at);
            const T twice_a = evaluate(wave_speed<axis>(speed), at);
            const T vertex = T(-0.5) * b * b / twice_a;
            range = range + Interval<T>{math::select(twice_a > T(0.0), vertex, T(-infinity)),
                                        math::select(twice_a < T(0.0), vertex, T(infinity))};
        }
    });
    return range;
}

/// The range of a compound expression, given `of(Index<K>{})`, which is that of its operand K.
template <Compound E, Real T, std::size_t D>
HAMLET_INLINE Interval<T> range_from_operands(const E& e, const Point<T, D>& at, const auto& of) {
    if constexpr (NodeOf<E, Where>) {
        if constexpr (SlopeFree<OperandType<0, E>>) {
            return math::select(evaluate(operand<0>(e), at), of(Index<1>{}), of(Index<2>{}));
        } else {
            return hull(of(Index<1>{}), of(Index<2>{}));
        }
    } else if constexpr (NodeOf<E, Multiply> && SlopeFree<OperandType<0, E>>) {
        return evaluate(operand<0>(e), at) * of(Index<1>{});
    } else if constexpr (NodeOf<E, AtZeroGradient>) {
        return of(Index<0>{});
    } else if constexpr (MinimumNode<E>) {
        return everything<T>();
    } else if constexpr (E::arity == 1) {
        return e.op.apply(of(Index<0>{}));
    } else {
        return e.op.apply(of(Index<0>{}), of(Index<1>{}));
    }
}

template <Scalar E>
inline constexpr bool has_rule_of_its_own =
    SlopeFree<E> || !finite_ends<E>().any() || Wedge<E> || Parabolas<E>;

/// An interval that holds every value of `e` at a node, whatever the slopes are.
template <Scalar E, Real T, std::size_t D>
HAMLET_INLINE Interval<T> range_over_slopes(const E& e, const Point<T, D>& at) {
    [[maybe_unused]] const auto of_operand = [&]([[maybe_unused]] auto k) HAMLET_INLINE_LAMBDA {
        if constexpr (Compound<E>) {
            return range_over_slopes(operand<k>(e), at);
        }
    };
    if constexpr (!has_rule_of_its_own<E>) {
        return range_from_operands(e, at, of_operand);
    } else if constexpr (SlopeFree<E>) {
        return as_interval(evaluate(e, at));
    } else if constexpr (Wedge<E>) {
        return homogeneity(e) == 1 ? range_of_wedge(e, at) : range_from_operands(e, at, of_operand);
    } else if constexpr (Parabolas<E>) {
        return range_of_parabolas(e, at);
    } else {
        return everything<T>();
    }
}

/// `range_over_slopes` for many nodes. The parts that are the same at all of them are found once.
template <Expression E, std::size_t D>
class RangeOverSlopes {
public:
    explicit RangeOverSlopes(const E& /*e*/) {}

    template <Real T>
    HAMLET_INLINE Interval<T> operator()(const E& e, const Point<T, D>& at) const {
        return range_over_slopes(e, at);
    }
};

template <Scalar E, std::size_t D>
    requires(!SlopeFree<E> && depends_only_on<E>(leaf::slopes))
class RangeOverSlopes<E, D> {
public:
    explicit RangeOverSlopes(const E& e) : range_(range_over_slopes(e, Point<double, D>{})) {}

    template <Real T>
    HAMLET_INLINE Interval<T> operator()(const E& /*e*/, const Point<T, D>& /*at*/) const {
        return {as<T>(range_.lo), as<T>(range_.hi)};
    }

private:
    interval range_;
};

template <class Op, Expression... Es, std::size_t D>
    requires(Scalar<Node<Op, Es...>> && !depends_only_on<Node<Op, Es...>>(leaf::slopes) &&
             !has_rule_of_its_own<Node<Op, Es...>>)
class RangeOverSlopes<Node<Op, Es...>, D> {
public:
    explicit RangeOverSlopes(const Node<Op, Es...>& e)
        : operands_(hana::unpack(e.operands, [](const Es&... each) {
              return hana::make_basic_tuple(RangeOverSlopes<Es, D>(each)...);
          })) {}

    template <Real T>
    HAMLET_INLINE Interval<T> operator()(const Node<Op, Es...>& e, const Point<T, D>& at) const {
        return range_from_operands(e, at, [&](auto k) HAMLET_INLINE_LAMBDA {
            return hana::at_c<k>(operands_)(operand<k>(e), at);
        });
    }

private:
    hana::basic_tuple<RangeOverSlopes<Es, D>...> operands_;
};

} // namespace hamlet::detail
