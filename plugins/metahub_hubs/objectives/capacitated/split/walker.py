"""Add, drop and swap sites under split demand, where the Lagrangian says that it may pay."""

import functools
import math
from typing import Any

import attrs
import numpy as np

import metahub
from metahub import TOLERANCE, Bits, Floats
from metahub.modelling import LocalSearch, Move, Rows
from metahub_hubs.moves.context import SPLIT_KERNELS, Descent
from metahub_hubs.objectives.capacitated.split.layers import Layers
from metahub_hubs.objectives.capacitated.split.relaxed import capacity_rows
from metahub_hubs.objectives.relaxation.ascent import Relaxation
from metahub_hubs.reach.lists import Numbers

# Steps between two looks at the clock: about a tenth of a second.
_WORK_AT_ONCE = 4e7
# A walk takes so many steps for each customer, hub and movable site, and so many slices at most.
_WORK_EACH, _MOST_SLICES = 100, 6
# The first temperature lies between these shares of the cost of a hub, and falls by a factor.
_HEAT, _COOLING = (0.01, 0.08), 0.2
_LEAST_CHANCE = 0.05
_ELITE, _MOST_FLIPS, _MOST_KNOWN = 8, 6, 1 << 16


def alike_sites(table: Floats) -> Numbers:
    """For each site all sites, from those that are near the same customers on."""
    sample = table[:, :: table.shape[1] // 1000 + 1]
    lengths = sample[(sample > 0) & np.isfinite(sample)]
    nearness = 1 / (1 + sample / (np.median(lengths) if len(lengths) else 1.0))
    products = nearness @ nearness.T
    apart = (products.diagonal() - 2 * products).round(9)
    return np.asarray(apart.argsort(axis=1, stable=True), np.int32)


@attrs.frozen(kw_only=True, eq=False, slots=False)
class SplitWalker(Move):
    """Runs the compiled walk on the weighted scenarios. As a move, it offers the runners-up.

    Attributes:
        guide: A relaxation under any weights, whose fractional sites the walk prefers.
    """

    descent: Descent
    layers: Layers
    guide: Relaxation
    alike: Numbers
    _elite: list[Bits] = attrs.field(factory=list)

    def neighbours(self, design: Bits, place: int, search: LocalSearch) -> Bits:
        return np.array([design, *self._elite])

    def walk(self, design: Bits) -> Bits:
        descent, task = self.descent, self.descent.task
        kernels, start = metahub.load_kernels(SPLIT_KERNELS, task), self._start(design)
        movable = self._movable(start)
        if not movable.any():
            return design
        market = self._market(start | movable)
        chain = self._chain(kernels, market, start, movable)
        market.work[0] = 0
        if not all(kernels.route(market, at, chain.opened) for at in range(len(self._own))):
            return design
        work = _WORK_EACH * market.load.size * (start.sum() + 5) * movable.sum()
        # The first walks are short, since they gain most, and other scenarios may be waiting.
        most = min(0.25 + task.iteration / 3, _MOST_SLICES) * _WORK_AT_ONCE
        # On a large network, a walk must be worth the work of finding its first flows.
        work = descent.effort * max(min(work, most), 4 * market.work[0])
        slices, heat = math.ceil(work / _WORK_AT_ONCE), self._heat(start)
        cooling = _COOLING ** (1 / slices)
        for done in range(slices):
            with task.aside():
                rerouted = kernels.anneal(
                    market, chain, heat * cooling**done, cooling, work // slices
                )
            task.count_work("moves rerouted", rerouted)
            if not task.seconds_left:
                break
        order = chain.elite_costs.argsort(stable=True)
        self._elite[:] = chain.elite[order[np.isfinite(chain.elite_costs[order])]]
        return self._elite[0] if self._elite else design

    @functools.cached_property
    def _weights(self) -> Floats:
        return self.layers.weigh(self.descent.weights, self.descent.scenario)

    @functools.cached_property
    def _own(self) -> list[int]:
        return self.layers.distinct(self.descent.scenario)

    def _start(self, design: Bits) -> Bits:
        """A design far from the relaxation is mostly poor, and would be slow to mend."""
        guide, rules = self.guide, self.descent.rules
        strange = (abs(design - guide.opened) > 0.999).sum()
        usable = not rules.violation(guide.chosen[None], self.descent.scenario)[0]
        return guide.chosen.copy() if usable and strange > 2 + design.sum() / 4 else design

    def _movable(self, start: Bits) -> Bits:
        """The hubs, and the sites that the relaxation likes best, with some luck."""
        guide, free = self.guide, self.descent.free
        luck = self.descent.rng.exponential(size=len(start))
        ranks = np.lexsort((guide.flip_costs, -guide.opened.round(3))).argsort()
        others = np.flatnonzero(free & ~start)
        others = others[((ranks + 1) / np.sqrt(luck))[others].argsort()[: 20 + 2 * start.sum()]]
        return np.asarray((start & free) | (np.bincount(others, minlength=len(start)) > 0))

    def _heat(self, start: Bits) -> float:
        cost = self.guide.bound - self.guide.problem.constant
        if not 0 < cost < math.inf:
            cost = float(self.descent.weights @ self.layers.terms.fixed @ start)
        share = math.exp(self.descent.rng.uniform(*np.log(_HEAT)))
        # Even with no cost to go by, a move that changes nothing must be taken.
        return max(share * cost / max(start.sum(), 1), 1e-300)

    def _market(self, sites: Bits) -> Any:
        market = self.layers.flows.among(sites)
        by_layer = "table_of", "load", "rate", "refusal", "capacity", "reals", "links"
        own = {name: getattr(market, name)[self._own] for name in by_layer}
        # Another scenario's walk may run at the same time.
        own |= {name: getattr(market, name).copy() for name in ("scratch", "marks", "work")}
        return market._replace(**own)

    def _floors(self) -> Floats:
        """The relaxation's cost for each site and its constant, if its weights are the walk's."""
        guide, supplies = self.guide, [self.layers.supplies[at] for at in self._own]
        weights = (self._weights[:, None] * [one.weights for one in supplies]).ravel()
        fixed = self.descent.weights @ self.layers.terms.fixed
        pairs = (weights, guide.problem.weights), (fixed, guide.problem.fixed)
        if guide.bound < math.inf and all(np.allclose(*pair, 1e-4, 0) for pair in pairs):
            return np.append(guide.site_costs, guide.prices.sum())
        return np.append(fixed, 0.0)

    @functools.cached_property
    def _rules(self) -> tuple[Any, Floats]:
        """The rules on sites and the load to hold, by column, with (2, rows) floors and limits."""
        scenario, size = self.descent.scenario, len(self.alike)
        held = Rows(capacity_rows(self.layers, scenario), floors=1)
        matrix, limits, floors = Rows.stacked([*self.descent.rules.rows(scenario), held], size)
        units = abs(matrix).max(axis=1).toarray().ravel()
        units[units == 0] = 1.0
        sides = np.array([floors, limits]) / units
        sides += np.array([[-0.5], [0.5]]) * TOLERANCE * np.maximum(abs(sides), 1e-3).clip(max=1e9)
        return matrix.multiply(1 / units[:, None]).tocsc(), sides

    def _chain(self, kernels: Any, market: Any, start: Bits, movable: Bits) -> Any:
        rng, (matrix, sides), sites = self.descent.rng, self._rules, np.flatnonzero(movable)
        alike, opened = self.alike[sites], self.guide.opened[sites]
        fixed = self.descent.weights @ self.layers.terms.fixed
        strict = [self.layers.supplies[at].required.any() for at in self._own]
        places = (movable.cumsum() - 1).astype(np.int32)
        return kernels.Chain(
            opened=np.append(start, True),
            fixed=fixed,
            weights=self._weights,
            penalties=np.array(strict) * 4 * fixed.max() / self._weights,
            movable=sites,
            alike=places[alike[movable[alike]]].reshape(len(sites), -1),
            chances=np.sqrt(np.array([opened, 1 - opened]).clip(_LEAST_CHANCE**2, 1)),
            floors=self._floors(),
            starts=matrix.indptr.astype(np.intp),
            rows=matrix.indices.astype(np.intp),
            entries=matrix.data,
            sides=np.vstack((matrix @ start.astype(float), sides)),
            keys=rng.integers(2**62, size=len(start)),
            seen=np.full(_MOST_KNOWN, -1),
            known=np.zeros(_MOST_KNOWN),
            elite=np.zeros((_ELITE, len(start)), bool),
            elite_costs=np.full(_ELITE, math.inf),
            saved_reals=market.reals.copy(),
            saved_links=market.links.copy(),
            costs=np.zeros((2, len(self._own))),
            move=np.zeros(_MOST_FLIPS, np.intp),
            random=rng.integers(1, 2**31 - 1, size=1),
        )
