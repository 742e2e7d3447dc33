"""What it costs to flip each bit, and what that does to each constraint."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from metahub import Designs, Floats
from metahub_immune.memory._linear import LinearWeights

# A trade is tried as if each flip cost this many of its standard errors less than it last did.
_OPTIMISM = 2.0
# A change of more bits says too little about each.
_MOST_FLIPS = 4
_NEVER_MEASURED = 1e4
# Under constraints, so many trades of a few bits are compared for each batch.
_TRADES = 300


class Flips:
    """Suggests the flips that are likeliest to gain, and under constraints trades that fit."""

    def __init__(self, size: int) -> None:
        self.weights = LinearWeights(size, drift=1.0, noise=1e-3, prior=_NEVER_MEASURED)
        # The value of each bit when its flip was last measured.
        self._measured_at = np.zeros(size, bool)
        self._loads: Floats | None = None
        # Whether there are constraints, and bits whose loads are unknown.
        self.surveying = False
        self._prices, self._levels = np.zeros(0), np.zeros(0)

    def learn(
        self, origin: Designs, designs: Designs, changes: Floats, limits: Floats | None
    ) -> None:
        """`limits` has the constraints' values, for the origin and then for each design."""
        changed = designs != origin
        few = changed.sum(axis=1) <= _MOST_FLIPS
        rows, bits = changed[few].nonzero()
        signs, self._measured_at[bits] = 1.0 - 2 * origin[bits], origin[bits]
        # Time alone ages the weights a little, so that no flip is given up for ever.
        self.weights.distance += len(designs) / len(origin) ** 1.5
        gains = self.weights.learn(rows, bits, signs, changes[few])
        if limits is not None:
            if self._loads is None:
                self._loads = np.zeros((len(origin), limits.shape[1]))
                self._prices = np.zeros(limits.shape[1])
            self._levels = limits[0] - origin @ self._loads
            errors = limits[1:][few] - self._levels - designs[few] @ self._loads
            self._loads[bits] += (gains * signs)[:, None] * errors[rows]
            self._levels = limits[0] - origin @ self._loads

    def suggest(
        self, origin: Designs, count: int, is_new: Callable[[Designs], bool], rng: Generator
    ) -> Designs:
        weights, signs = self.weights, 1.0 - 2 * origin
        variances = weights.variances(slice(None))
        costs, doubts = weights.means * signs, np.sqrt(variances + 1e-12)
        unmeasured = variances > _NEVER_MEASURED / 4
        self.surveying = self._loads is not None and bool(unmeasured.any())
        if self._loads is not None and not unmeasured.any():
            hopes = costs - _OPTIMISM * weights.error * doubts
            options = self._trades(origin, self._loads, hopes, rng)[: 4 * count + 8]
        else:
            # A flip that was accepted is not undone at once, so that other bits can answer it.
            np.maximum(costs, 0, out=costs, where=origin != self._measured_at)
            # The more a flip last cost, the longer it waits for another try.
            floor = np.abs(costs).mean() + 1e-300
            waits = np.where(costs < 0, costs, (costs + floor) / doubts)
            waits[unmeasured] = 0 if self._loads is None else -np.inf
            options = waits.argsort(kind="stable")[: 2 * count + 4, None]
        clones, made = origin[None].repeat(count, axis=0), 0
        for bits in options:
            clones[made, bits] = ~origin[bits]
            if is_new(clones[made]):
                if (made := made + 1) == count:
                    break
            else:
                clones[made] = origin
        return clones

    def _trades(self, origin: Designs, loads: Floats, costs: Floats, rng: Generator) -> Designs:
        """Sets of four bits, some of them the same, with those that fit and gain most first."""
        size, signs = len(origin), 1.0 - 2 * origin
        priced = costs + self._priced(loads) * signs
        # Bits that are off come first, and in each part those that are cheapest to flip.
        ranked, off = np.lexsort((priced, origin)), size - np.count_nonzero(origin)
        draws = rng.random((2, 4, _TRADES))
        is_on = draws[0] < [[0.0], [0.9], [0.5], [0.5]] if 0 < off < size else draws[0] < (not off)
        ranks = (np.where(is_on, size - off, off) + 1.0) ** draws[1] - 1
        bits = ranked[ranks.astype(np.intp) + off * is_on]
        bits[2, : _TRADES // 4], bits[3, : _TRADES // 2] = (
            bits[1, : _TRADES // 4],
            bits[1, : _TRADES // 2],
        )
        bits.sort(axis=0)
        counted = np.ones(bits.shape)
        counted[1:] = bits[1:] != bits[:-1]
        moved = np.einsum("ij,ijk->jk", counted * signs[bits], loads[bits])
        excess = np.maximum(moved + (self._levels + origin @ loads), 0).sum(axis=1)
        trades: Designs = bits.T[np.lexsort(((counted * costs[bits]).sum(axis=0), excess))]
        return trades

    def _priced(self, loads: Floats) -> Floats:
        """What each bit's loads cost, after a subgradient step on the constraints' prices."""
        means, totals = self.weights.means, np.abs(loads).sum(axis=0) + 1e-100
        excess = (self._levels + (means + loads @ self._prices < 0) @ loads) / totals
        step = 0.3 * np.abs(means).sum() / len(totals)
        self._prices = np.maximum(self._prices + step * excess.clip(-1, 1) / totals, 0)
        priced: Floats = loads @ self._prices
        return priced


class Sweep:
    """Suggests the bits in turn, from the last whose flip gained, as near genes often interact."""

    def __init__(self) -> None:
        self._next = 0

    def learn(
        self, origin: Designs, designs: Designs, changes: Floats, limits: Floats | None
    ) -> None:
        bits = (designs[changes.argmin()] != origin).nonzero()[0]
        if limits is None and changes.min() < 0 and len(bits) <= _MOST_FLIPS:
            self._next = int(bits[0]) + 1

    def suggest(
        self, origin: Designs, count: int, is_new: Callable[[Designs], bool], rng: Generator
    ) -> Designs:
        clones = origin[None].repeat(count, axis=0)
        clones[np.arange(count), np.arange(self._next, self._next + count) % len(origin)] ^= True
        self._next += count
        return clones
