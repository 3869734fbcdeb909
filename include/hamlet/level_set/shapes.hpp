#pragma once

#include <hamlet/level_set/many_shapes.hpp>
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

/// Component K of x - `point`, to the nearest image of the point if it `wraps`.
template <std::size_t K>
constexpr auto wrapped_offset(const Vector auto& point, bool wraps = true) {
    return node(NearestImage{{}, wraps ? K : no_axis}, Coordinate<K>{} - component_of<K>(point));
}

template <Scalar E>
constexpr auto basic_shape(const E& distance) {
    return node(AsSet<true>{}, distance);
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
template <detail::Vector Centre>
auto ball(const Centre& centre, const detail::Operand auto& radius) {
    using namespace detail;
    check_size(as_expression(radius), "the radius of a ball");
    return basic_shape(
        norm(vec_of<length_of<Centre>()>([&](auto k) { return wrapped_offset<k>(centre); })) -
        radius);
}

/// A box from its low corner to its high one. A side of length 0 becomes 10⁻⁹ of the diagonal, or
/// of 1 + |its place| if that is less, so that a flat box is still a wall.
template <detail::Vector Low, detail::Vector High>
auto box(const Low& low, const High& high) {
    using namespace detail;
    const auto half = (high - low) / 2;
    const auto beyond = vec_of<length_of<Low>()>([&](auto k) {
        check_size(component_of<k>(half) * 2,
                   "a side of a box, from its low corner to its high one,");
        if constexpr (const auto own = component_of<k>(half); Constant<decltype(own)>) {
            if (std::isinf(own.value)) {
                fail("the corners of a box must be finite; put them beyond the grid");
            }
        }
        const auto thinnest = 1e-9 * min(norm(half), 1 + abs(component_of<k>(low)));
        return abs(wrapped_offset<k>(low + half)) - max(component_of<k>(half), thinnest);
    });
    const auto outside = map_operands(beyond, [](const auto& part) { return max(part, 0); });
    const auto nearest =
        hana::unpack(beyond.operands, [](const auto&... parts) { return fold_all<Max>(parts...); });
    return basic_shape(norm(outside) + min(nearest, 0));
}

/// All that lies behind `point`, seen along `outward`.
auto half_space(const detail::Vector auto& point, const detail::Vector auto& outward) {
    detail::check_size(norm(outward), "the length of a half-space's normal", false);
    return detail::basic_shape(dot(detail::offset_from(point), outward / norm(outward)));
}

/// An infinite cylinder around the line through `point` along `axis`.
template <detail::Vector Through, detail::Vector Along>
auto cylinder(const Through& point, const Along& axis, const detail::Operand auto& radius) {
    using namespace detail;
    check_size(norm(axis), "the length of a cylinder's axis", false);
    check_size(as_expression(radius), "the radius of a cylinder");
    const auto unit = axis / norm(axis);
    // The nearest image is that of the point only along an axis that the cylinder stands across.
    const auto offset = vec_of<length_of<Through>()>([&](auto k) {
        if constexpr (const auto own = component_of<k>(axis); Constant<decltype(own)>) {
            return wrapped_offset<k>(point, own.value == 0);
        } else {
            return wrapped_offset<k>(point, false);
        }
    });
    return basic_shape(norm(offset - dot(offset_from(point), unit) * unit) - radius);
}

/// The points that are inside any of the shapes.
auto union_of(const detail::Scalar auto& first, const detail::Scalar auto&... more) {
    using detail::as_set;
    return as_set(detail::fold_all<detail::Min>(as_set(first), as_set(more)...));
}

/// The union of any number of shapes of one type. It compiles as fast as one of them.
template <detail::Scalar Shape>
auto union_of(const std::vector<Shape>& all) {
    return detail::union_of_many(all);
}

/// The points that are inside all of the shapes.
auto intersection_of(const detail::Scalar auto& first, const detail::Scalar auto&... more) {
    using detail::as_set;
    return as_set(detail::fold_all<detail::Max>(as_set(first), as_set(more)...));
}

/// The intersection of any number of shapes of one type.
template <detail::Scalar Shape>
auto intersection_of(const std::vector<Shape>& all) {
    std::vector<decltype(-std::declval<Shape>())> outsides;
    outsides.reserve(all.size());
    for (const Shape& shape : all) {
        outsides.push_back(-shape);
    }
    return -detail::union_of_many(outsides);
}

/// The points that are outside the shape.
auto complement(const detail::Scalar auto& shape) {
    return -detail::as_set(shape);
}

} // namespace shapes
} // namespace hamlet
