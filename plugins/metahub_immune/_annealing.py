"""Annealed selection, the second half of Jiao and Wang's immune selection."""

import attrs
import numpy as np
from attrs.validators import ge
from numpy.random import Generator

import metahub
from metahub import Floats, Gene, Indices, Positions, Swarm, parameter
from metahub_immune._cooling import Cooling
from metahub_immune._kinds import free_numbers
from metahub_immune._selection import Crowding

# From this share of a cycle on, the walker starts again from the best design.
_HOMING = 0.9
# A merge costs an evaluation. In a batch of fewer offspring, only gains are worth that.
_MANY = 6
_CROWDING = Crowding()


@attrs.define(kw_only=True, eq=False, slots=False)
class Annealed:
    """Let the first particle walk: it accepts a worse offspring by chance, ever more seldom.

    The other particles keep the best designs. Where several of the walker's offspring are
    accepted and change different genes, their changes are merged, so that a batch loses little
    to moves that are made one at a time. On numbers it selects as `crowding` does.
    """

    heat: float = parameter(1.0, "A factor on the temperature. At 0 nothing worse is kept.", ge(0))
    # For the mutation stage: the merged design, which is not yet evaluated, and the walker's row.
    merged: Positions | None = attrs.field(init=False, default=None)
    walker: int | None = attrs.field(init=False, default=None)
    _cooling: Cooling = attrs.field(init=False)
    _has_numbers: bool = attrs.field(init=False, default=False)
    _expected_loss: float = attrs.field(init=False, default=0.0)
    _most_merged: float = attrs.field(init=False, default=4.0)

    @metahub.hookimpl
    def start_run(self, task: metahub.SearchView) -> None:
        self._cooling, self.merged, self.walker, self._most_merged = Cooling(task), None, None, 4.0
        genome = task.space.genome
        self._has_numbers = genome.is_all(Gene.NUMBER) or bool(len(free_numbers(task.space)))

    @metahub.hookimpl
    def select_survivors(
        self, swarm: Swarm, count: int, task: metahub.SearchView, rng: Generator
    ) -> Indices:
        if (parents := swarm.parents) is None or self._has_numbers:
            self.merged = None
            return _CROWDING.select_survivors(swarm, count)
        fitness, size = _standing(swarm), len(swarm) - len(parents)
        record, best = int(fitness[:size].argmin()), int(fitness.argmin())
        gained, before = fitness[best] < fitness[record], self._cooling.progress
        walker = record if self.walker is None else self.walker
        young = (parents == walker).nonzero()[0] + size
        if len(young):
            walker = self._walk(swarm, walker, young, gained, task, rng)
        # A walk that has begun is left to itself, unless a better design comes from elsewhere.
        follows = gained and (not self._cooling.temperature or parents[best - size] < 0)
        homing = before < _HOMING <= self._cooling.progress
        if (follows or homing) and fitness[best] < fitness[walker]:
            walker, self.merged = best, None
        self.walker, rows = 0, np.arange(count) % size
        rows[0] = walker
        if count > 1:
            # The best design pushes the former ones down the rows.
            if fitness[best] < fitness[rows[1]]:
                rows[2:], rows[1] = rows[1:-1].copy(), best
            elif len(ties := ((fitness[size:] == fitness[rows[1]]) & (parents == 1)).nonzero()[0]):
                rows[1] = size + ties[-1]
        return rows

    def _walk(
        self,
        swarm: Swarm,
        walker: int,
        young: Indices,
        gained: bool,
        task: metahub.SearchView,
        rng: Generator,
    ) -> int:
        """The row that the walker moves to."""
        fitness, positions = _standing(swarm), swarm.personal_best.positions
        slack = self.heat * self._cooling.temperature * rng.standard_exponential(len(young) + 1)
        merged, self.merged, origin = self.merged, None, walker
        if fitness[walker] == np.inf:
            return int(young[fitness[young].argmin()])
        if merged is not None and len(same := young[(positions[young] == merged).all(axis=1)]):
            origin = int(same[0])
            if fitness[origin] <= fitness[walker] + self._expected_loss + slack[-1]:
                walker, self._most_merged = origin, min(self._most_merged + 0.3, 32)
            else:
                self._most_merged = max(self._most_merged * 0.7, 1.0)
        changes = fitness[young] - fitness[walker]
        self._cooling.update(changes, gained, task)
        passed = ((changes <= slack[:-1]) & (young != origin)).nonzero()[0]
        if not len(passed):
            return walker
        # Gains come first. Ties have no such right, or on a plateau no loss would have its turn.
        passed = passed[np.lexsort((rng.random(len(passed)), np.minimum(changes[passed], 0)))]
        if self._most_merged < 2:
            self._most_merged += 0.05
        elif (
            len(passed) > 1 and origin == walker and (len(young) >= _MANY or changes[passed[1]] < 0)
        ):
            self._merge(positions[origin], positions[young[passed]], changes[passed])
        return int(young[passed[0]])

    def _merge(self, origin: Positions, accepted: Positions, changes: Floats) -> None:
        """Add the others' changes to the first. They touch other genes, so an order stays one."""
        changed, merged = accepted != origin, accepted[0].copy()
        taken, count, loss = changed[0], 1, 0.0
        for row in range(1, len(accepted)):
            if count + 1 <= self._most_merged and not np.count_nonzero(taken & changed[row]):
                np.copyto(merged, accepted[row], where=changed[row])
                taken, count, loss = taken | changed[row], count + 1, loss + max(changes[row], 0)
        if count > 1:
            self.merged, self._expected_loss = merged, loss


def _standing(swarm: Swarm) -> Floats:
    """The fitness, or the violation while no design is feasible.

    Far outside the constraints, one move changes a penalty too little to outweigh the objective.
    """
    bests = swarm.personal_best
    return bests.violation if bests.violation.min() > 0 else bests.fitness
