"""pymoo's algorithms, with its defaults on reals and as in its manual on other variables."""

# mypy: disable-error-code="import-untyped"

from typing import Any, ClassVar, Literal

import attrs
import numpy as np
from attrs.validators import ge

import metahub
from metahub import Gene, InputError, Space, Task, Traits, parameter
from metahub_peers._extras import library
from metahub_peers._outside import Evaluate, drive, on_free_variables


@attrs.frozen(kw_only=True)
class Pymoo:
    """Search with an algorithm of the package pymoo. It proves nothing."""

    traits: ClassVar = Traits(needs_stop_rule=True)

    algorithm: Literal["ga", "de", "pso"] = parameter("ga", "de and pso need real numbers.")
    population: int | None = parameter(None, "By default as in pymoo's manual.", ge(4))

    @metahub.hookimpl
    def prepare(self, task: Task) -> None:
        library("pymoo", "peers")
        others = (Gene.BIT, Gene.INTEGER, Gene.ORDER) if self.algorithm == "ga" else ()
        if task.space.genome.kind not in (Gene.REAL, *others):
            raise InputError(f"'{self.algorithm}' cannot search {task.space!r}.", "algorithm")

    @metahub.hookimpl
    def solve(self, task: Task, rng: np.random.Generator) -> None:
        drive(on_free_variables(self._search), task, rng)

    def _search(self, evaluate: Evaluate, space: Space, _: int | None, seed: int) -> None:
        from pymoo.core.problem import Problem
        from pymoo.core.termination import NoTermination
        from pymoo.optimize import minimize

        def fill(designs: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"], out["G"] = evaluate(designs)

        lower, upper = space.genome.lower, space.genome.upper
        problem = Problem(n_var=space.size, n_ieq_constr=1, xl=lower, xu=upper, vtype=space.dtype)
        problem._evaluate = fill
        minimize(problem, self._algorithm(space), NoTermination(), seed=seed)

    def _algorithm(self, space: Space) -> Any:
        from pymoo.algorithms.soo.nonconvex.de import DE
        from pymoo.algorithms.soo.nonconvex.ga import GA

        size = {"pop_size": self.population} if self.population else {}
        if self.algorithm == "pso":
            from pymoo.algorithms.soo.nonconvex.pso import PSO

            return PSO(**size)
        if self.algorithm == "de":
            return DE(**size)
        return GA(**_genetic_settings(space.genome.kind) | size)


def _genetic_settings(kind: Gene | None) -> dict[str, Any]:
    from pymoo.operators.crossover import ox, pntx, sbx
    from pymoo.operators.mutation import bitflip, inversion, pm
    from pymoo.operators.repair.rounding import RoundingRepair
    from pymoo.operators.sampling import rnd

    if kind is Gene.BIT:
        return {
            "pop_size": 200,
            "sampling": rnd.BinaryRandomSampling(),
            "crossover": pntx.TwoPointCrossover(),
            "mutation": bitflip.BitflipMutation(),
        }
    if kind is Gene.ORDER:
        return {
            "pop_size": 20,
            "sampling": rnd.PermutationRandomSampling(),
            "crossover": ox.OrderCrossover(),
            "mutation": inversion.InversionMutation(),
        }
    if kind is Gene.INTEGER:
        rounded = {"prob": 1.0, "eta": 3.0, "vtype": float, "repair": RoundingRepair()}
        return {
            "pop_size": 20,
            "sampling": rnd.IntegerRandomSampling(),
            "crossover": sbx.SBX(**rounded),
            "mutation": pm.PM(**rounded),
        }
    return {}
