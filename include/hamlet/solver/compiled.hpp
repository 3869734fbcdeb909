#pragma once

#include <hamlet/engine/assemble.hpp>
#include <hamlet/scheme/weights/classical.hpp>
#include <hamlet/scheme/weights/published.hpp>
#include <hamlet/solver/analysis/apply.hpp>
#include <hamlet/solver/analysis/inspect.hpp>
#include <hamlet/solver/solve.hpp>

// The templates that the library hamlet::compiled holds. Each list is declared `extern` here, and
// instantiated in src/. Whatever is on no list is compiled in the program that needs it.
namespace hamlet::detail {

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are keywords and types.
#define HAMLET_INTEGRATOR(Template, P)                                                             \
    Template class SpatialOperator<P>;                                                             \
    Template class TimeIntegrator<P>;                                                              \
    Template class Tables<P>;                                                                      \
    Template Owned<TimeIntegrator<P>> set_up(Problem<P>&&);                                        \
    Template Solution run_to_end(TimeIntegrator<P>&, FunctionRef<std::optional<double>()>);        \
    Template Inspection inspect_stage(TimeIntegrator<P>&,                                          \
                                      FunctionRef<Owned<RowUpdate<P>>(std::size_t)>,               \
                                      FunctionRef<Derivative<P>(std::size_t)>)

#define HAMLET_SWEEPS(Template, P, Made, make)                                                     \
    Template Owned<Made<P>> make(const Mesh&, const AxisLines&, const Derivative<P>&, std::size_t)

#define HAMLET_TRAVERSALS(Template, P)                                                             \
    HAMLET_SWEEPS(Template, P, Sweeps, make_line_sweeps);                                          \
    HAMLET_SWEEPS(Template, P, Sweeps, make_single_line_sweeps);                                   \
    Template Owned<Traversal<P>> make_difference_traversal(GridDerivatives<P>&,                    \
                                                           MakeSweeps<P, CutSweeps<P>>)

#define HAMLET_OPEN_ENDS(Template, P, D)                                                           \
    Template Owned<BoundaryConditions<P>> make_open_ends<P, D>(const BoundaryContext<P>&)

#define HAMLET_GEOMETRY(Template, D)                                                               \
    Template Owned<BoundaryConditions<Pack>> make_data_conditions<Pack, D>(                        \
        const BoundaryContext<Pack>&);                                                             \
    Template Owned<LinearPart<Pack>> make_linear_part<Pack, D>(const Mesh&, std::size_t)

#define HAMLET_OPTIONAL_PARTS(Template)                                                            \
    Template Owned<SecondOrderTerms<Pack>> make_damped_rate(const SecondOrderContext<Pack>&);      \
    Template Owned<LocalWidths<Pack>> make_local_widths(GridDerivatives<Pack>&,                    \
                                                        const Packs<Pack>&);                       \
    HAMLET_BAND(Template, 2);                                                                      \
    HAMLET_BAND(Template, 3);                                                                      \
    Template Owned<ReachLimit<Pack>> make_reach_limit(const LimitContext<Pack>&)

#define HAMLET_PASSES(Template, P, Passes, Cells)                                                  \
    Template void run_pass<Passes>(const void*, std::size_t, const Bundle<P>&,                     \
                                   const PassInputs<Cells>&)

#define HAMLET_ON_ALL_CELLS(Template, Passes)                                                      \
    HAMLET_PASSES(Template, Pack, Passes, EvenCells);                                              \
    HAMLET_PASSES(Template, Pack, Passes, GradedCells);                                            \
    HAMLET_PASSES(Template, Pack, Passes, LaneCells<Pack>)

#define HAMLET_ON_ROWS(Template, P, Passes)                                                        \
    Template void run_on_cells<Passes, P>(const void*, const std::array<const Element<P>*, 6>&,    \
                                          std::size_t, const AxisKernel&, const Scaling&,          \
                                          Element<P>*, Element<P>*)

#define HAMLET_ON_GRADED_ROWS(Template, Passes, T)                                                 \
    Template void run_on_graded_cells<Passes, Pack>(                                               \
        const void*, const std::array<const double*, 6>&, std::size_t, const GradedCell<T>*,       \
        const GradedCell<T>*, double, const Scaling&, double*, double*)

#define HAMLET_BAND(Template, D)                                                                   \
    Template Owned<Band<Pack>> make_narrow_band<Pack, D>(const BandContext<Pack>&)

// One list for each source in src/.
#define HAMLET_ENGINE(Template)                                                                    \
    HAMLET_INTEGRATOR(Template, Pack);                                                             \
    HAMLET_TRAVERSALS(Template, Pack);                                                             \
    HAMLET_SWEEPS(Template, Pack, Sweeps, make_segment_sweeps);                                    \
    HAMLET_SWEEPS(Template, Pack, CutSweeps, make_block_sweeps);                                   \
    Template Owned<Halo<Pack>> make_block_halo(const Mesh&);                                       \
    Template AxisLines lines_along<false>(const Mesh&, std::size_t, const QuadratureSource&, bool, \
                                          bool);                                                   \
    Template AxisLines lines_along<true>(const Mesh&, std::size_t, const QuadratureSource&, bool,  \
                                         bool);                                                    \
    Template Solution apply_derivative(const Derivative<Pack>&, const Solution&, double,           \
                                       std::size_t);                                               \
    Template void sample_into(std::span<double>, NodeValue, const Mesh&, double)

#define HAMLET_BOUNDARIES(Template)                                                                \
    HAMLET_OPEN_ENDS(Template, Pack, 1);                                                           \
    HAMLET_OPEN_ENDS(Template, Pack, 2);                                                           \
    HAMLET_OPEN_ENDS(Template, Pack, 3);                                                           \
    HAMLET_GEOMETRY(Template, 1);                                                                  \
    HAMLET_GEOMETRY(Template, 2);                                                                  \
    HAMLET_GEOMETRY(Template, 3)

#define HAMLET_SCHEMES(Template)                                                                   \
    HAMLET_ON_ALL_CELLS(Template, PassesOf<decltype(kernel<1>())>);                                \
    HAMLET_ON_ALL_CELLS(Template, PassesOf<decltype(kernel<2>())>);                                \
    HAMLET_ON_ALL_CELLS(Template, PassesOf<decltype(kernel<3>())>);                                \
    HAMLET_ON_ALL_CELLS(Template, PassesOf<decltype(weno5())>);                                    \
    HAMLET_ON_ALL_CELLS(Template, DiffusionPasses);                                                \
    HAMLET_PASSES(Template, Pack, PassesOf<decltype(earlier_scheme())>, EvenCells);                \
    HAMLET_ON_GRADED_ROWS(Template, PassesOf<decltype(weno5())>, double);                          \
    HAMLET_ON_GRADED_ROWS(Template, PassesOf<decltype(weno5())>, Pack);                            \
    HAMLET_ON_ROWS(Template, Pack, PassesOf<decltype(weno5())>)

#define HAMLET_SINGLE_PRECISION(Template)                                                          \
    HAMLET_INTEGRATOR(Template, PackOf<float>);                                                    \
    HAMLET_TRAVERSALS(Template, PackOf<float>);                                                    \
    HAMLET_OPEN_ENDS(Template, PackOf<float>, 1);                                                  \
    HAMLET_OPEN_ENDS(Template, PackOf<float>, 2);                                                  \
    HAMLET_OPEN_ENDS(Template, PackOf<float>, 3);                                                  \
    HAMLET_PASSES(Template, PackOf<float>, PassesOf<decltype(kernel<3>())>, EvenCells);            \
    HAMLET_PASSES(Template, PackOf<float>, PassesOf<decltype(weno5())>, EvenCells);                \
    HAMLET_ON_ROWS(Template, PackOf<float>, PassesOf<decltype(weno5())>)
// NOLINTEND(bugprone-macro-parentheses)

HAMLET_ENGINE(extern template);
HAMLET_BOUNDARIES(extern template);
HAMLET_OPTIONAL_PARTS(extern template);
HAMLET_SCHEMES(extern template);
HAMLET_SINGLE_PRECISION(extern template);

/// The library defines this for its own instruction set alone, and every source that uses the
/// library calls it. So a mixture, whose packs would differ in size, does not link.
template <class InstructionSet>
bool library_was_compiled_for();

static const bool instruction_sets_agree = library_was_compiled_for<xsimd::default_arch>();

} // namespace hamlet::detail
