#pragma once

#include <hamlet/steady/lane_update.hpp>
#include <hamlet/steady/metric_update.hpp>
#include <hamlet/steady/node_update.hpp>
#include <hamlet/steady/queue.hpp>

#include <map>
#include <optional>

namespace hamlet::detail {

/// Fast marching for |∇T| = s [Sethian]. Nodes are accepted, or made final, in the order of their
/// times. Each time comes from accepted nodes, by one-sided differences of second order.
template <std::size_t D>
class FastMarching {
public:
    /// The `metric` is null in Cartesian coordinates.
    FastMarching(MarkedGrid grid, std::span<const Source> sources, std::span<const double> slowness,
                 const Metric* metric)
        : metric_(metric), grid_(std::move(grid)), nodes_(grid_.size()), state_(grid_.size()) {
        for (std::size_t node = 0; node < nodes_.size(); ++node) {
            nodes_[node] = {infinity, slowness[node]};
            if (slowness[node] == infinity) [[unlikely]] {
                state_[node] = done;
            }
        }
        const Sources found(grid_, sources,
                            [&](std::size_t node) -> double& { return nodes_[node].time; });
        for (const NearestPoint& nearest : found.nearest_points()) {
            const Place here = grid_.place(grid_.indices(nearest.node));
            const double way = metric != nullptr ? metric->distance(here, nearest.place)
                                                 : distance_between(here, nearest.place);
            seed(nearest.node,
                 nearest.value + way * mean_slowness(grid_.problem().slowness, grid_.axes(), here,
                                                     nearest.place, slowness[nearest.node]));
        }
        separate_fronts(found);
        seed_ends();
        const std::vector<std::size_t> first = mark_irregular_nodes();
        choose_cones(first, found.round_sources());
        for (const std::size_t node : first) {
            update(node);
        }
    }

    /// Follows the front up to the horizon.
    void run() {
        const double horizon = grid_.problem().horizon;
        const auto counts = [state = state_.data()](const FrontQueue::Entry& entry) {
            return (state[entry.item >> version_bits] & (version | done)) == (entry.item & version);
        };
        for (std::uint16_t turn = 0;; ++turn) {
            if (turn == 0) {
                stop_if_asked();
            }
            const FrontQueue::Entry* entry = queue_.top(counts);
            if (entry == nullptr || entry->key > std::min(horizon, deadline_) ||
                std::max(waiting_.count + 2 * D, accepted_.count + 1) > NodeBatch::most) {
                if (accepted_.count == 0) {
                    break;
                }
                update_batch();
            } else if (!counts(*entry)) {
                queue_.pop();
            } else if (const std::size_t node = entry->item >> version_bits;
                       (state_[node] & waits) != 0) {
                update_batch();
            } else {
                accept(node, entry->key);
            }
        }
    }

    /// The time at each node, or infinity where the front has not arrived.
    [[nodiscard]] std::vector<double> times() const {
        std::vector<double> times(nodes_.size());
        std::ranges::transform(nodes_, times.begin(), &FrontNode::time);
        return times;
    }

private:
    // The bits of a node's state. Each update raises the node's version, and entries in the queue
    // with an older version are ignored.
    static constexpr unsigned version_bits = 4;
    static constexpr std::uint8_t version = (1U << version_bits) - 1;
    static constexpr std::uint8_t done = 1U << version_bits;
    static constexpr std::uint8_t irregular = done << 1U; ///< `LaneUpdate` cannot update it.
    static constexpr std::uint8_t seeded = done << 2U;
    static constexpr std::uint8_t waits = done << 3U; ///< It is in the batch `waiting_`.

    void seed(std::size_t node, double time) {
        if ((state_[node] & done) == 0) {
            double& kept = seeds_.try_emplace(node, time).first->second;
            kept = std::min(kept, time);
            state_[node] |= seeded | irregular;
        }
    }

    /// Blocks the edges that cross a source which is a line or a sheet between nodes. T has a kink
    /// there, which no cone factors out, so differences must not span it.
    void separate_fronts(const Sources& sources) {
        std::map<std::size_t, Place> towards;
        for (const NearestPoint& nearest : sources.nearest_points()) {
            const Place here = grid_.place(grid_.indices(nearest.node));
            const auto is_round = [&](const RoundSource& source) {
                Coordinates<D> away{};
                unroll<D>([&](auto axis) {
                    away[axis] =
                        offset_on(grid_.axes()[axis], nearest.place[axis], source.centre[axis]);
                });
                return D > 1 &&
                       length(away) < source.radius + 1e-3 * distance_between(here, nearest.place);
            };
            if (std::ranges::none_of(sources.round_sources(), is_round)) {
                towards[nearest.node] = shifted(nearest.place, -1, here);
            }
        }
        for (const auto& [node, offset] : towards) {
            const Indices index = grid_.indices(node);
            for (std::size_t axis = 0; axis < D; ++axis) {
                const auto other = towards.find(grid_.next(2 * axis + 1, node, index[axis]));
                if (!grid_.is_blocked(node, 2 * axis + 1) && other != towards.end() &&
                    offset[axis] > 0 && inner(offset, other->second) < 0) {
                    grid_.block(node, 2 * axis + 1);
                    grid_.block(other->first, 2 * axis);
                }
            }
        }
    }

