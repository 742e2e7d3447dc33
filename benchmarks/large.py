"""Large medians and maximal coverings: how good the answer is, and how narrow its gap."""

import argparse
import csv
import gzip
import math
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

import metahub
from _common import print_machine, print_table
from _contender import race

EXPECTED = {"extends": "auto", "formulation": {"use": "expected"}}


def tsplib_points(file: Path) -> np.ndarray:
    text = (gzip.decompress if file.suffix == ".gz" else bytes)(file.read_bytes()).decode()
    rows = text.split("NODE_COORD_SECTION")[1].replace("EOF", "").strip().splitlines()
    return np.loadtxt(rows)[:, 1:]


def median(distances: np.ndarray, hubs: int, **stop: float) -> metahub.Result:
    problem = {"use": "facility-location", "distances": distances, "hubs": hubs}
    return metahub.run({**EXPECTED, "problem": problem, "stop": stop}, seed=1)


def against_faster_pam(points: np.ndarray, hubs: int, known: float | None) -> list[str]:
    """Both start from the matrix in memory. The second run stops at FasterPAM's value."""
    import kmedoids

    distances = np.floor(cdist(points, points))
    began = time.perf_counter()
    peer = kmedoids.fasterpam(distances, hubs, random_state=1).loss
    peer_seconds = time.perf_counter() - began
    result, sprint = median(distances, hubs, seconds=20), median(distances, hubs, target=peer)
    known = known or result.objective
    return [
        f"{result.objective / known - 1:.3%}",
        "proven" if result.status == "optimal" else f"{result.gap:.3%}",
        f"{result.seconds:.1f}",
        f"{peer / known - 1:.2%}",
        f"{peer_seconds:.2f}",
        f"{sprint.seconds if sprint.objective <= peer else math.inf:.2f}",
    ]


def medians(options: argparse.Namespace) -> None:
    """Every fourth row of the published p-medians."""
    folder, rows = options.folder / "data" / "pmed_tsplib", []
    warm = np.random.default_rng(0).uniform(0, 1e4, (1200, 2))
    median(cdist(warm, warm), 20, iterations=2)
    with (folder / "values.csv").open() as file:
        listed = list(csv.DictReader(file))[::4]
    for row in [listed[at] for at in options.only] if options.only else listed:
        hubs = int(row["parameters"].split()[0].removeprefix("p="))
        cells = against_faster_pam(tsplib_points(folder / row["file"]), hubs, float(row["value"]))
        rows.append([f"{row['file'].split('.')[0]}, {hubs}", *cells])
    header = ["File, hubs", "Above the value", "Gap", "Seconds", "FasterPAM above the value"]
    print_table([*header, "Its seconds", "Our seconds to its value"], rows)


def europe(options: argparse.Namespace) -> None:
    """Towns drawn at random from the file, with their people as the demand."""
    header, *towns = (options.folder / "benchmark/hard/europe100000.csv").read_text().splitlines()
    order, rows = np.random.default_rng(0).permutation(len(towns)), []
    with tempfile.TemporaryDirectory() as folder:

        def table(count: int, columns: list[int], scale: float = 1) -> str:
            cells = [towns[at].split(",") for at in order[:count]]
            cells = [header.split(","), *([*one[:4], str(scale * int(one[4]))] for one in cells)]
            file = Path(folder) / f"{count}-{columns[-1]}.csv"
            file.write_text("\n".join(",".join(one[k] for k in columns) for one in cells))
            return str(file)

        def towns_of(count: int) -> dict[str, str]:
            nodes = table(count, [0, 1, 2, 3])
            return {"use": "facility-location", "nodes": nodes, "demand": "population"}

        covering = {"use": "hub-max-covering", "hubs": 500, "theta": 30}
        cases = {
            "Median, 5,000 towns, 50 hubs": towns_of(5000) | {"hubs": 50},
            "Median, 50,000 towns, 500 hubs": towns_of(50_000) | {"hubs": 500},
            "Fixed costs, 100,000 towns, 2,000 sites": towns_of(100_000)
            | {"sites": table(2000, [0, 1, 2, 4], scale=1e5)},
            "Most people within 30 km, 50,000 towns, 500 hubs": towns_of(50_000) | covering,
        }
        for at in options.only or range(len(cases)):
            name, problem = list(cases.items())[at]
            trial = race({**EXPECTED, "problem": problem, "stop": {"seconds": 60}}, 120)
            end = trial.end
            gap = "proven" if end["status"] == "optimal" else f"{end['gap']:.3%}"
            sizes = f"{end['at']:.1f}", f"{trial.megabytes:,.0f}"
            rows.append([name, len(end["selected"]), gap, *sizes])
    print_table(["Case", "Hubs", "Gap", "Seconds", "Peak memory (MB)"], rows)


if __name__ == "__main__":
    parts = {"medians": medians, "europe": europe}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="The folder with data/ and benchmark/.")
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--only", nargs="+", type=int, help="Rows of a table, counted from 0.")
    arguments = parser.parse_args()
    print_machine("metahub", "numba", "kmedoids")
    for part in arguments.parts:
        parts[part](arguments)
