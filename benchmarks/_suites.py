"""The problems and the contenders of the general benchmark, as layers of a study."""

import math
from typing import Any

import _generated
from _one_plus_one import one_plus_one
from metahub_peers._ioh_optima import best_value

Layer = dict[str, Any]

PRECISION = 1e-8

OURS: dict[str, Layer] = {
    "iqpso": {"extends": "iqpso"},
    "genetic": {
        "fitness": {"use": "feasibility-first"},
        "position": {"use": "genetic"},
    },
}
# In the order in which they run: the costly ones come last.
PEERS: dict[str, Layer] = {
    "pymoo-ga": {"solver": {"use": "pymoo", "algorithm": "ga"}},
    "one-plus-one": {"solver": {"use": "outside", "optimiser": one_plus_one}},
    "pymoo-de": {"solver": {"use": "pymoo", "algorithm": "de"}},
    "pymoo-pso": {"solver": {"use": "pymoo", "algorithm": "pso"}},
    "cma-es": {"solver": {"use": "cma"}},
    "nevergrad": {"solver": {"use": "nevergrad"}},
}
PEERS_OF = {
    "bits": ("pymoo-ga", "one-plus-one", "nevergrad"),
    "reals": ("pymoo-ga", "pymoo-de", "pymoo-pso", "cma-es"),
    "permutations": ("pymoo-ga",),
    "integers": ("pymoo-ga",),
}
MAXIMISED = {"bits"}


def pbo(dimension: int, instance: int) -> dict[str, Layer]:
    import ioh

    layers = {}
    for number, name in sorted(ioh.ProblemClass.PBO.problems.items()):
        keys = {"suite": "pbo", "function": number, "dimension": dimension, "instance": instance}
        function = ioh.get_problem(number, instance, dimension, ioh.ProblemClass.PBO)
        optimum = best_value(ioh, "pbo", function)
        stop = {"stop": {"target": optimum}} if math.isfinite(optimum) else {}
        layers[f"f{number} {name}"] = {"problem": {"use": "ioh", **keys}, **stop}
    return layers


def bbob(dimension: int, instance: int) -> dict[str, Layer]:
    import ioh

    keys = {"suite": "bbob", "dimension": dimension, "instance": instance, "gap": True}
    return {
        f"f{number} {name}": {
            "problem": {"use": "ioh", "function": number, **keys},
            "stop": {"target": PRECISION},
        }
        for number, name in sorted(ioh.ProblemClass.BBOB.problems.items())
    }


def instances(suite: str) -> dict[str, Layer]:
    """The problems that are reported. Tune on other sizes, instances and seeds."""
    if suite == "reals":
        return bbob(10, 1)
    if suite == "bits":
        return pbo(100, 1) | {
            f"knapsack {size}x{rows}": {"problem": _generated.knapsack(size, seed, rows, tightness)}
            for size, seed, rows, tightness in (
                (100, 1, 5, 0.25),
                (100, 2, 10, 0.5),
                (250, 3, 5, 0.75),
            )
        }
    made = {
        "permutations": {
            "tour 30": _generated.tour(30, 1),
            "tour 70": _generated.tour(70, 2),
            "assignment 20": _generated.assignment(20, 3),
            "assignment 40": _generated.assignment(40, 4),
        },
        "integers": {"least squares 20": _generated.integer_least_squares(20, 5)},
    }
    return {name: {"problem": problem} for name, problem in made[suite].items()}
