#pragma once

#include <hamlet/grid/cut.hpp>
#include <hamlet/grid/mesh.hpp>

#include <limits>

#include <memory>

namespace hamlet {

/// The part of a grid where a shape is negative, with a condition on the shape's boundary. Where
/// the domain reaches the ends of the axes, their own conditions hold.
template <std::size_t D>
class Embedded {
public:
    static constexpr std::size_t dimension = D; ///< The number of axes.
    static constexpr detail::Layout layout =
        detail::Layout::embedded; ///< Not part of the interface.

    /// Not part of the interface: `embedded` makes one.
    Embedded(std::shared_ptr<const detail::Cut<D>> cut, Boundary boundary)
        : cut_(std::move(cut)), boundary_(std::move(boundary)) {
        if (boundary_.data) {
            boundary_.data->check_axes(D, "the data on the embedded boundary");
        }
    }

    /// A copy of this domain from which waves leave freely. This is the default.
    [[nodiscard]] Embedded outflow() const { return {cut_, {}}; }

    /// A copy of this domain with φ = g on the shape's boundary.
    template <std::copy_constructible Data>
    [[nodiscard]] Embedded dirichlet(Data g) const {
        return {cut_, hamlet::dirichlet(std::move(g))};
    }

    /// A copy of this domain whose boundary paths may not cross.
    [[nodiscard]] Embedded state_constraint() const { return {cut_, hamlet::state_constraint()}; }

    /// The tensor grid from which it is cut.
    [[nodiscard]] const Grid<D>& box() const { return cut_->box(); }

    /// The condition on the edge of the shape.
    [[nodiscard]] const Boundary& boundary() const { return boundary_; }

    /// Not part of the interface.
    [[nodiscard]] const std::shared_ptr<const detail::Cut<D>>& geometry() const { return cut_; }

private:
    std::shared_ptr<const detail::Cut<D>> cut_;
    Boundary boundary_;
};

/// The part of `box` where the expression `shape` is negative. Nodes outside it hold NaN.
template <std::size_t D, detail::Scalar Shape>
Embedded<D> embedded(const Grid<D>& box, const Shape& shape) {
    constexpr bool fixed =
        detail::depends_only_on<Shape>(detail::leaf::coordinates | detail::leaf::position);
    static_assert(fixed, "hamlet: the shape of an embedded domain may use the coordinates alone");
    static_assert(D <= detail::most_embedded_axes,
                  "hamlet: an embedded domain has at most three axes");
    if constexpr (fixed && D <= detail::most_embedded_axes && detail::check_axes<Shape, D>()) {
        detail::need_memory("an embedded grid", static_cast<double>(box.size()), "nodes", 1);
        const auto formula =
            detail::Formula::of_expression(detail::expand_on<D>(shape, detail::Mesh(box)));
        // The least number makes the function negative where the shape's own is 0.
        const auto outside =
            detail::Shape::of<D>(-shape - std::numeric_limits<double>::min(), box.axes(), false);
        return {std::make_shared<detail::Cut<D>>(box, formula, outside), {}};
    } else {
        return {nullptr, {}};
    }
}

} // namespace hamlet
