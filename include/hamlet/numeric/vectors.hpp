#pragma once

#include <hamlet/numeric/linear_system.hpp>
#include <hamlet/numeric/linkage.hpp>

#include <array>
#include <cmath>
#include <span>

// Short vectors of doubles.
namespace hamlet::detail {

template <std::size_t D>
using Coordinates = std::array<double, D>;

template <std::size_t N>
double inner(const Coordinates<N>& a, const Coordinates<N>& b) {
    double sum = 0;
    for (std::size_t k = 0; k < N; ++k) {
        sum += a[k] * b[k];
    }
    return sum;
}

/// a + factor b.
template <std::size_t N>
HAMLET_INLINE Coordinates<N> shifted(Coordinates<N> a, double factor, const Coordinates<N>& b) {
    for (std::size_t k = 0; k < N; ++k) {
        a[k] += factor * b[k];
    }
    return a;
}

inline double distance_between(std::span<const double> a, std::span<const double> b) {
    double sum = 0;
    for (std::size_t k = 0; k < a.size(); ++k) {
        sum = std::hypot(sum, a[k] - b[k]);
    }
    return sum;
}

template <std::size_t D>
double length(const Coordinates<D>& a) {
    return std::sqrt(inner(a, a));
}

template <std::size_t D>
Coordinates<D> times(const Matrix<D>& rows, const Coordinates<D>& a) {
    Coordinates<D> product{};
    for (std::size_t i = 0; i < D; ++i) {
        product[i] = inner(rows[i], a);
    }
    return product;
}

template <std::size_t D>
Coordinates<D> unit_vector(std::size_t axis) {
    Coordinates<D> unit{};
    unit[axis] = 1;
    return unit;
}

} // namespace hamlet::detail
