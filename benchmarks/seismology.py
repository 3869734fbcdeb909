"""Travel times on a sphere beside pykonal, and the time of a ray. The package must be installed.

Each is timed on one thread, from an array of speeds to an array of times. The speed grows linearly
along the polar axis, so the times are known exactly.
"""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pykonal
from numpy.typing import NDArray

import hamlet as h

Array = NDArray[np.float64]


def timed(run: Callable[[], Any], rounds: int = 3) -> tuple[float, Any]:
    best = np.inf
    for _ in range(rounds):
        start = time.perf_counter()
        result = run()
        best = min(best, time.perf_counter() - start)
    return best, result


def on_a_sphere(cells: int) -> None:
    """pykonal's nodes must keep off the poles, so both grids end half a cell short of them."""
    angle = np.pi / (2 * cells)
    shell = h.grid(
        h.uniform(0.4, 1, cells),
        h.uniform(angle / 2, np.pi - angle / 2, 2 * cells - 1),
        h.uniform(0, 2 * np.pi, 4 * cells).periodic(),
    )
    r, colatitude, longitude = places = shell.positions()
    node = (3 * cells // 4, 2 * cells // 3, 1)
    shot = places[(slice(None), *node)]
    speeds = 2 + 0.5 * r * np.cos(colatitude)
    cosine = np.cos(colatitude) * np.cos(shot[1])
    cosine += np.sin(colatitude) * np.sin(shot[1]) * np.cos(longitude - shot[2])
    squares = np.maximum(r**2 + shot[0] ** 2 - 2 * r * shot[0] * cosine, 0)
    exact = 2 * np.arccosh(1 + squares / (8 * speeds * speeds[node]))

    def by_hamlet() -> Array:
        eikonal = speeds * h.norm(h.spherical_grad(h.phi)) == 1
        return h.steady(eikonal, 0, shell, source=h.shapes.ball(shot, 0), threads=1).values

    def by_pykonal() -> Array:
        solver = pykonal.EikonalSolver(coord_sys="spherical")
        solver.velocity.min_coords = 0.4, angle / 2, 0
        solver.velocity.node_intervals = 0.6 / cells, angle, angle
        solver.velocity.npts = speeds.shape
        solver.velocity.values = speeds
        solver.traveltime.values[node] = 0
        solver.unknown[node] = False
        solver.trial.push(*node)
        solver.solve()
        return np.asarray(solver.traveltime.values)

    # Beyond this angle some rays would pass through the hollow.
    is_lit = cosine > 0.55
    results = {"Hamlet": timed(by_hamlet), "pykonal": timed(by_pykonal)}
    print(f"A shell of {' by '.join(map(str, speeds.shape))} nodes")
    for name, (seconds, found) in results.items():
        error = np.abs(found - exact)[is_lit].max()
        ratio = results["Hamlet"][0] / seconds
        print(f"  {name:8} {seconds:6.3f} s, Hamlet over it {ratio:.2f}, error {error:.1e}")


def rays() -> None:
    square = h.grid(h.uniform(0, 1, 99), h.uniform(0, 1, 99))
    xs, ys = square.positions()
    shot = h.shapes.ball((0.1, 0.1), 0)
    random = np.random.default_rng(1)
    starts = random.uniform(0.65, 1, (1000, 2))
    tables = {
        "A smooth medium": h.arrival_time(1 + ys, shot, square, 9),
        "Random speeds": h.arrival_time(random.uniform(1, 2, xs.shape), shot, square, 9),
        "Round a disk": h.arrival_time(
            1, shot, square, 9, obstacle=h.shapes.ball((0.45, 0.45), 0.2)
        ),
        "A current": h.steady(h.norm(h.grad(h.phi)) + h.dx(h.phi) / 2 == 1, 0, square, source=shot),
    }
    print("Rays across 100 by 100 nodes")
    for name, times in tables.items():
        seconds, found = timed(lambda times=times: h.rays(times, starts))  # type: ignore[misc]
        assert all(way.arrived for way in found)
        print(f"  {name:16} {1e3 * seconds / len(starts):.3f} ms each")


if __name__ == "__main__":
    on_a_sphere(32)
    on_a_sphere(64)
    rays()
