"""The distinct transportation problems among a model's scenarios, and what designs cost in them."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from metahub import Bits, Floats, Indices
from metahub_hubs.objectives.capacitated.split.flows import Flows
from metahub_hubs.objectives.capacitated.split.transport import Outcome, transport
from metahub_hubs.objectives.capacitated.terms import Supply, Terms
from metahub_hubs.report.service import Shares

# Up to here, HiGHS solves for every move in less time than Numba takes to import.
_MOST_SITES_UNCOMPILED, _MOST_PAIRS_UNCOMPILED = 10, 400
# As long as that import is the time for so many programmes of up to so many pairs.
_FIRST_PROGRAMMES, _FEW_PAIRS = 300, 3000
_MOST_REMEMBERED = 200_000


class Layers:
    """Scenarios that differ only in their fixed costs share a layer."""

    def __init__(self, terms: Terms) -> None:
        self.terms = terms
        places: dict[tuple[int, bytes], int] = {}
        self.supplies: list[Supply] = []
        self._layer_of: dict[Supply, int] = {}
        for one in *terms.together, *terms.alone:
            amounts = np.concatenate((one.weights, one.shortage, one.load, one.capacity))
            self._layer_of[one] = places.setdefault((id(one.table), amounts.tobytes()), len(places))
            self.supplies += [one] * (len(places) - len(self.supplies))
        self.of_alone = [self._layer_of[one] for one in terms.alone]
        table = self.supplies[0].table
        self.compiled = len(table) > _MOST_SITES_UNCOMPILED or table.size > _MOST_PAIRS_UNCOMPILED
        # A proof may be over after a few evaluations. A search sets this to 0.
        self.programmes_left = _FIRST_PROGRAMMES if table.size <= _FEW_PAIRS else 0
        self.flows = Flows(self.supplies, float(terms.fixed.max()))
        self._known: dict[tuple[int, bytes], Outcome] = {}

    def of(self, scenario: int | None) -> dict[int, int]:
        """By scenario, the layers that one scenario's optimum, or with None the design, meets."""
        return {at: self._layer_of[one] for at, one in self.terms.supplies(scenario).items()}

    def distinct(self, scenario: int | None) -> list[int]:
        return sorted(set(self.of(scenario).values()))

    def weigh(self, weights: Floats, scenario: int | None) -> Floats:
        """From the scenarios' weights to those of the `distinct` layers."""
        layers = self.of(scenario)
        sums = np.bincount([*layers.values()], weights[[*layers]])
        return np.asarray(sums[self.distinct(scenario)])

    def solve(self, opened: Bits, layers: list[int]) -> list[tuple[Shares, Outcome]]:
        market = functools.cache(lambda: self.flows.among(opened))
        return [
            transport(self.supplies[at], opened, functools.partial(self._routed, market, at))
            for at in layers
        ]

    def outcomes(self, opened: Bits, layers: list[int]) -> list[Outcome]:
        if len(self._known) > _MOST_REMEMBERED:
            self._known.clear()
        key = np.packbits(opened).tobytes()
        new = [at for at in dict.fromkeys(layers) if (at, key) not in self._known]
        for at, (_, outcome) in zip(new, self.solve(opened, new), strict=True):
            self._known[at, key] = outcome
        return [self._known[at, key] for at in layers]

    def _routed(
        self, market: Callable[[], Any], at: int, hubs: Indices, customers: Indices
    ) -> Shares | None:
        if self.programmes_left or not self.compiled:
            self.programmes_left = max(self.programmes_left - 1, 0)
            return None
        return self.flows.shares(market(), at, hubs, customers)
