"""A plugin for metahub's newcomers stage."""

from typing import ClassVar

import attrs
import numpy as np
from attrs.validators import ge

import metahub
from metahub import Bits, Gene, Swarm, Traits, parameter


@attrs.frozen(kw_only=True)
class Plugin:
    """Add particles near the leader."""

    traits: ClassVar = Traits(spaces=Gene.BIT)

    count: int = parameter(10, "Newcomers in each iteration.", ge(1))
    flips: float = parameter(3.0, "Bits in which one differs from the leader, on average.", ge(0))

    @metahub.hookimpl
    def spawn_newcomers(self, swarm: Swarm, rng: np.random.Generator) -> Bits:
        leader = swarm.leader.positions
        flipped = rng.random((self.count, leader.shape[1])) < self.flips / leader.shape[1]
        return np.asarray(leader ^ flipped)
