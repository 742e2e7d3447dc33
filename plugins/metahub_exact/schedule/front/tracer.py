"""Trace a front by minimising its first objective under ever other limits on the rest.

docs/explanation/auto.md gives the method, and the tolerance that its proofs hold to.
"""

import collections
import math
from collections.abc import Callable, Sequence
from typing import Any, Protocol, runtime_checkable

import numpy as np

from metahub import Floats, Task
from metahub.modelling import LinearForm
from metahub_exact.prove.sizes import has_model
from metahub_exact.schedule.front.limited import Limited
from metahub_exact.schedule.front.zones import EmptyBoxes, zones_below
from metahub_exact.schedule.scenarios import Scenarios

# An objective is better if it falls by more than this share of the scenario costs can move it.
# It is no round number, so that round costs never put a design on the very limit.
_RESOLUTION = math.pi * 3e-8
# Time is short once it would not do for this many subproblems at the pace so far.
_AMPLE_SUBPROBLEMS = 40
# While time is short, a zone that spans more than this share of the front is first halved.
_WIDE = 1 / 8
# A subproblem's first turn is this share of the time left, and each further turn is twice as long.
_FIRST_SHARE, _SHORTEST_SECONDS = 1 / 5, 0.5
# Real variables can give a front with no end of points.
_MOST_ON_REALS = 100

# Works on a subproblem for up to some seconds. False says that more time would not help.
Solve = Callable[[Task, float], bool]


@runtime_checkable
class _Composite(Protocol):
    """A formulation that is made of others, one for each objective."""

    parts: Sequence[object]
    combine_scenarios: Callable[..., Any]


def parts_of(task: Task) -> list[Task]:
    """A task for each objective, if the formulation is made of others and each can be proven."""
    composite = task.component(_Composite)
    listed = composite.parts if composite and has_model(task) else ()
    parts = [task.subtask(formulation=part) for part in listed]
    return parts if all(part.offers(LinearForm) for part in parts) else []


