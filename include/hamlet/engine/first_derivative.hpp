#pragma once

#include <hamlet/engine/sweep.hpp>
#include <hamlet/scheme/plan.hpp>
#include <hamlet/scheme/weno.hpp>

namespace hamlet::detail {

/// Runs the plan of an operator expression and that of its mirror image.
///
/// `Lines` says how lanes map to lines. `each` visits its bundles; `at_end` and `arrival` read a
/// field at the ends of the lines; `add` completes a sweep with a tail; `extend` fills ghosts.
/// `CutLines` complete a sweep themselves, with `join`.
template <KernelOperator Op, NonlinearWeights Weights, Filter Sigma>
class FirstDerivative {
public:
    static constexpr std::size_t fields = plan_of<Op, 1>.field_count;
    static constexpr std::size_t depth = plan_of<Op, 1>.depth();
    static constexpr std::size_t outputs = 2;
    static constexpr bool is_classical = false;
    static constexpr bool fits_ends = true;

    FirstDerivative(const Mixture<fields>& mixture, const Weights& weights, const Sigma& filter)
        : mixture_(mixture), weno_{weights}, filter_(filter) {}

    /// `value(j)` is φ at the j-th node from the end of a whole line.
    template <Real T>
    static Continuation<T> continuation(const auto& fit, const auto& value,
                                        const EndState<T>& state) {
        return fit(value, state);
    }

    void operator()(auto& lines, const AxisKernel& kernel, const Conditioning& state) const {
        one_side<1>(lines, kernel, state);
        one_side<-1>(lines, kernel, state);
    }

    /// WENO's three weights in a sweep of φ, and σ.
    template <int Side, Packed P>
    [[nodiscard]] std::array<P, 4> indicators(const auto& cells, Column<P> phi, std::ptrdiff_t node,
                                              const Stencil<P>& raw,
                                              const Conditioning& state) const {
        const auto [a, b, c] = normalised(weno_.weights(
            cells[node].rule, stencil_at(cells, phi, node, raw), info_of<P>(cells[node], state)));
        return {a, b, c, sigma<Side>(filter_, cells, phi, node, raw, state)};
    }

private:
    /// Whether the first pass is a WENO sweep of φ among equal cells. Its two sides then share
    /// their differences and most of their indicators.
    template <class Cells>
    static constexpr bool
        pairs = std::same_as<Cells, EvenCells>&& plan_of<Op, 1>.begins_with_weno();

    /// Whether that pass also marks the nodes where the filter is open.
    template <class Cells>
    static constexpr bool marks = pairs<Cells>&& requires(Stencil<Pack> stencil, CellInfo cell) {
        Sigma::is_open(stencil, stencil, cell);
    };

    template <int Side>
    void one_side(auto& lines, const AxisKernel& kernel, const Conditioning& state) const {
        unroll<fields - 1>([&](auto before) {
            constexpr std::size_t k = before + 1;
            lines.each([&](const auto& bundle, const auto& up, const auto& down) {
                this->template make_field<Side, k>(bundle, up, down, state);
            });
            close<Side, k>(lines, kernel);
        });
        lines.each([&](const auto& bundle, const auto& up, const auto& down) {
            this->template mix<Side>(bundle, cells_for<Side>(up, down), kernel.alpha / state.scale,
                                     state);
        });
    }

    template <int Side, std::size_t K>
    static void close(auto& lines, const AxisKernel& kernel) {
        static constexpr auto& plan = plan_of<Op, Side>;
        constexpr Field field = plan.fields[K];
        if constexpr (field.direction != 0) {
            constexpr std::size_t end = start_of(field.direction);
            const auto start = [](const auto& continuation, const auto& source, const auto& swept) {
                return continuation.start(plan.fields[K], plan.fields[plan.fields[K].source],
                                          source) -
                       swept;
            };
            if constexpr (CutLines<decltype(lines)>) {
                lines.template join<field.direction>(K, field.source, start);
            } else if (lines.is_closed()) {
                wrap<field.direction>(lines, kernel, K);
            } else {
                lines.template add<field.direction>(K, start(lines.continuation(end),
                                                             lines.at_end(field.source, end),
                                                             lines.at_end(K, end)));
            }
        }
        if constexpr (plan.is_swept(K)) {
            lines.extend(K, field);
        }
    }

    /// σ at a node, given the differences around it.
    template <int Side, Packed P>
    HAMLET_INLINE static P sigma(const Sigma& filter, const auto& cells, Column<P> phi,
                                 std::ptrdiff_t node, Stencil<P> raw, const Conditioning& state) {
        const P here = filter(stencil_at(cells, phi, node, raw), info_of<P>(cells[node], state));
        if constexpr (requires { requires Sigma::looks_ahead; }) {
            const std::ptrdiff_t next = node + Side;
            raw.push(phi[node + ghosts * Side] - phi[next + Side]);
            return xsimd::min(
                here, filter(stencil_at(cells, phi, next, raw), info_of<P>(cells[next], state)));
        } else {
            return here;
        }
    }

