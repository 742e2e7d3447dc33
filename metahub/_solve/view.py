"""The few things that an operator needs to know of a run."""

from collections.abc import Callable
from typing import TypeVar, cast

import numpy as np

from metahub._solve.engine import Engine
from metahub._types.arrays import Designs, Floats, Positions
from metahub._types.spaces import Space

Part = TypeVar("Part")


class SearchView:
    """The part of a `Task` that an operator needs: the space, the budget, and how much is used.

    Annotate an operator's `task` argument with this class.
    """

    _engine: Engine

    @property
    def space(self) -> Space:
        """Where the designs live."""
        return self._engine.model.problem.space

    @property
    def progress(self) -> float:
        """The share of the budget that is used, from 0 to 1.

        It follows the clock only where no rule counts evaluations or iterations.
        """
        return self._engine.budget.progress

    @property
    def iteration(self) -> int:
        """Iterations finished."""
        return self._engine.budget.iteration

    @property
    def evaluations(self) -> int:
        """Designs evaluated in the whole run."""
        return self._engine.budget.ledger.evaluations

    @property
    def evaluations_left(self) -> float:
        """Evaluations to the limit: inf where there is none."""
        return self._engine.budget.evaluations_left

    @property
    def seconds_left(self) -> float:
        """Time to the limit: inf where there is none, 0 after Ctrl-C."""
        return self._engine.budget.seconds_left

    @property
    def workers(self) -> int:
        """How many designs can be evaluated at once, so that a smaller batch leaves some idle."""
        black_box = self._engine.model.black_box
        return 1 if black_box is None else black_box.workers

    def sample(self, count: int, rng: np.random.Generator) -> Positions:
        """Random positions from the encoding, drawn from the caller's stream."""
        return self._engine.sample(count, rng)

    def encode(self, designs: Designs, positions: Positions) -> Positions:
        """Positions for designs that a stage has made from those at `positions`."""
        return self._engine.encode(designs, positions)

    def predict(self, designs: Designs) -> Floats | None:
        """The memory's guess of how designs would rank, or None where it has no good one."""
        return self._engine.predict(designs)

    def constraints(self, designs: Designs) -> Floats | None:
        """Each constraint's own value (N, K) at evaluated designs, or None if none is known.

        A constraint holds at 0 or less. A function's inequalities come first, and then two columns
        for each equality h: `h - tolerance` and `-h - tolerance`. A row is NaN where the design
        failed, was not evaluated, or is known by its violation alone. Nothing is evaluated.
        """
        return self._engine.model.constraints(designs)

    def component(self, kind: Callable[..., Part]) -> Part | None:
        """The component that is of this class, or meets this runtime protocol, if there is one.

        Stages that work together find each other with it, whatever their names.
        """
        known = self._engine.components_by_kind
        if kind not in known:
            instances = (one.instance for one in self._engine.stages.values())
            known[kind] = next(
                (one for one in instances if isinstance(one, cast(type, kind))), None
            )
        return cast("Part | None", known[kind])

    def count_work(self, name: str, amount: int) -> None:
        """Record effort that is no evaluation. The result reports it under `work`."""
        self._engine.budget.ledger.count_work(name, amount)


def engine_of(task: SearchView) -> Engine:
    """For the core's own use."""
    return task._engine
