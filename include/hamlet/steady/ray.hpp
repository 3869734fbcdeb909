#pragma once

#include <hamlet/numeric/threads.hpp>
#include <hamlet/steady/characteristic.hpp>
#include <hamlet/steady/grid_graph.hpp>

#if HAMLET_STEADY_DEFINITIONS
#include <hamlet/steady/ray_tracer.hpp>

#include <exception>
#endif

#include <array>
#include <vector>

namespace hamlet {
namespace detail {

/// Projects points on to the axes `across` and `up`. Throws unless both are below `axes`.
std::vector<std::array<double, 2>> projected(const auto& points, const auto& place_of_point,
                                             std::size_t across, std::size_t up, std::size_t axes) {
    if (std::max(across, up) >= axes) {
        fail("path(", across, ", ", up, ") needs two of the ", axes, " axes, which count from 0");
    }
    std::vector<std::array<double, 2>> found;
    found.reserve(points.size());
    for (const auto& point : points) {
        found.push_back(
            {std::invoke(place_of_point, point)[across], std::invoke(place_of_point, point)[up]});
    }
    return found;
}

} // namespace detail

/// The path by which a front came to a point, from `ray`.
template <std::size_t D>
struct Ray {
    /// From the point back to the source, not wrapped on periodic axes.
    std::vector<std::array<double, D>> points;
    bool arrived = false; ///< Whether it ends at a source.

