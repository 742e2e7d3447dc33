"""Scenario optima that come with no proof of their own."""

import math
from typing import ClassVar

import attrs
import numpy as np
from attrs.validators import gt, lt

import metahub
from metahub import Bits, Floats, InputError, Optima, Task, Traits, hookspecs, parameter


def _unproven(values: Floats, attained: bool) -> Optima:
    return Optima(values=values, bounds=np.full(len(values), -math.inf), attained=attained)


@attrs.frozen(kw_only=True)
class Given:
    """Take the scenario optima from the recipe. They are reported as unproven."""

    traits: ClassVar = Traits(optima_given=True)

    optima: list[float] = parameter(metahub.REQUIRED, "One optimum per scenario.")

    @metahub.hookimpl
    def prepare(self, task: Task) -> None:
        if len(self.optima) != (count := len(task.problem.probabilities)):
            raise InputError(
                f"'optima' has {len(self.optima)} values, and the problem has {count} scenarios.",
                "optima",
            )

    @metahub.hookimpl
    def find_optima(self, task: Task) -> Optima:
        return _unproven(task.problem.sign * np.array(self.optima), attained=False)


@attrs.frozen(kw_only=True)
class Search:
    """Run the recipe's own solver on each scenario first. Its evaluations count."""

    share: float = parameter(
        0.6, "Share of the time and evaluation limits for all scenarios together.", gt(0), lt(1)
    )

    @metahub.hookimpl
    def find_optima(self, task: Task) -> Optima:
        count = len(task.problem.probabilities)
        scenarios = [task.scenario(index) for index in range(count)]
        for done, scenario in enumerate(scenarios):
            scenario.solve(share=self.share / (count - done * self.share))
        return Optima.of(scenarios)


@attrs.frozen(kw_only=True)
class Online:
    """Use the lowest cost that the search has met so far in each scenario."""

    feasible_only: bool = parameter(
        True,
        "Count only designs that hold in the scenario. As printed, any design counts "
        "(here, any that costs something).",
    )

    @metahub.hookimpl
    def prepare(self, task: Task) -> None:
        if "position" not in task.traits.stages:
            raise InputError("'online' learns from a swarm, and this solver has none.", "use")
        if task.traits.searches_and_proves:
            raise InputError("'online' learns from a swarm alone, and this solver proves.", "use")

    @metahub.hookimpl
    def find_optima(self, task: Task) -> Optima:
        return _unproven(np.full(len(task.problem.probabilities), math.inf), self.feasible_only)

    @metahub.hookimpl
    def designs_evaluated(
        self, designs: Bits, costs: Floats, problem_violation: Floats, task: Task
    ) -> None:
        assert task.optima is not None
        values = task.optima.values.copy()
        for scenario, column in enumerate(costs.T):
            lower = column < values[scenario]
            if not self.feasible_only:
                lower &= column != 0
            elif not task.offers(hookspecs.check_scenario):
                lower &= problem_violation == 0
            elif lower.any():
                lower[lower] = task.scenario_violation(designs[lower], scenario) == 0
            values[scenario] = column[lower].min(initial=values[scenario])
        if (values < task.optima.values).any():
            task.revise_optima(_unproven(values, self.feasible_only))
