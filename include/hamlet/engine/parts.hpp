#pragma once

#include <hamlet/engine/boundary/point.hpp>
#include <hamlet/engine/derivative/derivative.hpp>
#include <hamlet/engine/lines/axis_lines.hpp>
#include <hamlet/engine/traversal/packs.hpp>
#include <hamlet/equation/dependence.hpp>
#include <hamlet/equation/handle.hpp>
#include <hamlet/numeric/archive.hpp>
#include <hamlet/numeric/interface.hpp>

// The interfaces of the engine's parts. A part is a template on its pack P, which puts the
// precision and the instruction set into its symbols.
namespace hamlet::detail {

/// The slopes on some rows along the last axis, which last until the call that is given them
/// returns.
template <Floating S>
struct SweptRows {
    LineGroup rows;
    std::size_t first; ///< Their first node along that axis,
    std::size_t count; ///< and how many they have.
    std::array<S*, 2> slopes;
    std::size_t pitch; ///< From one row to the next.
};

/// Applies a derivative along all the lines of one axis.
template <Packed P>
class Sweeps : public Interface {
public:
    using S = Element<P>;
    using Take = FunctionRef<void(const SweptRows<S>&, std::size_t thread)>;

    /// Fills each of the derivative's `outputs` at every node.
    virtual void store(const S* phi, const Scaling& scaling, std::array<S*, 2> outputs) = 0;

    /// Along the last axis, hands rows to `take` while they are in cache. Says whether it could.
    virtual bool stream(const S* /*phi*/, const Scaling& /*scaling*/, Take /*take*/) {
        return false;
    }
};

/// The same for an axis that is cut between ranks.
template <Packed P>
class CutSweeps : public Sweeps<P> {
public:
    using Keep = FunctionRef<void(Column<P> phi, std::size_t nodes, LineGroup lines)>;

    /// Differentiates nothing, but shows `keep` the ghosts of `scale` times φ on each bundle.
    virtual void find_ghosts(const Element<P>* phi, double scale, Keep keep) = 0;
};

/// Makes the sweeps of a derivative along some lines. Both must stay where they are.
template <Packed P, class Made = Sweeps<P>>
using MakeSweeps = Owned<Made> (*)(const Mesh&, const AxisLines&, const Derivative<P>&,
                                   std::size_t threads);

/// What takes each row of a stage, with the number of the thread that calls it.
template <Packed P>
struct RowSink {
    const RowUpdate<P>& update;
    const StageInputs<Element<P>>& inputs;
    Extremes<P>* met; ///< One for each thread.

    void operator()(const Row<Element<P>>& row, std::size_t thread) const {
        update.advance(inputs, row, met[thread]);
    }
};

template <Packed P>
class GridDerivatives;

/// Visits every row of the domain once, with the derivatives there. It computes those that are not
/// stored.
template <Packed P>
class Traversal : public Interface {
public:
    virtual void visit_rows(const Element<P>* phi, const RowSink<P>& sink) = 0;
};

/// The share of a scheme's limit on the CFL number that H may take in a narrow band. The rest keeps
/// φ a distance.
inline constexpr double band_share = 0.5;

/// No limit counts for more than this, so that a front crosses under a cell in a step.
inline constexpr double most_band_cfl = 1.5;

/// Visits only the rows near the zero level, and keeps φ a distance there.
template <Packed P>
class Band : public Traversal<P> {
public:
    using S = Element<P>;

    /// Finds the band, and makes φ the distance unless it `is_distance`. The `others` are the
    /// stepper's arrays, which get the same values.
    virtual void begin(S* phi, std::span<S* const> others, bool is_distance) = 0;

    /// Moves it after the front, once a step stands.
    virtual void follow(const S* phi, std::span<S* const> others) = 0;

    /// The length of the step whose stages come next.
    virtual void set_step(double step) = 0;

    /// Where each stage leaves the curvature for the update, or null.
    [[nodiscard]] virtual const S* curvature() const = 0;

