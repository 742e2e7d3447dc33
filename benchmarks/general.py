"""iqpso beside its peers: on reals, on bits and permutations, with constraints, and in cost.

Each run is kept in the folder --out, and is made only once. See docs/how-to/peers.md.
"""

import argparse
import re
import tomllib
from pathlib import Path
from typing import Any

from _common import print_machine
from _overhead import print_cost, print_growth
from _quality import OURS, print_constraints, print_discrete, print_generated, print_reals
from _runs import PEERS

REPORTED = {
    "reals": print_reals,
    "discrete": print_discrete,
    "constraints": print_constraints,
    "cost": print_cost,
    "growth": print_growth,
}
TABLES = REPORTED | {"generated": print_generated}


def override(text: str) -> tuple[str, Any]:
    key, value = text.split("=", 1)
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key, value


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add, numbers = parser.add_argument, {"type": int, "nargs": "+", "metavar": "N"}
    add("--out", type=Path, required=True, help="folder for the runs")
    add("--tables", nargs="+", choices=TABLES, default=list(REPORTED))
    add("--run", nargs="*", choices=[OURS, *PEERS], help="whom to run; the rest are only read")
    add("--data", type=Path, help="discrete: the folder of classic instances")
    add("--only", type=re.compile, default="", help="a pattern that problems' names must contain")
    add("--set", type=override, action="append", default=[], help="KEY=VALUE, for iqpso's recipe")
    add("--label", help="keep iqpso's runs under this name, even if the source changes")
    add("--seeds", type=int, help="by default 1 for reals and growth, 3 for cost, and otherwise 5")
    add("--first-seed", type=int, default=1)
    add("--instances", **numbers, help="by default 1 and 2 for reals, and otherwise 1")
    add("--variables", **numbers, default=[5, 10, 20], help="reals and cost")
    add("--calls-a-variable", **numbers, default=[50, 200, 1000], help="the budgets of reals")
    add("--budgets", **numbers, help="the calls of a run in the other tables")
    add("--bits", type=int, default=100, help="discrete (a square number), generated and cost")
    add("--items", type=int, default=50, help="generated and cost: the size of a permutation")
    add("--g", **numbers, default=range(1, 14), help="constraints: which of pymoo's G1 to G24")
    add("--growth", type=int, nargs=2, default=[1_000, 10_000], help="two numbers of variables")
    return parser.parse_args()


def main() -> None:
    options = arguments()
    print_machine("metahub", "ioh", "pymoo", "cma")
    for table in options.tables:
        if table in ("cost", "growth") and options.run is not None and OURS not in options.run:
            continue
        print(f"## {table}\n")
        TABLES[table](options)


if __name__ == "__main__":
    main()
