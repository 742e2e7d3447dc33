"""The route rule: how long a route counts as, and which routes are within the radius."""

import abc
import functools
from types import ModuleType
from typing import Any, Literal, Protocol

import attrs
import numpy as np

from metahub import TOLERANCE, Bits, Designs, Floats, Indices, Sets
from metahub_hubs.network.distances import View
from metahub_hubs.network.network import Network
from metahub_hubs.reach.legs import Radius
from metahub_hubs.report.service import nearest_hubs

Limit = Literal["legs", "access", "path"]
# Inward, link and outward lengths, each with a row per site. A route's length is their sum.
Legs = tuple[Floats, Floats, Floats]

# One step of a search prices about this many routes at most.
_ROUTES_A_STEP = 20_000_000


class Search(Protocol):
    @property
    def rng(self) -> np.random.Generator: ...

    @property
    def kernels(self) -> ModuleType: ...


@attrs.frozen
class RouteRule(Radius):
    limit: Limit

    @property
    def longest(self) -> float:
        return self.theta * (1 + TOLERANCE)

    def discounted(self, links: Floats) -> Floats:
        """With no discount left, a link must still have a route."""
        return np.multiply(self.alpha, links, out=links.copy(), where=np.isfinite(links))

    def legs(self, access: View, links: View | None) -> Legs:
        """Where each leg has its own limit, one that is within it is 0 long, and any other inf."""
        inward, outward = access.in_full(inward=True), access.in_full()
        between = np.zeros((len(inward),) * 2) if links is None else links.in_full()
        between = self.discounted(between)
        if self.limit == "path":
            return inward, between, outward
        inward, between = (
            np.where(np.maximum(one, other) <= self.longest, 0, np.inf)
            for one, other in ((inward, outward), (between, between.T))
        )
        return inward, between, inward


def is_symmetric(legs: Legs) -> bool:
    return np.array_equal(legs[0], legs[2]) and np.array_equal(legs[1], legs[1].T)


@attrs.frozen(kw_only=True, eq=False, slots=False)
class Reach(abc.ABC):
    """Items, which are pairs or single customers, under one set of distances."""

    longest: float

    @abc.abstractmethod
    def lengths(self, design: Designs) -> Floats:
        """How long each item's route is."""

    def within(self, design: Designs) -> Bits:
        return self.lengths(design) <= self.longest

    def gains(self, opened: Bits, lost: Indices, weights: Floats, search: Search) -> Floats:
        """(sites, Q): what each further hub wins of the `lost` items' (lost, Q) weights."""
        raise NotImplementedError


@attrs.frozen(kw_only=True, eq=False, slots=False)
class NearestHub(Reach):
    """Each customer goes to its nearest hub."""

    network: Network
    view: View
    sets: Sets

    @functools.cached_property
    def matrix(self) -> Any:
        """Sparse (sites, customers), with a 1 where the site reaches the customer."""
        return self.sets.matrix()

    def lengths(self, design: Designs) -> Floats:
        return nearest_hubs(self.network, self.view, design)[1]

    def within(self, design: Designs) -> Bits:
        return self.sets.union(np.flatnonzero(design))

    def gains(self, opened: Bits, lost: Indices, weights: Floats, search: Search) -> Floats:
        at_stake = np.zeros((self.matrix.shape[1], weights.shape[1]))
        at_stake[lost] = weights
        return np.asarray(self.matrix @ at_stake)


@attrs.frozen(kw_only=True, eq=False, slots=False)
class PairReach(Reach):
    legs: Legs
    origins: Indices
    destinations: Indices

    def usable(self, pairs: Indices, firsts: Indices, lasts: Indices) -> Bits:
        """(pairs, firsts, lasts): the routes within the limit. Hubs may have a row a pair."""
        inward, links, outward = self.legs
        starts = inward[firsts, self.origins[pairs, None]]
        ends = outward[lasts, self.destinations[pairs, None]]
        between = links[firsts[..., None], lasts[..., None, :]]
        fits: Bits = starts[:, :, None] + between + ends[:, None, :] <= self.longest
        return fits

    def reversed(self) -> "PairReach":
        """The same routes, travelled backward."""
        legs = self.legs[2], self.legs[1].T, self.legs[0]
        return attrs.evolve(self, legs=legs, origins=self.destinations, destinations=self.origins)


class BestRoutes(PairReach):
    """Each pair takes its shortest route over the open hubs."""

    def lengths(self, design: Designs) -> Floats:
        inward, links, outward = self.legs
        hubs, routes = np.flatnonzero(design), np.full((inward.shape[1],) * 2, np.inf)
        for last in hubs.tolist():
            to_last = (inward[hubs] + links[hubs, last, None]).min(axis=0)
            np.minimum(routes, to_last[:, None] + outward[last], out=routes)
        return routes[self.origins, self.destinations]

    def gains(self, opened: Bits, lost: Indices, weights: Floats, search: Search) -> Floats:
        """On a large network only a sample of the sites is priced, and the others gain nothing."""
        sites = np.flatnonzero(~opened)
        if len(sites) * len(lost) > _ROUTES_A_STEP:
            sites = search.rng.permutation(sites)[: _ROUTES_A_STEP // len(lost) + 1]
        legs = (np.ascontiguousarray(part)[None] for part in self.legs)
        routes = *legs, self.origins[lost], self.destinations[lost], weights, self.longest
        gains = np.zeros((len(opened), weights.shape[1]))
        gains[sites] = search.kernels.gains_of_sites(routes, np.flatnonzero(opened), sites)
        return gains


class OwnRoutes(PairReach):
    """Each pair goes by the hubs that its two ends are allocated to."""

    def lengths(self, design: Designs) -> Floats:
        inward, links, outward = self.legs
        customers = np.arange(inward.shape[1])
        hubs, origins, destinations = design[: len(customers)], self.origins, self.destinations
        starts, ends = inward[hubs, customers], outward[hubs, customers]
        return starts[origins] + links[hubs[origins], hubs[destinations]] + ends[destinations]
