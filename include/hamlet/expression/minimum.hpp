#pragma once

#include <hamlet/expression/rewrite.hpp>

#include <cstdint>

// The minimum of an expression over one input, as a node. `expression/input_search.hpp` evaluates
// and encloses it.
namespace hamlet::detail {

/// The input that a `Minimum` around it chooses.
template <std::size_t K>
struct InputVariable : Leaf<leaf::inputs> {
    static constexpr std::size_t input = K;
};

/// Its operands are an objective and the two ends of an interval, and its value is the least of the
/// objective over input K. With a fourth operand, its value is that operand at the best input.
/// `IsClosed` says that it reads no input of another `Minimum` around it.
template <std::size_t K, bool IsClosed>
struct Minimum : Operation<> {
    static constexpr std::size_t input = K;
    static constexpr Leaves binds = IsClosed ? leaf::inputs : 0;

    /// How far the input may go towards an infinite end, from the other end or from 0.
    double reach = infinity;

    [[nodiscard]] constexpr bool equals(const Minimum& other) const { return reach == other.reach; }

    /// Its value if a substitution has made every operand a number.
    static double apply(double objective, double /*low*/, double /*high*/) { return objective; }
    static double apply(double /*objective*/, double /*low*/, double /*high*/, double value) {
        return value;
    }
};

template <class E>
concept MinimumNode = Compound<E> && requires {
    E::operation::input;
};

/// The operand whose value at the best input is that of a `Minimum`.
template <MinimumNode E>
HAMLET_INLINE constexpr const auto& result_operand(const E& e) {
    return operand<(E::arity == 4 ? 3 : 0)>(e);
}

/// A bit for each input that `E` reads and does not choose itself.
template <Expression E>
inline constexpr std::uint32_t free_inputs = 0;

template <std::size_t K>
inline constexpr std::uint32_t free_inputs<InputVariable<K>> = 1U << K;

template <class Op, Expression... Es>
inline constexpr std::uint32_t free_inputs<Node<Op, Es...>> = (free_inputs<Es> | ...);

template <std::size_t K, bool IsClosed, Expression... Es>
inline constexpr std::uint32_t
    free_inputs<Node<Minimum<K, IsClosed>, Es...>> = (free_inputs<Es> | ...) & ~(1U << K);

template <std::size_t K, Expression E>
inline constexpr bool reads_input = (free_inputs<E> >> K & 1U) != 0;

template <Expression E>
inline constexpr bool has_minimum = false;

template <class Op, Expression... Es>
inline constexpr bool has_minimum<Node<Op, Es...>> = MinimumNode<Node<Op, Es...>> ||
                                                     (has_minimum<Es> || ...);

/// The sum of those terms of `e` that read input K, or with `Reads` false, of the others.
template <std::size_t K, bool Reads, Scalar E>
constexpr auto terms_by_input(const E& e) {
    if constexpr (reads_input<K, E> && NodeOf<E, Add>) {
        return terms_by_input<K, Reads>(operand<0>(e)) + terms_by_input<K, Reads>(operand<1>(e));
    } else {
        if constexpr (reads_input<K, E> && NodeOf<E, Multiply, Divide>) {
            if constexpr (!reads_input<K, OperandType<1, E>>) {
                return build(e.op, terms_by_input<K, Reads>(operand<0>(e)), operand<1>(e));
            } else if constexpr (NodeOf<E, Multiply> && !reads_input<K, OperandType<0, E>>) {
                return operand<0>(e) * terms_by_input<K, Reads>(operand<1>(e));
            } else if constexpr (Reads) {
                return e;
            } else {
                return Zero{};
            }
        } else if constexpr (reads_input<K, E> == Reads) {
            return e;
        } else {
            return Zero{};
        }
    }
}

/// The least of `e` as input K runs from `low` to `high`. Terms without that input stay outside the
/// node, so inputs that do not meet in a term are searched one after another, and not nested.
template <std::size_t K, Scalar E>
constexpr auto minimum_over(const E& e, const Scalar auto& low, const Scalar auto& high) {
    if constexpr (reads_input<K, E>) {
        const auto objective = terms_by_input<K, true>(e);
        constexpr bool is_closed = free_inputs<std::remove_const_t<decltype(objective)>> == 1U << K;
        return terms_by_input<K, false>(e) + node(Minimum<K, is_closed>{}, objective, low, high);
    } else {
        return e;
    }
}

/// `value` at the best input of a `minimum`.
template <MinimumNode E, Scalar Value>
constexpr auto at_best_input(const E& minimum, const Value& value) {
    if constexpr (reads_input<E::operation::input, Value>) {
        return node(minimum.op, operand<0>(minimum), operand<1>(minimum), operand<2>(minimum),
                    value);
    } else {
        return value;
    }
}

/// Sets the `reach` of every `Minimum` in `e`.
template <Expression E>
void limit_reach([[maybe_unused]] E& e, [[maybe_unused]] double reach) {
    if constexpr (has_minimum<E>) {
        if constexpr (MinimumNode<E>) {
            e.op.reach = reach;
        }
        unroll<E::arity>([&](auto k) { limit_reach(hana::at_c<k>(e.operands), reach); });
    }
}

/// Whether an input in `e` has an infinite end.
template <Expression E>
bool has_unbounded_input([[maybe_unused]] const E& e) {
    bool has = false;
    if constexpr (has_minimum<E>) {
        unroll<E::arity>([&](auto k) {
            if constexpr (MinimumNode<E> && (k == 1 || k == 2) && Constant<OperandType<k, E>>) {
                has = has || std::isinf(operand<k>(e).value);
            } else {
                has = has || has_unbounded_input(operand<k>(e));
            }
        });
    }
    return has;
}

} // namespace hamlet::detail
