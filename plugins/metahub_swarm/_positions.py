"""The classic position updates: QPSO, binary PSO and a genetic algorithm."""

from typing import ClassVar, Literal

import attrs
import numpy as np
from attrs.validators import ge, gt, le
from numpy.random import Generator

import metahub
from metahub import (
    Bits,
    Floats,
    Gene,
    Indices,
    Offspring,
    Positions,
    SearchView,
    Space,
    Swarm,
    Traits,
    parameter,
)
from metahub_swarm._numbers import holds_numbers, like_positions

_BREEDING_ROUNDS = 5


def _bits_of(swarm: Swarm) -> Bits:
    if swarm.current.positions.dtype != np.bool_:
        raise metahub.InputError("moves bits, and this encoding's positions are not bits.", "use")
    return swarm.current.positions


def _crossover(first: Bits, second: Bits, cut_rate: float, rng: Generator) -> Bits:
    """One of the two children of a crossover that cuts each gap with probability `cut_rate`."""
    draws = rng.random(first.shape, dtype=np.float32)
    swapped = draws < cut_rate
    # At 0.5 the running parity of the cuts is as random as the cuts themselves.
    if cut_rate != 0.5:
        swapped[:, 0] = draws[:, 0] < 0.5
        swapped = np.logical_xor.accumulate(swapped, axis=1)
    return first ^ ((first ^ second) & swapped)


@attrs.frozen(kw_only=True)
class Qpso:
    """Quantum-behaved PSO: scatter around a point between the particle's best and the leader.

    On bits it is Xi, Sun and Wu's, and on numbers Sun, Feng and Xu's. In any other space it
    crosses the two bests and makes a few of the space's moves.
    """

    beta: float = parameter(1.0, "Contraction-expansion coefficient: how far to scatter.", ge(0))
    final_beta: float | None = parameter(
        None, "What beta falls to over the budget. By default half of it, but on bits all.", ge(0)
    )
    flip: Literal["per-bit", "as-printed"] = parameter(
        "per-bit", "Flip probability for a jump of b bits: b / n, or b itself as printed."
    )
    cut_rate: float = parameter(0.5, "Chance of a crossover cut between two bits.", ge(0), le(1))

    @metahub.hookimpl
    def update_positions(self, swarm: Swarm, task: SearchView, rng: Generator) -> Positions:
        kind, beta = swarm.current.positions.dtype.kind, self.beta
        if kind != "b" or self.final_beta is not None:
            final = beta / 2 if self.final_beta is None else self.final_beta
            beta += (final - beta) * task.progress
        if kind == "b":
            return self._scatter_bits(swarm, beta, rng)
        if holds_numbers(swarm):
            return like_positions(_scatter_numbers(swarm, beta, rng), swarm, rng)
        return _scatter_designs(swarm, beta, rng)

    def _scatter_bits(self, swarm: Swarm, beta: float, rng: Generator) -> Bits:
        positions, bests = swarm.current.positions, swarm.personal_best.positions
        count, width = positions.shape
        # The noise is under one vote, so it decides ties and nothing else.
        mean_best = np.ones(count) @ bests + (rng.random(width) - 0.5) / 2 > count / 2
        attractors = _crossover(bests, swarm.leader.positions, self.cut_rate, rng)
        distance = (positions ^ mean_best) @ np.ones(width)
        scale = beta / width if self.flip == "per-bit" else beta
        chance = scale * distance * rng.standard_exponential(count)
        moved: Bits = attractors ^ (rng.random(positions.shape) < chance[:, None])
        return moved


def _scatter_numbers(swarm: Swarm, beta: float, rng: Generator) -> Floats:
    positions, bests = swarm.current.positions, swarm.personal_best.positions
    attractors = bests + rng.random(bests.shape) * (swarm.leader.positions - bests)
    # A sign times ln(1/u) is Laplace's distribution.
    jumps = beta * abs(bests.mean(axis=0) - positions) * rng.laplace(size=bests.shape)
    moved: Floats = attractors + jumps
    return moved


