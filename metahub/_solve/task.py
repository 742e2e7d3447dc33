"""The task: a plugin's one handle on the run."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, TypeVar, cast

import attrs

from metahub._recipe.components import Component
from metahub._recipe.substages import replaced_stages, scenario_stages, subtask_stages
from metahub._solve.budget import Budget
from metahub._solve.engine import Engine
from metahub._solve.set_up import Built, built_in_time
from metahub._solve.steps import largest_population, search
from metahub._solve.view import SearchView
from metahub._types.arrays import Bits, Designs, Floats
from metahub._types.errors import InputError, OutOfTime
from metahub._types.population import Population, Swarm
from metahub._types.records import Optima, Problem
from metahub._types.traits import Traits, declared, together

if TYPE_CHECKING:
    from metahub._solve.black_box import BlackBox
    from metahub.modelling import Covering, LinearForm, LinearModel

Offered = TypeVar("Offered")


class Task(SearchView):
    """A problem under a formulation, with a budget and the best design so far.

    The core makes tasks. Every number here is a cost to minimise, whatever the problem's sense.
    """

    def __init__(
        self,
        stages: Mapping[str, Component],
        budget: Budget,
        seed: int,
        observers: Sequence[Component] = (),
        scenario: int | None = None,
        black_box: BlackBox | None = None,
    ) -> None:
        self._engine = Engine(self, stages, budget, seed, observers, scenario, black_box)

    @property
    def problem(self) -> Problem:
        """The outline that the problem gave."""
        return self._engine.model.problem

    @property
    def optima(self) -> Optima | None:
        """The scenario optima, where the formulation needs them and the reference has run."""
        return self._engine.model.optima

    @property
    def best(self) -> Population | None:
        """One row: the best feasible design so far, or else the least infeasible."""
        return self._engine.incumbent.best

    @property
    def objective(self) -> float:
        """The objective of the best feasible design, or inf."""
        return self._engine.incumbent.objective

    @property
    def objective_sign(self) -> float:
        """Turns `objective` and `bound` into the figures that the result reports."""
        return self._engine.objective_sign

    @property
    def objectives(self) -> int:
        """How many objectives there are. With several, `best` and `objective` go by the first."""
        return self._engine.model.objectives

    @property
    def front(self) -> Population:
        """The feasible designs that nothing seen beats, one for each point, sorted by objective."""
        if (front := self._engine.incumbent.front) is None:
            raise ValueError("a task with one objective has no front")
        return front.points

    @property
    def bound(self) -> float:
        """What no design can beat: -inf until something is proven, inf if there is no design."""
        return self._engine.incumbent.bound

    @property
    def shared(self) -> dict[Any, Any]:
        """Room for hints between a task and its scenario tasks. A class of yours is a safe key."""
        return self._engine.shared

    @property
    def seconds(self) -> float:
        """Time that the whole run has spent. Set deadlines by this clock."""
        return self._engine.budget.ledger.seconds

    @property
    def counted(self) -> bool:
        """Whether a stop rule counts steps, so that the seed must fix the result."""
        return self._engine.budget.counted

    @property
    def target(self) -> float:
        """The objective at which to stop: -inf where there is no `stop.target`."""
        return self._engine.target

    @property
    def satisfied(self) -> bool:
        """Whether the best design meets `stop.target`."""
        return self._engine.satisfied

    @property
    def exhausted(self) -> bool:
        """Whether any stop rule is met."""
        return self._engine.exhausted

    def checkpoint(self) -> None:
        """End the run here if its time is up. For set-up work that has nothing to return."""
        if not self.seconds_left:
            raise OutOfTime

    def in_time(self, build: Callable[[], Built]) -> Built:
        """What `build()` returns, for set-up that grows with the scenarios and has no checkpoint.

        With more than eight scenarios, the run ends here as soon as its time is up. `build` then
        goes on unheeded on another thread, so it may not call the task.
        """
        return built_in_time(build, self._engine.budget, len(self.problem.probabilities))

    def turn(self) -> AbstractContextManager[None]:
        """For a solver with threads: only one thread of the run is in such a block at a time."""
        return self._engine.budget.ledger.turns.held()

    def aside(self) -> AbstractContextManager[None]:
        """Give up this thread's `turn` for a block, so that `auto` can use other cores meanwhile.

        Put it around a long kernel of a search or a bound, and never in an evaluation. The block
        may use the task only for its clock and `in_time`, and may write to nothing shared.
        """
        return self._engine.budget.ledger.turns.released()

    def finish_iteration(self) -> None:
        """Count an iteration. A solver calls this."""
        self._engine.budget.iteration += 1

    def note(self, text: str) -> None:
        """Add a sentence to the result's notes, once."""
        self._engine.budget.ledger.note(text)

    def evaluate(self, designs: Designs) -> Population:
        """Evaluate and count designs (N, n). Those beyond the evaluation limit are left out."""
        return self._engine.evaluator.evaluate(designs)

    def probe(self, designs: Designs) -> Population:
        """Evaluate designs (N, n) for a local search. They count as work, and none becomes best.

        On a black box they are evaluations like any other, and the solve ends here at the limit.
        """
        return self._engine.evaluator.probe(designs)

    def propose(self, design: Designs) -> None:
        """Check one design (n,) that was found without search. It counts as work."""
        self._engine.evaluator.propose(design)

    def prove(self, bound: float) -> None:
        """Record the proof that no design is below `bound`. With inf, that there is none.

        If the run ever meets a design that is below it, every proof of this task is withdrawn.
        """
        incumbent, black_box = self._engine.incumbent, self._engine.model.black_box
        if black_box is None or black_box.supports_proofs:
            incumbent.prove(bound)

    def prove_front(self, proven: Bits, complete: bool = False) -> None:
        """Record the proof that no design beats these points of `front`, or that it is `complete`.

        The proofs are withdrawn if a design refutes them, or if new scenario optima move a point.
        """
        front, black_box = self._engine.incumbent.front, self._engine.model.black_box
        if front is not None and (black_box is None or black_box.supports_proofs):
            front.prove(proven, complete)

    def score_all(self, costs: Floats) -> tuple[Floats, Floats]:
        """As `score`, with a column for each objective."""
        return self._engine.model.score_all(costs)

    def score(self, costs: Floats) -> tuple[Floats, Floats]:
        """The formulation's objective and violation for scenario costs (N, S)."""
        return self._engine.model.score(costs)

    def scenario_violation(self, designs: Designs, scenario: int) -> Floats:
        """The violation of designs under one scenario's own constraints."""
        return self._engine.model.scenario_violation(designs, scenario)

    def revise_optima(self, optima: Optima) -> None:
        """Use these scenario optima from now on, and judge the best design again."""
        self._engine.revise_optima(optima)

    @property
    def traits(self) -> Traits:
        """What the task's components declare, all in one record."""
        return together(one.traits for one in self._engine.stages.values())

    def offers(self, hook: type | Callable[..., Any] | str) -> bool:
        """Whether a type of object is offered, such as `Covering`, or some component has a hook.

        Give a hook as its function in `metahub.hookspecs`, or by its name.
        """
        return self._engine.model.offers(hook)

    def require(self, kind: type) -> None:
        """In `prepare`, refuse a problem that does not offer this type of object."""
        if not self.offers(kind):
            raise InputError(
                f"needs a {kind.__name__.lower()} structure, and the problem "
                f"'{self.uses('problem')}' offers none.",
                "use",
            )

    def offer(self, kind: type[Offered]) -> Offered:
        """The object of this type that the problem offers for the task's own scenario."""
        self.require(kind)
        return self._engine.model.offer(kind)

    def uses(self, stage: str) -> str | None:
        """The name of the plugin in a stage, for messages, or None where the stage is off."""
        return self._engine.stages[stage].name if stage in self._engine.stages else None

    def trait(self, stage: str, name: str) -> Any:
        """Any attribute or declared trait of the plugin in a stage, or None if it has none."""
        if (component := self._engine.stages.get(stage)) is None:
            return None
        return getattr(component.instance, name, declared(component.traits).get(name))

    def covering(self, scenario: int | None = None) -> Covering:
        """The problem as a covering, or one `scenario` of it, with that scenario's costs alone."""
        return self._engine.model.covering(scenario)

    def linear_model(self) -> LinearModel:
        """The problem as linear rows."""
        return self._engine.model.linear_model()

    def linear_form(self) -> LinearForm:
        """The formulation as a linear programme, under the present scenario optima."""
        return self._engine.model.linear_form()

    def repair(self, designs: Designs) -> Designs:
        """Pass designs through the repair stage, if it is on."""
        return self._engine.transform("repair_designs", designs)

    def improve(self, designs: Designs, fitness: Floats) -> Designs:
        """Pass designs through the local search stage, if it is on."""
        return self._engine.transform("improve_designs", designs, fitness=fitness)

    def search(self, start: Designs | None = None) -> Generator[Swarm, Designs | None, None]:
        """The swarm's loop, for a solver that has the search stages and a `population`.

        It yields the first swarm, which holds any `start` designs, and then the swarm after each
        iteration, so that several tasks can take turns. Designs (N, n) that are passed to `send`
        compete for a place in it. It ends when the task is `exhausted`.
        """
        engine = self._engine
        if not engine.started:
            engine.start()
        population = getattr(engine.stages["solver"].instance, "population", 1)
        return search(engine, min(population, largest_population(self.problem.size)), start)

    def scenario(self, index: int) -> Task:
        """The task of one scenario alone, with the same search. Each call gives the same one."""
        engine = self._engine
        if index not in engine.scenarios:
            child = self._child(scenario_stages(engine.stages), index, -math.inf)
            child._engine.shared, engine.scenarios[index] = engine.shared, child._engine
        return cast(Task, engine.scenarios[index].hooks.task)

    def using(self, stages: Mapping[str, Any], target: float = -math.inf, stream: int = 0) -> Task:
        """A new task with some stages replaced, each by a recipe table or an instance.

        It spends from this task's budget, and keeps the scenario optima if the problem stays.
        With another `stream` it draws other random numbers, as a second swarm must.
        """
        child = self._variant(replaced_stages(self._engine.stages, stages), target)
        child._engine.hooks.branch(stream)
        return child

    def subtask(
        self, problem: object = None, formulation: object = None, target: float = -math.inf
    ) -> Task:
        """A task for a further question, which is searched and proven as well as can be.

        It has another `problem` or `formulation`, each a table or an instance, and `{}` is the
        expected cost. As with `using`, it spends from this task's budget.
        """
        parts = {"problem": problem, "formulation": formulation}
        changes = {stage: part for stage, part in parts.items() if part is not None}
        return self._variant(subtask_stages(self._engine.stages, changes), target)

    def _variant(self, stages: Mapping[str, Component], target: float) -> Task:
        child = self._child(stages, self._engine.model.scenario, target)
        same = stages["problem"] is self._engine.stages["problem"]
        if same and self.optima is not None and "reference" in stages:
            child._engine.model.set_optima(self.optima)
        return child

    def solve(self, share: float = 1.0, seconds: float = math.inf) -> None:
        """Run the reference, if needed, and the solver on a share of what the budget has left."""
        self._engine.solve(share, seconds)

    def _child(self, stages: Mapping[str, Any], scenario: int | None, target: float) -> Task:
        engine = self._engine
        budget = engine.budget.portion(1.0)
        budget.stop = attrs.evolve(budget.stop, target=None)
        same = stages["problem"] is engine.stages["problem"]
        child = Task(
            stages, budget, engine.seed, (), scenario, engine.model.black_box if same else None
        )
        child._engine.target = target
        return child
