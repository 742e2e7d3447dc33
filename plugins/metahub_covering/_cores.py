"""Core problems: the few rows and columns on which one walk re-solves a region of a design."""

import attrs
import numpy as np

from metahub import Bits, Floats, Indices, Task
from metahub.modelling import Covering, Lagrangian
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
        self.prices, self._bridges = np.zeros(0), np.zeros(0, bool)
        self.by_column, self._by_row, self._rivals = map(
            presolved.compiled.Slicer, (covering.by_column, covering.by_row, covering.rivals)
        )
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
        self._bridges = relaxation.reduced < 0.1 * prices

    def region(self, design: Bits, centre: int, size: int) -> Indices:
        return self._presolved.region(design, self._bridges, centre, size, self._rng)

    def region_columns(self, freed: Indices, held: Bits, uncovered: Indices, count: int) -> Indices:
        """The `freed` columns, and about `count` that promise most for the `uncovered` rows."""
        rivals, multipliers = self._covering.rivals, self.relaxation.multipliers
        priced = uncovered[multipliers[uncovered] > 0]
        options, earned = self._by_row.totals(priced, multipliers[priced])
        allowed = self._presolved.viable[options]
        if rivals.is_packed:
            # Each packed set spans all columns, and the held ones are fewer than the options.
            allowed &= ~rivals.union(np.flatnonzero(held))[options]
        elif rivals.entries:
            allowed &= rivals.take(options).overlaps(held) == 0
        noise = self._rng.uniform(_NOISE, _REGION_NOISE)
        return np.union1d(freed, self._promising(options[allowed], earned[allowed], noise, count))

    def _promising(self, options: Indices, earned: Floats, noise: float, count: int) -> Indices:
        """The noise breaks ties, and varies the core from one walk to the next."""
        reduced = self.prices[options] * (1 + noise * self._rng.random(len(options))) - earned
        return options[reduced.argpartition(count)[:count]] if count < len(options) else options

    def whole_columns(self, hubs: Indices, count: int) -> Indices:
        """The `hubs`, about `count` promising columns, and some for each row that has none yet."""
        covering, allowed = self._covering, self._presolved.viable
        options = np.flatnonzero(allowed)
        priced = np.flatnonzero(multipliers := self.relaxation.multipliers)
        earned = covering.by_row.totals(priced, multipliers[priced])[options]
        columns = np.union1d(hubs, self._promising(options, earned, _NOISE, count))
        missed = ~covering.by_column.union(hubs)
        if missed.any():
            missed &= ~covering.by_column.union(columns)
        while missed.any():
            options = covering.by_row.members(int(missed.argmax()))
            added = options[self.relaxation.reduced[options].argsort(kind="stable")]
            added = added[allowed[added]][:_OPTIONS_A_ROW]
            columns = np.union1d(columns, added)
            missed &= ~covering.by_column.union(added)
        return columns

    def core(self, columns: Indices, uncovered: Indices) -> Core:
        """The core of `columns`, on the scored, uncovered rows that no other implies."""
        covering, rows = self._covering, uncovered[self._scored[uncovered]]
        compiled = self._presolved.compiled
        if covering.by_row.sizes[rows].sum() < covering.by_column.sizes[columns].sum():
            by_row = self._by_row.take(rows, columns)
            by_column = compiled.transposed(by_row)
        else:
            by_column = self.by_column.take(columns, rows)
            by_row = compiled.transposed(by_column)
        kept = compiled.essential_rows(by_column, by_row)
        by_row, rivals = by_row.take(kept), covering.rivals
        part = Covering(
            costs=covering.costs[:, columns],
            covers=compiled.transposed(by_row),
            covered_by=by_row,
            conflicts=self._rivals.take(columns, columns) if rivals.entries else None,
        )
        return Core(part, rows[kept], columns)

    def score_missed(self, uncovered: Indices, hubs: Indices) -> bool:
        """Whether `hubs` miss an uncovered row. If so, later cores have a few of those rows."""
        if self._eager:
            return False
        if (by_column := self._covering.by_column).is_packed:
            missed = uncovered[~by_column.union(hubs)[uncovered]]
        else:
            missed = np.setdiff1d(uncovered, self.by_column.totals(hubs)[0], assume_unique=True)
        if len(missed):
            sizes = self._covering.by_row.sizes[missed]
            self._scored[missed[sizes.argmin()]] = True
            self._scored[self._rng.choice(missed, _ROWS_WOKEN + len(hubs) // 4)] = True
        return bool(len(missed))
