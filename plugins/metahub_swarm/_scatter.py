"""The quantum-behaved move outside numbers."""

import math

import numpy as np
from numpy.random import Generator

from metahub import Floats, Gene, Offspring, Swarm, Task, hookspecs

# The jumps for each other evaluation, once the other stages have stalled for so many sweeps of
# the designs that are one move away.
_MOST, _SWEEPS = 1.5, 20
_FEWEST_JUMPS = 4


class Scatter:
    """Cross the best design with a particle's, and make about ln(1/u) moves from there.

    The jumps grow in number for as long as no other stage finds a better design. They cross
    plateaus and leave traps, where the small gains that guide the clones lead nowhere.
    """

    def __init__(self, task: Task) -> None:
        size = task.space.size
        self._task, self._alone = task, not task.offers(hookspecs.mutate)
        self._patience = _SWEEPS * size * (size / 2 if task.space.genome.kind is Gene.ORDER else 1)
        self._wins = np.full(len(task.space.moves), 0.1)
        self._record, self._jump_gained = (math.inf, math.inf), False
        self._counted, self._stalled, self._due = task.evaluations, 0, 0.0

    def update_positions(self, swarm: Swarm, rng: Generator) -> Offspring:
        space, bests = swarm.space, swarm.personal_best
        if not (count := self._count(swarm)):
            return Offspring(bests.positions[:0], np.zeros(0, np.intp))
        # Of equally good particles the last leads, since the first may be on a walk of its own.
        leaders = np.full(count, len(swarm) - 1 - bests.fitness[::-1].argmin())
        guide, own = bests.positions[leaders], bests.positions[rng.integers(len(swarm), size=count)]
        moved = space.cross(guide, own, rng)
        steps = (rng.standard_exponential(count) / 2).astype(np.intp)
        steps += (moved == own).all(axis=1) | (moved == guide).all(axis=1)
        # Half of the jumps take any move, and half favour those that have gained before.
        wheel = (self._wins / self._wins.sum() + 1 / len(self._wins)).cumsum()
        moves = wheel[:-1].searchsorted(2 * rng.random(count))
        for step in range(steps.max()):
            rows = (steps > step).nonzero()[0]
            moved[rows] = space.mutate(moved[rows], moves[rows], rng)

        def learn(fitness: Floats, before: Floats) -> None:
            self._jump_gained = bool(fitness.min() < before[0])
            if self._jump_gained and steps[best := fitness.argmin()]:
                self._wins *= 0.8
                self._wins[moves[best]] += 1

        return Offspring(moved, leaders, learn)

    def _count(self, swarm: Swarm) -> int:
        task, leader = self._task, swarm.leader
        if self._alone:
            return max(_FEWEST_JUMPS, task.workers)
        others, record = (
            task.evaluations - self._counted,
            (leader.violation[0], leader.objective[0]),
        )
        gained = record < self._record and not self._jump_gained
        self._record, self._jump_gained = min(record, self._record), False
        self._stalled = 0 if gained else self._stalled + max(others, 0)
        # Designs from a journal come by the thousand, and earn no jumps.
        earning = min(max(others, 0), 32 * task.workers)
        self._due += earning * _MOST * min(self._stalled / self._patience, 1) ** 2
        count = int(self._due // task.workers) * task.workers if self._due >= _FEWEST_JUMPS else 0
        self._due, self._counted = self._due - count, task.evaluations + count
        return count
