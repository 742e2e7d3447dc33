"""Core problems: the few rows and columns on which one walk re-solves a region of a design."""

import attrs
import numpy as np

from metahub import Bits, Floats, Indices, Task
from metahub.modelling import Covering, Lagrangian, Sets
from metahub_covering._presolved import PresolvedCovering

# Where columns are longer than this on average, a row is scored only once a cover has missed it.
_LONGEST_EAGER_COLUMNS = 150
_ROWS_WOKEN = 6
_OPTIONS_A_ROW = 5
_FIRST_ROUNDS, _MOST_ROUNDS = 10, 60
_FIRST_ERROR, _FINE_ERROR, _REFINING_CHANCE = 0.02, 0.002, 0.3
# As a share of a column's price. A region is searched often, so its cores must vary more.
_NOISE, _REGION_NOISE = 0.02, 0.2


@attrs.frozen(eq=False)
class Core:
    """A small covering for one walk: the whole one cut down to `rows` and `columns`."""

    covering: Covering
    rows: Indices
    columns: Indices


class Cores:
    """Chooses columns by their Lagrangian reduced prices, as Caprara, Fischetti and Toth do."""

    def __init__(self, presolved: PresolvedCovering, rng: np.random.Generator) -> None:
        self._covering = covering = presolved.covering
        self._presolved, self._rng = presolved, rng
        self.relaxation = Lagrangian(covering, presolved.viable)
        self.prices = np.zeros(0)
        self._eager = covering.by_row.entries <= _LONGEST_EAGER_COLUMNS * len(covering.by_column)
        self._scored = np.full(len(covering.by_row), self._eager)

    def price(self, prices: Floats, task: Task) -> None:
        """Bring the multipliers up to date: roughly at first, and then a little at each call."""
        relaxation, changed = self.relaxation, not np.array_equal(prices, self.prices)
        self.prices = prices
        rough = relaxation.error > _FINE_ERROR and relaxation.rounds < _MOST_ROUNDS
        due = changed or (rough and self._rng.random() < _REFINING_CHANCE)
        while due and task.seconds_left:
            relaxation.improve(prices)
            self._scored |= relaxation.multipliers > 0
            due = relaxation.error > _FIRST_ERROR and relaxation.rounds < _FIRST_ROUNDS

    def region(self, design: Bits, centre: int, size: int) -> Indices:
        bridges = self.relaxation.reduced < 0.1 * self.prices
        return self._presolved.region(design, bridges, centre, size, self._rng)

    def columns(self, freed: Indices, held: Bits, uncovered: Bits, count: int) -> Indices:
        """The `freed` columns, and about `count` that promise most for the `uncovered` rows."""
        covering, multipliers = self._covering, self.relaxation.multipliers
        allowed = self._presolved.viable & ~held
        if covering.rivals.entries:
            allowed &= ~covering.rivals.union(np.flatnonzero(held))
        priced = np.flatnonzero(uncovered & (multipliers > 0))
        earned = covering.by_row.totals(priced, multipliers[priced])
        options = np.flatnonzero(allowed & (earned > 0) if held.any() else allowed)
        reduced = self.prices[options] - earned[options]
        # The noise breaks ties, and varies the core from one walk to the next.
        noise = self._rng.uniform(_NOISE, _REGION_NOISE) if held.any() else _NOISE
        reduced += noise * self.prices[options] * self._rng.random(len(options))
        if count < len(options):
            options = options[reduced.argpartition(count)[:count]]
        columns = np.union1d(freed, options)
        missed = uncovered & ~covering.by_column.union(freed)
        if missed.any():
            missed &= ~covering.by_column.union(columns)
        while missed.any():
            options = covering.by_row.members(int(missed.argmax()))
            added = options[self.relaxation.reduced[options].argsort(kind="stable")]
            added = added[allowed[added]][:_OPTIONS_A_ROW]
            columns = np.union1d(columns, added)
            missed &= ~covering.by_column.union(added)
        return columns

    def core(self, columns: Indices, uncovered: Bits) -> Core:
        """The core of `columns`, on the scored, uncovered rows that no other implies."""
        covering, rows = self._covering, np.flatnonzero(uncovered & self._scored)
        by_row, by_column = covering.by_row, covering.by_column
        if by_row.sizes[rows].sum() < by_column.sizes[columns].sum():
            by_row = _as_lists(by_row.take(rows, columns))
            by_column = by_row.transposed()
        else:
            by_column = _as_lists(by_column.take(columns, rows))
            by_row = by_column.transposed()
        kept = self._presolved.compiled.essential_rows(by_column, by_row)
        by_row, rivals = by_row.take(kept), covering.rivals
        part = Covering(
            costs=covering.costs[:, columns],
            covers=by_row.transposed(),
            covered_by=by_row,
            conflicts=_as_lists(rivals.take(columns, columns)) if rivals.entries else None,
        )
        return Core(part, rows[kept], columns)

    def score_missed(self, uncovered: Bits, hubs: Indices) -> bool:
        """Whether `hubs` miss an uncovered row. If so, later cores have a few of those rows."""
        if self._eager:
            return False
        missed = np.flatnonzero(uncovered & ~self._covering.by_column.union(hubs))
        if len(missed):
            sizes = self._covering.by_row.sizes[missed]
            self._scored[missed[sizes.argmin()]] = True
            self._scored[self._rng.choice(missed, _ROWS_WOKEN + len(hubs) // 4)] = True
        return bool(len(missed))


def _as_lists(sets: Sets) -> Sets:
    return Sets.from_lists(*sets.lists(), sets.width) if sets.is_packed else sets