    /// Two of the coordinates, to draw.
    [[nodiscard]] std::vector<std::array<double, 2>> path(std::size_t across = 0,
                                                          std::size_t up = 1) const {
        return detail::projected(points, std::identity{}, across, up, D);
    }
};

namespace detail {

/// A ray in any number of axes, with the coordinates of one point after another.
struct FlatRay {
    std::vector<double> coordinates;
    bool arrived = false;
};

/// The ray from each of the `starts`, which hold `axes` coordinates each. The `velocity` may be
/// empty.
HAMLET_STEADY_ONCE_HOT std::vector<FlatRay> trace_rays(const Solution& times,
                                                       std::span<const double> starts,
                                                       std::size_t axes,
                                                       const Characteristic& velocity);

/// The velocity of the rays of an equation on the domain of its `times`, which has D axes.
template <std::size_t D, EquationLike E>
Characteristic velocity_of_equation([[maybe_unused]] const E& equation,
                                    [[maybe_unused]] const Solution& times) {
    using F = decltype(residual(equation));
    constexpr bool is_still = !depends_on<F>(leaf::rate | leaf::time);
    static_assert(is_still, "hamlet: rays need a stationary equation, without phi_t or t");
    if constexpr (is_still && check_axes<F, D>()) {
        return characteristic_of<D>(expand_on<D>(residual(equation), times.mesh()));
    } else {
        return {};
    }
}

template <std::size_t D>
std::vector<Ray<D>> rays_along(const Solution& times,
                               const std::vector<std::array<double, D>>& starts,
                               const Characteristic& velocity) {
    std::vector<double> flat;
    for (const auto& start : starts) {
        flat.insert(flat.end(), start.begin(), start.end());
    }
    std::vector<Ray<D>> all;
    for (const FlatRay& traced : trace_rays(times, flat, D, velocity)) {
        Ray<D>& own = all.emplace_back(Ray<D>{{}, traced.arrived});
        own.points.resize(traced.coordinates.size() / D);
        for (std::size_t k = 0; k < traced.coordinates.size(); ++k) {
            own.points[k / D][k % D] = traced.coordinates[k];
        }
    }
    return all;
}

} // namespace detail

/// The rays from many points back to their sources, side by side on the threads. A ray runs against
/// ∂F/∂p, for the equation F = 0 that `times` solves, and keeps out of its walls.
template <std::size_t D>
std::vector<Ray<D>> rays(const Solution& times, const std::vector<std::array<double, D>>& starts) {
    return detail::rays_along(times, starts, {});
}

/// The rays through `times` that remember no equation, as those from a file do. Without the
/// `equation` they would run down the gradient.
template <detail::EquationLike E, std::size_t D>
std::vector<Ray<D>> rays(const E& equation, const Solution& times,
                         const std::vector<std::array<double, D>>& starts) {
    return detail::rays_along(times, starts, detail::velocity_of_equation<D>(equation, times));
}

/// The ray from one point back to its source.
template <std::convertible_to<double>... Coordinates>
Ray<sizeof...(Coordinates)> ray(const Solution& times, Coordinates... start) {
    using Start = std::array<double, sizeof...(Coordinates)>;
    return std::move(rays(times, std::vector{Start{static_cast<double>(start)...}})[0]);
}

/// At each node, the number of the `source` whose front came there first, counted from 0 in the
/// order of the options. It is -1 where none did.
HAMLET_STEADY_ONCE_HOT Solution first_source(const Solution& times);

#if HAMLET_STEADY_DEFINITIONS
std::vector<detail::FlatRay> detail::trace_rays(const Solution& times,
                                                std::span<const double> starts, std::size_t axes,
                                                const Characteristic& velocity) {
    if (!times.passage().moving_walls.empty()) {
        fail("a table of times has no rays if its obstacles move; use trajectory()");
    }
    const RayTable table(times, velocity);
    std::vector<FlatRay> all(starts.size() / axes);
    std::vector<std::exception_ptr> failures(all.size());
    // A user's boundary data is called on one thread.
    constexpr std::size_t work = 256; // A ray costs about as much as this many nodes of a step.
    const std::size_t threads =
        times.mesh().has_boundary_data() ? 1 : thread_count(0, work * all.size());
    Monitor* monitor = Monitored::present();
    parallel_for(all.size(), threads, [&](std::size_t k, std::size_t /*thread*/) {
        const Monitored watched(monitor);
        try {
            stop_if_asked();
            std::vector<Place> points{table.on_grid(starts.subspan(k * axes, axes))};
            RayTracer tracer(table, points);
            all[k].arrived = tracer.run([](const Place& /*at*/) { return false; });
            tracer.tighten();
            all[k].coordinates.reserve(points.size() * axes);
            for (const Place& point : points) {
                std::copy_n(table.physical(point).begin(), axes,
                            std::back_inserter(all[k].coordinates));
            }
        } catch (...) {
            failures[k] = std::current_exception();
        }
    });
    for (const std::exception_ptr& failure : failures) {
        if (failure) {
            std::rethrow_exception(failure);
        }
    }
    return all;
}

/// Nodes are taken in the order of their times. One whose earlier neighbours all have one source
/// has it too. From any other, the ray is traced until it is among such nodes: traced backward,
/// rays move away from where two fronts meet.
Solution first_source(const Solution& times) {
    using namespace detail;
    const Passage& passage = times.whole_for("first_source()").passage();
    if (passage.sources.empty() || passage.meaning != Passage::Meaning::time ||
        times.is_curvilinear()) {
        fail("first_source() needs travel times that were solved for with source(...) options");
    }
    const GridGraph graph(times.axes());
    const std::span<const double> values = times.values();
    std::vector<bool> is_doubtful(values.size());
    const auto doubt = [&](std::size_t node, const Indices& /*index*/) {
        is_doubtful[node] = true;
    };
    for (const Source& source : passage.sources) {
        graph.each_near(source.shape, doubt);
    }
    for (const Shape& wall : passage.walls) {
        graph.each_near(wall, doubt);
    }
    for (std::size_t direction = 0; direction < graph.directions(); ++direction) {
        if (times.axes()[direction / 2].ends()[direction % 2].data) {
            graph.each_on_face(direction, doubt);
        }
    }
    std::vector<std::size_t> order;
    std::vector<double> labels(values.size(), std::nan(""));
    for (std::size_t node = 0; node < values.size(); ++node) {
        if (passage.is_reached(values[node])) {
            order.push_back(node);
        }
    }
    std::ranges::sort(order, {}, [&](std::size_t node) { return values[node]; });
    const RayTable table(times);
    std::vector<bool> is_amid(values.size());
    for (const std::size_t node : order) {
        stop_if_asked();
        interval earlier = nothing<double>();
        graph.each_adjacent(node, [&](std::size_t other) {
            earlier = range_of_numbers(std::span(&labels[other], 1), earlier);
        });
        is_amid[node] = !is_doubtful[node] && earlier.lo == earlier.hi;
        double label = is_amid[node] ? earlier.lo : -1;
        if (!is_amid[node]) {
            std::vector<Place> points{graph.place(graph.indices(node))};
            RayTracer tracer(table, points);
            tracer.run([&](const Place& at) {
                const std::size_t near =
                    std::ranges::max(corners_around(times.axes(), at), {}, &CellCorner::weight)
                        .node;
                label = is_amid[near] ? labels[near] : -1;
                return is_amid[near];
            });
            const auto source = tracer.source();
            label = source ? static_cast<double>(*source) : label;
            // A ray can end beside a source that it does not touch, as at a pole.
            label = label < 0 && earlier.lo == earlier.hi && !times.mesh().has_boundary_data()
                        ? earlier.lo
                        : label;
        }
        labels[node] = label;
    }
    for (std::size_t node = 0; node < values.size(); ++node) {
        labels[node] =
            std::isnan(values[node]) ? values[node] : math::number_or(labels[node], -1.0);
    }
    return times.with_values(std::move(labels));
}
#endif

} // namespace hamlet
