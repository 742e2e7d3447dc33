"""Blocks of sparse rows, in NumPy alone, since SciPy takes longer to import than a small proof."""

import functools
import math
from collections.abc import Sequence
from typing import Any, Self

import attrs
import numpy as np

from metahub import Bits, Floats, Indices


@attrs.frozen(eq=False, slots=False)
class Rows:
    """`floors <= A @ x <= limits`. The entries lie row by row, `counts` in each."""

    counts: Indices
    columns: Indices
    entries: Floats
    floors: Floats
    limits: Floats

    @classmethod
    def of(cls, matrix: Any, limits: Floats, floors: Floats | None = None) -> Self:
        """From an array or a SciPy sparse matrix."""
        if isinstance(matrix, np.ndarray):
            owners, columns = np.nonzero(matrix)
            entries = matrix[owners, columns]
        else:
            matrix = matrix.tocsr(copy=True)
            matrix.sum_duplicates()
            matrix.eliminate_zeros()
            owners, columns, entries = (found := matrix.tocoo()).row, found.col, found.data
        counts = np.bincount(owners, minlength=len(limits))
        floors = np.full(len(limits), -math.inf) if floors is None else floors
        return cls(counts, columns.astype(np.intp), entries.astype(float), floors, limits)

    @classmethod
    def counting(
        cls, sets: Sequence[Indices], floor: Any = -math.inf, limit: Any = math.inf
    ) -> Self:
        """A row for each set, which limits the sum of its columns."""
        columns = np.concatenate([np.zeros(0, np.intp), *sets], dtype=np.intp)
        sides = (np.full(len(sets), side, float) for side in (floor, limit))
        return cls(
            np.array([len(one) for one in sets], np.intp), columns, np.ones(len(columns)), *sides
        )

    @classmethod
    def stacked(cls, *blocks: "Rows") -> "Rows":
        if len(filled := [block for block in blocks if len(block)]) < 2:
            return filled[0] if filled else cls.counting([])
        parts = zip(*(attrs.astuple(block, recurse=False) for block in filled), strict=True)
        return cls(*map(np.concatenate, parts))

    def __len__(self) -> int:
        return len(self.limits)

    @functools.cached_property
    def owners(self) -> Indices:
        """The row of each entry."""
        return np.repeat(np.arange(len(self)), self.counts)

    @property
    def starts(self) -> Indices:
        return np.asarray(self.counts.cumsum() - self.counts)

    def take(self, chosen: Bits) -> "Rows":
        if chosen.all():
            return self
        kept, sides = chosen.repeat(self.counts), (self.floors[chosen], self.limits[chosen])
        return Rows(self.counts[chosen], self.columns[kept], self.entries[kept], *sides)

    def with_entries(self, kept: Bits) -> "Rows":
        if kept.all():
            return self
        counts = np.bincount(self.owners[kept], minlength=len(self))
        return Rows(counts, self.columns[kept], self.entries[kept], self.floors, self.limits)

    def by_row(self, figures: Floats, combine: np.ufunc = np.add) -> Floats:
        """Combine a figure for each entry into one for each row, which is 0 if it is empty."""
        combined, filled = np.zeros(len(self)), self.counts > 0
        combined[filled] = combine.reduceat(figures, self.starts[filled])
        return combined

    def sums(self, values: Floats) -> Floats:
        return self.by_row(self.entries * values[self.columns])

    def sizes(self, values: Floats) -> Floats:
        """How large the terms of each row are together."""
        return self.by_row(np.abs(self.entries * values[self.columns]))

    def least_terms(self, lower: Floats, upper: Floats) -> Floats:
        """The least that each entry can add to its row."""
        return self.entries * np.where(self.entries > 0, lower[self.columns], upper[self.columns])

    def broken(self, values: Floats, share: float) -> Bits:
        """The rows that are missed by more than a share of their size."""
        sums = self.sums(values)
        misses: Floats = np.maximum(sums - self.limits, self.floors - sums)
        return misses > share * self.sizes(values)
