#pragma once

#include <hamlet/scheme/weights/classical.hpp>
#include <hamlet/scheme/weights/published.hpp>
#include <hamlet/solver/analysis/apply.hpp>
#include <hamlet/solver/analysis/inspect.hpp>
#include <hamlet/solver/instances.hpp>

// The templates that the library hamlet::compiled holds. Each list is declared `extern` here, and
// instantiated in src/. Whatever is on no list is compiled in the program that needs it.
namespace hamlet::detail {

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are keywords and types.
#define HAMLET_RUNS(Template, P)                                                                   \
    HAMLET_INTEGRATOR(Template, P);                                                                \
    HAMLET_SWEEPS(Template, P, Sweeps, make_line_sweeps);                                          \
    HAMLET_SWEEPS(Template, P, Sweeps, make_single_line_sweeps);                                   \
    HAMLET_DIFFERENCES(Template, P, make_difference_traversal);                                    \
    Template Inspection inspect_stage(TimeIntegrator<P>&,                                          \
                                      FunctionRef<Owned<RowUpdate<P>>(std::size_t)>,               \
                                      FunctionRef<Derivative<P>(std::size_t)>)

#define HAMLET_GEOMETRY(Template, D)                                                               \
    HAMLET_DATA_CONDITIONS(Template, Pack, D);                                                     \
    HAMLET_LINEAR_PART(Template, Pack, D)

#define HAMLET_OPTIONAL_PARTS(Template)                                                            \
    HAMLET_DAMPED_RATE(Template, Pack);                                                            \
    HAMLET_LOCAL_WIDTHS(Template, Pack);                                                           \
    HAMLET_BAND(Template, Pack, 2);                                                                \
    HAMLET_BAND(Template, Pack, 3);                                                                \
    HAMLET_REACH_LIMIT(Template, Pack)

#define HAMLET_PASSES(Template, P, Passes, Cells)                                                  \
    Template void run_pass<Passes>(const void*, std::size_t, const Bundle<P>&,                     \
                                   const PassInputs<Cells>&)

#define HAMLET_ON_ALL_CELLS(Template, Passes)                                                      \
    HAMLET_PASSES(Template, Pack, Passes, EvenCells);                                              \
    HAMLET_PASSES(Template, Pack, Passes, GradedCells);                                            \
    HAMLET_PASSES(Template, Pack, Passes, LaneCells<Pack>)

#define HAMLET_ON_ROWS(Template, P, Passes)                                                        \
    Template void run_on_cells<Passes, P>(const void*, const CellRows<Element<P>>&,                \
                                          const AxisKernel&, const Scaling&)

#define HAMLET_ON_GRADED_ROWS(Template, Passes, T)                                                 \
    Template void run_on_graded_cells<Passes, Pack>(const void*, const CellRows<double>&,          \
                                                    const GradedCell<T>*, const GradedCell<T>*,    \
                                                    double, const Scaling&)

// One list for each source in src/.
#define HAMLET_ENGINE(Template)                                                                    \
    HAMLET_RUNS(Template, Pack);                                                                   \
    HAMLET_SWEEPS(Template, Pack, Sweeps, make_segment_sweeps);                                    \
    HAMLET_DIFFERENCES(Template, Pack, make_segment_differences);                                  \
    HAMLET_SWEEPS(Template, Pack, CutSweeps, make_block_sweeps);                                   \
    Template Owned<Halo<Pack>> make_block_halo(const Mesh&);                                       \
    HAMLET_LINES(Template, false);                                                                 \
    HAMLET_LINES(Template, true);                                                                  \
    HAMLET_APPLY(Template);                                                                        \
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
    HAMLET_RUNS(Template, PackOf<float>);                                                          \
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