    /// Seeds the nodes that have Dirichlet data. It holds unless the front arrives sooner from
    /// elsewhere.
    void seed_ends() {
        for (std::size_t direction = 0; direction < 2 * D; ++direction) {
            const Boundary& end = grid_.axes()[direction / 2].ends()[direction % 2];
            if (end.kind == Boundary::Kind::dirichlet) {
                grid_.each_on_face(direction, [&](std::size_t node, const Indices& index) {
                    if (grid_.is_free(node)) {
                        seed(node, grid_.datum(end, grid_.place(index)));
                    }
                });
            }
        }
    }

    /// Marks the nodes near walls and data as irregular, so that `NodeUpdate` handles them. Returns
    /// the nodes at which the front begins.
    std::vector<std::size_t> mark_irregular_nodes() {
        for (std::size_t axis = 0; axis < D; ++axis) {
            stride_[axis] = grid_.stride(axis);
            // Cells beside a pole are narrower still, but their times hardly differ.
            const double scale = metric_ != nullptr ? metric_->typical_scale(axis) : 1;
            narrowest_ = std::min(narrowest_, scale * narrowest_cell(grid_.axes()[axis]));
        }
        std::vector<std::size_t> first;
        grid_.each_marked([&](std::size_t node) {
            state_[node] |= grid_.is_free(node) ? irregular : done;
            for (const std::size_t stride : stride_) {
                state_[node >= stride ? node - stride : node] |= irregular;
                state_[node + stride < grid_.size() ? node + stride : node] |= irregular;
            }
            if ((state_[node] & (done | seeded)) == 0 && grid_.has_cuts(node)) {
                first.push_back(node);
            }
        });
        for (const auto& [node, time] : seeds_) {
            first.push_back(node);
        }
        return first;
    }

    /// Chooses the cone to factor out at each node. Each of the `first` nodes takes that of the
    /// nearest round source whose surface is within two cells. Every later node takes the cone of
    /// its earliest neighbour.
    void choose_cones(std::span<const std::size_t> first,
                      std::span<const RoundSource> round_sources) {
        for (const RoundSource& source : round_sources) {
            cones_.emplace_back(source, grid_, metric_);
        }
        std::vector<std::uint32_t> labels;
        for (const std::size_t node : first) {
            const Indices index = grid_.indices(node);
            double nearest = 0;
            for (std::size_t direction = 0; direction < 2 * D; ++direction) {
                nearest = std::max(nearest, 2 * grid_.length(direction, index[direction / 2]));
            }
            labels.push_back(0);
            for (std::uint32_t k = 1; k < cones_.size() && D > 1; ++k) {
                Coordinates<D> offset{};
                unroll<D>(
                    [&](auto axis) { offset[axis] = cones_[k].offset(grid_, axis, index[axis]); });
                if (const double away = std::abs(length(offset) - round_sources[k - 1].radius);
                    away < nearest) {
                    nearest = away;
                    labels.back() = k;
                }
            }
        }
        label_ = labels.empty() ? 0 : labels[0];
        if (std::ranges::count(labels, label_) != std::ssize(labels)) {
            labels_.resize(grid_.size());
            for (std::size_t k = 0; k < first.size(); ++k) {
                labels_[first[k]] = labels[k];
            }
        }
        lanes_.emplace(grid_, nodes_, cones_[label_], metric_);
        for (std::size_t axis = 0; axis < D; ++axis) {
            for (std::size_t index = 0; index < grid_.extent(axis); ++index) {
                if (!labels_.empty() || !lanes_->can_take(axis, index)) {
                    grid_.each_in_layer(axis, index,
                                        [&](std::size_t node) { state_[node] |= irregular; });
                }
            }
        }
    }

