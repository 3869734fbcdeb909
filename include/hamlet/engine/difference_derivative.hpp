#pragma once

#include <hamlet/engine/sweep.hpp>
#include <hamlet/scheme/weno.hpp>

#include <limits>

namespace hamlet::detail {

/// Runs a classical rule and its mirror image, on the same kinds of lines as a `FirstDerivative`.
template <Difference Rule>
class DifferenceDerivative {
public:
    static constexpr std::size_t fields = 1;
    static constexpr std::size_t depth = 1;
    static constexpr std::size_t outputs = 2;
    static constexpr bool is_classical = true;
    static constexpr bool fits_ends = true;

    explicit DifferenceDerivative(const Rule& rule) : rule_(rule) {}

    template <Real T>
    static Continuation<T> continuation(const auto& fit, const auto& value,
                                        const EndState<T>& state) {
        return fit(value, state);
    }

    void operator()(auto& lines, const AxisKernel& kernel, const Conditioning& state) const {
        if constexpr (requires { lines.anchor_ghosts(); }) {
            lines.anchor_ghosts();
        }
        lines.each([&](const auto& bundle, const auto& up, const auto& down) {
            this->template one_side<1>(bundle, up, kernel.alpha, state);
            this->template one_side<-1>(bundle, down, kernel.alpha, state);
        });
    }

    /// The slopes at the low and the high ends of `count` equal cells, side by side in memory. Each
    /// has its six nodes in `nodes`. It reads and writes whole packs.
    template <Floating S>
    [[gnu::noinline]] void on_cells(const std::array<const S*, 6> nodes, std::size_t count,
                                    const AxisKernel& kernel, const Conditioning& state,
                                    S* from_right, S* from_left) const {
        using P = PackOf<S>;
        const Rule rule = rule_;
        const CellOf<P> cell = info_of<P>(kernel.even.only, state);
        const P scale = as<P>(state.scale);
        const P factor = as<P>(1 / (state.scale * kernel.spacing));
        for (std::size_t i = 0; i < count; i += P::size) {
            const Stencil<P> stencil = stencil_of<P>([&](std::size_t k) HAMLET_INLINE_LAMBDA {
                return scale * (load(nodes[k + 1] + i) - load(nodes[k] + i));
            });
            // Asked first, so that a wrong guess of the branch is found out before the divisions.
            const bool sharp = needs_no_guard(stencil, cell);
            std::array<P, 2> sides;
            if constexpr (requires { rule.both(stencil, cell); }) {
                sides = rule.both(stencil, cell);
            } else {
                sides = {rule(stencil, cell), rule(stencil.turned(), cell)};
            }
            if (!sharp) [[unlikely]] {
                sides = {faded(sides[0], P(1.0), stencil, cell),
                         faded(sides[1], P(1.0), stencil, cell)};
            }
            put(from_left + i, factor * sides[0]);
            put(from_right + i, factor * sides[1]);
        }
    }

    /// The shares of the candidates, and last how far they are trusted beside first order.
    template <int Side, Packed P>
    [[nodiscard]] std::array<P, 4> indicators(const auto& cells, Column<P> phi, std::ptrdiff_t node,
                                              const Stencil<P>& raw,
                                              const Conditioning& state) const {
        const CellOf<P> cell = info_of<P>(cells[node], state);
        const auto& stencil = stencil_at(cells, phi, node, raw);
        std::array<P, 4> found;
        found.fill(P(std::numeric_limits<Element<P>>::quiet_NaN()));
        if constexpr (requires { rule_.weights(stencil, cell); }) {
            std::ranges::copy(rule_.weights(stencil, cell), found.begin());
        }
        found[3] = guarded(P(1.0), P(0.0), stencil, cell);
        return found;
    }

private:
    template <int Side, Packed P, class Cells>
    [[gnu::noinline]] void one_side(const Bundle<P>& bundle, const Cells cells, double alpha,
                                    const Conditioning state) const {
        const Rule rule = rule_;
        const P factor = as<P>(Side * alpha / state.scale);
        const Column<P> phi = bundle.phi;
        const Column<P> output = bundle.output[start_of(Side)];
        slide<Side>(phi, bundle.length,
                    [&](std::ptrdiff_t node, const Stencil<P>& raw) HAMLET_INLINE_LAMBDA {
                        const CellOf<P> cell = info_of<P>(cells[node], state);
                        const auto& stencil = stencil_at(cells, phi, node, raw);
                        output.set(node, factor * cell.per_nu *
                                             guarded(rule(stencil, cell), P(1.0), stencil, cell));
                    });
    }

    Rule rule_;
};

} // namespace hamlet::detail
