"""`auto` against a textbook MILP on small cases with 10 to 60 scenarios, each in a new process."""

import argparse
import fnmatch
import itertools
import json
import math
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

from _small_cases import FORMULATIONS, MODELS, Case, textbook


def solve(solver: str, case: Case) -> dict[str, Any]:
    if solver == "milp":
        try:
            return {"objective": textbook(case), "proven": True}
        except TimeoutError:
            return {"objective": None, "proven": False}
    import metahub

    result = metahub.run(case.recipe() | {"stop": {"seconds": 15}}, seed=1)
    proven = result.status in ("optimal", "infeasible")
    return {"objective": result.objective, "proven": proven, "numba": "numba" in sys.modules}


def timed(solver: str, case: Case) -> dict[str, Any]:
    command = [sys.executable, __file__, "--one", solver, case.model, case.formulation]
    began = time.perf_counter()
    done = subprocess.run([*command, str(case.seed)], stdout=subprocess.PIPE, check=True)
    return {**json.loads(done.stdout), "seconds": time.perf_counter() - began}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("patterns", nargs="*", default=["*"], help="such as 'median/cvar'")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--store", type=Path, help="a folder that keeps the MILP's runs")
    parser.add_argument("--one", nargs=4, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.one:
        solver, model, formulation, seed = options.one
        print(json.dumps(solve(solver, Case(model, formulation, int(seed)))))
        return
    print("| Case | Nodes | Scenarios | MILP (s) | auto (s) | Behind (s) | Numba |")
    print("| --- " * 7 + "|")
    for model, formulation in itertools.product(MODELS, FORMULATIONS):
        if not any(fnmatch.fnmatch(f"{model}/{formulation}", one) for one in options.patterns):
            continue
        case = Case(model, formulation, options.seed)
        kept = options.store and options.store / f"{model}-{formulation}-{options.seed}.json"
        peer = json.loads(kept.read_text()) if kept and kept.exists() else timed("milp", case)
        if kept:
            kept.write_text(json.dumps(peer))
        ours = timed("auto", case)
        values = [one["objective"] or 0 for one in (peer, ours)]
        if peer["proven"] and ours["proven"] and not math.isclose(*values, rel_tol=1e-6):
            sys.exit(f"The two differ on {model}/{formulation}: {values}")
        times = [f"{one['seconds']:.2f}{'' if one['proven'] else '+'}" for one in (peer, ours)]
        behind = f"{ours['seconds'] - peer['seconds']:.2f}"
        row = f"{model}/{formulation}", case.size, case.count, *times, behind, ours["numba"]
        print(f"| {' | '.join(map(str, row))} |", flush=True)


if __name__ == "__main__":
    main()
