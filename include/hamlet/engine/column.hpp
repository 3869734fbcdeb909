#pragma once

#include <hamlet/numeric/pack.hpp>
#include <hamlet/scheme/line_nodes.hpp>

#include <array>
#include <cstddef>

// Scratch storage in which each lane holds a line, and the moves between it and the grid.
namespace hamlet::detail {

/// A view of one field along a bundle of lines: a pack for each node, ghosts included.
template <Packed P>
class Column {
    using S = Element<P>;

public:
    Column() = default;
    explicit Column(S* storage) : origin_(storage + ghosts * width) {}

    /// The values that a column of this length needs.
    static constexpr std::size_t storage(std::size_t length) {
        return round_up((length + 2 * ghosts) * P::size, cache_line / sizeof(S));
    }

    HAMLET_INLINE P operator[](std::ptrdiff_t node) const {
        return P::load_aligned(origin_ + node * width);
    }
    HAMLET_INLINE void set(std::ptrdiff_t node, const P& value) const {
        value.store_aligned(origin_ + node * width);
    }
    [[nodiscard]] S& at(std::ptrdiff_t node, std::size_t lane) const {
        return (origin_ + node * width)[lane];
    }

    /// The same values, counted from a later node.
    [[nodiscard]] Column from(std::size_t node) const {
        return Column(origin_ + (static_cast<std::ptrdiff_t>(node) - ghosts) * width);
    }

private:
    static constexpr auto width = static_cast<std::ptrdiff_t>(P::size);
    S* origin_ = nullptr;
};

/// Where each lane's contiguous line starts in an array.
template <Packed P>
using RowStarts = std::array<std::size_t, P::size>;

/// For `count` rows that are `pitch` apart. Spare lanes repeat the last.
template <Packed P>
RowStarts<P> row_starts(std::size_t count, std::size_t pitch) {
    RowStarts<P> starts{};
    for (std::size_t lane = 0; lane < P::size; ++lane) {
        starts[lane] = std::min(lane, count - 1) * pitch;
    }
    return starts;
}

/// Fills `column` with `scale` times the rows.
template <Packed P>
[[gnu::noinline]] void gather_rows(const Element<P>* from, const RowStarts<P> rows,
                                   std::size_t length, double scale, Column<P> column) {
    const P factor = as<P>(scale);
    // The last square overlaps the one before it.
    for (std::size_t done = 0; done < length && length >= P::size; done += P::size) {
        const std::size_t node = std::min(done, length - P::size);
        std::array<P, P::size> block;
        unroll<P::size>([&](auto k)
                            HAMLET_INLINE_LAMBDA { block[k] = load(from + rows[k] + node); });
        transpose(block);
        unroll<P::size>([&](auto k) HAMLET_INLINE_LAMBDA {
            column.set(static_cast<std::ptrdiff_t>(node + k), factor * block[k]);
        });
    }
    for (std::size_t node = 0; node < length && length < P::size; ++node) {
        column.set(static_cast<std::ptrdiff_t>(node),
                   factor * pack_of<P>([&](std::size_t k) { return from[rows[k] + node]; }));
    }
}

template <Packed P>
[[gnu::noinline]] void scatter_rows(Column<P> column, const RowStarts<P> rows, std::size_t length,
                                    Element<P>* to) {
    for (std::size_t done = 0; done < length && length >= P::size; done += P::size) {
        const std::size_t node = std::min(done, length - P::size);
        std::array<P, P::size> block;
        unroll<P::size>([&](auto k) HAMLET_INLINE_LAMBDA {
            block[k] = column[static_cast<std::ptrdiff_t>(node + k)];
        });
        transpose(block);
        unroll<P::size>([&](auto k) HAMLET_INLINE_LAMBDA { put(to + rows[k] + node, block[k]); });
    }
    for (std::size_t node = 0; node < length && length < P::size; ++node) {
        for (std::size_t k = 0; k < P::size; ++k) {
            to[rows[k] + node] = column.at(static_cast<std::ptrdiff_t>(node), k);
        }
    }
}

/// The columns of one bundle: φ, up to two results, and the plan's other fields. Bundles that are
/// differentiated in turn can share their `scratch`.
template <Packed P>
struct Bundle {
    using S = Element<P>;

    Column<P> phi;
    std::array<Column<P>, 2> output;
    S* scratch;
    std::ptrdiff_t length;

    /// A bundle whose own three columns start at `own`.
    static Bundle at(S* own, S* scratch, std::size_t length) {
        const std::size_t size = Column<P>::storage(length);
        return {Column<P>(own),
                {Column<P>(own + size), Column<P>(own + 2 * size)},
                scratch,
                static_cast<std::ptrdiff_t>(length)};
    }

    /// One whose scratch follows them.
    static Bundle at(S* own, std::size_t length) { return at(own, own + own_size(length), length); }

    static std::size_t own_size(std::size_t length) { return 3 * Column<P>::storage(length); }

    static std::size_t scratch_size(std::size_t length, std::size_t fields) {
        return round_up(length, cache_line) / sizeof(S) + (fields - 1) * Column<P>::storage(length);
    }

    [[nodiscard]] Column<P> field(std::size_t number) const {
        return number == 0
                   ? phi
                   : Column<P>(scratch + scratch_size(static_cast<std::size_t>(length), number));
    }

    /// A flag for each node.
    [[nodiscard]] unsigned char* marks() const {
        return static_cast<unsigned char*>(static_cast<void*>(scratch));
    }
};

} // namespace hamlet::detail
