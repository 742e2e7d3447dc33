"""The subproblems of a run: which are open, in what order, and what they tell each other."""

import math
from collections.abc import Iterator

import numpy as np

from metahub import Task
from metahub.modelling import Covering, LinearForm
from metahub_exact.prove.bounds import QuickBound
from metahub_exact.prove.covering.greedy import completed, share_bound
from metahub_exact.prove.sizes import has_model
from metahub_exact.schedule.scenarios import Scenarios
from metahub_exact.schedule.subproblem import Subproblem

# Cheap bounds are wasted on a run that is proven sooner than this.
_BOUNDS_AFTER_SECONDS = 3.0
_OVERTIME_SECONDS = 0.5
# After the target is met, a bound with a wider gap than this may go on for so long.
_FAIR_GAP, _CATCH_UP_SECONDS = 0.01, 0.25
MANY_SCENARIOS = 8
# A scenario whose optimum is known this closely gets so many times fewer turns.
_NARROW_GAP, _FEWER_TURNS = 2e-3, 5


class SubproblemQueue:
    """The `scenarios`, if their optima are wanted, and the whole problem, if it is to be solved."""

    def __init__(
        self, task: Task, scenarios: Scenarios | None, seconds: float, *, solve_whole: bool
    ) -> None:
        self.whole_task, self._scenarios = task, scenarios
        self.whole = Subproblem(None) if solve_whole else None
        # Evaluations that are kept for the work that follows this queue's.
        self.spare_evaluations = 0.0
        self._parts = [Subproblem(index) for index in range(len(scenarios or ()))]
        self._deadline, self._halfway = task.seconds + seconds, task.seconds + seconds / 2
        self._bounds_due = min(task.seconds + _BOUNDS_AFTER_SECONDS, self._halfway)
        everything = [*self._parts, *filter(None, [self.whole])]
        self._unbounded = list(range(len(self._parts))) if task.offers(Covering) else []
        self._has_model, self._has_form = has_model(task), task.offers(LinearForm)
        self.all_provable = all(map(self.is_provable, everything))
        if task.offers(Covering):
            self._rule_out_plainly(everything[-1])
            if scenarios is not None and len(scenarios) > MANY_SCENARIOS:
                self._design_greedily(scenarios)

    @property
    def seconds_left(self) -> float:
        return min(self._deadline - self.whole_task.seconds, self.whole_task.seconds_left)

    def task(self, one: Subproblem) -> Task:
        if one.scenario is None or self._scenarios is None:
            return self.whole_task
        return self._scenarios.task(one.scenario)

    def is_provable(self, one: Subproblem) -> bool:
        has_form = self._has_form or one is not self.whole
        return self._has_model and has_form and not one.proof_failed

    def open(self) -> list[Subproblem]:
        """Those that can and should be worked on now: the scenarios in order, then the whole."""
        task, table = self.whole_task, self._scenarios
        if task.seconds > self._bounds_due and not task.counted and self._unbounded:
            self._bound_scenarios(self._deadline)
        # Infeasible under the optima found so far is infeasible under any better ones.
        if self.seconds_left <= 0 or task.bound == math.inf or (table and table.infeasible):
            return []
        if task.evaluations_left < self.spare_evaluations and not self.all_provable:
            return []
        todo = [self._parts[index] for index in table.unproven().tolist()] if table else []
        if self.whole is not None:
            if task.satisfied and all(one.search.warmed_up for one in todo):
                return []
            known = task.optima is None or task.optima.known
            if known and task.bound < task.objective and not task.satisfied:
                todo.append(self.whole)
        return [one for one in todo if not one.search.ended or self.is_provable(one)]

    def in_turn(self) -> Iterator[tuple[Subproblem, float]]:
        """Each open subproblem once, the whole last, with its share of the time then left."""
        done: set[Subproblem] = set()
        while todo := [one for one in self.open() if one not in done]:
            done.add(one := todo[0])
            scenarios = sum(other is not self.whole for other in todo)
            yield one, (0.75 if self.whole else 1) / scenarios if scenarios else 1.0

    def in_proof_order(self, todo: list[Subproblem]) -> list[Subproblem]:
        """The whole problem waits for its scenarios, but has a first turn by half time."""
        late = self.whole_task.seconds > self._halfway
        return sorted(
            filter(self.is_provable, todo),
            key=lambda one: (one.proofs, (one is self.whole) != (late and not one.proofs)),
        )

    def next_to_search(self, todo: list[Subproblem]) -> Subproblem:
        """Turns are even, but however many the scenarios, the whole problem gets a quarter."""
        others = sum(one.search.iterations for one in todo if one is not self.whole)
        if self.whole in todo and 3 * self.whole.search.iterations < others:
            return self.whole
        table = self._scenarios

        def due(one: Subproblem) -> float:
            if one.scenario is None or table is None:
                return one.search.iterations
            value, bound = float(table.values[one.scenario]), float(table.bounds[one.scenario])
            nearly_known = value - bound < _NARROW_GAP * abs(value)
            return one.search.iterations * (_FEWER_TURNS if nearly_known else 1)

        return min(todo, key=due)

    def collect(self, one: Subproblem) -> None:
        """Pass on what the work on a subproblem has found."""
        task, table = self.whole_task, self._scenarios
        if table is None:
            return
        if one.scenario is not None:
            table.collect(one.scenario)
        elif task.best is not None:
            table.share(task.best.designs[0])
        self._revise_optima(table)

    def collect_scenarios(self) -> None:
        for one in self._parts:
            self.collect(one)

    def _revise_optima(self, table: Scenarios) -> None:
        task, optima = self.whole_task, table.optima
        if self.whole is None or task.optima is None:
            return
        moved = (optima.values != task.optima.values).any()
        if moved or (optima.bounds != task.optima.bounds).any():
            task.revise_optima(optima)
        if table.infeasible:
            task.prove(math.inf)
        elif moved:
            self.whole.search.renew_patience()
            if (design := table.best_shared()) is not None:
                task.propose(design)

    def close(self) -> None:
        """Give a weak bound to each subproblem whose proof has given none.

        A run that has met its target may have outrun a bound that is still rising fast.
        """
        self._bound_scenarios(self.whole_task.seconds + _OVERTIME_SECONDS)
        task = self.whole_task
        # With many scenarios, even its first step would take too long after the limit.
        quick = task.offers(Covering) or len(task.problem.probabilities) <= MANY_SCENARIOS
        if self.whole is None:
            return
        bound, deadline = QuickBound.of(task), task.seconds + _CATCH_UP_SECONDS
        if task.bound == -math.inf and (quick or task.seconds_left):
            bound.step()
        while task.satisfied and not task.counted and bound.rising and task.seconds < deadline:
            if task.objective - task.bound < _FAIR_GAP * abs(task.objective):
                break
            bound.step()

    def _rule_out_plainly(self, one: Subproblem) -> None:
        """One reduction settles most cases of too small a radius, before any process starts."""
        task = self.task(one)
        if not task.covering().viable(np.ones(task.problem.size, bool)).any():
            task.prove(math.inf)
            self.collect(one)

    def _design_greedily(self, table: Scenarios) -> None:
        """Regret needs a design for each scenario, and proofs would take long to reach the last."""
        task, tried = self.whole_task, np.zeros(len(table), bool)
        nothing, covering = np.zeros(task.problem.size, bool), task.covering()
        prices = task.problem.probabilities @ covering.costs
        if (design := completed(covering, nothing, prices)) is not None:
            table.share(design)
        while task.seconds < self._halfway and task.seconds_left:
            lacking = table.unproven()
            if not len(lacking := lacking[np.isinf(table.values[lacking]) & ~tried[lacking]]):
                break
            tried[index := int(lacking[0])] = True
            covering = task.covering(index)
            if (design := completed(covering, nothing, covering.costs[0])) is not None:
                table.enter(index, design, float(covering.costs[0] @ design))
        self._revise_optima(table)

    def _bound_scenarios(self, deadline: float) -> None:
        if (table := self._scenarios) is None:
            return
        while self._unbounded and self.whole_task.seconds < deadline:
            if table.bounds[index := self._unbounded.pop()] == -math.inf:
                covering = self.whole_task.covering(index)
                table.bounds[index] = share_bound(covering, covering.costs[0])
        self._revise_optima(table)
