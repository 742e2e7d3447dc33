"""A memory stage: a guess at a design's cost, from the evaluations so far."""

import attrs
import numpy as np
from attrs.validators import ge

import metahub
from metahub import Designs, Floats, Population, SearchView, parameter


@attrs.define(kw_only=True, eq=False)
class Plugin:
    """Guess that a design costs what the most similar one of the latest evaluations did."""

    size: int = parameter(200, "Evaluations that are remembered.", ge(1))
    _latest: Population | None = attrs.field(init=False, default=None)

    @metahub.hookimpl
    def start_run(self) -> None:
        self._latest = None

    @metahub.hookimpl
    def memorise(self, found: Population) -> None:
        known = found if self._latest is None else self._latest.joined(found)
        self._latest = known.take(np.flatnonzero(known.violation == 0)[-self.size :])

    @metahub.hookimpl
    def predict_costs(self, designs: Designs, task: SearchView) -> Floats | None:
        if self._latest is None or len(self._latest) < self.size:
            return None
        nearest = task.space.similarity(designs, self._latest.designs).argmax(axis=1)
        guesses: Floats = self._latest.objective[nearest]
        return guesses
