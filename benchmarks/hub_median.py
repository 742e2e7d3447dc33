"""`iqpso_hub_median` against the published p-hub median values."""

import argparse
import csv
import statistics
from pathlib import Path

import metahub
from _common import print_machine, print_table

SEEDS = range(1, 11)


def problem(data: Path, row: dict[str, str]) -> dict[str, object]:
    name = "APdata200" if row["n"] == "200" else f"{row['n']}.3"
    file = data / ("cab/CAB25.txt" if row["set"] == "CAB" else f"ap/{name}")
    keys = {"use": "hub-median", "file": file, "layout": row["set"].lower()}
    return {**keys, "hubs": int(row["p"]), "alpha": float(row["alpha"])}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the folder that holds data/")
    data = parser.parse_args().folder.resolve() / "data"
    print_machine("numpy")
    sets: dict[str, list[tuple[int, list[float]]]] = {}
    for row in csv.DictReader((data / "p_hub_median.csv").read_text("utf-8").splitlines()):
        # The published values are rounded, some of them in single precision.
        target = float(row["objective"]) * (1 + 1e-6)
        tables = {"problem": problem(data, row), "stop.target": target}
        tables["stop.seconds"] = 2 if int(row["n"]) <= 50 else 30
        runs = [metahub.run("iqpso_hub_median", seed=seed, overrides=tables) for seed in SEEDS]
        if (best := min(run.objective for run in runs)) < target * (1 - 2e-6):
            print(f"Below the published value: {best:.2f} on {row}\n")
        hits = sum(run.objective <= target for run in runs)
        sets.setdefault(f"{row['set']} {row['n']}", []).append(
            (hits, [run.seconds for run in runs])
        )
    table = []
    for name, cases in sets.items():
        times = [seconds for _, found in cases for seconds in found]
        fewest = min(hits for hits, _ in cases)
        table.append(
            [name, len(cases), fewest, f"{statistics.median(times):.2f}", f"{max(times):.2f}"]
        )
    print_table(["Set, nodes", "Values", "Fewest seeds of 10", "Median (s)", "Slowest (s)"], table)


if __name__ == "__main__":
    main()
