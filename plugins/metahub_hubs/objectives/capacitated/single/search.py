"""Share a task's iterations between runs of the annealing and exact solves of small parts."""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from metahub import Bits, Designs, Floats, Indices
from metahub_hubs.moves.context import Descent
from metahub_hubs.objectives.capacitated.single.annealing import Annealing
from metahub_hubs.objectives.capacitated.single.landscape import Landscape
from metahub_hubs.objectives.capacitated.single.parts import choose_arcs, solve_part
from metahub_hubs.objectives.capacitated.single.space import Assignment
from metahub_hubs.objectives.capacitated.single.starts import rounded
from metahub_hubs.objectives.relaxation.ascent import Relaxation

# The work of the shortest run for each load, and the most in one iteration, about 0.1 s.
_WORK_A_LOAD, _WORK_AT_ONCE = 1e4, 1.5e7
_STEPS = 16
# So many runs start from the relaxation's sites, and the others from the swarm's design.
_FRESH_SHARE = 0.6
# With more hubs than this, a short run is sure to be poor somewhere, so runs just get longer.
_MOST_HUBS_TO_RESTART = 50
# The iterations between two parts double with each that gains nothing.
_FIRST_WAIT, _LONGEST_WAIT = 2.0, 24.0
_FIRST_PART, _PART_SECONDS, _PART_SHARE = 12, 1.5, 0.2


class Search:
    """It goes on where the last iteration stopped, so a run may be much longer than one."""

    def __init__(
        self, space: Assignment, landscape: Callable[[Floats, int | None], Landscape]
    ) -> None:
        self._space, self._landscape = space, landscape
        self._run: Annealing | None = None
        self._runs, self._lengths, self._began, self._due = 0, _luby(), 0.0, math.inf
        self._iterations, self._wait, self._next_part = 0, _FIRST_WAIT, _FIRST_PART
        self._part_size, self._part_seconds = 40.0, 0.0

    def advance(self, descent: Descent, guide: Relaxation, start: Designs) -> Designs:
        """One iteration's work. Gives the best design of the runs that it took part in."""
        task, self._iterations = descent.task, self._iterations + 1
        part_due = self._iterations >= self._next_part and task.objective < math.inf
        part_due &= task.counted or self._part_seconds <= _PART_SHARE * task.seconds
        if part_due and self._run is None:
            return self._solve_part(descent, guide)
        found, spent = list[Designs](), 0.0
        allowed = min(_WORK_AT_ONCE, _WORK_A_LOAD * self._space.customers * self._iterations)
        while spent < allowed and (task.seconds_left or not found):
            run = self._run = self._run or self._begin(descent, guide, start)
            while run.progress < 1 and spent < allowed and task.seconds_left:
                spent += (work := min(run.work / _STEPS, _WORK_AT_ONCE / 4))
                run.advance(work)
                run.progress = max(run.progress, (task.seconds - self._began) / self._due)
            found.append(self._design(*run.best))
            self._run = run if run.progress < 1 else None
            if part_due:
                break
        return descent.best_of(np.array(found))[1]

    def _design(self, opened: Bits, sites: Indices) -> Designs:
        """A customer that is left unserved still has a site, which does it no harm."""
        opened[0] |= not opened.any()
        return self._space.around(np.append(opened, False), sites)[:-1]

    def _begin(self, descent: Descent, guide: Relaxation, start: Designs) -> Annealing:
        task, rng, space = descent.task, descent.rng, self._space
        land = self._landscape(descent.weights, descent.scenario)
        restarts = guide.opened.sum() <= _MOST_HUBS_TO_RESTART
        length = 4.0 * next(self._lengths) if restarts else 3.0 ** min(self._runs, 8)
        work = _WORK_A_LOAD * land.load.size * descent.effort * (length if self._runs else 1)
        fresh = self._runs < 2 or not restarts or rng.random() < _FRESH_SHARE
        if fresh and guide.bound < math.inf:
            start = space.around(rounded(land, guide.opened, rng))
        self._runs, self._began = self._runs + 1, task.seconds
        self._due = math.inf if task.counted else max(0.95 * task.seconds_left, 1e-9)
        begun = space.chosen(start), start[: space.customers]
        return Annealing(descent, land, guide, begun, work, bold=restarts and self._runs > 1)

    def _solve_part(self, descent: Descent, guide: Relaxation) -> Designs:
        """The part grows while solves end with no gain, and shrinks when one is cut short."""
        task, space = descent.task, self._space
        assert task.best is not None
        best, land = task.best.designs[0], self._landscape(descent.weights, descent.scenario)
        opened, sites = space.chosen(best), best[: space.customers]
        arcs = choose_arcs(land, guide, sites, int(self._part_size), descent.rng)
        seconds = task.seconds_left if task.counted else min(task.seconds_left, _PART_SECONDS)
        began = task.seconds
        opened, sites, closed = solve_part(land, opened, sites, arcs, seconds)
        self._part_seconds += task.seconds - began
        task.count_work("parts solved", 1)
        found = descent.best_of(np.array([best, space.around(opened, sites)]))[1]
        gained = not np.array_equal(found, best)
        growth = 0.7 if not closed else 1.0 if gained else 1.25
        self._part_size = min(max(self._part_size * growth, 10), space.customers)
        self._wait = 0.25 if gained else min(2 * self._wait, _LONGEST_WAIT)
        self._next_part = self._iterations + math.ceil(self._wait)
        return found


def _luby() -> Iterator[int]:
    """1, 1, 2, 1, 1, 2, 4 and so on, which gives each length of run the same share of the time."""
    for count in itertools.count(1):
        yield from (2**power for power in range((count & -count).bit_length()))
