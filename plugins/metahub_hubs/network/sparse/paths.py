"""The shortest paths along roads, which are searched for as they are needed."""

import functools
import sys
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

import metahub
from metahub import Floats, Indices, Sets, Task
from metahub_hubs.data.entries import places_of
from metahub_hubs.data.roads import shortest_paths
from metahub_hubs.network.sparse.base import Nearest, Sparse, no_sites
from metahub_hubs.network.sparse.combined import Longer

KERNELS = "metahub_hubs.network.sparse._kernels"
_PAIRS_AT_ONCE = 1 << 20
# The most entries, of 12 bytes each, in the lists of all junctions.
_MOST_SPREAD = 24_000_000
# The junctions that searches from single targets may take for each of those entries. An entry
# costs about twice that, but later targets will use it too.
_WORK_AN_ENTRY = 3


@attrs.frozen(eq=False, slots=False)
class Paths(Sparse):
    """From the junctions `sources` to the `targets`, along the arcs of a SciPy `csr_array`.

    `backward` has the same arcs, turned around.
    """

    forward: Any
    backward: Any
    sources: Indices
    targets: Indices

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.sources), len(self.targets)

    @property
    def junctions(self) -> int:
        return int(self.forward.shape[0])

    def prepare(self, task: Task) -> None:
        metahub.load_kernels(KERNELS, task)

    def _block(self, rows: Indices, columns: Indices) -> Floats:
        sources, targets = self.sources[rows], self.targets[columns]
        if not len(rows) * len(columns):
            return np.empty((len(rows), len(columns)))
        if len(rows) <= len(columns):
            return shortest_paths(self.forward, sources, targets)
        return np.ascontiguousarray(shortest_paths(self.backward, targets, sources).T)

    def pairwise(self, rows: Indices, columns: Indices) -> Floats:
        codes = rows * self.junctions + self.targets[columns]
        distinct, repeated = np.unique(codes, return_inverse=True)
        owners, ends = np.divmod(distinct, self.junctions)
        sites, firsts = np.unique(owners, return_index=True)
        lengths: Floats = metahub.load_kernels(KERNELS).between(
            _arcs(self.forward), self.sources[sites], np.append(firsts, len(ends)), ends
        )
        return lengths[repeated].reshape(codes.shape)

    def among(self, sites: Indices) -> Nearest:
        return _NearestSites(self, self.sources[sites])

    def within(self, limit: float, checkpoint: Callable[[], None]) -> Sets:
        kernels, (sites, targets) = metahub.load_kernels(KERNELS), self.shape
        places, sizes = places_of(self.targets, self.junctions), np.zeros(sites, np.intp)
        found, members, first = np.empty(_PAIRS_AT_ONCE + targets, np.intp), [], 0
        while first < sites:
            origins, own = self.sources[first:], sizes[first:]
            done = kernels.within(_arcs(self.forward), origins, places, limit, found, own)
            owners = np.arange(done).repeat(own[:done])
            members.append(Sets.from_pairs(owners, found[: len(owners)], done, targets).lists()[1])
            first += done
            checkpoint()
        return Sets.from_lists(np.append(0, sizes.cumsum()), np.concatenate(members), targets)

    def longest(self) -> float:
        """A path leaves each junction at most once."""
        return float(self.forward.max(axis=1).sum()) * (1 + 1e-9)

    def may_lack_routes(self) -> bool:
        return bool(np.ptp(self._components()[np.append(self.sources, self.targets)]))

    def _components(self) -> Indices:
        """Two junctions have the same number if there is a route both ways."""
        from scipy.sparse.csgraph import connected_components

        return np.asarray(connected_components(self.forward, connection="strong")[1])

    def both_ways(self) -> Sparse:
        """The longer of the way out and the way in."""
        if self.forward is self.backward:
            return self
        arcs, components = self.forward.tocoo(), self._components()
        kept = components[arcs.row] == components[arcs.col]
        graph = type(self.forward)((arcs.data[kept], (arcs.row[kept], arcs.col[kept])), arcs.shape)
        returning = attrs.evolve(self, forward=graph, backward=graph.T.tocsr())
        return Longer([returning, returning._turned()], [self, self._turned()])

    def _turned(self) -> "Paths":
        return attrs.evolve(self, forward=self.backward, backward=self.forward)


@attrs.define(eq=False, slots=False)
class _NearestSites:
    """Searches from each target, or from all the sites at once where that is less work.

    The second gives lists for all junctions, which are kept for the next targets.
    """

    paths: Paths
    origins: Indices
    _kept: tuple[Any, Floats] = attrs.field(factory=functools.partial(no_sites, 0, 0))
    _spent: int = 0

    def __call__(self, targets: Indices, count: int) -> tuple[Indices, Floats]:
        ends = self.paths.targets[targets]
        if min(count, len(self.origins)) > self._kept[1].shape[1]:
            if (found := self._from_each(ends, count)) is not None:
                return found
            self._spread(count)
        places, lengths = no_sites(len(ends), count)
        if width := min(count, self._kept[1].shape[1]):
            places[:, :width], lengths[:, :width] = (one[ends, :width] for one in self._kept)
        return places, lengths

    def _from_each(self, ends: Indices, count: int) -> tuple[Indices, Floats] | None:
        """None once these searches have taken, or are likely to take, more than the other."""
        size = self.paths.junctions
        work = _WORK_AN_ENTRY * size * count - self._spent
        work = work if size * count <= max(_MOST_SPREAD, size) else sys.maxsize
        if len(ends) * count * size / len(self.origins) > work:
            return None
        found, places = no_sites(len(ends), count), places_of(self.origins, size)
        search = metahub.load_kernels(KERNELS).nearest
        left = search(_arcs(self.paths.backward), ends, places, work, *found)
        self._spent += work - left
        return found if left >= 0 else None

    def _spread(self, count: int) -> None:
        shape = self.paths.junctions, min(count, len(self.origins))
        self._kept, self._spent = (np.full(shape, -1, np.int32), np.full(shape, np.inf)), 0
        metahub.load_kernels(KERNELS).spread(_arcs(self.paths.forward), self.origins, *self._kept)


def _arcs(graph: Any) -> tuple[Any, Any, Floats]:
    return graph.indptr, graph.indices, graph.data
