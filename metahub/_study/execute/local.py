"""Runs on this machine's processes."""

import collections
import contextlib
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait

from metahub._solve.processes import worker_pool
from metahub._study.execute.worker import Record, failure, run_one
from metahub._study.plan.sent_files import Job

Work = tuple[Job, int]

_MOST_DEATHS = 3
DIED = "Its worker process ended each time that it was tried, perhaps for lack of memory."


class Workers:
    """Processes that start when first needed, and serve one batch of runs after another."""

    def __init__(self) -> None:
        self.count = 0
        self._pool: Executor | None = None
        self._stack = contextlib.ExitStack()

    def grow_to(self, count: int) -> None:
        if count > self.count:
            self.close()
            self.count = count

    def submit(self, item: Work, isolated: bool = False) -> Future[Record]:
        if self._pool is None:
            self._pool = self._stack.enter_context(worker_pool(self.count))
        return self._pool.submit(run_one, *item, isolated=isolated)

    def close(self) -> None:
        self._pool = None
        self._stack.close()


def run_locally(work: Iterator[Work], workers: Workers) -> Generator[tuple[Work, Record]]:
    lost: collections.deque[Work] = collections.deque()
    deaths: collections.Counter[Work] = collections.Counter()
    running: dict[Future[Record], Work] = {}
    while True:
        try:
            # After a death the lost runs go one at a time, to show if one is the cause.
            # If one is, its function is then called in a process that the run can outlive.
            while lost:
                yield lost[0], workers.submit(lost[0], isolated=deaths[lost[0]] > 0).result()
                lost.popleft()
            while True:
                while len(running) < 2 * workers.count + 1 and (item := next(work, None)):
                    lost.append(item)
                    running[workers.submit(item)] = item
                    lost.pop()
                if not running:
                    return
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield running[future], future.result()
                    del running[future]
        except BrokenExecutor:
            workers.close()
            if lost and not running:
                deaths[lost[0]] += 1
                if deaths[lost[0]] == _MOST_DEATHS:
                    yield lost.popleft(), failure(DIED)
            lost.extend(running.values())
            running.clear()
