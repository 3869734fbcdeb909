"""Expressions that are negative inside a shape. Points and sizes may depend on t."""

from . import _engine
from ._expression import Expression, Formula, Operand, VectorLike, applied, scalar, vector
from ._solution import Solution, solution
from ._source import Uses, real

__all__ = [
    "ball",
    "box",
    "complement",
    "cylinder",
    "half_space",
    "intersection_of",
    "mask",
    "union_of",
]


def _shape(name: str, *operands: Formula) -> Expression:
    header = "hamlet/level_set/shapes.hpp"
    return Expression(*applied(f"shapes.{name}", *operands, uses=Uses.PLACE, header=header))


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


def union_of(first: Operand, *more: Operand) -> Expression:
    """Inside any of the shapes."""
    return _shape("union_of", *map(scalar, (first, *more)))


def intersection_of(first: Operand, *more: Operand) -> Expression:
    """Inside all of them."""
    return _shape("intersection_of", *map(scalar, (first, *more)))


def complement(shape: Operand) -> Expression:
    """Outside the shape."""
    return _shape("complement", scalar(shape))


def mask(u: Solution, level: float | None = None) -> Expression:
    """Where a 0/1 mask is 1, or where any data is above `level`."""
    operands = [Formula(solution(u, "mask")._term(), repr(u))]
    if level is not None:
        operands.append(Formula(real(level, "the level"), str(level)))
    header = "hamlet/level_set/mask.hpp"
    made = applied("shapes.mask", *operands, uses=Uses.PLACE, header=header, unit=_engine.MASKS)
    return Expression(*made)
