"""Clones of a space that has numbers and other genes."""

from numpy.random import Generator

from metahub import Floats, Offspring, Swarm, Task
from metahub_immune._kinds import free_numbers, with_others_moved
from metahub_immune.clones.numbers import NumberClones

# The least and the most moves for each other evaluation.
_FEWEST, _MOST = 0.1, 4.0
# The moves' pace falls by a factor of e in this many failures for each of their genes.
_PATIENCE = 6


class MixedClones:
    """Takes turns: a generation of numbers, and then moves in the best design's other genes.

    The moves get more of the evaluations while they gain.
    """

    def __init__(self, task: Task) -> None:
        self._task, self._numbers = task, NumberClones(task)
        count = len(free_numbers(task.space))
        self._others = task.space.size - count
        self._usual = min(max(self._others / count, _FEWEST), _MOST)
        self._pace, self._due = self._usual, 0.0

    def mutate(self, swarm: Swarm, rng: Generator) -> Offspring:
        task, bests = self._task, swarm.personal_best
        if self._due < max(task.workers, 2):
            brood = self._numbers.mutate(swarm, rng)
            self._due += self._pace * max(len(brood.positions), 1)
            return brood
        count = max(min(int(self._due), 2 + self._others // 4) // task.workers, 1) * task.workers
        self._due -= count
        # Of equally good particles the last leads, so that the moves drift over plateaus.
        parent = len(swarm) - 1 - bests.fitness[::-1].argmin(axis=0, keepdims=True)
        clones = with_others_moved(task.space, bests.positions[parent[0]], count, rng)

        def learn(fitness: Floats, before: Floats) -> None:
            self._pace *= (1 - 1 / (_PATIENCE * self._others)) ** count
            if fitness.min() < before[0]:
                self._pace = max(1.5 * self._pace, self._usual)
            self._pace = min(max(self._pace, _FEWEST, self._usual / 8), _MOST)

        return Offspring(clones, parent.repeat(len(clones)), learn if len(clones) else None)
