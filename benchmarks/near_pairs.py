"""The whole command on generated roads and on a long table of near pairs: time, memory and gap."""

import argparse
import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay, KDTree

from _common import print_machine, print_table

_ROADS = 'nodes = "junctions.csv"\ndemand = "people"\ndirection = "longer"\nroads = '
_TABLE = 'distances = "near.csv"\nmissing_pairs = "no-route"\n'
_PLACES = 'nodes = "customers.csv"\nsites = "sites.csv"\ndemand = "people"\n'
_MEDIAN, _COVERING = 'use = "facility-location"\n', 'use = "hub-max-covering"\n'
CASES = {
    "roads-median": f'{_MEDIAN}hubs = 500\n{_ROADS}"roads.csv"',
    "roads-covering": f'{_COVERING}hubs = 500\ntheta = 15\n{_ROADS}"roads.csv"',
    "one-way-median": f'{_MEDIAN}hubs = 500\n{_ROADS}"one_way.csv"',
    "table-costs": f'{_MEDIAN}cost_columns = ["cost"]\n{_TABLE}{_PLACES}',
    "table-covering": f"{_COVERING}hubs = 200\ntheta = 25\n{_TABLE}",
}


def write(path: Path, head: str, *columns: object) -> None:
    with path.open("w") as file:
        print(head, file=file)
        file.writelines(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def generate(folder: Path, seed: int) -> None:
    """Places on a square of 1,000 km, half of them around 60 cities."""
    rng = np.random.default_rng(seed)
    cities = rng.uniform(0, 1000, (60, 2))

    def places(name: str, count: int, column: str, scale: int) -> np.ndarray:
        urban = rng.normal(cities[rng.integers(60, size=count // 2)], 15)
        points = np.vstack((urban, rng.uniform(0, 1000, (count - len(urban), 2))))
        amounts = np.ceil(scale * rng.lognormal(size=count)).astype(int)
        names = (f"{name[0]}{k}" for k in range(count))
        write(folder / f"{name}.csv", f"name,x,y,{column}", names, *points.T.round(3), amounts)
        return points

    points = places("junctions", 50_000, "people", 100)
    sides = Delaunay(points).simplices[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    ends = np.unique(np.sort(sides), axis=0)
    ends = rng.permuted(ends[rng.random(len(ends)) < 0.6], axis=1)
    # A junction that is left with no road gets one of its own.
    alone = ~np.isin(sides[:, 0], ends)
    ends = np.vstack((ends, sides[alone][np.unique(sides[alone, 0], return_index=True)[1]]))
    lengths = np.hypot(*(points[ends[:, 0]] - points[ends[:, 1]]).T)
    lengths = (lengths * rng.uniform(1, 1.4, len(ends))).round(3)
    columns = *([f"j{k}" for k in end] for end in ends.T), lengths
    write(folder / "roads.csv", "from,to,km", *columns)
    one_way = rng.random(len(ends)) < 0.1
    # A road with no way back would make a hub of each junction that it traps.
    arcs = np.vstack((ends, ends[~one_way, ::-1]))
    parts = connected_components(csr_array((np.ones(len(arcs)), arcs.T)), connection="strong")[1]
    one_way = np.where(one_way & (parts[ends[:, 0]] == parts[ends[:, 1]]), "yes", "no")
    write(folder / "one_way.csv", "from,to,km,oneway", *columns, one_way)
    customers = places("customers", 100_000, "people", 100)
    lengths, sites = KDTree(places("sites", 2000, "cost", 1_000_000)).query(customers, 30)
    names = (f"c{k // 30}" for k in range(sites.size)), (f"s{k}" for k in sites.ravel().tolist())
    write(folder / "near.csv", "customer,site,km", *names, lengths.ravel().round(3).tolist())


def measured(*arguments: object) -> tuple[float, float]:
    """The seconds of a command, and the most megabytes that all its processes held at once."""
    command, began, most = [sys.executable, "-m", "metahub", *map(str, arguments)], time.time(), 0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        try:
            family = [process, *process.children(recursive=True)]
            most = max(most, sum(one.memory_info().rss for one in family))
        except psutil.NoSuchProcess:
            continue
        time.sleep(0.05)
    return time.time() - began, most / 2**20


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the generated files and the results go")
    parser.add_argument("--only", nargs="*", choices=CASES, default=[*CASES])
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seed", type=int, default=1, help="of the networks")
    options = parser.parse_args()
    folder, table = options.folder / f"seed{options.seed}", []
    if not folder.exists():
        folder.mkdir(parents=True)
        generate(folder, options.seed)
    print_machine("numpy", "scipy", "numba")
    for name in options.only:
        recipe = folder / f"{name}.toml"
        tables = f'[formulation]\nuse = "expected"\n[stop]\nseconds = {options.seconds}'
        recipe.write_text(f'extends = "auto"\n{tables}\n[problem]\n{CASES[name]}\n')
        seconds, memory = measured("run", recipe, "--seed", 1, "--out", folder / name)
        result = json.loads((folder / name / "result.json").read_text())
        gap = "none" if result["gap"] is None else f"{result['gap']:.3%}"
        table.append([name, result["status"], gap, f"{seconds:.1f}", f"{memory:,.0f}"])
    print_table(["Case", "Status", "Gap", "Whole command (s)", "Memory (MB)"], table)


if __name__ == "__main__":
    main()
