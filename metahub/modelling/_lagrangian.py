"""A bound on a covering, and the multipliers behind it, where simplex would be too slow."""

import math
from typing import Any

import numpy as np

from metahub._types.arrays import Bits, Floats, Indices
from metahub.modelling._covering import Covering
from metahub.modelling._sets import Sets

_STEPS_A_ROUND = 60
_NEW_COLUMNS = 1500
# At least this many rows join in a round, unless they would have more than this many entries.
_FEWEST_ROWS, _MOST_ENTRIES = 150, 100_000
_ALL_ROWS_UP_TO = 16


class Lagrangian:
    """The relaxation of a covering's rows, over the columns that are true in `usable`.

    Each call of `improve` raises `bound`, which no cover's price is below. `multipliers` has a
    price for each row, and `reduced` each column's price less that of its rows, or inf if it is
    not usable. `values` is a nearly feasible fractional cover. Conflicts and `most_open` play no
    part. Every row must have a usable column. `rounds` counts the rounds of steps so far.
    """

    def __init__(self, covering: Covering, usable: Bits) -> None:
        self._covering, self._usable = covering, usable
        rows, columns = len(covering.by_row), len(usable)
        self.bound, self.multipliers = -math.inf, np.zeros(rows)
        self.reduced, self.values = np.zeros(columns), np.zeros(columns)
        self.rounds, self._prices = 0, np.zeros(0)
        # The steps go on from their own multipliers, which need not be the best ones.
        self._trial, self._trial_reduced = self.multipliers.copy(), self.reduced
        self._rng = np.random.default_rng(0)
        self._cover, self._working = np.zeros(rows), np.zeros(columns, bool)

    @property
    def error(self) -> float:
        """About what share of itself the bound may still gain."""
        if self.bound == -math.inf:
            return math.inf
        shortfall = (1 - self._cover).clip(min=0)
        cost = self._prices @ self.values + self.multipliers @ shortfall
        gap = abs(cost - self.bound) / max(abs(cost), abs(self.bound), 1e-300)
        return float(max(gap, shortfall.max(initial=0) / 20))

    def improve(self, prices: Floats) -> None:
        """One round of steps. `prices` may change between rounds, and none may be negative."""
        if not np.array_equal(prices, self._prices):
            self.bound, self._prices = -math.inf, prices
            self._judge()
        if not len(rows := self._working_rows()):
            return
        part = self._covering.by_row.take(rows)
        part = Sets.from_lists(*part.lists(), part.width)
        if not self._trial.any():
            self._share_out(rows, part)
        columns = self._working_columns(part)
        matrix = part.take(np.arange(len(rows)), columns).matrix()
        values, trial = _steps(matrix, prices[columns], self.values[columns], self._trial[rows])
        self.values, self._trial = np.zeros(len(prices)), np.zeros(len(self._trial))
        self.values[columns], self._trial[rows] = values, trial
        support = np.flatnonzero(self.values)
        self._cover = self._covering.by_column.totals(support, self.values[support])
        self.rounds += 1
        self._judge()

    def _share_out(self, rows: Indices, part: Sets) -> None:
        """Start each row at the least that any column asks of each of its rows."""
        shares = self._prices / part.totals(np.arange(len(part))).clip(min=1)
        starts, members = part.lists()
        self._trial = np.zeros(len(self._trial))
        shares = np.where(self._usable, shares, np.inf)[members]
        self._trial[rows] = np.minimum.reduceat(shares, starts[:-1])
        self._judge()

    def _judge(self) -> None:
        """Price all columns under the trial multipliers, and keep them if their bound is best."""
        priced = np.flatnonzero(self._trial)
        reduced = self._prices - self._covering.by_row.totals(priced, self._trial[priced])
        self._trial_reduced = reduced = np.where(self._usable, reduced, np.inf)
        bound = float(self._trial.sum() + reduced.clip(max=0).sum())
        # The margin is for rounding.
        if (bound := bound - 1e-10 * self._trial.sum()) > self.bound:
            self.bound, self.multipliers, self.reduced = bound, self._trial, reduced

    def _working_rows(self) -> Indices:
        """Rows that have a price or are barely covered, and a sample of those left short."""
        by_row = self._covering.by_row
        if by_row.entries <= _ALL_ROWS_UP_TO * by_row.width:
            return np.arange(len(by_row))
        kept = self._trial > 0
        # Nearly free columns can cover all rows and leave none with a price. Then all start anew.
        cover = self._cover * kept.any()
        short = np.flatnonzero(~kept & (cover < 0.995))
        tightness = 1 / by_row.sizes
        fewest = min(_FEWEST_ROWS, _MOST_ENTRIES * tightness.mean())
        count = int(max(kept.sum() / 2, 4 * tightness.sum(), fewest, 10))
        need = (1 - cover[short]) * tightness[short]
        kept[short[np.argsort(self._rng.exponential(size=len(short)) / need)[:count]]] = True
        return np.flatnonzero(kept)

    def _working_columns(self, part: Sets) -> Indices:
        """Columns in use, those of the lowest reduced prices, and one for each row left without."""
        if (count := max(len(part), _NEW_COLUMNS)) >= len(self._usable):
            return np.flatnonzero(self._usable)
        merit = self._trial_reduced / (self._prices + 1e-9 * self._prices.max() + 1e-300)
        # Early multipliers are rough, so at first the net is wide.
        promising = merit < max(0.7 * 0.75**self.rounds, 0.1)
        new = np.flatnonzero(promising & ~self._working)
        chosen = self._working & promising | (self.values > 0)
        # Many alike may be underpriced in one place, so the draw among those is at random.
        doubt = merit[new].clip(min=0) + 0.1 * self._rng.random(len(new))
        chosen[new[doubt.argsort()[:count]]] = True
        starts, members = part.lists()
        least = np.minimum.reduceat(merit[members], starts[:-1])
        ties = np.flatnonzero(merit[members] == least.repeat(part.sizes))
        chosen[members[ties[ties.searchsorted(starts[:-1])]]] = True
        self._working = chosen & self._usable
        return np.flatnonzero(self._working)


def _steps(matrix: Any, prices: Floats, values: Floats, duals: Floats) -> tuple[Floats, Floats]:
    """Primal-dual hybrid gradient steps, reflected and anchored as in Halpern's iteration.

    Each row and column has its own step length, so dense and sparse parts converge together.
    """
    turned = matrix.T
    row_sizes, column_sizes = np.diff(matrix.indptr), turned @ np.ones(len(duals)) + 1e-9
    balance = float(np.median(prices / column_sizes.clip(min=1))) or prices.max() or 1.0
    if values.any() and duals.any():
        balance = math.sqrt((row_sizes @ duals**2) / (column_sizes @ values**2))
    primal_step, dual_step = 1 / (balance * column_sizes), balance / row_sizes
    x, y = values, duals
    for step in range(_STEPS_A_ROUND):
        next_x = np.minimum(np.maximum(x - primal_step * (prices - turned @ y), 0), 1)
        x = 2 * next_x - x
        next_y = np.maximum(y + dual_step * (1 - matrix @ x), 0)
        y = 2 * next_y - y
        x += (values - x) / (step + 2)
        y += (duals - y) / (step + 2)
    return next_x, next_y
