"""The textbook model: a column for each share that a site may serve of a customer."""

from collections.abc import Sequence

import attrs
import numpy as np
from scipy import sparse

from metahub import Floats, Indices
from metahub.modelling import Rows
from metahub_hubs.objectives.capacitated.terms import Supply

# A customer's nearest sites are tied to their shares from the start, and the rest when it helps.
_MOST_LINKS_AT_ONCE, _FEWEST_LINKS_EACH = 10_000, 5


@attrs.frozen(eq=False)
class Links:
    """A site serves no more of a customer than it is open. These rows tighten the relaxation."""

    shares: Indices
    sites: Indices

    def rows(self, chosen: Indices) -> Rows:
        return Rows.of((self.shares[chosen], 1), (self.sites[chosen], -1), limits=0)

    def __call__(self, values: Floats) -> list[Rows]:
        return [self.rows(np.flatnonzero(values[self.shares] > values[self.sites] + 1e-7))]


def _shares(supply: Supply) -> tuple[Indices, ...]:
    """The customer and the site of each share that may be worth serving."""
    room = (supply.capacity > 0)[:, None] | (supply.load == 0)
    return np.nonzero(((supply.costs < supply.shortage) & room).T)


def sites_of_columns(supplies: Sequence[Supply]) -> Indices:
    """For each helper of the `ShareModel`, the site whose share it is, or -1."""
    rests = [np.full(np.count_nonzero(~one.required), -1) for one in supplies]
    return np.concatenate(
        [np.append(_shares(x)[1], rest) for x, rest in zip(supplies, rests, strict=True)]
    )


class ShareModel:
    """The columns are the sites, and then each layer's shares and what is left of its customers.

    Attributes:
        costs: (layers, columns), with nothing for the sites.
    """

    def __init__(self, supplies: Sequence[Supply]) -> None:
        self.blocks: list[Rows] = []
        self._width = size = len(supplies[0].capacity)
        self._links: list[tuple[Indices, Indices, Indices]] = []
        costs = [self._add(one) for one in supplies]
        spread = sparse.block_diag([one[None] for one in costs])
        self.costs = sparse.hstack((sparse.csr_array((len(costs), size)), spread), format="csr")
        self.helpers = np.tile([0.0, 1.0], (self._width - size, 1))
        shares, sites, ranks = map(np.concatenate, zip(*self._links, strict=True))
        self.links = Links(shares, sites)
        early = (ranks < _FEWEST_LINKS_EACH) | (len(ranks) <= _MOST_LINKS_AT_ONCE)
        self.blocks.append(self.links.rows(np.flatnonzero(early)))

    def _add(self, supply: Supply) -> Floats:
        load, size = supply.load, len(supply.capacity)
        customers, sites = _shares(supply)
        costs, optional = supply.costs[sites, customers], np.flatnonzero(~supply.required)
        columns = self._width + np.arange(len(costs) + len(optional))
        shares, self._width = columns[: len(costs)], self._width + len(columns)
        owners = np.append(customers, optional)
        self.blocks.append(Rows(self._matrix(1.0, owners, columns, len(load)), 1, 1))
        # No site can use more capacity than the load within its reach.
        room = np.minimum(supply.capacity, np.bincount(sites, load[customers], size))
        used = load[customers] / np.where(room > 0, room, 1.0)[sites]
        opening = self._matrix(1.0, np.arange(size), np.arange(size), size)
        self.blocks.append(Rows(self._matrix(used, sites, shares, size) - opening, 0))
        if (needed := load[supply.required].sum()) > 0:
            self.blocks.append(Rows(room[None] / needed, floors=1 - 1e-12))
        ranks = np.empty(len(costs), np.intp)
        ranks[np.lexsort((costs, customers))] = np.arange(len(costs))
        # With no load, nothing but its link keeps a customer from a closed site.
        ranks = (ranks - customers.searchsorted(customers)) * (used > 1e-6)
        self._links.append((shares, sites, ranks))
        return np.append(costs, supply.shortage[optional])

    def _matrix(
        self, entries: Floats | float, rows: Indices, columns: Indices, height: int
    ) -> sparse.csr_array:
        entries = np.broadcast_to(entries, len(rows))
        return sparse.csr_array((entries, (rows, columns)), (height, self._width))
