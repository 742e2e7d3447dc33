"""Clones that learn from how earlier ones fared."""

import attrs
from numpy.random import Generator

import metahub
from metahub import Gene, Offspring, Swarm, Task
from metahub_immune._kinds import free_numbers
from metahub_immune.clones.mixed import MixedClones
from metahub_immune.clones.moves import MoveClones
from metahub_immune.clones.numbers import NumberClones
from metahub_immune.memory import ModelMemory


@attrs.define(kw_only=True, eq=False, slots=False)
class AdaptiveClonal:
    """Make clones that learn: on numbers, their step size and shape, and elsewhere their moves."""

    _numbers: NumberClones | MixedClones | None = attrs.field(init=False, default=None)
    _moves: MoveClones = attrs.field(init=False)

    @metahub.hookimpl
    def start_run(self, task: Task) -> None:
        self._numbers = NumberClones(task) if task.space.genome.is_all(Gene.NUMBER) else None
        if self._numbers is None and len(free_numbers(task.space)):
            self._numbers = MixedClones(task)
        self._moves = MoveClones(task)

    @metahub.hookimpl
    def mutate(self, swarm: Swarm, task: Task, rng: Generator) -> Offspring:
        if (memory := task.component(ModelMemory)) and memory.has_turn:
            return Offspring(swarm.leader.positions[:0])
        if self._numbers is not None:
            if memory and memory.descending:
                return Offspring(swarm.leader.positions[:0])
            return self._numbers.mutate(swarm, rng)
        return self._moves.mutate(swarm, rng)
