"""What is known of each scenario's optimum, and the designs that the scenarios share."""

import collections
import math

import numpy as np

from metahub import Designs, Floats, Indices, Optima, Task, hookspecs
from metahub_exact.prove.bounds import QuickBound

_POOL_SIZE = 256
# The first few designs are tried in every scenario, and later ones until this many have failed.
_FIRST_DESIGNS, _MOST_FAILURES = 3, 10


class Scenarios:
    """A table with a row a scenario. A scenario gets a task only once there is work on it."""

    def __init__(self, whole: Task) -> None:
        self._whole, count = whole, len(whole.problem.probabilities)
        self.values, self.bounds = np.full(count, math.inf), np.full(count, -math.inf)
        self._designs: list[Designs | None] = [None] * count
        # For a scenario with no design yet: how far the last one was from holding in it.
        self._violations = np.zeros(count)
        # Designs that hold in the whole problem, with their scenario costs.
        self._pool: collections.deque[tuple[Designs, Floats]] = collections.deque(maxlen=_POOL_SIZE)
        self._shared: set[int] = set()
        if (known := whole.optima) is not None:
            proven = known.proven
            self.values[proven] = self.bounds[proven] = known.values[proven]
            for index in np.flatnonzero(np.isfinite(known.values) & ~proven).tolist():
                self.collect(index)

    def __len__(self) -> int:
        return len(self.values)

    @property
    def optima(self) -> Optima:
        return Optima(values=self.values, bounds=np.minimum(self.bounds, self.values))

    @property
    def infeasible(self) -> bool:
        return bool(np.isposinf(self.bounds).any())

    def task(self, index: int) -> Task:
        """The scenario's task, which has been given the best design and bound in the table."""
        task = self._whole.scenario(index)
        if (design := self._designs[index]) is not None and self.values[index] < task.objective:
            task.propose(design)
        task.prove(self.bounds[index])
        return task

    def collect(self, index: int) -> None:
        """Enter what the scenario's task has found and proven."""
        task = self._whole.scenario(index)
        self.bounds[index] = max(self.bounds[index], task.bound)
        if task.best is not None:
            self.enter(index, task.best.designs[0], task.objective)

    def enter(self, index: int, design: Designs, cost: float) -> None:
        """Take in a design that holds in this scenario."""
        if cost < self.values[index]:
            self.values[index], self._designs[index] = cost, design
            self.share(design)

    def share(self, design: Designs) -> None:
        """One evaluation gives a design's cost in every scenario, and it may lower any optimum."""
        whole = self._whole
        if (key := hash(design.tobytes())) in self._shared or not self._can_evaluate:
            return
        self._shared.add(key)
        found = whole.probe(design[None])
        if not np.isfinite(costs := found.costs[0]).all():
            return
        if holds := found.violation[0] == whole.score(found.costs)[1][0]:
            self._pool.append((design, costs))
            QuickBound.of(whole).learn(found)
        failures_left = _MOST_FAILURES if len(self._shared) > _FIRST_DESIGNS else math.inf
        for index in np.flatnonzero((costs < self.values) & (self.bounds < self.values)).tolist():
            self._violations[index] = (
                whole.scenario_violation(design[None], index)[0]
                if whole.offers(hookspecs.check_scenario)
                else not holds
            )
            if not self._violations[index]:
                self.values[index], self._designs[index] = costs[index], design
            elif not (failures_left := failures_left - 1):
                break

    @property
    def _can_evaluate(self) -> bool:
        whole = self._whole
        return not whole.problem.black_box or bool(whole.evaluations_left and whole.seconds_left)

    @property
    def shared_designs(self) -> list[Designs]:
        """The latest designs of the scenarios that hold in the whole problem."""
        return [design for design, _ in self._pool]

    def best_shared(self) -> Designs | None:
        """The best design in the pool for the whole problem, under its present optima."""
        if not self._pool:
            return None
        objective, violation = self._whole.score(np.array([costs for _, costs in self._pool]))
        return self._pool[np.lexsort((objective, violation))[0]][0]

    def unproven(self) -> Indices:
        """The scenarios with work left, the most pressing first.

        Those with no design lead, the tightest first, since its design tends to hold in the rest.
        Then come those in which the incumbent's regret could be largest: they are likely to bind.
        """
        left = np.flatnonzero(self.bounds < self.values)
        values, best = self.values[left], self._whole.best
        if best is None or np.isinf(values).any():
            return left[np.lexsort((-self._violations[left], np.isfinite(values)))]
        costs, sizes = best.costs[0, left], np.where(values, np.abs(values), 1.0)
        return left[np.lexsort(((values - costs) / sizes, (self.bounds[left] - costs) / sizes))]
