"""Clones that make the space's own moves, and the moves that the memory suggests."""

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from metahub import Designs, Floats, Indices, InputError, Offspring, Swarm, Task
from metahub_immune._annealing import Annealed
from metahub_immune.memory import ModelMemory

# A run has about this many batches: smaller ones search better, and larger ones take less time.
_BATCHES, _SMALLEST, _LARGEST = 800, 2, 32
# A move's record fades by a factor of e in this many clones.
_RECORD = 1500
# The share of the clones that the moves divide evenly, whatever their success.
_EVEN_SHARE = 0.1
# A clone that is as good as its parent counts as this much of a success.
_TIE = 0.03
# The memory chooses each clone from this many, where it suggests none of its own.
_SCREENED = 6
# After so many iterations with no new design the space is all but used up, and tries are rare.
_GIVING_UP = 30
_MOST_REMEMBERED = 1_000_000


class MoveClones:
    """Change one design by a move for each clone. The moves share the clones by their success."""

    def __init__(self, task: Task) -> None:
        self._task, self._seen = task, set[int]()
        self._own = len(task.space.moves)
        self._fruitless = 0
        self._weights: Any = None
        # The mean logarithm of recent gains.
        self._usual_gain: float | None = None
        self._wins = self._trials = np.zeros(0)

    def _begin(self) -> None:
        """The memory is asked only now, since it starts its run after this stage."""
        memory = self._task.component(ModelMemory)
        self._weights = memory and memory.weights
        suggested = self._weights.kinds if self._weights else 0
        self._wins = np.r_[np.full(self._own, 0.5), np.full(suggested, 2.0)]
        self._trials = np.full(len(self._wins), 5.0)

    def mutate(self, swarm: Swarm, rng: Generator) -> Offspring:
        task, bests = self._task, swarm.personal_best
        if not len(self._wins):
            self._begin()
        if bests.positions.dtype != bests.designs.dtype:
            raise InputError(
                "'adaptive-clonal' makes the space's moves, and this encoding is of another kind.",
                "use",
            )
        if self._fruitless > _GIVING_UP and task.iteration % _GIVING_UP:
            return Offspring(bests.positions[:0])
        selection = task.component(Annealed)
        parent, origin = (selection.walker, selection.merged) if selection else (None, None)
        if parent is None:
            parent = int(bests.fitness.argmin())
        # Under noise, a design is worth another call once none is new.
        if len(self._seen) > _MOST_REMEMBERED or (self._fruitless and task.problem.noisy):
            self._seen.clear()
        self._unseen(bests.positions)
        is_merged = origin is not None and bool(self._unseen(origin[None]))
        if origin is None or not is_merged:
            origin = bests.positions[parent]
        if self._weights:
            self._weights.follow(origin, math.nan if is_merged else bests.objective[parent])
        clones, moves = self._clones(
            origin, max(_batch(task) - (is_merged and task.workers > 1), 1), rng
        )
        self._fruitless = 0 if len(clones) else self._fruitless + 1

        def learn(fitness: Floats, before: Floats) -> None:
            fitness, start = (fitness[1:], fitness[0]) if is_merged else (fitness, before[0])
            wins = _TIE * (fitness == start)
            if start < math.inf and len(won := (fitness < start).nonzero()[0]):
                # A gain counts by its size, or moves that change next to nothing would prevail.
                sizes = np.log(start - fitness[won])
                self._usual_gain = sizes[0] if self._usual_gain is None else self._usual_gain
                wins[won] = np.exp(np.minimum(sizes - self._usual_gain, 1.5))
                self._usual_gain += (sizes.mean() - self._usual_gain) * min(len(won) / 10, 1)
            self._wins += np.bincount(moves, wins, len(self._wins))

        if is_merged:
            clones = np.concatenate((origin[None], clones))
        # Outside the constraints, a better fitness need not be a step toward them.
        telling = len(moves) and not bests.violation[parent]
        return Offspring(clones, np.full(len(clones), parent), learn if telling else None)

    def _clones(self, origin: Designs, count: int, rng: Generator) -> tuple[Designs, Indices]:
        """Up to `count` designs that are new, and the move that made each."""
        task, fading = self._task, math.exp(-count / _RECORD)
        self._wins, self._trials = self._wins * fading + 1e-6, self._trials * fading + 1e-3
        rates, usable = (self._wins / self._trials) ** 2, np.ones(len(self._wins))
        if self._weights:
            usable[self._own :] = self._weights.trusted
            rates[self._own :] *= self._weights.preference * usable[self._own :]
        chances = rates * ((1 - _EVEN_SHARE) / rates.sum()) + usable * (_EVEN_SHARE / usable.sum())
        counts = rng.multinomial(count, chances / chances.sum())
        self._trials += counts
        moves, parts = np.arange(len(counts)).repeat(counts), []
        if own := counts[: self._own].sum():
            parts.append(self._moved(origin, moves[:own], rng))
        for kind, wanted in enumerate(counts[self._own :].tolist()):
            if wanted:
                parts.append(self._weights.suggest(kind, wanted, self._is_new, rng))
        clones = np.concatenate(parts)
        new = self._unseen(clones)
        # Known designs move on, so that workers have work and a spent neighbourhood is left.
        for _ in range(8):
            if len(new) >= max(count / 2, min(task.workers, count)):
                break
            known = np.delete(np.arange(count), new)
            moves[known] = rng.integers(self._own, size=len(known))
            clones[known] = task.space.mutate(clones[known], moves[known], rng)
            self._trials += np.bincount(moves[known], None, len(counts))
            new += known[self._unseen(clones[known])].tolist()
        return clones[new], moves[new]

    def _moved(self, origin: Designs, moves: Indices, rng: Generator) -> Designs:
        task = self._task
        if self._weights or task.predict(origin[None]) is None:
            return task.space.mutate(origin[None].repeat(len(moves), axis=0), moves, rng)
        many = moves.repeat(_SCREENED)
        clones = task.space.mutate(origin[None].repeat(len(many), axis=0), many, rng)
        if (guesses := task.predict(clones)) is None:
            return clones[::_SCREENED]
        chosen: Designs = clones[
            guesses.reshape(-1, _SCREENED).argmin(axis=1) + np.arange(0, len(many), _SCREENED)
        ]
        return chosen

    def _is_new(self, design: Designs) -> bool:
        return hash(design.tobytes()) not in self._seen

    def _unseen(self, designs: Designs) -> list[int]:
        """The rows that were never met before. From now on they have been."""
        rows, seen = [], self._seen
        for row, design in enumerate(designs):
            if (key := hash(design.tobytes())) not in seen:
                seen.add(key)
                rows.append(row)
        return rows


def _batch(task: Task) -> int:
    """The number of clones, which is a whole number of rounds for the workers."""
    left = task.evaluations_left
    budget = task.evaluations + (left if left < math.inf else task.evaluations)
    count = min(max(budget / _BATCHES, _SMALLEST), _LARGEST)
    return max(round(count / task.workers), 1) * task.workers
