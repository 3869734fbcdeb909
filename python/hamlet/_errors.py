"""The exceptions, which have the names and the messages of the C++ library's."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._control import Trajectory
    from ._solution import Solution


class error(RuntimeError):
    """Every failure that the library reports. The message names the cause and the remedy."""

    __module__ = "hamlet"


class AccuracyWarning(UserWarning):
    """A reason to doubt a result. The solution's `report.warnings` has it too."""

    __module__ = "hamlet"


class solve_error(error):
    """A failure of `solve` or `steady` once it is under way."""

    __module__ = "hamlet"

    last_good: Solution
    """The state after the last step that succeeded, or the last iterate."""


class trajectory_error(error):
    """A failure of `trajectory` once it is under way."""

    __module__ = "hamlet"

    last_good: Trajectory
    """The path up to its last good moment."""
