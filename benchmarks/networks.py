"""metahub and its peers on public networks. Prints tables of docs/reference/figures.md."""

import argparse
import csv
import math
import statistics
from pathlib import Path
from typing import Any

import metahub
from _common import print_machine, print_table
from _contender import race

PEER_LIMIT = 60.0
SEEDS = range(1, 6)
Row = dict[str, Any]


def read(file: Path) -> list[Row]:
    return list(csv.DictReader(file.read_text("utf-8").splitlines()))


def networks(folder: Path, table: str) -> list[Row]:
    rows = read(folder / "benchmark" / table)
    for row in rows:
        file = folder / "benchmark" / row.pop("file")
        row.update({key: float(value) for key, value in row.items()})
        row.update(file=str(file), name=f"{file.stem}, {row['alpha']}", size=len(read(file)))
        row["optima"] = [row.get(f"optimum_{scenario}") for scenario in (1, 2, 3)]
    return rows


def recipe(base: str, row: Row, **tables: Any) -> Row:
    problem = {"use": "hub-covering", "nodes": row["file"], "alpha": row["alpha"]}
    problem |= {"theta": row["theta"], "probabilities": [0.7, 0.25, 0.05]}
    problem |= {"distance_factors": [1.0, 1.05, 1.1]}
    formulation = {"use": "p-robust", "p": row["p"]} if "p" in row else {"use": "expected"}
    return {"extends": base, "problem": problem, "formulation": formulation, **tables}


def peer(name: str, row: Row, **more: Any) -> Row:
    return {"peer": name, **{key: row[key] for key in ("file", "alpha", "theta", "p")}, **more}


def shown(seconds: float, limit: float = PEER_LIMIT) -> str:
    return f"{seconds:.1f}" if seconds < math.inf else f">{limit:.0f}"


def auto(folder: Path) -> None:
    """Answers, time and memory of `auto`, and the time of `exact`, on every reference row."""
    table = []
    for row in networks(folder, "reference.csv"):
        ours, exact = race(recipe("auto", row), 70), race(recipe("exact", row), PEER_LIMIT)
        design = ours.seconds_to(row["p_robust"])
        right = design < math.inf and [s["optimum"] for s in ours.end["scenarios"]] == row["optima"]
        times = map(shown, (design, ours.seconds_to_proof, exact.seconds_to_proof))
        table.append(
            [
                row["name"],
                "yes" if right else "NO",
                ours.end["status"],
                *times,
                round(ours.megabytes),
            ]
        )
    header = ["Network, alpha", "All four values", "Status", "Design (s)", "Proof (s)"]
    print_table([*header, "`exact` proof (s)", "Peak memory (MB)"], table)


def milp(folder: Path) -> None:
    """`auto` against the textbook MILP. HiGHS is stopped once CP-SAT has beaten it."""
    table, ratios = [], []
    for row in networks(folder, "reference.csv"):
        if not 998 <= row["size"] <= 4461:
            continue
        ours, cp_sat = race(recipe("auto", row), 70), race(peer("cp_sat", row), PEER_LIMIT)
        limit = min(cp_sat.seconds_to_proof, PEER_LIMIT)
        trials = [ours, race(peer("highs", row), limit), cp_sat]
        design = [trial.seconds_to(row["p_robust"]) for trial in trials]
        proof = [trial.seconds_to_proof for trial in trials]
        ratios.append([min(*times[1:], PEER_LIMIT) / times[0] for times in (design, proof)])
        limits = (60, limit, PEER_LIMIT)
        cells = [
            f"{shown(d, most)} / {shown(p, most)}"
            for d, p, most in zip(design, proof, limits, strict=True)
        ]
        table.append([row["name"], *cells, " / ".join(f"{ratio:.1f}" for ratio in ratios[-1])])
    means = (math.prod(column) ** (1 / len(column)) for column in zip(*ratios, strict=True))
    table.append(["Geometric mean", "", "", "", " / ".join(f"{mean:.1f}" for mean in means)])
    print_table(["Network, alpha", "`auto` (s)", "HiGHS (s)", "CP-SAT (s)", "Times faster"], table)


def memetic(folder: Path) -> None:
    """`memetic_iqpso` with given optima and no MILP, beside pymoo's GA, at 10 s."""
    table = []
    for row in networks(folder, "reference.csv"):
        if row["size"] > 1379:
            continue
        tables = {"reference": {"use": "given", "optima": row["optima"]}}
        tables["stop"] = {"seconds": 10, "target": row["p_robust"]}
        trials = [race(recipe("memetic_iqpso", row, seed=seed, **tables), 20) for seed in SEEDS]
        times = [trial.seconds_to(row["p_robust"]) for trial in trials]
        rival = race(peer("pymoo", row, optima=row["optima"], seconds=10, seed=1), 30)
        found = rival.end and rival.end["objective"]
        excess = f"{found / row['p_robust'] - 1:.1%} above" if found else "no feasible design"
        median, worst = shown(statistics.median(times), 10), shown(max(times), 10)
        table.append([row["name"], sum(seconds <= 10 for seconds in times), median, worst, excess])
    print_table(
        ["Network, alpha", "Seeds of 5", "Median (s)", "Slowest (s)", "pymoo's GA, seed 1"], table
    )


def set_covering(folder: Path) -> None:
    """The published optima of OR-Library, by search alone and by `auto`."""
    groups: dict[tuple[str, str], list[float]] = {}
    for row in read(folder / "data" / "scp" / "best_known.csv"):
        name, best = (
            row["file"].removeprefix("scp").removesuffix(".txt").upper(),
            float(row["best_known"]),
        )
        limit = 60 if name.startswith("NR") else 10
        tables = {
            "problem": {"use": "set-covering", "file": str(folder / "data" / "scp" / row["file"])}
        }
        tables |= {"formulation": {"use": "expected"}, "stop": {"seconds": limit, "target": best}}
        for base in ("memetic_iqpso", "auto"):
            seconds = race({"extends": base, **tables}, limit + 10).seconds_to(best)
            groups.setdefault((name if limit == 60 else name[0], base), []).append(seconds)
    cells: dict[str, list[str]] = {}
    for (name, _), times in groups.items():
        hits = sum(seconds < math.inf for seconds in times)
        cells.setdefault(name, []).extend([f"{hits} of {len(times)}", shown(max(times), 60)])
    header = [
        "Set",
        "`memetic_iqpso` at best known",
        "Slowest (s)",
        "`auto` at best known",
        "Slowest (s)",
    ]
    print_table(header, [[name, *row] for name, row in cells.items()])


PARTS = {part.__name__: part for part in (auto, milp, memetic, set_covering)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the folder that holds benchmark/ and data/")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    arguments = parser.parse_args()
    print_machine("numba", "highspy", "ortools", "pymoo")
    metahub.run("memetic_iqpso", overrides={"stop.iterations": 1})  # Fills Numba's cache.
    for name in arguments.only:
        print(f"{PARTS[name].__doc__}\n")
        PARTS[name](arguments.folder.resolve())


if __name__ == "__main__":
    main()
