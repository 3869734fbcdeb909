"""from_python.py PYTHON AIR3D BASE COMPILER: times the package that is installed for PYTHON.

AIR3D is the C++ benchmark. BASE is a tree of the sources whose README's program, compiled
header-only, is the unit of the waits. PYTHON has hj_reachability too.
"""

import os
import shutil
import sys
import tempfile
from pathlib import Path

from measure import SOURCES, output_of, seconds_for
from tables import markdown

README = """
from hamlet import *
u = solve(phi_t + {}, pi * (abs(y) - abs(x)), grid(uniform(-1, 1, 80), uniform(-1, 1, 80)), 1.0)
u(0.8, 0.9)
"""
OTHERS = ["cos(dx(phi) + dy(phi))", "(dx(phi) + dy(phi) + 1) ** 2 / 2", "norm(grad(phi))"]

AIR3D = """
import sys, time, numpy
from hamlet import *
h = (dx(phi) * (5 * cos(z) - 5) + 5 * dy(phi) * sin(z)
     + abs(y * dx(phi) - x * dy(phi) - dz(phi)) - abs(dz(phi)))
space = grid(uniform(-6, 20, 50), uniform(-10, 10, 39), uniform(0, 2 * pi, 50).periodic())
for _ in range(int(sys.argv[1])):
    began = time.perf_counter()
    tube = solve(phi_t + min(0, h), sqrt(x * x + y * y) - 5, space, -2.8,
                 scheme=weno5(), cfl=0.75, precision=numpy.float32)
    print(time.perf_counter() - began)
if sys.argv[2:]:
    print(numpy.abs(tube - numpy.load(sys.argv[2])).max())
"""
ONE_TUBE = f"import sys; sys.path.insert(0, {str(SOURCES)!r}); import air3d_jax; air3d_jax.tube()()"


def seconds_when_new(python: str, script: str, cache: Path) -> float:
    """It leaves the cache as it was."""
    before = set(cache.iterdir())
    seconds = seconds_for(python, "-c", script)
    for entry in set(cache.iterdir()) - before:
        shutil.rmtree(entry)
    return seconds


def main(python: str, air3d: str, base: str, compiler: str, scratch: Path) -> None:
    os.environ.update(XDG_CACHE_HOME=str(scratch), CXX=compiler)
    flags = ["-std=c++20", "-O2", "-march=native", "-fopenmp", f"-I{base}/include"]
    build = [compiler, *flags, f"{base}/examples/riemann.cpp", "-o", str(scratch / "riemann")]
    readme = README.format("sin(dx(phi) + dy(phi))")
    first = seconds_for(python, "-c", readme)
    # The build and the equations take turns, and each is given its fastest.
    turns = [
        [seconds_for(*build)]
        + [seconds_when_new(python, README.format(h), scratch / "hamlet") for h in OTHERS]
        for _ in range(3)
    ]
    unit, *new = map(min, zip(*turns, strict=True))
    waits = {
        "The first solve, with an empty cache": first,
        "A new equation after that, the slowest of three": max(new),
        "Import and a cached solve": min(seconds_for(python, "-c", readme) for _ in range(5)),
    }
    rows: list[list[str | float]] = [["The C++ program's build", unit, 1.0]]
    rows += [[name, seconds, seconds / unit] for name, seconds in waits.items()]
    print(markdown(["Wait", "Seconds", "Over that build"], rows))

    tubes = [str(scratch / f"{way}.npy") for way in ("expression", "dynamics")]
    cpp, own, warm, theirs = [], [], [], []
    # Two threads' times depend on which cores they get, by more than the difference in question.
    alone = "env", "OMP_NUM_THREADS=1"
    for _ in range(3):
        cpp.append(float(output_of(*alone, air3d, *tubes).split()[0]))
        printed = output_of(*alone, python, "-c", AIR3D, "4", tubes[0])
        *seconds, difference = map(float, printed.split())
        own.append(min(seconds[1:]))
        warm.append(seconds_for(python, "-c", AIR3D, "1"))
        theirs.append(seconds_for(python, "-c", ONE_TUBE))
    ratios: list[list[str | float]] = [
        ["Python's solve over C++'s, on one thread", min(own) / min(cpp)],
        ["hj_reachability's process over Hamlet's", min(theirs) / min(warm)],
    ]
    print(markdown(["Air3D", "Ratio"], ratios))
    print(f"Python's tube and C++'s differ by {difference:.2g} at the most.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(sys.argv[1], sys.argv[2], sys.argv[3], sys.argv[4], Path(folder))
