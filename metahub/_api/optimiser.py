"""`metahub.Optimiser`: the same search, with the evaluating left to the caller."""

import math
import os
import weakref
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from metahub._api.optimise import checked_count, checked_space, recipe_for
from metahub._recipe.layers import RecipeSource
from metahub._solve.coroutine import Coroutine
from metahub._solve.dispatch import Dispatch
from metahub._solve.failures import FailedCall
from metahub._solve.function import FunctionProblem, function_problem
from metahub._solve.journal import Asked, Journal, Told, line_of, lines_of
from metahub._solve.outputs import Outputs
from metahub._solve.repair import FunctionRepair
from metahub._solve.result import Result
from metahub._solve.run import new_task
from metahub._solve.told import read_designs, read_told, snapped
from metahub._solve.verdict import judge
from metahub._solve.view import engine_of
from metahub._types.arrays import Designs
from metahub._types.errors import InputError
from metahub._types.spaces import Space
from metahub._types.spaces.mixture import Mixture
from metahub._types.spaces.variables import row_of

_ENDLESS = {"iterations": 2**53}


class Optimiser:
    """Ask for designs, evaluate them in any way, and tell their values in any order.

    `evaluations` is the budget to plan for, and without it the search goes on for as long as it is
    asked. Once it has ended, or has nothing new to try, `ask` gives no designs. With a `journal`,
    a new process goes on where the last one stopped. The other arguments are those of `optimise`.
    """

    def __init__(
        self,
        space: Space | Mapping[str, Any],
        *,
        evaluations: int | None = None,
        objectives: int = 1,
        journal: str | os.PathLike[str] | None = None,
        seed: int | None = None,
        maximise: bool | Sequence[bool] = False,
        repair: Callable[[Any], Any] | None = None,
        recipe: RecipeSource = "iqpso",
        overrides: Mapping[str, Any] | None = None,
        probabilities: Sequence[float] = (1.0,),
        noisy: bool = False,
        equality_tolerance: float = 1e-4,
    ) -> None:
        problem = function_problem(
            _never_called,
            checked_space(space),
            objectives=objectives,
            maximise=maximise,
            probabilities=probabilities,
            noisy=noisy,
            equality_tolerance=equality_tolerance,
        )
        assert isinstance(problem, FunctionProblem)
        self._problem, self._space, self._journal = problem, problem.outline.space, None
        if journal is not None:
            self._journal = Journal(Path(journal), problem.outline, equality_tolerance)
            seed = self._journal.seed if seed is None else seed
        tables = {"stop": _ENDLESS, **(overrides or {}), "problem": problem}
        if evaluations is not None:
            tables["stop"] = {**(overrides or {}).get("stop", {}), "evaluations": evaluations}
        if repair is not None:
            tables["repair"] = FunctionRepair.of(repair, self._space, batch=False)
        self._recipe = recipe_for(recipe, seed, tables, "Optimiser")
        self._task = new_task(self._recipe)
        engine = engine_of(self._task)
        engine.prepare()
        # No evaluation is kept back to confirm the answer.
        engine.budget.last_evaluation = self._recipe.stop.evaluations or math.inf
        # The search holds nothing of the optimiser, which may so be collected.
        self._search = Coroutine(self._task.solve)
        self._dispatch = Dispatch(engine, self._search.pause)
        weakref.finalize(self, self._search.close)
        self._since_tell: list[Asked] = []
        if self._journal is not None:
            self._replay(self._journal.events)
            self._write([])

    @property
    def pending(self) -> Any:
        """The designs that were asked for and have not been told, oldest first."""
        return self._shown(self._dispatch.out)

    def ask(self, count: int | None = None) -> Any:
        """New designs (N, n) to evaluate, or for a dict of spaces a list of dicts.

        It gives `count` of them, also while others are out, and fewer only where the budget or the
        space runs out. With no `count` it gives the search's own batch, and the same until `tell`.
        """
        count = None if count is None else checked_count(count, "ask", "count")
        if count is None and self._since_tell and self._since_tell[-1].wanted is None:
            return self._shown(self._since_tell[-1].designs)
        asked = Asked(self._choose(count), count)
        # An ask that gives nothing may still have moved the search on, but only once.
        if len(asked.designs) or not self._since_tell or len(self._since_tell[-1].designs):
            self._write([line_of(asked)])
        self._hand_out(asked)
        return self._shown(asked.designs)

    def tell(
        self,
        values: ArrayLike,
        violations: ArrayLike | None = None,
        *,
        designs: Any = None,
        equalities: ArrayLike | None = None,
    ) -> None:
        """Give a value for each design, and NaN for one that failed.

        `designs` may be any, in any order, also ones that were never asked for. Without them the
        values are for all that were asked since the last `tell`, in order. `violations` has a
        number or a row for each design, which holds at 0 or less, and `equalities` one that holds
        within `equality_tolerance` of 0. With several objectives, each value is a list.
        """
        self._search.join()
        if designs is not None:
            rows = read_designs(designs, self._space, "tell: 'designs'")
            rows = snapped(rows, self._dispatch.out, self._space)
        elif self._since_tell:
            rows = np.concatenate([asked.designs for asked in self._since_tell])
        else:
            raise InputError(
                "tell: no designs were asked since the last tell. Call ask first, or say which "
                "these are with designs=."
            )
        if not len(rows) and (designs is None or not np.size(values)):
            return
        outputs = read_told(
            values, (violations, equalities), len(rows), self._problem.outline, designs is None
        )
        self._write(lines_of(rows, outputs))
        self._take_back(rows, outputs)

    def result(self) -> Result:
        """The best design so far. Designs that are still out are listed in `details["pending"]`."""
        self._search.join()
        result = judge(self._task, self._recipe, final=False).result
        if not len(out := self._dispatch.out):
            return result
        note = (
            f"{len(out):,} design(s) were asked for and have not been told. They are no part of "
            "this result or of its evaluations, and can be told at any time."
        )
        details = result.details | {"pending": [row_of(self._space, one) for one in out]}
        return attrs.evolve(result, notes=[*result.notes, note], details=details)

    def _choose(self, count: int | None) -> Designs:
        dispatch, black_box = self._dispatch, engine_of(self._task).model.black_box
        assert black_box is not None
        self._search.join()
        black_box.workers = (count or 1) + (expected := dispatch.expected)
        self._search.resume()
        wanted = 0 if self._search.ended else count or dispatch.queued or dispatch.batch_size
        return dispatch.choose(int(max(min(wanted, dispatch.room - expected), 0)))

    def _hand_out(self, asked: Asked) -> None:
        self._dispatch.hand_out(asked.designs)
        self._since_tell.append(asked)

    def _take_back(self, designs: Designs, outputs: Outputs) -> None:
        self._since_tell = []
        scores = self._problem.scores(designs, lambda _: outputs)
        for row, design in enumerate(designs):
            self._dispatch.take_back(design, scores[row : row + 1])

    def _replay(self, events: list[Asked | Told]) -> None:
        """Go through the journal. Under other settings, its designs come as if from elsewhere."""
        for event in events:
            designs = event.designs if isinstance(event, Asked) else event.design[None]
            designs = designs[(self._space.nearest(np.nan_to_num(designs)) == designs).all(axis=1)]
            if isinstance(event, Asked):
                self._choose(event.wanted)
                self._hand_out(Asked(designs, event.wanted))
            elif len(designs) and isinstance(event.found, str):
                self._dispatch.take_back(designs[0], FailedCall(event.found))
            elif len(designs) and isinstance(event.found, Outputs):
                self._take_back(designs, event.found)
        events.clear()

    def _write(self, lines: list[dict[str, Any]]) -> None:
        if self._journal is not None:
            self._journal.commit(self._recipe.draft.seed, lines)

    def _shown(self, designs: Designs) -> Any:
        return self._space.to_variables(designs, batch=not isinstance(self._space, Mixture))


def _never_called(designs: Designs) -> None:
    raise InputError("An Optimiser has no function to call.")
