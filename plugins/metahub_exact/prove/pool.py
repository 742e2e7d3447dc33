"""The rows that have been generated so far."""

import math

import numpy as np

from metahub import Bits, Indices
from metahub_exact.highs.rows import Rows


class Pool:
    """Generated rows, each kept once and dropped when idle. A shallow copy is a pool apart."""

    def __init__(self, width: int) -> None:
        self.rows = Rows.stacked()
        # For how many rounds each row has had no price, and a number that tells it from others.
        self._idle, self._marks = np.zeros(0), np.zeros(0, complex)
        self._blend = 1 + np.random.default_rng(0).random(width)

    def admit(self, rows: Rows, for_good: bool = False) -> Rows:
        """Keep the new ones and return them. HiGHS may miss a known row within its tolerance."""
        if not rows:
            return rows
        sides = np.where(rows.limits < math.inf, rows.limits, rows.floors + math.pi)
        marks, new = rows.sums(self._blend) + 1j * sides, np.zeros(len(rows), bool)
        firsts = np.unique(np.append(self._marks, marks), return_index=True)[1] - len(self._marks)
        new[firsts[firsts >= 0]] = True
        self.rows = Rows.stacked(self.rows, rows := rows.take(new))
        self._marks = np.append(self._marks, marks[new])
        self._idle = np.append(self._idle, np.full(len(rows), -math.inf if for_good else 0))
        return rows

    def shed(self, priced: Bits, patience: int) -> Indices:
        """Count a round, drop the rows idle for more than `patience`, and give their places."""
        idle = np.where(priced, np.minimum(self._idle, 0), self._idle + 1)
        kept = idle <= patience
        self.rows, self._idle, self._marks = self.rows.take(kept), idle[kept], self._marks[kept]
        return np.flatnonzero(~kept)
