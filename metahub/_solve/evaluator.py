"""The one place where designs are evaluated, counted and compared with the best so far."""

import contextlib

import numpy as np

from metahub._solve.budget import Budget
from metahub._solve.hooks import Hooks
from metahub._solve.incumbent import Incumbent
from metahub._solve.model import Model
from metahub._types.arrays import Designs, Floats, Positions
from metahub._types.errors import OutOfTime
from metahub._types.population import Population
from metahub._types.spaces.space import strays


class Evaluator:
    def __init__(self, hooks: Hooks, model: Model, budget: Budget, incumbent: Incumbent) -> None:
        self._hooks, self._model, self._budget, self._incumbent = hooks, model, budget, incumbent
        # In a scenario's task: its best design, with the whole problem's costs and violation.
        self.best_as_whole: tuple[Designs, Floats, Floats] | None = None
        # Designs from elsewhere that no swarm has taken up.
        self.received: Population | None = None

    def evaluate(self, designs: Designs) -> Population:
        designs = self._checked(designs)
        return self.evaluate_checked(designs, designs)

    def evaluate_checked(self, positions: Positions, designs: Designs) -> Population:
        """Those beyond the evaluation limit are left out."""
        budget, model = self._budget, self._model
        before = budget.ledger.evaluations
        if model.black_box is None:
            designs = designs[: int(min(len(designs), budget.evaluations_left))]
            budget.ledger.evaluations += len(designs)
        costs, violation = model.measure(designs, afresh=model.problem.noisy)
        if model.black_box is not None:
            new = budget.ledger.evaluations - before
            budget.count_repeats(max(len(costs) - new, 0) + 1, new)
            self._note_if_stale()
        if len(costs) < len(positions):
            positions, designs = positions[: len(costs)], designs[: len(costs)]
        population = self._scored(positions, designs, costs, violation)
        self.receive()
        return population

    def receive(self) -> None:
        """Judge the designs that were evaluated elsewhere, and keep them for the search."""
        if (arrivals := self._model.arrivals()) is not None:
            found = self._scored(arrivals[0], *arrivals)
            self.received = found if self.received is None else self.received.joined(found)

    def preview(self, designs: Designs, scores: Floats) -> None:
        """Let results count toward the best design at once, before the search takes them up."""
        if self._consider(self._model.as_population(designs, scores)):
            self._budget.improved_at = self._budget.iteration + 1

    def _scored(
        self, positions: Positions, designs: Designs, costs: Floats, violation: Floats
    ) -> Population:
        if self._hooks.owners("designs_evaluated") and (sound := violation < np.inf).any():
            batch = {"designs": designs, "costs": costs, "problem_violation": violation}
            self._hooks.call("designs_evaluated", **{key: one[sound] for key, one in batch.items()})
        population = self._model.population(positions, designs, costs, violation)
        first = self._incumbent.best is None
        gained, front = self._consider(population), self._incumbent.front
        if front is not None and self._budget.stop.stagnation is not None:
            gained |= front.settle()
        if gained:
            self._budget.improved_at = self._budget.iteration + (not first)
        return population

    def probe(self, designs: Designs) -> Population:
        if self._model.black_box is None:
            self._budget.ledger.count_work("probed designs", len(designs))
            return self._model.assess(self._checked(designs))
        if len(found := self.evaluate(designs)) < len(designs):
            raise OutOfTime
        return found

    def propose(self, design: Designs) -> None:
        self._budget.ledger.count_work("proposed designs", 1)
        with contextlib.suppress(OutOfTime):
            self._consider(self._model.assess(self._checked(design[None])))

    def count_idleness(self, idle: bool) -> None:
        """Count an iteration that evaluated nothing toward the end of the search."""
        self._budget.idle_iterations = self._budget.idle_iterations + 1 if idle else 0
        self._note_if_stale()

    def _note_if_stale(self) -> None:
        if self._budget.stale and self._model.scenario is None:
            self._budget.ledger.note("The search ended early, since it had nothing new to try.")

    def _consider(self, population: Population) -> bool:
        if not self._incumbent.consider(population):
            return False
        if self._model.scenario is not None and (best := self._incumbent.best) is not None:
            self.best_as_whole = best.designs, *self._model.as_whole(best.designs[0])
        return True

    def _checked(self, designs: Designs) -> Designs:
        problem = self._model.problem
        dtype = np.dtype(problem.space.dtype)
        if designs.dtype.kind != dtype.kind or designs.shape[1:] != (problem.size,):
            raise ValueError(
                f"designs must be {dtype} of shape (N, {problem.size}), "
                f"not {designs.dtype} of shape {designs.shape}"
            )
        if strays(problem.space, designs):
            raise ValueError(f"designs must be in the space {problem.space!r}")
        return designs.astype(dtype, copy=False)
