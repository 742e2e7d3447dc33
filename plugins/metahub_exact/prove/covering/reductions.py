"""Make a covering smaller without losing a design that matters."""

import attrs
import numpy as np

from metahub import Bits, Floats, Indices
from metahub.modelling import Covering

_BITS_AT_ONCE = 1 << 22


def packed(covering: Covering) -> Covering:
    """The same covering with its sets as bits, on which the reductions and the cuts work."""
    return attrs.evolve(
        covering,
        covers=covering.covers,
        covered_by=covering.covered_by,
        conflicts=covering.conflicts,
    )


def essential_rows(covering: Covering, usable: Bits) -> Indices:
    """Rows whose cover by `usable` columns implies that of all others. Of equals, one stays."""
    covers, by_row, kept = covering.covers, covering.by_row, []
    implied = np.zeros(covers.shape[1], np.uint64)
    marks = implied.data
    for row in by_row.overlaps(usable).argsort(kind="stable").tolist():
        if not marks[row >> 6] >> (row & 63) & 1:
            kept.append(row)
            columns = by_row.members(row)
            implied |= np.bitwise_and.reduce(covers[columns[usable[columns]]], axis=0)
    return np.sort(np.array(kept, np.intp))


def within_budget(covering: Covering, prices: Floats, budget: float) -> tuple[Covering, Bits]:
    """For designs whose `prices` (none negative) sum to `budget` at most: the covering in which
    two columns that overspend together conflict, and the columns that do not overspend alone."""
    conflicts, count = covering.conflicts.copy(), len(prices)
    pricey = np.flatnonzero(prices + prices.max(initial=0) > budget)
    for part in np.array_split(pricey, len(pricey) * count // _BITS_AT_ONCE + 1):
        clash = prices > (budget - prices[part])[:, None]
        clash[np.arange(len(part)), part] = False
        conflicts[part] |= Covering.pack(clash)
    # Rounding could mark a pair in one direction only, which loses nothing: one is enough.
    return attrs.evolve(covering, conflicts=conflicts), prices <= budget
