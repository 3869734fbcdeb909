import numpy as np
import pytest

from hamlet import *
from hamlet import _cache

torus = grid(uniform(-1, 1, 40).periodic(), uniform(-1, 1, 40).periodic())
flat = np.zeros((40, 40))
drift = phi_t + 1 * dx(phi) + 0.5 * dy(phi)


def on(axis):
    return solve(drift, flat, grid(axis, axis), 1)


@pytest.mark.parametrize(
    ("kind", "message", "misuse"),
    [
        (error, "the equation uses dz\\(phi\\), but", lambda: solve(phi_t + dz(phi), 0, torus, 1)),
        (error, "needs finite ends with a < b", lambda: on(uniform(1, 0, 39))),
        (error, "from 1 to 2147483648 cells", lambda: on(uniform(0, 1, -3))),
        (error, "an axis of .* cells", lambda: on(uniform(0, 1, 10**30))),
        (error, "shape \\(40, 40\\)", lambda: solve(drift, flat[1:], torus, 1)),
        (error, "the initial data is NaN", lambda: solve(drift, flat + np.nan, torus, 1)),
        (error, "initial data is NaN", lambda: solve(drift, np.ma.masked_all((40, 40)), torus, 1)),
        (error, "times must be finite", lambda: solve(drift, flat, torus, np.inf)),
        (error, "takes 2 coordinates", lambda: Solution(torus, flat)(0.5)),
        (error, "takes 2 coordinates", lambda: Solution(torus, flat)(*[0] * 20)),
        (error, "from 1 to 3", lambda: kernel(4)),
        (error, "more than a compiler can take", lambda: sum(x**k for k in range(300))),
        (TypeError, "no option 'clf'; is it cfl", lambda: solve(drift, 0, torus, 1, clf=1)),
        (TypeError, "option of steady", lambda: solve(drift, 0, torus, 1, source=x)),
        (TypeError, "options are keywords", lambda: solve(drift, 0, torus, 1, 0.5)),
        (TypeError, "a domain is needed", lambda: solve(drift, 0, uniform(0, 1, 8), 1)),
        (TypeError, "must be real numbers", lambda: solve(drift, flat + 1j, torus, 1)),
        (TypeError, "must be an integer", lambda: uniform(0, 1, 8.5)),
        (TypeError, "is a vector", lambda: phi_t + grad(phi)),
        (TypeError, "differs from node to node", lambda: 0 < x < 1),
        (TypeError, "a \\*\\* b", lambda: x ^ 2),
        (TypeError, "must take 1 inputs", lambda: dynamics(lambda: vec(y, 0), control=(0, 1))),
    ],
)
def test_misuse_raises_one_line(kind, message, misuse):
    with pytest.raises(kind, match=message) as raised:
        misuse()
    assert "\n" not in str(raised.value)


def test_no_text_of_the_users_becomes_code():
    text = "MARK_OF_THE_USER"

    def disguised(base):
        spell = {name: lambda *_: text for name in ("__str__", "__repr__", "__format__")}
        return type("Disguised", (base,), spell)

    whole, real = disguised(int), disguised(float)
    equation = phi_t + real(1) * d(whole(0), phi) + real(0.5) * d(whole(1), phi)
    axis = uniform(real(-1), real(1), whole(40)).periodic()
    solve(equation, flat, grid(axis, axis), real(0.1))
    for misuse in (lambda: x + text, lambda: kernel(text), lambda: d(text, phi), lambda: x**text):
        with pytest.raises(TypeError):
            misuse()
    sources = list(_cache.folder().glob("*/source.cpp"))
    assert sources and not any(text in source.read_text() for source in sources)
