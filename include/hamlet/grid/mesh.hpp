#pragma once

#include <hamlet/grid/grid.hpp>
#include <hamlet/grid/partition.hpp>
#include <hamlet/grid/passage.hpp>

#include <memory>
#include <optional>
#include <vector>

namespace hamlet::detail {

/// A type-erased domain, which is the form in which the solver sees it. Spacing, geometry, boundary
/// data and distribution are separate properties of it.
class Mesh {
public:
    template <Domain G>
    explicit Mesh(const G& domain) : Mesh(domain.box().axes()) {
        if constexpr (G::layout == Layout::embedded || G::layout == Layout::curvilinear) {
            geometry_ = domain.geometry();
        }
        if constexpr (G::layout == Layout::embedded) {
            surface_ = domain.boundary();
        }
    }

    /// A tensor grid.
    HAMLET_ONCE explicit Mesh(std::span<const Axis> axes);

    /// A domain from its parts. The geometry is null on a tensor grid.
    Mesh(std::span<const Axis> axes, std::shared_ptr<const Geometry> geometry, Boundary surface)
        : Mesh(axes) {
        geometry_ = std::move(geometry);
        surface_ = std::move(surface);
    }

    // Every program would otherwise compile these for itself.
    HAMLET_ONCE Mesh(const Mesh& other);
    HAMLET_ONCE Mesh& operator=(const Mesh& other);
    HAMLET_ONCE ~Mesh();

    /// This rank's block of a tensor grid.
    explicit Mesh(std::shared_ptr<const Partition> partition) : Mesh(partition->own_axes()) {
        partition_ = std::move(partition);
    }

    [[nodiscard]] std::size_t dimension() const { return axes_.size(); }

    /// The number of nodes that this process stores.
    [[nodiscard]] std::size_t size() const { return size_; }

    /// The axes of the nodes that this process stores. On a block of a distributed grid, take
    /// boundary conditions and cell widths from `whole_axes`.
    [[nodiscard]] std::span<const Axis> axes() const { return axes_; }
    [[nodiscard]] std::span<const Axis> whole_axes() const {
        return partition_ ? partition_->axes() : axes();
    }
    [[nodiscard]] Mesh whole() const { return partition_ ? Mesh(whole_axes()) : *this; }

    /// The axes on which shapes lie. Those of a curvilinear grid span its image with equal cells.
    [[nodiscard]] HAMLET_ONCE std::vector<Axis> physical_axes() const;

    /// The periods with which shapes wrap.
    [[nodiscard]] Periods periods() const {
        return is_curved() ? Periods{} : periods_of(whole_axes());
    }

    /// The map or the embedded boundary, or null on a tensor grid.
    [[nodiscard]] const std::shared_ptr<const Geometry>& geometry() const { return geometry_; }
    [[nodiscard]] bool is_curved() const { return geometry_ && geometry_->is_curved(); }
    [[nodiscard]] bool is_embedded() const { return geometry_ && !geometry_->is_curved(); }

    /// The condition on an embedded boundary.
    [[nodiscard]] const Boundary& surface() const { return surface_; }

    /// A copy of this mesh that carries `passage`, and passes it on to the solutions on it.
    [[nodiscard]] HAMLET_ONCE Mesh with(Passage passage) const;

    /// A copy of this mesh that carries a `Passage` with this meaning and these walls. An embedded
    /// state constraint is added to the walls.
    [[nodiscard]] HAMLET_ONCE Mesh with_walls(Passage::Meaning meaning,
                                              std::span<const Shape> walls) const;

    /// What `with` or `with_walls` has attached, or null.
    [[nodiscard]] const std::shared_ptr<const Passage>& passage() const { return passage_; }

    /// How the grid is divided among ranks, or null if it is not distributed.
    [[nodiscard]] const std::shared_ptr<const Partition>& partition() const { return partition_; }
    [[nodiscard]] Ranks& ranks() const {
        return partition_ ? partition_->ranks() : Ranks::one_process();
    }

    /// Whether a node carries a value.
    [[nodiscard]] bool holds(std::size_t node) const {
        return !geometry_ || geometry_->is_inside(node);
    }

    /// A node with its index and its physical position.
    [[nodiscard]] AnyPoint point(std::size_t node) const {
        AnyPoint at = point_at<most_axes>(axes_, node);
        if (geometry_) {
            geometry_->map_node(node, at.position);
        }
        return at;
    }

    /// A node's position, for a message.
    [[nodiscard]] HAMLET_SELDOM std::string place(std::size_t node) const {
        return place_of(std::span<const double>(point(node).position).first(dimension()));
    }

    /// Calls `visit(node, point(node))` for the first `count` nodes of the row from node `first`
    /// on.
    [[gnu::noinline]] void each_in_row(std::size_t first, std::size_t count,
                                       FunctionRef<void(std::size_t, AnyPoint&)> visit) const {
        const std::size_t last = dimension() - 1;
        const std::span<const double> row = axes_[last].nodes();
        AnyPoint at = point_at<most_axes>(axes_, first);
        for (std::size_t k = 0; k < count; ++k) {
            at.index[last] = k;
            at.position[last] = row[k];
            if (geometry_) {
                geometry_->map_node(first + k, at.position);
            }
            visit(first + k, at);
        }
    }

    /// The same mesh, whose `threads` may evaluate formulas side by side while a run is set up.
    [[nodiscard]] Mesh on_threads(std::size_t count) const {
        Mesh other = *this;
        other.threads_ = count;
        return other;
    }

    [[nodiscard]] std::size_t threads() const { return threads_; }

