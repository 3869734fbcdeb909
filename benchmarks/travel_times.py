"""travel_times.py PROGRAM [MODEL.npy]: first arrivals beside eikonalfm and scikit-fmm.

Each is timed on one thread, from an array of speeds to an array of times, with the source in a
corner and cells 10 m wide. Errors are from an exact solution, or from a grid four times as fine.
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import eikonalfm
import numpy as np
import skfmm
from numpy.typing import NDArray

Array = NDArray[np.float64]
CELL = 10.0


def layers(rows: int, columns: int) -> Array:
    """Folded and faulted beds from 1,500 to 5,500 m/s, on any number of nodes."""
    depth, offset = np.meshgrid(np.linspace(0, 1, rows), np.linspace(0, 1, columns), indexing="ij")
    fold = 0.12 * depth * np.sin(9 * offset) + 0.07 * (offset > 0.45 + 0.2 * depth)
    bed = np.floor(30 * (depth + fold)) / 30
    return np.asarray(np.clip(1700 + 3200 * bed + 900 * bed * np.sin(411 * bed), 1500, 5500))


def gradient(side: int) -> tuple[Array, Array]:
    """A cube whose speed grows with depth, and its exact times."""
    a, b, depth = np.meshgrid(*[CELL * np.arange(side)] * 3, indexing="ij", sparse=True)
    top, rate = 1500.0, 1500.0 / (CELL * side)
    speeds = top + rate * depth + 0 * (a + b)
    return speeds, np.arccosh(1 + rate**2 * (a**2 + b**2 + depth**2) / (2 * top * speeds)) / rate


def refined(speeds: Array) -> Array:
    """Linear between the nodes, on a grid four times as fine."""
    for _ in range(2):
        known = np.arange(len(speeds))
        wanted = np.linspace(0, known[-1], 4 * known[-1] + 1)
        speeds = np.array([np.interp(wanted, known, line) for line in speeds.T])
    return speeds


def by_eikonalfm(speeds: Array, cell: float = CELL) -> Array:
    return np.asarray(eikonalfm.fast_marching(speeds, [0] * speeds.ndim, [cell] * speeds.ndim, 2))


def by_factored(speeds: Array, cell: float = CELL) -> Array:
    corner, cells = [0] * speeds.ndim, [cell] * speeds.ndim
    factor = eikonalfm.factored_fast_marching(speeds, corner, cells, 2)
    return np.asarray(factor * eikonalfm.distance(speeds.shape, cells, corner, indexing="ij"))


def by_skfmm(speeds: Array) -> Array:
    level = np.ones_like(speeds)
    level.flat[0] = 0
    return np.asarray(skfmm.travel_time(level, speeds, CELL))


def timed(solve: Callable[[Array], Array], speeds: Array) -> tuple[float, Array]:
    best = np.inf
    for _ in range(15 if speeds.size < 1e6 else 1):
        start = time.perf_counter()
        times = solve(speeds)
        best = min(best, time.perf_counter() - start)
    return best, times


def by_hamlet(program: str, speeds: Array) -> tuple[float, Array, float]:
    """The seconds, the times, and the doubles a node."""
    with tempfile.TemporaryDirectory() as folder:
        files = [str(Path(folder, name)) for name in ("speeds.npy", "times.npy")]
        np.save(files[0], speeds)
        command = [program, *files, str(CELL), *map(str, speeds.shape)]
        output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        seconds, values = map(float, output.split())
        return seconds, np.load(files[1]), values


def contest(program: str, name: str, speeds: Array, truth: Array) -> None:
    ours, times, values = by_hamlet(program, speeds)
    print(f"\n{name}, {' by '.join(map(str, speeds.shape))} nodes")
    rivals = {"eikonalfm": by_eikonalfm, "eikonalfm, factored": by_factored, "scikit-fmm": by_skfmm}
    results = {"Hamlet": (ours, times)} | {key: timed(f, speeds) for key, f in rivals.items()}
    for key, (seconds, found) in results.items():
        error = np.abs(found - truth)
        print(
            f"  {key:20} {seconds:8.3f} s, Hamlet over it {ours / seconds:.2f}, "
            f"error {error.max():.2e} at most and {error.mean():.2e} in the mean"
        )
    print(f"  Hamlet's memory: {values:.1f} values a node")


def main() -> None:
    program = sys.argv[1]
    if len(sys.argv) > 2:
        speeds = np.load(sys.argv[2]).astype(float)
        contest(program, sys.argv[2], speeds, by_factored(refined(speeds), CELL / 4)[::4, ::4])
        return
    truth = by_factored(layers(1197, 3997), CELL / 4)[::4, ::4]
    contest(program, "Layers", layers(300, 1000), truth)
    contest(program, "Gradient", *gradient(200))
    print()
    for name, small, large in (
        ("Layers", layers(300, 1000), layers(949, 3162)),
        ("Gradient", gradient(93)[0], gradient(200)[0]),
    ):
        growth = by_hamlet(program, large)[0] / by_hamlet(program, small)[0]
        print(
            f"{name}: {large.size / small.size:.1f} times the nodes take {growth:.1f} times as long"
        )


if __name__ == "__main__":
    main()
