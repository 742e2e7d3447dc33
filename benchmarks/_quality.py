"""The tables of how good the designs are: on reals, bits and permutations, and with constraints."""

import math
from argparse import Namespace
from collections.abc import Sequence

import numpy as np
from scipy.stats import rankdata

import _generated
import _runs
import _suites
from _cases import Case
from _common import print_table
from _exact_tests import rank_sum

OURS = "iqpso"
# `cma` takes long to fit its quadratic model, which is meant for short runs.
_MOST_CALLS_A_VARIABLE_WITH_MODEL = 50

# For each case, the best cost of each seed that has run.
Costs = dict[str, list[float]]


def print_reals(options: Namespace) -> None:
    names, rows, cells = _field(options, "cma", "cma-quadratic"), [], []
    for variables in options.variables:
        cases = [one for at in options.instances or (1, 2) for one in _suites.bbob(variables, at)]
        for calls in sorted(options.calls_a_variable, reverse=True):
            modelled = calls <= _MOST_CALLS_A_VARIABLE_WITH_MODEL
            costs = {
                name: _costs(options, name, cases, calls * variables, seeds=1)
                for name in names
                if modelled or name != "cma-quadratic"
            }
            cells.append(costs)
            rows.append([variables, calls, *_shares([costs], names)])
    rows = [*sorted(rows), ["all", "all", *_shares(cells, names)]]
    print("Share of BBOB's 51 targets, with the number of runs. Ratios are over shared problems.\n")
    ratios = [f"{OURS} / {name}" for name in names[1:]]
    print_table(["Variables", "Calls a variable", *names, *ratios], rows)


def _shares(cells: list[dict[str, Costs]], names: list[str]) -> list[str]:
    """Each contender's share of the targets, and then ours as a multiple of each peer's."""

    def reached(name: str, beside: str) -> list[float]:
        return [
            np.mean(cost <= _suites.BBOB_TARGETS)
            for cell in cells
            for case, costs in cell.get(name, {}).items()
            if case in cell.get(beside, {})
            for cost in costs
        ]

    alone = [reached(name, name) for name in names]
    pairs = [(reached(OURS, name), reached(name, OURS)) for name in names[1:]]
    return [
        *(f"{np.mean(one):.3f} ({len(one)})" if one else "" for one in alone),
        *(f"{np.mean(ours) / np.mean(peer):.2f}" if any(peer) else "" for ours, peer in pairs),
    ]


def print_discrete(options: Namespace) -> None:
    instances = options.instances or [1]
    suites = {"PBO": [one for at in instances for one in _suites.pbo(options.bits, at)]}
    if options.data:
        suites["classics"] = _suites.classics(options.data)
    _print_ranks(options, suites)


def print_generated(options: Namespace) -> None:
    instances = options.instances or [1]
    bits = [make(options.bits, at) for make in _generated.ON_BITS for at in instances]
    orders = [make(options.items, at) for make in _generated.ON_PERMUTATIONS for at in instances]
    _print_ranks(options, {"bits": bits, "permutations": orders})


def _print_ranks(options: Namespace, suites: dict[str, list[Case]]) -> None:
    names, rows = _field(options, "annealing", "one-plus-one", "pymoo-ga"), []
    cases = [case for suite in suites.values() for case in suite]
    for budget in sorted(options.budgets or (2_000, 20_000), reverse=True):
        costs = {name: _costs(options, name, cases, budget, seeds=5) for name in names}
        costs = {name: found for name, found in costs.items() if found}
        verdicts = {
            case: rank_sum(ours, theirs)
            for case, ours in costs.get(OURS, {}).items()
            if min(len(ours), len(theirs := costs.get("annealing", {}).get(case, []))) > 1
        }
        _print_medians(budget, cases, costs, verdicts)
        for label, suite in (suites | {"all": cases}).items():
            shared = [one.name for one in suite if all(one.name in by for by in costs.values())]
            if costs and shared:
                medians = [[np.median(by[case]) for by in costs.values()] for case in shared]
                ranks = dict(zip(costs, rankdata(medians, axis=1).mean(axis=0), strict=True))
                tested = [verdicts[one.name] for one in suite if one.name in verdicts]
                counts = [f"{tested.count(side)} of {len(tested)}" for side in (-1, 1)]
                shown = [f"{ranks[name]:.2f}" if name in ranks else "" for name in names]
                rows.append([budget, f"{label} ({len(shared)})", *shown, *counts])
    print(f"Mean ranks of the medians, and where {OURS} differs significantly from annealing.\n")
    print_table(["Calls", "Problems", *names, "Behind", "Ahead"], rows)


def _print_medians(
    budget: int, cases: list[Case], costs: dict[str, Costs], verdicts: dict[str, int]
) -> None:
    rows = [
        [
            case.name,
            f"{case.aim:.8g}" if math.isfinite(case.aim) else "",
            *(_median(by.get(case.name, [])) for by in costs.values()),
            {-1: "behind", 0: "", 1: "ahead"}[verdicts.get(case.name, 0)],
        ]
        for case in cases
        if any(case.name in by for by in costs.values())
    ]
    print_table([f"Median cost (seeds) at {budget:,} calls", "Aim", *costs, "Verdict"], rows)


def print_constraints(options: Namespace) -> None:
    problems = [_suites.constrained(number) for number in options.g]
    cases = [case for case, _ in problems]
    for budget in sorted(options.budgets or [20_000], reverse=True):
        costs = {name: _costs(options, name, cases, budget, seeds=5) for name in _field(options)}
        rows, solved = [], dict.fromkeys(costs, 0)
        for case, optimum in problems:
            rows.append([case.name, f"{optimum:.8g}"])
            for name, by in costs.items():
                found = np.array(by.get(case.name, []))
                solved[name] += bool(len(found) and np.median(found) <= case.aim)
                rows[-1] += [_median(found), (found <= case.aim).sum()]
        rows.append(["Medians within 0.1%", "", *(x for n in solved.values() for x in (n, ""))])
        header = [text for name in costs for text in (f"{name}: median (seeds)", "Within 0.1%")]
        print_table([f"At {budget:,} calls", "Optimum", *header], rows)


def _median(costs: Sequence[float]) -> str:
    return f"{np.median(costs):.8g} ({len(costs)})" if len(costs) else ""


def _field(options: Namespace, *peers: str) -> list[str]:
    return list(dict.fromkeys([OURS, *peers, *(options.run or ())]))


def _costs(options: Namespace, name: str, cases: list[Case], budget: int, seeds: int) -> Costs:
    who = _runs.iqpso(dict(options.set), options.label) if name == OURS else _runs.PEERS[name]
    fetch = _runs.outcome if options.run is None or name in options.run else _runs.stored
    costs: Costs = {}
    for seed in range(options.first_seed, options.first_seed + (options.seeds or seeds)):
        for case in cases:
            if options.only.search(case.name) and (
                found := fetch(options.out, who, case, seed, budget)
            ):
                # Neither rounding errors nor the last step past the aim may break a tie.
                cost = max(float(f"{found.cost:.12g}"), case.aim)
                costs.setdefault(case.name, []).append(cost)
    return costs
