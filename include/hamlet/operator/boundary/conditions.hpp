#pragma once

#include <hamlet/equation/dependence.hpp>
#include <hamlet/equation/handle.hpp>
#include <hamlet/numeric/archive.hpp>
#include <hamlet/operator/boundary/halo.hpp>
#include <hamlet/operator/boundary/point.hpp>
#include <hamlet/operator/lines/axis_lines.hpp>

#include <span>

namespace hamlet::detail {

/// What the boundary conditions work on. All that it refers to must outlive them.
template <Floating S>
struct BoundaryContext {
    const Mesh& mesh;
    const AnyHamiltonian& hamiltonian;
    std::span<AxisLines> slope_lines;
    std::span<AxisLines> second_lines; ///< Empty without the D_0 series.
    AxisSet slopes;                    ///< The axes along which slopes are taken.
    AxisSet diffusing;                 ///< The axes along which φ diffuses.
    Halo<S>& halo;
    std::size_t threads;
    bool is_monotone; ///< Whether the scheme is monotone.
};

/// Turns the conditions on a domain's boundary into the `LineEnds` of its lines.
template <Floating S>
class BoundaryConditions : public Interface {
public:
    /// Finds at which outflow ends waves come in, in the state from which a step starts.
    virtual void survey(const S* phi, double time, double step, const Rates& assumed) = 0;

    /// Damps the residuals of an embedded boundary's fits over the present step, where waves graze
    /// it. Returns the largest change of φ.
    virtual double penalise_fits(S* /*phi*/) { return 0; }

    /// Samples the data over a step, and decides what it does at each point.
    virtual void prepare(const S* /*phi*/, double /*time*/, double /*step*/,
                         const Rates& /*allowed*/) {}

    /// Continues the lines for the slopes of φ less a linear part with this gradient. Returns the
    /// largest difference in φ across a cell that the boundary implies, since a flat φ does not
    /// show it yet.
    virtual double close_slopes(const StageState<S>& /*state*/,
                                const PerAxis<double>& /*linear_part*/) {
        return 0;
    }

    /// Continues the lines for the D_0 series, given both sides of each slope at every node.
    virtual void close_second_derivatives(const StageState<S>& /*state*/,
                                          const PerAxis<std::array<S*, 2>>& /*slopes*/) {}

    /// Sets φ on the faces to the Dirichlet data at this place in the step, and returns the range
    /// of those values.
    virtual interval impose_values(S* /*phi*/, const StageTime& /*in_step*/) {
        return nothing<double>();
    }

    /// The boundary points that have data or lie on a geometry, sorted by axis, end and line.
    [[nodiscard]] virtual std::span<const BoundaryPoint> points() const { return {}; }

    /// Whether anything comes in through this process's part of the boundary in the present step,
    /// however slowly.
    [[nodiscard]] virtual bool lets_waves_in() const = 0;

    /// Brings the `inflow` of the lines up to date, if a device keeps it.
    virtual void fetch_inflow() {}

    virtual void transfer(Archive& /*archive*/) {}
};

} // namespace hamlet::detail
