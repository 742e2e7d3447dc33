"""Published problems: the suites of ioh and pymoo, and a folder of classic instances."""

import csv
import gzip
from collections.abc import Iterable
from pathlib import Path

import attrs
import numpy as np

import _cases
import metahub
from _cases import Case
from metahub_peers._ioh_optima import best_value

BBOB_TARGETS = np.logspace(2, -8, 51)
CONSTRAINED_GAP = 1e-3
KINDS = ("assignment", "tours", "flow_shop", "knapsack", "max_cut")


def bbob(variables: int, instance: int, functions: Iterable[int] = range(1, 25)) -> list[Case]:
    """The cost is the distance from the optimum's value."""
    import ioh

    def case(number: int) -> Case:
        function = ioh.get_problem(number, instance, variables, ioh.ProblemClass.BBOB)
        optimum = function.optimum.y
        return Case(
            f"bbob-f{number}-{variables}-{instance}",
            lambda x: np.array(function(x.tolist())) - optimum,
            metahub.Real(function.bounds.lb, function.bounds.ub),
            float(BBOB_TARGETS[-1]),
        )

    return [case(number) for number in functions]


def pbo(bits: int, instance: int, functions: Iterable[int] = range(1, 26)) -> list[Case]:
    """The cost is the value negated. Functions 21 and 23 need a square number of bits."""
    import ioh

    def case(number: int) -> Case:
        function = ioh.get_problem(number, instance, bits, ioh.ProblemClass.PBO)
        optimum = best_value(ioh, "pbo", function)
        return Case(
            f"pbo-f{number}-{bits}-{instance}",
            lambda x: -np.array(function(x.view(np.uint8).tolist())),
            metahub.Binary(bits),
            1e-9 - optimum if np.isfinite(optimum) else -np.inf,
        )

    return [case(number) for number in functions]


def constrained(number: int) -> tuple[Case, float]:
    """One of pymoo's G1 to G24, and its optimum. The aim is to come within 0.1% of that."""
    from pymoo.problems import get_problem

    problem = get_problem(f"g{number}")
    optimum = float(problem.pareto_front().min())

    def function(designs: np.ndarray) -> tuple[np.ndarray, ...]:
        with np.errstate(all="ignore"):
            costs, *constraints = problem.evaluate(designs, return_values_of=["F", "G", "H"])
        return costs[:, 0], *(
            one if one.size else np.zeros((len(designs), 1))
            for one in constraints[: 2 if problem.n_eq_constr else 1]
        )

    aim = optimum + CONSTRAINED_GAP * abs(optimum)
    return Case(f"g{number}", function, metahub.Real(problem.xl, problem.xu), aim), optimum


def classics(folder: Path) -> list[Case]:
    """The files that each kind's `values.csv` lists. The aim is the best known value."""
    found = []
    for kind in KINDS:
        for row in csv.DictReader((folder / kind / "values.csv").read_text().splitlines()):
            sign = -1 if kind in ("knapsack", "max_cut") else 1
            case = _read(kind, folder / kind / row["file"])
            found.append(attrs.evolve(case, aim=sign * float(row["value"])))
    return found


def _read(kind: str, file: Path) -> Case:
    text = (gzip.decompress if file.suffix == ".gz" else bytes)(file.read_bytes()).decode()
    name = f"{kind}-{Path(file.name.removesuffix('.gz')).stem}"
    numbers = np.array(text.split("NODE_COORD_SECTION")[-1].replace("EOF", "").split(), float)
    size, second = map(int, numbers[:2])
    if kind == "tours":
        return _cases.tour(name, numbers.reshape(-1, 3)[:, 1:])
    if kind == "assignment":
        return _cases.assignment(name, *numbers[1:].reshape(2, size, size))
    if kind == "flow_shop":
        return _cases.flow_shop(name, numbers[2:].reshape(size, second, 2)[..., 1].copy())
    if kind == "max_cut":
        return _cases.max_cut(name, size, numbers[2:].reshape(second, 3).astype(int) - [1, 1, 0])
    rows = numbers[3:-second].reshape(second + 1, size)
    return _cases.knapsack(name, rows[0], rows[1:], numbers[-second:])
