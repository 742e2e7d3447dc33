"""The swarm of one task, an iteration at a time."""

import math
from collections.abc import Generator

from metahub import Designs, Swarm, Task
from metahub_exact.prove.bounds import QuickBound

_FIRST_ITERATIONS = 4
_PATIENCE = 20
# The most of a search's time that goes to its bound.
_BOUND_SHARE = 0.7


def standing(task: Task) -> tuple[float, float]:
    """The violation and objective of the incumbent. Lower is better."""
    best = task.best
    return (best.violation[0], best.objective[0]) if best else (math.inf, math.inf)


class Search:
    """A swarm that can be paused. It takes in the better designs that its task gets meanwhile."""

    def __init__(self, stream: int = 0) -> None:
        # A further swarm on the same task has another stream, and leaves the bound to the first.
        self._stream = stream
        self._searcher: Task | None = None
        # Whether a thread has taken on an iteration, or a step of the bound.
        self.searching = self.bounding = False
        self.iterations = 0
        self.ended = False
        # Iterations since the scenario optima last moved: all, and up to the last gain.
        self._age = self._gained_at = 0
        self._loop: Generator[Swarm, Designs | None, None] | None = None
        self._known = b""
        self._seconds = self._bound_seconds = 0.0
        self.bound_rising = self.narrowed = False

    @property
    def warmed_up(self) -> bool:
        """Whether the first quick gains are over."""
        return self.ended or self._age >= _FIRST_ITERATIONS + min(self._gained_at, 8)

    @property
    def stalled(self) -> bool:
        patience = _PATIENCE + 3 * self._gained_at
        return self.ended or (self._age >= patience and not self.bound_rising)

    def renew_patience(self) -> None:
        self._age = self._gained_at = 0

    def raise_bound(self, task: Task) -> None:
        began, self.bounding = task.seconds, True
        try:
            QuickBound.of(task).advance()
        finally:
            self.bounding = False
        self._bound_seconds += task.seconds - began
        self._read_bound(task)

    def _read_bound(self, task: Task) -> None:
        bound = QuickBound.of(task)
        self.bound_rising, self.narrowed = bound.rising, bound.fixed_columns() is not None

    def step(self, task: Task) -> Designs | None:
        """Run one iteration, and return the swarm's best design if that is new."""
        bound, began = QuickBound.of(task), task.seconds
        if not (self._stream or self.bounding):
            due = task.counted or self._bound_seconds <= _BOUND_SHARE * self._seconds
            if self.iterations and due:
                self.raise_bound(task)
            else:
                self._read_bound(task)
        if self.iterations and task.bound >= task.objective:
            return None
        searcher = self._searcher = self._searcher or self._new_searcher(task)
        optima, best = task.optima, task.best
        if optima is not None and searcher.optima is not optima:
            searcher.revise_optima(optima)
        before = min(standing(searcher), standing(task))
        migrants = best.designs if best and best.designs.tobytes() != self._known else None
        if (swarm := self._advance(searcher, migrants)) is not None:
            bound.learn(swarm.current)
        self.iterations, self._age = self.iterations + 1, self._age + 1
        self._seconds += task.seconds - began
        if searcher.best is None or standing(searcher) >= before:
            self._known = best.designs.tobytes() if best else b""
            return None
        # The gain may be another thread's, which the swarm has yet to take in.
        self._gained_at = self._age
        self._known = b"" if swarm is None else swarm.leader.designs.tobytes()
        found: Designs = searcher.best.designs[0]
        return found

    def _new_searcher(self, task: Task) -> Task:
        own = task if task.traits.searches_and_proves else task.subtask(target=task.target)
        return own.using({}, task.target, self._stream) if self._stream else own

    def _advance(self, searcher: Task, migrants: Designs | None) -> Swarm | None:
        try:
            if self._loop is not None:
                return self._loop.send(migrants)
            self._loop = searcher.search(migrants)
            return next(self._loop)
        except StopIteration:
            self.ended = True
            return None
