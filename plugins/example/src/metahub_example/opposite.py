"""An operator. It sees only bits and fitness, so it is tied to no problem."""

from typing import ClassVar

import attrs
import numpy as np
from attrs.validators import ge

import metahub
from metahub import Bits, Gene, Swarm, Traits, parameter


@attrs.frozen(kw_only=True)
class OppositeNewcomers:
    """Add the opposites of the fittest particles, with every bit flipped."""

    traits: ClassVar = Traits(spaces=Gene.BIT)

    count: int = parameter(5, "Newcomers in each iteration, at most one per particle.", ge(1))

    @metahub.hookimpl
    def spawn_newcomers(self, swarm: Swarm) -> Bits:
        # A stable sort breaks ties the same way on every machine.
        fittest = np.argsort(swarm.current.fitness, kind="stable")[: self.count]
        return np.logical_not(swarm.current.positions[fittest])
