"""Remember good designs and put them back."""

import functools

import attrs
import numpy as np
from attrs.validators import ge

import metahub
from metahub import Floats, Population, Swarm, parameter


@attrs.define(kw_only=True, eq=False)
class Memory:
    """Bank the best distinct designs before each move, and put them in place of the worst."""

    size: int = parameter(10, "Designs in the bank; at most half the population is used.", ge(1))
    _bank: Population | None = attrs.field(init=False, default=None)

    @metahub.hookimpl
    def start_run(self) -> None:
        self._bank = None

    @metahub.hookimpl
    def remember(self, swarm: Swarm) -> None:
        # The last bank is part of this swarm, so it competes at the present fitness.
        designs = swarm.current.designs
        keys = designs @ _key_weights(designs.shape[1])
        order = np.lexsort((keys, swarm.current.fitness))
        _, first = np.unique(keys[order], return_index=True)
        first.sort()
        self._bank = swarm.current.take(order[first[: min(self.size, len(swarm) // 2)]])

    @metahub.hookimpl
    def vaccinate(self, swarm: Swarm) -> Swarm:
        if self._bank is None:
            return swarm
        worst = swarm.current.fitness.argsort(kind="stable")[len(swarm) - len(self._bank) :]
        return swarm.replaced(worst, self._bank)


@functools.cache
def _key_weights(width: int) -> Floats:
    """Whole numbers whose sums are exact, so that equal designs get equal keys."""
    return np.random.default_rng(0).integers(2**53 // width, size=width).astype(float)
