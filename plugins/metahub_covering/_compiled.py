"""Load the Numba kernels without letting their first compilation overrun a time limit."""

import contextlib
import importlib
import os
import subprocess
import sys
import types
from pathlib import Path
from typing import Any

from metahub import Task

_MODULE = "metahub_covering._kernels"
_COMPILE_SECONDS = 10.0


def announce_warm_up(task: Task) -> None:
    """Leave word of how long the first call will take, for a solver that has another way."""
    if _MODULE not in sys.modules and not _is_cached():
        task.shared["warm_up_seconds"] = _COMPILE_SECONDS


def kernels(task: Task) -> Any:
    """The compiled module, or None if the task's time runs out first."""
    if _MODULE not in sys.modules:
        if task.seconds_left and not _is_cached():
            _compile_aside(task)
        if not task.seconds_left:
            return None
    return importlib.import_module(_MODULE)


def _is_cached() -> bool:
    from numba import njit

    # The walk is compiled last. Numba tells where a source file's cache is, given its code.
    source = Path(__file__).with_name("_kernels") / "walk.py"
    probe = types.FunctionType(_is_cached.__code__.replace(co_filename=str(source)), globals())
    folder = Path(njit(cache=True)(probe).stats.cache_path)
    indexes = folder.glob(f"walk.search-*.py{sys.version_info.major}{sys.version_info.minor}.nbi")
    return any(index.stat().st_mtime >= source.stat().st_mtime for index in indexes)


def _compile_aside(task: Task) -> None:
    """Fill the cache from a process that can be stopped. Each kernel is saved as it is done."""
    process = subprocess.Popen(
        [sys.executable, "-P", "-c", f"import {_MODULE}"],
        env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
        stdin=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    try:
        while process.poll() is None and task.seconds_left:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(0.05)
    finally:
        process.kill()
        process.wait()
