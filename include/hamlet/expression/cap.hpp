#pragma once

#include <hamlet/expression/removable.hpp>
#include <hamlet/expression/subdivide.hpp>

// The wave speeds of an H of degree 1 depend on the gradient's direction alone. Near a gradient of
// 0 their enclosures are unbounded, but one bound over all directions holds at every node.
namespace hamlet::detail {

/// Its operand, whose size is known never to exceed the `bound`.
struct Cap : Operation<> {
    double bound;

    [[nodiscard]] constexpr bool equals(const Cap& other) const { return bound == other.bound; }

    template <Real T>
    [[nodiscard]] HAMLET_INLINE T apply(const T& value) const {
        return value;
    }

    template <Real T>
    [[nodiscard]] HAMLET_INLINE Interval<T> apply(const Interval<T>& range) const {
        return intersect({as<T>(-bound), as<T>(bound)}, range);
    }
};

/// `e` with a `Cap` on each largest part that depends on the slopes alone and divides by them. The
/// cap is infinite unless the part is constant along rays. `caps` is widened to hold their bounds,
/// and to infinity if some other part divides by the slopes.
template <std::size_t D, Expression E>
auto with_caps(const E& e, [[maybe_unused]] interval& caps) {
    if constexpr (!Scalar<E> || !divides_by<leaf::slopes, E> || enclosed_exactly<E>) {
        return e;
    } else if constexpr (depends_only_on<E>(leaf::slopes)) {
        constexpr std::size_t most_pieces = 64;
        Box<double, D> around_zero{};
        for (std::size_t axis = 0; axis < D; ++axis) {
            around_zero.set(axis, {-1, 1});
        }
        const double bound = std::abs(homogeneity(e)) < 1e-12
                                 ? largest_magnitude<most_pieces>(e, around_zero)
                                 : infinity;
        caps = hull(caps, as_interval(bound));
        return node(Cap{{}, bound}, e);
    } else if constexpr (NodeOf<E, Add, Multiply, Where>) {
        return map_operands(e, [&](const auto& part) { return with_caps<D>(part, caps); });
    } else {
        caps = hull(caps, as_interval(infinity));
        return e;
    }
}

} // namespace hamlet::detail
