"""A short run with one component under watch, for `metahub.testing`."""

import warnings
import zlib
from collections.abc import Iterator, Mapping
from typing import Any
from unittest import mock

import attrs
import numpy as np

from metahub._recipe.recipe import load_recipe
from metahub._solve.function import function_problem
from metahub._solve.hooks import Hooks
from metahub._solve.run import new_task
from metahub._solve.task import Task
from metahub._solve.verdict import explain, judge, map_of
from metahub._types.spaces import Space
from metahub._types.spaces.variables import description, rows_of

_BASE = {"extends": "iqpso_p_robust", "solver": {"population": 24}, "stop": {"iterations": 8}}
_OTHER_PROBLEM = {"formulation": {"use": "expected"}, "encoding": {"use": "direct"}}


@attrs.frozen
class Call:
    hook: str
    changed: list[str]
    returned: list[int]


@attrs.frozen(eq=False)
class Watched:
    instance: Any
    task: Task


def _checksums(value: Any) -> Iterator[int]:
    """A checksum of each array in a hook's argument or result."""
    if isinstance(value, np.ndarray):
        yield zlib.crc32(value.tobytes())
    elif isinstance(value, tuple | list):
        for item in value:
            yield from _checksums(item)
    elif isinstance(value, Task):
        yield from _checksums((value.problem,))
    elif attrs.has(type(value)):
        yield from _checksums(attrs.astuple(value, recurse=False))


def tables_for(space: Space) -> dict[str, Any]:
    """A problem in any space: in each of three scenarios, be like another design."""
    goals = space.sample(3, np.random.default_rng(0))

    def costs(variables: Any) -> Any:
        plain = description(space) is None and variables.ndim == 2
        designs = variables if plain else space.from_variables(rows_of(variables))
        return 2 - space.similarity(designs, goals)

    problem = function_problem(costs, space, probabilities=[0.5, 0.3, 0.2])
    tables = {"problem": problem, "encoding": {"use": "direct"}, "reference": {"use": "search"}}
    return tables | {"formulation": {"use": "p-robust", "p": 1}}


def traced_run(
    stage: str, component: Any, overrides: Mapping[str, Any], seed: int
) -> tuple[Watched, list[Call]]:
    calls: list[Call] = []
    invoke = Hooks._invoke

    def watched(hooks: Hooks, caller: Any, arguments: dict[str, Any]) -> Any:
        if all(owner.stage != stage for owner in hooks.owners(caller.name)):
            return invoke(hooks, caller, arguments)
        if caller.name != "describe_problem":  # The task is not made until that has answered.
            arguments["task"] = hooks.task
        before = {name: list(_checksums(value)) for name, value in arguments.items()}
        returned = invoke(hooks, caller, arguments)
        changed = [name for name in before if list(_checksums(arguments[name])) != before[name]]
        # A solver returns nothing, so what it found stands for its result.
        best = arguments["task"].best if caller.name == "solve" else None
        calls.append(Call(caller.name, changed, list(_checksums((returned, best)))))
        return returned

    base = {**_BASE, **(_OTHER_PROBLEM if stage == "problem" else {})}
    recipe = load_recipe(base, seed, {**overrides, stage: component})
    quiet = warnings.catch_warnings(action="ignore", category=UserWarning)
    with mock.patch.object(Hooks, "_invoke", watched), quiet:
        task = new_task(recipe)
        task.solve()
        outcome = judge(task, recipe)
        outcome.result.to_json()
        if task.best is not None and task.best.designs.any():
            explain(task, task.best)
            map_of(task, task.best.designs[0])
    found = next((one.instance for one in recipe.components if one.stage == stage), component)
    return Watched(found, task), calls
