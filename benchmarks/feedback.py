"""A value with its best inputs in Air3D, from Python, beside hj_reachability compiled by JAX.

Both read the same tube, from and to NumPy's arrays. hj_reachability gets its gradients at the nodes
beforehand, and interpolates linearly in floats.
"""

import timeit
from collections.abc import Callable
from typing import Any

import hj_reachability as hj
import jax
import numpy as np
from numpy.typing import NDArray

import hamlet as h


def microseconds(run: Callable[[], Any], number: int) -> float:
    run()
    return 1e6 * min(timeit.repeat(run, number=number, repeat=7)) / number


def main() -> None:
    low, high = np.array([-6.0, -10.0, 0.0]), np.array([20.0, 10.0, 2 * np.pi])
    domain = h.grid(
        h.uniform(-6, 20, 50), h.uniform(-10, 10, 39), h.uniform(0, 2 * np.pi, 50).periodic()
    )
    aircraft = h.dynamics(
        lambda a, b: h.vec(-5 + 5 * h.cos(h.z) + a * h.y, 5 * h.sin(h.z) - a * h.x, b - a),
        control=(-1, 1),
        disturbance=(-1, 1),
    ).avoiding()
    tube = h.backward_tube(aircraft, h.shapes.ball((0, 0), 5), domain, 2.8, h.weno5())
    shield = h.safety_filter(aircraft, tube, 0.02)

    grid = hj.Grid.from_lattice_parameters_and_boundary_conditions(
        hj.sets.Box(low, high), tube.shape, periodic_dims=2
    )
    values = jax.numpy.asarray(tube.values)
    slopes = grid.grad_values(values)
    rival = hj.systems.Air3d()

    def feedback(state: jax.Array) -> tuple[jax.Array, ...]:
        inputs = rival.optimal_control_and_disturbance(state, 0.0, grid.interpolate(slopes, state))
        return grid.interpolate(values, state), *inputs

    many = np.random.default_rng(1).uniform(low, high, (100_000, 3))
    for states, compiled, number in (
        (many[0], jax.jit(feedback), 2000),
        (many, jax.jit(jax.vmap(feedback)), 3),
    ):
        contest(states, compiled, number, aircraft, tube, shield)


def contest(
    states: NDArray[np.float64],
    compiled: Callable[[Any], Any],
    number: int,
    aircraft: h.Dynamics,
    tube: h.Solution,
    shield: h.SafetyFilter,
) -> None:
    count = states.size // 3
    theirs = microseconds(lambda: [np.asarray(each) for each in compiled(states)], number)
    ours = microseconds(lambda: (tube(states), aircraft.optimal(states, tube)), number)
    filtered = microseconds(lambda: shield(states, [0.0]), number)
    print(
        f"{count} at a time: {ours / count:.2f} µs each, hj_reachability {theirs / count:.2f}, "
        f"Hamlet over it {ours / theirs:.2f}; the filter {filtered / count:.2f} µs"
    )


if __name__ == "__main__":
    main()
