#pragma once

#include <hamlet/expression/print.hpp>
#include <hamlet/grid/shape.hpp>
#include <hamlet/numeric/interface.hpp>
#include <hamlet/numeric/vectors.hpp>

#include <array>
#include <span>
#include <string>
#include <vector>

namespace hamlet::detail {

/// A position, for a message: "x = 0.5, y = -1".
inline std::string place_of(std::span<const double> position) {
    std::string place;
    for (std::size_t axis = 0; axis < position.size(); ++axis) {
        place += concatenate(axis > 0 ? ", " : "", coordinate_name(axis), " = ",
                             rounded(position[axis]));
    }
    return place;
}

/// A run of nodes along one grid line, all inside an embedded domain.
struct Segment {
    enum class End : std::uint8_t {
        crossing, ///< The boundary of the shape.
        face,     ///< The end of the axis.
        none      ///< The segment is a whole periodic line.
    };

    std::size_t line;  ///< The line's first node, in storage.
    std::size_t first; ///< An index on the axis. A periodic segment may run past its end.
    std::size_t length;
    std::array<End, 2> ends;
    std::array<double, 2> gap; ///< From each end node to the boundary; at most a cell.
};

/// An interpolant at one point.
struct Interpolated {
    double value = 0;
    Place gradient{};        ///< It is set only if it was asked for.
    bool is_limited = false; ///< Whether a jump or a kink nearby kept it from being the cubic.
    bool has_gaps = false;   ///< Whether the cubic needed a value that is not finite.
    double greatest = 0;     ///< No value that the cubic used is greater.
};

/// What a domain has beyond its tensor grid: a map or an embedded boundary. "Grid coordinates" are
/// those of the axes; they are the physical ones unless the grid is curvilinear.
class Geometry : public Interface {
public:
    [[nodiscard]] virtual bool is_curved() const = 0;

    /// Whether the point with these grid coordinates belongs to the domain.
    [[nodiscard]] virtual bool holds(std::span<const double> at) const = 0;

    /// One physical coordinate of the point with these grid coordinates.
    [[nodiscard]] virtual double image(std::span<const double> at, std::size_t axis) const = 0;

    /// The interpolant of nodal values at a physical position.
    [[nodiscard]] virtual Interpolated interpolate(std::span<const double> values,
                                                   std::span<const double> position,
                                                   bool wants_gradient) const = 0;

    /// The grid coordinates of a physical position. It throws if the domain does not cover that.
    [[nodiscard]] virtual Place preimage(std::span<const double> position) const {
        return place_from(position);
    }

    /// ∇ξ along each axis, for the grid's coordinates ξ, at a point with those coordinates.
    [[nodiscard]] virtual std::vector<Place> metric_between(const Place& /*at*/) const {
        return {};
    }

    /// Whether a node carries a value.
    [[nodiscard]] virtual bool is_inside(std::size_t /*node*/) const { return true; }

    /// Turns a node's grid coordinates into its physical ones.
    virtual void map_node(std::size_t /*node*/, std::span<double> /*position*/) const {}

    /// ∂ξ_a/∂x_i at a node, for the grid's coordinates ξ.
    [[nodiscard]] virtual double metric_at(std::size_t /*node*/, std::size_t a,
                                           std::size_t i) const {
        return a == i ? 1 : 0;
    }

    /// The Christoffel symbol Γ^c_ab = ∇ξ_c · ∂²X/∂ξ_a∂ξ_b at a node.
    [[nodiscard]] virtual double christoffel(std::size_t /*node*/, std::size_t /*a*/,
                                             std::size_t /*b*/, std::size_t /*c*/) const {
        return 0;
    }

    /// The range of one physical coordinate.
    [[nodiscard]] virtual interval extent(std::size_t axis) const = 0;

    /// The region outside an embedded domain, or null on any other domain.
    [[nodiscard]] virtual const Shape* outside() const { return nullptr; }

    /// The pieces into which an embedded boundary cuts the lines along `axis`.
    [[nodiscard]] virtual std::span<const Segment> segments(std::size_t /*axis*/) const {
        return {};
    }

    /// The points where the lines along `axis` cross an embedded boundary, as a flat list of
    /// coordinates.
    [[nodiscard]] virtual std::vector<double> crossings(std::size_t /*axis*/) const { return {}; }
};

} // namespace hamlet::detail
