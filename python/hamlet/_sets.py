"""What may stand for a shape, and how many shapes or sources are handed to C++ as lists."""

from __future__ import annotations

import functools
import itertools
import weakref
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._errors import error
from ._expression import Condition, Expression, Operand, scalar
from ._functions import where
from ._source import Printer, Repeated, Term, Uses, call, floats

ShapeLike: TypeAlias = "Operand | Condition"
"""Negative inside, or a condition or a boolean array that is true there."""

SHAPES = "hamlet/level_set/shapes.hpp"
_FEWEST = 5  # Fewer terms of one form are written out.


def mask_term(data: Term, *level: Term, name: str = "mask") -> Term:
    """A function of level_set/mask.hpp."""
    from ._engine import MASKS

    header = "hamlet/level_set/mask.hpp"
    return call(f"shapes::{name}", data, *level, uses=Uses.PLACE, header=header, unit=MASKS)


class ArrayMask(Term):
    """An array as a mask, on the first axes of the domain of whatever call it comes to be in."""

    def __init__(self, values: NDArray[Any], *level: Term) -> None:
        super().__init__("", *level, uses=Uses.PLACE)
        self._values = floats(values, "a mask")

    def spell(self, printer: Printer) -> str:
        if printer.domain is None:
            raise error("a bare mask has no grid here; write shapes.mask(Solution(domain, array))")
        data = printer.domain._first_axes(self._values.ndim)._data(self._values)
        return mask_term(data._term(), *self.parts).spell(printer)


def shape(value: object) -> Expression:
    """A `ShapeLike` as an expression."""
    if isinstance(value, np.ndarray) and value.dtype == np.bool_ and value.ndim > 0:
        return Expression(ArrayMask(value), f"<mask of shape {value.shape}>")
    return where(value, -1, 1) if isinstance(value, Condition) else scalar(value)


_forms: weakref.WeakKeyDictionary[Term, str] = weakref.WeakKeyDictionary()


def _form(term: Term) -> object:
    """What terms that can share a list have in common. Data on a grid is never shared."""
    if term not in _forms:
        try:
            spelling = term.spell(Printer(is_in_list=True))
        except error:
            spelling = ""
        _forms[term] = spelling if Uses.PLACE in term.uses and "call.held" not in spelling else ""
    return _forms[term] or object()


def in_lists(terms: Sequence[Term]) -> list[Term]:
    """The terms in their order, with each long run of one form as a std::vector."""
    if len(terms) < _FEWEST:
        return list(terms)
    runs = (list(run) for _, run in itertools.groupby(terms, _form))
    return [each for run in runs for each in ([Repeated(run)] if len(run) >= _FEWEST else run)]


class _Joined(Expression):
    """A union or an intersection, which keeps its members so that another can add to them."""

    def __init__(self, name: str, members: list[Expression]) -> None:
        self._name, self._members = name, members
        terms = [member._term for member in members]
        if len(terms) >= _FEWEST:
            places: dict[object, int] = {}
            terms.sort(key=lambda term: places.setdefault(_form(term), len(places)))
        join = functools.partial(call, f"shapes::{name}", uses=Uses.PLACE, header=SHAPES)
        parts = [join(part) if isinstance(part, Repeated) else part for part in in_lists(terms)]
        super().__init__(join(*parts), f"shapes.{name}({', '.join(map(repr, members))})")


def joined(name: str, given: Sequence[object]) -> Expression:
    """`union_of` or `intersection_of` of shapes, or of lists of them."""
    members: list[Expression] = []
    for each in given:
        for member in map(shape, each if isinstance(each, list | tuple) else [each]):
            is_alike = isinstance(member, _Joined) and member._name == name
            members += member._members if isinstance(member, _Joined) and is_alike else [member]
    if not members:
        raise error("a union or an intersection needs a shape, but its list is empty")
    return _Joined(name, members)
