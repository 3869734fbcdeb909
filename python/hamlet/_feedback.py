"""The best inputs at many states, and the safety filter."""

from __future__ import annotations

import weakref
from typing import TYPE_CHECKING, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._bridge import Handle
from ._domain import Domain
from ._errors import error
from ._points import OffGrid, on_rows
from ._program import Program
from ._report import Report
from ._solution import Solution, solution
from ._source import Floats, Term, call, floats, real

if TYPE_CHECKING:
    from ._control import Dynamics

_GLUE = "glue/control.hpp"
_policies: weakref.WeakKeyDictionary[Dynamics, dict[str, tuple[Domain | None, Handle]]]
_policies = weakref.WeakKeyDictionary()


def policy(system: Dynamics, kind: str, domain: Domain | None) -> Handle:
    """A function of rows from glue/control.hpp. Arrays in the dynamics lie on the `domain`."""
    known = _policies.get(system) or _policies.setdefault(system, {})
    if kind not in known or known[kind][0] is not domain:
        known[kind] = domain, Program(call(kind, system._term, header=_GLUE), domain).run()[0]
    return known[kind][1]


def rows_of(values: ArrayLike, size: int, role: str) -> Floats:
    """One list of `size` numbers, or an array with one in each row."""
    array = floats(values, role)
    if array.ndim > 0 and array.shape[-1] == size:
        return array
    if array.size == size:
        return array.reshape(size)
    if size == 1 and array.ndim == 1:
        return array[:, None]
    raise error(
        f"{role} needs {size} numbers here, or rows of them, but its shape is {array.shape}"
    )


def side_by_side(*parts: Floats) -> Floats:
    """The rows of all the parts, joined. A part with one row serves for every row of the others."""
    if any(part.shape[:-1] != parts[0].shape[:-1] for part in parts):
        try:
            rows = np.broadcast_shapes(*(part.shape[:-1] for part in parts))
        except ValueError:
            raise error(f"the rows do not match: {[part.shape for part in parts]}") from None
        parts = tuple(np.broadcast_to(part, (*rows, part.shape[-1])) for part in parts)
    return np.concatenate(parts, axis=-1)


class Decision(NamedTuple):
    """What a safety filter makes of one state, or of each of many."""

    control: Floats
    """The control to apply."""
    value: Floats
    """The value at the state."""
    is_safe: NDArray[np.bool_]
    """Whether the state is on the grid, with its value on the safe side of the margin."""
    is_changed: NDArray[np.bool_]
    """Whether the control differs from the wanted one."""


class SafetyFilter:
    """Changes a wanted control as little as keeps a system safe. `safety_filter` makes one."""

    def __init__(self, system: Dynamics, term: Term, domain: Domain) -> None:
        """Not part of the interface."""
        self._system = system
        self._function, margin, warning = Program(term, domain).run()
        self.margin = float(margin[0])
        """How far the value must be from 0 for a state to count as safe."""
        self.warnings: tuple[str, ...] = (warning,) if warning else ()
        """Reasons to doubt the filter."""
        Report(warnings=self.warnings)._warn()

    def __reduce__(self) -> NoReturn:
        raise TypeError("a SafetyFilter cannot be pickled or copied; pickle its value")

    def __call__(
        self, states: ArrayLike, wanted: ArrayLike, *, off_grid: OffGrid = "refuse"
    ) -> Decision:
        """The safe control nearest to `wanted`, for one state or for a state in each row."""
        size = self._system._sizes[0]
        rows = side_by_side(
            rows_of(states, self._system.dimension, "a state"),
            rows_of(wanted, size, "the wanted control"),
        )
        found = on_rows(self._function, None, rows, size + 3, off_grid)
        value, is_safe, is_changed = (found[..., size + k][()] for k in range(3))
        return Decision(found[..., :size], value, is_safe > 0, is_changed > 0)


def safety_filter(
    system: Dynamics, value: Solution, period: float, margin: float | None = None
) -> SafetyFilter:
    """The filter for a `value` that no longer changes, such as a tube that is steady.

    The safe side is above 0 for a system that is `avoiding()`, and otherwise below. Each control is
    held for `period`. By default the `margin` is the most that the value changes over a cell at
    its zero level.

    >>> control = safety_filter(car.avoiding(), tube, 0.02)(state, wanted).control
    """
    from ._control import _system

    arguments = [solution(value, "safety_filter")._term(), real(period, "the period")]
    arguments += [] if margin is None else [real(margin, "the margin")]
    term = call("safety_filter", _system(system)._term, *arguments, header=_GLUE)
    return SafetyFilter(system, term, value.domain)
