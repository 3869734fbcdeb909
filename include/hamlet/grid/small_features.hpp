#pragma once

#include <hamlet/grid/set_lattice.hpp>

#include <map>

// Finds the parts of a set, and the gaps in it, that are too small for a grid.
namespace hamlet::detail {

/// One side of a set: the set itself, or its complement.
class SetSide {
public:
    using Index = SetLattice::Index;

    SetSide(const SetLattice& lattice, bool is_inside)
        : lattice_(lattice), own_(lattice.shape().scaled(is_inside ? 1 : -1)),
          other_(own_.scaled(-1)), is_inside_(is_inside) {}

    /// A point of this side that the nodes miss, in the cell above a node. A curved surface often
    /// bulges into a cell without covering a corner of it, which loses nothing. So a point counts
    /// only if no node nearby is in sight of it, or if it joins nodes that are otherwise apart.
    [[nodiscard]] std::optional<Place> lost_point(const Index& index) const {
        const bool has_corner = lattice_.any_around(
            index, 0, 1, [&](const Index& at) { return lattice_.is_inside(at) != !is_inside_; });
        std::optional<Place> point = has_corner ? std::nullopt : point_in(index);
        for (std::size_t k = 0; k < lattice_.axes().size() && has_corner && !point; ++k) {
            if (const auto door = is_inside_ ? std::nullopt : door_beside(index, k)) {
                return door;
            }
            point = point_on(index, k);
        }
        return point && (groups_in_sight(index, *point) != 1 || is_in_slit(index, *point))
                   ? point
                   : std::nullopt;
    }

    /// Whether a node of this side has none near it whose neighbours are all of this side too.
    [[nodiscard]] bool is_thin(const Index& index) const {
        const auto is_core = [&](const Index& at) {
            bool is_so = holds(at);
            for (std::size_t k = 0; k < 2 * lattice_.axes().size() && is_so; ++k) {
                is_so = lattice_.is_inside(SetLattice::moved(at, k / 2, k % 2 == 0 ? -1 : 1)) !=
                        !is_inside_;
            }
            return is_so;
        };
        return holds(index) && !lattice_.any_around(index, -2, 2, is_core);
    }

private:
    [[nodiscard]] bool holds(const Index& index) const {
        return lattice_.is_inside(index) == is_inside_;
    }

    [[nodiscard]] bool is_in_sight(const Place& a, const Place& b) const {
        return is_clear({&other_, 1}, a, b, lattice_.time(), lattice_.time());
    }

    /// A point of this side on an edge whose ends are of the other.
    [[nodiscard]] std::optional<Place> point_on(const Index& index, std::size_t axis) const {
        const Index next = SetLattice::moved(index, axis, 1);
        if (lattice_.is_inside(index) != !is_inside_ || lattice_.is_inside(next) != !is_inside_) {
            return {};
        }
        // The ends are left out, since they may lie on the surface.
        const Place from = part_way(lattice_.place(index), lattice_.place(next), 1e-6);
        const Place to = part_way(lattice_.place(index), lattice_.place(next), 1 - 1e-6);
        const auto part = own_.meets(from, to, lattice_.time(), lattice_.time());
        const Place at = part_way(from, to, part.value_or(0));
        return part && !other_.is_solid(at, lattice_.time()) ? std::optional(at) : std::nullopt;
    }

    /// An opening in a wall that covers no node, between two parallel edges that the wall blocks.
    /// It is looked for along 15 lines between those.
    [[nodiscard]] std::optional<Place> door_beside(const Index& index, std::size_t axis) const {
        constexpr int parts = 16;
        const auto is_blocked = [&](const Index& from) {
            const Index to = SetLattice::moved(from, axis, 1);
            return holds(from) && holds(to) &&
                   !is_in_sight(lattice_.place(from), lattice_.place(to));
        };
        const Place way =
            shifted(lattice_.place(SetLattice::moved(index, axis, 1)), -1, lattice_.place(index));
        for (std::size_t k = 0; k < lattice_.axes().size() && is_blocked(index); ++k) {
            const Index beside = SetLattice::moved(index, k, 1);
            for (int line = k != axis && is_blocked(beside) ? 1 : parts; line < parts; ++line) {
                const Place from =
                    part_way(lattice_.place(index), lattice_.place(beside), 1.0 * line / parts);
                if (is_in_sight(from, shifted(from, 1, way))) {
                    return shifted(from, 0.5, way);
                }
            }
        }
        return {};
    }

