"""The variants compared over a study's instances, whose objectives have no common unit."""

from collections.abc import Sequence

import numpy as np
from scipy import stats

from metahub._study.analyse import comparisons, statistics
from metahub._study.analyse.comparisons import NO_DIFFERENCE, Finding, blocks_of, mean_ranks
from metahub._study.analyse.samples import Sample, Samples
from metahub._types.arrays import Floats

TOO_FEW = "too few instances to tell"


def class_of(instance: str) -> str:
    """An instance named "class/name" belongs to that class, and any other to none."""
    return instance.partition("/")[0] if "/" in instance else ""


def paired_gains(one: Sample, other: Sample) -> Floats:
    """By how much `one` leads on each seed, in ranks among the runs of both.

    They are scaled so that their mean is Cliff's delta: the share of all pairs of runs that `one`
    wins, less the share that it loses.
    """
    costs, efforts = np.append(one.costs, other.costs), comparisons.efforts_of([one, other])
    ranks = statistics.ranks_by_seed(costs[:, None], efforts.reshape(-1, 1)).reshape(2, -1)
    gains: Floats = (ranks[1] - ranks[0]) / len(one.costs)
    return gains


def advantage(one: Sample, other: Sample) -> float:
    # Rounded, so that gains which cancel are a tie.
    return round(float(paired_gains(one, other).mean()), 12) + 0.0


def over_instances(groups: Sequence[Samples]) -> list[Finding]:
    """A finding for all instances, and then one for each class."""
    blocks = blocks_of(groups)
    if len(blocks) < 2 or len(groups[0].cells) < 2:
        return []
    cells = groups[0].cells
    pairs = [
        (cells.index(one), cells.index(baseline))
        for baseline, *others in comparisons.by_point(groups[0])
        for one in others
    ]
    ranks = {name: stats.rankdata(statistics.snapped(mean_ranks(blocks[name]))) for name in blocks}
    advantages = [
        {
            name: float(np.mean([advantage(one.cells[at], one.cells[base]) for one in block]))
            for name, block in blocks.items()
        }
        for at, base in pairs
    ]

    def finding(kind: str | None, names: Sequence[str]) -> Finding:
        means = np.mean([ranks[name] for name in names], axis=0)
        compared = [
            _compared(cells[at], cells[base], {name: found[name] for name in names})
            for (at, base), found in zip(pairs, advantages, strict=True)
        ]
        # What an ablation sets out to ask is not weakened by the variants that run beside it.
        _judge([one for one in compared if one["removed"]], len(names))
        _judge([one for one in compared if not one["removed"]], len(names))
        return {
            "class": kind,
            "instances": list(names),
            "mean_ranks": {one.cell.treatment: means[at] for at, one in enumerate(cells)},
            "critical_difference": statistics.critical_difference(len(cells), len(names)),
            "comparisons": compared,
        }

    classes: dict[str, list[str]] = {}
    for name in filter(class_of, blocks):
        classes.setdefault(class_of(name), []).append(name)
    parts = [finding(kind, names) for kind, names in classes.items() if len(names) < len(blocks)]
    return [finding(None, list(blocks)), *parts]


def _compared(one: Sample, baseline: Sample, advantages: dict[str, float]) -> Finding:
    values = np.array(list(advantages.values()))
    test = statistics.signed_rank_test(-values)
    return {
        "variant": one.cell.treatment,
        "against": baseline.cell.treatment,
        "removed": _removed(one, baseline),
        "advantage": values.mean(),
        "advantages": advantages,
        **test,
    }


def _removed(one: Sample, baseline: Sample) -> list[str]:
    """The stages that an ablation's variant lacks, where that is one of them or all."""
    if baseline.cell.stages is not None and one.cell.family == "no-position":
        return ["position"]
    if one.cell.stages is None or baseline.cell.stages is None:
        return []
    lacking = [stage for stage in baseline.cell.stages if stage not in one.cell.stages]
    return lacking if len(lacking) == 1 or not one.cell.stages else []


def _judge(tests: Sequence[Finding], instances: int) -> None:
    comparisons.corrected(tests)
    enough = instances >= statistics.fewest_seeds(max(len(comparisons.family(tests)), 1))
    for test in tests:
        test["verdict"] = NO_DIFFERENCE if enough else TOO_FEW
        if test["significant"]:
            test["verdict"] = "better" if test["direction"] > 0 else "worse"
