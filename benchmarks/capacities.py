"""The capacitated models under `auto`, against published values and against HiGHS."""

import argparse
import fnmatch
import json
import math
import statistics
import warnings
from pathlib import Path
from typing import Any

import attrs

import metahub
from _capacity_cases import PARTS, Case
from _common import print_machine, print_table
from metahub_hubs.moves.interchange import Interchange

Row = dict[str, Any]


def run(case: Case, seed: int) -> Row:
    stop = {"seconds": case.seconds}
    if case.aim is not None and case.gap != 0:
        stop["target"] = case.aim
    recipe = {"extends": "auto", "problem": case.problem(), "formulation": case.formulation}
    result = metahub.run({**recipe, "stop": stop}, seed=seed)
    passed = result.status in ("optimal", "feasible")
    passed = passed and (case.aim is None or result.objective <= case.aim)
    if case.gap is not None:
        narrow = result.gap is not None and result.gap < case.gap
        passed = passed and (narrow or result.status == "optimal")
    row = {key: getattr(result, key) for key in ("status", "objective", "gap", "seconds")}
    if passed and case.formulation["use"] == "p-robust":
        row["regret_range"] = regret_range(result)
        passed = row["regret_range"] <= 0.01
    return row | {"passed": bool(passed)}


def regret_range(result: metahub.Result) -> float:
    """How far a relative regret may be above the stated one, as its optimum is only bounded."""
    ends = [(one["regret"], one["regret_at_most"]) for one in result.scenarios]
    return max(math.inf if None in (low, high) else high - low for low, high in ends)


def stored(folder: Path, solver: str, case: Case) -> list[Row]:
    files = (folder / f"{solver}-{case.name}-{seed + 1}.json" for seed in range(case.seeds))
    return [json.loads(file.read_text()) for file in files if file.exists()]


def measure(folder: Path, solver: str, case: Case, seed: int) -> None:
    if solver == "highs":
        from _capacity_peer import run_highs

        row = run_highs(case)
    else:
        row = run(case, seed)
    if case.value and row["objective"] is not None:
        row["excess"] = row["objective"] / case.value - 1
    (folder / f"{solver}-{case.name}-{seed}.json").write_text(json.dumps(row))
    shown = (
        f"{key} {one:.9g}" if isinstance(one, float) else f"{key} {one}" for key, one in row.items()
    )
    print(f"{case.name}, seed {seed}: {', '.join(shown)}", flush=True)


def print_sets(folder: Path, cases: list[Case]) -> None:
    groups: dict[str, list[Row]] = {}
    for case in cases:
        groups.setdefault(case.group, []).extend(stored(folder, "auto", case))
    table = []
    for name, runs in groups.items():
        if runs:
            times = [one["seconds"] for one in runs]
            seconds = f"{statistics.median(times):.2f}", f"{max(times):.2f}"
            passed = f"{sum(one['passed'] for one in runs)} of {len(runs)}"
            table.append([name, passed, _largest(runs, "excess"), _largest(runs, "gap"), *seconds])
    header = ["Set", "Runs that pass", "Most above the value", "Widest gap"]
    print_table([*header, "Median (s)", "Slowest (s)"], table)


def _largest(runs: list[Row], key: str) -> str:
    shares = [one.get(key) for one in runs]
    return "unknown" if None in shares else f"{max(shares):.3%}"


def print_ratios(folder: Path, cases: list[Case]) -> None:
    """A run that misses the aim counts with the time that it had."""
    table, ratios = [], []
    for case in cases:
        if len(pair := stored(folder, "auto", case)[:1] + stored(folder, "highs", case)[:1]) == 2:
            ratios.append(pair[1]["seconds"] / pair[0]["seconds"])
            times = (f"{one['seconds']:.2f}{'' if one['passed'] else ', missed'}" for one in pair)
            table.append([case.name, *times, f"{ratios[-1]:.1f}"])
    if ratios:
        table.append(["Geometric mean", "", "", f"{statistics.geometric_mean(ratios):.1f}"])
        print_table(["File", "auto (s)", "HiGHS (CPU s)", "Ratio"], table)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the folder that holds data/")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=[*PARTS][:-1])
    parser.add_argument("--only", nargs="+", default=["*"], help="names, such as cap41 or 'SJC*'")
    parser.add_argument("--store", type=Path, default=Path("runs/capacities"), help="for the rows")
    parser.add_argument("--seeds", nargs="+", type=int, help="instead of each case's own")
    parser.add_argument("--seconds", type=float, help="instead of each case's own")
    parser.add_argument("--highs", action="store_true", help="run the peer on the sample, once")
    parser.add_argument("--report", action="store_true", help="only print the stored rows")
    options = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    print_machine("numpy", "numba", "highspy")
    options.store.mkdir(parents=True, exist_ok=True)
    cases = [
        attrs.evolve(case, seconds=options.seconds or case.seconds)
        for part in (["sample"] if options.highs else options.parts)
        for case in PARTS[part](options.folder.resolve() / "data/capacitated")
        if any(fnmatch.fnmatch(case.name, pattern) for pattern in options.only)
    ]
    if options.highs:
        for case in cases:
            if not stored(options.store, "highs", case):
                measure(options.store, "highs", case, 1)
    elif not options.report:
        # No case pays for the imports.
        for name in Interchange.traits.kernels:
            metahub.load_kernels(name)
        for case in cases:
            for seed in options.seeds or range(1, case.seeds + 1):
                measure(options.store, "auto", case, seed)
    print()
    print_sets(options.store, cases)
    print_ratios(options.store, cases)


if __name__ == "__main__":
    main()
