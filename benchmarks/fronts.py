"""Fronts of `iqpso` against pymoo's NSGA-II and SMS-EMOA, by hypervolume and CPU time.

    python benchmarks/fronts.py RUNS [--knapsacks FOLDER] [--seeds N] [--only NAME ...]

Each contender is judged by the front of everything that it evaluated. Runs are kept in the folder
RUNS, and are not made again.
"""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import moocore
import numpy as np
from scipy.stats import rankdata

import metahub
from _common import print_machine, print_table
from _front_cases import Case, continuous, knapsacks

BUDGETS = 5_000, 20_000
CONTENDERS = "iqpso", "NSGA-II", "SMS-EMOA"
# The points of the front, and the CPU seconds that they took.
Run = tuple[np.ndarray, float]


def ours(case: Case, budget: int, seed: int, **arguments: Any) -> Run:
    started = time.process_time()
    result = metahub.optimise(
        case.evaluate,
        case.space,
        objectives=len(case.ideal),
        batch=True,
        evaluations=budget,
        seed=seed,
        **arguments,
    )
    seconds = time.process_time() - started
    return np.array([point["objectives"] for point in result.front]), seconds


def peer(name: str, case: Case, seed: int) -> Iterator[Run]:
    """One run, read at each budget, since neither algorithm plans by its budget."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.algorithms.moo.sms import SMSEMOA
    from pymoo.core.problem import Problem
    from pymoo.core.termination import NoTermination
    from pymoo.operators.crossover.pntx import TwoPointCrossover
    from pymoo.operators.mutation.bitflip import BitflipMutation
    from pymoo.operators.sampling.rnd import BinaryRandomSampling

    bits, seen = case.space.dtype is np.bool_, []

    class Recorded(Problem):
        def _evaluate(self, designs: np.ndarray, out: dict[str, Any], **_: Any) -> None:
            out["F"], limits = case.evaluate(designs)
            if bits:
                out["G"] = limits
            seen.extend(np.where(limits <= 0, out["F"], np.inf) if bits else out["F"])

    settings = {
        "sampling": BinaryRandomSampling(),
        "crossover": TwoPointCrossover(),
        "mutation": BitflipMutation(),
    }
    algorithm = {"NSGA-II": NSGA2, "SMS-EMOA": SMSEMOA}[name](**settings if bits else {})
    genome = case.space.genome
    problem = Recorded(len(genome), len(case.ideal), int(bits), xl=genome.lower, xu=genome.upper)
    started = time.process_time()
    algorithm.setup(problem, termination=NoTermination(), seed=seed)
    for budget in BUDGETS:
        while len(seen) < budget and algorithm.has_next():
            algorithm.next()
        seconds, points = time.process_time() - started, np.array(seen[:budget])
        points = points[np.isfinite(points).all(axis=1)]
        yield moocore.filter_dominated(points) if len(points) else points, seconds


def stored(folder: Path, name: str, case: Case, seed: int) -> list[Run]:
    paths = [folder / f"{name}_{case.name}_{budget}_{seed}.npz" for budget in BUDGETS]
    if not paths[-1].exists():
        runs = (
            (ours(case, one, seed) for one in BUDGETS)
            if name == "iqpso"
            else peer(name, case, seed)
        )
        for path, (points, seconds) in zip(paths, runs, strict=True):
            np.savez(path, points=points, seconds=seconds)
    return [(run["points"], float(run["seconds"])) for run in map(np.load, paths)]


def judged(case: Case, runs: list[Run]) -> np.ndarray:
    """Ranks, hypervolumes and seconds. Runs that miss the box are ranked in a much wider one."""
    volumes = np.array([case.hypervolume(points) for points, _ in runs])
    wide = np.array([case.hypervolume(points, 1000) for points, _ in runs])
    ranks = rankdata(-np.where(volumes > 0, volumes, wide - 1))
    return np.array([ranks, volumes, [seconds for _, seconds in runs]])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", type=Path)
    parser.add_argument("--knapsacks", type=Path)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--only", nargs="+", help="names of problems, such as wfg4-3")
    given = parser.parse_args()
    given.runs.mkdir(parents=True, exist_ok=True)
    cases = [*continuous(), *(knapsacks(given.knapsacks) if given.knapsacks else ())]
    cases = [case for case in cases if not given.only or case.name in given.only]
    ours(cases[0], 300, 0)  # Imports are no part of a run's time.
    print_machine("metahub", "pymoo", "moocore")
    found: dict[tuple[int, str], list[np.ndarray]] = {}
    for case in cases:
        for seed in range(1, given.seeds + 1):
            runs = [stored(given.runs, name, case, seed) for name in CONTENDERS]
            for budget, *at_budget in zip(BUDGETS, *runs, strict=True):
                for family in case.family, "all":
                    found.setdefault((budget, family), []).append(judged(case, at_budget))
    rows = [
        (
            f"{budget:,}",
            family,
            len(figures) // given.seeds,
            *(
                " / ".join(f"{value:.{digits}f}" for value in means)
                for means, digits in zip(np.mean(figures, axis=0), (2, 3, 2), strict=True)
            ),
        )
        for (budget, family), figures in sorted(found.items())
    ]
    print("Each cell has", " / ".join(CONTENDERS), "\n")
    print_table(("Calls", "Family", "Problems", "Mean rank", "Hypervolume", "CPU seconds"), rows)


if __name__ == "__main__":
    main()