    [[nodiscard]] virtual double half_width() const = 0;
};

/// What a band works on. All of it must stay where it is.
template <Packed P>
struct BandContext {
    GridDerivatives<P>& derivatives;
    RowConstraint<P>* constraint; ///< Null if there are no bounds.
};

/// Turns the conditions on a domain's boundary into the `LineEnds` of its lines.
template <Packed P>
class BoundaryConditions : public Interface {
public:
    using S = Element<P>;

    /// Finds at which outflow ends waves come in, in the state from which a step starts.
    virtual void survey(const S* phi, double time, double step, const Rates& assumed) = 0;

    /// Samples the data over a step, and decides what it does at each point.
    virtual void begin_step(const S* /*phi*/, double /*time*/, double /*step*/,
                            const Rates& /*allowed*/) {}

    /// Closes the lines for the slopes of φ less a linear part with this gradient. Returns how much
    /// the boundary makes φ differ across a cell, which a flat φ does not show yet.
    virtual double close_slopes(const Stage<S>& /*stage*/, const PerAxis<double>& /*linear_part*/) {
        return 0;
    }

    /// Closes them for second derivatives, given both sides of each slope at every node.
    virtual void close_second_derivatives(const Stage<S>& /*stage*/,
                                          const PerAxis<std::array<S*, 2>>& /*slopes*/) {}

    /// Gives the output its Dirichlet values on the faces, and returns the range of those.
    virtual interval pin(const Stage<S>& /*stage*/) { return nothing<double>(); }

    /// Those that have data or lie on a geometry, in the order of their axes, ends and lines.
    [[nodiscard]] virtual std::span<const BoundaryPoint> points() const { return {}; }

    /// Whether anything comes in through this process's part of the boundary in the present step,
    /// however slowly.
    [[nodiscard]] virtual bool lets_waves_in() const = 0;

    virtual void transfer(Archive& /*archive*/) {}
};

template <Packed P>
class Halo;

/// What boundary conditions work on. All of it must stay where it is.
template <Packed P>
struct BoundaryContext {
    const Mesh& mesh;
    const AnyHamiltonian& hamiltonian;
    std::span<AxisLines> slope_lines;
    std::span<AxisLines> second_lines; ///< Empty without the D_0 series.
    AxisSet slopes;                    ///< The axes along which they are taken,
    AxisSet diffusing;                 ///< and along which φ diffuses.
    Halo<P>& halo;
    std::size_t threads;
};

/// A linear function that is taken out of φ before it is swept, and differentiated exactly.
template <Packed P>
class LinearPart : public Interface {
public:
    /// Fits it, and returns what is left of φ.
    virtual const Element<P>* take_from(const Element<P>* phi, PerAxis<double>& gradient) = 0;

    /// Adds its slope along an axis to both sides of that of the rest.
    virtual void restore(std::size_t axis, std::array<Element<P>*, 2> slopes) const = 0;
};

/// What the terms of second order work on. All of it must stay where it is.
template <Packed P>
struct SecondOrderContext {
    Packs<P>& packs;
    const Dependence& h;
    AxisSet slopes;
    AxisSet diffusing;
    std::span<const BoundaryPoint> points;
    Stages stages;
    bool is_constrained;
};

/// Stands on both sides of the update, for an H of second order.
template <Packed P>
class SecondOrderTerms : public Interface {
public:
    using S = Element<P>;

    /// What the update is to read,
    [[nodiscard]] virtual const SecondDerivatives<S>& fields() const = 0;

    /// and to write.
    [[nodiscard]] virtual const Linearisation<S>& linearisation() const = 0;

    /// Fills the `fields`, and returns the stage that the update must run.
    virtual Stage<S> differentiate(const Stage<S>& stage) = 0;

