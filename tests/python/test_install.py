import importlib.metadata
import pickle
import re
import subprocess
from pathlib import Path

import numpy as np

import hamlet
from hamlet import _build, _engine, _toolchain


def test_kernels_take_no_header_of_other_libraries_from_the_system():
    source = "".join(unit.source for unit in (_build.CORE, _engine.FILES, _engine.POLICY_ITERATION))
    command = [*_toolchain.toolchain().compiling(), "-M", "-x", "c++", "-"]
    read = subprocess.check_output(command, input=source, text=True).split()
    theirs = [Path(name) for name in read if re.search("/(boost|xsimd|Eigen)/", name)]
    assert len(theirs) > 300 and all(path.is_relative_to(_toolchain.PACKAGE) for path in theirs)


def test_the_wheel_has_the_licences_and_says_that_it_is_typed():
    files = [str(file) for file in importlib.metadata.files("hamlet-hj")]
    for part in ("licenses/boost/", "licenses/xsimd/", "licenses/eigen/", "hamlet/py.typed"):
        assert any(part in file for file in files)


def test_every_public_function_and_class_has_a_docstring():
    modules = hamlet, hamlet.shapes, hamlet.sets
    things = [getattr(module, name) for module in modules for name in module.__all__]
    assert not [thing for thing in things if not thing.__doc__]


def test_a_stored_pickle_of_format_1_opens_whole():
    # The distance from the origin on 20² cells, round a wall from (0.21, -2) to (0.215, 0.5).
    times = pickle.loads(Path(__file__).with_name("solution_v1.pickle").read_bytes())
    xs, ys = times.positions()
    assert np.abs(times.values - np.hypot(xs, ys))[xs < 0.2].max() < 0.1**2
    # The way round the wall's tip is 0.54 + 0.5 long.
    assert abs(times(0.22, 0) - 1.047) < 2 * 0.1
