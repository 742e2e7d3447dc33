"""Calls to a target for an `Optimiser` in a laboratory, beside one that is left alone.

python benchmarks/ask_and_tell.py [seeds] [first seed]

A restart rebuilds the very same state, and takes time. So only the first seed of each problem is
also run with a restart after each round, and that run must ask for the same designs.
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from _common import print_machine, print_table
from metahub import Binary, Choice, Integer, Optimiser, Permutation, Real

BUDGET, SLOTS, RESTARTED_CALLS = 3000, 4, 120


def problems(seed):
    """Each has a space, a function that gives a value and a constraint, and a target."""
    rng = np.random.default_rng(seed)
    shift, goal = rng.uniform(-3, 3, 6), rng.integers(100, size=6)
    axes = np.linalg.qr(rng.normal(size=(6, 6)))[0] * np.logspace(0, 1.5, 6)
    bits, weights = rng.random(60) < 0.5, rng.uniform(1, 9, 60)
    angles = rng.permutation(14) * 2 * np.pi / 14
    towns, box = np.exp(1j * angles), Real([-5] * 6, [5] * 6)
    mixture = {
        "rate": Real(1e-5, 1, log=True),
        "layers": Integer(1, 20),
        "kind": Choice([*"abcde"]),
    }

    def valley(x):
        return (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum(), 0

    def tuning(x):
        return (np.log10(x["rate"]) + 3) ** 2 + abs(x["layers"] - 7) / 5 + (x["kind"] != "d"), 0

    def tour(x):
        return abs(towns[x] - np.roll(towns[x], 1)).sum(), 0

    return {
        "Ellipsoid, 6 reals": (box, lambda x: ((((x - shift) @ axes) ** 2).sum(), 0), 1e-4),
        "Cone, 6 reals": (box, lambda x: (abs(x - shift).sum(), 0), 1e-2),
        "Rosenbrock, 3 reals": (Real([-2] * 3, [2] * 3), valley, 1e-3),
        "Plane in a ball, 6 reals": (box, lambda x: (x.sum(), x @ x - 6), -5.999),
        "Distance, 6 integers": (Integer([0] * 6, [99] * 6), lambda x: (abs(x - goal).sum(), 0), 0),
        "Weighted match, 60 bits": (Binary(60), lambda x: (weights @ (x != bits), 0), 0),
        "Tour, 14 towns": (Permutation(14), tour, 28 * np.sin(np.pi / 14) + 1e-9),
        "Rate, count and choice": (mixture, tuning, 1e-3),
    }


def run(problem, seed, mode, journal=None, most=BUDGET):
    """The values told until the target is met. With a journal there is a restart in each round."""
    (space, function, target), rng = problem, np.random.default_rng(seed)
    optimiser, out, told = None, [], []
    while len(told) < most:
        if optimiser is None or journal:
            optimiser = Optimiser(space, evaluations=BUDGET, seed=seed, journal=journal)
        out += list(optimiser.ask(None if mode == "alone" else SLOTS - len(out)))
        if not out:
            break
        if mode != "alone":
            out = [out[at] for at in rng.permutation(len(out))]
        for _ in range(1 if mode == "rolling" else len(out)):
            value, level = function(design := out.pop(0))
            optimiser.tell([value], [level] if level else None, designs=[design])
            told.append(value)
            if level <= 0 and value <= target:
                return told
    return told


def restart_seconds(problem, journal, calls=1000):
    space, function, _ = problem
    optimiser = Optimiser(space, evaluations=BUDGET, seed=1, journal=journal)
    for _ in range(calls // SLOTS):
        if len(designs := optimiser.ask(SLOTS)):
            values, levels = zip(*map(function, designs), strict=True)
            optimiser.tell(values, levels if any(levels) else None)
    started = time.process_time()
    Optimiser(space, evaluations=BUDGET, journal=journal)
    return time.process_time() - started


def main(count=7, first=100):
    print_machine("metahub", "numpy")
    rows, seeds = [], range(first, first + count)
    for name, problem in problems(first).items():
        alone, rounds, rolling = (
            statistics.median(len(run(problems(seed)[name], seed, mode)) for seed in seeds)
            for mode in ("alone", "rounds", "rolling")
        )
        with tempfile.TemporaryDirectory() as folder:
            same = run(problem, first, "rounds", Path(folder, "a"), RESTARTED_CALLS) == run(
                problem, first, "rounds", None, RESTARTED_CALLS
            )
            seconds = restart_seconds(problem, Path(folder, "b"))
        cells = [f"{calls:.0f} ({calls / alone:.2f})" for calls in (rounds, rolling)]
        rows.append([name, f"{alone:.0f}", *cells, "yes" if same else "NO", f"{seconds:.2f}"])
    header = ["Problem", "Alone", "Rounds of four", "Four always out", "Same after restarts"]
    print_table([*header, "Restart (s)"], rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
