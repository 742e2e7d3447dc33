"""iqpso and genetic beside other libraries, on bits, reals, permutations and integers.

Each suite and contender has a study folder of its own under --out. See docs/how-to/peers.md.
"""

import argparse
import contextlib
import json
import math
import sys
from pathlib import Path

import psutil

import metahub
from _common import print_machine
from _overhead import print_overhead
from _ranks import Results, print_suite
from _suites import OURS, PEERS, PEERS_OF, instances

CONTENDERS = OURS | PEERS
# A seed of these takes so long that each is finished, and saved, before the next starts.
SEED_BY_SEED = {"nevergrad"}


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    suites = [*PEERS_OF, "cost"]
    parser.add_argument("--out", type=Path, required=True, help="folder for the studies")
    parser.add_argument("--suites", nargs="+", choices=suites, default=suites)
    parser.add_argument(
        "--run",
        nargs="*",
        choices=CONTENDERS,
        default=list(CONTENDERS),
        help="whom to run; with no name, only print the stored results",
    )
    parser.add_argument(
        "--keep-peers",
        action="store_true",
        help="keep the peers' finished seeds, even if the source has changed since",
    )
    parser.add_argument("--seeds", type=int, default=11)
    parser.add_argument("--evaluations", type=int, default=20_000)
    parser.add_argument("--jobs", type=int)
    parser.add_argument(
        "--cpu-minutes", type=float, default=math.inf, help="start no study after this CPU time"
    )
    return parser.parse_args()


def results_file(options: argparse.Namespace, suite: str, name: str) -> Path:
    return options.out / f"{suite}-{name}-{options.evaluations}.json"


def stored(options: argparse.Namespace, suite: str, name: str) -> Results:
    file = results_file(options, suite, name)
    return json.loads(file.read_text()) if file.exists() else {}


def cpu_minutes() -> float:
    seconds, own = 0.0, psutil.Process()
    for process in (own, *own.children(recursive=True)):
        with contextlib.suppress(psutil.NoSuchProcess):
            seconds += sum(process.cpu_times()[:4])
    return seconds / 60


def run(options: argparse.Namespace, suite: str, name: str) -> None:
    results = stored(options, suite, name) if options.keep_peers and name in PEERS else {}
    missing = [seed for seed in range(1, options.seeds + 1) if str(seed) not in results]
    rounds = [[seed] for seed in missing] if name in SEED_BY_SEED else [missing]
    # An instance's stop rules replace the study's, so each has the budget beside its target.
    layers = {
        label: layer | {"stop": layer.get("stop", {}) | {"evaluations": options.evaluations}}
        for label, layer in instances(suite).items()
    }
    spec = {**CONTENDERS[name], "instances": layers}
    for seeds in filter(None, rounds):
        if cpu_minutes() > options.cpu_minutes:
            print(f"{suite}, {name}: no CPU time is left for seed {seeds[0]} on.", file=sys.stderr)
            return
        folder = options.out / suite / name
        study = metahub.study(spec, out=folder, jobs=options.jobs, seeds=seeds)
        if errors := [one["error"] for one in study.runs if one["error"]]:
            sys.exit(f"{suite}, {name}: {len(errors)} runs failed: {errors[0]}")
        for one in study.runs:
            found = one["objective"] if one["status"] in ("feasible", "optimal") else None
            results.setdefault(str(one["seed"]), {})[one["instance"]] = found
        file = results_file(options, suite, name)
        file.with_suffix(".part").write_text(json.dumps(results))
        file.with_suffix(".part").replace(file)
        spent = f"{cpu_minutes():.1f} CPU minutes so far"
        print(f"{suite}, {name}: {len(results)} seed(s), {spent}", file=sys.stderr, flush=True)


def main() -> None:
    options = arguments()
    fields = {suite: (*OURS, *PEERS_OF[suite]) for suite in options.suites if suite in PEERS_OF}
    for name in options.run:
        for suite in (suite for suite, field in fields.items() if name in field):
            run(options, suite, name)
    print_machine("metahub", "ioh", "pymoo", "nevergrad", "cma")
    for suite, field in fields.items():
        print_suite(suite, {name: stored(options, suite, name) for name in field})
    if "cost" in options.suites and OURS.keys() & options.run:
        print_overhead(options.evaluations)


if __name__ == "__main__":
    main()
