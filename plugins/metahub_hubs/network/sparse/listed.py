"""The distances of a long table that lists only near pairs."""

import functools
from collections.abc import Callable

import attrs
import numpy as np

from metahub import Floats, Indices, Sets
from metahub_hubs.data.entries import Entries, places_of
from metahub_hubs.network.sparse.base import Nearest, Sparse, no_sites


@attrs.frozen(eq=False, slots=False)
class Listed(Sparse):
    """`entries` has a row for each site, and just the pairs that have a route."""

    entries: Entries

    @classmethod
    def of(cls, entries: Entries) -> "Listed":
        routed = entries.values < np.inf
        return cls(Entries(entries.shape, entries.codes[routed], entries.values[routed]))

    @property
    def shape(self) -> tuple[int, int]:
        return self.entries.shape

    @functools.cached_property
    def _starts(self) -> Indices:
        return self.entries.codes.searchsorted(np.arange(self.shape[0] + 1) * self.shape[1])

    @functools.cached_property
    def _by_target(self) -> tuple[Indices, Indices, Floats]:
        """Where each target's list starts, and its sites and their lengths, nearest first."""
        sites, targets = self.entries.cells
        order = np.lexsort((self.entries.values, targets))
        starts = np.append(0, np.bincount(targets, minlength=self.shape[1]).cumsum())
        return starts, sites[order], self.entries.values[order]

    def _block(self, rows: Indices, columns: Indices) -> Floats:
        distinct, repeated = np.unique(columns, return_inverse=True)
        owners, own = _entries_of(self._starts, rows)
        across = places_of(distinct, self.shape[1])[self.entries.codes[own] % self.shape[1]]
        block, kept = np.full((len(rows), len(distinct)), np.inf), across >= 0
        block[owners[kept], across[kept]] = self.entries.values[own[kept]]
        return block if np.array_equal(distinct, columns) else block[:, repeated]

    def pairwise(self, rows: Indices, columns: Indices) -> Floats:
        return self.entries.at(rows, columns, np.inf)

    def among(self, sites: Indices) -> Nearest:
        (starts, members, lengths), places = self._by_target, places_of(sites, self.shape[0])
        own = np.flatnonzero((places >= 0)[members])
        starts = own.searchsorted(starts)

        def nearest(targets: Indices, count: int) -> tuple[Indices, Floats]:
            found, distances = no_sites(len(targets), count)
            entries = starts[targets, None] + np.arange(count)
            listed = entries < starts[targets + 1, None]
            entries = own[entries[listed]]
            found[listed], distances[listed] = places[members[entries]], lengths[entries]
            return found, distances

        return nearest

    def within(self, limit: float, checkpoint: Callable[[], None]) -> Sets:
        near = np.flatnonzero(self.entries.values <= limit)
        targets = self.entries.codes[near] % self.shape[1]
        return Sets.from_lists(near.searchsorted(self._starts), targets, self.shape[1])

    def longest(self) -> float:
        return float(self.entries.values.max(initial=0))

    def may_lack_routes(self) -> bool:
        return len(self.entries.codes) < self.shape[0] * self.shape[1]


def _entries_of(starts: Indices, lists: Indices) -> tuple[Indices, Indices]:
    """For each entry of some lists that lie end to end: which of them has it, and where it is."""
    sizes = starts[lists + 1] - starts[lists]
    shifts = np.repeat(starts[lists] - sizes.cumsum() + sizes, sizes)
    return np.arange(len(lists)).repeat(sizes), np.arange(len(shifts)) + shifts