    /// Calls `visit(node, point(node))` for every node, inside the domain or not.
    void each_node(FunctionRef<void(std::size_t, AnyPoint&)> visit) const {
        for (std::size_t first = 0; first < size_; first += axes_.back().size()) {
            each_in_row(first, axes_.back().size(), visit);
        }
    }

    /// Where one of this process's nodes is in the whole grid.
    [[nodiscard]] std::size_t whole_node(std::size_t node) const {
        return partition_ ? partition_->whole_node_of(ranks().rank(), node) : node;
    }

    /// The local index of a node of the whole grid, if this process stores it.
    [[nodiscard]] std::optional<std::size_t> own_node(std::size_t node) const {
        return partition_ ? partition_->own_node(node) : node;
    }

    /// The range of one physical coordinate over the whole domain.
    [[nodiscard]] interval extent(std::size_t axis) const {
        return geometry_ ? geometry_->extent(axis)
                         : interval{whole_axes()[axis].low(), whole_axes()[axis].high()};
    }

    /// Whether a value, a slope or a state constraint is given anywhere on the whole boundary.
    [[nodiscard]] bool has_boundary_data() const {
        return has_data([](const Formula& /*data*/) { return true; });
    }

    /// Whether any part of the boundary has Dirichlet or Neumann data.
    [[nodiscard]] bool has_values_or_slopes() const {
        return has(Boundary::Kind::dirichlet) || has(Boundary::Kind::neumann);
    }

    /// Whether any part of the boundary is of this kind.
    [[nodiscard]] bool has(Boundary::Kind kind) const {
        return (is_embedded() && surface_.kind == kind) ||
               std::ranges::any_of(whole_axes(), [&](const Axis& axis) {
                   return std::ranges::count(axis.ends(), kind, &Boundary::kind) > 0;
               });
    }

    [[nodiscard]] bool has_robin_data() const {
        return std::ranges::any_of(whole_axes(),
                                   [](const Axis& axis) { return exchange_of(axis) > 0; });
    }

    /// Whether any data may change in time.
    [[nodiscard]] bool has_changing_data() const {
        return has_data([&](const Formula& data) { return data.has_time(dimension()); });
    }

private:
    [[nodiscard]] bool has_data(FunctionRef<bool(const Formula&)> counts) const {
        const auto has = [&](const Boundary& end) { return end.data && counts(*end.data); };
        bool found = has(surface_);
        for (const Axis& axis : whole_axes()) {
            found = found || has(axis.ends()[0]) || has(axis.ends()[1]);
        }
        return found;
    }

    std::vector<Axis> axes_;
    std::size_t size_;
    std::size_t threads_ = 1;
    std::shared_ptr<const Geometry> geometry_;
    Boundary surface_;
    std::shared_ptr<const Passage> passage_;
    std::shared_ptr<const Partition> partition_;
};

#if HAMLET_DEFINITIONS
Mesh::Mesh(std::span<const Axis> axes) : axes_(axes.begin(), axes.end()), size_(node_count(axes)) {}
Mesh::Mesh(const Mesh& other) = default;
Mesh& Mesh::operator=(const Mesh& other) = default;
Mesh::~Mesh() = default;

std::vector<Axis> Mesh::physical_axes() const {
    std::vector<Axis> all(whole_axes().begin(), whole_axes().end());
    const std::size_t cells = std::ranges::max(all, {}, &Axis::cells).cells();
    for (std::size_t k = 0; k < all.size() && is_curved(); ++k) {
        all[k] = uniform(extent(k).lo, extent(k).hi, all.size() <= 2 ? cells : all[k].cells());
    }
    return all;
}

Mesh Mesh::with(Passage passage) const {
    Mesh marked = *this;
    marked.passage_ = std::make_shared<const Passage>(std::move(passage));
    return marked;
}

Mesh Mesh::with_walls(Passage::Meaning meaning, std::span<const Shape> walls) const {
    Passage passage{meaning};
    for (const Shape& wall : walls) {
        (wall.moves() ? passage.moving_walls : passage.walls).push_back(wall);
    }
    if (surface_.kind == Boundary::Kind::state_constraint) {
        passage.walls.push_back(*geometry_->outside());
    }
    return with(std::move(passage));
}
#endif

/// The value of some data at a node, which is given with its position and the time.
using NodeValue = FunctionRef<double(std::size_t node, const AnyPoint& at)>;

/// Throws unless each field in `e` has a value at every node of the domain that is in none of the
/// `walls`.
template <Expression E>
void require_fields([[maybe_unused]] const E& e, [[maybe_unused]] const Mesh& mesh,
                    [[maybe_unused]] std::span<const Shape> walls = {}) {
    if constexpr (has_lookup<E>) {
        hana::unpack(e.operands, [&](const auto&... operands) {
            (require_fields(operands, mesh, walls), ...);
            if constexpr (NodeOf<E, Lookup>) {
                if (!e.op.data->may_lack_values()) {
                    return;
                }
                mesh.each_node([&](std::size_t node, const AnyPoint& at) {
                    if (mesh.holds(node) && (walls.empty() || free_point(walls, at.position))) {
                        e.op.data->require(std::array{evaluate(operands, at)...});
                    }
                });
            }
        });
    }
}

/// `e` written out for the D axes of a domain, with its shapes wrapped round the periodic ones.
/// Throws unless its fields cover the domain.
template <std::size_t D, Expression E>
auto expand_on(const E& e, const Mesh& mesh) {
    auto whole = with_periods(expand<D>(e), mesh.periods());
    require_fields(whole, mesh);
    return whole;
}

} // namespace hamlet::detail
