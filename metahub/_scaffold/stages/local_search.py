"""A plugin for metahub's local_search stage."""

from typing import ClassVar

import attrs
import numpy as np
from attrs.validators import ge

import metahub
from metahub import Bits, Floats, Gene, Task, Traits, parameter


@attrs.frozen(kw_only=True)
class Plugin:
    """Give the fittest design the best of some single flips."""

    traits: ClassVar = Traits(spaces=Gene.BIT)

    tries: int = parameter(20, "Bits tried in each iteration.", ge(1))

    @metahub.hookimpl
    def improve_designs(
        self, designs: Bits, fitness: Floats, task: Task, rng: np.random.Generator
    ) -> Bits:
        row, bits = fitness.argmin(), rng.permutation(designs.shape[1])[: self.tries]
        # The last candidate is the design as it stands.
        candidates = np.tile(designs[row], (len(bits) + 1, 1))
        candidates[np.arange(len(bits)), bits] ^= True
        found, improved = task.probe(candidates), designs.copy()
        improved[row] = candidates[np.lexsort((found.objective, found.violation))[0]]
        return improved
