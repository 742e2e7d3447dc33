"""The demand that has a hub within the radius: the maximal covering of Church and ReVelle."""

import functools
from collections.abc import Callable, Hashable, Sequence
from typing import ClassVar

import attrs
import numpy as np

from metahub import Bits, Designs, Explanation, Floats, Indices, LinearModel, Sets, Task
from metahub.modelling import Rows
from metahub_hubs.objectives.nearest.objective import NearestSite
from metahub_hubs.objectives.relaxation.problem import AssignmentProblem
from metahub_hubs.reach.legs import Radius
from metahub_hubs.reach.lists import Lists
from metahub_hubs.reach.neighbours import side_by_side
from metahub_hubs.report.service import Service
from metahub_hubs.report.tables import explain_service, with_own_nodes
from metahub_hubs.report.words import amount


@attrs.frozen(kw_only=True, eq=False, slots=False)
class CoveredDemand(NearestSite):
    """To the search, a customer is at distance 0 from the sites that reach it, and else at 1."""

    maximise: ClassVar = True

    theta: float
    single: bool

    def _layer_keys(self) -> Sequence[Hashable]:
        return self.network.access.scenarios

    @property
    def site_costs(self) -> Floats:
        return np.zeros(self.network.costs.shape)

    @functools.cached_property
    def _built(self) -> dict[int, Sets]:
        return {}

    def _reach(self, layer: int, checkpoint: Callable[[], None] = lambda: None) -> Sets:
        """Each site's customers."""
        if layer not in self._built:
            view = self.network.access.scenarios[layer]
            self._built[layer] = Radius(0, self.theta).within(view, checkpoint)
        return self._built[layer]

    def prepare(self, task: Task) -> None:
        super().prepare(task)
        for layer in self.layers(None):
            self._reach(layer, task.checkpoint)

    def _covered(self, layer: int, designs: Designs) -> Designs:
        reach = self._reach(layer)
        return np.array([reach.union(np.flatnonzero(design)) for design in designs])

    def _counted(self, layer: int, designs: Designs) -> Designs:
        """(N, customers): how much of each counts."""
        return self._covered(layer, designs)

    def values(self, designs: Designs) -> Floats:
        values = np.empty((len(designs), len(self.layer_of)))
        for layer in self.layers(None):
            own = np.equal(self.layer_of, layer)
            values[:, own] = self._counted(layer, designs) @ self.demand[own].T
        return values

    def distances(self, layer: int, designs: Designs) -> Floats:
        return 1.0 - self._counted(layer, designs)

    def _lists_among(
        self, layers: Sequence[int], sites: Indices, design: Bits, beyond: Floats
    ) -> tuple[tuple[Lists, Lists], Floats]:
        return self._lists(layers, sites), beyond

    def _relaxed(self, weights: Floats, scenario: int | None) -> AssignmentProblem:
        problem = self._assignment(weights, scenario, self.lists(scenario)[0], np.ones(1))
        return attrs.evolve(problem, constant=-float(problem.weights.sum()))

    def _lists(self, layers: Sequence[int], sites: Indices | None = None) -> tuple[Lists, Lists]:
        parts = [self._reach(at) if sites is None else self._reach(at).take(sites) for at in layers]
        none = np.zeros(len(parts[0]), bool)
        by_site = parts[0] if len(parts) == 1 else side_by_side(parts, none)
        return Lists.of_sets(by_site.transposed()), Lists.of_sets(by_site)

    def beyond(self, layers: Sequence[int], weights: Floats, fixed: Floats) -> Floats:
        return np.ones(len(weights))

    def linear_model(self, scenario: int | None) -> LinearModel:
        """A helper for each group of customers that the same sites reach, at most their sum."""
        from scipy import sparse

        lists, demand = self.lists(scenario)[0], self.layered_demand(scenario)
        size, groups = len(self.network.sites), dict[bytes, int]()
        leaders = [
            groups.setdefault(sites.tobytes(), customer)
            for customer, sites in enumerate(np.split(lists.members, lists.starts[1:-1]))
        ]
        kept, group_of = np.unique(leaders, return_inverse=True)
        reached_by = Sets.from_lists(lists.starts, lists.members, size).take(kept).matrix()
        worth = np.array([np.bincount(group_of, row) for row in demand])
        rows = Rows(sparse.hstack((-reached_by, sparse.eye_array(len(kept)))), 0)
        costs, helpers = np.hstack((self.site_costs, worth)), np.tile([0.0, 1.0], (len(kept), 1))
        return self.constrained_model(scenario, costs, [rows], helpers)

    def service(self, design: Designs) -> Service:
        lost = {at: np.flatnonzero(~self._covered(at, design[None])[0]) for at in self.layers(None)}
        uncovered = [lost[layer] for layer in self.layer_of]
        return Service.nearest(self.network, design, uncovered, linked=False)

    def explain(self, design: Designs) -> Explanation:
        service, reach = self.service(design), {}
        for hub in np.flatnonzero(design).tolist():
            layers = [self._reach(layer).members(hub) for layer in self.layers(None)]
            reach[hub] = np.unique(np.concatenate(layers))
        totals = self.demand.sum(axis=1)
        shares = np.divide(
            self.values(design[None])[0], totals, np.ones_like(totals), where=totals > 0
        )
        shared = explain_service(service, reach)
        shared = with_own_nodes(shared, service) if self.single else shared
        return attrs.evolve(
            shared,
            details={**shared.details, "covered_share": shares.tolist()},
            notes=[self._share_in_words(shares)],
        )

    def _share_in_words(self, shares: Floats) -> str:
        network = self.network
        low, high = (f"{share:.1%}" for share in (shares.min(), shares.max()))
        what = "demand has" if network.has_demand else "customers have"
        within = f"of the {what} a hub within {amount(self.theta, network.unit)}"
        return f"{low} {within}." if low == high else f"{low} to {high} {within}, by scenario."
