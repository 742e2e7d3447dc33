"""`metahub run`."""

import contextlib
import math
import sys
import threading
from collections.abc import Iterator
from pathlib import Path

from metahub._cli._terminal import aligned, say, warn, warning, wrapped
from metahub._files import require_writable
from metahub._recipe.layers import parse_settings
from metahub._recipe.recipe import Recipe, load_recipe
from metahub._solve.front_wording import front_table, own_point_text
from metahub._solve.run import execute, new_task
from metahub._solve.task import Task
from metahub._solve.verdict import Outcome
from metahub._solve.wording import (
    effort,
    headline,
    question,
    scenario_table,
    summary_table,
)
from metahub._types.figures import listed
from metahub._types.records import Listing


def load_for_command(source: str, seed: int | None, settings: list[str]) -> tuple[Recipe, Task]:
    recipe = load_recipe(source, seed, parse_settings(settings), "--set")
    for text in recipe.warnings:
        warning(text)
    task = new_task(recipe)
    for text in task.problem.warnings:
        warning(text)
    return recipe, task


def run_command(
    source: str, seed: int | None, settings: list[str], as_json: bool, out: Path | None
) -> int:
    recipe, task = load_for_command(source, seed, settings)
    if out is not None:
        require_writable(out)
    with progress_line(task):
        outcome = execute(task, recipe)
    result = outcome.result
    if result.interrupted:
        warn("Interrupted. This is the best so far.")
    try:
        if as_json:
            print(result.to_json())
        else:
            _print_answer(outcome, recipe)
        sys.stdout.flush()
    finally:
        # A reader that leaves early, such as `head`, must not cost the files.
        if out is not None:
            from metahub._report.run_report import write_outputs

            write_outputs(outcome, recipe, out)
            warn(f"Wrote {out / 'report.html'} and the files beside it.")
    if result.interrupted:
        return 130
    return 3 if result.objective is None else 0


def _print_answer(outcome: Outcome, recipe: Recipe) -> None:
    result = outcome.result
    table = aligned(scenario_table(result.scenarios, result.details, outcome.task.problem.maximise))
    # The warnings were said before the run began.
    notes = [note for note in result.notes if note not in outcome.task.problem.warnings]
    first, explanation = headline(result, outcome.task), outcome.explanation
    summary = summary_lines(explanation.summary)
    # A short headline names nothing, so something else must.
    names = listed(result.selected)
    if result.selected and names not in first and not (summary or explanation.lines):
        summary = [f"They are {names}."]
    points, asides = front_table(result, outcome.task, explanation.front)
    front = [*aligned(points), *asides, "", own_point_text(result, outcome.task)] if points else []
    asked = wrapped(question(outcome.task, recipe))
    for block in (
        asked,
        [first],
        front,
        explanation.totals,
        summary,
        explanation.lines,
        table,
        notes,
    ):
        if block:
            say(*block, "")
    say(f"Status {result.status}; {effort(result)}")


def summary_lines(summary: Listing | None) -> list[str]:
    rows, left_out = summary_table(summary)
    return [*aligned(rows), left_out] if left_out else aligned(rows)


@contextlib.contextmanager
def progress_line(task: Task) -> Iterator[None]:
    """Keep one line of a terminal up to date, from a thread, so that no solver has to."""
    if not sys.stderr.isatty():
        yield
        return
    done = threading.Event()

    def show() -> None:
        if done.wait(0.5):
            return
        # Rich knows each terminal's codes, and a short run is spared its import.
        from rich.console import Console
        from rich.live import Live
        from rich.text import Text

        with Live(
            console=Console(stderr=True),
            get_renderable=lambda: Text(_progress(task)),
            refresh_per_second=2,
            transient=True,
            redirect_stdout=False,
        ):
            done.wait()

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def _progress(task: Task) -> str:
    parts = [f"{task.seconds:.0f} s"]
    if task.iteration:
        parts.append(f"iteration {task.iteration:,}")
    if task.traits.needs_optima and task.optima is None:
        parts.append("finding the scenario optima")
    elif task.objective == math.inf:
        parts.append("no feasible design yet")
    elif task.objectives > 1:
        parts.append("tracing the front")
    else:
        parts.append(f"best {task.objective_sign * task.objective:.8g}")
    if math.isfinite(task.bound):
        parts.append(f"bound {task.objective_sign * task.bound:.8g}")
    return ", ".join(parts)
