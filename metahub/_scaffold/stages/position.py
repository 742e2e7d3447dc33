"""A plugin for metahub's position stage."""

from typing import ClassVar

import attrs
import numpy as np
from attrs.validators import ge, le

import metahub
from metahub import Bits, Gene, Swarm, Traits, parameter


@attrs.frozen(kw_only=True)
class Plugin:
    """Start from each particle's best, take some bits from the leader, and flip a few."""

    traits: ClassVar = Traits(spaces=Gene.BIT)

    pull: float = parameter(0.2, "Share of the bits taken from the leader.", ge(0), le(1))
    flips: float = parameter(2.0, "Bits flipped, on average.", ge(0))

    @metahub.hookimpl
    def update_positions(self, swarm: Swarm, rng: np.random.Generator) -> Bits:
        bests = swarm.personal_best.positions
        moved = np.where(rng.random(bests.shape) < self.pull, swarm.leader.positions, bests)
        moved ^= rng.random(bests.shape) < self.flips / bests.shape[1]
        return moved
