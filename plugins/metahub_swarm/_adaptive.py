"""A quantum-behaved move that adapts its scatter, and does not freeze."""

import attrs
import numpy as np
from attrs.validators import ge, gt, le
from numpy.random import Generator

import metahub
from metahub import Floats, Gene, Indices, Offspring, Positions, Swarm, parameter
from metahub_swarm._numbers import holds_numbers, like_positions

# The weight of one iteration's successes in the step and the share of genes that are learnt.
_LEARNING_RATE = 0.2
# The gain over a design that failed is infinite.
_LARGEST_GAIN = 1e300


@attrs.define(kw_only=True, eq=False)
class AdaptiveQpso:
    """Scatter around a point between the particle's best and a guide, and move only if no worse.

    The guide is one of the fittest particles. On numbers the scatter is the difference of two
    bests, so it has the shape of the swarm about its mean best. Its length and the share of genes
    that change are learnt from success, as in Zhang and Sanderson's JADE. In other spaces the point
    is a cross of the two designs, which then makes one of the space's moves by chance, and always
    if it is nothing new.
    """

    guides: float = parameter(0.3, "The fittest share of the swarm, which guides.", gt(0), le(1))
    share: float | None = parameter(
        None,
        "Share of the particles that move. By default all on numbers, else half.",
        gt(0),
        le(1),
    )
    beta: float = parameter(
        0.6, "Outside numbers, a cross makes a move where beta * ln(1/u) is above 1.", ge(0)
    )
    _step: float = attrs.field(init=False, default=0.6)
    _gene_share: float = attrs.field(init=False, default=0.5)
    _former_bests: Positions | None = attrs.field(init=False, default=None)

    @metahub.hookimpl
    def start_run(self) -> None:
        self._step, self._gene_share, self._former_bests = 0.6, 0.5, None

    @metahub.hookimpl
    def update_positions(self, swarm: Swarm, rng: Generator) -> Offspring:
        size, numeric = len(swarm), holds_numbers(swarm)
        count = max(round((self.share or (1 if numeric else 0.5)) * size), 1)
        shuffled = rng.permutation(size)
        fittest = shuffled[swarm.personal_best.fitness[shuffled].argsort(kind="stable")]
        ranks = rng.random(count) * min(max(self.guides * size, 2), size)
        scatter = self._scatter_numbers if numeric else self._scatter_designs
        return scatter(swarm, shuffled[:count], fittest[ranks.astype(np.intp)], rng)

    def _scatter_designs(
        self, swarm: Swarm, movers: Indices, guides: Indices, rng: Generator
    ) -> Offspring:
        space, bests = swarm.space, swarm.personal_best.positions
        own, guiding = bests[movers], bests[guides]
        moved = space.cross(own, guiding, rng)
        jumps = self.beta * rng.standard_exponential(len(moved)) > 1
        jumps |= (moved == own).all(axis=1) | (moved == guiding).all(axis=1)
        if len(jumping := moved[jumps]):
            moves = (rng.random(len(jumping)) * len(space.moves)).astype(np.intp)
            moved[jumps] = space.mutate(jumping, moves, rng)
        return Offspring(moved, movers)

    def _scatter_numbers(
        self, swarm: Swarm, movers: Indices, guides: Indices, rng: Generator
    ) -> Offspring:
        bests, count, size = swarm.personal_best.positions, len(movers), len(swarm)
        # Former bests keep the scatter wider than a swarm that is closing in.
        former = self._former_bests = (
            bests.copy() if self._former_bests is None else self._former_bests
        )
        own, draws = bests[movers], rng.random((4, count))
        first = (draws[0] * size).astype(np.intp)
        second = (first + 1 + (draws[1] * (2 * size - 1)).astype(np.intp)) % (2 * size)
        scatter = bests[first] - np.concatenate((bests, former))[second]
        steps = np.minimum(np.maximum(self._step + 0.1 * rng.standard_cauchy(count), 0.05), 1)
        shares = np.minimum(np.maximum(rng.normal(self._gene_share, 0.2, count), 0), 1)
        changed = rng.random(own.shape) < shares[:, None]
        changed[np.arange(count), (draws[2] * own.shape[1]).astype(np.intp)] = True
        moved = own + changed * steps[:, None] * (bests[guides] - own + scatter)
        if (genome := swarm.space.genome).is_all(Gene.NUMBER) and own.shape[1] == len(genome):
            # Halfway to a bound, or particles would pile up on it.
            inside = np.minimum(np.maximum(moved, genome.lower), genome.upper)
            moved = np.where(inside == moved, moved, (inside + own) / 2)

        def learn(fitness: Floats, before: Floats) -> None:
            if len(won := (fitness < before).nonzero()[0]):
                former[(draws[3, won] * size).astype(np.intp)] = own[won]
                gains = np.minimum(before[won] - fitness[won], _LARGEST_GAIN)
                weights = gains / gains.sum()
                good = weights * steps[won]
                self._step += _LEARNING_RATE * (good @ steps[won] / good.sum() - self._step)
                self._gene_share += _LEARNING_RATE * (weights @ shares[won] - self._gene_share)

        return Offspring(like_positions(moved, swarm, rng), movers, learn)
