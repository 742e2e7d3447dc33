"""The cheapest sites to open, once the customers' prices have given each site a cost."""

import math
from types import ModuleType

import attrs
import numpy as np

from metahub import TOLERANCE, Floats
from metahub_hubs.objectives.relaxation.problem import AssignmentProblem


@attrs.frozen(eq=False)
class Choice:
    """No design's sites cost less than `cost`, nor than `flipped` if one goes against `chosen`."""

    cost: float
    chosen: np.typing.NDArray[np.bool_]
    flipped: Floats


class SiteChoice:
    """Chooses by the number of sites and by the side row, and takes the dearer answer."""

    def __init__(self, problem: AssignmentProblem, kernels: ModuleType) -> None:
        self._required, self._kernels = problem.required, kernels
        self._free = free = np.flatnonzero(~(problem.required | problem.barred))
        forced = int(problem.required.sum())
        self._fewest = max(problem.fewest - forced, 0)
        self._most = min(problem.most - forced, len(free))
        self._row: Floats | None = None
        self._states = np.empty((2, kernels.MOST_STATES, 3))
        if problem.side is not None and np.isfinite(problem.side[0]).all():
            row, limit = problem.side
            limit += TOLERANCE * abs(limit) - float(row @ problem.required)
            # The row bounds the number too, which the knapsack is slow to see among like sites.
            counts = np.flatnonzero(np.append(0, np.sort(row[free]).cumsum()) <= limit)
            self._fewest = max(self._fewest, counts.min(initial=len(free) + 1))
            self._most = min(self._most, counts.max(initial=0))
            self._row, self._room = row[free], limit - row[free].clip(max=0).sum()

    @property
    def possible(self) -> bool:
        return self._fewest <= self._most

    def __call__(self, costs: Floats) -> Choice:
        own = costs[self._free]
        best = self._by_number(own)
        if self._row is not None and self._fewest < self._most:
            other = self._by_row(own, self._row)
            best = other if other.cost > best.cost else best
        chosen, flipped = self._required.copy(), np.full(len(costs), math.inf)
        forced = float(costs @ self._required)
        chosen[self._free], flipped[self._free] = best.chosen, best.flipped + forced
        return Choice(best.cost + forced, chosen, flipped)

    def _by_number(self, costs: Floats) -> Choice:
        count = min(max(int(np.count_nonzero(costs < 0)), self._fewest), self._most)
        chosen = np.full(len(costs), count == len(costs))
        if 0 < count < len(costs):
            ties = np.flatnonzero(costs <= (last := np.partition(costs, count - 1)[count - 1]))
            chosen[ties[np.argsort(costs[ties] == last, stable=True)[:count]]] = True
        inside = costs[chosen]
        dearest, next_best = inside.max(initial=-math.inf), costs[~chosen].min(initial=math.inf)
        displaced = max(dearest, 0.0) if count < self._most else dearest
        standin = min(next_best, 0.0) if count > self._fewest else next_best
        cost = float(inside.sum())
        return Choice(cost, chosen, cost + np.where(chosen, standin - costs, costs - displaced))

    def _by_row(self, costs: Floats, row: Floats) -> Choice:
        """A knapsack, whose items are the changes from the choice that uses least of the row."""
        chosen, sizes = row < 0, np.abs(row)
        profits = np.where(chosen, costs, -costs)
        items, start = np.flatnonzero(profits > 0), float(costs @ chosen)
        taken, order = np.empty(len(items)), np.empty(len(items) + 1, np.intp)
        profit, ratio = self._kernels.knapsack(
            profits[items], sizes[items], self._room, True, taken, order, self._states
        )
        changed = np.zeros(len(costs), bool)
        changed[items] = taken
        margins = profits - ratio * sizes
        fractional = start - ratio * self._room - margins.clip(min=0).sum()
        flipped = fractional + np.where(changed, margins, -margins).clip(min=0)
        return Choice(start - profit, chosen ^ changed, np.maximum(flipped, start - profit))
