"""The loops of repair."""

from typing import Any, NamedTuple

import numpy as np

from metahub import Bits, Floats, Indices, Sets, kernel
from metahub_covering._kernels.sets import (
    NO_SETS,
    ONE,
    OPTIONS,
    Family,
    Words,
    count_bits,
    draw,
    family,
    has,
    helper,
    kernel_for,
    members,
)

_MOST_EVICTIONS = 10


class Repair(NamedTuple):
    """A covering, and a design in the making: the first few of `hubs`."""

    by_column: Family
    by_row: Family
    rivals: Family
    viable: Bits
    prices: Floats
    hubs: Indices
    covered: Words
    blocked: Words
    random: Words


def cover(
    families: tuple[Family, Family, Family],
    viable: Bits,
    rows: Indices,
    prices: Floats,
    wished: Indices,
    random: Words,
) -> Indices:
    """Keep those `wished` columns that conflict with no earlier one, and cover `rows` in order."""
    covered, blocked = (np.zeros(len(side) // 64 + 1, np.uint64) for side in (rows, prices))
    hubs = np.empty(len(prices), np.intp)
    repair = Repair(*families, viable, prices, hubs, covered, blocked, random)
    return hubs[: _repair(repair, wished, rows)]


@kernel(**OPTIONS)
def _include(sets: Family, index: int, union: Words) -> None:
    if len(sets.starts):
        for member in members(sets, index):
            union[member >> 6] |= ONE << np.uint64(member & 63)
    else:
        for place in range(sets.words.shape[1]):
            union[place] |= sets.words[index, place]


@helper
def _count_outside(sets: Family, index: Any, union: Words) -> int:
    count = 0
    if len(sets.starts):
        for member in members(sets, index):
            count += not has(union, member)
    else:
        for place in range(sets.words.shape[1]):
            count += count_bits(sets.words[index, place] & ~union[place])
    return count


@helper
def _reopen(repair: Repair, columns: Indices) -> int:
    """Start again from those of `columns` that conflict with no earlier one."""
    for union in (repair.covered, repair.blocked):
        for place in range(len(union)):
            union[place] = 0
    count = 0
    for column in columns:
        if repair.viable[column] and not has(repair.blocked, column):
            repair.hubs[count] = column
            count += 1
            _include(repair.by_column, column, repair.covered)
            _include(repair.rivals, column, repair.blocked)
    return count


@helper
def _best_column(repair: Repair, row: int) -> Any:
    """The column that gains most rows for its price, with noise. A conflict is the last resort."""
    choice: Any = -1
    best, stuck = -1.0, True
    for member in members(repair.by_row, row):
        column = np.int64(member)
        blocked = has(repair.blocked, column)
        if repair.viable[column] and (stuck or not blocked):
            worth = _count_outside(repair.by_column, column, repair.covered) / repair.prices[column]
            worth *= 1 + draw(repair.random, 100) / (100 if blocked else 1000)
            if worth > best or (stuck and not blocked):
                choice, best, stuck = column, worth, blocked
    return choice


_FAMILY, _INDICES, _WORDS = family(NO_SETS), np.zeros(0, np.intp), np.zeros(0, np.uint64)
_EXAMPLE = Repair(
    _FAMILY, _FAMILY, _FAMILY, np.zeros(0, bool), np.zeros(0), _INDICES, _WORDS, _WORDS, _WORDS
)


@kernel_for(_EXAMPLE, _INDICES, _INDICES)
def _repair(repair: Repair, wished: Indices, rows: Indices) -> int:
    hubs, count, evictions, place = repair.hubs, _reopen(repair, wished), 0, 0
    while place < len(rows):
        row, place = rows[place], place + 1
        if has(repair.covered, row):
            continue
        column = _best_column(repair, row)
        if column < 0 or (has(repair.blocked, column) and evictions == _MOST_EVICTIONS):
            break
        hubs[count] = column
        count += 1
        if has(repair.blocked, column):
            # In first place, it evicts its rivals.
            hubs[0], hubs[count - 1] = column, hubs[0]
            count, evictions, place = _reopen(repair, hubs[:count]), evictions + 1, 0
        else:
            _include(repair.by_column, column, repair.covered)
            _include(repair.rivals, column, repair.blocked)
    return count


def prune(by_column: Sets, hubs: Indices) -> Indices:
    """Drop each hub that the others make redundant, the first ones first."""
    needed = np.zeros(len(hubs), bool)
    _prune(family(by_column), hubs, np.zeros(by_column.width, np.intp), needed)
    return hubs[needed]


@kernel_for(_FAMILY, _INDICES, _INDICES, np.zeros(0, bool))
def _prune(by_column: Family, hubs: Indices, times: Indices, needed: Bits) -> None:
    for hub in hubs:
        for row in members(by_column, hub):
            times[row] += 1
    for index in range(len(hubs)):
        rows = members(by_column, hubs[index])
        for row in rows:
            if times[row] == 1:
                needed[index] = True
                break
        else:
            for row in rows:
                times[row] -= 1