    /// After that, writes the output of the true stage, which belongs to a `step`. `constrain`
    /// holds any field within the bounds on φ.
    virtual void advance(const Stage<S>& stage, double step, FunctionRef<void(S*)> constrain,
                         StageReport& report) = 0;
};

template <Packed P>
class SpeedField;

/// Makes the kernel as wide at each node as the speed there needs.
template <Packed P>
class LocalWidths : public Interface {
public:
    /// Whether a step is long enough to gain by it, if the kernels are fitted to these speeds.
    [[nodiscard]] virtual bool is_long(double step, const PerAxis<double>& allowed) const = 0;

    /// For such a step. Returns the axes that it takes over.
    virtual AxisSet begin_step(const SpeedField<P>& speeds, double step,
                               const PerAxis<double>& allowed) = 0;

    /// Stores both sides of the slope along one of those.
    virtual void store_slopes(const Element<P>* phi, std::size_t axis) = 0;
};

/// A step that has been taken, for the limits that the maximum principle sets.
template <Floating S>
struct TakenStep {
    const S* before;
    S* after;
    double time; ///< At its start,
    double end;  ///< and at its end.
    double length;
    double diffusion_rate; ///< As its stages reported it.
};

/// The faces beyond which φ may be lower than in the domain, and those beyond which it may be
/// higher. Each has the bit 2 axis + end.
struct Exposure {
    std::uint32_t lower = 0;
    std::uint32_t higher = 0;

    /// Where slopes can turn, what lies beyond one face can come in through any.
    [[nodiscard]] Exposure on_all_faces() const {
        return {lower == 0 ? 0 : ~0U, higher == 0 ? 0 : ~0U};
    }
};

template <Packed P>
struct LimitContext;

/// Keeps each node within the values that can reach it in a step.
template <Packed P>
class ReachLimit : public Interface {
public:
    /// `speeds` is null unless there are walls. `rest` is H's range where φ is flat. If it
    /// `is_strict`, smooth extrema get no room.
    virtual void apply(const TakenStep<Element<P>>& step, const SpeedField<P>* speeds,
                       const interval& rest, Exposure exposure, bool is_strict) = 0;
};

/// Makes each part. The entry points fill in only those that the types of a problem can need, so a
/// header-only program compiles no others.
template <Packed P>
struct Parts {
    AxisLines (*lines)(const Mesh&, std::size_t axis, const QuadratureSource&, bool mapped,
                       bool carry_waves) = nullptr;
    MakeSweeps<P> sweeps = nullptr;
    MakeSweeps<P, CutSweeps<P>> cut_sweeps = nullptr;
    /// That for a classical scheme which stores no slope.
    Owned<Traversal<P>> (*differences)(GridDerivatives<P>&, MakeSweeps<P, CutSweeps<P>>,
                                       const RowConstraint<P>*) = nullptr;
    Owned<Band<P>> (*band)(const BandContext<P>&) = nullptr;
    Owned<BoundaryConditions<P>> (*boundary)(const BoundaryContext<P>&) = nullptr;
    Owned<Halo<P>> (*block_halo)(const Mesh&) = nullptr;
    Owned<LinearPart<P>> (*linear_part)(const Mesh&, std::size_t threads) = nullptr;
    Owned<SecondOrderTerms<P>> (*second_order)(const SecondOrderContext<P>&) = nullptr;
    Owned<LocalWidths<P>> (*local_widths)(GridDerivatives<P>&, const Packs<P>&) = nullptr;
    Owned<ReachLimit<P>> (*reach_limit)(const LimitContext<P>&) = nullptr;
};

/// A scheme as the engine runs it.
template <Packed P>
struct CompiledScheme {
    SchemeParameters parameters;
    Derivative<P> slope;
    /// What stands for that where the kernel must have no width. It is WENO5 if the parameters say
    /// so, and otherwise the same.
    Derivative<P> narrow_slope;
    Derivative<P> second_derivative; ///< The D_0 series. It has no passes unless H can take it.
    Parts<P> parts;
};

} // namespace hamlet::detail
