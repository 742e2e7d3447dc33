"""Any formulation as a weighted sum of the scenarios, for searches that price moves linearly."""

import functools
import math
from typing import TYPE_CHECKING

import numpy as np

from metahub._types.arrays import Floats
from metahub.modelling._linear import LinearForm

if TYPE_CHECKING:
    from metahub._solve.task import Task

# The violation and the objective of a design. Lower is better.
Rank = tuple[float, float]
# Whether a tangent is the objective's and not the violation's, its slope and its offset.
_Plane = tuple[bool, Floats, float]

_MOST_PLANES = 12
# No scenario is ever ignored, or its customers might be left with no route.
_LEAST_WEIGHT = 1e-6


class ScenarioWeights:
    """Weights for the scenarios, so that a search on their weighted sum follows the formulation.

    It keeps the latest tangents of the violation and the objective, which are an outer
    approximation of a convex formulation. They come from differences, so any formulation will do.
    """

    def __init__(self, task: "Task") -> None:
        self._task, self._optima = task, task.optima
        self._planes: dict[tuple[float, ...], _Plane] = {}

    @functools.cached_property
    def exact(self) -> Floats | None:
        """The weights whose sum is the formulation itself, or None where none are known to be."""
        task = self._task
        if len(task.problem.probabilities) == 1:
            return task.problem.probabilities
        if task.traits.needs_optima or not task.offers(LinearForm):
            return None
        form = task.linear_form()
        return form.objective if form.is_weighted_sum and form.objective.min() >= 0 else None

    def learn(self, costs: Floats) -> None:
        """Add the tangents at a design's scenario costs (S,)."""
        if self._task.optima is not self._optima:
            self._planes, self._optima = {}, self._task.optima
        for of_objective, slope, offset in self._tangents(costs):
            key = (of_objective, *(slope / (np.abs(slope).max() or 1)).round(4).tolist())
            self._planes.pop(key, None)
            self._planes[key] = of_objective, slope, offset
        while len(self._planes) > _MOST_PLANES:
            del self._planes[next(iter(self._planes))]

    def draw(self, rng: np.random.Generator) -> Floats:
        """A random blend of the slopes, since the best design often lies where several meet."""
        if self.exact is not None:
            return np.maximum(self.exact, _LEAST_WEIGHT)
        slopes = self._rising(list(self._planes.values()))
        # Rounded, so that one slope always gives the same weights.
        return np.maximum((rng.dirichlet(np.ones(len(slopes))) @ slopes).round(5), _LEAST_WEIGHT)

    def at(self, costs: Floats) -> Floats:
        """The weights at these scenario costs (S,) alone, whatever has been learnt."""
        return np.asarray(self._rising(self._tangents(costs)).mean(axis=0))

    def budgets(self, to_beat: Rank) -> tuple[Floats, Floats]:
        """The outer approximation: scenario costs that beat a rank have `slopes @ costs <= limits`.

        Call `learn` first. It is no proof, since the formulation may not be convex.
        """
        of_objective, slopes, offsets = map(np.array, zip(*self._planes.values(), strict=True))
        violation, objective = to_beat
        limits = np.where(of_objective, math.inf if violation else objective, violation) - offsets
        # A tie must not pass for a gain, and a design right on a limit must not be lost.
        margin = np.where(~of_objective & (violation == 0), 1e-7, -1e-7)
        return slopes, limits * (1 + margin * np.sign(limits))

    def _tangents(self, costs: Floats) -> list[_Plane]:
        count, step = len(costs), 1e-7 * (np.abs(costs).max() or 1.0)
        # Stepping off the point by unequal amounts avoids measuring across a kink.
        point = costs + 3 * step * np.arange(1, count + 1)
        objective, violation = self._task.score(np.vstack((point, point + step * np.eye(count))))
        return [
            (of_objective, slope, values[0] - slope @ point)
            for of_objective, values in ((False, violation), (True, objective))
            if (slope := (values[1:] - values[0]) / step).any() or of_objective
        ]

    def _rising(self, planes: list[_Plane]) -> Floats:
        """The rising part of each slope, summing to 1. If none rises, the probabilities."""
        parts = [part / part.sum() for _, slope, _ in planes if (part := slope.clip(min=0)).any()]
        return np.array(parts or [self._task.problem.probabilities])
