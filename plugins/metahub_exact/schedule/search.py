"""The swarm of one task, an iteration at a time."""

import itertools
import math
import threading
from collections.abc import Generator

import numpy as np

from metahub import Designs, Swarm, Task
from metahub.modelling import WeightedBound
from metahub_exact.prove.bounds import bound_quickly

_FIRST_ITERATIONS = 4
_PATIENCE = 20


def standing(task: Task) -> tuple[float, float]:
    """The violation and objective of the incumbent. Lower is better."""
    best = task.best
    return (best.violation[0], best.objective[0]) if best else (math.inf, math.inf)


class Search:
    """A swarm that can be paused. It takes in the better designs that its task gets meanwhile.

    With a `stream` it works on a copy of the task, and only reads the task itself.
    """

    def __init__(self, stream: int = 0) -> None:
        self._stream = stream
        self._searcher: Task | None = None
        self.iterations = 0
        self.ended = False
        # Iterations since the scenario optima last moved: all, and up to the last gain.
        self._age = self._gained_at = 0
        self._loop: Generator[Swarm, Designs | None, None] | None = None
        self._known = b""

    @property
    def warmed_up(self) -> bool:
        """Whether the first quick gains are over."""
        return self.ended or self._age >= _FIRST_ITERATIONS + min(self._gained_at, 8)

    @property
    def stalled(self) -> bool:
        return self.ended or self._age >= _PATIENCE + 3 * self._gained_at

    def renew_patience(self) -> None:
        self._age = self._gained_at = 0

    def _searcher_for(self, task: Task) -> Task:
        if not task.traits.searches_and_proves:
            task = task.subtask(target=task.target)
        return task.using({}, task.target, self._stream) if self._stream else task

    def step(self, task: Task, migrant: Designs | None = None) -> Designs | None:
        """Run one iteration, and return the swarm's best design if that is new."""
        if self._searcher is None and not self._stream and task.offers(WeightedBound):
            bound_quickly(task)
        searcher = self._searcher = self._searcher or self._searcher_for(task)
        optima, best = task.optima, task.best
        if optima is not None and searcher.optima is not optima:
            searcher.revise_optima(optima)
        arrivals = [one for one in (best.designs[0] if best else None, migrant) if one is not None]
        news = {one.tobytes(): one for one in arrivals if one.tobytes() != self._known}
        before = min(standing(searcher), standing(task))
        self._advance(searcher, np.array([*news.values()]) if news else None)
        self.iterations, self._age = self.iterations + 1, self._age + 1
        if searcher.best is None or standing(searcher) >= before:
            self._known = best.designs.tobytes() if best else b""
            return None
        self._gained_at, self._known = self._age, searcher.best.designs.tobytes()
        found: Designs = searcher.best.designs[0]
        return found

    def _advance(self, searcher: Task, migrants: Designs | None) -> None:
        try:
            if self._loop is None:
                self._loop = searcher.search(migrants)
                next(self._loop)
            else:
                self._loop.send(migrants)
        except StopIteration:
            self.ended = True


class Island:
    """A second swarm on a thread of its own. It gains where the local search releases the GIL."""

    _streams = itertools.count(1)

    def __init__(self, task: Task) -> None:
        self._task, self._search = task, Search(next(self._streams))
        self._found: list[Designs] = []
        self._error: BaseException | None = None
        self._stopped = False
        self._thread = threading.Thread(target=self._run)
        self._thread.start()

    def _run(self) -> None:
        try:
            while not (self._stopped or self._search.ended):
                if (design := self._search.step(self._task)) is not None:
                    self._found.append(design)
        except BaseException as error:
            self._error = error

    def newest(self) -> Designs | None:
        """Its last gain, if it has had one since the last call."""
        if self._error is not None:
            raise self._error
        found = [self._found.pop(0) for _ in range(len(self._found))]
        return found[-1] if found else None

    def stop(self) -> None:
        self._stopped = True
        self._thread.join()
