"""The keywords of `solve` and its kin, as the options of the C++ call."""

from __future__ import annotations

import difflib
import importlib.util
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypeAlias, TypedDict

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _engine
from ._bridge import Receiver
from ._domain import Domain
from ._errors import error
from ._expression import Operand, scalar
from ._program import Instances
from ._schemes import Scheme, checked_scheme
from ._sets import ShapeLike, in_lists, joined
from ._sets import shape as as_shape
from ._solution import Solution, solution
from ._source import Argument, Term, Uses, call, count, path, real, row

Operands: TypeAlias = "Operand | Sequence[Operand]"
Target: TypeAlias = "list[Solution] | Callable[[Solution], object] | str | os.PathLike[str]"

_SET_UP = "hamlet/steady/set_up.hpp"


@dataclass(frozen=True, eq=False, repr=False)
class Source:
    """What `source` makes."""

    _term: Term


def source(shape: ShapeLike, value: Operand = 0) -> Source:
    """For `steady`: phi has this value on the shape, which may be a point or a line."""
    terms = as_shape(shape)._term, scalar(value)._term
    return Source(call("source", *terms, header=_SET_UP))


class Options(TypedDict, total=False):
    """The keywords of `solve`, `steady` and all that is built on them. None leaves one out."""

    scheme: Scheme | None
    """`kernel(3)` by default."""
    cfl: float | None
    """The step as a CFL number, 0.5 by default."""
    time_step: float | None
    """A fixed step in place of that."""
    tolerance: float | None
    """Or a bound on each step's estimated error, as a share of the range of phi."""
    start_time: float | None
    """0 by default, or the time of a `Solution` that is the initial data."""
    precision: DTypeLike | None
    """`numpy.float32` or `numpy.float64`, in which phi is stored and computed."""
    threads: int | None
    """Results are bitwise the same for every number."""
    backend: Literal["simd", "plain", "cuda", "opencl"] | None
    """The vectorised loops, by default, the scalar ones that define what they compute, or a GPU."""
    narrow_band: bool | float | None
    """True, or a half-width in cells: only the nodes near the zero level are advanced."""
    at_least: Operands | None
    """A lower bound on phi, or a list of them."""
    at_most: Operands | None
    """An upper bound, or a list of them."""
    obstacle: ShapeLike | Sequence[ShapeLike] | None
    """A shape or a boolean mask that no path enters, or a list of them."""
    warm_start: Solution | None
    """For a tube: the value from which it goes on, in place of its target."""
    until_steady: bool | float | None
    """True, or a rate: the run ends once phi changes no faster anywhere."""
    estimate_error: bool | None
    """Whether coarser solves estimate the error at each node, for the solution's `error`."""
    snapshots: tuple[int | ArrayLike, Target] | None
    """(times, target): times or a number of intervals, and a list, a function or a path."""
    observe: Callable[[Solution], object] | None
    """Called at the start and after each step. If it returns False, the run ends there."""
    progress: bool | None
    """Whether a long run shows a bar. By default it does in a terminal or a notebook."""


class SteadyOptions(Options, total=False):
    """What `steady` and `infinite_horizon` take besides."""

    source: Source | ShapeLike | Sequence[Source | ShapeLike] | None
    """A shape on which phi is 0, a `source(shape, value)`, or a list of those."""


def _several(value: object) -> list[Any]:
    return [] if value is None else list(value) if isinstance(value, list | tuple) else [value]


def _walls(value: object) -> list[Term]:
    """Many obstacles are joined, but those that stand still are kept from those that move."""
    for each in _several(value):
        if (
            isinstance(each, np.ndarray)
            and each.dtype != np.bool_
            and set(np.unique(each)) == {0, 1}
        ):
            raise error(
                "an obstacle is where its array is negative or True, but this one holds only "
                "0 and 1; write array == 1"
            )
    walls = [as_shape(each) for each in _several(value)]
    if len(walls) > 4:
        kinds = ([g for g in walls if (Uses.TIME in g._term.uses) == moves] for moves in (0, 1))
        walls = [joined("union_of", kind) for kind in kinds if kind]
    return [wall._term for wall in walls]


def _switch(name: str, value: object) -> list[Term]:
    """An option that may have a number."""
    if value is None or isinstance(value, bool | np.bool_):
        return [call(name)] if value else []
    return [call(name, real(value, name))]


def _snapshots(value: object) -> Term:
    if not isinstance(value, tuple) or len(value) != 2:
        raise TypeError("snapshots is a pair (times, target), such as (10, frames) for a list")
    times, target = value
    is_count = isinstance(times, int | np.integer)
    moments = count(times, "") if is_count else row(times, "the times of snapshots")
    if isinstance(target, str | os.PathLike):
        header = "hamlet/io/series.hpp"
        return call("snapshots", moments, path(target), header=header, unit=_engine.FILES)
    if not isinstance(target, list) and not callable(target):
        raise TypeError("the target of snapshots is a list, a function or a path")
    take = target.append if isinstance(target, list) else target
    return call("snapshots", moments, Argument("receiver", Receiver(take)))


