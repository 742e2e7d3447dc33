"""Rows of a covering's linear model, made only once a solution breaks them."""

from collections.abc import Iterable

import numpy as np

from metahub import Floats, Indices
from metahub.modelling import Covering
from metahub_exact.highs.rows import Rows

_SLACK = 1e-4
_CELLS_AT_ONCE = 1 << 22


def cover_rows(covering: Covering, rows: Iterable[int]) -> Rows:
    return Rows.counting([covering.by_row.members(row) for row in rows], floor=1)


def uncovered_rows(covering: Covering, values: Floats, most: int) -> list[int]:
    """The least covered rows, each unlike those before it."""
    support = np.flatnonzero(values > 1e-9)
    cover = np.zeros(len(covering.covered_by))
    for part in np.array_split(support, len(support) * len(cover) // _CELLS_AT_ONCE + 1):
        cover += values[part] @ Covering.unpack(covering.covers[part], len(cover))
    rows = np.flatnonzero(cover < 1 - _SLACK)
    sets = covering.covered_by[rows]
    sizes = np.bitwise_count(sets).sum(axis=1)
    order = np.lexsort((sizes, cover[rows].round(2)))
    rows, sets = rows[order], sets[order]
    chosen: list[int] = []
    while len(rows) and len(chosen) < most:
        chosen.append(int(rows[0]))
        shared = np.bitwise_count(sets & sets[0]).sum(axis=1)
        unlike = shared < 0.7 * shared[0]
        rows, sets = rows[unlike], sets[unlike]
    return chosen


def clique_rows(covering: Covering, values: Floats, most: int) -> Rows:
    """At most one of a set of columns that all conflict with each other."""
    count = len(values)
    cliques: list[Indices] = []
    support = np.flatnonzero(values > 1e-9)
    support = support[np.argsort(-values[support], kind="stable")]
    clashes = Covering.unpack(covering.conflicts[support], count)[:, support]
    used = np.zeros(len(support), bool)
    for first in np.flatnonzero(clashes.any(axis=1)):
        if used[first] or len(cliques) == most:
            continue
        clique, joinable = [first], clashes[first].copy()
        while joinable.any():
            clique.append(joinable.argmax())
            joinable &= clashes[clique[-1]]
        if values[support[clique]].sum() > 1 + _SLACK:
            used[clique] = True
            cliques.append(_enlarged(covering, support[clique]))
    return Rows.counting(cliques, limit=1)


def _enlarged(covering: Covering, clique: Indices) -> Indices:
    columns, count = list(clique), len(covering.covers)
    joinable = np.bitwise_and.reduce(covering.conflicts[clique], axis=0)
    while joinable.any():
        candidates = np.flatnonzero(Covering.unpack(joinable, count))
        columns.append(candidates[covering.costs[:, candidates].sum(axis=0).argmin()])
        joinable &= covering.conflicts[columns[-1]]
    return np.array(columns)


def support_rows(covering: Covering, values: Floats, most: int) -> Rows:
    """If column k is open, some column that may be open beside it covers row i."""
    count, row_count = len(values), len(covering.covered_by)
    support = np.flatnonzero(values > 1e-9)
    friends = ~Covering.unpack(covering.conflicts[support], count)[:, support]
    troubled = np.flatnonzero(~friends.all(axis=1))
    if not len(troubled):
        return Rows.stacked()
    covers = Covering.unpack(covering.covers[support], row_count).astype(np.float32)
    cover = (friends[troubled] * values[support]).astype(np.float32) @ covers
    shortfall = values[support[troubled]] - cover.min(axis=1)
    sets = []
    for place in np.argsort(-shortfall, kind="stable")[:most]:
        if shortfall[place] > 0.02:
            column = support[troubled[place]]
            tightest = np.flatnonzero(cover[place] <= cover[place].min() + 1e-6)
            allowed = covering.covered_by[tightest] & ~covering.conflicts[column]
            fewest = allowed[np.bitwise_count(allowed).sum(axis=1).argmin()]
            helpers = np.flatnonzero(Covering.unpack(fewest, count))
            sets.append(np.append(helpers, column))
    rows = Rows.counting(sets, floor=0)
    rows.entries[rows.counts.cumsum() - 1] = -1
    return rows


def conflict_rows(covering: Covering) -> Rows:
    """One row for each pair in conflict. HiGHS merges them into cliques itself."""
    starts, rivals = covering.rivals.lists()
    pairs: Indices = np.column_stack((np.arange(len(starts) - 1).repeat(np.diff(starts)), rivals))
    return Rows.counting(list(pairs[pairs[:, 0] < pairs[:, 1]]), limit=1)
