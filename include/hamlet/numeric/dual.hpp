#pragma once

#include <hamlet/numeric/math.hpp>

#include <cmath>
#include <compare>
#include <concepts>
#include <cstddef>
#include <numbers>

namespace hamlet::detail {

/// A type of derivative. The chain rule needs only its sums and multiples, and its default value is
/// zero.
template <class V>
concept TangentVector = std::default_initializable<V> && requires(V v) {
    { v + v } -> std::same_as<V>;
    { 2.0 * v } -> std::same_as<V>;
};

/// A value and its derivative, for automatic differentiation. Comparisons see the value alone, so a
/// formula is differentiated on the branch that its value takes. Where a function has no finite
/// slope, such as sqrt at 0, the slope counts as 0.
template <TangentVector V = double>
struct Dual {
    double value = 0;
    V tangent{};

    Dual() = default;
    explicit Dual(double constant) : value(constant) {}
    Dual(double at, const V& derivative) : value(at), tangent(derivative) {}

    explicit operator double() const { return value; }

    friend bool operator==(const Dual& a, const Dual& b) { return a.value == b.value; }
    friend std::partial_ordering operator<=>(const Dual& a, const Dual& b) {
        return a.value <=> b.value;
    }

    friend Dual operator-(const Dual& a) { return a.chain(-a.value, -1); }
    friend Dual operator+(const Dual& a, const Dual& b) {
        return {a.value + b.value, a.tangent + b.tangent};
    }
    friend Dual operator-(const Dual& a, const Dual& b) { return a + -b; }
    friend Dual operator*(const Dual& a, const Dual& b) {
        return {a.value * b.value, a.times(b.value) + b.times(a.value)};
    }
    friend Dual operator/(const Dual& a, const Dual& b) {
        const double ratio = a.value / b.value;
        return {ratio, a.times(1 / b.value) + b.times(-ratio / b.value)};
    }
    Dual& operator+=(const Dual& other) { return *this = *this + other; }
    Dual& operator-=(const Dual& other) { return *this = *this - other; }
    Dual& operator*=(const Dual& other) { return *this = *this * other; }

    friend Dual abs(const Dual& a) { return a.chain(std::abs(a.value), math::sign(a.value)); }
    friend Dual copysign(const Dual& a, const Dual& b) {
        return std::signbit(a.value) == std::signbit(b.value) ? a : -a;
    }
    friend Dual floor(const Dual& a) { return Dual(std::floor(a.value)); }
    friend Dual sqrt(const Dual& a) {
        return a.chain(std::sqrt(a.value), 0.5 / std::sqrt(a.value));
    }
    friend Dual exp(const Dual& a) { return a.chain(std::exp(a.value), std::exp(a.value)); }
    friend Dual log(const Dual& a) { return a.chain(std::log(a.value), 1 / a.value); }
    friend Dual sin(const Dual& a) { return a.chain(std::sin(a.value), std::cos(a.value)); }
    friend Dual cos(const Dual& a) { return a.chain(std::cos(a.value), -std::sin(a.value)); }
    friend Dual tan(const Dual& a) {
        return a.chain(std::tan(a.value), math::power<-2>(std::cos(a.value)));
    }
    friend Dual tanh(const Dual& a) {
        return a.chain(std::tanh(a.value), math::power<-2>(std::cosh(a.value)));
    }
    friend Dual atan(const Dual& a) {
        return a.chain(std::atan(a.value), 1 / (1 + a.value * a.value));
    }
    friend Dual sinh(const Dual& a) { return a.chain(std::sinh(a.value), std::cosh(a.value)); }
    friend Dual cosh(const Dual& a) { return a.chain(std::cosh(a.value), std::sinh(a.value)); }
    friend Dual asin(const Dual& a) {
        return a.chain(std::asin(a.value), 1 / std::sqrt(1 - a.value * a.value));
    }
    friend Dual acos(const Dual& a) {
        return a.chain(std::acos(a.value), -1 / std::sqrt(1 - a.value * a.value));
    }
    friend Dual erf(const Dual& a) {
        return a.chain(std::erf(a.value),
                       2 * std::numbers::inv_sqrtpi * std::exp(-a.value * a.value));
    }

private:
    [[nodiscard]] V times(double slope) const { return finite_or_zero(slope) * tangent; }

    /// f(a), from the value and the slope of f there.
    [[nodiscard]] Dual chain(double result, double slope) const { return {result, times(slope)}; }
};

template <class V>
struct NumberTraits<Dual<V>> {
    using Element = double;
    static constexpr std::size_t lanes = 1;
};

} // namespace hamlet::detail
