"""The regions of a cover: whether it has any, and how often each has been searched."""

import numpy as np

from metahub import Covering, Indices

_MOST_NEIGHBOURS, _SAMPLE = 40, 7
_TABLE_SIZE = 1 << 22


def has_regions(covering: Covering, hubs: Indices) -> bool:
    """Whether the open columns are many and each is near only a few, as on a map."""
    if len(hubs) <= _MOST_NEIGHBOURS:
        return False
    rows_of, neighbours = covering.by_column.take(hubs), []
    for place in range(0, len(hubs), len(hubs) // _SAMPLE):
        touching = np.flatnonzero(covering.by_row.union(rows_of.members(place)))
        neighbours.append(np.count_nonzero(rows_of.overlaps(covering.by_column.union(touching))))
    return bool(np.median(neighbours) < min(_MOST_NEIGHBOURS, len(hubs) / 2))


class Visits:
    """Counts how often the region of each open column has been searched.

    A count belongs to a column together with the open ones that share its rows. So a design that
    is put together from searched ones has only its seams left to search.
    """

    def __init__(self, covering: Covering, rng: np.random.Generator) -> None:
        self._by_column = covering.by_column
        self._keys = rng.integers(1 << 24, size=len(self._by_column)).astype(float)
        self._counts = np.zeros(_TABLE_SIZE, np.uint8)

    def of(self, hubs: Indices) -> Indices:
        return self._counts[self._places(hubs)].astype(np.intp)

    def record(self, hubs: Indices, counts: Indices) -> None:
        self._counts[self._places(hubs)] = counts.clip(max=255)

    def _places(self, hubs: Indices) -> Indices:
        rows, keys = self._by_column.take(hubs).matrix(), self._keys[hubs]
        places: Indices = (keys + rows @ (keys @ rows)).astype(np.intp) % _TABLE_SIZE
        return places
