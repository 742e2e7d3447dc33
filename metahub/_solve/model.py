"""The problem and the formulation of one task, behind checked calls.

Only the calls of a black box are counted here.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

import attrs
import numpy as np

from metahub._solve.budget import Budget
from metahub._solve.constraint_record import ConstraintRecord
from metahub._solve.hooks import Hooks
from metahub._solve.keys import keys_of
from metahub._solve.outputs import Judged
from metahub._solve.set_up import FEW_SCENARIOS
from metahub._types.arrays import Bits, Designs, Floats, Positions
from metahub._types.errors import InputError, OutOfTime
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
from metahub._types.traits import Traits

if TYPE_CHECKING:
    from metahub._solve.black_box import BlackBox
    from metahub.modelling import Covering, LinearForm, LinearModel

Offered = TypeVar("Offered")


def _hook_of(kind: Any) -> str:
    """The name of a hook, or of the hook that offers a type. Other types keep their own."""
    return kind if isinstance(kind, str) else getattr(kind, "_hook", kind.__name__)


class Model:
    """The whole problem, or one scenario of it, with values turned into costs to minimise."""

    def __init__(
        self,
        hooks: Hooks,
        scenario: int | None,
        budget: Budget,
        black_box: BlackBox | None,
        formulation: Traits,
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
        # A scenario's task evaluates its designs in all of them too.
        self.has_many_scenarios = len(chances) > FEW_SCENARIOS
        if scenario is not None:
            self.problem = attrs.evolve(self._whole, probabilities=[1.0], scenario=scenario)
        if self._whole.objectives > 1 and (formulation.needs_optima or formulation.objectives > 1):
            raise InputError(
                f"The problem has {self._whole.objectives} objectives, so no scenario has one "
                "optimum to measure regret from, and the formulation can add no objectives. The "
                "recipe's formulation, which it may inherit, does one of these. Set "
                "formulation.use to one such as 'expected', which applies to each objective alone."
            )
        self.objectives = self.problem.objectives * (
            formulation.objectives if scenario is None else 1
        )
        self._signs = self._whole.signs.repeat(len(chances))
        self._maximises = bool(self._signs.min() < 0)
        if black_box is None and self._whole.black_box:
            from metahub._solve.black_box import BlackBox

            black_box = BlackBox(self._whole)
        self.black_box = black_box
        self._constraints = self.black_box.constraints if self.black_box else ConstraintRecord()
        self._arrived = 0
        self.optima: Optima | None = None
        self._optimum_values: Floats | None = None
        self._optima_known = not hooks.owners("find_optima")
        self._covering: Covering | None = None
        self._offered = {_hook_of(kind): offer for kind, offer in self._whole.offers.items()}
        for hook in self._offered:
            hooks.adopt(hook)

    def set_optima(self, optima: Optima) -> None:
        self._optimum_values, self._optima_known = optima.values, optima.known
        self.optima = optima

    def measure(self, designs: Designs, afresh: bool = False) -> tuple[Floats, Floats]:
        """Scenario costs and the problem's own violation, which are inf where a design failed.

        A black box answers from memory unless asked `afresh`, and only within the budget.
        """
        if not len(designs):
            return np.zeros((0, self.problem.width)), np.zeros(0)
        if self.black_box is None:
            costs, problem_violation, levels = self._call(designs)
            if levels is not None and levels.size:
                self._constraints.add(keys_of(designs), levels)
        else:
            scores = self.black_box.measure(designs, self._call_for_scores, self._budget, afresh)
            designs = designs[: len(scores)]
            costs, problem_violation = scores[:, :-1], scores[:, -1]
        return self._as_own(designs, costs, problem_violation)

    def arrivals(self) -> tuple[Designs, Floats, Floats] | None:
        """The designs that came from elsewhere since this was last asked, as `measure` has them."""
        if self.black_box is None or len(self.black_box.arrivals) == self._arrived:
            return None
        designs, scores = map(np.array, zip(*self.black_box.arrivals[self._arrived :], strict=True))
        self._arrived += len(designs)
        return designs, *self._as_own(designs, scores[:, :-1], scores[:, -1])

    def as_population(self, designs: Designs, scores: Floats) -> Population:
        """Designs with the scores that a black box has for them."""
        own = self._as_own(designs, scores[:, :-1], scores[:, -1])
        return self.population(designs, designs, *own)

    def finish_journal(self, best: Designs | None) -> None:
        if self.black_box is not None:
            self.black_box.finish_journal(best, self._call_for_scores, self._budget.ledger)

    def _as_own(
        self, designs: Designs, costs: Floats, problem_violation: Floats
    ) -> tuple[Floats, Floats]:
        if self._maximises:
            costs = np.where(costs < np.inf, self._signs * costs, np.inf)
        if self.scenario is None:
            return costs, problem_violation
        self._last_batch = designs, costs, problem_violation
        if self._hooks.owners("check_scenario") and len(designs):
            own = self.scenario_violation(designs, self.scenario)
            problem_violation = np.where(problem_violation < np.inf, own, np.inf)
        return costs[:, [self.scenario]], problem_violation

    def _call(self, designs: Designs) -> tuple[Floats, Floats, Floats | None]:
        hook, hooks, count = "evaluate_designs", self._hooks, len(designs)
        shape, failing = (count, self._whole.width), self._whole.black_box
        with self._budget.ledger.evaluating:
            found = hooks.call(hook, designs=designs)
        if type(found) is Judged:
            return *found, found.levels  # The core made these, from outputs that it has checked.
        levels = None
        if isinstance(found, tuple) and len(found) == 3:
            found, third = found[:2], found[-1]
            columns = hooks.record(hook, third, np.ndarray).shape[1:2] or (1,)
            levels = hooks.array(hook, third, (count, *columns), "f", allow_failures=failing)
        costs, violation = hooks.pair(hook, found)
        return (
            hooks.array(hook, costs, shape, "f", allow_failures=failing),
            hooks.array(hook, violation, (count,), "f", lowest=0, allow_failures=failing),
            levels,
        )

    def _call_for_scores(self, designs: Designs) -> Floats:
        costs, violation, levels = self._call(designs)
        more = () if levels is None else (levels,)
        return np.concatenate((costs, violation[:, None], *more), axis=1)

    def constraints(self, designs: Designs) -> Floats | None:
        # A scenario with constraints of its own does not have those of the whole problem.
        own = self.scenario is not None and self._hooks.owners("check_scenario")
        if own or not self._constraints:
            return None
        return self._constraints.at(keys_of(designs.astype(self.problem.space.dtype, copy=False)))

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
        if self.objectives == 1:
            return self._combined(costs)
        objectives, violation = self.score_all(costs)
        return objectives[:, 0], violation

    def score_all(self, costs: Floats) -> tuple[Floats, Floats]:
        count, own = len(costs), self.problem.objectives
        # Each of the problem's own objectives goes to the formulation as a design of its own.
        objectives, violation = self._combined(costs.reshape(-1, len(self.problem.probabilities)))
        if own > 1:
            violation = violation.reshape(count, own).sum(axis=1)
        return objectives.reshape(count, self.objectives), violation

    def _combined(self, costs: Floats) -> tuple[Floats, Floats]:
        several = self.objectives > self.problem.objectives
        shape = (len(costs), self.objectives) if several else (len(costs),)
        if self.scenario is not None:
            return costs[:, 0], np.zeros(len(costs))
        if not self._optima_known:
            # Regret cannot be judged yet, so no design may pass for feasible.
            expected = costs @ self.problem.probabilities
            return expected.repeat(self.objectives).reshape(shape), np.ones(len(costs))
        hook, hooks = "combine_scenarios", self._hooks
        objective, violation = hooks.pair(hook, hooks.call(hook, costs=costs, **self._context()))
        return (
            hooks.array(hook, objective, shape, "f"),
            hooks.array(hook, violation, (len(costs),), "f", lowest=0),
        )

    def population(
        self, positions: Positions, designs: Designs, costs: Floats, problem_violation: Floats
    ) -> Population:
        further, last = self.objectives - 1, COSTS + costs.shape[1]
        scores = np.empty((len(costs), last + further))
        sound: slice | Bits = slice(None)
        if self.black_box is not None and self.black_box.has_gaps:
            # A formulation sees only numbers.
            scores[:], sound = np.inf, problem_violation < np.inf
            costs, problem_violation = costs[sound], problem_violation[sound]
        if len(costs):
            objective, violation = (self.score_all if further else self._combined)(costs)
            if further:
                objective, scores[sound, last:] = objective[:, 0], objective[:, 1:]
            scores[sound, FITNESS] = scores[sound, OBJECTIVE] = objective
            scores[sound, VIOLATION] = problem_violation + violation
            scores[sound, PROBLEM_VIOLATION], scores[sound, COSTS:last] = problem_violation, costs
        return Population(positions, designs, scores, further)

    def assess(self, designs: Designs) -> Population:
        return self.population(designs, designs, *self._measure_all(designs))

    def rescore(self, old: Population) -> Population:
        return self.population(
            old.positions, old.designs, old.costs, scores_of(old)[:, PROBLEM_VIOLATION]
        )

    def offers(self, kind: type | Callable[..., Any] | str) -> bool:
        return bool(self._hooks.owners(hook := _hook_of(kind))) and hook not in self._whole.withheld

    def offer(self, kind: type[Offered]) -> Offered:
        checked: dict[str, Callable[[], Any]] = {
            "offer_covering": self.covering,
            "offer_linear_model": self.linear_model,
            "offer_linear_form": self.linear_form,
        }
        found: Offered = checked.get(_hook_of(kind), lambda: self._given(kind, self.scenario))()
        return found

    def _given(self, kind: type[Offered], scenario: int | None) -> Offered:
        hook, hooks = _hook_of(kind), self._hooks
        if hook in self._offered:
            return hooks.record(hook, hooks.call_offer(self._offered[hook], scenario, hook), kind)
        return hooks.record(hook, hooks.call(hook, scenario=scenario), kind)

    # The search of a plain function calls none of these three, and so never imports the toolkit.

    def covering(self, scenario: int | None = None) -> Covering:
        """The task's own is checked once, since a search asks for it at every step."""
        own = scenario in (None, self.scenario)
        if own and self._covering is not None:
            return self._covering
        from metahub._solve.structures import checked_covering
        from metahub.modelling import Covering

        scenario = self.scenario if own else scenario
        found = checked_covering(
            self._hooks, self._given(Covering, scenario), self._whole, scenario
        )
        self._covering = found if own else self._covering
        return found

    def linear_model(self) -> LinearModel:
        from metahub._solve.structures import checked_model
        from metahub.modelling import LinearModel

        found = self._given(LinearModel, self.scenario)
        return checked_model(self._hooks, found, self._whole, self.scenario)

    def linear_form(self) -> LinearForm:
        from metahub._solve.structures import offered_form
        from metahub.modelling import LinearForm

        if self.scenario is not None:
            return LinearForm(objective=np.ones(1), rows=np.zeros((0, 1)), limits=np.zeros(0))
        return offered_form(self._hooks, self._context())

    def _context(self) -> dict[str, Any]:
        return {"probabilities": self.problem.probabilities, "optima": self._optimum_values}
