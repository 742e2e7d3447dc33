"""The quantum-behaved move of the general-purpose algorithm."""

from typing import Protocol, runtime_checkable

import attrs
from numpy.random import Generator

import metahub
from metahub import Gene, Offspring, Swarm, Task
from metahub_swarm._scatter import Scatter
from metahub_swarm._tunnelling import Tunnelling


@runtime_checkable
class _Descending(Protocol):
    """A stage whose steps follow one another, and which would have the evaluations meanwhile."""

    descending: bool
    has_turn: bool


@attrs.define(kw_only=True, eq=False, slots=False)
class QuantumJump:
    """Make long, quantum-behaved jumps from the best designs, the more the better they pay."""

    _numbers: Tunnelling | None = attrs.field(init=False, default=None)
    _others: Scatter = attrs.field(init=False)

    @metahub.hookimpl
    def start_run(self, task: Task) -> None:
        genome = task.space.genome
        free = genome.where(Gene.NUMBER) & (genome.lower < genome.upper)
        self._numbers = Tunnelling(task) if genome.is_all(Gene.NUMBER) or free.any() else None
        self._others = Scatter(task)

    @metahub.hookimpl
    def update_positions(self, swarm: Swarm, task: metahub.Task, rng: Generator) -> Offspring:
        other = task.component(_Descending)
        if other and (other.has_turn or other.descending):
            return Offspring(swarm.leader.positions[:0])
        return (self._numbers or self._others).update_positions(swarm, rng)
