#pragma once

#include <hamlet/steady/medium.hpp>
#include <hamlet/steady/queue.hpp>
#include <hamlet/steady/sources.hpp>
#include <hamlet/steady/upwind_terms.hpp>

#include <unordered_map>

namespace hamlet::detail {

/// Fast marching for |∇T| = s, with one-sided differences of second order. About a round source
/// T = T₀ + r τ, with r the distance from its centre, and the differences are those of τ, which is
/// smooth there. That is the factored method of [eikonalfm].
template <std::size_t D>
class FastMarching {
public:
    FastMarching(Terrain terrain, std::span<const Source> sources, const Medium& medium,
                 std::span<const double> slowness)
        : terrain_(std::move(terrain)), slowness_(slowness), time_(terrain_.size(), infinity),
          factor_(terrain_.size()), state_(terrain_.size()) {
        const Sources found(terrain_, sources, time_);
        foci_.assign(found.foci().begin(), found.foci().end());
        for (Focus& focus : foci_) {
            // As if the front had left the centre that much earlier.
            const Place rim = shifted(focus.centre, focus.radius, unit_vector<most_axes>(0));
            focus.value -= focus.radius * mean_slowness(medium, terrain_, rim, rim, 0);
        }
        for (const Foot& foot : found.feet()) {
            const Place here = terrain_.place(terrain_.indices(foot.node));
            seed(foot.node, foot.value + distance_between(here, foot.place) *
                                             mean_slowness(medium, terrain_, here, foot.place,
                                                           slowness[foot.node]));
        }
        seed_ends();
        start();
    }

    /// The time at each node, and infinity where the front does not come within the horizon.
    std::vector<double> run() && {
        const double horizon = terrain_.problem().horizon;
        while (!queue_.empty()) {
            const auto [time, item] = queue_.pop();
            const std::size_t node = item >> version_bits;
            if ((state_[node] & (version | done)) != (item & version)) {
                continue;
            }
            if (time > horizon) {
                break;
            }
            prefetch(queue_.ahead(8).item >> version_bits);
            time_[node] = time;
            state_[node] |= done;
            update_around(node);
        }
        return std::move(time_);
    }

private:
    using Index = std::array<std::size_t, D>;

    // A node's state. Only the entry in the queue that has its present version counts.
    static constexpr unsigned version_bits = 4;
    static constexpr std::uint8_t version = (1U << version_bits) - 1;
    static constexpr std::uint8_t none = 0;
    static constexpr std::uint8_t done = 1U << version_bits;
    static constexpr std::uint8_t irregular = done << 1U; ///< Its stencil meets a wall or data.
    static constexpr std::uint8_t seeded = done << 2U;

    static constexpr std::uint32_t no_focus = -1;

    /// Where the front has come from a medium so much slower, T is flat, and τ is not.
    static constexpr double most_factor = 8;

    /// What the regular nodes with one index on an axis share.
    struct Rung {
        std::array<OneSided, 4> rules; ///< For each side, of first and then of second order.
        double offset;                 ///< From the focus.
        double astride;                ///< Its size if that is under a cell, and otherwise 0.
    };

    void seed(std::size_t node, double time) {
        if (terrain_.is_free(node) && slowness_[node] < infinity) {
            double& kept = seeds_.try_emplace(node, time).first->second;
            kept = std::min(kept, time);
            state_[node] |= seeded | irregular;
        }
    }

    /// Dirichlet data holds unless the front comes sooner from elsewhere.
    void seed_ends() {
        for (std::size_t way = 0; way < 2 * D; ++way) {
            const Boundary& end = terrain_.axes()[way / 2].ends()[way % 2];
            if (end.kind == Boundary::Kind::dirichlet) {
                terrain_.each_on_face(way, [&](std::size_t node, const Indices& index) {
                    if (terrain_.is_free(node)) {
                        seed(node, terrain_.datum(end, terrain_.place(index)));
                    }
                });
            }
        }
    }

    [[nodiscard]] double offset(std::size_t axis, std::size_t index, const Focus& focus) const {
        const Axis& along = terrain_.axes()[axis];
        const double away = along.nodes()[index] - focus.centre[axis];
        return along.is_periodic() ? std::remainder(away, along.high() - along.low()) : away;
    }

