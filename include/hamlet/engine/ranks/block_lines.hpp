#pragma once

#include <hamlet/engine/axis_lines.hpp>
#include <hamlet/engine/ranks/block_fit.hpp>
#include <hamlet/engine/ranks/decompose.hpp>
#include <hamlet/engine/ranks/mailbox.hpp>
#include <hamlet/engine/ranks/relay.hpp>
#include <hamlet/engine/threads.hpp>
#include <hamlet/engine/whole_lines.hpp>

#include <algorithm>
#include <array>
#include <optional>
#include <vector>

namespace hamlet::detail {

/// A batch of bundles in which each lane holds this rank's stretch of a line. The ranks along the
/// axis hold the same lines, and all run each pass at once, from zero. A batch is as large as stays
/// in cache, so that its lines share the cost of each message.
template <bool MayBeGraded, Packed P>
class BlockLines {
    using S = Element<P>;
    static constexpr std::size_t lanes = P::size;

public:
    static constexpr bool is_block = true;

    BlockLines(const Partition& partition, std::size_t axis, const AxisLines<S>& lines,
               std::size_t bundles, std::size_t fields, std::size_t threads)
        : partition_(&partition), axis_(axis), lines_(&lines), fields_(fields),
          threads_(threads), beside_{partition.neighbour(axis, 0, true),
                                     partition.neighbour(axis, 1, true)},
          margin_(margin_along(lines.kernel.line.axis())), below_(beside_[0] ? margin_ : 0),
          length_(below_ + lines.nodes + (beside_[1] ? margin_ : 0)),
          bundle_size_(size_of(length_)), capacity_(std::min(bundles, threads * fitting())),
          storage_(capacity_ * bundle_size_), ends_(capacity_), relay_(partition, axis),
          fit_(partition, axis, lines, capacity_),
          mail_(partition.ranks(), 2 * partition.count(axis), capacity_ * lanes * most_packs()),
          received_(partition.count(axis)) {}

    /// The most bundles in a batch. It is the same on every rank along the axis.
    [[nodiscard]] std::size_t capacity() const { return capacity_; }

    /// Begins a batch. The caller then fills the φ of each bundle.
    void begin(std::size_t bundles) {
        count_ = bundles;
        relay_.prepare(kernel());
    }

    /// Of the rank's own nodes.
    [[nodiscard]] Column<P> phi(std::size_t b) { return bundle(b).phi.from(below_); }
    [[nodiscard]] Column<P> output(std::size_t b, std::size_t k) {
        return bundle(b).output[k].from(below_);
    }

    /// How many nodes from one side of the block `continue_ends` reads.
    [[nodiscard]] std::size_t needed_at(std::size_t side) const {
        return std::max(halo(), fit_.nodes_for(side));
    }

    /// Gives φ its ghosts. `state_at(b, end)` is asked for the ends that this rank has.
    template <class Derivative>
    void continue_ends(const Derivative& derivative, const auto& state_at) {
        if (!kernel().periodic && Derivative::fits_ends) {
            const auto values = [&](std::size_t b, std::size_t end) { return inwards(b, 0, end); };
            fit_.gather(count_, values, mail_, threads_);
        }
        for (std::size_t end = 0; end < 2; ++end) {
            each_bundle(lines_->has_end(end), [&](std::size_t b) {
                End& own = ends_[b][end];
                const EndState<P> state = state_at(b, end);
                const auto fit = [&](const auto& value, const EndState<P>& known) {
                    return kernel().fit[end].with(fit_.moments(b), value, known);
                };
                own.continuation = derivative.continuation(fit, inwards(b, 0, end), state);
                own.mirror = state.mirror;
            });
        }
        extend(0, {});
    }

    [[nodiscard]] bool is_closed() const { return kernel().periodic; }

    void each(const auto& visit) {
        const std::size_t first = (lines_->offset + kernel().nodes - below_) % kernel().nodes;
        each_bundle(true, [&](std::size_t b) {
            with_cells<MayBeGraded>(kernel(), bundle(b), first, false, visit);
        });
    }

