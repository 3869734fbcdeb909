#pragma once

#include <hamlet/grid/cut.hpp>

#include <algorithm>
#include <vector>

namespace hamlet::detail {

/// A run of nodes along the last axis, with the derivatives there.
template <Floating S, std::size_t D>
struct Row {
    std::size_t first;
    std::size_t count;
    std::array<std::size_t, D> index; ///< Of the first node.
    std::array<const S*, D> left{};
    std::array<const S*, D> right{};
    std::array<const S*, D> bend{};
};

/// Refers to what takes each row, with its thread's share. Its type is forgotten, so the code that
/// makes rows is compiled once for all equations.
template <Floating S, std::size_t D>
class RowSink {
public:
    template <std::invocable<const Row<S, D>&, std::size_t> Take>
    explicit RowSink(const Take* take)
        : take_(take), call_([](const void* self, const Row<S, D>& row, std::size_t share) {
              (*static_cast<const Take*>(self))(row, share);
          }) {}

    void operator()(const Row<S, D>& row, std::size_t share) const { call_(take_, row, share); }

private:
    const void* take_;
    void (*call_)(const void*, const Row<S, D>&, std::size_t);
};

/// Moves an index on to the next row of a box, and says whether there is one.
template <std::size_t D>
bool next_row(std::array<std::size_t, D>& index, const std::array<std::size_t, D>& low,
              const std::array<std::size_t, D>& high) {
    for (std::size_t axis = D - 1; axis-- > 0; index[axis] = low[axis]) {
        if (++index[axis] < high[axis]) {
            return true;
        }
    }
    return false;
}

/// The nodes of a domain, as runs along the last axis.
class Rows {
public:
    struct Piece {
        std::size_t first;
        std::size_t count;
    };

    template <Domain G>
    explicit Rows(const G& domain)
        : length_(domain.box().axes().back().size()), per_row_(divide_up(length_, longest)),
          count_(domain.box().size() / length_ * per_row_) {
        if constexpr (G::layout == Layout::embedded) {
            for (const Segment& segment : domain.geometry()->segments(G::dimension - 1)) {
                for (std::size_t done = 0; done < segment.length; done += listed_.back().count) {
                    const std::size_t index = (segment.first + done) % length_;
                    listed_.push_back(
                        {segment.line + index,
                         std::min({longest, segment.length - done, length_ - index})});
                }
            }
            count_ = listed_.size();
        }
    }

    [[nodiscard]] std::size_t size() const { return count_; }

    [[nodiscard]] Piece operator[](std::size_t item) const {
        if (!listed_.empty()) {
            return listed_[item];
        }
        const std::size_t offset = item % per_row_ * longest;
        return {item / per_row_ * length_ + offset, std::min(longest, length_ - offset)};
    }

private:
    /// Long rows are cut into pieces of this many nodes, so that threads can share a 1D grid.
    static constexpr std::size_t longest = 1024;

    std::size_t length_;
    std::size_t per_row_;
    std::size_t count_;
    std::vector<Piece> listed_;
};

} // namespace hamlet::detail
