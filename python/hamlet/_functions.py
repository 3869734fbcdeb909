"""The symbols and the functions from which equations are written."""

from __future__ import annotations

import builtins
import functools
import math
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, Protocol, TypeVar, cast, overload

import numpy as np

from ._errors import error
from ._expression import (
    Condition,
    Expression,
    Formula,
    Matrix,
    Operand,
    Variable,
    Vector,
    VectorLike,
    along_each_axis,
    applied,
    scalar,
    vector,
)
from ._source import Floats, Term, Uses, literal

if TYPE_CHECKING:
    from ._solution import Solution

_LAST_AXIS = 15
_T = TypeVar("_T")


def coordinate(axis: int) -> Variable:
    """The coordinate along an axis, counted from 0."""
    axis = literal(axis, "an axis", 0, _LAST_AXIS)
    text = "xyz"[axis] if axis < 3 else f"coordinate({axis})"
    return Variable(Term(f"coordinate<{axis}>", uses=Uses.PLACE), text)


x, y, z = map(coordinate, range(3))
t = Variable(Term("t", uses=Uses.TIME), "t")
phi = Variable(Term("phi", uses=Uses.PHI), "phi")
phi_t = Variable(Term("phi_t"), "phi_t")
pi = math.pi


def _unknown(given: object) -> Expression:
    """As the operand of a derivative, which makes no use of its value."""
    return Expression(Term("phi"), "phi") if given is phi else scalar(given)


def d(*axes_and_phi: int | Expression) -> Variable:
    """`d(i, phi)` is the slope along an axis, and `d(i, j, phi)` a second derivative."""
    if len(axes_and_phi) not in (2, 3):
        raise TypeError("write d(i, phi) or d(i, j, phi), with the numbers of the axes")
    *given, unknown = axes_and_phi
    axes = [literal(axis, "an axis", 0, _LAST_AXIS) for axis in given]
    numbers = ", ".join(map(str, axes))
    uses = Uses.NOTHING if len(axes) == 1 else Uses.SECOND_ORDER
    term, _ = applied("d", _unknown(unknown), cpp=f"d<{numbers}>", uses=uses)
    if builtins.max(axes) >= 3:
        return Variable(term, f"d({numbers}, {unknown})")
    return Variable(term, f"d{''.join('xyz'[axis] for axis in axes)}({unknown})")


def _derivative(*axes: int) -> Callable[[Expression], Variable]:
    def derivative(unknown: Expression) -> Variable:
        return d(*axes, unknown)

    names = ["xyz"[axis] for axis in axes]
    derivative.__name__ = derivative.__qualname__ = f"d{''.join(names)}"
    derivative.__doc__ = f"The derivative of phi by {' and by '.join(names)}."
    return derivative


dx, dy, dz = _derivative(0), _derivative(1), _derivative(2)
dxx, dyy, dzz = _derivative(0, 0), _derivative(1, 1), _derivative(2, 2)
dxy, dxz, dyz = _derivative(0, 1), _derivative(0, 2), _derivative(1, 2)


def grad(unknown: Expression) -> Vector:
    """The gradient of phi, with one component for each axis of the grid."""
    return Vector(*applied("grad", _unknown(unknown)), length=0)


def normal(unknown: Expression) -> Vector:
    """grad(phi) / norm(grad(phi)), the unit normal of the level sets."""
    return Vector(*applied("normal", _unknown(unknown)), length=0)


def spherical_grad(unknown: Expression) -> Vector:
    """The gradient on a grid of the radius, the colatitude and the longitude, in radians."""
    return Vector(*applied("spherical_grad", _unknown(unknown), uses=Uses.PLACE), length=3)


def polar_grad(unknown: Expression) -> Vector:
    """The gradient on a grid of the radius and the angle, in radians."""
    return Vector(*applied("polar_grad", _unknown(unknown), uses=Uses.PLACE), length=2)


def laplacian(unknown: Expression) -> Expression:
    """The sum of the second derivatives of phi along every axis of the grid."""
    return Expression(*applied("laplacian", _unknown(unknown), uses=Uses.SECOND_ORDER))


def curvature(unknown: Expression) -> Expression:
    """div(grad(phi) / norm(grad(phi))): the sum of a level set's principal curvatures."""
    return Expression(*applied("curvature", _unknown(unknown), uses=Uses.SECOND_ORDER))


class _Function(Protocol):
    @overload
    def __call__(self, operand: Expression, /) -> Expression: ...
    @overload
    def __call__(self, operand: Vector, /) -> Vector: ...
    @overload
    def __call__(self, operand: float, /) -> float: ...
    @overload
    def __call__(self, operand: np.ndarray | Solution, /) -> Floats: ...


def _function(name: str, on_numbers: Callable[[Any], object]) -> _Function:
    def function(operand: object) -> object:
        if name == "sign" and isinstance(operand, Vector):
            return along_each_axis(name, operand)
        if isinstance(operand, Formula):
            return Expression(*applied(name, scalar(operand)))
        return on_numbers(operand)

    function.__name__ = function.__qualname__ = name
    function.__doc__ = f"{name} of an expression. It takes numbers and arrays too."
    return cast(_Function, function)


