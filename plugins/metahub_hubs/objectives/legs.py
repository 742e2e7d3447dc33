"""Set covering in which each leg has a limit of its own, so that it is a covering of customers."""

import functools

import attrs
import numpy as np

from metahub import Bits, Covering, Designs, Explanation, Floats, Task
from metahub_hubs.constraints.rules import SiteRules
from metahub_hubs.diagnosis.radius import Remedy
from metahub_hubs.network.distances import Distances
from metahub_hubs.objectives.base import Objective
from metahub_hubs.objectives.cover_faults import explain, service_of
from metahub_hubs.objectives.problem import Posed
from metahub_hubs.reach.legs import Conditions, CoverSets, Radius
from metahub_hubs.report.service import Service
from metahub_hubs.report.tables import with_own_nodes


@attrs.frozen(kw_only=True, eq=False, slots=False)
class LegCovering(Objective):
    radius: Radius
    coverage: str
    # Where scenarios differ only by a factor, each node's nearest hub is its best in all of them.
    single: bool = False

    @property
    def structure(self) -> str:
        return "offer_covering"

    @functools.cached_property
    def _sets(self) -> CoverSets:
        return CoverSets(self.network, self.radius)

    @functools.cached_property
    def _whole(self) -> Conditions:
        return Conditions.of_design(self.network, self.coverage)

    @functools.cached_property
    def _scenarios(self) -> list[Conditions]:
        count = len(self.network.probabilities)
        return [Conditions.of_scenario(self.network, index) for index in range(count)]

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
        solves_scenarios = task.uses("reference") not in (None, "given") and task.optima is None
        self._sets.build([self._whole, *self._scenarios * solves_scenarios], task.checkpoint)

    def covering(self, scenario: int | None) -> Covering:
        return self._sets.covering(self._whole if scenario is None else self._scenarios[scenario])

    def values(self, designs: Designs) -> Floats:
        costs: Floats = designs @ self._sets.costs.T
        return costs

    def violation(self, designs: Designs, scenario: int | None) -> Floats:
        if scenario is None or len(designs) != 1 or self._scenarios[scenario] in self._sets.built:
            return self.covering(scenario).violation(designs)
        # One design is not worth a pass over all pairs of sites and customers.
        conditions, network = self._scenarios[scenario], self.network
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

    def remedy(self, task: Task) -> Explanation | None:
        return Remedy(self.network, self.radius, self.coverage, task, self._variant).explain()

    def _variant(self, conditions: Conditions, theta: float, most: int | None) -> Posed:
        """The problem of the fewest hubs under these conditions alone."""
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
        variant = attrs.evolve(self, rules=SiteRules(network), radius=radius)
        vars(variant)["_whole"] = conditions
        vars(variant)["_scenarios"] = [conditions]
        return Posed(variant)
