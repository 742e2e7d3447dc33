"""What the interchange needs of an objective in which only a customer's nearest hub counts."""

import abc
import functools
from collections.abc import Hashable, Sequence

import attrs
import numpy as np

from metahub import Floats
from metahub.modelling import Walk
from metahub_hubs.moves.context import Descent
from metahub_hubs.moves.nearest_walker import NearestWalker
from metahub_hubs.moves.sites import Shortlist
from metahub_hubs.objectives.base import Improvable
from metahub_hubs.reach.lists import Lists

# Up to here, evaluating every move takes less time than importing Numba.
_MOST_SITES_UNCOMPILED, _MOST_PAIRS_UNCOMPILED = 30, 6000


@attrs.frozen(kw_only=True, eq=False, slots=False)
class NearestSite(Improvable):
    """Scenarios with the same distances share a layer, which has its own copy of each customer."""

    @abc.abstractmethod
    def _layer_keys(self) -> Sequence[Hashable]:
        """One for each scenario."""

    @abc.abstractmethod
    def _lists(self, layers: Sequence[int]) -> tuple[Lists, Lists]:
        """Each customer's sites, nearest first, and each site's customers."""

    @abc.abstractmethod
    def beyond(self, weights: Floats, fixed: Floats) -> Floats:
        """The distance that a search should charge each customer that has no hub on its list."""

    @property
    def demand(self) -> Floats:
        """(S, customers), the weight of a unit of distance in each scenario's own layer."""
        return self.network.demand

    @property
    def site_costs(self) -> Floats:
        """(S, sites), the fixed costs that count toward the objective."""
        return self.rules.fixed_costs

    @functools.cached_property
    def layer_of(self) -> list[int]:
        """For each scenario, the first one that has the same distances."""
        keys = list(self._layer_keys())
        return [keys.index(key) for key in keys]

    def layers(self, scenario: int | None) -> list[int]:
        return sorted(set(self.layer_of)) if scenario is None else [self.layer_of[scenario]]

    def layered_demand(self, scenario: int | None) -> Floats:
        """(S, customers of all the layers of a scenario, or of the whole problem)."""
        inside = np.equal.outer(self.layer_of, self.layers(scenario))
        return (inside[:, :, None] * self.demand[:, None]).reshape(len(inside), -1)

    def lists(self, scenario: int | None) -> tuple[Lists, Lists]:
        layers = tuple(self.layers(scenario))
        if layers not in self._listed:
            self._listed[layers] = self._lists(layers)
        return self._listed[layers]

    @functools.cached_property
    def _listed(self) -> dict[tuple[int, ...], tuple[Lists, Lists]]:
        return {}

    def improver(self, descent: Descent) -> Walk | None:
        sites, customers = self.network.access.expected.metric.shape
        if sites <= _MOST_SITES_UNCOMPILED and sites * customers <= _MOST_PAIRS_UNCOMPILED:
            return None
        demand = descent.weights @ self.layered_demand(descent.scenario)
        fixed, lists = descent.weights @ self.site_costs, self.lists(descent.scenario)
        beyond = self.beyond(demand, fixed)
        walker = NearestWalker(
            descent=descent, lists=lists, demand=demand, fixed=fixed, beyond=beyond
        )
        return Walk(walker.walk, [Shortlist(walker.shortlist, descent)])
