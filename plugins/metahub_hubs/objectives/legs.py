"""Set covering in which each leg has a limit of its own, so that it is a covering of customers."""

import functools
from typing import Self

import attrs
import numpy as np

from metahub import Bits, Covering, Designs, Explanation, Floats, Task
from metahub_hubs.constraints.rules import SiteRules
from metahub_hubs.network.distances import Distances
from metahub_hubs.objectives.base import Objective
from metahub_hubs.objectives.cover_faults import explain, service_of
from metahub_hubs.reach.legs import Conditions, CoverSets, Radius
from metahub_hubs.report.service import Service
from metahub_hubs.report.tables import with_own_nodes


@attrs.frozen(kw_only=True, eq=False, slots=False)
class LegCovering(Objective):
    radius: Radius
    coverage: str
    # Where scenarios differ only by a factor, each node's nearest hub is its best in all of them.
    single: bool = False
    # They take the place of those that the network and `coverage` give.
    given: Conditions | None = None

    @property
    def model_kind(self) -> type:
        return Covering

    @functools.cached_property
    def _sets(self) -> CoverSets:
        return CoverSets(self.network, self.radius)

    @functools.cached_property
    def _conditions(self) -> dict[int | None, Conditions]:
        cases = None, *range(len(self.network.probabilities))
        return {at: self.given or Conditions.of(self.network, self.coverage, at) for at in cases}

    def conditions(self, scenario: int | None) -> Conditions:
        return self._conditions[scenario]

    @functools.cached_property
    def density(self) -> float:
        """About one and a half hubs for each hub's worth of customers, from a sample of sites."""
        network, view = self.network, self.network.access.expected
        sites, customers = view.metric.shape
        sample = np.arange(0, sites, max(sites // 32, 1))
        reach = self.radius.serves(view, view.metric.keys(sample)).sum(axis=1)
        density = 1.5 * float(np.mean(1 / reach.clip(min=1))) * (customers / sites)
        return min(density, 0.5, (network.max_hubs or sites) / sites)

    def prepare(self, task: Task) -> None:
        every = task.traits.needs_optima and not task.traits.optima_given and task.optima is None
        wanted = self._conditions.values() if every else [self.conditions(None)]
        self._sets.build(wanted, task.checkpoint)

    def covering(self, scenario: int | None) -> Covering:
        return self._sets.covering(self.conditions(scenario))

    def values(self, designs: Designs) -> Floats:
        costs: Floats = designs @ self.network.fixed_costs.T
        return costs

    def violation(self, designs: Designs, scenario: int | None) -> Floats:
        if scenario is None or len(designs) != 1 or self.conditions(scenario) in self._sets.built:
            return self.covering(scenario).violation(designs)
        # One design is not worth a pass over all pairs of sites and customers.
        conditions, network = self.conditions(scenario), self.network
        design, usable = designs[0], designs[0].copy()
        usable[list(conditions.barred)] = False
        faults = (
            len(self.radius.uncovered(conditions.access[0], usable)),
            len(self.radius.overlong(conditions.links, design)),
            (network.open & ~usable).sum(),
            (design & ~usable).sum(),
            max(design.sum() - (network.max_hubs or len(design)), 0),
        )
        return np.array([sum(faults)], float)

    def service(self, design: Bits) -> Service:
        return service_of(self.network, self.radius, design)

    def explain(self, design: Bits) -> Explanation:
        found = explain(self.network, self.radius, self.coverage, design)
        return with_own_nodes(found, self.service(design)) if self.single else found

    def counting_hubs(self, conditions: Conditions, theta: float, most: int | None) -> Self:
        """The objective of the fewest hubs under these conditions alone."""
        access, links = conditions.access[0], conditions.links[:1]
        network = attrs.evolve(
            self.network,
            costs=np.ones((1, len(self.network.sites))),
            probabilities=np.ones(1),
            scenario_names=["1"],
            access=Distances([access], access),
            links=Distances(links, links[0]) if links else None,
            max_hubs=most,
            warnings=(),
        )
        radius = attrs.evolve(self.radius, theta=theta)
        return attrs.evolve(self, rules=SiteRules(network), radius=radius, given=conditions)
