"""Which customers have as many hubs within the radius as they need."""

import functools

import attrs
import numpy as np

from metahub import Bits, Designs, Floats, Indices
from metahub_hubs.network.distances import blocks
from metahub_hubs.reach.routes import NearestHub, Search

_MOST_PAIRS_IN_A_TABLE = 50_000


@attrs.frozen(kw_only=True, eq=False, slots=False)
class SeveralHubs(NearestHub):
    """A customer's length is that to the last of the `cover` hubs that it needs."""

    @functools.cached_property
    def _table(self) -> Floats | None:
        """On a small network one product is quicker than a loop over the designs."""
        small = len(self.sets) * self.sets.width <= _MOST_PAIRS_IN_A_TABLE
        return self.matrix.toarray() if small else None

    def counts(self, designs: Designs) -> Indices:
        """How many hubs each customer has within the radius, in one design or in each."""
        if self._table is not None:
            return np.asarray(designs @ self._table, np.intp)
        each = [self.sets.totals(np.flatnonzero(one)) for one in np.atleast_2d(designs)]
        return np.array(each, np.intp).reshape(*designs.shape[:-1], self.sets.width)

    def lacking(self, designs: Designs) -> Indices:
        return np.asarray(np.maximum(self.network.cover - self.counts(designs), 0))

    def within(self, design: Designs) -> Bits:
        return np.asarray(self.lacking(design) == 0)

    def lengths(self, design: Designs) -> Floats:
        hubs, needs = np.flatnonzero(design), self.network.cover
        lengths = np.full(len(needs), np.inf)
        for block in blocks(np.flatnonzero(needs <= len(hubs)), len(hubs) + 1):
            ranked = np.sort(self.view.lengths(hubs, block), axis=0)
            lengths[block] = ranked[needs[block] - 1, np.arange(len(block))]
        return lengths

    def gains(self, opened: Bits, lost: Indices, weights: Floats, search: Search) -> Floats:
        last = self.lacking(opened)[lost] == 1
        return super().gains(opened, lost[last], weights[last], search)
