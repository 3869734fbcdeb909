"""What the library makes of an equation and a scheme."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _engine
from ._domain import Domain, any_grid, checked
from ._expression import Equation, Expression
from ._options import Options, Settings
from ._program import Program
from ._schemes import Operator, Scheme, checked_operator, checked_scheme, kernel
from ._solution import Solution, solution
from ._solve import Initial, equation_term, evolve, initial_term
from ._source import Argument, Floats, Term, call, count, floats, literal, real

Complexes: TypeAlias = NDArray[np.complex128]

_ANALYSIS = "hamlet/scheme/analysis/analysis.hpp"


class Explanation(str):
    """Plain text, which a notebook shows as mathematics."""

    latex: str
    """The same as the body of a LaTeX document, with amsmath."""

    def __repr__(self) -> str:
        return str(self)

    def _repr_markdown_(self) -> str:
        text = re.sub(r"\\paragraph\{(.*)\}", r"\n**\1**\n", self.latex)
        text = re.sub(r"^\\\[ (.*) \\\]$", r"\n$$\1$$\n", text, flags=re.MULTILINE)
        return re.sub(r"\\texttt\{\\symbol\{(\d+)\}\}", r"&#\1;", text).lstrip()


def explain(
    equation: Equation | Expression, scheme: Scheme | None = None, axes: int | None = None
) -> Explanation:
    """H, its derivatives and their bounds, and the scheme's sweeps, stages, order and limit.

    Without phi_t, it says which method `steady` takes. `grad` and `laplacian` count as two `axes`
    unless that is given.
    """
    number = 0 if axes is None else literal(axes, "the number of axes", 1, 16)
    arguments = equation_term(equation), checked_scheme(scheme or kernel())._term
    both = (call(f"{name}<{number}>", *arguments) for name in ("explain", "explain_latex"))
    term = Term("{} + '\\0' + {}", *both, header="hamlet/solver/analysis/explain.hpp")
    plain, latex = Program(term, any_grid()).run()[0].split("\0")
    found = Explanation(plain)
    found.latex = latex
    return found


def emit(
    equation: Equation | Expression,
    domain: Domain,
    *positional: Scheme,
    initial: Initial | None = None,
    **options: Unpack[Options],
) -> str:
    """The source of the kernels that a GPU runs in a stage. It needs no device.

    The stage is the first from the `initial` data, which is a smooth wave by default.

    >>> print(emit(phi_t + dx(phi) ** 2 / 2, grid(uniform(-1, 1, 80).periodic()), weno5()))
    """
    settings = Settings(positional, options)
    settings.is_traced = True
    data = [] if initial is None else [initial_term(initial, checked(domain))]
    problem = equation_term(equation), *data, checked(domain)._term()
    term = call("emit", *problem, *settings.terms(), header="hamlet/solver/analysis/emit.hpp")
    source: str = Program(term, domain, settings.engine(domain, problem[0].uses)).run()[0]
    return source


def speed_bounds(equation: Equation | Expression, slopes: Sequence[Sequence[float]]) -> Floats:
    """Bounds on each |dH/dp| while the slopes stay in these ranges, one (low, high) an axis."""
    ranges = [Term("interval{{{}, {}}}", real(lo, "low"), real(hi, "high")) for lo, hi in slopes]
    size = literal(len(ranges), "the number of ranges", 1, 16)
    box = Term(f"std::array{{{{{', '.join(['{}'] * size)}}}}}", *ranges)
    header = "hamlet/expression/speed_bounds.hpp"
    bounds: Floats = Program(
        call("speed_bounds", equation_term(equation), box, header=header)
    ).run()[0]
    return bounds


def _figure(name: str, scheme: Scheme) -> float:
    """One kernel gives them all."""
    names = ["space_order_of", "time_order_of", "order_of", "sweeps_of", "max_beta", "max_cfl"]
    figures = ", ".join(f"double({each}(s))" for each in names)
    pattern = f"[](const auto& s) {{{{ return std::array{{{{{figures}}}}}; }}}}({{}})"
    term = Term(pattern, checked_scheme(scheme)._term, header=_ANALYSIS)
    return float(Program(term).run()[0][names.index(name)])


def space_order_of(scheme: Scheme) -> int:
    """The order of the derivative."""
    return int(_figure("space_order_of", scheme))


def time_order_of(scheme: Scheme) -> int:
    """The order of the stepper, counted up to 4."""
    return int(_figure("time_order_of", scheme))


def order_of(scheme: Scheme) -> int:
    """The order at a fixed CFL number."""
    return int(_figure("order_of", scheme))


def sweeps_of(scheme: Scheme) -> int:
    """The sweeps for one side of one slope."""
    return int(_figure("sweeps_of", scheme))


def max_beta(scheme: Scheme) -> float:
    """The largest beta that is stable at every step, or 0 if there is none."""
    return _figure("max_beta", scheme)


def max_cfl(scheme: Scheme) -> float:
    """The largest stable CFL number: infinite where there is such a beta."""
    return _figure("max_cfl", scheme)


def _response(function: str, omega: ArrayLike, *arguments: Term) -> Complexes:
    omegas = floats(omega, "omega")
    body = call(function, *arguments, Term("omega"), header="glue/analysis.hpp")
    term = Term(
        "responses({}, [&](double omega) {{ return {}; }})", Argument("vector", omegas), body
    )
    parts: Floats = Program(term).run()[0]
    return parts.view(np.complex128).reshape(omegas.shape)[()]


def fourier_symbol(scheme: Scheme, omega: ArrayLike) -> Complexes:
    """What the derivative from the left multiplies exp(i omega x) by. Exactly, that is i omega."""
    return _response("fourier_symbol", omega, checked_scheme(scheme)._term)


def amplification(scheme: Scheme, number: float, omega: ArrayLike) -> Complexes:
    """What a step multiplies that wave by. `number` is beta, or a classical scheme's CFL number."""
    return _response("amplification", omega, checked_scheme(scheme)._term, real(number, "number"))


