"""Axes, their ends, and the three kinds of domain."""

from __future__ import annotations

import enum
import functools
import inspect
import pickle
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NoReturn, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._bridge import Function, Handle
from ._build import Unit
from ._errors import error
from ._expression import Formula, Operand, Vector, scalar, vector
from ._program import Later, Program, builtin
from ._sets import ShapeLike
from ._sets import shape as as_shape
from ._source import Argument, Floats, Printer, Term, call, count, floats, real, row

if TYPE_CHECKING:
    from ._solution import Solution

Data: TypeAlias = "Operand | Callable[..., float]"
"""An expression, or a function with one float for each axis, which may take t after them."""


def _lost(*_: float) -> NoReturn:
    raise error("this boundary data was a function that could not be pickled; make a new grid")


class _Callback(Term):
    """Data that C++ asks Python for, point by point."""

    def __init__(self, function: Callable[..., float], arity: int = 0) -> None:
        super().__init__("")
        self._function = function
        self._arity = arity or _arity_of(function)
        self._pointer = Function(function, self._arity)

    def spell(self, printer: Printer) -> str:
        return Argument(f"function<{self._arity:d}>", self._pointer).spell(printer)

    def __reduce__(self) -> tuple[Any, ...]:
        # A solution never calls it again, so it must not stand in the way of that one's pickle.
        try:
            pickle.dumps(self._function)
        except (pickle.PicklingError, AttributeError, TypeError):
            return _Callback, (_lost, self._arity)
        return _Callback, (self._function, self._arity)


def _arity_of(function: Callable[..., float]) -> int:
    if isinstance(function, np.ufunc):
        return function.nin
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        parameters = {}.values()
    arity = sum(p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD for p in parameters)
    if not 1 <= arity <= 17:
        raise TypeError("a function as data must name one parameter for each axis, and may add t")
    return arity


def data_term(data: Data) -> Term:
    """Data as C++ takes it for a boundary."""
    from ._functions import coordinate, field
    from ._solution import Solution

    if isinstance(data, Solution):
        return field(data, *map(coordinate, range(len(data.shape))))._term
    return _Callback(data) if callable(data) else scalar(data)._term


@dataclass(frozen=True, eq=False, repr=False)
class Boundary:
    """What holds at one end of an axis."""

    _kind: str
    _data: tuple[Term, ...] = ()

    def __repr__(self) -> str:
        return f"{self._kind}({'...' if self._data else ''})"


def outflow() -> Boundary:
    """Waves leave freely."""
    return Boundary("outflow")


def dirichlet(g: Data) -> Boundary:
    """phi = g, wherever the viscosity solution can take that value."""
    return Boundary("dirichlet", (data_term(g),))


def neumann(g: Data) -> Boundary:
    """The derivative along the axis, towards its high end, is g."""
    return Boundary("neumann", (data_term(g),))


def robin(a: float, b: float, g: Data) -> Boundary:
    """a phi + b phi_x = g. As for `neumann`, the derivative is along the axis."""
    return Boundary("robin", (real(a, "robin's a"), real(b, "robin's b"), data_term(g)))


def state_constraint() -> Boundary:
    """Paths may not cross it."""
    return Boundary("state_constraint")


@dataclass(frozen=True, eq=False, repr=False)
class Axis:
    """The nodes along one direction, and what happens at its ends. Outflow is the default."""

    _edges: Term
    _text: str
    _is_uniform: bool = False
    _is_periodic: bool = False
    _ends: tuple[Boundary, ...] = ()
    """Empty for two outflow ends."""

    def periodic(self) -> Axis:
        """The same nodes, with the last one taken as the image of the first and not stored."""
        return replace(self, _is_periodic=True, _ends=())

    def ends(self, low: Boundary, high: Boundary) -> Axis:
        """The same nodes, with a condition of its own at each end."""
        if not isinstance(low, Boundary) or not isinstance(high, Boundary):
            raise TypeError("an end is outflow(), dirichlet(g), neumann(g) or state_constraint()")
        is_open = low._kind == high._kind == "outflow"
        return replace(self, _is_periodic=False, _ends=() if is_open else (low, high))

    def outflow(self) -> Axis:
        """The same nodes, with no data at either end."""
        return self.ends(outflow(), outflow())

    def dirichlet(self, g: Data, g_high: Data | None = None) -> Axis:
        """The same nodes, with phi = g at both ends, or with other data at the high one."""
        return self.ends(dirichlet(g), dirichlet(g if g_high is None else g_high))

    def neumann(self, g: Data, g_high: Data | None = None) -> Axis:
        """The same nodes, with the slope g along the axis at both ends, or another at the high."""
        return self.ends(neumann(g), neumann(g if g_high is None else g_high))

    def state_constraint(self) -> Axis:
        """The same nodes, with two ends that paths may not cross."""
        return self.ends(state_constraint(), state_constraint())

    def __repr__(self) -> str:
        ends = f".ends{self._ends}" if self._ends else ""
        return self._text + (".periodic()" if self._is_periodic else ends)

    def _term(self) -> Term:
        if self._ends:
            ends = (call(end._kind, *end._data) for end in self._ends)
            return Term("{}.ends({}, {})", self._edges, *ends)
        # Whether it is periodic is a parameter, like its numbers.
        periodic = Argument("real", float(self._is_periodic))
        return call("joined_if", periodic, self._edges)


