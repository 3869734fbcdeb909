"""The C++ library's files."""

import os

from . import _engine
from ._domain import Domain, checked
from ._program import Program
from ._solution import Solution, solution
from ._source import Term, call, path


def save(u: Solution, name: str | os.PathLike[str]) -> None:
    """Writes .npy, .npz, .csv, or .vtr or .vts for ParaView, as the name says."""
    term = call("save", solution(u, "save")._term(), path(name), header="hamlet/io/save.hpp")
    Program(Term("({}, 0.0)", term, unit=_engine.FILES)).run()


def load(name: str | os.PathLike[str], domain: Domain) -> Solution:
    """Reads a .npy, .npz or text file onto a domain."""
    arguments = call("std::filesystem::path", path(name)), checked(domain)._term()
    term = call("hamlet::load", *arguments, header="hamlet/io/load.hpp", unit=_engine.FILES)
    u: Solution = Program(term).run(Solution._maker(domain))[0]
    return u
