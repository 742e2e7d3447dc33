"""What the routed objectives share: either allocation, and a local search."""

import functools
import math
from typing import Self

import attrs
import numpy as np

from metahub import Bits, Designs, Explanation, Indices, Optima, Task
from metahub.modelling import Neighbourhood
from metahub_hubs.constraints.rules import SiteRules
from metahub_hubs.moves.sites import SiteMoves
from metahub_hubs.objectives.base import Improvable
from metahub_hubs.objectives.problem import Posed
from metahub_hubs.reach.allocation import Allocation
from metahub_hubs.report.service import Service
from metahub_hubs.report.tables import explain_service


@attrs.frozen(kw_only=True, eq=False, slots=False)
class Routed(Improvable):
    single: bool

    @functools.cached_property
    def space(self) -> Allocation | None:
        return Allocation(self.rules, self.density) if self.single else None

    def neighbourhood(self, scenario: int | None) -> Neighbourhood:
        moves = SiteMoves(self.rules, scenario, self.space)
        return moves.neighbourhood(self.improver, descents=64 if self.single else 4)

    @property
    def width(self) -> int:
        """The number of a design's columns."""
        return self.space.width if self.space else len(self.network.sites)

    @property
    def site_columns(self) -> Indices:
        return self.space.site_columns if self.space else super().site_columns

    def open_sites(self, designs: Designs) -> Bits:
        return self.space.chosen(designs) if self.space else designs

    def service(self, design: Designs) -> Service:
        if self.space is None:
            return super().service(design)
        return Service(
            network=self.network,
            design=self.space.chosen(design),
            hubs=design[: self.space.customers],
            linked=self.network.links is not None,
        )

    def explain(self, design: Designs) -> Explanation:
        word = "node" if self.network.same_places else "customer"
        return explain_service(self.service(design), title=f"Each {word}'s hub" * self.single)

    def complete(self, chosen: Bits, task: Task) -> Designs:
        assert self.space is not None
        stages = {"problem": Posed(self._pinned(chosen)), "solver": {"use": "auto"}}
        probe, nearest = task.using(stages), self.space.around(chosen)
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
