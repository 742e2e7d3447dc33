"""Runs on Dask workers, which need not see the client's files."""

import contextlib
import itertools
import warnings
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from metahub._solve.processes import keep_to_one_core
from metahub._study.execute.local import DIED, Work
from metahub._study.execute.worker import Record, failure, run_one
from metahub._study.plan.sent_files import Job
from metahub._types.errors import InputError

_CONNECT_SECONDS = 10
_FEWEST_QUEUED = 32


@contextlib.contextmanager
def connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs Dask: pip install 'metahub[dask]'.") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address} ({error}).") from None
    with client:
        yield client


def _run_there(job: Job, seed: int, *contents: bytes) -> Record:
    keep_to_one_core()
    with threadpool_limits(1):
        return run_one(job, seed, *contents)


def run_on_cluster(work: Iterator[Work], client: Any) -> Generator[tuple[Work, Record]]:
    if not client.nthreads():
        warnings.warn("The scheduler has no workers yet. Waiting for them.", stacklevel=1)
    contents: dict[str, Any] = {}
    suspects = []
    for item, record in _attempts(work, client, contents):
        if record is None:
            suspects.append(item)
        else:
            yield item, record
    # Dask blames every run that a dying worker held, so each gets a turn with no other beside it.
    for suspect in suspects:
        for item, record in _attempts(iter([suspect]), client, contents):
            yield item, record or failure(DIED)


def _attempts(
    work: Iterator[Work], client: Any, contents: dict[str, Any]
) -> Iterator[tuple[Work, Record | None]]:
    """Each run with its record, or with None if Dask gave it up because workers kept dying."""
    from distributed import KilledWorker, as_completed

    running: dict[str, Work] = {}
    finished, limit = as_completed(loop=client.loop), _FEWEST_QUEUED
    for turn in itertools.count():
        if turn % _FEWEST_QUEUED == 0:
            limit = max(_FEWEST_QUEUED, 3 * sum(client.nthreads().values()))
        for job, seed in itertools.islice(work, max(limit - len(running), 0)):
            for file, digest in job.files.items():
                if digest not in contents or contents[digest].status == "error":
                    # Unlike scattered data, a task's result outlives the worker that holds it.
                    contents[digest] = client.submit(
                        bytes, Path(file.path).read_bytes(), pure=False
                    )
            files = [contents[digest] for digest in job.files.values()]
            future = client.submit(_run_there, job, seed, *files, pure=False)
            running[future.key] = job, seed
            finished.add(future)
        if not running:
            return
        future = next(finished)
        try:
            record = future.result()
        except KilledWorker:
            record = None
        except Exception as error:
            raise InputError(
                f"The cluster failed ({error!r}). Check that it is up, and that each "
                "worker has metahub. The finished runs are kept, and the same command goes on."
            ) from None
        yield running.pop(future.key), record
