"""Position updates on real and whole numbers."""

from typing import ClassVar, Literal

import attrs
import numpy as np
from attrs.validators import ge, gt, le
from numpy.random import Generator

import metahub
from metahub import Floats, Gene, Positions, Swarm, Traits, parameter


def holds_numbers(swarm: Swarm) -> bool:
    """Whether arithmetic on the positions makes sense. An encoding may give bits real keys."""
    space, dtype = swarm.space, swarm.current.positions.dtype
    if space.genome.is_all(Gene.BIT):
        return bool(dtype != np.bool_)
    return space.genome.is_all(Gene.NUMBER) or (
        dtype.kind == "f" and (dtype != space.dtype or space.genome.is_all(Gene.OPAQUE))
    )


def like_positions(points: Floats, swarm: Swarm, rng: Generator) -> Positions:
    """Whole numbers are rounded at random, so that a step of less than a half still counts."""
    dtype, genome = swarm.current.positions.dtype, swarm.space.genome
    if dtype.kind != "f":
        return np.floor(points + rng.random(points.shape)).astype(dtype)
    if genome.is_all(Gene.REAL) or dtype != swarm.space.dtype or points.shape[1] != len(genome):
        return points
    whole = genome.where(Gene.INTEGER)
    points[:, whole] = np.floor(points[:, whole] + rng.random((len(points), whole.sum())))
    return points


@attrs.frozen(kw_only=True)
class Pso:
    """Particle swarm optimisation on numbers, by default with Clerc and Kennedy's constriction."""

    traits: ClassVar = Traits(spaces=Gene.NUMBER)

    inertia: float = parameter(0.7298, "Share of the velocity that is kept.", ge(0))
    cognitive: float = parameter(1.49618, "Pull toward the personal best.", ge(0))
    social: float = parameter(1.49618, "Pull toward the global best.", ge(0))
    max_velocity: float = parameter(0.2, "Limit on a velocity, as a share of the range.", gt(0))

    @metahub.hookimpl
    def update_positions(self, swarm: Swarm, rng: Generator) -> tuple[Positions, Floats]:
        here, genome = swarm.current.positions, swarm.space.genome
        pulls = rng.random((2, *here.shape))
        velocities = self.cognitive * pulls[0] * (swarm.personal_best.positions - here)
        velocities += self.social * pulls[1] * (swarm.leader.positions - here)
        if swarm.velocities is not None:
            velocities += self.inertia * swarm.velocities
        limit = self.max_velocity * (genome.upper - genome.lower)
        # A particle stops at a bound, and does not go on pushing against it.
        arrived = (here + velocities.clip(-limit, limit)).clip(genome.lower, genome.upper)
        return like_positions(arrived, swarm, rng), arrived - here


@attrs.frozen(kw_only=True)
class DifferentialEvolution:
    """Storn and Price's step, with binomial crossover. The personal bests are its population."""

    traits: ClassVar = Traits(spaces=Gene.NUMBER)

    base: Literal["random", "best"] = parameter("random", "The design to which a step is added.")
    scale: float = parameter(0.5, "The factor on the difference of two designs (F).", gt(0), le(2))
    crossover: float = parameter(0.9, "Share of the genes from the mutant (CR).", ge(0), le(1))

    @metahub.hookimpl
    def update_positions(self, swarm: Swarm, rng: Generator) -> Positions:
        bests = swarm.personal_best.positions
        count, size = bests.shape
        # Three different offsets give each particle three different others.
        offsets = np.resize(rng.permutation(max(count - 1, 1)), 3) + 1
        order = rng.permutation(count)
        base, first, second = bests[order[(order.argsort() + offsets[:, None]) % count]]
        start = base if self.base == "random" else swarm.leader.positions
        taken = rng.random(bests.shape) < self.crossover
        taken[np.arange(count), rng.integers(size, size=count)] = True
        trials = np.where(taken, start + self.scale * (first - second), bests)
        return like_positions(trials, swarm, rng)
