"""Expressions that are negative inside a shape. Points and sizes may depend on t."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._expression import Expression, Formula, Operand, VectorLike, applied, scalar, vector
from ._sets import SHAPES, ArrayMask, ShapeLike, joined, mask_term
from ._sets import shape as as_shape
from ._solution import Solution, solution
from ._source import Uses, floats, real

__all__ = [
    "ball",
    "box",
    "complement",
    "cylinder",
    "half_space",
    "intersection_of",
    "mask",
    "missing",
    "union_of",
]


def _shape(name: str, *operands: Formula) -> Expression:
    return Expression(*applied(f"shapes.{name}", *operands, uses=Uses.PLACE, header=SHAPES))


def _point(value: VectorLike) -> Formula:
    point = vector(value)
    if point._length == 0:
        raise TypeError(f"a point such as vec(0, 0) is needed, not {point}")
    return point


def ball(centre: VectorLike, radius: Operand) -> Expression:
    """A disk or a ball, with as many dimensions as its centre has."""
    return _shape("ball", _point(centre), scalar(radius))


def box(low: VectorLike, high: VectorLike) -> Expression:
    """Between two opposite corners."""
    return _shape("box", _point(low), _point(high))


def half_space(point: VectorLike, outward: VectorLike) -> Expression:
    """All that lies behind `point`, seen along `outward`."""
    return _shape("half_space", _point(point), _point(outward))


def cylinder(point: VectorLike, axis: VectorLike, radius: Operand) -> Expression:
    """Around the line through `point` along `axis`, without ends."""
    return _shape("cylinder", _point(point), _point(axis), scalar(radius))


def union_of(first: "ShapeLike | Sequence[ShapeLike]", *more: ShapeLike) -> Expression:
    """Inside any of the shapes. Hundreds that are written alike compile as fast as one."""
    return joined("union_of", (first, *more))


def intersection_of(first: "ShapeLike | Sequence[ShapeLike]", *more: ShapeLike) -> Expression:
    """Inside all of them."""
    return joined("intersection_of", (first, *more))


def complement(shape: ShapeLike) -> Expression:
    """Outside the shape."""
    return _shape("complement", as_shape(shape))


def mask(u: Solution | NDArray[Any], level: float | None = None) -> Expression:
    """Where a 0/1 mask is 1, or where any data is above `level`. It runs along any further axes."""
    more = [] if level is None else [real(level, "the level")]
    text = "" if level is None else f", {level}"
    if isinstance(u, np.ndarray):
        return Expression(ArrayMask(u, *more), f"shapes.mask(<array of shape {u.shape}>{text})")
    return Expression(mask_term(solution(u, "mask")._term(), *more), f"shapes.mask({u}{text})")


def missing(u: Solution | NDArray[Any]) -> Expression:
    """Where data is NaN or masked. As an obstacle it makes missing data a wall."""
    if isinstance(u, np.ndarray):
        return mask(np.isnan(floats(u, "the data")))
    term = mask_term(solution(u, "missing")._term(), name="missing")
    return Expression(term, f"shapes.missing({u})")
