"""Does each step of iqpso earn its place? Each is removed on a class of problems named before."""

import argparse
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import _designs
import _generated
import _runs
from _cases import Case
from _common import print_machine, print_table
from _exact_tests import LEVEL, sign_flip
from _suites import bbob, pbo

IMMUNE_STAGES = ("mutation", "memory", "selection", "newcomers", "vaccination")


class Row(NamedTuple):
    """A claim: without this step, iqpso does worse on these problems within this many calls."""

    step: str
    removal: dict[str, Any]
    problems: Callable[[], list[Case]]
    budget: int


def without(*stages: str) -> dict[str, Any]:
    return {stage: {"use": "none"} for stage in stages}


# The classes of problems. None of their instances may be used for tuning.


def reals() -> list[Case]:
    return bbob(8, instance=11)


def valleys() -> list[Case]:
    """Smooth functions with one optimum."""
    return bbob(6, instance=12, functions=(1, 2, 6, 8, 9, 10, 11, 12, 13, 14))


def smooth_reals() -> list[Case]:
    return [case for at in (13, 14) for case in bbob(6, at, functions=(1, 2, 5, 10, 11, 14))]


def separable_with_many_optima() -> list[Case]:
    return [case for at in range(11, 16) for case in bbob(6, at, functions=(3, 4))]


def bits() -> list[Case]:
    return [make(90 + 20 * at, 1100 + at) for make in _generated.ON_BITS for at in range(4)]


def permutations() -> list[Case]:
    return [make(22 + 4 * at, 1200 + at) for make in _generated.ON_PERMUTATIONS for at in range(5)]


def knapsacks() -> list[Case]:
    return [_generated.knapsack(60 + 10 * at, 1300 + at) for at in range(10)]


def tours() -> list[Case]:
    return [_generated.tour(35 + 3 * at, 1400 + at) for at in range(10)]


def cuts() -> list[Case]:
    return [_generated.max_cut(200 + 10 * at, 1500 + at) for at in range(12)]


def rugged_bits() -> list[Case]:
    """Ruggedness, epistasis and traps."""
    return [case for size in (50, 60, 70) for case in pbo(size, 2, (10, 14, 17, 24))]


def curved_constraints() -> list[Case]:
    return [_designs.curved(4 + at, at % 4, 1300 + at) for at in range(12)]


ROWS = [
    Row("clones", without("mutation"), valleys, 1_500),
    Row("memory", without("memory"), smooth_reals, 300),
    Row("quantum-behaved move", without("position"), separable_with_many_optima, 3_000),
    Row("descents", {"memory": {"constraints": False}}, curved_constraints, 3_000),
    Row("all immune steps", without(*IMMUNE_STAGES), reals, 4_000),
    Row("all immune steps", without(*IMMUNE_STAGES), bits, 4_000),
    Row("all immune steps", without(*IMMUNE_STAGES), permutations, 4_000),
    Row("clones", without("mutation"), knapsacks, 1_000),
    Row("clones", without("mutation"), tours, 1_000),
    Row("memory", without("memory"), knapsacks, 1_000),
    Row("memory", without("memory"), tours, 1_000),
    Row("annealed selection", without("selection"), cuts, 20_000),
    Row("quantum-behaved move", without("position"), rugged_bits, 20_000),
]


def advantage(row: Row, case: Case, options: argparse.Namespace) -> int:
    """Wins less losses of the whole algorithm, over all pairs of a run with and one without.

    Of two runs that reach the aim, the sooner wins.
    """

    def scores(overrides: dict[str, Any]) -> list[tuple[float, int]]:
        who, seeds = _runs.iqpso(overrides, options.label), range(1, options.seeds + 1)
        runs = [_runs.outcome(options.out, who, case, seed, row.budget) for seed in seeds]
        return [
            (case.aim, one.call) if one.cost <= case.aim else (float(f"{one.cost:.12g}"), 0)
            for one in runs
        ]

    whole, reduced = scores({}), scores(row.removal)
    return sum(int(one < other) - int(one > other) for one in whole for other in reduced)


def tested(row: Row, options: argparse.Namespace) -> list[object]:
    advantages = [advantage(row, case, options) for case in row.problems()]
    ahead, behind = sum(one > 0 for one in advantages), sum(one < 0 for one in advantages)
    chance = sign_flip(advantages)
    verdict = "not shown" if chance >= LEVEL else "helps" if sum(advantages) > 0 else "harms"
    problems = f"{row.problems.__name__.replace('_', ' ')} ({len(advantages)})"
    return [row.step, problems, f"{row.budget:,}", f"{ahead}:{behind}", f"{chance:.2g}", verdict]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True, help="folder for the runs")
    parser.add_argument("--only", default="", help="a pattern for rows, written as 'step: class'")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--label", help="keep the runs under this name, even if the source changes")
    options = parser.parse_args()
    print_machine("metahub", "ioh")
    rows = [one for one in ROWS if re.search(options.only, f"{one.step}: {one.problems.__name__}")]
    header = ["Step", "Problems", "Calls", "With it, ahead:behind", "p", "Verdict"]
    print_table(header, [tested(row, options) for row in rows])


if __name__ == "__main__":
    main()
