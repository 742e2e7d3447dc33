"""The radius of a covering of routes, of a share, or under added constraints."""

import itertools
import math
from typing import ClassVar

import attrs
import numpy as np

from metahub import Designs, LinearForm, Task
from metahub_hubs.diagnosis.radius import RadiusDiagnosis, design_of, is_refuted
from metahub_hubs.network.distances import blocks
from metahub_hubs.objectives.problem import DerivedProblem
from metahub_hubs.objectives.routed.set_covering import CheapestCover
from metahub_hubs.objectives.traffic import longest_of
from metahub_hubs.report.words import named

_ITERATIONS_A_GUESS = 4


@attrs.frozen(eq=False)
class RouteDiagnosis(RadiusDiagnosis):
    """The search alone closes in on the radius, so that mostly a single proof is needed."""

    share: ClassVar = 0.6
    near: ClassVar = 2e-3

    objective: CheapestCover

    def _probe(self, scenario: int | None, theta: float) -> Task:
        objective, costs = self.objective, np.where(np.isinf(self.network.costs), math.inf, 1.0)
        network = attrs.evolve(self.network, costs=costs, warnings=())
        rules = attrs.evolve(objective.rules, network=network)
        variant = attrs.evolve(
            objective, rules=rules, rule=attrs.evolve(objective.rule, theta=theta)
        )
        whole = self.task.subtask(DerivedProblem(variant), {}, math.inf)
        return whole if scenario is None else whole.scenario(scenario).subtask(target=math.inf)

    def _decided(self, scenario: int | None, theta: float) -> Task | None:
        """The run's own proof will do where no limit of its formulation can be to blame."""
        task = self.task
        same = scenario is None and theta == self.theta and not task.traits.needs_optima
        same = same and task.offers(LinearForm) and task.linear_form().is_weighted_sum
        return task if same and is_refuted(task) else super()._decided(scenario, theta)

    def _find(
        self, scenario: int | None, theta: float, start: Designs, prove: bool
    ) -> tuple[Designs | None, bool]:
        probe = self._probe(scenario, theta)
        for _ in itertools.islice(probe.search(start[None]), 1 + _ITERATIONS_A_GUESS):
            pass
        if (guess := design_of(probe)) is not None or not prove:
            return guess, False
        return super()._find(scenario, theta, start, prove)

    def _needs(self, scenario: int | None, design: Designs) -> float:
        return self.objective.radius_needed(design, scenario)

    def _any_radius(self) -> float:
        network = self.network
        views = {*network.access.scenarios, *(network.links.scenarios if network.links else ())}
        return 3 * max(
            longest_of(lengths)
            for view in views
            for block in blocks(np.arange(len(network.sites)), view.metric.shape[1])
            for lengths in (view.inward(block), view.outward(block))
        )

    def _too_small(self, scenario: int | None, probe: Task | None = None) -> str:
        limits = [f"the constraint {one.name}" for one in self.objective.rules.added]
        if self.network.max_hubs is not None:
            limits.insert(0, f"max_hubs = {self.network.max_hubs}")
        return (f" for {' and '.join(limits)}" if limits else "") + self._place(scenario)

    def _tightest(self, scenario: int | None, design: Designs) -> str:
        hubs = named(self.network.sites, np.flatnonzero(self.objective.open_sites(design[None])[0]))
        return f"The hubs {hubs} need just that{self._too_small(scenario)}."

    def _no_radius(self, scenario: int | None, probe: Task) -> list[str]:
        return [f"No radius helps: routes are missing{self._too_small(scenario)}."]
