"""Judge a design that the user already has."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from metahub._recipe.parameters import plain
from metahub._recipe.stop import Stop
from metahub._solve.budget import Budget
from metahub._solve.run import optima_alone
from metahub._solve.task import Task
from metahub._solve.verdict import explain, optimum_notes, scenario_rows
from metahub._solve.view import engine_of
from metahub._types.arrays import Bits, Designs
from metahub._types.errors import InputError, suggestion
from metahub._types.figures import listed
from metahub._types.population import PROBLEM_VIOLATION, scores_of
from metahub._types.records import Problem
from metahub._types.spaces import Gene
from metahub._types.spaces.boxes import Box, is_scaled
from metahub._types.spaces.space import strays
from metahub._types.spaces.variables import row_of


def _loose(name: str) -> str:
    return "".join(name.translate(str.maketrans("İIı", "iii")).casefold().split())


def parse_design(text: str, problem: Problem) -> Designs:
    """Bits for the choices that are named, or where the space has none, the value of each gene."""
    space = problem.space
    if problem.choices and (space.genome.is_all(Gene.BIT) or not text.lstrip().startswith("[")):
        return _parse_names(text, problem.choices)
    try:
        genes = np.array([text.strip(" []").split(",")], float)
    except ValueError:
        genes = np.zeros((1, 0))
    if isinstance(space, Box) and is_scaled(space):
        return np.asarray(space.from_variables(genes)[0])
    if genes.size != space.size or not np.isfinite(genes).all() or strays(space, genes):
        raise InputError(f"--design must be {space.size} numbers with commas, in {space!r}.")
    design: Designs = genes[0].astype(space.dtype)
    return design


def _parse_names(text: str, names: Sequence[str]) -> Bits:
    """Names may hold commas themselves, so the longest run of parts that is a name wins."""
    exact = {str(name): index for index, name in enumerate(names)}
    alike = Counter(map(_loose, exact))
    loose = {_loose(name): index for name, index in exact.items() if alike[_loose(name)] == 1}
    separator = ";" if ";" in text and not any(";" in name for name in exact) else ","
    parts, design = text.split(separator), np.zeros(len(names), bool)
    while parts := parts[next((at for at, part in enumerate(parts) if part.strip()), len(parts)) :]:
        for count in range(min(len(parts), 5), 0, -1):
            name = separator.join(parts[:count]).strip()
            index = exact.get(name, loose.get(_loose(name), loose.get(_loose(name.strip('"')))))
            if index is not None:
                break
        else:
            raise _unknown(name, names)
        design[index], parts = True, parts[count:]
    if not design.any():
        raise InputError("--design names nothing. Write the names with commas, as in 3,8,9.")
    return design


def _unknown(name: str, names: Sequence[str]) -> InputError:
    """A repeated name was told apart by what follows it, as in "Salem (OR)"."""
    meant = [
        str(one)
        for one in names
        if _loose(name) in (_loose(str(one)), _loose(re.split(r"[(,]", str(one))[0]))
    ]
    if len(meant) > 1:
        return InputError(f"--design: '{name}' could be any of {listed(meant)}. Write one in full.")
    hint = suggestion(name, meant or list(map(str, names)))
    return InputError(f"--design: nothing is named '{name}'. {hint}")


def _completed(task: Task, given: Designs) -> Designs:
    """The problem makes a whole design of choices that are only a part of one."""
    hook, engine = "complete_design", engine_of(task)
    if task.space.genome.is_all(Gene.BIT) or given.dtype != bool or not task.problem.choices:
        return given
    if not engine.hooks.owners(hook):
        raise InputError(f"--design must be {task.space.size} numbers in brackets, as in [0, 2].")
    found = engine.hooks.record(hook, engine.hooks.call(hook, chosen=given), np.ndarray)
    design: Designs = engine.designs_from(hook, found[None], 1)[0]
    return design


def judge_design(task: Task, design: Designs) -> dict[str, Any]:
    """`feasible` is None where the design holds but its regret cannot be judged."""
    engine = engine_of(task)
    optima_alone(task)
    earlier = len(engine.budget.ledger.notes)
    design = _completed(task, design)
    on_completion = engine.budget.ledger.notes[earlier:]
    with engine.budget.as_if(Budget.of(Stop(), engine.budget.ledger)):
        costs, violation = engine.model.measure(design[None])
    found = engine.model.population(design[None], design[None], costs, violation)
    engine.share_designs(found)
    found, optima = engine.model.rescore(found), task.optima
    explanation, problem_violation = (
        explain(task, found),
        float(scores_of(found)[0, PROBLEM_VIOLATION]),
    )
    judged = optima is None or optima.known
    feasible = not found.violation[0] if judged or problem_violation else None
    faults = list(explanation.faults)
    if feasible is False and not faults:
        faults = [f"It breaks the constraints by {found.violation[0]:g}."]
    verdict: dict[str, Any] = plain(
        {
            "selected": task.problem.selected(design),
            "design": row_of(task.space, design),
            "feasible": feasible,
            "objective": task.objective_sign * found.objective[0] + 0.0 if judged else math.nan,
            "scenarios": scenario_rows(task, found),
            "faults": faults,
            "notes": [*optimum_notes(task, found), *explanation.notes, *on_completion],
            "details": explanation.details,
            "totals": explanation.totals,
            "summary": explanation.summary and attrs.asdict(explanation.summary),
        }
    )
    if task.objectives > 1:
        values = engine.objective_signs * found.objectives[0] + 0.0
        verdict["objectives"] = plain(values) if judged else None
    return verdict
