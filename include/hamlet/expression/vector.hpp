#pragma once

#include <hamlet/expression/functions.hpp>

#include <algorithm>
#include <string_view>

// Vectors. `dot` and `norm` turn into scalar expressions as soon as the length is known: at once
// for `vec`, and when the equation meets its grid for `grad`.
namespace hamlet::detail {

struct Vec : Operation<Kind::vector> {
    static constexpr std::string_view name = "vec";
};

struct VectorSum : Operation<Kind::vector> {};
struct Scale : Operation<Kind::vector> {};

struct Dot : Operation<> {
    static constexpr std::string_view name = "dot";
};

struct Norm : Operation<> {
    static constexpr std::string_view name = "norm";
};

/// One component of a vector whose values a numerical Hamiltonian is given.
template <std::size_t I>
struct Component : Operation<> {
    static constexpr std::size_t axis = I;
};

/// The number of components, or 0 if that depends on the grid, as for the gradient.
template <Vector V>
constexpr std::size_t length_of() {
    if constexpr (NodeOf<V, Vec>) {
        return V::arity;
    } else if constexpr (NodeOf<V, Scale>) {
        return length_of<OperandType<1, V>>();
    } else if constexpr (NodeOf<V, VectorSum>) {
        return std::max(length_of<OperandType<0, V>>(), length_of<OperandType<1, V>>());
    } else {
        return 0;
    }
}

/// Whether the vector holds a gradient, and so must have one component for each axis.
template <Vector V>
constexpr bool spans_grid() {
    if constexpr (NodeOf<V, Scale>) {
        return spans_grid<OperandType<1, V>>();
    } else if constexpr (NodeOf<V, VectorSum>) {
        return spans_grid<OperandType<0, V>>() || spans_grid<OperandType<1, V>>();
    } else if constexpr (OtherUnknownLeaf<V>) {
        return spans_grid<typename V::Quantity>();
    } else {
        return std::same_as<V, Gradient> || (!NodeOf<V, Vec> && depends_on<V>(leaf::sides));
    }
}

template <class A, class B>
concept Conforming = length_of<A>()
== length_of<B>() || length_of<A>() * length_of<B>() == 0;

/// The component along axis I, or 0 if the vector is too short.
template <std::size_t I, Vector V>
constexpr auto component_of(const V& v) {
    if constexpr (NodeOf<V, Scale>) {
        return operand<0>(v) * component_of<I>(operand<1>(v));
    } else if constexpr (NodeOf<V, VectorSum>) {
        return component_of<I>(operand<0>(v)) + component_of<I>(operand<1>(v));
    } else if constexpr (OtherUnknownLeaf<V>) {
        return OtherUnknown<V::unknown, Slope<I>>{};
    } else if constexpr (!NodeOf<V, Vec> && depends_on<V>(leaf::sides)) {
        return node(Component<I>{}, v);
    } else if constexpr (!NodeOf<V, Vec>) {
        return Slope<I>{};
    } else if constexpr (I < V::arity) {
        return operand<I>(v);
    } else {
        return Zero{}; // Each caller has its own static_assert for a mismatch of lengths.
    }
}

/// The component along axis I, which the vector must have.
template <std::size_t I, Vector V>
constexpr auto component(const V& v) {
    static_assert(length_of<V>() == 0 || I < length_of<V>(),
                  "hamlet: component<I>(v) needs I below the length of v; they count from 0");
    return component_of<I>(v);
}

/// term(0) + ... + term(N - 1).
template <std::size_t N>
constexpr auto sum_over(const auto& term) {
    if constexpr (N == 0) {
        return Zero{};
    } else {
        return sum_over<N - 1>(term) + term(Index<N - 1>{});
    }
}

template <std::size_t N>
constexpr auto dot_of_length(const Vector auto& a, const Vector auto& b) {
    return sum_over<N>([&](auto i) { return component_of<i>(a) * component_of<i>(b); });
}

template <std::size_t N>
constexpr auto norm_of_length(const Vector auto& v) {
    return sqrt(sum_over<N>([&](auto i) { return pow<2>(component_of<i>(v)); }));
}

template <Operand First, Operand... Rest>
constexpr auto vec(const First& first, const Rest&... rest) {
    return node(Vec{}, as_expression(first), as_expression(rest)...);
}

/// vec(part(0), ..., part(N - 1))
template <std::size_t... K>
constexpr auto vec_of(const auto& part, std::index_sequence<K...> /*indices*/) {
    return vec(part(Index<K>{})...);
}

template <std::size_t N>
constexpr auto vec_of(const auto& part) {
    return vec_of(part, std::make_index_sequence<N>{});
}

template <Vector A, Vector B>
constexpr auto dot(const A& a, const B& b) {
    static_assert(Conforming<A, B>, "hamlet: dot(a, b) needs two vectors of the same length");
    if constexpr (spans_grid<A>() || spans_grid<B>()) {
        return node(Dot{}, a, b);
    } else {
        return dot_of_length<length_of<A>()>(a, b);
    }
}

/// The Euclidean length.
template <Vector V>
constexpr auto norm(const V& v) {
    if constexpr (spans_grid<V>()) {
        return node(Norm{}, v);
    } else {
        return norm_of_length<length_of<V>()>(v);
    }
}

/// The Euclidean length of two or more components.
template <Operand... Components>
    requires(sizeof...(Components) >= 2 && (Expression<Components> || ...))
constexpr auto hypot(const Components&... components) {
    return norm(vec(components...));
}

template <Vector A, Vector B>
constexpr auto operator+(const A& a, const B& b) {
    static_assert(Conforming<A, B>, "hamlet: only vectors of the same length can be added");
    return node(VectorSum{}, a, b);
}

constexpr auto operator*(const Operand auto& factor, const Vector auto& v) {
    return node(Scale{}, as_expression(factor), v);
}

constexpr auto operator*(const Vector auto& v, const Operand auto& factor) {
    return factor * v;
}

constexpr auto operator/(const Vector auto& v, const Operand auto& divisor) {
    return (One{} / divisor) * v;
}

constexpr auto operator-(const Vector auto& v) {
    return Integer<-1>{} * v;
}

constexpr auto operator-(const Vector auto& a, const Vector auto& b) {
    return a + -b;
}

} // namespace hamlet::detail

namespace hamlet {
using detail::dot, detail::hypot, detail::norm, detail::vec;
} // namespace hamlet
