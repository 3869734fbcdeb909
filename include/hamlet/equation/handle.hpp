#pragma once

#include <hamlet/equation/point_hamiltonian.hpp>
#include <hamlet/equation/stage.hpp>
#include <hamlet/numeric/interface.hpp>
#include <hamlet/scheme/flux/flux.hpp>

#include <functional>

// The seam between an equation and the engine. Everything behind it is a template on H, and
// nothing in front of it is.
namespace hamlet::detail {

/// What stays the same for all the rows of a stage.
template <Floating S>
struct StageInputs {
    Stage<S> stage;
    GlobalBounds bounds;
    PerAxis<const S*> position;  ///< At each node of an axis on whose coordinate H depends.
    PerAxis<const S*> per_width; ///< One over the cell's width there, if `is_graded`.
    const S* curvature;          ///< At each node of the grid, if H depends on it.
    bool is_graded;
    bool is_embedded;
};

/// The one pass over the grid that knows H: from the derivatives to a stage's output.
template <Packed P>
class RowUpdate : public Interface {
public:
    using S = Element<P>;

    virtual void begin_stage(const StageInputs<S>& inputs) = 0;

    /// Writes a row's output, and widens `met` by what it meets. Threads call it side by side.
    virtual void advance(const StageInputs<S>& inputs, const Row<S>& row,
                         Extremes<P>& met) const = 0;

    /// H at a node, whose position and slopes are in the grid's coordinates.
    [[nodiscard]] virtual double value(const AnyPoint& at) const = 0;
};

/// φ ← max(lower, min(φ, upper))
template <Packed P>
class RowConstraint : public Interface {
public:
    using S = Element<P>;

    virtual void set_time(double time) = 0;

    /// Holds a row of `values` within the bounds, and widens the `output` and the `fault` of `met`.
    virtual void apply(S* values, const Row<S>& row, Extremes<P>& met) const = 0;
};

/// How fast a term changes through its dependence on t between two times, in radians a unit of
/// time.
using Frequency = std::function<double(double from, double to)>;

/// An equation and its constraints, with their types forgotten.
template <Packed P>
struct EquationHandle {
    Owned<RowUpdate<P>> update;
    Owned<AnyHamiltonian> hamiltonian;
    Owned<RowConstraint<P>> constraint{}; ///< Null if there are no bounds.
    std::vector<Frequency> frequencies{}; ///< Of H and the bounds, if they depend on t.
};

} // namespace hamlet::detail
