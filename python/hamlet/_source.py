"""C++ expressions as trees, and how they are printed.

Every word of C++ comes from a literal in this package. What the user gives is an argument, which is
handed over at run time: so it never becomes code, and new values need no new kernel.
"""

from __future__ import annotations

import copy
import enum
import numbers
import operator
import os
from typing import (
    TYPE_CHECKING,
    Any,
    SupportsFloat,
    SupportsIndex,
    TypeAlias,
    TypedDict,
    TypeGuard,
    Unpack,
)

import numpy as np
from numpy.typing import NDArray

from ._errors import error

if TYPE_CHECKING:
    from ._build import Unit
    from ._domain import Domain

Floats: TypeAlias = NDArray[np.float64]


class Uses(enum.IntFlag):
    """What a term may depend on. It tells which parts of the engine to have ready."""

    NOTHING = 0
    PLACE = enum.auto()
    SECOND_ORDER = enum.auto()
    PHI = enum.auto()
    """Its value, and not only its derivatives."""
    TIME = enum.auto()
    STENCIL = enum.auto()
    """`at` or `h`."""
    SIDES = enum.auto()
    """What a numerical Hamiltonian is given."""


class Needs(TypedDict, total=False):
    """The keywords of `Term`."""

    uses: Uses
    header: str
    unit: Unit


class Term:
    """A `pattern` of C++, with a {} for each of its `parts`."""

    MOST_DEPTH = 200
    MOST_SIZE = 5000
    is_scalar = False

    def __init__(
        self,
        pattern: str,
        *parts: Term,
        uses: Uses = Uses.NOTHING,
        header: str = "",
        unit: Unit | None = None,
    ) -> None:
        """It needs the `header` besides the prelude, and calls the `unit`."""
        self.pattern = pattern
        self.parts = parts
        self.header = header
        self.unit = unit
        self.uses = uses
        self.depth = self.size = 1
        for part in parts:
            self.uses |= part.uses
            self.depth = max(self.depth, part.depth + 1)
            self.size += part.size
        if self.uses & (Uses.STENCIL | Uses.SIDES):
            self.size = 1  # `WithNames` spells each of its terms once.
        if self.depth > self.MOST_DEPTH or self.size > self.MOST_SIZE:
            raise error(
                f"the expression has {self.size} terms, nested {self.depth} deep, which is more "
                "than a compiler can take; compute its fixed parts as an array, and join many "
                "shapes with shapes.union_of"
            )

    def spell(self, printer: Printer) -> str:
        """The C++."""
        printer.note(self)
        parts = [printer.names.get(part) or part.spell(printer) for part in self.parts]
        return self.pattern.format(*parts)


def substituted(term: Term, new: dict[Term, Term], found: set[Term]) -> Term:
    """`term` with new terms in place of some. Those that it held are added to `found`."""
    if term in new:
        found.add(term)
        return new[term]
    parts = tuple(substituted(part, new, found) for part in term.parts)
    if parts == term.parts:
        return term
    other = copy.copy(term)
    other.parts = parts
    return other


class WithNames(Term):
    """A formula in which each term that is used more than once is named, and so computed once."""

    def __init__(self, formula: Term) -> None:
        super().__init__("{}", formula)

    def spell(self, printer: Printer) -> str:
        uses: dict[Term, int] = {}  # A term comes after all its parts.

        def visit(term: Term) -> None:
            if term not in uses:
                for part in term.parts:
                    visit(part)
            uses[term] = uses.get(term, 0) + 1

        visit(self.parts[0])
        lines = []
        for k, term in enumerate(term for term in uses if uses[term] > 1 and term.parts):
            lines.append(f"auto e{k} = {term.spell(printer)};")
            printer.names[term] = f"e{k}"
            if term.is_scalar:
                base = f"hamlet::detail::Shared<decltype(e{k})>"
                lines.append(f"struct S{k} : {base} {{}}; const S{k} s{k}{{{base}(e{k})}};")
                printer.names[term] = f"s{k}"
        lines.append(f"return {super().spell(printer)};")
        printer.names.clear()
        return f"[&] {{ {' '.join(lines)} }}()"


def call(function: str, *parts: Term, **needs: Unpack[Needs]) -> Term:
    """function(parts...)"""
    return Term(f"{function}({', '.join(['{}'] * len(parts))})", *parts, **needs)


