"""What ran to make a solution."""

from __future__ import annotations

import inspect
import json
from dataclasses import dataclass, field
from warnings import warn

from ._errors import AccuracyWarning, error

_SAFEGUARDS = (
    "range", "barriers", "local_widths", "kink_guard", "friction", "stand_in", "split_step",
    "one_way", "stable_fits",
)  # fmt: skip


@dataclass(frozen=True)
class Intervention:
    """What one safeguard did in a run."""

    __module__ = "hamlet"

    name: str
    """As the manual's page on safeguards lists them."""
    description: str
    """What it does, in a few words."""
    steps: int
    """The accepted steps in which it acted."""
    largest_change: float
    """The most by which it moved a value of phi. Only a limiter does so."""


@dataclass(frozen=True, repr=False)
class Report:
    """What ran to make a solution. It is empty unless a run in time made it."""

    __module__ = "hamlet"

    scheme: str = ""
    """The derivative, numerical Hamiltonian and stepper that ran."""
    backend: str = ""
    """One of "simd", "plain", "cuda" and "opencl"."""
    steps: int = 0
    """Those that were accepted."""
    redone_steps: int = 0
    """Those that were tried, and then taken again shorter."""
    interventions: tuple[Intervention, ...] = ()
    """One for each safeguard that acted."""
    warnings: tuple[str, ...] = ()
    """Reasons to doubt the result, each with its place and its remedy."""
    _lines: str = field(default="No run in time made this solution.", compare=False)

    @staticmethod
    def _parse(text: str) -> Report:
        """From what glue/core.cpp writes: a line of JSON, the warnings, and the printed form."""
        fields, _, lines = text.partition("\n")
        scheme, backend, steps, redone_steps, acted, count = json.loads(fields)
        *doubts, lines = lines.split("\n", count)
        interventions = tuple(Intervention(*each) for each in acted)
        return Report(
            scheme, backend, steps, redone_steps, interventions, tuple(doubts), lines.rstrip()
        )

    def _warn(self) -> None:
        """Issues the warnings, at the line that called the package."""
        frame, level = inspect.currentframe(), 1
        while frame is not None and frame.f_globals.get("__package__") == __package__:
            frame, level = frame.f_back, level + 1
        for message in self.warnings:
            warn(message, AccuracyWarning, stacklevel=level)

    def count(self, safeguard: str) -> int:
        """The steps in which the safeguard of this name acted."""
        if safeguard not in _SAFEGUARDS:
            names = ", ".join(_SAFEGUARDS)
            raise error(f'there is no safeguard named "{safeguard}"; they are {names}')
        return sum(each.steps for each in self.interventions if each.name == safeguard)

    def __repr__(self) -> str:
        return self._lines
