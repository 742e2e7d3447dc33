"""The relaxations of one objective, which `auto` raises a little at a time."""

import math
from collections.abc import Callable

import numpy as np

from metahub import Floats, Indices, Task
from metahub_hubs.objectives.relaxation.ascent import Relaxation
from metahub_hubs.objectives.relaxation.problem import AssignmentProblem


class Relaxations:
    """One for each scenario's own task, and one for the whole problem.

    `pose(weights, scenario)` gives the problem of the scenario costs summed with those weights.
    """

    def __init__(self, pose: Callable[[Floats, int | None], AssignmentProblem]) -> None:
        self._pose = pose
        self._latest: dict[int | None, tuple[Task, Floats, Relaxation]] = {}

    def latest(self, task: Task) -> Relaxation | None:
        """For a search to follow. It is None until the task's bound is first asked for."""
        owner, _, relaxation = self._latest.get(task.problem.scenario, (None, None, None))
        return relaxation if owner is task else None

    def weights(self, task: Task) -> Floats | None:
        """Those of the `latest` relaxation."""
        return None if self.latest(task) is None else self._latest[task.problem.scenario][1]

    def of(self, weights: Floats, task: Task) -> Relaxation:
        """Under new weights it starts from the last prices. Another run never sees them."""
        scenario, last = task.problem.scenario, self.latest(task)
        if last is not None and np.array_equal(self._latest[scenario][1], weights):
            return last
        problem = task.in_time(lambda: self._pose(weights, scenario))
        prices = last.prices_for(problem.weights) if last else None
        self._latest[scenario] = task, weights, Relaxation(problem, task, prices)
        return self._latest[scenario][2]

    def fixed(self, weights: Floats, ceiling: float, task: Task) -> tuple[Indices, Floats]:
        """The sites that are open or closed in every design within a ceiling, and which of them."""
        relaxation = self.latest(task)
        if relaxation is None or not np.array_equal(
            self._latest[task.problem.scenario][1], weights
        ):
            return np.zeros(0, np.intp), np.zeros(0)
        opened, closed = relaxation.fixed_sites(ceiling)
        sites = np.flatnonzero(opened | closed)
        return sites, opened[sites].astype(float)

    def bound(self, weights: Floats, task: Task) -> float:
        """`Objective.bound`: one more slice of steps."""
        relaxation, best, aim = self.of(weights, task), task.best, math.inf
        if best is not None and not best.violation[0]:
            aim = float((weights * best.costs[0]).sum())
        # With no steps taken, the bound would seem to have settled.
        relaxation.improve(aim, wait=True)
        return relaxation.bound
