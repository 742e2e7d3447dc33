"""The quantum-behaved move of the general-purpose algorithm."""

import attrs
from numpy.random import Generator

import metahub
from metahub import Gene, Offspring, SearchView, Swarm
from metahub_swarm._adaptive import AdaptiveQpso
from metahub_swarm._tunnelling import Tunnelling


@attrs.define(kw_only=True, eq=False)
class QuantumJump:
    """Make long, quantum-behaved jumps from the best designs, the more the better they pay."""

    _numbers: Tunnelling | None = attrs.field(init=False, default=None)
    _others: AdaptiveQpso = attrs.field(init=False, factory=AdaptiveQpso)

    @metahub.hookimpl
    def start_run(self, task: SearchView) -> None:
        self._numbers = Tunnelling(task) if task.space.genome.is_all(Gene.NUMBER) else None

    @metahub.hookimpl
    def update_positions(self, swarm: Swarm, rng: Generator) -> Offspring:
        return (self._numbers or self._others).update_positions(swarm, rng)
