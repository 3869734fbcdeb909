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

/// A stage's arrays, from the first node of a row.
template <Floating S>
struct RowValues {
    const S* base;
    const S* input;
    S* output;
};

/// The one pass over the grid that knows H: from the derivatives to a stage's output.
template <Packed P>
class RowUpdate : public Interface {
public:
    using S = Element<P>;

    /// H has these `leaves`.
    RowUpdate(std::size_t axes, Leaves leaves) : axes_(axes), leaves_(leaves) {}

    virtual void begin_stage(const StageInputs<S>& inputs) = 0;

    /// Writes a row's output, and widens `met` by what it meets. Threads call it side by side.
    HAMLET_INLINE void advance(const StageInputs<S>& inputs, const Row<S>& row,
                               Extremes<P>& met) const {
        const Stage<S>& stage = inputs.stage;
        const RowValues<S> values{stage.base + row.first, stage.input + row.first,
                                  stage.output + row.first};
        if (row.count % P::size == 0 || (row.count > P::size && stage.output != stage.input &&
                                         stage.output != stage.base)) [[likely]] {
            advance_packs(inputs, row, values, met);
        } else {
            advance_padded(inputs, row, values, met);
        }
    }

    /// H at a node, whose position and slopes are in the grid's coordinates.
    [[nodiscard]] virtual double value(const AnyPoint& at) const = 0;

protected:
    /// It takes the `values` and the slopes in whole packs, of which the last may overlap the one
    /// before. A row that is shorter than a pack must repeat its last node.
    virtual void advance_packs(const StageInputs<S>& inputs, const Row<S>& row,
                               const RowValues<S>& values, Extremes<P>& met) const = 0;

private:
    /// Takes what the whole packs leave from copies that fill a pack.
    [[gnu::noinline]] void advance_padded(const StageInputs<S>& inputs, const Row<S>& row,
                                          const RowValues<S>& values, Extremes<P>& met) const {
        const std::size_t count = row.count % P::size;
        const std::size_t done = row.count - count;
        Row<S> part;
        part.first = row.first;
        part.count = done;
        std::copy_n(row.axis.begin(), axes_, part.axis.begin());
        if (done > 0) {
            advance_packs(inputs, part, values, met);
        }
        std::array<std::array<S, P::size>, 2 * most_axes + 3> copies;
        auto next = copies.begin();
        const auto padded = [&](const S* from) {
            put(next->data(), load(from + done, count));
            return next++->data();
        };
        part.first += done;
        part.count = count;
        part.axis[axes_ - 1].index += done;
        for (std::size_t axis = 0; axis < axes_; ++axis) {
            if ((leaves_ & (leaf::slope(axis) | leaf::curvature)) != 0) {
                part.axis[axis].left = padded(row.axis[axis].left);
                part.axis[axis].right = padded(row.axis[axis].right);
            }
        }
        S* output = copies.back().data();
        advance_packs(inputs, part, {padded(values.base), padded(values.input), output}, met);
        put(values.output + done, load(output), count);
    }

    std::size_t axes_;
    Leaves leaves_;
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
