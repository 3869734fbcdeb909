"""The motion of fronts, their arrival times, and what can be measured of a zero level."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _engine
from ._domain import Curvilinear, Data, Domain, checked, data_term
from ._errors import error
from ._expression import Equation, Expression, Operand, VectorLike, applied, scalar, vector
from ._options import Options, Settings, source
from ._program import Program
from ._schemes import Scheme
from ._sets import ShapeLike
from ._sets import shape as as_shape
from ._solution import Origin, Solution, points_of, solution
from ._solve import equation_term
from ._source import Argument, Floats, Printer, Repeated, Term, Uses, call, count, real, row

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOTION = "hamlet/level_set/motion.hpp"
_ARRIVAL = "hamlet/level_set/arrival.hpp"
_GLUE = "glue/level_set.hpp"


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
    moves = any(Uses.TIME in option.uses for option in options)
    if settings.watches() or moves or isinstance(domain, Curvilinear):
        engine += settings.engine(domain, speed._term.uses, is_constrained=True)
    return Program(term, domain, engine)


def arrival_time(
    speed: Operand,
    source: ShapeLike,
    domain: Domain,
    horizon: float,
    *positional: Scheme,
    **options: Unpack[Options],
) -> Solution:
    """When a front that leaves the shape `source` at this speed comes to each node.

    Nodes that it does not reach in time hold `horizon`.
    """
    settings = Settings(positional, options)
    rate, shape = scalar(speed), as_shape(source)
    program = _arrivals("arrival_time", rate, shape._term, domain, horizon, settings)
    wrap = Solution._maker(domain, _origin(rate, shape, settings))
    u: Solution = program.run(wrap, settings.progress)[0]
    return u


def arrival_times(
    speed: Operand,
    sources: Sequence[ShapeLike],
    domain: Domain,
    horizon: float,
    *positional: Scheme,
    **options: Unpack[Options],
) -> list[Solution]:
    """A table for each of many sources. Those that are written alike run side by side."""
    settings = Settings(positional, options)
    rate, shapes = scalar(speed), [as_shape(shape) for shape in sources]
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


def rays(
    times: Solution, *starts: ArrayLike, equation: Equation | Expression | None = None
) -> list[Ray]:
    """The rays from many points back to their sources, which run along dF/dp and keep out of walls.

    The points are given as to `times(...)`. Times from a file remember no equation F = 0, and
    without that `equation` their rays run down the gradient.
    """
    axes = len(solution(times, "rays").shape)
    points = points_of(starts, axes)
    if points.shape[-1] != axes:
        raise error(f"this solution takes {axes} coordinates, but got {points.shape[-1]}")
    velocity = Term("{{}}")
    if equation is not None:
        name = f"hamlet::detail::velocity_of_equation<{axes:d}>"
        velocity = call(name, equation_term(equation), times._term())
    number = Term("static_cast<std::size_t>({})", count(axes, "the axes"))
    arguments = times._term(), Argument("span", np.ascontiguousarray(points)), number, velocity
    term = call("hamlet::detail::trace_rays", *arguments, header=_GLUE, unit=_engine.PATHS)
    facts, coordinates = Program(term, times.domain).run()
    paths = np.split(coordinates, facts[1::2].astype(np.intp))[:-1]
    return [
        Ray(path.reshape(-1, axes), bool(arrived))
        for path, arrived in zip(paths, facts[::2], strict=True)
    ]


def ray(times: Solution, *start: float) -> Ray:
    """The ray from one point back to its source. `rays` takes many."""
    if not start:
        raise TypeError("ray needs the coordinates of a point")
    if any(np.ndim(each) > 0 for each in start):
        raise TypeError("each coordinate of ray must be a real number; for arrays, use rays")
    return rays(solution(times, "ray"), *start)[0]


def first_source(times: Solution) -> Solution:
    """At each node, the number of the source whose front came first, or -1 if none did."""
    held = solution(times, "first_source")._term()
    term = call("first_source", held, header=_GLUE, unit=_engine.PATHS)
    labels: Solution = Program(term).run(Solution._maker(times.domain))[0]
    return labels


def _made_from(u: Solution, term: Term) -> Solution:
    term = Term("{}", term, header="hamlet/level_set/distance.hpp")
    made: Solution = Program(term, u.domain).run(Solution._maker(u.domain))[0]
    return made


def reinitialise(u: Solution, band: float = np.inf) -> Solution:
    """The signed distance to the zero level of `u`, cut off at `band`."""
    front = solution(u, "reinitialise")._term()
    return _made_from(u, call("reinitialise", front, real(band, "the band")))


def extend(quantity: Data | Sequence[float], u: Solution) -> Solution:
    """What `quantity` is at each node's nearest point on the zero level of `u`.

    It may be a flat array, with a value for each point of `zero_contour(u)`.
    """
    is_flat = isinstance(quantity, np.ndarray) and quantity.ndim == 1
    if isinstance(quantity, Sequence) or (is_flat and len(solution(u, "extend").shape) > 1):
        given: Term = row(quantity, "the values at a contour's points")
    else:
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
    time: float = 0
    """That of the solution."""

    def plot(self, ax: Axes | None = None, **style: object) -> Axes:
        """Draws its lines, or its triangles on axes in 3D, with Matplotlib. It returns the axes."""
        from ._plot import plot_contour

        return plot_contour(self, ax, style)

    def _term(self) -> Term:
        numbers = np.concatenate([self.triangles.ravel(), *self.lines])
        if numbers.size > 0 and not 0 <= numbers.min() <= numbers.max() < len(self.points):
            raise error(f"a contour's lines and triangles must name its {len(self.points)} points")
        points = np.pad(self.points, ((0, 0), (0, 3 - self.points.shape[1])))
        ends = np.cumsum([len(line) for line in self.lines])
        arrays = points, self.triangles, numbers[self.triangles.size :], ends
        spans = (Argument("span", np.array(each, np.float64, order="C")) for each in arrays)
        return call("contour_of", *spans, real(self.time, "the time"), header=_GLUE)


def zero_contour(u: Solution) -> Contour:
    """Polylines for a solution with two axes, and triangles for one with three."""
    term = call("zero_contour", solution(u, "zero_contour")._term(), header=_GLUE)
    points, triangles, *lines = Program(term).run()
    return Contour(
        points.reshape(-1, 3)[:, : len(u.shape)],
        [line.astype(np.intp) for line in lines],
        triangles.astype(np.intp).reshape(-1, 3),
        u.time,
    )
