"""The sentences and the table of a front, which the terminal and the report share."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from metahub._solve.result import Result
from metahub._solve.task import Task
from metahub._solve.view import engine_of
from metahub._types.figures import amount, design_text, listed
from metahub._types.spaces.variables import variables_text

_MOST_ROWS = 100
_MOST_NAMES_A_ROW = 8


def objective_names(task: Task) -> list[str]:
    """Those that would be the same are numbered."""
    engine = engine_of(task)
    if task.problem.objectives > 1 and len(task.problem.probabilities) == 1:
        return [f"objective {at}" for at in range(1, task.objectives + 1)]
    names = [
        traits.objective_name.replace("cost", "value") if sign < 0 else traits.objective_name
        for traits, sign in zip(engine.objective_traits, engine.objective_signs, strict=True)
    ]
    return [f"{name} {at}" if names.count(name) > 1 else name for at, name in enumerate(names, 1)]


def objectives_text(values: Sequence[float], task: Task) -> str:
    """As in "expected cost 2,050 and largest regret 0.04"."""
    pairs = zip(objective_names(task), values, strict=True)
    *first, last = (f"{name} {amount(value, 7)}" for name, value in pairs)
    return f"{', '.join(first)} and {last}"


def front_headline(result: Result) -> str:
    """The size of the front, and how much of it is proven."""
    front = result.front or []
    count, proven = len(front), sum(point["proven"] for point in front)
    size = f"The front has {count:,} point{'s' if count > 1 else ''}"
    if result.status == "optimal":
        return f"{size}, and is proven complete."
    if not proven:
        return f"{size} so far, with no proof: better designs may exist."
    return f"{size} so far, with {proven:,} proven unbeaten. It is not proven complete."


def own_point(result: Result) -> int:
    """The place on the front of the result's own design."""
    designs = [point["design"] for point in result.front or []]
    return designs.index(result.design) if result.design in designs else 0


def own_point_text(result: Result, task: Task) -> str:
    assert result.front
    values = objectives_text(result.front[at := own_point(result)]["objectives"], task)
    role = "a balanced choice" if len(result.front) > 1 else "the only one"
    return f"Point {at + 1} is {role}, with {values}. The details below are for that design."


def _design_text(point: Mapping[str, Any]) -> str:
    if "variables" in point:
        return variables_text(point["variables"], _MOST_NAMES_A_ROW)
    return design_text(point["design"], _MOST_NAMES_A_ROW)


def front_table(
    result: Result, task: Task, further: Mapping[str, Sequence[Any]]
) -> tuple[list[list[str]], list[str]]:
    """A header row and a row for each point, and sentences on what they leave out."""
    front, asides = result.front or [], []
    if not front:
        return [], []
    places = list(range(len(front)))
    if len(front) > _MOST_ROWS:
        spread = np.linspace(0, len(front) - 1, _MOST_ROWS).round().astype(int)
        places = np.union1d(spread, [own_point(result)]).tolist()
        asides.append(f"These are {len(places)} of the points. --json and --out give them all.")
    names = [name[0].upper() + name[1:] for name in objective_names(task)]
    columns = {"Point": [str(at + 1) for at in places]}
    for index, name in enumerate(names):
        columns[name] = [amount(front[at]["objectives"][index], 9) for at in places]
    for key, values in further.items():
        if any(values[at] is not None for at in places):
            columns[key.replace("_", " ")] = [amount(values[at]) for at in places]
    if result.status != "optimal" and any(point["proven"] for point in front):
        columns["Proven"] = ["yes" if front[at]["proven"] else "no" for at in places]
    if "selected" not in front[0]:
        columns["Design"] = [_design_text(front[at]) for at in places]
    else:
        items, chosen = task.problem.items or "choices", [point["selected"] for point in front]
        common = set(chosen[0]).intersection(*chosen)
        if common and len(front) > 1 and max(map(len, chosen)) > _MOST_NAMES_A_ROW:
            shared = [name for name in chosen[0] if name in common]
            asides.append(f"Every point also has {listed(shared)}.")
            chosen = [[name for name in names if name not in common] for names in chosen]
        columns[items.capitalize()] = [listed(chosen[at]) for at in places]
    return [list(columns), *map(list, zip(*columns.values(), strict=True))], asides
