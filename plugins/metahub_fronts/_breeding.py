"""Clones and jumps of particles that are spread along a front."""

from typing import ClassVar

import attrs
import numpy as np
from numpy.random import Generator

import metahub
from metahub import Designs, Floats, Gene, Offspring, Space, Swarm, Task, Traits
from metahub_fronts._nursery import Nursery

# The moves on numbers. For any other genes, the space's crossover and own moves follow.
_CROSS, _CROSS_FAR, _DIFFERENCE, _FEW_DIFFERENCES, _ONE_GENE = range(5)
# Deb's index for simulated binary crossover: the higher, the nearer a child stays to a parent.
_SBX_INDEX = 15
# A step of one gene is between this share of its range and all of it, evenly in the logarithm.
_SHORTEST = 1e-3
# The share of the crossed clones that take such a step too.
_MUTATED = 0.3


@attrs.define(kw_only=True, eq=False, slots=False)
class FrontClonal:
    """Clone particles all along the front, and mix each with others, most often its neighbours.

    On numbers the moves are simulated binary crossover, differences between particles, and a step
    of one gene. Other genes get the space's own crossover and moves.
    """

    traits: ClassVar = Traits(objectives=2)

    @metahub.hookimpl
    def start_run(self, task: Task) -> None:
        space = task.space
        own = 0 if space.genome.is_all(Gene.NUMBER) else 1 + len(space.moves)
        Nursery.of(task).enrol(FrontClonal, _moves_on_numbers(space) + own)

    @metahub.hookimpl
    def mutate(self, swarm: Swarm, task: Task, rng: Generator) -> Offspring:
        nursery, space, designs = Nursery.of(task), swarm.space, swarm.personal_best.designs
        counts = nursery.quota(FrontClonal, swarm, rng)
        moves = np.arange(len(counts)).repeat(counts)
        parents, mates, others, strangers = nursery.families(len(moves), rng)
        mates = np.where((moves == _CROSS_FAR) | (rng.random(len(moves)) < 0.15), strangers, mates)
        clones, first_own = designs[parents], _moves_on_numbers(space)
        if count := counts[:first_own].sum():
            family = (designs[rows[:count]].astype(float) for rows in (parents, mates, others))
            clones[:count] = _as_designs(
                space, _moved(space, moves[:count, None], rng, *family), clones[:count]
            )
        if len(rows := np.flatnonzero(moves == first_own)):
            clones[rows] = space.cross(clones[rows], designs[mates[rows]], rng)
        if len(rows := np.flatnonzero(moves > first_own)):
            clones[rows] = space.mutate(clones[rows], moves[rows] - first_own - 1, rng)
        return nursery.offspring(FrontClonal, swarm, clones, parents, rng)


@attrs.define(kw_only=True, eq=False, slots=False)
class FrontJump:
    """Make quantum-behaved jumps around a point between a particle and a neighbour on the front."""

    traits: ClassVar = Traits(objectives=2)

    @metahub.hookimpl
    def start_run(self, task: Task) -> None:
        Nursery.of(task).enrol(FrontJump, 1)

    @metahub.hookimpl
    def update_positions(self, swarm: Swarm, task: Task, rng: Generator) -> Offspring:
        nursery, space, designs = Nursery.of(task), swarm.space, swarm.personal_best.designs
        if not (count := nursery.quota(FrontJump, swarm, rng).sum()):
            return Offspring(swarm.leader.positions[:0])
        parents, *near, _ = nursery.families(count, rng)
        own, guides, others = (designs[rows] for rows in (parents, *near))
        numbers = space.genome.where(Gene.NUMBER)
        jumped = own if numbers.all() else space.cross(own, guides, rng)
        if numbers.any():
            attractors = own + rng.random(own.shape) * (guides - own)
            widths = abs((guides + others) / 2 - own) / 2
            jumped = _as_designs(space, attractors + widths * rng.laplace(size=own.shape), jumped)
        else:
            steps = 1 + (rng.standard_exponential(len(own)) / 2).astype(np.intp)
            for step in range(steps.max()):
                rows = np.flatnonzero(steps > step)
                moves = rng.integers(len(space.moves), size=len(rows))
                jumped[rows] = space.mutate(jumped[rows], moves, rng)
        return nursery.offspring(FrontJump, swarm, jumped, parents, rng)


def _moves_on_numbers(space: Space) -> int:
    return _ONE_GENE + 1 if space.genome.where(Gene.NUMBER).any() else 0


def _as_designs(space: Space, points: Floats, rest: Designs) -> Designs:
    """The nearest designs with these numbers, and with the other genes of `rest`."""
    return space.nearest(np.where(space.genome.where(Gene.NUMBER), points, rest)).astype(rest.dtype)


def _moved(
    space: Space, moves: metahub.Indices, rng: Generator, own: Floats, mates: Floats, others: Floats
) -> Floats:
    """Each row after its move. All moves are worked out for all rows, which is quicker."""
    genome, (count, size) = space.genome, own.shape
    numbers = np.flatnonzero(genome.where(Gene.NUMBER))
    picks, spreads = rng.random((2, count, size))
    chance, length, scale = rng.random((3, count, 1))
    stretch = np.where(spreads < 0.5, 2 * spreads, 0.5 / (1 - spreads)) ** (1 / (_SBX_INDEX + 1))
    crossed = (own + mates) / 2 + np.where(picks < 0.25, stretch, -stretch) * (mates - own) / 2
    shifted = own + (0.2 + 0.7 * scale) * (mates - others)
    rates = np.array([0.5, 0.5, 1.0, 0.2, 0.0])[moves]
    moved: Floats = np.where(picks < rates, np.where(moves <= _CROSS_FAR, crossed, shifted), own)
    alone = (moves == _ONE_GENE) | (moved == own).all(axis=1, keepdims=True)
    rows = np.flatnonzero(alone | ((moves <= _CROSS_FAR) & (chance < _MUTATED)))
    genes = numbers[rng.integers(len(numbers), size=len(rows))]
    steps = (genome.upper - genome.lower)[genes] * _SHORTEST ** (length[rows, 0] ** 1.5)
    # A whole number moves by one at least, or it would freeze.
    steps = np.maximum(steps, genome.where(Gene.INTEGER)[genes])
    moved[rows, genes] += np.where(rng.random(len(rows)) < 0.5, steps, -steps)
    return moved
