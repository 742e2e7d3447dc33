"""Immune memory: a cheap model of the evaluations so far."""

from collections.abc import Callable
from typing import Protocol, runtime_checkable

import attrs
from numpy.random import Generator

import metahub
from metahub import Designs, Floats, Offspring, Population, SearchView, Swarm, parameter
from metahub_immune._kinds import free_numbers
from metahub_immune.memory.constraints import ConstraintMemory
from metahub_immune.memory.quadratic import QuadraticMemory
from metahub_immune.memory.surrogate import Surrogate
from metahub_immune.memory.weights import Weights


@runtime_checkable
class _Mutation(Protocol):
    mutate: Callable[..., Offspring]


@attrs.define(kw_only=True, eq=False)
class ModelMemory:
    """Model the evaluations so far, to rank clones and propose designs while it predicts well."""

    constraints: bool = parameter(
        True, "On real numbers, whether to model each constraint, and descend along them."
    )
    _descents: ConstraintMemory | None = attrs.field(init=False, default=None)
    _model: QuadraticMemory | None = attrs.field(init=False, default=None)
    _surrogate: Surrogate | None = attrs.field(init=False, default=None)
    # For the mutation stage, which asks these for moves on bits and orders.
    weights: Weights | None = attrs.field(init=False, default=None)

    @property
    def descending(self) -> bool:
        """For the clones and the jumps, which wait until a descent has ended."""
        return self._descents is not None and self._descents.descending

    @property
    def has_turn(self) -> bool:
        """For the clones and the jumps, which also wait while the surrogate fills the workers."""
        return self._surrogate is not None and self._surrogate.has_turn and not self.descending

    @metahub.hookimpl
    def is_idle(self, task: SearchView) -> bool:
        """Weights propose nothing by themselves, so they need a mutation stage to ask them."""
        if len(free_numbers(task.space)) or Surrogate.of(task):
            return False
        return Weights.of(task) is None or task.component(_Mutation) is None

    @metahub.hookimpl
    def start_run(self, task: SearchView) -> None:
        self._model = QuadraticMemory(task) if len(free_numbers(task.space)) else None
        self._surrogate = Surrogate.of(task)
        self.weights = Weights.of(task)
        self._descents = ConstraintMemory.of(task) if self.constraints else None

    @metahub.hookimpl
    def memorise(self, found: Population) -> None:
        if self._descents is not None:
            self._descents.memorise(found)
        if self._model is not None:
            self._model.memorise(found)
        if self._surrogate is not None:
            self._surrogate.memorise(found)
        if self.weights is not None:
            self.weights.memorise(found)

    @metahub.hookimpl
    def predict_costs(self, designs: Designs) -> Floats | None:
        return None if self._model is None else self._model.predict_costs(designs)

    @metahub.hookimpl
    def propose_offspring(self, swarm: Swarm, rng: Generator) -> Offspring:
        if self._descents is not None and (steps := self._descents.propose_offspring(swarm, rng)):
            return steps
        if self._surrogate is not None and self.has_turn:
            return self._surrogate.propose_offspring(swarm, rng)
        if self._model is None:
            return Offspring(swarm.leader.positions[:0])
        return self._model.propose_offspring(swarm, rng)
