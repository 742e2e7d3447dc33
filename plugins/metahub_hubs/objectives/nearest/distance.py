"""The sum of demand times distance to the nearest hub, with any fixed costs."""

import functools
from collections.abc import Hashable, Sequence

import attrs
import numpy as np

from metahub import Bits, Designs, Floats, LinearModel
from metahub_hubs.constraints.missing_routes import CustomerRoutes
from metahub_hubs.network.distances import Points, check_fits
from metahub_hubs.objectives.clipping import ordinary_length
from metahub_hubs.objectives.nearest.objective import NearestSite
from metahub_hubs.reach.lists import Lists, side_by_side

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
    def constraints(self) -> list[CustomerRoutes]:
        gaps = any(np.isinf(table).any() for table in self._tables.values())
        return [CustomerRoutes(self.network, self._tables, self.layer_of)] if gaps else []

    def values(self, designs: Designs) -> Floats:
        costs: Floats = designs @ self.site_costs.T
        for layer, table in self._tables.items():
            own = np.equal(self.layer_of, layer)
            # A customer with no route must make a design look no better than any route would.
            costs[:, own] += _nearest(table, designs).clip(max=self._longest) @ self.demand[own].T
        return costs

    def _needed(self, layer: int, scenario: int | None) -> Bits:
        """The customers that must have a route under a layer's distances."""
        scenarios = np.equal(self.layer_of, layer) if scenario is None else np.array([scenario])
        return np.asarray(self.demand[scenarios].any(axis=0))

    def linear_model(self, scenario: int | None) -> LinearModel:
        from metahub_hubs.objectives.nearest.cuts import DistanceCuts

        layers = self.layers(scenario)
        needed = np.concatenate([self._needed(layer, scenario) for layer in layers])
        table = side_by_side([self._tables[layer] for layer in layers])[:, needed]
        longest = table.max(axis=0, initial=0, where=np.isfinite(table))
        return self.constrained_model(
            scenario,
            np.hstack((self.site_costs, self.layered_demand(scenario)[:, needed])),
            helpers=np.column_stack((np.minimum(table.min(axis=0), longest), longest)),
            cuts=[DistanceCuts(table, ordinary_length(table))],
        )

    def _lists(self, layers: Sequence[int]) -> tuple[Lists, Lists]:
        table = side_by_side([self._tables[layer] for layer in layers])
        return Lists.of_table(table.T.copy(), nearest_first=True), Lists.of_table(table)

    def beyond(self, weights: Floats, fixed: Floats) -> Floats:
        beyond = np.full(len(weights), self._longest)
        if self.constraints:
            # Dearer than any detour or hub, so that the search first gives everyone a route.
            dearest = 2 * (weights.sum() * self._longest + fixed.max()) or 1.0
            beyond += np.divide(dearest, weights, np.zeros_like(weights), where=weights > 0)
        return beyond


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
