"""What set covering and maximal covering share: weights of items, and which are within reach."""

import abc
import functools
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from metahub import Bits, Designs, Floats, Indices, LinearModel
from metahub_hubs.network.distances import View, check_fits
from metahub_hubs.objectives.routed.base import Routed
from metahub_hubs.reach.allocation import MOST_ALLOCATIONS
from metahub_hubs.reach.pairs import pairs_with_weight
from metahub_hubs.reach.routes import (
    BestRoutes,
    Legs,
    NearestHub,
    OwnRoutes,
    Reach,
    RouteRule,
    is_symmetric,
)
from metahub_hubs.report.service import Service

# The access distances and the links, if those matter.
Views = tuple[View, View | None]

# A round of generated rows looks at every route of many pairs.
_MOST_ROUTES_PROVEN = 150**4


@attrs.frozen(eq=False)
class Layer:
    """One set of distances, with (Q, items) weights: a row for each of the `scenarios`."""

    reach: Reach
    links: View | None
    weights: Floats
    scenarios: Indices


@attrs.frozen(kw_only=True, eq=False, slots=False)
class Coverage(Routed):
    """The items are pairs, or else customers, of which only the leg to a hub counts."""

    rule: RouteRule
    by_pairs: bool

    @property
    def model_kind(self) -> type | None:
        choices = len(self.network.sites) * len(self.network.customers)
        if self.by_pairs:
            return LinearModel if choices**2 <= _MOST_ROUTES_PROVEN else None
        return None if self.single and choices > MOST_ALLOCATIONS else LinearModel

    @abc.abstractmethod
    def layers(self, scenario: int | None) -> Sequence[Layer]:
        """What a design is judged under."""

    @abc.abstractmethod
    def standing(
        self, covered: Floats, opened: Bits, scenario: int | None
    ) -> tuple[Floats, Floats]:
        """The values and violation with each closed site added, and last of `opened` alone.

        `covered` (sites + 1, rows of all layers) is the weight that each of them has within reach.
        """

    @property
    @abc.abstractmethod
    def _amounts(self) -> Floats:
        """(S, customers, customers) for pairs, or else (S, customers)."""

    @functools.cached_property
    def _views(self) -> list[Views]:
        access, links = self.network.access.scenarios, self.network.links
        return list(zip(access, links.scenarios if links else [None] * len(access), strict=True))

    @functools.cached_property
    def _legs(self) -> Callable[[View, View | None], Legs]:
        return functools.cache(self.rule.legs)

    @functools.cached_property
    def items(self) -> tuple[Indices, Indices, Floats]:
        """The origins, the destinations and the (S, items) weights."""
        if not self.by_pairs:
            customers = np.arange(len(self.network.customers))
            return customers, customers, self._amounts
        check_fits(len(self.network.customers), len(self.network.customers))
        symmetric = all(is_symmetric(self._legs(*views)) for views in self._views)
        return pairs_with_weight(self._amounts, symmetric)

    @functools.cached_property
    def touching(self) -> tuple[Indices, Indices]:
        """Where each customer's items start in a list of all customers' items, and that list."""
        origins, destinations, _ = self.items
        apart = np.flatnonzero(origins != destinations)
        ends = np.append(origins, destinations[apart])
        order = ends.argsort(kind="stable")
        starts = ends[order].searchsorted(np.arange(len(self.network.customers) + 1))
        return starts, np.append(np.arange(len(origins)), apart)[order]

    @functools.cached_property
    def _reaches(self) -> Callable[[Views], Reach]:
        return functools.cache(self._reach)

    def _reach(self, views: Views) -> Reach:
        longest, sites = self.rule.longest, np.arange(len(self.network.sites))
        if not (self.by_pairs or self.single):
            sets = self.rule.within(views[0])
            return NearestHub(network=self.network, view=views[0], sets=sets, longest=longest)
        if self.by_pairs:
            legs = self._legs(*views)
        else:
            lengths = views[0].lengths(sites)
            legs = lengths, np.zeros((len(sites), len(sites))), np.zeros(lengths.shape)
        kind, (origins, destinations, _) = OwnRoutes if self.single else BestRoutes, self.items
        return kind(legs=legs, origins=origins, destinations=destinations, longest=longest)

    def _layer(self, views: Views, scenarios: Indices, weights: Floats | None = None) -> Layer:
        weights = self.items[2][scenarios] if weights is None else weights
        return Layer(self._reaches(views), views[1], weights, scenarios)

    @functools.cached_property
    def every_scenario(self) -> list[Layer]:
        """Scenarios with the same distances share a layer."""
        return [
            self._layer(views, np.flatnonzero([one == views for one in self._views]))
            for views in dict.fromkeys(self._views)
        ]

    def alone(self, scenario: int) -> Layer:
        return self._layer(self._views[scenario], np.array([scenario]))

    def covered(self, designs: Designs, layers: Sequence[Layer]) -> Floats:
        """(N, rows of all layers): the weight within reach."""
        rows = [
            np.concatenate([layer.weights @ layer.reach.within(design) for layer in layers])
            for design in designs
        ]
        return np.reshape(rows, (len(designs), sum(len(layer.weights) for layer in layers)))

    def shares(self, design: Designs) -> Floats:
        """(S,): the share of each scenario's weight that is within reach."""
        shares = np.ones(len(self._views))
        for layer in self.every_scenario:
            totals, covered = layer.weights.sum(axis=1), self.covered(design[None], [layer])[0]
            shares[layer.scenarios[totals > 0]] = covered[totals > 0] / totals[totals > 0]
        return shares

    def at_risk(self, within: Bits) -> Indices:
        """The customers that have no route within the limit at all."""
        origins, destinations, _ = self.items
        ends = np.stack((origins, destinations))
        return np.setdiff1d(ends[:, ~within], ends[:, within])

    def service(self, design: Designs) -> Service:
        reaches = list(map(self._reaches, self._views))
        lost = {reach: self.at_risk(reach.within(design)) for reach in dict.fromkeys(reaches)}
        breaks = []
        if self.by_pairs and self.rule.limit == "path":
            best = {
                reach: self.breaking_routes(reach.lengths(design))[lost[reach]] for reach in lost
            }
            breaks = [best[reach] for reach in reaches]
        uncovered = [lost[reach] for reach in reaches]
        return attrs.evolve(super().service(design), uncovered=uncovered, breaks=breaks)

    def breaking_routes(self, lengths: Floats) -> Floats:
        """For each customer, the shortest of the pairs' routes that start or end at it."""
        best = np.full(len(self.network.customers), np.inf)
        for ends in self.items[:2]:
            np.minimum.at(best, ends, lengths)
        return best

    @property
    def weighed(self) -> str:
        """What the weights are, as in "the flow"."""
        if self.by_pairs:
            weighted = self.network.flows is not None or self.network.has_demand
            return "the flow" if weighted else "the pairs"
        nodes = "the nodes" if self.network.same_places else "the customers"
        return "the demand" if self.network.has_demand else nodes

    def share_note(self, shares: Floats) -> str:
        low, high = (f"{share:.1%}" for share in (shares.min(), shares.max()))
        figure = low if low == high else f"{low} to {high}, by scenario,"
        return f"The design has {figure} of {self.weighed} within the radius."
