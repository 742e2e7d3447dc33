"""The cores of a run, and the threads that search on them beside the run's own."""

import contextlib
import contextvars
import os
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Protocol, runtime_checkable

from metahub import Task

# What the work on one core may take: a process with its libraries, and so much for each gene.
_BYTES_A_CORE, _BYTES_A_GENE = 300e6, 15e3

_sharing = contextvars.ContextVar("sharing", default=False)


@runtime_checkable
class _HasJobs(Protocol):
    """A solver that is told how many cores to use."""

    jobs: int | None
    solve: Callable[..., None]


def core_count(task: Task) -> int:
    """The solver's `jobs`, or else all cores. It is 1 where a study or another run shares them."""
    if _sharing.get() or os.environ.get("METAHUB_SINGLE_CORE"):
        return 1
    if (solver := task.component(_HasJobs)) and isinstance(solver.jobs, int) and solver.jobs > 0:
        return solver.jobs
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    if (cores or 1) <= 2:
        return cores or 1
    import loky
    import psutil

    fitting = psutil.virtual_memory().available // (
        _BYTES_A_CORE + _BYTES_A_GENE * task.problem.size
    )
    # loky knows a container's quota too.
    return int(min(loky.cpu_count(), max(fitting, 2)))


@contextlib.contextmanager
def sharing_cores() -> Iterator[None]:
    """A subtask that is solved meanwhile keeps to the core of the step that asked for it."""
    before = _sharing.set(True)
    try:
        yield
    finally:
        _sharing.reset(before)


class Crew:
    """Threads that take turns with the run's own, and overlap where a step goes `Task.aside`."""

    def __init__(self, task: Task, size: int) -> None:
        self._task, self._pool = task, ThreadPoolExecutor(max(size, 1), "metahub-search")
        self._started: list[Future[None]] = []
        self.busy, self.disbanded = 0, False

    def start(self, step: Callable[[], None], then: Callable[[], None]) -> None:
        """`then` follows on the same thread, which by that time counts as free."""

        def work() -> None:
            with self._task.turn(), sharing_cores():
                try:
                    if not self.disbanded:
                        step()
                finally:
                    self.busy -= 1
                if not self.disbanded:
                    then()

        self.busy += 1
        self._started.append(self._pool.submit(work))

    def check(self) -> None:
        """Raise what a step has raised."""
        for done in [one for one in self._started if one.done()]:
            self._started.remove(done)
            done.result()

    def disband(self) -> None:
        """Wait for the steps that have begun."""
        self.disbanded = True
        with self._task.aside():
            self._pool.shutdown()
