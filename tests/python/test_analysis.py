import numpy as np
import pytest

from hamlet import *
from hamlet.operators import *


def test_expressions_print_as_they_were_written_and_as_mathematics():
    equation = phi_t - (dx(phi) - 1) ** 2 / (2 * x) == -np.sin(d(3, phi))
    assert repr(equation) == "phi_t - (dx(phi) - 1) ** 2 / (2 * x) == -sin(d(3, phi))"
    slope = derivative(np.float64(1.5) * dx(phi) ** 2, dx(phi))
    assert slope._repr_latex_() == r"$3 \, \phi_{x}$"


def test_names_that_hide_pythons_still_serve_numbers():
    assert (min(3, 1), max([1, 5]), max(["a", "bb"], key=len), min(iter([2]))) == (1, 5, "bb", 2)
    assert sin(pi / 2) == 1


def test_functions_and_matrices_have_the_values_of_numpy():
    domain = grid(uniform(-0.9, 0.9, 9), uniform(-0.5, 0.5, 8))

    def formula(a, b):
        bent = np.arcsin(a) * acos(b) + np.sinh(a) / cosh(b) + erf(a)
        return bent + atan2(b - 0.01, a) + hypot(a, b, 2) + clamp(a, -0.2, 0.3)

    xs, ys = domain.positions()
    product = dot((1, 2), x * matrix(*np.array([[2, 1], [-3, 0]])) / 2 * vec(x, y))
    expected = formula(xs, ys) + xs / 2 * (2 * xs + ys - 6 * xs)
    assert np.abs(sample(formula(x, y) + product, domain).values - expected).max() < 1e-13
    with pytest.raises(TypeError, match=r"write clamp\(e, low, high\)"):
        clamp(x, 1)
    assert atan2(-0.0, -1) == pi
    assert atan2([0, 1], [1, 0]).tolist() == [0, pi / 2]
    one, u = matrix((1, 0), (0, 1)), Solution(domain, xs)
    assert repr(u * one) == repr(one * u)
    for other in (one, np.ones(2)):
        with pytest.raises(TypeError):
            one * other
    with pytest.raises(error, match="same length"):
        matrix((1, 2), (3,))


def test_explain_is_text_and_shows_as_mathematics():
    told = explain(phi_t + sin(dx(phi)), weno5())
    assert "dH/d dx(phi) = cos(dx(phi))" in told
    assert r"$$\frac{\partial H}{\partial \phi_{x}} = \cos" in told._repr_markdown_()


def test_a_composed_scheme_has_the_order_and_the_limit_of_the_paper():
    first = weno(D_R)
    from_left = alpha * (first + sigma * (D_R + D_R**2 - D_0 * D_R) * first)
    mine = scheme(from_left, llf, ssp_rk(3))
    assert (order_of(mine), sweeps_of(mine)) == (3, 4)
    assert max_beta(mine) == pytest.approx(1.243, abs=1e-3)
