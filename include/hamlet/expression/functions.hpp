#pragma once

#include <hamlet/expression/arithmetic.hpp>

#include <numbers>
#include <string_view>

// Functions. Each has a name, and applies to doubles, packs and intervals alike. One of a single
// argument gives its derivative as an expression, in `slope`.
namespace hamlet::detail {

struct Sqrt : Operation<> {
    static constexpr std::string_view name = "sqrt";
    static constexpr double exponent = 0.5;
    HAMLET_INLINE static auto apply(const auto& a) { return math::sqrt(a); }
};

struct Abs : Operation<> {
    static constexpr std::string_view name = "abs";
    HAMLET_INLINE static auto apply(const auto& a) { return math::abs(a); }
    static constexpr auto slope(const auto& u) { return sign(u); }
};

struct Sign : Operation<> {
    static constexpr std::string_view name = "sign";
    HAMLET_INLINE static auto apply(const auto& a) { return math::sign(a); }
    static constexpr auto slope(const auto& /*u*/) { return Zero{}; }
};

struct Exp : Transcendental {
    static constexpr std::string_view name = "exp";
    HAMLET_INLINE static auto apply(const auto& a) { return math::exp(a); }
    static constexpr auto slope(const auto& u) { return exp(u); }
};

struct Log : Transcendental {
    static constexpr std::string_view name = "log";
    HAMLET_INLINE static auto apply(const auto& a) { return math::log(a); }
    static constexpr auto slope(const auto& u) { return One{} / u; }
};

struct Sin : Transcendental {
    static constexpr std::string_view name = "sin";
    HAMLET_INLINE static auto apply(const auto& a) { return math::sin(a); }
    static constexpr auto slope(const auto& u) { return cos(u); }
};

struct Cos : Transcendental {
    static constexpr std::string_view name = "cos";
    HAMLET_INLINE static auto apply(const auto& a) { return math::cos(a); }
    static constexpr auto slope(const auto& u) { return -sin(u); }
};

struct Tan : Transcendental {
    static constexpr std::string_view name = "tan";
    HAMLET_INLINE static auto apply(const auto& a) { return math::tan(a); }
    static constexpr auto slope(const auto& u) { return One{} + pow<2>(tan(u)); }
};

struct Tanh : Transcendental {
    static constexpr std::string_view name = "tanh";
    HAMLET_INLINE static auto apply(const auto& a) { return math::tanh(a); }
    static constexpr auto slope(const auto& u) { return One{} - pow<2>(tanh(u)); }
};

struct Atan : Transcendental {
    static constexpr std::string_view name = "atan";
    HAMLET_INLINE static auto apply(const auto& a) { return math::atan(a); }
    static constexpr auto slope(const auto& u) { return One{} / (One{} + pow<2>(u)); }
};

struct Sinh : Transcendental {
    static constexpr std::string_view name = "sinh";
    HAMLET_INLINE static auto apply(const auto& a) { return math::sinh(a); }
    static constexpr auto slope(const auto& u) { return cosh(u); }
};

struct Cosh : Transcendental {
    static constexpr std::string_view name = "cosh";
    HAMLET_INLINE static auto apply(const auto& a) { return math::cosh(a); }
    static constexpr auto slope(const auto& u) { return sinh(u); }
};

struct Asin : Transcendental {
    static constexpr std::string_view name = "asin";
    HAMLET_INLINE static auto apply(const auto& a) { return math::asin(a); }
    static constexpr auto slope(const auto& u) { return One{} / sqrt(One{} - pow<2>(u)); }
};

struct Acos : Transcendental {
    static constexpr std::string_view name = "acos";
    HAMLET_INLINE static auto apply(const auto& a) { return math::acos(a); }
    static constexpr auto slope(const auto& u) { return Integer<-1>{} / sqrt(One{} - pow<2>(u)); }
};

struct Erf : Transcendental {
    static constexpr std::string_view name = "erf";
    HAMLET_INLINE static auto apply(const auto& a) { return math::erf(a); }
    static constexpr auto slope(const auto& u) {
        return 2 * std::numbers::inv_sqrtpi * exp(-pow<2>(u));
    }
};

struct Atan2 : Operation<> {
    static constexpr std::string_view name = "atan2";
    HAMLET_INLINE static auto apply(const auto& y, const auto& x) { return math::atan2(y, x); }
};

/// A function of one argument that is monotone wherever it has a value.
template <class E>
concept MonotoneFunction = NodeOf<E, Sqrt, Exp, Log, Tanh, Atan, Sinh, Asin, Acos, Erf>;

constexpr auto abs(const Scalar auto& e) {
    return fold(Abs{}, e);
}

constexpr auto sign(const Scalar auto& e) {
    return fold(Sign{}, e);
}

constexpr auto exp(const Scalar auto& e) {
    return fold(Exp{}, e);
}

constexpr auto log(const Scalar auto& e) {
    return fold(Log{}, e);
}

constexpr auto sin(const Scalar auto& e) {
    return fold(Sin{}, e);
}

constexpr auto cos(const Scalar auto& e) {
    return fold(Cos{}, e);
}

constexpr auto tan(const Scalar auto& e) {
    return fold(Tan{}, e);
}

constexpr auto tanh(const Scalar auto& e) {
    return fold(Tanh{}, e);
}

constexpr auto atan(const Scalar auto& e) {
    return fold(Atan{}, e);
}

constexpr auto sinh(const Scalar auto& e) {
    return fold(Sinh{}, e);
}

constexpr auto cosh(const Scalar auto& e) {
    return fold(Cosh{}, e);
}

constexpr auto asin(const Scalar auto& e) {
    return fold(Asin{}, e);
}

constexpr auto acos(const Scalar auto& e) {
    return fold(Acos{}, e);
}

constexpr auto erf(const Scalar auto& e) {
    return fold(Erf{}, e);
}

/// The angle of the point (x, y), in (-π, π]. It is 0 at the origin.
template <class Y, class X>
    requires Operands<Y, X>
constexpr auto atan2(const Y& y, const X& x) {
    return fold(Atan2{}, as_expression(y), as_expression(x));
}

/// A power whose exponent is a number, or an expression. The latter needs a positive base.
template <class A, class B>
    requires Operands<A, B>
constexpr auto pow(const A& base, const B& exponent) {
    if constexpr (const auto r = as_expression(exponent); Constant<decltype(r)>) {
        return fold(RealPower{{}, r.value}, as_expression(base));
    } else {
        return exp(r * log(as_expression(base)));
    }
}

template <class A, class B>
    requires Operands<A, B>
constexpr auto operator^(const A& base, const B& /*exponent*/) {
    static_assert(never<A>, "hamlet: ^ is no power in C++; write pow<2>(e) or pow(e, 1.5)");
    return as_expression(base);
}

template <Scalar E>
constexpr auto sqrt(const E& e) {
    if constexpr (NodeOf<E, Power<2>>) {
        return abs(operand<0>(e));
    } else if constexpr (NodeOf<E, Sqrt>) {
        return pow(operand<0>(e), 0.25);
    } else {
        return fold(Sqrt{}, e);
    }
}

} // namespace hamlet::detail

namespace hamlet {
using detail::abs, detail::acos, detail::asin, detail::atan, detail::atan2, detail::cos,
    detail::cosh, detail::erf, detail::exp, detail::log, detail::pow, detail::sign, detail::sin,
    detail::sinh, detail::sqrt, detail::tan, detail::tanh;
} // namespace hamlet
