"""Two-sided tests of significance that stay exact with ties."""

from collections.abc import Sequence

import numpy as np
from scipy.stats import permutation_test, rankdata

LEVEL = 0.05


def rank_sum(first: Sequence[float], second: Sequence[float]) -> int:
    """1 if the first costs are significantly lower, -1 if they are higher, and otherwise 0.

    It is exact for up to ten of each.
    """
    ranks = np.split(rankdata([*first, *second]), [len(first)])
    test = permutation_test(
        ranks, lambda one, other, axis: other.mean(axis) - one.mean(axis), n_resamples=200_000
    )
    return int(np.sign(test.statistic)) if test.pvalue < LEVEL else 0


def sign_flip(advantages: Sequence[int]) -> float:
    """The chance of a sum this far from 0, if each advantage were as likely to be negated."""
    chances = np.ones(1)
    for size in map(abs, advantages):
        chances = (np.pad(chances, (2 * size, 0)) + np.pad(chances, (0, 2 * size))) / 2
    sums = np.arange(len(chances)) - len(chances) // 2
    return float(chances[abs(sums) >= abs(sum(advantages))].sum())
