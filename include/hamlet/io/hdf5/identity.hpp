#pragma once

#include <hamlet/io/hdf5/record.hpp>
#include <hamlet/solver/run.hpp>

#include <algorithm>
#include <cmath>

namespace hamlet::detail {

/// What a resumed run must have in common with the stored one. The equation is known by its values
/// at a few states, so it may be spelled in another way.
template <Scalar H, AnyMethod M, Domain G>
Record identity_of(const Run<H, M, G>& run) {
    constexpr std::size_t dimension = G::dimension;
    const auto& domain = whole_of(run.domain());
    Record found;
    found.lists["start time or direction"] = {run.settings().start, run.settings().direction()};
    found.lists["precision"] = {sizeof(Element<G>)};
    for (const Axis& axis : domain.box().axes()) {
        std::vector<double>& edges = found.lists["grid"];
        edges.insert(edges.end(), axis.edges().begin(), axis.edges().end());
        for (const Boundary& end : axis.ends()) {
            found.lists["kind of boundary"].push_back(
                axis.is_periodic() ? -1 : static_cast<int>(end.kind));
        }
    }
    if constexpr (G::layout == Layout::embedded) {
        found.lists["kind of boundary"].push_back(static_cast<int>(domain.boundary().kind));
    }
    for (std::size_t k = 0; k < 32; ++k) {
        Point<double, dimension> at = physical_point(domain, spread_node(domain.box(), k + 1));
        const auto some = [&](std::size_t which) {
            return static_cast<double>((k + 1) * (which + 3) * 37 % 101) / 25 - 2.01;
        };
        at.time = run.settings().start + run.settings().direction() * std::abs(some(0));
        at.phi = some(1);
        at.curvature = some(40);
        for (std::size_t axis = 0; axis < dimension; ++axis) {
            at.slope[axis] = some(2 * axis + 2);
            at.bend[axis] = some(2 * axis + 3);
            found.lists["map"].push_back(at.position[axis]);
        }
        found.lists["equation"].push_back(evaluate(run.hamiltonian(), at));
    }
    return found;
}

/// To within what another compiler may round differently.
inline bool agree(std::span<const double> stored, std::span<const double> own) {
    double size = 0;
    for (const double value : own) {
        size = std::isfinite(value) ? std::max(size, std::abs(value)) : size;
    }
    return std::ranges::equal(stored, own, [&](double a, double b) {
        return a == b || (std::isnan(a) && std::isnan(b)) || std::abs(a - b) <= 1e-12 * size;
    });
}

} // namespace hamlet::detail
