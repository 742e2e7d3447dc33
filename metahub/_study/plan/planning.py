"""From a spec to its plan, in which all variants have the same budget."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from metahub._recipe.components import Component
from metahub._recipe.parameters import plain, settings
from metahub._recipe.recipe import Recipe
from metahub._recipe.search import has_swarm
from metahub._recipe.stop import Stop
from metahub._solve.verdict import versions_of
from metahub._solve.view import engine_of
from metahub._solve.wording import objective_name
from metahub._study.plan.entries import GOAL_STAGES, Entry, task_on, unread_problem
from metahub._study.plan.fingerprint import code_of, key_of
from metahub._study.plan.layout import Cell, Group, Plan
from metahub._study.plan.sent_files import FileName, Job, paths_as_text
from metahub._study.plan.sent_instances import Given
from metahub._study.plan.solved_once import PROOF_SECONDS, are_proven, proven_optimum, shared_optima
from metahub._study.plan.sources import file_digest
from metahub._study.plan.spec import Spec, Variant
from metahub._study.store import Store
from metahub._types.records import Optima


def make_plan(
    spec: Spec, groups: Sequence[Sequence[Entry]], store: Store, announce: Callable[[str], None]
) -> tuple[Plan, dict[str, Job]]:
    planned, jobs = [], {}
    versions: dict[str, str] = {}
    firsts: dict[str, list[Entry]] = {}
    for entries in groups:
        firsts.setdefault(entries[0].instance, []).append(entries[0])
    for entries in groups:
        first = entries[0]
        label = _label(entries, alone=len(firsts[first.instance]) == 1)
        announce(f"Solving {label}")
        problem = unread_problem(first.recipe)
        optima = shared_optima(first.usual, problem, store)
        baseline = firsts[first.instance][0]
        cells: list[Cell] = []
        twins: dict[tuple[frozenset[str], str], Job] = {}
        for entry in entries:
            job = _job(entry, _fair_stop(entry.recipe, baseline.recipe), optima)
            if entry.variant.ablated:
                # Variants that cannot differ on this instance share their runs.
                point = attrs.evolve(entry.variant, name="").label()
                job = twins.setdefault((entry.working_stages, point), job)
            jobs[job.key], versions = job, versions | versions_of(entry.recipe)
            cells.append(_cell(entry, job))
        task = task_on(problem, first.recipe, Stop(seconds=PROOF_SECONDS))
        if optima is not None:
            task.revise_optima(optima)
        searched = any(has_swarm(entry.recipe.stages) for entry in entries)
        sure = None if optima is None else are_proven(optima)
        several = task.objectives > 1
        provable = searched and sure is not False and not several
        optimum = proven_optimum(task, first.recipe, store) if provable else None
        targets = {entry.recipe.stop.target for entry in entries}
        target = targets.pop() if len(targets) == 1 else None
        planned.append(
            Group(
                instance=first.instance,
                label=label,
                objective_name="hypervolume" if several else objective_name(task),
                sign=-1.0 if several else task.objective_sign,
                objective_signs=engine_of(task).objective_signs.tolist() if several else (),
                optimum=None if optimum == math.inf else optimum,
                infeasible=optimum == math.inf,
                target=None if target is None else target * task.objective_sign,
                optima_proven=sure,
                cells=cells,
            )
        )
    return Plan(title=spec.title, seeds=spec.seeds, versions=versions, groups=planned), jobs


def _goal_keys(variant: Variant) -> list[str]:
    return [key for key in variant.point if key.partition(".")[0] in GOAL_STAGES]


def _label(entries: Sequence[Entry], alone: bool) -> str:
    instance, variant = entries[0].instance, entries[0].variant
    if alone:
        return instance
    changes_goal = any(stage in variant.layer for stage in GOAL_STAGES) or not _goal_keys(variant)
    named = variant if changes_goal else attrs.evolve(variant, name="")
    return f"{instance}, {named.label(_goal_keys(variant))}"


def _fair_stop(recipe: Recipe, baseline: Recipe) -> Stop:
    """The stop rule with iterations turned into evaluations, which all variants spend alike."""
    stop = recipe.stop
    if stop.iterations is None or not has_swarm(recipe.stages):
        return stop
    sizes = [
        getattr(one.stages["solver"].instance, "population", None) for one in (baseline, recipe)
    ]
    if (size := next(filter(None, sizes), None)) is None:
        return stop
    evaluations = stop.evaluations or size * (stop.iterations + 1)
    return attrs.evolve(stop, iterations=None, evaluations=evaluations)


def _sent(one: Component) -> Any:
    return one.snapshot if isinstance(one, Given) else one.table


def _job(entry: Entry, stop: Stop, optima: Optima | None) -> Job:
    recipe = entry.recipe
    # A reference that watches the search learns optima of its own.
    own = optima is not None and (
        entry.changes_reference or hasattr(recipe.stages["reference"].instance, "designs_evaluated")
    )
    tables: dict[str, Any] = {stage: _sent(one) for stage, one in recipe.stages.items()}
    tables |= recipe.switched_off
    tables |= {"observer": [_sent(one) for one in recipe.observers], "stop": settings(stop)}
    named = {stage: one for stage, one in recipe.stages.items() if not isinstance(one, Given)}
    watchers = tuple(one for one in recipe.observers if not isinstance(one, Given))
    files = attrs.evolve(recipe, stages=named, observers=watchers).data_files
    shared = optima and [optima.values, optima.bounds]
    return Job(
        key=key_of(recipe.components, settings(stop), shared, own, np.__version__),
        tables=paths_as_text(tables),
        files={FileName.of(file): file_digest(file) for file in files},
        code=code_of(recipe.components),
        optima=optima,
        own_reference=own,
    )


def _cell(entry: Entry, job: Job) -> Cell:
    variant, recipe = entry.variant, entry.recipe.resolved()
    del recipe["seed"]
    return Cell(
        variant=variant.label(),
        treatment=variant.label([key for key in variant.point if key not in _goal_keys(variant)]),
        family=variant.label([]),
        key=job.key,
        stages=variant.stages,
        point=plain(variant.point),
        recipe={**recipe, "stop": job.tables["stop"]},
        own_reference=job.own_reference,
    )
