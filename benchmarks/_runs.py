"""The contenders, and their runs, each of which is made once and kept in a folder."""

import contextlib
import functools
import hashlib
import json
import math
import os
import time
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

import metahub
from _cases import Case
from _one_plus_one import one_plus_one
from metahub_peers._annealing import anneal

EQUALITY_TOLERANCE = 1e-4
# The core's rule for ending a search that only repeats itself.
_MOST_REPEATS, _REPEATS_A_NEW_DESIGN = 20_000, 50


@attrs.frozen
class Contender:
    """`search` is a recipe, or a function to run outside metahub.

    One that `plans` by its budget needs a run for each. The others are read from a longer run.
    """

    folder: str
    search: str | Mapping[str, Any] | Callable[..., None]
    plans: bool = False
    overrides: Mapping[str, Any] | None = None


PEERS = {
    one.folder: one
    for one in (
        Contender("cma", {"solver": {"use": "cma"}}),
        Contender("cma-quadratic", {"solver": {"use": "cma", "quadratic": True}}),
        Contender("annealing", anneal, plans=True),
        Contender("one-plus-one", one_plus_one),
        Contender("pymoo-ga", {"solver": {"use": "pymoo", "algorithm": "ga"}}),
    )
}


def iqpso(overrides: Mapping[str, Any], label: str | None = None) -> Contender:
    """With no label, its stored runs hold only while the source stays the same."""
    settings = zlib.crc32(json.dumps(overrides, sort_keys=True).encode())
    folder = f"iqpso-{label or _source_digest()}-{settings:08x}"
    return Contender(folder, "iqpso", plans=True, overrides=overrides)


@functools.cache
def _source_digest() -> str:
    root, digest = Path(__file__).parents[1], hashlib.sha256()
    for pattern in ("metahub/**/*.py", "plugins/**/*.py", "recipes/iqpso.toml"):
        for file in sorted(root.glob(pattern)):
            digest.update(file.read_bytes())
    return digest.hexdigest()[:10]


@attrs.frozen
class Outcome:
    """The best feasible cost, or inf, and the call that found it."""

    cost: float
    call: int


def stored(out: Path, who: Contender, case: Case, seed: int, budget: int) -> Outcome | None:
    for file in sorted((out / who.folder / case.name).glob(f"{seed}-*.json")):
        run = json.loads(file.read_text())
        if run["budget"] == budget or (run["budget"] > budget and not who.plans):
            steps = [(cost, call) for call, cost in run["improvements"] if call <= budget]
            return Outcome(*min(steps, default=(math.inf, 0)))
    return None


def outcome(out: Path, who: Contender, case: Case, seed: int, budget: int) -> Outcome:
    """Make the run, unless it is stored. Ask for the largest budget first."""
    if found := stored(out, who, case, seed, budget):
        return found
    started, meter = time.process_time(), _Meter(case, budget)
    # One seed for all problems would start every run at the same place.
    own_seed = zlib.crc32(f"{case.name} {seed}".encode())
    if callable(who.search):
        with contextlib.suppress(_Ended):
            who.search(meter.evaluate, case.space, meter, np.random.default_rng(own_seed))
    else:
        metahub.optimise(
            meter.evaluate_batch,
            case.space,
            batch=True,
            evaluations=budget,
            target=case.aim if math.isfinite(case.aim) else None,
            seed=own_seed,
            recipe=who.search,
            overrides=who.overrides,
            equality_tolerance=EQUALITY_TOLERANCE,
        )
    run = {"budget": budget, "calls": meter.evaluations, "improvements": meter.improvements}
    file = out / who.folder / case.name / f"{seed}-{budget}.json"
    file.parent.mkdir(parents=True, exist_ok=True)
    part = file.with_suffix(f".{os.getpid()}.part")
    part.write_text(json.dumps(run | {"seconds": time.process_time() - started}))
    part.replace(file)
    return outcome(out, who, case, seed, budget)


class _Ended(Exception):
    pass


class _Meter:
    """Counts the calls of a case's function, and records each improvement.

    For peers that try one design at a time, `evaluate` stands in for metahub, whose bookkeeping
    would take most of their time. As there, a repeated design is free.
    """

    def __init__(self, case: Case, budget: int) -> None:
        self.evaluations, self.evaluations_left, self.progress = 0, budget, 0.0
        self.improvements: list[tuple[int, float]] = []
        self._case, self._budget, self._best, self._repeats = case, budget, math.inf, 0
        self._known: dict[bytes, tuple[float, float]] = {}

    def evaluate_batch(self, designs: np.ndarray) -> Any:
        returned = costs = self._case.function(designs)
        if isinstance(returned, tuple):
            costs = np.where(_violations(*returned[1:]) == 0, returned[0], np.inf)
        for row in np.flatnonzero(costs < self._best).tolist():
            self._record(self.evaluations + row + 1, float(costs[row]))
        self.evaluations += len(designs)
        return returned

    def evaluate(self, design: np.ndarray) -> tuple[float, float]:
        if found := self._known.get(key := design.tobytes()):
            self._repeats += 1
            if self._repeats > _MOST_REPEATS:
                raise _Ended
            return found
        costs, violation = self._case.function(design[None]), 0.0
        if isinstance(costs, tuple):
            costs, violation = costs[0], float(_violations(*costs[1:])[0])
        found = self._known[key] = float(costs[0]), violation
        self.evaluations += 1
        self.evaluations_left -= 1
        self.progress = self.evaluations / self._budget
        self._repeats = max(self._repeats - _REPEATS_A_NEW_DESIGN, 0)
        if not violation:
            self._record(self.evaluations, found[0])
        if not self.evaluations_left or self._best <= self._case.aim:
            raise _Ended
        return found

    def _record(self, call: int, cost: float) -> None:
        if cost < self._best:
            self._best = cost
            self.improvements.append((call, cost))


def _violations(inequalities: np.ndarray, equalities: np.ndarray | None = None) -> np.ndarray:
    total = np.maximum(inequalities, 0).reshape(len(inequalities), -1).sum(axis=1)
    return (
        total if equalities is None else total + _violations(abs(equalities) - EQUALITY_TOLERANCE)
    )
