"""Optimal control, games and reachability, from the dynamics."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from inspect import signature
from typing import Any, NamedTuple, TypeAlias, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _engine, sets
from ._domain import Domain, checked
from ._errors import error, trajectory_error
from ._expression import Condition, Expression, Formula, Operand, Vector, VectorLike, scalar, vector
from ._feedback import policy, rows_of, side_by_side
from ._options import Options, Settings, Source, SteadyOptions
from ._points import OffGrid, on_rows
from ._program import Program
from ._schemes import Scheme
from ._sets import ShapeLike, shape
from ._solution import Origin, Solution, solution
from ._solve import Initial, initial_term, settle
from ._source import Argument, Floats, Printer, Term, Uses, call, floats, real

Rule: TypeAlias = "Operand | VectorLike | Callable[..., Operand | VectorLike]"
"""A formula, or a function that makes one of the controls and then the disturbances."""
Choices: TypeAlias = "sets.InputSet | Sequence[Operand]"

_DYNAMICS = "hamlet/control/dynamics.hpp"
_REACH = "hamlet/control/reach.hpp"


class _Input(Term):
    def __init__(self) -> None:
        super().__init__("")

    def spell(self, printer: Printer) -> str:
        if self not in printer.inputs:
            raise error("an input of the dynamics is used outside the function that was given it")
        return f"u{printer.inputs[self]}"


class _Lambda(Term):
    def __init__(self, body: Term, inputs: list[Term]) -> None:
        super().__init__("", body)
        self._inputs = inputs

    def spell(self, printer: Printer) -> str:
        outer, printer.inputs = printer.inputs, {u: k for k, u in enumerate(self._inputs)}
        body = self.parts[0].spell(printer)
        printer.inputs = outer
        parameters = ", ".join(f"auto u{k}" for k in range(len(self._inputs)))
        return f"[&]({parameters}) {{ return {body}; }}"


def _formula(rule: Rule, inputs: int, role: str) -> tuple[Term, Formula]:
    """Its C++, and what it makes of symbolic inputs."""
    symbols = [Expression(_Input(), f"u{k}") for k in range(inputs)]
    made: Any = rule
    if callable(rule) and not isinstance(rule, Solution):
        try:
            signature(rule).bind(*symbols)
        except TypeError:
            raise TypeError(
                f"{role} must take {inputs} inputs: each control, and then each disturbance"
            ) from None
        made = rule(*symbols)
    is_vector = isinstance(made, Vector | list | tuple) or getattr(made, "dtype", None) == "O"
    formula = vector(made) if is_vector else scalar(made)
    return _Lambda(formula._term, [symbol._term for symbol in symbols]), formula


class Inputs(NamedTuple):
    """What the two players do at one state, or with a row for each of many."""

    control: Floats
    disturbance: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Dynamics:
    """A controlled system, which `dynamics` makes."""

    _term: Term
    _text: str
    dimension: int
    """The number of states."""
    _sizes: tuple[int, int]

    def __repr__(self) -> str:
        return self._text

    def avoiding(self) -> Dynamics:
        """The same system with the aims swapped: the control keeps away from the target."""
        term = Term("{}.avoiding()", self._term)
        return Dynamics(term, f"{self}.avoiding()", self.dimension, self._sizes)

    def hamiltonian(self) -> Expression:
        """The best of f . grad(phi) + cost, for solving phi_t + H = 0 backward in time."""
        return Expression(Term("{}.hamiltonian()", self._term), f"{self}.hamiltonian()")

    def forward_hamiltonian(self) -> Expression:
        """For solving forward, where phi is the least cost of having come to a state."""
        term = Term("{}.forward_hamiltonian()", self._term)
        return Expression(term, f"{self}.forward_hamiltonian()")

    def _state(self, values: ArrayLike, size: int | None = None) -> Term:
        size = self.dimension if size is None else size
        return Argument(f"array<{size:d}>", floats(values, "a state").reshape(-1))

    def optimal(
        self,
        state: ArrayLike,
        value: Solution | ArrayLike,
        t: float = 0,
        *,
        off_grid: OffGrid = "refuse",
    ) -> Inputs:
        """The inputs that attain `hamiltonian()`, for a value function or for its gradient.

        `state` may have a state in each row. One at which there is no finite value is an error,
        unless `off_grid` is "nan" or "nearest".
        """
        rows = rows_of(state, self.dimension, "a state")
        if isinstance(value, Solution):
            function, held = policy(self, "optimal_for_value", value.domain), value._held()
        else:
            function, held = policy(self, "optimal_for_gradient", None), None
            slopes = rows_of(value, self.dimension, "the gradient")
            rows = side_by_side(rows, slopes, np.array([real(t, "t").value]))
        found = on_rows(function, held, rows, sum(self._sizes), off_grid)
        return Inputs(found[..., : self._sizes[0]], found[..., self._sizes[0] :])

    def velocity(self, state: ArrayLike, inputs: Inputs, t: float = 0) -> Floats:
        """f"""
        both = (self._state(given, size) for given, size in zip(inputs, self._sizes, strict=True))
        arguments = self._state(state), *both, real(t, "t")
        term = Term("{}.velocity({}, {{{}, {}}}, {})", self._term, *arguments)
        found: Floats = Program(term).run()[0]
        return found


def dynamics(
    f: Rule,
    *,
    control: Choices | None = None,
    disturbance: Choices | None = None,
    running_cost: Rule | None = None,
    discount: float | None = None,
    noise: Rule | list[Rule] | None = None,
) -> Dynamics:
    """The system x' = f, whose control minimises the value and whose disturbance maximises it.

    `f` takes each control and then each disturbance, and returns a vector in those, the
    coordinates and t. A set of inputs is a pair (low, high), whose ends may be infinite, or
    comes from `sets`. `running_cost` and `noise` may take the inputs too. `noise` is one strength,
    a `vec` with one for each state, or a list of the columns of sigma.

    >>> mass = dynamics(lambda push: vec(y, push), control=(-1, 1))
    """
    parts, sizes = [], []
    for name, given in (("control", control), ("disturbance", disturbance)):
        if given is not None:
            inputs = given if isinstance(given, sets.InputSet) else sets.box(given)
            parts.append(call(name, inputs._term))
        sizes.append(0 if given is None else inputs.size)
    rates, shown = _formula(f, sum(sizes), "the dynamics")
    if isinstance(shown, Vector) and shown._length == 0:
        raise error("dynamics and their cost cannot use phi or its derivatives")
    if running_cost is not None:
        cost, formula = _formula(running_cost, sum(sizes), "the running cost")
        scalar(formula)
        parts.append(call("running_cost", cost))
    if discount is not None:
        parts.append(call("discount", real(discount, "the discount"), uses=Uses.PHI))
    if noise is not None:
        is_matrix = isinstance(noise, list) and all(
            callable(column) or isinstance(column, Vector | list | tuple) for column in noise
        )
        columns: Any = noise if is_matrix else [noise]
        terms = [_formula(column, sum(sizes), "the noise")[0] for column in columns]
        parts.append(call("noise", *terms, uses=Uses.SECOND_ORDER))
    term = call("dynamics", rates, *parts, header=_DYNAMICS)
    dimension = shown._length if isinstance(shown, Vector) else 1
    return Dynamics(term, f"dynamics({shown}, ...)", dimension, (sizes[0], sizes[1]))


def _system(value: object) -> Dynamics:
    if not isinstance(value, Dynamics):
        raise TypeError(f"a system from dynamics(...) is needed, not {type(value).__name__}")
    return value


def _reach(
    function: str,
    system: Dynamics,
    target: Initial | Condition,
    domain: Domain,
    horizon: float,
    settings: Settings,
) -> Solution:
    motion = _system(system)._term
    is_set = function.endswith("_set")
    if is_set and not isinstance(target, Condition):
        goal = initial_term(target, checked(domain))
    else:
        goal = shape(target)._term
    arguments = motion, goal, checked(domain)._term(), real(horizon, "the horizon")
    term = call(function, *arguments, *settings.terms(), header=_REACH)
    engine = settings.engine(domain, motion.uses, is_constrained=not is_set)
    at_rest = None
    rays = Term("{}.forward_hamiltonian()", motion) if function == "earliest_arrival" else None
    if function == "time_to_reach":
        rays = Term("(-{}.hamiltonian())", motion)
        term = Term("{}", term, unit=_engine.SWEEPING)
        engine += _engine.marching(domain)
        # A tube's bounds add to its target and to its obstacles.
        for bound in settings.bounds("at_most"):
            goal = call("hamlet::min", goal, bound)
        walls = settings.obstacles
        if lower := settings.bounds("at_least"):
            walls += (Term("obstacle(-{})", call("shapes::intersection_of", *lower)),)
        equation = Term("-{}.hamiltonian() - 1", motion, header="hamlet/level_set/shapes.hpp")
        at_rest = (equation, call("source", goal), *walls)
    wrap = Solution._maker(domain, Origin(settings.obstacles, at_rest, rays))
    u: Solution = Program(term, domain, engine).run(wrap, settings.progress)[0]
    return u


def backward_set(
    system: Dynamics,
    target: Initial,
    domain: Domain,
    horizon: float,
    *positional: Scheme,
    **options: Unpack[Options],
) -> Solution:
    """Negative at the states from which the system is in `target` when the horizon is up.

    With a running cost, it is the value function for the final cost `target`.
    """
    return _reach("backward_set", system, target, domain, horizon, Settings(positional, options))


def backward_tube(
    system: Dynamics,
    target: ShapeLike,
    domain: Domain,
    horizon: float,
    *positional: Scheme,
    **options: Unpack[Options],
) -> Solution:
    """Negative at the states from which it is in `target` at some time up to then."""
    settings = Settings(positional, options, is_tube=True)
    return _reach("backward_tube", system, target, domain, horizon, settings)


def forward_set(
    system: Dynamics,
    origin: Initial,
    domain: Domain,
    horizon: float,
    *positional: Scheme,
    **options: Unpack[Options],
) -> Solution:
    """Negative at the states in which it can be when the horizon is up, from `origin`."""
    return _reach("forward_set", system, origin, domain, horizon, Settings(positional, options))


def forward_tube(
    system: Dynamics,
    origin: ShapeLike,
    domain: Domain,
    horizon: float,
    *positional: Scheme,
    **options: Unpack[Options],
) -> Solution:
    """The same, having started at any time."""
    settings = Settings(positional, options, is_tube=True)
    return _reach("forward_tube", system, origin, domain, horizon, settings)


def earliest_arrival(
    system: Dynamics,
    origin: ShapeLike,
    domain: Domain,
    horizon: float,
    *positional: Scheme,
    **options: Unpack[Options],
) -> Solution:
    """How long after leaving `origin` at the `start_time` it can first be at each state.

    That is `horizon` where it cannot. The dynamics and the obstacles may depend on t.
    """
    settings = Settings(positional, options)
    return _reach("earliest_arrival", system, origin, domain, horizon, settings)


def time_to_reach(
    system: Dynamics,
    target: ShapeLike,
    domain: Domain,
    horizon: float,
    *positional: Scheme,
    **options: Unpack[Options],
) -> Solution:
    """The least time in which it can be sure to enter `target`, or `horizon` if that is less."""
    return _reach("time_to_reach", system, target, domain, horizon, Settings(positional, options))


def infinite_horizon(
    system: Dynamics, domain: Domain, *positional: Scheme | Source, **options: Unpack[SteadyOptions]
) -> Solution:
    """The best that the running cost can add up to for ever. The options are those of `steady`."""
    settings = Settings(positional, options, is_steady=True)
    arguments = _system(system)._term, checked(domain)._term(), *settings.terms()
    term = call("infinite_horizon", *arguments, header="hamlet/control/infinite_horizon.hpp")
    return settle(term, (-system.hamiltonian())._term, domain, settings)


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A path under optimal inputs. Each array has a row for each moment."""

    times: Floats
    states: Floats
    """They are not wrapped on periodic axes."""
    controls: Floats
    """Held until the next moment, as the disturbances are."""
    disturbances: Floats
    arrived: bool
    """Whether it ended by entering the shape `until`."""


