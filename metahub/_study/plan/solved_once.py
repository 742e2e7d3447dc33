"""What all variants of an instance share: its scenario optima, and its optimum."""

import contextlib
from typing import Any

import attrs
import numpy as np

from metahub._recipe.parameters import settings
from metahub._recipe.recipe import Recipe
from metahub._solve.run import optima_alone
from metahub._solve.task import Task
from metahub._study.plan.entries import GOAL_STAGES, task_on
from metahub._study.plan.fingerprint import key_of
from metahub._study.store import Store
from metahub._types.errors import InputError, OutOfTime
from metahub._types.records import Optima
from metahub.modelling import Covering, LinearModel

_OPTIMA_SECONDS = 120.0
PROOF_SECONDS = 30.0


def are_proven(optima: Optima) -> bool:
    """Whether all optima are proven, or one scenario is proven to have no design."""
    return bool(optima.proven.all() or np.isposinf(optima.bounds).any())


def shared_optima(recipe: Recipe, problem: Any, store: Store) -> Optima | None:
    if "reference" not in recipe.stages:
        return None
    stop = attrs.evolve(
        recipe.stop, seconds=max(recipe.stop.seconds or 0, _OPTIMA_SECONDS), target=None
    )

    def solved() -> dict[str, Any]:
        found = optima_alone(task_on(problem, recipe, stop))
        assert found is not None
        return {"values": found.values.tolist(), "bounds": found.bounds.tolist()}

    # Proven optima hold whatever the search. Others may have come from it.
    key = key_of([recipe.stages["problem"], recipe.stages["reference"]], "optima")
    search = key_of(
        [one for one in recipe.components if one.stage != "formulation"], settings(stop)
    )
    content = store.recall(key) or store.recall(search) or solved()
    # With no design to show for them, a solver does not try to improve on unproven optima.
    optima = Optima(**content, attained=False)
    store.remember(key if are_proven(optima) else search, content)
    return optima


def proven_optimum(task: Task, recipe: Recipe, store: Store) -> float | None:
    """The optimal cost. It is inf where there is no design, and None if not proven in time."""
    if not (task.offers(Covering) or task.offers(LinearModel)):
        return None
    optima = task.optima and task.optima.values
    key = key_of((recipe.stages[stage] for stage in GOAL_STAGES), optima, "optimum")
    if (content := store.recall(key)) is None:
        content = {"optimum": None}
        with contextlib.suppress(InputError, OutOfTime):
            prover = task.subtask()
            prover.solve()
            if prover.bound >= prover.objective:
                content = {"optimum": prover.objective}
        store.remember(key, content)
    optimum: float | None = content["optimum"]
    return optimum
