"""Immune memory outside numbers: weights of bits, of places and of neighbours."""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from metahub import Designs, Gene, Population, SearchView
from metahub_immune.memory._flips import Flips, Sweep
from metahub_immune.memory._orders import Neighbours, Places

# A model that predicts much worse than another learns from one batch in this many, to save time.
_RESTING, _TRIAL_BATCHES = 8, 150
# A model of orders is trusted above this correlation, and this share of the other model's.
_LEAST_SKILL, _NEAR_BEST = 0.1, 0.6


class Weights:
    """Learns from how clones differ from their origin, and suggests further moves from there.

    The mutation stage names the origin with `follow`, and asks each model that is `trusted`.
    """

    def __init__(self, models: list[Flips | Sweep | Places | Neighbours], task: SearchView) -> None:
        self._task, self._models, self.kinds = task, models, len(models)
        self._weights = [model.weights for model in models if not isinstance(model, Sweep)]
        self.trusted = [True] * len(models)
        self._origin, self._objective, self._batches = np.zeros(0), math.nan, 0

    @classmethod
    def of(cls, task: SearchView) -> "Weights | None":
        """The weights that suit a space, if any do."""
        space = task.space
        if space.genome.kind is Gene.BIT:
            return cls([Flips(space.size), Sweep()], task)
        if space.genome.kind is Gene.ORDER and space.size > 3:
            return cls([Places(space.size), Neighbours(space.size)], task)
        return None

    @property
    def preference(self) -> list[float]:
        """A factor on each model's share of the clones."""
        if not isinstance(flips := self._models[0], Flips):
            return [1.0] * self.kinds
        # A suggested flip teaches more than other moves do. No trade can be planned until every
        # bit is measured, so that comes first, though it gains nothing.
        return [1e12, 0.0] if flips.surveying else [4.0, 4.0]

    def follow(self, origin: Designs, objective: float) -> None:
        """The next clones come from `origin`. Its objective is NaN if it is evaluated with them."""
        if len(self._origin):
            moved = np.count_nonzero(origin != self._origin) / len(origin)
            for weights in self._weights:
                weights.distance += moved
        self._origin, self._objective = origin, objective

    def suggest(
        self, kind: int, count: int, is_new: Callable[[Designs], bool], rng: Generator
    ) -> Designs:
        """Promising clones. Where there are too few new ones, the rest are the origin itself."""
        return self._models[kind].suggest(self._origin, count, is_new, rng)

    def memorise(self, found: Population) -> None:
        if not len(origin := self._origin):
            return
        designs, objectives, start = found.designs, found.objective, self._objective
        others = (designs != origin).any(axis=1)
        if not others.all():
            start = objectives[others.argmin()]
        others &= np.isfinite(objectives)
        if not (math.isfinite(start) and others.any()):
            return
        designs, changes, limits = designs[others], objectives[others] - start, None
        if origin.dtype == bool:
            limits = self._task.constraints(np.concatenate((origin[None], designs)))
            if limits is not None and not (limits.size and np.abs(limits).max() < 1e100):
                limits = None
        self._batches += 1
        everyone = self._batches < _TRIAL_BATCHES or not self._batches % _RESTING
        for model, trusted in zip(self._models, self.trusted, strict=True):
            if trusted or everyone:
                model.learn(origin, designs, changes, limits)
        if origin.dtype != bool:
            skills = [weights.skill for weights in self._weights]
            self.trusted = [skill > max(_LEAST_SKILL, _NEAR_BEST * max(skills)) for skill in skills]
