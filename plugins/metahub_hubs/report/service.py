"""Who serves whom under one design."""

import functools
import math
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from metahub import Bits, Floats, Indices
from metahub_hubs.network.distances import Metric, View
from metahub_hubs.network.network import Network

NO_HUB = -1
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
        """The sum by weights (S,) or (S, customers), for so many customers, in their order."""
        weights = np.broadcast_to(weights.reshape(len(parts), -1), (len(parts), size))
        pairs = np.concatenate([one.sites.astype(np.intp) * size + one.customers for one in parts])
        pairs, place = np.unique(pairs, return_inverse=True)
        weighed = [by[one.customers] * one.shares for one, by in zip(parts, weights, strict=True)]
        shares = np.bincount(place, np.concatenate(weighed))
        sites, customers = np.divmod(pairs, size)
        order = np.argsort(customers, kind="stable")
        return cls(sites[order], customers[order], shares[order].astype(float)).where(
            shares[order] > 0
        )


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
        breaks: For each scenario, the length of a route for each of the `uncovered`, where
            that breaks its cover, and not its distance from a hub.
        fading: The radii between which cover fades, in a model where it does.
        single: Whether, though there are `shares`, a customer has one site in all scenarios.
    """

    network: Network
    design: Bits
    hubs: Indices
    scenario_hubs: Sequence[Indices] = ()
    uncovered: Sequence[Indices] = ()
    linked: bool = True
    shares: Sequence[Shares] = ()
    costs: Mapping[str, Floats] = attrs.field(factory=dict)
    breaks: Sequence[Floats] = ()
    fading: tuple[float, float] | None = None
    single: bool = False

    @classmethod
    def shared(
        cls,
        network: Network,
        design: Bits,
        shares: Sequence[Shares],
        costs: Mapping[str, Floats] | None = None,
        linked: bool = False,
    ) -> "Service":
        """From the shares of each scenario. A customer's hub is the site that serves most of it."""
        size = len(network.customers)
        shares = [one.where(one.shares > NEGLIGIBLE_SHARE) for one in shares]
        return cls(
            network=network,
            design=design,
            hubs=_by_demand(network, shares).largest(size),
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

    def hubs_in(self, scenario: int) -> Indices:
        return self.scenario_hubs[scenario] if len(self.scenario_hubs) else self.hubs

    @functools.cached_property
    def allocated(self) -> Sequence[Shares]:
        """For each scenario, whether or not the allocation covers. Those alike share an object."""
        hubs = list(map(self.hubs_in, range(len(self.network.probabilities))))
        made = {key: Shares.whole(one) for key, one in {id(one): one for one in hubs}.items()}
        return self.shares or [made[id(one)] for one in hubs]

    @functools.cached_property
    def served(self) -> Sequence[Shares]:
        """The same, without the uncovered."""
        if len(self.shares) or not len(self.uncovered):
            return self.allocated

        @functools.cache
        def without(part: Shares, lost: bytes) -> Shares:
            gone = np.frombuffer(lost, np.intp)
            return part.where(~np.isin(part.customers, gone)) if lost else part

        lost = (one.astype(np.intp).tobytes() for one in self.uncovered)
        return list(map(without, self.allocated, lost))

    @functools.cached_property
    def ever_served(self) -> Shares:
        """Each pair of a site and a customer that it serves in any scenario."""
        parts = list(dict.fromkeys(self.served))
        return Shares.mean(parts, np.ones(len(parts)), len(self.hubs))

    @functools.cached_property
    def mean_shares(self) -> Shares:
        return _by_demand(self.network, self.shares)

    @functools.cached_property
    def lost(self) -> Sequence[Indices]:
        """For each scenario, the customers that are uncovered, or that need more than they get."""
        if len(self.uncovered) or not len(self.shares):
            return self.uncovered
        needy = (self.network.demand > 0) | (self.network.load > 0)
        rests = np.array([one.unserved(len(self.hubs)) > 0 for one in self.shares]) & needy
        return list(map(np.flatnonzero, rests)) if rests.any() else ()

    @functools.cached_property
    def customers(self) -> dict[int, Indices]:
        """Each hub's customers, with the one at its own place. A split one is under each hub."""
        own = self.ever_served if len(self.shares) else Shares.whole(self.hubs)
        order, sites = np.argsort(own.sites, kind="stable"), np.flatnonzero(self.design)
        firsts, lasts = np.searchsorted(own.sites[order], [sites, sites + 1])
        ordered = own.customers[order]
        return {int(hub): ordered[firsts[at] : lasts[at]] for at, hub in enumerate(sites)}

    @functools.cached_property
    def distances(self) -> Floats:
        """Each customer's expected distance from its hub, or inf where it has none."""
        view = self.network.access.expected
        return view.factor * paired_lengths(view.metric, self.hubs, np.arange(len(self.hubs)))


def _by_demand(network: Network, shares: Sequence[Shares]) -> Shares:
    """Each site's share of a customer's expected demand."""
    chances = network.probabilities[:, None]
    weights = chances * np.where(network.probabilities @ network.demand > 0, network.demand, 1)
    return Shares.mean(shares, weights / weights.sum(axis=0), len(network.customers))


def nearest_hubs(network: Network, view: View, design: Bits) -> tuple[Indices, Floats]:
    """Each customer's nearest hub and its distance: `NO_HUB` and inf where no route leads."""
    hubs, size = np.flatnonzero(design), len(network.customers)
    if not len(hubs):
        return np.full(size, NO_HUB), np.full(size, math.inf)
    places, lengths = view.metric.among(hubs)(np.arange(size), 1)
    places, lengths = places[:, 0], lengths[:, 0]
    nearest = np.where(lengths < math.inf, hubs[places], NO_HUB)
    # In a tie, a hub serves its own place.
    homed = hubs[network.customer_at[hubs] >= 0]
    homes = network.customer_at[homed]
    tied = (view.metric.pairwise(homed, homes) <= lengths[homes]) & (lengths[homes] < math.inf)
    nearest[homes[tied]] = homed[tied]
    return nearest, view.factor * lengths


def paired_lengths(metric: Metric, sites: Indices, targets: Indices) -> Floats:
    """The distance of each target from its own site, or inf where that is `NO_HUB`."""
    lengths, served = np.full(len(sites), math.inf), sites != NO_HUB
    lengths[served] = metric.pairwise(sites[served].astype(np.intp), targets[served])
    return lengths
