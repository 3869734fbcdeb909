#pragma once

#include <hamlet/engine/sweep.hpp>

#include <algorithm>
#include <array>

namespace hamlet::detail {

/// A bundle in which each lane holds a segment of an embedded domain. A segment lies at its own
/// place along the axis, so that the lanes share their cells. Whatever a sweep gathers before it
/// reaches a segment decays like a boundary's tail, and the closure takes it out again.
///
/// A segment may be a single node, so its ghosts come from the boundary's polynomial.
template <Packed P>
class SegmentLines {
public:
    /// For each end and lane, a node of the bundle.
    using Ends = std::array<std::array<std::ptrdiff_t, P::size>, 2>;

    /// The bundle starts at node `origin` of the axis.
    SegmentLines(const Bundle<P>& bundle, const AxisKernel& kernel, std::size_t origin,
                 const Ends& nodes, const std::array<EndState<P>, 2>& states)
        : nodes_(nodes), bundle_(bundle), kernel_(kernel), origin_(origin) {
        for (std::size_t end = 0; end < 2; ++end) {
            ends_[end].derivative = states[end].derivative;
            ends_[end].excess = states[end].excess;
            mirrors_[end] = states[end].mirror;
            places_[end] =
                pack_of<P>([&](std::size_t lane) { return static_cast<double>(nodes[end][lane]); });
        }
        extend(0, {});
    }

    [[nodiscard]] static bool is_closed() { return false; }
    [[nodiscard]] const Continuation<P>& continuation(std::size_t end) const { return ends_[end]; }
    [[nodiscard]] const Mirror<P>& mirror(std::size_t end) const { return mirrors_[end]; }

    [[nodiscard]] P across() const {
        return pack_of<P>([&](std::size_t lane) {
            const auto node = [&](std::size_t end) {
                return origin_ + static_cast<std::size_t>(nodes_[end][lane]);
            };
            return kernel_.decay_between(node(0), node(1));
        });
    }

    void each(const auto& visit) const {
        with_cells<true>(kernel_, bundle_, origin_, false, visit);
    }

    [[nodiscard]] P at_end(std::size_t field, std::size_t end) const {
        const Column<P> values = bundle_.field(field);
        return pack_of<P>([&](std::size_t lane) { return values.at(nodes_[end][lane], lane); });
    }

    template <int Direction>
    [[nodiscard]] P arrival(std::size_t field) const {
        return at_end(field, start_of(-Direction));
    }

    template <int Direction>
    void add(std::size_t field, const P& amount) const {
        // Among equal cells the tails end a fixed number of nodes after the last of them starts.
        const auto [low, high] = std::ranges::minmax(nodes_[start_of(Direction)]);
        const std::ptrdiff_t from = Direction > 0 ? low : high;
        const std::ptrdiff_t rest = Direction > 0 ? bundle_.length - low : high + 1;
        const std::ptrdiff_t count =
            kernel_.graded ? rest : std::min(rest, high - low + std::ssize(kernel_.tail[0]));
        each([&](const Bundle<P>& bundle, const auto& up, const auto& down) {
            add_tail_from<Direction>(bundle.field(field), from, count,
                                     cells_for<Direction>(up, down), places_[start_of(Direction)],
                                     amount);
        });
    }

    /// Sweeps learn of an end node's departure from the boundary's polynomial as they start.
    /// Differences learn of it from ghosts that lie on that polynomial.
    void anchor_ghosts() const {
        const double nu = kernel_.alpha * kernel_.spacing;
        extend(0, {}, -nu / std::expm1(-nu));
    }

    void extend(std::size_t field, const Field& meaning, double per_excess = 0) const {
        const Column<P> v = bundle_.field(field);
        const P farthest = as<P>(kernel_.alpha * kernel_.extent);
        for (std::size_t end = 0; end < 2; ++end) {
            const int inward = end == 0 ? 1 : -1;
            const P last = at_end(field, end) - as<P>(per_excess) * ends_[end].excess;
            const std::ptrdiff_t past = end == 0 ? -ghosts - 1 : bundle_.length + ghosts;
            const std::ptrdiff_t innermost =
                end == 0 ? std::ranges::max(nodes_[0]) : std::ranges::min(nodes_[1]);
            P out(0.0);
            for (std::ptrdiff_t node = innermost - inward; node != past; node -= inward) {
                const P place = as<P>(node);
                const auto beyond = end == 0 ? place < places_[0] : place > places_[1];
                const double width = kernel_.line.width(static_cast<std::ptrdiff_t>(origin_) +
                                                        node - (end == 0 ? 0 : 1));
                out = xsimd::select(beyond,
                                    xsimd::min(out + as<P>(kernel_.alpha * width), farthest), out);
                v.set(node,
                      xsimd::select(beyond, last + ends_[end].rise(meaning, inward, out), v[node]));
            }
        }
    }

private:
    std::array<Continuation<P>, 2> ends_{};
    std::array<Mirror<P>, 2> mirrors_{};
    std::array<P, 2> places_{};
    Ends nodes_;
    const Bundle<P>& bundle_;
    const AxisKernel& kernel_;
    std::size_t origin_;
};

} // namespace hamlet::detail
