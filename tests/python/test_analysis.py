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
