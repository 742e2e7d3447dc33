"""Solve a part of a covering with bounded work, and keep such solves to their share of a search."""

import contextlib
from concurrent.futures import ThreadPoolExecutor

import attrs
import numpy as np

from metahub import Bits, Task
from metahub.modelling import LinearForm
from metahub_exact.prove.columns import DesignColumns
from metahub_exact.prove.job import Closed, Found, Job, Offer, Report

# A proof asks for offers at each relaxation and each node, so this counts work, not time.
_MOST_STEPS = 400
_MOST_SECONDS = 2.0
_LONGEST_WAIT = 32
# A solve waits until its share of the time has room for this, as the first walks gain far more.
_USUAL_SECONDS = 0.2


class _Listener:
    def __init__(self, task: Task) -> None:
        self._task, self._steps_left = task, _MOST_STEPS
        self.design: Bits | None = None
        self.closed = False

    def send(self, report: Report) -> None:
        if isinstance(report, Found):
            self.design = report.design
        self.closed |= isinstance(report, Closed)

    def offers(self) -> list[Offer]:
        self._steps_left -= 1
        if self._steps_left < 0 or not self._task.seconds_left:
            raise InterruptedError
        return []


def solve_part(task: Task, design: Bits, free: Bits) -> tuple[Bits | None, bool]:
    """A better cover that differs from the cover `design` only in `free` columns, if one is found.

    The flag says that the solve ran to its end, so that no such cover is better still.
    """
    from metahub_exact.prove.attempt import prove

    covering, form, held = task.covering(), task.linear_form(), design & ~free
    kept = np.flatnonzero(held)
    rows = np.flatnonzero(~covering.by_column.union(kept))
    columns = np.flatnonzero(free & ~covering.rivals.union(kept))
    if not (len(rows) and len(columns)):
        return None, True
    part = covering.restricted(rows, columns)
    if covering.most_open is not None:
        part = attrs.evolve(part, most_open=max(covering.most_open - len(kept), 0))
    spent = covering.costs[:, kept].sum(axis=1)
    job = Job(
        constraints=part,
        form=attrs.evolve(form, limits=form.limits - form.rows[:, : len(spent)] @ spent),
        columns=DesignColumns.bits(len(columns)),
        start=design[columns],
        searched=True,
        seconds=task.seconds_left if task.counted else min(task.seconds_left, _MOST_SECONDS),
    )
    listener = _Listener(task)
    # HiGHS sizes its pool once for each thread that calls it, and this thread may be the user's.
    with ThreadPoolExecutor(1) as thread, contextlib.suppress(InterruptedError, ArithmeticError):
        thread.submit(prove, job, listener).result()
    if listener.design is None:
        return None, listener.closed
    held[columns] = listener.design
    return held, listener.closed


@attrs.define
class SubMipBudget:
    """When to solve a part next, and how large a one.

    The part grows while solves end with no gain, and shrinks when one is cut short. Each solve
    with no gain lengthens the wait. Unless a stop rule counts steps, the clock has a say too.
    """

    size: float = 1.0
    share: float = 1.0
    _wait: float = 1.0
    _last_iteration: int = 0
    _first_second: float | None = None
    _spent: float = 0.0

    def is_due(self, task: Task) -> bool:
        if self._first_second is None:
            self._first_second = task.seconds
        room = self.share * (task.seconds - self._first_second) - self._spent
        in_time = task.counted or room >= _USUAL_SECONDS
        waited = task.iteration >= self._last_iteration + int(self._wait)
        return in_time and waited and task.seconds_left > 0 and task.offers(LinearForm)

    def solve(self, task: Task, design: Bits, free: Bits) -> Bits | None:
        began = task.seconds
        found, closed = solve_part(task, design, free)
        self._spent, self._last_iteration = self._spent + task.seconds - began, task.iteration
        self._wait = min(self._wait * 1.3, _LONGEST_WAIT) if found is None else 1.0
        if not closed:
            self.size = max(self.size * 0.8, 2.0)
        elif found is None:
            self.size = min(self.size * 1.1, len(design))
        return found
