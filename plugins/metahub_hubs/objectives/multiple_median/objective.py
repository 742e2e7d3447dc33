"""The cost of all flows, where each takes its cheapest route over the open hubs."""

import functools
from typing import Any

import attrs
import numpy as np

import metahub
from metahub import Designs, Explanation, Floats, Indices, LinearModel, Task
from metahub.modelling import Walk
from metahub_hubs.constraints.missing_routes import FlowRoutes
from metahub_hubs.moves.context import KERNELS, Descent
from metahub_hubs.moves.guided_start import guided_start
from metahub_hubs.moves.median_walker import MedianWalker
from metahub_hubs.moves.sites import Shortlist
from metahub_hubs.moves.weighted import Legs, Weighted
from metahub_hubs.objectives.base import Improvable
from metahub_hubs.objectives.clipping import ordinary_length
from metahub_hubs.objectives.median_bound import MedianBounds
from metahub_hubs.objectives.traffic import Traffic, times
from metahub_hubs.report.tables import explain_service

# Small enough for the routes of a batch to stay in the processor's cache.
_ROUTES_AT_ONCE = 1 << 16
# Up to these sizes, NumPy evaluates designs, and every move, in less time than Numba takes to load.
_MOST_CUSTOMERS_UNCOMPILED, _MOST_PAIRS_UNCOMPILED = 100, 30**2
# A round of cuts looks at every route of every pair, and each site is in the cut of each helper.
_MOST_ROUTES_PROVEN, _MOST_ROUTES_OF_ALL_LAYERS = 2e9, 8e9
_MOST_HELPERS = 3000


