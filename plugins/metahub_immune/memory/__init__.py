"""Immune memory: a cheap model of the evaluations so far."""

import attrs
from numpy.random import Generator

import metahub
from metahub import Designs, Floats, Gene, Offspring, Population, SearchView, Swarm, parameter
from metahub_immune.memory.constraints import ConstraintMemory
from metahub_immune.memory.quadratic import QuadraticMemory
from metahub_immune.memory.weights import Weights


@attrs.define(kw_only=True, eq=False)
class ModelMemory:
    """Model the evaluations so far, to rank clones and propose designs while it predicts well."""

    constraints: bool = parameter(
        True, "On real numbers, whether to model each constraint, and descend along them."
    )
    _descents: ConstraintMemory | None = attrs.field(init=False, default=None)
    _model: QuadraticMemory | None = attrs.field(init=False, default=None)
    # For the mutation stage, which asks these for moves on bits and orders.
    weights: Weights | None = attrs.field(init=False, default=None)

    @property
    def descending(self) -> bool:
        """For the clones and the jumps, which wait until a descent has ended."""
        return self._descents is not None and self._descents.descending

    @metahub.hookimpl
    def start_run(self, task: SearchView) -> None:
        self._model = QuadraticMemory(task) if task.space.genome.is_all(Gene.NUMBER) else None
        self.weights = Weights.of(task)
        self._descents = ConstraintMemory.of(task) if self.constraints else None

    @metahub.hookimpl
    def memorise(self, found: Population) -> None:
        if self._descents is not None:
            self._descents.memorise(found)
        if self._model is not None:
            self._model.memorise(found)
        if self.weights is not None:
            self.weights.memorise(found)

    @metahub.hookimpl
    def predict_costs(self, designs: Designs) -> Floats | None:
        return None if self._model is None else self._model.predict_costs(designs)

    @metahub.hookimpl
    def propose_offspring(self, swarm: Swarm, rng: Generator) -> Offspring:
        if self._descents is not None and (steps := self._descents.propose_offspring(swarm, rng)):
            return steps
        if self._model is None:
            return Offspring(swarm.leader.positions[:0])
        return self._model.propose_offspring(swarm, rng)
