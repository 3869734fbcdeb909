#pragma once

#include <hamlet/expression/arithmetic.hpp>
#include <hamlet/numeric/error.hpp>

#include <string_view>

// Conditions, and the expressions that choose between two others: where, min and max.
namespace hamlet::detail {

struct Less : Operation<Kind::condition> {
    static constexpr std::string_view symbol = " < ", latex = " < ";
    HAMLET_INLINE static auto apply(const auto& a, const auto& b) { return a < b; }
};

struct LessEqual : Operation<Kind::condition> {
    static constexpr std::string_view symbol = " <= ", latex = " \\le ";
    HAMLET_INLINE static auto apply(const auto& a, const auto& b) { return a <= b; }
};

struct And : Operation<Kind::condition> {
    static constexpr std::string_view symbol = " && ", latex = " \\land ";
    HAMLET_INLINE static auto apply(const auto& a, const auto& b) { return a && b; }
};

struct Or : Operation<Kind::condition> {
    static constexpr std::string_view symbol = " || ", latex = " \\lor ";
    HAMLET_INLINE static auto apply(const auto& a, const auto& b) { return a || b; }
};

struct Where : Operation<> {
    static constexpr std::string_view name = "where";
    HAMLET_INLINE static auto apply(const auto& condition, const auto& yes, const auto& no) {
        return math::select(condition, yes, no);
    }
};

/// A term, and the size of its gradient. If the term `vanishes` with the gradient, it is 0 where
/// that is so small that its formula has no value.
struct AtZeroGradient : Operation<> {
    bool vanishes;

    [[nodiscard]] constexpr bool equals(const AtZeroGradient& other) const {
        return vanishes == other.vanishes;
    }

    template <class T>
    [[nodiscard]] HAMLET_INLINE T apply(const T& term, [[maybe_unused]] const T& size) const {
        if constexpr (Real<T>) {
            // The tenth power of a smaller slope underflows, or the sixth in floats.
            const double tiny = vanishes ? (is_single<T> ? 1e-6 : 1e-30) : -1;
            return math::select(size <= as<T>(tiny), finite_or_zero(term), term);
        } else {
            return term;
        }
    }
};

struct Min : Operation<> {
    static constexpr std::string_view name = "min";
    HAMLET_INLINE static auto apply(const auto& a, const auto& b) { return math::lesser(a, b); }
};

struct Max : Operation<> {
    static constexpr std::string_view name = "max";
    HAMLET_INLINE static auto apply(const auto& a, const auto& b) { return math::greater(a, b); }
};

template <class A, class B>
    requires Operands<A, B>
constexpr auto operator<(const A& a, const B& b) {
    return node(Less{}, as_expression(a), as_expression(b));
}

template <class A, class B>
    requires Operands<A, B>
constexpr auto operator<=(const A& a, const B& b) {
    return node(LessEqual{}, as_expression(a), as_expression(b));
}

template <class A, class B>
    requires Operands<A, B>
constexpr auto operator>(const A& a, const B& b) {
    return b < a;
}

template <class A, class B>
    requires Operands<A, B>
constexpr auto operator>=(const A& a, const B& b) {
    return b <= a;
}

constexpr auto operator&&(const Condition auto& a, const Condition auto& b) {
    return node(And{}, a, b);
}

constexpr auto operator||(const Condition auto& a, const Condition auto& b) {
    return node(Or{}, a, b);
}

/// `yes` where the condition holds and `no` elsewhere. The branch not taken may be undefined.
template <Condition C, Operand A, Operand B>
constexpr auto where(const C& condition, const A& yes, const B& no) {
    if constexpr (Identical<decltype(as_expression(yes)), decltype(as_expression(no))>) {
        return yes;
    } else {
        return node(Where{}, condition, as_expression(yes), as_expression(no));
    }
}

/// `where` for a condition on plain numbers, which C++ has already reduced to a `bool`.
template <Operand A, Operand B>
constexpr auto where(bool condition, const A& yes, const B& no) {
    return where(Zero{} < number(condition ? 1 : 0), yes, no);
}

template <class A, class B>
    requires Operands<A, B>
constexpr auto min(const A& a, const B& b) {
    return fold(Min{}, as_expression(a), as_expression(b));
}

template <class A, class B>
    requires Operands<A, B>
constexpr auto max(const A& a, const B& b) {
    return fold(Max{}, as_expression(a), as_expression(b));
}

// Without the overloads for one type, std::min, std::max and std::clamp would be the better match.
template <Scalar E>
constexpr auto min(const E& a, const E& b) {
    return fold(Min{}, a, b);
}

template <Scalar E>
constexpr auto max(const E& a, const E& b) {
    return fold(Max{}, a, b);
}

/// `e`, or the nearer bound where it lies outside them.
template <Operand E, Operand Low, Operand High>
    requires(Expression<E> || Expression<Low> || Expression<High>)
constexpr auto clamp(const E& e, const Low& low, const High& high) {
    const auto least = as_expression(low);
    const auto most = as_expression(high);
    if constexpr (Constant<decltype(least)> && Constant<decltype(most)>) {
        if (!(least.value <= most.value)) {
            fail("clamp(e, low, high) needs low <= high, but they are ", double{least.value},
                 " and ", double{most.value});
        }
    }
    return min(max(as_expression(e), least), most);
}

template <Scalar E>
constexpr auto clamp(const E& e, const E& low, const E& high) {
    return clamp<E, E, E>(e, low, high);
}

} // namespace hamlet::detail

namespace hamlet {
using detail::clamp, detail::max, detail::min, detail::where;
} // namespace hamlet
