"""The quantum-behaved move outside numbers."""

import numpy as np
from numpy.random import Generator

from metahub import Floats, Offspring, SearchView, Swarm

# The least and the greatest share of the evaluations that the jumps get beside other stages.
_LEAST, _MOST = 0.01, 0.3
_JUMPS = 4


class Scatter:
    """Cross the best design with another particle's, and make about ln(1/u) moves from there."""

    def __init__(self, task: SearchView) -> None:
        self._task, self._share, self._due = task, 4 * _LEAST, 0.0
        self._counted: int | None = None

    def update_positions(self, swarm: Swarm, rng: Generator) -> Offspring:
        task, space, bests = self._task, swarm.space, swarm.personal_best
        others = 0 if self._counted is None else task.evaluations - self._counted
        self._due += self._share * max(others, 0)
        # Where no other stage evaluates anything, the jumps are the whole search.
        count = max(_JUMPS, task.workers) if others <= 0 else _JUMPS * (self._due >= _JUMPS)
        self._counted = task.evaluations + count
        if not count:
            return Offspring(bests.positions[:0], np.zeros(0, np.intp))
        self._due = 0.0
        # Of equally good particles the last leads, since the first may be on a walk of its own.
        leader = len(swarm) - 1 - int(bests.fitness[::-1].argmin())
        leaders = np.full(count, leader)
        guide, own = bests.positions[leaders], bests.positions[rng.integers(len(swarm), size=count)]
        moved = space.cross(guide, own, rng)
        steps = rng.standard_exponential(count).astype(np.intp)
        steps += (moved == own).all(axis=1) | (moved == guide).all(axis=1)
        for step in range(steps.max()):
            rows = (steps > step).nonzero()[0]
            moves = rng.integers(len(space.moves), size=len(rows))
            moved[rows] = space.mutate(moved[rows], moves, rng)

        def learn(fitness: Floats, before: Floats) -> None:
            factor = 2.0 if (fitness < before).any() else 0.85
            self._share = min(max(self._share * factor, _LEAST), _MOST)

        return Offspring(moved, leaders, learn)
