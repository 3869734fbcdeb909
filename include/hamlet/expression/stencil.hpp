#pragma once

#include <hamlet/expression/branches.hpp>
#include <hamlet/expression/vector.hpp>

#include <string>

namespace hamlet {
namespace detail {

/// A stencil may reach this many nodes to either side.
inline constexpr int farthest_node = 5;

template <int K>
struct ValueAt : Leaf<leaf::stencil> {
    static_assert(K >= -farthest_node && K <= farthest_node,
                  "hamlet: at<k> reaches from -5 to 5, which is eleven nodes");
    static constexpr int offset = K;

    static std::string spelling(bool latex) {
        return latex ? concatenate("\\phi_{i", K > 0 ? "+" : "", K == 0 ? "" : text(K), "}")
                     : concatenate("at<", K, ">");
    }
};

struct CellWidth : Leaf<leaf::cell> {
    static std::string spelling(bool /*latex*/) { return "h"; }
};

enum class AtNode : std::size_t { p_minus, p_plus, speed, speed_low, speed_high };

/// A vector that a numerical Hamiltonian is given.
template <AtNode Which>
struct GivenVector : Leaf<leaf::sides, Kind::vector> {
    static constexpr AtNode which = Which;

    static std::string spelling(bool latex) {
        constexpr std::array plain{"p_minus", "p_plus", "speed", "speed_low", "speed_high"};
        constexpr std::array typeset{"p^-", "p^+", "c", "\\underline{c}", "\\overline{c}"};
        return (latex ? typeset : plain)[static_cast<std::size_t>(Which)];
    }
};

struct HamiltonianAt : Operation<> {
    static constexpr std::string_view name = "H";
};

/// A function of scalars, applied along each axis. An operand that is a scalar serves all axes.
template <class Op>
struct EachAxis : Operation<Kind::vector> {
    using Each = Op;
};

template <class V>
concept SideVector = Vector<V> && depends_on<V>(leaf::sides);

/// Two operands of which one is a `SideVector`.
template <class A, class B>
concept SideOperands = (SideVector<A> && (Vector<B> || Operand<B>)) ||
                       (SideVector<B> && (Vector<A> || Operand<A>));

template <class Op, class... Es>
constexpr auto each_axis(const Es&... operands) {
    return node(EachAxis<Op>{}, as_expression(operands)...);
}

constexpr auto abs(const SideVector auto& v) {
    return each_axis<Abs>(v);
}

constexpr auto sign(const SideVector auto& v) {
    return each_axis<Sign>(v);
}

template <class A, class B>
    requires SideOperands<A, B>
constexpr auto min(const A& a, const B& b) {
    return each_axis<Min>(a, b);
}

template <class A, class B>
    requires SideOperands<A, B>
constexpr auto max(const A& a, const B& b) {
    return each_axis<Max>(a, b);
}

template <Vector A, Vector B>
    requires SideOperands<A, B>
constexpr auto operator*(const A& a, const B& b) {
    return each_axis<Multiply>(a, b);
}

template <class A, Vector B>
    requires SideOperands<A, B>
constexpr auto operator/(const A& a, const B& b) {
    return each_axis<Divide>(a, b);
}

} // namespace detail

using detail::abs, detail::component, detail::max, detail::min, detail::sign;

/// The variables from which the parts of a scheme are written.
namespace stencil {

/// φ at the node that lies K further along the axis.
template <int K>
inline constexpr detail::ValueAt<K> at{};

/// The width of the cell between `at<-1>` and `at<0>`.
inline constexpr detail::CellWidth h{};

/// The slopes from the left, with one for each axis.
inline constexpr detail::GivenVector<detail::AtNode::p_minus> p_minus{};
/// The slopes from the right.
inline constexpr detail::GivenVector<detail::AtNode::p_plus> p_plus{};
/// A bound on each |∂H/∂p| between `p_minus` and `p_plus`.
inline constexpr detail::GivenVector<detail::AtNode::speed> speed{};
/// A lower bound on each ∂H/∂p there.
inline constexpr detail::GivenVector<detail::AtNode::speed_low> speed_low{};
/// An upper bound on each ∂H/∂p there.
inline constexpr detail::GivenVector<detail::AtNode::speed_high> speed_high{};

/// H at the node, for a vector of slopes. It is negated if time runs backward.
template <detail::Expression V>
constexpr auto H(const V& slopes) { // NOLINT(readability-identifier-naming)
    static_assert(detail::Vector<V>, "hamlet: H takes a vector, such as p_minus or vec(a, b)");
    return detail::node(detail::HamiltonianAt{}, slopes);
}

} // namespace stencil
} // namespace hamlet