def uniform(low: float, high: float, cells: int) -> Axis:
    """Equal cells."""
    ends = real(low, "the low end"), real(high, "the high end")
    edges = call("uniform", *ends, count(cells, "the number of cells"))
    return Axis(edges, f"uniform({low}, {high}, {cells})", _is_uniform=True)


def geometric(low: float, high: float, cells: int, ratio: float) -> Axis:
    """Cells whose widths are a geometric series. The last is `ratio` times the first."""
    ends = real(low, "the low end"), real(high, "the high end")
    edges = call("geometric", *ends, count(cells, "the number of cells"), real(ratio, "the ratio"))
    return Axis(edges, f"geometric({low}, {high}, {cells}, {ratio})")


def nodes(positions: ArrayLike) -> Axis:
    """The given nodes, which must increase."""
    given = row(positions, "the nodes")
    return Axis(call("nodes", given), f"nodes(<{given.value.size} positions>)")


class Layout(enum.Enum):
    """The C++ type of a domain."""

    UNIFORM = "UniformGrid"
    TENSOR = "Grid"
    EMBEDDED = "Embedded"
    CURVILINEAR = "Curvilinear"


class _Part(Later):
    """A domain with its type (0), or as a Mesh (1)."""

    def __init__(self, domain: Domain, which: int) -> None:
        self._domain = domain
        self._which = which

    def units(self) -> list[Unit]:
        return [] if "_handles" in vars(self._domain) else self._domain._program.units()

    def get(self) -> Handle:
        return self._domain._handles[self._which]


class Domain:
    """What `grid`, `embedded` or `curvilinear` makes. The library checks it on its first use."""

    def __init__(self, recipe: Term, text: str, layout: Layout, axes: tuple[Axis, ...]) -> None:
        """Not part of the interface."""
        self._recipe = recipe
        self._text = text
        self._layout = layout
        self._axes = axes

    def __repr__(self) -> str:
        return self._text

    def __getstate__(self) -> dict[str, Any]:
        cached = ("_program", "_handles", "_nodes", "_bare")
        return {name: value for name, value in vars(self).items() if name not in cached}

    @property
    def dimension(self) -> int:
        """The number of axes."""
        return len(self._axes)

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of stored nodes along each axis."""
        return tuple(map(len, self._nodes))

    def nodes(self, axis: int) -> Floats:
        """The stored nodes of one axis, in the grid's own coordinate."""
        return self._nodes[axis].copy()

    def positions(self) -> Floats:
        """The physical coordinates of all nodes: one array of the grid's shape for each axis."""
        return self._placed()[:-1]

    def _placed(self) -> Floats:
        """The positions, and last an array that is 1 at the nodes inside."""
        found = np.empty((self.dimension + 1, *self.shape))
        builtin("positions", self._mesh(), found)
        return found

    @functools.cached_property
    def _bare(self) -> Domain:
        """The same axes without their data, which is what an array in that data is given on."""
        return grid(*(replace(axis, _ends=()) for axis in self._axes))

    @functools.cached_property
    def _program(self) -> Program:
        return Program(self._recipe, self._bare)

    @functools.cached_property
    def _handles(self) -> list[Handle]:
        return self._program.run()

    @functools.cached_property
    def _nodes(self) -> list[Floats]:
        return builtin("nodes", self._mesh())

    def _term(self) -> Term:
        return Argument(f"held<{self._layout.value}<{self.dimension:d}>>", _Part(self, 0))

    def _mesh(self) -> Later:
        return _Part(self, 1)

    def _first_axes(self, count: int) -> Domain:
        """The grid of so many of its axes, or itself if that leaves none out."""
        return grid(*self._bare._axes[:count]) if count < self.dimension else self

    def _data(self, values: Floats) -> Solution:
        """An array as data for a field."""
        from ._solution import Solution

        covers_box = self._layout == Layout.EMBEDDED and bool(np.isfinite(values).all())
        return Solution(self._bare if covers_box else self, values)


