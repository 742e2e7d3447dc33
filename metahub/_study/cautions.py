"""What a reader must know before trusting a study's tables."""

import math
from collections.abc import Sequence

import numpy as np

from metahub._study.plan import Plan
from metahub._study.samples import Samples
from metahub._study.statistics import LEVEL


def cautions(plan: Plan, groups: Sequence[Samples], most_tests: int) -> list[str]:
    warnings = []
    workers: dict[str, None] = {}
    own: dict[str, None] = {}
    kinds: set[str] = set()
    for samples in groups:
        label, cells = samples.group.label, samples.cells
        twins: dict[int, list[str]] = {}
        for one in cells:
            name = f"'{one.cell.treatment}'"
            if one.errors:
                warnings.append(
                    f"On {label}, {len(one.errors)} run(s) of {name} failed, and rank last: "
                    f"{one.errors[0]}"
                )
            elif np.isfinite(one.diversity).any():
                twins.setdefault(one.trajectory, []).append(name)
            if one.work and len(cells) > 1 and samples.unit == "evaluations":
                workers[name] = None
                kinds |= one.work.keys()
            if one.cell.own_reference:
                own[name] = None
        warnings += [
            f"On {label}, {' and '.join(names)} have identical trajectories: a switch did nothing."
            for names in twins.values()
            if len(names) > 1
        ]
        if any(one.cell.recipe["stop"] != cells[0].cell.recipe["stop"] for one in cells):
            warnings.append(f"On {label}, the variants have different stop rules.")
        elif len(cells) > 1 and "stagnation" in cells[0].cell.recipe["stop"]:
            warnings.append(
                f"On {label}, stop.stagnation ends runs early, so their budgets differ."
            )
        if samples.group.optima_proven is False:
            warnings.append(f"On {label}, the shared scenario optima are unproven.")
    if workers:
        warnings.append(
            f"Uncounted work ({', '.join(sorted(kinds))}) is done by {', '.join(workers)}, "
            "so equal evaluations are not equal effort. For a time budget, use --seconds."
        )
    if own:
        warnings.append(
            f"Scenario optima of their own are used by {', '.join(own)}. Their designs are judged "
            "against the shared ones."
        )
    # Even a win on every one of n seeds has p = 2 / 2**n, which Holm multiplies by the tests.
    if most_tests and len(plan.seeds) < (
        fewest := math.floor(math.log2(2 * most_tests / LEVEL)) + 1
    ):
        warnings.append(
            f"With {len(plan.seeds)} seed(s) no difference can be shown: these comparisons need at "
            f"least {fewest}. Use 30 or more."
        )
    return warnings