    /// Completes a sweep with one carry a line from each block within reach. At a bounded end it
    /// gets the tail `start(continuation, source there, sweep there)`.
    template <int Direction>
    void join(std::size_t field, std::size_t source, const auto& start) {
        constexpr std::size_t end = start_of(Direction);
        const std::size_t values = count_ * lanes;
        S* carries = mail_.room(values);
        for (std::size_t b = 0; b < count_; ++b) {
            const auto swept = inwards(b, field, end);
            End& own = ends_[b][end];
            own.amount = P(0.0);
            if (lines_->has_end(end)) {
                own.amount = start(own.continuation, inwards(b, source, end)(0), swept(0));
            } else if (margin_ > 0) {
                // What the sweep picked up in the margin is replaced by the carries.
                own.amount = as<P>(-entry_decay<Direction>()) * swept(-1);
            }
            put(carries + b * lanes,
                xsimd::fma(own.amount, as<P>(relay_.through[end]), inwards(b, field, 1 - end)(0)));
        }
        for (const std::size_t target : relay_.targets[end]) {
            if (target != place()) {
                mail_.send(rank_at(target), carries, values);
            }
        }
        for (const auto& [other, decay] : relay_.sources[end]) {
            received_[other] = other == place() ? carries : mail_.expect(rank_at(other), values);
        }
        mail_.deliver();
        each_bundle(true, [&](std::size_t b) {
            P amount = ends_[b][end].amount;
            for (const auto& [other, decay] : relay_.sources[end]) {
                amount = xsimd::fma(as<P>(decay), load(received_[other] + b * lanes), amount);
            }
            add<Direction>(b, field, amount);
        });
    }

    /// The same for a sweep that starts from zero.
    template <int Direction>
    void join(std::size_t field) {
        join<Direction>(field, field, [](const auto&... /*values*/) { return P(0.0); });
    }

    /// Calls `visit` for each bundle of bounded lines, with both of their ends in view.
    void with_both_ends(const auto& visit) {
        const std::size_t packs = fields_ + mirror_packs;
        std::array<const S*, 2> news{};
        for (std::size_t end = 0; end < 2; ++end) {
            if (lines_->has_end(end)) {
                news[end] = tell_of_end(end, packs);
            } else if (relay_.from_end(kernel(), end, place()) > 0) {
                news[end] = mail_.expect(rank_at(end * (places() - 1)), count_ * packs * lanes);
            }
        }
        mail_.deliver();
        each_bundle(true, [&](std::size_t b) {
            BothEnds view{*this, b, {}};
            for (std::size_t end = 0; end < 2; ++end) {
                view.news[end] = news[end] != nullptr ? news[end] + b * packs * lanes : nullptr;
            }
            visit(view);
        });
    }

    /// Fills a field's halos from the blocks beside this one, and its ghosts past the ends.
    void extend(std::size_t field, const Field& /*meaning*/) {
        const std::size_t values = count_ * halo() * lanes;
        for (std::size_t side = 0; side < 2; ++side) {
            S* out = beside_[side] ? mail_.send(*beside_[side], values) : nullptr;
            for (std::size_t b = 0; b < count_ && out != nullptr; ++b) {
                const auto value = inwards(b, field, side);
                for (std::size_t j = 0; j < halo(); ++j, out += lanes) {
                    put(out, value(j));
                }
            }
        }
        const auto in = mail_.expect_beside(*partition_, axis_, values);
        mail_.deliver();
        each_bundle(true, [&](std::size_t b) {
            const Column<P> own = bundle(b).field(field).from(below_);
            unroll<2>([&](auto side) {
                if (in[side] == nullptr) {
                    extrapolate_ghosts<side>(own, nodes(), kernel(), ends_[b][side].continuation);
                }
                for (std::size_t j = 0; j < halo() && in[side] != nullptr; ++j) {
                    const auto out = static_cast<std::ptrdiff_t>(j);
                    own.set(side == 0 ? -1 - out : nodes() + out,
                            load(in[side] + (b * halo() + j) * lanes));
                }
            });
        });
    }

private:
    /// What a thread's second-level cache can be expected to hold.
    static constexpr std::size_t batch_bytes = std::size_t{640} << 10U;
    static constexpr std::size_t mirror_packs = sizeof(Mirror<P>) / sizeof(P);

    /// One side of one bundle.
    struct End {
        Continuation<P> continuation;
        Mirror<P> mirror;
        P amount; ///< Of the present sweep's tail, before the carries.
    };

    /// One bundle as `WholeLines` would show it. An end that is out of reach has no `news`.
    struct BothEnds {
        BlockLines& lines;
        std::size_t b;
        std::array<const S*, 2> news;

