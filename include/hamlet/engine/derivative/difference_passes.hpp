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
        if constexpr (std::same_as<Cells, EvenCells>) {
            both_sides(bundle, inputs.up.only, inputs.alpha, inputs.scaling);
        } else {
            one_side<1>(bundle, inputs.up, inputs.alpha, inputs.scaling);
            one_side<-1>(bundle, inputs.down, inputs.alpha, inputs.scaling);
        }
    }

    /// As a `Derivative::CellRunner`.
    template <Packed P, class S = Element<P>>
    HAMLET_INLINE void on_cells(const std::array<const S*, 6> nodes, std::size_t count,
                                const AxisKernel& kernel, const Scaling& scaling, S* from_right,
                                S* from_left) const {
        const CellOf<P> cell = info_of<P>(kernel.even_cells().only, scaling);
        const P scale = as<P>(scaling.scale);
        const P factor = as<P>(1 / (scaling.scale * kernel.axis().spacing));
        each_cell(
            divide_up(count, P::size), cell,
            [&](std::size_t k)
                HAMLET_INLINE_LAMBDA { return stencil_in(nodes, k * P::size, scale); },
            [&](std::size_t k, const std::array<P, 2>& sides) HAMLET_INLINE_LAMBDA {
                put(from_left + k * P::size, factor * sides[0]);
                put(from_right + k * P::size, factor * sides[1]);
            });
    }

    /// As a `Derivative::GradedRunner`.
    template <Packed P, Real T, class S = Element<P>>
    HAMLET_INLINE void on_graded_cells(const std::array<const S*, 6> nodes, std::size_t count,
                                       const GradedCell<T>* up, const GradedCell<T>* down,
                                       double alpha, const Scaling scaling, S* from_right,
                                       S* from_left) const {
        const Rule rule = rule_;
        const P scale = as<P>(scaling.scale);
        const P factor = as<P>(alpha / scaling.scale);
        for (std::size_t i = 0; i < count; i += P::size) {
            const CellOf<P> cell = info_of<P>(up->cell, scaling);
            const Stencil<P> raw = stencil_in(nodes, i, scale);
            const GradedStencil<P, T> stencil(raw, up->spacing);
            std::array<P, 2> sides;
            if constexpr (requires { rule.both(stencil, down->spacing, cell); }) {
                sides = rule.both(stencil, down->spacing, cell);
            } else {
                sides = {rule(stencil, cell),
                         rule(GradedStencil<P, T>(raw.mirrored(), down->spacing), cell)};
            }
            if (!needs_no_guard(stencil, cell)) [[unlikely]] {
                sides = both_faded(sides, stencil, cell);
            }
            put(from_left + i, factor * cell.per_nu * sides[0]);
            put(from_right + i, factor * cell.per_nu * sides[1]);
            up += Packed<T> ? 1 : 0;
            down += Packed<T> ? 1 : 0;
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
    template <Packed P>
    HAMLET_INLINE static Stencil<P> stencil_in(const auto& nodes, std::size_t i, const P& scale) {
        return stencil_of<P>([&](std::size_t k) HAMLET_INLINE_LAMBDA {
            return scale * (load(nodes[k + 1] + i) - load(nodes[k] + i));
        });
    }

    template <Packed P>
    HAMLET_INLINE static std::array<P, 2> both_faded(const std::array<P, 2>& sides,
                                                     const auto& stencil, const CellOf<P>& cell) {
        return {faded(sides[0], P(1.0), stencil, cell), faded(sides[1], P(1.0), stencil, cell)};
    }

    /// Calls `take(k, sides)` with the slopes at the high and the low end of each of so many packs
    /// of equal cells. One pack is a chain of steps too long for a core to overlap with the next,
    /// so a rule that has two halves takes each for a batch.
    template <Packed P>
    HAMLET_INLINE void each_cell(std::size_t count, const CellOf<P>& cell, const auto& stencil_for,
                                 const auto& take) const {
        const Rule rule = rule_;
        constexpr bool has_halves = requires(Stencil<P> stencil) {
            rule.both(rule.shared(stencil));
        };
        const auto first_half = [&](const Stencil<P>& stencil) HAMLET_INLINE_LAMBDA {
            if constexpr (has_halves) {
                return rule.shared(stencil);
            } else {
                return std::array<P, 2>{rule(stencil, cell), rule(stencil.mirrored(), cell)};
            }
        };
        constexpr std::size_t batch = 16;
        std::array<decltype(first_half(stencil_for(0))), batch> halves;
        std::array<bool, batch> is_trusted;
        for (std::size_t first = 0; first < count; first += batch) {
            const std::size_t size = std::min(batch, count - first);
            for (std::size_t k = 0; k < size; ++k) {
                const Stencil<P> stencil = stencil_for(first + k);
                is_trusted[k] = needs_no_guard(stencil, cell);
                halves[k] = first_half(stencil);
            }
            for (std::size_t k = 0; k < size; ++k) {
                std::array<P, 2> sides;
                if constexpr (has_halves) {
                    sides = rule.both(halves[k]);
                } else {
                    sides = halves[k];
                }
                if (!is_trusted[k]) [[unlikely]] {
                    sides = both_faded(sides, stencil_for(first + k), cell);
                }
                take(first + k, sides);
            }
        }
    }

    template <Packed P>
    [[gnu::noinline]] void both_sides(const Bundle<P> bundle, const Cell<double>& only,
                                      double alpha, const Scaling scaling) const {
        const CellOf<P> cell = info_of<P>(only, scaling);
        const P factor = as<P>(alpha / scaling.scale) * cell.per_nu;
        each_cell(
            static_cast<std::size_t>(bundle.length) + 1, cell,
            [&](std::size_t node) HAMLET_INLINE_LAMBDA {
                return around<1>(bundle.phi, static_cast<std::ptrdiff_t>(node));
            },
            [&](std::size_t k, const std::array<P, 2>& sides) HAMLET_INLINE_LAMBDA {
                const auto node = static_cast<std::ptrdiff_t>(k);
                if (node < bundle.length) {
                    bundle.output[0].set(node, factor * sides[0]);
                }
                if (node > 0) {
                    bundle.output[1].set(node - 1, factor * sides[1]);
                }
            });
    }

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
