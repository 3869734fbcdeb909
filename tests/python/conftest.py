"""The tests run on the package as pip installed it. The script `run` beside this sets that up."""

import os
import subprocess
import sys

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture
def python():
    """Runs a script in a new process, with these changes to the environment."""

    def run(script, wait=True, **changes):
        process = subprocess.Popen(
            [sys.executable, "-c", f"from hamlet import *\n{script}"],
            env={**os.environ, **{name: str(value) for name, value in changes.items()}},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        return (*process.communicate(timeout=600), process.returncode) if wait else process

    return run
