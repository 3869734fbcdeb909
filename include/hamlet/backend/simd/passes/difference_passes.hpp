#pragma once

#include <hamlet/backend/simd/passes/cell_rows.hpp>
#include <hamlet/backend/simd/passes/sweep.hpp>
#include <hamlet/backend/simd/passes/weno5.hpp>
#include <hamlet/scheme/weights/classical.hpp>
#include <hamlet/scheme/weights/weno.hpp>

#include <limits>

namespace hamlet::detail {

/// A loop copies its rule, so that its stores cannot alias it. A copy of a formula would allocate.
template <class Rule>
using InLoop = std::conditional_t<FormulaPart<Rule>, const Rule&, const Rule>;

/// A rule and its mirror image on equal cells. WENO5 has the faster `EvenWeno5` instead.
template <Difference Rule, Packed P>
struct BothWays {
    static constexpr double unscaled_within = 0;

    Rule rule;
    CellOf<P> cell;
    P factor;

    [[nodiscard]] HAMLET_INLINE std::array<P, 2> shared(const Stencil<P>& stencil) const {
        if constexpr (requires { rule.both(stencil, cell); }) {
            return rule.both(stencil, cell);
        } else {
            return {rule(stencil, cell), rule(stencil.mirrored(), cell)};
        }
    }
    [[nodiscard]] HAMLET_INLINE std::array<P, 2> both(const std::array<P, 2>& sides) const {
        return {factor * sides[0], factor * sides[1]};
    }
};

/// A formula gives slopes in φ's own units, so it needs no factor.
template <Difference Rule, Packed P, bool IsAsPresumed>
struct FormulaSides {
    const Rule& rule;
    CellOf<P> cell;

    [[nodiscard]] HAMLET_INLINE std::array<P, 2> shared(const Stencil<P>& stencil) const {
        return rule.template slopes<IsAsPresumed>(stencil, cell);
    }
    HAMLET_INLINE static std::array<P, 2> both(const std::array<P, 2>& sides) { return sides; }
};

/// The one pass of a classical rule and its mirror image.
template <Difference Rule>
class DifferencePasses {
public:
    explicit DifferencePasses(Rule rule) : rule_(std::move(rule)) {}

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

    /// The implementation of `Derivative::CellRunner`.
    template <Packed P, class S = Element<P>>
    HAMLET_INLINE void on_cells(const CellRows<S>& cells, const AxisKernel& kernel,
                                const Scaling& scaling) const {
        const Cell<double>& only = kernel.even_cells().only;
        const double per_width = 1 / kernel.axis().spacing;
        // A formula is written for φ in its own units.
        if (FormulaPart<Rule> || needs_no_scale<P>(scaling)) [[likely]] {
            on_rows<false, P>(cells, info_of<P>(only, scaling.undone()), per_width,
                              1 / scaling.scale);
        } else {
            on_rows<true, P>(cells, info_of<P>(only, scaling), per_width / scaling.scale, 1);
        }
    }

    /// The implementation of `Derivative::GradedRunner`.
    template <Packed P, Real T, class S = Element<P>>
    HAMLET_INLINE void on_graded_cells(const CellRows<S>& cells, const GradedCell<T>* up,
                                       const GradedCell<T>* down, double alpha,
                                       const Scaling& scaling) const {
        if constexpr (has_halves) {
            if (needs_no_scale<P>(scaling)) [[likely]] {
                on_graded_row<false, P>(cells, up, down, alpha, scaling.undone(),
                                        GradedWeno5<P>(1 / scaling.scale));
                return;
            }
        }
        on_graded_row<true, P>(cells, up, down, alpha, scaling, rule_);
    }

private:
    /// The dependency chain of one pack is too long for a core to overlap with the next. So a rule
    /// may be split into two halves, each of which runs over a batch of this many packs.
    static constexpr std::size_t batch = 16;
    static constexpr bool has_halves = std::same_as<Rule, Blended<Weno5>>;

    template <bool Scales, Packed P>
    HAMLET_INLINE static Stencil<P> stencil_in(const auto& nodes, std::size_t i, const P& scale) {
        return stencil_of<P>([&](std::size_t k) HAMLET_INLINE_LAMBDA {
            const P rise = load(nodes[k + 1] + i) - load(nodes[k] + i);
            return Scales ? scale * rise : rise;
        });
    }

    template <Packed P>
    HAMLET_INLINE static std::array<P, 2> both_guarded(const std::array<P, 2>& sides,
                                                       const P& factor, const auto& stencil,
                                                       const Kinks<P>& kinks) {
        return {blend_with_first_order(sides[0], factor, stencil, kinks),
                blend_with_first_order(sides[1], factor, stencil, kinks)};
    }

    template <Packed P>
    [[nodiscard]] HAMLET_INLINE bool needs_no_scale(const Scaling& scaling) const {
        constexpr double unscaled_within = decltype(halves<P>({}, 1, 1))::unscaled_within;
        return scaling.scale <= unscaled_within && scaling.scale * unscaled_within >= 1;
    }

    template <Packed P>
    [[nodiscard]] HAMLET_INLINE auto halves(const CellOf<P>& cell, double factor,
                                            double unit) const {
        if constexpr (has_halves) {
            return EvenWeno5<P>(factor, unit);
        } else {
            return BothWays<Rule, P>{rule_, cell, as<P>(factor)};
        }
    }

