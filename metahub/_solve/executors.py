"""Calls to a function problem through a `concurrent.futures.Executor` of the user's own."""

import contextlib
import functools
import itertools
import os
import uuid
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    wait,
)
from typing import Any

import attrs

from metahub._solve.dispatch import Dispatch
from metahub._solve.engine import Engine
from metahub._solve.failures import FailedCall, LikelyMistake
from metahub._solve.function import FunctionProblem
from metahub._solve.outputs import Outputs
from metahub._solve.random_streams import GeneratorPickler, unpickled
from metahub._types.arrays import Designs
from metahub._types.errors import InputError, PluginError

# How often to look at the clock, and for workers that have joined or left.
_LOOK_SECONDS = 1.0


class ExecutorCalls:
    """Gives each worker one design at a time, and another as soon as it has answered."""

    def __init__(
        self, engine: Engine, problem: FunctionProblem, executor: Executor, jobs: int | None
    ) -> None:
        if not callable(getattr(executor, "submit", None)) or hasattr(executor, "get_executor"):
            raise InputError(
                f"optimise: 'executor' must be a concurrent.futures.Executor, not "
                f"{type(executor).__name__}. For Dask, pass client.get_executor()."
            )
        assert engine.model.black_box is not None
        self._engine, self._problem, self._executor, self._jobs = engine, problem, executor, jobs
        self._black_box, self._ledger = engine.model.black_box, engine.budget.ledger
        self._dispatch = Dispatch(engine, self._wait, self._finish)
        self._parcel, self._run = _Parcel(attrs.evolve(problem, journal=None)), uuid.uuid4().hex
        self._running: dict[Future[Outputs], Designs] = {}
        self._serials, self._searching, self._looked = itertools.count(), True, 0.0
        self._black_box.workers = jobs or _workers_of(executor)

    def _finish(self) -> None:
        """Wait for the calls that are out, while there is time. Later ones get no spares."""
        self._searching = False
        try:
            while self._running and self._engine.budget.seconds_left:
                self._collect()
        finally:
            self.close()

    def close(self) -> None:
        if self._running:
            self._ledger.note(
                f"{len(self._running):,} call(s) were still out when the run ended. They are not "
                "counted, and the executor may go on with them."
            )
        while self._running:
            with contextlib.suppress(Exception):  # The executor may be gone.
                self._running.popitem()[0].cancel()

    def _wait(self) -> None:
        dispatch, black_box = self._dispatch, self._black_box
        if self._jobs is None and self._ledger.seconds > self._looked + _LOOK_SECONDS:
            black_box.workers, self._looked = _workers_of(self._executor), self._ledger.seconds
        idle = int(max(min(black_box.workers, dispatch.room) - len(self._running), 0))
        designs = dispatch.choose(idle, spares=self._searching and not self._engine.satisfied)
        dispatch.hand_out(designs)
        for design in designs:
            serial = next(self._serials)
            try:
                future = self._executor.submit(_call, self._parcel, design[None], serial, self._run)
            except Exception as error:
                raise _unusable(error) from error
            self._running[future] = design
        self._collect()

    def _collect(self) -> None:
        seconds = min(self._engine.budget.seconds_left, _LOOK_SECONDS)
        done = wait(self._running, seconds, FIRST_COMPLETED).done
        fatal: Exception | None = None
        # A future that the executor itself has cancelled may never be reported as done.
        for future in [one for one in self._running if one in done or one.cancelled()]:
            design = self._running.pop(future)
            try:
                scores: Any = self._problem.scores(design[None], functools.partial(_answer, future))
            except FailedCall as error:
                scores = error
            except (BrokenExecutor, CancelledError, InputError) as error:
                fatal = error
                continue
            self._dispatch.take_back(design, scores)
        if fatal is not None:
            # A call that was sent while the pool broke may never end.
            self._running.clear()
            if isinstance(fatal, InputError):
                raise fatal
            raise _unusable(fatal) from fatal


def _unusable(error: Exception) -> PluginError:
    return PluginError(f"The executor can make no more calls: {error!r}")


def _answer(future: Future[Outputs], _: Designs) -> Outputs:
    try:
        return future.result()
    except (FailedCall, InputError, BrokenExecutor, CancelledError):
        raise
    except Exception as error:
        # The function's own errors are FailedCalls. This is the pool's, such as a killed worker.
        raise LikelyMistake(f"The executor lost the call: {error!r:.200}") from None


def _workers_of(executor: Any) -> int:
    """The interface has no way to ask, so this knows where the usual executors keep the number."""
    if hasattr(client := getattr(executor, "_client", None), "nthreads"):
        return max(sum(client.nthreads().values()), 1)  # type: ignore[union-attr]
    return int(getattr(executor, "_max_workers", None) or os.cpu_count() or 1)


class _Parcel:
    """Threads share the problem itself. Other processes get it by cloudpickle, so lambdas work."""

    def __init__(self, problem: FunctionProblem) -> None:
        self.problem = problem

    @functools.cached_property
    def _pickled(self) -> bytes | InputError:
        try:
            return GeneratorPickler.dumps(self.problem)
        except Exception as error:
            return InputError(
                f"executor: the function cannot be sent to other processes ({error}). Open files "
                "and connections inside it, or use threads."
            )

    def __reduce__(self) -> tuple[Any, ...]:
        if isinstance(pickled := self._pickled, InputError):
            return InputError, (str(pickled),)
        return bytes, (pickled,)


def _call(parcel: _Parcel | bytes | InputError, designs: Designs, serial: int, run: str) -> Outputs:
    """`serial` and `run` make each call unlike any other, since Dask answers equal ones once."""
    if isinstance(parcel, InputError):
        raise parcel
    if isinstance(parcel, _Parcel):
        problem = parcel.problem
    elif (problem := _rebuilt(parcel, run)).outline.noisy:
        problem = unpickled(parcel, serial)
    try:
        return problem.call(designs)
    except SystemExit as error:
        raise FailedCall(f"The function raised {error!r}.") from None


@functools.lru_cache(maxsize=1)
def _rebuilt(pickled: bytes, run: str) -> FunctionProblem:
    try:
        problem: FunctionProblem = unpickled(pickled)
    except Exception as error:
        raise InputError(f"executor: a worker cannot rebuild the function ({error!r}).") from None
    return problem
