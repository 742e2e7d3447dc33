"""Calls to a function problem in other processes."""

import contextlib
import functools
import itertools
import math
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from pathlib import Path

import attrs

from metahub._solve.black_box import Answer, Call, Caller
from metahub._solve.failures import FailedCall, LikelyMistake
from metahub._solve.function import FunctionProblem
from metahub._solve.outputs import Outputs
from metahub._solve.processes import worker_pool
from metahub._solve.random_streams import GeneratorPickler, unpickled
from metahub._types.arrays import Designs, Floats, Indices
from metahub._types.errors import InputError

# The file name that cloudpickle gives the code of a script.
_SENT_CODE = "<dynamic-code>"
_received: list[tuple[bytes, int | None]] = []


def _receive(problem: bytes, stream: int | None) -> None:
    _received.append((problem, stream))


@functools.cache
def _problem_here() -> FunctionProblem:
    try:
        problem: FunctionProblem = unpickled(*_received[0])
    except Exception as error:
        raise InputError(
            f"Another process cannot rebuild the function ({error!r}). Leave 'jobs' out."
        ) from None
    return problem


def _call_there(designs: Designs) -> Outputs:
    try:
        return _problem_here().call(designs)
    except SystemExit as error:
        raise FailedCall(f"The function raised {error!r}.") from None


class _Worker:
    """A process in a pool of its own, so that its death loses one call and shows the cause."""

    def __init__(self, problem: bytes, streams: Iterator[int | None]) -> None:
        self._problem, self._streams, self._stack = problem, streams, contextlib.ExitStack()
        self._start()

    def _start(self) -> None:
        arguments = self._problem, next(self._streams)
        self._pool = self._stack.enter_context(worker_pool(1, _receive, arguments))

    def submit(self, designs: Designs) -> Future[Outputs]:
        future: Future[Outputs]
        try:
            future = self._pool.submit(_call_there, designs)
        except BrokenExecutor:
            self.close()
            self._start()
            future = self._pool.submit(_call_there, designs)
        return future

    def close(self) -> None:
        self._stack.close()


@contextlib.contextmanager
def on_cores(problem: FunctionProblem, jobs: int) -> Iterator[Caller]:
    """A caller that keeps `jobs` calls going. A batch is split among them."""
    try:
        sent = GeneratorPickler.dumps(attrs.evolve(problem, journal=None))
    except Exception as error:
        raise InputError(
            f"jobs={jobs}: the function cannot be sent to other processes ({error}). Open files "
            "and connections inside it, or leave 'jobs' out."
        ) from None

    def caller(_: Call, designs: Designs, parts: Iterator[Indices]) -> Generator[Answer]:
        pieces = (piece for rows in parts for piece in _split(rows, jobs))
        running: dict[Future[Outputs], tuple[_Worker, Indices]] = {}
        idle = workers.copy()
        while True:
            for rows in itertools.islice(pieces, len(idle)):
                worker = idle.pop()
                running[worker.submit(designs[rows])] = worker, rows
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                worker, rows = running.pop(future)
                idle.append(worker)
                yield Answer(rows, _scores(problem, designs[rows], future))

    streams = itertools.count() if problem.outline.noisy else itertools.repeat(None)
    with contextlib.ExitStack() as stack:
        workers = [
            stack.enter_context(contextlib.closing(_Worker(sent, streams))) for _ in range(jobs)
        ]
        yield caller


def _scores(
    problem: FunctionProblem, designs: Designs, future: Future[Outputs]
) -> Floats | FailedCall:
    def outputs(_: Designs) -> Outputs:
        try:
            return future.result()
        except BrokenExecutor:
            raise LikelyMistake(
                "The process that was calling the function ended, by a crash or for lack of memory."
            ) from None
        except FailedCall as error:
            code = getattr(problem.function, "__code__", None)
            source = Path(getattr(code, "co_filename", _SENT_CODE)).name
            raise type(error)(str(error).replace(_SENT_CODE, source)) from error.__cause__

    try:
        return problem.scores(designs, outputs)
    except FailedCall as error:
        return error


def _split(rows: Indices, count: int) -> list[Indices]:
    step = math.ceil(len(rows) / count)
    return [rows[first : first + step] for first in range(0, len(rows), step)]
