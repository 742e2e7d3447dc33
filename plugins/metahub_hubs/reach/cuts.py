"""Rows that let an item count as within reach only if a design gives it a route.

An item's usable routes are the edges of a graph on the sites. Take any cover of those edges: the
item is within reach no more than the design uses the sites of that cover.
"""

import itertools
from collections.abc import Sequence

import attrs
import numpy as np

from metahub import Bits, Floats, Indices
from metahub.modelling import Rows
from metahub_hubs.reach.allocation import Allocation
from metahub_hubs.reach.routes import PairReach

# One round of generated rows has about this many entries at most.
ENTRIES_A_ROUND = 400_000
_ROUTES_AT_ONCE = 4_000_000
_MOST_ROUTES_A_ROUND = 50_000_000
_HUBS_COMPARED = 4
_SLIGHT = 1e-9
_Term = tuple[Indices, Floats]


@attrs.frozen(eq=False)
class CoverCuts:
    """Each layer has the column of its first item's helper, or None if all must be within reach."""

    space: Allocation | None
    sites: int
    layers: Sequence[tuple[PairReach, int | None]]

    def __call__(self, values: Floats) -> list[Rows]:
        blocks = []
        for reach, first in self.layers:
            items = np.arange(len(reach.origins))
            claimed = np.ones(len(items)) if first is None else values[first + items]
            for chosen, terms in self._covers(reach, values, claimed):
                helper = [] if first is None else [(first + chosen, 1.0)]
                negated = [(columns, -1.0 * weights) for columns, weights in terms]
                blocks.append(Rows.of(*negated, *helper, limits=-1 if first is None else 0))
        return blocks

    def _covers(
        self, reach: PairReach, values: Floats, claimed: Floats
    ) -> list[tuple[Indices, list[_Term]]]:
        if self.space is None:
            return _site_covers(reach, values[: self.sites], claimed)
        shares = self.space.shares(values)
        sides = reach, reach.reversed()
        return [cover for side in sides for cover in _allocation_covers(side, shares, claimed)]


def _parts(items: Indices, routes_each: int) -> list[Indices]:
    return np.array_split(items, len(items) * routes_each // _ROUTES_AT_ONCE + 1)


def _most_broken(shortfall: Floats, sites: int) -> list[Indices]:
    broken = np.flatnonzero(shortfall > _SLIGHT)
    most = max(min(ENTRIES_A_ROUND // (2 * sites), _MOST_ROUTES_A_ROUND // sites**2), 1)
    broken = broken[np.argsort(-shortfall[broken], kind="stable")[:most]]
    return [part for part in _parts(broken, sites**2) if len(part)]


def _site_covers(
    reach: PairReach, opened: Floats, claimed: Floats
) -> list[tuple[Indices, list[_Term]]]:
    """Multiple allocation. The sites in use tell which items are broken, and the rest are added."""
    order, used = np.argsort(-opened, kind="stable"), int((opened > _SLIGHT).sum()) or 1
    items, found = np.flatnonzero(claimed > _SLIGHT), []
    shortfall = np.zeros((2, len(claimed)))
    for part in _parts(items, used**2):
        for halves in 0, 1:
            cover = _cover(reach.usable(part, order[:used], order[:used]), used * halves)
            shortfall[halves, part] = claimed[part] - cover @ opened[order[:used]]
    for halves in 0, 1:
        own = shortfall[halves] * (shortfall.argmax(axis=0) == halves)
        for part in _most_broken(own, len(order)):
            found.append((part, [(order, _cover(reach.usable(part, order, order), used * halves))]))
    return found


def _cover(usable: Bits, halved: int) -> Floats:
    """Weights on the sites, in order, that sum to 1 or more on each route.

    A route with one hub takes a full weight there. Routes among the first `halved` sites start from
    a half at each end. Every other site gets only what the sites before it leave to cover.
    """
    edges, count = usable | usable.transpose(0, 2, 1), usable.shape[1]
    direct = usable[:, np.arange(count), np.arange(count)]
    weights = direct * np.float32(1)
    weights[:, :halved] = np.maximum(weights[:, :halved], 0.5)
    for site in range(count):
        # A later site with a weight already has no less in the end, or it makes up for the rest.
        known = np.where(np.arange(count) < max(site, halved), 1 - weights, 0)
        left = (edges[:, site] * known).max(axis=1)
        weights[:, site] = np.maximum(direct[:, site], left)
    return weights.astype(float)


def _allocation_covers(
    reach: PairReach, shares: Floats, claimed: Floats
) -> list[tuple[Indices, list[_Term]]]:
    """Single allocation. For a set of first hubs, the cover is the last hubs that suit any of
    them, and the first hubs that suit some other last hub."""
    sites = np.arange(shares.shape[1])
    found: list[tuple[Indices, list[_Term]]] = []
    likeliest = np.argsort(-shares, axis=1, kind="stable")[:, :_HUBS_COMPARED]
    subsets = np.array(list(itertools.product((0.0, 1.0), repeat=likeliest.shape[1]))[1:])
    shortfall, lasts = np.zeros(len(claimed)), np.zeros((len(claimed), len(sites)), bool)
    for part in _parts(np.flatnonzero(claimed > _SLIGHT), len(subsets) * len(sites)):
        origins = reach.origins[part]
        suited = subsets @ reach.usable(part, likeliest[origins], sites) > 0
        leaving = np.take_along_axis(shares[origins], likeliest[origins], 1) @ subsets.T
        arriving = (suited * shares[reach.destinations[part], None]).sum(axis=2)
        # Of equally broken rows, that of the fewest first hubs is the strongest.
        best = (leaving - arriving - 1e-12 * subsets.sum(axis=1)).argmax(axis=1)
        rows = np.arange(len(part))
        shortfall[part] = claimed[part] - 1 + (leaving - arriving)[rows, best]
        lasts[part] = suited[rows, best]
    for part in _most_broken(shortfall, len(sites)):
        firsts = (reach.usable(part, sites, sites) & ~lasts[part, None]).any(axis=2)
        starts, ends = (
            at[part, None] * len(sites) + sites for at in (reach.origins, reach.destinations)
        )
        found.append(
            (part, [(starts, np.asarray(firsts, float)), (ends, lasts[part].astype(float))])
        )
    return found
