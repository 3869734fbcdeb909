#pragma once

#include <hamlet/steady/terrain.hpp>

#include <optional>
#include <vector>

// Finds sources on a grid. A source gives its value to the nodes that it covers, cuts the ways
// that lead into it, and is seen from the nodes of each cell that it touches, which is all that a
// point between nodes can do.
namespace hamlet::detail {

/// The nearest point of a source, seen from a node.
struct Foot {
    std::size_t node;
    Place place; ///< On a periodic axis, the image that is nearest to the node.
    double value;
    bool is_alone; ///< Whether the source covers no node and cuts no way.
};

/// A round source, and so the apex of a cone in φ.
struct Focus {
    Place centre;
    double radius;
    double value;
};

class Sources {
public:
    /// Marks them on `terrain`, and writes to `value_of` each node that they cover.
    Sources(Terrain& terrain, std::span<const Source> all,
            FunctionRef<double&(std::size_t)> value_of)
        : terrain_(terrain) {
        for (const Source& source : all) {
            const std::size_t first = feet_.size();
            bool is_seen = false;
            terrain.each_near(source.shape, [&](std::size_t node, const Indices& index) {
                is_seen = visit(source, node, index, value_of(node)) || is_seen;
            });
            for (Foot& foot : std::span(feet_).subspan(first)) {
                foot.is_alone = !is_seen;
            }
            if (!is_seen && feet_.size() == first) {
                fail(terrain.problem().call, " got a source or a target",
                     all.size() > 1 ? concatenate(", number ", &source - all.data() + 1, ",") : "",
                     " that lies outside the domain, or wholly in an obstacle or where the speed "
                     "is 0; its shape must be 0 "
                     "or less somewhere on the grid");
            }
        }
        std::erase_if(feet_, [&](const Foot& foot) { return !terrain.is_free(foot.node); });
    }

    [[nodiscard]] std::span<const Foot> feet() const { return feet_; }
    [[nodiscard]] std::span<const Focus> foci() const { return foci_; }

private:
    /// Whether the node is in the source, or has a way that is.
    bool visit(const Source& source, std::size_t node, const Indices& index, double& given) {
        if (terrain_.is_wall(node)) {
            return false;
        }
        const Place here = terrain_.place(index);
        const double level = source.shape(here);
        if (std::isnan(level)) {
            fail("the shape of a source or a target is NaN at ", terrain_.name(here),
                 "; it must be defined there");
        }
        if (is_lowest(source.shape, index, level)) {
            add_focus(source, index);
        }
        if (level <= 0) {
            const double value = value_at(source, here);
            given = terrain_.is_given(node) ? std::min(given, value) : value;
            terrain_.give(node);
            return true;
        }
        bool sees = false;
        for (std::size_t way = 0; way < terrain_.ways(); ++way) {
            sees = cut(source, node, index, way) || sees;
        }
        if (const auto foot = foot_from(source.shape, index)) {
            feet_.push_back({node, *foot, value_at(source, *foot), false});
        }
        return sees;
    }

    [[nodiscard]] double value_at(const Source& source, const Place& at) const {
        return terrain_.checked(source.value(at), "the value of a source", at);
    }

    /// Gives a way an arm, if it enters the source.
    bool cut(const Source& source, std::size_t node, const Indices& index, std::size_t way) {
        if (terrain_.leaves_grid(way, index[way / 2])) {
            return false;
        }
        const Place here = terrain_.place(index);
        const Place there = terrain_.end_of(way, index);
        const auto is_in = [&](const Place& at) { return source.shape(at) <= 0; };
        const auto inside = is_in(there) ? std::optional(1.0) : source.shape.meets(here, there);
        if (!inside) {
            return false;
        }
        const double share =
            *inside * Terrain::share_until(is_in, here, part_way(here, there, *inside));
        const Place surface = part_way(here, there, share);
        if (terrain_.is_shut(node, way) && !terrain_.is_clear(here, surface)) {
            return false;
        }
        terrain_.add_arm(node, way,
                         {share * terrain_.length(way, index[way / 2]), value_at(source, surface)});
        return true;
    }

