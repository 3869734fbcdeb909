#pragma once

#include <hamlet/expression/rewrite.hpp>
#include <hamlet/numeric/error.hpp>

#include <string_view>

// Each shape is its signed distance, negative inside. Points are a `vec`, whose entries may depend
// on t. One with fewer entries than the grid has axes gives a shape that runs along the others.
namespace hamlet {
namespace detail {

/// The vector x - `point`, where x is the coordinates.
template <Vector V>
constexpr auto offset_from(const V& point) {
    return vec_of<length_of<V>()>([&](auto k) { return Coordinate<k>{} - component_of<k>(point); });
}

template <class Op>
constexpr auto fold_all(const Scalar auto& first, const Scalar auto&... more) {
    if constexpr (sizeof...(more) == 0) {
        return first;
    } else {
        return fold(Op{}, first, fold_all<Op>(more...));
    }
}

/// Throws if a constant size is negative, or is zero and may not vanish. A size that is an
/// expression cannot be checked before there is a grid.
template <Scalar E>
void check_size([[maybe_unused]] const E& size, std::string_view what, bool may_vanish = true) {
    if constexpr (Constant<E>) {
        if (!(size.value > 0 || (may_vanish && size.value == 0))) {
            fail(what, " is ", double{size.value}, "; it must be ",
                 may_vanish ? "0 or more" : "above 0");
        }
    }
}

} // namespace detail

/// Expressions that are negative inside a shape and positive outside it.
namespace shapes {

/// A disk or a ball, with as many dimensions as its centre has.
auto ball(const detail::Vector auto& centre, const detail::Operand auto& radius) {
    detail::check_size(detail::as_expression(radius), "the radius of a ball");
    return norm(detail::offset_from(centre)) - radius;
}

/// A box between two opposite corners.
template <detail::Vector Low, detail::Vector High>
auto box(const Low& low, const High& high) {
    using namespace detail;
    const auto half = (high - low) / 2;
    const auto beyond = vec_of<length_of<Low>()>([&](auto k) {
        check_size(component_of<k>(half) * 2,
                   "a side of a box, from its low corner to its high one,");
        return abs(component_of<k>(offset_from(low + half))) - component_of<k>(half);
    });
    const auto outside = map_operands(beyond, [](const auto& part) { return max(part, 0); });
    return norm(outside) +
           min(hana::unpack(beyond.operands,
                            [](const auto&... parts) { return fold_all<Max>(parts...); }),
               0);
}

/// All that lies behind `point`, seen along `outward`.
auto half_space(const detail::Vector auto& point, const detail::Vector auto& outward) {
    detail::check_size(norm(outward), "the length of a half-space's normal", false);
    return dot(detail::offset_from(point), outward / norm(outward));
}

/// An infinite cylinder around the line through `point` along `axis`.
auto cylinder(const detail::Vector auto& point, const detail::Vector auto& axis,
              const detail::Operand auto& radius) {
    detail::check_size(norm(axis), "the length of a cylinder's axis", false);
    detail::check_size(detail::as_expression(radius), "the radius of a cylinder");
    return norm(detail::offset_from(point) - half_space(point, axis) * (axis / norm(axis))) -
           radius;
}

/// The points that are inside any of the shapes.
auto union_of(const detail::Scalar auto& first, const detail::Scalar auto&... more) {
    return detail::fold_all<detail::Min>(first, more...);
}

/// The points that are inside all of the shapes.
auto intersection_of(const detail::Scalar auto& first, const detail::Scalar auto&... more) {
    return detail::fold_all<detail::Max>(first, more...);
}

/// The points that are outside the shape.
auto complement(const detail::Scalar auto& shape) {
    return -shape;
}

} // namespace shapes
} // namespace hamlet
