"""Sparse metrics made of others: the longer of two directions, and the mean of scenarios."""

import abc
import functools
import operator
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from metahub import Floats, Indices, Sets, Task
from metahub_hubs.network.sparse.base import Nearest, Sparse, no_sites

_ENTRIES_AT_ONCE = 1 << 19


@attrs.frozen(eq=False)
class _Combined(Sparse):
    parts: Sequence[Sparse]

    @abc.abstractmethod
    def _of(self, lengths: Sequence[Floats]) -> Floats:
        """From the lengths in each part. It never falls where one of them rises."""

    @property
    def shape(self) -> tuple[int, int]:
        return self.parts[0].shape

    def prepare(self, task: Task) -> None:
        self.parts[0].prepare(task)

    def _block(self, rows: Indices, columns: Indices) -> Floats:
        return self._of([part.lengths(rows, columns) for part in self.parts])

    def pairwise(self, rows: Indices, columns: Indices) -> Floats:
        return self._of([part.pairwise(rows, columns) for part in self.parts])

    def longest(self) -> float:
        return max(part.longest() for part in self.parts)

    def may_lack_routes(self) -> bool:
        return any(part.may_lack_routes() for part in self.parts)

    def among(self, sites: Indices) -> Nearest:
        """Fagin's method: read on in the parts' lists until no other site can be nearer."""
        parts = [part.among(sites) for part in self.parts]

        def nearest(targets: Indices, count: int) -> tuple[Indices, Floats]:
            places, lengths = no_sites(len(targets), count)
            unsure, depth = np.arange(len(targets)), count + count // 3 + 2
            while len(unsure):
                sure, pieces = [], len(unsure) * depth * len(parts) // _ENTRIES_AT_ONCE + 1
                for rows in np.array_split(unsure, pieces):
                    lists = [part(targets[rows], depth) for part in parts]
                    places[rows], lengths[rows], others = self._shared(lists, count, len(sites))
                    sure.append(lengths[rows, -1] <= others)
                unsure, depth = unsure[~np.concatenate(sure)], 2 * depth
            return places, lengths

        return nearest

    def _shared(
        self, lists: Sequence[tuple[Indices, Floats]], count: int, sites: int
    ) -> tuple[Indices, Floats, Floats]:
        """The nearest sites that are on all of a target's lists, and how near any other can be."""
        first, lengths = lists[0]
        rows = np.arange(len(first))[:, None]
        # A last column stands for all the sites that the first list lacks.
        least, known = [np.column_stack((lengths, lengths[:, -1]))], np.ones(first.shape, bool)
        for places, own in lists[1:]:
            order = places.argsort(axis=1, stable=True) + rows * places.shape[1]
            codes = (places + rows * (sites + 1)).ravel()[order.ravel()]
            wanted = first + rows * (sites + 1)
            entries = codes.searchsorted(wanted).clip(max=codes.size - 1)
            listed, entries = codes[entries] == wanted, order.ravel()[entries]
            others = own.copy()
            np.put(others, entries[listed], np.inf)
            matched = np.where(listed, own.ravel()[entries], own[:, -1:])
            least.append(np.column_stack((matched, np.minimum(others.min(axis=1), own[:, -1]))))
            known &= listed
        bounds = self._of(least)
        exact = np.where(known, bounds[:, :-1], np.inf)
        doubtful = np.minimum(np.where(known, np.inf, bounds[:, :-1]).min(axis=1), bounds[:, -1])
        order = exact.argsort(axis=1, stable=True)[:, :count]
        return np.where(exact < np.inf, first, -1)[rows, order], exact[rows, order], doubtful


@attrs.frozen(eq=False)
class Longer(_Combined):
    """The two `ways` are out from the site, and in. The parts are the same, but may lack pairs
    that have a route one way only, through which a list would be read to its end in vain."""

    ways: Sequence[Sparse] = attrs.field(default=attrs.Factory(lambda own: own.parts, True))

    def _of(self, lengths: Sequence[Floats]) -> Floats:
        return np.asarray(np.maximum(*lengths))

    def one_way(self, inward: bool) -> Sparse:
        return self.ways[inward]

    def within(self, limit: float, checkpoint: Callable[[], None]) -> Sets:
        outward, inward = (part.within(limit, checkpoint).matrix() for part in self.parts)
        both = outward.multiply(inward)
        return Sets.from_lists(both.indptr, both.indices, self.shape[1])


@attrs.frozen(eq=False)
class Mean(_Combined):
    chances: Sequence[float]

    def _of(self, lengths: Sequence[Floats]) -> Floats:
        return np.asarray(sum(by * one for by, one in zip(self.chances, lengths, strict=True)))

    def within(self, limit: float, checkpoint: Callable[[], None]) -> Sets:
        """A mean is within the limit only if one of its parts is."""
        each = (part.within(limit * (1 + 1e-9), checkpoint).matrix() for part in self.parts)
        sites, targets = (
            one.astype(np.intp) for one in functools.reduce(operator.add, each).nonzero()
        )
        near = self.pairwise(sites, targets) <= limit
        return Sets.from_pairs(sites[near], targets[near], *self.shape)


def expected_of(metrics: Sequence[Sparse], chances: Floats) -> Sparse:
    """Each direction has its own mean. A scenario that never happens has no part in it."""
    happening = np.flatnonzero(chances).tolist()

    def means(both_ways: Sequence[Sequence[Sparse]]) -> list[Sparse]:
        each_way = zip(*(both_ways[at] for at in happening), strict=True)
        return [Mean(way, chances[happening].tolist()) for way in each_way]

    ways = means([(one.one_way(False), one.one_way(True)) for one in metrics])
    if not any(isinstance(one, Longer) for one in metrics):
        return ways[0]
    parts = [one.parts if isinstance(one, Longer) else (one, one) for one in metrics]
    return Longer(means(parts), ways)
