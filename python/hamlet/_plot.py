"""Draws a solution with Matplotlib."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ._domain import Layout
from ._errors import error
from ._source import Floats, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._level_set import Contour
    from ._solution import Solution


def _name(axis: int) -> str:
    return "xyz"[axis] if axis < 3 else f"x{axis}"


def _fixed(u: Solution, at: Mapping[int, float]) -> dict[int, int]:
    """The node at which each axis is fixed that is not drawn."""
    fixed = {}
    for given, place in at.items():
        axis = literal(given, "an axis to fix", 0, len(u.shape) - 1)
        nodes = u.nodes(axis)
        if not nodes[0] <= place <= nodes[-1]:
            raise error(f"{_name(axis)} = {place} lies outside the nodes, {nodes[[0, -1]]}")
        fixed[axis] = int(np.abs(nodes - place).argmin())
    free = [axis for axis in range(len(u.shape)) if axis not in fixed]
    if not free:
        raise error("every axis is fixed, which leaves nothing to draw")
    return fixed | {axis: u.shape[axis] // 2 for axis in free[2:]}


def _closed(u: Solution, arrays: list[Floats], drawn: list[int]) -> list[Floats]:
    """The positions and the values with the seam of a ring, so that no wedge is missing."""
    for k, axis in enumerate(drawn):
        places = np.array([np.moveaxis(array, k, 0) for array in arrays[:-1]])
        gap, cell = np.abs(places[:, 0] - places[:, -1]), np.abs(places[:, 0] - places[:, 1])
        if u.domain._axes[axis]._is_periodic and gap.max() < 3 * cell.max():
            arrays = [np.concatenate([a, a.take([0], axis=k)], axis=k) for a in arrays]
    return arrays


def plot_contour(contour: Contour, ax: Axes | None, style: dict[str, Any]) -> Axes:
    """As `Contour.plot`."""
    import matplotlib.pyplot as plt

    is_solid = contour.points.shape[1] == 3
    drawn: Any = ax or (plt.figure().add_subplot(projection="3d") if is_solid else plt.gca())
    if is_solid and drawn.name != "3d":
        raise error('a front in 3D needs axes from add_subplot(projection="3d")')
    for line in contour.lines:
        (last,) = drawn.plot(*contour.points[line].T, **style)
        style = {**style, "color": last.get_color(), "label": None}
    if len(contour.triangles) > 0:
        own = {"linewidth": 0, "antialiased": False, **style}
        drawn.plot_trisurf(*contour.points.T, triangles=contour.triangles, **own)
        drawn.locator_params(nbins=4)
    sizes = np.ptp(contour.points, axis=0) if len(contour.points) > 0 else np.ones(1)
    drawn.set_aspect("equal" if sizes.max() <= 4 * sizes.min() else "auto")
    drawn.set(**{f"{name}label": name for name in "xyz"[: contour.points.shape[1]]})
    return cast("Axes", drawn)


def plot(u: Solution, ax: Axes | None, at: Mapping[int, float], style: dict[str, Any]) -> Axes:
    """As `Solution.plot`."""
    import matplotlib.pyplot as plt

    fixed = _fixed(u, at)
    drawn = [axis for axis in range(len(u.shape)) if axis not in fixed]
    index = tuple(fixed.get(axis, slice(None)) for axis in range(len(u.shape)))
    if u.domain._layout == Layout.CURVILINEAR:
        positions = u.positions()
        *places, values = _closed(u, [*(positions[axis][index] for axis in drawn), u[index]], drawn)
    else:
        places, values = list(np.meshgrid(*map(u.nodes, drawn), indexing="ij")), u[index]
    values = np.ma.masked_invalid(values)
    if ax is None:
        # Curves share their axes, but a map would hide what is there.
        ax = plt.gca()
        ax = plt.figure().gca() if len(drawn) == 2 and ax.collections else ax
    if len(drawn) == 1:
        ax.plot(places[0], values, **style)
        ax.set_ylabel("φ")
    else:
        mesh = ax.pcolormesh(*places, values, **{"shading": "gouraud", **style})
        ax.figure.colorbar(mesh, ax=ax, label="φ")
        if values.count() > 0 and values.min() < 0 < values.max():
            ax.contour(*places, values, levels=[0], colors="white", linewidths=1)
        width, height = (np.ptp(place) for place in places)
        ax.set_aspect("equal" if 0.25 <= width / height <= 4 else "auto")
        ax.locator_params(nbins=5)  # Beside the colour bar, more labels would touch.
        ax.set_ylabel(_name(drawn[1]))
    ax.set_xlabel(_name(drawn[0]))
    title = [f"{_name(axis)} = {u.nodes(axis)[node]:.4g}" for axis, node in sorted(fixed.items())]
    is_stationary = u._facts.meaning >= 2
    ax.set_title(", ".join(title if is_stationary else [f"t = {u.time:.4g}", *title]))
    return ax
