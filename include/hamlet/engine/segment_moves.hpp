#pragma once

#include <hamlet/engine/column.hpp>
#include <hamlet/grid/cut.hpp>

#include <algorithm>
#include <array>
#include <limits>
#include <span>

namespace hamlet::detail {

/// Moves values between a bundle of segments and its columns. The stretch that all the segments
/// have in common goes in whole packs, and their ragged ends node by node.
template <Packed P>
class SegmentMoves {
    using S = Element<P>;
    using Places = std::array<std::ptrdiff_t, P::size>;

public:
    /// Each lane's segment starts at its place in `first`, on a line of this many `nodes`.
    SegmentMoves(std::span<const Segment> segments, const std::array<std::size_t, P::size>& members,
                 const Places& first, std::size_t stride, std::size_t nodes)
        : first_(first), stride_(stride), turn_(nodes * stride), from_(std::ranges::max(first)) {
        std::ptrdiff_t to = std::numeric_limits<std::ptrdiff_t>::max();
        bool packed = true;
        for (std::size_t lane = 0; lane < P::size; ++lane) {
            const Segment& segment = *(segments_[lane] = &segments[members[lane]]);
            const std::size_t unwrapped = std::min(segment.length, nodes - segment.first);
            to = std::min(to, first[lane] + static_cast<std::ptrdiff_t>(unwrapped));
            starts_[lane] =
                segment.line +
                (segment.first + static_cast<std::size_t>(from_ - first[lane])) * stride;
            packed = packed && (stride == 1 || starts_[lane] == starts_[0] + lane);
        }
        common_ = packed && to > from_ ? static_cast<std::size_t>(to - from_) : 0;
    }

    [[gnu::noinline]] void gather(const S* values, double scale, Column<P> column) const {
        const Column<P> middle = column.from(static_cast<std::size_t>(from_));
        gather_rows(values, starts_, stride_ == 1 ? common_ : 0, scale, middle);
        for (std::size_t k = 0; k < common_ && stride_ > 1; ++k) {
            const S* source = values + starts_[0] + k * stride_;
            prefetch(source + P::size - 1, 16 * stride_);
            middle.from(k).set(0, as<P>(scale) * load(source));
        }
        for_the_rest([=](std::ptrdiff_t place, std::size_t lane, std::size_t node) {
            column.at(place, lane) = as<S>(scale) * values[node];
        });
    }

    [[gnu::noinline]] void scatter(Column<P> column, S* values) const {
        const Column<P> middle = column.from(static_cast<std::size_t>(from_));
        scatter_rows(middle, starts_, stride_ == 1 ? common_ : 0, values);
        for (std::size_t k = 0; k < common_ && stride_ > 1; ++k) {
            S* target = values + starts_[0] + k * stride_;
            prefetch(target + P::size - 1, 16 * stride_);
            put(target, middle.from(k)[0]);
        }
        for_the_rest([=](std::ptrdiff_t place, std::size_t lane, std::size_t node) {
            values[node] = column.at(place, lane);
        });
    }

private:
    HAMLET_INLINE void for_the_rest(const auto& move) const {
        for (std::size_t lane = 0; lane < P::size; ++lane) {
            const Segment& segment = *segments_[lane];
            for (std::size_t k = 0; k < segment.length; ++k) {
                k += first_[lane] + static_cast<std::ptrdiff_t>(k) == from_ ? common_ : 0;
                const std::size_t offset = (segment.first + k) * stride_;
                if (k < segment.length) {
                    move(first_[lane] + static_cast<std::ptrdiff_t>(k), lane,
                         segment.line + (offset < turn_ ? offset : offset - turn_));
                }
            }
        }
    }

    std::array<const Segment*, P::size> segments_{};
    Places first_;
    std::size_t stride_;
    std::size_t turn_;
    std::ptrdiff_t from_;   ///< Where the common stretch starts in the columns,
    RowStarts<P> starts_{}; ///< and in the grid.
    std::size_t common_ = 0;
};

} // namespace hamlet::detail
