#pragma once

#include <hamlet/backend/simd/lines/lines.hpp>

namespace hamlet::detail {

/// A bundle in which each lane holds a segment of an embedded domain. A segment lies at its own
/// place along the axis, so that the lanes share their cells. Whatever a sweep accumulates before
/// it reaches a segment decays like a boundary's tail, and the closure subtracts it again.
///
/// A segment may be a single node, so its ghost values come from the boundary's polynomial.
template <Packed P>
class SegmentLines : public LocalLines<SegmentLines<P>, P> {
public:
    /// For each end and lane, a node of the bundle.
    using Ends = std::array<std::array<std::ptrdiff_t, P::size>, 2>;

    /// The bundle starts at node `origin` of the axis.
    SegmentLines(const Bundle<P>& bundle, const AxisKernel& kernel, const Derivative<P>& derivative,
                 std::size_t origin, const Ends& nodes, const std::array<EndState<P>, 2>& states)
        : LocalLines<SegmentLines, P>(kernel, false), nodes_(nodes), bundle_(bundle),
          derivative_(derivative), origin_(origin) {
        const P weight = as<P>(kernel.departure_weight());
        for (std::size_t end = 0; end < 2; ++end) {
            this->continuations_[end].derivative = states[end].derivative;
            this->continuations_[end].excess = weight * states[end].departure;
            this->reflections_[end] = states[end].reflection;
            places_[end] = from_lanes<P>(
                [&](std::size_t lane) { return static_cast<double>(nodes[end][lane]); });
            // `departure` is φ at the end node minus the boundary's polynomial. A sweep takes it
            // into its start value, and a finite difference into its ghost values.
            fill_ghosts(0, end, Series{1},
                        at_end(0, end) -
                            (derivative.is_classical ? states[end].departure : P(0.0)));
        }
    }

    void run(std::size_t pass, const Scaling& scaling) const {
        derivative_.run(pass, bundle_, this->kernel_, scaling, origin_, false);
    }

    void extend(std::size_t field, const Series& series) const {
        for (std::size_t end = 0; end < 2; ++end) {
            fill_ghosts(field, end, series, at_end(field, end));
        }
    }

    [[nodiscard]] P across() const {
        return from_lanes<P>([&](std::size_t lane) {
            const auto node = [&](std::size_t end) {
                return origin_ + static_cast<std::size_t>(nodes_[end][lane]);
            };
            return this->kernel_.decay_between(node(0), node(1));
        });
    }

    [[nodiscard]] P at_end(std::size_t field, std::size_t end) const {
        const Column<P> values = bundle_.field(field);
        return from_lanes<P>([&](std::size_t lane) { return values.at(nodes_[end][lane], lane); });
    }

    [[nodiscard]] P leaving(std::size_t field, std::size_t end) const {
        return at_end(field, 1 - end);
    }

    void add_tail(std::size_t field, std::size_t end, const P& amount) const {
        const AxisKernel& kernel = this->kernel_;
        const auto [low, high] = std::ranges::minmax(nodes_[end]);
        const std::ptrdiff_t from = end == 0 ? low : high;
        const std::ptrdiff_t rest = end == 0 ? bundle_.length - low : high + 1;
        if (kernel.axis().graded) {
            add_tail_from(bundle_.field(field), from, rest, end, kernel.graded_cells(end, origin_),
                          places_[end], amount);
        } else {
            // On a uniform axis, all tails have died out a fixed number of nodes after the last of
            // them starts.
            add_tail_from(bundle_.field(field), from,
                          std::min(rest, high - low + std::ssize(kernel.tail(end))), end,
                          kernel.even_cells(), places_[end], amount);
        }
    }

private:
    /// Continues a field past one end of each segment, from the value `last` at its end node.
    [[gnu::noinline]] void fill_ghosts(std::size_t field, std::size_t end, const Series series,
                                       const P last) const {
        const Column<P> v = bundle_.field(field);
        const AxisStencils& axis = this->kernel_.axis();
        const double alpha = this->kernel_.alpha();
        const Continuation<P> continuation = this->continuations_[end];
        const P farthest = as<P>(alpha * axis.extent);
        const int inward = inward_at(end);
        const std::ptrdiff_t past = end == 0 ? -ghosts - 1 : bundle_.length + ghosts;
        const std::ptrdiff_t innermost =
            end == 0 ? std::ranges::max(nodes_[0]) : std::ranges::min(nodes_[1]);
        P out(0.0);
        for (std::ptrdiff_t node = innermost - inward; node != past; node -= inward) {
            const P place = as<P>(node);
            const auto beyond = end == 0 ? place < places_[0] : place > places_[1];
            const double width =
                axis.line.width(static_cast<std::ptrdiff_t>(origin_) + node - (end == 0 ? 0 : 1));
            out = math::select(beyond, math::min(out + as<P>(alpha * width), farthest), out);
            v.set(node,
                  math::select(beyond, last + continuation.rise(series, inward, out), v[node]));
        }
    }

    std::array<P, 2> places_{};
    Ends nodes_;
    const Bundle<P>& bundle_;
    const Derivative<P>& derivative_;
    std::size_t origin_;
};

} // namespace hamlet::detail
