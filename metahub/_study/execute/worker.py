"""One run of a study, in whichever process it is sent to."""

import contextlib
import copy
import math
import threading
import warnings
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from metahub._recipe.components import Component
from metahub._recipe.layers import Section
from metahub._recipe.recipe import Recipe, load_recipe
from metahub._solve.function import FunctionProblem
from metahub._solve.parallel import on_cores
from metahub._solve.result import Result
from metahub._solve.run import new_task
from metahub._solve.salvage import best_design_kept
from metahub._solve.task import Task
from metahub._solve.verdict import judge
from metahub._solve.view import engine_of
from metahub._study.fronts import Snapshots
from metahub._study.plan.fingerprint import code_of, key_of
from metahub._study.plan.sent_files import Job, paths_restored, replaced, stored_copies
from metahub._study.plan.sent_instances import Snapshot
from metahub._study.plan.sources import file_digest
from metahub._types.errors import InputError, MetahubError, PluginError
from metahub._types.markers import hookimpl
from metahub._types.population import Swarm
from metahub._types.records import Optima
from metahub._types.spaces import Gene
from metahub._types.spaces.choice import readable
from metahub._types.spaces.variables import description

_DIVERSITY_SAMPLES = 25
_LAST = threading.local()

Record = dict[str, Any]


def failure(error: str) -> Record:
    return {"status": "error", "error": error}


def run_one(job: Job, seed: int, *contents: bytes, isolated: bool = False) -> Record:
    """Make one run, and return its record. A fault is recorded and not raised.

    `contents` has the job's files, in order, for a worker that cannot see them. If `isolated`, a
    function is called in another process, which a design may kill.
    """
    try:
        if getattr(_LAST, "key", None) != job.key:
            _LAST.key = None
            _LAST.recipe, _LAST.key = _loaded(job, contents), job.key
        return _recorded(job, _fresh(job, _LAST.recipe, seed), isolated)
    except (Exception, SystemExit) as error:
        return failure(_text(error))


def _text(error: BaseException) -> str:
    return str(error) if isinstance(error, MetahubError) else f"{type(error).__name__}: {error}"


def _loaded(job: Job, contents: tuple[bytes, ...]) -> Recipe:
    places = {}
    if contents:
        places = stored_copies(job.files, contents)
    else:
        for file, digest in job.files.items():
            if file_digest(Path(file.path)) != digest:
                raise InputError(f"{file.path} changed while the study ran.")
    recipe = load_recipe(replaced(paths_restored(job.tables, places), Snapshot, Snapshot.restored))
    if (code := code_of(recipe.components)) != job.code:
        raise PluginError(f"This worker has {code}, and the study was planned with {job.code}.")
    # The variants of an instance follow one another, so its data is read once.
    given = isinstance(job.tables["problem"], Snapshot)
    problem = None if given else key_of([recipe.stages["problem"]])
    if problem and getattr(_LAST, "problem", None) == problem:
        recipe = attrs.evolve(
            recipe, stages={**recipe.stages, "problem": _LAST.recipe.stages["problem"]}
        )
    _LAST.recipe, _LAST.problem = recipe, problem
    with warnings.catch_warnings(action="ignore"):  # The planner has shown those about the data.
        new_task(recipe)
    return recipe


def _fresh(job: Job, recipe: Recipe, seed: int) -> Recipe:
    """Unused components, so that no run depends on which ran before it."""

    def unused(one: Component, sent: Any) -> Component:
        if isinstance(sent, Snapshot):
            # Unlike a copy, this renews a function's closure and globals too.
            return attrs.evolve(one, instance=sent.restored(seed))
        if one.stage == "problem":
            return one
        return attrs.evolve(one, instance=copy.deepcopy(one.instance))

    return attrs.evolve(
        recipe,
        draft=attrs.evolve(recipe.draft, seed=seed),
        stages={stage: unused(one, job.tables[stage]) for stage, one in recipe.stages.items()},
        observers=tuple(map(unused, recipe.observers, job.tables["observer"])),
    )


@attrs.define(eq=False)
class _Diversity:
    step: float
    samples: list[tuple[int, float, float]] = attrs.field(factory=list)
    _due: float = 0

    @hookimpl
    def iteration_finished(self, swarm: Swarm, task: Task) -> None:
        if (spent := task.evaluations) >= self._due:
            self.samples.append((spent, task.seconds, float(f"{swarm.diversity:.5g}")))
            self._due = spent + (self.step or 0.2 * spent)


def _recorded(job: Job, recipe: Recipe, isolated: bool) -> Record:
    diversity = _Diversity((recipe.stop.evaluations or 0) / _DIVERSITY_SAMPLES)
    watcher = Component("observer", "diversity", diversity, Section(recipe.draft.origin))
    task = new_task(attrs.evolve(recipe, observers=(*recipe.observers, watcher)))
    if job.optima is not None and not job.own_reference:
        task.revise_optima(job.optima)
    front = engine_of(task).incumbent.front
    snapshots = None if front is None else Snapshots(task, front)
    try:
        with best_design_kept(task, recipe), contextlib.ExitStack() as stack:
            problem, black_box = recipe.stages["problem"].instance, engine_of(task).model.black_box
            if isolated and black_box is not None and isinstance(problem, FunctionProblem):
                black_box.caller = stack.enter_context(on_cores(problem, 1))
            task.solve()
            history = [list(step[:3]) for step in engine_of(task).incumbent.history]
            if job.optima is not None and job.own_reference:
                history = _judged_afresh(task, job.optima)
            result = judge(task, recipe).result
    except (Exception, SystemExit) as error:
        if not isinstance(found := getattr(error, "result", None), Result):
            raise
        best = {"objective": found.objective, "selected": found.selected}
        return failure(_text(error)) | best | _design_entry(task, found.design)
    kept = ("status", "objective", "selected", "evaluations", "iterations", "work", "seconds")
    named = result.variables and description(task.space)
    return {
        **{key: getattr(result, key) for key in kept},
        **_design_entry(task, result.design),
        **({"variables": readable(result.variables)} if named else {}),
        "history": history,
        "diversity": diversity.samples,
        **(snapshots.record() if snapshots else {}),
    }


def _design_entry(task: Task, design: list[Any] | None) -> Record:
    """The design as it is stored: of bits, only the places of those that are on."""
    if not task.space.genome.is_all(Gene.BIT):
        return {"design": design}
    return {"bits": {"size": len(design), "on": np.flatnonzero(design).tolist()}} if design else {}


def _judged_afresh(task: Task, optima: Optima) -> list[list[Any]]:
    """Hold the design that a run chose by its own optima to the optima that all share."""
    engine = engine_of(task)
    steps, chosen = engine.incumbent.history.copy(), task.best
    found = task.objective < math.inf
    task.revise_optima(optima)
    engine.incumbent.keep_only(engine.model.rescore(chosen) if chosen and found else None)
    history = []
    for evaluations, seconds, _, costs in steps:
        objective, violation = task.score(costs[None])
        history.append([evaluations, seconds, math.inf if violation[0] else float(objective[0])])
    return history
