"""The temperature of annealed selection, which needs no knowledge of the costs' scale."""

import math

import numpy as np

import metahub
from metahub import Floats

# The shares of the offspring that are accepted though worse, as a cycle begins and as it ends.
_FIRST_SHARE, _LAST_SHARE = 0.09, 0.012
# The temperature can change by a factor of e in about this many offspring.
_INERTIA = 60
# With no limit on evaluations, the first cycle has this many for each gene.
_FIRST_CYCLE = 20
# Descent ends after so many offspring for each gene without a gain, or after this share of
# the budget if that is enough for a few sweeps.
_PATIENCE, _DESCENT = 2.0, 0.1


class Cooling:
    """Steer the temperature so that a falling share of the offspring is accepted though worse.

    It is 0 until plain descent stalls, and then cools over the rest of the budget. With no limit
    on evaluations it cools in cycles, each twice as long as the last.
    """

    def __init__(self, task: metahub.SearchView) -> None:
        self.temperature = 0.0
        # The share of this cycle that is over.
        self.progress = 0.0
        self._patience = _PATIENCE * task.space.size + 20
        self._latest = task.evaluations + max(
            _DESCENT * task.evaluations_left, 1.5 * self._patience
        )
        self._stalled = 0
        self._began: int | None = None
        self._length = _FIRST_CYCLE * (task.space.size + 10.0)

    def update(self, changes: Floats, gained: bool, task: metahub.SearchView) -> None:
        """Take in how much worse each offspring was, and whether one was the best so far."""
        if self._began is None:
            self._stalled = 0 if gained else self._stalled + len(changes)
            if self._stalled < self._patience and task.evaluations < self._latest:
                return
            self._began = task.evaluations
        spent = task.evaluations - self._began
        if task.evaluations_left < math.inf:
            self._length = max(spent + task.evaluations_left, 1)
        elif spent > self._length:
            self._began, self._length, spent = task.evaluations, 2 * self._length, 0
        self.progress = spent / self._length
        if not len(losses := changes[(changes > 0) & (changes < math.inf)]):
            return
        least = float(losses.min())
        temperature = self.temperature or least / 4
        wanted = _FIRST_SHARE * (_LAST_SHARE / _FIRST_SHARE) ** self.progress * len(changes)
        accepted = np.exp(np.minimum(losses, 50 * temperature) / -temperature).sum()
        step = max(1 - accepted / wanted, -4) * min(len(changes) / _INERTIA, 0.25)
        self.temperature = temperature * math.exp(step)
