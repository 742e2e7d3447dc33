"""The problem and the formulation of one task, behind checked calls.

Only the calls of a black box are counted here.
"""

from typing import Any

import attrs
import numpy as np

from metahub._solve.black_box import BlackBox
from metahub._solve.budget import Budget
from metahub._solve.hooks import Hooks
from metahub._solve.structures import Structure, offered_form, offered_structure
from metahub._types.arrays import Bits, Designs, Floats, Positions
from metahub._types.errors import OutOfTime
from metahub._types.population import (
    COSTS,
    FITNESS,
    OBJECTIVE,
    PROBLEM_VIOLATION,
    VIOLATION,
    Population,
    scores_of,
)
from metahub._types.records import Optima, Problem
from metahub.modelling._covering import Covering
from metahub.modelling._linear import LinearForm


class Model:
    """The whole problem, or one scenario of it, with values turned into costs to minimise."""

    def __init__(
        self, hooks: Hooks, scenario: int | None, budget: Budget, black_box: BlackBox | None
    ) -> None:
        self._hooks, self._budget = hooks, budget
        self.scenario = scenario
        self._whole = hooks.record("describe_problem", hooks.call("describe_problem"), Problem)
        chances = self._whole.probabilities
        if chances.ndim != 1 or not (chances >= 0).all() or abs(chances.sum() - 1) > 1e-6:
            raise hooks.fault(
                "describe_problem",
                f"the probabilities {chances.tolist()}, which must sum to 1 with none negative,",
            )
        if not 0 < len(set(self._whole.names)) == self._whole.size:
            raise hooks.fault("describe_problem", "no names, or one name twice,")
        if self._whole.size != self._whole.space.size:
            raise hooks.fault("describe_problem", "other than one name for each gene of its space")
        self.problem = self._whole
        if scenario is not None:
            self.problem = attrs.evolve(self._whole, probabilities=[1.0], scenario=scenario)
        self.black_box = black_box or (BlackBox(self._whole) if self._whole.black_box else None)
        self.optima: Optima | None = None
        self._optimum_values: Floats | None = None
        self._optima_known = not hooks.owners("find_optima")
        self._covering: Covering | None = None

    def set_optima(self, optima: Optima) -> None:
        self._optimum_values, self._optima_known = optima.values, optima.known
        self.optima = optima

    def measure(self, designs: Designs, afresh: bool = False) -> tuple[Floats, Floats]:
        """Scenario costs and the problem's own violation, which are inf where a design failed.

        A black box answers from memory unless asked `afresh`, and only within the budget.
        """
        if not len(designs):
            return np.zeros((0, len(self.problem.probabilities))), np.zeros(0)
        if self.black_box is None:
            costs, problem_violation = self._call(designs)
        else:
            scores = self.black_box.measure(designs, self._call_for_scores, self._budget, afresh)
            designs, costs, problem_violation = (
                designs[: len(scores)],
                scores[:, :-1],
                scores[:, -1],
            )
        if self._whole.maximise:
            costs = np.where(costs < np.inf, -costs, np.inf)
        if self.scenario is None:
            return costs, problem_violation
        self._last_batch = designs, costs, problem_violation
        if self._hooks.owners("check_scenario") and len(designs):
            own = self.scenario_violation(designs, self.scenario)
            problem_violation = np.where(problem_violation < np.inf, own, np.inf)
        return costs[:, [self.scenario]], problem_violation

    def _call(self, designs: Designs) -> tuple[Floats, Floats]:
        hook, hooks, count = "evaluate_designs", self._hooks, len(designs)
        with self._budget.ledger.evaluating:
            costs, violation = hooks.pair(hook, hooks.call(hook, designs=designs))
        shape, failing = (count, len(self._whole.probabilities)), self._whole.black_box
        return (
            hooks.array(hook, costs, shape, "f", allow_failures=failing),
            hooks.array(hook, violation, (count,), "f", lowest=0, allow_failures=failing),
        )

    def _call_for_scores(self, designs: Designs) -> Floats:
        costs, violation = self._call(designs)
        return np.concatenate((costs, violation[:, None]), axis=1)

    def _measure_all(self, designs: Designs) -> tuple[Floats, Floats]:
        costs, violation = self.measure(designs)
        if len(costs) < len(designs):
            raise OutOfTime
        return costs, violation

    def as_whole(self, design: Designs) -> tuple[Floats, Floats]:
        """All costs and the whole problem's violation of a design that a scenario just measured."""
        designs, costs, problem_violation = self._last_batch
        row = (designs == design).all(axis=1).argmax(keepdims=True)
        return costs[row], problem_violation[row]

    def scenario_violation(self, designs: Designs, scenario: int) -> Floats:
        hook, hooks = "check_scenario", self._hooks
        if not hooks.owners(hook):
            return self._measure_all(designs)[1]
        with self._budget.ledger.evaluating:
            found = hooks.call(hook, designs=designs, scenario=scenario)
        return hooks.array(hook, found, (len(designs),), "f", lowest=0)

    def holds(self, found: Population, scenario: int) -> Bits:
        """Whether designs of the whole problem meet one scenario's own constraints."""
        if not self._hooks.owners("check_scenario"):
            return np.equal(scores_of(found)[:, PROBLEM_VIOLATION], 0)
        return np.equal(self.scenario_violation(found.designs, scenario), 0)

    def score(self, costs: Floats) -> tuple[Floats, Floats]:
        if self.scenario is not None:
            return costs[:, 0], np.zeros(len(costs))
        if not self._optima_known:
            # Regret cannot be judged yet, so no design may pass for feasible.
            return costs @ self.problem.probabilities, np.ones(len(costs))
        hook, hooks = "combine_scenarios", self._hooks
        objective, violation = hooks.pair(hook, hooks.call(hook, costs=costs, **self._context()))
        return (
            hooks.array(hook, objective, (len(costs),), "f"),
            hooks.array(hook, violation, (len(costs),), "f", lowest=0),
        )

    def population(
        self, positions: Positions, designs: Designs, costs: Floats, problem_violation: Floats
    ) -> Population:
        scores = np.empty((len(designs), COSTS + costs.shape[1]))
        sound: slice | Bits = slice(None)
        if self.black_box is not None and self.black_box.failures.count:
            # A formulation sees only numbers.
            scores[:], sound = np.inf, problem_violation < np.inf
            costs, problem_violation = costs[sound], problem_violation[sound]
        if len(costs):
            objective, violation = self.score(costs)
            scores[sound, FITNESS] = scores[sound, OBJECTIVE] = objective
            scores[sound, VIOLATION] = problem_violation + violation
            scores[sound, PROBLEM_VIOLATION], scores[sound, COSTS:] = problem_violation, costs
        return Population(positions, designs, scores)

    def assess(self, designs: Designs) -> Population:
        return self.population(designs, designs, *self._measure_all(designs))

    def rescore(self, old: Population) -> Population:
        return self.population(
            old.positions, old.designs, old.costs, scores_of(old)[:, PROBLEM_VIOLATION]
        )

    def structure(self, hook: str, cls: type[Structure]) -> Structure:
        return offered_structure(self._hooks, hook, cls, self._whole, self.scenario)

    def covering(self, scenario: int | None) -> Covering:
        """The task's own is checked once, since a search asks for it at every step."""
        if scenario is not None and scenario != self.scenario:
            return offered_structure(self._hooks, "offer_covering", Covering, self._whole, scenario)
        if self._covering is None:
            self._covering = self.structure("offer_covering", Covering)
        return self._covering

    def linear_form(self) -> LinearForm:
        if self.scenario is not None:
            return LinearForm(objective=np.ones(1), rows=np.zeros((0, 1)), limits=np.zeros(0))
        return offered_form(self._hooks, self._context())

    def _context(self) -> dict[str, Any]:
        return {"probabilities": self.problem.probabilities, "optima": self._optimum_values}
