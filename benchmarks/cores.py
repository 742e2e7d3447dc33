"""`auto` with different `jobs`, on random networks. Run it on a machine with nothing else to do."""

import argparse
from typing import Any

import numpy as np

import metahub
from _common import print_machine, print_table
from metahub_hubs.moves.interchange import Interchange


def cases() -> dict[str, tuple[dict[str, Any], str]]:
    rng = np.random.default_rng(11)

    def median(size: int, hubs: int, scenarios: int) -> dict[str, Any]:
        demand = rng.integers(10, 100, (size, 1)) * rng.uniform(0.5, 1.5, (size, scenarios))
        return {"use": "facility-location", "random_nodes": size, "hubs": hubs, "demand": demand}

    routed = {"use": "hub-median", "random_nodes": 400, "hubs": 20, "alpha": 0.5}
    return {
        "Median, 50,000 nodes and 500 hubs": (median(50_000, 500, 1), "expected"),
        "Median, 7,000 nodes and 10 scenarios": (median(7000, 70, 10), "worst-case"),
        "The same kind under regret": (median(7000, 70, 10), "minmax-regret"),
        "Median, 200 nodes and 60 scenarios, p-robust": (median(200, 10, 60), "p-robust"),
        "Single hub median, 400 nodes": (routed | {"allocation": "single"}, "expected"),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", nargs="+", type=int, default=[1, 2])
    parser.add_argument("--seconds", type=float, default=12)
    parser.add_argument("--only", default="", help="a part of a case's name")
    options = parser.parse_args()
    print_machine("metahub")
    for name in Interchange.traits.kernels:
        metahub.load_kernels(name)
    rows = []
    for name, (problem, formulation) in cases().items():
        for jobs in options.jobs if options.only in name else ():
            tables = {"problem": problem, "formulation": {"use": formulation}}
            tables |= {"solver": {"jobs": jobs}, "stop": {"seconds": options.seconds}}
            result = metahub.run({"extends": "auto", **tables}, seed=1)
            found = f"{result.objective:.7g}", f"{result.bound or -np.inf:.7g}"
            rows.append(
                [name, jobs, *found, result.work.get("descents", 0), f"{result.seconds:.1f}"]
            )
    print_table(["Case", "Jobs", "Objective", "Bound", "Descents", "Seconds"], rows)


if __name__ == "__main__":
    main()
