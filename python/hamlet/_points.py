"""Work at many points, by a direct call of glue/core.cpp. It takes microseconds for one point."""

from __future__ import annotations

import ctypes
import functools
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Literal, TypeAlias

import numpy as np

from ._bridge import Handle
from ._build import CORE, core_count, library
from ._errors import error
from ._program import builtin
from ._source import Floats

OffGrid: TypeAlias = Literal["refuse", "nan", "nearest"]
"""What becomes of a point off the grid: an error, NaN, or the results at the nearest one."""

_OFF_GRID = {"refuse": 0, "nan": 1, "nearest": 2}
_CHUNK = 1 << 12  # Threads take this many rows at a time, and Ctrl-C is seen between chunks.


@functools.cache
def _entry() -> Callable[..., bytes | None]:
    entry = library(CORE).hamlet_rows
    pointer, size = ctypes.c_void_p, ctypes.c_size_t
    entry.argtypes = pointer, pointer, pointer, size, size, ctypes.c_int, pointer, size
    entry.restype = ctypes.c_char_p
    return entry


@functools.cache
def interpolant(quantity: str) -> Handle:
    """The function of rows that gives this of a solution."""
    function: Handle = builtin("interpolant", quantity.encode())[0]
    return function


def on_rows(
    function: Handle, solution: Handle | None, rows: Floats, width: int, off_grid: OffGrid
) -> Floats:
    """`width` results for each row along the last axis of `rows`."""
    if off_grid not in _OFF_GRID:
        raise error(f'off_grid must be "refuse", "nan" or "nearest", not {off_grid!r}')
    found = np.empty((*rows.shape[:-1], width))
    count, given = math.prod(rows.shape[:-1]), rows.shape[-1]
    if found.size == 0:
        return found
    start = ctypes.addressof(ctypes.c_char.from_buffer(found.data))
    flat = rows.reshape(count, given)

    def work(first: int) -> None:
        part = flat[first : first + _CHUNK]
        inputs = function.address, solution and solution.address, part.tobytes(), len(part), given
        if complaint := _entry()(*inputs, _OFF_GRID[off_grid], start + 8 * width * first, width):
            raise error(complaint.decode(errors="replace"))

    if count <= _CHUNK:
        work(0)
    else:
        with ThreadPoolExecutor(core_count()) as pool:
            list(pool.map(work, range(0, count, _CHUNK)))
    return found
