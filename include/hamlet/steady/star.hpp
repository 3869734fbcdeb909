#pragma once

#include <hamlet/steady/godunov_search.hpp>
#include <hamlet/steady/terrain.hpp>

namespace hamlet::detail {

/// A node and what each of its ways leads to.
struct Star {
    struct Ray {
        enum class Kind : std::uint8_t {
            node,  ///< A neighbour, with its value.
            arm,   ///< A surface, with its data.
            shut,  ///< Nothing. Its value is that of a node which nothing reaches.
            slope, ///< Its value is the slope along the axis, and its length is 0.
            sonic, ///< Its value is a slope that keeps paths in. φ has no bend across it.
            mirror ///< It has the slope of the opposite way.
        };

        Kind kind;
        std::size_t node;
        double length;
        double value;

        [[nodiscard]] bool has_height() const { return kind <= Kind::shut; }
    };

    std::size_t axes;
    std::array<Ray, 2 * most_steady_axes> rays;

    /// p⁻ and p⁺, if the node has the value `phi`.
    [[nodiscard]] std::array<Slopes, 2> slopes(double phi) const {
        std::array<Slopes, 2> sides{};
        for (std::size_t way = 0; way < 2 * axes; ++way) {
            const std::size_t from = rays[way].kind == Ray::Kind::mirror ? way ^ 1U : way;
            const Ray& ray = rays[from];
            sides[way % 2][way / 2] = ray.has_height()
                                          ? GridGraph::sense(from) * (ray.value - phi) / ray.length
                                          : ray.value;
        }
        return sides;
    }

    /// The derivative of the scheme by the node's own value, if it is of first order and has no
    /// mirror.
    [[nodiscard]] double diagonal(const Tangent& t) const {
        double sum = t.by_phi;
        for (std::size_t k = 0; k < axes; ++k) {
            const Ray& ray = rays[2 * k + (t.velocity[k] < 0 ? 1 : 0)];
            sum += ray.has_height() ? std::abs(t.velocity[k]) / ray.length : 0;
        }
        return sum;
    }
};

/// `values` are those of the nodes, and `unreached` stands behind each wall.
inline Star star_at(const Terrain& terrain, std::size_t node, const Indices& index,
                    std::span<const double> values, double unreached) {
    using Kind = Star::Ray::Kind;
    Star star;
    star.axes = terrain.dimension();
    for (std::size_t way = 0; way < terrain.ways(); ++way) {
        const double length = terrain.length(way, index[way / 2]);
        const Boundary& end = terrain.axes()[way / 2].ends()[way % 2];
        if (!terrain.is_shut(node, way)) [[likely]] {
            const std::size_t next = terrain.next(way, node, index[way / 2]);
            star.rays[way] = {Kind::node, next, length, values[next]};
        } else if (const Arm* arm = terrain.arm(node, way)) {
            star.rays[way] = {Kind::arm, node, arm->length, arm->value};
        } else if (end.kind == Boundary::Kind::neumann && terrain.is_last(way, index[way / 2])) {
            star.rays[way] = {Kind::slope, node, 0, terrain.datum(end, terrain.place(index))};
        } else {
            star.rays[way] = {Kind::shut, node, length, unreached};
        }
    }
    return star;
}

/// Gives a point a node's place.
inline void move_to(SteadyPoint& at, const GridGraph& graph, const Indices& index) {
    at.index = index;
    for (std::size_t axis = 0; axis < graph.dimension(); ++axis) {
        at.position[axis] = graph.axes()[axis].nodes()[index[axis]];
    }
}

/// What makes p⁻ and p⁺ second order: half a cell times the second derivative. That is van Leer's
/// mean of the two that are centred on the cell's ends, which is small beside a kink.
inline std::array<Slopes, 2> sharpening(const Terrain& terrain, const Star& star,
                                        const Indices& index, double phi,
                                        std::span<const double> values, double unreached) {
    using Kind = Star::Ray::Kind;
    const auto is_known = [&](const Star::Ray& ray) {
        return ray.kind <= Kind::arm && ray.value < unreached;
    };
    const auto bend = [](const Star::Ray& one, double middle, const Star::Ray& other) {
        return ((one.value - middle) / one.length + (other.value - middle) / other.length) /
               (one.length + other.length);
    };
    std::array<Slopes, 2> found{};
    for (std::size_t way = 0; way < terrain.ways(); ++way) {
        const Star::Ray& ray = star.rays[way];
        const Star::Ray& opposite = star.rays[way ^ 1U];
        if (ray.kind != Kind::node || !is_known(ray) || !is_known(opposite)) {
            continue;
        }
        const std::size_t there = terrain.next_index(way, index[way / 2]);
        Star::Ray onward{Kind::shut, 0, terrain.length(way, there), unreached};
        if (!terrain.is_shut(ray.node, way)) {
            onward.kind = Kind::node;
            onward.value = values[terrain.next(way, ray.node, there)];
        } else if (const Arm* arm = terrain.arm(ray.node, way)) {
            onward = {Kind::arm, 0, arm->length, arm->value};
        }
        if (is_known(onward)) {
            const double here = bend(ray, phi, opposite);
            const double next = bend({Kind::node, 0, ray.length, phi}, ray.value, onward);
            found[way % 2][way / 2] = here * next > 0 ? -GridGraph::sense(way) * ray.length * 2 *
                                                            here * next / (here + next)
                                                      : 0;
        }
    }
    return found;
}

/// The value of a star's node at which a monotone scheme of first order vanishes, or `most` if it
/// is still negative there. Newton's method from `start` finds it, inside a bracket. `defect` is
/// added to the scheme.
inline double local_solution(GodunovSearch& godunov, SteadyPoint& at, const Star& star,
                             double start, double most, double defect, double tolerance) {
    constexpr int most_steps = 200;
    interval bracket = everything<double>();
    double stride =
        1e-6 * std::abs(start) + 1e-3 * star.rays[0].length + 1e-3 * star.rays[1].length;
    double phi = std::min(start, most);
    for (int step = 0; step < most_steps; ++step) {
        const auto [left, right] = star.slopes(phi);
        const Tangent t = godunov(at, left, right);
        const double residual = t.value + defect;
        if (residual == -infinity || (residual <= 0 && phi == most)) {
            return most;
        }
        if (residual == 0 || std::isnan(residual)) {
            return residual == 0 ? phi : residual;
        }
        (residual < 0 ? bracket.lo : bracket.hi) = phi;
        double next = phi - residual / star.diagonal(t);
        if (std::abs(next - phi) <= tolerance + 1e-14 * std::abs(phi)) {
            return std::min(next, most);
        }
        if (!(next > bracket.lo && next < bracket.hi)) {
            constexpr double furthest = 1e60;
            if ((stride *= 16) > furthest && width(bracket) == infinity) {
                return residual < 0 ? most : -infinity;
            }
            next = width(bracket) < infinity ? midpoint(bracket)
                                             : phi - std::copysign(stride, residual);
        }
        if (width(bracket) <= tolerance + 1e-14 * std::abs(phi)) {
            break;
        }
        phi = std::min(next, most);
    }
    return phi;
}

} // namespace hamlet::detail
