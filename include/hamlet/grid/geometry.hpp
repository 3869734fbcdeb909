#pragma once

#include <hamlet/expression/print.hpp>
#include <hamlet/grid/axis.hpp>

#include <array>
#include <span>
#include <string>
#include <vector>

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
Coordinates<N> shifted(Coordinates<N> a, double factor, const Coordinates<N>& b) {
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

/// A position, for a message: "x = 0.5, y = -1".
inline std::string place_of(std::span<const double> position) {
    std::string place;
    for (std::size_t axis = 0; axis < position.size(); ++axis) {
        place += concatenate(axis > 0 ? ", " : "", coordinate_name(axis), " = ",
                             rounded(position[axis]));
    }
    return place;
}

/// In place of an axis to differentiate along: no derivative.
inline constexpr std::size_t no_axis = most_axes;

/// What a `Solution` must know of a domain that is more than its tensor grid. "Grid coordinates"
/// are those of the axes; they are the physical ones unless the grid is curvilinear.
class Geometry {
public:
    Geometry() = default;
    Geometry(const Geometry&) = delete;
    Geometry& operator=(const Geometry&) = delete;
    virtual ~Geometry() = default;

    [[nodiscard]] virtual bool is_curved() const = 0;

    /// Whether the point with these grid coordinates belongs to the domain.
    [[nodiscard]] virtual bool holds(std::span<const double> at) const = 0;

    /// One physical coordinate of the point with these grid coordinates.
    [[nodiscard]] virtual double image(std::span<const double> at, std::size_t axis) const = 0;

    /// Values at the nodes, or their derivative along an axis, at a physical position.
    [[nodiscard]] virtual double interpolate(std::span<const double> values,
                                             std::span<const double> position,
                                             std::size_t along) const = 0;

    /// The points where the lines along `axis` meet an embedded boundary, one after another.
    [[nodiscard]] virtual std::vector<double> crossings(std::size_t axis) const = 0;
};

} // namespace hamlet::detail
