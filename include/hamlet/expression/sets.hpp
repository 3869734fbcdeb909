#pragma once

#include <hamlet/expression/branches.hpp>
#include <hamlet/expression/lookup.hpp>
#include <hamlet/expression/vector.hpp>

// What tells a shape from other data: the mark of a set, and distances that wrap round periodic
// axes.
namespace hamlet::detail {

/// Marks its operand as standing for the set where it is negative. A basic shape, such as a ball,
/// is the signed distance of its set.
template <bool IsBasic>
struct AsSet : Operation<> {
    static constexpr bool is_basic = IsBasic;
    HAMLET_INLINE static auto apply(const auto& a) { return a; }
    static constexpr auto slope(const auto& /*u*/) { return One{}; }
};

template <class E>
concept MarkedSet = NodeOf<E, AsSet<true>, AsSet<false>>;

/// A difference of two coordinates, taken to the nearest image if their axis has a period.
struct NearestImage : Operation<> {
    std::size_t along = no_axis; ///< The axis, or `no_axis` if the difference never wraps.
    double period = 0;           ///< 0 until the expression meets a periodic axis.
    double per_period = 0;

    [[nodiscard]] constexpr bool equals(const NearestImage& other) const {
        return period == other.period;
    }

    template <Real T>
    [[nodiscard]] HAMLET_INLINE T apply(const T& a) const {
        return a - as<T>(period) * turns(a);
    }

    /// A range that spans the jump at half a period gives one that is right in size alone. That is
    /// enough, since shapes take the square or the size of a difference that wraps.
    template <Real T>
    [[nodiscard]] HAMLET_INLINE Interval<T> apply(const Interval<T>& a) const {
        if (period == 0) {
            return a;
        }
        const T half = as<T>(period / 2);
        const T shift = as<T>(period) * turns(a.lo);
        const Interval<T> own{a.lo - shift, a.hi - shift};
        const T least = math::max(math::min(own.lo, as<T>(period) - own.hi), negated(half));
        return math::select(own.hi <= half, own,
                            Interval<T>{math::number_or(least, negated(half)), half});
    }

    static constexpr auto slope(const auto& /*u*/) { return One{}; }

private:
    template <Real T>
    [[nodiscard]] HAMLET_INLINE T turns(const T& a) const {
        return math::floor(a * as<T>(per_period) + T(0.5));
    }
};

/// Whether `E` is a shape, or shapes that are joined, scaled or grown by a number.
template <Expression E>
constexpr bool is_set() {
    if constexpr (NodeOf<E, Min, Max>) {
        return is_set<OperandType<0, E>>() && is_set<OperandType<1, E>>();
    } else if constexpr (NodeOf<E, Add, Multiply>) {
        using A = OperandType<0, E>;
        using B = OperandType<1, E>;
        return (Constant<A> && is_set<B>()) || (Constant<B> && is_set<A>());
    } else {
        return MarkedSet<E> && depends_on<E>(leaf::coordinates | leaf::position) &&
               !depends_on<E>(leaf::solution);
    }
}

/// Whether a set is cut from others. Where they share an edge, its function is then 0 on a sliver
/// that is no part of it.
template <Expression E>
constexpr bool may_have_slivers() {
    if constexpr (NodeOf<E, AsSet<false>>) {
        return may_have_slivers<OperandType<0, E>>();
    } else if constexpr (NodeOf<E, Multiply>) {
        return std::same_as<OperandType<0, E>, Integer<-1>> ? is_set<E>()
                                                            : may_have_slivers<OperandType<1, E>>();
    } else if constexpr (NodeOf<E, Min, Max, Add>) {
        return (NodeOf<E, Max> && is_set<E>()) || may_have_slivers<OperandType<0, E>>() ||
               may_have_slivers<OperandType<1, E>>();
    } else {
        return false;
    }
}

/// `e` as the set where it is negative.
template <Scalar E>
constexpr auto as_set(const E& e) {
    if constexpr (is_set<E>() || !depends_on<E>(leaf::coordinates | leaf::position)) {
        return e;
    } else {
        return node(AsSet<false>{}, e);
    }
}

/// The leaves of `E` that occur outside every difference that can wrap.
template <Expression E>
inline constexpr Leaves unwrapped_leaves = E::leaves;

template <class Op, Expression... Es>
inline constexpr Leaves unwrapped_leaves<Node<Op, Es...>> = std::same_as<Op, NearestImage>
                                                                ? 0
                                                                : (unwrapped_leaves<Es> | ...);

/// Calls `change` on each operation of the type `Op` in `e`, in place.
template <class Op, Expression E>
void change_operations([[maybe_unused]] E& e, [[maybe_unused]] const auto& change) {
    if constexpr (has_operation<Op, E>) {
        unroll<E::arity>([&](auto k) { change_operations<Op>(hana::at_c<k>(e.operands), change); });
        if constexpr (NodeOf<E, Op>) {
            change(e.op);
        }
    }
}

/// `e` with its shapes wrapped round the axes that have a period.
template <Expression E>
E with_periods(E e, const Periods& periods) {
    change_operations<NearestImage>(e, [&](NearestImage& op) {
        op.period = op.along == no_axis ? 0 : periods[op.along];
        op.per_period = op.period > 0 ? 1 / op.period : 0;
    });
    change_operations<Lookup>(e, [&](Lookup& op) {
        if (auto wrapped = op.data->with_periods(periods)) {
            op.data = std::move(wrapped);
        }
    });
    return e;
}

} // namespace hamlet::detail
