"""Selection by dominance, and then by hypervolume."""

from typing import ClassVar

import attrs
import numpy as np

import metahub
from metahub import Floats, Indices, Population, SearchView, Swarm, Traits
from metahub_fronts._geometry import distances, scaled

# The reference point, where the points span 0 to 1. One that is well outside keeps the ends.
_REFERENCE = 1.5
# With more objectives exact contributions take too long, and distances stand in for them.
_MOST_EXACT = 3
# So many particles differ at the start. All do at the end, or after so many evaluations a gene.
_FEWEST, _GROWN = 16, 1_000
# The evaluations that it takes to afford one particle more.
_EACH = 20


@attrs.frozen(kw_only=True)
class Hypervolume:
    """Keep the particles that fewest beat, and of equal ones those that add most hypervolume.

    Feasible particles come first, and then the others by their violation. A few particles close
    in on the front sooner, and many cover it better, so at first the swarm holds copies of a few.
    """

    traits: ClassVar = Traits(objectives=2)

    @metahub.hookimpl
    def select_survivors(self, swarm: Swarm, count: int, task: SearchView) -> Indices:
        grown = min(max(task.progress, task.evaluations / _GROWN / swarm.space.size), 1)
        distinct = min(round(_FEWEST + (count - _FEWEST) * grown**2), count)
        # A short run that kept this many would select next to nothing.
        budget = task.evaluations + task.evaluations_left
        affordable = max(min(budget / _EACH, _FEWEST), task.evaluations / _EACH, 4)
        return np.resize(_best(swarm.personal_best, min(distinct, int(affordable))), count)


def _best(particles: Population, count: int) -> Indices:
    points, violation = particles.objectives, particles.violation
    # Of equal points the newest stays, so that the swarm can drift over a plateau.
    order = np.lexsort((*points.T, violation))
    scores = np.column_stack((points, violation))[order]
    rows: Indices = order[np.append((scores[1:] != scores[:-1]).any(axis=1), True)]
    feasible = rows[violation[rows] == 0]
    if len(feasible) <= count or points.shape[1] == 1:
        return rows[:count]
    import moocore

    layers = moocore.pareto_rank(points[feasible])
    last = np.partition(layers, count - 1)[count - 1]
    safe, contested = feasible[layers < last], feasible[layers == last]
    return np.concatenate((safe, contested[_thinned(scaled(points[contested]), count - len(safe))]))


def _thinned(points: Floats, count: int) -> Indices:
    """The rows that are left when those that add least are dropped, a few at a time."""
    import moocore

    rows, apart = np.arange(len(points)), distances(points)
    reference = np.full(points.shape[1], _REFERENCE)
    while (excess := len(rows) - count) > 0:
        if points.shape[1] <= _MOST_EXACT:
            worth = moocore.hv_contributions(points[rows], ref=reference, ignore_dominated=False)
        else:
            worth = _shifted_distances(points[rows])
        least = rows[worth.argsort(kind="stable")[:excess]]
        # Two near points each add little only while the other stays, so one of them waits.
        turn = np.full(len(points), excess)
        turn[least] = np.arange(excess)
        dropped = least[turn[apart[least].argmin(axis=1)] > turn[least]]
        apart[:, dropped], turn[dropped] = np.inf, -1
        rows = rows[turn[rows] >= 0]
    return rows


def _shifted_distances(points: Floats) -> Floats:
    """How far each point is ahead of its nearest rival, as in Li, Yang and Liu's SDE."""
    ahead = sum(np.maximum(column - column[:, None], 0) ** 2 for column in points.T)
    nearest: Floats = (ahead + np.diag(np.full(len(points), np.inf))).min(axis=1)
    return nearest
