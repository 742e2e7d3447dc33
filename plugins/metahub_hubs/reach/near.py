"""Each customer's nearest sites, in lists that grow as they are needed."""

import attrs
import numpy as np

from metahub import Bits, Floats, Indices
from metahub_hubs.network.distances import Metric
from metahub_hubs.network.sparse.base import Nearest
from metahub_hubs.reach.lists import Lists

# At 12 bytes each, and twice that while the lists grow.
MOST_ENTRIES = 48_000_000
# What is made between two looks at the clock.
NEW_ENTRIES = 4_000_000
_GROWTH, _ENTRIES_AT_ONCE = 1.7, 1 << 19


@attrs.frozen(eq=False)
class NearSites:
    """Memory follows the customers, and not the pairs.

    A member of a list is a place in `sites`. No site off a customer's list is nearer than its
    `unlisted` distance, which is inf where the list has every site with a route.
    """

    nearest: Nearest
    sites: Indices
    lists: Lists
    unlisted: Floats

    @classmethod
    def of(cls, metric: Metric, sites: Indices, count: int) -> "NearSites":
        size = metric.shape[1]
        none = Lists(np.zeros(size + 1, np.intp), np.zeros(0, np.int32), np.zeros(0))
        counts = np.full(size, min(count, len(sites)))
        empty = cls(metric.among(sites), sites, none, np.zeros(size))
        return empty._with(np.arange(size), counts)

    def grown(self, wanted: Bits, room: float) -> "NearSites":
        """With longer lists for these customers, or for as many as fit in `room` entries."""
        customers = np.flatnonzero(wanted & (self.unlisted < np.inf))
        sizes = np.diff(self.lists.starts)[customers]
        counts = np.ceil(_GROWTH * sizes + 2).astype(np.intp).clip(max=len(self.sites))
        order = sizes.argsort(stable=True)
        fit = (counts - sizes)[order].cumsum() <= min(room - len(self.lists.members), NEW_ENTRIES)
        taken = np.sort(order[fit])
        return self._with(customers[taken], counts[taken]) if len(taken) else self

    def _with(self, customers: Indices, counts: Indices) -> "NearSites":
        old, unlisted = self.lists, self.unlisted.copy()
        sizes, kept = np.diff(old.starts), np.ones(len(unlisted), bool)
        kept[customers] = False
        staying = kept.repeat(sizes)
        sizes[customers] = counts
        starts = np.append(0, sizes.cumsum())
        members, distances = np.empty(starts[-1], np.int32), np.empty(starts[-1])
        places = kept.repeat(sizes)
        members[places], distances[places] = old.members[staying], old.distances[staying]
        for count in np.unique(counts).tolist():
            alike, step = customers[counts == count], _ENTRIES_AT_ONCE // (count + 1) + 1
            for block in (alike[first : first + step] for first in range(0, len(alike), step)):
                found, lengths = self.nearest(block, min(count + 1, len(self.sites)))
                entries = starts[block, None] + np.arange(count)
                members[entries], distances[entries] = found[:, :count], lengths[:, :count]
                unlisted[block] = lengths[:, count] if count < len(self.sites) else np.inf
        lists = Lists(starts, members, distances)
        return attrs.evolve(self, lists=lists.routed(), unlisted=unlisted)
