"""The rows that have been generated so far."""

import math
import pickle

import numpy as np

from metahub import Bits, Floats, Indices, PluginError
from metahub_exact.highs.rows import Rows, subtours
from metahub_exact.prove.columns import DesignColumns

_IDLE_ROUNDS = 5


class Pool:
    def __init__(self, separate: bytes | None, columns: DesignColumns, width: int) -> None:
        try:
            self._separate = None if separate is None else pickle.loads(separate)
        except Exception as error:
            raise PluginError(
                f"The linear model's 'separate' cannot be loaded in the prover's process: {error}."
            ) from error
        self._columns, self._width = columns, width
        self.rows = Rows.none()
        # For how many rounds each row has had no price, and a number that tells it from others.
        self._idle, self._marks = np.zeros(0), np.zeros(0)
        self._blend = 1 + np.random.default_rng(0).random(width)

    def broken_by(self, values: Floats) -> Rows:
        blocks = [Rows.none()]
        if self._columns.tour:
            blocks.append(subtours(values, self._columns.items))
        if self._separate and (found := self._separate(values[: self._width])):
            # A cut is often a difference of large numbers, whose rounding must not cut deeper.
            blocks.append(Rows.of(found[0], found[1] + 1e-15 * np.abs(found[1])))
        rows = Rows.stacked(blocks, self._width)
        return rows.take(rows.broken(values, 1e-12))

    def admit(self, rows: Rows, for_good: bool) -> Rows:
        """Keep the new ones and return them. HiGHS may miss a known row within its tolerance."""
        marks = rows.matrix @ self._blend + 1j * rows.limits
        new = np.zeros(len(rows), bool)
        new[np.unique(marks, return_index=True)[1]] = True
        new &= ~np.isin(marks, self._marks)
        self.rows = Rows.stacked((self.rows, rows := rows.take(new)))
        self._marks = np.append(self._marks, marks[new])
        self._idle = np.append(self._idle, np.full(len(rows), -math.inf if for_good else 0))
        return rows

    def shed(self, priced: Bits) -> Indices:
        """Count a round, drop the rows that have long been idle, and give their places."""
        self._idle = np.where(priced, np.minimum(self._idle, 0), self._idle + 1)
        kept = self._idle <= _IDLE_ROUNDS
        self.rows, self._idle, self._marks = (
            self.rows.take(kept),
            self._idle[kept],
            self._marks[kept],
        )
        return np.flatnonzero(~kept)