class Argument(Term):
    """A `value` for run time, which a member of `Call` in glue/call.hpp reads."""

    def __init__(self, reader: str, value: object) -> None:
        super().__init__(reader)
        self.value: Any = value

    def spell(self, printer: Printer) -> str:
        printer.arguments.append(self.value)
        return f"call.{self.pattern}({len(printer.arguments) - 1})"


class Printer:
    """What the terms of one call have in common."""

    def __init__(self, domain: Domain | None = None, *, is_in_list: bool = False) -> None:
        """A bare array stands for its values at the nodes of the `domain`."""
        self.domain = domain
        self.is_in_list = is_in_list
        self.arguments: list[Any] = []
        self.headers: set[str] = set()
        self.units: dict[Unit, None] = {}
        self.inputs: dict[object, int] = {}
        """The number of each input of the dynamics that are being printed."""
        self.names: dict[Term, str] = {}
        """The variables of the `WithNames` that is being printed."""

    def note(self, term: Term) -> None:
        """Takes what a term needs."""
        if term.header:
            self.headers.add(term.header)
        if term.unit:
            self.units[term.unit] = None


class Repeated(Term):
    """A std::vector of terms that are spelled alike. Its source is the same for any number.

    Lists do not nest, so within another it is written out, as the sides of many polygons are.
    """

    MOST_WRITTEN_OUT = 32

    def __init__(self, terms: list[Term]) -> None:
        super().__init__("", terms[0])
        self.terms = terms

    def spell(self, printer: Printer) -> str:
        if printer.is_in_list:
            if len(self.terms) > self.MOST_WRITTEN_OUT:
                raise error("a long list of shapes cannot be a member of another")
            return ", ".join(term.spell(printer) for term in self.terms)
        each = [Printer(printer.domain, is_in_list=True) for _ in self.terms]
        (spelling,) = {term.spell(own) for term, own in zip(self.terms, each, strict=True)}
        printer.headers |= each[0].headers
        printer.units |= each[0].units
        printer.arguments.append([own.arguments for own in each])
        index = len(printer.arguments) - 1
        return f"call.each({index}, [](const Call& call) {{ return {spelling}; }})"


def is_real(value: object) -> TypeGuard[SupportsFloat]:
    """Whether it is one number."""
    if isinstance(value, np.ndarray | np.generic):
        return value.ndim == 0 and value.dtype.kind in "biuf"
    return isinstance(value, numbers.Real)


def real(value: object, role: str) -> Argument:
    """A double."""
    if not is_real(value):
        raise TypeError(f"{role} must be a real number, not {type(value).__name__}")
    return Argument("real", float(value))


def integer(value: object, role: str) -> int:
    """A plain int, even from a subclass that would print as something else."""
    if not isinstance(value, SupportsIndex):
        raise TypeError(f"{role} must be an integer, not {type(value).__name__}")
    return operator.index(value)


def count(value: object, role: str) -> Argument:
    """A long. One that is too large for that is still too large for whatever it counts."""
    return Argument("count", float(max(-(2**53), min(integer(value, role), 2**53))))


def literal(value: object, role: str, least: int, most: int) -> int:
    """An integer for a template argument."""
    number = integer(value, role)
    if not least <= number <= most:
        raise error(f"{role} must be from {least} to {most}, but it is {number}")
    return number


def floats(values: object, role: str) -> Floats:
    """A copy in C order, of an array with any strides and any real dtype. What is masked is NaN."""
    array = np.asanyarray(values)
    if array.dtype.kind not in "biuf":
        given = f"an array of {array.dtype}" if array.ndim > 0 else type(values).__name__
        raise TypeError(f"{role} must be real numbers, not {given}")
    copy = np.array(array, dtype=np.float64, order="C")
    if hasattr(array, "mask"):
        copy[np.ma.getmaskarray(array)] = np.nan
    return copy


def row(values: object, role: str) -> Argument:
    """A std::vector<double>, from an array with one axis."""
    array = floats(values, role)
    if array.ndim != 1:
        raise error(f"{role} must have one axis, but the shape is {array.shape}")
    return Argument("vector", array)


def path(name: str | os.PathLike[str]) -> Argument:
    """A std::string."""
    encoded = os.fsencode(name)
    if b"\0" in encoded:
        raise error("a path cannot hold a null character")
    return Argument("text", encoded)
