"""`solve`, `stepper`, `rate_of`, `steady` and `sample`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _engine
from ._bridge import Handle
from ._domain import Domain, checked
from ._errors import error
from ._expression import Equation, Expression, Formula, _AtNodes, scalar
from ._functions import phi
from ._options import Options, Settings, Source, SteadyOptions
from ._program import Program, builtin
from ._schemes import Scheme, checked_scheme
from ._sets import shape
from ._solution import Origin, Solution, solution
from ._source import Floats, Term, Uses, call, floats, is_real, real, substituted

Initial: TypeAlias = "Expression | float | Solution | ArrayLike | Callable[..., Any]"
"""An expression, a number, a solution, an array, or a function of the coordinates."""

_RATE = "hamlet/solver/rate.hpp"
_STEP = "glue/stepper.hpp"


def equation_term(equation: object) -> Term:
    """lhs == rhs, or a bare lhs that equals zero."""
    if not isinstance(equation, Equation | Expression):
        raise TypeError(f"an equation such as phi_t + dx(phi) is needed, not {equation!r}")
    return equation._term


def _at_nodes(function: Callable[..., Any], domain: Domain) -> Floats:
    """It is called once with arrays, or if it takes only numbers, once for each node."""
    *positions, inside = domain._placed()
    places = [position[inside > 0] for position in positions]
    try:
        found = function(*places)
    except (TypeError, ValueError):
        found = [function(*place) for place in np.transpose(places).tolist()]
    values = np.full(domain.shape, np.nan)
    np.copyto(part := np.empty(len(places[0])), found, casting="same_kind")
    values[inside > 0] = part
    return values


def initial_term(initial: Initial, domain: Domain) -> Term:
    """Any initial data, on a domain."""
    if isinstance(initial, Formula) or is_real(initial):
        return scalar(initial)._term
    if isinstance(initial, Solution):
        return initial._term()
    if isinstance(initial, np.ndarray) and initial.dtype == np.bool_:
        return shape(initial)._term
    return Solution(domain, _at_nodes(initial, domain) if callable(initial) else initial)._term()


def evolve(
    function: str,
    equation: object,
    initial: Initial,
    domain: Domain,
    final_time: float | None,
    settings: Settings,
    header: str = "",
    more: Sequence[Term] = (),
) -> list[Any]:
    """The results of a C++ function that has the arguments of `solve`, or all but the time."""
    problem = equation_term(equation), initial_term(initial, checked(domain)), domain._term()
    end = [] if function == "rate_of" else [real(final_time, "the final time")]
    term = call(function, *problem, *end, *settings.terms(), *more, header=header)
    program = Program(term, domain, settings.engine(domain, problem[0].uses))
    wrap = Solution._maker(domain, Origin(settings.obstacles))
    return program.run(wrap, settings.progress)


def solve(
    equation: Equation | Expression,
    initial: Initial,
    domain: Domain,
    final_time: float,
    *positional: Scheme,
    **options: Unpack[Options],
) -> Solution:
    """Solves an equation in phi_t from `initial` until `final_time`, which may lie in the past.

    `initial` is an expression, a number, an array of the domain's shape, a function of the
    coordinates, or a `Solution`, whose time is then the start. `Options` lists the keywords.

    >>> u = solve(phi_t + dx(phi) ** 2 / 2, sin(pi * x), grid(uniform(-1, 1, 80).periodic()), 1.0)
    """
    settings = Settings(positional, options)
    u: Solution = evolve("solve", equation, initial, domain, final_time, settings)[0]
    return u


def rate_of(
    equation: Equation | Expression,
    u: Initial,
    *positional: Domain | Scheme,
    backward_in_time: bool = False,
    **options: Unpack[Options],
) -> Solution:
    """The rate phi_t = -H that `solve` would start from, at the nodes of `u` and at its time.

    If a domain follows it, `u` may be any initial data. A kernel takes its width from the step,
    which `cfl` or `time_step` sets. For a stepper that goes backward, give `backward_in_time`.

    >>> rate = rate_of(phi_t + dx(phi) ** 2 / 2, u, weno5())
    """
    if positional and isinstance(positional[0], Domain):
        domain, positional = positional[0], positional[1:]
    else:
        domain = solution(u, "rate_of without a domain").domain
    settings = Settings([checked_scheme(given) for given in positional], options)
    more = [Term("backward_in_time")] if backward_in_time else []
    rate: Solution = evolve("rate_of", equation, u, domain, None, settings, _RATE, more)[0]
    return rate


class Stepper:
    """A solve that the caller drives. `stepper` makes one."""

    _LOOK, _STEP, _STEP_TOWARDS, _ADVANCE_TO, _SOLUTION = map(float, range(5))

    def __init__(
        self, handle: Handle, domain: Domain, settings: Settings, equation: Term, end: float
    ) -> None:
        """Not part of the interface."""
        self._handle = handle
        self._wrap = Solution._maker(domain, Origin(settings.obstacles))
        self._progress = settings.progress
        self._problem = equation, domain, real(end, "the final time"), settings
        self._fields: dict[Term, Term] = {}

    def replace(self, old: Expression, data: Solution | ArrayLike) -> None:
        """Gives new data to `phi`, or to a `field(...)` of the equation or of an option.

        `old` is that expression as the stepper first got it. The problem is set up again at the
        present time, and the counts of steps go on. If that fails, the stepper is unchanged.

        >>> run.replace(phi, reinitialise(run.solution()))
        """
        equation, domain, end, settings = self._problem
        fields = dict(self._fields)
        if old is phi:
            values = sample(data, domain) if isinstance(data, Solution) else data
            state = Solution(domain, values, self.time)
        else:
            state, term = self.solution(), scalar(old)._term
            if term.pattern.startswith("field("):
                new = data if isinstance(data, Solution) else domain._data(floats(data, "the data"))
                fields[term] = call("field", new._term(), *term.parts[1:], uses=term.uses)
            elif isinstance(term, _AtNodes):
                fields[term] = scalar(data)._term
            else:
                raise TypeError(f"replace needs phi or the result of field(...), not {old}")
        found: set[Term] = set()
        options = [each for each in settings.terms() if not each.pattern.startswith("start_time(")]
        whole = call(
            "stepper", equation, state._term(), domain._term(), end, *options, header=_STEP
        )
        whole = substituted(whole, fields, found)
        if found != fields.keys():
            raise error(
                "replace() got a field that is in neither the stepper's equation nor its options; "
                "keep the result of field(u), and give that to both calls"
            )
        (handle,) = Program(whole, domain, settings.engine(domain, equation.uses)).run()
        builtin("succeed", handle, self._handle)
        walls = tuple(substituted(each, fields, found) for each in settings.obstacles)
        self._handle, self._fields = handle, fields
        self._wrap = Solution._maker(domain, Origin(walls))

    def _act(self, action: float, target: float = 0) -> list[Any]:
        arguments = self._handle, action, real(target, "the time").value
        is_brief = action in (self._LOOK, self._SOLUTION)
        return builtin(
            "step", *arguments, wrap=self._wrap, is_brief=is_brief, progress=self._progress
        )

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError("a Stepper cannot be pickled or copied; pickle its solution()")

    @property
    def time(self) -> float:
        """The time of the present state."""
        return float(self._act(self._LOOK)[0][0])

    @property
    def steps(self) -> int:
        """The number of accepted steps."""
        return int(self._act(self._LOOK)[0][1])

    @property
    def stages(self) -> int:
        """The number of passes over the grid, in steps that were redone too."""
        return int(self._act(self._LOOK)[0][2])

    @property
    def done(self) -> bool:
        """Whether the final time is reached."""
        return bool(self._act(self._LOOK)[0][3])

    def step(self) -> None:
        """Takes one step, unless it is done. If that fails, the state is unchanged."""
        self._act(self._STEP)

    def step_towards(self, time: float) -> None:
        """Takes one step that does not pass `time`."""
        self._act(self._STEP_TOWARDS, time)

    def advance_to(self, time: float) -> None:
        """Steps until exactly `time`."""
        self._act(self._ADVANCE_TO, time)

    def solution(self) -> Solution:
        """A copy of the present state."""
        u: Solution = self._act(self._SOLUTION)[0]
        return u


def stepper(
    equation: Equation | Expression,
    initial: Initial,
    domain: Domain,
    final_time: float,
    *positional: Scheme,
    **options: Unpack[Options],
) -> Stepper:
    """Sets up what `solve` would run, and takes no step."""
    settings = Settings(positional, options)
    (handle,) = evolve("stepper", equation, initial, domain, final_time, settings, _STEP)
    return Stepper(handle, domain, settings, equation_term(equation), final_time)


def settle(term: Term, equation: Term, domain: Domain, settings: Settings) -> Solution:
    """The result of a C++ call that solves a stationary `equation`."""
    term = Term("{}", term, unit=_engine.SWEEPING)
    if equation.uses & (Uses.PHI | Uses.SECOND_ORDER):
        term = Term("{}", term, unit=_engine.POLICY_ITERATION)
    origin = Origin(stationary=(equation, *settings.sources, *settings.obstacles))
    program = Program(term, domain, _engine.marching(domain))
    u: Solution = program.run(Solution._maker(domain, origin), settings.progress)[0]
    return u


def steady(
    equation: Equation | Expression,
    guess: Initial,
    domain: Domain,
    *positional: Scheme | Source,
    **options: Unpack[SteadyOptions],
) -> Solution:
    """The viscosity solution of F = lhs - rhs = 0: the state at which phi_t + F = 0 would settle.

    A node that nothing reaches is infinite. The options are `source`, `obstacle`, `at_least`,
    `at_most`, `tolerance`, `scheme` and `threads`.

    >>> distance = steady(norm(grad(phi)) == 1, 0, domain, source=shapes.ball((0, 0), 0))
    """
    settings = Settings(positional, options, is_steady=True)
    problem = equation_term(equation), initial_term(guess, checked(domain)), domain._term()
    term = call("steady", *problem, *settings.terms(), header="hamlet/steady/steady.hpp")
    return settle(term, problem[0], domain, settings)


def sample(data: Initial, domain: Domain, time: float = 0) -> Solution:
    """Anything that can be initial data, taken at the nodes of a domain."""
    given = initial_term(data, checked(domain))
    term = call("sample", given, domain._term(), real(time, "the time"))
    u: Solution = Program(term, domain).run(Solution._maker(domain))[0]
    return u
