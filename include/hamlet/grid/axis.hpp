#pragma once

#include <hamlet/grid/boundary.hpp>
#include <hamlet/numeric/memory.hpp>

#include <array>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <memory>
#include <span>
#include <utility>
#include <vector>

namespace hamlet {

/// The nodes along one direction, and what happens at its ends. Outflow is the default.
class Axis {
public:
    /// A periodic copy of this axis. Its last node is the image of the first, and is not stored.
    [[nodiscard]] Axis periodic() const {
        Axis joined = outflow();
        joined.periodic_ = true;
        return joined;
    }

    /// A copy of this axis with a separate condition at each end.
    [[nodiscard]] Axis ends(Boundary at_low, Boundary at_high) const {
        Axis bounded = *this;
        bounded.periodic_ = false;
        bounded.ends_ = {std::move(at_low), std::move(at_high)};
        return bounded;
    }

    /// A copy of this axis with no data at either end. This is the default.
    [[nodiscard]] Axis outflow() const { return ends({}, {}); }

    /// A copy of this axis with φ = g at both ends.
    template <std::copy_constructible Data>
    [[nodiscard]] Axis dirichlet(Data g) const {
        const Boundary both = hamlet::dirichlet(std::move(g));
        return ends(both, both);
    }

    /// A copy of this axis with φ = `g_low` at the low end and φ = `g_high` at the high end.
    template <std::copy_constructible Low, std::copy_constructible High>
    [[nodiscard]] Axis dirichlet(Low g_low, High g_high) const {
        return ends(hamlet::dirichlet(std::move(g_low)), hamlet::dirichlet(std::move(g_high)));
    }

    /// A copy of this axis on which the slope of φ along the axis is g at both ends.
    template <std::copy_constructible Data>
    [[nodiscard]] Axis neumann(Data g) const {
        const Boundary both = hamlet::neumann(std::move(g));
        return ends(both, both);
    }

    /// A copy of this axis with the slope `g_low` at the low end and `g_high` at the high end.
    template <std::copy_constructible Low, std::copy_constructible High>
    [[nodiscard]] Axis neumann(Low g_low, High g_high) const {
        return ends(hamlet::neumann(std::move(g_low)), hamlet::neumann(std::move(g_high)));
    }

    /// A copy of this axis with two ends that paths may not cross.
    [[nodiscard]] Axis state_constraint() const {
        const Boundary both = hamlet::state_constraint();
        return ends(both, both);
    }

    /// Whether it wraps round.
    [[nodiscard]] bool is_periodic() const { return periodic_; }

    /// Whether its cells are equal.
    [[nodiscard]] bool is_uniform() const { return even_; }

    /// The conditions at its low and its high end.
    [[nodiscard]] const std::array<Boundary, 2>& ends() const { return ends_; }

    /// The number of cells.
    [[nodiscard]] std::size_t cells() const { return edges_->size() - 1; }

    /// Where it begins.
    [[nodiscard]] double low() const { return edges_->front(); }

    /// Where it ends.
    [[nodiscard]] double high() const { return edges_->back(); }

    /// The number of stored nodes.
    [[nodiscard]] std::size_t size() const { return periodic_ ? cells() : edges_->size(); }

    /// The positions of the stored nodes.
    [[nodiscard]] std::span<const double> nodes() const { return {edges_->data(), size()}; }

    /// The ends of the cells: the nodes, with the last one even if the axis is periodic.
    [[nodiscard]] std::span<const double> edges() const { return *edges_; }

    /// Whether the nodes and the ends are the same.
    friend bool operator==(const Axis& a, const Axis& b) {
        return *a.edges_ == *b.edges_ && a.ends_ == b.ends_ && a.even_ == b.even_ &&
               a.periodic_ == b.periodic_;
    }

private:
    Axis(std::vector<double> edges, bool even)
        : edges_(std::make_shared<const std::vector<double>>(std::move(edges))), even_(even) {}

    friend class UniformAxis;
    friend Axis nodes(std::vector<double> positions);

    std::shared_ptr<const std::vector<double>> edges_; ///< Copies of an axis share them.
    std::array<Boundary, 2> ends_{};
    bool even_;
    bool periodic_ = false;
};

/// An axis whose type tells that its cells are equal and that it has no boundary data. A solve on
/// such axes alone compiles no code for anything else.
class UniformAxis : public Axis {
public:
    /// As `Axis::periodic`, but it keeps the type.
    [[nodiscard]] UniformAxis periodic() const { return UniformAxis(Axis::periodic()); }

    /// As `Axis::outflow`, but it keeps the type.
    [[nodiscard]] UniformAxis outflow() const { return UniformAxis(Axis::outflow()); }

private:
    explicit UniformAxis(Axis axis) : Axis(std::move(axis)) {}
    explicit UniformAxis(std::vector<double> edges) : Axis(std::move(edges), true) {}

