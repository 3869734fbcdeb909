#pragma once

#include <hamlet/grid/regrid.hpp>
#include <hamlet/solver/stepper.hpp>

#include <vector>

// Estimates a solution's error from cheaper solves of the same problem, by Richardson's method: if
// widening the cells and the steps by a third multiplies the error by r, it is the change over r
// - 1. A grid of half the cells would often be too coarse for its error to follow any order.
namespace hamlet::detail {

/// Solves the problem again over some axes.
using SolveAgain = FunctionRef<Solution(const std::vector<Axis>&, Coarsening)>;

/// A solve needs this many cells on an axis.
inline constexpr std::size_t fewest_cells_of_estimate = 4;

/// |a - b| at the nodes of `a`, or 0 where either has no value.
inline std::vector<double> differences(const Solution& a, const Solution& b) {
    // On a curvilinear grid the two share their map, and are compared in the grid's coordinates.
    const Solution other =
        b.is_curvilinear() ? Solution(Mesh(b.axes()), {b.values().begin(), b.values().end()}, 0, 0)
                           : b;
    std::vector<double> found(a.values().size());
    Mesh(a.axes()).each_node([&](std::size_t node, const AnyPoint& at) {
        stop_if_asked();
        if (const double own = a.values()[node]; !std::isnan(own)) {
            found[node] = math::number_or_zero(
                std::abs(own - other.at(std::span(at.position).first(a.axes().size()))));
        }
    });
    return found;
}

/// Whether the domain has a node at the low end of an axis, and at the high one.
inline std::array<bool, 2> ends_reached(const Solution& u, std::size_t axis) {
    std::array<bool, 2> found{};
    const std::size_t stride = stride_of(u.axes(), axis);
    for (std::size_t node = 0; node < u.values().size(); ++node) {
        const std::size_t index = node / stride % u.shape()[axis];
        if (index % (u.shape()[axis] - 1) == 0 && !std::isnan(u.values()[node])) {
            found[index == 0 ? 0 : 1] = true;
        }
    }
    return found;
}

/// Throws unless every axis can lose half of its cells.
inline void check_can_estimate(std::span<const Axis> axes) {
    for (std::size_t axis = 0; axis < axes.size(); ++axis) {
        if (axes[axis].cells() < 2 * fewest_cells_of_estimate) {
            fail("estimate_error() needs a grid of half as many cells, but ", axis_name(axis),
                 " has only ", axes[axis].cells(), "; give it at least ",
                 2 * fewest_cells_of_estimate);
        }
    }
}

/// The error that an open end makes grows with φ's slope there. So in the strips that the `inner`
/// axis cuts off, this multiplies the `errors` by how much steeper φ is than in the strips beside
/// them.
inline void extrapolate_to_ends(std::vector<double>& errors, const Solution& u, std::size_t axis,
                                const Axis& inner) {
    constexpr double most_growth = 100;
    const std::span<const double> x = u.axes()[axis].nodes();
    const std::size_t stride = stride_of(u.axes(), axis);
    for (const bool is_low : {true, false}) {
        // It is 0 at the end and 1 at the cut.
        const auto depth = [&](std::size_t node) {
            const double place = x[node / stride % x.size()];
            return is_low ? (place - x.front()) / (inner.low() - x.front())
                          : (x.back() - place) / (x.back() - inner.high());
        };
        if (is_low ? inner.low() <= x.front() : inner.high() >= x.back()) {
            continue;
        }
        std::array<double, 2> steepest{};
        for (std::size_t node = 0; node < errors.size(); ++node) {
            if (const std::size_t k = node / stride % x.size(); k > 0 && depth(node) < 2) {
                double& most = steepest[depth(node) < 1 ? 0 : 1];
                most = std::max(most, std::abs(u.values()[node] - u.values()[node - stride]) /
                                          (x[k] - x[k - 1]));
            }
        }
        const double growth =
            std::clamp(math::number_or_zero(steepest[0] / steepest[1]), 1.0, most_growth);
        for (std::size_t node = 0; node < errors.size(); ++node) {
            errors[node] *= std::pow(growth, std::max(0.0, 1 - depth(node)));
        }
    }
}

HAMLET_SELDOM inline std::vector<double> estimated_errors(const Solution& u, SolveAgain again) {
    constexpr double widening = 4.0 / 3;
    std::vector<Axis> near;
    std::vector<Axis> half;
    std::vector<Axis> inner;
    for (const Axis& axis : u.axes()) {
        near.push_back(thinned(axis, axis.cells() * 3 / 4));
        half.push_back(thinned(axis, axis.cells() / 2));
        inner.push_back(
            cut_back(half.back(), half.back().cells() / 8, ends_reached(u, inner.size())));
    }
    const Solution coarse = again(near, {widening, widening});
    const Solution coarsest = again(half, {2, 2});
    std::vector<double> errors = differences(coarse, u);
    const std::vector<double> to_half = differences(coarsest, u);
    const double change = std::ranges::max(to_half);

    // At the order k, the two changes are as 2^k - 1 to r - 1, with r = (4/3)^k. From k = 1.4 to 5,
    // r - 1 is close to half of that ratio, less 1.
    const double ratio = math::number_or_zero(change / std::ranges::max(errors));
    const double gain = std::clamp(ratio / 2 - 1, 0.5, 3.0);

    // The errors of the cells and of the step can cancel on one grid and not on the next. So a
    // third of their sizes counts even then, which is what upwinding leaves of them at CFL 0.5.
    const Solution at_same_step = again(near, {widening, 1});
    const std::vector<double> of_cells = differences(at_same_step, u);
    const std::vector<double> of_step = differences(at_same_step, coarse);
    for (std::size_t node = 0; node < errors.size(); ++node) {
        errors[node] = std::max(errors[node], (of_cells[node] + of_step[node]) / 3) / gain;
    }
    errors = greatest_nearby(std::move(errors), near, u.axes());
    const auto raise = [&](const std::vector<double>& others, const auto& rule) {
        std::ranges::transform(errors, others, errors.begin(), rule);
    };

    // Errors level off near the size of φ, so a large change to half the cells counts in full.
    constexpr double large = 0.1;
    if (change > large * width(range_of_numbers(u.values()))) {
        raise(greatest_nearby(to_half, half, u.axes()),
              [](double own, double other) { return std::max(own, other); });
    }

    // What comes in through an open end is a guess. If that matters, moving the end changes φ by
    // more than the coarse grid's own error can explain.
    if (node_count(inner) < node_count(half)) {
        constexpr double explained = 3;
        std::vector<double> moved =
            greatest_nearby(differences(again(inner, {2, 2}), coarsest), inner, u.axes());
        for (std::size_t axis = 0; axis < inner.size(); ++axis) {
            extrapolate_to_ends(moved, u, axis, inner[axis]);
        }
        raise(moved, [&](double error, double by_ends) {
            return error + std::max(0.0, by_ends - explained * change);
        });
    }
    return errors;
}

/// Gives a solution its errors. If a coarser solve fails, they are infinite and a warning says why.
HAMLET_SELDOM inline Solution with_estimate(Solution u, SolveAgain again, bool prints_warnings) {
    std::vector<double> errors;
    Report doubts;
    try {
        errors = estimated_errors(u, again);
    } catch (const error& failure) {
        errors.assign(u.values().size(), infinity);
        doubts.warnings.push_back(concatenate(
            "estimate_error() found no estimate, since on a coarser grid ", failure.what()));
    }
    for (std::size_t node = 0; node < errors.size(); ++node) {
        errors[node] = std::isnan(u.values()[node]) ? u.values()[node] : errors[node];
    }
    if (prints_warnings) {
        print_warnings_of(doubts);
    }
    u.set_errors(std::move(errors), doubts.warnings);
    return u;
}

/// `u` with its estimated errors. The other arguments are those with which it was solved.
template <class E, class Data, Domain G, class... Options>
Solution estimate_for(Solution u, const E& equation, Data& initial, const G& domain,
                      const Options&... options) {
    const double end = u.time();
    const auto again = [&](const std::vector<Axis>& axes, Coarsening coarsening) {
        const auto run = make_run<NumberOf<Options...>, G::dimension, G::layout>(
            equation, initial, regridded(domain, axes), end, options..., coarsening);
        while (run->time() != end) {
            run->step_towards(end);
        }
        return run->release_workspace();
    };
    return with_estimate(std::move(u), again, settings_from(0, 0, options...).prints_warnings);
}

} // namespace hamlet::detail
