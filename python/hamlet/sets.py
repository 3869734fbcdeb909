"""The sets from which a control or a disturbance is chosen."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ._errors import error
from ._expression import Operand, Vector, VectorLike, scalar, vector
from ._source import Argument, Term, call, floats, is_real, literal, real

__all__ = ["InputSet", "ball", "box", "finite"]

_MOST_INPUTS = 16


@dataclass(frozen=True, eq=False, repr=False)
class InputSet:
    """What the functions here make."""

    _term: Term
    size: int
    """The number of inputs."""


def box(*sides: Sequence[Operand] | VectorLike) -> InputSet:
    """From a pair (low, high) for each input, or from two corners, each a `vec`.

    Bounds that are expressions may depend on the state and on t.
    """
    if len(sides) == 2 and all(isinstance(side, Vector) for side in sides):
        low, high = map(vector, sides)
        return InputSet(call("sets::box", low._term, high._term), low._length)
    pairs: Any = sides
    if not sides or not all(hasattr(side, "__len__") and len(side) == 2 for side in pairs):
        raise TypeError("sets.box needs a pair (low, high) for each input, or two corners as vec")
    if not all(is_real(end) for side in pairs for end in side):
        return box(*map(vector, zip(*pairs, strict=True)))
    ranges = [Term("interval{{{}, {}}}", *(real(end, "") for end in side)) for side in pairs]
    return InputSet(call("sets::box", *ranges), len(ranges))


def ball(inputs: int | Sequence[float], radius: Operand) -> InputSet:
    """Around zero for so many inputs, or around a centre.

    Around zero, the radius may depend on the state and on t.
    """
    if is_real(inputs):
        size = literal(inputs, "the number of inputs", 1, _MOST_INPUTS)
        given = real(radius, "") if is_real(radius) else scalar(radius)._term
        return InputSet(call(f"sets::ball<{size}>", given), size)
    centre = _point(inputs)
    return InputSet(call("sets::ball", centre, real(radius, "the radius")), centre.value.size)


def finite(*points: float | Sequence[float]) -> InputSet:
    """These points. Each adds a copy of H to compile."""
    terms = [_point(point) for point in points]
    sizes = {term.value.size for term in terms}
    if len(sizes) != 1:
        raise error("sets.finite needs one point or more, all with the same number of inputs")
    return InputSet(call("sets::finite", *terms), sizes.pop())


def _point(value: object) -> Argument:
    numbers = floats(value, "a point of a set").reshape(-1)
    return Argument(f"array<{literal(numbers.size, 'its length', 1, _MOST_INPUTS)}>", numbers)
