"""Any optimiser as a solver. The task does the counting, and ends it."""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import Any, ClassVar, TypeAlias

import attrs
import numpy as np

import metahub
from metahub import REQUIRED, Gene, InputError, Integer, Real, Space, Task, Traits, parameter

Evaluate: TypeAlias = Callable[[Any], tuple[Any, Any]]
Optimiser: TypeAlias = Callable[[Evaluate, Space, int | None, int], object]


class _Ended(BaseException):
    """Unwinds the optimiser. It is no Exception, since many libraries catch those and go on."""


def drive(optimiser: Optimiser, task: Task, rng: np.random.Generator) -> None:
    """Run the optimiser until it returns or a stop rule is met. A call is an iteration."""
    space = task.space

    def evaluate(points: Any) -> tuple[Any, Any]:
        if task.exhausted and task.evaluations:
            raise _Ended
        given = np.asarray(points)
        rows = given[None] if given.ndim == 1 else given
        if rows.shape[1:] != (space.size,):
            raise ValueError(
                f"evaluate takes shape ({space.size},) or (N, {space.size}), not {given.shape}"
            )
        designs: metahub.Designs = rows.astype(space.dtype)
        if rows.dtype != designs.dtype and (designs != rows).any():
            raise ValueError(f"designs must be in the space {space!r}")
        found = task.evaluate(designs)
        task.finish_iteration()
        if len(found) < len(designs):
            raise _Ended
        if given.ndim == 1:
            return float(found.objective[0]), float(found.violation[0])
        return found.objective.copy(), found.violation.copy()

    left = task.evaluations_left
    with contextlib.suppress(_Ended):
        # Some libraries take a seed of 0 to mean none.
        seed = int(rng.integers(1, 2**30))
        optimiser(evaluate, space, int(left) if left < math.inf else None, seed)
        if not task.exhausted:
            task.note("The optimiser ended by its own rule, before a stop rule was met.")


def on_free_variables(optimiser: Optimiser, fewest: int = 1) -> Optimiser:
    """Hide fixed variables from a library, which would divide by their range of zero.

    Some stay in sight where the library needs `fewest` variables and has too few without them.
    """

    def search(evaluate: Evaluate, space: Space, evaluations: int | None, seed: int) -> object:
        lower, upper = space.genome.lower, space.genome.upper
        if not space.genome.is_all(Gene.NUMBER) or (free := lower < upper).all():
            return optimiser(evaluate, space, evaluations, seed)
        if not free.any():
            return evaluate(lower)
        free[np.flatnonzero(~free)[: max(fewest - free.sum(), 0)]] = True

        def evaluate_whole(points: Any) -> tuple[Any, Any]:
            given = np.asarray(points)
            whole = np.tile(lower, (*given.shape[:-1], 1)).astype(given.dtype)
            whole[..., free] = given
            return evaluate(whole)

        box = Integer if space.genome.is_all(Gene.INTEGER) else Real
        return optimiser(evaluate_whole, box(lower[free], upper[free]), evaluations, seed)

    return search


@contextlib.contextmanager
def global_seed(seed: int) -> Iterator[None]:
    """Seed NumPy's global generator for a library that draws from it, and put it back after."""
    state = np.random.get_state()  # noqa: NPY002
    np.random.seed(seed)  # noqa: NPY002
    try:
        yield
    finally:
        np.random.set_state(state)  # noqa: NPY002


def _is_callable(_: object, __: object, value: object) -> None:
    if not callable(value):
        raise InputError(
            "'optimiser' must be a function, given from Python. In a recipe file, use the solver "
            "pymoo, nevergrad or cma.",
            "optimiser",
        )


@attrs.frozen(kw_only=True)
class Outside:
    """Search with an optimiser of your own, given from Python. It proves nothing."""

    traits: ClassVar = Traits(needs_stop_rule=True)

    optimiser: Any = parameter(
        REQUIRED, "A function of (evaluate, space, evaluations, seed).", _is_callable
    )

    @metahub.hookimpl
    def solve(self, task: Task, rng: np.random.Generator) -> None:
        drive(self.optimiser, task, rng)
