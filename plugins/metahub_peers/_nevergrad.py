"""Nevergrad's optimisers."""

# mypy: disable-error-code="import-untyped"

import contextlib
import gc
import math
import traceback
from collections.abc import Iterator
from typing import Any, ClassVar

import attrs
import numpy as np

import metahub
from metahub import Gene, Genome, InputError, Space, Task, Traits, parameter
from metahub_peers._extras import library
from metahub_peers._outside import Evaluate, drive, global_seed, on_free_variables


@attrs.frozen(kw_only=True)
class Nevergrad:
    """Search with an optimiser of the package nevergrad. It proves nothing."""

    traits: ClassVar = Traits(needs_stop_rule=True)

    algorithm: str = parameter("NGOpt", "A name in Nevergrad's registry of optimisers.")

    @metahub.hookimpl
    def prepare(self, task: Task) -> None:
        if self.algorithm not in library("nevergrad", "peers").optimizers.registry:
            raise InputError(
                f"'algorithm': nevergrad.optimizers.registry has no {self.algorithm!r}.",
                "algorithm",
            )
        if task.space.genome.kind not in (Gene.BIT, Gene.INTEGER, Gene.ORDER, Gene.REAL):
            raise InputError(f"cannot search {task.space!r}.", "use")

    @metahub.hookimpl
    def solve(self, task: Task, rng: np.random.Generator) -> None:
        if task.evaluations_left == math.inf:
            raise InputError("needs stop.evaluations, by which Nevergrad plans its search.", "use")
        drive(on_free_variables(self._search), task, rng)

    def _search(self, evaluate: Evaluate, space: Space, evaluations: int | None, seed: int) -> None:
        from nevergrad.optimization import metamodel

        # Nevergrad 1.0.12 calls float() on an array of one prediction, which NumPy 2.4 refuses.
        vars(metamodel).setdefault("float", _float_of_one)
        with global_seed(seed), _threads_ended():
            self._ask_and_tell(evaluate, space, evaluations, seed)

    def _ask_and_tell(
        self, evaluate: Evaluate, space: Space, evaluations: int | None, seed: int
    ) -> None:
        import nevergrad

        variables = _variables(nevergrad.p, space.genome)
        variables.random_state = np.random.RandomState(seed)
        optimiser = nevergrad.optimizers.registry[self.algorithm](variables, evaluations)
        while True:
            candidate = optimiser.ask()
            point = candidate.value
            cost, violation = evaluate(np.argsort(point) if space.genome.orders else point)
            optimiser.tell(candidate, cost, [violation] if violation else None)


def _float_of_one(value: Any) -> float:
    return float(np.asarray(value).item())


@contextlib.contextmanager
def _threads_ended() -> Iterator[None]:
    """End the threads of Nevergrad's optimisers, which would keep the process alive.

    Each ends when its optimiser is freed, so no traceback or cycle may hold on to that.
    """
    try:
        yield
    except BaseException as error:
        traceback.clear_frames(error.__traceback__)
        raise
    finally:
        gc.collect()


def _variables(kinds: Any, genome: Genome) -> Any:
    if genome.is_all(Gene.BIT):
        # With Choice, NGOpt takes the function to be noisy, and does far worse.
        return kinds.TransitionChoice([0, 1], repetitions=len(genome), ordered=False)
    if genome.is_all(Gene.NUMBER):
        lower, upper = genome.lower.copy(), genome.upper.copy()
        box = kinds.Array(init=(lower + upper) / 2, lower=lower, upper=upper)
        return box.set_integer_casting() if genome.is_all(Gene.INTEGER) else box
    return kinds.Array(shape=(len(genome),))
