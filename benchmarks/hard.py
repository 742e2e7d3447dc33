"""The hard coverings: thousands of hubs, hundreds of scenarios, and the limits of size."""

import argparse
import statistics
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import metahub
from _common import print_machine, print_table
from _contender import Trial, race
from networks import Row, read

SECONDS = 60
_THREE = {"probabilities": [0.7, 0.25, 0.05], "distance_factors": [1.0, 1.05, 1.1]}
# On these, the aim is not the best known value itself.
_AIMS = {"europe100000": 0.99 * 2049863, "scpcyc09": 792, "scpcyc10": 1853}


def hard_networks(folder: Path) -> dict[str, tuple[Row, float]]:
    """The problem table and the best known value of each row that has no regret."""
    found, hard = {}, folder / "benchmark" / "hard"
    for row in read(hard / "best_known.csv"):
        if row["formulation"] == "expected":
            file = (hard / row["file"]).resolve()
            problem = {"use": "hub-covering", "nodes": str(file)}
            problem |= {"alpha": float(row["alpha"]), "theta": float(row["theta"])}
            problem |= {} if file.parent == hard else _THREE
            found[file.stem] = problem, float(row["best_known"])
    return found


def recipe(problem: Row, **tables: Any) -> Row:
    return {"extends": "auto", "problem": problem, "formulation": {"use": "expected"}, **tables}


def to_the_aim(problem: Row, aim: float, seeds: int) -> list[str]:
    stop = {"seconds": SECONDS, "target": aim}
    ends = [race(recipe(problem, stop=stop, seed=1 + seed), 90).end for seed in range(seeds)]
    times = [end["at"] for end in ends if end["objective"] <= aim * (1 + 1e-9)]
    spread = f"{statistics.median(times):.1f}; {max(times):.1f}" if times else ""
    return [f"{aim:,.1f}".removesuffix(".0"), f"{len(times)} of {seeds}", spread]


def figures(trial: Trial) -> list[str]:
    end = trial.end
    gap = "none" if end["gap"] is None else f"{end['gap']:.1%}"
    return [f"{end['objective']:,.7g}", gap, f"{end['at']:.1f}", f"{trial.megabytes:,.0f}"]


def networks(options: argparse.Namespace) -> None:
    """Each run stops at the aim, or at 60 s."""
    rows = [
        [name, *to_the_aim(problem, _AIMS.get(name, best), options.seeds)]
        for name, (problem, best) in hard_networks(options.folder).items()
    ]
    print_table(["Network", "Aim", "Seeds that reach it", "Median; slowest (s)"], rows)


def largest(options: argparse.Namespace) -> None:
    """One run on Europe, and one on each generated case at the limits of size."""
    rng, cases = np.random.default_rng(1), {}
    cases["europe100000"] = hard_networks(options.folder)["europe100000"][0], SECONDS
    with tempfile.TemporaryDirectory() as folder:
        nodes, sets = Path(folder) / "nodes.csv", Path(folder) / "sets.txt"
        table = np.hstack(
            (rng.uniform(0, 1000, (250_000, 2)), rng.integers(300, 700, (250_000, 1)))
        )
        np.savetxt(nodes, table, "%.3f", ",", header="x,y,cost", comments="")
        problem = {"use": "hub-covering", "nodes": str(nodes), "alpha": 0, "theta": 7}
        cases["250,000 random nodes"] = problem, SECONDS
        rows = (
            rng.integers(5000, size=(10**6, 1)) + rng.integers(1, 40, (10**6, 8)).cumsum(1)
        ) % 5000
        table = np.hstack((rng.integers(1, 3, (10**6, 1)), np.full((10**6, 1), 8), rows + 1))
        np.savetxt(sets, table, "%d", header="5000 1000000", comments="")
        problem = {"use": "set-covering", "file": str(sets), "layout": "by-column"}
        cases["A million columns of 8 rows"] = problem, SECONDS / 2
        table = [
            [name, f"{limit:g}", *figures(race(recipe(problem, stop={"seconds": limit}), 120))]
            for name, (problem, limit) in cases.items()
        ]
    print_table(["Case", "Limit (s)", "Objective", "Gap", "Time (s)", "Peak memory (MB)"], table)


