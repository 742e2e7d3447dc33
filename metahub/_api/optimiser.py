"""`metahub.Optimiser`: the same search, with the evaluating left to the caller."""

import queue
import threading
import weakref
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from metahub._api.optimise import checked_space, recipe_for
from metahub._recipe.layers import RecipeSource
from metahub._solve.failures import UnreadableReturn
from metahub._solve.function import function_problem
from metahub._solve.outputs import read_outputs, real_numbers
from metahub._solve.result import Result
from metahub._solve.run import new_task
from metahub._solve.task import Task
from metahub._solve.verdict import judge
from metahub._solve.view import engine_of
from metahub._types.arrays import Designs
from metahub._types.errors import InputError
from metahub._types.spaces import Space

_ENDLESS = {"iterations": 2**53}


class Optimiser:
    """Ask for designs, evaluate them in any way, and tell their values.

    It goes on for as long as it is asked, unless `overrides` gives stop rules. Once it has
    ended, or has nothing new to try, `ask` gives no rows.
    """

    def __init__(
        self,
        space: Space,
        *,
        seed: int | None = None,
        maximise: bool = False,
        recipe: RecipeSource = "iqpso",
        overrides: Mapping[str, Any] | None = None,
        probabilities: Sequence[float] = (1.0,),
        noisy: bool = False,
    ) -> None:
        self._exchange = _Exchange()
        problem = function_problem(
            self._exchange.evaluate,
            checked_space(space),
            maximise=maximise,
            probabilities=probabilities,
            noisy=noisy,
        )
        tables = {"stop": _ENDLESS, **(overrides or {}), "problem": problem}
        self._recipe = recipe_for(recipe, seed, tables, "Optimiser")
        self._task = new_task(self._recipe)
        engine = engine_of(self._task)
        engine.prepare()
        # No evaluation is kept back to confirm the answer.
        engine.budget.last_evaluation = self._recipe.stop.evaluations or np.inf
        # Any solver can be paused inside its call of the function, if it has a thread of its own.
        threading.Thread(target=self._exchange.solve, args=(self._task,), daemon=True).start()
        weakref.finalize(self, self._exchange.scores.put, None)
        self._nothing: Designs = np.zeros((0, space.size), space.dtype)
        self._asked: Designs | None = None
        self._given = False

    def ask(self) -> Designs:
        """The designs (N, n) to evaluate next. Until `tell`, it gives the same ones."""
        self._given = True
        return self._pending().copy()

    def tell(self, values: ArrayLike, violations: ArrayLike | None = None) -> None:
        """Give a value for each design asked, in order, and NaN for one that failed.

        `violations` has a number or a row for each design, which holds at 0 or less.
        """
        if not self._given:
            raise InputError("tell: there are no designs to score. Call ask first.")
        if not (count := len(self._pending())):
            return
        try:
            values = real_numbers(values)
            if values.shape[:1] != (count,):
                raise InputError(
                    f"tell: {count} designs were asked, and 'values' has shape {values.shape}."
                )
            told = values, None if violations is None else real_numbers(violations)
            read_outputs(told, count, len(self._task.problem.probabilities), batch=True)
        except UnreadableReturn as error:
            raise InputError(f"tell: {error}") from None
        self._asked, self._given = None, False
        self._exchange.scores.put(told)
        self._pending()

    def result(self) -> Result:
        """The best design so far."""
        waiting = len(self._pending())
        result = judge(self._task, self._recipe, final=False).result
        return attrs.evolve(result, evaluations=result.evaluations - waiting)

    def _pending(self) -> Designs:
        """Wait until the solver has paused or ended."""
        if self._asked is None:
            message = self._exchange.designs.get()
            self._asked = message if isinstance(message, np.ndarray) else self._nothing
            if isinstance(message, Exception):
                raise message
        return self._asked


class _Exchange:
    """What the solver's thread holds. It does not hold the optimiser, which may be collected."""

    def __init__(self) -> None:
        self.designs: queue.SimpleQueue[Designs | Exception | None] = queue.SimpleQueue()
        self.scores: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def evaluate(self, designs: Designs) -> Any:
        self.designs.put(designs)
        if (scores := self.scores.get()) is None:
            raise SystemExit
        return scores

    def solve(self, task: Task) -> None:
        try:
            task.solve()
        except Exception as error:
            self.designs.put(error)
        except SystemExit:
            pass
        else:
            self.designs.put(None)
