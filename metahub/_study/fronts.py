"""Runs with several objectives, compared by the hypervolume of their fronts.

A record keeps points and no hypervolume, since the reference point depends on all runs of a group.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from metahub._solve.front import Front
from metahub._solve.task import Task
from metahub._study.plan.layout import Cell, Group
from metahub._study.store import Store
from metahub._types.arrays import Floats

# The reference point lies this share of each objective's range beyond its worst value.
_MARGIN = 0.1
# For its curve, a run keeps so many points each time its evaluations have grown by this factor.
_SNAPSHOT_POINTS, _GROWTH = 100, 1.4
# With more objectives the exact volume takes too long.
_MOST_EXACT = 5
# Functions mark bad designs with such values, and a volume that reached to them would overflow.
_HUGE = 1e50


class Snapshots:
    """The front of a run as it grows."""

    def __init__(self, task: Task, front: Front) -> None:
        self._task, self._due = task, 0.0
        self._taken: list[list[Any]] = []
        front.watcher = self._look

    def _look(self) -> None:
        task = self._task
        if task.evaluations >= self._due and len(points := task.front.objectives):
            rows = np.unique(np.linspace(0, len(points) - 1, _SNAPSHOT_POINTS).astype(np.intp))
            self._taken.append([task.evaluations, task.seconds, points[rows].tolist()])
            self._due = _GROWTH * task.evaluations + 1

    def record(self) -> dict[str, Any]:
        """Points are costs here, as in a record's history."""
        return {"front": self._task.front.objectives.tolist(), "snapshots": self._taken}


class Scores:
    """A group's stored runs. With several objectives, each one's objective is its hypervolume.

    The reference point follows from the runs of `cells`, which by default are all.
    """

    def __init__(
        self, store: Store, group: Group, seeds: Sequence[int], cells: Sequence[Cell] = ()
    ) -> None:
        self._store, self._signs = store, np.array(group.objective_signs)
        self._reference: Floats | None = None
        if not len(self._signs):
            return
        runs = (store.run(cell.key, seed) for cell in cells or group.cells for seed in seeds)
        fronts = (_bounded(run["front"]) for run in runs if run and run.get("front"))
        if ends := [end for front in fronts for end in (front.min(axis=0), front.max(axis=0))]:
            worst, span = np.max(ends, axis=0), np.ptp(ends, axis=0)
            self._reference = worst + np.where(span > 0, _MARGIN * span, 1 + _MARGIN * abs(worst))

    @property
    def reference_point(self) -> list[float] | None:
        """In the problem's own sense."""
        return None if self._reference is None else list(self._signs * self._reference + 0.0)

    def run(self, key: str, seed: int) -> Any:
        run = self._store.run(key, seed)
        return run and self._scored(run)

    def runs(self, key: str, seeds: Iterable[int]) -> Iterator[dict[str, Any]]:
        return map(self._scored, self._store.runs(key, seeds))

    def _scored(self, run: dict[str, Any]) -> dict[str, Any]:
        if not len(self._signs):
            return run
        if not run.get("front"):
            return run | {"objective": None, "history": [], "front": []}
        steps = [*run["snapshots"], [run["evaluations"], run["seconds"], run["front"]]]
        volumes = np.array([self._volume(points) for *_, points in steps])
        # A snapshot has only some of its points, and scenario optima may have moved since.
        volumes = np.minimum(np.maximum.accumulate(volumes), volumes[-1]).tolist()
        return run | {
            "objective": volumes[-1],
            "history": [[*step[:2], -volume] for step, volume in zip(steps, volumes, strict=True)],
            "front": (self._signs * run["front"] + 0.0).tolist(),
        }

    def _volume(self, points: Any) -> float:
        import moocore

        if self._reference is None:
            return 0.0
        measure = moocore.hypervolume if len(self._signs) <= _MOST_EXACT else moocore.hv_approx
        return float(measure(_bounded(points), ref=self._reference))


def _bounded(points: Any) -> Floats:
    bounded: Floats = np.clip(points, -_HUGE, _HUGE)
    return bounded
