"""Search a large network a core at a time: the hubs, and a few sites that may replace them."""

from collections.abc import Callable

import attrs
import numpy as np

from metahub import Bits, Indices
from metahub_hubs.moves.context import Descent
from metahub_hubs.moves.nearest_walker import NearestWalker
from metahub_hubs.objectives.relaxation.ascent import Relaxation

# A core has so many sites for each hub, and some more. The bound picks this share of them.
_SITES_PER_HUB, _MORE_SITES, _GUIDED = 4, 100, 0.7
# A walk's table of swaps is sites by hubs, so with more hubs than this it takes a region.
_MOST_HUBS = 600


@attrs.define(eq=False)
class CoreWalker:
    """`walker(sites, design)` gives the walk among some sites. The design's other hubs stay."""

    descent: Descent
    guide: Relaxation | None
    walker: Callable[[Indices, Bits], NearestWalker]
    _last: NearestWalker | None = None

    def walk(self, design: Bits) -> Bits:
        """From the bound's own sites where those are better, and over each region once."""
        if self.guide is not None and self.guide.chosen.any():
            design = self.descent.best_of(np.array([design, self.guide.chosen]))[1]
        waiting = np.ones(len(design), bool)
        while (waiting & design).any() and self.descent.task.seconds_left:
            inside = self._region(design, waiting)
            self._last = self.walker(self._core(design, inside), design)
            design, waiting = self._last.walk(design), waiting & ~inside
        return design

    def shortlist(self, design: Bits) -> Indices:
        if self._last is None or not self._last.suits(design):
            self._last = self.walker(self._core(design, self._region(design, design)), design)
        return self._last.shortlist(design)

    def _core(self, design: Bits, inside: Bits) -> Indices:
        rng, guide, core = self.descent.rng, self.guide, design.copy()
        hubs = np.count_nonzero((design if guide is None else design | guide.chosen) & inside)
        wanted = _SITES_PER_HUB * min(hubs, np.count_nonzero(design & inside) + 50) + _MORE_SITES
        if guide is not None:
            doubt = np.where(guide.chosen, 0, guide.flip_costs) * rng.exponential(size=len(design))
            order = np.lexsort((doubt, -guide.opened.round(2)))
            core[order[(self.descent.free & inside)[order]][: int(_GUIDED * wanted)]] = True
        others = np.flatnonzero(self.descent.free & inside & ~core)
        count = max(wanted - np.count_nonzero(core & inside), wanted // 5)
        with self.descent.task.aside():
            core[self._near_demand(others, design, int(count))] = True
        return np.flatnonzero(core & inside)

    def _region(self, design: Bits, waiting: Bits) -> Bits:
        """The sites around one of the waiting hubs, as far as they hold the most hubs of a walk."""
        if np.count_nonzero(design) <= _MOST_HUBS:
            return np.ones(len(design), bool)
        metric, rng = self.descent.rules.network.access.expected.metric, self.descent.rng
        hub = rng.choice(np.flatnonzero(design & waiting), 1)
        centre = metric.lengths(hub).argmin(axis=1)
        order = metric.lengths(np.arange(len(design)), centre)[:, 0].argsort(stable=True)
        inside = np.zeros(len(design), bool)
        inside[order[design[order].cumsum() <= _MOST_HUBS]] = True
        inside[hub] = True
        return inside

    def _near_demand(self, sites: Indices, design: Bits, count: int) -> Indices:
        """Some of the sites, drawn near customers that have much demand or are near a hub."""
        network, rng = self.descent.rules.network, self.descent.rng
        if count >= len(sites):
            return sites
        view, demand = network.access.expected, self.descent.weights @ network.demand
        hubs = np.flatnonzero(design)
        if 0 < len(hubs) < _MORE_SITES:
            distances = view.metric.among(hubs)(np.arange(len(demand)), 1)[1][:, 0]
            demand = demand / (1 + distances.argsort(stable=True).argsort() / len(hubs) / 10)
        turns = rng.exponential(size=len(demand)) / demand.clip(min=1e-9 * demand.max() or 1)
        customers = turns.argsort(stable=True)[: count // 2]
        near = view.metric.among(sites)(customers, 1)[0][:, 0]
        return np.append(sites[near], rng.choice(sites, count - len(near), replace=False))
