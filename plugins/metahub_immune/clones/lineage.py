"""One line of clones, from its start until it has nothing more to find."""

import math

import numpy as np

from metahub import Floats
from metahub_immune.clones.gaussian import Gaussian

# Values that differ by less than this share of their size differ by rounding.
_ROUNDING = 1e-12
# A lineage that is behind ends once its clones differ by this share of its lag.
_HOPELESS = 1e-3
_MOST_ELONGATION = 1e7


class Lineage(Gaussian):
    """`leads` says whether the swarm's leader is one of its clones, or was taken up by it."""

    def __init__(self, mean: Floats, scales: Floats, count: int, leads: bool) -> None:
        super().__init__(mean, scales, count)
        self.leads, self.ended, self.hopeless = leads, False, _HOPELESS
        self._finest = 1e-20 * np.minimum(scales, 1)
        self._patience = 10 + 30 * len(mean) // count
        self._level = self._idle = 0
        self._record = self._narrowest = math.inf

    def judge(self, fitness: Floats, best: float) -> None:
        """See a generation's fitness in order, beside that of the swarm's best."""
        first, middle = float(fitness[0]), float(fitness[len(fitness) // 2])
        spread = float(fitness[-1 - len(fitness) // 4]) - first
        level = not spread > max(_ROUNDING * abs(first), self.hopeless * (first - best))
        self._level = self._level + 1 if level else 0
        if first < best or middle < self._record:
            self._idle = 0
        self._record = min(self._record, middle)
        self.ended |= self._level > 2 + self._patience // 10

    def review(self, widest: Floats) -> None:
        """End the lineage if its steps have vanished, or have long led nowhere."""
        self.scales = np.minimum(self.scales, widest)
        self._idle += 1
        if self.generation % 5:
            return
        finest = self._finest + 1e-15 * np.abs(self.mean)
        self.ended |= bool((self.scales < 2 * finest).all()) or self.elongation > _MOST_ELONGATION
        self.scales = np.maximum(self.scales, finest)
        if (width := float(np.log(self.scales).mean())) < self._narrowest - 1:
            self._narrowest, self._idle = width, 0
        self.ended |= self._idle > 2 * self._patience
