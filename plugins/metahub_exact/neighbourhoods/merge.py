"""A vaccine made from the best parts of many designs."""

import attrs
import numpy as np
from attrs.validators import ge, gt, le

import metahub
from metahub import Bits, Floats, Indices, Offspring, Swarm, Task, parameter
from metahub.modelling import Covering
from metahub_exact.neighbourhoods.part import SubMipBudget

_FIRST_COLUMNS = 300


@attrs.define(kw_only=True, eq=False)
class Merge:
    """Bank the best distinct covers, and solve for the best cover within their union with HiGHS.

    The result challenges the fittest particle. The union takes in as many of the bank's designs,
    the best first, as HiGHS has lately been able to finish.
    """

    size: int = parameter(40, "Designs in the bank.", ge(2))
    share: float = parameter(0.15, "Most of the search's time that merging takes.", gt(0), le(1))
    # The open columns and the scenario costs of each design.
    _bank: dict[bytes, tuple[Indices, Floats]] = attrs.field(init=False, factory=dict)
    _budget: SubMipBudget = attrs.field(init=False, factory=SubMipBudget)
    _last_union: bytes = attrs.field(init=False, default=b"")

    @metahub.hookimpl
    def prepare(self, task: Task) -> None:
        task.require(Covering)

    @metahub.hookimpl
    def start_run(self) -> None:
        self._bank, self._budget, self._last_union = (
            {},
            SubMipBudget(_FIRST_COLUMNS, self.share),
            b"",
        )

    @metahub.hookimpl
    def remember(self, swarm: Swarm, task: Task) -> None:
        bests, bank = swarm.personal_best, self._bank
        for row in np.flatnonzero(bests.violation == task.score(bests.costs)[1]):
            opened = np.flatnonzero(bests.designs[row])
            bank[opened.tobytes()] = opened, bests.costs[row].copy()
        if entries := list(bank.items()):
            order = np.lexsort(task.score(np.array([costs for _, costs in bank.values()])))
            self._bank = dict(entries[place] for place in order[: self.size])

    @metahub.hookimpl
    def vaccinate(self, swarm: Swarm, task: Task) -> Offspring | Swarm:
        if len(self._bank) < 2 or not self._budget.is_due(task):
            return swarm
        leader = next(iter(self._bank))
        self.remember(swarm, task)
        if next(iter(self._bank)) != leader:
            return swarm  # Cheaper steps are still gaining.
        best, free = self._union(task.problem.size)
        if not free.any() or free.tobytes() == self._last_union:
            return swarm
        self._last_union = free.tobytes()
        task.count_work("merges", 1)
        if (found := self._budget.solve(task, best, free)) is None:
            return swarm
        task.count_work("merges that gained", 1)
        fittest = swarm.personal_best.fitness.argmin(axis=0, keepdims=True)
        return Offspring(task.encode(found[None], swarm.personal_best.positions[fittest]), fittest)

    def _union(self, width: int) -> tuple[Bits, Bits]:
        """The best design, and the columns in which some of the next best differ from it."""
        designs = np.zeros((len(self._bank), width), bool)
        for design, (opened, _) in zip(designs, self._bank.values(), strict=True):
            design[opened] = True
        differing = np.logical_or.accumulate(designs[1:] != designs[0])
        taken = np.searchsorted(differing.sum(axis=1), self._budget.size, side="right")
        return designs[0], np.logical_or.reduce(differing[:taken])
