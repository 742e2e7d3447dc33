"""Move the nodes and the hubs of a single-allocation hub median, within any capacities."""

import math

import attrs
import numpy as np

import metahub
from metahub import Bits, Designs, Floats, Indices
from metahub_hubs.moves.context import PACKING_KERNELS, Descent
from metahub_hubs.moves.guided_start import guided_start
from metahub_hubs.reach.allocation import Allocation

# Prices of overload, as shares of the usual cost of all flow. One is drawn from the range.
_PRICES, _FORBIDDING = (0.03, 1.0), 1e6
# A design within the first share of the best is annealed, and within the second, at times for long.
_PROMISING, _CLOSE, _LONG_SHARE = 0.005, 0.005, 0.15
_SWEEPS, _LONG_SWEEPS = 60, 500
# Shares of a node's usual cost. The first temperature is drawn from the range.
_HOT, _COLD = (0.003, 0.1), 0.0005
_DRAWS = 4099


@attrs.define(eq=False)
class SingleMedianWalker:
    """`costs` are the kernels' `access`, `lengths`, `flows` and `fixed`.

    `relaxed` tells how far the relaxation of the bound opens each site, where there is one.
    """

    descent: Descent
    space: Allocation
    costs: tuple[Floats, Floats, Floats, Floats]
    relaxed: Floats | None

    def walk(self, design: Designs) -> Designs:
        design = self._start(design)
        hubs = np.flatnonzero(self.space.chosen(design))
        groups = np.searchsorted(hubs, design[: self.space.customers])
        self._improve(hubs, groups)
        opened = np.zeros(len(self.space.places), bool)
        opened[hubs] = True
        return self.space.around(opened, hubs[groups])

    def _start(self, design: Designs) -> Designs:
        opened = guided_start(self.descent, self.relaxed)
        return design if opened is None else self.space.around(opened)

    def _improve(self, hubs: Indices, groups: Indices) -> None:
        unlimited, free = np.zeros((0, 0)), self.descent.free
        problem = *self.costs, self.space.places, unlimited, unlimited
        descend = self.descent.kernels.descend_median
        with self.descent.task.aside():
            descend(hubs, groups, *problem, free, 0.0)


@attrs.define(eq=False)
class CapacitatedWalker(SingleMedianWalker):
    """`limits` are the kernels' `loads` and `capacity`, as shares of all load.

    `to_beat` is the cost of the best design so far, which tells where annealing is worth it.
    """

    limits: tuple[Floats, Floats]
    usual_cost: float
    to_beat: float

    def _start(self, design: Designs) -> Designs:
        design = super()._start(design)
        return self.space.reopened(design, self._roomy(self.space.chosen(design)))

    def _lacking(self, hubs: Bits | Indices) -> Floats:
        loads, capacity = self.limits
        return np.asarray(loads.sum(axis=1) - capacity[:, hubs].sum(axis=1))

    def _roomy(self, opened: Bits) -> Bits:
        """With further or larger hubs, drawn at random, until their capacities sum to the load."""
        free, rng = self.descent.free, self.descent.rng
        for _ in range(len(opened)):
            if (lacking := self._lacking(opened)).max(initial=0) <= 0:
                break
            sizes, idle = self.limits[1][lacking.argmax()], np.flatnonzero(free & ~opened)
            spare = np.flatnonzero(opened & free & (sizes < sizes[idle].max(initial=0)))
            full = np.count_nonzero(opened) >= self.descent.rules.most
            if len(spare) and (full or rng.random() < 0.7):
                gone = rng.choice(spare)
                larger, node = idle[sizes[idle] > sizes[gone]], self.space.places[gone]
                site = self.space.site_near(node, larger, rng) if node >= 0 else rng.choice(larger)
                opened[[gone, site]] = False, True
            elif full or not len(idle):
                break
            else:
                opened[rng.choice(idle)] = True
        return opened

    def _improve(self, hubs: Indices, groups: Indices) -> None:
        """Descend at a low price of overload, pack the hubs, and descend where none is allowed."""
        descent, rng = self.descent, self.descent.rng
        descend, pinned = descent.kernels.descend_median, np.zeros_like(descent.free)
        state = hubs, groups, *self.costs, self.space.places, *self.limits
        price = self.usual_cost * self._drawn(*_PRICES)
        # At some prices the hubs of the best design would move away, so they often stay.
        overload, cost = descend(*state, descent.free if rng.random() < 2 / 3 else pinned, price)
        while overload and self._lacking(hubs).max() > 0 and price < self.usual_cost * 100:
            overload, cost = descend(*state, descent.free, price := 4 * price)
        promising = cost + price * overload <= self.to_beat * (1 + _PROMISING)
        if promising and self._lacking(hubs).max(initial=0) <= 0:
            overload, cost = self._pack(state, _SWEEPS)
            if not overload and cost <= self.to_beat * (1 + _CLOSE) and rng.random() < _LONG_SHARE:
                self._pack(state, _LONG_SWEEPS)
        elif overload:
            descend(*state, pinned, 4 * price)
        overload, cost = descend(*state, descent.free, self.usual_cost * _FORBIDDING)
        self.to_beat = min(self.to_beat, math.inf if overload else cost)

    def _pack(self, state: tuple[np.ndarray, ...], sweeps: int) -> tuple[float, float]:
        descent, price = self.descent, self.usual_cost * self._drawn(*_PRICES)
        pack = metahub.load_kernels(PACKING_KERNELS, descent.task).pack_hubs
        shares = np.geomspace(self._drawn(*_HOT), _COLD, math.ceil(sweeps * descent.effort))
        temperatures = shares * self.usual_cost / self.space.customers
        draws = descent.rng.standard_exponential(_DRAWS)
        with descent.task.aside():
            rank: tuple[float, float] = pack(*state, price, temperatures, draws)
        return rank

    def _drawn(self, low: float, high: float) -> float:
        return float(low * (high / low) ** self.descent.rng.random())
