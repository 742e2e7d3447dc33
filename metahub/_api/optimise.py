"""`metahub.optimise`: the best design for a function of your own."""

import contextlib
import os
import secrets
import warnings
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from metahub._api.watching import Callback, progress_bar
from metahub._recipe.components import Component
from metahub._recipe.layers import RecipeSource, Section
from metahub._recipe.recipe import Recipe, load_recipe
from metahub._recipe.search import has_swarm
from metahub._solve.failures import FailedCall
from metahub._solve.function import FunctionProblem, function_problem
from metahub._solve.journal import Journal
from metahub._solve.repair import FunctionRepair
from metahub._solve.result import Interrupted, Result
from metahub._solve.run import execute, new_task
from metahub._solve.salvage import best_design_kept
from metahub._solve.view import engine_of
from metahub._types.arrays import Designs
from metahub._types.errors import InputError
from metahub._types.spaces import Space, as_space
from metahub._types.spaces.variables import start_genes


def optimise(
    f: Callable[[Any], Any],
    space: Space | Mapping[str, Any],
    *,
    evaluations: int | None = None,
    seconds: float | None = None,
    target: float | None = None,
    seed: int | None = None,
    maximise: bool | Sequence[bool] = False,
    batch: bool = False,
    start: ArrayLike | Mapping[str, Any] | Sequence[Any] | None = None,
    callback: Callable[[Result], object] | None = None,
    jobs: int = 1,
    journal: str | os.PathLike[str] | None = None,
    recipe: RecipeSource = "iqpso",
    overrides: Mapping[str, Any] | None = None,
    probabilities: Sequence[float] = (1.0,),
    noisy: bool = False,
    equality_tolerance: float = 1e-4,
    progress: bool | None = None,
    repair: Callable[[Any], Any] | None = None,
    executor: Executor | None = None,
    objectives: int = 1,
) -> Result:
    """Minimise `f` over a space. It takes one design, or with `batch` a row for each of many.

    `f` returns what a `function_problem`'s function does. With neither `evaluations` nor `seconds`
    the recipe's own limit holds, which for `iqpso` is 20,000 evaluations. With no `seed` one is
    drawn, and the result records it. `start` lists designs for the first swarm. `callback` gets the
    result so far after each iteration, and stops the run by returning true. `jobs` calls `f` in
    that many processes. `journal` is a file of evaluations, from which a killed run goes on.

    `executor` makes the calls in a pool or on a cluster, where no worker waits for another.
    `repair` gets designs as `f` does, and returns them mended before they are evaluated. `progress`
    shows a bar, by default on a terminal or in a notebook after two seconds.
    """
    problem = function_problem(
        f,
        checked_space(space),
        batch=batch,
        objectives=objectives,
        maximise=maximise,
        probabilities=probabilities,
        noisy=noisy,
        equality_tolerance=equality_tolerance,
    )
    assert isinstance(problem, FunctionProblem)
    jobs = checked_count(jobs, "optimise", "jobs")
    tables = dict(overrides or {})
    limits = {"evaluations": evaluations, "seconds": seconds}
    if limits := {key: value for key, value in limits.items() if value is not None}:
        tables["stop"] = {**tables.get("stop", {}), **limits}
    if target is not None:
        tables["stop.target"] = target
    if start is not None:
        tables["solver.start"] = start_genes(problem.outline.space, start)
    if repair is not None:
        tables["repair"] = FunctionRepair.of(repair, problem.outline.space, batch)
        if start is not None:
            tables["solver.start"] = tables["repair"].repair_start(tables["solver.start"])
    while True:
        book = None
        if journal is not None:
            book = Journal(Path(journal), problem.outline, equality_tolerance)
            problem, seed = attrs.evolve(problem, journal=book), book.seed if seed is None else seed
        loaded = recipe_for(recipe, seed, {**tables, "problem": problem}, "optimise")
        trusted = book is not None and not book.misjudged
        result = _search(problem, loaded, callback, jobs, executor, progress)
        if not (trusted and book is not None and book.misjudged):
            return result
        warnings.warn(
            f"journal {journal}: was begun by metahub 1.1 under a looser 'equality_tolerance'. "
            "The run starts again, and evaluates anew the designs that were feasible then.",
            stacklevel=2,
        )


def _search(
    problem: FunctionProblem,
    recipe: Recipe,
    callback: Callable[[Result], object] | None,
    jobs: int,
    executor: Executor | None,
    progress: bool | None,
) -> Result:
    watcher = None if callback is None else Callback(recipe, callback)
    task = new_task(recipe if watcher is None else _with_callback(recipe, watcher))
    engine, book = engine_of(task), problem.journal
    engine.prepare()
    black_box = engine.model.black_box
    assert black_box is not None
    with contextlib.ExitStack() as stack:
        if book is not None:
            black_box.journal = stack.enter_context(
                contextlib.closing(book.opened(recipe.draft.seed))
            )
        if executor is not None:
            from metahub._solve.executors import ExecutorCalls

            calls = ExecutorCalls(engine, problem, executor, jobs if jobs > 1 else None)
            stack.callback(calls.close)
        elif jobs > 1:
            from metahub._solve.parallel import on_cores

            black_box.workers = jobs
            black_box.caller = stack.enter_context(on_cores(problem, jobs))
        with progress_bar(task, progress):
            result = execute(task, recipe).result
        if book is not None and result.design is not None:
            with best_design_kept(task, recipe):
                result = _checked_anew(result, problem, book)
    if result.interrupted:
        raise Interrupted(result)
    if watcher is not None and watcher.warning:
        warnings.warn(watcher.warning, stacklevel=3)
    if "failures" in result.details:
        warnings.warn(black_box.failures.note, stacklevel=3)
    return result


def _checked_anew(result: Result, problem: FunctionProblem, book: Journal) -> Result:
    """Call the function for an answer that is feasible only by a journal of format 1."""
    designs: Designs = np.array([result.design], problem.outline.space.dtype)
    if book.is_unchecked(designs[0]) and not result.interrupted:
        with contextlib.suppress(FailedCall):
            book.record(designs, problem.call)
        book.flush()
    if not book.is_unchecked(designs[0]):
        return result
    note = "The design is feasible under the tolerance of the run that began the journal."
    return attrs.evolve(result, notes=[*result.notes, note])


def checked_space(space: object) -> Space:
    return as_space(space)


def checked_count(count: Any, caller: str, name: str) -> int:
    if isinstance(count, bool) or not isinstance(count, int | np.integer) or count < 1:
        raise InputError(f"{caller}: '{name}' must be a whole number, 1 or more, not {count!r}.")
    return int(count)


def recipe_for(
    source: RecipeSource, seed: int | None, tables: Mapping[str, Any], caller: str
) -> Recipe:
    if seed is None and "seed" not in tables:
        seed = secrets.randbelow(2**32)
    loaded = load_recipe(source, seed, tables, caller)
    if isinstance(tables.get("repair"), FunctionRepair) and not has_swarm(loaded.stages):
        raise InputError(f"{caller}: 'repair' is a step of a swarm, and this recipe has none.")
    for warning in loaded.warnings:
        warnings.warn(warning, stacklevel=3)
    return loaded


def _with_callback(recipe: Recipe, watcher: Callback) -> Recipe:
    if not has_swarm(recipe.stages):
        raise InputError("optimise: a 'callback' follows a swarm, and this recipe has none.")
    component = Component("observer", "callback", watcher, Section(recipe.draft.origin))
    return attrs.evolve(recipe, observers=(*recipe.observers, component))