    /// The narrowest cell at a node.
    [[nodiscard]] double cell_at(const Indices& index) const {
        double cell = infinity;
        for (std::size_t way = 0; way < terrain_.ways(); ++way) {
            cell = std::min(cell, terrain_.length(way, index[way / 2]));
        }
        return cell;
    }

    /// The nearest point of a shape, if it is in sight and in a cell of the node.
    [[nodiscard]] std::optional<Place> foot_from(const Shape& shape, const Indices& index) const {
        Place cell{};
        for (std::size_t way = 0; way < terrain_.ways(); ++way) {
            cell[way / 2] = std::max(cell[way / 2], terrain_.length(way, index[way / 2]));
        }
        const Place here = terrain_.place(index);
        const auto foot = shape.foot(here, cell);
        return foot && is_on_grid(*foot, index) && terrain_.is_clear(here, *foot) ? foot
                                                                                  : std::nullopt;
    }

    [[nodiscard]] bool is_on_grid(const Place& at, const Indices& index) const {
        const Place here = terrain_.place(index);
        for (std::size_t way = 0; way < terrain_.ways(); ++way) {
            if (terrain_.leaves_grid(way, index[way / 2]) &&
                GridGraph::sense(way) * (at[way / 2] - here[way / 2]) >
                    1e-6 * terrain_.length(way, index[way / 2])) {
                return false;
            }
        }
        return true;
    }

    /// Of two nodes that are level, only the first is.
    [[nodiscard]] bool is_lowest(const Shape& shape, const Indices& index, double level) const {
        for (std::size_t way = 0; way < terrain_.ways(); ++way) {
            const double beside = shape(terrain_.end_of(way, index));
            if (!(way % 2 == 0 && !terrain_.leaves_grid(way, index[way / 2]) ? level < beside
                                                                             : level <= beside)) {
                return false;
            }
        }
        return true;
    }

    /// Adds one if the shape is round about a point near this node. The centre of a round shape
    /// is where it is level a little way to both sides, along each axis.
    void add_focus(const Source& source, const Indices& index) {
        const Shape& shape = source.shape;
        const double cell = cell_at(index);
        const Place here = terrain_.place(index);
        Place centre = here;
        Place diagonal{};
        for (std::size_t axis = 0; axis < terrain_.dimension(); ++axis) {
            const Place unit = unit_vector<most_axes>(axis);
            const auto rises = [&](double by) {
                return shape(shifted(centre, by + cell, unit)) >
                       shape(shifted(centre, by - cell, unit));
            };
            const double by = midpoint(bisect(rises,
                                              {-terrain_.length(2 * axis, index[axis]),
                                               terrain_.length(2 * axis + 1, index[axis])},
                                              1e-14 * cell));
            centre[axis] += std::abs(by) > 1e-9 * cell ? by : 0;
            diagonal[axis] = 1 / std::sqrt(static_cast<double>(terrain_.dimension()));
        }
        const auto along = [&](double distance) {
            return shape(shifted(centre, distance, diagonal));
        };
        const double slack = 1e-6 * (along(cell) - along(0));
        bool is_round = slack > 0 && along(0) <= slack;
        for (std::size_t axis = 0; axis < terrain_.dimension(); ++axis) {
            is_round =
                is_round && std::abs(shape(shifted(centre, cell, unit_vector<most_axes>(axis))) -
                                     along(cell)) <= slack;
        }
        double outside = cell;
        for (int doubling = 0; doubling < 32 && along(outside) <= 0; ++doubling) {
            outside *= 2;
        }
        if (is_round && along(outside) > 0) {
            const auto is_out = [&](double distance) { return along(distance) > 0; };
            const double radius = along(0) >= 0 ? 0 : bisect(is_out, {0, outside}, 0).lo;
            foci_.push_back({centre, radius, value_at(source, centre)});
        }
    }

    Terrain& terrain_;
    std::vector<Foot> feet_;
    std::vector<Focus> foci_;
};

} // namespace hamlet::detail
