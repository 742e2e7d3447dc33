"""CMA-ES, from the package cma."""

# mypy: disable-error-code="import-untyped"

import math
from collections.abc import Callable
from typing import Any, ClassVar

import attrs
import numpy as np
from attrs.validators import ge, gt

import metahub
from metahub import Gene, InputError, Space, Task, Traits, parameter
from metahub_peers._extras import library
from metahub_peers._outside import Evaluate, drive, global_seed, on_free_variables


@attrs.frozen(kw_only=True)
class Cma:
    """Search real numbers with CMA-ES from the package cma. It proves nothing."""

    traits: ClassVar = Traits(needs_stop_rule=True)

    restarts: int = parameter(9, "Restarts, each with twice the population (IPOP).", ge(0))
    step: float = parameter(0.2, "The first step size, as a share of each range.", gt(0))
    quadratic: bool = parameter(False, "Save evaluations with a quadratic model (lq-CMA-ES).")

    @metahub.hookimpl
    def prepare(self, task: Task) -> None:
        library("cma", "peers")
        if not task.space.genome.is_all(Gene.REAL) or task.space.size < 2:
            raise InputError(f"needs two or more real numbers, not {task.space!r}.", "use")

    @metahub.hookimpl
    def solve(self, task: Task, rng: np.random.Generator) -> None:
        drive(on_free_variables(self._search, fewest=2), task, rng)

    def _search(self, evaluate: Evaluate, space: Space, _: int | None, seed: int) -> None:
        import cma

        lower, rng = space.genome.lower, np.random.default_rng(seed)
        width = space.genome.upper - lower

        def generation(shares: Any) -> Any:
            costs, violations = evaluate(space.nearest(lower + width * np.asarray(shares)))
            # Deb's rule: the infeasible come after the feasible, in order of violation.
            worst = max(costs[violations == 0], default=0.0)
            return np.where(violations > 0, worst + violations, costs).tolist()

        def start() -> Any:
            return rng.uniform(0.1, 0.9, space.size)

        options = {"bounds": [0, 1], "seed": seed, "verbose": -9, "signals_filename": ""}
        with global_seed(seed):
            if self.quadratic:
                cost = _finite_cost(lambda shares: evaluate(space.nearest(lower + width * shares)))
                cma.fmin_lq_surr2(cost, start, self.step, options, restarts=self.restarts)
            else:
                cma.fmin2(
                    None,
                    start,
                    self.step,
                    options,
                    parallel_objective=generation,
                    restarts=self.restarts,
                )


def _finite_cost(evaluate: Evaluate) -> Callable[[Any], float]:
    """A number that a model can fit: above every cost so far if a design is infeasible or fails."""
    worst: float | None = None
    most_violation = 1.0

    def finite_cost(point: Any) -> float:
        nonlocal worst, most_violation
        cost, violation = evaluate(point)
        if violation == math.inf:
            return (worst or 0.0) + most_violation
        worst = cost if worst is None else max(worst, cost)
        most_violation = max(most_violation, violation)
        return float(worst + violation if violation else cost)

    return finite_cost
