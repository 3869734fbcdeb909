#pragma once

#include <hamlet/expression/evaluate.hpp>
#include <hamlet/grid/axis.hpp>
#include <hamlet/grid/geometry.hpp>
#include <hamlet/numeric/interval.hpp>

#include <array>
#include <cstddef>
#include <memory>
#include <span>

namespace hamlet {
namespace detail {

inline std::size_t node_count(std::span<const Axis> axes) {
    double estimate = 1;
    std::size_t count = 1;
    for (const Axis& axis : axes) {
        estimate *= static_cast<double>(axis.size());
        count *= axis.size();
    }
    if (estimate > 0x1p48) {
        refuse_size(estimate * sizeof(double), "one field on a grid", estimate, "nodes");
    }
    return count;
}

/// The distance in storage between neighbours along `axis`.
inline std::size_t stride_of(std::span<const Axis> axes, std::size_t axis) {
    return node_count(axes.subspan(axis + 1));
}

inline std::string axis_name(std::size_t axis) {
    return concatenate("axis ", axis, " (", coordinate_name(axis), ")");
}

/// The kinds of domain. Each compiles only the code that it can need.
enum class Layout { uniform, tensor, embedded, curvilinear };

} // namespace detail

/// A tensor grid. Values on it are stored in C order: the last axis runs fastest.
template <std::size_t D>
class Grid {
public:
    static constexpr std::size_t dimension = D;
    static constexpr detail::Layout layout = detail::Layout::tensor;

    explicit Grid(std::array<Axis, D> axes)
        : axes_(std::move(axes)), size_(detail::node_count(axes_)) {
        for (std::size_t axis = 0; axis < D; ++axis) {
            for (const Boundary& end : axes_[axis].ends()) {
                if (end.data) {
                    end.data->check_axes(D, "the boundary data of " + detail::axis_name(axis));
                }
            }
        }
    }

    [[nodiscard]] const std::array<Axis, D>& axes() const { return axes_; }

    /// The number of stored nodes.
    [[nodiscard]] std::size_t size() const { return size_; }

    /// The tensor grid under a domain, which is here the domain itself.
    [[nodiscard]] const Grid& box() const { return *this; }

private:
    std::array<Axis, D> axes_;
    std::size_t size_;
};

/// A grid of `UniformAxis` alone.
template <std::size_t D>
class UniformGrid : public Grid<D> {
public:
    static constexpr detail::Layout layout = detail::Layout::uniform;

    template <std::same_as<UniformAxis>... Axes>
    explicit UniformGrid(const Axes&... axes) : Grid<D>({axes...}) {}
};

/// A `Grid`, or what `embedded` or `curvilinear` makes of one.
template <class T>
concept Domain = std::same_as<decltype(T::layout), const detail::Layout>;

template <std::derived_from<Axis> First, std::derived_from<Axis>... More>
auto grid(const First& first, const More&... more) {
    constexpr std::size_t dimension = 1 + sizeof...(More);
    static_assert(dimension <= detail::most_axes, "hamlet: a grid has at most 16 axes");
    if constexpr ((std::same_as<First, UniformAxis> && ... && std::same_as<More, UniformAxis>)) {
        return UniformGrid<dimension>(first, more...);
    } else {
        return Grid<dimension>({first, more...});
    }
}

namespace detail {

/// A domain on which φ is stored and computed in floats.
template <Domain G>
struct Single : G {
    explicit Single(const G& domain) : G(domain) {}
};

template <class G>
inline constexpr bool is_single<Single<G>> = true;

/// The node with the given place in storage, with its index and grid coordinates filled in.
template <std::size_t D>
Point<double, D> point_at(const Grid<D>& box, std::size_t node) {
    Point<double, D> point{};
    for (std::size_t axis = D; axis-- > 0;) {
        const auto nodes = box.axes()[axis].nodes();
        const std::size_t rest = quotient(node, nodes.size());
        point.index[axis] = node - rest * nodes.size();
        point.position[axis] = nodes[point.index[axis]];
        node = rest;
    }
    return point;
}

/// The place in storage of the node with this index.
template <std::size_t D>
std::size_t node_at(const Grid<D>& box, const std::array<std::size_t, D>& index) {
    std::size_t node = 0;
    for (std::size_t axis = 0; axis < D; ++axis) {
        node = node * box.axes()[axis].size() + index[axis];
    }
    return node;
}

/// The k-th of a sequence of nodes that fills the grid evenly, and in the same order every time.
template <std::size_t D>
std::size_t spread_node(const Grid<D>& box, std::size_t k) {
    std::size_t node = 0;
    for (std::size_t axis = 0; axis < D; ++axis) {
        // The multiples of a different irrational number for each axis.
        const double turns =
            static_cast<double>(k) * std::pow(2.0, static_cast<double>(axis + 1) / (D + 1));
        const std::size_t size = box.axes()[axis].size();
        node = node * size +
               static_cast<std::size_t>((turns - std::floor(turns)) * static_cast<double>(size));
    }
    return node;
}

/// A node with its physical position.
template <Domain G>
Point<double, G::dimension> physical_point(const G& domain, std::size_t node) {
    auto point = point_at(domain.box(), node);
    if constexpr (G::layout == Layout::curvilinear) {
        point.position = domain.geometry()->position(node);
    }
    return point;
}

/// Whether a node carries a value.
template <Domain G>
bool holds(const G& domain, std::size_t node) {
    if constexpr (G::layout == Layout::embedded) {
        return domain.geometry()->is_inside(node);
    } else {
        return true;
    }
}

/// Throws unless each field in `e` has a value at every node of the domain.
template <Expression E, Domain G>
void require_fields([[maybe_unused]] const E& e, [[maybe_unused]] const G& domain) {
    if constexpr (has_lookup<E>) {
        hana::unpack(e.operands, [&](const auto&... operands) {
            (require_fields(operands, domain), ...);
            if constexpr (NodeOf<E, Lookup>) {
                for (std::size_t node = 0; node < domain.box().size(); ++node) {
                    if (const auto at = physical_point(domain, node); holds(domain, node)) {
                        e.op.data->require(std::array{evaluate(operands, at)...});
                    }
                }
            }
        });
    }
}

/// `e` written out for the axes of a domain, once its fields are known to cover that.
template <Expression E, Domain G>
auto expand_on(const E& e, const G& domain) {
    auto whole = expand<G::dimension>(e);
    require_fields(whole, domain);
    return whole;
}

/// The range of one physical coordinate.
template <Domain G>
interval extent_of(const G& domain, std::size_t axis) {
    if constexpr (G::layout == Layout::curvilinear) {
        return domain.geometry()->extent(axis);
    } else {
        return {domain.box().axes()[axis].low(), domain.box().axes()[axis].high()};
    }
}

/// Whether a value or a slope is given anywhere on the boundary.
template <Domain G>
bool has_boundary_data(const G& domain) {
    bool found = false;
    if constexpr (G::layout == Layout::embedded) {
        found = domain.boundary().data != nullptr;
    }
    for (const Axis& axis : domain.box().axes()) {
        found = found || axis.ends()[0].data || axis.ends()[1].data;
    }
    return found;
}

/// Null for a tensor grid.
template <Domain G>
std::shared_ptr<const Geometry> geometry_of(const G& domain) {
    if constexpr (G::layout == Layout::embedded || G::layout == Layout::curvilinear) {
        return domain.geometry();
    } else {
        return nullptr;
    }
}

} // namespace detail
} // namespace hamlet