    /// Searches a cell by branch and bound, with the lowest bound first.
    [[nodiscard]] std::optional<Place> point_in(const Index& index) const {
        constexpr int most_boxes = 40;
        const std::size_t axes = lattice_.axes().size();
        const Place cell = lattice_.cell(index);
        std::multimap<double, std::array<Place, 2>> boxes;
        const auto offer = [&](const Place& low, const Place& high) {
            const interval range = own_.range(low, high, as_interval(lattice_.time()));
            // A surface that lies along a face of the cell only reaches in by its blur.
            if (range.lo < -1e-9 * std::min(width(range), std::numeric_limits<double>::max())) {
                boxes.insert({range.lo, {low, high}});
            }
        };
        offer(lattice_.place(index), shifted(lattice_.place(index), 1, cell));
        for (std::size_t turn = 0; turn < most_boxes * axes && !boxes.empty(); ++turn) {
            // Among equal bounds the newest box is taken, so that the search goes deep.
            const auto [low, high] =
                boxes.extract(std::prev(boxes.upper_bound(boxes.begin()->first))).mapped();
            const Place middle = part_way(low, high, 0.5);
            if (own_(middle, lattice_.time()) < 0 && !other_.is_solid(middle, lattice_.time())) {
                return middle;
            }
            std::size_t widest = lattice_.number(0);
            for (std::size_t k = 1; k < axes; ++k) {
                const std::size_t own = lattice_.number(k);
                if ((high[own] - low[own]) / cell[own] >
                    1.01 * (high[widest] - low[widest]) / cell[widest]) {
                    widest = own;
                }
            }
            std::array cut{high, low};
            cut[0][widest] = cut[1][widest] = middle[widest];
            offer(low, cut[0]);
            offer(cut[1], high);
        }
        return {};
    }

    /// Whether a point has no node of this side abreast of it, but leads both ways along some axis
    /// to cells that have one. Near its mouths, a slit looks like a bulge.
    [[nodiscard]] bool is_in_slit(const Index& index, const Place& point) const {
        constexpr std::ptrdiff_t longest = 8; // The middle of a longer slit sees no node.
        for (std::size_t k = 0; k < lattice_.axes().size() && lattice_.axes().size() <= 3; ++k) {
            const auto has_node = [&](const Index& from, std::ptrdiff_t reach) {
                return lattice_.any_around(from, 1 - reach, reach, [&](const Index& at) {
                    return at[k] == from[k] && holds(at);
                });
            };
            const auto opens = [&](std::ptrdiff_t way) {
                for (std::ptrdiff_t by = 1; by <= longest; ++by) {
                    if (const Index next = SetLattice::moved(index, k, way * by);
                        has_node(next, 1)) {
                        Place end = point;
                        end[lattice_.number(k)] = lattice_.place(next)[lattice_.number(k)];
                        return is_in_sight(point, end);
                    }
                }
                return false;
            };
            if (!has_node(index, 2) && opens(-1) && opens(1)) {
                return true;
            }
        }
        return false;
    }

    /// Among the groups of adjacent nodes of this side near a cell, the number that a point sees.
    /// With over three axes the window would be too large, so it stops at the first node.
    [[nodiscard]] int groups_in_sight(const Index& index, const Place& point) const {
        const auto is_seen = [&](const Index& at) {
            return is_in_sight(point, lattice_.place(at));
        };
        if (lattice_.axes().size() > 3) {
            return lattice_.any_around(index, -2, 3,
                                       [&](const Index& at) { return holds(at) && is_seen(at); })
                       ? 1
                       : 0;
        }
        std::vector<Index> near;
        lattice_.any_around(index, -2, 3, [&](const Index& at) {
            if (holds(at)) {
                near.push_back(at);
            }
            return false;
        });
        int count = 0;
        for (auto first = near.begin(); first != near.end();) {
            auto past = first + 1;
            for (auto member = first; member != past; ++member) {
                past = std::partition(past, near.end(), [&](const Index& other) {
                    return std::ranges::equal(std::span(*member).first(3),
                                              std::span(other).first(3),
                                              [](auto a, auto b) { return std::abs(a - b) <= 1; });
                });
            }
            count += std::any_of(first, past, is_seen) ? 1 : 0;
            first = past;
        }
        return count;
    }

    const SetLattice& lattice_;
    Shape own_;
    Shape other_;
    bool is_inside_;
};

/// The warning for a feature at a place. `what` names it, and `effect` says what becomes of it.
inline std::string too_small(std::string_view what, const Place& at, std::size_t axes,
                             std::string_view effect) {
    return concatenate(what, " near ", place_of(std::span(at).first(axes)),
                       " is too small for the grid, so ", effect,
                       "; use finer cells there, or make it three cells wide");
}

/// The warning for the first part of a shape that the nodes miss, or else nothing. The part is of
/// the shape if `is_inside`, and otherwise of its complement.
HAMLET_ONCE_HOT std::string lost_feature(const Shape& shape, std::span<const Axis> axes,
                                         bool is_inside, std::string_view what,
                                         std::string_view effect);

#if HAMLET_DEFINITIONS
std::string lost_feature(const Shape& shape, std::span<const Axis> axes, bool is_inside,
                         std::string_view what, std::string_view effect) {
    const SetLattice lattice(shape, axes, 0);
    const SetSide side(lattice, is_inside);
    std::optional<Place> lost;
    lattice.each_near({0, 0}, [&](const SetLattice::Index& index) {
        return !lattice.axes().empty() && !(lost = side.lost_point(index));
    });
    return lost ? too_small(what, *lost, axes.size(), effect) : "";
}
#endif

} // namespace hamlet::detail
