"""From a spec to its plan: equal budgets, and what is solved once for all variants."""

import contextlib
import math
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from metahub._budget import Budget, Ledger, Stop
from metahub._errors import InputError, OutOfTime, PluginError
from metahub._layers import Section
from metahub._parameters import settings
from metahub._recipe import Recipe, validate
from metahub._records import Optima
from metahub._study.fingerprint import code_of, file_digest, key_of
from metahub._study.plan import Cell, Group, Plan
from metahub._study.spec import Spec, Variant
from metahub._study.store import Store
from metahub._study.worker import Job
from metahub._task import Task
from metahub._verdict import versions_of
from metahub._wording import objective_name

_OPTIMA_SECONDS = 120.0
_PROOF_SECONDS = 30.0
_GOAL_STAGES = ("problem", "formulation")


@attrs.frozen(eq=False)
class Entry:
    instance: str
    variant: Variant
    recipe: Recipe
    # The same with the instance's own reference, where the variant has changed that.
    usual: Recipe


def checked_groups(spec: Spec) -> list[list[Entry]]:
    """Validate every recipe and read its data, before anything is solved or written."""
    groups: dict[tuple[str, str], list[Entry]] = {}
    for instance in spec.instances:
        usual = spec.draft(instance).sections.get("reference")
        for variant in spec.variants:
            draft = spec.draft(instance, variant)
            recipe = validate(draft)
            goal = key_of(recipe.stages[stage] for stage in _GOAL_STAGES)
            entry = Entry(instance, variant, recipe, recipe)
            if draft.sections.get("reference") != usual:
                sections = {**draft.sections, "reference": usual or Section(draft.origin)}
                entry = attrs.evolve(entry, usual=validate(attrs.evolve(draft, sections=sections)))
            groups.setdefault((instance, goal), []).append(entry)
    for entries in groups.values():
        problem = _unread(entries[0].recipe)
        for entry in entries:
            # A plugin's own fault is left for its runs to record.
            with contextlib.suppress(PluginError):
                _task(entry.recipe, Stop(), problem)._prepare()
    return list(groups.values())


def _unread(recipe: Recipe) -> Any:
    """A copy of the problem, so that its data is let go once the group is done."""
    return attrs.evolve(recipe.stages["problem"].instance)


def _task(recipe: Recipe, stop: Stop, problem: Any) -> Task:
    stages = {**recipe.stages, "problem": attrs.evolve(recipe.stages["problem"], instance=problem)}
    return Task(stages, Budget.of(stop, Ledger()), seed=1)


def make_plan(
    spec: Spec, groups: Sequence[Sequence[Entry]], store: Store, announce: Callable[[str], None]
) -> tuple[Plan, dict[str, Job]]:
    planned, jobs = [], {}
    versions: dict[str, str] = {}
    for entries in groups:
        first, label = entries[0], _label(entries, groups)
        announce(f"Solving {label}")
        problem = _unread(first.recipe)
        optima = _shared_optima(entries, problem, store)
        cells = []
        for entry in entries:
            job = _job(entry, _fair_stop(entry.recipe, first.recipe), optima)
            jobs[job.key], versions = job, versions | versions_of(entry.recipe)
            cells.append(_cell(entry, job))
        task = _task(first.recipe, Stop(seconds=_PROOF_SECONDS), problem)
        if optima is not None:
            task.revise_optima(optima)
        searched = any("position" in entry.recipe.stages for entry in entries)
        optimum = _proven_optimum(task, first.recipe, store) if searched else None
        target = first.recipe.stop.target
        planned.append(
            Group(
                instance=first.instance,
                label=label,
                objective_name=objective_name(task),
                sign=task.objective_sign,
                optimum=None if optimum == math.inf else optimum,
                infeasible=optimum == math.inf,
                target=None if target is None else target * task.objective_sign,
                optima_proven=None if optima is None else bool(optima.proven.all()),
                cells=cells,
            )
        )
    return Plan(title=spec.title, seeds=spec.seeds, versions=versions, groups=planned), jobs


def _goal_keys(variant: Variant) -> list[str]:
    return [key for key in variant.point if key.partition(".")[0] in _GOAL_STAGES]


def _label(entries: Sequence[Entry], groups: Sequence[Sequence[Entry]]) -> str:
    instance, variant = entries[0].instance, entries[0].variant
    if sum(group[0].instance == instance for group in groups) == 1:
        return instance
    changes_goal = any(stage in variant.layer for stage in _GOAL_STAGES) or not _goal_keys(variant)
    named = variant if changes_goal else attrs.evolve(variant, name="")
    return f"{instance}, {named.label(_goal_keys(variant))}"


def _fair_stop(recipe: Recipe, baseline: Recipe) -> Stop:
    """Iterations become evaluations, since newcomers make an iteration cost more."""
    stop = recipe.stop
    if stop.iterations is None or "position" not in recipe.stages:
        return stop
    sizes = [one.stages["solver"].trait("population", None) for one in (baseline, recipe)]
    if (size := next(filter(None, sizes), None)) is None:
        return stop
    return attrs.evolve(
        stop, iterations=None, evaluations=stop.evaluations or size * (stop.iterations + 1)
    )


def _learns_optima(recipe: Recipe) -> bool:
    return hasattr(recipe.stages["reference"].instance, "designs_evaluated")


def _shared_optima(entries: Sequence[Entry], problem: Any, store: Store) -> Optima | None:
    recipe = entries[0].usual
    if "reference" not in recipe.stages:
        return None
    stop = attrs.evolve(
        recipe.stop, seconds=max(recipe.stop.seconds or 0, _OPTIMA_SECONDS), target=None
    )

    def solved() -> dict[str, Any]:
        found = _task(recipe, stop, problem)._optima_alone()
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
    store.remember(key if optima.proven.all() else search, content)
    return optima


def _proven_optimum(task: Task, recipe: Recipe, store: Store) -> float | None:
    """Inf where there is no design, and None where nothing is proven in time."""
    optima = task.optima and task.optima.values
    key = key_of((recipe.stages[stage] for stage in _GOAL_STAGES), optima, "optimum")
    if (content := store.recall(key)) is None:
        content = {"optimum": None}
        with contextlib.suppress(InputError, OutOfTime):
            prover = task.using({"solver": {"use": "exact"}, "reference": {}})
            prover.solve()
            if prover.bound >= prover.objective:
                content = {"optimum": prover.objective}
        store.remember(key, content)
    optimum: float | None = content["optimum"]
    return optimum


def _job(entry: Entry, stop: Stop, optima: Optima | None) -> Job:
    recipe = entry.recipe
    own = optima is not None and (entry.usual is not recipe or _learns_optima(recipe))
    tables: dict[str, Any] = {stage: one.table for stage, one in recipe.stages.items()}
    tables |= {"observer": [one.table for one in recipe.observers], "stop": settings(stop)}
    shared = optima and [optima.values, optima.bounds]
    return Job(
        key=key_of(recipe.components, settings(stop), shared, own, np.__version__),
        tables=tables,
        files={file: file_digest(file) for file in recipe.data_files},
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
        point=dict(variant.point),
        recipe={**recipe, "stop": job.tables["stop"]},
        own_reference=job.own_reference,
    )
