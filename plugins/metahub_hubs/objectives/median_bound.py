"""A quick bound on a hub median, from facility location problems that cost no more than it.

The first leaves out the legs between hubs. The later ones have a lower estimate of those legs,
which each round fits to the hubs that the Lagrangian relaxation of the last one opened.
"""

import math

import attrs
import numpy as np

from metahub import Floats, Indices, Task
from metahub_hubs.constraints.hub_capacity import HubCapacity
from metahub_hubs.constraints.rules import SiteRules
from metahub_hubs.objectives.median_estimates import Estimate, WithLinks, without_links
from metahub_hubs.objectives.relaxation.ascent import WORK_AT_ONCE, Relaxation
from metahub_hubs.objectives.relaxation.problem import AssignmentProblem
from metahub_hubs.objectives.traffic import Traffic

# On fewer pairs of a site and a customer, the linear model soon gives a better bound.
_FEWEST_PAIRS = 30**2
_ROUNDS, _STEPS_A_ROUND, _SHORT_CALLS = 10, 200, 5
_ANCHORS, _FEWEST_POTENTIALS, _MOST_POTENTIALS = 14, 5, 24
# Entries of a table of costs: so few that it takes little time, the most, and a slow pace of work.
_FEW_ENTRIES, _MOST_ENTRIES, _ENTRIES_A_SECOND = 1e6, 16e6, 2e6


@attrs.frozen(eq=False)
class MedianBounds:
    """The bound of each task of one objective. Each call raises it a little further."""

    traffic: Traffic
    rules: SiteRules
    single: bool = False
    capacity: HubCapacity | None = None
    _ascents: dict[int | None, "_Ascent"] = attrs.field(init=False, factory=dict)

    def bound(self, weights: Floats, task: Task) -> float:
        """On the sum of the scenario costs with these weights."""
        network, scenario = self.rules.network, task.problem.scenario
        if len(network.sites) * len(network.customers) <= _FEWEST_PAIRS or not weights.any():
            return -math.inf
        if self._ascent(task) is None:
            self._ascents[scenario] = _Ascent(self, task, weights)
        return self._ascents[scenario].raised(weights)

    def opened(self, task: Task) -> Floats | None:
        """(sites,) how far the relaxation opens each, for a search to follow."""
        return ascent.relaxation.opened if (ascent := self._ascent(task)) else None

    def ruled_out(self, weights: Floats, ceiling: float, task: Task) -> Indices:
        """The sites that no design opens whose weighted cost is within a ceiling."""
        if (ascent := self._ascent(task)) is None or not np.array_equal(weights, ascent.weights):
            return np.zeros(0, np.intp)
        return np.flatnonzero(ascent.if_open > ceiling)

    def _ascent(self, task: Task) -> "_Ascent | None":
        ascent = self._ascents.get(task.problem.scenario)
        return ascent if ascent and ascent.task is task else None

    def pose(self, estimate: Estimate, weights: Floats, scenario: int | None) -> AssignmentProblem:
        rules, capacity = self.rules, self.capacity
        problem = AssignmentProblem(
            lists=estimate.lists,
            weights=estimate.weights,
            beyond=np.full(len(estimate.weights), np.inf),
            fixed=weights @ rules.fixed_costs,
            required=rules.network.open,
            barred=rules.barred(scenario),
            fewest=rules.fewest,
            most=rules.most,
            constant=estimate.least,
        )
        if capacity is None or not len(capacity.limiting(scenario)):
            return problem
        load, room = capacity.merged(scenario)
        return attrs.evolve(problem, load=load, capacity=room[None], side=(-room, -load.sum()))


class _Ascent:
    """The rounds of one task. `if_open` (sites,) bounds the designs that open each site."""

    def __init__(self, model: MedianBounds, task: Task, weights: Floats) -> None:
        self.task, self._model, self.weights = task, model, weights
        self._links: WithLinks | None = None
        self._rounds = _ROUNDS if model.traffic.alpha else 0
        self._round, self._calls, self._best = 0, 0, -math.inf
        self.if_open = np.full(len(model.rules.network.sites), -math.inf)
        self.relaxation = self._relaxed()
        if model.single and self._entries < _FEW_ENTRIES / 4:
            # So even a run of one iteration has a bound that knows the links.
            self.raised(weights)

    def raised(self, weights: Floats) -> float:
        if not np.array_equal(weights, self.weights):
            self.weights, self._best, self.if_open[:] = weights, -math.inf, -math.inf
            self.relaxation = self._relaxed(self.relaxation)
        elif self._round_is_over():
            self._begin_round()
        # The first calls are short, since the search often needs only a few iterations.
        self._calls += 1
        self.relaxation.improve(work=WORK_AT_ONCE * min(self._calls / _SHORT_CALLS, 1))
        if (bound := self.relaxation.bound) < math.inf:
            self.if_open = np.maximum(self.if_open, self.relaxation.bounds_if_open()[0])
        self._best = max(self._best, bound)
        return self._best

    @property
    def _entries(self) -> int:
        """Those of one potential: two tables for each set of distances that has weight."""
        layers = self._model.traffic.layers()
        return sum(2 * legs.inward.size for legs, own in layers if self.weights[own].any())

    @property
    def _potentials(self) -> int:
        """As many as fit into memory under multiple allocation. The scenarios' tasks share it."""
        sharing = 1 if self.task.problem.scenario is None else len(self.weights)
        return min(int(_MOST_ENTRIES // (sharing * self._entries)), _MOST_POTENTIALS)

    def _round_is_over(self) -> bool:
        steps, single = _STEPS_A_ROUND if self._round else 1, self._model.single
        if self._round == self._rounds or self._best == math.inf:
            return False
        if self.relaxation.steps < steps and not self.relaxation.settled:
            return False
        entries = self._entries * (1 if single else self._potentials)
        if entries > _FEW_ENTRIES and self._calls < _SHORT_CALLS:
            return False
        fits = single or self._potentials >= _FEWEST_POTENTIALS
        return fits and self.task.seconds_left > entries / _ENTRIES_A_SECOND

    def _begin_round(self) -> None:
        model, last, load = self._model, self.relaxation, self.relaxation.problem.load
        if self._links is None:
            count = _ANCHORS if self._entries < _FEW_ENTRIES else _ANCHORS // 2
            anchors = np.argsort(-last.opened, stable=True)[:count]
            self._links = WithLinks(model.traffic, model.single, anchors, self._potentials)
        self._round += 1
        rents = None if load is None else np.outer(load, last.rents[0])
        self._links.fit(self.weights, last.opened, rents, 1 / (self._round + 1))
        self.relaxation = self._relaxed(last if self._round > 1 else None)

    def _relaxed(self, last: Relaxation | None = None) -> Relaxation:
        """It starts from the prices of the `last`."""
        model, weights = self._model, self.weights
        if self._links is None:
            estimate = self.task.in_time(
                lambda: without_links(model.traffic, weights, model.single)
            )
        else:
            estimate = self._links.under(weights)
        prices = last.prices_for(estimate.weights) if last else None
        problem = model.pose(estimate, weights, self.task.problem.scenario)
        # Whole knapsacks are slow, and only the last round takes enough steps to gain from them.
        return Relaxation(
            attrs.evolve(problem, whole=self._round == self._rounds), self.task, prices
        )
