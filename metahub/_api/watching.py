"""What watches a run of `optimise`: the progress bar and the user's callback."""

import contextlib
import dis
import itertools
import math
import shutil
import sys
import threading
from collections.abc import Callable, Iterator

import attrs
import numpy as np

from metahub._recipe.recipe import Recipe
from metahub._solve.result import Result
from metahub._solve.task import Task
from metahub._solve.verdict import judge
from metahub._solve.view import engine_of
from metahub._types.figures import amount
from metahub._types.markers import hookimpl

_QUIET_SECONDS, _REDRAW_SECONDS = 2.0, 0.25
_BAR_WIDTH = 16


@contextlib.contextmanager
def progress_bar(task: Task, wanted: bool | None) -> Iterator[None]:
    """One line on stderr. A thread redraws it, so that the clock moves during a long call."""
    stream, ended = sys.stderr, threading.Event()
    watched = "ipykernel" in sys.modules or (stream is not None and stream.isatty())
    if stream is None or not (watched if wanted is None else wanted):
        yield
        return
    drawn = 0

    def draw(end: str = "") -> None:
        nonlocal drawn
        line = _line(task).ljust(drawn)
        # A line that wraps cannot be drawn over.
        line = line[: shutil.get_terminal_size().columns - 1] if stream.isatty() else line
        drawn = len(line)
        with contextlib.suppress(OSError, ValueError):
            print(f"\r{line}", end=end, file=stream, flush=True)

    def redraw() -> None:
        pause = 0.0 if wanted else _QUIET_SECONDS
        while not ended.wait(pause):
            draw()
            pause = _REDRAW_SECONDS

    (thread := threading.Thread(target=redraw, daemon=True)).start()
    try:
        yield
    finally:
        ended.set()
        thread.join()
        if drawn or wanted:
            draw("\n")


def _line(task: Task) -> str:
    stop, seconds, spent = engine_of(task).budget.stop, task.seconds, task.evaluations
    limits = (spent, stop.evaluations), (seconds, stop.seconds), (task.iteration, stop.iterations)
    share = min(max(used / (limit or math.inf) for used, limit in limits), 1)
    count = f"{spent:,}" + (f"/{stop.evaluations:,}" if stop.evaluations else "")
    best = amount(task.objective_sign * task.objective) if task.objective < math.inf else "none"
    best = f"best {best}" if task.objectives == 1 else f"{task.objectives} objectives"
    left = f", {_clock(seconds / share - seconds)} left" if 0 < share < 1 else ""
    bar = ("#" * int(share * _BAR_WIDTH)).ljust(_BAR_WIDTH, "-")
    return f"{int(100 * share):3}% {bar} {count} calls, {best}, {_clock(seconds)}{left}"


def _clock(seconds: float) -> str:
    hours, rest = divmod(int(seconds), 3600)
    return (f"{hours}:" if hours else "") + f"{rest // 60:02}:{rest % 60:02}"


@attrs.define(eq=False)
class Callback:
    """Shows a function the result so far. `warning` is set if it stops a run by accident."""

    recipe: Recipe
    function: Callable[[Result], object]
    warning: str | None = attrs.field(init=False, default=None)
    _said_no: bool = attrs.field(init=False, default=False)

    @hookimpl
    def iteration_finished(self, task: Task) -> None:
        answer = self.function(judge(task, self.recipe, final=False).result)
        is_verdict = isinstance(answer, bool | np.bool_)
        if not answer:
            self._said_no |= is_verdict
            return
        ledger = engine_of(task).budget.ledger
        ledger.halted = True
        ledger.note("The callback stopped the run.")
        if not self._said_no and (not is_verdict or _returns_a_call(self.function)):
            self.warning = (
                f"The callback stopped the run after {task.evaluations:,} evaluations, since it "
                f"returned {answer!r:.40}. If it only passes on what a call returns, such as "
                "tqdm's update, make it return None. To stop on purpose, return True or False."
            )


def _returns_a_call(function: object) -> bool:
    """Whether it hands on another function's value, as `lambda result: bar.update()` does."""
    if (code := getattr(function, "__code__", None)) is None:
        return False
    steps = itertools.pairwise(step.opname for step in dis.get_instructions(code))
    return any(first.startswith("CALL") and then == "RETURN_VALUE" for first, then in steps)
