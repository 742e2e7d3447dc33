"""The loops that cut a small covering out of a large one."""

from typing import Any, NamedTuple

import numpy as np

from metahub import Bits, Covering, Indices, Sets
from metahub_covering._kernels.sets import (
    NO_SETS,
    ONE,
    Family,
    Lists,
    Words,
    draw,
    family,
    helper,
    kernel_for,
    listed,
    lists,
    members,
)

_INDICES, _BITS, _WORDS = np.zeros(0, np.intp), np.zeros(0, bool), np.zeros(0, np.uint64)


class _Growth(NamedTuple):
    """A covering, and the scratch arrays of a breadth-first search through it."""

    by_column: Family
    by_row: Family
    new_columns: Bits
    new_rows: Bits
    queue: Indices
    rows_met: Indices


class RegionGrower:
    """Finds neighbouring open columns through some of the `rows`, and looks at no far ones."""

    def __init__(self, covering: Covering, rows: Bits) -> None:
        width = len(covering.by_column)
        self._growth = _Growth(
            by_column=family(covering.by_column),
            by_row=family(covering.by_row),
            new_columns=np.ones(width, bool),
            new_rows=rows.copy(),
            queue=np.empty(width, np.intp),
            rows_met=np.empty(len(rows), np.intp),
        )

    def grow(self, design: Bits, bridges: Bits, centre: int, size: int, random: Words) -> Indices:
        """`size` open columns in breadth-first order from `centre`. The design must have as many.

        It passes through open columns and `bridges`, and goes on anywhere from a dead end.
        """
        growth, region = self._growth, np.empty(size, np.intp)
        columns, rows = _grow(growth, design, bridges, centre, random, region)
        growth.new_columns[growth.queue[:columns]] = growth.new_rows[growth.rows_met[:rows]] = True
        return region


_GROWTH = _Growth(family(NO_SETS), family(NO_SETS), _BITS, _BITS, _INDICES, _INDICES)


@kernel_for(_GROWTH, _BITS, _BITS, 0, _WORDS, _INDICES)
def _grow(
    growth: _Growth, design: Bits, bridges: Bits, centre: int, random: Words, region: Indices
) -> tuple[int, int]:
    """Returns how many columns and rows it has met."""
    new_columns, new_rows, queue = growth.new_columns, growth.new_rows, growth.queue
    queue[0], new_columns[centre] = centre, False
    head, tail, count, rows = 0, 1, 0, 0
    while count < len(region):
        if head == tail:
            seed = draw(random, len(design))
            while not (design[seed] and new_columns[seed]):
                seed = (seed + 1) % len(design)
            queue[tail], new_columns[seed], tail = seed, False, tail + 1
        column, head = queue[head], head + 1
        if design[column]:
            region[count], count = column, count + 1
        for row in members(growth.by_column, column):
            if new_rows[row]:
                growth.rows_met[rows], new_rows[row], rows = row, False, rows + 1
                for other in members(growth.by_row, row):
                    if (design[other] | bridges[other]) & new_columns[other]:
                        queue[tail], new_columns[other], tail = other, False, tail + 1
    return tail, rows


def essential_rows(by_column: Sets, by_row: Sets) -> Indices:
    """Rows whose cover implies the cover of all others. Each row must have a column."""
    implied, order = np.zeros(len(by_row), bool), by_row.sizes.argsort(kind="stable")
    _mark_implied(lists(by_column), lists(by_row), order, np.zeros(len(by_row), np.uint64), implied)
    return np.flatnonzero(~implied)


@helper
def _is_subset(small: Any, large: Any) -> bool:
    found = 0
    for member in large:
        found += member == small[found]
        if found == len(small):
            return True
    return False


@kernel_for(lists(NO_SETS), lists(NO_SETS), _INDICES, _WORDS, _BITS)
def _mark_implied(
    by_column: Lists, by_row: Lists, order: Indices, digests: Words, implied: Bits
) -> None:
    # A row's digest has a bit for each of its columns, which rules out most pairs at once.
    for row in order:
        for column in listed(by_row, row):
            digests[row] |= ONE << np.uint64(column & 63)
    for row in order:
        if not implied[row]:
            own = listed(by_row, row)
            for other in listed(by_column, own[0]):
                if other != row and not implied[other] and not digests[row] & ~digests[other]:
                    implied[other] = _is_subset(own, listed(by_row, other))
