#pragma once

#include <hamlet/engine/limits/range_limit.hpp>
#include <hamlet/engine/speed_field.hpp>

namespace hamlet::detail {

/// Since |H(p) - H(0)| ≤ Σ c_d |p_d|, φ lies between the solutions of ψ_t ± Σ c_d |ψ_d| + H(0) = 0.
/// A monotone scheme with speeds to spare takes those over one step, and φ is held between them. A
/// node of zero speed passes nothing on, and nor does one that a constraint holds up, so a stencil
/// that reaches across them does no lasting harm.
template <Packed P>
class Barriers final : public ReachLimit<P> {
    using S = Element<P>;
    using At = PackPlace<P>;

public:
    HAMLET_SELDOM explicit Barriers(const LimitContext<P>& context)
        : context_(context), packs_(context.packs) {
        const Mesh& mesh = packs_.mesh();
        for (BufferOf<S>* field : {&low_, &high_, &spare_, &moves_}) {
            *field = BufferOf<S>(mesh.size());
        }
        for (std::size_t axis = 0; axis < mesh.dimension(); ++axis) {
            const Axis& along = mesh.whole_axes()[axis];
            narrowest_[axis] = context.lines[axis].jacobian.empty() ? narrowest_cell(along)
                                                                    : mean_spacing(along) / 2;
            for (std::ptrdiff_t k = 0; k < std::ssize(mesh.axes()[axis].nodes()); ++k) {
                const std::ptrdiff_t node = packs_.offset(axis) + k;
                per_width_[axis].push_back(
                    as<S>(1 / std::min(width_of(along, node - 1), width_of(along, node))));
            }
        }
    }

    void apply(const TakenStep<S>& step, const SpeedField<P>* speeds, const interval& rest,
               Exposure exposure, bool is_strict) override {
        const Mesh& mesh = packs_.mesh();
        const bool has_source = magnitude(rest) != 0;
        PerAxis<std::size_t> passes{};
        PerAxis<double> shares{};
        for (std::size_t axis = 0; axis < mesh.dimension(); ++axis) {
            const double cells =
                context_.update.bounds().speed[axis] * step.length / narrowest_[axis] +
                deviations * std::sqrt(step.diffusion_rate * step.length);
            shares[axis] = is_strict ? 0 : std::min(1.0, spare_speed * cells);
            const auto most = static_cast<double>(mesh.whole_axes()[axis].size());
            passes[axis] = context_.slopes[axis] || step.diffusion_rate > 0
                               ? static_cast<std::size_t>(std::clamp(std::ceil(cells), 1.0, most))
                               : 0;
        }
        context_.subcells.bracket(step.before, low_.data(), high_.data(), {false, shares});
        add_half_of_source(step, has_source ? speeds : nullptr);
        open_ends(step, width(rest) == 0 ? std::optional(exposure) : std::nullopt);
        // A constraint that moves, or acts against a source, need not have held all through the
        // step.
        const bool blocks =
            context_.equation.constraint && !has_source && context_.equation.frequencies.empty();
        const S* moves = step.diffusion_rate > 0 ? find_moves(step) : nullptr;
        bool is_first = true;
        for (std::size_t round = 0; round < std::ranges::max(passes); ++round) {
            for (std::size_t axis = 0; axis < mesh.dimension(); ++axis) {
                if (round < passes[axis]) {
                    const double time =
                        spare_speed * step.length / static_cast<double>(passes[axis]);
                    const bool constrains = !std::exchange(is_first, false) && blocks;
                    for (BufferOf<S>* barrier : {&low_, &high_}) {
                        if (constrains) {
                            context_.update.constrain(*context_.equation.constraint,
                                                      barrier->data(), step.end);
                        }
                        spread(*barrier, barrier == &low_ ? 1 : -1, axis,
                               speeds != nullptr ? speeds->along(axis) : moves, time);
                    }
                }
            }
        }
        add_half_of_source(step, has_source ? speeds : nullptr);
        packs_.each([&](const At& at) {
            const P value = at[step.after];
            const P low = at[low_.data()];
            const P high = at[high_.data()];
            at.set(step.after,
                   xsimd::select(value < low, low, xsimd::select(value > high, high, value)));
        });
    }

private:
    /// The barriers travel this many times as fast as φ, up to a cell a pass.
    static constexpr double spare_speed = 4;

    /// Diffusion counts as far as so many standard deviations.
    static constexpr double deviations = 6;

