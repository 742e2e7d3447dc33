"""The costs and capacities of single allocation as linear rows, on all arcs or on some."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from metahub import TOLERANCE, Floats, Indices
from metahub.modelling import Rows
from metahub_hubs.objectives.capacitated.single.loading import serving_costs
from metahub_hubs.objectives.capacitated.terms import Supply


class ArcModel:
    """Column k puts `customers[k]` at `sites[k]`. A column for each site follows, to open it.

    Last come the `helpers`: where shortage is allowed, the share of an arc's customer that its full
    site leaves unserved in a scenario. The caller gives each customer one arc, to an open site.

    Attributes:
        costs: (S, columns), sparse. A scenario that is not among the supplies has only `fixed`.
        unusable: The arcs that fail a customer who must be served.
    """

    def __init__(
        self, supplies: Mapping[int, Supply], fixed: Floats, sites: Indices, customers: Indices
    ) -> None:
        self._sites, self._customers = sites, customers
        self._opening = len(sites) + np.arange(fixed.shape[1])
        self._width = first = len(sites) + fixed.shape[1]
        self.blocks: list[Rows] = []
        self.unusable = np.zeros(len(sites), bool)
        main, savings = np.hstack((np.zeros((len(fixed), len(sites))), fixed)), {}
        limited: set[bytes] = set()
        for at, one in supplies.items():
            costs, shortage = serving_costs(one, sites, customers), one.shortage[customers]
            load, least = one.load[customers], np.minimum(costs, shortage)
            main[at, : len(sites)] = np.where(least < np.inf, least, 0.0)
            if not one.required.any():
                useful = np.flatnonzero((costs < shortage) & (load > 0) & self._can_fill(one))
                savings[at] = (shortage - least)[useful]
                self._ration(one, useful)
                continue
            self.unusable |= np.isinf(least) | (load > one.capacity[sites] * (1 + TOLERANCE))
            if (key := one.load.tobytes() + one.capacity.tobytes()) not in limited:
                limited.add(key)
                self._limit(one)
        self.helpers = np.tile([0.0, 1.0], (self._width - first, 1))
        rows = np.repeat(np.array([*savings], int), [len(one) for one in savings.values()])
        entries = np.concatenate([np.zeros(0), *savings.values()]), (rows, np.arange(len(rows)))
        self.costs = sparse.hstack(
            (sparse.csr_array(main), sparse.csr_array(entries, (len(fixed), len(rows)))), "csr"
        )

    def _total(self, supply: Supply) -> float:
        return float(supply.load[np.unique(self._customers)].sum())

    def _can_fill(self, supply: Supply) -> Any:
        """The arcs whose site could run out of capacity."""
        return supply.capacity[self._sites] < self._total(supply)

    def _limit(self, supply: Supply) -> None:
        arcs, total = np.flatnonzero(self._can_fill(supply)), self._total(supply)
        if len(arcs):
            self.blocks.append(self._capacity_rows(supply, arcs, arcs, np.ones(len(arcs))))
            # It follows from the other rows, but the solver cuts much better with it.
            used = np.unique(self._sites)
            held = np.minimum(supply.capacity[used] / total, 1.0)
            self.blocks.append(Rows.of((self._opening[used][None], held), floors=1 - TOLERANCE))

    def _ration(self, supply: Supply, arcs: Indices) -> None:
        if len(arcs):
            left, signs = self._width + np.arange(len(arcs)), np.repeat([1.0, -1.0], len(arcs))
            self._width += len(arcs)
            rows = self._capacity_rows(supply, np.tile(arcs, 2), np.append(arcs, left), signs)
            self.blocks += [rows, Rows.of((left, 1), (arcs, -1), limits=0)]

    def _capacity_rows(
        self, supply: Supply, arcs: Indices, columns: Indices, signs: Floats
    ) -> Rows:
        """Each column adds its arc's load to its site's row, or takes it off."""
        sites, rows = np.unique(self._sites[arcs], return_inverse=True)
        load = signs * supply.load[self._customers[arcs]]
        # A power of two keeps whole loads exact.
        unit = 2.0 ** np.round(np.log2(supply.load.mean()))
        entries = np.append(load, -supply.capacity[sites]) / unit
        places = np.append(rows, np.arange(len(sites))), np.append(columns, self._opening[sites])
        matrix = sparse.csr_array((entries, places), (len(sites), self._width))
        matrix.eliminate_zeros()
        return Rows(matrix, limits=0)
