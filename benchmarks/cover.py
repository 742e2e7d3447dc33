"""Backup and fading cover under `auto`, against HiGHS on the textbook model, in the same time."""

import argparse
from typing import Any

import numpy as np
from scipy import optimize, sparse

import metahub
from _common import print_machine, print_table


def problems(size: int, seed: int) -> dict[str, dict[str, Any]]:
    """Each customer is also a site. Four in ten live in towns, in a square of 1000."""
    rng = np.random.default_rng(seed)
    in_towns = rng.normal(1000 * rng.random((10, 2))[rng.integers(10, size=size)], 60)
    points = np.where(
        rng.random((size, 1)) < 0.4, in_towns.clip(0, 1000), 1000 * rng.random((size, 2))
    )
    lengths = np.linalg.norm(points[:, None] - points, axis=2)
    costs, demand = rng.integers(50, 150, size) * 1.0, rng.integers(1, 100, size) * 1.0
    most = {"use": "hub-max-covering", "distances": lengths, "demand": demand, "hubs": 35}
    every = {"use": "hub-covering", "distances": lengths, "limit": "access", "costs": costs}
    return {
        "set": every | {"theta": 90, "cover": 2},
        "most": most | {"theta": 90, "cover": 2},
        "fading": most | {"theta": 40, "theta_outer": 120},
    }


def textbook(problem: dict[str, Any], seconds: float) -> tuple[float | None, float | None]:
    """The value and the bound. The sites come first, and then what counts of the customers."""
    lengths, theta, size = problem["distances"], problem["theta"], len(problem["distances"])
    within, each = sparse.csr_array(1.0 * (lengths <= theta)), sparse.eye_array(size)
    if "costs" in problem:
        sign, costs, whole = 1, problem["costs"], 1
        rows = [(within, problem["cover"], np.inf)]
    else:
        if "cover" in problem:
            worth, whole = problem["demand"], 1
            rows = [(sparse.hstack((within, -problem["cover"] * each)), 0, np.inf)]
        else:
            shares = np.interp(lengths, [theta, problem["theta_outer"]], [1, 0])
            sites, customers = np.nonzero(shares)
            worth = shares[sites, customers] * problem["demand"][customers]
            whole, each = np.arange(size + len(worth)) < size, each.tocsr()
            rows = [
                (sparse.hstack((each[sites], -sparse.eye_array(len(worth)))), 0, np.inf),
                (sparse.hstack((0 * each, each[customers].T)), 0, 1),
            ]
        sign, costs = -1, np.r_[np.zeros(size), -worth]
        rows.append((1.0 * (np.arange(len(costs)) < size), problem["hubs"], problem["hubs"]))
    options = {"time_limit": seconds, "mip_rel_gap": 0}
    found = optimize.milp(
        costs, integrality=whole, bounds=(0, 1), constraints=rows, options=options
    )
    return (None, None) if found.x is None else (sign * found.fun, sign * found.mip_dual_bound)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=["set", "most", "fading"])
    parser.add_argument("--size", type=int, default=1500)
    parser.add_argument("--seconds", type=float, default=20)
    options = parser.parse_args()
    print_machine("numpy", "numba", "highspy", "scipy")
    table = []
    for name, problem in problems(options.size, seed=101).items():
        if name in (options.only or [name]):
            recipe = {"extends": "auto", "problem": problem, "formulation": {"use": "expected"}}
            result = metahub.run({**recipe, "stop": {"seconds": options.seconds}}, seed=1)
            figures = result.objective, result.bound, *textbook(problem, options.seconds)
            table.append([name, *("none" if one is None else f"{one:,.1f}" for one in figures)])
    print_table(["Case", "auto", "Its bound", "HiGHS", "Its bound"], table)


if __name__ == "__main__":
    main()
