"""One contender on one case, in a process of its own that can be stopped and measured."""

import contextlib
import json
import math
import subprocess
import sys
import threading
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

STARTED = time.monotonic()


@dataclass
class Trial:
    """`designs` holds (seconds, objective) of each better design. `end` is None if stopped."""

    designs: list[tuple[float, float]] = field(default_factory=list)
    end: dict[str, Any] | None = None
    megabytes: float = 0.0

    def seconds_to(self, objective: float) -> float:
        times = (at for at, found in self.designs if math.isclose(found, objective, rel_tol=1e-7))
        return min(times, default=math.inf)

    @property
    def seconds_to_proof(self) -> float:
        return self.end["at"] if self.end and self.end["status"] == "optimal" else math.inf


def race(case: dict[str, Any], limit: float) -> Trial:
    """Times run from the interpreter's start, so they include imports and reading the data."""
    import psutil

    trial = Trial()
    process = psutil.Popen([sys.executable, __file__, json.dumps(case)], stdout=subprocess.PIPE)
    deadline = time.monotonic() + limit

    def listen() -> None:
        for event in map(json.loads, process.stdout):
            trial.designs += event.pop("designs", [])
            trial.end = event or None

    listener = threading.Thread(target=listen)
    listener.start()
    try:
        while listener.is_alive() and time.monotonic() < deadline:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                memory = sum(member.memory_info().rss for member in family) / 1e6
                trial.megabytes = max(trial.megabytes, memory)
            listener.join(0.1)
        crashed = not listener.is_alive() and process.wait()
    finally:
        with contextlib.suppress(psutil.Error):
            process.kill()
        process.wait()
        listener.join()
    if crashed:
        raise RuntimeError(f"the contender failed on {case}")
    return trial


def _emit(**event: Any) -> None:
    print(json.dumps(event), flush=True)


def _metahub(recipe: dict[str, Any]) -> None:
    from metahub._recipe.recipe import load_recipe
    from metahub._solve.run import execute, new_task
    from metahub._solve.view import engine_of

    loaded = load_recipe(recipe)
    task = new_task(loaded)
    result = execute(task, loaded, explain_failure=False).result
    # The design counts once it and every scenario optimum have their final values.
    histories = [
        part.incumbent.history for part in (engine_of(task), *engine_of(task).scenarios.values())
    ]
    settled = max((history[-1][1] for history in histories if history), default=math.inf)
    settled += engine_of(task).budget.ledger.started - STARTED
    designs = [] if result.objective is None else [(settled, result.objective)]
    first = histories[0][0][1] + engine_of(task).budget.ledger.started if histories[0] else math.inf
    _emit(designs=designs, first=first - STARTED, at=time.monotonic() - STARTED, **result.to_dict())


def _peer(peer: str, file: str, alpha: float, theta: float, p: float, **more: Any) -> None:
    import _textbook
    from _common import pymoo_ga

    network = _textbook.Network.read(Path(file), alpha, theta)
    if peer == "pymoo":
        # It starts as sparsely as metahub does: half-full designs would be no contest.
        density = min(1.5 * (1 / (network.distances <= theta).sum(axis=1)).mean(), 0.5)
        evaluate = _textbook.vectorised(network, p, more["optima"])
        found = pymoo_ga(
            evaluate, len(network.distances), ("time", more["seconds"]), more["seed"], density
        )
        _emit(status="feasible", objective=found)
        return

    def report(objective: float) -> None:
        _emit(designs=[(time.monotonic() - STARTED, objective)])

    report(_textbook.p_robust(getattr(_textbook, peer), network, p, report))
    _emit(status="optimal", at=time.monotonic() - STARTED)


def _pycft(pycft: dict[str, Any], seconds: float) -> None:
    """It gets the sets from metahub's reader, and its clock starts after that."""
    from pycft import SetCoverSolver

    from metahub._recipe.recipe import load_recipe
    from metahub._solve.run import new_task

    covering, solver = new_task(load_recipe(pycft)).covering(), SetCoverSolver()
    for column, cost in enumerate(covering.costs[0].tolist()):
        solver.add_set(covering.by_column.members(column).tolist(), cost=cost)
    began = time.monotonic()
    solver.solve(time_limit=seconds, verbose=0)
    _emit(status="feasible", objective=solver.get_cost(), at=time.monotonic() - began)


if __name__ == "__main__":
    case = json.loads(sys.argv[1])
    if "pycft" in case:
        _pycft(**case)
    elif "peer" in case:
        _peer(**case)
    else:
        _metahub(case)
