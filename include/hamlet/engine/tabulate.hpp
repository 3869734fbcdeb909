#pragma once

#include <hamlet/grid/grid.hpp>

#include <array>
#include <bit>
#include <vector>

// Computes once the parts of H that depend on the coordinates alone.
namespace hamlet::detail {

/// A leaf whose values are stored, over just the axes in `Axes`. Rows along the last axis end with
/// a pack's worth of their last value, so a load may run past the end.
template <Leaves Axes, std::size_t D, Floating S = double>
struct Table : Leaf<Axes | leaf::data> {
    const S* entries;
    std::array<std::size_t, D> stride;

    template <Real T>
    [[nodiscard]] HAMLET_INLINE T look_up(const std::array<std::size_t, D>& index) const {
        const S* entry = entries;
        unroll<D>([&](auto axis) HAMLET_INLINE_LAMBDA {
            if constexpr ((Axes & leaf::coordinate(axis)) != 0) {
                entry += index[axis] * (axis == D - 1 ? 1 : stride[axis]);
            }
        });
        if constexpr (Packed<T> && (Axes & leaf::coordinate(D - 1)) != 0) {
            return load(entry);
        } else {
            return T(*entry);
        }
    }
};

/// Whether a function of the coordinates is better read from memory. One of a single coordinate
/// always is, since its table is as short as an axis. A table over several axes costs memory
/// traffic, which pays only if it saves more than sums, products and choices.
template <Expression E>
inline constexpr bool worth_storing = false;

template <class Op, Expression... Es>
inline constexpr bool worth_storing<Node<Op, Es...>> = [] {
    using E = Node<Op, Es...>;
    if constexpr (std::popcount(E::leaves & leaf::coordinates) == 1) {
        return true;
    } else if constexpr (NodeOf<E, Add, Multiply, Power<2>, Abs, Min, Max, Where> || Condition<E>) {
        return ((std::popcount(Es::leaves & leaf::coordinates) > 1 && worth_storing<Es>) || ...);
    } else {
        return true;
    }
}();

/// `e` with `change` applied to each largest part that depends on the coordinates alone: to `All`,
/// or to those that are `worth_storing`.
template <bool All, Expression E>
auto map_fixed_parts(const E& e, const auto& change) {
    if constexpr (!depends_on<E>(leaf::coordinates) || !(All || Compound<E>)) {
        return e;
    } else if constexpr (Scalar<E> && depends_only_on<E>(leaf::coordinates) &&
                         (All || worth_storing<E>)) {
        return change(e);
    } else {
        return map_operands(e,
                            [&](const auto& part) { return map_fixed_parts<All>(part, change); });
    }
}

/// Owns the tables. They stay where they are when it is moved.
template <Floating S = double>
class Tables {
public:
    Tables() = default;
    Tables(const Tables&) = delete;
    Tables(Tables&&) noexcept = default;
    Tables& operator=(const Tables&) = delete;
    Tables& operator=(Tables&&) noexcept = default;
    ~Tables() = default;

    /// `e` with a `Table` in place of each part that is worth storing.
    template <Expression E, std::size_t D>
    auto hoist(const E& e, const Grid<D>& domain) {
        return map_fixed_parts<false>(e, [&]<Scalar Part>(const Part& part) {
            return this->template tabulate<Part::leaves & leaf::coordinates>(
                domain, [&](const auto& point) { return evaluate(part, point); });
        });
    }

    /// Stores `value(point)`, which varies along `Axes` alone.
    template <Leaves Axes, std::size_t D>
    Table<Axes, D, S> tabulate(const Grid<D>& domain, const auto& value) {
        Table<Axes, D, S> table{};
        std::array<std::size_t, D> extent{};
        std::size_t size = 1;
        for (std::size_t axis = D; axis-- > 0; size *= extent[axis]) {
            const std::size_t padding = axis == D - 1 ? PackOf<S>::size : 0;
            extent[axis] =
                (Axes & leaf::coordinate(axis)) != 0 ? domain.axes()[axis].size() + padding : 1;
            table.stride[axis] = size;
        }
        need_memory("a table of coefficients", static_cast<double>(size), "nodes", sizeof(S));
        BufferOf<S>& entries = storage_.emplace_back(size);
        for (std::size_t k = 0; k < size; ++k) {
            Point<double, D> point{};
            for (std::size_t axis = 0; axis < D; ++axis) {
                const auto nodes = domain.axes()[axis].nodes();
                point.index[axis] =
                    std::min(k / table.stride[axis] % extent[axis], nodes.size() - 1);
                point.position[axis] = nodes[point.index[axis]];
            }
            entries[k] = as<S>(value(point));
        }
        table.entries = entries.data();
        return table;
    }

private:
    std::vector<BufferOf<S>> storage_;
};

} // namespace hamlet::detail
