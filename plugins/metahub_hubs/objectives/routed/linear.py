"""Coverage as a linear model."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from metahub import Bits, Floats, LinearModel
from metahub.modelling import Rows
from metahub_hubs.objectives.routed.coverage import Coverage, Layer
from metahub_hubs.reach.allocation import Allocation
from metahub_hubs.reach.cuts import CoverCuts
from metahub_hubs.reach.routes import NearestHub, OwnRoutes, PairReach


class CoverageModel:
    """Where some items may be lost, each has a helper in each layer, which is 1 within reach.

    Where none may, a single allocation has two helpers for each site in each layer: the longest
    leg to it and the longest from it, as in the radius model of Ernst and others.
    """

    def __init__(self, objective: Coverage, layers: Sequence[Layer], partial: bool) -> None:
        self._objective, self._layers, self._partial = objective, layers, partial
        sites, radii = len(objective.network.sites), objective.single and objective.by_pairs
        self._each = len(objective.items[0]) if partial else 2 * sites * radii
        self.width = objective.width + len(layers) * self._each

    def _first(self, layer: int) -> int:
        return self._objective.width + layer * self._each

    def covered(self) -> Floats:
        """The weight within reach, with a row for each row of all layers."""
        blocks = [np.zeros((len(layer.weights), self.width)) for layer in self._layers]
        for at, layer in enumerate(self._layers):
            blocks[at][:, self._first(at) : self._first(at + 1)] = layer.weights
        return np.vstack(blocks)

    def model(self, scenario: int | None, costs: Floats, more: Sequence[Rows] = ()) -> LinearModel:
        objective, space, generated = self._objective, self._objective.space, []
        blocks = list(more)
        for at, layer in enumerate(self._layers):
            first, reach = self._first(at) if self._partial else None, layer.reach
            if isinstance(reach, PairReach) and objective.by_pairs:
                generated.append((reach, first))
            if isinstance(reach, NearestHub):
                needs = objective.network.cover
                blocks.append(self._at_most(reach.matrix.T, np.arange(len(needs)), first, needs))
            elif space is not None and isinstance(reach, OwnRoutes):
                blocks.append(self._round_trips(reach, first))
                if objective.by_pairs and not self._partial:
                    blocks += _radius_rows(space, reach, self._first(at))
        helpers = np.tile([0.0, 1.0], (self.width - objective.width, 1))
        cuts = [CoverCuts(space, len(objective.network.sites), generated)] if generated else []
        return objective.constrained_model(scenario, costs, blocks, helpers, cuts)

    def _at_most(self, reached: Any, items: Any, first: int | None, needs: Any = 1) -> Rows:
        """An item counts only if its row of `reached`, on the first columns, is what it `needs`."""
        if first is None:
            return Rows(-reached, -needs)
        counted, reached = (
            Rows.stacked([one], self.width)[0]
            for one in (Rows.of((first + items, needs)), Rows(reached))
        )
        return Rows(counted - reached, 0)

    def _round_trips(self, reach: OwnRoutes, first: int | None) -> Rows:
        """An item with the same two ends depends on one allocation alone."""
        items = np.flatnonzero(reach.origins == reach.destinations)
        fits = _round_trips_fit(reach)[reach.origins[items]]
        columns = reach.origins[items, None] * fits.shape[1] + np.arange(fits.shape[1])
        return self._at_most(Rows.of((columns, fits)).matrix, items, first)


def _round_trips_fit(reach: OwnRoutes) -> Bits:
    return reach.longest >= (reach.legs[0] + reach.legs[2]).T


def _possible(space: Allocation, reach: OwnRoutes) -> Bits:
    """(customers, sites): the allocations left if each must have a route to and from everyone."""
    inward, links, outward = reach.legs
    possible, placed = _round_trips_fit(reach), np.flatnonzero(space.places >= 0)
    while True:
        before = possible.copy()
        for starts, between, ends in (inward, links, outward), (outward, links.T, inward):
            onward = np.where(possible.T, ends, np.inf)
            rest = np.array([(row[:, None] + onward).min(axis=0).max() for row in between])
            possible &= starts.T + rest <= reach.longest * (1 + 1e-14)
        possible[:, placed] &= possible[space.places[placed], placed]
        if np.array_equal(possible, before):
            return possible


def _radius_rows(space: Allocation, reach: OwnRoutes, first: int) -> list[Rows]:
    """Lengths are in units of the limit."""
    inward, links, outward = (part / (reach.longest or 1) for part in reach.legs)
    possible, sites, limit = _possible(space, reach), len(links), float(reach.longest > 0)
    customers, hubs = np.nonzero(possible)
    blocks = [Rows.of((np.flatnonzero(~possible)[None], 1), limits=0)]
    for radii, lengths in (first, inward), (first + sites, outward):
        terms = (customers * sites + hubs, lengths[hubs, customers]), (radii + hubs, -1)
        blocks.append(Rows.of(*terms, limits=0))
    near, far = (side.ravel() for side in np.meshgrid(*[np.unique(hubs)] * 2))
    # A hub with no customer is on no route, and only one at a customer is sure to have one.
    link = np.minimum(links[near, far], 2) * (space.places[near] >= 0) * (space.places[far] >= 0)
    opening = (space.site_columns[near], link), (space.site_columns[far], link)
    rows = Rows.of((first + near, 1), (first + sites + far, 1), *opening, limits=limit + link)
    return [*blocks, rows]
