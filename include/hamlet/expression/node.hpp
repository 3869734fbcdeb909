#pragma once

#include <hamlet/numeric/monomials.hpp>
#include <hamlet/numeric/unroll.hpp>

#include <boost/hana/at.hpp>
#include <boost/hana/basic_tuple.hpp>
#include <boost/hana/unpack.hpp>

#include <algorithm>
#include <bit>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <type_traits>

namespace hamlet::detail {

namespace hana = boost::hana;

/// The set of things that an expression depends on, one bit each.
using Leaves = std::uint64_t;

namespace leaf {
constexpr Leaves coordinate(std::size_t axis) {
    return Leaves{1} << axis;
}
constexpr Leaves slope(std::size_t axis) {
    return coordinate(axis) << most_axes;
}
inline constexpr Leaves coordinates = coordinate(most_axes) - 1;
inline constexpr Leaves slopes = coordinates << most_axes;
inline constexpr Leaves gradient = slope(most_axes); ///< Every slope, however many there are.
inline constexpr Leaves time = gradient << 1U;
inline constexpr Leaves value = gradient << 2U;     ///< φ itself.
inline constexpr Leaves rate = gradient << 3U;      ///< ∂φ/∂t.
inline constexpr Leaves data = gradient << 4U;      ///< A value that is known only at run time.
inline constexpr Leaves laplacian = gradient << 5U; ///< The sum of the second derivatives.

inline constexpr Leaves position = gradient << 6U; ///< Every coordinate, however many there are.

inline constexpr Leaves curvature = gradient << 7U;

/// A mixed derivative. It also has the bits of the second derivatives along its two axes.
inline constexpr Leaves mixed = gradient << 8U;

/// The value or any derivative of an unknown other than φ. `leaves_of_unknown` tells which.
inline constexpr Leaves other_unknowns = gradient << 9U;

/// Any `Parameter`. An expression with this bit is not a function of the coordinates alone, so no
/// table absorbs it.
inline constexpr Leaves parameters = gradient << 10U;

/// Any `InputVariable` that no `Minimum` in the expression chooses. `free_inputs` tells which.
inline constexpr Leaves inputs = gradient << 11U;

// The variables of a scheme's parts, which no equation holds.
inline constexpr Leaves stencil = gradient << 12U; ///< Any `at<k>`.
inline constexpr Leaves cell = gradient << 13U;    ///< `h`
inline constexpr Leaves sides = gradient << 14U;   ///< `p_minus`, `p_plus` or a speed.

/// The second derivative along an axis.
constexpr Leaves second_derivative(std::size_t axis) {
    return coordinate(axis) << 3 * most_axes;
}
inline constexpr Leaves second_derivatives = coordinates << 3 * most_axes;

/// The derivatives of φ in space, of any order.
inline constexpr Leaves spatial_derivatives =
    slopes | gradient | second_derivatives | laplacian | curvature | mixed;

/// φ, which is unknown number 0, and all its derivatives.
inline constexpr Leaves first_unknown = value | rate | spatial_derivatives;

/// Every unknown and all their derivatives.
inline constexpr Leaves solution = first_unknown | other_unknowns;

} // namespace leaf

inline constexpr Leaves second_order_leaves = leaf::second_derivatives | leaf::curvature;

/// The axis of the first coordinate, slope or second derivative in a set.
constexpr std::size_t axis_in(Leaves set) {
    return static_cast<std::size_t>(std::countr_zero(set)) % most_axes;
}

/// For a static_assert that fails only if its template is used.
template <class>
inline constexpr bool never = false;

enum class Kind { scalar, vector, condition };

template <class E>
concept Expression = std::same_as<decltype(E::leaves), const Leaves>;

template <class E>
concept Scalar = Expression<E> &&(E::kind == Kind::scalar);

template <class E>
concept Vector = Expression<E> &&(E::kind == Kind::vector);

template <class E>
concept Condition = Expression<E> &&(E::kind == Kind::condition);

template <class N>
concept Arithmetic = std::is_arithmetic_v<N> && !std::same_as<N, bool>;

template <class A>
concept Operand = Scalar<A> || Arithmetic<A>;

/// Two scalar operands, of which at least one is an expression.
template <class A, class B>
concept Operands = Operand<A> && Operand<B> &&(Expression<A> || Expression<B>);

template <Expression E>
constexpr bool depends_on(Leaves set) {
    return (E::leaves & set) != 0;
}

template <Expression E>
constexpr bool depends_only_on(Leaves set) {
    return !depends_on<E>(~(set | leaf::data));
}

template <Leaves Set, Kind K = Kind::scalar>
struct Leaf {
    static constexpr Leaves leaves = Set;
    static constexpr Kind kind = K;
};

/// An integer that the compiler knows, so that terms can vanish from the type.
template <int N>
struct Integer : Leaf<0> {
    static constexpr double value = N;
};

using Zero = Integer<0>;
using One = Integer<1>;

struct Number : Leaf<leaf::data> {
    double value;
};

constexpr Number number(double value) {
    return {{}, value};
}

template <class E>
concept Constant = Scalar<E> && requires(E e) {
    e.value;
};

template <std::size_t I>
struct Coordinate : Leaf<leaf::coordinate(I)> {
    static_assert(I < most_axes, "hamlet: coordinate<I> needs an axis number from 0 to 15");
};

template <std::size_t I>
struct Slope : Leaf<leaf::slope(I)> {
    static_assert(I < most_axes, "hamlet: d<I>(phi) needs an axis number from 0 to 15");
};

template <std::size_t I>
struct SecondDerivative : Leaf<leaf::second_derivative(I)> {};

/// The number of pairs of different axes, n (n - 1) / 2.
constexpr std::size_t pairs_among(std::size_t axes) {
    return axes * (axes - 1) / 2;
}

/// The index of two different axes in the list (0, 1), (0, 2), (1, 2), (0, 3), ..., which does not
/// depend on the number of axes.
constexpr std::size_t pair_of(std::size_t i, std::size_t j) {
    return i < j ? pairs_among(j) + i : pairs_among(i) + j;
}

template <std::size_t I, std::size_t J>
    requires(I < J)
struct MixedDerivative
    : Leaf<leaf::mixed | leaf::second_derivative(I) | leaf::second_derivative(J)> {
    static constexpr std::size_t pair = pair_of(I, J);
};

struct Gradient : Leaf<leaf::gradient, Kind::vector> {};
struct Position : Leaf<leaf::position, Kind::vector> {};
struct Laplacian : Leaf<leaf::laplacian> {};
struct Curvature : Leaf<leaf::curvature> {};
struct Time : Leaf<leaf::time> {};
struct Phi : Leaf<leaf::value> {};

struct PhiT : Leaf<leaf::rate> {
    template <Operand E>
    PhiT operator=(const E& /*right*/) const { // NOLINT(misc-unconventional-assign-operator)
        static_assert(never<E>, "hamlet: an equation is written with ==, as in phi_t == dxx(phi)");
        return {};
    }
};

/// A leaf that stands for φ or for one of its derivatives.
template <class Q>
concept QuantityOfPhi = Expression<Q> && std::derived_from<Q, Leaf<Q::leaves, Q::kind>> &&
    depends_on<Q>(leaf::first_unknown);

/// The quantity `Q`, such as `Phi` or `Slope<0>`, taken of unknown number K in place of φ. It has
/// none of the bits of `Q`, so code for one unknown treats it as a coefficient.
template <std::size_t K, QuantityOfPhi Q>
    requires(K > 0)
struct OtherUnknown : Leaf<leaf::other_unknowns, Q::kind> {
    static constexpr std::size_t unknown = K;
    using Quantity = Q;
};

template <class E>
concept OtherUnknownLeaf = std::same_as<E, OtherUnknown<E::unknown, typename E::Quantity>>;

/// A number that can be differentiated by. It is not a `Constant`, so simplification never folds it
/// into other numbers. Its identity is not in its type, so parameters can be made in a loop.
struct Parameter : Leaf<leaf::parameters | leaf::data> {
    double current_value;
    std::uint64_t identity; ///< Copies have the same one. No parameter that is in use has 0.
};

/// The base of every operation: it says what kind of node the operation makes.
template <Kind K = Kind::scalar>
struct Operation {
    static constexpr Kind kind = K;
    static constexpr Leaves binds = 0; ///< The leaves to which it gives values of its own.
};

/// The base of those functions that take tens of instructions.
struct Transcendental : Operation<> {};

/// An operation and its operands, all held by value.
template <class Op, Expression... Es>
struct Node {
    static constexpr Leaves leaves =
        ((std::is_empty_v<Op> ? 0 : leaf::data) | ... | Es::leaves) & ~Op::binds;
    static constexpr Kind kind = Op::kind;
    static constexpr std::size_t arity = sizeof...(Es);
    using operation = Op;

