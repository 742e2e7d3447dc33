"""What the benchmarks share: the table, the machine's description and the pymoo peer."""

import importlib.metadata
import os
import platform
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(map(str, row))} |")
    print(flush=True)


def print_machine(*packages: str) -> None:
    versions = ", ".join(f"{name} {importlib.metadata.version(name)}" for name in packages)
    machine = f"{os.cpu_count()} cores, {platform.machine()}"
    print(f"{machine}, Python {platform.python_version()}, {versions}\n")


def pymoo_ga(
    evaluate: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]],
    size: int,
    termination: tuple[str, Any],
    seed: int,
    density: float = 0.5,
    eliminate_duplicates: bool = True,
) -> float | None:
    """pymoo's binary GA as its manual sets it up. Returns the best feasible objective."""
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.pntx import TwoPointCrossover
    from pymoo.operators.mutation.bitflip import BitflipMutation
    from pymoo.optimize import minimize

    class Vectorised(Problem):
        def _evaluate(self, designs: np.ndarray, out: dict[str, Any], **_: Any) -> None:
            out["F"], out["G"] = evaluate(designs.astype(bool))

    algorithm = GA(
        pop_size=100,
        sampling=np.random.default_rng(seed).random((100, size)) < density,
        crossover=TwoPointCrossover(),
        mutation=BitflipMutation(),
        eliminate_duplicates=eliminate_duplicates,
    )
    problem = Vectorised(n_var=size, n_obj=1, n_ieq_constr=1, xl=0, xu=1, vtype=bool)
    found = minimize(problem, algorithm, termination, seed=seed)
    return None if found.F is None else float(found.F[0])