    /// That from whose rim a node is less than two cells away.
    [[nodiscard]] std::uint32_t focus_beside(std::size_t node) const {
        const Indices index = terrain_.indices(node);
        std::uint32_t best = no_focus;
        double nearest = 0;
        for (std::size_t way = 0; way < 2 * D; ++way) {
            nearest = std::max(nearest, 2 * terrain_.length(way, index[way / 2]));
        }
        for (std::uint32_t k = 0; D > 1 && k < foci_.size(); ++k) {
            double distance = 0;
            for (std::size_t axis = 0; axis < D; ++axis) {
                distance = std::hypot(distance, offset(axis, index[axis], foci_[k]));
            }
            if (std::abs(distance - foci_[k].radius) < nearest) {
                nearest = std::abs(distance - foci_[k].radius);
                best = k;
            }
        }
        return best;
    }

    void start() {
        std::vector<std::size_t> first;
        for (std::size_t node = 0; node < terrain_.size(); ++node) {
            if (!terrain_.is_plain(node) || state_[node] != 0 || slowness_[node] == infinity)
                [[unlikely]] {
                state_[node] |= !terrain_.is_free(node) || slowness_[node] == infinity ? done : none;
                if ((state_[node] & done) == 0 &&
                    (terrain_.has_arms(node) || (state_[node] & seeded) != 0)) {
                    first.push_back(node);
                }
            }
        }
        std::vector<std::uint32_t> labels(first.size());
        std::ranges::transform(first, labels.begin(),
                               [&](std::size_t node) { return focus_beside(node); });
        label_ = labels.empty() ? no_focus : labels[0];
        if (std::ranges::count(labels, label_) != std::ssize(labels)) {
            labels_.assign(terrain_.size(), no_focus);
            for (std::size_t k = 0; k < first.size(); ++k) {
                labels_[first[k]] = labels[k];
            }
        }
        make_rungs();
        mark_irregular();
        for (const std::size_t node : first) {
            update_any(node);
        }
    }

    void make_rungs() {
        for (std::size_t axis = 0; axis < D; ++axis) {
            stride_[axis] = terrain_.stride(axis);
            rungs_[axis].resize(terrain_.extent(axis));
            for (std::size_t index = 0; index < terrain_.extent(axis); ++index) {
                Rung& rung = rungs_[axis][index];
                rung.offset = label_ == no_focus ? 0 : offset(axis, index, foci_[label_]);
                rung.astride = astride(axis, index, rung.offset);
                for (std::size_t side = 0; side < 2; ++side) {
                    rung.rules[2 * side] = rule(2 * axis + side, index, false);
                    rung.rules[2 * side + 1] = rule(2 * axis + side, index, true);
                }
            }
        }
        base_ = label_ == no_focus ? 0 : foci_[label_].value;
    }

    [[nodiscard]] OneSided rule(std::size_t way, std::size_t index, bool is_wide) const {
        const double cell = terrain_.length(way, index);
        return is_wide && !terrain_.problem().is_first_order
                   ? OneSided::second_order(cell, terrain_.length(way, terrain_.next_index(way, index)))
                   : OneSided::first_order(cell);
    }

    /// A node in the cells beside the focus has no upwind neighbour across them, but T has a slope.
    [[nodiscard]] double astride(std::size_t axis, std::size_t index, double away) const {
        const double cell = terrain_.length(2 * axis + (away < 0 ? 1 : 0), index);
        return std::abs(away) < 0.999 * cell ? std::abs(away) : 0;
    }