def apply(operator: Operator, u: Solution, alpha: float, axis: int = 0) -> Solution:
    """An operator applied to `u` along one axis, with `alpha` as the kernel's decay rate."""
    arguments = checked_operator(operator)._term, solution(u, "apply")._term(), real(alpha, "alpha")
    along = count(literal(axis, "an axis", 0, 15), "")
    term = call("hamlet::apply", *arguments, along, header="hamlet/solver/analysis/apply.hpp")
    made: Solution = Program(term, engine=[_engine.APPLY]).run(Solution._maker(u.domain))[0]
    return made


@dataclass(frozen=True)
class SideFields:
    """What a scheme finds from one side along one axis."""

    slope: Solution
    sigma: Solution
    """The filter, or how far a classical rule is trusted."""
    weights: tuple[Solution, ...]
    """Of the three candidates, from the furthest upwind."""


@dataclass(frozen=True)
class AxisFields:
    """What it finds along one axis."""

    left: SideFields
    right: SideFields
    speed: Solution


@dataclass(frozen=True)
class Inspection:
    """The fields of one stage. What the equation or the scheme does not have is NaN."""

    axes: list[AxisFields]
    hamiltonian: Solution
    dissipation: Solution
    step: float


def inspect(
    equation: Equation | Expression,
    initial: Initial,
    domain: Domain,
    final_time: float,
    *positional: Scheme,
    **options: Unpack[Options],
) -> Inspection:
    """The fields of the first stage that `solve` would take."""
    settings = Settings(positional, options)
    settings.is_plain = True  # Only that back end keeps every field.
    step, hamiltonian, dissipation, *rest = evolve(
        "inspect", equation, initial, domain, final_time, settings, "glue/analysis.hpp"
    )
    axes = []
    while rest:
        speed, left, right, rest = rest[0], rest[1:6], rest[6:11], rest[11:]
        sides = (SideFields(side[0], side[1], tuple(side[2:])) for side in (left, right))
        axes.append(AxisFields(next(sides), next(sides), speed))
    return Inspection(axes, hamiltonian, dissipation, float(step[0]))
