"""Generated problems with constraints on numbers, whose optimum is known."""

import numpy as np

import metahub
from _cases import Case

_GAP = 1e-3


def curved(size: int, equalities: int, seed: int) -> Case:
    """A convex cost under curved constraints, built so that a drawn point is the optimum, at 1.

    The constraints are convex, and those that bind there have positive multipliers.
    """
    rng = np.random.default_rng(seed)
    optimum, binding = rng.uniform(-3, 3, size), equalities + (size - equalities) // 2
    count = binding + size // 2
    normals, bends = rng.normal(size=(count, size)), rng.uniform(0, 0.3, (count, size))
    room = np.where(np.arange(count) < binding, 0, rng.uniform(1, 5, count))
    units = 10 ** np.where(np.arange(count) < equalities, 0, rng.uniform(-2, 3, count))
    slope = -rng.uniform(0.1, 1, binding) @ normals[:binding]
    axes = np.linalg.qr(rng.normal(size=(size, size)))[0] * 10 ** rng.uniform(-1, 0.5, size)

    def function(designs: np.ndarray) -> tuple[np.ndarray, ...]:
        steps = designs - optimum
        levels = (steps @ normals.T + steps**2 @ bends.T - room) * units
        costs = 1 + steps @ slope + np.log(np.cosh(steps @ axes)).sum(axis=1)
        return costs, levels[:, equalities:], levels[:, :equalities]

    space = metahub.Real([-5] * size, [5] * size)
    return Case(f"curved-{size}-{equalities}-{seed}", function, space, 1 + _GAP)
