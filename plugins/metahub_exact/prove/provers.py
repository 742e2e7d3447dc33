"""Run proofs for tasks, and write what they report back into the tasks."""

import collections
import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from typing import IO, Any, Self

import attrs
import numpy as np

from metahub import Designs, Optima, Task
from metahub.modelling import LinearModel
from metahub_exact.prove.exchange import apply, best_offer, job_for
from metahub_exact.prove.job import Closed, Ended, Job, Offer, Ready, Report, Started
from metahub_exact.prove.sizes import (
    is_safe_here,
    is_small_linear,
    is_tiny,
)

POLL_SECONDS = 0.05
# A proof that ends by itself soon after its limit saves starting another process.
_GRACE_SECONDS = 0.2


class Inbox:
    """The reports of all proofs. A thread can wait for them without taking any out of order."""

    def __init__(self) -> None:
        self._reports: collections.deque[tuple[_Thread | _Worker, Report]] = collections.deque()
        self.news = threading.Event()

    def put(self, prover: "_Thread | _Worker", report: Report) -> None:
        self._reports.append((prover, report))
        self.news.set()

    def __iter__(self) -> Iterator[tuple["_Thread | _Worker", Report]]:
        self.news.clear()
        while self._reports:
            yield self._reports.popleft()


class _Thread:
    """One proof in this process.

    HiGHS fixes the size of its pool once for each thread that calls it. On a thread of our own we
    neither set the size for the user's models nor depend on what they have set.
    """

    def __init__(self, inbox: Inbox) -> None:
        self._inbox = inbox
        self._offers: queue.SimpleQueue[Offer] = queue.SimpleQueue()
        self._abandoned = False

    def start(self, job: Job) -> None:
        from metahub_exact.prove.attempt import attempt

        self._thread = threading.Thread(target=attempt, args=(job, self))
        self._thread.start()

    def offer(self, offer: Offer) -> None:
        self._offers.put(offer)

    def stop(self) -> None:
        self._abandoned = True
        # HiGHS notices at its next callback, and the answer need not wait long for that.
        self._thread.join(2 * _GRACE_SECONDS)

    def send(self, report: Report) -> None:
        if self._abandoned and not isinstance(report, Ended):
            raise InterruptedError
        self._inbox.put(self, report)

    def offers(self) -> list[Offer]:
        if self._abandoned:
            raise InterruptedError
        return [self._offers.get() for _ in range(self._offers.qsize())]


def _deaf_to_ctrl_c() -> dict[str, Any]:
    """Ctrl-C is for the parent, which then ends the workers."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}
    return {"process_group": 0}


def _cause_of_death(code: int) -> str:
    # A system that is out of memory kills with signal 9.
    if code == -9:
        return "its process was killed, perhaps for lack of memory"
    return f"its process crashed ({signal.strsignal(-code) if code < 0 else f'exit code {code}'})"


class _Worker:
    """A subprocess, not multiprocessing: that would import the user's script again."""

    def __init__(self, inbox: Inbox) -> None:
        self.ready = False
        self._outbox: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        single_thread = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "metahub_exact.prove.worker", str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, **single_thread, "PYTHONPATH": os.pathsep.join(sys.path)},
            **_deaf_to_ctrl_c(),
        )
        threading.Thread(target=self._write, args=(self._process.stdin,), daemon=True).start()
        threading.Thread(target=self._read, args=(self._process.stdout, inbox), daemon=True).start()

    def start(self, job: Job) -> None:
        # Not on the writing thread: the job's sets cache things while the search goes on.
        self._outbox.put(pickle.dumps(job, protocol=5))

    def offer(self, offer: Offer) -> None:
        self._outbox.put(pickle.dumps(offer))

    def _write(self, pipe: IO[bytes]) -> None:
        with contextlib.suppress(OSError), pipe:
            while (message := self._outbox.get()) is not None:
                pipe.write(message)
                pipe.flush()

    def _read(self, pipe: IO[bytes], inbox: Inbox) -> None:
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError), pipe:
            while True:
                inbox.put(self, pickle.load(pipe))
        inbox.put(self, Ended(_cause_of_death(self._process.wait())))

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()
        self._outbox.put(None)


@attrs.define(eq=False)
class _Proof:
    task: Task
    seconds: float
    deadline: float
    optima: Optima | None
    # The task judges each design of a linear model, so that proof cannot outlive its optima.
    judged_by_task: bool
    cutoff: float

    @property
    def stale(self) -> bool:
        then, now = self.optima, self.task.optima
        return then is not None and now is not None and not np.array_equal(then.values, now.values)

    @property
    def void(self) -> bool:
        return self.judged_by_task and self.stale


