"""Compiles translation units side by side, and loads them."""

import ctypes
import os
import re
import signal
import subprocess
import sys
import threading
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from . import _cache
from ._errors import error
from ._toolchain import PACKAGE, toolchain


@dataclass(frozen=True)
class Unit:
    """The source of one shared library."""

    source: str
    is_engine: bool = False
    """Whether it is a part of the library that other units call."""
    has_prelude: bool = True
    """Whether it can start from the precompiled header."""


CORE = Unit('#include "glue/core.cpp"\n', is_engine=True, has_prelude=False)

_loaded: dict[Unit, ctypes.CDLL] = {}
_precompiled: Path | None = None


def load(units: Iterable[Unit]) -> None:
    """Makes sure that these are loaded. A unit must come after those that it calls."""
    wanted = [unit for unit in dict.fromkeys([CORE, *units]) if unit not in _loaded]
    if not wanted:
        return
    try:
        paths = {unit: path for unit in wanted if (path := _entry(unit).find())}
        if missing := [unit for unit in wanted if unit not in paths]:
            paths |= _Build().run(missing)
        for unit in wanted:
            mode = ctypes.RTLD_GLOBAL if unit.is_engine else ctypes.RTLD_LOCAL
            _loaded[unit] = ctypes.CDLL(str(paths[unit]), mode=mode)
    except error as refusal:
        raise refusal.with_traceback(None) from None
    except OSError as cause:
        raise error(
            f"a kernel could not be stored in {_cache.folder()} or loaded from there ({cause}); "
            "set XDG_CACHE_HOME to a folder that has room and allows programs"
        ) from None


def library(unit: Unit) -> ctypes.CDLL:
    """One that is loaded."""
    return _loaded[unit]


def _entry(unit: Unit) -> _cache.Entry:
    return _cache.Entry(".so", toolchain().digest, unit.source)


def core_count() -> int:
    """Those that this process may use."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return cores or 1


def _job_count() -> int:
    """A compiler takes over 1 GiB, so memory can allow fewer jobs than there are cores."""
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return max(1, min(core_count(), memory >> 31, 8))


class _Build:
    """Some compilations, which all end as soon as one fails or the user interrupts."""

    def __init__(self) -> None:
        self._cancel = threading.Event()

    def run(self, units: list[Unit]) -> dict[Unit, Path]:
        if any(unit.is_engine for unit in units):
            print(
                "hamlet: compiling the parts of the solver that this needs, once for this machine; "
                f"they are kept in {_cache.folder()}",
                file=sys.stderr,
                flush=True,
            )
        # The user's own units come before the engine's, so that misuse is reported early.
        units = sorted(units, key=lambda unit: (unit.has_prelude, unit.is_engine))
        with ThreadPoolExecutor(_job_count()) as pool:
            try:
                if any(unit.has_prelude for unit in units):
                    self._prelude = pool.submit(self._precompile)
                jobs = {pool.submit(self._compile, unit): unit for unit in units}
                return {jobs[job]: job.result() for job in as_completed(jobs)}
            finally:
                self._cancel.set()

    def _precompile(self) -> Path:
        global _precompiled
        if _precompiled is None or not _precompiled.exists():
            # It records where its headers are.
            entry = _cache.Entry(".gch", toolchain().digest, str(PACKAGE))
            flags = [*toolchain().precompiling(), str(PACKAGE / "glue" / "prelude.hpp")]
            _precompiled = entry.make(lambda made: self._run(flags, made, entry), self._cancel)
        return _precompiled

    def _compile(self, unit: Unit) -> Path:
        entry = _entry(unit)
        flags = toolchain().including(self._prelude.result()) if unit.has_prelude else []

        def write(made: Path) -> None:
            source = entry.folder / "source.cpp"
            source.write_text(unit.source)
            self._run([*flags, str(source), *toolchain().linking()], made, entry)

        return entry.make(write, self._cancel)

    def _run(self, flags: list[str], made: Path, entry: _cache.Entry) -> None:
        if self._cancel.is_set():
            raise _cache.Cancelled
        log = entry.folder / "compiler.log"
        with open(log, "wb") as output:
            compiler = subprocess.Popen(
                [*toolchain().compiling(), *flags, "-o", str(made)],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                env={**os.environ, "LC_ALL": "C", "TMPDIR": str(made.parent)},
                start_new_session=True,  # So that its own children can be stopped with it.
            )
        while compiler.poll() is None:
            if self._cancel.wait(0.005):
                with suppress(OSError):
                    os.killpg(compiler.pid, signal.SIGKILL)
                compiler.wait()
                raise _cache.Cancelled
        if compiler.returncode != 0:
            raise error(_complaint(log))
        log.unlink()


def _complaint(log: Path) -> str:
    """The library's own message if it has one, and otherwise the first error."""
    errors = re.findall(r"error:? (.*)", log.read_text(errors="replace"))
    for line in errors:
        if own := re.search(r'static.assert.*hamlet: (.*?)"?$', line):
            return own[1]
    first = errors[0][:200] if errors else "it gave no reason"
    return f"the C++ compiler failed ({first}); all its output is in {log}"
