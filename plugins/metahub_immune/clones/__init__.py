"""Clones that learn from how earlier ones fared."""

import attrs
from numpy.random import Generator

import metahub
from metahub import Gene, Offspring, Swarm, Task
from metahub_immune._clonal import Clonal
from metahub_immune.clones.numbers import NumberClones


@attrs.define(kw_only=True, eq=False)
class AdaptiveClonal:
    """Make clones that learn: on numbers, their step size and shape, as in CMA-ES."""

    _numbers: NumberClones | None = attrs.field(init=False, default=None)
    _moves: Clonal = attrs.field(init=False, factory=Clonal)

    @metahub.hookimpl
    def start_run(self, task: Task) -> None:
        self._numbers = NumberClones(task) if task.space.genome.is_all(Gene.NUMBER) else None
        self._moves.start_run(task)

    @metahub.hookimpl
    def mutate(self, swarm: Swarm, task: Task, rng: Generator) -> Offspring:
        if self._numbers is not None:
            return self._numbers.mutate(swarm, rng)
        return self._moves.mutate(swarm, task, rng)
