"""The hub median under single allocation."""

import functools
import math

import attrs
import numpy as np

from metahub import Bits, Designs, Floats, Indices, LinearModel, Task
from metahub.modelling import Rows, Walk
from metahub_hubs.constraints.hub_capacity import HubCapacity
from metahub_hubs.constraints.missing_routes import ServiceConstraint
from metahub_hubs.moves.context import Descent
from metahub_hubs.moves.single_median_walker import CapacitatedWalker, SingleMedianWalker
from metahub_hubs.network.distances import View
from metahub_hubs.objectives.median_bound import MedianBounds
from metahub_hubs.objectives.routed.base import Routed
from metahub_hubs.objectives.traffic import Traffic, filled
from metahub_hubs.objectives.transfers import TransferCuts, Transfers
from metahub_hubs.reach.allocation import MOST_ALLOCATIONS


@attrs.frozen(kw_only=True, eq=False, slots=False)
class SingleMedian(Routed):
    traffic: Traffic
    single: bool = True

    @property
    def model_kind(self) -> type | None:
        return LinearModel if self.width <= MOST_ALLOCATIONS else None

    @functools.cached_property
    def _access(self) -> Floats:
        """(S, customers, sites): what a customer's flows cost to and from a hub."""
        traffic, flows = self.traffic, self.network.flows
        assert flows is not None
        costs = np.empty((len(flows), len(self.network.customers), len(self.network.sites)))
        for scenario, own in enumerate(flows):
            legs = traffic.legs[scenario % len(traffic.legs)]
            costs[scenario] = (traffic.collection * own.sum(axis=1) * filled(legs.inward)).T
            costs[scenario] += (traffic.distribution * own.sum(axis=0) * filled(legs.outward)).T
        return costs

    @functools.cached_property
    def _transfers(self) -> list[Transfers]:
        """Scenarios that differ only in their flows or by a factor share one."""
        links, flows = self.network.links, self.network.flows
        assert links is not None
        assert flows is not None
        found, between = [], ~np.eye(flows.shape[1], dtype=bool)
        for metric in dict.fromkeys(view.metric for view in links.scenarios):
            own = np.flatnonzero([view.metric is metric for view in links.scenarios])
            scaled = [links.scenarios[at].factor * flows[at] * between for at in own.tolist()]
            lengths = filled(View(metric).in_full())
            found.append(Transfers(lengths, own, self.traffic.alpha * np.array(scaled)))
        return found

    @functools.cached_property
    def _capacity(self) -> HubCapacity | None:
        assert self.space is not None
        return None if self.network.capacity is None else HubCapacity(self.rules, self.space)

    @functools.cached_property
    def constraints(self) -> list[ServiceConstraint]:
        return [*self.traffic.constraints(self.space), *filter(None, [self._capacity])]

    @functools.cached_property
    def _stranded(self) -> Bits:
        """(S, customers, sites): where a customer's flow has no route to or from a hub."""
        stranded, flows = np.zeros(self._access.shape, bool), self.network.flows
        assert flows is not None
        for legs, own in self.traffic.layers():
            sends, receives = (flows[own].sum(axis=side)[..., None] > 0 for side in (2, 1))
            stranded[own] = sends & np.isinf(legs.inward.T) | receives & np.isinf(legs.outward.T)
        return stranded

    @functools.cached_property
    def _penalties(self) -> list[Transfers]:
        """What the search pays for each pair with flow whose hubs have no link."""
        flows, scenarios = self.network.flows, np.arange(len(self.traffic.flows))
        assert flows is not None
        between = 1 - np.eye(flows.shape[1])
        return [
            Transfers(gaps * self.traffic.penalty, scenarios[own], (flows[own] > 0) * between)
            for legs, own in self.traffic.layers()
            if (gaps := np.isinf(legs.links)).any()
        ]

    def values(self, designs: Designs) -> Floats:
        customers = np.arange(len(self.network.customers))
        hubs = designs[:, : len(customers)]
        costs: Floats = self.open_sites(designs) @ self.rules.fixed_costs.T
        costs += self._access[:, customers, hubs].sum(axis=2).T
        for transfers in self._transfers:
            flows = transfers.flows.reshape(len(transfers.flows), -1)
            for row, own in zip(costs, hubs, strict=True):
                row[transfers.scenarios] += flows @ transfers.lengths[:, own][own].ravel()
        return costs

    def linear_model(self, scenario: int | None) -> LinearModel:
        """A helper is the length of a pair's hub-to-hub leg, and generated rows hold it up."""
        assert self.space is not None
        count = len(self._access)
        costs = [np.zeros((count, self.width))]
        costs[0][:, : self._access[0].size] = self._access.reshape(count, -1)
        costs[0][:, self.site_columns] += self.rules.fixed_costs
        layers, longest = [], [np.zeros(0)]
        for transfers in self._transfers:
            if scenario is None or scenario in transfers.scenarios:
                origins, destinations, flows = transfers.pairs()
                costs.append(np.zeros((count, len(origins))))
                costs[-1][transfers.scenarios] = flows
                layers.append((transfers.lengths, origins, destinations, flows.sum(axis=0)))
                longest.append(np.full(len(origins), transfers.lengths.max()))
        tops, prices = np.concatenate(longest), np.hstack(costs)
        stranded = self._stranded.any(axis=0) if scenario is None else self._stranded[scenario]
        blocks = [Rows.of((np.flatnonzero(stranded)[None], 1), limits=0)] if stranded.any() else []
        helpers, cuts = np.column_stack((0 * tops, tops)), [TransferCuts(self.space, layers)]
        return self.constrained_model(scenario, prices, blocks, helpers, cuts)

    @functools.cached_property
    def _bounds(self) -> MedianBounds:
        return MedianBounds(self.traffic, self.rules, True, self._capacity)

    def bound(self, weights: Floats, task: Task) -> float:
        return self._bounds.bound(weights, task)

    def fixed(self, weights: Floats, ceiling: float, task: Task) -> tuple[Indices, Floats]:
        sites, (customers, size) = (
            self._bounds.ruled_out(weights, ceiling, task),
            self._access.shape[1:],
        )
        columns = np.union1d(
            self.site_columns[sites], np.add.outer(size * np.arange(customers), sites).ravel()
        )
        return columns, np.zeros(len(columns))

    def improver(self, descent: Descent) -> Walk:
        space, weights = self.space, descent.weights
        assert space is not None
        access = np.tensordot(weights, self._access, 1)
        if self.traffic.has_gaps:
            access += self.traffic.penalty * np.tensordot(weights, self._stranded, 1)
        sides = [side for one in self._transfers + self._penalties for side in one.sides(weights)]
        lengths, flows = (np.array(stack, order="C") for stack in zip(*sides, strict=True))
        costs = access, lengths, flows, weights @ self.rules.fixed_costs
        given = descent, space, costs, self._bounds.opened(descent.task)
        if self._capacity is None:
            return Walk(SingleMedianWalker(*given).walk)
        best, to_beat = descent.task.best, math.inf
        if best is not None and not best.violation[0]:
            to_beat = float(self.values(best.designs)[0] @ weights)
        limits = self._capacity.limits(descent.scenario)
        usual = float(weights @ self._usual_costs) or 1.0
        return Walk(CapacitatedWalker(*given, limits, usual, to_beat).walk)

    @functools.cached_property
    def _usual_costs(self) -> Floats:
        """(S,) what all flows would cost if each leg had the median length."""
        traffic, costs = self.traffic, self.traffic.flows.sum(axis=1)
        for legs, own in traffic.layers():
            lengths = legs.outward[(legs.outward > 0) & (legs.outward < np.inf)]
            costs[own] *= np.quantile(lengths, 0.5, method="lower") if len(lengths) else 1.0
        return np.asarray(costs * (traffic.collection + traffic.alpha + traffic.distribution))
