"""The parts of the library that no equation changes, as units to compile once.

Nothing here decides what a solve does. A part that is left out is only compiled with the equation.
"""

from ._build import Unit
from ._domain import Domain, Layout
from ._program import Instances
from ._schemes import Scheme, kernel, weno5
from ._source import Uses


def _definitions(*headers: str) -> Unit:
    """Of the functions in these headers that are declared HAMLET_ONCE."""
    includes = "".join(f"#include <hamlet/{header}.hpp>\n" for header in headers)
    return Unit(f"#define HAMLET_DEFINITIONS 1\n{includes}", is_engine=True, has_prelude=False)


FILES = _definitions("io/load", "io/series")
MASKS = _definitions("level_set/mask")
PATHS = _definitions("control/guide", "steady/ray")
SWEEPING = _definitions("steady/medium", "steady/sweeping")
POLICY_ITERATION = Unit(
    _definitions("steady/policy_iteration", "steady/eigen_solver").source
    + "template std::vector<double> hamlet::detail::solve_with_eigen<double>(SparseSystem&);\n",
    is_engine=True,
    has_prelude=False,
)
APPLY = Instances(("HAMLET_APPLY({})",), "hamlet/solver/analysis/apply.hpp")


def marching(domain: Domain) -> list[Instances]:
    """For a stationary problem."""
    line = f"HAMLET_MARCHING({{}}, {domain.dimension})"
    return [Instances((line,), "hamlet/steady/set_up.hpp")] if domain.dimension <= 3 else []


def evolution(
    domain: Domain,
    scheme: Scheme | None,
    uses: Uses,
    *,
    is_single: bool,
    is_constrained: bool,
    is_banded: bool,
) -> list[Instances]:
    """For a solve in time, with the longest to compile first."""
    scheme = scheme or kernel(3)
    pack = "PackOf<float>" if is_single else "Pack"
    axes, layout = domain.dimension, domain._layout

    def part(macro: str, *arguments: object) -> str:
        return f"HAMLET_{macro}({{}}, {', '.join(map(str, (pack, *arguments)))})"

    if layout == Layout.UNIFORM:
        grading = "Grading::none"
    elif axes == 1 and layout != Layout.EMBEDDED:
        grading = "Grading::on_one_line"
    else:
        grading = "Grading::along_lines"
    lines = f"HAMLET_LINES({{}}, {'false' if layout == Layout.UNIFORM or is_banded else 'true'})"
    parts: list[tuple[str, ...]] = [(part("INTEGRATOR"),)]
    # WENO5 stands in for a kernel that must have no width.
    for each in (weno5(),) if is_banded and not scheme._is_classical else (scheme, weno5()):
        derivative = part("DERIVATIVE", grading, f"PassesOf<{each._type()}>")
        parts.append((derivative, f"HAMLET_PARAMETERS({{}}, {each._type()})"))
    if is_banded:
        parts += [(part("BAND", axes), part("OPEN_ENDS", axes), lines)] if axes <= 3 else []
        return list(map(Instances, parts))

    ends = [part("OPEN_ENDS" if layout == Layout.UNIFORM else "DATA_CONDITIONS", axes), lines]
    if layout == Layout.CURVILINEAR:
        ends.append(part("LINEAR_PART", axes))
    kind = "segment" if layout == Layout.EMBEDDED else "single_line" if axes == 1 else "line"
    parts += [tuple(ends), (part("SWEEPS", "Sweeps", f"make_{kind}_sweeps"),)]
    is_second_order = Uses.SECOND_ORDER in uses
    is_placed = Uses.PLACE in uses
    if is_second_order:
        parts.append((part("DAMPED_RATE"),))
        parts.append((part("DERIVATIVE", grading, "DiffusionPasses"),))
    if layout != Layout.CURVILINEAR and (scheme._is_classical or is_second_order):
        kind = "segment_differences" if layout == Layout.EMBEDDED else "difference_traversal"
        parts.append((part("DIFFERENCES", f"make_{kind}"),))
    if is_placed or is_constrained:
        parts.append((part("REACH_LIMIT"),))
    if (is_placed or layout == Layout.CURVILINEAR) and not (
        scheme._is_classical or is_second_order
    ):
        parts.append((part("LOCAL_WIDTHS"),))
    return list(map(Instances, parts))
