"""Row-weighting local search, aimed at whatever the formulation asks for."""

import itertools
from collections.abc import Iterator
from typing import ClassVar

import attrs
import numpy as np
from attrs.validators import ge

import metahub
from metahub import Bits, Floats, Task, Traits, parameter
from metahub.modelling import Covering
from metahub_covering._presolved import KERNELS
from metahub_covering._walker import Walker

_FITTEST_CHANCE = 0.7
_WORK_A_COLUMN = 800


@attrs.define(kw_only=True, eq=False)
class Weighting:
    """Swap hubs under a cost ceiling, raising the weight of nodes that stay uncovered."""

    traits: ClassVar = Traits(kernels=KERNELS)

    designs: int = parameter(1, "Designs improved in each iteration.", ge(1))
    effort: float = parameter(
        1.0,
        "Length of each walk. At 1, up to 15 million score updates, and more on a large map.",
        ge(0.001),
    )
    _walker: Walker | None = attrs.field(init=False, default=None)

    @metahub.hookimpl
    def prepare(self, task: Task) -> None:
        task.require(Covering)

    @metahub.hookimpl
    def start_run(self) -> None:
        self._walker = None

    @metahub.hookimpl
    def improve_designs(
        self, designs: Bits, fitness: Floats, task: Task, rng: np.random.Generator
    ) -> Bits:
        if not task.seconds_left:
            return designs
        walker = self._walker = self._walker or Walker(task, rng)
        columns = designs.shape[1]
        # The rest of an iteration passes over all columns, which the walks by regions must repay.
        least = _WORK_A_COLUMN * columns if walker.by_regions else 0
        work = self.effort * max(min(1.5e7, 1e3 * columns**1.5), least)
        improved = designs.copy()
        for row in itertools.islice(_in_turn(walker, designs, fitness, rng), self.designs):
            improved[row] = walker.improve(designs[row], int(work))
        return improved


def _in_turn(
    walker: Walker, designs: Bits, fitness: Floats, rng: np.random.Generator
) -> Iterator[int]:
    """The order in which designs are improved: mostly the fittest first, and else at random.

    Where walks go by regions, the fittest gets all turns until it has settled.
    """
    ranked = fitness.argsort(kind="stable").tolist()
    order = ranked if rng.random() < _FITTEST_CHANCE else rng.permutation(ranked).tolist()
    if not walker.by_regions:
        yield from order
        return
    settled = []
    for row in dict.fromkeys([ranked[0], *order]):
        if walker.is_settled(designs[row]):
            settled.append(row)
        else:
            yield row
    yield from settled