class Tracer:
    """Works through the open zones of a task's front. Unproven `scenarios` see each new design."""

    def __init__(self, task: Task, solve: Solve, scenarios: Scenarios | None = None) -> None:
        self._task, self._solve, self._scenarios = task, solve, scenarios
        self._on_reals = np.dtype(task.space.dtype).kind == "f"
        self._free = np.full(task.objectives, math.inf)
        self._started, self._solved = task.seconds, 0
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._forms = [part.linear_form() for part in parts_of(self._task)]
        self._empty = EmptyBoxes(self._task.objectives)
        self._turns: collections.Counter[tuple[float, ...]] = collections.Counter()
        self._finished: set[tuple[float, ...]] = set()

    def run(self) -> bool:
        """Whether every zone has been closed."""
        task = self._task
        while len(zones := self._open_zones()) and task.seconds_left and not task.satisfied:
            if self._on_reals and self._solved >= _MOST_ON_REALS:
                task.note("Real variables can give a front of endless points. This is a sample.")
                break
            if (step := self._next_step(zones)) is None:
                break
            self._take(*step)
        return not len(zones)

    def _margins(self, costs: Floats) -> Floats:
        """By how much each objective of each design must fall to count as better."""
        score, change = self._task.score_all, _RESOLUTION * np.abs(costs)
        if not len(costs):
            return np.zeros((0, self._task.objectives))
        moves = np.abs([score(costs + sign * change)[0] - score(costs)[0] for sign in (-1, 1)])
        margins: Floats = moves.max(axis=0)
        # Where an objective stands still, as at a cost of zero, another point lends its scale.
        least = np.where(margins > 0, margins, math.inf).min(axis=0)
        return np.where(margins > 0, margins, np.where(least < math.inf, least, _RESOLUTION**2))

    def _open_zones(self) -> Floats:
        """The corners of the zones that no proof has closed. The task is told what is proven."""
        task, front = self._task, self._task.front
        margins = self._margins(front.costs)
        margins[:, 0] = 0
        zones = zones_below(front.objectives - margins)
        zones = zones[~self._empty.cover(zones)]
        if len(front):
            task.prove_front(self._empty.unbeaten(front.objectives, margins), not len(zones))
        elif not len(zones):
            task.prove(math.inf)
        return zones

    @property
    def _hurried(self) -> bool:
        task = self._task
        pace = (task.seconds - self._started) / max(self._solved, 1)
        short = pace * _AMPLE_SUBPROBLEMS > task.seconds_left and not task.counted
        return short or self._on_reals

    def _next_step(self, zones: Floats) -> tuple[int, Floats] | None:
        """The objective to minimise, and the limits.

        A zone's own limits give the point next to it, so the quickest way to a proof walks along
        the front. Where time is short, the ends come first, and then the middle of each wide gap.
        """
        points, hurried = self._task.front.objectives, self._hurried
        steps: list[tuple[float, int, Floats]] = []
        if hurried and len(points):
            ends = [(lead, self._free) for lead in range(1, len(self._free))]
            steps += [(math.inf, *end) for end in ends if not self._turns[_key(*end)]]
        for zone in zones:
            limits = np.append(math.inf, zone[1:])
            width = 0.0 if np.isfinite(limits).any() else math.inf
            if (inside := self._best_within(0, limits)) is not None and not width:
                near, far = points[inside], np.minimum(limits, points.max(axis=0))
                spans = np.maximum(np.ptp(points, axis=0), np.finfo(float).tiny)
                width = float(((far - near) / spans)[np.isfinite(limits)].max())
                middle = np.where(np.isfinite(limits), (near + far) / 2, math.inf)
                wide = hurried and width > _WIDE * (not self._on_reals)
                if wide and not self._empty.cover(np.append(zone[0], middle[1:])[None])[0]:
                    steps.append((width, 0, middle))
            steps.append((width / 2, 0, limits))
        steps = [step for step in steps if _key(*step[1:]) not in self._finished]
        if not steps:
            return None
        return min(steps, key=lambda step: (self._turns[_key(*step[1:])], -step[0]))[1:]

    def _best_within(self, lead: int, limits: Floats) -> int | None:
        points = self._task.front.objectives
        inside = np.flatnonzero((points <= limits).all(axis=1))
        return int(inside[points[inside, lead].argmin()]) if len(inside) else None

    def _take(self, lead: int, limits: Floats) -> None:
        task, front, key = self._task, self._task.front, _key(lead, limits)
        units = np.ones(len(limits))
        if len(front):
            units = np.median(self._margins(front.costs), axis=0) / _RESOLUTION
        limited = Limited(whole=task, forms=self._forms, lead=lead, limits=limits, units=units)
        part = task.subtask(formulation=limited)
        # What the subproblems and the scenarios learn of the model's rows serves them all.
        part.shared.update(task.shared)
        if (inside := self._best_within(lead, limits)) is not None:
            part.propose(front.designs[inside])
        elif len(front):
            part.propose(front.designs[part.score(front.costs)[1].argmin()])
        share = min(_FIRST_SHARE * 2 ** self._turns[key], 1)
        seconds = min(max(task.seconds_left * share, _SHORTEST_SECONDS), task.seconds_left)
        try:
            hopeful = self._solve(part, seconds)
        finally:
            if part.best is not None:
                task.propose(part.best.designs[0])
        task.shared.update(part.shared)
        self._empty.add(limits, lead, part.bound)
        self._turns[key] += 1
        self._solved += 1
        if not hopeful or part.bound >= part.objective:
            self._finished.add(key)
        if self._scenarios is not None and part.best is not None:
            self._scenarios.share(part.best.designs[0])
            if task.optima and (self._scenarios.values != task.optima.values).any():
                task.revise_optima(self._scenarios.optima)
                self._start_afresh()


def _key(lead: int, limits: Floats) -> tuple[float, ...]:
    return lead, *limits.tolist()
