#pragma once

#include <hamlet/engine/axis_lines.hpp>
#include <hamlet/engine/segment_lines.hpp>
#include <hamlet/engine/segment_moves.hpp>
#include <hamlet/engine/threads.hpp>
#include <hamlet/engine/whole_lines.hpp>
#include <hamlet/grid/cut.hpp>

#include <algorithm>
#include <span>
#include <vector>

namespace hamlet::detail {

/// A segment of a periodic line may run into the next turn, and its stencils into one more each
/// way.
inline std::size_t turns_along(const Axis& axis) {
    return axis.is_periodic() ? 4 : 1;
}

/// Applies a derivative along the segments of an embedded domain.
template <class Derivative, Floating S = double>
class SegmentSweeps {
    using P = PackOf<S>;
    static constexpr std::size_t lanes = P::size;

public:
    template <std::size_t D>
    SegmentSweeps(const Derivative& derivative, const Cut<D>& cut, std::size_t threads)
        : derivative_(derivative), threads_(threads) {
        std::size_t longest = 0;
        for (std::size_t axis = 0; axis < D; ++axis) {
            const Axis& along = cut.box().axes()[axis];
            longest = std::max(longest, turns_along(along) * along.size());
            segments_.emplace_back(cut.segments(axis));
            groups_.push_back(group(segments_.back()));
        }
        share_size_ =
            Bundle<P>::own_size(longest) + Bundle<P>::scratch_size(longest, Derivative::fields);
        storage_.resize(threads * share_size_);
    }

    void operator()(const S* phi, std::size_t axis, AxisLines<S>& lines, const Conditioning& state);

private:
    /// The segments of one bundle. Spare lanes repeat the last.
    using Group = std::array<std::size_t, lanes>;

    static bool is_closed(const Segment& segment) { return segment.ends[0] == Segment::End::none; }

    /// Puts together the first segments of neighbouring lines, then their second ones and so on,
    /// since those lie side by side. Closed lines keep to themselves.
    static std::vector<Group> group(std::span<const Segment> segments) {
        std::vector<std::pair<std::size_t, std::size_t>> order;
        for (std::size_t k = 0; k < segments.size(); ++k) {
            const bool follows = k > 0 && segments[k - 1].line == segments[k].line;
            order.emplace_back(is_closed(segments[k]) ? 0 : (follows ? order.back().first + 1 : 1),
                               k);
        }
        std::sort(order.begin(), order.end());
        std::vector<Group> groups;
        for (std::size_t k = 0, lane = 0; k < order.size(); ++k, lane = (lane + 1) % lanes) {
            if (lane == 0 || order[k].first != order[k - 1].first) {
                groups.emplace_back();
                lane = 0;
            }
            std::ranges::fill(std::span(groups.back()).subspan(lane), order[k].second);
        }
        return groups;
    }

    void run(const S* phi, std::span<const Segment> segments, const Group& members,
             AxisLines<S>& lines, const Conditioning& state, S* own) const {
        std::size_t origin = 2 * lines.kernel.nodes;
        std::size_t past = 0;
        for (const std::size_t k : members) {
            origin = std::min(origin, segments[k].first);
            past = std::max(past, segments[k].first + segments[k].length);
        }
        // Stencils that pass over nodes need more of the continuation than the ghosts hold.
        const std::size_t margin = is_closed(segments[members[0]])
                                       ? 0
                                       : std::min(lines.kernel.overreach, lines.kernel.nodes);
        const std::size_t shift = lines.kernel.periodic && margin > 0 ? lines.kernel.nodes : 0;
        origin = origin + shift - std::min(margin, origin + shift);
        past = lines.kernel.periodic ? past + shift + margin
                                     : std::min(past + margin, lines.kernel.nodes);
        const std::size_t length = past - origin;
        const Bundle<P> bundle = Bundle<P>::at(own, length);
        typename SegmentLines<P>::Ends ends{};
        for (std::size_t lane = 0; lane < lanes; ++lane) {
            const Segment& segment = segments[members[lane]];
            ends[0][lane] = static_cast<std::ptrdiff_t>(segment.first + shift - origin);
            ends[1][lane] = ends[0][lane] + static_cast<std::ptrdiff_t>(segment.length) - 1;
        }
        const SegmentMoves<P> moves(segments, members, ends[0], lines.stride, lines.kernel.nodes);
        moves.gather(phi, state.scale, bundle.phi);
        const auto state_at = [&](std::size_t end) {
            return lines.states(
                end, [&](std::size_t lane) { return members[lane]; }, state.scale);
        };
        if (is_closed(segments[members[0]])) {
            const WholeLines<true, P> whole(bundle, lines.kernel, derivative_, state_at);
            derivative_(whole, lines.kernel, state);
        } else {
            const SegmentLines<P> open(bundle, lines.kernel, origin, ends,
                                       {state_at(0), state_at(1)});
            derivative_(open, lines.kernel, state);
        }
        for (std::size_t k = 0; k < Derivative::outputs; ++k) {
            moves.scatter(bundle.output[k], lines.output[k].data());
        }
    }

    Derivative derivative_;
    std::size_t threads_;
    std::vector<std::span<const Segment>> segments_;
    std::vector<std::vector<Group>> groups_;
    std::size_t share_size_ = 0;
    BufferOf<S> storage_;
};

template <class Derivative, Floating S>
void SegmentSweeps<Derivative, S>::operator()(const S* phi, std::size_t axis, AxisLines<S>& lines,
                                              const Conditioning& state) {
    parallel_for(groups_[axis].size(), threads_, [&](std::size_t item, std::size_t share) {
        run(phi, segments_[axis], groups_[axis][item], lines, state,
            &storage_[share * share_size_]);
    });
}

} // namespace hamlet::detail
