#pragma once

#include <hamlet/equation/point_hamiltonian.hpp>
#include <hamlet/equation/stage.hpp>
#include <hamlet/numeric/interface.hpp>
#include <hamlet/scheme/flux/flux.hpp>

#include <functional>

// The interface between an equation and the operator. Its implementations are templates on H, and
// the code that calls it is not.
namespace hamlet::detail {

/// The second derivatives at each node of the grid, in physical coordinates. Each is null unless H
/// depends on it.
template <Floating S>
struct SecondDerivatives {
    PerAxis<const S*> along{};
    std::array<const S*, pairs_among(most_axes)> mixed{};
    const S* curvature = nullptr;
};

/// Where a pass leaves the derivatives of Ĥ at each node of the grid. Each is null unless it is
/// wanted. All but the speeds need an H of second order.
template <Floating S>
struct Coefficients {
    PerAxis<S*> speed{};       ///< The dissipation coefficient of Ĥ.
    PerAxis<S*> velocity{};    ///< ∂H/∂p
    PerAxis<S*> diffusivity{}; ///< The result of `Diffusivity::bounds`.
    S* by_curvature = nullptr; ///< -∂H/∂κ
    S* damping = nullptr;      ///< ∂H/∂φ
};

/// What stays the same for all the rows of one pass over the grid.
template <Floating S>
struct RowInputs {
    StageState<S> state;
    S* output;             ///< Takes the rate, or the result of the `fused` stage.
    const Stage<S>* fused; ///< Null unless the pass combines a stage too.
    GlobalBounds bounds;
    /// The coordinate of each node, for each axis on whose coordinate H depends.
    PerAxis<const S*> position;
    PerAxis<const S*> per_width; ///< One over the cell's width at each node, if `is_graded`.
    SecondDerivatives<S> second;
    Coefficients<S> coefficients;
    bool wants_speeds; ///< Whether an H of first order leaves its speeds in the `coefficients`.
    bool is_graded;
    bool is_embedded;
};

/// The one pass over the grid that knows H: from the derivatives of φ to the rate.
template <Real T>
class RowUpdate : public Interface {
public:
    using S = Element<T>;

    virtual void begin_pass(const RowInputs<S>& inputs) = 0;

    /// Writes a row's output, and widens the `extremes`. Threads call it concurrently.
    virtual void advance(const RowInputs<S>& inputs, const Row<S>& row,
                         Extremes<T>& extremes) const = 0;

    /// H at a node, whose position and slopes are in the grid's coordinates.
    [[nodiscard]] virtual double value(const AnyPoint& at) const = 0;
};

/// The `RowUpdate` for one H and one numerical Hamiltonian. Each back end defines its own.
template <Scalar H, class Flux, Real T, std::size_t D>
class RowUpdateOf;

/// φ ← max(lower, min(φ, upper))
template <Real T>
class RowConstraint : public Interface {
public:
    using S = Element<T>;

    virtual void set_time(double time) = 0;

    /// Holds a row of `values` within the bounds, and widens the `output` and the `fault` of
    /// `extremes`.
    virtual void apply(S* values, const Row<S>& row, Extremes<T>& extremes) const = 0;
};

/// How fast a term changes through its dependence on t between two times, in radians per unit of
/// time.
using Frequency = std::function<double(double from, double to)>;

/// The range of H at zero slope for φ in an interval, over the domain and the run. It is signed so
/// that time runs forward, and NaN if H has no value there.
using RangeAtZeroSlope = std::function<interval(const interval& phi)>;

/// An equation and its constraints at single points, with their types erased.
struct EquationHandle {
    Owned<AnyHamiltonian> hamiltonian;
    RangeAtZeroSlope range_at_zero_slope;
    std::vector<Frequency> frequencies{}; ///< One for H and each bound, if it depends on t.
};

/// An `EquationHandle` with its loops over whole rows.
template <Real T>
struct CompiledEquation : EquationHandle {
    Owned<RowUpdate<T>> update;
    Owned<RowConstraint<T>> constraint{}; ///< Null if there are no bounds.
    /// The `hamiltonian` on traced numbers. It is null on the processor, and if H has a field.
    Owned<AnyHamiltonian> on_device{};
};

} // namespace hamlet::detail