    template <std::integral Count>
    friend UniformAxis uniform(double low, double high, Count cells);
};

namespace detail {

/// The edges of `cells` cells from `low` to `high`. Edge i lies at the fraction `stretching(i) /
/// stretching(cells)` of the way.
template <std::integral Count>
std::vector<double> edges_between(std::string_view call, double low, double high, Count cells,
                                  const auto& stretching) {
    constexpr std::size_t most_cells = std::size_t{1} << 31U;
    if (!(low < high) || !std::isfinite(high - low)) {
        fail(call, " needs finite ends with a < b, but a is ", low, " and b is ", high);
    }
    need_memory("an axis", static_cast<double>(cells), "cells", sizeof(double));
    if (std::cmp_less(cells, 1) || std::cmp_greater(cells, most_cells)) {
        fail(call, " needs from 1 to ", most_cells, " cells, but got ", cells);
    }
    const auto last = static_cast<std::size_t>(cells);
    const long double whole = stretching(static_cast<long double>(last));
    std::vector<double> edges(last + 1, low);
    for (std::size_t i = 1; i <= last; ++i) {
        // Weighting both ends keeps a symmetric axis symmetric, with its middle exactly at zero.
        const long double part = stretching(static_cast<long double>(i));
        edges[i] = static_cast<double>((low * (whole - part) + high * part) / whole);
        edges[i] = i == last ? high : edges[i];
        if (!(edges[i] > edges[i - 1])) {
            fail(call, " has cells too narrow for a double to tell their ends apart, at ", edges[i],
                 "; use fewer cells or move the origin");
        }
    }
    return edges;
}

/// The greater size of `Boundary::exchange` at the two ends. It is 0 without Robin data.
inline double exchange_of(const Axis& axis) {
    return std::max(std::abs(axis.ends()[0].exchange), std::abs(axis.ends()[1].exchange));
}

inline double mean_spacing(const Axis& axis) {
    return (axis.high() - axis.low()) / static_cast<double>(axis.cells());
}

/// The difference `at` - `from`. On a periodic axis it is taken to the nearest image of `from`.
inline double offset_on(const Axis& axis, double at, double from) {
    return axis.is_periodic() ? std::remainder(at - from, axis.high() - axis.low()) : at - from;
}

/// The width of the cell above node `cell`. Past its ends, an axis repeats or is mirrored.
inline double width_of(const Axis& axis, std::ptrdiff_t cell) {
    if (axis.is_uniform()) {
        return mean_spacing(axis);
    }
    const auto cells = static_cast<std::ptrdiff_t>(axis.cells());
    const std::ptrdiff_t period = axis.is_periodic() ? cells : 2 * cells;
    std::ptrdiff_t turned = cell + (cell < 0 ? period : (cell < period ? 0 : -period));
    if (turned < 0 || turned >= period) {
        turned = (cell % period + period) % period;
    }
    const auto k = static_cast<std::size_t>(turned < cells ? turned : period - 1 - turned);
    return axis.edges()[k + 1] - axis.edges()[k];
}

inline double narrowest_cell(const Axis& axis) {
    double least = mean_spacing(axis);
    for (std::ptrdiff_t cell = 0; !axis.is_uniform() && cell < std::ssize(axis.nodes()); ++cell) {
        least = std::min(least, width_of(axis, cell));
    }
    return least;
}

inline double widest_cell(const Axis& axis) {
    double most = mean_spacing(axis);
    for (std::ptrdiff_t cell = 0; !axis.is_uniform() && cell < std::ssize(axis.nodes()); ++cell) {
        most = std::max(most, width_of(axis, cell));
    }
    return most;
}

/// The width of the k-th cell from the low end (0) or the high end (1).
inline double width_from_end(const Axis& axis, std::size_t end, std::ptrdiff_t k) {
    return width_of(axis, end == 0 ? k : static_cast<std::ptrdiff_t>(axis.cells()) - 1 - k);
}

} // namespace detail

/// `cells` equal cells from `low` to `high`.
template <std::integral Count>
UniformAxis uniform(double low, double high, Count cells) {
    return UniformAxis(detail::edges_between("uniform(a, b, cells)", low, high, cells,
                                             [](long double i) { return i; }));
}

/// The given nodes, which must increase.
inline Axis nodes(std::vector<double> positions) {
    if (positions.size() < 2) {
        detail::fail("nodes() needs at least 2 nodes, but got ", positions.size());
    }
    for (std::size_t i = 0; i < positions.size(); ++i) {
        if (!std::isfinite(positions[i] - positions[0])) {
            detail::fail("nodes() must be finite, but node ", i, " is ", positions[i]);
        }
        if (i > 0 && !(positions[i] > positions[i - 1])) {
            detail::fail("nodes() must increase, but node ", i - 1, " is ", positions[i - 1],
                         " and node ", i, " is ", positions[i]);
        }
    }
    return {std::move(positions), false};
}

/// `cells` cells whose widths are a geometric series. The last is `ratio` times the first.
template <std::integral Count>
Axis geometric(double low, double high, Count cells, double ratio) {
    constexpr std::string_view call = "geometric(a, b, cells, ratio)";
    if (!(ratio > 0) || !std::isfinite(ratio)) {
        detail::fail(call, " needs a finite ratio above 0, but got ", ratio);
    }
    const long double growth = std::log(ratio) / std::max(1.0, static_cast<double>(cells) - 1);
    return nodes(detail::edges_between(call, low, high, cells, [&](long double i) {
        return growth == 0 ? i : std::expm1(growth * i);
    }));
}

} // namespace hamlet
