"""The data of a hub median problem, and what a set of hubs costs on it."""

import functools
from collections.abc import Sequence

import attrs
import numpy as np

from metahub import Floats, Indices
from metahub_hubs.constraints.missing_routes import FlowRoutes
from metahub_hubs.constraints.rules import SiteRules
from metahub_hubs.network.distances import View
from metahub_hubs.network.network import Network
from metahub_hubs.reach.allocation import Allocation


def times(factor: float, lengths: Floats) -> Floats:
    """A leg that costs nothing must still have a route."""
    return factor * lengths if factor else np.where(np.isinf(lengths), np.inf, 0.0)


def longest_of(lengths: Floats) -> float:
    return float(lengths.max(initial=0, where=np.isfinite(lengths)))


def filled(lengths: Floats) -> Floats:
    """With the longest leg standing in for the missing ones, so that costs stay finite."""
    return lengths.clip(max=longest_of(lengths)) if np.isinf(lengths).any() else lengths


@attrs.frozen(eq=False, slots=False)
class Legs:
    """The distances of one scenario, each with a row per site, and inf where there is no route."""

    inward: Floats
    links: Floats
    outward: Floats

    @functools.cached_property
    def has_gaps(self) -> bool:
        return any(np.isinf(part).any() for part in (self.inward, self.links, self.outward))

    @functools.cached_property
    def longest(self) -> float:
        return max(map(longest_of, (self.inward, self.links, self.outward)))


@attrs.frozen(kw_only=True, eq=False, slots=False)
class Traffic:
    """`legs` has one entry for all scenarios or one each. `flows` has a flat row each."""

    rules: SiteRules
    legs: Sequence[Legs]
    flows: Floats
    collection: float
    alpha: float
    distribution: float

    def layers(self) -> list[tuple[Legs, slice]]:
        """Each set of distances with the scenarios that have it."""
        if len(self.legs) == 1:
            return [(self.legs[0], slice(None))]
        return [(legs, slice(at, at + 1)) for at, legs in enumerate(self.legs)]

    @property
    def has_gaps(self) -> bool:
        return any(legs.has_gaps for legs in self.legs)

    def constraints(self, space: Allocation | None) -> list[FlowRoutes]:
        """That each flow has a route, where any leg is missing."""
        layers = [
            ((legs.inward, legs.links, legs.outward), range(len(self.flows))[own])
            for legs, own in self.layers()
            if legs.has_gaps
        ]
        return [FlowRoutes(self.rules.network, layers, space)] if layers else []

    def dearest(self, legs: Legs) -> float:
        """No route costs more. A flow with none is charged this, so that it looks no better."""
        longest = legs.longest
        return self.collection * longest + self.alpha * longest + self.distribution * longest

    @functools.cached_property
    def penalty(self) -> float:
        """What a search charges for a missing leg: even the least flow then outweighs any design.

        That holds too in a scenario that the search weighs at a millionth.
        """
        most = max(map(self.dearest, self.legs)) * self.flows.sum() + self.rules.fixed_costs.sum()
        return float(2e6 * (most or 1.0) / self.flows.min(initial=1, where=self.flows > 0))

    def costs(self, hubs: Indices) -> Floats:
        """The scenario costs (N, S) of N sets of equally many hubs."""
        routes = [self._routes(legs, hubs).reshape(len(hubs), -1) for legs in self.legs]
        if len(routes) == 1:
            return routes[0] @ self.flows.T
        return np.column_stack([one @ flows for one, flows in zip(routes, self.flows, strict=True)])

    def _routes(self, legs: Legs, hubs: Indices) -> Floats:
        if not hubs.shape[1]:
            return np.full((len(hubs), *[legs.inward.shape[1]] * 2), self.dearest(legs))
        inward = times(self.collection, legs.inward[hubs])
        outward = times(self.distribution, legs.outward[hubs])
        links = times(self.alpha, legs.links[hubs[:, :, None], hubs[:, None, :]])
        # The cheapest way from each node to each last hub, and from there on to each node.
        to_last = inward[:, 0, None, :] + links[:, 0, :, None]
        for first in range(1, hubs.shape[1]):
            np.minimum(to_last, inward[:, first, None, :] + links[:, first, :, None], out=to_last)
        routes: Floats = to_last[:, 0, :, None] + outward[:, 0, None, :]
        for last in range(1, hubs.shape[1]):
            np.minimum(routes, to_last[:, last, :, None] + outward[:, last, None, :], out=routes)
        return routes.clip(max=self.dearest(legs)) if legs.has_gaps else routes


def legs_of(network: Network, access: View, links: View) -> Legs:
    outward = access.in_full()
    inward = outward.T if network.same_places else access.in_full(inward=True)
    return Legs(inward, outward if links == access else links.in_full(), outward)
