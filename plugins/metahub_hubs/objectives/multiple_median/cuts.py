"""Benders cuts for the cost of the flows from each origin.

A flow costs at least `price - sum(rebate[k] for the open k)`, provided that no route costs less
than `price` less the rebates of its hubs. For whole designs the cut below is exact.
"""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from scipy import sparse

from metahub import Floats, Indices
from metahub.modelling import Rows
from metahub_hubs.objectives.clipping import ROUNDED_UP, clip_above

_OPEN = 1e-9
_ROUTES_AT_ONCE = 1 << 21


@attrs.frozen(eq=False)
class Layer:
    """Legs with their factors, a row for each site, and how their pairs add up to helpers.

    `weights` is (helpers, pairs), where pairs are counted origin by origin. No route costs more
    than `dearest`, unless a leg of it is missing.
    """

    inward: Floats
    links: Floats
    outward: Floats
    weights: Any
    ordinary: float
    dearest: float

    def clips(self, helpers: Floats) -> Floats:
        """The highest price of each pair. One of little weight needs more to move its helper."""
        weights, clips = self.weights.tocoo(), np.zeros(self.weights.shape[1])
        needed = clip_above(helpers, self.ordinary)[weights.row] / weights.data
        np.maximum.at(clips, weights.col, needed)
        return clips.clip(max=self.dearest)

    def duals(self, opened: Floats, pairs: Indices, clips: Floats) -> tuple[Floats, Floats]:
        """The price (pairs,) and the rebates (sites, pairs) that make a tight cut at `opened`."""
        # Rebates are settled site by site, and the early sites get the lowest.
        order = np.argsort(-opened, kind="stable")
        origins, ends = np.divmod(pairs, self.inward.shape[1])
        inward, outward = self.inward[order][:, origins], self.outward[order][:, ends]
        links = self.links[np.ix_(order, order)]

        def routes_of(site: int) -> Floats:
            """The cheapest route over this site and each earlier one, or over itself alone."""
            upto = slice(site + 1)
            as_first: Floats = inward[site] + links[site, upto, None] + outward[upto]
            as_last: Floats = inward[upto] + links[upto, site, None] + outward[site]
            np.minimum(as_first, as_last, out=as_first)
            return as_first

        shares = opened[order][: max(np.count_nonzero(opened > _OPEN), 1)]
        prices = _best_prices([routes_of(site) for site in range(len(shares))], shares)
        np.minimum(prices, clips[pairs], out=prices)
        rebates = np.empty((len(order), len(pairs)))
        rebates[order] = _rebates(prices, map(routes_of, range(len(order))), len(order))
        return prices, rebates


def _rebates(prices: Floats, routes: Any, count: int) -> Floats:
    """For each site in turn, the least rebate that the earlier ones leave it."""
    rebates = np.zeros((count, len(prices)))
    for site, costs in enumerate(routes):
        rebates[site] = np.maximum(prices - (costs + rebates[: site + 1]).min(axis=0), 0)
    return rebates


def _best_prices(routes: list[Floats], shares: Floats) -> Floats:
    """Bisect the costs of the open routes for the one above which the bound stops rising."""
    costs = np.sort(np.vstack(routes), axis=0)
    pairs, least = np.arange(costs.shape[1]), costs.min(axis=0, initial=1, where=costs > 0)
    low, high = np.zeros(len(pairs), np.intp), np.full(len(pairs), len(costs) - 1)
    while (low < high).any():
        middle = (low + high) // 2
        step = 1e-7 * np.maximum(costs[middle, pairs], least)
        here, above = (
            shares @ _rebates(costs[middle, pairs] + by, routes, len(shares)) for by in (0, step)
        )
        rises = (above - here < step * (1 - 1e-5)) & (low < high)
        low, high = np.where(rises, middle + 1, low), np.where(rises, high, middle)
    return costs[low, pairs]


@attrs.frozen(eq=False)
class RouteCuts:
    """The columns are the sites, then the helpers of each layer."""

    layers: Sequence[Layer]

    def __call__(self, values: Floats) -> list[Rows]:
        size = len(self.layers[0].links)
        ends = np.cumsum([layer.weights.shape[0] for layer in self.layers])
        owned = zip(self.layers, np.split(values[size:], ends[:-1]), strict=True)
        found = [self._cuts(layer, values[:size], layer.clips(own)) for layer, own in owned]
        prices, rebates = (np.concatenate(part) for part in zip(*found, strict=True))
        broken = np.flatnonzero(prices - rebates @ values[:size] > values[size:] * (1 + 1e-10))
        helpers = sparse.eye_array(len(prices), format="csr")[broken]
        return [Rows(-sparse.hstack((sparse.csr_array(rebates[broken]), helpers)), -prices[broken])]

    @staticmethod
    def _cuts(layer: Layer, opened: Floats, clips: Floats) -> tuple[Floats, Floats]:
        helpers, count = layer.weights.shape
        prices, rebates = np.zeros(helpers), np.zeros((helpers, len(opened)))
        widest = max(len(opened) * 16, int((opened > _OPEN).sum()) ** 2)
        step = max(_ROUTES_AT_ONCE // widest, 1)
        for first in range(0, count, step):
            pairs = np.arange(first, min(first + step, count))
            pair_prices, pair_rebates = layer.duals(opened, pairs, clips)
            weights = layer.weights[:, first : first + step]
            prices += weights @ pair_prices
            rebates += weights @ pair_rebates.T
        return prices, rebates * ROUNDED_UP