    void mark_irregular() {
        std::array<std::vector<std::uint8_t>, D> by_index;
        for (std::size_t axis = 0; axis < D; ++axis) {
            const std::vector<Rung>& rungs = rungs_[axis];
            for (std::size_t k = 0; k < rungs.size(); ++k) {
                // The offset jumps half a period from the focus.
                const bool is_regular = labels_.empty() && k >= 2 && k + 2 < rungs.size() &&
                                        rungs[k - 2].offset <= rungs[k + 2].offset;
                by_index[axis].push_back(is_regular ? 0 : irregular);
            }
        }
        const std::size_t row = terrain_.extent(D - 1);
        for (std::size_t first = 0; first < terrain_.size(); first += row) {
            const Indices index = terrain_.indices(first);
            std::uint8_t whole = 0;
            unroll<D - 1>([&](auto axis) { whole |= by_index[axis][index[axis]]; });
            for (std::size_t node = first; node < first + row; ++node) {
                bool is_plain = (whole | by_index[D - 1][node - first]) == 0;
                unroll<D>([&](auto axis) {
                    is_plain = is_plain && terrain_.is_plain(node - stride_[axis]) &&
                               terrain_.is_plain(node + stride_[axis]);
                });
                state_[node] |= is_plain && terrain_.is_plain(node) ? none : irregular;
            }
        }
    }

    HAMLET_INLINE void prefetch([[maybe_unused]] std::size_t node) const {
        unroll<D - 1>([&](auto axis) HAMLET_INLINE_LAMBDA {
            const std::size_t last = terrain_.size() - 1;
            for (const std::size_t beside : {node - stride_[axis], node + stride_[axis]}) {
                const std::size_t at = std::min(beside, last);
                __builtin_prefetch(&time_[at]);
                __builtin_prefetch(&factor_[at]);
                __builtin_prefetch(&slowness_[at]);
                __builtin_prefetch(&state_[at]);
            }
        });
    }

    HAMLET_INLINE void update_around(std::size_t node) {
        Index index{};
        std::size_t rest = node;
        unroll<D - 1>([&](auto axis) HAMLET_INLINE_LAMBDA {
            index[axis] = quotient(rest, stride_[axis]);
            rest -= index[axis] * stride_[axis];
        });
        index[D - 1] = rest;
        if ((state_[node] & irregular) != 0) [[unlikely]] {
            for (std::size_t way = 0; way < 2 * D; ++way) {
                const std::size_t next = terrain_.next(way, node, index[way / 2]);
                if (!terrain_.is_shut(node, way) && (state_[next] & done) == 0) {
                    update_any(next);
                }
            }
            return;
        }
        unsigned open = 0;
        unroll<2 * D>([&](auto way) HAMLET_INLINE_LAMBDA {
            const std::size_t next = way % 2 == 0 ? node - stride_[way / 2] : node + stride_[way / 2];
            open |= static_cast<unsigned>((state_[next] & done) == 0) << way;
        });
        for (; open != 0; open &= open - 1) {
            const auto way = static_cast<std::size_t>(std::countr_zero(open));
            const std::size_t step = 2 * (way % 2) - 1;
            const std::size_t next = node + step * stride_[way / 2];
            std::array<const Rung*, D> rungs{};
            unroll<D>([&](auto axis) HAMLET_INLINE_LAMBDA {
                rungs[axis] = &rungs_[axis][index[axis] + static_cast<std::size_t>(axis == way / 2) * step];
            });
            if ((state_[next] & irregular) != 0 || !update_regular(next, rungs)) [[unlikely]] {
                update_any(next);
            }
        }
    }

    /// The same as `update_any` without its branches, where that is possible.
    HAMLET_INLINE bool update_regular(std::size_t node, const std::array<const Rung*, D>& rungs) {
        double squares = label_ == no_focus ? 1 : 0;
        unroll<D>([&](auto axis) HAMLET_INLINE_LAMBDA {
            squares += rungs[axis]->offset * rungs[axis]->offset;
        });
        // Each term is taken times r, which saves a division.
        const double r = std::sqrt(squares);
        UpwindTerms<D> terms;
        double earliest = infinity;
        unroll<D>([&](auto axis) HAMLET_INLINE_LAMBDA {
            const double below = time_[node - stride_[axis]];
            const double above = time_[node + stride_[axis]];
            const auto side = static_cast<std::size_t>(above < below);
            const std::size_t step = (2 * side - 1) * stride_[axis];
            const double next = above < below ? above : below;
            const auto is_wide = static_cast<std::size_t>(time_[node + 2 * step] <= next);
            const OneSided& rule = rungs[axis]->rules[2 * side + is_wide];
            const std::array towards{rungs[axis]->offset, -rungs[axis]->offset};
            const std::array a{rungs[axis]->astride, rule.own * squares + towards[side]};
            const std::array b{0.0, squares * (rule.next * factor_[node + step] -
                                               rule.far * factor_[node + 2 * step])};
            terms.a[axis] = a[static_cast<std::size_t>(next < infinity)];
            terms.b[axis] = b[static_cast<std::size_t>(next < infinity)];
            earliest = next < earliest ? next : earliest;
        });
        const double tau = terms.solve(slowness_[node] * r);
        const double time = base_ + r * tau;
        if (!(time > earliest) || (label_ != no_focus && !(tau <= most_factor * slowness_[node])))
            [[unlikely]] {
            return false;
        }
        offer(node, time, tau);
        return true;
    }

