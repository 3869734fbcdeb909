"""Each kind of grid and end, on a plane that moves, which every one of them keeps exact."""

import pickle

import numpy as np
import pytest

from hamlet import *

equation = phi_t + dx(phi) + 2 * dy(phi)
plane = x - y + t


def miss(domain):
    xs, ys = domain.positions()
    u = solve(equation, xs - ys, domain, 0.2, weno5())
    return np.nanmax(np.abs(u.values - (xs - ys + 0.2))), u


def test_graded_axes_with_data_from_an_expression_and_from_a_function():
    def domain(data):
        across = nodes(np.linspace(1, 2, 25)[::2] ** 2).ends(dirichlet(data), outflow())
        return grid(across, geometric(0, 1, 12, 3).ends(neumann(0 * x - 1), dirichlet(plane)))

    worst, u = miss(domain(lambda a, b, time: a - b + time))
    assert worst < 1e-6
    assert pickle.loads(pickle.dumps(u))(2.5, 0.5) == u(2.5, 0.5)
    with pytest.raises(KeyError):
        miss(domain(lambda a, b, time: {}[time]))


def test_an_embedded_disk():
    box = grid(uniform(-1, 1, 24), uniform(-1, 1, 24))
    disk = embedded(box, x**2 + y**2 - 0.8).dirichlet(plane)
    worst, u = miss(disk)
    assert worst < 1e-10
    assert np.array_equal(np.isnan(u.values), np.hypot(*box.positions()) ** 2 > 0.8)


def test_an_annulus_from_a_map_and_from_arrays():
    polar = grid(uniform(0.5, 1, 8), uniform(0, 2 * pi, 48).periodic())
    r, angle = polar.positions()
    mapped = curvilinear(polar, (x * cos(y), x * sin(y)))
    given = curvilinear(polar, np.asfortranarray(r * np.cos(angle)), r * np.sin(angle))
    assert np.allclose(mapped.positions(), given.positions(), rtol=0, atol=1e-15)
    worst, u = miss(mapped)
    assert worst < 1e-10 and miss(given)[0] < 1e-10
    # The picture closes the ring.
    assert u.plot().collections[0].get_coordinates().shape == (9, 49, 2)
