"""A first design and a first bound, from NumPy alone."""

import numpy as np

from metahub import Bits, Floats
from metahub.modelling import Covering


def completed(covering: Covering, design: Bits, prices: Floats) -> Bits | None:
    """A feasible design near `design`, made greedily, or None at a dead end."""
    by_column, by_row = covering.by_column, covering.by_row
    uncovered, chosen = np.ones(len(by_row), bool), []
    blocked = np.zeros(len(design), bool) if covering.barred is None else covering.barred.copy()

    def add(column: int) -> None:
        chosen.append(column)
        uncovered[by_column.members(column)] = False
        blocked[covering.rivals.members(column)] = True

    for column in np.flatnonzero(design)[::-1].tolist():
        if not blocked[column]:
            add(column)
    rows = np.flatnonzero(uncovered)
    for row in rows[by_row.sizes[rows].argsort(kind="stable")].tolist():
        if uncovered[row]:
            options = by_row.members(row)
            if not len(options := options[~blocked[options]]):
                return None
            add(options[(prices[options] / by_column.take(options).overlaps(uncovered)).argmin()])
    hubs = np.array(chosen, np.intp)
    times, result = by_column.totals(hubs), np.zeros(len(design), bool)
    for hub in hubs[np.argsort(-prices[hubs], kind="stable")].tolist():
        if (times[rows := by_column.members(hub)] > 1).all():
            times[rows] -= 1
        else:
            result[hub] = True
    return result if covering.most_open is None or result.sum() <= covering.most_open else None


def share_bound(covering: Covering, prices: Floats) -> float:
    """Each row costs at least the smallest share of a column's price that any column asks of it."""
    shares = prices / np.maximum(covering.by_column.sizes, 1)
    order, first = shares.argsort(kind="stable"), 0
    uncovered, bound = np.ones(len(covering.by_row), bool), 0.0
    while first < len(order) and uncovered.any():
        # Columns go in growing blocks, each at its least share.
        block = order[first : first + 1 + first // 4]
        covered = covering.by_column.union(block) & uncovered
        bound += shares[block[0]] * np.count_nonzero(covered)
        uncovered, first = uncovered & ~covered, first + len(block)
    return float(bound) * (1 - 1e-9)


def open_columns(covering: Covering) -> float:
    """A guess at the size of a cover, from the rows that a column on each row has on average."""
    by_column, by_row = covering.by_column, covering.by_row
    rows = range(0, len(by_row), len(by_row) // 64 + 1)
    reach = [by_column.sizes[by_row.members(row)].mean() for row in rows if by_row.sizes[row]]
    return float(len(by_row) * np.mean(1 / np.array(reach))) if reach else 0.0


def has_like_rows(covering: Covering) -> bool:
    """Whether most rows of a sample have half of their columns in common with one other row.

    That is so on a map, where a proof then needs few of the rows, and not in a random covering.
    """
    by_row, alike = covering.by_row, []
    for row in range(0, len(by_row), len(by_row) // 8 + 1):
        columns = by_row.members(row)
        columns = columns[:: len(columns) // 64 + 1]
        shared = covering.by_column.totals(columns)
        shared[row] = 0
        alike.append(2 * shared.max() >= len(columns))
    return 2 * sum(alike) >= len(alike)
