"""air3d_jax.py FILE...: solves Air3D with hj_reachability, and compares with the tubes in these.

Prints the fastest of three solves in seconds, and the share of each one's signs that differ.
"""

import sys
import time
from collections.abc import Callable
from typing import Any

import hj_reachability as hj
import jax.numpy as jnp
import numpy as np


def tube() -> Callable[[], Any]:
    """What solves it."""
    box = hj.sets.Box(np.array([-6.0, -10.0, 0.0]), np.array([20.0, 10.0, 2 * np.pi]))
    grid = hj.Grid.from_lattice_parameters_and_boundary_conditions(
        box, (51, 40, 50), periodic_dims=2
    )
    start = jnp.linalg.norm(grid.states[..., :2], axis=-1) - 5
    # WENO5 and RK3 at CFL 0.75, in floats.
    settings = hj.SolverSettings.with_accuracy(
        "very_high", hamiltonian_postprocessor=hj.solver.backwards_reachable_tube
    )
    dynamics = hj.systems.Air3d()
    return lambda: hj.step(
        settings, dynamics, grid, 0.0, start, -2.8, progress_bar=False
    ).block_until_ready()


def main(paths: list[str]) -> None:
    solve = tube()
    seconds = []
    for _ in range(4):
        began = time.perf_counter()
        values = solve()
        seconds.append(time.perf_counter() - began)
    # The first solve includes the compilation.
    inside = np.asarray(values) < 0
    print(min(seconds[1:]), *(np.mean(inside != (np.load(path) < 0)) for path in paths))


if __name__ == "__main__":
    main(sys.argv[1:])
