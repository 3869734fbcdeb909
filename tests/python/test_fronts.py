"""Level sets, stationary equations and control, against their exact solutions."""

import pickle

import numpy as np
import pytest

from hamlet import *

square = grid(uniform(-1, 1, 80), uniform(-1, 1, 80))
cell = 2 / 80
xs, ys = square.positions()


def test_a_circle_grows_in_a_narrow_band():
    start = shapes.ball((0, 0), 0.3)
    front = solve(phi_t + by_normal_speed(1), start, square, 0.3, narrow_band=True)
    contour = zero_contour(front)
    assert np.abs(np.hypot(*contour.points.T) - 0.6).max() < 0.05 * cell
    (line,) = contour.lines
    assert line[0] == line[-1]
    assert area(front) == pytest.approx(pi * 0.36, abs=cell**2 * 4)


def test_a_discounted_value_by_policy_iteration():
    # With x' = u and the cost x² + u², V = k x² for k² + k / 2 = 1.
    system = dynamics(
        lambda u: u, control=(-5, 5), running_cost=lambda u: x**2 + u**2, discount=0.5
    )
    value = infinite_horizon(system, grid(uniform(-1, 1, 200).state_constraint()))
    k = (np.sqrt(4.25) - 0.5) / 2
    assert np.abs(value.values - k * value.nodes(0) ** 2).max() < 0.01**2


def test_a_pickle_remembers_its_wall_and_its_source():
    wall = shapes.box((0.21, -2), (0.215, 0.5))
    times = steady(norm(grad(phi)) == 1, 0, square, source=shapes.ball((0, 0), 0), obstacle=wall)
    assert np.abs(times.values - np.hypot(xs, ys))[xs < 0.2].max() < cell**2
    # The way round the wall's tip is 0.54 + 0.5 long.
    assert times(0.22, 0) == pytest.approx(1.047, abs=2 * cell)
    copy = pickle.loads(pickle.dumps(times))
    assert copy(0.22, 0) == times(0.22, 0)
    assert np.array_equal(ray(copy, 0.6, 0).points, ray(times, 0.6, 0).points)
