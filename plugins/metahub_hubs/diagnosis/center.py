"""Why a routed covering has no design, and the smallest radius that has one."""

import itertools
import math

import attrs
import numpy as np

from metahub import Designs, Explanation, Task
from metahub_hubs.constraints.rules import SiteRules
from metahub_hubs.network.distances import blocks
from metahub_hubs.objectives.problem import Posed
from metahub_hubs.objectives.routed.set_covering import CheapestCover
from metahub_hubs.report.words import named

# Well above the tolerance on limits, and below any difference that data would show.
_JUST_BELOW = 1 - 1e-8
# The search bisects until it is this near to a radius at which it has failed.
_NEAR = 2e-3
_ITERATIONS_A_GUESS = 4


@attrs.frozen(eq=False)
class Center:
    """Under `max_hubs`, that radius is the p-hub center value. The search alone closes in on it,
    so that mostly a single proof is needed."""

    objective: CheapestCover
    task: Task

    def explain(self) -> Explanation | None:
        """None where neither the radius nor a rule on sites is shown to be the cause."""
        if notes := self.objective.rules.contradictions():
            return Explanation(notes=notes, details={"smallest_theta": None})
        theta, sure, culprit = self.objective.rule.theta, True, None
        for scenario in self._cases():
            design, impossible = self._decide(scenario, theta)
            if design is not None:
                continue
            if culprit is None:
                if not impossible:
                    return None
                notes.append(f"The radius theta = {theta:g} is too small{self._place(scenario)}.")
            design, impossible = self._decide(scenario, self._any_radius())
            if design is None:
                missing = f"No radius helps: routes are missing{self._place(scenario)}."
                notes.append(missing if impossible else "No larger one was found in time.")
                return Explanation(notes=notes, details={"smallest_theta": None})
            theta, design, sure = self._smallest(scenario, theta, design)
            culprit = scenario, design
        if culprit is None:
            if self.task.optima is not None and self.task.optima.known:
                return None
            return Explanation(notes=["Designs within theta exist. The recipe 'auto' finds them."])
        notes += self._remedy(theta, sure, *culprit)
        details = {"smallest_theta": theta, "smallest_theta_proven": sure}
        return Explanation(notes=notes, details=details)

    def _remedy(self, theta: float, sure: bool, scenario: int | None, design: Designs) -> list[str]:
        figure = f"The smallest theta with a design is {theta:.10g}."
        if not sure:
            figure = (
                f"There is a design at theta = {theta:.10g}. That is only an upper bound: "
                "smaller values were not ruled out."
            )
        hubs = np.flatnonzero(self.objective.open_sites(design[None])[0])
        names = named(self.objective.network.sites, hubs)
        notes = [figure, f"The hubs {names} need just that{self._place(scenario)}."]
        if self.task.optima is not None:
            notes.append(
                "Regret needs a design in each scenario alone, and any limit on it must still be "
                "met at that radius."
            )
        return notes

    def _cases(self) -> list[int | None]:
        """Regret needs an optimum in each scenario, and not only a design for the whole."""
        count = len(self.objective.network.probabilities)
        regret = self.task.uses("reference") not in (None, "given")
        alone = regret and count > 1 and self.objective.coverage == "expected"
        return [None, *range(count * alone)]

    def _place(self, scenario: int | None) -> str:
        network = self.objective.network
        limited = f" for max_hubs = {network.max_hubs}" * (network.max_hubs is not None)
        if scenario is not None:
            return f"{limited} in scenario {network.scenario_names[scenario]}"
        expected = self.objective.coverage == "expected"
        place = " under the expected distances" if expected else " in every scenario"
        return limited + place * (len(network.probabilities) > 1)

    def _any_radius(self) -> float:
        """One that every route is within, unless a leg of it is missing."""
        network, longest = self.objective.network, 0.0
        for view in {
            *network.access.scenarios,
            *(network.links.scenarios if network.links else ()),
        }:
            for block in blocks(np.arange(len(network.sites)), view.metric.shape[1]):
                for lengths in view.inward(block), view.outward(block):
                    longest = max(longest, float(lengths[lengths < math.inf].max(initial=0)))
        return 3 * longest

    def _probe(self, scenario: int | None, theta: float) -> Task:
        """The task of finding any design at all."""
        network = self.objective.network
        costs = np.where(np.isinf(network.costs), math.inf, 1.0)
        variant = attrs.evolve(
            self.objective,
            rules=SiteRules(attrs.evolve(network, costs=costs, warnings=())),
            rule=attrs.evolve(self.objective.rule, theta=theta),
        )
        stages = {"formulation": {"use": "expected"}, "solver": {"use": "auto"}}
        whole = self.task.using({"problem": Posed(variant), **stages}, math.inf)
        return whole if scenario is None else whole.scenario(scenario).using({}, math.inf)

    def _decide(self, scenario: int | None, theta: float) -> tuple[Designs | None, bool]:
        """A design, or else whether it is proven that there is none."""
        if scenario is None and theta == self.objective.rule.theta and self._refuted:
            return None, True
        if not self.task.seconds_left:
            return None, False
        probe = self._probe(scenario, theta)
        probe.solve(share=0.6)
        return _design(probe), probe.bound == math.inf

    @property
    def _refuted(self) -> bool:
        """Whether the run has proven that, with no formulation's limit to blame instead."""
        return self.task.bound == math.inf and self.task.uses("formulation") == "expected"

    def _guess(self, scenario: int | None, theta: float, start: Designs) -> Designs | None:
        probe = self._probe(scenario, theta)
        for _ in itertools.islice(probe.search(start[None]), 1 + _ITERATIONS_A_GUESS):
            pass
        return _design(probe)

    def _smallest(
        self, scenario: int | None, low: float, design: Designs
    ) -> tuple[float, Designs, bool]:
        high = self.objective.radius_needed(design, scenario)
        while self.task.seconds_left:
            if high - low > _NEAR * high:
                theta = (low + high) / 2
                if (better := self._guess(scenario, theta, design)) is None:
                    low, better = theta, design
            elif (better := self._guess(scenario, high * _JUST_BELOW, design)) is None:
                better, impossible = self._decide(scenario, high * _JUST_BELOW)
                if better is None:
                    return high, design, impossible
            design, high = better, self.objective.radius_needed(better, scenario)
        return high, design, False


def _design(probe: Task) -> Designs | None:
    return probe.best.designs[0] if probe.best and probe.objective < math.inf else None
