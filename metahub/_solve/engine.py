"""The parts behind one task, and the order in which a solve uses them."""

import contextlib
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from metahub._recipe.components import Component
from metahub._recipe.search import has_swarm
from metahub._solve.budget import Budget
from metahub._solve.evaluator import Evaluator
from metahub._solve.front import Front
from metahub._solve.hooks import Hooks
from metahub._solve.incumbent import REFUTED, Incumbent
from metahub._solve.model import Model
from metahub._solve.sharing import pooled, without_refuted
from metahub._types.arrays import TOLERANCE, Designs, Floats, Positions
from metahub._types.errors import InputError, OutOfTime
from metahub._types.population import Population
from metahub._types.records import Optima
from metahub._types.spaces.space import strays
from metahub._types.traits import Traits

if TYPE_CHECKING:
    from metahub._solve.black_box import BlackBox


class Engine:
    """The core works with these parts. Plugins see them only through `task`."""

    def __init__(
        self,
        task: object,
        stages: Mapping[str, Component],
        budget: Budget,
        seed: int,
        observers: Sequence[Component],
        scenario: int | None,
        black_box: "BlackBox | None",
    ) -> None:
        self.stages, self.budget, self.seed = stages, budget, seed
        stream = (seed, 0 if scenario is None else scenario + 1)
        self.hooks = Hooks([*stages.values(), *observers], stream, task)
        traits = stages["formulation"].traits if "formulation" in stages else Traits()
        self.model = Model(self.hooks, scenario, budget, black_box, traits)
        self._genes, self._dtype = self.model.problem.size, np.dtype(self.model.problem.space.dtype)
        front = None
        if self.model.objectives > 1:
            front = Front(self.model.assess(np.zeros((0, self._genes), self._dtype)))
        self.incumbent = Incumbent(budget.ledger, front)
        self.evaluator = Evaluator(self.hooks, self.model, budget, self.incumbent)
        self.scenarios: dict[int, Engine] = {}
        self.shared: dict[Any, Any] = {}
        self.components_by_kind: dict[object, Any] = {}
        self.prepared = self.started = False
        target, self.target = budget.stop.target, -math.inf
        if target is not None and front is not None:
            raise InputError(
                "A 'target' is one number, and this run has several objectives. Stop it by "
                "evaluations, seconds or stagnation."
            )
        if target is not None:
            self.target = target * self.objective_sign + abs(target) * TOLERANCE

    @property
    def objective_sign(self) -> float:
        regret = self.objective_traits[0].objective_is_regret
        return 1.0 if regret else self.model.problem.sign

    @property
    def objective_traits(self) -> Sequence[Traits]:
        traits = self.stages["formulation"].traits
        return traits.objective_traits or [traits] * self.model.objectives

    @property
    def objective_signs(self) -> Floats:
        regret = [one.objective_is_regret for one in self.objective_traits]
        return np.where(regret, 1.0, self.model.problem.signs)

    @property
    def satisfied(self) -> bool:
        objective = self.incumbent.objective
        return objective <= self.target and objective < math.inf

    @property
    def exhausted(self) -> bool:
        return self.budget.exhausted or self.satisfied

    def solve(self, share: float, seconds: float) -> None:
        portion = self.budget.portion(share, seconds)
        try:
            with contextlib.suppress(OutOfTime), self.budget.as_if(portion):
                self._run_stages()
        except KeyboardInterrupt:
            self.share_designs()
            raise
        finally:
            self.budget.iteration = portion.iteration
        self.share_designs()

    def finish_journal(self) -> None:
        """Count the recorded calls that the solve has not met, and keep the best of them."""
        best = self.incumbent.answer
        self.model.finish_journal(None if best is None else best.designs[0])
        if self.model.black_box is not None and self.model.black_box.arrivals:
            for engine in (*self.scenarios.values(), self):
                engine.evaluator.receive()
            self.share_designs()

    def _run_stages(self) -> None:
        self.prepare()
        if "reference" in self.stages and self.model.optima is None:
            self.find_optima()
        if self.model.optima is not None and np.isposinf(self.model.optima.bounds).any():
            self.incumbent.proven_bound = math.inf
            return
        self.start()
        self.hooks.call("solve")

    def prepare(self) -> None:
        if not self.prepared:
            for component in self.stages.values():
                component.require_suited(self.model.problem.space)
            self.hooks.broadcast("prepare")
            self.prepared = True

    def start(self) -> None:
        self.prepare()
        self.hooks.broadcast("start_run")
        self.started = True

    def find_optima(self) -> None:
        hook, hooks = "find_optima", self.hooks
        optima = hooks.record(hook, hooks.call(hook), Optima)
        shape = self.model.problem.probabilities.shape
        hooks.array(hook, optima.values, shape, "f", allow_inf=True)
        hooks.array(hook, np.maximum(optima.bounds, 0), shape, "f", allow_inf=True)
        self.revise_optima(optima)

    def revise_optima(self, optima: Optima) -> None:
        if self.model.optima is not None and (optima.values > self.model.optima.values).any():
            self.incumbent.proven_bound = -math.inf
        self.model.set_optima(optima)
        self.incumbent.rescore(self.model.rescore)

    def share_designs(self, *more: Population) -> None:
        """Let the whole problem and its scenarios each have the best designs of the others.

        It comes after the search, so that a search is not handed its answer.
        """
        optima, incumbent = self.model.optima, self.incumbent
        if optima is None or not optima.attained:
            return
        designs = [one for one in (incumbent.best, *more) if one]
        if (doubted := without_refuted(self.model, designs, optima)) is not None:
            self.budget.ledger.note(REFUTED)
            self.model.set_optima(optima := doubted)
        settled = incumbent.front is None and incumbent.bound >= incumbent.objective
        if optima.proven.all() and settled:
            return
        measured = (engine.evaluator.best_as_whole for engine in self.scenarios.values())
        found = [self.model.population(one[0], *one) for one in measured if one]
        if not (found := found + designs):
            return
        pool, lowered = pooled(self.model, found, optima)
        if lowered is not None:
            self.revise_optima(lowered)
        before = incumbent.objective
        incumbent.consider(self.model.rescore(pool))
        gained = incumbent.objective < before - abs(incumbent.objective) * TOLERANCE
        if gained and incumbent.front is None and has_swarm(self.stages):
            self.budget.ledger.note(
                "This design was found for a single scenario. The search found none as good."
            )

    def sample(self, count: int, rng: np.random.Generator) -> Positions:
        hook, hooks = "sample_positions", self.hooks
        found = hooks.record(hook, hooks.call(hook, count=count, rng=rng), np.ndarray)
        return hooks.array(hook, found, (count, found.shape[-1]), found.dtype.kind)

    def encode(self, designs: Designs, positions: Positions) -> Positions:
        hook = "encode_designs"
        found = self.hooks.call(hook, designs=designs, positions=positions)
        return self.hooks.array(hook, found, positions.shape, positions.dtype.kind)

    def predict(self, designs: Designs) -> Floats | None:
        if not self.hooks.owners(hook := "predict_costs"):
            return None
        found = self.hooks.call(hook, designs=designs)
        return None if found is None else self.hooks.array(hook, found, (len(designs),), "f")

    def transform(self, hook: str, designs: Designs, **arguments: Any) -> Designs:
        """Pass designs through an optional stage."""
        if not self.hooks.owners(hook):
            return designs
        if not self.started:
            self.start()
        found = self.hooks.call(hook, designs=designs, **arguments)
        return self.designs_from(hook, found, len(designs))

    def designs_from(self, hook: str, found: Any, count: int) -> Designs:
        """The gate for the designs that a hook returns."""
        space = self.model.problem.space
        designs = self.hooks.array(hook, found, (count, self._genes), self._dtype.kind)
        if strays(space, designs):
            raise self.hooks.fault(hook, f"a design outside the space {space!r}")
        return designs.astype(self._dtype, copy=False)