        [[nodiscard]] P at_end(std::size_t field, std::size_t end) const {
            return news[end] != nullptr ? load(news[end] + field * lanes) : P(0.0);
        }
        template <int Direction>
        [[nodiscard]] P arrival(std::size_t field) const {
            return at_end(field, start_of(-Direction));
        }
        [[nodiscard]] Mirror<P> mirror(std::size_t end) const {
            const auto part = [&](std::size_t k) { return at_end(lines.fields_ + k, end); };
            return {part(0), part(1), {part(2), part(3), part(4)}};
        }
        [[nodiscard]] P across() const { return as<P>(lines.kernel().across); }
        template <int Direction>
        void add(std::size_t field, const P& amount) const {
            const double decay =
                lines.relay_.from_end(lines.kernel(), start_of(Direction), lines.place());
            lines.template add<Direction>(b, field, as<P>(decay) * amount);
        }
    };

    [[nodiscard]] const AxisKernel& kernel() const { return lines_->kernel; }
    [[nodiscard]] std::size_t place() const { return partition_->place(axis_); }
    [[nodiscard]] std::size_t places() const { return partition_->count(axis_); }
    [[nodiscard]] std::size_t rank_at(std::size_t other) const {
        return partition_->rank_at(axis_, other);
    }
    [[nodiscard]] std::ptrdiff_t nodes() const {
        return static_cast<std::ptrdiff_t>(lines_->nodes);
    }
    [[nodiscard]] std::size_t halo() const { return ghost_count + margin_; }

    [[nodiscard]] std::size_t size_of(std::size_t length) const {
        return Bundle<P>::own_size(length) + Bundle<P>::scratch_size(length, fields_);
    }

    /// By the longest block, so that all ranks agree.
    [[nodiscard]] std::size_t fitting() const {
        const std::size_t longest = divide_up(kernel().nodes, places()) + 2 * margin_;
        return divide_up(batch_bytes, size_of(longest) * sizeof(S));
    }

    /// For one bundle in one round.
    [[nodiscard]] std::size_t most_packs() const {
        return std::max(
            {4 * halo(), 2 * places() * BlockFit<P>::packs, 2 * (fields_ + mirror_packs)});
    }

    Bundle<P> bundle(std::size_t b) { return Bundle<P>::at(&storage_[b * bundle_size_], length_); }

    void each_bundle(bool wanted, const auto& visit) {
        parallel_for(wanted ? count_ : 0, threads_,
                     [&](std::size_t b, std::size_t /*share*/) { visit(b); });
    }

    /// A field at the j-th node from one side of the block.
    auto inwards(std::size_t b, std::size_t field, std::size_t side) {
        const Column<P> own = bundle(b).field(field).from(below_);
        return [own, side, last = nodes() - 1](std::integral auto j) {
            const auto depth = static_cast<std::ptrdiff_t>(j);
            return own[side == 0 ? depth : last - depth];
        };
    }

    template <int Direction>
    [[nodiscard]] double entry_decay() const {
        return kernel().template decay_into<Direction>(lines_->offset +
                                                       start_of(Direction) * (lines_->nodes - 1));
    }

    template <int Direction>
    void add(std::size_t b, std::size_t field, const P& amount) {
        add_tail<Direction>(bundle(b).field(field).from(below_), nodes(),
                            relay_.tail[start_of(Direction)], amount);
    }

    /// Sends every field at an end, and the mirror there, to the blocks within reach.
    const S* tell_of_end(std::size_t end, std::size_t packs) {
        S* news = mail_.room(count_ * packs * lanes);
        for (std::size_t b = 0; b < count_; ++b) {
            const auto& [factor, pull, datum] = ends_[b][end].mirror;
            const std::array<P, mirror_packs> parts{factor, pull, datum[0], datum[1], datum[2]};
            for (std::size_t k = 0; k < packs; ++k) {
                put(news + (b * packs + k) * lanes,
                    k < fields_ ? inwards(b, k, end)(0) : parts[k - fields_]);
            }
        }
        for (std::size_t other = 0; other < places(); ++other) {
            if (other != place() && relay_.from_end(kernel(), end, other) > 0) {
                mail_.send(rank_at(other), news, count_ * packs * lanes);
            }
        }
        return news;
    }

    const Partition* partition_;
    std::size_t axis_;
    const AxisLines<S>* lines_;
    std::size_t fields_;
    std::size_t threads_;
    std::array<std::optional<std::size_t>, 2> beside_;
    std::size_t margin_; ///< Nodes of the neighbours that a bundle has besides its ghosts,
    std::size_t below_;  ///< and how many come before its own.
    std::size_t length_;
    std::size_t bundle_size_;
    std::size_t capacity_;
    std::size_t count_ = 0;
    BufferOf<S> storage_;
    std::vector<std::array<End, 2>> ends_;
    Relay relay_;
    BlockFit<P> fit_;
    Mailbox<S> mail_;
    std::vector<const S*> received_; ///< From each place, in the last round.
};

} // namespace hamlet::detail