    /// The first pass upwards, which leaves the local integrals of the pass downwards in its
    /// output.
    template <bool Convex, Packed P>
    [[gnu::noinline]] void sweep_both(const Bundle<P> bundle, const EvenCells cells,
                                      Conditioning state) const {
        state.turn = Convex ? infinity : state.turn; // That leaves the loop without a branch.
        const WenoIntegral<Weights> weno = weno_;
        const Quadrature<double>& rule = cells.only.rule;
        const CellOf<P> cell = info_of<P>(cells.only, state);
        const Column<P> phi = bundle.phi;
        const Column<P> swept = bundle.field(1);
        Stencil<P> left = around<1>(phi, 0);
        P sum(0.0);
        for (std::ptrdiff_t node = 0; node < bundle.length; ++node) {
            Stencil<P> next = left;
            next.push(phi[node + 3] - phi[node + 2]);
            const Stencil<P> right = next.turned();
            P up = weno.sharp(rule, left, cell);
            P down = weno.sharp(rule, right, cell);
            bool open = false;
            if constexpr (marks<EvenCells>) {
                open = Sigma::is_open(left, right, cell);
                bundle.marks()[node] = open ? 1 : 0;
            }
            // The filter is open only where φ is gentle.
            if (!Convex && WenoIntegral<Weights>::is_guarded && !open) {
                up = guarded(up, as<P>(rule.monotone), left, cell);
                down = guarded(down, as<P>(rule.monotone), right, cell);
            }
            sum = xsimd::fma(as<P>(cells.only.decay), sum, up);
            swept.set(node, sum);
            bundle.output[1].set(node, down);
            left = next;
        }
    }

    template <int Side, std::size_t K, Packed P, class Cells>
    void make_field(const Bundle<P>& bundle, const Cells& up, const Cells& down,
                    const Conditioning& state) const {
        constexpr Field field = plan_of<Op, Side>.fields[K];
        const Column<P> input = bundle.field(field.source);
        const Column<P> output = bundle.field(K);
        if constexpr (K == 1 && pairs<Cells> && Side > 0) {
            state.convex() ? sweep_both<true>(bundle, up, state)
                           : sweep_both<false>(bundle, up, state);
        } else if constexpr (K == 1 && pairs<Cells>) {
            accumulate<-1>(bundle.output[1], output, bundle.length, as<P>(down.only.decay));
        } else if constexpr (field.pass == Field::Pass::sweep) {
            sweep<field.direction>(input, output, bundle.length,
                                   cells_for<field.direction>(up, down), LinearIntegral{}, state);
        } else if constexpr (field.pass == Field::Pass::weno_sweep) {
            sweep<field.direction>(input, output, bundle.length,
                                   cells_for<field.direction>(up, down), weno_, state);
        } else if constexpr (field.pass == Field::Pass::filter) {
            const auto& cells = cells_for<Side>(up, down);
            slide<Side>(bundle.phi, bundle.length, [&](std::ptrdiff_t node, const Stencil<P>& raw) {
                output.set(node,
                           sigma<Side>(filter_, cells, bundle.phi, node, raw, state) * input[node]);
            });
        } else {
            const Column<P> other = bundle.field(field.second);
            for (std::ptrdiff_t node = 0; node < bundle.length; ++node) {
                output.set(node, P(0.5) * (input[node] + other[node]));
            }
        }
    }

    /// What is left of the `higher` terms at a node, after the filter and its limiter.
    template <int Side, Packed P>
    HAMLET_INLINE static P restrained(const Sigma& filter, const auto& cells, Column<P> phi,
                                      std::ptrdiff_t node, const Conditioning& state,
                                      const P& first, P higher) {
        const Stencil<P> raw = around<Side>(phi, node);
        higher *= sigma<Side>(filter, cells, phi, node, raw, state);
        const auto& stencil = stencil_at(cells, phi, node, raw);
        const CellOf<P> cell = info_of<P>(cells[node], state);
        if constexpr (requires { filter.limit(stencil, cell, first, higher); }) {
            return filter.limit(stencil, cell, first, higher);
        } else {
            return higher;
        }
    }

    template <int Side, Packed P>
    [[nodiscard, gnu::noinline]] P seldom_restrained(const EvenCells& cells, Column<P> phi,
                                                     std::ptrdiff_t node, const Conditioning& state,
                                                     P first, P higher) const {
        return restrained<Side>(filter_, cells, phi, node, state, first, higher);
    }

    /// ±α (Σ plain + σ Σ filtered).
    template <int Side, Packed P, class Cells>
    [[gnu::noinline]] void mix(const Bundle<P> bundle, const Cells& shared_cells, double alpha,
                               const Conditioning& shared_state) const {
        // The stores below cannot alias local copies.
        const Mixture<fields> weights = mixture_;
        const Sigma filter = filter_;
        const Cells cells = shared_cells;
        const Conditioning state = shared_state;
        std::array<Column<P>, fields> columns;
        unroll<fields>([&](auto k) HAMLET_INLINE_LAMBDA { columns[k] = bundle.field(k); });
        const Column<P> phi = bundle.phi;
        const Column<P> output = bundle.output[start_of(Side)];
        const unsigned char* marked = bundle.marks();
        const P factor = as<P>(Side * alpha);
        for (std::ptrdiff_t node = 0; node < bundle.length; ++node) {
            P plain(-0.0);
            P filtered(-0.0);
            bool uses_filter = false;
            unroll<fields>([&](auto k) HAMLET_INLINE_LAMBDA {
                if constexpr (plan_of<Op, Side>.has_share(k, false)) {
                    plain = xsimd::fma(as<P>(weights.plain[k]), columns[k][node], plain);
                }
                if constexpr (plan_of<Op, Side>.has_share(k, true)) {
                    filtered = xsimd::fma(as<P>(weights.filtered[k]), columns[k][node], filtered);
                    uses_filter = true;
                }
            });
            if (uses_filter) {
                if constexpr (!marks<Cells>) {
                    filtered = restrained<Side>(filter, cells, phi, node, state, plain, filtered);
                } else if (marked[node] == 0 || !Sigma::spares(plain, filtered)) [[unlikely]] {
                    filtered = seldom_restrained<Side>(shared_cells, phi, node, shared_state, plain,
                                                       filtered);
                }
                plain += filtered;
            }
            output.set(node, factor * plain);
        }
    }

    Mixture<fields> mixture_;
    WenoIntegral<Weights> weno_;
    Sigma filter_;
};

} // namespace hamlet::detail
