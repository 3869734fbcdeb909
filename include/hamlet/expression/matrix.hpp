#pragma once

#include <hamlet/expression/vector.hpp>

// A matrix is a list of rows. It never enters an expression: its product with a vector is a `vec`.
namespace hamlet::detail {

template <Vector... Rows>
struct RowMatrix {
    hana::basic_tuple<Rows...> rows;
};

/// The matrix with these rows, as in `matrix(vec(2, x), vec(x, 1)) * grad(phi)`.
template <Vector First, Vector... Rest>
constexpr RowMatrix<First, Rest...> matrix(const First& first, const Rest&... rest) {
    static_assert((Conforming<First, Rest> && ...),
                  "hamlet: the rows of a matrix need the same length");
    return {hana::basic_tuple<First, Rest...>(first, rest...)};
}

template <Vector... Rows, Vector V>
constexpr auto operator*(const RowMatrix<Rows...>& a, const V& v) {
    constexpr bool conforms = (Conforming<Rows, V> && ...);
    static_assert(conforms, "hamlet: matrix * v needs v to have one component for each column");
    if constexpr (conforms) {
        return hana::unpack(a.rows, [&](const Rows&... rows) { return vec(dot(rows, v)...); });
    } else {
        return v;
    }
}

template <Vector... Rows>
constexpr auto operator*(const Operand auto& factor, const RowMatrix<Rows...>& a) {
    return hana::unpack(a.rows, [&](const Rows&... rows) { return matrix((factor * rows)...); });
}

template <Vector... Rows>
constexpr auto operator*(const RowMatrix<Rows...>& a, const Operand auto& factor) {
    return factor * a;
}

template <Vector... Rows>
constexpr auto operator/(const RowMatrix<Rows...>& a, const Operand auto& divisor) {
    return (One{} / divisor) * a;
}

template <Vector... Rows>
constexpr auto operator-(const RowMatrix<Rows...>& a) {
    return Integer<-1>{} * a;
}

} // namespace hamlet::detail

namespace hamlet {
using detail::matrix;
} // namespace hamlet
