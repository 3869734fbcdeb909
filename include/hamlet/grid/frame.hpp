#pragma once

#include <hamlet/grid/grid.hpp>
#include <hamlet/numeric/linear_system.hpp>

#include <cmath>

// The local geometry of a domain: its grid lines at a node, and its boundary at their ends.
namespace hamlet::detail {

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

/// ∂X/∂ξ along an axis.
template <Domain G>
Coordinates<G::dimension> tangent(const G& domain, std::size_t node, std::size_t axis) {
    if constexpr (G::layout == Layout::curvilinear) {
        return domain.geometry()->at(domain.geometry()->tangents(axis), node);
    } else {
        return unit_vector<G::dimension>(axis);
    }
}

/// The gradient of an axis's coordinate ξ.
template <Domain G>
Coordinates<G::dimension> metric(const G& domain, std::size_t node, std::size_t axis) {
    if constexpr (G::layout == Layout::curvilinear) {
        return domain.geometry()->at(domain.geometry()->metric(axis), node);
    } else {
        return unit_vector<G::dimension>(axis);
    }
}

/// A node with φ, and with ∇φ from its nearest neighbours, which is exact for a linear φ.
template <Domain G, std::size_t D = G::dimension>
Point<double, D> local_state(const G& domain, const Floating auto* phi, std::size_t node) {
    Point<double, D> state = physical_point(domain, node);
    state.phi = phi[node];
    [[maybe_unused]] Matrix<D> chords{};
    for (std::size_t axis = D, stride = 1; axis-- > 0; stride *= domain.box().axes()[axis].size()) {
        const auto nodes = domain.box().axes()[axis].nodes();
        const std::size_t index = state.index[axis];
        const std::size_t below = index > 0 ? 1 : 0;
        const std::size_t above = index + 1 < nodes.size() ? 1 : 0;
        state.slope[axis] = phi[node + above * stride] - phi[node - below * stride];
        if constexpr (G::layout == Layout::curvilinear) {
            chords[axis] = shifted(domain.geometry()->position(node + above * stride), -1,
                                   domain.geometry()->position(node - below * stride));
        } else {
            state.slope[axis] /= nodes[index + above] - nodes[index - below];
        }
    }
    if constexpr (G::layout == Layout::curvilinear) {
        state.slope = solve_linear(chords, state.slope);
    }
    return state;
}

/// The boundary where a grid line ends. Nearby, it is where a function s vanishes that grows
/// inwards at the rate 1.
template <std::size_t D>
struct Frame {
    Coordinates<D> position{};
    Coordinates<D> normal{}; ///< ∇s
    Matrix<D> hessian{};     ///< Of s; NaN where the boundary is not smooth.
    Matrix<D> turning{};     ///< How the line's tangent changes along each axis.
};

/// At the low (`inward` 1) or high (-1) end of an axis.
template <Domain G, std::size_t D = G::dimension>
Frame<D> face_frame(const G& domain, std::size_t node, std::size_t axis, double inward) {
    const Coordinates<D> across = metric(domain, node, axis);
    Frame<D> frame{physical_point(domain, node).position,
                   shifted({}, inward / length(across), across)};
    if constexpr (G::layout == Layout::curvilinear) {
        for (std::size_t j = 0; j < D; ++j) {
            frame.turning[j] = domain.geometry()->bend(node, axis, j);
            for (std::size_t k = 0; k < D; ++k) {
                const double bulge = inner(frame.normal, domain.geometry()->bend(node, j, k));
                for (std::size_t i = 0; i < D; ++i) {
                    frame.hessian[i] =
                        shifted(frame.hessian[i], -bulge * metric(domain, node, j)[i],
                                metric(domain, node, k));
                }
            }
        }
    }
    return frame;
}

/// Where a line along `axis` crosses the boundary of a shape.
template <std::size_t D>
Frame<D> crossing_frame(const Formula& shape, const Coordinates<D>& position, std::size_t axis,
                        double inward) {
    const Jet<D> jet = shape.jet(position, 0);
    const Coordinates<D> gradient = spatial(jet.first);
    const double size = length(gradient);
    const bool smooth = size > 0 && size < infinity && -inward * gradient[axis] >= -1e-6 * size;
    Frame<D> frame{position, smooth ? shifted({}, -1 / size, gradient)
                                    : shifted({}, inward, unit_vector<D>(axis))};
    for (std::size_t i = 0; i < D; ++i) {
        frame.hessian[i] = shifted({}, smooth ? -1 / size : std::nan(""), spatial(jet.second[i]));
    }
    return frame;
}

} // namespace hamlet::detail
