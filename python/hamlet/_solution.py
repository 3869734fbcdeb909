"""phi on a grid at one time."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias, cast, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _engine
from ._bridge import Facts, Handle, SolutionHandle
from ._build import Unit
from ._domain import Domain, checked, grid
from ._errors import error
from ._expression import Formula, Matrix
from ._points import OffGrid, interpolant, on_rows
from ._program import Later, Program, builtin
from ._report import Report
from ._source import Argument, Floats, Term, call, count, floats, literal, real

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Origin:
    """What the walls and the sources of a solution are made from, as glue/passage.hpp has it."""

    obstacles: tuple[Term, ...] | None = None
    """Of a solve in time, if it may be one."""
    stationary: tuple[Term, ...] | None = None
    """The equation, and then the sources and the obstacles, if it may be stationary."""
    hamiltonian: Term | None = None
    """Of the rays, if it may be a table of times that a run in time made."""

    def passage(self, domain: Domain, facts: Facts) -> Handle | None:
        """For a solution with these facts, or None if it has nothing of the kind."""
        header = "glue/passage.hpp"
        if self.stationary is not None and (facts.sources or self.obstacles is None):
            arguments = Argument("real", facts.has_slowness), domain._term(), *self.stationary
            term = call("passage_at_rest", *arguments, header=header, unit=_engine.SWEEPING)
        elif self.hamiltonian is not None and facts.meaning >= 2:
            known = domain._term(), self.hamiltonian, *(self.obstacles or ())
            term = call("passage_of_times", *known, header=header)
        elif facts.walls:
            term = call("passage_in_time", domain._term(), *self.obstacles or (), header=header)
        else:
            return None
        made: Handle = Program(term, domain).run()[0]
        return made


class _Held(Later):
    def __init__(self, solution: Solution) -> None:
        self._solution = solution

    def units(self) -> list[Unit]:
        return []

    def get(self) -> Handle:
        return self._solution._held()


_Operator: TypeAlias = Callable[["Solution", ArrayLike], NDArray[Any]]


def _on_values(ufunc: np.ufunc, is_reflected: bool = False) -> _Operator:
    """An operator of a solution. An expression has its own, which takes that as a field."""

    def operator(u: Solution, other: object) -> object:
        if isinstance(other, Formula | Matrix):
            return NotImplemented
        return ufunc(other, u.values) if is_reflected else ufunc(u.values, other)

    return cast(_Operator, operator)


class Solution:
    """phi on a domain at one time. `numpy.asarray(u)` is a read-only view of its values.

    Arithmetic and comparisons with numbers and arrays give arrays, as in `u < 0` and `u - v`.
    """

    __module__ = "hamlet"

    def __init__(self, domain: Domain, values: ArrayLike, time: float = 0) -> None:
        """From an array that has the domain's shape. It is copied."""
        array = floats(values, "the values")
        if array.shape != checked(domain).shape:
            raise error(
                f"an array needs one value for each node, in the shape {domain.shape} with x "
                f"first, but its shape is {array.shape}"
            )
        self.__setstate__((1, domain, array, Facts(real(time, "the time").value), Origin()))
        self._held()

    @staticmethod
    def _maker(
        domain: Domain, origin: Origin | None = None
    ) -> Callable[[SolutionHandle], Solution]:
        """What wraps the solutions that C++ gives on a domain."""

        def wrap(handle: SolutionHandle) -> Solution:
            u = Solution.__new__(Solution)
            values = np.asarray(handle).reshape(domain.shape)
            u.__setstate__((1, domain, values, handle.facts, origin or Origin()))
            u._report = handle.report
            u._handle = handle
            u._errors = next(iter(builtin("errors", handle)), None)
            return u

        return wrap

    def __getstate__(self) -> tuple[Any, ...]:
        facts = tuple(self._facts)
        return 2, self._domain, self._values, facts, self._origin, self._report, self._errors

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        if state[0] not in (1, 2):
            raise error(
                f"this pickle has format {state[0]}, from a later Hamlet; upgrade to read it"
            )
        self._domain: Domain = state[1]
        self._values: Floats = state[2]
        self._values.flags.writeable = False
        self._facts = Facts(*state[3])
        self._origin: Origin = state[4]
        self._report: Report = state[5] if state[0] >= 2 else Report()
        self._errors: Floats | None = state[6] if state[0] >= 2 else None
        self._handle: SolutionHandle | None = None

    def _held(self) -> SolutionHandle:
        """The C++ object. One that was unpickled needs no compiler until it is asked for this."""
        if self._handle is None:
            passage = self._origin.passage(self._domain, self._facts)
            facts = np.array(self._facts, dtype=np.float64)
            values = np.ascontiguousarray(self._values, dtype=np.float64)
            (handle,) = builtin("solution", self._domain._mesh(), values, facts, passage)
            self._values = np.asarray(handle).reshape(self._values.shape)
            self._handle = handle
        return self._handle

    def _later(self) -> Later:
        return _Held(self)

    def _term(self) -> Term:
        return Argument("held<Solution>", self._later())

    @property
    def values(self) -> Floats:
        """One value a node, x first, without a copy. NaN outside an embedded domain."""
        return self._values.view()

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of stored nodes along each axis."""
        return self._values.shape

    @property
    def domain(self) -> Domain:
        """The one that it was made on."""
        return self._domain

    @property
    def time(self) -> float:
        """The time at which phi has these values."""
        return self._facts.time

    @property
    def steps(self) -> int:
        """The accepted steps that led here, or the iterations of `steady`."""
        return int(self._facts.steps)

    @property
    def report(self) -> Report:
        """What ran to make it, each safeguard that acted, and any reasons to doubt it."""
        return self._report

    @property
    def error(self) -> Solution:
        """The estimated error at each node, if it was solved with `estimate_error=True`."""
        if self._errors is None:
            raise error(
                "this solution has no estimate of its error; solve with estimate_error=True"
            )
        return self.with_values(self._errors.reshape(self.shape))

    def nodes(self, axis: int) -> Floats:
        """The stored nodes of one axis, in the grid's own coordinate."""
        return self._domain.nodes(axis)

    def positions(self) -> Floats:
        """The physical coordinates of all nodes: one array of this shape for each axis."""
        return self._domain.positions()

    def with_values(self, values: ArrayLike) -> Solution:
        """Other values on the same domain, at the same time."""
        return Solution(self._domain, values, self.time)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        if copy is False and dtype is not None and np.dtype(dtype) != np.float64:
            raise ValueError("a Solution holds float64, so another dtype needs a copy")
        return self.values.astype(dtype or np.float64, copy=bool(copy))

    __add__ = __radd__ = _on_values(np.add)
    __mul__ = __rmul__ = _on_values(np.multiply)
    __sub__, __rsub__ = _on_values(np.subtract), _on_values(np.subtract, is_reflected=True)
    __truediv__, __rtruediv__ = _on_values(np.divide), _on_values(np.divide, is_reflected=True)
    __pow__, __rpow__ = _on_values(np.power), _on_values(np.power, is_reflected=True)

    def __lt__(self, other: ArrayLike) -> NDArray[np.bool_]:
        return _on_values(np.less)(self, other)

    def __le__(self, other: ArrayLike) -> NDArray[np.bool_]:
        return _on_values(np.less_equal)(self, other)

    def __gt__(self, other: ArrayLike) -> NDArray[np.bool_]:
        return _on_values(np.greater)(self, other)

    def __ge__(self, other: ArrayLike) -> NDArray[np.bool_]:
        return _on_values(np.greater_equal)(self, other)

    def __neg__(self) -> Floats:
        return -self.values

    def __abs__(self) -> Floats:
        return np.abs(self.values)

    def __getitem__(self, index: object) -> Floats:
        part: Floats = self._values[cast(Any, index)]
        return part

    @overload
    def __call__(self, *coordinates: float, off_grid: OffGrid = ...) -> float: ...
    @overload
    def __call__(
        self, *coordinates: Floats | Sequence[Any] | float, off_grid: OffGrid = ...
    ) -> Floats | float: ...
    def __call__(self, *coordinates: ArrayLike, off_grid: OffGrid = "refuse") -> Floats | float:
        """phi at physical positions: cubic where it is smooth, and bounded at jumps.

        Each coordinate is a number or an array, and they are broadcast together. One array whose
        last axis holds the coordinates of each point serves too. Periodic axes wrap. A point off
        the grid is an error, unless `off_grid` is "nan" or "nearest".
        """
        found = self._interpolate("value", coordinates, 1, off_grid)
        return found[..., 0] if found.ndim > 1 else float(found[0])

    def gradient(self, *coordinates: ArrayLike, off_grid: OffGrid = "refuse") -> Floats:
        """The gradient of the same interpolant. Its first axis runs over the components."""
        found = self._interpolate("gradient", coordinates, len(self.shape), off_grid)
        return np.moveaxis(found, -1, 0) if found.ndim > 1 else found

    def normal(self, *coordinates: ArrayLike, off_grid: OffGrid = "refuse") -> Floats:
        """The gradient over its length, or 0 where phi is flat."""
        slopes = self.gradient(*coordinates, off_grid=off_grid)
        size = np.linalg.norm(slopes, axis=0)
        unit: Floats = slopes / np.where(size == 0, 1, size)
        return unit

    def hessian(self, *coordinates: ArrayLike, off_grid: OffGrid = "refuse") -> Floats:
        """The second derivatives. The first two axes run over the coordinates."""
        axes = len(self.shape)
        found = self._interpolate("hessian", coordinates, axes * axes, off_grid)
        return np.moveaxis(found, -1, 0).reshape(axes, axes, *found.shape[:-1])

    def curvature(self, *coordinates: ArrayLike, off_grid: OffGrid = "refuse") -> Floats | float:
        """The sum of the level set's principal curvatures. It is NaN where phi is flat."""
        found = self._interpolate("curvature", coordinates, 1, off_grid)
        return found[..., 0] if found.ndim > 1 else float(found[0])

    def _interpolate(
        self, quantity: str, coordinates: tuple[ArrayLike, ...], width: int, off_grid: OffGrid
    ) -> Floats:
        points = points_of(coordinates, len(self.shape))
        held = self._held()
        return on_rows(interpolant(quantity), held, points, width, off_grid)

    def plot(
        self, ax: Axes | None = None, *, at: Mapping[int, float] | None = None, **style: object
    ) -> Axes:
        """Draws a curve, or a map with its zero level, with Matplotlib. It returns the axes.

        `at` fixes axes, by their numbers, at the nodes nearest to some coordinates. Beyond two
        axes, the last ones are fixed at their middles. `style` goes to `plot` or `pcolormesh`.
        """
        from ._plot import plot

        return plot(self, ax, at or {}, style)

    def __repr__(self) -> str:
        return f"<Solution of shape {self.shape} at t = {self.time:g}>"


