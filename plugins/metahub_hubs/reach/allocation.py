"""The space of single allocations."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from metahub import Bits, Designs, Floats, Indices, Space
from metahub.modelling import Rows
from metahub_hubs.network.network import Network

# Beyond this many columns of allocation, HiGHS gives no bound in any useful time.
MOST_ALLOCATIONS = 250**2
_REASSIGN, _SHIFT, _SWAP, _ADD, _DROP = range(5)


class Allocation(Space):
    """A gene for each customer holds the index of its hub, and a hub serves its own place.

    So a site at a customer is open where that gene names it. Any other site has a further gene,
    which is 1 where it is open. Samples and moves keep to the rules on sites where they can.
    """

    dtype: ClassVar = np.int64
    moves: ClassVar = ("reassign", "shift", "swap", "add", "drop")

    def __init__(self, network: Network, fewest: int, most: int, density: float) -> None:
        self._sites, self.customers = list(network.sites), len(network.customers)
        every = np.arange(len(self._sites))
        # Of several sites at one customer, the first counts as being there.
        first = np.unique(network.customer_at, return_index=True)[1]
        self.places: Indices = np.where(np.isin(every, first), network.customer_at, -1)
        self._apart = apart = self.places < 0
        self._genes = np.where(apart, self.customers + apart.cumsum() - 1, self.places)
        self._marks = np.where(apart, 1, every)
        self._names = [*network.customers, *(f"site {self._sites[k]} open" for k in every[apart])]
        self._distances = network.access.expected.lengths(every)
        self._required = network.open
        self._allowed = ~(network.closed | np.isinf(network.costs).all(axis=0))
        self._fewest, self._most, self._usual = fewest, most, density * len(every)

    def __repr__(self) -> str:
        return f"Allocation({self.customers} customers, {len(self._sites)} sites)"

    @property
    def size(self) -> int:
        return len(self._names)

    @property
    def names(self) -> Sequence[str]:
        return self._names

    @property
    def choices(self) -> Sequence[str]:
        return self._sites

    def chosen(self, designs: Designs) -> Bits:
        opened: Bits = designs[..., self._genes] == self._marks
        return opened

    def around(self, opened: Bits, wishes: Indices | None = None) -> Designs:
        """Each customer goes to the hub that it wishes for if that is open, else to the nearest."""
        design, hubs = np.zeros(self.size, np.int64), np.flatnonzero(opened)
        own = design[: self.customers]
        own[:] = hubs[self._distances[hubs].argmin(axis=0)]
        if wishes is not None:
            np.copyto(own, wishes[: self.customers], where=opened[wishes[: self.customers]])
        design[self._genes[hubs]] = self._marks[hubs]
        return design

    def reopened(self, design: Designs, opened: Bits) -> Designs:
        """With other hubs. Customers keep theirs, unless it closes or a new one is the nearest."""
        if np.array_equal(before := self.chosen(design), opened):
            return design
        nearest = self.around(opened)[: self.customers]
        return self.around(opened, np.where(before[nearest], design[: self.customers], nearest))

    def site_near(self, customer: int, sites: Indices, rng: Generator) -> int:
        return int(sites[_near(self._distances[sites, customer], rng)])

    def sample(self, count: int, rng: Generator) -> Designs:
        sizes = (self._usual * rng.uniform(0.2, 1.8, count)).round().clip(self._fewest, self._most)
        designs = np.zeros((count, self.size), np.int64)
        idle = np.flatnonzero(self._allowed & ~self._required)
        for design, size in zip(designs, sizes.astype(int).tolist(), strict=True):
            opened = self._required.copy()
            opened[rng.permutation(idle)[: max(size - opened.sum(), 0)]] = True
            # With every site barred, a design must still be one.
            opened[0] |= not opened.any()
            design[:] = self.around(opened)
        return designs

    def nearest(self, points: Designs) -> Designs:
        tops = np.where(np.arange(self.size) < self.customers, len(self._sites) - 1, 1)
        designs: Designs = points.round().clip(0, tops).astype(np.int64)
        opened, wishes = self.chosen(designs), designs[:, : self.customers]
        for row in np.flatnonzero(~np.take_along_axis(opened, wishes, 1).all(axis=1)):
            opened[row, wishes[row, 0]] |= not opened[row].any()
            designs[row] = self.around(opened[row], wishes[row])
        return designs

    def mutate(self, designs: Designs, moves: Indices, rng: Generator) -> Designs:
        mutated = self.nearest(designs)
        for design, move in zip(mutated, moves.tolist(), strict=True):
            design[:] = self._moved(design, move, rng)
        return mutated

    def _moved(self, design: Designs, move: int, rng: Generator) -> Designs:
        """A move that the rules forbid becomes a swap, or failing that a reassignment."""
        opened = self.chosen(design)
        count, spare = np.count_nonzero(opened), np.flatnonzero(opened & ~self._required)
        idle = np.flatnonzero(self._allowed & ~opened)
        if move == _DROP and count > self._fewest and len(spare):
            opened[rng.choice(spare)] = False
        elif move == _ADD and count < self._most and len(idle):
            opened[rng.choice(idle)] = True
        elif move != _REASSIGN and len(spare) and len(idle):
            old, new = rng.choice(spare), rng.choice(idle)
            if move == _SHIFT and len(own := np.flatnonzero(design[: self.customers] == old)):
                new = idle[_near(self._distances[np.ix_(idle, own)].sum(axis=1), rng)]
                opened[[old, new]] = False, True
                return self.around(opened, np.where(design == old, new, design))
            opened[[old, new]] = False, True
        else:
            return self._reassigned(design, opened, rng)
        return self.reopened(design, opened)

    def _reassigned(self, design: Designs, opened: Bits, rng: Generator) -> Designs:
        free = np.setdiff1d(np.arange(self.customers), self.places[opened])
        if len(free) and np.count_nonzero(opened) > 1:
            customer = rng.choice(free)
            others = np.flatnonzero(opened & (np.arange(len(opened)) != design[customer]))
            design[customer] = self.site_near(customer, others, rng)
        return design

    def cross(self, first: Designs, second: Designs, rng: Generator) -> Designs:
        """The shared hubs and some of the others, with each customer at a parent's hub."""
        children = self.nearest(first)
        for child, other in zip(children, self.nearest(second), strict=True):
            mine, theirs = self.chosen(child), self.chosen(other)
            count = np.count_nonzero(mine if rng.random() < 0.5 else theirs)
            opened, disputed = mine & theirs, rng.permutation(np.flatnonzero(mine ^ theirs))
            opened[disputed[: count - np.count_nonzero(opened)]] = True
            own, alternative = child[: self.customers], other[: self.customers]
            kept = opened[own] & ((rng.random(len(own)) < 0.5) | ~opened[alternative])
            child[:] = self.around(opened, np.where(kept, own, alternative))
        return children

    @property
    def width(self) -> int:
        """Column `i * sites + k` puts customer i at site k. Each further gene has a column too."""
        return self.customers * (len(self._sites) - 1) + self.size

    @property
    def site_columns(self) -> Indices:
        sites = len(self._sites)
        further = self._genes + self.customers * (sites - 1)
        return np.where(self._apart, further, self.places * sites + np.arange(sites))

    def shares(self, values: Floats) -> Floats:
        """The columns that allocate, as (customers, sites)."""
        return values[: self.customers * len(self._sites)].reshape(self.customers, -1)

    def rows(self) -> list[Rows]:
        """Each customer has one hub, and that hub is open."""
        columns = self.shares(np.arange(self.width, dtype=float)).astype(np.intp)
        opening = np.broadcast_to(self.site_columns, columns.shape)
        other = columns != opening
        return [
            Rows.of((columns, 1), floors=1, limits=1),
            Rows.of((columns[other], 1), (opening[other], -1), limits=0),
        ]

    def to_columns(self, design: Designs) -> Bits:
        allocated = design[: self.customers, None] == np.arange(len(self._sites))
        return np.append(allocated, design[self.customers :] == 1)

    def from_columns(self, values: Floats) -> Designs:
        levels, opened = values[self.site_columns], np.zeros(len(self._sites), bool)
        opened[np.argsort(-levels, kind="stable")[: max(round(levels.sum()), 1)]] = True
        return self.around(opened, self.shares(values).argmax(axis=1))


def _near(distances: Floats, rng: Generator) -> int:
    """Any of the places, and most often one of the nearest."""
    return int(distances.argsort(kind="stable")[int((len(distances) + 1) ** rng.random()) - 1])
