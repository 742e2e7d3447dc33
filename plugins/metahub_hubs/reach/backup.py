"""Which customers have as many hubs within the radius as they need."""

import attrs
import numpy as np

from metahub import Bits, Designs, Floats, Indices
from metahub_hubs.network.distances import blocks
from metahub_hubs.reach.routes import NearestHub, Search


@attrs.frozen(kw_only=True, eq=False, slots=False)
class SeveralHubs(NearestHub):
    """A customer's length is that to the last of the `cover` hubs that it needs."""

    def counts(self, design: Designs) -> Indices:
        """How many hubs each customer has within the radius."""
        return self.sets.totals(np.flatnonzero(design)).astype(np.intp)

    def lacking(self, design: Designs) -> Indices:
        return (self.network.cover - self.counts(design)).clip(min=0)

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