sqrt = _function("sqrt", np.sqrt)
sign = _function("sign", np.sign)
exp = _function("exp", np.exp)
log = _function("log", np.log)
sin = _function("sin", np.sin)
cos = _function("cos", np.cos)
tan = _function("tan", np.tan)
tanh = _function("tanh", np.tanh)
atan = _function("atan", np.arctan)
sinh = _function("sinh", np.sinh)
cosh = _function("cosh", np.cosh)
asin = _function("asin", np.arcsin)
acos = _function("acos", np.arccos)
erf = _function("erf", np.vectorize(math.erf, otypes=[float]))


class _Multivariate(Protocol):
    @overload
    def __call__(self, first: Expression, /, *more: Operand) -> Expression: ...
    @overload
    def __call__(self, first: Operand, second: Expression, /, *more: Operand) -> Expression: ...
    @overload
    def __call__(self, *operands: float | np.ndarray | Solution) -> float | Floats: ...


def _multivariate(call: str, on_numbers: Callable[..., object]) -> _Multivariate:
    name = call.partition("(")[0]

    def function(*operands: object) -> object:
        if len(operands) < 2 or ("..." not in call and len(operands) != call.count(",") + 1):
            raise TypeError(f"write {call}")
        if any(isinstance(each, Formula) for each in operands):
            return Expression(*applied(name, *map(scalar, operands), cpp=f"hamlet::{name}"))
        return on_numbers(*operands)

    function.__name__ = function.__qualname__ = name
    function.__doc__ = f"{call} of expressions, or of numbers and arrays."
    return cast(_Multivariate, function)


# Adding 0 turns -0 into 0, as the function of expressions does.
atan2 = _multivariate("atan2(y, x)", lambda a, b: np.arctan2(np.add(a, 0.0), np.add(b, 0.0)))
hypot = _multivariate("hypot(a, b, ...)", lambda *parts: functools.reduce(np.hypot, parts))
clamp = _multivariate("clamp(e, low, high)", np.clip)


class _Extreme(Protocol):
    @overload
    def __call__(self, first: Vector, second: Vector | Operand, /) -> Vector: ...
    @overload
    def __call__(self, first: Expression, /, *more: Operand) -> Expression: ...
    @overload
    def __call__(self, first: Operand, second: Expression, /, *more: Operand) -> Expression: ...
    @overload
    def __call__(self, among: Iterable[_T], /, **more: object) -> _T: ...
    @overload
    def __call__(self, first: _T, second: _T, /, *rest: _T, **more: object) -> _T: ...


def _extreme(name: str) -> _Extreme:
    def joined(a: object, b: object) -> object:
        if isinstance(a, Vector) or isinstance(b, Vector):
            return along_each_axis(name, a, b)
        return Expression(*applied(name, scalar(a), scalar(b), cpp=f"hamlet::{name}"))

    def extreme(*operands: object, **more: object) -> object:
        among = operands
        if len(operands) == 1 and isinstance(operands[0], Iterable) and not more:
            among = tuple(operands[0])
            operands = (among,)
        if more or not any(isinstance(each, Formula) for each in among):
            return getattr(builtins, name)(*operands, **more)
        return functools.reduce(joined, among) if len(among) > 1 else scalar(among[0])

    extreme.__name__ = extreme.__qualname__ = name
    extreme.__doc__ = f"The {name}imum of some expressions. Of anything else, it is Python's own."
    return cast(_Extreme, extreme)


min = _extreme("min")
max = _extreme("max")


def where(condition: Condition | bool | np.ndarray, yes: Operand, no: Operand) -> Expression:
    """`yes` where the condition holds, and `no` elsewhere. The other may be undefined there."""
    if isinstance(condition, bool | np.bool_ | np.ndarray):
        condition = scalar(condition) > 0.5
    if not isinstance(condition, Condition):
        raise TypeError(f"where needs a condition with <, <=, > or >=, not {condition!r}")
    return Expression(*applied("where", condition, scalar(yes), scalar(no)))


def vec(*components: Operand) -> Vector:
    """A vector. Wherever one is needed, a tuple serves too."""
    return vector(components)


def matrix(*rows: VectorLike) -> Matrix:
    """The matrix with these rows. `matrix(*array)` takes them from a NumPy array."""
    return Matrix([vector(row) for row in rows])


def dot(a: VectorLike, b: VectorLike) -> Expression:
    """The inner product, which is also `a @ b`."""
    return vector(a) @ b


def norm(a: VectorLike) -> Expression:
    """The Euclidean length."""
    return Expression(*applied("norm", vector(a)))


def field(u: Solution | np.ndarray, *at: Operand) -> Expression:
    """Data as a function of the coordinates, or of `at`, which has an argument for each axis.

    An array holds the values at the nodes of the domain on which the expression comes to be used.
    """
    from ._solution import Solution

    if isinstance(u, Solution):
        data = Formula(u._term(), repr(u))
        return Expression(*applied("field", data, *map(scalar, at), uses=Uses.PLACE))
    if at:
        raise error("an array has no grid of its own; write field(Solution(domain, array), ...)")
    return scalar(np.asanyarray(u))


def derivative(expression: Operand, by: Variable) -> Expression:
    """The partial derivative by a slope, a coordinate, t, phi or phi_t, with the others fixed."""
    if not isinstance(by, Variable):
        raise TypeError(f"derivative needs a slope, a coordinate, t, phi or phi_t, not {by!r}")
    return Expression(*applied("derivative", scalar(expression), by))
