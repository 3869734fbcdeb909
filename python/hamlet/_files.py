"""The C++ library's files."""

import os
from typing import TypedDict, Unpack

import numpy as np

from . import _engine
from ._domain import Axis, Domain, checked, grid, nodes, uniform
from ._errors import error
from ._level_set import Contour
from ._program import Program
from ._solution import Solution, solution
from ._source import Argument, Floats, Term, call, count, path, real


class TextFormat(TypedDict, total=False):
    """The keywords for what `load` cannot always tell from a text file."""

    decimal: str
    """A point or a comma. Once it is given, the other may group thousands."""
    skip_lines: int
    """Lines at the top to pass over, whatever they hold."""
    separator: str
    """Between cells. A space stands for any run of blanks."""
    missing: float
    """The value of an empty cell, which is otherwise an error."""


def save(u: Solution | Contour, name: str | os.PathLike[str]) -> None:
    """Writes .npy, .npz, .csv, or .vtr or .vts for ParaView, as the name says.

    A contour is written as .vtp, or in 3D as .stl.
    """
    if isinstance(u, Contour):
        term = call("save", u._term(), path(name), header="hamlet/io/contour.hpp")
    else:
        term = call("save", solution(u, "save")._term(), path(name), header="hamlet/io/save.hpp")
    Program(Term("({}, 0.0)", term, unit=_engine.FILES)).run()


def load(
    name: str | os.PathLike[str], domain: Domain, *, dataset: str = "", **text: Unpack[TextFormat]
) -> Solution:
    """Reads a .npy, .npz or text file onto a domain. `dataset` names an array or a column."""
    term = _reading("load", name, dataset, text, checked(domain)._term())
    u: Solution = Program(term).run(Solution._maker(domain))[0]
    return u


def load_solution(
    name: str | os.PathLike[str], *, dataset: str = "", **text: Unpack[TextFormat]
) -> Solution:
    """Reads a file that has its coordinates, onto the tensor grid that they make."""
    term = Term("WithAxes{{{}}}", _reading("load_solution", name, dataset, text))
    values, (time,), *axes = Program(term).run()
    domain = grid(*map(_axis, axes[::2], axes[1::2]))
    return Solution(domain, values.reshape(domain.shape), time)


def _axis(edges: Floats, kind: Floats) -> Axis:
    is_uniform, is_periodic = kind
    axis = uniform(edges[0], edges[-1], len(edges) - 1) if is_uniform else nodes(edges)
    return axis.periodic() if is_periodic else axis


def _reading(
    function: str, name: str | os.PathLike[str], dataset: str, text: TextFormat, *domain: Term
) -> Term:
    if unknown := text.keys() - TextFormat.__annotations__.keys():
        raise TypeError(
            f"{function}() has no keyword {min(unknown)}; it takes dataset, "
            + ", ".join(TextFormat.__annotations__)
        )
    if not isinstance(dataset, str):
        raise TypeError(f"dataset must be a str, not {type(dataset).__name__}")
    skipped = count(text.get("skip_lines", 0), "skip_lines")
    if skipped.value < 0:
        raise error(f"skip_lines must be 0 or more, but it is {text['skip_lines']}")
    missing = [real(text["missing"], "missing").value] if "missing" in text else []
    form = call(
        "text_format",
        _mark(text.get("decimal", ""), "decimal"),
        skipped,
        _mark(text.get("separator", ""), "separator"),
        Argument("span", np.array(missing)),
    )
    arguments = call("std::filesystem::path", path(name)), path(dataset), *domain, form
    return call(f"hamlet::{function}", *arguments, header="glue/files.hpp", unit=_engine.FILES)


def _mark(mark: object, role: str) -> Argument:
    if not (isinstance(mark, str) and len(mark) <= 1 and mark.isascii()):
        raise TypeError(f"{role} must be one ASCII character, not {mark!r}")
    return Argument("text", mark.encode())