class Grid(Domain):
    """A tensor grid."""


class Embedded(Domain):
    """The part of a grid where a shape is negative."""

    def __init__(self, cut: Term, text: str, axes: tuple[Axis, ...], surface: Boundary) -> None:
        """Not part of the interface."""
        recipe = Term("{}.{}", cut, call(surface._kind, *surface._data))
        super().__init__(recipe, f"{text}.{surface}", Layout.EMBEDDED, axes)
        self._cut = cut, text

    def outflow(self) -> Embedded:
        """The same domain, from which waves leave freely. This is the default."""
        return Embedded(*self._cut, self._axes, outflow())

    def dirichlet(self, g: Data) -> Embedded:
        """The same domain, with phi = g on the shape's boundary."""
        return Embedded(*self._cut, self._axes, dirichlet(g))

    def state_constraint(self) -> Embedded:
        """The same domain, whose boundary paths may not cross."""
        return Embedded(*self._cut, self._axes, state_constraint())

    def _term(self) -> Term:
        return Term("{}", super()._term(), header="hamlet/grid/embedded.hpp")


class Curvilinear(Domain):
    """The image of a grid under a map."""

    def _term(self) -> Term:
        return Term("{}", super()._term(), header="hamlet/grid/curvilinear.hpp")


def grid(*axes: Axis) -> Grid:
    """The tensor product of some axes, x first."""
    if not axes or not all(isinstance(axis, Axis) for axis in axes):
        raise TypeError("grid needs one or more axes, from uniform, geometric or nodes")
    is_plain = all(axis._is_uniform and not axis._ends for axis in axes)
    recipe = call("grid", *(axis._term() for axis in axes))
    text = f"grid({', '.join(map(repr, axes))})"
    return Grid(recipe, text, Layout.UNIFORM if is_plain else Layout.TENSOR, axes)


def _box(box: object) -> Grid:
    if not isinstance(box, Grid):
        raise TypeError(f"a tensor grid is needed, from grid(...), not {type(box).__name__}")
    return box


def embedded(box: Grid, shape: ShapeLike) -> Embedded:
    """The part of `box` where `shape` is negative. Nodes outside it hold NaN."""
    level = as_shape(shape)
    cut = call("embedded", _box(box)._term(), level._term, header="hamlet/grid/embedded.hpp")
    return Embedded(cut, f"embedded({box}, {level})", box._axes, outflow())


def curvilinear(box: Grid, *coordinates: Vector | tuple[Operand, ...] | ArrayLike) -> Curvilinear:
    """The image of `box` under a map, `vec(X, Y, ...)`, or with an array for each coordinate.

    In the map, x, y, ... are the grid's own coordinates. The arrays have the grid's shape, or have
    the last node of each periodic axis too.
    """
    _box(box)
    first: Any = coordinates[0] if len(coordinates) == 1 else ()
    is_tuple = isinstance(first, tuple | list) and any(isinstance(c, Formula) for c in first)
    if is_tuple or isinstance(first, Formula):
        parts, text = [vector(first)._term], repr(vector(first))
    else:
        arrays = [floats(each, "the coordinates") for each in coordinates]
        opened = tuple(n + axis._is_periodic for n, axis in zip(box.shape, box._axes, strict=True))
        for array in arrays:
            if array.shape not in (box.shape, opened):
                raise error(f"the coordinates need the shape {box.shape}, but have {array.shape}")
        parts, text = [Argument("vector", array) for array in arrays], "..."
    recipe = call("curvilinear", box._term(), *parts, header="hamlet/grid/curvilinear.hpp")
    return Curvilinear(recipe, f"curvilinear({box}, {text})", Layout.CURVILINEAR, box._axes)


def checked(domain: object) -> Domain:
    """`domain`, if it is one."""
    if not isinstance(domain, Domain):
        raise TypeError(f"a domain is needed, such as grid(axis), not {type(domain).__name__}")
    return domain


class _AnyGrid(Domain):
    def _data(self, values: Floats) -> Solution:
        zeros = np.zeros([2] * values.ndim)
        return grid(*[uniform(0, 1, 1)] * values.ndim)._data(zeros)


def any_grid() -> Domain:
    """For printing an expression, in which the values of an array do not show."""
    return _AnyGrid(Term(""), "", Layout.TENSOR, ())
