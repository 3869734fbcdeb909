#pragma once

#include <hamlet/backend/host_fields.hpp>
#include <hamlet/backend/mpi/mailbox.hpp>
#include <hamlet/grid/mesh.hpp>
#include <hamlet/numeric/threads.hpp>
#include <hamlet/operator/backend.hpp>

#include <vector>

// Loops over all the nodes that a process stores, a pack at a time, for work that does not involve
// H. Outside an embedded domain, fields hold NaN or meaningless values.
namespace hamlet::detail {

template <Packed P>
class NodeLoops<P> : public HostFields<Element<P>> {
    using S = Element<P>;
    using HostFields<S>::mesh_;

public:
    /// The mesh must outlive the loops, and not move.
    HAMLET_SELDOM NodeLoops(const Mesh& mesh, std::size_t threads)
        : HostFields<S>(mesh), extremes_(threads),
          mail_(mesh.ranks(), 2,
                mesh.partition()
                    ? 8 * mesh.size() / std::ranges::min(mesh.axes(), {}, &Axis::size).size()
                    : 0) {}

    [[nodiscard]] std::size_t threads() const { return extremes_.size(); }

    /// The index in the whole grid of this process's first node along an axis.
    [[nodiscard]] std::ptrdiff_t offset(std::size_t axis) const {
        return mesh_.partition() ? static_cast<std::ptrdiff_t>(mesh_.partition()->first(axis)) : 0;
    }

    /// Calls `visit(place)`.
    void each(const auto& visit) const { each_run(mesh_.size(), 1, visit); }

    /// Calls `visit(place)`, and gives each place its index along an axis.
    void each(std::size_t axis, const auto& visit) const {
        each_run(mesh_.axes()[axis].size(), stride_of(mesh_.axes(), axis), visit);
    }

    /// Calls `visit(place, five_points)`. Every rank must call it.
    void each(const S* field, std::size_t axis, const auto& visit) {
        const Layered layered = layers_of(field, axis);
        each(axis, [&](const NodePlace<P>& at) HAMLET_INLINE_LAMBDA {
            const std::size_t last = at.index + (at.runs_along ? P::size - 1 : 0);
            if (at.index < 2 || last + 2 >= layered.nodes) {
                visit(at, near_end(layered, at));
                return;
            }
            FivePoints<P> near;
            unroll<5>([&](auto k) HAMLET_INLINE_LAMBDA {
                near[k] = load(field + at.node + k * layered.stride - 2 * layered.stride, at.count);
            });
            visit(at, near);
        });
    }

    /// Within a loop, widens the range that `take_range` returns. It ignores NaN.
    HAMLET_INLINE void note(const NodePlace<P>& at, const P& values) {
        Interval<P>& range = extremes_[at.thread].range;
        range = {math::select(values < range.lo, values, range.lo),
                 math::select(values > range.hi, values, range.hi)};
    }

    /// The range of what this process has noted since the last call.
    interval take_range() {
        interval all = nothing<double>();
        for (Noted& extremes : extremes_) {
            for (std::size_t lane = 0; lane < P::size; ++lane) {
                all = hull(all, lane_of(extremes.range, lane));
            }
            extremes = {};
        }
        return all;
    }

    /// The range of a field on all ranks.
    interval range_of(const S* field) {
        each([&](const NodePlace<P>& at) { note(at, at[field]); });
        return mesh_.ranks().hull(take_range());
    }

private:
    /// A thread takes this many nodes at once.
    static constexpr std::size_t run_length = 1024;

    struct alignas(cache_line) Noted {
        Interval<P> range = nothing<P>();
    };

    /// A field as layers across an axis, with a halo of two layers from other ranks on each side.
    struct Layered {
        const S* field;
        std::size_t stride;
        std::size_t nodes;
        std::size_t size; ///< The nodes in a layer.
        bool wraps;
        std::array<const S*, 2> halo;
    };

    void each_run(std::size_t nodes, std::size_t stride, const auto& visit) const {
        const std::size_t row = stride == 1 ? nodes : stride;
        const std::size_t runs = divide_up(row, run_length);
        parallel_for(mesh_.size() / row * runs, threads(),
                     [&](std::size_t item, std::size_t thread) {
                         const std::size_t line = quotient(item, runs);
                         const std::size_t first = (item - line * runs) * run_length;
                         const std::size_t past = std::min(row, first + run_length);
                         const std::size_t layer = line - quotient(line, nodes) * nodes;
                         for (std::size_t k = first; k < past; k += P::size) {
                             visit(NodePlace<P>{line * row + k, past - k, thread,
                                                stride == 1 ? k : layer, stride == 1});
                         }
                     });
    }

    [[gnu::noinline]] Layered layers_of(const S* field, std::size_t axis) {
        const Layers cut{stride_of(mesh_.axes(), axis), mesh_.axes()[axis].size(), mesh_.size()};
        Layered layered{field, cut.stride, cut.count, cut.size(), mesh_.axes()[axis].is_periodic(),
                        {}};
        if (mesh_.partition() && mesh_.partition()->count(axis) > 1) {
            layered.halo = mail_.exchange_halo(
                *mesh_.partition(), axis, true, 2 * cut.size(), [&](std::size_t side, S* room) {
                    for (std::size_t k = 0; k < 2; ++k) {
                        cut.take(field, side * (cut.count - 2) + k, room + k * cut.size());
                    }
                });
        }
        return layered;
    }

    [[gnu::noinline]] static FivePoints<P> near_end(const Layered& all, const NodePlace<P>& at) {
        const auto missing = unpack(P(std::numeric_limits<S>::quiet_NaN()));
        const std::size_t start = at.node - at.index * all.stride;
        // `shifted` is an index along the axis, plus 2.
        const auto find = [&](std::size_t shifted) -> const S* {
            if (shifted >= 2 && shifted - 2 < all.nodes) {
                return all.field + start + (shifted - 2) * all.stride;
            }
            const std::size_t side = shifted < 2 ? 0 : 1;
            const std::size_t beyond = shifted - side * (all.nodes + 2);
            if (all.halo[side] != nullptr) {
                const std::size_t outer = start / (all.stride * all.nodes);
                return all.halo[side] + beyond * all.size + start -
                       outer * all.stride * (all.nodes - 1);
            }
            return all.wraps
                       ? all.field + start + ((1 - side) * (all.nodes - 2) + beyond) * all.stride
                       : missing.data();
        };
        FivePoints<P> near;
        std::array<S, P::size + 4> row{};
        const std::size_t count = std::min(at.count, P::size);
        for (std::size_t k = 0; at.runs_along && k < count + 4; ++k) {
            row[k] = *find(at.index + k);
        }
        for (std::size_t k = 0; k < 5; ++k) {
            near[k] = load(at.runs_along ? &row[k] : find(at.index + k), count);
        }
        return near;
    }

    std::vector<Noted> extremes_; ///< One for each thread.
    Mailbox<P> mail_;
};

} // namespace hamlet::detail
