"""A small file stands in for a kernel, but for one test that damages a real one."""

import shutil
import time

from hamlet import _cache

BUILD = """
import os, sys, threading, time
from hamlet import _cache
def write(made):
    print("building", flush=True)
    made.write_text("half")
    time.sleep(float(os.environ["PAUSE"]))
    made.write_text("whole")
print(_cache.Entry(".so", "key").make(write, threading.Event()).read_text())
"""


def test_processes_that_want_one_entry_build_it_once(python, tmp_path):
    processes = [python(BUILD, wait=False, XDG_CACHE_HOME=tmp_path, PAUSE=0.5) for _ in range(4)]
    said = sorted(process.communicate()[0] for process in processes)
    assert said == ["building\nwhole\n", "whole\n", "whole\n", "whole\n"]


def test_a_killed_build_leaves_no_entry_and_no_lock(python, tmp_path):
    with python(BUILD, wait=False, XDG_CACHE_HOME=tmp_path, PAUSE=600) as killed:
        assert killed.stdout.readline() == "building\n"
        time.sleep(0.1)
        killed.kill()
    assert python(BUILD, XDG_CACHE_HOME=tmp_path, PAUSE=0)[0] == "building\nwhole\n"
    assert len(list(tmp_path.rglob("*.so"))) == 1


def test_a_damaged_kernel_is_built_again(python, tmp_path):
    script = "print(grid(uniform(0, 1, 4), uniform(0, 1, 4)).nodes(0).sum())"
    assert python(script)[0] == "2.5\n"
    shutil.copytree(_cache.folder(), tmp_path / "hamlet")
    assert python(script, XDG_CACHE_HOME=tmp_path) == ("2.5\n", "", 0)
    for source in tmp_path.glob("hamlet/*/source.cpp"):
        for kernel in source.parent.glob("*.so") if "grid(" in source.read_text() else []:
            kernel.write_bytes(kernel.read_bytes()[:5000])
    assert python(script, XDG_CACHE_HOME=tmp_path) == ("2.5\n", "", 0)


def test_a_cache_that_cannot_be_made_gives_way_to_a_passing_one(python, tmp_path):
    (tmp_path / "file").touch()
    said, warned, _ = python(BUILD, XDG_CACHE_HOME=tmp_path / "file", PAUSE=0)
    assert said == "building\nwhole\n" and "set XDG_CACHE_HOME" in warned


def test_without_a_compiler_the_error_says_how_to_get_one(python, tmp_path):
    for changes in ({"PATH": tmp_path, "CXX": ""}, {"CXX": "no-such-compiler"}, {"CXX": "false"}):
        last = python("to_string(x)", **changes)[1].splitlines()[-1]
        assert last.startswith("hamlet.error: ") and "apt-get install g++" in last
