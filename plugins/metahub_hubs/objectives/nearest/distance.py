"""The sum of demand times distance to the nearest hub, with any fixed costs."""

import functools
from collections.abc import Hashable, Sequence

import attrs
import numpy as np

from metahub import Bits, Designs, Explanation, Floats, Indices, LinearModel, Task
from metahub_hubs.diagnosis.unserved import fewest_hubs, hub_count, too_few_hubs, without_route
from metahub_hubs.network.distances import Points, check_fits
from metahub_hubs.objectives.clipping import ordinary_length
from metahub_hubs.objectives.nearest.objective import NearestSite
from metahub_hubs.reach.lists import Lists, side_by_side
from metahub_hubs.report.service import Service

_LEGS_AT_ONCE = 1 << 17


@attrs.frozen(kw_only=True, eq=False, slots=False)
class TotalDistance(NearestSite):
    """A design must leave no customer with demand without a route."""

    def __attrs_post_init__(self) -> None:
        if isinstance(metric := self.network.access.expected.metric, Points):
            check_fits(*metric.shape)

    def _layer_keys(self) -> Sequence[Hashable]:
        return [view.metric for view in self.network.access.scenarios]

    @functools.cached_property
    def demand(self) -> Floats:
        factors: Floats = np.array([view.factor for view in self.network.access.scenarios])
        return np.asarray(self.network.demand * factors[:, None])

    @functools.cached_property
    def _tables(self) -> dict[int, Floats]:
        views, sites = self.network.access.scenarios, np.arange(len(self.network.sites))
        return {layer: views[layer].metric.lengths(sites) for layer in self.layers(None)}

    @functools.cached_property
    def _longest(self) -> float:
        tables = self._tables.values()
        return max(float(one.max(initial=0, where=np.isfinite(one))) for one in tables)

    @functools.cached_property
    def _has_gaps(self) -> bool:
        return any(np.isinf(table).any() for table in self._tables.values())

    def values(self, designs: Designs) -> Floats:
        costs: Floats = designs @ self.site_costs.T
        for layer, table in self._tables.items():
            own = np.equal(self.layer_of, layer)
            # A customer with no route must make a design look no better than any route would.
            costs[:, own] += _nearest(table, designs).clip(max=self._longest) @ self.demand[own].T
        return costs

    def violation(self, designs: Designs, scenario: int | None) -> Floats:
        violation = self.rules.violation(designs, scenario)
        for layer in self.layers(scenario) if self._has_gaps else ():
            lost = np.isinf(_nearest(self._tables[layer], designs))
            violation = violation + lost[:, self._needed(layer, scenario)].sum(axis=1)
        return violation

    def _needed(self, layer: int, scenario: int | None) -> Bits:
        """The customers that must have a route under a layer's distances."""
        scenarios = np.equal(self.layer_of, layer) if scenario is None else np.array([scenario])
        return np.asarray(self.demand[scenarios].any(axis=0))

    def linear_model(self, scenario: int | None) -> LinearModel:
        from scipy import sparse

        from metahub_hubs.objectives.nearest.cuts import DistanceCuts

        layers = self.layers(scenario)
        needed = np.concatenate([self._needed(layer, scenario) for layer in layers])
        table = side_by_side([self._tables[layer] for layer in layers])[:, needed]
        routed = np.isfinite(table)
        limited = sparse.csr_array(routed[:, ~routed.all(axis=0)].T, dtype=float)
        limited.resize(limited.shape[0], sum(table.shape))
        longest = table.max(axis=0, initial=0, where=routed)
        return LinearModel(
            costs=np.hstack((self.site_costs, self.layered_demand(scenario)[:, needed])),
            rows=-limited,
            limits=-np.ones(limited.shape[0]),
            helpers=np.column_stack((np.minimum(table.min(axis=0), longest), longest)),
            separate=DistanceCuts(table, ordinary_length(table)),
        )

    def _lists(self, layers: Sequence[int]) -> tuple[Lists, Lists]:
        table = side_by_side([self._tables[layer] for layer in layers])
        return Lists.of_table(table.T.copy(), nearest_first=True), Lists.of_table(table)

    def beyond(self, weights: Floats, fixed: Floats) -> Floats:
        beyond = np.full(len(weights), self._longest)
        if self._has_gaps:
            # Dearer than any detour or hub, so that the search first gives everyone a route.
            dearest = 2 * (weights.sum() * self._longest + fixed.max()) or 1.0
            beyond += np.divide(dearest, weights, np.zeros_like(weights), where=weights > 0)
        return beyond

    def _unserved(self, design: Bits) -> list[Indices]:
        """For each scenario, the customers with demand that have no route to a hub."""
        nearest = {at: _nearest(table, design[None])[0] for at, table in self._tables.items()}
        return [
            np.flatnonzero(np.isinf(nearest[layer]) & (demand > 0))
            for layer, demand in zip(self.layer_of, self.demand, strict=True)
        ]

    def service(self, design: Designs) -> Service:
        lost = self._unserved(design) if self._has_gaps else []
        return Service.nearest(self.network, design, lost * any(map(len, lost)), linked=False)

    def explain(self, design: Designs) -> Explanation:
        lost = self._unserved(design) if self._has_gaps else []
        faults = without_route(self.network, lost, "any hub")
        return attrs.evolve(super().explain(design), faults=faults)

    def remedy(self, task: Task) -> Explanation | None:
        if (found := super().remedy(task)) or not self._has_gaps:
            return found
        lost = self._unserved(~self.rules.barred(None))
        if notes := without_route(self.network, lost, "any site that may be a hub"):
            return Explanation(notes=notes)
        return too_few_hubs(self.rules, fewest_hubs(hub_count(self), task), "customer")


def _nearest(table: Floats, designs: Bits) -> Floats:
    """(N, customers): the distance to the nearest hub, or inf."""
    nearest, counts = np.empty((len(designs), table.shape[1])), designs.sum(axis=1)
    for count in np.unique(counts).tolist():
        rows = np.flatnonzero(counts == count)
        hubs = np.nonzero(designs[rows])[1].reshape(len(rows), count)
        step = max(_LEGS_AT_ONCE // (max(count, 1) * table.shape[1]), 1)
        for first in range(0, len(rows), step):
            part = slice(first, first + step)
            nearest[rows[part]] = table[hubs[part]].min(axis=1, initial=np.inf)
    return nearest
