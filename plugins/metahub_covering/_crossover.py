"""A crossover that keeps the regions of a cover whole."""

from typing import ClassVar

import attrs
import numpy as np

import metahub
from metahub import Bits, Floats, Offspring, Swarm, Task, Traits
from metahub.modelling import Covering
from metahub_covering._presolved import KERNELS, PresolvedCovering

# In open columns of the two parents together. The rim of a region keeps those of both.
_LARGEST_REGION, _RIM = 150, 0.2
_FEWEST_FOR_PARTITION = 30


@attrs.define(kw_only=True, eq=False)
class RegionCrossover:
    """Give a particle the hubs that another has in a region. Repair then closes the seam.

    Where two covers differ in regions that share no uncovered row, the fittest particle also takes
    each region in which the other is cheaper, as in Whitley's partition crossover.
    """

    traits: ClassVar = Traits(kernels=KERNELS)

    _fittest: bytes = attrs.field(init=False, default=b"")

    @metahub.hookimpl
    def start_run(self) -> None:
        self._fittest = b""

    @metahub.hookimpl
    def prepare(self, task: Task) -> None:
        task.require(Covering)

    @metahub.hookimpl
    def update_positions(self, swarm: Swarm, task: Task, rng: np.random.Generator) -> Offspring:
        bests, presolved = swarm.personal_best.designs, PresolvedCovering.of(task)
        positions = swarm.personal_best.positions
        if len(swarm) < 2:
            return Offspring(positions[:0])
        ranked = swarm.personal_best.fitness.argsort(kind="stable")
        fittest, children = bests[ranked[0]], {}
        many_hubs = np.count_nonzero(fittest) >= _FEWEST_FOR_PARTITION
        # While the fittest of a large covering is still gaining, a swap has no chance.
        if fittest.tobytes() == self._fittest or not many_hubs:
            chances = 1 / np.arange(1, len(swarm) + 1)
            mover, guide = rng.choice(ranked, 2, replace=False, p=chances / chances.sum())
            children[mover] = self._swapped(bests[mover], bests[guide], presolved, rng)
        self._fittest = fittest.tobytes()
        if many_hubs:
            other = bests[ranked[min(rng.geometric(0.6), len(ranked) - 1)]]
            prices = presolved.prices_at_best(task, rng)
            child = cheaper_regions(presolved.covering, prices, fittest, other)
            if (child != fittest).any() and (child != other).any():
                children[ranked[0]] = child
        if not len(parents := np.array([*children], np.intp)):
            return Offspring(positions[:0], parents)
        return Offspring(task.encode(np.array([*children.values()]), positions[parents]), parents)

    def _swapped(
        self, own: Bits, guide: Bits, presolved: PresolvedCovering, rng: np.random.Generator
    ) -> Bits:
        if not len(differing := np.flatnonzero(own != guide)):
            return own
        either = own | guide
        size = np.ceil(min(either.sum() * 0.6, _LARGEST_REGION) * rng.uniform(0.3, 1))
        region = presolved.region(either, either, rng.choice(differing), int(size), rng)
        inner, child = region[: round(len(region) * (1 - _RIM))], own.copy()
        child[region], child[inner] = True, guide[inner]
        return child


def cheaper_regions(covering: Covering, prices: Floats, own: Bits, other: Bits) -> Bits:
    """The cover `own`, with each separate part in which the cover `other` costs less."""
    from scipy.sparse.csgraph import connected_components

    differing, common = np.flatnonzero(own != other), np.flatnonzero(own & other)
    # Designs with less in common differ in one piece.
    if not 0 < len(differing) < 2 * len(common):
        return own
    rows = covering.by_column.take(differing, np.flatnonzero(~covering.by_column.union(common)))
    _, parts = connected_components((matrix := rows.matrix()) @ matrix.T, directed=False)
    savings = np.bincount(parts, np.where(own[differing], 1, -1) * prices[differing])
    child = own.copy()
    child[differing[savings[parts] > 0]] ^= True
    return child