def scenarios(options: argparse.Namespace) -> None:
    """Relative minmax regret on us998: its 200 scenarios, and 1,000 whose costs are drawn anew."""
    given, rows = options.folder / "benchmark" / "hard" / "us998_200.csv", []
    places = read(given)
    costs = np.array([[float(place[f"cost_{s + 1}"]) for s in range(200)] for place in places])
    drawn = np.random.default_rng(1).permuted(np.tile(costs, 5), axis=1)
    with tempfile.TemporaryDirectory() as folder:
        table = np.hstack(([[float(place["lat"]), float(place["lon"])] for place in places], drawn))
        header = ",".join(["lat", "lon", *(f"cost_{s + 1}" for s in range(1000))])
        np.savetxt(
            more := Path(folder) / "more.csv", table, "%.10g", ",", header=header, comments=""
        )
        for file, count, limit in (given, 200, SECONDS), (more, 1000, 10), (more, 1000, SECONDS):
            problem = {"use": "hub-covering", "nodes": str(file), "alpha": 0.2, "theta": 785}
            problem["distance_factors"] = np.linspace(1, 1.1, count).tolist()
            regret = {"use": "minmax-regret", "relative": True}
            trial = race(recipe(problem, formulation=regret, stop={"seconds": limit}), 90)
            end, each = trial.end, trial.end["scenarios"]
            most = max(np.inf if (top := one["regret_at_most"]) is None else top for one in each)
            proven = sum(one["optimum_proven"] for one in each)
            times = f"{end['first']:.1f}", f"{end['seconds']:.1f}"
            spread = f"{end['objective']:.2%} to {most:.2%}"
            rows.append(
                [count, limit, end["status"], spread, proven, *times, round(trial.megabytes)]
            )
    header = ["Scenarios", "Limit (s)", "Status", "Largest regret", "Optima proven"]
    print_table([*header, "First design (s)", "End (s)", "Peak memory (MB)"], rows)


def set_covering(options: argparse.Namespace) -> None:
    """Each run of `auto` stops at the aim, or at 60 s. pycft has one run of up to 60 s."""
    folder, rows = options.folder / "data" / "scp_hard", []
    for row in read(folder / "best_known.csv"):
        name = row["file"].partition(".")[0]
        layout = "by-column" if name.startswith("rail") else "by-row"
        problem = {"use": "set-covering", "file": str(folder / row["file"]), "layout": layout}
        ours = to_the_aim(problem, _AIMS.get(name, float(row["best_known"])), options.seeds)
        peer = race({"pycft": recipe(problem), "seconds": SECONDS}, SECONDS + 15).end
        found = f"{peer['objective']:g} in {peer['at']:.0f} s" if peer else "no answer in 75 s"
        rows.append([name, row["best_known"], *ours, found])
    header = ["File", "Best known", "Aim", "Seeds that reach it", "Median; slowest (s)", "pycft"]
    print_table(header, rows)


def study(options: argparse.Namespace) -> None:
    """The swarm against one particle with no immune steps, on one core for the same time."""
    off = {stage: {"use": "none"} for stage in ("newcomers", "selection", "vaccination")}
    spec = {
        "extends": "iqpso_covering",
        "stop": {"seconds": options.study_seconds},
        "instances": {
            name: {"problem": one} for name, (one, _) in hard_networks(options.folder).items()
        },
        "variants": {"swarm": {}, "one particle": {"solver": {"population": 1}, **off}},
    }
    found = metahub.study(spec, out=options.out, seeds=options.study_seeds)
    values: dict[str, dict[str, list[float]]] = {}
    for run in sorted(found.runs, key=lambda run: run["seed"]):
        values.setdefault(run["instance"], {}).setdefault(run["variant"], []).append(
            run["objective"]
        )
    pairs = {name: np.array([one["swarm"], one["one particle"]]) for name, one in values.items()}
    # Each pair of runs counts by its difference as a share of the instance's best value.
    pairs["All"] = np.hstack([pair / pair.min() for pair in pairs.values()])
    print_table(
        ["Network", "Swarm (mean)", "One particle (mean)", "Ahead:behind", "p"],
        [[name, *_compared(*pair)] for name, pair in pairs.items()],
    )


def _compared(swarm: np.ndarray, alone: np.ndarray) -> list[str]:
    from scipy.stats import permutation_test

    gains = alone - swarm
    p = permutation_test((gains,), np.mean, permutation_type="samples", rng=1).pvalue
    counts = f"{(gains > 0).sum()}:{(gains < 0).sum()}"
    return [f"{swarm.mean():,.7g}", f"{alone.mean():,.7g}", counts, f"{p:.2g}"]


PARTS = {part.__name__: part for part in (networks, largest, scenarios, set_covering, study)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the folder that holds benchmark/ and data/")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--out", type=Path, help="a folder in which to keep the study")
    parser.add_argument("--study-seeds", type=int, default=7)
    parser.add_argument("--study-seconds", type=float, default=15)
    options = parser.parse_args()
    options.folder = options.folder.resolve()
    print_machine("numba", "highspy")
    metahub.run("memetic_iqpso", overrides={"stop.iterations": 1})  # Fills Numba's cache.
    for name in options.only:
        print(f"{PARTS[name].__doc__}\n")
        PARTS[name](options)


if __name__ == "__main__":
    main()