    HAMLET_INLINE void offer(std::size_t node, double time, double tau) {
        factor_[node] = tau;
        queue_.push({time, node << version_bits | (++state_[node] & version)});
    }

    /// What a node has upwind along one axis.
    struct Upwind {
        std::size_t way = 0;
        std::array<double, 2> times{infinity, infinity}; ///< At the next node or arm, and beyond.
        std::array<double, 2> lengths{};
        std::size_t node = 0;
        bool is_arm = false;
    };

    /// Of the two sides, that from which a front would come sooner.
    [[nodiscard]] Upwind upwind(std::size_t node, std::size_t axis, std::size_t index) const {
        Upwind best;
        const auto arrival = [&](const Upwind& from) {
            return from.times[0] + slowness_[node] * from.lengths[0];
        };
        for (const std::size_t way : {2 * axis, 2 * axis + 1}) {
            Upwind own{way, {infinity, infinity}, {terrain_.length(way, index), 0}, node};
            if (const Arm* arm = terrain_.arm(node, way)) {
                own = {way, {arm->value, infinity}, {arm->length, 0}, node, true};
            } else if (!terrain_.is_shut(node, way)) {
                own.node = terrain_.next(way, node, index);
                own.times[0] = time_[own.node];
                const std::size_t there = terrain_.next_index(way, index);
                own.lengths[1] = terrain_.length(way, there);
                if (!terrain_.is_shut(own.node, way)) {
                    own.times[1] = time_[terrain_.next(way, own.node, there)];
                } else if (const Arm* far = terrain_.arm(own.node, way);
                           far != nullptr && far->length > 0.1 * own.lengths[1]) {
                    own.times[1] = far->value;
                    own.lengths[1] = far->length;
                }
            }
            const bool is_sooner = own.is_arm || best.is_arm ? arrival(own) < arrival(best)
                                                             : own.times[0] < best.times[0];
            best = is_sooner ? own : best;
        }
        return best;
    }

    /// A node's place beside a focus. Without one, T is its own factor.
    struct Factoring {
        Coordinates<D> offset{};
        double base = 0;
        bool has_focus = false;

        [[nodiscard]] double distance(std::size_t axis = 0, double moved = 0) const {
            return has_focus ? length(shifted(offset, moved, unit_vector<D>(axis))) : 1;
        }
    };

    [[nodiscard]] Factoring factoring(const Indices& index, std::uint32_t label) const {
        Factoring found;
        for (std::size_t axis = 0; axis < D && label != no_focus; ++axis) {
            found = {found.offset, foci_[label].value, true};
            found.offset[axis] = offset(axis, index[axis], foci_[label]);
        }
        return found;
    }

    /// τ at a point that has this time, and is so far from the focus.
    [[nodiscard]] static double factor(double time, double base, double r, double cell, double s) {
        return r > 1e-6 * cell ? (time - base) / r : s;
    }

