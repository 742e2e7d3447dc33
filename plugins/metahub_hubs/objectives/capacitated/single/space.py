"""The space of designs that give each customer one site."""

import attrs
import numpy as np

from metahub import Bits, Designs, Indices
from metahub_hubs.network.network import Network
from metahub_hubs.reach.allocation import Allocation


class Assignment(Allocation):
    """A gene for each customer names its site, and one for each site is 1 where that is open.

    Unlike a hub, a facility need not serve the customer at its own place.
    """

    def __init__(self, network: Network, fewest: int, most: int, density: float) -> None:
        apart = attrs.evolve(network, customer_at=np.full(len(network.sites), -1))
        super().__init__(apart, fewest, most, density)

    def chosen(self, designs: Designs) -> Bits:
        opened: Bits = designs[..., self.customers :] == 1
        return opened

    def around(self, opened: Bits, wishes: Indices | None = None) -> Designs:
        """It looks only at the customers whose wish is not open, which is quick on long designs."""
        hubs, size = np.flatnonzero(opened), self.customers
        if wishes is None:
            sites = hubs[self._distances[hubs].argmin(axis=0)]
        else:
            sites = wishes[:size].copy()
            lost = np.flatnonzero(~opened[sites])
            sites[lost] = hubs[self._distances[np.ix_(hubs, lost)].argmin(axis=0)]
        return np.concatenate((sites, opened), dtype=np.int64)

    def reopened(self, design: Designs, opened: Bits) -> Designs:
        """Customers keep their site, unless it closes or a new one is nearer."""
        moved, new = self.around(opened, design), np.flatnonzero(opened & ~self.chosen(design))
        if len(new):
            sites, lengths = moved[: self.customers], self._distances[new]
            nearer = lengths.min(axis=0) < self._distances[sites, np.arange(len(sites))]
            sites[nearer] = new[lengths[:, nearer].argmin(axis=0)]
        return moved
