"""The location models under `auto`, against published and enumerated values."""

import argparse
import fnmatch
import itertools
import statistics
import warnings
from pathlib import Path

import attrs

import metahub
from _common import print_machine, print_table
from _location_cases import PARTS, Case


def run(case: Case, seed: int) -> metahub.Result:
    stop = {"seconds": case.seconds}
    if case.value is not None and not case.proof:
        stop["target"] = case.value + case.rounding
    recipe = {"extends": "auto", "problem": case.problem, "formulation": case.formulation}
    return metahub.run({**recipe, "stop": stop}, seed=seed)


def answer(result: metahub.Result) -> float | None:
    return result.details.get("smallest_theta", result.objective)


def passes(case: Case, result: metahub.Result) -> bool:
    proven = result.details.get("smallest_theta_proven", result.status in ("optimal", "infeasible"))
    found = answer(result)
    right = case.value is None or (found is not None and abs(found - case.value) <= case.rounding)
    return right and (proven or not case.proof)


def measured(case: Case) -> tuple[int, list[float]]:
    """The number of seeds that pass, and the time of each."""
    results = [run(case, seed) for seed in range(1, case.seeds + 1)]
    hits, times = sum(passes(case, one) for one in results), [one.seconds for one in results]
    found = dict.fromkeys(f"{one.status} {answer(one) or 0:.10g}" for one in results)
    print(f"{case.name}: {hits} of {case.seeds}, slowest {max(times):.2f} s; {', '.join(found)}")
    return hits, times


def print_gaps(cases: list[Case], seconds: float) -> None:
    """The gap of one run of each case, which does not stop at the known value."""
    table = []
    for case in cases:
        result = run(attrs.evolve(case, seconds=seconds, value=None), seed=1)
        table.append([case.name, "none" if result.gap is None else f"{result.gap:.2%}"])
    print_table(["Case", f"Gap after {seconds:g} s"], table)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the folder that holds data/")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=[*PARTS])
    parser.add_argument("--only", nargs="+", default=["*"], help="names, such as pmed1 or 'ap200*'")
    parser.add_argument("--gaps", type=float, metavar="SECONDS", help="print only the gaps then")
    options = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    print_machine("numpy", "numba", "highspy")
    # No case pays for the imports.
    metahub.load_kernels("metahub_hubs.moves._kernels")
    cases = [
        case
        for part in options.parts
        for case in PARTS[part](options.folder.resolve() / "data")
        if any(fnmatch.fnmatch(case.name, pattern) for pattern in options.only)
    ]
    if options.gaps:
        print_gaps(cases, options.gaps)
        return
    groups: dict[tuple[str, int], list[tuple[int, list[float]]]] = {}
    for case in cases:
        name = case.group + ", proven" * case.proof
        groups.setdefault((name, case.seeds), []).append(measured(case))
    table = []
    for (name, seeds), found in groups.items():
        hits, times = zip(*found, strict=True)
        spent = [*itertools.chain(*times)]
        seconds = f"{statistics.median(spent):.2f}", f"{max(spent):.2f}"
        table.append([name, len(found), f"{min(hits)} of {seeds}", *seconds])
    print()
    print_table(["Set", "Values", "Fewest seeds", "Median (s)", "Slowest (s)"], table)


if __name__ == "__main__":
    main()