    [[nodiscard]] double solve(std::size_t node, const Indices& index,
                               const std::array<Upwind, D>& from, const Factoring& about) const {
        const double r = about.distance();
        const double s = slowness_[node];
        UpwindTerms<D> terms;
        for (std::size_t axis = 0; axis < D; ++axis) {
            const auto& [way, times, lengths, next, is_arm] = from[axis];
            if (times[0] == infinity) {
                terms.a[axis] = astride(axis, index[axis], about.offset[axis]) / r;
                continue;
            }
            const bool is_wide = times[1] <= times[0] && !terrain_.problem().is_first_order;
            const OneSided rule = is_wide ? OneSided::second_order(lengths[0], lengths[1])
                                          : OneSided::first_order(lengths[0]);
            const double sense = GridGraph::sense(way);
            const double cell = about.has_focus ? terrain_.length(way, index[axis]) : 0;
            const auto tau = [&](double time, double away) {
                return factor(time, about.base, about.distance(axis, sense * away), cell, s);
            };
            const double a = rule.own * r - sense * about.offset[axis] / r;
            if (a > 0) {
                terms.a[axis] = a;
                terms.b[axis] = r * (rule.next * tau(times[0], lengths[0]) -
                                     (is_wide ? rule.far * tau(times[1], lengths[0] + lengths[1]) : 0));
            }
        }
        double tau = terms.solve(s);
        for (std::size_t way = 0; way < 2 * D; ++way) {
            if (const double slope = slope_inwards(node, way, index); slope > 0) {
                UpwindTerms<D> others = terms;
                others.a[way / 2] = others.b[way / 2] = 0;
                tau = std::min(tau, others.solve(std::sqrt(s * s - slope * slope)));
            }
        }
        return about.base + r * tau;
    }

    /// That which Neumann data gives T, or 0 if the way meets none.
    [[nodiscard]] double slope_inwards(std::size_t node, std::size_t way, const Indices& index) const {
        const Boundary& end = terrain_.axes()[way / 2].ends()[way % 2];
        if (end.kind != Boundary::Kind::neumann || !terrain_.is_last(way, index[way / 2])) {
            return 0;
        }
        const Place here = terrain_.place(index);
        const double slope = -GridGraph::sense(way) * terrain_.datum(end, here);
        if (slope >= slowness_[node] && slope > 0) {
            fail("the Neumann data at ", terrain_.name(here), " brings in the slope ", rounded(slope),
                 ", but the equation keeps it under ", rounded(slowness_[node]));
        }
        return slope;
    }

    [[gnu::noinline]] void update_any(std::size_t node) {
        const Indices index = terrain_.indices(node);
        std::array<Upwind, D> from;
        std::size_t first = 0;
        for (std::size_t axis = 0; axis < D; ++axis) {
            from[axis] = upwind(node, axis, index[axis]);
            first = from[axis].times[0] < from[first].times[0] ? axis : first;
        }
        const double earliest = from[first].times[0];
        const std::uint32_t label = labels_.empty() ? label_
                                    : earliest < infinity && (state_[node] & seeded) == 0
                                        ? labels_[node] = labels_[from[first].node]
                                        : labels_[node];
        const Factoring about = factoring(index, label);
        const double r = about.distance();
        const double s = slowness_[node];
        double time = earliest < infinity && r > 0 ? solve(node, index, from, about) : infinity;
        if (about.has_focus && earliest < infinity &&
            !(time > earliest && time - about.base <= most_factor * s * r)) {
            time = solve(node, index, from, {});
        }
        if ((state_[node] & seeded) != 0) {
            time = std::min(time, seeds_.at(node));
        }
        if (time < infinity) {
            offer(node, time,
                  factor(time, about.base, r, about.has_focus ? terrain_.length(0, index[0]) : 0, s));
        }
    }

    Terrain terrain_;
    std::span<const double> slowness_;
    std::vector<double> time_; ///< Infinite until it is final.
    Buffer factor_;            ///< τ
    BufferOf<std::uint8_t> state_;
    FrontQueue queue_;
    std::unordered_map<std::size_t, double> seeds_; ///< Upper bounds on the time.
    std::vector<Focus> foci_;
    std::uint32_t label_ = no_focus;    ///< The focus of every node,
    std::vector<std::uint32_t> labels_; ///< or that of each, if they differ.
    double base_ = 0;
    Index stride_{};
    std::array<std::vector<Rung>, D> rungs_;
};

} // namespace hamlet::detail
