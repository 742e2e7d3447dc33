"""The memory of constraints on numbers: descents along a model of each, between the clones."""

import numpy as np
from numpy.random import Generator

from metahub import Floats, Gene, Indices, Offspring, Population, SearchView, Space, Swarm
from metahub_immune._kinds import free_numbers, on_a_grid, with_others_moved
from metahub_immune.memory._descent import Asking, Descent

# The work for each evaluation grows with the square of the variables, and so do the rests.
_CHEAP_VARIABLES, _MOST_VARIABLES = 60, 200
# Widths of the differences. The next is tried when a descent gets nowhere, as on a rough function.
_WIDTHS = (1e-8, 1e-5, 1e-8, 1e-2)
# After a descent, the other stages get between these multiples of its evaluations.
_SHORTEST_REST, _USUAL_REST, _LONGEST_REST = 0.5, 2.0, 8.0
# With fewer workers, a generation of clones would make each step of a descent take several rounds.
_MANY_WORKERS = 8
# A smaller share of the cost is no gain.
_GAIN = 1e-6


class ConstraintMemory:
    """Starts descents: from a new leader, and else by turns from near it and from anywhere.

    `descending` is true while one is under way for whose end the clones should wait.
    """

    def __init__(self, task: SearchView) -> None:
        genome = task.space.genome
        self._task, self._free = task, _slopes_in(task.space)
        self._lower, self._upper = genome.lower[self._free], genome.upper[self._free]
        self._whole = genome.where(Gene.INTEGER)[self._free]
        self._descent: Asking[float | None] | None = None
        self._asked = np.zeros((0, len(genome)))
        self._costs: dict[bytes, float] = {}
        self._before = self._refined = (np.inf, np.inf)
        self._due = self._began = self._turn = self._failures = self._columns = 0
        self._rest = _SHORTEST_REST

    @classmethod
    def of(cls, task: SearchView) -> "ConstraintMemory | None":
        free = _slopes_in(task.space)
        able = task.space.genome.where(Gene.REAL)[free].any()
        return cls(task) if able and len(free) <= _MOST_VARIABLES else None

    @property
    def descending(self) -> bool:
        return self._descent is not None and self._task.workers < _MANY_WORKERS

    def memorise(self, found: Population) -> None:
        if self._descent is not None:
            self._costs.update(
                zip(map(np.ndarray.tobytes, found.designs), found.objective, strict=True)
            )

    def propose_offspring(self, swarm: Swarm, rng: Generator) -> Offspring | None:
        task = self._task
        if self._descent is not None:
            values = self._answers()
        elif task.evaluations < self._due:
            return None
        elif (levels := task.constraints(swarm.leader.designs)) is None:
            self._due = task.evaluations + 100
            return None
        else:
            self._columns = levels.shape[1]
            self._descent, values = self._started(swarm, rng), None
        try:
            # Overflow in a model only makes its step fail.
            with np.errstate(all="ignore"):
                points = next(self._descent) if values is None else self._descent.send(values)
        except StopIteration as end:
            self._finish(swarm, end.value)
            return None
        self._asked = self._setting.repeat(len(points), axis=0)
        self._asked[:, self._free] = points
        self._asked = task.space.nearest(self._asked)
        return Offspring(self._asked, np.full(len(points), swarm.personal_best.fitness.argmin()))

    def _answers(self) -> Floats:
        values = np.full((len(self._asked), 1 + self._columns), np.nan)
        values[:, 0] = [self._costs.get(one.tobytes(), np.nan) for one in self._asked]
        levels, self._costs = self._task.constraints(self._asked), {}
        if levels is not None and levels.shape[1] == self._columns:
            values[:, 1:] = levels
        return values

    def _started(self, swarm: Swarm, rng: Generator) -> Asking[float | None]:
        self._setting, start = swarm.leader.designs, swarm.leader.designs[0, self._free]
        self._before, self._began = _standing(swarm), self._task.evaluations
        if _gains(self._before, self._refined):
            self._refined = self._before
        else:
            self._turn += 1
            start = self._near(start, rng) if self._turn % 2 == 0 else self._anywhere(rng)
            if not self._task.space.genome.is_all(Gene.NUMBER) and self._turn % 4:
                moved = with_others_moved(self._task.space, self._setting[0], 1, rng)
                self._setting = moved if len(moved) else self._setting
        width = _WIDTHS[self._failures % len(_WIDTHS)]
        violation, cost = self._before
        descent = Descent(start, self._lower, self._upper, self._whole, width)
        return descent.run(np.inf if violation else cost)

    def _anywhere(self, rng: Generator) -> Floats:
        point = rng.uniform(self._lower, self._upper)
        return np.where(self._whole, np.rint(point), point)

    def _near(self, point: Floats, rng: Generator) -> Floats:
        """The point with a few of its variables moved, by steps of any size."""
        size = len(point)
        moved = rng.permutation(size) < rng.geometric(0.4)
        steps = rng.normal(size=size) * (self._upper - self._lower) * 10 ** rng.uniform(-2, 0)
        steps = np.where(self._whole, np.copysign(np.ceil(np.abs(steps) / 3), steps), steps)
        steps[point == np.where(steps > 0, self._upper, self._lower)] *= -1
        near: Floats = (point + moved * steps).clip(self._lower, self._upper)
        return near

    def _finish(self, swarm: Swarm, optimum: float | None) -> None:
        """Rest the longer, the more descents have failed or found the leader's optimum again."""
        self._descent, after, now = None, _standing(swarm), self._task.evaluations
        gained = _gains(after, self._before)
        self._failures += optimum is None and not gained
        elsewhere = optimum is not None and optimum - after[1] > 1e3 * _GAIN * abs(after[1])
        factor = 0.0 if gained else 0.9 if elsewhere and self._rest > _USUAL_REST else 1.15
        self._rest = min(max(self._rest * factor, _SHORTEST_REST), _LONGEST_REST)
        rest = max(self._rest, 0 if gained else (len(self._free) / _CHEAP_VARIABLES) ** 2)
        self._due = now + int(rest * (now - self._began)) + 1


def _slopes_in(space: Space) -> Indices:
    """The genes that a descent moves. A small step does not change one on an uneven grid."""
    free = free_numbers(space)
    return free[~on_a_grid(space)[free]]


def _standing(swarm: Swarm) -> tuple[float, float]:
    return float(swarm.leader.violation[0]), float(swarm.leader.objective[0])


def _gains(new: tuple[float, float], old: tuple[float, float]) -> bool:
    """Whether a violation is halved, or else a feasible cost is lowered."""
    if old[0]:
        return new[0] < old[0] / 2
    return not new[0] and new[1] < old[1] - _GAIN * abs(old[1])
