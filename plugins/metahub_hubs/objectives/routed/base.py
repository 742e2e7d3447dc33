"""What the routed objectives share: either allocation, and a local search."""

import functools
import math
from typing import Self

import attrs
import numpy as np

from metahub import Bits, Designs, Explanation, Optima, Task
from metahub.modelling import Neighbourhood
from metahub_hubs.constraints.rules import SiteRules
from metahub_hubs.moves.sites import SiteMoves
from metahub_hubs.objectives.base import Improvable
from metahub_hubs.objectives.problem import DerivedProblem
from metahub_hubs.reach.allocation import Allocation
from metahub_hubs.report.tables import explain_service


@attrs.frozen(kw_only=True, eq=False, slots=False)
class Routed(Improvable):
    single: bool

    @functools.cached_property
    def space(self) -> Allocation | None:
        return self._allocation() if self.single else None

    def neighbourhood(self, scenario: int | None) -> Neighbourhood:
        moves = SiteMoves(self.rules, scenario, self.space)
        return moves.neighbourhood(self.improver, descents=64 if self.single else 4)

    def explain(self, design: Designs) -> Explanation:
        word = "node" if self.network.same_places else "customer"
        title = f"Each {word}'s hub" if self.single else ""
        return explain_service(self.service(design), title=title)

    def complete(self, chosen: Bits, task: Task) -> Designs:
        assert self.space is not None
        probe = task.subtask(DerivedProblem(self._pinned(chosen)))
        nearest = self.space.around(chosen)
        if task.optima is not None:
            if not task.optima.known:
                task.note("Each node is allocated to its nearest hub.")
                return nearest
            values = task.optima.values
            probe.revise_optima(Optima(values=values, bounds=values, attained=False))
        probe.propose(nearest)
        probe.solve()
        if probe.bound == math.inf:
            task.note("It is proven that no allocation to these hubs meets every limit.")
        elif probe.bound >= probe.objective:
            task.note("The allocation is proven to be the best for these hubs.")
        else:
            task.note("The allocation is the best that was found for these hubs, and not proven.")
        best = nearest if probe.best is None else probe.best.designs[0]
        return best if np.array_equal(self.space.chosen(best), chosen) else nearest

    def _pinned(self, chosen: Bits) -> Self:
        """With just these hubs, whatever the rules on sites say."""
        network = attrs.evolve(
            self.network, open=chosen, closed=~chosen, max_hubs=None, costs=self.rules.fixed_costs
        )
        return attrs.evolve(self, rules=SiteRules(network))
