#pragma once

#include <hamlet/equation/handle.hpp>
#include <hamlet/numeric/interface.hpp>
#include <hamlet/operator/lines/axis_lines.hpp>
#include <hamlet/operator/lines/column.hpp>
#include <hamlet/operator/plan.hpp>
#include <hamlet/operator/scaling_rule.hpp>

#include <array>
#include <vector>

// A back end gives the operator loops and memory, but no formula. The number type T selects it: a
// float or a double selects the plain back end, a pack the SIMD one, and a traced number a device.

namespace hamlet::detail {

template <Floating S>
class DeviceGrid;

/// What runs a back end's loops: a number of threads, or a device.
template <Real T>
using Workers =
    std::conditional_t<OnDevice<T>, std::shared_ptr<DeviceGrid<Element<T>>>, std::size_t>;

/// What a back end is told of the scaling. A device applies the rule itself, since the processor
/// may not know the range of φ yet.
template <Real T>
using ScalingFor = std::conditional_t<OnDevice<T>, ScalingRule, Scaling>;

/// Loops over all the nodes that a process stores. `each(visit)` calls `visit(place)`, and
/// `each(axis, visit)` gives each place its index along an axis too. `each(field, axis, visit)`
/// calls `visit(place, five_points)`. Within a loop, `note(place, value)` widens the range that
/// `take_range()` returns, and passes over NaN. `HostFields` lists the rest of its members.
template <Real T>
class NodeLoops;

inline constexpr std::size_t most_columns = 16;

/// Passes several fields to a function as `Column`s, for each line along one axis. The lines run
/// through the holes of an embedded domain. In `run(inputs, outputs, work)`, column k is loaded
/// from `inputs[k]`, unless that is null, and is stored in `outputs[k]`. A column that is never
/// written stays zero.
template <Real T>
class LineLoops;

/// A scheme's derivative, in the form in which a back end runs it. `on_cells(cells, kernel,
/// scaling)` applies a classical one to `CellRows`.
template <Real T>
struct Derivative;

/// The nodes that one T holds, which follow each other in storage.
template <Real T>
struct NodePlace {
    using S = Element<T>;

    std::size_t node;
    std::size_t count = 1; ///< The nodes that are left in the row. Spare lanes repeat the last.
    std::size_t thread = 0;
    std::size_t index = 0;   ///< The first node's index along the axis of the loop.
    bool runs_along = false; ///< Whether the other lanes follow it along that axis.

    HAMLET_INLINE T operator[](const S* field) const { return read<T>(field + node, count); }
    HAMLET_INLINE void set(S* field, const T& value) const { put(field + node, value, count); }

    /// Reads a table that has an entry for each node of the axis.
    [[nodiscard]] HAMLET_INLINE T along(const std::vector<S>& table) const {
        return runs_along ? read<T>(&table[index], count) : T(table[index]);
    }
};

/// A field from two nodes below to two nodes above. It is NaN past a bounded end, and outside an
/// embedded domain.
template <Real T>
using FivePoints = std::array<T, 5>;

/// Rows of equal cells that lie side by side in memory. They are read and written in whole packs.
template <Floating S>
struct CellRows {
    std::array<const S*, 6> nodes; ///< The stencil of the first cell.
    S* from_right;                 ///< Takes the slope at each cell's low end.
    S* from_left;                  ///< Takes the slope at each cell's high end.
    std::size_t count;             ///< The cells in a row.
    std::size_t rows = 1;
    std::size_t node_pitch = 0; ///< The stride between rows of nodes.
    std::size_t slope_pitch = 0;
};

/// The slopes on some rows along the last axis. They are valid only during the call that gets them.
template <Floating S>
struct SweptRows {
    LineGroup rows;
    std::size_t first; ///< The index of their first node along that axis.
    std::size_t count; ///< The nodes in each.
    std::array<S*, 2> slopes;
    std::size_t pitch; ///< The stride between rows.
};

/// Applies a derivative along all the lines of one axis.
template <Real T>
class Sweeps : public Interface {
public:
    using S = Element<T>;
    using Take = FunctionRef<void(const SweptRows<S>&, std::size_t thread)>;

    /// Fills both sides of a slope, or one second derivative, at every node.
    virtual void store(const S* phi, const ScalingFor<T>& scaling, std::array<S*, 2> outputs) = 0;

    /// Sweeps along the last axis, and passes rows to `take` while they are in cache. Returns false
    /// if the back end cannot do so.
    virtual bool stream(const S* /*phi*/, const ScalingFor<T>& /*scaling*/, Take /*take*/) {
        return false;
    }
};

/// Takes each row of a pass over the grid, with the number of the thread that calls it.
template <Real T>
struct RowSink {
    const RowUpdate<T>& update;
    const RowInputs<Element<T>>& inputs;
    Extremes<T>* extremes; ///< One for each thread.

    void operator()(const Row<Element<T>>& row, std::size_t thread) const {
        update.advance(inputs, row, extremes[thread]);
    }
};

/// Visits every row of the domain once, and finds the slopes that are not stored on the way.
template <Real T>
class Traversal : public Interface {
public:
    virtual void visit_rows(const Element<T>* phi, const RowSink<T>& sink) = 0;
};

template <Real T>
class GridDerivatives;

/// How a back end goes through the grid in a stage. By default it stores every slope, then the
/// rate, and then combines the stage.
template <Real T>
struct Schedule {
    AxisSet stored;             ///< The axes whose slopes are stored before any row is visited.
    AxisSet swept = stored;     ///< The axes that need `Sweeps`.
    AxisSet buffered = stored;  ///< The axes whose slopes may have to be stored in some step.
    bool fuses = false;         ///< Whether a row is combined as soon as its rate is known.
    bool works_in_place = true; ///< Whether no row is written before its neighbours are read.
    bool may_rest = false;      ///< Whether the traversal skips parts that have stopped changing.
    /// Makes the traversal, or is null if every slope is stored. The constraint may be null.
    Owned<Traversal<T>> (*traversal)(GridDerivatives<T>&, const RowConstraint<T>*) = nullptr;
};

/// A scheme as a back end runs it. The functions are those for the problem's kind of grid, so that
/// a header-only program compiles no others.
template <Real T>
struct CompiledScheme {
    SchemeParameters parameters;
    Derivative<T> slope;
    /// WENO5 if the scheme `tends_to_weno5`, and otherwise the scheme's own slope.
    Derivative<T> narrow_slope;
    Derivative<T> second_derivative; ///< The D_0 series. It is empty unless H can take it.

    AxisLines (*lines)(const Mesh&, std::size_t axis, const QuadratureSource&, bool mapped,
                       bool carry_waves);
    /// Makes the sweeps along one axis. The lines and the derivative must outlive them.
    Owned<Sweeps<T>> (*sweeps)(const Mesh&, const AxisLines&, const Derivative<T>&, Workers<T>);
    Schedule<T> (*schedule)(const Mesh&, const OperatorPlan&, const Dependence&,
                            const SchemeParameters&);
};

} // namespace hamlet::detail
