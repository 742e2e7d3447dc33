"""From positions to evaluated particles, and from those to a ranked swarm."""

import numpy as np

from metahub._solve.engine import Engine
from metahub._types.arrays import Designs, Floats, Positions
from metahub._types.population import (
    FITNESS,
    OBJECTIVE,
    PROBLEM_VIOLATION,
    VIOLATION,
    Population,
    Swarm,
    scores_of,
)

# A large swarm is evaluated in parts of about this many genes, with a look at the clock between.
_GENES_AT_ONCE = 2_000_000
# A penalty multiplies scores, and a product of two that are larger would overflow.
_HUGE = 1e140


class Assessor:
    def __init__(self, engine: Engine) -> None:
        self._engine, self._hooks = engine, engine.hooks
        self._first_optima = engine.model.optima

    def assess(self, positions: Positions) -> Population:
        """Decode, repair and evaluate as many positions as the budget allows."""
        step, budget = (
            max(_GENES_AT_ONCE // self._engine.model.problem.size, 1),
            self._engine.budget,
        )
        population = self._assess_part(positions[:step])
        for first in range(step, len(positions), step):
            if not (budget.seconds_left and budget.evaluations_left):
                break
            population = population.joined(self._assess_part(positions[first : first + step]))
        return population

    def _assess_part(self, positions: Positions) -> Population:
        hook, engine = "decode_positions", self._engine
        found = self._hooks.call(hook, positions=positions)
        designs = engine.designs_from(hook, found, len(positions))
        return self.evaluate(engine.transform("repair_designs", designs), positions)

    def evaluate(self, designs: Designs, positions: Positions) -> Population:
        engine = self._engine
        found = engine.evaluator.evaluate_checked(engine.encode(designs, positions), designs)
        if len(found) and self._hooks.owners("memorise"):
            self._hooks.call("memorise", found=found)
        return found

    def received(self, like: Positions, count: int) -> Population | None:
        """The best of the designs that were evaluated elsewhere. The memory sees them all."""
        engine = self._engine
        if (found := engine.evaluator.received) is None:
            return None
        engine.evaluator.received, found = None, engine.model.rescore(found)
        positions = engine.encode(found.designs, like[np.zeros(len(found), np.intp)])
        found = Population(positions, found.designs, scores_of(found))
        if self._hooks.owners("memorise"):
            self._hooks.call("memorise", found=found)
        return found.take(np.lexsort((found.objective, found.violation))[:count])

    def ranked(self, swarm: Swarm) -> Swarm:
        """Give everyone a fitness in one call, then update the personal bests and the leader."""
        size, at_best = len(swarm), swarm.current is swarm.personal_best
        everyone = swarm.leader.joined(swarm.personal_best)
        everyone = self._with_fitness(everyone if at_best else everyone.joined(swarm.current))
        fitness, now = everyone.fitness, np.arange(len(everyone) - size, len(everyone))
        current = bests = everyone.take(now)
        if not at_best:
            bests = everyone.take(
                np.where(fitness[size + 1 :] < fitness[1 : size + 1], now, now - size)
            )
        leader = everyone.take(fitness.argmin(axis=0, keepdims=True))
        return Swarm(current, bests, leader, swarm.velocities, swarm.space, swarm.parents)

    def _with_fitness(self, everyone: Population) -> Population:
        model = self._engine.model
        if model.optima is not self._first_optima:
            # From now on a plugin may bring back particles scored under older optima.
            everyone = model.rescore(everyone)
        scores = scores_of(everyone)
        if model.black_box is None or not model.black_box.failures.count:
            scores[:, FITNESS] = self._fitness(scores)
        elif (sound := scores[:, VIOLATION] < np.inf).any():
            # A fitness plugin sees only numbers. Designs that failed keep a fitness of inf.
            scores[sound, FITNESS] = self._fitness(scores[sound])
        return everyone

    def _fitness(self, scores: Floats) -> Floats:
        if self._engine.model.black_box is not None and np.abs(scores[:, OBJECTIVE:]).max() > _HUGE:
            scores = _compressed(scores)
        fitness = self._hooks.call(
            "assign_fitness",
            objective=scores[:, OBJECTIVE],
            violation=scores[:, VIOLATION],
            problem_violation=scores[:, PROBLEM_VIOLATION],
        )
        return self._hooks.array("assign_fitness", fitness, (len(scores),), "f", allow_inf=True)


def _compressed(scores: Floats) -> Floats:
    """The same order, with huge scores on a logarithmic scale."""
    growth: Floats = 1 + np.log(np.maximum(np.abs(scores), _HUGE) / _HUGE)
    compressed: Floats = scores.clip(-_HUGE, _HUGE) * growth
    return compressed
