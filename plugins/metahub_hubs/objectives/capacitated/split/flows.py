"""Some scenarios in the arrays of the compiled search, and the flows that it finds in them."""

import functools
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

import metahub
from metahub import Bits, Floats, Indices
from metahub_hubs.moves.context import SPLIT_KERNELS
from metahub_hubs.objectives.capacitated.terms import Supply
from metahub_hubs.reach.lists import Lists
from metahub_hubs.report.service import Shares

# Flows count as the cheapest if they are within this share of their own lower bound.
_CERTAIN = 1e-11


@attrs.frozen(eq=False, slots=False)
class Flows:
    """Each of the `supplies` is a layer. Unserved load costs more than `dearest` sites would."""

    supplies: Sequence[Supply]
    dearest: float

    @functools.cached_property
    def _tables(self) -> dict[int, Floats]:
        return {id(one.table): one.table for one in self.supplies}

    @functools.cached_property
    def table_of(self) -> Indices:
        return np.array([[*self._tables].index(id(one.table)) for one in self.supplies])

    @functools.cached_property
    def lists(self) -> Lists:
        """Each customer's sites, in one distinct table after another."""
        return Lists.of_table(np.hstack([*self._tables.values()]).T.copy(), nearest_first=True)

    @functools.cached_property
    def market(self) -> Any:
        supplies, tables = self.supplies, [*self._tables.values()]
        load = np.array([one.load for one in supplies])
        units, totals = np.where(load > 0, load, 1.0), load.sum(axis=1, keepdims=True)
        rates = np.array([one.weights for one in supplies]) / units
        refusal = np.array([one.shortage for one in supplies]) / units
        for at, one in enumerate(supplies):
            farthest = one.table.max(axis=0, initial=0, where=np.isfinite(one.table))
            # No chain of customers that make room for each other costs more.
            detour = (min(one.table.shape) + 1) * (rates[at] * farthest).max()
            ordinary = np.minimum(load[at].mean() or 1.0, units[at].max())
            dear = 2 * detour + 4 * (self.dearest or 1.0) / np.where(load[at] > 0, ordinary, 1.0)
            refusal[at, one.required] = dear[one.required]
        capacity = np.minimum([np.append(one.capacity, np.inf) for one in supplies], 2 * totals)
        nodes = capacity.shape[1] + 1
        arcs = 2 * (load.shape[1] + min(nodes, load.shape[1])) + nodes // 4 + 16
        return metahub.load_kernels(SPLIT_KERNELS).Market(
            np.ascontiguousarray(tables[0][None] if len(tables) == 1 else tables),
            *attrs.astuple(self.lists),
            table_of=self.table_of,
            load=load,
            rate=rates,
            refusal=refusal,
            capacity=capacity,
            reals=np.zeros((len(load), 2 * nodes + 3 * arcs)),
            links=np.zeros((len(load), nodes + 4 * arcs), np.int32),
            scratch=np.zeros((4, arcs + nodes)),
            marks=np.zeros((3, arcs + nodes), np.intp),
            work=np.zeros(1, np.intp),
        )

    def among(self, sites: Bits) -> Any:
        """The market with only these sites on the lists, which makes them quicker to scan."""
        lists = self.lists
        kept = np.flatnonzero(sites[lists.members])
        starts, members = kept.searchsorted(lists.starts), lists.members[kept]
        return self.market._replace(starts=starts, sites=members, distances=lists.distances[kept])

    def shares(self, market: Any, at: int, hubs: Indices, customers: Indices) -> Shares | None:
        """Those of the customers with a load, or None unless duality proves them the cheapest."""
        supply, nodes = self.supplies[at], market.capacity.shape[1] + 1
        opened = np.bincount(np.append(hubs, nodes - 2)) > 0
        if not metahub.load_kernels(SPLIT_KERNELS).route(market, at, opened):
            return None
        rents, capacity = market.reals[at, hubs].clip(min=0), market.capacity[at]
        amounts, units = market.reals[at, 2 * nodes :].reshape(3, -1)[:2]
        used = np.flatnonzero(amounts)
        owners, sites = market.links[at, nodes:].reshape(4, -1)[:2, used].astype(np.intp)
        amounts, load = amounts[used], supply.load[customers]
        offers = supply.costs_of(hubs, customers) + rents[:, None] * load
        prices = np.minimum(offers.min(axis=0), market.refusal[at, customers] * load)
        cost, bound = amounts @ units[used], prices.sum() - rents @ capacity[hubs]
        over = np.bincount(sites, amounts, nodes - 1) - capacity
        # With unserved load at a huge price, only rounding can hide in what is left.
        if abs(cost - bound) > _CERTAIN * cost or over.max() > _CERTAIN * capacity[-1]:
            return None
        shares = (amounts / supply.load[owners]).clip(max=1)
        return Shares(sites, owners, shares).where(sites < nodes - 2)
