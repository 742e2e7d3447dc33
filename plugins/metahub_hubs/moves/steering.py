"""Weights for the scenarios, so that a search on their sum follows any formulation."""

import numpy as np

from metahub import Floats, Task

_MOST_SLOPES = 12
# No scenario is ever ignored, or its customers might be left with no route.
_LEAST_WEIGHT = 1e-6


class Steering:
    """It keeps the slopes of the objective and of the violation at the designs met so far."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._slopes: dict[bytes, Floats] = {}

    @property
    def is_exact(self) -> bool:
        """Whether the weighted sum is the formulation itself."""
        task = self._task
        return len(task.problem.probabilities) == 1 or task.uses("formulation") == "expected"

    def learn(self, costs: Floats) -> None:
        if self.is_exact:
            return
        count, step = len(costs), 1e-7 * (np.abs(costs).max() or 1.0)
        # Stepping off the point by unequal amounts avoids measuring across a kink.
        point = costs + 3 * step * np.arange(1, count + 1)
        for values in self._task.score(np.vstack((point, point + step * np.eye(count)))):
            if (rising := np.maximum(values[1:] - values[0], 0)).any():
                slope = rising / rising.sum()
                self._slopes.pop(key := slope.round(4).tobytes(), None)
                self._slopes[key] = slope
        while len(self._slopes) > _MOST_SLOPES:
            del self._slopes[next(iter(self._slopes))]

    def weights(self, rng: np.random.Generator) -> Floats:
        """A random blend, since the best design often lies where several slopes meet."""
        weights = self._task.problem.probabilities
        if self._slopes:
            slopes = np.array(list(self._slopes.values()))
            weights = rng.dirichlet(np.ones(len(slopes))) @ slopes
        return np.maximum(weights, _LEAST_WEIGHT)
