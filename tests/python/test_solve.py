import multiprocessing
import os
import pickle
import signal
import subprocess
import threading
import time

import numpy as np
import pytest

from hamlet import *
from hamlet import _cache

square = grid(uniform(-1, 1, 80), uniform(-1, 1, 80))


def torus(cells=40):
    return grid(uniform(-1, 1, cells).periodic(), uniform(-1, 1, cells).periodic())


def drift(initial, domain=None, end=0.25, speeds=(1, 0.5), **options):
    equation = phi_t + speeds[0] * dx(phi) + speeds[1] * dy(phi)
    return solve(equation, initial, domain or torus(), end, **options)


def wave(a, b):
    return np.sin(pi * a) * np.cos(pi * b)


def kernels():
    return len(list(_cache.folder().glob("*/*.so")))


def test_the_readme_has_the_answer_of_the_cpp_program():
    u = solve(phi_t + sin(dx(phi) + dy(phi)), pi * (abs(y) - abs(x)), square, 1.0)
    theirs = np.array(subprocess.check_output(os.environ["HAMLET_RIEMANN"]).split(), dtype=float)
    # The manual promises this across builds.
    assert np.abs(u.values.ravel() - theirs).max() < 1e-10
    assert (u.time, u.shape) == (1, (81, 81))


def test_a_sweep_over_numbers_compiles_once_and_converges():
    def miss(cells, a, b):
        domain = torus(cells)
        xs, ys = domain.positions()
        u = drift(wave(xs, ys), domain, speeds=(a, b))
        return np.abs(u.values - wave(xs - a / 4, ys - b / 4)).max()

    coarse = miss(40, 1, 0.5)
    before = kernels()
    assert np.log2(coarse / miss(80, 1, 0.5)) > 2.7
    assert miss(80, np.float32(-0.5), np.int8(1)) < coarse
    assert kernels() == before


def test_arrays_go_in_with_any_order_stride_and_dtype():
    values = np.rint(100 * wave(*torus().positions()))
    wide = np.zeros((80, 120))
    wide[::-2, ::3] = values
    expected = drift(values).values
    for given in (np.asfortranarray(values), wide[::-2, ::3], values.tolist()):
        assert np.array_equal(drift(given).values, expected)
    for dtype in (np.int8, np.float16, ">f4", np.longdouble):
        assert np.array_equal(drift(values.astype(dtype)).values, expected)


def test_functions_are_data_whether_or_not_they_take_arrays():
    xs, ys = torus().positions()
    assert np.array_equal(drift(wave, end=0).values, wave(xs, ys))
    assert np.array_equal(drift(lambda a, b: a if a > b else b, end=0).values, np.maximum(xs, ys))


def test_values_come_out_without_a_copy_and_outlive_the_solution():
    u = drift(wave)
    values, copy = np.asarray(u), np.array(u)
    assert np.shares_memory(values, u.values) and not np.shares_memory(values, copy)
    with pytest.raises(ValueError, match="read-only"):
        values[0, 0] = 1
    del u
    drift(0 * copy)
    assert np.array_equal(values, copy)


def test_operators_give_arrays_with_numbers_and_expressions_with_symbols():
    xs, _ = square.positions()
    u = Solution(square, xs)
    assert np.array_equal(1 - 2 * u, 1 - 2 * xs) and np.array_equal(u < 0, xs < 0)
    assert np.array_equal(abs(u - u.with_values(3 * xs)), np.abs(xs - 3 * xs))
    assert repr(u * x) == f"field({u}) * x" and isinstance(u * grad(phi), Vector)
    assert np.array_equal(abs(u), np.abs(-u))


def test_interpolation_takes_arrays_and_is_exact_for_a_cubic():
    xs, ys = square.positions()
    u = Solution(square, xs**3 + xs * ys)
    a, b = np.linspace(-1, 1, 50)[:, None], np.linspace(-0.9, 0.7, 30)
    assert np.allclose(u(a, b), a**3 + a * b, rtol=0, atol=1e-13)
    assert np.allclose(u.gradient(a, b), [3 * a**2 + b, a + 0 * b], rtol=0, atol=1e-11)
    assert np.array_equal(u([[0.1, 0.2], [0.3, 0.4]]), [u(0.1, 0.2), u(0.3, 0.4)])
    assert isinstance(u(0, 0), float)


def test_snapshots_and_observers_run_on_the_callers_thread():
    def run(look):
        frames = []
        return drift(wave, snapshots=([0.1, 0.2], frames), observe=look), frames

    threads = set()
    u, frames = run(lambda state: threads.add(threading.get_ident()))
    assert [frame.time for frame in frames] == [0.1, 0.2] and u.time == 0.25
    assert threads == {threading.get_ident()}
    assert run(lambda state: state.steps < 3)[0].steps == 3
    with pytest.raises(ZeroDivisionError):
        run(lambda state: 1 / (state.steps - 2))


def test_a_stepper_takes_the_steps_of_solve():
    run = stepper(phi_t + 1 * dx(phi) + 0.5 * dy(phi), wave, torus(), 0.25)
    run.step()
    assert run.steps == 1 and not run.done
    with pytest.raises(error, match="needs a time from the present"):
        run.advance_to(1)
    run.advance_to(0.25)
    assert run.done and np.array_equal(run.solution().values, drift(wave).values)


def test_a_failed_solve_hands_over_its_last_good_state():
    with pytest.raises(solve_error) as failure:
        solve(phi_t - phi * phi, 1, torus(8), 2)
    # phi = 1 / (1 - t)
    assert pickle.loads(pickle.dumps(failure.value)).last_good.time == pytest.approx(1, abs=0.01)


def test_a_solve_releases_the_gil_and_ctrl_c_stops_it(capsys):
    drift(wave, end=0)

    def interrupt():
        # It gets to run only if the solve lets go of the GIL. The bar is due after a second.
        time.sleep(1.6)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        drift(wave, end=1e5, progress=True)
    assert "hamlet" not in [thread.name for thread in threading.enumerate()]
    assert "%|" in capsys.readouterr().err


def fine_drift(speed):
    return drift(wave, torus(100), speeds=(speed, 1), threads=2)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_solutions_come_back_from_processes_forked_after_a_threaded_solve():
    own = fine_drift(1)
    with multiprocessing.get_context("fork").Pool(2) as pool:
        theirs, _ = pool.map_async(fine_drift, [1, 2]).get(timeout=120)
    assert np.array_equal(theirs.values, own.values)
    assert (theirs.time, theirs.steps, theirs(0.13, 2.4)) == (own.time, own.steps, own(0.13, 2.4))


def test_a_plot_has_x_across_and_the_values_at_their_places():
    xs, ys = square.positions()
    u = Solution(square, xs + 10 * ys)
    mesh = u.plot().collections[0]
    places = mesh.get_coordinates()
    assert np.allclose(mesh.get_array().ravel(), (places @ [1, 10]).ravel())
    line = u.plot(mesh.axes.figure.add_subplot(), at={0: 0.5}).lines[0]
    assert np.allclose(line.get_ydata(), 0.5 + 10 * line.get_xdata())
