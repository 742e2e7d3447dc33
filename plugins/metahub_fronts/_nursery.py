"""What the stages that breed for a front share: mates, a record of success, and known designs."""

import math
from collections.abc import Hashable

import numpy as np
from numpy.random import Generator

from metahub import Designs, Floats, Indices, Offspring, Swarm, Task
from metahub_fronts._geometry import distances, scaled

# A run has about this many batches: smaller ones search better, and larger ones take less time.
_BATCHES, _SMALLEST, _LARGEST = 150, 4, 50
# A move's record fades by a factor of e in this many offspring.
_RECORD = 600
# The share of the offspring that the moves divide evenly, whatever their success.
_EVEN_SHARE = 0.2
_NEIGHBOURS = 6
# A survivor that beats no particle counts as this much of the usual success.
_SPREADING = 0.1
_MOST_REMEMBERED = 1_000_000


class Nursery:
    """Shares each iteration's offspring among the moves of all stages, by their recent success.

    An offspring succeeds if it survives selection, and the more the further it beats a particle.
    """

    def __init__(self, task: Task) -> None:
        self._task, self._iteration = task, -1
        self._places: dict[Hashable, slice] = {}
        self._wins, self._trials, self._counts = np.zeros(0), np.zeros(0), np.zeros(0, np.intp)
        self._seen: set[int] = set()
        self._born: dict[int, int] = {}
        self._before: tuple[Floats, Floats] | None = None
        # The rows of the distinct particles, and for each the rows of its neighbours.
        self._rows: Indices = np.zeros(0, np.intp)
        self._near: Indices = np.zeros((0, 0), np.intp)

    @classmethod
    def of(cls, task: Task) -> "Nursery":
        if (cls, task) not in task.shared:
            task.shared[cls, task] = cls(task)
        nursery: Nursery = task.shared[cls, task]
        return nursery

    def enrol(self, stage: Hashable, moves: int, promise: float = 1.0) -> None:
        """From the next iteration on, give offspring to a stage's moves."""
        if stage not in self._places:
            self._places[stage] = slice(len(self._wins), len(self._wins) + moves)
            self._wins = np.append(self._wins, np.full(moves, promise))
            self._trials = np.append(self._trials, np.full(moves, 5.0))

    def quota(self, stage: Hashable, swarm: Swarm, rng: Generator) -> Indices:
        """How many offspring each of a stage's moves makes in this iteration."""
        if self._iteration != self._task.iteration:
            self._iteration = self._task.iteration
            self._begin(swarm, rng)
        return self._counts[self._places.get(stage, slice(0))]

    def families(self, count: int, rng: Generator) -> tuple[Indices, Indices, Indices, Indices]:
        """Rows of the swarm: parents, two of their neighbours on the front, and strangers."""
        size, near = self._near.shape
        draws = rng.random((4, count)) * [[size], [near], [near - 1], [size]]
        parents, first, step, strangers = draws.astype(np.intp)
        mates, others = self._near[parents, first], self._near[parents, (first + step + 1) % near]
        return self._rows[parents], mates, others, self._rows[strangers]

    def is_new(self, designs: Designs) -> list[bool]:
        return [key not in self._seen for key in _keys(designs)]

    def offspring(
        self, stage: Hashable, swarm: Swarm, designs: Designs, parents: Indices, rng: Generator
    ) -> Offspring:
        """Offspring from designs in the order of their moves. Known ones are moved further."""
        space, place = swarm.space, self._places[stage]
        moves = np.arange(place.start, place.stop).repeat(self._counts[place]).tolist()
        waiting = list(range(len(designs)))
        for _ in range(3):
            known = []
            for row, key in zip(waiting, _keys(designs[waiting]), strict=True):
                if key in self._seen:
                    known.append(row)
                else:
                    self._seen.add(key)
                    self._born[key] = moves[row]
            if len(waiting := known) <= len(designs) // 8 and self._task.workers == 1:
                break
            if known:
                kinds = rng.integers(len(space.moves), size=len(known))
                designs[known] = space.mutate(designs[known], kinds, rng)
        positions = swarm.personal_best.positions[parents]
        return Offspring(self._task.encode(designs, positions), parents)

    def _begin(self, swarm: Swarm, rng: Generator) -> None:
        bests = swarm.personal_best
        places = {key: row for row, key in enumerate(_keys(bests.designs))}
        keys, rows = list(places), np.array(list(places.values()))
        points, violation = bests.objectives[rows], bests.violation[rows]
        if len(self._seen) > _MOST_REMEMBERED:
            self._seen.clear()
        self._seen.update(keys)
        self._learn(keys, points, violation)
        self._before, self._born = (points, violation), {}
        count = max(min(_NEIGHBOURS, len(rows) - 1), 1)
        self._rows = rows
        self._near = rows[distances(scaled(points)).argpartition(count - 1, axis=1)[:, :count]]
        batch = _batch(self._task)
        rates, fading = self._wins / self._trials, math.exp(-batch / _RECORD)
        chances = rates * ((1 - _EVEN_SHARE) / rates.sum()) + _EVEN_SHARE / len(rates)
        self._counts = rng.multinomial(batch, chances / chances.sum())
        self._wins = self._wins * fading + 1e-6
        self._trials = self._trials * fading + self._counts + 1e-3

    def _learn(self, keys: list[int], points: Floats, violation: Floats) -> None:
        rows = [row for row, key in enumerate(keys) if key in self._born]
        if not rows or self._before is None:
            return
        old, old_violation = self._before
        if old_violation.any():
            wins = (violation[rows] < old_violation.max()).astype(float)
        else:
            both = scaled(np.concatenate((points[rows], old))).T
            ahead = both[:, None, len(rows) :] - both[:, : len(rows), None]
            gains = np.sqrt((ahead.sum(axis=0) * (ahead.min(axis=0) >= 0)).max(axis=1).clip(0))
            usual = gains.sum() / max(np.count_nonzero(gains), 1)
            wins = gains / (usual or 1) + _SPREADING
        self._wins += np.bincount([self._born[keys[row]] for row in rows], wins, len(self._wins))


def _keys(designs: Designs) -> list[int]:
    return [hash(design.tobytes()) for design in designs]


def _batch(task: Task) -> int:
    """The number of offspring, which is a whole number of rounds for the workers."""
    left = task.evaluations_left
    budget = task.evaluations + (left if left < math.inf else task.evaluations)
    count = min(max(budget / _BATCHES, _SMALLEST), _LARGEST)
    return max(round(count / task.workers), 1) * task.workers
