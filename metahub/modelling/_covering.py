"""A problem as a covering."""

import functools
from typing import ClassVar

import attrs
import numpy as np

from metahub._types.arrays import Bits, Floats, Indices
from metahub.modelling import _bit_sets as bit_sets
from metahub.modelling._bit_sets import Words
from metahub.modelling._sets import Sets

_LARGEST_DENSE = 1 << 16
_ROW_SAMPLE = 16


@attrs.frozen(kw_only=True, eq=False, slots=False)
class Covering:
    """A problem that picks columns (bits) to cover every row, with no two in conflict.

    `costs` has a row per scenario. `covers[k]` holds the rows that column k covers,
    `covered_by[i]` the columns that cover row i, and `conflicts[k]` the columns that may not be
    open beside k (never k itself). Give each as `Sets`, or as bits made by `pack`. `conflicts`
    may be left out.

    Read them as `Sets` through `by_column`, `by_row` and `rivals`, which never grow a sparse
    covering: `by_column.members(k)` gives the rows of a column, and `by_row.members(i)` the
    columns of a row. Read under their own names, they are packed bits.

    No design opens a column that is true in `barred`, or more columns than `most_open`. A column
    that must be open gets a row that no other covers.
    """

    _hook: ClassVar = "offer_covering"

    costs: Floats
    _covers: Words | Sets
    _covered_by: Words | Sets
    _conflicts: Words | Sets | None = None
    barred: Bits | None = None
    most_open: int | None = None

    @functools.cached_property
    def by_column(self) -> Sets:
        """The rows that each column covers."""
        return _as_sets(self._covers, len(self._covered_by))

    @functools.cached_property
    def by_row(self) -> Sets:
        """The columns that cover each row."""
        return _as_sets(self._covered_by, len(self._covers))

    @functools.cached_property
    def rivals(self) -> Sets:
        """The columns that conflict with each column. `rivals.entries` is 0 where none do."""
        count = len(self._covers)
        if self._conflicts is None:
            return Sets.from_lists(np.zeros(count + 1), np.zeros(0), count)
        return _as_sets(self._conflicts, count)

    @property
    def covers(self) -> Words:
        """`by_column` as packed bits."""
        return self.by_column.words()

    @property
    def covered_by(self) -> Words:
        """`by_row` as packed bits."""
        return self.by_row.words()

    @property
    def conflicts(self) -> Words:
        """`rivals` as packed bits."""
        return self.rivals.words()

    @staticmethod
    def pack(bits: Bits) -> Words:
        """Pack the last axis into 64-bit words, the first bit lowest."""
        return bit_sets.pack(bits)

    @staticmethod
    def unpack(words: Words, count: int) -> Bits:
        """The first `count` bits of each packed set."""
        return bit_sets.unpack(words, count)

    def restricted(self, rows: Indices, columns: Indices) -> "Covering":
        """The same covering on some of its rows and columns, numbered afresh in the order given.

        `most_open` stays as it is: lower it by any columns that are held open outside.
        """
        covers = self.by_column.take(columns, rows)
        return Covering(
            costs=self.costs[:, columns],
            covers=covers,
            covered_by=self.by_row.take(rows, columns) if covers.is_packed else covers.transposed(),
            conflicts=self.rivals.take(columns, columns) if self.rivals.entries else None,
            barred=None if self.barred is None else self.barred[columns],
            most_open=self.most_open,
        )

    def violation(self, designs: Bits) -> Floats:
        """For each design, its uncovered rows, pairs in conflict, and barred or surplus columns."""
        rows, columns = len(self._covered_by), len(self._covers)
        if (rows + columns) * columns <= _LARGEST_DENSE:
            covers, conflicts = self._dense
            opened = designs.astype(np.float64)
            violation: Floats = (opened @ covers == 0) @ np.ones(rows)
            violation += np.vecdot(opened @ conflicts, opened) / 2
        else:
            violation = np.array([self._faults(design) for design in designs], float)
        if self.barred is not None:
            violation += (designs & self.barred).sum(axis=1)
        if self.most_open is not None:
            violation += (designs.sum(axis=1) - self.most_open).clip(min=0)
        return violation

    def _faults(self, design: Bits) -> float:
        opened = design.nonzero()[0]
        uncovered = len(self._covered_by) - np.count_nonzero(self.by_column.union(opened))
        if not self.rivals.entries:
            return float(uncovered)
        return float(uncovered + self.rivals.take(opened).overlaps(design).sum() / 2)

    @functools.cached_property
    def _dense(self) -> tuple[Floats, Floats]:
        return (
            self.unpack(self.covers, len(self._covered_by)).astype(np.float64),
            self.unpack(self.conflicts, len(self._covers)).astype(np.float64),
        )

    def viable(self, columns: Bits) -> Bits:
        """Those of `columns` left after dropping, until none is left to drop, each one that
        is barred or conflicts with every column that covers some row.

        Rows much like a tighter one are skipped, so a few hopeless columns may remain.
        """
        alive = columns.copy() if self.barred is None else columns & ~self.barred
        while (choices := self.by_row.overlaps(alive)).all():
            if not self.rivals.entries or not self._drop_hopeless(alive, choices):
                return alive
        return np.zeros_like(alive)

    def _drop_hopeless(self, alive: Bits, choices: Indices) -> bool:
        """One pass over the rows, the tightest first. Returns whether `alive` lost a column."""
        before = np.count_nonzero(alive)
        # A column that conflicts with nothing vouches for all the rows that it covers.
        settled = self.by_column.union(np.flatnonzero(alive & (self.rivals.overlaps(alive) == 0)))
        open_rows = np.flatnonzero(~settled)
        for row in open_rows[choices[open_rows].argsort(kind="stable")].tolist():
            if not settled[row]:
                coverers = self.by_row.members(row)
                coverers = coverers[alive[coverers]]
                alive &= ~self.rivals.intersection(coverers)
                sample = coverers[:: len(coverers) // _ROW_SAMPLE + 1]
                settled |= self.by_column.intersection(sample)
        return bool(np.count_nonzero(alive) < before)


def _as_sets(given: Words | Sets, width: int) -> Sets:
    return given if isinstance(given, Sets) else Sets.from_words(given, width)


def given_sets(covering: Covering) -> tuple[object, object, object]:
    """What a plugin passed as `covers`, `covered_by` and `conflicts`, for the core's checks."""
    return covering._covers, covering._covered_by, covering._conflicts