def _point_to_nvrtc() -> None:
    """PyPI's NVRTC lies where the system's loader does not look."""
    package = importlib.util.find_spec("nvidia")
    for folder in (package and package.submodule_search_locations) or []:
        for library in sorted(Path(folder).glob("*/lib/libnvrtc.so.*"), reverse=True):
            os.environ.setdefault("HAMLET_NVRTC", str(library))


class Settings:
    """The options of one call."""

    def __init__(
        self,
        positional: Sequence[Scheme | Source],
        keywords: Options,
        is_steady: bool = False,
        is_tube: bool = False,
    ) -> None:
        for name in keywords:
            if name not in SteadyOptions.__annotations__:
                near = difflib.get_close_matches(name, SteadyOptions.__annotations__, 1)
                raise TypeError(
                    f"there is no option {name!r}" + "".join(f"; is it {n}?" for n in near)
                )
        for given in positional:
            if not isinstance(given, Scheme | Source):
                raise TypeError(f"options are keywords, such as cfl=0.5, but got {given!r}")
        self._given: dict[str, Any] = {k: v for k, v in keywords.items() if v is not None}
        schemes = [given for given in positional if isinstance(given, Scheme)]
        schemes += [checked_scheme(self._given["scheme"])] if "scheme" in self._given else []
        if len(schemes) > 1:
            raise error("a scheme is given twice; each option may appear once")
        self.scheme = schemes[0] if schemes else None
        self.progress: bool | None = self._given.get("progress")
        sources = [*positional, *_several(self._given.get("source"))]
        self.sources = in_lists(
            [
                (each if isinstance(each, Source) else source(each))._term
                for each in sources
                if not isinstance(each, Scheme)
            ]
        )
        if self.sources and not is_steady:
            raise TypeError("source is an option of steady and infinite_horizon alone")
        if "warm_start" in self._given and not is_tube:
            raise TypeError("warm_start is an option of backward_tube and forward_tube alone")
        self.obstacles = tuple(
            call("obstacle", g, header=_SET_UP) for g in _walls(self._given.get("obstacle"))
        )
        precision = np.dtype(self._given.get("precision", np.float64))
        if precision not in (np.float32, np.float64):
            raise error(f"precision must be numpy.float32 or numpy.float64, not {precision}")
        self._is_single = precision == np.float32
        backend = self._given.get("backend", "simd")
        if not isinstance(backend, str) or backend not in ("simd", "plain", "cuda", "opencl"):
            raise error(f'backend must be "simd", "plain", "cuda" or "opencl", not {backend!r}')
        self.is_plain = backend == "plain"
        self._device = backend if backend in ("cuda", "opencl") else ""
        self.is_traced = bool(self._device)
        if backend == "cuda":
            _point_to_nvrtc()
        self._band = _switch("narrow_band", self._given.get("narrow_band"))

    def bounds(self, name: str) -> list[Term]:
        """The expressions of `at_least` or `at_most`."""
        return [scalar(g)._term for g in _several(self._given.get(name))]

    def watches(self) -> bool:
        """Whether an option looks at the steps."""
        return "snapshots" in self._given or "observe" in self._given

    def terms(self) -> list[Term]:
        """All of them, in an order of their own so that the caller's needs no new kernel."""
        given = self._given
        terms = [self.scheme._term] if self.scheme else []
        for name in ("cfl", "time_step", "tolerance", "start_time"):
            terms += [call(name, real(given[name], name))] if name in given else []
        if "threads" in given:
            terms.append(call("threads", count(given["threads"], "threads")))
        if self._is_single:
            terms.append(Term("precision<float>"))
        if self.is_plain:
            terms.append(Term("backend(plain)"))
        if self._device:
            terms.append(Term(f"backend({self._device})", header=_engine.DEVICE))
        terms += [call(name, g) for name in ("at_least", "at_most") for g in self.bounds(name)]
        terms += [*self.obstacles, *self.sources, *self._band]
        if "warm_start" in given:
            terms.append(call("warm_start", solution(given["warm_start"], "warm_start")._term()))
        terms += _switch("until_steady", given.get("until_steady"))
        terms += [call("estimate_error")] if given.get("estimate_error") else []
        if "snapshots" in given:
            terms.append(_snapshots(given["snapshots"]))
        for observer in _several(given.get("observe")):
            if not callable(observer):
                raise TypeError("observe needs a function, which takes a Solution")
            terms.append(call("observe", Argument("receiver", Receiver(observer))))
        return terms

    def engine(self, domain: Domain, uses: Uses, is_constrained: bool = False) -> list[Instances]:
        """What a solve in time needs, for an equation that `uses` this."""
        return _engine.evolution(
            domain,
            self.scheme,
            uses,
            is_single=self._is_single,
            is_plain=self.is_plain or self.is_traced,
            is_traced=self.is_traced,
            is_constrained=is_constrained or bool(self._given.keys() & _BOUNDS),
            is_banded=bool(self._band),
        )


_BOUNDS = {"at_least", "at_most", "obstacle"}
