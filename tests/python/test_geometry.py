"""Shapes as sets, rays, feedback and fronts, as Python spells them."""

import gc
import pickle
import struct
import weakref

import numpy as np
import pytest

from hamlet import *

square = grid(uniform(-1, 1, 80), uniform(-1, 1, 80))
cell = 2 / 80
xs, ys = square.positions()
walker = dynamics(lambda a, b: vec(a, b), control=sets.ball(2, 1))


def test_a_boolean_array_is_a_mask_that_runs_along_further_axes():
    times = arrival_time(1, np.hypot(xs, ys) < 0.2, square, 9)
    assert times(0, 0) == 0
    assert times(0.9, 0) == pytest.approx(0.7, abs=cell)
    band = arrival_time(1, square.nodes(0) < 0.01, square, 9)
    assert band(0.5, 0.9) == pytest.approx(0.5 - cell / 2)
    grown = solve(phi_t + norm(grad(phi)), np.hypot(xs, ys) < 0.2, square, 0.3, weno5())
    assert grown(0.5, 0) == pytest.approx(0, abs=cell)


def test_a_union_keeps_no_mask_alive():
    masks = [shapes.union_of(np.hypot(xs - 0.1 * k, ys) < 0.2) for k in range(5)]
    shapes.intersection_of(*masks)
    kept = weakref.ref(masks[0]._term)
    del masks
    gc.collect()
    assert kept() is None


def test_many_polygons_are_one_form():
    normals = [(np.cos(angle), np.sin(angle)) for angle in np.arange(6) * np.pi / 3]
    centres = [(a, b) for a in (-0.6, 0, 0.6) for b in (-0.6, 0, 0.6)]

    def hexagon(a, b):
        sides = [shapes.half_space((a + 0.2 * p, b + 0.2 * q), (p, q)) for p, q in normals]
        return shapes.intersection_of(*sides)

    exact = [
        np.max([p * (xs - a) + q * (ys - b) - 0.2 for p, q in normals], axis=0) for a, b in centres
    ]
    found = sample(shapes.union_of([hexagon(*centre) for centre in centres]), square)
    assert np.allclose(found.values, np.min(exact, axis=0), rtol=0, atol=1e-14)


def test_hundreds_of_shapes_and_sources_are_one_form():
    centres = [(a, b) for a in np.linspace(-0.9, 0.9, 19) for b in np.linspace(-0.9, 0.9, 19)]
    joined = shapes.ball(centres[0], 0.04)
    for centre in centres[1:]:
        joined = shapes.union_of(joined, shapes.ball(centre, 0.04))
    distances = np.array([np.hypot(xs - a, ys - b) for a, b in centres])
    with pytest.warns(AccuracyWarning, match="too small for the grid"):
        assert np.allclose(sample(shapes.union_of(joined, shapes.ball((1, 1), 0.001)), square)[:-4],
                           distances.min(axis=0)[:-4] - 0.04, rtol=0, atol=1e-14)  # fmt: skip
    points = [shapes.ball(centre, 0) for centre in centres]
    labels = first_source(steady(norm(grad(phi)) == 1, 0, square, source=points))
    own = np.take_along_axis(distances, labels.values.astype(int)[None], axis=0)[0]
    assert (own - distances.min(axis=0)).max() < cell / 2


def test_rays_follow_the_equation_through_a_pickle():
    current = norm(grad(phi)) + 0.5 * dx(phi) == 1
    times = steady(current, 0, square, source=shapes.ball((0, 0), 0))
    for found in (
        rays(pickle.loads(pickle.dumps(times)), 0, [0.9, -0.5]),
        rays(times.with_values(times.values), [(0, 0.9), (0, -0.5)], equation=current),
    ):
        assert len(found) == 2
        assert all(way.arrived and np.abs(way.points[:, 0]).max() < cell / 2 for way in found)


def test_feedback_takes_a_state_in_each_row():
    value = Solution(square, 0.6 * xs + 0.8 * ys)
    states = np.random.default_rng(1).uniform(-1, 1, (10_000, 2))
    assert np.allclose(walker.optimal(states, value).control, (-0.6, -0.8))
    assert walker.optimal((0, 0), value).control.shape == (2,)
    states[7777] = 2
    with pytest.raises(error, match="the grid covers"):
        walker.optimal(states, value)
    missing = np.isnan(walker.optimal(states, value, off_grid="nan").control[:, 0])
    assert missing.nonzero()[0].tolist() == [7777]
    assert value(states, off_grid="nearest")[7777] == pytest.approx(1.4)
    decision = safety_filter(walker.avoiding(), value, 0.1, 0.1)([(0.12, 0.16), (1, 1)], (0, -1))
    assert np.allclose(decision.control, [(0.18, -0.76), (0, -1)])
    assert decision.is_changed.tolist() == [True, False]
    drift = dynamics(lambda a: vec(a - 2, 0 * y), control=(-1, 1)).avoiding()
    with pytest.warns(AccuracyWarning, match="a longer horizon"):
        assert safety_filter(drift, value, 0.1).warnings
    with pytest.raises(trajectory_error, match="off the grid") as failure:
        trajectory(walker, value, (0, 0), 5)
    assert failure.value.last_good.states[-1] == pytest.approx((-0.75, -1), abs=cell)


def test_a_front_has_a_shape_and_saves_and_draws(tmp_path):
    side = uniform(-1, 1, 24)
    cube = grid(side, side, side)
    u = Solution(cube, (cube.positions() ** 2).sum(axis=0) - 0.36)
    contour = zero_contour(u)
    assert np.allclose(u.curvature(0.6, 0, 0), 2 / 0.6)
    assert np.allclose(u.hessian([0.1, 0.2], 0, 0)[..., 1], 2 * np.eye(3))
    assert np.allclose(u.normal(0.3, 0.4, 0), (0.6, 0.8, 0))
    assert min_over(u, 2)(0.5, 0) == pytest.approx(-0.11)
    assert extend(contour.points[:, 2], u)(0, 0, 0.9) == pytest.approx(0.6, abs=0.01)
    save(contour, tmp_path / "ball.stl")
    assert struct.unpack_from("<I", (tmp_path / "ball.stl").read_bytes(), 80)[0] == len(
        contour.triangles
    )
    assert contour.plot().name == "3d"


def test_a_stepper_takes_new_fields():
    speed = field(Solution(square, np.ones(square.shape)))
    start = Solution(square, np.hypot(xs, ys) - 0.3)
    run = stepper(phi_t + by_normal_speed(speed), start, square, 0.2, weno5())
    run.advance_to(0.1)
    steps = run.steps
    run.replace(speed, np.full(square.shape, 3))
    run.replace(phi, run.solution() + 0.1)
    with pytest.raises(error, match="neither the stepper's equation"):
        run.replace(field(start), start)
    assert (run.time, run.steps) == (0.1, steps)
    run.advance_to(0.2)
    assert abs(run.solution()(0.6, 0)) < 1e-3
