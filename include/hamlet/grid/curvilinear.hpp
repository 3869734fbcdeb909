#pragma once

#include <hamlet/grid/map.hpp>
#include <hamlet/grid/mesh.hpp>

#include <memory>

namespace hamlet {

/// The image of a grid under a map. Equations and data are written in physical coordinates.
template <std::size_t D>
class Curvilinear {
public:
    static constexpr std::size_t dimension = D; ///< The number of axes.
    static constexpr detail::Layout layout =
        detail::Layout::curvilinear; ///< Not part of the interface.

    /// Not part of the interface: `curvilinear` makes one.
    explicit Curvilinear(std::shared_ptr<const detail::Map<D>> map) : map_(std::move(map)) {}

    /// The tensor grid that is mapped.
    [[nodiscard]] const Grid<D>& box() const { return map_->box(); }

    /// Not part of the interface.
    [[nodiscard]] const std::shared_ptr<const detail::Map<D>>& geometry() const { return map_; }

private:
    std::shared_ptr<const detail::Map<D>> map_;
};

namespace detail {

/// A copy of `box` with no periodic axis, so that the last node of every axis is stored.
template <std::size_t D>
Grid<D> opened(const Grid<D>& box) {
    std::array<Axis, D> axes = box.axes();
    for (Axis& axis : axes) {
        axis = axis.outflow();
    }
    return Grid<D>(axes);
}

/// Restricts positions on `opened(box)` to the nodes of `box`, and returns their shift over one
/// period of each periodic axis.
template <std::size_t D>
Matrix<D> close_periods(const Grid<D>& box, typename Map<D>::Fields& positions) {
    const Grid<D> open = opened(box);
    Matrix<D> periods{};
    for (std::size_t i = 0; i < D; ++i) {
        const auto [low, high] = std::minmax_element(positions[i].begin(), positions[i].end());
        const double tolerance = 1e-7 * (*high - *low);
        std::vector<double> stored;
        for (std::size_t node = 0; node < open.size(); ++node) {
            const Point<double, D> point = point_at(open, node);
            bool is_image = false;
            for (std::size_t j = 0; j < D; ++j) {
                if (point.index[j] == box.axes()[j].size()) {
                    const std::size_t turn = point.index[j] * stride_of(open.axes(), j);
                    const double move = positions[i][node] - positions[i][node - turn];
                    periods[j][i] =
                        node == turn && std::abs(move) > tolerance ? move : periods[j][i];
                    if (std::abs(move - periods[j][i]) > tolerance) {
                        fail("the map does not repeat along the periodic ", axis_name(j),
                             ": its two ends must coincide or differ by one shift, but do not at "
                             "the grid's node ",
                             place_of(point.position));
                    }
                    is_image = true;
                }
            }
            if (!is_image) {
                stored.push_back(positions[i][node]);
            }
        }
        positions[i] = std::move(stored);
    }
    return periods;
}

template <std::size_t D>
Curvilinear<D> map_by_formulas(const Grid<D>& box, const std::array<Formula, D>& map) {
    need_doubles("a curvilinear grid", box.size(), 2 * D * (D + 1));
    const Grid<D> open = opened(box);
    typename Map<D>::Fields positions;
    std::array<typename Map<D>::Fields, D> tangents;
    for (std::size_t i = 0; i < D; ++i) {
        for (std::size_t node = 0; node < open.size(); ++node) {
            positions[i].push_back(map[i](point_at(open, node).position, 0));
        }
        for (std::size_t node = 0; node < box.size(); ++node) {
            const Jet<D> jet = map[i].jet(point_at(box, node).position, 0);
            for (std::size_t j = 0; j < D; ++j) {
                tangents[j][i].push_back(jet.first[j]);
            }
        }
    }
    const Matrix<D> periods = close_periods(box, positions);
    return Curvilinear<D>(
        std::make_shared<Map<D>>(box, std::move(positions), periods, std::move(tangents)));
}

} // namespace detail

/// The image of `box` under `vec(X, Y, ...)`, in which x, y, ... stand for the grid's coordinates.
template <std::size_t D, detail::Vector V>
Curvilinear<D> curvilinear(const Grid<D>& box, const V& map) {
    constexpr bool fixed =
        detail::depends_only_on<V>(detail::leaf::coordinates | detail::leaf::position);
    constexpr bool fits = !fixed || detail::length_of<V>() == D;
    static_assert(fixed, "hamlet: the map of a curvilinear grid may use the coordinates alone");
    static_assert(fits, "hamlet: the map of a curvilinear grid needs one component for each axis");
    if constexpr (fixed && fits && detail::check_axes<V, D>()) {
        std::array<detail::Formula, D> formulas;
        detail::unroll<D>([&](auto i) {
            formulas[i] = detail::Formula::of_expression(
                detail::expand_on<D>(detail::component_of<i>(map), detail::Mesh(box)));
        });
        return detail::map_by_formulas(box, formulas);
    } else {
        return Curvilinear<D>(nullptr);
    }
}

/// The grid with these physical coordinates: one array an axis, each in C order. They have a value
/// for each stored node, and a periodic axis then closes on itself as in an annulus; or for each
/// node including the last of a periodic axis, which may then be a shifted copy of the first.
template <std::size_t D, std::same_as<std::vector<double>>... Arrays>
Curvilinear<D> curvilinear(const Grid<D>& box, Arrays... coordinates) {
    static_assert(sizeof...(Arrays) == D,
                  "hamlet: a curvilinear grid needs one array of coordinates for each axis");
    std::array<std::vector<double>, D> positions{std::move(coordinates)...};
    const std::size_t with_images = detail::opened(box).size();
    const std::size_t size = positions[0].size() == with_images ? with_images : box.size();
    for (std::size_t i = 0; i < D; ++i) {
        if (positions[i].size() != size) {
            detail::fail("curvilinear() needs ", size, " values of ", detail::coordinate_name(i),
                         ", one for each node, but got ", positions[i].size());
        }
    }
    detail::need_doubles("a curvilinear grid", box.size(), D * (2 * D + 1));
    const auto periods =
        size == with_images ? detail::close_periods(box, positions) : detail::Matrix<D>{};
    return Curvilinear<D>(
        std::make_shared<detail::Map<D>>(box, std::move(positions), periods, std::nullopt));
}

} // namespace hamlet