def trajectory(
    system: Dynamics,
    value: Solution | Sequence[Solution],
    start: ArrayLike,
    duration: float | ShapeLike | None = None,
    until: ShapeLike | None = None,
) -> Trajectory:
    """Plays both optimal inputs from `start`, until the path enters the shape `until`.

    `value` is one function that does not change, such as a time to reach, and the path then lasts
    for `duration` at most. Or it is the snapshots of a backward run, which set the times:
    `trajectory(system, frames, start, until)`. A `trajectory_error` has the path so far.
    """
    state = _system(system)._state(start)
    if isinstance(value, Solution):
        arguments = [value._term(), state, real(duration, "the duration")]
        domain: Domain | None = value.domain
    else:
        if duration is not None and until is not None:
            raise TypeError("the snapshots set the times of a trajectory, so it has no duration")
        until = duration if until is None else until
        frames = [solution(frame, "trajectory") for frame in value]
        arguments = [Argument("solutions", [frame._later() for frame in frames]), state]
        domain = frames[0].domain if frames else None
    arguments += [] if until is None else [shape(until)._term]
    term = call("played", system._term, *arguments, header="glue/control.hpp", unit=_engine.PATHS)
    complaint, arrived, times, *columns = Program(term, domain).run()
    states, controls, disturbances = (
        np.reshape(c, (len(times), c.size // len(times))) for c in columns
    )
    path = Trajectory(times, states, controls, disturbances, bool(arrived[0]))
    if complaint:
        failure = trajectory_error(complaint)
        failure.last_good = path
        raise failure
    return path
