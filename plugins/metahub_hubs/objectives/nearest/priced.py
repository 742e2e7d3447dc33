"""Facility location with a price on distance or on unserved demand, and no capacities."""

import functools
import math
from collections.abc import Hashable, Sequence

import attrs
import numpy as np

from metahub import Bits, Floats
from metahub_hubs.objectives.nearest.distance import TotalDistance
from metahub_hubs.report.service import NO_HUB, Service, Shares, nearest_hubs


@attrs.frozen(kw_only=True, eq=False, slots=False)
class PricedDistance(TotalDistance):
    """A unit of demand costs `rate` times its distance, or `shortage_cost` if that is less."""

    rate: float
    shortage_cost: float | None

    def _layer_keys(self) -> Sequence[Hashable]:
        capped = self.shortage_cost is not None
        return self.network.access.scenarios if capped else super()._layer_keys()

    @functools.cached_property
    def demand(self) -> Floats:
        return self.rate * super().demand

    def _cap(self, layer: int) -> float:
        if self.shortage_cost is None:
            return math.inf
        return self.shortage_cost / (self.rate * self.network.access.scenarios[layer].factor)

    def service(self, design: Bits) -> Service:
        network, price, shares, parts = self.network, self.shortage_cost, [], []
        fixed = self.site_costs @ design
        if price is None:
            costs = {"fixed": fixed, "transport": self.values(design[None])[0] - fixed}
            return attrs.evolve(super().service(design), costs=costs)
        for view, demand in zip(network.access.scenarios, network.demand, strict=True):
            hubs, lengths = nearest_hubs(network, view, design)
            served = self.rate * lengths <= price
            shares.append(Shares.whole(np.where(served, hubs, NO_HUB)))
            moved = self.rate * lengths[served] @ demand[served]
            parts.append((moved, price * demand[~served].sum()))
        transport, shortage = np.transpose(parts)
        costs = {"fixed": fixed, "transport": transport, "shortage": shortage}
        return Service.shared(network, design, shares, costs)
