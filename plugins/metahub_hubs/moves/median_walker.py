"""Add, drop and swap the hubs of a hub median, first over clusters of nodes."""

import math
from collections.abc import Callable

import attrs
import numpy as np

from metahub import Bits, Floats, Indices
from metahub_hubs.moves.context import Descent
from metahub_hubs.moves.sites import NOBODY, SHORTLIST
from metahub_hubs.moves.weighted import Weighted

_CLUSTERS = 64
_KICKS = 6
# The sites tried in a hub's place: the nearest ones, and others at random. On a large network
# the clusters try these, and only a few of the nearest and of their best are priced in full.
_NEAR, _FAR, _FEW = 30, 100, 6

# From the hubs that stay, and the one that goes or nobody, to the sites worth trying.
_Picker = Callable[[Indices, int], Indices]


@attrs.frozen(eq=False)
class MedianWalker:
    """`links` tell which sites are near each other."""

    descent: Descent
    whole: Weighted
    links: Floats

    def walk(self, design: Bits) -> Bits:
        whole, start = self.whole, np.flatnonzero(design)
        if len(self.descent.rules.network.customers) <= 2 * _CLUSTERS:
            hubs = self._explore(whole, start)
        else:
            coarse = whole.clustered(_CLUSTERS, self.descent.rng)

            def promising(kept: Indices, gone: int) -> Indices:
                sites = self._around(kept, gone)
                best = sites[coarse.costs_with(kept, sites).argsort(stable=True)[:_FEW]]
                return np.union1d(sites[:_FEW], best)

            cost, hubs = self._descend(whole, self._explore(coarse, start), promising)
            hubs = hubs if cost <= whole.cost(start) else start
        return np.isin(np.arange(len(design)), hubs)

    def shortlist(self, design: Bits) -> Indices:
        whole, hubs, rules = self.whole, np.flatnonzero(design), self.descent.rules
        moves, costs = [(NOBODY, NOBODY)], [math.inf]
        for gone in self._turns(hubs):
            kept = hubs[hubs != gone]
            sites = self._around(kept, gone)[: 2 * _FEW]
            moves += [(site, gone) for site in sites.tolist()]
            costs += whole.costs_with(kept, sites).tolist()
            if gone != NOBODY and len(kept) >= rules.fewest:
                moves.append((NOBODY, gone))
                costs.append(whole.cost(kept))
        return np.array(moves)[np.argsort(costs, stable=True)[:SHORTLIST]]

    def _explore(self, problem: Weighted, hubs: Indices) -> Indices:
        """Descend, and again each time that a hub or two have been moved to random sites."""
        cost, hubs = self._descend(problem, hubs, self._around)
        for _ in range(math.ceil(self.descent.effort * _KICKS)):
            places = self.descent.rng.permutation(np.flatnonzero(self.descent.free[hubs]))
            sites = self._around(hubs, NOBODY)[: min(len(places), self.descent.rng.integers(1, 3))]
            kicked = hubs.copy()
            kicked[places[: len(sites)]] = sites
            reached, found = self._descend(problem, kicked, self._around)
            if reached < cost:
                cost, hubs = reached, found
        return hubs

    def _descend(self, problem: Weighted, hubs: Indices, pick: _Picker) -> tuple[float, Indices]:
        """Give each hub in turn its best replacement, until a whole round gains nothing."""
        cost, waiting = problem.cost(hubs), self._turns(hubs)
        done: list[int] = []
        while waiting and self.descent.task.seconds_left:
            kept = hubs[hubs != (gone := waiting.pop(0))]
            sites = pick(kept, gone)
            if gone != NOBODY and len(kept) >= self.descent.rules.fewest:
                # Adding a hub that is there already prices the drop.
                sites = np.append(sites, kept[0])
            costs = problem.costs_with(kept, sites)
            self.descent.task.count_work("swaps priced", len(sites))
            if costs.min(initial=math.inf) >= cost * (1 - 1e-12):
                done.append(gone)
                continue
            cost, site = float(costs.min()), int(sites[costs.argmin()])
            hubs = np.union1d(kept, [site])
            turns = self._turns(hubs)
            waiting = [turn for turn in dict.fromkeys([*waiting, *done, *turns]) if turn in turns]
            done = []
        return cost, hubs

    def _turns(self, hubs: Indices) -> list[int]:
        """The hubs that may go, and nobody where one more may open."""
        turns: list[int] = hubs[self.descent.free[hubs]].tolist()
        return turns + [NOBODY] * (len(hubs) < self.descent.rules.most)

    def _around(self, kept: Indices, gone: int) -> Indices:
        """Closed sites: first those nearest to the hub that goes, then others at random."""
        closed = self.descent.free.copy()
        closed[kept] = False
        if gone == NOBODY:
            return self.descent.rng.permutation(np.flatnonzero(closed))[: _NEAR + _FAR]
        closed[gone] = False
        sites = np.flatnonzero(closed)
        sites = sites[self.links[gone, sites].argsort(stable=True)]
        return np.append(sites[:_NEAR], self.descent.rng.permutation(sites[_NEAR:])[:_FAR])
