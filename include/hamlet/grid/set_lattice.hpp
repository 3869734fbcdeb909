#pragma once

#include <hamlet/grid/grid.hpp>
#include <hamlet/grid/walls.hpp>
#include <hamlet/numeric/monitor.hpp>

#include <cstdint>

namespace hamlet::detail {

/// A shape at one time, on the nodes of the axes that it uses. Axes are numbered among those.
class SetLattice {
public:
    /// An index may lie past the end of an axis. On a periodic one it then names an image.
    using Index = PerAxis<std::ptrdiff_t>;

    SetLattice(const Shape& shape, std::span<const Axis> all, double time)
        : shape_(shape), time_(time) {
        for (std::size_t k = 0; k < all.size(); ++k) {
            origin_[k] = all[k].low();
            if (shape.uses(k)) {
                numbers_.push_back(k);
                axes_.push_back(all[k]);
            }
        }
        need_memory("a shape on a grid", static_cast<double>(node_count(axes_)), "nodes", 1);
        sides_.resize(node_count(axes_));
    }

    [[nodiscard]] const Shape& shape() const { return shape_; }
    [[nodiscard]] double time() const { return time_; }
    [[nodiscard]] std::span<const Axis> axes() const { return axes_; }
    [[nodiscard]] std::size_t size() const { return sides_.size(); }

    /// The number that an axis has in a `Place`.
    [[nodiscard]] std::size_t number(std::size_t axis) const { return numbers_[axis]; }

    static Index moved(Index index, std::size_t axis, std::ptrdiff_t by) {
        index[axis] += by;
        return index;
    }

    /// The place in storage, unless the index is off the grid.
    [[nodiscard]] std::optional<std::size_t> node(const Index& index) const {
        std::ptrdiff_t found = 0;
        for (std::size_t k = 0; k < axes_.size(); ++k) {
            const auto size = std::ssize(axes_[k].nodes());
            const bool is_stored = index[k] >= 0 && index[k] < size;
            if (!is_stored && !axes_[k].is_periodic()) {
                return {};
            }
            found = found * size + (is_stored ? index[k] : (index[k] % size + size) % size);
        }
        return static_cast<std::size_t>(found);
    }

    [[nodiscard]] Index index_of(std::size_t node) const {
        Index index{};
        for (std::size_t k = axes_.size(); k-- > 0; node /= axes_[k].size()) {
            index[k] = static_cast<std::ptrdiff_t>(node % axes_[k].size());
        }
        return index;
    }

    /// The position of an index. One that is off the grid gives the nearest end.
    [[nodiscard]] Place place(const Index& index) const {
        Place at = origin_;
        for (std::size_t k = 0; k < axes_.size(); ++k) {
            const Axis& axis = axes_[k];
            const auto size = std::ssize(axis.nodes());
            const bool wraps = axis.is_periodic() && (index[k] < 0 || index[k] >= size);
            const auto own = wraps ? (index[k] % size + size) % size
                                   : std::clamp<std::ptrdiff_t>(index[k], 0, size - 1);
            const auto turns = wraps ? (index[k] - own) / size : 0;
            at[numbers_[k]] = axis.nodes()[static_cast<std::size_t>(own)] +
                              static_cast<double>(turns) * (axis.high() - axis.low());
        }
        return at;
    }

    /// The widths of the cell above a node.
    [[nodiscard]] Place cell(const Index& index) const {
        Place widths{};
        for (std::size_t k = 0; k < axes_.size(); ++k) {
            widths[numbers_[k]] = width_of(axes_[k], index[k]);
        }
        return widths;
    }

    [[nodiscard]] double level(const Index& index) const { return shape_(place(index), time_); }

    /// Whether a node belongs to the set, or nothing if it is off the grid. One on the surface does
    /// not, but one between two parts that touch does.
    [[nodiscard]] std::optional<bool> is_inside(const Index& index) const {
        const auto own = node(index);
        if (own && sides_[*own] == 0) {
            sides_[*own] = free_point({&shape_, 1}, place(index), time_) ? 1 : -1;
        }
        return own ? std::optional(sides_[*own] < 0) : std::nullopt;
    }

    /// Whether `test` holds for any index from `first` to `last` nodes past `from`, along each
    /// axis.
    bool any_around(const Index& from, std::ptrdiff_t first, std::ptrdiff_t last,
                    FunctionRef<bool(const Index&)> test, std::size_t axis = 0) const {
        if (axis == axes_.size()) {
            return test(from);
        }
        // The nearest nodes come first, since they decide most tests.
        for (std::ptrdiff_t k = 0; k <= 2 * std::max(-first, last); ++k) {
            const std::ptrdiff_t by = k % 2 == 0 ? -k / 2 : (k + 1) / 2;
            if (by >= first && by <= last &&
                any_around(moved(from, axis, by), first, last, test, axis + 1)) {
                return true;
            }
        }
        return false;
    }

    /// Calls `visit` for each node above which the cell may hold one of these `levels`, while it
    /// returns true.
    void each_near(const interval& levels, FunctionRef<bool(const Index&)> visit) const {
        search(levels, {}, index_of(size() - 1), visit);
    }

private:
    bool search(const interval& levels, const Index& first, const Index& last,
                FunctionRef<bool(const Index&)> visit) const {
        Index from = first;
        Index past = last;
        std::size_t longest = 0;
        for (std::size_t k = 0; k < axes_.size(); ++k) {
            // The last node has no cell above it, so it takes the one below.
            from[k] -=
                !axes_[k].is_periodic() && first[k] + 1 == std::ssize(axes_[k].nodes()) ? 1 : 0;
            ++past[k];
            longest = last[k] - first[k] > last[longest] - first[longest] ? k : longest;
        }
        const interval range = shape_.range(place(from), place(past), {time_, time_});
        if (range.lo > levels.hi || range.hi < levels.lo) {
            return true;
        }
        if (first == last) {
            stop_if_asked();
            return visit(first);
        }
        const std::ptrdiff_t half = (last[longest] - first[longest] + 1) / 2;
        Index middle = last;
        middle[longest] = first[longest] + half - 1;
        return search(levels, first, middle, visit) &&
               search(levels, moved(first, longest, half), last, visit);
    }

    const Shape& shape_;
    double time_;
    std::vector<std::size_t> numbers_;
    std::vector<Axis> axes_;
    Place origin_{};
    mutable std::vector<std::int8_t> sides_; ///< -1 inside, 1 outside, and 0 if not yet known.
};

} // namespace hamlet::detail
