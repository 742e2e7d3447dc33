"""Which variants differ, and which stages matter, with a verdict in plain words."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from metahub._study.analyse import statistics
from metahub._study.analyse.samples import Sample, Samples
from metahub._types.arrays import Floats

NO_DIFFERENCE = "no measurable difference"
Finding = dict[str, Any]


def family(tests: Sequence[Finding]) -> list[Finding]:
    """The tests that Holm's correction counts. One that is all ties can raise no false alarm."""
    return [test for test in tests if test["better"] or test["worse"]]


def paired_tests(compared: Sequence[Finding]) -> list[Finding]:
    return [one[measure] for one in compared for measure in ("objective", "speed")]


def corrected(tests: Sequence[Finding]) -> None:
    """Add to each test Holm's corrected p, and whether that is significant."""
    for test in tests:
        test |= {"p_holm": 1.0, "significant": False}
    counted = family(tests)
    for test, p in zip(counted, statistics.holm([test["p"] for test in counted]), strict=True):
        test |= {"p_holm": p, "significant": p < statistics.LEVEL}


def efforts_of(cells: Sequence[Sample]) -> Floats:
    """A row of efforts for each cell. All are tied if one solver's effort is not counted."""
    efforts = np.array([one.efforts for one in cells])
    return efforts if all(one.counted for one in cells) else np.zeros_like(efforts)


def by_point(samples: Samples) -> list[list[Sample]]:
    """The variants at each point of the grid. With no named variants, the points are compared."""
    if len({one.cell.family for one in samples.cells}) == 1:
        return [samples.cells]
    points: dict[str, list[Sample]] = {}
    for one in samples.cells:
        points.setdefault(repr(one.cell.point), []).append(one)
    return list(points.values())


def comparisons(samples: Samples) -> list[Finding]:
    """Each variant against the baseline, and in an ablation each stage alone against none."""
    pairs = []
    for baseline, *others in by_point(samples):
        pairs += [(other, baseline) for other in others]
        for bare in (one for one in others if one.cell.stages is not None and not one.cell.stages):
            pairs += [(one, bare) for one in others if len(one.cell.stages or ()) == 1]
    found = [_compared(*pair) for pair in pairs]
    corrected(paired_tests(found))
    for one in found:
        one["verdict"] = _verdict(one["objective"], one["speed"])
    return found


def _compared(one: Sample, other: Sample) -> Finding:
    def test(first: Floats, second: Floats) -> Finding:
        return statistics.signed_rank_test(statistics.paired_differences(first, second))

    return {
        "variant": one.cell.treatment,
        "against": other.cell.treatment,
        "objective": test(one.costs, other.costs),
        "speed": test(*efforts_of([one, other])),
    }


def _verdict(objective: Finding, speed: Finding) -> str:
    parts = []
    if objective["significant"]:
        parts.append("better designs" if objective["direction"] > 0 else "worse designs")
    if speed["significant"]:
        parts.append("sooner to the target" if speed["direction"] > 0 else "later to the target")
    return ", ".join(parts) or NO_DIFFERENCE


def ranks(cells: Sequence[Sample]) -> Floats:
    return statistics.ranks_by_seed(np.array([one.costs for one in cells]), efforts_of(cells))


def effects(samples: Samples) -> list[Finding]:
    """Main effects and interactions, in ranks gained, where every combination of stages ran."""
    points = by_point(samples)
    found = [
        {**term, "at": cells[0].cell.treatment.partition(", ")[2]}
        for cells in points
        for term in _contrasts([one for one in cells if one.cell.stages is not None])
    ]
    corrected(found)
    for one in found:
        alone = len(one["stages"]) == 1
        words = ("helps", "hurts") if alone else ("better together", "worse together")
        one["verdict"] = words[one["direction"] < 0] if one["significant"] else NO_DIFFERENCE
    return found


def _contrasts(cells: Sequence[Sample]) -> list[Finding]:
    stages = list(cells[0].cell.stages or ()) if cells else []
    if not stages or len(cells) != 2 ** len(stages):
        return []
    by_seed, found = ranks(cells), []
    signs = np.array(
        [[1 if stage in (one.cell.stages or ()) else -1 for stage in stages] for one in cells]
    )
    for order in range(1, len(stages) + 1):
        for chosen in itertools.combinations(range(len(stages)), order):
            contrast = signs[:, chosen].prod(axis=1) @ by_seed / (len(cells) / 2)
            term = {"stages": [stages[at] for at in chosen], "ranks_gained": 0.0 - contrast.mean()}
            found.append(term | statistics.signed_rank_test(contrast))
    return found


def blocks_of(groups: Sequence[Samples]) -> dict[str, list[Samples]]:
    """The groups that have the same variants as the first, by instance.

    The grid points of one instance are not independent, so together they make one block.
    """
    blocks: dict[str, list[Samples]] = {}
    for samples in groups:
        if samples.treatments == groups[0].treatments:
            blocks.setdefault(samples.group.instance, []).append(samples)
    return blocks


def mean_ranks(block: Sequence[Samples]) -> Floats:
    means: Floats = np.mean([ranks(samples.cells).mean(axis=1) for samples in block], axis=0)
    return means


def ranking(groups: Sequence[Samples]) -> Finding | None:
    """Friedman's ranks over the instances."""
    blocks, names = blocks_of(groups), groups[0].treatments
    if len(blocks) < 2 or len(names) < 2:
        return None
    means, p = statistics.friedman(np.array([mean_ranks(one) for one in blocks.values()]))
    verdict = NO_DIFFERENCE
    if p < statistics.LEVEL:
        verdict = f"the variants differ, and '{names[int(means.argmin())]}' ranks first"
    return {
        "instances": len(blocks),
        "mean_ranks": dict(zip(names, means, strict=True)),
        "p": p,
        "verdict": verdict,
    }
