"""The motion of fronts, their arrival times, and what can be measured of a zero level."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Unpack

import numpy as np
from numpy.typing import NDArray

from . import _engine
from ._domain import Data, Domain, checked, data_term
from ._expression import Expression, Operand, VectorLike, applied, scalar, vector
from ._options import Options, Settings, source
from ._program import Program
from ._schemes import Scheme
from ._solution import Origin, Solution, solution
from ._source import Floats, Printer, Repeated, Term, Uses, call, real

_MOTION = "hamlet/level_set/motion.hpp"
_ARRIVAL = "hamlet/level_set/arrival.hpp"


def by_velocity(velocity: VectorLike) -> Expression:
    """The term, added to phi_t, that carries a front along."""
    return Expression(*applied("by_velocity", vector(velocity), header=_MOTION))


def by_normal_speed(speed: Operand) -> Expression:
    """The term that moves it outwards, at a speed that may depend on `curvature(phi)`."""
    return Expression(*applied("by_normal_speed", scalar(speed), header=_MOTION))


def by_curvature(rate: Operand = 1) -> Expression:
    """The term that moves it inwards, at `rate` times its curvature."""
    made = applied("by_curvature", scalar(rate), header=_MOTION, uses=Uses.SECOND_ORDER)
    return Expression(*made)


def _origin(speed: Expression, shape: Expression, settings: Settings) -> Origin:
    equation = (by_normal_speed(speed) - 1)._term
    return Origin(settings.obstacles, (equation, source(shape)._term, *settings.obstacles))


def _arrivals(
    function: str,
    speed: Expression,
    start: Term,
    domain: Domain,
    horizon: float,
    settings: Settings,
) -> Program:
    options = settings.terms()
    arguments = speed._term, start, checked(domain)._term(), real(horizon, "the horizon")
    term = call(function, *arguments, *options, header=_ARRIVAL, unit=_engine.SWEEPING)
    engine = _engine.marching(domain)
    if settings.watches() or any(Uses.TIME in option.uses for option in options):
        engine += settings.engine(domain, speed._term.uses, is_constrained=True)
    return Program(term, domain, engine)


def arrival_time(
    speed: Operand,
    source: Operand,
    domain: Domain,
    horizon: float,
    *positional: Scheme,
    **options: Unpack[Options],
) -> Solution:
    """When a front that leaves the shape `source` at this speed comes to each node.

    Nodes that it does not reach in time hold `horizon`.
    """
    settings = Settings(positional, options)
    rate, shape = scalar(speed), scalar(source)
    program = _arrivals("arrival_time", rate, shape._term, domain, horizon, settings)
    wrap = Solution._maker(domain, _origin(rate, shape, settings))
    u: Solution = program.run(wrap, settings.progress)[0]
    return u


def arrival_times(
    speed: Operand,
    sources: Sequence[Operand],
    domain: Domain,
    horizon: float,
    *positional: Scheme,
    **options: Unpack[Options],
) -> list[Solution]:
    """A table for each of many sources. Those that are written alike run side by side."""
    settings = Settings(positional, options)
    rate, shapes = scalar(speed), [scalar(shape) for shape in sources]
    alike: dict[str, list[int]] = {}
    for k, shape in enumerate(shapes):
        alike.setdefault(shape._term.spell(Printer(checked(domain))), []).append(k)
    tables: dict[int, Solution] = {}
    for members in alike.values():
        group = Repeated([shapes[k]._term for k in members])
        program = _arrivals("arrival_times", rate, group, domain, horizon, settings)
        for k, handle in zip(members, program.run(progress=settings.progress), strict=True):
            tables[k] = Solution._maker(domain, _origin(rate, shapes[k], settings))(handle)
    return [tables[k] for k in range(len(shapes))]


@dataclass(frozen=True, eq=False)
class Ray:
    """The way by which a front came to a point."""

    points: Floats
    """One a row, from that point back."""
    arrived: bool
    """Whether it ends at a source."""


def ray(times: Solution, *start: float) -> Ray:
    """The ray from a point back to its source, down a table of times. It keeps out of walls."""
    if not start:
        raise TypeError("ray needs the coordinates of a point")
    arguments = solution(times, "ray")._term(), *(real(c, "a coordinate") for c in start)
    term = call("ray", *arguments, header="glue/level_set.hpp", unit=_engine.PATHS)
    arrived, points = Program(term).run()
    return Ray(points.reshape(-1, len(start)), bool(arrived[0]))


def _made_from(u: Solution, term: Term) -> Solution:
    term = Term("{}", term, header="hamlet/level_set/distance.hpp")
    made: Solution = Program(term, u.domain).run(Solution._maker(u.domain))[0]
    return made


def reinitialise(u: Solution, band: float = np.inf) -> Solution:
    """The signed distance to the zero level of `u`, cut off at `band`."""
    front = solution(u, "reinitialise")._term()
    return _made_from(u, call("reinitialise", front, real(band, "the band")))


def extend(quantity: Data, u: Solution) -> Solution:
    """What `quantity` is at each node's nearest point on the zero level of `u`."""
    given = quantity._term() if isinstance(quantity, Solution) else data_term(quantity)
    return _made_from(u, call("extend", given, solution(u, "extend")._term()))


def _measure(name: str, u: Solution) -> float:
    term = call(name, solution(u, name)._term(), header="hamlet/level_set/measures.hpp")
    return float(Program(term).run()[0][0])


def area(u: Solution) -> float:
    """The area of the set where phi is negative, for two axes."""
    return _measure("area", u)


def perimeter(u: Solution) -> float:
    """The length of the zero level, for two axes."""
    return _measure("perimeter", u)


def volume(u: Solution) -> float:
    """The volume of the set where phi is negative, for three axes."""
    return _measure("volume", u)


def surface_area(u: Solution) -> float:
    """The area of the zero level, for three axes."""
    return _measure("surface_area", u)


@dataclass(frozen=True, eq=False)
class Contour:
    """A zero level, in physical coordinates. Lines and triangles list their points by number."""

    points: Floats
    """One a row."""
    lines: list[NDArray[np.intp]]
    """In 2D, with the negative side on their left. A closed one ends with its first point."""
    triangles: NDArray[np.intp]
    """In 3D, one a row, anticlockwise as seen from the positive side."""


def zero_contour(u: Solution) -> Contour:
    """Polylines for a solution with two axes, and triangles for one with three."""
    term = call("zero_contour", solution(u, "zero_contour")._term(), header="glue/level_set.hpp")
    points, triangles, *lines = Program(term).run()
    return Contour(
        points.reshape(-1, 3)[:, : len(u.shape)],
        [line.astype(np.intp) for line in lines],
        triangles.astype(np.intp).reshape(-1, 3),
    )