    Op op;
    hana::basic_tuple<Es...> operands;

    explicit operator bool() const requires(kind == Kind::condition) {
        static_assert(never<Op>, "hamlet: a condition differs from node to node; use where(a < b, "
                                 "e, f) in place of `if` or `?:`");
        return false;
    }
};

/// Whether the leaf `V` occurs in `E`.
template <class V, class E>
inline constexpr bool occurs_in = std::same_as<V, E>;

template <class V, class Op, Expression... Es>
inline constexpr bool occurs_in<V, Node<Op, Es...>> = (occurs_in<V, Es> || ...);

/// Whether the operation `Op` occurs in `E`.
template <class Op, class E>
inline constexpr bool has_operation = false;

template <class Op, class Own, Expression... Es>
inline constexpr bool has_operation<Op, Node<Own, Es...>> = (std::same_as<Op, Own> || ... ||
                                                             has_operation<Op, Es>);

template <class E>
concept Compound = Expression<E> && requires {
    typename E::operation;
};

template <class E, class... Ops>
concept NodeOf = Compound<E> &&(std::same_as<typename E::operation, Ops> || ...);

template <class Op, Expression... Es>
constexpr Node<Op, Es...> node(Op op, const Es&... operands) {
    return {op, hana::basic_tuple<Es...>(operands...)};
}

template <std::size_t I, Compound E>
HAMLET_INLINE constexpr const auto& operand(const E& e) {
    return hana::at_c<I>(e.operands);
}

template <std::size_t I, Compound E>
using OperandType = std::remove_cvref_t<decltype(operand<I>(std::declval<E>()))>;

template <class A>
    requires Expression<A> || Arithmetic<A>
constexpr auto as_expression(const A& a) {
    if constexpr (Expression<A>) {
        return a;
    } else {
        return number(static_cast<double>(a));
    }
}

/// ∂²φ/∂x_I∂x_J
template <std::size_t I, std::size_t J>
constexpr auto hessian_entry() {
    if constexpr (I == J) {
        return SecondDerivative<I>{};
    } else {
        return MixedDerivative<std::min(I, J), std::max(I, J)>{};
    }
}

/// Whether the types alone prove two expressions equal.
template <class A, class B>
concept Identical = std::same_as<A, B> && !depends_on<A>(leaf::data);

/// Whether two expressions are the same, numbers included.
template <Expression A, Expression B>
HAMLET_INLINE constexpr bool same(const A& a, const B& b) {
    if constexpr (!std::same_as<A, B> || Identical<A, B>) {
        return Identical<A, B>;
    } else if constexpr (Compound<A>) {
        bool equal = true;
        if constexpr (!std::is_empty_v<typename A::operation>) {
            equal = a.op.equals(b.op);
        }
        unroll<A::arity>([&](auto i) HAMLET_INLINE_LAMBDA {
            equal = equal && same(operand<i>(a), operand<i>(b));
        });
        return equal;
    } else if constexpr (Constant<A>) {
        return a.value == b.value;
    } else if constexpr (std::same_as<A, Parameter>) {
        return a.identity == b.identity && a.current_value == b.current_value;
    } else {
        return a.entries == b.entries;
    }
}

} // namespace hamlet::detail