def points_of(coordinates: tuple[ArrayLike, ...], axes: int) -> Floats:
    """An array whose last axis holds the coordinates of each point."""
    if not coordinates:
        raise TypeError("a solution takes one coordinate for each axis")
    if all(isinstance(one, float | int) for one in coordinates):
        return np.array(coordinates, dtype=np.float64)
    each = [floats(one, "the coordinates") for one in coordinates]
    if len(each) == 1 and axes > 1 and each[0].ndim > 0:
        return each[0]
    return np.stack(np.broadcast_arrays(*each), axis=-1)


def _without_axis(name: str, u: Solution, axis: int, *more: Term) -> Solution:
    axis = literal(axis, "an axis", 0, len(solution(u, name).shape) - 1)
    others = [each for k, each in enumerate(u.domain._bare._axes) if k != axis]
    number = Term("static_cast<std::size_t>({})", count(axis, "an axis"))
    term = call(name, u._term(), number, *more, header="hamlet/grid/slices.hpp")
    made: Solution = Program(term).run(lambda held: Solution._maker(grid(*others))(held))[0]
    return made


def slice_at(u: Solution, axis: int, coordinate: float) -> Solution:
    """phi where one axis has this coordinate. The later axes move down by one."""
    return _without_axis("slice_at", u, axis, real(coordinate, "the coordinate"))


def min_over(u: Solution, axis: int) -> Solution:
    """The least phi along one axis: the projection of the set where phi is negative."""
    return _without_axis("min_over", u, axis)


def max_over(u: Solution, axis: int) -> Solution:
    """The greatest phi along one axis, which is negative where the set has the whole line."""
    return _without_axis("max_over", u, axis)


def solution(value: object, role: str) -> Solution:
    """`value`, if it is one."""
    if not isinstance(value, Solution):
        raise TypeError(f"{role} needs a Solution, not {type(value).__name__}")
    return value