    /// Makes a node's time final. Its neighbours join a batch, which is updated before any of them
    /// is accepted, and before the front has moved by more than a tenth of a cell.
    HAMLET_INLINE void accept(std::size_t node, double time) {
        constexpr double sliver = 0.1;
        queue_.pop();
        nodes_[node].time = time;
        accepted_.nodes[accepted_.count++] = node;
        std::uint8_t* state = state_.data();
        if (((state[node] |= done) & irregular) != 0) [[unlikely]] {
            const Indices index = grid_.indices(node);
            for (std::size_t direction = 0; direction < 2 * D; ++direction) {
                const std::size_t next = grid_.next(direction, node, index[direction / 2]);
                if (!grid_.is_blocked(node, direction) && (state[next] & done) == 0) {
                    update(next);
                }
            }
            return;
        }
        deadline_ = std::min(deadline_, time + sliver * narrowest_ * nodes_[node].factor);
        std::array<std::size_t, 2 * D> next{};
        std::array<std::uint8_t, 2 * D> states{};
        unroll<2 * D>([&](auto direction) HAMLET_INLINE_LAMBDA {
            next[direction] =
                direction % 2 == 0 ? node - stride_[direction / 2] : node + stride_[direction / 2];
            states[direction] = state[next[direction]];
        });
        std::size_t count = waiting_.count;
        unroll<2 * D>([&](auto direction) HAMLET_INLINE_LAMBDA {
            state[next[direction]] = states[direction] | waits;
            waiting_.nodes[count] = next[direction];
            count += static_cast<std::size_t>((states[direction] & (done | waits)) == 0);
        });
        if constexpr (D > 2) {
            prefetch(queue_.ahead(16) >> version_bits, state, 1);
            for (std::size_t k = waiting_.count; k < count; ++k) {
                prefetch(waiting_.nodes[k], nodes_.data(), 2);
            }
        }
        waiting_.count = count;
    }

    /// Prefetches `field` around a node, since a front in three dimensions outgrows the cache.
    HAMLET_INLINE void prefetch(std::size_t node, const auto* field, std::size_t reach) const {
        const std::size_t last = grid_.size() - 1;
        __builtin_prefetch(&nodes_[node]);
        __builtin_prefetch(field + node);
        for (std::size_t cells = 1; cells <= reach; ++cells) {
            unroll<D - 1>([&](auto axis) HAMLET_INLINE_LAMBDA {
                __builtin_prefetch(field + std::min(node - cells * stride_[axis], last));
                __builtin_prefetch(field + std::min(node + cells * stride_[axis], last));
            });
        }
    }

    HAMLET_INLINE void update_batch() {
        if constexpr (D > 1) {
            if (metric_ != nullptr) {
                update_lanes<true>();
                return;
            }
        }
        update_lanes<false>();
    }

    template <bool HasMetric>
    [[gnu::noinline]] void update_lanes() {
        lanes_->template take_factors<HasMetric>(accepted_);
        std::size_t count = 0;
        for (const std::size_t node : std::span(waiting_.nodes).first(waiting_.count)) {
            if ((state_[node] & irregular) != 0) [[unlikely]] {
                update(node);
            } else {
                waiting_.nodes[count++] = node;
            }
        }
        waiting_.count = count;
        const double* times = lanes_->template times<HasMetric>(waiting_);
        for (std::size_t k = 0; k < count; ++k) {
            if (times[k] < infinity) [[likely]] {
                offer(waiting_.nodes[k], times[k]);
            } else {
                update(waiting_.nodes[k]);
            }
        }
        waiting_.count = accepted_.count = 0;
        deadline_ = infinity;
    }

    [[gnu::noinline]] void update(std::size_t node) {
        if constexpr (D > 1) {
            if (metric_ != nullptr) {
                update_by(MetricUpdate<D>(grid_, *metric_, nodes_, node), node);
                return;
            }
        }
        update_by(NodeUpdate<D>(grid_, nodes_, node), node);
    }

    HAMLET_INLINE void update_by(const auto& own, std::size_t node) {
        const bool is_seeded = (state_[node] & seeded) != 0;
        if (!labels_.empty() && !is_seeded) {
            labels_[node] = labels_[own.parent()];
        }
        const double time = own.time(cones_[labels_.empty() ? label_ : labels_[node]]);
        offer(node, is_seeded ? std::min(time, seeds_.at(node)) : time);
    }

    /// Queues a node with a new trial time, which supersedes its earlier entries.
    HAMLET_INLINE void offer(std::size_t node, double time) {
        const auto state = static_cast<std::uint8_t>((state_[node] + 1) & ~waits);
        state_[node] = state;
        if (time < infinity) [[likely]] {
            queue_.push(time, node << version_bits | (state & version));
        }
    }

    std::optional<LaneUpdate<D>> lanes_;
    const Metric* metric_;
    MarkedGrid grid_;
    BufferOf<FrontNode> nodes_;
    BufferOf<std::uint8_t> state_;
    FrontQueue queue_;
    std::map<std::size_t, double> seeds_; ///< Upper bounds on the time.
    std::vector<Cone<D>> cones_{1};       ///< Entry 0 means no factoring.
    std::uint32_t label_ = 0;             ///< The cone of all nodes, if they share one.
    std::vector<std::uint32_t> labels_;   ///< The cone of each node, or empty if they share one.
    std::array<std::size_t, D> stride_{};
    double narrowest_ = infinity;
    NodeBatch accepted_; ///< Accepted nodes whose τ is still to be computed.
    NodeBatch waiting_;
    double deadline_ = infinity; ///< The time by which the batch `waiting_` must be updated.
};

} // namespace hamlet::detail
