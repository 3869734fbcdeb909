#pragma once

#include <hamlet/engine/derivative/sweep.hpp>
#include <hamlet/scheme/weights/weno.hpp>

#include <limits>

namespace hamlet::detail {

/// The one pass of a classical rule and its mirror image.
template <Difference Rule>
class DifferencePasses {
public:
    explicit DifferencePasses(const Rule& rule) : rule_(rule) {}

    template <Packed P>
    static Derivative<P> describe() {
        return {std::vector<Pass>(1), 1, 1, 2, true};
    }

    template <Packed P, class Cells>
    void run(std::size_t /*pass*/, const Bundle<P>& bundle, const PassInputs<Cells>& inputs) const {
        one_side<1>(bundle, inputs.up, inputs.alpha, inputs.scaling);
        one_side<-1>(bundle, inputs.down, inputs.alpha, inputs.scaling);
    }

    /// As a `Derivative::CellRunner`.
    template <Packed P, class S = Element<P>>
    HAMLET_INLINE void on_cells(const std::array<const S*, 6> nodes, std::size_t count,
                                const AxisKernel& kernel, const Scaling& scaling, S* from_right,
                                S* from_left) const {
        const Rule rule = rule_;
        const CellOf<P> cell = info_of<P>(kernel.even_cells().only, scaling);
        const P scale = as<P>(scaling.scale);
        const P factor = as<P>(1 / (scaling.scale * kernel.axis().spacing));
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
                sides = {rule(stencil, cell), rule(stencil.mirrored(), cell)};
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
                                              const Stencil<P>& raw, const Scaling& scaling) const {
        const CellOf<P> cell = info_of<P>(cells[node], scaling);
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
                                    const Scaling scaling) const {
        const Rule rule = rule_;
        const P factor = as<P>(Side * alpha / scaling.scale);
        const Column<P> phi = bundle.phi;
        const Column<P> output = bundle.output[start_of(Side)];
        slide<Side>(phi, bundle.length,
                    [&](std::ptrdiff_t node, const Stencil<P>& raw) HAMLET_INLINE_LAMBDA {
                        const CellOf<P> cell = info_of<P>(cells[node], scaling);
                        const auto& stencil = stencil_at(cells, phi, node, raw);
                        output.set(node, factor * cell.per_nu *
                                             guarded(rule(stencil, cell), P(1.0), stencil, cell));
                    });
    }

    Rule rule_;
};

template <class Passes>
inline constexpr bool is_difference = false;

template <Difference Rule>
inline constexpr bool is_difference<DifferencePasses<Rule>> = true;

} // namespace hamlet::detail
