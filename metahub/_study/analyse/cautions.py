"""What a reader must know before trusting a study's tables."""

from collections.abc import Sequence

import numpy as np

from metahub._study.analyse.comparisons import Finding, family, paired_tests
from metahub._study.analyse.samples import Samples
from metahub._study.analyse.statistics import fewest_instances, fewest_seeds


def cautions(groups: Sequence[Samples]) -> list[str]:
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
    # What concerns the whole study comes first, since a long list is cut short.
    general = []
    if workers:
        general.append(
            f"Uncounted work ({', '.join(sorted(kinds))}) is done by {', '.join(workers)}, "
            "so equal evaluations are not equal effort. For a time budget, give 'seconds'."
        )
    if own:
        general.append(
            f"Scenario optima of their own are used by {', '.join(own)}. Their designs are judged "
            "against the shared ones."
        )
    return general + warnings


def too_few(seeds: int, groups: Sequence[Finding], ranking: Finding | None) -> list[str]:
    """Name the tests that could give no verdict, whatever the runs had found."""
    needs = {
        f"the {table} on {group['label']}": fewest_seeds(max(len(family(tests)), 1))
        for group in groups
        for table, tests in (
            ("paired comparisons", paired_tests(group["comparisons"])),
            ("effects", group["effects"]),
        )
        if tests
    }
    warnings = []
    if short := [table for table, fewest in needs.items() if seeds < fewest]:
        where = "" if len(short) == len(needs) else f" in {', '.join(short)}"
        where += " on a single instance" if ranking and not where else ""
        warnings.append(
            f"With {seeds} seed(s) no difference can be shown{where}: these comparisons need at "
            f"least {max(needs.values())}. Use 30 or more."
        )
    if ranking and ranking["instances"] < (fewest := fewest_instances(len(ranking["mean_ranks"]))):
        warnings.append(
            f"Over {ranking['instances']} instances Friedman's test can show no difference: "
            f"{len(ranking['mean_ranks'])} variants need at least {fewest}."
        )
    return warnings
