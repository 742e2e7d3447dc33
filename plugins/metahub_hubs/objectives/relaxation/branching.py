"""Raise a settled Lagrangian bound further, by deciding its doubtful sites either way."""

import heapq
import itertools
import math
from collections.abc import Callable

import attrs
import numpy as np

from metahub import Bits, Floats, Task
from metahub_hubs.objectives.relaxation.ascent import Relaxation

# Each waiting case holds its prices, and all of them together at most so many.
_CASES_AT_ONCE, _MOST_PRICES = 8, 2e7


@attrs.frozen(eq=False)
class _Case:
    """The designs with all `required` sites and no `barred` one. `site` is decided next."""

    required: Bits
    barred: Bits
    prices: Floats
    site: int


class Branching:
    """Splits the case with the lowest bound, which is then the bound of all designs.

    `cost(design)` is exact, and inf where the design breaks a constraint.
    """

    def __init__(self, root: Relaxation, task: Task, cost: Callable[[Bits], float]) -> None:
        self.root, self._task, self._cost = root, task, cost
        self._cases: list[tuple[float, int, _Case]] = []
        # No design that has been set aside costs less.
        self._aside, self._numbers, self._begun = math.inf, itertools.count(), False

    def improve(self, aim: float) -> float:
        """Split a few cases, and set aside the designs that cost `aim` or more. Gives the bound."""
        if not self._begun:
            self._begun = True
            self._keep(self.root, self.root.bound, aim)
        for _ in range(_CASES_AT_ONCE):
            held = len(self._cases) * len(self.root.prices)
            if not 0 < held < _MOST_PRICES or not self._task.seconds_left:
                break
            if self._cases[0][0] >= min(aim, self._aside):
                break
            bound, _, case = heapq.heappop(self._cases)
            site = np.arange(len(case.required)) == case.site
            for opens in True, False:
                required, barred = (
                    case.required | (site & opens),
                    case.barred | (site & (not opens)),
                )
                problem = attrs.evolve(self.root.problem, required=required, barred=barred)
                relaxation = Relaxation(problem, self._task, case.prices)
                relaxation.adjust(aim)
                self._keep(relaxation, max(bound, relaxation.bound), aim)
        return min(self._aside, self._cases[0][0] if self._cases else math.inf)

    def _keep(self, relaxation: Relaxation, bound: float, aim: float) -> None:
        problem, opened = relaxation.problem, relaxation.opened
        if bound >= aim:
            self._aside = min(self._aside, bound)
            return
        needed, useless = relaxation.fixed_sites(aim)
        self._aside = min(self._aside, aim)
        required, barred = problem.required | needed, problem.barred | useless
        if not len(free := np.flatnonzero(~(required | barred))):
            self._aside = min(self._aside, self._cost(required))
            return
        doubt = np.minimum(opened, 1 - opened)[free].round(2) * (problem.fixed[free] + 1e-300)
        site = int(free[np.lexsort((relaxation.flip_costs[free], -doubt))[0]])
        case = _Case(required, barred, relaxation.prices, site)
        heapq.heappush(self._cases, (bound, next(self._numbers), case))
