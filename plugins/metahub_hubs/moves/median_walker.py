"""Add, drop and swap the hubs of a hub median, first over clusters of nodes."""

import math
from typing import ClassVar

import attrs
import numpy as np

from metahub import Bits, Floats, Indices
from metahub.modelling import LocalSearch, Move, Rank
from metahub_hubs.moves.context import NOBODY, Descent
from metahub_hubs.moves.sites import SHORTLIST
from metahub_hubs.moves.weighted import Weighted

_CLUSTERS = 64
_KICKS = 6
# The sites tried in a hub's place: the nearest ones, and others at random. On a large network
# the clusters try these, and only a few of the nearest and of their best are priced in full.
_NEAR, _FAR, _FEW = 30, 100, 6


@attrs.frozen(eq=False)
class MedianWalker(Move):
    """Replaces one hub at a time, priced on `problem`. Its moves work on lists of hubs.

    `links` tell which sites are near each other. A `screen` is a coarser problem that picks the
    few sites worth pricing.
    """

    noise: ClassVar = 1e-12

    descent: Descent
    problem: Weighted
    links: Floats
    screen: Weighted | None = None

    def walk(self, design: Bits) -> Bits:
        start = np.flatnonzero(design)
        if len(self.descent.rules.network.customers) <= 2 * _CLUSTERS:
            hubs = self._explore(start)
        else:
            coarse = self.problem.clustered(_CLUSTERS, self.descent.rng)
            hubs = attrs.evolve(self, problem=coarse)._explore(start)
            (_, cost), hubs = attrs.evolve(self, screen=coarse)._descend(hubs)
            hubs = hubs if cost <= self.problem.cost(start) else start
        return np.isin(np.arange(len(design)), hubs)

    def shortlist(self, design: Bits) -> Indices:
        """The most promising moves, each a row of the site to open and the hub to close."""
        hubs, moves, costs = np.flatnonzero(design), [(NOBODY, NOBODY)], [math.inf]
        for gone in self.places(hubs, self.descent):
            kept = hubs[hubs != gone]
            sites, prices = self._priced(kept, gone, self._around(kept, gone)[: 2 * _FEW])
            moves += [(NOBODY if design[site] else site, gone) for site in sites.tolist()]
            costs += prices.tolist()
        return np.array(moves)[np.argsort(costs, stable=True)[:SHORTLIST]]

    def places(self, design: Indices, search: LocalSearch) -> list[int]:
        """The hubs that may go, and nobody where one more may open."""
        hubs: list[int] = design[self.descent.free[design]].tolist()
        return [*hubs, NOBODY] if len(design) < self.descent.rules.most else hubs

    def best(self, design: Indices, place: int, search: LocalSearch) -> tuple[Rank, Indices]:
        sites = self._around(kept := design[design != place], place)
        if self.screen is not None:
            best = sites[self.screen.costs_with(kept, sites).argsort(stable=True)[:_FEW]]
            sites = np.union1d(sites[:_FEW], best)
        sites, costs = self._priced(kept, place, sites)
        search.task.count_work("swaps priced", len(sites))
        if not len(sites):
            return (0, math.inf), design
        return (0, float(costs.min())), np.sort([*{*kept.tolist(), int(sites[costs.argmin()])}])

    def _priced(self, kept: Indices, gone: int, sites: Indices) -> tuple[Indices, Floats]:
        if gone != NOBODY and len(kept) >= self.descent.rules.fewest:
            # Adding a hub that is there already prices the drop.
            sites = np.append(sites, kept[0])
        return sites, self.problem.costs_with(kept, sites)

    def _descend(self, hubs: Indices) -> tuple[Rank, Indices]:
        return self.descent.descend(hubs, [self], (0, self.problem.cost(hubs)))

    def _explore(self, hubs: Indices) -> Indices:
        """Descend, and again each time that a hub or two have been moved to random sites."""
        best, rng = self._descend(hubs), self.descent.rng
        for _ in range(math.ceil(self.descent.effort * _KICKS)):
            kicked = best[1].copy()
            places = rng.permutation(np.flatnonzero(self.descent.free[kicked]))
            sites = self._around(kicked, NOBODY)[: min(len(places), rng.integers(1, 3))]
            kicked[places[: len(sites)]] = sites
            best = min(best, self._descend(kicked), key=lambda found: found[0])
        return best[1]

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
