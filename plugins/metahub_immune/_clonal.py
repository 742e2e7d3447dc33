"""Clonal hypermutation."""

import attrs
import numpy as np
from attrs.validators import ge, gt, le
from numpy.random import Generator

import metahub
from metahub import Floats, Gene, Indices, InputError, Offspring, Positions, Swarm, parameter

# What is left of a move's record after one iteration.
_MEMORY = 0.97
# A gain of the fittest particle adds this to the focus, and that fades with each iteration.
_EXTRA_FOCUS, _COOLING = 2.0, 0.95


@attrs.define(kw_only=True, eq=False)
class Clonal:
    """Clone the particles' bests, the fittest most, and change each clone by one move.

    The space's moves share the clones by their recent success. Where several clones of the fittest
    particle gain, their changes are tried together in the next iteration.
    """

    clones: float = parameter(1.5, "Clones as a share of the population.", gt(0), le(100))
    every: int | None = parameter(
        None,
        "Clone in one iteration of this many. By default in each, but on reals in one of 3.",
        ge(1),
    )
    focus: float = parameter(
        1.2,
        "The particle of rank r gets a share like r ** -focus, or steeper after a gain.",
        ge(0),
    )
    even_share: float = parameter(
        0.3,
        "Share of the clones that the moves divide evenly, whatever their success.",
        ge(0),
        le(1),
    )
    _wins: Floats = attrs.field(init=False, factory=lambda: np.zeros(0))
    _trials: Floats = attrs.field(init=False, factory=lambda: np.zeros(0))
    _gaining: float = attrs.field(init=False, default=1.0)
    _merged: tuple[int, Positions] | None = attrs.field(init=False, default=None)

    @metahub.hookimpl
    def start_run(self, task: metahub.SearchView) -> None:
        self._wins, self._trials = np.ones((2, len(task.space.moves))) * [[1], [5]]
        self._gaining, self._merged = 1.0, None

    @metahub.hookimpl
    def mutate(self, swarm: Swarm, task: metahub.SearchView, rng: Generator) -> Offspring:
        bests, size, space = swarm.personal_best, len(swarm), swarm.space
        if bests.positions.dtype != bests.designs.dtype:
            raise InputError(
                "'clonal' makes the space's moves, and this encoding is of another kind.", "use"
            )
        every = self.every or (3 if space.genome.is_all(Gene.REAL) else 1)
        if task.iteration % every:
            return Offspring(bests.positions[:0])
        draws = rng.random((2, max(round(self.clones * size), 1)))
        fittest = np.lexsort((rng.random(size), bests.fitness))
        focus = self.focus + _EXTRA_FOCUS * self._gaining
        parents = fittest[_drawn(np.arange(1.0, size + 1) ** -focus, draws[0])]
        rates = self._wins / self._trials
        chances = self.even_share / len(rates) + rates * ((1 - self.even_share) / rates.sum())
        moves, originals = _drawn(chances, draws[1]), bests.positions[parents]
        heirs = np.zeros(0, np.intp)
        if self._merged is not None and self._merged[0] < size:
            # Merged gains mostly gain too, so half of that particle's clones start from the merge.
            heirs = (parents == self._merged[0]).nonzero()[0][::2]
            originals[heirs] = self._merged[1]
        clones = space.mutate(originals, moves, rng)
        clones[heirs[:1]] = originals[heirs[:1]]

        def learn(fitness: Floats, before: Floats) -> None:
            best = before.min()
            if len(heirs):
                before = before.copy()
                before[heirs[1:]] = fitness[heirs[0]]
            won = fitness < before
            self._gaining = 1.0 if fitness.min() < best else self._gaining * _COOLING
            self._wins = self._wins * _MEMORY + np.bincount(moves, won, len(rates)) + 1e-3
            self._trials = self._trials * _MEMORY + np.bincount(moves, None, len(rates)) + 1e-2
            # After a pause the particles have moved on.
            if every == 1:
                self._merged = _merge(won.nonzero()[0], fitness, parents, originals, clones)

        return Offspring(clones, parents, learn)


def _drawn(weights: Floats, uniform: Floats) -> Indices:
    wheel = weights.cumsum()
    places: Indices = wheel[:-1].searchsorted(uniform * wheel[-1], side="right")
    return places


def _merge(
    won: Indices, fitness: Floats, parents: Indices, originals: Positions, clones: Positions
) -> tuple[int, Positions] | None:
    """The best clone with its siblings' gains. They change other genes, so an order stays one."""
    if len(won) < 2:
        return None
    best, *others = won[fitness[won].argsort(kind="stable")].tolist()
    merged, count = clones[best].copy(), 0
    for other in others:
        if parents[other] == parents[best]:
            changed = clones[other] != originals[other]
            if (merged[changed] == originals[other, changed]).all():
                merged[changed], count = clones[other, changed], count + 1
    return (int(parents[best]), merged) if count else None
