"""Who survives an iteration."""

import math
from typing import Literal

import attrs
import numpy as np
from attrs.validators import ge, le

import metahub
from metahub import Floats, Gene, Indices, Swarm, parameter


@attrs.frozen(kw_only=True)
class ImmuneSelection:
    """Keep the best few, and draw the others by fitness and by how uncrowded they are."""

    gamma: float = parameter(0.3, "Weight of affinity against concentration.", ge(0), le(1))
    threshold: float = parameter(
        0.95, "Two particles crowd each other above this similarity (ps).", ge(0), le(1)
    )
    elites: int = parameter(3, "Fittest particles that always survive.", ge(0))
    similarity: Literal["hamming", "jaccard"] = parameter(
        "hamming",
        "For bits: the share of equal ones, or for sparse designs the share of on-bits in "
        "common. Any other space gives its own.",
    )
    crowding: Literal["suppress", "as-printed"] = parameter(
        "suppress", "Weigh a particle by 1 / concentration, or by concentration as printed."
    )

    @metahub.hookimpl
    def select_survivors(self, swarm: Swarm, count: int, rng: np.random.Generator) -> Indices:
        fitness = swarm.current.fitness
        elites = fitness.argsort(kind="stable")[: min(self.elites, count)]
        affinity, crowd = _affinity(fitness), self._crowd_sizes(swarm)
        room = 1 / crowd if self.crowding == "suppress" else crowd
        chance = affinity * (self.gamma / affinity.sum()) + room * ((1 - self.gamma) / room.sum())
        wheel = chance.cumsum()
        drawn = wheel[:-1].searchsorted(rng.random(count - len(elites)) * wheel[-1], side="right")
        return np.concatenate((elites, drawn))

    def _crowd_sizes(self, swarm: Swarm) -> Floats:
        """How many particles are like each one, itself included."""
        designs = swarm.current.designs
        if not swarm.space.genome.is_all(Gene.BIT):
            crowds = (swarm.space.similarity(designs, designs) > self.threshold).sum(axis=1)
            return np.asarray(np.maximum(crowds, 1), np.float64)
        width = designs.shape[1]
        bits = designs.astype(np.float32)
        if self.similarity == "hamming":
            signs = 2 * bits - 1
            fewest_equal = math.floor(self.threshold * width + 1e-9) + 1
            # The copy avoids the symmetric BLAS product, which is slower at this size.
            alike = signs @ signs.T.copy() >= 2 * fewest_equal - width
        else:
            common, sizes = bits @ bits.T, bits.sum(axis=1)
            either = sizes[:, None] + sizes - common
            alike = (common > (self.threshold + 1e-6) * either) | (either == 0)
        crowd = alike.astype(np.float32) @ np.ones(len(designs), np.float32)
        return np.asarray(np.maximum(crowd, 1), np.float64)


def _affinity(fitness: Floats) -> Floats:
    """In proportion to 1 / fitness, after a shift where some fitness is not positive."""
    lowest = fitness.min()
    if lowest == math.inf:
        return np.ones(len(fitness))
    if lowest > 0:
        affinity: Floats = lowest / fitness
        return affinity
    # The nearest rival sets the scale: the spread itself is swollen by penalties.
    excess = fitness - lowest
    rivals = excess[(excess > 0) & np.isfinite(excess)]
    scale = max(-lowest, rivals.min() if len(rivals) else 1.0)
    shifted: Floats = scale / (scale + excess)
    return shifted


@attrs.frozen(kw_only=True)
class Crowding:
    """Let an offspring replace only the particle most like it, so that the swarm stays varied."""

    on_reals: bool = parameter(
        False, "Crowd on reals too, where it slows the closing in. If not, the parent is the rival."
    )

    @metahub.hookimpl
    def select_survivors(self, swarm: Swarm, count: int) -> Indices:
        if swarm.parents is None:
            return np.arange(count) % len(swarm)
        designs, size = swarm.personal_best.designs, len(swarm) - len(swarm.parents)
        rivals, fitness = swarm.parents.copy(), swarm.personal_best.fitness
        crowded = fitness[size:] <= fitness[:size].max()
        if swarm.space.genome.is_all(Gene.REAL) and not self.on_reals:
            crowded &= rivals < 0
        if len(young := designs[size:][crowded]):
            rivals[crowded] = swarm.space.similarity(young, designs[:size]).argmax(axis=1)
        return swarm.winners(rivals)[np.arange(count) % size]


@attrs.frozen(kw_only=True)
class Truncation:
    """Keep the fittest, whatever they look like."""

    @metahub.hookimpl
    def select_survivors(self, swarm: Swarm, count: int) -> Indices:
        return swarm.current.fitness.argsort(kind="stable")[:count]
