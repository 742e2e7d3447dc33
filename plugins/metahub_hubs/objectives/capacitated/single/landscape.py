"""One weighted sum of the scenarios, as the search and the bound need it."""

import functools
import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from metahub import TOLERANCE, Floats, Indices
from metahub.modelling import Rows
from metahub_hubs.constraints.rules import SiteRules
from metahub_hubs.network.distances import blocks
from metahub_hubs.objectives.capacitated.terms import Supply, Terms

# A customer lists about this many open sites, but no fewer sites than this, within a total.
_OPEN_LISTED, _FEWEST_LISTED, _MOST_ENTRIES = 7, 40, 5_000_000
# Against the dearest choice, a missing route or a customer's load too many costs this much.
_BARRIER = 1e5


@attrs.frozen(eq=False, slots=False)
class Landscape:
    """The problem of one `scenario`, or with None the whole one, under `weights` (S,)."""

    rules: SiteRules
    terms: Terms
    scenario: int | None
    weights: Floats

    @functools.cached_property
    def supplies(self) -> Mapping[int, Supply]:
        return self.terms.supplies(self.scenario)

    @functools.cached_property
    def fixed(self) -> Floats:
        return self.weights @ self.terms.fixed

    @functools.cached_property
    def rationed(self) -> bool:
        """Whether demand may be left unserved."""
        return not any(one.required.any() for one in self.supplies.values())

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.fixed), len(self.rules.network.customers)

    @functools.cached_property
    def _layers(self) -> tuple[Floats, Floats]:
        """Scenarios with the same loads and capacities count once, unless shortage has a price."""
        pairs = [(one.load, one.capacity) for one in self.supplies.values()]
        if not self.rationed:
            distinct = {(a.tobytes(), b.tobytes()): (a, b) for a, b in pairs}.values()
            pairs = [(a, b) for a, b in distinct if a.sum() > b.min()] or pairs[:1]
        load, capacity = (np.column_stack(side) for side in zip(*pairs, strict=True))
        unit = load.mean() or 1.0
        return load / unit, np.minimum(capacity, 2 * load.sum(axis=0)) / unit

    @property
    def load(self) -> Floats:
        """(customers, layers), in units of the mean load."""
        return self._layers[0]

    @property
    def capacity(self) -> Floats:
        """(sites, layers), finite."""
        return self._layers[1]

    @functools.cached_property
    def _priced(self) -> tuple[Floats, float]:
        sites, customers = self.shape
        costs, everyone = np.zeros((sites + 1, customers)), np.arange(customers)
        for at, one in self.supplies.items():
            costs[-1] += _weighed(self.weights[at], one.shortage.copy())
        dearest = float(np.max(costs[-1], initial=0, where=costs[-1] < np.inf))
        barred = self.rules.barred(self.scenario)
        for block in blocks(np.arange(sites), customers):
            own = costs[block[0] : block[-1] + 1]
            for at, one in self.supplies.items():
                each = np.minimum(one.costs_of(block, everyone), one.shortage)
                if not self.rationed:
                    each[one.load > one.capacity[block, None] * (1 + TOLERANCE)] = np.inf
                own += _weighed(self.weights[at], each)
            # To be left unserved takes no capacity, so a site must do better than that.
            own[(own >= costs[-1]) & self.rationed | barred[block, None]] = np.inf
            dearest = max(dearest, float(np.max(own, initial=0, where=own < np.inf)))
        barrier = _BARRIER * (dearest + float(np.abs(self.fixed).max()) or 1.0)
        return np.minimum(costs, barrier, out=costs), barrier

    @property
    def costs(self) -> Floats:
        """(sites + 1, customers), with `barrier` for a useless pair. The last row is shortage."""
        return self._priced[0]

    @property
    def barrier(self) -> float:
        return self._priced[1]

    @functools.cached_property
    def savings(self) -> Floats:
        """(layers, sites + 1, customers) where demand is `rationed`, and else empty."""
        savings = np.zeros((len(self.supplies) * self.rationed, *self.costs.shape))
        for own, (at, one) in zip(savings, self.supplies.items(), strict=False):
            own[:-1] = self.weights[at] * (one.shortage - one.costs).clip(min=0)
        return savings

    @functools.cached_property
    def shortage_prices(self) -> Floats:
        """(layers,): about what a unit of load costs where it is shed, or inf if it may not be."""
        prices = np.full(self.load.shape[1], np.inf)
        for layer, savings in enumerate(self.savings):
            most, load = savings.max(axis=0), self.load[:, layer]
            if (counted := (most > 0) & (load > 0)).any():
                prices[layer] = np.median(most[counted] / load[counted])
        return prices

    @functools.cached_property
    def near(self) -> tuple[Any, Floats]:
        """(customers, some): the cheapest sites in order, and their costs."""
        (sites, customers), rules = self.costs.shape, self.rules
        needed = self.load.sum(axis=0).max() / max(float(self.capacity.mean()), 1e-9)
        count = min(max(needed, rules.fewest), rules.most)
        size = min(_OPEN_LISTED * sites / count, _MOST_ENTRIES / customers)
        size = min(max(math.ceil(size), _FEWEST_LISTED), sites)
        near, costs = np.empty((customers, size), np.int32), np.empty((customers, size))
        for block in blocks(np.arange(customers), sites // 4 + 1):
            table = self.costs[:, block[0] : block[-1] + 1].T.copy()
            # Ties must fall the same way on every machine, for a seed to fix the result.
            last = np.partition(table, size - 1, axis=1)[:, size - 1, None]
            listed = table <= last
            for row in np.flatnonzero(listed.sum(axis=1) > size):
                ties = np.flatnonzero(table[row] == last[row])
                listed[row, ties[size - listed[row].sum() :]] = False
            own = table[listed].reshape(-1, size)
            order = own.argsort(axis=1, stable=True)
            costs[block] = np.take_along_axis(own, order, 1)
            near[block] = np.take_along_axis(listed.nonzero()[1].reshape(-1, size), order, 1)
        return near, costs

    @functools.cached_property
    def fans(self) -> tuple[Indices, Any, Floats]:
        """For each site, the customers that list it and their costs, after the lists' starts."""
        from scipy import sparse

        near, costs = self.near
        useful = costs < self.barrier
        starts = np.append(0, useful.sum(axis=1).cumsum())
        lists = sparse.csr_array((costs[useful], near[useful], starts), self.costs.T.shape).tocsc()
        return lists.indptr.astype(np.int64), lists.indices.astype(np.int32), lists.data

    @functools.cached_property
    def site_rows(self) -> tuple[Any, Floats]:
        """All rules on sites as a sparse matrix, by column, and its upper limits."""
        from scipy import sparse

        matrix, limits, floors = Rows.stacked(self.rules.rows(self.scenario), len(self.costs))
        sizes = np.maximum(abs(matrix).max(axis=1).toarray().ravel(), 1e-100)
        matrix = sparse.diags_array(1 / sizes) @ matrix
        parts, limits = [matrix, -matrix], np.append(limits / sizes, -floors / sizes)
        if not self.rationed:
            # Enough capacity must be open, though not at the price of any rule of the planner's.
            unit = 1e3 * (float(self.capacity.max()) or 1.0)
            parts.append(sparse.csr_array(np.pad(-self.capacity.T / unit, ((0, 0), (0, 1)))))
            limits = np.append(limits, -self.load.sum(axis=0) / unit)
        kept = np.flatnonzero(limits < np.inf)
        limits = limits[kept] + TOLERANCE / 2 * np.abs(limits[kept])
        return sparse.vstack(parts, format="csr")[kept].tocsc(), limits


def _weighed(weight: float, costs: Floats) -> Floats:
    """In place. What is impossible stays so in a scenario of no weight."""
    return np.asarray(np.multiply(costs, weight, costs, where=costs < np.inf))
