"""The swarm of one task, an iteration at a time."""

import math
from collections.abc import Generator

from metahub import Designs, Swarm, Task
from metahub.modelling import WeightedBound
from metahub_exact.prove.bounds import bound_quickly

_FIRST_ITERATIONS = 4
_PATIENCE = 20
# A bound is asked for in every iteration, until this many in a row have left the gap as it was.
_BOUND_PATIENCE, _LEAST_RISE = 8, 1e-3


def standing(task: Task) -> tuple[float, float]:
    """The violation and objective of the incumbent. Lower is better."""
    best = task.best
    return (best.violation[0], best.objective[0]) if best else (math.inf, math.inf)


class Search:
    """A swarm that can be paused. It takes in the better designs that its task gets meanwhile."""

    def __init__(self) -> None:
        self._searcher: Task | None = None
        self.iterations = 0
        self.ended = False
        # Iterations since the scenario optima last moved: all, and up to the last gain.
        self._age = self._gained_at = 0
        self._loop: Generator[Swarm, Designs | None, None] | None = None
        self._known = b""
        self._idle_bounds = 0

    @property
    def warmed_up(self) -> bool:
        """Whether the first quick gains are over."""
        return self.ended or self._age >= _FIRST_ITERATIONS + min(self._gained_at, 8)

    @property
    def stalled(self) -> bool:
        rising = self.iterations > _PATIENCE and self._idle_bounds < _BOUND_PATIENCE
        return self.ended or (self._age >= _PATIENCE + 3 * self._gained_at and not rising)

    def renew_patience(self) -> None:
        self._age = self._gained_at = self._idle_bounds = 0

    def step(self, task: Task) -> Designs | None:
        """Run one iteration, and return the swarm's best design if that is new."""
        self._raise_bound(task)
        if (searcher := self._searcher) is None:
            own = task.traits.searches_and_proves
            searcher = self._searcher = task if own else task.subtask(target=task.target)
        optima, best = task.optima, task.best
        if optima is not None and searcher.optima is not optima:
            searcher.revise_optima(optima)
        before = min(standing(searcher), standing(task))
        self._advance(
            searcher, best.designs if best and best.designs.tobytes() != self._known else None
        )
        self.iterations, self._age = self.iterations + 1, self._age + 1
        if searcher.best is None or standing(searcher) >= before:
            self._known = best.designs.tobytes() if best else b""
            return None
        self._gained_at, self._known = self._age, searcher.best.designs.tobytes()
        found: Designs = searcher.best.designs[0]
        return found

    def _raise_bound(self, task: Task) -> None:
        before, idle = float(task.bound), self._idle_bounds
        due = idle < _BOUND_PATIENCE or idle % _BOUND_PATIENCE == 0
        if due and task.offers(WeightedBound):
            bound_quickly(task)
        bound = float(task.bound)
        gap = min(float(task.objective) - bound, abs(bound))
        self._idle_bounds = 0 if bound > before + _LEAST_RISE * gap else idle + 1

    def _advance(self, searcher: Task, migrants: Designs | None) -> None:
        try:
            if self._loop is None:
                self._loop = searcher.search(migrants)
                next(self._loop)
            else:
                self._loop.send(migrants)
        except StopIteration:
            self.ended = True
