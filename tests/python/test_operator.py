import os
import pickle

import numpy as np
import pytest

from hamlet import *

ring = grid(uniform(-1, 1, 90).periodic())
box = where(abs(x - 0.013) < 0.4, 1, 0)
drift = phi_t + dx(phi)


def test_the_back_ends_agree_and_say_which_ran():
    u, v = (solve(drift, box, ring, 0.3, cfl=2, backend=name) for name in ("simd", "plain"))
    assert (u.report.backend, v.report.backend) == ("simd", "plain")
    assert np.abs(u - v).max() < 1e-10
    with pytest.raises(error, match='"simd", "plain", "cuda" or "opencl"'):
        solve(drift, box, ring, 0.3, backend="fast")


@pytest.mark.skipif("HAMLET_OPENCL_DEVICE" not in os.environ, reason="it needs PoCL")
def test_a_device_runs_solves_steppers_and_tubes():
    wave = sin(pi * x)
    exact = np.sin(np.pi * (np.linspace(-1, 1, 90, endpoint=False) - 0.3))
    u = solve(drift, wave, ring, 0.3, weno5(), backend="opencl")
    assert u.report.backend == "opencl"
    assert np.abs(u - exact).max() < 1e-5
    run = stepper(drift, wave, ring, 0.3, weno5(), backend="opencl")
    run.advance_to(0.3)
    assert np.abs(run.solution() - u).max() == 0
    walker = dynamics(lambda v: v, control=(-1, 1))
    tube = backward_tube(walker, abs(x) - 0.2, ring, 0.3, weno5(), backend="opencl")
    assert tube(0.6) == pytest.approx(0.1, abs=1e-3)
    with pytest.raises(error, match="no terms of second order"):
        solve(phi_t == dxx(phi), wave, ring, 1, backend="opencl")


def test_emit_needs_no_device():
    source = emit(drift, ring, weno5())
    assert source.startswith("// phi_t + dx(phi)\n")
    assert "KERNEL void stage(" in source


def test_a_report_counts_what_a_bare_scheme_goes_without():
    held, bare = (
        solve(drift, box, ring, 0.01, method, time_step=0.01)
        for method in (kernel(), kernel().bare())
    )
    (cut,) = held.report.interventions
    assert (cut.name, cut.steps, held.report.count("range")) == ("range", 1, 1)
    assert cut.largest_change == pytest.approx(np.abs(held - bare).max())
    assert "Steps: 1 taken, 0 redone" in str(held.report)
    assert str(bare.report).endswith("No safeguard acted")
    assert pickle.loads(pickle.dumps(held)).report == held.report
    assert sample(x, ring).report == Report()
    with pytest.raises(error, match="no safeguard named"):
        held.report.count("rang")


def test_a_doubt_is_issued_at_the_callers_line_and_kept():
    with pytest.warns(AccuracyWarning, match="reached the final time") as said:
        u = solve(drift, box, ring, 0.3, until_steady=True)
    assert [(each.filename, str(each.message)) for each in said] == [(__file__, *u.report.warnings)]
    assert pickle.loads(pickle.dumps(u)).report.warnings == u.report.warnings


def test_an_estimate_of_the_error_is_a_solution_that_pickles_keep():
    wave = sin(pi * (x - t))
    u = solve(drift, wave, ring, 1, estimate_error=True)
    assert 0.2 < u.error.values.max() / np.abs(u - sample(wave, ring, 1)).max() < 5
    assert np.array_equal(pickle.loads(pickle.dumps(u)).error, u.error)
    with pytest.raises(error, match="no estimate"):
        sample(wave, ring).error.values.max()


def test_a_robin_end_and_the_normal():
    # The front moves at speed 1, and the inlet's data is that of the plane x - t.
    inlet = grid(uniform(0, 1, 20).ends(robin(2, -1, lambda a, s: 2 * (a - s) - 1), outflow()))
    u = solve(phi_t + dot(normal(phi), grad(phi)), x, inlet, 0.5)
    assert np.abs(u - (inlet.nodes(0) - 0.5)).max() < 1e-10


def test_the_rate_is_minus_h_at_the_time_of_the_solution():
    u = sample(sin(pi * x), ring, 2)
    rate = rate_of(phi_t + t * dx(phi), u, weno5())
    assert rate.time == 2
    # The linear rule errs by h^5 phi^(6) / 60, and WENO's weights by a few times that.
    exact = -2 * pi * np.cos(pi * ring.nodes(0))
    assert np.abs(rate - exact).max() < 2 * 10 * (2 / 90) ** 5 * pi**6 / 60
    assert np.array_equal(rate_of(phi_t + t * dx(phi), u, ring, weno5()), rate)
    kinked = rate_of(drift, abs(x), ring, upwind(), backward_in_time=True)
    assert kinked(0) == pytest.approx(-1)
    with pytest.raises(TypeError, match="needs a Solution"):
        rate_of(drift, sin(x))


def test_consumption_without_an_upper_bound():
    # At k = 25 the marginal product is the discount, so consumption stays at 7.5.
    planner = dynamics(
        lambda c: 2 * sqrt(x) - 0.1 * x - c,
        control=(0, np.inf),
        running_cost=lambda c: 2 * sqrt(c),
        discount=0.1,
    ).avoiding()
    value = infinite_horizon(planner, grid(uniform(0, 50, 400).state_constraint()))
    assert abs(value(25) - 20 * 7.5**0.5) < 0.01
