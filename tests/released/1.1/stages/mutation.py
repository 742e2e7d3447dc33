"""A plugin for metahub's mutation stage."""

import attrs
import numpy as np
from attrs.validators import ge

import metahub
from metahub import Offspring, Swarm, parameter


@attrs.frozen(kw_only=True)
class Plugin:
    """Try copies of the fittest particle, each changed by one of the space's moves."""

    copies: int = parameter(10, "Copies in each iteration.", ge(1))

    @metahub.hookimpl
    def mutate(self, swarm: Swarm, rng: np.random.Generator) -> Offspring:
        bests, space = swarm.personal_best, swarm.space
        parents = np.full(self.copies, bests.fitness.argmin())
        moves = rng.integers(len(space.moves), size=len(parents))
        return Offspring(space.mutate(bests.positions[parents], moves, rng), parents)
