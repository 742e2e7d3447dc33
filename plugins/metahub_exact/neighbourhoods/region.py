"""A mutation that solves one region of a cover again."""

import attrs
import numpy as np
from attrs.validators import ge, gt, le

import metahub
from metahub import Indices, Offspring, Swarm, Task, parameter
from metahub.modelling import Covering
from metahub_exact.neighbourhoods.part import SubMipBudget


@attrs.define(kw_only=True, eq=False)
class Region:
    """Close a few neighbouring hubs of the fittest cover, and cover what is uncovered with HiGHS.

    Hubs are neighbours where one column shares rows with both, so it needs no coordinates. The
    number of hubs grows or shrinks to what HiGHS can finish.
    """

    hubs: int = parameter(14, "Hubs in the first region.", ge(1))
    share: float = parameter(0.3, "Most of the search's time that regions take.", gt(0), le(1))
    _budget: SubMipBudget = attrs.field(init=False, factory=SubMipBudget)

    @metahub.hookimpl
    def prepare(self, task: Task) -> None:
        task.require(Covering)

    @metahub.hookimpl
    def start_run(self) -> None:
        self._budget = SubMipBudget(self.hubs, self.share)

    @metahub.hookimpl
    def mutate(self, swarm: Swarm, task: Task, rng: np.random.Generator) -> Offspring:
        bests, covering = swarm.personal_best, task.covering()
        fittest, nothing = (
            bests.fitness.argmin(axis=0, keepdims=True),
            Offspring(bests.positions[:0]),
        )
        design = bests.designs[fittest[0]]
        if not self._budget.is_due(task) or not design.any() or covering.violation(design[None])[0]:
            return nothing
        hubs = np.flatnonzero(design)
        # A region of nearly all the hubs is the proof's job.
        count = min(round(self._budget.size), -(-2 * len(hubs) // 3))
        closed = neighbours(covering, rng.permutation(hubs), count)
        uncovered = ~covering.by_column.union(np.setdiff1d(hubs, closed))
        free = covering.by_row.union(np.flatnonzero(uncovered))
        free[closed] = True
        task.count_work("regions", 1)
        if (found := self._budget.solve(task, design, free)) is None:
            return nothing
        task.count_work("regions that gained", 1)
        return Offspring(task.encode(found[None], bests.positions[fittest]), fittest)


def neighbours(covering: Covering, hubs: Indices, count: int) -> Indices:
    """The first hub and those nearest to it, ring by ring, up to `count` in all."""
    rows_of, region = covering.by_column.take(hubs), np.arange(1)
    while len(region) < count:
        touching = covering.by_row.union(np.flatnonzero(rows_of.union(region)))
        nearness = rows_of.overlaps(covering.by_column.union(np.flatnonzero(touching)))
        nearness[region] = 0
        ring = np.argsort(-nearness / rows_of.sizes.clip(min=1), kind="stable")
        if not nearness.any():
            break
        region = np.append(region, ring[: min(np.count_nonzero(nearness), count - len(region))])
    return hubs[region]
