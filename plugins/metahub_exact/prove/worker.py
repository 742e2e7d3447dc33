"""The process in which HiGHS runs, so that it can be stopped whatever it is doing."""

import os
import pickle
import queue
import sys
import threading
import time

from metahub_exact.prove.attempt import attempt
from metahub_exact.prove.job import Job, Offer, Ready, Report


class _Pipes:
    def __init__(self) -> None:
        # On Windows, loading SciPy's BLAS stalls while a thread waits on standard input.
        self._input = os.fdopen(os.dup(0), "rb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        # Whatever HiGHS prints must stay out of the stream of reports.
        self._output = os.fdopen(os.dup(1), "wb")
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        self.jobs: queue.SimpleQueue[tuple[Job, list[Offer]]] = queue.SimpleQueue()
        self.offered: list[Offer] = []

    def listen(self) -> None:
        offered: list[Offer] = []
        try:
            while True:
                message = pickle.load(self._input)
                if isinstance(message, Job):
                    offered = []
                    self.jobs.put((message, offered))
                else:
                    offered.append(message)
        finally:
            # The pipe closes when the parent ends, even by kill -9.
            os._exit(0)

    def send(self, report: Report) -> None:
        try:
            pickle.dump(report, self._output)
            self._output.flush()
        except OSError:
            os._exit(0)

    def offers(self) -> list[Offer]:
        return [self.offered.pop() for _ in range(len(self.offered))]


def _end_with(parent: int) -> None:
    """The pipe stays open if the parent has forked, so watch for being orphaned too."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(0)


def main() -> None:
    # Windows has no fork, and may put a launcher between a process and its parent.
    if sys.platform != "win32":
        threading.Thread(target=_end_with, args=(int(sys.argv[1]),), daemon=True).start()
    pipes = _Pipes()
    threading.Thread(target=pipes.listen, daemon=True).start()
    pipes.send(Ready())
    while True:
        job, pipes.offered = pipes.jobs.get()
        attempt(job, pipes)


if __name__ == "__main__":
    main()