    /// With terms of second order no speed is known beforehand. A node that has not changed has
    /// passed nothing on, and any other may have done so at any speed.
    const S* find_moves(const TakenStep<S>& step) {
        const P any(std::numeric_limits<S>::infinity());
        packs_.each([&](const At& at) {
            at.set(moves_.data(), xsimd::select(at[step.after] == at[step.before], P(0.0), any));
        });
        return moves_.data();
    }

    /// The trapezoidal rule along any path, with the worse of the source's values at the two times.
    void add_half_of_source(const TakenStep<S>& step, const SpeedField<P>* speeds) {
        if (speeds == nullptr) {
            return;
        }
        std::ranges::fill(spare_, 0);
        speeds->add_rest(step.before, step.time, -step.length / 2, spare_.data());
        packs_.each([&](const At& at) {
            at.set(low_.data(), at[low_.data()] + at[spare_.data()]);
            at.set(high_.data(), at[high_.data()] + at[spare_.data()]);
            at.set(spare_.data(), -at[spare_.data()]);
        });
        speeds->add_rest(step.after, step.end, -step.length / 2, spare_.data());
        packs_.each([&](const At& at) {
            at.set(low_.data(), at[low_.data()] + xsimd::min(at[spare_.data()], P(0.0)));
            at.set(high_.data(), at[high_.data()] + xsimd::max(at[spare_.data()], P(0.0)));
        });
    }

    /// Data may bring in any value. So may an open end if the source varies, which leaves no
    /// `exposure` known. Otherwise that brings what its slope leads to.
    void open_ends(const TakenStep<S>& step, std::optional<Exposure> exposure) {
        const auto admit = [&](std::size_t node, const interval& change) {
            low_[node] += as<S>(std::min(change.lo, 0.0));
            high_[node] += as<S>(std::max(change.hi, 0.0));
        };
        const auto admit_all = [&](std::size_t node) {
            const double change = 2 * std::abs(step.after[node] - step.before[node]);
            admit(node, {-change, change});
        };
        for (const BoundaryPoint& point : context_.boundary.points()) {
            if (point.data != nullptr && point.lets_in) {
                admit_all(point.node);
            }
        }
        for (const AxisLines& lines : context_.lines) {
            const std::size_t axis = lines.layout.axis;
            const double cells =
                spare_speed * context_.update.bounds().speed[axis] * step.length / narrowest_[axis];
            if (!context_.slopes[axis]) {
                continue;
            }
            lines.layout.each_end([&](std::size_t end, std::size_t line, std::size_t node) {
                const std::size_t next = lines.layout.next_to_end(end, line);
                const double rise = cells * (step.before[node] - step.before[next]);
                const auto has = [&](std::uint32_t faces) {
                    return (faces >> (2 * axis + end) & 1U) != 0;
                };
                if (!exposure || (next == node && has(exposure->lower | exposure->higher))) {
                    admit_all(node);
                } else {
                    admit(node,
                          {has(exposure->lower) ? rise : 0, has(exposure->higher) ? rise : 0});
                }
            });
        }
    }

    /// Moves a barrier towards its lower neighbour if `sense` is 1, and its higher if that is -1.
    void spread(BufferOf<S>& barrier, double sense, std::size_t axis, const S* speed, double time) {
        const P sign = as<P>(sense);
        S* moved = spare_.data();
        packs_.each(barrier.data(), axis,
                    [&](const At& at, const FivePoints<P>& v) HAMLET_INLINE_LAMBDA {
                        const auto drop = [&](const P& other) HAMLET_INLINE_LAMBDA {
                            const P fall = sign * (v[2] - other);
                            return xsimd::select(fall > P(0.0), fall, P(0.0));
                        };
                        P fall = xsimd::max(drop(v[1]), drop(v[3]));
                        if (speed != nullptr) {
                            const P share = as<P>(time) * at[speed] * at.along(per_width_[axis]);
                            fall *= xsimd::select(share < P(1.0), share, P(1.0));
                        }
                        at.set(moved, v[2] - sign * fall);
                    });
        std::swap(barrier, spare_);
    }

    LimitContext<P> context_;
    Packs<P>& packs_;
    BufferOf<S> low_;
    BufferOf<S> high_;
    BufferOf<S> spare_;
    BufferOf<S> moves_;
    PerAxis<double> narrowest_{};
    PerAxis<std::vector<S>> per_width_;
};

template <Packed P>
Owned<ReachLimit<P>> make_reach_limit(const LimitContext<P>& context) {
    return Owned<ReachLimit<P>>(new Barriers<P>(context));
}

} // namespace hamlet::detail