def _scatter_designs(swarm: Swarm, beta: float, rng: Generator) -> Positions:
    space, positions, bests = swarm.space, swarm.current.positions, swarm.personal_best.positions
    moved = space.cross(bests, swarm.leader.positions.repeat(len(swarm), axis=0), rng)
    distances = 1 - space.similarity(positions, bests).mean(axis=1)
    counts = 1 + beta * distances * rng.standard_exponential(len(swarm))
    return _mutated(moved, counts.astype(np.intp), space, rng)


def _mutated(designs: Positions, counts: Indices, space: Space, rng: Generator) -> Positions:
    """Each design after its count of random moves."""
    designs = designs.copy()
    for done in range(counts.max()):
        rows = np.flatnonzero(counts > done)
        moves = rng.integers(len(space.moves), size=len(rows))
        designs[rows] = space.mutate(designs[rows], moves, rng)
    return designs


@attrs.frozen(kw_only=True)
class Bpso:
    """Kennedy and Eberhart's binary PSO: a bit is on with the sigmoid of its velocity."""

    traits: ClassVar = Traits(spaces=Gene.BIT)

    inertia: float = parameter(1.0, "Share of the velocity that is kept.", ge(0))
    cognitive: float = parameter(2.0, "Pull toward the personal best.", ge(0))
    social: float = parameter(2.0, "Pull toward the global best.", ge(0))
    max_velocity: float = parameter(4.0, "Limit on each velocity.", gt(0), le(100))

    @metahub.hookimpl
    def update_positions(self, swarm: Swarm, rng: Generator) -> tuple[Bits, Floats]:
        here = _bits_of(swarm).astype(float)
        velocities = (
            self.cognitive * rng.random(here.shape) * (swarm.personal_best.positions - here)
        )
        velocities += self.social * rng.random(here.shape) * (swarm.leader.positions - here)
        if swarm.velocities is not None:
            velocities += self.inertia * swarm.velocities
        velocities = velocities.clip(-self.max_velocity, self.max_velocity)
        return rng.random(here.shape) < 1 / (1 + np.exp(-velocities)), velocities


@attrs.frozen(kw_only=True)
class Genetic:
    """A genetic algorithm: tournaments, crossover and mutation, with no child made twice.

    With no selection stage, the fittest of the parents and the children together survive.
    """

    tournament: int = parameter(2, "Particles that compete to be each parent.", ge(1), le(1000))
    crossover: float = parameter(0.9, "Share of children with two parents.", ge(0), le(1))
    mutations: float = parameter(
        1.0, "Bits flipped in a child on average, or in other spaces the moves made.", ge(0)
    )

    @metahub.hookimpl
    def update_positions(self, swarm: Swarm, rng: Generator) -> Offspring:
        known = {row.tobytes() for row in swarm.current.positions}
        fresh: dict[bytes, Positions] = {}
        for _ in range(_BREEDING_ROUNDS):
            children = self.breed(swarm, rng)
            fresh |= {key: row for row in children if (key := row.tobytes()) not in known}
            if len(fresh) >= len(swarm):
                break
        return Offspring(np.array([*fresh.values()][: len(swarm)]) if fresh else children)

    def breed(self, swarm: Swarm, rng: Generator) -> Positions:
        positions, space = swarm.current.positions, swarm.space
        count, width = positions.shape
        rivals = rng.integers(count, size=(2, count, self.tournament))
        winners = swarm.current.fitness[rivals].argmin(axis=2, keepdims=True)
        mothers, fathers = np.take_along_axis(rivals, winners, axis=2)[..., 0]
        fathers = np.where(rng.random(count) < self.crossover, fathers, mothers)
        first, second = positions[mothers], positions[fathers]
        if positions.dtype == np.bool_:
            # Few cuts keep neighbouring bits together, and many mix unrelated ones faster.
            children = _crossover(first, second, rng.choice([0.5, 2 / width]), rng)
            children ^= rng.random(children.shape) < self.mutations / width
            return children
        children = space.cross(first, second, rng)
        if holds_numbers(swarm):
            blend = rng.uniform(-0.5, 0.5, first.shape) * (first - second)
            children = space.nearest(like_positions(children + blend, swarm, rng))
        counts = rng.poisson(self.mutations, len(children))
        return _mutated(children, counts, space, rng)