class Provers:
    """Threads and worker processes that last for one `with` block."""

    def __init__(self) -> None:
        self._inbox = Inbox()
        self._proofs: dict[_Thread | _Worker, _Proof] = {}
        self._idle: list[_Worker] = []
        # The tasks whose last proof ran to its end, and those whose proof broke down.
        self.closed: set[Task] = set()
        self.failed: set[Task] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for prover in *self._idle, *self._proofs:
            prover.stop()

    @property
    def busy(self) -> list[Task]:
        return [proof.task for proof in self._proofs.values()]

    @property
    def busy_here(self) -> bool:
        return any(isinstance(prover, _Thread) for prover in self._proofs)

    def has_spare_worker(self, most: int) -> bool:
        """Whether a worker could begin at once. If none is idle, one is started, up to `most`."""
        if not self._idle and sum(isinstance(one, _Worker) for one in self._proofs) < most:
            self._idle.append(_Worker(self._inbox))
        return any(worker.ready for worker in self._idle)

    def start(self, task: Task, seconds: float, searched: bool = False, here: bool = False) -> None:
        """Start a proof in a worker, or `here` in this process if that is safe."""
        self.closed.discard(task)
        job = job_for(task, searched, seconds)
        prover: _Thread | _Worker
        if is_tiny(task) or (here and is_safe_here(job.constraints)):
            prover = _Thread(self._inbox)
        else:
            prover = self._idle.pop(0) if self._idle else _Worker(self._inbox)
        prover.start(job)
        deadline = task.seconds + task.seconds_left + _GRACE_SECONDS
        self._proofs[prover] = _Proof(
            task,
            seconds,
            deadline,
            task.optima,
            isinstance(job.constraints, LinearModel),
            task.objective,
        )

    def finish(self, task: Task, seconds: float, searched: bool = False) -> None:
        """Run one proof to its end, if the task needs one."""
        if seconds > 0 and task.bound < task.objective and not task.satisfied:
            self.start(task, seconds, searched, here=is_small_linear(task))
        while self.busy and task.seconds_left:
            self.poll(POLL_SECONDS)

    def offer(self, task: Task, design: Designs) -> None:
        """Tell a running proof of a design, if that is the task's incumbent and is new."""
        offer = best_offer(task)
        if offer.design is None or (offer.design != design).any():
            return
        for prover, proof in self._proofs.items():
            if proof.task is task and offer.objective != proof.cutoff:
                proof.cutoff = offer.objective
                prover.offer(offer)

    def cancel(self, task: Task) -> None:
        for prover, proof in self._proofs.copy().items():
            if proof.task is task:
                self._retire(prover)

    def _retire(self, prover: _Thread | _Worker) -> None:
        del self._proofs[prover]
        prover.stop()

    def wait(self, seconds: float) -> None:
        """Until a report comes in. It touches no task."""
        self._inbox.news.wait(seconds)

    def poll(self, wait: float = 0.0) -> None:
        """Apply the reports that have come in, and stop the proofs that are overdue."""
        self.wait(wait)
        for prover, report in self._inbox:
            self._receive(prover, report)
        for prover, proof in self._proofs.copy().items():
            if proof.task.satisfied or proof.task.seconds > proof.deadline or proof.void:
                self._retire(prover)

    def _receive(self, prover: _Thread | _Worker, report: Report) -> None:
        if isinstance(prover, _Worker) and isinstance(report, Ready):
            prover.ready = True
        if isinstance(prover, _Worker) and isinstance(report, Ended) and prover in self._idle:
            self._idle.remove(prover)  # It has died while it had no work.
            prover.stop()
        if (proof := self._proofs.get(prover)) is None or proof.void:
            return
        apply(report, proof.task, prover.offer, proof.stale)
        if isinstance(report, Started):
            proof.deadline = min(
                proof.deadline, proof.task.seconds + proof.seconds + _GRACE_SECONDS
            )
        elif isinstance(report, Closed):
            believed = proof.stale or proof.task.bound >= proof.task.objective
            (self.closed if believed else self.failed).add(proof.task)
        elif isinstance(report, Ended):
            if report.error:
                self.failed.add(proof.task)
            if report.error or isinstance(prover, _Thread):
                self._retire(prover)
            else:
                del self._proofs[prover]
                self._idle.insert(0, prover)
