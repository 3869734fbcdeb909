#pragma once

#include <hamlet/engine/column.hpp>
#include <hamlet/scheme/axis_kernel.hpp>
#include <hamlet/scheme/weno.hpp>

#include <algorithm>
#include <span>

// The passes along a bundle of lines. They know neither the equation nor the axis.
namespace hamlet::detail {

/// The node at which a pass in `Direction` begins.
template <int Direction>
constexpr std::ptrdiff_t first_node(std::ptrdiff_t length) {
    return Direction > 0 ? 0 : length - 1;
}

/// The stencil of the cell by which a pass arrives at a node.
template <int Direction, Packed P>
HAMLET_INLINE Stencil<P> around(Column<P> values, std::ptrdiff_t node) {
    return stencil_of<P>([&](std::size_t k) HAMLET_INLINE_LAMBDA {
        const std::ptrdiff_t high = node + Direction * (static_cast<std::ptrdiff_t>(k) - 2);
        return values[high] - values[high - Direction];
    });
}

/// Calls `visit(node, stencil)` for each node in turn.
template <int Direction, Packed P>
HAMLET_INLINE void slide(Column<P> values, std::ptrdiff_t length, const auto& visit) {
    std::ptrdiff_t node = first_node<Direction>(length);
    Stencil<P> stencil = around<Direction>(values, node);
    for (const std::ptrdiff_t past = node + Direction * length; node != past; node += Direction) {
        visit(node, stencil);
        stencil.push(values[node + ghosts * Direction] - values[node + (ghosts - 1) * Direction]);
    }
}

[[gnu::noinline]] inline std::array<std::ptrdiff_t, 6> picked(const Pick& pick, std::ptrdiff_t node,
                                                              std::ptrdiff_t length, bool closed) {
    std::array<std::ptrdiff_t, 6> nodes = pick.offset;
    for (std::ptrdiff_t& at : nodes) {
        at = closed ? node + at : std::clamp(node + at, -ghosts, length + ghosts - 1);
        while (closed && (at < 0 || at >= length)) {
            at += at < 0 ? length : -length;
        }
    }
    return nodes;
}

/// Where the six nodes of each lane's stencil are stored, if any of them passes over a node.
template <Real T>
struct Detour {
    bool taken;
    std::array<std::array<std::ptrdiff_t, sizeof(T) / sizeof(Element<T>)>, 6> place;
};

template <Packed P>
[[gnu::noinline]] std::array<P, 6> picked(const Detour<P>& detour, Column<P> values) {
    std::array<P, 6> found;
    for (std::size_t k = 0; k < 6; ++k) {
        found[k] =
            pack_of<P>([&](std::size_t lane) { return (&values.at(0, 0))[detour.place[k][lane]]; });
    }
    return found;
}

/// The stencil of a cell, given the one of consecutive nodes.
template <Packed P>
HAMLET_INLINE const Stencil<P>& stencil_at(const EvenCells& /*cells*/, Column<P> /*values*/,
                                           std::ptrdiff_t /*node*/, const Stencil<P>& raw) {
    return raw;
}

template <Real T, Packed P>
HAMLET_INLINE GradedStencil<P, T> stencil_at(const GradedCells<T>& cells, Column<P> values,
                                             std::ptrdiff_t node, Stencil<P> raw) {
    if constexpr (Packed<T>) {
        if (cells.detours != nullptr && cells.detours[node].taken) [[unlikely]] {
            const auto found = picked(cells.detours[node], values);
            unroll<5>([&](auto k) HAMLET_INLINE_LAMBDA { raw.first[k] = found[k + 1] - found[k]; });
        }
    } else if (cells.picks != nullptr && cells.picks[node].skips) [[unlikely]] {
        const auto at = picked(cells.picks[node], node, cells.length, cells.closed);
        unroll<5>([&](auto k)
                      HAMLET_INLINE_LAMBDA { raw.first[k] = values[at[k + 1]] - values[at[k]]; });
    }
    return {raw, cells.at_first_node[node].spacing};
}

/// D_i = e^{-ν} D_{i-1} + K_i from zero: the convolution with the one-sided kernel, in O(n).
template <int Direction, Packed P, class Integral, class Cells>
[[gnu::noinline]] void sweep(Column<P> input, Column<P> output, std::ptrdiff_t length,
                             const Cells cells, const Integral integral, const Conditioning state) {
    P sum(0.0);
    slide<Direction>(
        input, length, [&](std::ptrdiff_t node, const Stencil<P>& raw) HAMLET_INLINE_LAMBDA {
            sum = xsimd::fma(as<P>(cells[node].decay), sum,
                             integral(cells[node].rule, stencil_at(cells, input, node, raw),
                                      info_of<P>(cells[node], state)));
            output.set(node, sum);
        });
}

/// The same with fixed weights among equal cells, where the loop is short enough to gain by being
/// unrolled.
template <int Direction, Packed P>
[[gnu::noinline]] void sweep(Column<P> input, Column<P> output, std::ptrdiff_t length,
                             const EvenCells cells, LinearIntegral /*integral*/,
                             const Conditioning& /*state*/) {
    P sum(0.0);
    std::ptrdiff_t node = first_node<Direction>(length);
    Stencil<P> stencil = around<Direction>(input, node);
#pragma GCC unroll 4
    for (std::ptrdiff_t left = length; left > 0; --left, node += Direction) {
        sum = xsimd::fma(as<P>(cells.only.decay), sum, weighted<0>(cells.only.rule.whole, stencil));
        stencil.push(input[node + ghosts * Direction] - input[node + (ghosts - 1) * Direction]);
        output.set(node, sum);
    }
}

/// The recurrence alone, on local integrals that were found earlier, and with the opposite sign.
template <int Direction, Packed P>
[[gnu::noinline]] void accumulate(Column<P> integrals, Column<P> output, std::ptrdiff_t length,
                                  const P decay) {
    P sum(0.0);
    for (std::ptrdiff_t i = 0, node = first_node<Direction>(length); i < length;
         ++i, node += Direction) {
        sum = xsimd::fms(decay, sum, integrals[node]);
        output.set(node, sum);
    }
}

/// Calls `visit(bundle, up, down)` with the cells for passes in each direction, from node `first`.
template <bool MayBeGraded, Packed P>
void with_cells(const AxisKernel& kernel, const Bundle<P>& bundle, std::size_t first, bool closed,
                const auto& visit) {
    if (!MayBeGraded || !kernel.graded) {
        visit(bundle, kernel.even, kernel.even);
    } else if constexpr (MayBeGraded) {
        visit(bundle, kernel.cells<1>(first, bundle.length, closed),
              kernel.cells<-1>(first, bundle.length, closed));
    }
}

template <int Direction, class Cells>
const Cells& cells_for(const Cells& up, const Cells& down) {
    return Direction > 0 ? up : down;
}

/// Adds `amount` e^{-νi} from the first node on. The recurrence is linear, so this is all that a
/// boundary condition or a neighbouring segment changes in a sweep.
template <int Direction, Packed P>
void add_tail(Column<P> field, std::ptrdiff_t length, std::span<const double> decays,
              const P amount) {
    const double* tail = decays.data();
    const std::ptrdiff_t reach = std::min(length, std::ssize(decays));
    for (std::ptrdiff_t i = 0, node = first_node<Direction>(length); i < reach;
         ++i, node += Direction) {
        field.set(node, xsimd::fma(amount, as<P>(tail[i]), field[node]));
    }
}

/// The same over `count` nodes from `node` on, where each lane has cells or a first `place` of its
/// own.
template <int Direction, Packed P>
void add_tail_from(Column<P> field, std::ptrdiff_t node, std::ptrdiff_t count, const auto& cells,
                   const P place, const P amount) {
    P tail(0.0);
    for (; count > 0; --count, node += Direction) {
        tail = xsimd::select(place == as<P>(node), amount, tail * as<P>(cells[node].decay));
        field.set(node, field[node] + tail);
    }
}

/// Lines of which other ranks have the rest.
template <class Lines>
concept CutLines = std::remove_reference_t<Lines>::is_block;

/// Completes a sweep along periodic lines: what leaves them comes back, turn after turn.
template <int Direction>
void wrap(auto& lines, const AxisKernel& kernel, std::size_t field) {
    const double back =
        kernel.all_turns * kernel.decay_into<Direction>(Direction > 0 ? 0 : kernel.nodes - 1);
    auto arrival = lines.template arrival<Direction>(field);
    lines.template add<Direction>(field, as<decltype(arrival)>(back) * arrival);
}

} // namespace hamlet::detail
