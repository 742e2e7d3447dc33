"""Who serves whom under one design."""

import functools
import math
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from metahub import Bits, Floats, Indices
from metahub_hubs.network.distances import Points, View, blocks
from metahub_hubs.network.network import Network

NO_HUB = -1
# Above this many legs, a k-d tree repays its import.
_MOST_LEGS_TO_SCAN = 5_000_000
# A share this small is a solver's rounding.
NEGLIGIBLE_SHARE = 1e-9


@attrs.frozen(eq=False)
class Shares:
    """Who serves whom in one scenario: `sites[k]` serves `shares[k]` of `customers[k]`.

    A customer's shares sum to 1, or to less where some of it is left unserved.
    """

    sites: Indices
    customers: Indices
    shares: Floats

    @classmethod
    def whole(cls, hubs: Indices) -> "Shares":
        """From each customer's one site, or `NO_HUB`."""
        served = np.flatnonzero(hubs != NO_HUB)
        return cls(hubs[served].astype(np.intp), served, np.ones(len(served)))

    def where(self, kept: Bits) -> "Shares":
        return Shares(self.sites[kept], self.customers[kept], self.shares[kept])

    def unserved(self, size: int) -> Floats:
        """The share of each of so many customers that no site serves."""
        rest = 1.0 - np.bincount(self.customers, self.shares, size)
        return np.where(rest > 100 * NEGLIGIBLE_SHARE, rest, 0.0)

    def largest(self, size: int) -> Indices:
        """The site that serves most of each of so many customers, or `NO_HUB`."""
        hubs, order = np.full(size, NO_HUB), np.lexsort((-self.shares, self.customers))
        firsts = order[np.unique(self.customers[order], return_index=True)[1]]
        hubs[self.customers[firsts]] = self.sites[firsts]
        return hubs

    @classmethod
    def mean(cls, parts: Sequence["Shares"], weights: Floats, size: int) -> "Shares":
        """The weighted sum over the scenarios, for so many customers, in their order."""
        weighed = [(one, by) for one, by in zip(parts, weights, strict=True) if by]
        pairs = np.concatenate(
            [one.sites.astype(np.intp) * size + one.customers for one, _ in weighed]
        )
        pairs, place = np.unique(pairs, return_inverse=True)
        shares = np.bincount(place, np.concatenate([by * one.shares for one, by in weighed]))
        sites, customers = np.divmod(pairs, size)
        order = np.argsort(customers, kind="stable")
        return cls(sites[order], customers[order], shares[order].astype(float))


@attrs.frozen(kw_only=True, eq=False, slots=False)
class Service:
    """A design with its allocation. `Service.nearest` makes the usual one, and `Service.shared`
    one under capacities. The tables and the map follow from it and the network.

    Attributes:
        hubs: For each customer, the site that serves it, or `NO_HUB`.
        scenario_hubs: The same for each scenario. Empty where `hubs` holds in all of them.
        uncovered: For each scenario, the customers that it leaves without cover. Empty in a model
            that has no radius.
        linked: Whether the model has links between its hubs.
        shares: For each scenario, how the customers are shared among the sites. Empty where each
            goes whole to its hub.
        costs: The (S,) costs by part, which sum to the design's cost in each scenario: "fixed",
            "transport" and "shortage", or those of them that the model has. Empty where the
            objective is no cost.
    """

    network: Network
    design: Bits
    hubs: Indices
    scenario_hubs: Sequence[Indices] = ()
    uncovered: Sequence[Indices] = ()
    linked: bool = True
    shares: Sequence[Shares] = ()
    costs: Mapping[str, Floats] = attrs.field(factory=dict)

    @classmethod
    def shared(
        cls,
        network: Network,
        design: Bits,
        shares: Sequence[Shares],
        costs: Mapping[str, Floats] | None = None,
        linked: bool = False,
    ) -> "Service":
        """From the shares of each scenario. A customer's hub is the site that serves most of it.

        Give a customer of no load its share too, or it is shown as unserved.
        """
        size = len(network.customers)
        shares = [one.where(one.shares > NEGLIGIBLE_SHARE) for one in shares]
        return cls(
            network=network,
            design=design,
            hubs=Shares.mean(shares, network.probabilities, size).largest(size),
            scenario_hubs=[one.largest(size) for one in shares],
            linked=linked,
            shares=shares,
            costs=costs or {},
        )

    @classmethod
    def nearest(
        cls, network: Network, design: Bits, uncovered: Sequence[Indices] = (), linked: bool = True
    ) -> "Service":
        """Each customer goes to its nearest hub, by expected distance and in each scenario."""
        access = network.access
        metrics = dict.fromkeys(view.metric for view in (access.expected, *access.scenarios))
        hubs = {metric: nearest_hubs(network, View(metric), design)[0] for metric in metrics}
        return cls(
            network=network,
            design=design,
            hubs=hubs[access.expected.metric],
            scenario_hubs=[hubs[view.metric] for view in access.scenarios],
            uncovered=uncovered,
            linked=linked,
        )

    @functools.cached_property
    def customers(self) -> dict[int, Indices]:
        """Each hub's customers, with the one at its own place."""
        order, sites = np.argsort(self.hubs, kind="stable"), np.flatnonzero(self.design)
        firsts, lasts = np.searchsorted(self.hubs[order], [sites, sites + 1])
        return {int(hub): order[firsts[at] : lasts[at]] for at, hub in enumerate(sites)}

    @functools.cached_property
    def distances(self) -> Floats:
        """Each customer's expected distance from its hub, or inf where it has none."""
        distances = np.full(len(self.hubs), math.inf)
        for hub, own in self.customers.items():
            distances[own] = self.network.access.expected.lengths(np.array([hub]), own)[0]
        return distances


def nearest_hubs(network: Network, view: View, design: Bits) -> tuple[Indices, Floats]:
    """Each customer's nearest hub and its distance: `NO_HUB` and inf where no route leads."""
    hubs, size = np.flatnonzero(design), len(network.customers)
    nearest, distance = np.full(size, NO_HUB), np.full(size, math.inf)
    if isinstance(view.metric, Points) and len(hubs) * size > _MOST_LEGS_TO_SCAN:
        from scipy.spatial import KDTree

        nearest = hubs[KDTree(view.metric.axes.T[hubs]).query(view.metric.targets.T)[1]]
        distance = view.factor * _straight(view.metric, nearest)
    else:
        for block in blocks(hubs, size):
            lengths = view.lengths(block)
            closer = lengths.min(axis=0) < distance
            nearest[closer] = block[lengths.argmin(axis=0)[closer]]
            distance[closer] = lengths.min(axis=0)[closer]
    # In a tie, a hub serves its own place.
    for hub in hubs[network.customer_at[hubs] >= 0]:
        place = network.customer_at[[hub]]
        if view.lengths(np.array([hub]), place).item() <= distance[place].item() < math.inf:
            nearest[place] = hub
    return nearest, distance


def _straight(points: Points, sites: Indices) -> Floats:
    """The distance of each target from its own site."""
    steps = points.targets - points.axes[:, sites]
    origin = np.zeros((len(steps), 1))
    lengths: Floats = Points(origin, steps, points.radius).lengths(np.array([0]))[0]
    return lengths
