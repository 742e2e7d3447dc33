"""From positions to evaluated particles, and from those to a ranked swarm."""

import functools

import attrs
import numpy as np

from metahub._solve.engine import Engine
from metahub._types.arrays import Designs, Floats, Positions, any_true
from metahub._types.population import (
    FITNESS,
    OBJECTIVE,
    PROBLEM_VIOLATION,
    VIOLATION,
    Population,
    Swarm,
    scores_of,
    with_scores,
)

# A large swarm is evaluated in parts of about this many genes, with a look at the clock between.
_GENES_AT_ONCE = 2_000_000
# Many scenarios can make a few genes slow, so there the parts follow the clock, if the seed allows.
_SECONDS_AT_ONCE = 0.2
# A penalty multiplies scores, and a product of two that are larger would overflow.
_HUGE = 1e140


class Assessor:
    def __init__(self, engine: Engine) -> None:
        self._engine, self._hooks = engine, engine.hooks
        self._first_optima = engine.model.optima
        model = engine.model
        self._most_at_once = max(_GENES_AT_ONCE // model.problem.size, 1)
        self._paced = model.has_many_scenarios and not (model.black_box or engine.budget.counted)
        self._at_once = 1 if self._paced else self._most_at_once

    def assess(self, positions: Positions) -> Population:
        """Decode, repair and evaluate as many positions as the budget allows."""
        budget, done, parts = self._engine.budget, 0, list[Population]()
        while not parts or (
            done < len(positions) and budget.seconds_left and budget.evaluations_left
        ):
            began = budget.ledger.seconds if self._paced else 0.0
            parts.append(self._assess_part(part := positions[done : done + self._at_once]))
            done += len(part)
            if self._paced:
                pace = len(part) / max(budget.ledger.seconds - began, 1e-6)
                self._at_once = min(int(pace * _SECONDS_AT_ONCE) + 1, self._most_at_once)
        return functools.reduce(Population.joined, parts)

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
        found = attrs.evolve(found, positions=positions)
        if self._hooks.owners("memorise"):
            self._hooks.call("memorise", found=found)
        return found.take(np.lexsort((found.objective, found.violation))[:count])

    def ranked(self, swarm: Swarm) -> Swarm:
        """Give everyone a fitness in one call, then update the personal bests and the leader."""
        leader, bests, current, size = swarm.leader, swarm.personal_best, swarm.current, len(swarm)
        at_best = current is bests
        scores = self._with_fitness((leader, bests) if at_best else (leader, bests, current))
        bests = with_scores(bests, scores[1 : size + 1])
        if at_best:
            current = bests
        else:
            current = with_scores(current, scores[size + 1 :])
            gained = (current.fitness < bests.fitness).nonzero()[0]
            bests = bests.replaced(gained, current.take(gained))
        if row := int(scores[:, FITNESS].argmin()):
            leader = bests.take(np.array([(row - 1) % size]))
        else:
            leader = with_scores(leader, scores[:1])
        return Swarm(current, bests, leader, swarm.velocities, swarm.space, swarm.parents)

    def _with_fitness(self, groups: tuple[Population, ...]) -> Floats:
        """The scores of all the groups, in one new matrix."""
        model = self._engine.model
        if model.optima is self._first_optima:
            scores = np.concatenate(list(map(scores_of, groups)))
        else:
            # From now on a plugin may bring back particles scored under older optima.
            scores = scores_of(model.rescore(functools.reduce(Population.joined, groups)))
        if model.black_box is None or not model.black_box.has_gaps:
            scores[:, FITNESS] = self._fitness(scores)
        elif (sound := scores[:, VIOLATION] < np.inf).any():
            # A fitness plugin sees only numbers. Designs that failed keep a fitness of inf.
            scores[sound, FITNESS] = self._fitness(scores[sound])
        return scores

    def _fitness(self, scores: Floats) -> Floats:
        if self._engine.model.black_box is not None and any_true(np.abs(scores) > _HUGE):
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
