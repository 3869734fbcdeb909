#pragma once

#include <hamlet/expression/extremum.hpp>
#include <hamlet/expression/homogeneity.hpp>

// A term of positive degree in ∇φ tends to 0 with the gradient, although its formula may be 0/0
// there, as that of |∇φ| times a function of the normal is.
namespace hamlet::detail {

/// Whether a leaf of the `Set` occurs in a denominator, or under a power that may be negative.
template <Leaves Set, Expression E>
inline constexpr bool divides_by = false;
template <Leaves Set, class Op, Expression... Es>
inline constexpr bool divides_by<Set, Node<Op, Es...>> = [] {
    using E = Node<Op, Es...>;
    bool divides = NodeOf<E, Divide, RealPower>;
    if constexpr (WholePower<E>) {
        divides = Op::exponent < 0;
    }
    return (divides && depends_on<OperandType<E::arity - 1, E>>(Set)) ||
           (divides_by<Set, Es> || ...);
}();

/// Whether `E` only adds, scales or chooses among its operands, or is a function such as tanh of
/// one. Each is then a term by itself.
template <Compound E>
constexpr bool combines_terms() {
    if constexpr (NodeOf<E, Divide>) {
        return SlopeFree<OperandType<1, E>>;
    } else {
        return NodeOf<E, Add, Min, Max, Where, Abs> || Scaled<E> ||
               (E::arity == 1 && !AnyPower<E> && !NodeOf<E, Sqrt, Sign>);
    }
}

/// `e` with each such term given its limit where the gradient vanishes.
template <std::size_t D, Expression E>
auto with_removable_singularities(const E& e) {
    if constexpr (!Scalar<E> || !divides_by<leaf::slopes, E> || single_use<E> ||
                  NodeOf<E, AtZeroGradient>) {
        return e;
    } else if constexpr (combines_terms<E>()) {
        return map_operands(e,
                            [](const auto& part) { return with_removable_singularities<D>(part); });
    } else {
        const auto size = sum_over<D>([](auto axis) {
            if constexpr (depends_on<E>(leaf::slope(axis))) {
                return abs(Slope<axis>{});
            } else {
                return Zero{};
            }
        });
        return node(AtZeroGradient{{}, homogeneity(e) > 0}, e, size);
    }
}

} // namespace hamlet::detail
