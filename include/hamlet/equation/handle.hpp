#pragma once

#include <hamlet/equation/point_hamiltonian.hpp>
#include <hamlet/equation/stage.hpp>
#include <hamlet/numeric/interface.hpp>
#include <hamlet/scheme/flux/flux.hpp>

#include <functional>

// The seam between an equation and the engine. Everything behind it is a template on H, and
// nothing in front of it is.
namespace hamlet::detail {

/// The second derivatives at each node of the grid, in physical coordinates. Each is null unless H
/// depends on it.
template <Floating S>
struct SecondDerivatives {
    PerAxis<const S*> along{};
    std::array<const S*, pairs_among(most_axes)> mixed{};
    const S* curvature = nullptr;
};

/// Where a stage leaves the derivatives of Ĥ at each node of the grid. Each is null unless it is
/// wanted. All but the speeds need an H of second order.
template <Floating S>
struct Linearisation {
    PerAxis<S*> speed{};       ///< That with which Ĥ dissipates.
    PerAxis<S*> velocity{};    ///< ∂H/∂p
    PerAxis<S*> diffusivity{}; ///< As `Diffusivity::bounds` has it.
    S* by_curvature = nullptr; ///< -∂H/∂κ
    S* damping = nullptr;      ///< ∂H/∂φ
};

/// What stays the same for all the rows of a stage.
template <Floating S>
struct StageInputs {
    Stage<S> stage;
    GlobalBounds bounds;
    PerAxis<const S*> position;  ///< At each node of an axis on whose coordinate H depends.
    PerAxis<const S*> per_width; ///< One over the cell's width there, if `is_graded`.
    SecondDerivatives<S> second;
    Linearisation<S> linearised;
    bool wants_speeds; ///< Whether an H of first order leaves them in `linearised`.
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

/// The range of H where φ is flat and has these values, over the domain and the run. It is signed
/// so that time runs forward, and NaN if H has no value there.
using AtRest = std::function<interval(const interval& phi)>;

/// An equation and its constraints, with their types forgotten.
template <Packed P>
struct EquationHandle {
    Owned<RowUpdate<P>> update;
    Owned<AnyHamiltonian> hamiltonian;
    AtRest at_rest;
    Owned<RowConstraint<P>> constraint{}; ///< Null if there are no bounds.
    std::vector<Frequency> frequencies{}; ///< Of H and the bounds, if they depend on t.
};

} // namespace hamlet::detail
