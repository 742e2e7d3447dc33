"""The statistics of a study. Lower is better, and inf stands for a run with nothing to show."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats

from metahub._study.analyse.permutation import friedman_p, signed_rank_p
from metahub._types.arrays import TOLERANCE, Floats

LEVEL = 0.05


@functools.lru_cache(1024)
def wilson(successes: int, runs: int) -> tuple[float, ...]:
    """The 95% interval of a success rate."""
    return tuple(map(float, stats.binomtest(successes, runs).proportion_ci(1 - LEVEL, "wilson")))


def quartiles(values: Floats) -> Floats:
    """The three quartiles along the first axis. One that is interpolated from an inf is inf."""
    shares, finite = [0.25, 0.5, 0.75], np.isfinite(values)
    capped = np.where(finite, values, values[finite].max(initial=0))
    lost = np.isinf(np.quantile(values, shares, axis=0, method="higher"))
    return np.where(lost, np.inf, np.quantile(capped, shares, axis=0))


def expected_effort(to_target: Floats, spent: Floats) -> float:
    """All that was spent until the target or the end, per success: the cost with restarts."""
    hits = np.isfinite(to_target)
    return float(np.where(hits, to_target, spent).sum() / hits.sum()) if hits.any() else math.inf


def snapped(values: Floats) -> Floats:
    """Make values equal that differ by rounding alone."""
    levels, places = np.unique(values, return_inverse=True)
    for index in range(1, len(levels)):
        if math.isclose(levels[index], levels[index - 1], rel_tol=TOLERANCE):
            levels[index] = levels[index - 1]
    return levels[places].reshape(values.shape)


def paired_differences(first: Floats, second: Floats) -> Floats:
    """The difference on each seed, in which a failure outweighs any gap between successes."""
    both = snapped(np.array([first, second]))
    finite = both[np.isfinite(both)]
    last = finite.max() + 2 * (np.ptp(finite) or abs(finite.max()) or 1) if len(finite) else 0
    capped = np.minimum(both, last)
    differences: Floats = capped[0] - capped[1]
    return differences


def signed_rank_test(differences: Floats) -> dict[str, Any]:
    """Wilcoxon's exact two-sided test with ties left out, and the rank-biserial correlation.

    The effect runs from -1, where every difference is positive, to 1, where each is negative.
    Ties keep the lowest ranks in it, or one odd pair among many ties would look decisive.
    So its sign can differ from `direction`, which is the side that the test leans to.
    """
    moved = differences[differences != 0]
    moved = np.sign(moved) * snapped(np.abs(moved))
    counts = {"better": int((moved < 0).sum()), "worse": int((moved > 0).sum())}
    counts["equal"] = len(differences) - len(moved)
    if not len(moved):
        return {**counts, "p": 1.0, "effect": 0.0, "direction": 0}
    signs, ranks = np.sign(moved), stats.rankdata(np.abs(moved))
    total = len(differences) * (len(differences) + 1) / 2
    return {
        **counts,
        "p": signed_rank_p(signs * ranks),
        "effect": float(-signs @ (ranks + counts["equal"]) / total),
        "direction": int(np.sign(-signs @ ranks)),
    }


def fewest_seeds(tests: int) -> int:
    """The seeds that a verdict needs: n wins of n have p = 2 / 2**n, times Holm's `tests`."""
    return math.floor(math.log2(2 * tests / LEVEL)) + 1


def fewest_instances(variants: int) -> int:
    """The instances that Friedman's test needs: n equal orders of k have p = 1 / k!**(n - 1)."""
    return math.floor(math.log(1 / LEVEL) / math.lgamma(variants + 1)) + 2


def critical_difference(variants: int, instances: int) -> float:
    """Nemenyi's least difference between two mean ranks that is significant, among all pairs."""
    spread = stats.studentized_range.ppf(1 - LEVEL, variants, math.inf)
    return float(spread * math.sqrt(variants * (variants + 1) / (12 * instances)))


def holm(p_values: Sequence[float]) -> list[float]:
    order = np.argsort(p_values, kind="stable")
    adjusted = np.empty(len(order))
    steps = np.asarray(p_values, float)[order] * np.arange(len(order), 0, -1)
    adjusted[order] = np.minimum(np.maximum.accumulate(steps), 1)
    return list(map(float, adjusted))


def ranks_by_seed(costs: Floats, efforts: Floats) -> Floats:
    """Rank the variants (rows) on each seed (column): by cost, then by effort to the target."""
    by_cost, by_effort = (stats.rankdata(one, "dense", axis=0) for one in (snapped(costs), efforts))
    ranks: Floats = stats.rankdata(by_cost * (len(costs) + 1) + by_effort, axis=0)
    return ranks


def friedman(scores: Floats) -> tuple[Floats, float]:
    """The mean rank of each column over the rows, and the test's p."""
    ranks = stats.rankdata(snapped(scores), axis=1)
    return ranks.mean(axis=0), friedman_p(ranks)
