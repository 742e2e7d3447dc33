"""What each bit adds to each objective and each constraint, and the designs that follow from it."""

from typing import ClassVar

import attrs
import numpy as np
from numpy.random import Generator

import metahub
from metahub import Bits, Designs, Floats, Gene, Offspring, Population, Swarm, Task, Traits
from metahub_fronts._nursery import Nursery

# A fit takes time like the cube of the number of bits.
_MOST_BITS = 2_000
# A fit is trusted if it leaves at most this share of the spread of designs that it has not seen.
_MOST_ERROR = 0.3
_HELD_OUT, _MOST_FITS = 20, 3
# Each proposal is the best of this many, by the model.
_SCREENED = 3
_FILLS = 2


@attrs.define(kw_only=True, eq=False, slots=False)
class FrontMemory:
    """On bits, learn each one's gains and loads, and pack the best for random weights of the aims.

    It proposes nothing unless sums of bits predict the objectives and the constraints well.
    """

    traits: ClassVar = Traits(objectives=2)

    _seen: list[tuple[Designs, Floats]] = attrs.field(init=False, factory=list)
    _due: float = attrs.field(init=False, default=np.inf)
    _fits: int = attrs.field(init=False, default=0)
    # A row for each bit and one for the constant. The objectives' columns come first.
    _weights: Floats | None = attrs.field(init=False, default=None)

    @metahub.hookimpl
    def is_idle(self, task: Task) -> bool:
        return not task.space.genome.is_all(Gene.BIT) or task.space.size > _MOST_BITS

    @metahub.hookimpl
    def start_run(self, task: Task) -> None:
        self._seen, self._fits, self._weights = [], 0, None
        self._due = np.inf if self.is_idle(task) else 1.2 * task.space.size + 2 * _HELD_OUT

    @metahub.hookimpl
    def memorise(self, found: Population, task: Task) -> None:
        if self._due == np.inf:
            return
        limits = task.constraints(found.designs)
        values = found.objectives if limits is None else np.hstack((found.objectives, limits))
        if self._seen and self._seen[0][1].shape[1] != values.shape[1]:
            self._seen = []
        sound = (abs(values) < 1e100).all(axis=1)
        self._seen.append((found.designs[sound], values[sound]))
        if sum(len(designs) for designs, _ in self._seen) < self._due:
            return
        self._weights = _fitted(*map(np.concatenate, zip(*self._seen, strict=True)))
        self._fits, self._due = self._fits + 1, 2 * self._due
        if self._weights is not None:
            Nursery.of(task).enrol(FrontMemory, 1, promise=20.0)
        if self._weights is not None or self._fits == _MOST_FITS:
            self._seen, self._due = [], np.inf

    @metahub.hookimpl
    def predict_costs(self, designs: Designs) -> Floats | None:
        return None

    @metahub.hookimpl
    def propose_offspring(self, swarm: Swarm, task: Task, rng: Generator) -> Offspring:
        nursery = Nursery.of(task)
        if self._weights is None or not (count := nursery.quota(FrontMemory, swarm, rng).sum()):
            return Offspring(swarm.leader.positions[:0])
        costs, loads = np.hsplit(self._weights, [task.objectives])
        aims = rng.dirichlet(np.full(task.objectives, 0.8), count).repeat(_SCREENED, axis=0)
        prices = aims @ (costs[:-1] / (abs(costs[:-1]).sum(axis=0) + 1e-300)).T
        designs = _packed(prices, loads, rng)
        merit = np.where(nursery.is_new(designs), (prices * designs).sum(axis=1), np.inf)
        rows = merit.reshape(count, -1).argmin(axis=1) + _SCREENED * np.arange(count)
        parents = rng.integers(len(swarm), size=count)
        return nursery.offspring(FrontMemory, swarm, designs[rows], parents, rng)


def _fitted(designs: Designs, values: Floats) -> Floats | None:
    """The weights by least squares, or None if they fail on the latest designs."""
    rows = np.column_stack((designs, np.ones(len(designs))))
    taught, mean = rows[:-_HELD_OUT], values.mean(axis=0)
    gram = taught.T @ taught + 1e-8 * np.eye(rows.shape[1])
    weights: Floats = np.linalg.solve(gram, taught.T @ (values[:-_HELD_OUT] - mean))
    weights[-1] += mean
    errors = abs(rows[-_HELD_OUT:] @ weights - values[-_HELD_OUT:]).mean(axis=0)
    spread = values[-_HELD_OUT:].std(axis=0) + 1e-6 * abs(values).max(axis=0)
    return weights if (errors <= _MOST_ERROR * spread).all() else None


def _packed(prices: Floats, loads: Floats, rng: Generator) -> Bits:
    """For each row of prices, a cheap design that fits: greedy, with noise on the bits' merits."""
    count, size = prices.shape
    loads = loads / (abs(loads[:-1]).sum(axis=0) + 1e-300)
    # Start from the design of least load. Each flip from there adds load, and may gain.
    start = loads[:-1].sum(axis=1) < 0
    signs = 1.0 - 2 * start
    steps, room = loads[:-1] * signs[:, None], 1e-9 - loads[-1] - start @ loads[:-1]
    gains, bulk = -prices * signs, steps.sum(axis=1) + 1e-12
    noise = rng.random((count, 1)) ** 2 * min(2 / size**0.5, 0.5)
    merit = gains / bulk * (1 + 2 * noise * (rng.random((count, size)) - 0.5))
    order, rows = (-merit).argsort(axis=1), np.arange(count)
    fits = np.take_along_axis(gains, order, axis=1) > 0
    for column, limit in zip(steps.T, room, strict=True):
        fits &= column[order].cumsum(axis=1) <= limit
    flipped = np.empty((count, size), bool)
    flipped[rows[:, None], order] = np.logical_and.accumulate(fits, axis=1)
    for _ in range(_FILLS):
        hopes = np.where(flipped, 0, gains)
        for column, left in zip(steps.T, (room - flipped @ steps).T, strict=True):
            hopes *= column <= left[:, None]
        best = hopes.argmax(axis=1)
        flipped[rows, best] |= hopes[rows, best] > 0
    packed: Bits = flipped ^ start
    return packed