    /// Writes `factor` times the slopes at the high and the low node of equal cells. Packs in which
    /// the kink guard may act are corrected in a second loop.
    template <bool Scales, Packed P>
    [[gnu::noinline]] void on_rows(const CellRows<Element<P>> cells, const CellOf<P>& cell,
                                   double factor, double unit) const {
        if constexpr (!FormulaPart<Rule>) {
            on_rows_by<Scales>(halves(cell, factor, unit), cells, cell, factor);
        } else if (rule_.formula.is_as_presumed()) {
            // A branch within the loop would cost a fifth of its time.
            on_rows_by<Scales>(FormulaSides<Rule, P, true>{rule_, cell}, cells, cell, factor);
        } else {
            on_rows_by<Scales>(FormulaSides<Rule, P, false>{rule_, cell}, cells, cell, factor);
        }
    }

    template <bool Scales, Packed P>
    HAMLET_INLINE static void on_rows_by(const auto rule, const CellRows<Element<P>>& cells,
                                         const CellOf<P>& cell, double factor) {
        const Kinks kinks(cell);
        const bool is_guarded = cell.guards_kinks();
        const P scale = as<P>(cell.scale);
        std::array<decltype(rule.shared({})), batch> shared;
        // Packs with kinks are listed, since a branch on each would often be mispredicted.
        std::array<std::array<std::size_t, 2>, batch> kinked;
        each_batch(cells, batch, [&](const auto& each_pack) HAMLET_INLINE_LAMBDA {
            auto* last_kinked = kinked.data();
            auto* half = shared.data();
            each_pack([&](std::size_t node, std::size_t slope) HAMLET_INLINE_LAMBDA {
                const Stencil<P> stencil = stencil_in<Scales>(cells.nodes, node, scale);
                if constexpr (has_halves) {
                    *half++ = rule.shared(stencil);
                } else {
                    write_sides(cells, slope, rule.both(rule.shared(stencil)));
                }
                if (is_guarded) {
                    *last_kinked = {node, slope};
                    last_kinked += math::all(kinks.below_guard(stencil)) ? 0 : 1;
                }
            });
            if constexpr (has_halves) {
                half = shared.data();
                each_pack([&](std::size_t /*node*/, std::size_t slope) HAMLET_INLINE_LAMBDA {
                    write_sides(cells, slope, rule.both(*half++));
                });
            }
            for (const auto& [node, slope] : std::span(kinked.data(), last_kinked)) {
                write_sides(
                    cells, slope,
                    both_guarded({load(cells.from_left + slope), load(cells.from_right + slope)},
                                 as<P>(factor), stencil_in<Scales>(cells.nodes, node, scale),
                                 kinks));
            }
        });
    }

    /// Writes both slopes of one row of unequal cells. Unless φ is scaled, the `rule` gives both
    /// sides at once.
    template <bool Scales, Packed P, Real T, class Given>
    [[gnu::noinline]] static void on_graded_row(const CellRows<Element<P>> cells,
                                                const GradedCell<T>* up, const GradedCell<T>* down,
                                                double alpha, const Scaling scaling,
                                                const Given& given) {
        InLoop<Given> rule = given;
        const P scale = as<P>(scaling.scale);
        const P factor = as<P>(alpha / scaling.scale);
        // A cell that all packs share is copied, so that the stores below cannot alias it.
        [[maybe_unused]] std::array<GradedCell<double>, 2> shared;
        if constexpr (!Packed<T>) {
            up = &(shared[0] = *up);
            down = &(shared[1] = *down);
        }
        for (std::size_t i = 0; i < cells.count; i += P::size) {
            const CellOf<P> cell = info_of<P>(up->cell, scaling);
            const Stencil<P> raw = stencil_in<Scales>(cells.nodes, i, scale);
            const GradedStencil stencil(raw, up->spacing);
            std::array<P, 2> sides;
            if constexpr (Scales) {
                sides = {rule(stencil, cell),
                         rule(GradedStencil(raw.mirrored(), down->spacing), cell)};
            } else {
                sides = rule.both(stencil, down->spacing);
            }
            if (!needs_no_guard(stencil, cell)) [[unlikely]] {
                sides = both_guarded(sides, P(1.0), stencil, Kinks(cell));
            }
            write_sides(cells, i,
                        {factor * cell.per_nu * sides[0], factor * cell.per_nu * sides[1]});
            up += Packed<T> ? 1 : 0;
            down += Packed<T> ? 1 : 0;
        }
    }

    /// Treats a column as one row of cells, whose neighbouring nodes are a pack apart. The slopes
    /// past its two ends are written to ghost nodes.
    template <Packed P>
    void both_sides(const Bundle<P>& bundle, const Cell<double>& only, double alpha,
                    const Scaling& scaling) const {
        CellRows<Element<P>> cells{{},
                                   &bundle.output[1].at(-1, 0),
                                   &bundle.output[0].at(0, 0),
                                   (static_cast<std::size_t>(bundle.length) + 1) * P::size};
        for (std::ptrdiff_t node = -ghosts; const Element<P>*& first : cells.nodes) {
            first = &bundle.phi.at(node++, 0);
        }
        on_rows<false, P>(cells, info_of<P>(only, scaling), alpha / scaling.scale * only.per_nu, 1);
    }

    template <int Side, Packed P, class Cells>
    [[gnu::noinline]] void one_side(const Bundle<P>& bundle, const Cells cells, double alpha,
                                    const Scaling scaling) const {
        InLoop<Rule> rule = rule_;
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
