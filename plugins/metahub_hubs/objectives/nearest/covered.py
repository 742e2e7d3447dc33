"""The demand that has a hub within the radius: the maximal covering of Church and ReVelle."""

import functools
from collections.abc import Callable, Hashable, Sequence
from typing import ClassVar

import attrs
import numpy as np

from metahub import Covering, Designs, Explanation, Floats, Indices, LinearModel, Task
from metahub_hubs.network.distances import blocks
from metahub_hubs.objectives.nearest.objective import NearestSite
from metahub_hubs.reach.legs import Radius
from metahub_hubs.reach.lists import Lists
from metahub_hubs.report.service import Service
from metahub_hubs.report.tables import explain_service, with_own_nodes
from metahub_hubs.report.words import amount

Words = np.typing.NDArray[np.uint64]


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
    def _built(self) -> dict[int, Words]:
        return {}

    def _reach(self, layer: int, checkpoint: Callable[[], None] = lambda: None) -> Words:
        """Each site's customers, as packed bits."""
        if layer not in self._built:
            view, radius, parts = self.network.access.scenarios[layer], Radius(0, self.theta), []
            sites, customers = view.metric.shape
            for block in blocks(np.arange(sites), customers):
                checkpoint()
                parts.append(Covering.pack(radius.serves(view, view.metric.keys(block))))
            self._built[layer] = np.vstack(parts)
        return self._built[layer]

    def prepare(self, task: Task) -> None:
        for layer in self.layers(None):
            self._reach(layer, task.checkpoint)

    def _covered(self, layer: int, designs: Designs) -> Designs:
        reach = self._reach(layer)
        words = np.array([np.bitwise_or.reduce(reach[design], axis=0) for design in designs])
        return Covering.unpack(words, len(self.network.customers))

    def values(self, designs: Designs) -> Floats:
        values = np.empty((len(designs), len(self.layer_of)))
        for layer in self.layers(None):
            own = np.equal(self.layer_of, layer)
            values[:, own] = self._covered(layer, designs) @ self.demand[own].T
        return values

    def _pairs(self, layers: Sequence[int]) -> tuple[Indices, Indices]:
        """Each site with each customer that it reaches."""
        count, found = len(self.network.customers), []
        for place, layer in enumerate(layers):
            reach = self._reach(layer)
            for block in blocks(np.arange(len(reach)), count // 16 + 1):
                rows, customers = np.divmod(
                    np.flatnonzero(Covering.unpack(reach[block], count)), count
                )
                found.append((block[rows], customers + place * count))
        sites, customers = map(np.concatenate, zip(*found, strict=True))
        return sites, customers

    def _lists(self, layers: Sequence[int]) -> tuple[Lists, Lists]:
        sites, customers = self._pairs(layers)
        return (
            Lists.of_pairs(customers, sites, len(layers) * len(self.network.customers)),
            Lists.of_pairs(sites, customers, len(self.network.sites)),
        )

    def beyond(self, weights: Floats, fixed: Floats) -> Floats:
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
        reached_by = sparse.csr_array(
            (np.ones(len(lists.members)), lists.members, lists.starts), (len(leaders), size)
        )
        worth = np.array([np.bincount(group_of, row) for row in demand])
        return LinearModel(
            costs=np.hstack((self.site_costs, worth)),
            rows=sparse.hstack((-reached_by[kept], sparse.eye_array(len(kept))), format="csr"),
            limits=np.zeros(len(kept)),
            helpers=np.tile([0.0, 1.0], (len(kept), 1)),
        )

    def service(self, design: Designs) -> Service:
        lost = {at: np.flatnonzero(~self._covered(at, design[None])[0]) for at in self.layers(None)}
        uncovered = [lost[layer] for layer in self.layer_of]
        return Service.nearest(self.network, design, uncovered, linked=False)

    def explain(self, design: Designs) -> Explanation:
        network, service, reach = self.network, self.service(design), {}
        for hub in np.flatnonzero(design).tolist():
            words = np.bitwise_or.reduce([self._reach(layer)[hub] for layer in self.layers(None)])
            reach[hub] = np.flatnonzero(Covering.unpack(words, len(network.customers)))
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
