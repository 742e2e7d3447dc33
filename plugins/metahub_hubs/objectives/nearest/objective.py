"""What the interchange needs of an objective in which only a customer's nearest hub counts."""

import abc
import functools
import math
from collections.abc import Hashable, Sequence

import attrs
import numpy as np

from metahub import Bits, Designs, Floats, Indices, Task
from metahub.modelling import Walk
from metahub_hubs.moves.context import Descent
from metahub_hubs.moves.nearest_walker import NearestWalker
from metahub_hubs.moves.sites import Shortlist
from metahub_hubs.network.distances import MOST_PAIRS_IN_FULL
from metahub_hubs.network.sparse.base import Sparse
from metahub_hubs.objectives.base import Improvable
from metahub_hubs.objectives.nearest.core import CoreWalker
from metahub_hubs.objectives.relaxation.ascent import Relaxation
from metahub_hubs.objectives.relaxation.bounds import Relaxations
from metahub_hubs.objectives.relaxation.problem import AssignmentProblem
from metahub_hubs.reach.lists import Lists

# Up to here, evaluating every move takes less time than importing Numba.
_MOST_SITES_UNCOMPILED, _MOST_PAIRS_UNCOMPILED = 30, 6000
# Beyond both, the search takes a core of the sites at a time, and a proof waits for the bound.
_MOST_SITES_AT_ONCE, _MOST_PAIRS_AT_ONCE = 150, 1_000_000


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
    def _lists_among(
        self, layers: Sequence[int], sites: Indices, design: Bits, beyond: Floats
    ) -> tuple[tuple[Lists, Lists], Floats]:
        """The same for some sites, and `beyond` as it suits lists that stop short."""

    @abc.abstractmethod
    def _relaxed(self, weights: Floats, scenario: int | None) -> AssignmentProblem:
        """The sum of the scenario costs with these weights, for the bound."""

    @abc.abstractmethod
    def distances(self, layer: int, designs: Designs) -> Floats:
        """(N, customers): how far the nearest hub is, as the lists measure it."""

    @abc.abstractmethod
    def beyond(self, layers: Sequence[int], weights: Floats, fixed: Floats) -> Floats:
        """The distance that a search should charge each customer that has no hub on its list."""

    @property
    def _shape(self) -> tuple[int, int]:
        return self.network.access.expected.metric.shape

    @property
    def _is_small(self) -> bool:
        sites, customers = self._shape
        return sites <= _MOST_SITES_UNCOMPILED and sites * customers <= _MOST_PAIRS_UNCOMPILED

    @property
    def _is_large(self) -> bool:
        sites, customers = self._shape
        return sites > _MOST_SITES_AT_ONCE and sites * customers > _MOST_PAIRS_AT_ONCE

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

    def prepare(self, task: Task) -> None:
        if isinstance(metric := self.network.access.scenarios[0].metric, Sparse):
            metric.prepare(task)

    def improver(self, descent: Descent) -> Walk | None:
        if self._is_small:
            return None
        walker: NearestWalker | CoreWalker
        weights, balanced = descent.weights, self._relaxations.weights(descent.task)
        inexact = descent.slopes is not None and descent.slopes.exact is None
        if inexact and balanced is not None and balanced.any() and descent.rng.random() < 0.6:
            # The bound's weights are those at which the scenarios that bind are in balance.
            weights = 0.85 * balanced / balanced.sum() + 0.15 * weights
        if self._is_large:
            walker = CoreWalker(
                descent, self._guide(descent), functools.partial(self._walker, descent, weights)
            )
        else:
            size = len(self.network.sites)
            walker = self._walker(descent, weights, np.arange(size), np.zeros(size, bool))
        return Walk(walker.walk, [Shortlist(walker.shortlist, descent)])

    def _walker(
        self, descent: Descent, weights: Floats, sites: Indices, design: Bits
    ) -> NearestWalker:
        scenario, staying = descent.scenario, design.copy()
        staying[sites] = False
        demand, fixed = self._weighted(weights, scenario), weights @ self.site_costs
        layers = self.layers(scenario)
        beyond = self.beyond(layers, demand, fixed)
        if staying.any():
            own = [self.distances(layer, staying[None])[0] for layer in layers]
            beyond = np.minimum(beyond, np.concatenate(own))
        if self._is_large:
            build = functools.partial(self._lists_among, layers, sites, design, beyond)
            with descent.task.aside():
                lists, beyond = descent.task.in_time(build)
        else:
            lists = descent.task.in_time(functools.partial(self.lists, scenario))
        return NearestWalker(
            descent=descent,
            sites=sites,
            staying=staying,
            in_core=self._is_large,
            lists=lists,
            demand=demand,
            fixed=fixed[sites],
            beyond=beyond,
        )

    def _weighted(self, weights: Floats, scenario: int | None) -> Floats:
        """`weights @ layered_demand`, without the table of all scenarios by all layers."""
        own = (np.equal(self.layer_of, layer) for layer in self.layers(scenario))
        return np.concatenate([weights[part] @ self.demand[part] for part in own])

    def _guide(self, descent: Descent) -> Relaxation | None:
        """The bound's relaxation. Where no solver asks for a bound, the search moves it on."""
        task = descent.task
        if not task.traits.searches_and_proves:
            known = self._relaxations.latest(task)
            (known or self._relaxations.of(descent.weights, task)).improve()
        return self._relaxations.latest(task)

    @functools.cached_property
    def _relaxations(self) -> Relaxations:
        return Relaxations(self._relaxed)

    def bound(self, weights: Floats, task: Task) -> float:
        return -math.inf if self._is_small else self._relaxations.bound(weights, task)

    def fixed(self, weights: Floats, ceiling: float, task: Task) -> tuple[Indices, Floats] | None:
        sites, values = self._relaxations.fixed(weights, ceiling, task)
        if not self._is_large:
            return sites, values
        relaxation, (size, customers) = self._relaxations.latest(task), self._shape
        ripe = relaxation is not None and relaxation.ripe and ceiling < math.inf
        fits = (size - len(sites)) * customers <= MOST_PAIRS_IN_FULL
        return (sites, values) if ripe and fits else None

    def _assignment(
        self, weights: Floats, scenario: int | None, lists: Lists, unlisted: Floats
    ) -> AssignmentProblem:
        """A customer with no hub on its list is `unlisted` away."""
        rules, demand = self.rules, self._weighted(weights, scenario)
        spending = rules.spending(scenario)
        return AssignmentProblem(
            lists=lists,
            weights=demand,
            beyond=demand * np.where(demand > 0, unlisted, 0),
            fixed=weights @ self.site_costs,
            required=self.network.open,
            barred=rules.barred(scenario),
            fewest=rules.fewest,
            most=rules.most,
            side=(spending.mean(axis=0), rules.ceiling) if len(spending) else None,
        )