@attrs.frozen(kw_only=True, eq=False, slots=False)
class MultipleMedian(Improvable):
    """Scenarios with the same distances share a layer of legs."""

    traffic: Traffic

    @property
    def model_kind(self) -> type | None:
        pairs = len(self.network.sites) * len(self.network.customers)
        return LinearModel if pairs**2 <= _MOST_ROUTES_PROVEN else None

    @functools.cached_property
    def layers(self) -> list[tuple[Legs, slice]]:
        """The legs with their factors, and the scenarios that have them.

        A missing leg has a penalty, since the compiled sums assume that all numbers are finite.
        """
        traffic, layers = self.traffic, []

        def priced(factor: float, lengths: Floats) -> Floats:
            costs = np.ascontiguousarray(times(factor, lengths))
            return costs.clip(max=traffic.penalty) if traffic.has_gaps else costs

        for legs, scenarios in traffic.layers():
            inward = priced(traffic.collection, legs.inward)
            links = priced(traffic.alpha, legs.links)
            np.fill_diagonal(links, 0)
            layers.append(((inward, links, priced(traffic.distribution, legs.outward)), scenarios))
        return layers

    @functools.cached_property
    def constraints(self) -> list[FlowRoutes]:
        return self.traffic.constraints(self.space)

    @property
    def flows(self) -> Floats:
        """(S, customers, customers)."""
        size = len(self.network.customers)
        return self.traffic.flows.reshape(-1, size, size)

    @property
    def _is_large(self) -> bool:
        return len(self.network.customers) > _MOST_CUSTOMERS_UNCOMPILED

    def prepare(self, task: Task) -> None:
        if self._is_large:
            metahub.load_kernels(KERNELS, task)

    def values(self, designs: Designs) -> Floats:
        counts, costs = designs.sum(axis=1), designs @ self.rules.fixed_costs.T
        step = max(_ROUTES_AT_ONCE // len(self.network.customers) ** 2, 1)
        compiled = self._is_large and not self.traffic.has_gaps
        for count in np.unique(counts):
            rows = np.flatnonzero(counts == count)
            hubs = np.nonzero(designs[rows])[1].reshape(len(rows), count)
            price = self._compiled_costs if compiled and count else self.traffic.costs
            for first in range(0, len(rows), step):
                costs[rows[first : first + step]] += price(hubs[first : first + step])
        return np.asarray(costs)

    def _compiled_costs(self, hubs: Indices) -> Floats:
        compiled, costs = metahub.load_kernels(KERNELS), np.empty((len(hubs), len(self.flows)))
        for row, one in enumerate(hubs):
            for legs, own in self.layers:
                costs[row, own] = compiled.flow_costs(legs, self.flows[own], one.copy())
        return costs

    def linear_model(self, scenario: int | None) -> LinearModel:
        from scipy import sparse

        from metahub_hubs.objectives.multiple_median.cuts import Layer, RouteCuts

        wanted = np.full(len(self.flows), scenario is None)
        wanted[scenario or 0] = True
        layers, costs, bounds = [], [self.rules.fixed_costs], []
        few_pairs = len(self.layers) * self.flows[0].size <= _MOST_HELPERS
        for (legs, own), lengths in zip(self.layers, self.traffic.legs, strict=True):
            flows = np.zeros_like(self.traffic.flows)
            flows[own] = self.traffic.flows[own] * wanted[own, None]
            if wanted[own].any():
                weights, shares = (
                    _pair_helpers(flows)
                    if few_pairs
                    else _helpers(flows, len(self.network.customers), wanted.sum())
                )
                dearest = self.traffic.dearest(lengths)
                ordinary = min((ordinary_length(one) for one in legs if one.any()), default=1.0)
                layers.append(Layer(*legs, weights, ordinary, dearest))
                costs.append(shares)
                ends = (one.ravel().clip(max=dearest) for one in _range(legs))
                bounds.append(np.column_stack([weights @ one for one in ends]))
        matrix = sparse.hstack([sparse.csr_array(part) for part in costs], format="csr")
        return self.constrained_model(scenario, matrix, (), np.vstack(bounds), [RouteCuts(layers)])

    @functools.cached_property
    def _bounds(self) -> MedianBounds:
        return MedianBounds(self.traffic, self.rules)

    def bound(self, weights: Floats, task: Task) -> float:
        return self._bounds.bound(weights, task)

    def fixed(self, weights: Floats, ceiling: float, task: Task) -> tuple[Indices, Floats] | None:
        layers = len(self.traffic.legs) if task.problem.scenario is None else 1
        if layers * self.traffic.legs[0].inward.size ** 2 > _MOST_ROUTES_OF_ALL_LAYERS:
            return None
        sites = self._bounds.ruled_out(weights, ceiling, task)
        return sites, np.zeros(len(sites))

    def improver(self, descent: Descent) -> Walk | None:
        if len(self.network.sites) * len(self.network.customers) <= _MOST_PAIRS_UNCOMPILED:
            return None
        weights = descent.weights
        layers = [
            (legs, np.tensordot(weights[own], self.flows[own], 1))
            for legs, own in self.layers
            if weights[own].any()
        ]
        whole = Weighted(descent.kernels, layers, weights @ self.rules.fixed_costs)
        walker = MedianWalker(descent, whole, self.traffic.legs[0].links)
        relaxed = self._bounds.opened(descent.task)

        def walk(design: Designs) -> Designs:
            start = guided_start(descent, relaxed)
            return walker.walk(design if start is None else start)

        return Walk(walk, [Shortlist(walker.shortlist, descent)])

    def explain(self, design: Designs) -> Explanation:
        title = "Each node's nearest hub (a flow may use another)"
        return explain_service(self.service(design), title=title)


def _pair_helpers(flows: Floats) -> tuple[Any, Floats]:
    """As `_helpers`, with one for each pair that has a flow. All the scenarios share it."""
    from scipy import sparse

    pairs = np.flatnonzero(flows.any(axis=0))
    return sparse.eye_array(flows.shape[1], format="csr")[pairs].tocsc(), flows[:, pairs]


def _helpers(flows: Floats, size: int, scenarios: int) -> tuple[Any, Floats]:
    """The mean route cost of a group of pairs in one scenario is a helper.

    Gives each helper's weights on the pairs, and the flow that each scenario sends over it.
    Small groups take fewer rounds of cuts, and large ones make smaller programmes.
    """
    from scipy import sparse

    group = int(np.ceil(scenarios * size**2 / _MOST_HELPERS))
    scenario, pair = np.nonzero(flows)
    keys, helper = np.unique(scenario * size**2 + pair // group, return_inverse=True)
    totals = np.bincount(helper, flows[scenario, pair], len(keys))
    shape = len(keys), size**2
    weights = sparse.csc_array((flows[scenario, pair] / totals[helper], (helper, pair)), shape)
    return weights, totals * (keys // size**2 == np.arange(len(flows))[:, None])


def _range(legs: Legs) -> tuple[Floats, Floats]:
    """The least and the most that each pair's route can cost."""
    inward, links, outward = legs
    to_last = np.min([inward[first] + links[first, :, None] for first in range(len(links))], axis=0)
    least, most = np.full((2, *[inward.shape[1]] * 2), [[[np.inf]], [[0.0]]])
    for last in range(len(links)):
        np.minimum(least, to_last[last, :, None] + outward[last], out=least)
        np.maximum(most, inward[last, :, None] + outward[last], out=most)
    return least, np.maximum(least, most)
