"""Search first, then prove with the time that is left."""

import math
from typing import Any, ClassVar

import attrs

import metahub
from metahub import Optima, Task
from metahub_exact._enumeration import enumerated
from metahub_exact._exact import prove_each, scenario_tasks
from metahub_exact._portfolio import Portfolio
from metahub_exact._provers import has_model

_DEFAULT_SECONDS = 60.0


def _swarm_for(task: Task) -> dict[str, Any]:
    """A search for a problem that has nothing to prove with."""
    stages: dict[str, Any] = {"solver": {"use": "swarm"}, "fitness": {"use": "feasibility-first"}}
    stages["vaccination"] = {"use": "memory"}
    if task.problem.subset_size is not None:
        stages |= {"encoding": {"use": "k-subset"}, "local_search": {"use": "swap"}}
    return stages


def _search(task: Task, share: float, seconds: float) -> None:
    swarm = task.using(_swarm_for(task), target=task.target)
    try:
        swarm.solve(share, seconds)
    finally:
        if swarm.best is not None:
            task.propose(swarm.best.designs[0])


@attrs.frozen(kw_only=True)
class AutoReference:
    """Search for each scenario optimum, then prove it: in half of any time limit, or in 60 s."""

    @metahub.hookimpl
    def find_optima(self, task: Task) -> Optima:
        scenarios = scenario_tasks(task)
        seconds = task.seconds_left / 2 if task.seconds_left < math.inf else _DEFAULT_SECONDS
        if task.offers("offer_covering"):
            # The auto solver shares the time between the scenarios and the main problem itself.
            if task.uses("solver") != "auto":
                Portfolio(None, scenarios, seconds).run()
        elif has_model(task):
            prove_each(scenarios, seconds)
        else:
            for done, scenario in enumerate(scenarios):
                share, each = 1 / (2 * len(scenarios) - done), seconds / len(scenarios)
                if enumerated(scenario, each / 2):
                    continue
                if task.uses("solver") == "auto":
                    _search(scenario, share, each)
                else:
                    scenario.solve(share, each)
        return Optima.of(scenarios)


@attrs.frozen(kw_only=True)
class AutoSolver:
    """Search, then prove on a second core. It returns once it has a proof, or after 60 s.

    A covering is searched with the recipe's repair and local search, by default `cover` and
    `weighting`. A linear model is only proven. Any other problem is enumerated if it has
    up to 70,000 designs, and else searched.
    """

    stages: ClassVar = ("repair", "local_search")
    default_seconds: ClassVar = _DEFAULT_SECONDS

    @metahub.hookimpl
    def solve(self, task: Task) -> None:
        optima = task.optima
        if task.offers("offer_covering"):
            revisable = optima is not None and optima.attained and not optima.proven.all()
            Portfolio(task, scenario_tasks(task) if revisable else [], task.seconds_left).run()
        elif optima is None or optima.known:
            if has_model(task) and task.offers("offer_linear_form"):
                prove_each([task], task.seconds_left)
            elif not enumerated(task, task.seconds_left / 2):
                _search(task, 1.0, math.inf)
