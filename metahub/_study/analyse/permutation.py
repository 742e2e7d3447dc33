"""P-values from all the ways that ranks could have fallen. They hold under ties, at any size."""

import itertools
from typing import Any

import numpy as np

from metahub._types.arrays import Floats

_MOST_UNROUNDED = 300
_GRADES = 100
_MOST_PERMUTED = 8
_MOST_ENUMERATED = 500_000
_DRAWS = 19_999


def signed_rank_p(signed_ranks: Floats) -> float:
    """The share of all choices of signs whose sum lies at least as far from zero."""
    ranks = np.abs(signed_ranks)
    # The test is exact for any scores that ignore the signs, and coarser ones are quicker to count.
    scale = 2 if len(ranks) <= _MOST_UNROUNDED else _GRADES / len(ranks)
    scores = np.ceil(ranks * scale).astype(np.int64)
    scores //= np.gcd.reduce(scores)
    tail = min(scores[signed_ranks > 0].sum(), scores[signed_ranks < 0].sum())
    chances = np.zeros(tail + 1)
    chances[0] = 1
    for score in scores:
        chances[score:] += chances[:-score]
        chances /= 2
    return min(2 * float(chances.sum()), 1.0)


def friedman_p(ranks: Floats) -> float:
    """The share of all orders within the rows whose column sums are at least as uneven."""
    doubled = np.rint(2 * ranks).astype(np.int64)
    # Sorted, so that the draws do not depend on the order of the instances or the variants.
    blocks = sorted(np.sort(doubled, axis=1).tolist())
    observed = (doubled.sum(axis=0) ** 2).sum()
    if (enumerated := _every_sum(blocks)) is not None:
        sums, chances = enumerated
        return min(float(chances[(sums**2).sum(axis=1) >= observed].sum()), 1.0)
    rng = np.random.default_rng(0)
    drawn = np.sum(blocks[:1], axis=0)
    for block in blocks[1:]:
        drawn = drawn + rng.permuted(np.tile(block, (_DRAWS, 1)), axis=1)
    # The observed order counts as a draw, so that p is never 0.
    return (int(((drawn**2).sum(axis=1) >= observed).sum()) + 1) / (_DRAWS + 1)


def _every_sum(blocks: list[list[int]]) -> tuple[Floats, Floats] | None:
    """Each sorted row of column sums, and its chance. None where they are too many."""
    if (width := len(blocks[0])) > _MOST_PERMUTED:
        return None
    chances: Any = np.ones(1)
    sums, work = np.array(blocks[:1]), 0
    for block in blocks[1:]:
        orders = np.array(sorted(set(itertools.permutations(block))))
        if (work := work + len(sums) * len(orders)) > _MOST_ENUMERATED:
            return None
        reached = np.sort((sums[:, None] + orders).reshape(-1, width), axis=1)
        sums, places = np.unique(reached, axis=0, return_inverse=True)
        chances = np.bincount(places.ravel(), np.repeat(chances / len(orders), len(orders)))
    return sums, chances
