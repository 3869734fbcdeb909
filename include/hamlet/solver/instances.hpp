#pragma once

#include <hamlet/engine/assemble.hpp>
#include <hamlet/solver/solve.hpp>

// The templates that no equation changes, in groups that can be compiled once. `Template` is
// `template` where a group is compiled, and `extern template` where it is used. P is the pack, and
// D the number of axes.

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are keywords and types.
#define HAMLET_INTEGRATOR(Template, P)                                                             \
    Template class SpatialOperator<P>;                                                             \
    Template class TimeIntegrator<P>;                                                              \
    Template class Tables<P>;                                                                      \
    Template Owned<TimeIntegrator<P>> set_up(Problem<P>&&);                                        \
    Template Solution run_to_end(TimeIntegrator<P>&, FunctionRef<std::optional<double>()>)

#define HAMLET_LINES(Template, CanBeGraded)                                                        \
    Template AxisLines lines_along<CanBeGraded>(const Mesh&, std::size_t, const QuadratureSource&, \
                                                bool, bool)

#define HAMLET_DERIVATIVE(Template, P, G, Passes)                                                  \
    Template Derivative<P> compile_derivative<P, G>(const Passes&)

#define HAMLET_PARAMETERS(Template, Scheme) Template SchemeParameters parameters_of(const Scheme&)

#define HAMLET_SWEEPS(Template, P, Made, make)                                                     \
    Template Owned<Made<P>> make(const Mesh&, const AxisLines&, const Derivative<P>&, std::size_t)

#define HAMLET_DIFFERENCES(Template, P, make)                                                      \
    Template Owned<Traversal<P>> make(GridDerivatives<P>&, MakeSweeps<P, CutSweeps<P>>,            \
                                      const RowConstraint<P>*)

#define HAMLET_OPEN_ENDS(Template, P, D)                                                           \
    Template Owned<BoundaryConditions<P>> make_open_ends<P, D>(const BoundaryContext<P>&)

#define HAMLET_DATA_CONDITIONS(Template, P, D)                                                     \
    Template Owned<BoundaryConditions<P>> make_data_conditions<P, D>(const BoundaryContext<P>&)

#define HAMLET_LINEAR_PART(Template, P, D)                                                         \
    Template Owned<LinearPart<P>> make_linear_part<P, D>(const Mesh&, std::size_t)

#define HAMLET_DAMPED_RATE(Template, P)                                                            \
    Template Owned<SecondOrderTerms<P>> make_damped_rate(const SecondOrderContext<P>&)

#define HAMLET_LOCAL_WIDTHS(Template, P)                                                           \
    Template Owned<LocalWidths<P>> make_local_widths(GridDerivatives<P>&, const Packs<P>&)

#define HAMLET_REACH_LIMIT(Template, P)                                                            \
    Template Owned<ReachLimit<P>> make_reach_limit(const LimitContext<P>&)

#define HAMLET_BAND(Template, P, D)                                                                \
    Template Owned<Band<P>> make_narrow_band<P, D>(const BandContext<P>&)

#define HAMLET_APPLY(Template)                                                                     \
    Template Solution apply_derivative(const Derivative<Pack>&, const Solution&, double,           \
                                       std::size_t)
// NOLINTEND(bugprone-macro-parentheses)
