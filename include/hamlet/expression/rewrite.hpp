#pragma once

#include <hamlet/expression/sets.hpp>

namespace hamlet::detail {

/// Makes the node for `op` through the same simplifications that a user's spelling goes through.
template <class Op, Expression... Es>
constexpr auto build(Op op, const Es&... operands) {
    if constexpr (std::same_as<Op, Add>) {
        return add(operands...);
    } else if constexpr (std::same_as<Op, Multiply>) {
        return multiply(operands...);
    } else if constexpr (std::same_as<Op, Divide>) {
        return divide(operands...);
    } else if constexpr (std::same_as<Op, Sqrt>) {
        return sqrt(operands...);
    } else if constexpr (WholePower<Node<Op, Es...>>) {
        return pow<Op::exponent>(operands...);
    } else {
        return fold(op, operands...);
    }
}

/// `e` with `change` applied to each operand.
template <Compound E>
constexpr auto map_operands(const E& e, const auto& change) {
    return hana::unpack(e.operands,
                        [&](const auto&... operands) { return build(e.op, change(operands)...); });
}

/// `e` with `change` applied to each leaf that is in `Set`.
template <Leaves Set, Expression E>
constexpr auto map_leaves(const E& e, const auto& change) {
    if constexpr (!depends_on<E>(Set)) {
        return e;
    } else if constexpr (Compound<E>) {
        return map_operands(e, [&](const auto& part) { return map_leaves<Set>(part, change); });
    } else {
        return change(e);
    }
}

/// `e` with `replacement` in place of the leaf `Variable`.
template <Scalar Variable, Expression E>
constexpr auto substitute(const E& e, const Scalar auto& replacement) {
    if constexpr (OtherUnknownLeaf<Variable>) {
        // All leaves of other unknowns have one bit, so only the type tells them apart.
        return map_leaves<leaf::other_unknowns>(e, [&]<class Found>(Found found) {
            if constexpr (std::same_as<Found, Variable>) {
                return replacement;
            } else {
                return found;
            }
        });
    } else {
        return map_leaves<Variable::leaves>(e, [&](Variable) { return replacement; });
    }
}

template <std::size_t... Axes>
auto at_coordinates(const Lookup& op, std::index_sequence<Axes...> /*axes*/) {
    return node(op, Coordinate<Axes>{}...);
}

template <Expression E>
inline constexpr bool is_other_laplacian = false;

template <std::size_t K>
inline constexpr bool is_other_laplacian<OtherUnknown<K, Laplacian>> = true;

/// `e` with the Laplacian, the arguments of each field, and every `dot` and `norm` of the gradient,
/// written out for D axes.
template <std::size_t D, Expression E>
constexpr auto expand(const E& e) {
    if constexpr (std::same_as<E, Laplacian>) {
        return sum_over<D>([](auto axis) { return SecondDerivative<axis>{}; });
    } else if constexpr (is_other_laplacian<E>) {
        return sum_over<D>(
            [](auto axis) { return OtherUnknown<E::unknown, SecondDerivative<axis>>{}; });
    } else if constexpr (!Compound<E> || !depends_on<E>(leaf::gradient | leaf::laplacian |
                                                        leaf::position | leaf::other_unknowns)) {
        return e;
    } else if constexpr (std::same_as<E, Node<Lookup, Position>>) {
        return at_coordinates(e.op, std::make_index_sequence<D>{});
    } else if constexpr (NodeOf<E, Dot>) {
        return dot_of_length<D>(expand<D>(operand<0>(e)), expand<D>(operand<1>(e)));
    } else if constexpr (NodeOf<E, Norm>) {
        return norm_of_length<D>(expand<D>(operand<0>(e)));
    } else {
        return map_operands(e, [](const auto& part) { return expand<D>(part); });
    }
}

/// Whether every `vec` that shares a `dot` or a `norm` with the gradient has D components.
template <std::size_t D, Expression E>
inline constexpr bool vectors_fit = true;

template <std::size_t D, class Op, Expression... Es>
inline constexpr bool vectors_fit<D, Node<Op, Es...>> = [] {
    if constexpr (std::same_as<Op, Dot> || std::same_as<Op, Norm>) {
        if (((length_of<Es>() != 0 && length_of<Es>() != D) || ...)) {
            return false;
        }
    }
    return (vectors_fit<D, Es> && ...);
}();

} // namespace hamlet::detail
