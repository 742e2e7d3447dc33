"""Search with the swarm, and prove beside it."""

import contextlib
import math
from typing import Any, ClassVar

import attrs
from attrs.validators import ge

import metahub
from metahub import Optima, Task, Traits, parameter
from metahub.modelling import Covering
from metahub_exact.prove.provers import Provers
from metahub_exact.prove.sizes import has_model
from metahub_exact.schedule.enumeration import enumerated
from metahub_exact.schedule.front.solve import search_and_prove_front
from metahub_exact.schedule.queue import SubproblemQueue
from metahub_exact.schedule.scenarios import Scenarios
from metahub_exact.schedule.scheduler import Scheduler

_DEFAULT_SECONDS = 60.0


@attrs.frozen(kw_only=True)
class AutoReference:
    """Search for each scenario optimum, then prove it: in half of any time limit, or in 60 s."""

    @metahub.hookimpl
    def find_optima(self, task: Task) -> Optima:
        table = Scenarios(task)
        if task.traits.searches_and_proves:
            # That solver shares the time between the scenarios and the whole problem itself.
            return table.optima
        seconds = task.seconds_left / 2 if task.seconds_left < math.inf else _DEFAULT_SECONDS
        if has_model(task):
            with Provers() as provers:
                Scheduler(SubproblemQueue(task, table, seconds, solve_whole=False), provers).run()
            return table.optima
        scenarios = [task.scenario(index) for index in range(len(table))]
        for done, scenario in enumerate(scenarios):
            share, each = 1 / (2 * len(scenarios) - done), seconds / len(scenarios)
            if not enumerated(scenario, each / 2):
                scenario.solve(share, each)
        return Optima.of(scenarios)


def _default_search(problem: Any) -> dict[str, Any]:
    suggestion = problem.suggest_search() if hasattr(problem, "suggest_search") else None
    if suggestion is None and hasattr(problem, "offer_covering"):
        return {"extends": "iqpso_covering"}
    if not {"extends", "encoding"} & set(suggestion or ()):
        # An error comes up again when the run begins, and the core then names the place.
        with contextlib.suppress(Exception):
            outline = problem.describe_problem()
            if suggestion is None and Covering in outline.offers:
                return {"extends": "iqpso_covering"}
            if outline.subset_size is not None:
                return {"encoding": {"use": "k-subset"}, "local_search": {"use": "swap"}}
    return {}


@attrs.frozen(kw_only=True)
class AutoSolver:
    """Search with the swarm and prove on the other cores, until there is a proof or for 60 s.

    A search stage that the recipe leaves out is the one that the problem suggests, or else that
    of the recipe `iqpso_covering` or `iqpso`. A problem with no covering and no linear model is
    enumerated if it has up to 70,000 designs, and else only searched.
    """

    traits: ClassVar = Traits(
        stages=(
            "encoding", "fitness", "position", "mutation", "memory", "newcomers",
            "repair", "local_search", "selection", "vaccination",
        ),
        default_seconds=_DEFAULT_SECONDS,
        searches_on_demand=True,
        default_search=_default_search,
        searches_and_proves=True,
    )  # fmt: skip

    population: int = parameter(32, "Number of particles, unless the problem suggests one.", ge(1))
    jobs: int | None = parameter(
        None, "The cores to use. By default all, and always one in a study's worker.", ge(1)
    )

    @metahub.hookimpl
    def solve(self, task: Task) -> None:
        optima = task.optima
        revisable = optima is not None and optima.attained and not optima.proven.all()
        table = Scenarios(task) if revisable else None
        if task.objectives > 1:
            search_and_prove_front(task, table)
            return
        queue = SubproblemQueue(task, table, task.seconds_left, solve_whole=True)
        with Provers() as provers:
            Scheduler(queue, provers).run()
