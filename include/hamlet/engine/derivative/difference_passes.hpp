#pragma once

#include <hamlet/engine/derivative/sweep.hpp>
#include <hamlet/scheme/weights/weno.hpp>

#include <limits>

namespace hamlet::detail {

/// A rule and its mirror image among equal cells, for one that has no `OnEvenCells` of its own.
template <Difference Rule, Packed P>
struct BothWays {
    static constexpr double latitude = 0;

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
    HAMLET_INLINE void on_cells(const CellRows<S>& cells, const AxisKernel& kernel,
                                const Scaling& scaling) const {
        constexpr double latitude = decltype(halves<P>({}, 1, 1))::latitude;
        if constexpr (latitude > 0) {
            if (scaling.scale <= latitude && scaling.scale * latitude >= 1) [[likely]] {
                on_rows<false, P>(cells, kernel, scaling);
                return;
            }
        }
        on_rows<true, P>(cells, kernel, scaling);
    }

    /// As a `Derivative::GradedRunner`.
    template <Packed P, Real T, class S = Element<P>>
    HAMLET_INLINE void on_graded_cells(const CellRows<S> cells, const GradedCell<T>* up,
                                       const GradedCell<T>* down, double alpha,
                                       const Scaling scaling) const {
        const Rule rule = rule_;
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
            const Stencil<P> raw = stencil_in<true>(cells.nodes, i, scale);
            const GradedStencil<P, T> stencil(raw, up->spacing);
            std::array<P, 2> sides;
            if constexpr (requires { rule.both(stencil, down->spacing, cell); }) {
                sides = rule.both(stencil, down->spacing, cell);
            } else {
                sides = {rule(stencil, cell),
                         rule(GradedStencil<P, T>(raw.mirrored(), down->spacing), cell)};
            }
            if (!needs_no_guard(stencil, cell)) [[unlikely]] {
                sides = both_faded(sides, P(1.0), stencil, Kinks(cell));
            }
            put(cells.from_left + i, factor * cell.per_nu * sides[0]);
            put(cells.from_right + i, factor * cell.per_nu * sides[1]);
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
    static constexpr bool has_halves = requires { typename Rule::template OnEvenCells<Pack>; };

    template <bool Scales, Packed P>
    HAMLET_INLINE static Stencil<P> stencil_in(const auto& nodes, std::size_t i, const P& scale) {
        return stencil_of<P>([&](std::size_t k) HAMLET_INLINE_LAMBDA {
            const P rise = load(nodes[k + 1] + i) - load(nodes[k] + i);
            return Scales ? scale * rise : rise;
        });
    }

    template <Packed P>
    HAMLET_INLINE static std::array<P, 2> both_faded(const std::array<P, 2>& sides, const P& factor,
                                                     const auto& stencil, const Kinks<P>& kinks) {
        return {faded(sides[0], factor, stencil, kinks), faded(sides[1], factor, stencil, kinks)};
    }

    template <Packed P>
    [[nodiscard]] HAMLET_INLINE auto halves(const CellOf<P>& cell, double factor,
                                            double unit) const {
        if constexpr (has_halves) {
            return typename Rule::template OnEvenCells<P>(factor, unit);
        } else {
            return BothWays<Rule, P>{rule_, cell, as<P>(factor)};
        }
    }

    /// Calls `take(place, sides)` with `factor` times the slopes at the high and the low end of so
    /// many packs of equal cells, whose places `next()` gives in turn. A pack that the guard fades
    /// is taken a second time. One pack is a chain of steps too long for a core to overlap with the
    /// next, so each half of a rule that has two runs over a batch.
    template <Packed P>
    HAMLET_INLINE void each_cell(std::size_t count, const CellOf<P>& cell, double factor,
                                 double unit, auto next, const auto& stencil_for,
                                 const auto& take) const {
        const auto rule = halves(cell, factor, unit);
        const Kinks kinks(cell);
        const bool is_convex = cell.convex();
        constexpr std::size_t batch = 16;
        std::array<decltype(next()), batch> places;
        std::array<decltype(rule.shared({})), batch> shared;
        std::array<std::array<P, 2>, batch> sides;
        std::array<std::size_t, batch> kinked; // A list, since a branch on each would be missed.
        for (std::size_t first = 0; first < count; first += batch) {
            const std::size_t size = std::min(batch, count - first);
            std::size_t kinked_count = 0;
            for (std::size_t k = 0; k < size; ++k) {
                const Stencil<P> stencil = stencil_for(places[k] = next());
                if constexpr (has_halves) {
                    shared[k] = rule.shared(stencil);
                } else {
                    take(places[k], sides[k] = rule.both(rule.shared(stencil)));
                }
                if (!is_convex) {
                    kinked[kinked_count] = k;
                    kinked_count += kinks.is_gentle(stencil) ? 0U : 1U;
                }
            }
            for (std::size_t k = 0; has_halves && k < size; ++k) {
                take(places[k], sides[k] = rule.both(shared[k]));
            }
            for (const std::size_t k : std::span(kinked).first(kinked_count)) {
                take(places[k], both_faded(sides[k], as<P>(factor), stencil_for(places[k]), kinks));
            }
        }
    }

    template <bool Scales, Packed P>
    [[gnu::noinline]] void on_rows(const CellRows<Element<P>> cells, const AxisKernel& kernel,
                                   const Scaling& given) const {
        struct Place {
            std::size_t node;
            std::size_t slope;
        };
        const Scaling scaling = Scales ? given : given.undone();
        const P scale = as<P>(scaling.scale);
        const std::size_t length = round_up(cells.count, P::size);
        each_cell(
            cells.rows * (length / P::size), info_of<P>(kernel.even_cells().only, scaling),
            1 / (scaling.scale * kernel.axis().spacing), scaling.scale / given.scale,
            [&, row = Place{0, 0}, done = std::size_t{0}]() mutable {
                if (done == length) {
                    row = {row.node + cells.node_pitch, row.slope + cells.slope_pitch};
                    done = 0;
                }
                const std::size_t along = std::exchange(done, done + P::size);
                return Place{row.node + along, row.slope + along};
            },
            [&](const Place& at)
                HAMLET_INLINE_LAMBDA { return stencil_in<Scales>(cells.nodes, at.node, scale); },
            [&](const Place& at, const std::array<P, 2>& sides) HAMLET_INLINE_LAMBDA {
                put(cells.from_left + at.slope, sides[0]);
                put(cells.from_right + at.slope, sides[1]);
            });
    }

    template <Packed P>
    [[gnu::noinline]] void both_sides(const Bundle<P> bundle, const Cell<double>& only,
                                      double alpha, const Scaling scaling) const {
        each_cell(
            static_cast<std::size_t>(bundle.length) + 1, info_of<P>(only, scaling),
            alpha / scaling.scale * only.per_nu, 1,
            [node = std::ptrdiff_t{0}]() mutable { return node++; },
            [&](std::ptrdiff_t node) HAMLET_INLINE_LAMBDA { return around<1>(bundle.phi, node); },
            // The slopes past the two ends fall on ghosts.
            [&](std::ptrdiff_t node, const std::array<P, 2>& sides) HAMLET_INLINE_LAMBDA {
                bundle.output[0].set(node, sides[0]);
                bundle.output[1].set(node - 1, sides[1]);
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
