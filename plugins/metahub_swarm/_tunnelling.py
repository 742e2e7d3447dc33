"""A quantum-behaved move on numbers, which takes one variable at a time out of its valley."""

from collections import deque

import numpy as np
from numpy.random import Generator

from metahub import Floats, Gene, Indices, Offspring, SearchView, Swarm

# Jumps for each evaluation of the other stages: at all times, and while jumps pay.
_TRICKLE, _FLOOD = 0.04, 3.0
# For each variable: the jumps that one which paid earns, and the most that can be saved up.
_REWARD, _MOST_SAVED = 25, 200
_WIDEST = 0.3


class Tunnelling:
    """Redraws a variable of the leader as in QPSO's delta well, whose width is itself drawn.

    A jump pays if it gains more than the other stages have of late. Gains in different variables
    are then tried together.
    """

    def __init__(self, task: SearchView) -> None:
        genome = task.space.genome
        self._task = task
        self._free = np.flatnonzero(genome.where(Gene.NUMBER) & (genome.lower < genome.upper))
        self._whole = genome.where(Gene.INTEGER)
        self._turn, self._spent, self._made = 0, task.evaluations, 0
        self._due = self._earned = self._own_gain = 0.0
        self._past: deque[tuple[int, float]] = deque()
        self._merged: Floats | None = None

    def update_positions(self, swarm: Swarm, rng: Generator) -> Offspring:
        task, leader, size = self._task, swarm.leader.positions, len(self._free)
        others, self._spent = task.evaluations - self._spent - self._made, task.evaluations
        self._due += (
            min(others, 200) * (_FLOOD if self._earned > 0 else _TRICKLE) if others > 0 else 0
        )
        alone = others <= 0 and task.iteration > 0
        count = max(len(swarm), task.workers) if alone else int(self._due)
        if not size or count < (1 if self._earned > 0 else 1 + min(self._spent // 500, 5)):
            self._made = 0
            return Offspring(leader[:0])
        self._due, self._earned = self._due % 1, max(self._earned - count, 0)
        genes = self._free[(self._turn + np.arange(count)) % size]
        self._turn, self._made = self._turn + count, count
        values = self._jumps(leader[0, genes], genes, rng)
        moved = leader.repeat(count, axis=0)
        moved[np.arange(count), genes] = values
        if self._merged is not None:
            moved, self._merged = np.concatenate((moved, self._merged)), None
            self._made += 1
        usual = self._recent_gain(float(swarm.leader.objective[0]))

        def learn(fitness: Floats, before: Floats) -> None:
            won = (fitness[:count] < before[0]).nonzero()[0]
            if not len(won) or before[0] == np.inf:
                return
            gains = before[0] - fitness[won]
            self._own_gain += gains.max()
            # Once jumps pay, the others' gains come mostly from refining them.
            paid = int((gains > (usual / 5 if self._earned else usual)).sum())
            self._earned = min(self._earned + paid * _REWARD * size, _MOST_SAVED * size)
            if len(won) > 1:
                won, self._merged = won[gains.argsort()], leader.copy()
                self._merged[0, genes[won]] = values[won]

        return Offspring(moved, np.full(len(moved), swarm.personal_best.fitness.argmin()), learn)

    def _jumps(self, values: Floats, genes: Indices, rng: Generator) -> Floats:
        genome, whole = self._task.space.genome, self._whole[genes]
        lower, upper = genome.lower[genes], genome.upper[genes]
        steps = (
            rng.laplace(size=len(genes)) * rng.random(len(genes)) ** 1.5 * _WIDEST * (upper - lower)
        )
        steps = np.where(whole, np.copysign(np.ceil(np.abs(steps)), steps), steps)
        # From a bound, the only way is back.
        steps[values == np.where(steps > 0, upper, lower)] *= -1
        return np.minimum(np.maximum(values + steps, lower), upper)

    def _recent_gain(self, objective: float) -> float:
        """What the other stages have gained in about the last ten evaluations for each variable."""
        past, level = self._past, objective + self._own_gain
        past.append((self._spent, level))
        while len(past) > 1 and past[1][0] < self._spent - 10 * len(self._free):
            past.popleft()
        return abs(past[0][1] - level) if self._spent > 10 * len(self._free) else np.inf
