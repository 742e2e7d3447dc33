"""One description of facility location, set covering and maximal covering with capacities."""

import functools
from collections.abc import Callable, Sequence
from typing import Literal, Self

import attrs
import numpy as np

from metahub import Bits, Floats, Indices
from metahub_hubs.network.distances import Points, View, check_fits
from metahub_hubs.network.network import Network
from metahub_hubs.reach.fading import share_lost


@attrs.frozen(kw_only=True, eq=False, slots=False)
class Supply:
    """What it takes to serve the customers in one scenario.

    Attributes:
        table: (sites, customers), with inf where there is no route or the radius forbids it.
            Scenarios with the same distances share one array.
        weights: (customers,). To serve all of a customer costs its weight times its `table` entry.
        shortage: (customers,) the cost of leaving all of a customer unserved, or inf if it must be
            served. It is 0 for one with neither demand nor load, which needs no route.
        load: (customers,).
        capacity: (sites,), with inf for no limit.
    """

    table: Floats
    weights: Floats
    shortage: Floats
    load: Floats
    capacity: Floats

    @functools.cached_property
    def costs(self) -> Floats:
        """(sites, customers): the cost of serving all of a customer from a site, or inf."""
        return self.costs_of(*map(np.arange, self.table.shape))

    def costs_of(self, sites: Indices, customers: Indices) -> Floats:
        """A block of `costs`, without the memory for all of them."""
        block, weights = self.table[sites].take(customers, axis=1), self.weights[customers]
        return np.asarray(np.multiply(block, weights, out=block, where=np.isfinite(block)))

    @property
    def required(self) -> Bits:
        """The customers that must be served in full."""
        return np.asarray(np.isinf(self.shortage))


@attrs.frozen(kw_only=True, eq=False)
class Terms:
    """A design costs its `fixed` costs, and what serving or not serving each customer costs.

    Attributes:
        fixed: (S, sites).
        alone: Each scenario as its own optimum meets it.
        together: Each scenario as the whole problem meets it. This is `alone` itself, except in a
            set covering under the expected distances. There it changes no cost, only who reaches.
        totals: (S,) in maximal covering, where the value is this total demand less the cost.
        theta: The radius of a covering.
        fading: The radii between which cover fades, where it does.
    """

    model: Literal["facility-location", "set-covering", "max-covering"]
    fixed: Floats
    alone: Sequence[Supply]
    together: Sequence[Supply]
    totals: Floats | None = None
    theta: float | None = None
    fading: tuple[float, float] | None = None

    @property
    def maximise(self) -> bool:
        return self.totals is not None

    def supplies(self, scenario: int | None) -> dict[int, Supply]:
        """By scenario, those that one scenario's optimum must meet, or with None the design."""
        return (
            dict(enumerate(self.together)) if scenario is None else {scenario: self.alone[scenario]}
        )

    def values(self, costs: Floats) -> Floats:
        """The model's values, from costs whose last axis is the scenarios."""
        return costs if self.totals is None else self.totals - costs

    @classmethod
    def facility_location(cls, network: Network, rate: float, shortage_cost: float | None) -> Self:
        demand, views = network.demand, network.access.scenarios
        if shortage_cost is None:
            shortage = np.where((demand > 0) | (network.load > 0), np.inf, 0.0)
        else:
            shortage = shortage_cost * demand
        weights = rate * demand * np.array([[view.factor] for view in views])
        unscaled = [View(view.metric) for view in views]
        each = _supplies(network, _tables(unscaled, lambda lengths: lengths), weights, shortage)
        return cls(model="facility-location", fixed=network.fixed_costs, alone=each, together=each)

    @classmethod
    def set_covering(cls, network: Network, theta: float, coverage: str) -> Self:
        def under(views: Sequence[View]) -> list[Supply]:
            tables = _tables(views, functools.partial(share_lost, theta=theta, outer=theta))
            return _supplies(network, tables, np.zeros(shape), np.full(shape, np.inf))

        shape, access = network.demand.shape, network.access
        alone = together = under(access.scenarios)
        if coverage == "expected" and set(access.scenarios) != {access.expected}:
            together = under([access.expected] * len(alone))
        fixed = network.fixed_costs
        return cls(model="set-covering", fixed=fixed, alone=alone, together=together, theta=theta)

    @classmethod
    def max_covering(cls, network: Network, theta: float, outer: float | None = None) -> Self:
        """Demand that is not covered is the cost. With `outer`, cover fades up to that radius."""
        lost = functools.partial(share_lost, theta=theta, outer=theta if outer is None else outer)
        demand = network.demand
        each = _supplies(network, _tables(network.access.scenarios, lost), demand, demand)
        return cls(
            model="max-covering",
            fixed=np.zeros(network.costs.shape),
            alone=each,
            together=each,
            totals=demand.sum(axis=1),
            theta=theta,
            fading=(theta, outer) if outer is not None and outer > theta else None,
        )


def _tables(views: Sequence[View], priced: Callable[[Floats], Floats]) -> list[Floats]:
    tables = {}
    for view in dict.fromkeys(views):
        if isinstance(view.metric, Points):
            check_fits(*view.metric.shape)
        tables[view] = priced(view.lengths(np.arange(view.metric.shape[0])))
    return [tables[view] for view in views]


def _supplies(
    network: Network, tables: Sequence[Floats], weights: Floats, shortage: Floats
) -> list[Supply]:
    unlimited = np.full(network.costs.shape, np.inf)
    capacity = unlimited if network.capacity is None else network.capacity
    return [
        Supply(
            table=table,
            weights=np.array(weights[at], float),
            shortage=np.array(shortage[at], float),
            load=np.array(network.load[at], float),
            capacity=np.array(capacity[at], float),
        )
        for at, table in enumerate(tables)
    ]
